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
MOST_DIRECT = 1000  # points of all the rivals together, up to which a plain convolution is the quicker
PADDING = 1.75  # a transform is so much longer than its lattice; a shorter one would magnify rounding
WRAPPED = 1e-9  # the weight with which a sum beyond the end of a transform comes round to its start


class Rival(NamedTuple):
    """So many rivals with the same demand and the same order."""

    demand: ShopDemand
    order: float
    share: float
    copies: int


class Spill(NamedTuple):
    """Numbers of customers, with their chances for each value of the common factor.

    Along the first axis of `chances` stands the law of all rivals together. If it was asked for, the law
    without one of each kind of rival follows.
    """

    values: np.ndarray
    chances: np.ndarray  # (law, value, factor)
    step: float = 0.0  # of the lattice, or 0 if the values are exact


def summed(rivals: Sequence[Rival], top: float, factors: int, most: int, leave_out: bool) -> Spill | None:
    """The exact law under discrete demands, or None if a step of the sum has more than `most` terms."""
    values, chances = np.zeros(1), np.ones((1 + len(rivals) if leave_out else 1, 1, factors))
    for position, (demand, order, share, copies) in enumerate(rivals, start=1):
        if demand.values is None:
            return None
        spilling = (demand.values > order) & (share * (demand.values - order) <= top * (1 + MERGED))
        demands = np.append(order, demand.values[spilling])
        own = np.diff(demand.at_most(demands), axis=0, prepend=0)
        for copy in range(copies):
            if len(values) * len(demands) > most:
                return None
            joint = chances[:, :, None] * own
            if leave_out and copy == 0:  # in its own law, this rival sends nobody
                joint[position] = 0
                joint[position, :, 0] = chances[position]
            sums = (values[:, None] + share * (demands - order)).ravel()
            values, chances, _ = _merged(sums, joint.reshape(len(joint), -1, factors), top)
    return Spill(values, chances)


def _merged(values: np.ndarray, chances: np.ndarray, top: float) -> Spill:
    rising = np.argsort(values, kind="stable")[: np.count_nonzero(values <= top * (1 + MERGED))]
    firsts = np.flatnonzero(np.diff(values[rising], prepend=-np.inf) > MERGED * top)
    return Spill(values[rising[firsts]], np.add.reduceat(chances[:, rising], firsts, axis=1))


def least_and_most(rivals: Sequence[Rival]) -> tuple[float, float]:
    """The fewest and the most customers that can come."""
    least = sum(copies * share * max(demand.low - order, 0) for demand, order, share, copies in rivals)
    return least, sum(copies * share * (demand.high - order) for demand, order, share, copies in rivals)


def on_lattice(
    rivals: Sequence[Rival], least: float, reach: float, cells: int, factors: slice, leave_out: bool
) -> Spill:
    """The law on so many even cells from `least` to `least + reach`, for these values of the factor.

    Each rival's customers are shared between the two nearest points, which keeps their mean and errs by the
    square of the step. Under continuous demands, a lattice of twice the step then cancels that error
    (Richardson's extrapolation).
    """
    step, counts = reach / cells, np.array([rival.copies for rival in rivals])
    size = cells + 2 * counts.sum() + 1  # rounding up leads beyond the reach, by up to a wide step a rival
    each = [_shared_out(rival, step, size, factors) for rival in rivals]
    chances = _convolved(each, counts, size, leave_out)
    if all(rival.demand.values is None for rival in rivals):
        chances *= 4 / 3
        chances[:, ::2] -= _convolved(list(map(_coarser, each)), counts, (size + 1) // 2, leave_out) / 3
    return Spill(least + step * np.arange(size), chances, step)


def _shared_out(rival: Rival, step: float, size: int, factors: slice) -> np.ndarray:
    """One rival's chances at the lattice's first points, as far as it can reach.

    They are the second differences of E(x − D)⁺.
    """
    demand, order, share, _ = rival
    start, width = max(order, demand.low), step / share
    points = int(min((demand.high - start) / width + 2, size + 1))
    unsold = demand.unsold(start + width * np.arange(points + 1), factors)
    chances = (unsold[1:] - unsold[:-1]) / width
    chances[1:] -= chances[:-1].copy()
    return chances


def _coarser(chances: np.ndarray) -> np.ndarray:
    """The chances on every second point, each of which takes half of those beside it."""
    halves = chances[1::2] / 2
    coarse = np.zeros((len(halves) + 1, chances.shape[1]))
    coarse[: (len(chances) + 1) // 2] = chances[::2]
    coarse[:-1] += halves
    coarse[1:] += halves
    return coarse


def _convolved(each: list[np.ndarray], counts: np.ndarray, size: int, leave_out: bool) -> np.ndarray:
    """The chances of the rivals' sum at the lattice's first `size` points."""
    is_short = each[0].shape[1] == 1 and counts.sum() * size <= MOST_DIRECT
    if leave_out or not (is_short or counts.sum() == 1):
        return _by_transform(each, counts, size, leave_out)
    total, *others = (chances for chances, count in zip(each, counts, strict=True) for _ in range(count))
    for other in others:
        total = np.convolve(total[:size, 0], other[:, 0])[:, None]
    chances = np.zeros((1, size, total.shape[1]))
    chances[0, : len(total)] = total[:size]
    return chances


def _by_transform(each: list[np.ndarray], counts: np.ndarray, size: int, leave_out: bool) -> np.ndarray:
    from scipy import fft  # slow to load, so only when it is needed

    # A transform is circular. Damping the chances first makes what wraps around too small to matter.
    length = fft.next_fast_len(int(PADDING * size), real=True)
    damping = WRAPPED ** (np.arange(size) / length)
    damped = np.zeros((len(each), each[0].shape[1], length))
    for row, chances in zip(damped, each, strict=True):
        row[:, : min(len(chances), size)] = chances[:size].T * damping[: len(chances)]
    transforms = fft.rfft(damped)
    powers = transforms if counts.max() == 1 else transforms ** counts[:, None, None]
    sums = powers.prod(axis=0, keepdims=True)
    if leave_out:
        without = np.divide(sums, transforms, out=np.zeros_like(transforms), where=transforms != 0)
        sums = np.concatenate([sums, without])
    return (fft.irfft(sums, length)[..., :size] / damping).swapaxes(1, 2)
