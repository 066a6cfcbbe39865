"""Value iteration for a problem whose periods repeat in a cycle, with bounds on the cost at every step.

Let T take the values v once round the cycle of n periods, and let d = Tv − v. Whatever v is, the long-run
cost of a period lies between min d / n and max d / n (Odoni's bounds). With a discount and β = αⁿ, the true
values lie between Tv + β/(1 − β)·min d and Tv + β/(1 − β)·max d (MacQueen's bounds).

Since the bounds hold for any v, the next v may be chosen freely. Where plain sweeps are slow, it is mixed
from the last few so as to make d as even as possible (Anderson's acceleration).
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

SLOW = 0.5  # a sweep that leaves more than this share of the span is slow
DAMPING = 0.7  # a shortened step lets a periodic chain settle too
REMEMBERED, FEWEST_REMEMBERED = 8, 2  # sweeps that are mixed
MOST_REMEMBERED_VALUES = 4_000_000  # 64 MB, with their changes
RIDGE = 1e-10  # keeps the mixture's equations solvable where sweeps repeat each other
PATIENCE = 24  # mixed sweeps that may pass without narrowing the span by a tenth
PROGRESS = 0.9
STILL = 1e-10  # of the span: d has stopped changing
FIRST_LEAP, LAST_LEAP = 4, 4096  # in sweeps


class Bounds(NamedTuple):
    """The cost from the starting state is between `low` and `high`. `values` were swept to find that."""

    low: float
    high: float
    values: np.ndarray


def iterate(
    step: Callable[[int, np.ndarray], np.ndarray], values: np.ndarray, start: int, cycle: int, discount: float
) -> Iterator[Bounds]:
    """Ever closer bounds, without end. `step` takes a period and the next period's values."""
    factor, pace = discount**cycle, _Pace(len(values), may_leap=discount == 1)
    while True:
        swept = values
        for period in reversed(range(cycle)):
            swept = step(period, swept)
        change = swept - values
        low, high = float(change.min()), float(change.max())
        if factor < 1:
            later = factor / (1 - factor)
            yield Bounds(swept[start] + later * low, swept[start] + later * high, values)
        elif pace.has_several_ends(change, high - low):
            yield Bounds(change[start] / cycle, change[start] / cycle, values)
        else:
            yield Bounds(low / cycle, high / cycle, values)
        values = pace.following(values, change, high - low)
        values -= values[start]


class _Pace:
    """Chooses the next values: plain while that is fast, then mixed, and damped where mixing fails."""

    def __init__(self, size: int, may_leap: bool) -> None:
        self._size, self._may_leap, self._leap = size, may_leap, FIRST_LEAP
        self._last_change, self._last_span, self._is_slow = np.full(size, np.inf), np.inf, False
        self._damped_left, self._damped_next = 0, PATIENCE
        self._room = min(max(MOST_REMEMBERED_VALUES // size, FEWEST_REMEMBERED), REMEMBERED)
        self._swept = self._uneven = self._best = self._last_change
        self._forget()

    def _forget(self) -> None:
        self._count, self._waited, self._best_span = 0, 0, np.inf

    def _is_still(self, change: np.ndarray, span: float) -> bool:
        is_alike = self._may_leap and not self._count and abs(span - self._last_span) <= STILL * span
        return is_alike and bool(np.abs(change - self._last_change).max() <= STILL * span)

    def has_several_ends(self, change: np.ndarray, span: float) -> bool:
        """Whether d stays uneven however far the values are moved along it.

        Then some states cannot be reached from others, and d is each state's own long-run cost.
        """
        return self._leap > LAST_LEAP and self._is_still(change, span)

    def following(self, values: np.ndarray, change: np.ndarray, span: float) -> np.ndarray:
        is_still = self._is_still(change, span)
        self._is_slow |= span > SLOW * self._last_span
        if not self._is_slow:
            following = values + change
        elif is_still and self._leap <= LAST_LEAP:
            following, self._leap = values + self._leap * change, 4 * self._leap
            self._damped_left = self._damped_next
        elif self._damped_left:
            following, self._damped_left = values + DAMPING * change, self._damped_left - 1
            self._forget()
        else:
            following = self._mixed(values, change, span)
        if span < PROGRESS * self._last_span:
            self._leap = FIRST_LEAP
        self._last_change, self._last_span = change, span
        return following

    def _mixed(self, values: np.ndarray, change: np.ndarray, span: float) -> np.ndarray:
        swept, uneven = values + change, change - change.mean()
        if span < PROGRESS * self._best_span:
            self._best_span, self._best, self._waited = span, swept.copy(), 0
        self._waited += 1
        if self._waited > PATIENCE:
            self._damped_left, self._damped_next = self._damped_next, 2 * self._damped_next
            return self._best
        if not self._count:
            self._steps, self._changes = np.empty((2, self._room, self._size))
            self._products = np.empty((self._room, self._room))
        else:
            row, used = (self._count - 1) % self._room, min(self._count, self._room)
            self._steps[row], self._changes[row] = swept - self._swept, uneven - self._uneven
            self._products[row, :used] = self._products[:used, row] = (
                self._changes[:used] @ self._changes[row]
            )
        self._swept, self._uneven, self._count = swept, uneven, self._count + 1
        if self._count == 1 or not self._products[:used, :used].diagonal().all():
            return swept.copy()
        products = self._products[:used, :used] * (1 + RIDGE * np.eye(used))
        shift = np.linalg.solve(products, self._changes[:used] @ uneven) @ self._steps[:used]
        return swept - shift if np.ptp(shift) <= LAST_LEAP * span else swept.copy()
