"""The expected results of an opening stock Q and a cycle time T, where each cycle draws its demand rate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from invlab.core.batch import Batch
from invlab.demand import law_of
from invlab.demand.discrete import Atoms
from invlab.models.two_warehouse.cycle import Firm
from invlab.models.two_warehouse.random_cycle import play
from invlab.numerics.quadrature import gauss
from invlab.numerics.roots import find_root

MOST_POINTS = 30_000  # rates that are priced at once, few enough to stay in the processor's cache
DENSITY_RANGE = 1e-100, 1e100  # keeps a panel's weights from being all 0, or infinite at a pole
LEAST_WEIGHT = 1e-300  # likewise for a panel of no width
RESOLVED_CHANCE = 1e-9  # a rarer panel's mean is a difference of two tails that rounding has spoilt
RATE_TOLERANCE = 1e-10  # relative, of the critical rate, which only places the edge of a panel


@dataclass(frozen=True, eq=False)
class Panels:
    """A Gauss rule for a continuous law."""

    scores: np.ndarray  # the panels' edges, as values of a standard normal variable
    order: int  # the points in each panel


FOR_SEARCH = Panels(np.array([-7.2, -4, -2.5, -1.2, 0, 1.2, 2.5, 4, 7.2]), 4)
FOR_CHECK = Panels(np.linspace(-7.2, 8, 20), 4)
FOR_RESULTS = Panels(np.linspace(-7.6, 8.4, 101), 6)


class RandomCycles:
    """A group of scenarios with one family of laws. `rows` gives the scenario of each decision."""

    def __init__(self, group: Batch) -> None:
        self.firm, self.law = Firm.of(group), law_of(group)
        self.everyone = np.arange(len(group))
        self.mean = np.broadcast_to(self.law.mean, len(group))
        law = self.law[self.everyone[:, None]]
        self.quantiles = {
            panels: np.broadcast_to(law.at_scores(panels.scores), (len(group), len(panels.scores)))
            for panels in (FOR_SEARCH, FOR_CHECK, FOR_RESULTS)
        }
        self._whole_panels: dict[Panels, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def critical_rate(self, rows: np.ndarray, opening: np.ndarray, cycle: np.ndarray) -> np.ndarray:
        """The demand rate at which the opening stock runs out just as the cycle ends.

        Without decay that is Q/T, and decay only lowers it.
        """

        def time_left(rate: np.ndarray, i: np.ndarray) -> np.ndarray:
            return cycle[i] - play(self.firm[rows[i]], rate, opening[i], 2 * cycle[i])["stock_time"]

        return find_root(time_left, np.zeros_like(cycle), opening / cycle, tolerance=RATE_TOLERANCE)

    def cost(
        self, rows: np.ndarray, opening: np.ndarray, cycle: np.ndarray, critical: np.ndarray, panels: Panels
    ) -> np.ndarray:
        """The expected cost. It is infinite where the stock overflows."""
        # Many points of a search stand for the same decision, with Q = W. Each decision is priced once.
        order = np.lexsort((opening, cycle, rows))
        is_new = np.diff([rows[order], cycle[order], opening[order]], prepend=-1).any(axis=0)
        new, cost = order[is_new], np.empty(len(rows))
        found = self._means(rows[new], opening[new], cycle[new], critical[new], panels)["cost"]
        cost[order] = found[np.cumsum(is_new) - 1]
        return np.where(np.isfinite(cost), cost, np.inf)

    def results(self, opening: np.ndarray, cycle: np.ndarray) -> dict[str, np.ndarray]:
        """The expected columns of one decision for each scenario."""
        critical = self.critical_rate(self.everyone, opening, cycle)
        return self._means(self.everyone, opening, cycle, critical, FOR_RESULTS)

    def _means(
        self, rows: np.ndarray, opening: np.ndarray, cycle: np.ndarray, critical: np.ndarray, panels: Panels
    ) -> dict[str, np.ndarray]:
        width = len(self.law.values) if isinstance(self.law, Atoms) else len(panels.scores) * panels.order
        parts, step = [], max(MOST_POINTS // width, 1)
        for start in range(0, len(rows), step):
            part = slice(start, start + step)
            rates, chances = self._rates(rows[part], critical[part], panels)
            found = play(self.firm[rows[part, None]], rates, opening[part, None], cycle[part, None])
            names = list(found) if panels is FOR_RESULTS else ["cost"]
            parts.append({name: (found[name] * chances).sum(axis=1) for name in names})
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _rates(self, rows: np.ndarray, critical: np.ndarray, panels: Panels) -> tuple[np.ndarray, np.ndarray]:
        """Rates and their chances, on Gauss panels of which none crosses the critical rate."""
        if isinstance(self.law, Atoms):
            return self.law.values[None], self.law.weights[None]
        if panels not in self._whole_panels:
            edges = self.quantiles[panels]
            peak = np.clip(self.law.peak, edges[:, 0], edges[:, -1])
            edges = np.sort(np.column_stack([edges, peak]))
            self._whole_panels[panels] = edges, *self._on_panels(self.everyone, edges, panels.order)
        edges, rates, weights = (array[rows] for array in self._whole_panels[panels])
        # The panel that holds the critical rate gives way to its two parts.
        each, critical = np.arange(len(rows)), np.clip(critical, edges[:, 0], edges[:, -1])
        split = np.count_nonzero(edges[:, 1:-1] < critical[:, None], axis=1)
        cuts = np.column_stack([edges[each, split], critical, edges[each, split + 1]])
        part_rates, part_weights = self._on_panels(rows, cuts, panels.order)
        rates[each, split], weights[each, split] = part_rates[:, 0], part_weights[:, 0]
        rates, weights = np.hstack([rates, part_rates[:, 1:]]), np.hstack([weights, part_weights[:, 1:]])
        return rates.reshape(len(rows), -1), weights.reshape(len(rows), -1)

    def _on_panels(self, rows: np.ndarray, cuts: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
        """Rates and their chances between the cuts, by row, panel and point."""
        rates, weights = gauss(cuts[:, :-1], cuts[:, 1:], order)
        density = np.clip(self.law[rows[:, None, None]].density(rates), *DENSITY_RANGE)
        weights = weights * density + LEAST_WEIGHT
        # Each panel gets its exact chance and mean, which also tames a density with a pole.
        tail = self.law[rows[:, None]].tail(cuts)
        chances, totals = np.maximum(-np.diff(tail.probability), 0), -np.diff(tail.mean)
        weights *= (chances / weights.sum(axis=-1))[..., None]
        stretch = np.where(chances > RESOLVED_CHANCE, totals / (rates * weights).sum(axis=-1), 1)
        return np.nan_to_num(rates * stretch[..., None]), weights
