"""Stock counted by age, and the expectation over one period's demand as a running sum.

A state lists whole units, the oldest first: the stock by its remaining life, then the orders on their way.
An order q is appended to it. Demand is then served from the units on hand, and everything moves one place.

    goods                  state                              width
    a shelf life m         x_1 … x_m, o_1 … o_{L−1}           m + L − 1   (with L = 0, q is x_m)
    goods that keep        x, o_1 … o_{L−1}                   L, which must be 1 or more

Write a state with its order as (a, y), where a is its first entry. Let T take one unit from the stock in y,
the one that is sold next, and let Δ(y) = f(y) − f(Ty) be the value of that unit, or 0 if y has no stock.
The unit that stands behind a + j others is sold if demand d exceeds a + j. So the value that sales take is

    R(a, y) = Σ_j P(d > a + j)·Δ(T^j y) = P(d > a)·Δ(y) + R(a + 1, Ty)

and one pass over all (a, y) gives the expectation of f at the next state, with no loop over demands:

    oldest first (FIFO)    f(y) − R(a, y)
    newest first (LIFO)    f(y) − R(0, y)
    goods that keep        f(z) − R(0, z) + R(a, y),   where z is y with a added to its first entry

A real-valued stock fits in by counting it in steps of a grid. Then P(d > j) is replaced by the mean of
P(d > t) over t from j to j + 1, which is the same as interpolating f along the line that demand follows.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


def _counts_by_total(limits: Sequence[int], most_total: int) -> list[np.ndarray]:
    """For k from 0 to the width, how many lists of k entries have each total. Floats cannot overflow."""
    counts = [(np.arange(most_total + 1) == 0).astype(float)]
    for limit in limits:
        running = np.cumsum(counts[-1])
        counts.append(running.copy())
        counts[-1][limit + 1 :] -= running[: max(most_total - limit, 0)]
    return counts


def count_states(limits: Sequence[int], most_total: int) -> tuple[float, float]:
    """The number of states, and of entries in the running sum R, without listing them."""
    by_total = _counts_by_total(limits, most_total)[-1]
    return float(by_total.sum()), float(np.cumsum(by_total).sum())


class AgeStates:
    """All lists of whole numbers whose entries and total stay within limits, in order of their totals.

    The number of a state is a sum of one term for each of its running totals, so no lookup table is needed.

    Args:
        limits: The largest value of each entry. A limit may not be above the one before it.
        most_total: The largest total.

    Examples:
        >>> states = AgeStates([2, 1], most_total=2)
        >>> states.units.tolist()
        [[0, 0], [0, 1], [1, 0], [1, 1], [2, 0]]
        >>> states.index(np.array([[1, 1]]))
        array([3])
    """

    def __init__(self, limits: Sequence[int], most_total: int) -> None:
        self.limits, self.most_total = tuple(limits), most_total
        counts = _counts_by_total(limits, most_total)
        below = [np.cumsum(count).astype(np.intp) - count.astype(np.intp) for count in counts]
        every_total = np.arange(most_total + 1)
        self.terms = [
            below[k + 1] - below[k][np.maximum(every_total - limit, 0)] for k, limit in enumerate(limits)
        ]
        self.up_to = np.cumsum(counts[-1]).astype(np.intp)  # the states with each total or less come first
        self.totals = np.repeat(every_total, counts[-1].astype(np.intp))
        self.units = np.empty((len(self.totals), len(limits)), dtype=np.int32, order="F")
        total, rest = self.totals, np.arange(len(self.totals))
        for k in reversed(range(len(limits))):
            rest = rest - self.terms[k][total]
            earlier = np.searchsorted(below[k], rest, side="right") - 1
            self.units[:, k], total = total - earlier, earlier

    def __len__(self) -> int:
        return len(self.totals)

    def index(self, units: np.ndarray) -> np.ndarray:
        """The number of the state in each row. Shorter rows give the part that their entries contribute."""
        number, total = np.zeros((2, len(units)), dtype=np.intp)
        for term, column in zip(self.terms, units.T, strict=False):
            total += column
            number += term[total]
        return number


class Choices:
    """Pairs of a state and an order, grouped by state: state i has the orders `low[i]` to `high[i]`.

    Every state needs at least one order. With `or_nothing`, the marked states have the order 0 as well.
    """

    def __init__(
        self, low: np.ndarray | int, high: np.ndarray, or_nothing: np.ndarray | bool = False
    ) -> None:
        self.counts = high - low + 1 + or_nothing
        self.starts = np.cumsum(self.counts) - self.counts
        self.order = np.arange(self.counts.sum()) - self.repeat(self.starts - low + or_nothing)
        self.order[self.starts[np.broadcast_to(or_nothing, self.starts.shape)]] = 0

    def repeat(self, by_state: np.ndarray) -> np.ndarray:
        """A value for each state, as one for each pair."""
        return np.repeat(by_state, self.counts)

    def minimum(self, costs: np.ndarray) -> np.ndarray:
        """Each state's lowest cost, from a cost for each pair."""
        return costs if len(costs) == len(self.starts) else np.minimum.reduceat(costs, self.starts)

    def argmin(self, costs: np.ndarray, tie: float = 0.0) -> np.ndarray:
        """Each state's best pair: the smallest order whose cost is within `tie` of the lowest."""
        good = np.flatnonzero(costs <= self.repeat(self.minimum(costs) + tie))
        return good[np.searchsorted(good, self.starts)]


