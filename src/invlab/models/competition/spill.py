"""The law of the customers who come to a shop from its rivals, S = Σ_j a_j·(D_j − Q_j)⁺.

Given the common factor the terms are independent, so the law is a convolution. Only its part up to `top`
matters, since more customers than that sell the shop out in any case.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from invlab.models.competition.factor import ShopDemand

MERGED = 1e-12  # of `top`; sums that are nearer than this differ only by rounding
WRAPPED = 1e-10  # the weight with which a sum beyond the end of a transform comes round to its start


class Rival(NamedTuple):
    """So many rivals with the same demand and the same order."""

    demand: ShopDemand
    order: float
    share: float
    count: int


class Spill(NamedTuple):
    """Numbers of customers, with their chances for each value of the common factor.

    Along the first axis of `chances` stands the law of all rivals together. If it was asked for, the law
    without one of each kind of rival follows.
    """

    values: np.ndarray
    chances: np.ndarray  # (law, value, factor)


def summed(rivals: Sequence[Rival], top: float, factors: int, most: int, leave_out: bool) -> Spill | None:
    """The exact law under discrete demands, or None if a step of the sum has more than `most` terms."""
    values, chances = np.zeros(1), np.ones((1 + len(rivals) if leave_out else 1, 1, factors))
    for position, (demand, order, share, count) in enumerate(rivals, start=1):
        if demand.values is None:
            return None
        spilling = (demand.values > order) & (share * (demand.values - order) <= top * (1 + MERGED))
        demands = np.append(order, demand.values[spilling])
        own = np.diff(demand.at_most(demands), axis=0, prepend=0)
        for copy in range(count):
            if len(values) * len(demands) > most:
                return None
            joint = chances[:, :, None] * own
            if leave_out and copy == 0:  # in its own law, this rival sends nobody
                joint[position] = 0
                joint[position, :, 0] = chances[position]
            sums = (values[:, None] + share * (demands - order)).ravel()
            values, chances = _merged(sums, joint.reshape(len(joint), -1, factors), top)
    return Spill(values, chances)


def _merged(values: np.ndarray, chances: np.ndarray, top: float) -> Spill:
    rising = np.argsort(values, kind="stable")[: np.count_nonzero(values <= top * (1 + MERGED))]
    firsts = np.flatnonzero(np.diff(values[rising], prepend=-np.inf) > MERGED * top)
    return Spill(values[rising[firsts]], np.add.reduceat(chances[:, rising], firsts, axis=1))


def least_and_most(rivals: Sequence[Rival]) -> tuple[float, float]:
    """The fewest and the most customers that can come."""
    least = sum(count * share * max(demand.low - order, 0) for demand, order, share, count in rivals)
    return least, sum(count * share * (demand.high - order) for demand, order, share, count in rivals)


def on_lattice(rivals: Sequence[Rival], least: float, reach: float, cells: int, leave_out: bool) -> Spill:
    """The law on so many even cells from `least` to `least + reach`.

    Each rival's customers are shared between the two nearest points, which keeps their mean and errs by the
    square of the step. Under continuous demands, a lattice of twice the step then cancels that error
    (Richardson's extrapolation).
    """
    step = reach / cells
    spare = 2 * sum(rival.count for rival in rivals)  # points beyond the reach, to which rounding up leads
    points = step * np.arange(cells + spare + 3)
    unsold = np.array(
        [each.demand.unsold(max(each.order, each.demand.low) + points / each.share) for each in rivals]
    )
    unsold *= np.array([rival.share for rival in rivals])[:, None, None]
    counts = np.array([rival.count for rival in rivals])
    chances = _convolved(unsold[:, :-1], step, counts, leave_out)
    if all(rival.demand.values is None for rival in rivals):
        chances *= 4 / 3
        chances[:, ::2] -= _convolved(unsold[:, ::2], 2 * step, counts, leave_out) / 3
    return Spill(least + points[:-2], chances)


def _convolved(unsold: np.ndarray, step: float, counts: np.ndarray, leave_out: bool) -> np.ndarray:
    """From each rival's E(x − customers)⁺ at the lattice's points, the sum's chances at all but the last."""
    from scipy import fft

    chances = (unsold[:, 1:] - unsold[:, :-1]) / step
    chances[:, 1:] -= chances[:, :-1].copy()
    if counts.sum() == 1 and not leave_out:
        return chances
    # A transform is circular. Damping the chances first makes what wraps around too small to matter.
    size = chances.shape[1]
    length = fft.next_fast_len(2 * size, real=True)
    damping = WRAPPED ** (np.arange(size) / length)[:, None]
    each = fft.rfft(chances * damping, length, axis=1)
    sums = (each if counts.max() == 1 else each ** counts[:, None, None]).prod(axis=0, keepdims=True)
    if leave_out:
        sums = np.concatenate([sums, np.divide(sums, each, out=np.zeros_like(each), where=each != 0)])
    return fft.irfft(sums, length, axis=1)[:, :size] / damping
