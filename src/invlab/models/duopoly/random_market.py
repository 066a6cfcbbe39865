"""A shop in a market whose size b is random.

Such a market is the paper's b times over, so the running cost is E[b·cost(z/b, w/b)] for the shop's order z
and its rival's order w. Each derivative is the mean of the paper's derivative at (z/b, w/b). The integrand
has kinks at b = 2z, at b = 2w and where the shop just sells out, and no panel of the quadrature crosses one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from invlab.core.batch import Batch
from invlab.demand import Law, law_of
from invlab.demand.discrete import Atoms
from invlab.demand.law import FAR_TAIL, NEGLIGIBLE
from invlab.models.duopoly.market import Player, Shop, shops
from invlab.numerics.quadrature import gauss
from invlab.numerics.roots import find_root

POINTS = 16  # on each panel
MOST_NODES = 40_000  # market sizes that are priced at once, few enough to stay in the processor's cache
RESOLUTION = 1e-10  # of the mean market: best replies are found far more closely than this
EMPTY = 1e-30  # of the mean market: stands for a market of 0, by which nothing can be divided
TINY, HUGE = 1e-300, 1e300  # they keep a chance or a density from being zero or infinite
JUST_INSIDE = 1 - 1e-12  # keeps a market's size on its side of a kink

# Nodes crowd towards a panel's ends, where the cost can behave like a square root.
_STEPS, _WIDTHS = gauss(np.zeros(()), np.ones(()), POINTS)
_NODES, _WEIGHTS = _STEPS**2 * (3 - 2 * _STEPS), _WIDTHS * _STEPS * (1 - _STEPS)

Measure = Callable[[Shop, np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class RandomShop:
    """Has the methods of `Shop`, as expected values. Indexing picks scenarios by changing `rows` alone."""

    shop: Shop
    law: Law
    edges: np.ndarray  # of the quadrature's panels, a row for each scenario
    rows: np.ndarray

    def __getitem__(self, index: Any) -> Self:
        return replace(self, rows=self.rows[index])

    @property
    def fixed_cost(self) -> np.ndarray:
        return self.shop.fixed_cost[self.rows]

    @property
    def market_size(self) -> np.ndarray:
        mean = np.broadcast_to(self.law[self.rows].mean, self.rows.shape)
        return np.where(mean > 0, mean, 1.0)

    @property
    def cost_scale(self) -> np.ndarray:
        return self.shop.cost_scale[self.rows] * self.market_size

    @property
    def resolution(self) -> np.ndarray:
        return RESOLUTION * self.market_size

    def largest_order(self, rival: Any) -> np.ndarray:
        """An order beyond which more stock helps neither this shop nor the shop `rival`.

        One more unit costs c + h if the market is smaller than the order. Otherwise it gains at most the
        price and both shops' shortage costs. So it loses once a larger market is rare enough. Any order above
        that point is a bound too, and the median keeps the range from being empty.
        """
        shop = self.shop[self.rows]
        stake = shop.price + shop.holding_cost + shop.shortage_cost + rival.shop.shortage_cost[rival.rows]
        chance = (shop.unit_cost + shop.holding_cost) / np.where(stake > 0, stake, 1)
        return self.law[self.rows].isf(np.clip(chance, FAR_TAIL, 0.5))

    def best_reply(self, rival: np.ndarray) -> np.ndarray:
        rows, rival, high = np.broadcast_arrays(self.rows, rival, self.largest_order(self))
        flat, against = replace(self, rows=rows.ravel()), rival.ravel()
        best = find_root(lambda order, i: flat[i].slope(order, against[i]), np.zeros(high.size), high.ravel())
        return (self.law.snap(2 * best) / 2).reshape(rows.shape)

    def running_cost(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
        return self._mean(Shop.running_cost, order, rival, power=1)

    def slope(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
        # This is the slope to the right at 0: even the first unit is left over if nobody comes.
        return self._mean(Shop.slope, np.maximum(order, 2 * EMPTY * self.market_size), rival)

    def rival_slope(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
        return self._mean(Shop.rival_slope, order, rival)

    def _mean(self, measure: Measure, order: np.ndarray, rival: np.ndarray, power: int = 0) -> np.ndarray:
        """The mean of b^power · measure(order/b, rival/b) over the market's size b."""
        arrays = np.broadcast_arrays(self.rows, order, rival, EMPTY * self.market_size)
        means = np.empty(arrays[0].size)
        width = len(self.law.values) if isinstance(self.law, Atoms) else POINTS * self.edges.shape[1] // 2
        step = max(MOST_NODES // width, 1)
        flat = [array.ravel() for array in arrays]
        for start in range(0, len(means), step):
            rows, own, other, least = (array[start : start + step] for array in flat)
            total = np.zeros(len(rows))
            for case, sizes, chances in self._markets(rows, own, other):
                column = case[:, None]
                sizes = np.maximum(sizes, least[column])
                values = measure(self.shop[rows[column]], own[column] / sizes, other[column] / sizes)
                total += np.bincount(case, (values * sizes**power * chances).sum(axis=1), len(rows))
            means[start : start + step] = total
        return means.reshape(arrays[0].shape)

    def _markets(
        self, rows: np.ndarray, order: np.ndarray, rival: np.ndarray
    ) -> list[tuple[np.ndarray, ...]]:
        """Rows of market sizes and of their chances, with the pair of orders that each row belongs to."""
        everyone = np.arange(len(rows))
        if isinstance(self.law, Atoms):
            return [(everyone, self.law.values[None], self.law.weights[None])]
        # While both shops can serve their own customers the cost is linear, so one market stands for all.
        start, law = 2 * np.minimum(order, rival), self.law[rows]
        tail = law.tail(start)
        below = 1 - tail.probability
        typical = np.clip((law.mean - tail.mean) / np.maximum(below, TINY), 0, start * JUST_INSIDE)

        k, both, edges = self.shop.give_up[rows], order + rival, self.edges[rows]
        sells_out = (both + np.sqrt(np.maximum(both**2 - (4 - k) * k * rival**2, 0))) / (2 - k / 2)
        cuts = np.column_stack([edges, 2 * order, 2 * rival, sells_out])
        cuts = np.sort(np.clip(cuts, np.maximum(start[:, None], edges[:, :1]), edges[:, -1:]))
        case, panel = np.nonzero(np.diff(cuts) > 0)
        above = self.law[rows[:, None]].tail(cuts).probability
        low, high = cuts[case, panel, None], cuts[case, panel + 1, None]
        sizes = low + (high - low) * _NODES
        weights = _WEIGHTS * np.clip(self.law[rows[case, None]].density(sizes), TINY, HUGE)
        # Each panel gets its exact chance, which also tames a density with a pole.
        chances = np.maximum(above[case, panel] - above[case, panel + 1], 0)[:, None]
        panels = case, sizes, chances * (weights / weights.sum(axis=1, keepdims=True))
        return [(everyone, typical[:, None], below[:, None]), panels]


def players(batch: Batch) -> tuple[Player, Player]:
    """The two shops of a group from `law_groups`, in its market."""
    one, two = shops(batch)
    if batch.first("demand") is None:
        return one, two
    law, rows = law_of(batch), np.arange(len(batch))
    edges = np.zeros((len(batch), 0))
    if not isinstance(law, Atoms):
        each = [
            np.sort([0, *law[row].edges(), *law[row].isf(np.array([NEGLIGIBLE, FAR_TAIL]))]) for row in rows
        ]
        edges = np.array([np.pad(row, (0, max(map(len, each)) - len(row)), "edge") for row in each])
    return RandomShop(one, law, edges, rows), RandomShop(two, law, edges, rows)