class Moves(NamedTuple):
    """Where pairs of a state and an order lead. Only `Ageing` reads the two arrays."""

    unsold: np.ndarray  # the next state if nothing is sold
    place: np.ndarray  # in the running sum R

    def take(self, pairs: np.ndarray) -> Moves:
        return Moves(self.unsold[pairs], self.place[pairs])


class Ageing:
    """One period of selling and ageing, for all states at once.

    Demand is given by `survival`, which holds P(d > j) for j from 0 to at least `states.most_total` − 1.

    Args:
        states: The states, as wide as the table at the top of this module says.
        shelf_life: In periods, or None for goods that keep.
        newest_first: Whether customers take the newest units.

    Examples:
        Goods last two periods and arrive at once. With 1 old unit and 2 new ones, and a demand of 0 or 2,
        either 2 units or 1 are carried over:

        >>> states = AgeStates([3], most_total=3)
        >>> ageing = Ageing(states, shelf_life=2)
        >>> moves = ageing.moves(state=np.array([1]), order=np.array([2]))
        >>> ageing.expect(states.totals.astype(float), np.array([0.5, 0.5, 0.0]), moves)
        array([1.5])
    """

    def __init__(self, states: AgeStates, shelf_life: int | None, newest_first: bool = False) -> None:
        self.states, self.keeps, self.newest_first = states, shelf_life is None, newest_first
        ages = range(1 if shelf_life is None else shelf_life - 1)  # the entries of y that are on hand
        units, untouched = states.units.copy(order="F"), np.ones(len(states), dtype=bool)
        for age in reversed(ages) if newest_first else ages:
            sold = untouched & (units[:, age] > 0)
            units[:, age] -= sold
            untouched &= ~sold
        self._one_sold = states.index(units)  # T
        self._onward = np.where(untouched, 0, self._one_sold)  # R is 0 without stock, as it is in state 0
        self._lengths = states.up_to[::-1].tolist()  # for each a, the number of y that fit beside it
        self._offsets = np.cumsum([0, *self._lengths])
        self._running_sum = np.empty(self._offsets[-1])  # kept, as fresh memory of this size is slow to get

    def moves(self, state: np.ndarray, order: np.ndarray) -> Moves:
        """Prepare pairs for `expect` and `spread`. Each order must fit the last limit and `most_total`."""
        states = self.states
        if not states.limits:  # nothing outlives its first period
            return Moves(np.zeros_like(state), np.zeros_like(state))
        first, later, last_term = states.units[:, 0], states.units[:, 1:], states.terms[-1]
        aged = states.index(later)[state] + last_term[(states.totals - first)[state] + order]
        if not self.keeps:
            return Moves(aged, aged if self.newest_first else aged + self._offsets[first][state])
        merged = later.copy(order="F")
        merged[:, :1] += first[:, None]
        unsold = states.index(merged)[state] + last_term[states.totals[state] + order]
        return Moves(unsold, aged + self._offsets[first][state])

    def expect(self, values: np.ndarray, survival: np.ndarray, moves: Moves) -> np.ndarray:
        """For each pair, the expectation of `values` at the next state."""
        unit_value = values - values[self._one_sold]
        taken, offsets = self._running_sum, self._offsets.tolist()
        row = taken[offsets[-2] :]
        row[:] = 0
        for first in reversed(range(self.states.most_total)):
            length, behind = self._lengths[first], row
            row = taken[offsets[first] : offsets[first + 1]]
            behind.take(self._onward[:length], out=row, mode="clip")  # "clip" spares numpy a buffer
            row += survival[first] * unit_value[:length]
        if self.keeps:
            expected = (values - row).take(moves.unsold)
            expected += taken.take(moves.place)
        else:
            expected = values.take(moves.unsold)
            expected -= taken.take(moves.place)
        return expected

    def spread(self, chances: np.ndarray, survival: np.ndarray, moves: Moves) -> np.ndarray:
        """The chance of each next state, from the chance of each pair: the transpose of `expect`."""
        size = len(self.states)
        following = np.bincount(moves.unsold, chances, size)
        taken = np.bincount(moves.place, chances if self.keeps else -chances, self._offsets[-1])
        if self.keeps:
            taken[:size] -= following
        sales = np.zeros(size)
        for first, length in enumerate(self._lengths[:-1]):
            start, middle, end = self._offsets[first : first + 3]
            sales[:length] += survival[first] * taken[start:middle]
            taken[middle:end] += np.bincount(self._onward[:length], taken[start:middle], end - middle)
        return np.maximum(following + sales - np.bincount(self._one_sold, sales, size), 0)
