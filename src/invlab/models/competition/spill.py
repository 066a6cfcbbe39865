"""The law of the customers who come to a shop from its rivals, S = Σ_j a_j·(D_j − Q_j)⁺.

Given the common factor the terms are independent, so the law is a convolution. Only its part up to `top`
matters, since more customers than that sell the shop out in any case. This file has the exact sums for
discrete demands, and `lattice.py` the approximation for all others.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from invlab.models.competition.factor import ShopDemand

MERGED = 1e-12  # of `top`; sums that are nearer than this differ only by rounding
LONG_STEPS = 4  # an exact sum is given up once the steps still to come are as much work as so many long ones
FREE_FACTORS = 16  # up to so many values of the common factor add little to the work of sorting the terms


class Rival(NamedTuple):
    """So many rivals with the same demand and the same order."""

    demand: ShopDemand
    order: float
    share: float
    copies: int

    @property
    def start(self) -> float:
        """Up to this demand the rival sends its fewest customers, who are none unless it always runs out."""
        return max(self.order, self.demand.low)

    def listed(self, top: float) -> np.ndarray:
        """`start`, and then the values of a discrete demand at which up to `top` more customers come."""
        values = self.demand.values
        assert values is not None
        first, last = values.searchsorted([self.start, self.start + top * (1 + MERGED) / self.share], "right")
        return np.append(self.start, values[first:last])


class Spill(NamedTuple):
    """Numbers of customers, with their chances for each of some values of the common factor.

    Along the first axis of `chances` stands the law of all rivals together. If it was asked for, the law
    without one of each kind of rival follows.
    """

    values: np.ndarray
    chances: np.ndarray  # (law, value, factor)
    factors: slice
    step: float = 0.0  # of the lattice, or 0 if the values are exact


def least_and_most(rivals: Sequence[Rival]) -> tuple[float, float]:
    """The fewest and the most customers that can come."""
    least = sum(rival.copies * rival.share * (rival.start - rival.order) for rival in rivals)
    return least, sum(copies * share * (demand.high - order) for demand, order, share, copies in rivals)


def summed(rivals: Sequence[Rival], top: float, factors: slice, most: int, leave_out: bool) -> Spill | None:
    """The exact law under discrete demands, or None if a step of the sum has more than `most` terms."""
    if any(rival.demand.values is None for rival in rivals):
        return None
    # The values come first, so that no chances are computed for a sum that turns out to be too long.
    values, to_come = np.zeros(1), sum(rival.copies for rival in rivals)
    steps: list[tuple[int, int, np.ndarray, np.ndarray, np.ndarray]] = []
    count = factors.stop - factors.start
    for position, rival in enumerate(rivals, start=1):
        demands = rival.listed(top)
        for copy in range(rival.copies):
            terms = len(values) * len(demands)
            work = terms * (to_come - len(steps)) * max(count / FREE_FACTORS, 1)
            if terms > most or work > LONG_STEPS * most:
                return None
            sums = (values[:, None] + rival.share * (demands - rival.order)).ravel()
            rising = np.argsort(sums, kind="stable")[: max(np.count_nonzero(sums <= top * (1 + MERGED)), 1)]
            firsts = np.flatnonzero(np.diff(sums[rising], prepend=-np.inf) > MERGED * top)
            values = sums[rising[firsts]]
            steps.append((position, copy, demands, rising, firsts))
    chances = np.ones((1 + len(rivals) if leave_out else 1, 1, count))
    for position, copy, demands, rising, firsts in steps:
        joint = chances[:, :, None] * rivals[position - 1].demand.chances(demands, factors)
        if leave_out and copy == 0:  # in its own law, this rival sends nobody
            joint[position] = 0
            joint[position, :, 0] = chances[position]
        chances = np.add.reduceat(joint.reshape(len(joint), -1, joint.shape[-1])[:, rising], firsts, axis=1)
    return Spill(values, chances, factors)
