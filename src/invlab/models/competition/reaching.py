"""The law of all the demand that reaches one shop: its own, and what its rivals leave unserved."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invlab.models.competition.factor import ShopDemand
from invlab.models.competition.spill import Rival, Spill, least_and_most, on_lattice, summed

CELLS = 96  # of the lattice at the first level, under continuous demands
DISCRETE_CELLS = 1024  # discrete demands have kinks, which no extrapolation cancels
CELLS_IN_SPREAD = 3  # between the quartiles of a shop's own demand, however many customers spill over
MOST_FIRST_CELLS = 2**12  # for each value of the common factor, a share of these
TERMS_PER_CELL = 8  # an exact sum is preferred up to so many terms for each cell of the lattice
UNIMPORTANT = 1e-10  # a value of the factor at which spill-over matters with less than this chance has none
SLOPE = np.array([-1, 8, 0, -8, 1]) / 12  # a central difference of the fourth order, from right to left


@dataclass(frozen=True)
class Reaching:
    """The demand that reaches one shop."""

    own: ShopDemand
    values: np.ndarray  # of the customers who spill over
    chances: np.ndarray  # (law, value, factor) as in `Spill`, times the factor's own chance
    step: float  # of the lattice, or 0 if the values are exact

    def unsold(self, order: float) -> float:
        return float(np.vdot(self.own.unsold(order - self.values), self.chances[0]))

    def at_most(self, order: float) -> float:
        """The chance that the order covers the demand.

        Where the own demand has jumps, a lattice would turn that chance into a staircase. So beyond its
        first point, which holds the chance that nobody comes, the slope of `unsold` over two steps is used.
        """
        if not self.step:
            return float(np.vdot(self.own.at_most(order - self.values), self.chances[0]))
        values, weights = self._differences
        nobody = self.own.covered_by(order - self.values[0]) @ self.chances[0, 0]
        return float(nobody + np.vdot(self.own.unsold(order - values), weights))

    @cached_property
    def _differences(self) -> tuple[np.ndarray, np.ndarray]:
        chances = self.chances[0, 1:]
        weights = np.zeros((len(chances) + len(SLOPE) - 1, chances.shape[1]))
        for shift, weight in enumerate(SLOPE):
            weights[shift : shift + len(chances)] += weight / self.step * chances
        return self.values[0] + self.step * np.arange(-1, len(weights) - 1), weights


@dataclass(frozen=True)
class Precision:
    """How finely such laws are computed. Each level halves the lattice's step."""

    level: int
    weights: np.ndarray  # the chances of the common factor's values
    is_discrete: bool  # whether every demand has a list of possible values

    def reaching(self, own: ShopDemand, rivals: list[Rival], largest: float, leave_out: bool) -> Reaching:
        """The demand that reaches a shop, as far as it matters to orders up to `largest`."""
        spill = self._spill(own, rivals, max(largest - own.low, 0), leave_out)
        return Reaching(own, spill.values, spill.chances * self.weights, spill.step)

    def _spill(self, own: ShopDemand, rivals: list[Rival], top: float, leave_out: bool) -> Spill:
        factors, cells = len(self.weights), DISCRETE_CELLS if self.is_discrete else CELLS
        exact = summed(rivals, top, factors, TERMS_PER_CELL * cells << self.level, leave_out)
        if exact is not None:
            return exact
        least, most = least_and_most(rivals)
        reach = min(top, most) - least
        if reach <= 0:  # the shop is sure to sell out
            return Spill(np.zeros(1), np.zeros((1 + len(rivals) if leave_out else 1, 1, factors)))
        while cells * own.spread < CELLS_IN_SPREAD * reach and cells * np.sqrt(factors) < MOST_FIRST_CELLS:
            cells *= 2
        uncertain = self._uncertain(own, rivals, top)
        values, some, step = on_lattice(rivals, least, reach, cells << self.level, uncertain, leave_out)
        chances = np.zeros((len(some), len(values), factors))
        chances[:, 0], chances[:, :, uncertain] = 1, some
        return Spill(values, chances, step)

    def _uncertain(self, own: ShopDemand, rivals: list[Rival], top: float) -> slice:
        """The values of the factor that need a lattice: a rival may run out, and the shop may not."""
        if len(self.weights) == 1:
            return slice(None)
        runs_out = sum(1 - rival.demand.covered_by(rival.order) for rival in rivals)
        matters = self.weights * runs_out * own.covered_by(own.low + top)
        kept = np.flatnonzero(matters >= min(UNIMPORTANT, matters.max()))
        return slice(kept[0], kept[-1] + 1)
