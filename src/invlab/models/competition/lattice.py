"""The law of the customers who come to a shop from its rivals, on evenly spaced points.

Each rival's customers are moved to the three nearest points in a way that keeps their mean and variance,
however few they are against the step. Actuaries call this local moment matching. Some weights can be
negative. A Fourier transform then adds the rivals up.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil, sqrt

import numpy as np

from invlab.models.competition.spill import Rival, Spill

BEYOND = 4  # points past the reach, since chances are moved by up to two points, and slopes look as far
MOST_DIRECT = 1000  # points of all the rivals together, up to which a plain convolution is the quicker
FEWEST_GROUPED = 6  # rivals; fewer are quicker in one transform than in groups
PADDING = 1.75  # a transform is so much longer than its lattice; a shorter one would magnify rounding
WRAPPED = 1e-9  # the weight with which a sum beyond the end of a transform comes round to its start


class Lattice:
    """So many even cells from `least` to `least + reach`, for these values of the common factor."""

    def __init__(
        self, rivals: Sequence[Rival], least: float, reach: float, cells: int, factors: slice
    ) -> None:
        self.rivals, self.factors, self.reach, self.step = rivals, factors, reach, reach / cells
        self.counts = np.array([rival.copies for rival in rivals])
        self.values = least + self.step * np.arange(cells + BEYOND + 2 * self.counts.sum() + 1)
        self.each = [self._matched(rival) for rival in rivals]

    def law(self, leave_out: bool) -> Spill:
        """The law of all the customers who spill over."""
        some = _convolved(self.each, self.counts, len(self.values), leave_out)
        return Spill(self.values[: some.shape[1]], some, self.factors, self.step)

    def law_in_two(self, most: int) -> tuple[Spill, Spill] | tuple[Spill]:
        """Under discrete demands, the law where several rivals run out, and the exact law where one does.

        The values that one rival brings have the largest chances, and a best reply is often held at one of
        them, so it would show if they were moved. If they are more than `most`, none has a large chance,
        and the whole law stays on the lattice.
        """
        law, listed = self.law(leave_out=False), [rival.listed(self.reach) for rival in self.rivals]
        if sum(map(len, listed)) > most:
            return (law,)
        exact = [r.demand.chances(each, self.factors) for r, each in zip(self.rivals, listed, strict=True)]
        in_stock = np.maximum([chances[0] for chances in exact], np.finfo(float).tiny)
        logs = np.log(in_stock)
        others_in_stock = self.counts[:, None] * np.exp(self.counts @ logs - logs)
        values, chances = [], []
        for number, rival in enumerate(self.rivals):
            moved = self.each[number] * others_in_stock[number]
            moved[0] -= in_stock[number] * others_in_stock[number]
            law.chances[0, : len(moved)] -= moved
            values.append(self.values[0] + rival.share * (listed[number][1:] - rival.start))
            chances.append(exact[number][1:] * others_in_stock[number])
        return law, Spill(np.concatenate(values), np.concatenate(chances)[None], self.factors)

    def _matched(self, rival: Rival) -> np.ndarray:
        """One rival's chances at the lattice's first points, as far as it can reach.

        Sharing them between every second point keeps the mean, and gives the second differences of
        E(x − D)⁺. The point in the middle of a and b then takes from both what restores the variance:
        4·E[(D − a)(b − D); a < D < b] / (b − a)², which comes from integrating by parts.
        """
        demand, width = rival.demand, 2 * self.step / rival.share
        pairs = int(min((demand.high - rival.start) / width, len(self.values) / 2)) + 1
        ends = rival.start + width * np.arange(pairs + 2)
        unsold, area = demand.unsold(ends, self.factors), demand.unsold_area(ends[:-1], self.factors)
        shared = (unsold[1:] - unsold[:-1]) / width
        shared[1:] -= shared[:-1].copy()
        middles = 4 * (unsold[1:-1] + unsold[:-2] - 2 * (area[1:] - area[:-1]) / width) / width
        # These bounds always hold. They stop rounding from growing where the step is tiny beside the demand.
        middles = np.minimum(np.maximum(middles, 0), 4 * np.minimum(shared[1:], shared[:-1]))
        chances = np.empty((2 * pairs + 1, shared.shape[1]))
        chances[::2], chances[1::2] = shared, middles
        chances[:-1:2] -= middles / 2
        chances[2::2] -= middles / 2
        return chances[: len(self.values)]


def _convolved(each: list[np.ndarray], counts: np.ndarray, size: int, leave_out: bool) -> np.ndarray:
    """The chances of the rivals' sum at the lattice's first `size` points, or as far as it can reach."""
    if leave_out:
        return _by_transform(each, counts, size, leave_out)
    if counts.sum() == 1:
        return each[0][None].copy()
    if each[0].shape[1] == 1 and counts @ list(map(len, each)) <= MOST_DIRECT:
        total, *others = (one[:, 0] for one, count in zip(each, counts, strict=True) for _ in range(count))
        for other in others:
            total = np.convolve(total, other)[:size]
        return total[None, :, None]
    if len(each) >= FEWEST_GROUPED:  # a few rivals reach only a part of the lattice, in a short transform
        groups = ceil(sqrt(len(each)))
        each = [
            _convolved(each[first::groups], counts[first::groups], size, False)[0] for first in range(groups)
        ]
        counts = np.ones(groups, dtype=int)
    return _by_transform(each, counts, size, leave_out)


def _by_transform(each: list[np.ndarray], counts: np.ndarray, size: int, leave_out: bool) -> np.ndarray:
    from scipy import fft  # slow to load, so only when it is needed

    whole = int(counts @ [len(chances) - 1 for chances in each]) + 1
    length, size = fft.next_fast_len(min(whole, int(PADDING * size)), real=True), min(size, whole)
    # A transform is circular. Damping the chances first makes what wraps around too small to matter.
    damping = WRAPPED ** (np.arange(size) / length) if whole > length else np.ones(size)
    damped = np.zeros((len(each), each[0].shape[1], length))
    for row, chances in zip(damped, each, strict=True):
        row[:, : len(chances)] = chances.T * damping[: len(chances)]
    transforms = fft.rfft(damped)
    powers = transforms if counts.max() == 1 else transforms ** counts[:, None, None]
    sums = powers.prod(axis=0, keepdims=True)
    if leave_out:
        without = np.divide(sums, transforms, out=np.zeros_like(transforms), where=transforms != 0)
        sums = np.concatenate([sums, without])
    return np.ascontiguousarray((fft.irfft(sums, length)[..., :size] / damping).swapaxes(1, 2))
