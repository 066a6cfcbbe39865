"""The law of all the demand that reaches one shop: its own, and what its rivals leave unserved."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invlab.models.competition.factor import ShopDemand
from invlab.models.competition.lattice import Lattice
from invlab.models.competition.spill import Rival, Spill, least_and_most, summed
from invlab.numerics.roots import MOST_STEPS

CELLS = 56  # of the lattice at the first level, under continuous demands
CELLS_A_RIVAL = 4  # more of them, since each of many rivals sends only a few customers
DISCRETE_CELLS = 256  # discrete demands have kinks, which blur unless the step is short
KINKED_CELLS = 512  # real best replies come to rest on those kinks
CELLS_IN_SPREAD = 3  # between the quartiles of a shop's own demand, however many customers spill over
MOST_FIRST_CELLS = 2**12  # for each value of the common factor, a share of these
MOST_TERMS = 2**13  # of an exact sum at the first level; beyond them a lattice is the quicker
MOST_SINGLE = 2**11  # values that single rivals bring, up to which they are kept off the first lattice
UNIMPORTANT = 1e-10  # a value of the factor at which spill-over matters with less than this chance has none
SLOPE = np.array([-1, 8, 0, -8, 1]) / 12  # a central difference of the fourth order, from right to left
ROUNDING = 1e-12  # chances, and shares of an order or a cost, that are nearer than this are equal
FEW_JUMPS = 2  # once about so many jumps of a discrete law lie near a quantile, they are tried one by one


@dataclass(frozen=True)
class Reaching:
    """The demand that reaches one shop.

    The chances of the customers who spill over are the sum of `parts`, and include the factor's own chance.
    """

    own: ShopDemand
    parts: list[Spill]

    def unsold(self, order: float) -> float:
        """The stock that is left over, on average."""
        return sum(
            float(np.vdot(self.own.unsold(order - part.values, part.factors), part.chances[0]))
            for part in self.parts
        )

    def at_most(self, order: float) -> float:
        """The chance that the order covers the demand.

        Where the own demand has jumps, a lattice would turn that chance into a staircase. So on a lattice,
        the slope of `unsold` over two steps is used.
        """
        chance = 0.0
        for values, weights, factors, step in self._differences:
            function = self.own.unsold if step else self.own.at_most
            chance += float(np.vdot(function(order - values, factors), weights[0]))
        return chance

    def quantile(self, chance: float, low: float, near: float, high: float) -> float:
        """The least order from `low` to `high` that covers the demand with this chance, or else `high`.

        `near` is a guess between them.
        """
        from scipy.optimize import brentq  # slow to load, so only when this model is solved

        tried: dict[float, float] = {}

        def excess(order: float) -> float:
            if order not in tried:
                tried[order] = self.at_most(order) - chance + ROUNDING
            return tried[order]

        tolerance = ROUNDING * high
        low, high = (low, near) if excess(near) >= 0 else (near, high)
        if excess(low) >= 0:
            return low
        if excess(high) <= 0:
            return high
        if (own := self.own.values) is not None:  # Brent's method would close in on a jump only by halving
            spilled = np.concatenate([part.values for part in self.parts if not part.step])
            apart = high / (len(own) * len(spilled))  # each pair of these makes a jump
            brentq(excess, low, high, xtol=FEW_JUMPS * apart, maxiter=MOST_STEPS)
            high = min(order for order in tried if tried[order] >= 0)
            low = max(order for order in tried if order < high)
            jumps = spilled + own.take(own.searchsorted(low - spilled), mode="clip")
            sides = np.add.outer(jumps[jumps <= high], [-tolerance / 3, tolerance / 3]).ravel()
            ends = [low, *np.unique(sides[(low < sides) & (sides < high)]).tolist(), high]
            above = bisect_left(ends, 0.0, key=excess)
            low, high = ends[above - 1], ends[above]
        return brentq(excess, low, high, xtol=tolerance, maxiter=MOST_STEPS)

    def covered(self, order: float) -> np.ndarray:
        """For each law of `Spill` and each value of the factor, the chance that the order suffices."""
        chances = np.zeros((len(self.parts[0].chances), self.own.factor_count))
        for part in self.parts:
            own = self.own.at_most(order * (1 + ROUNDING) - part.values, part.factors)
            chances[:, part.factors] += (part.chances * own).sum(axis=1)
        return chances

    @cached_property
    def _differences(self) -> list[Spill]:
        return [_differenced(part) if part.step else part for part in self.parts]


def _differenced(part: Spill) -> Spill:
    """Weights that turn a function's values on a lattice into the mean of its slope."""
    chances = part.chances[0] / part.step
    weights = np.zeros((len(chances) + len(SLOPE) - 1, chances.shape[1]))
    for shift in np.flatnonzero(SLOPE):
        weights[shift : shift + len(chances)] += SLOPE[shift] * chances
    values = part.values[0] + part.step * (np.arange(len(weights)) - len(SLOPE) // 2)
    return Spill(values, weights[None], part.factors, part.step)


@dataclass(frozen=True)
class Precision:
    """How finely such laws are computed. Each level halves the lattice's step."""

    level: int
    weights: np.ndarray  # the chances of the common factor's values
    is_discrete: bool  # whether every demand has a list of possible values
    is_kinked: bool  # whether orders are real all the same

    def reaching(self, own: ShopDemand, rivals: list[Rival], largest: float, leave_out: bool) -> Reaching:
        """The demand that reaches a shop, as far as it matters to orders up to `largest`."""
        top = max(largest - own.low, 0)
        uncertain, (least, most) = self._uncertain(own, rivals, top), least_and_most(rivals)
        # The fewest customers come for certain at the other values of the factor.
        fewest = np.ones((1 + len(rivals) if leave_out else 1, 1, len(self.weights)))
        fewest[:, :, uncertain] = 0
        if (exact := summed(rivals, top, uncertain, MOST_TERMS << self.level, leave_out)) is not None:
            parts = [exact]
        elif top > least:
            reach = min(top, most) - least
            lattice = Lattice(rivals, least, reach, self._cells(own, rivals, reach), uncertain)
            if self.is_kinked and not leave_out:
                law, *parts = lattice.law_in_two(MOST_SINGLE << self.level)
            else:
                law, parts = lattice.law(leave_out), []
            fewest[:, :, uncertain] = law.chances[:, :1]
            parts.append(law._replace(values=law.values[1:], chances=law.chances[:, 1:]))
        else:  # the shop is sure to sell out
            parts = []
        if fewest.any() or all(part.step for part in parts):  # there is always an exact part
            parts.append(Spill(np.array([least]), fewest, slice(None)))
        weighted = [part._replace(chances=part.chances * self.weights[part.factors]) for part in parts]
        return Reaching(own, weighted)

    def _cells(self, own: ShopDemand, rivals: list[Rival], reach: float) -> int:
        count = sum(rival.copies for rival in rivals)
        cells = DISCRETE_CELLS if self.is_discrete else CELLS + CELLS_A_RIVAL * count
        if self.is_kinked:
            cells = KINKED_CELLS
        most = MOST_FIRST_CELLS / np.sqrt(len(self.weights))
        while cells * own.spread < CELLS_IN_SPREAD * reach and cells < most:
            cells *= 2
        return cells << self.level

    def _uncertain(self, own: ShopDemand, rivals: list[Rival], top: float) -> slice:
        """The values of the factor at which spill-over matters: a rival may run out, and the shop may not."""
        if len(self.weights) == 1:
            return slice(0, 1)
        runs_out = sum(1 - rival.demand.covered_by(rival.order) for rival in rivals)
        matters = self.weights * runs_out * own.covered_by(own.low + top)
        kept = np.flatnonzero(matters >= min(UNIMPORTANT, matters.max()))
        return slice(kept[0], kept[-1] + 1)
