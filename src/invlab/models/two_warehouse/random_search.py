"""The search for the best opening stock Q and cycle time T under a random demand rate.

It runs over T and the critical rate, at which Q runs out just as the cycle ends. In these terms each kink of
the cost is parallel to an axis: at T = M, and where the critical rate is a possible demand. A critical rate
above every possible demand only adds stock that is never sold, so the law's highest quantile ends the range.
T has no such bound. Its range is very wide, and `Decisions` says where a search ended near an edge.

Where a cycle is so long that the stock is gone early at nearly any rate, Q itself is the better coordinate,
and a second search uses it.

Both searches sum a continuous law on few panels. A large shortage cost magnifies their error in the tail, so
the result is checked against its neighbours on more panels. If one is lower, the search goes on there.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from invlab.models.two_warehouse.random_cycle import opening_for
from invlab.models.two_warehouse.random_means import FOR_CHECK, FOR_SEARCH, Panels, RandomCycles
from invlab.numerics.pattern_search import Descent, descend, promising_dips
from invlab.numerics.search import lowest_of_each

FARTHEST = 18.0  # of log T from its usual value, which is a factor of 66 million
FAR = 14.0  # likewise; a search that ends beyond it was on its way to a limit
NEAR_TOP = 0.999  # of the highest critical rate, likewise
CONTENDS = 0.05  # a long cycle is searched from if its cost is within this share of the best one
GAIN = 1e-8  # of the cost: the second search must gain more than the error of its sums
MOST_STEPS = 300  # of one search; a few dozen are usual
FIRST_STEP, STEP_AT_DEMAND = 0.2, 0.03  # from a point of the coarse grid, and from a possible demand
CHECK_STEP = 3e-4  # to the neighbours; an optimum that is half as far away is better by about 1e-8
# The last steps. The cost is then off by a step's square where it is smooth, and by the step at a kink.
FINEST_IF_SMOOTH, FINEST_AT_KINK = 2e-6, 2e-8
# A cycle is long if its stock covers less than this share of the mean demand, or decays by this exponent.
LONG_COVER, LONG_DECAY = 0.3, 2.0

# This critical rate stands for Q = W, which is a curved edge in these terms and is searched apart.
FULL = -1.0
_LOW_RATES = np.array([0, 0.1, 0.5])  # of the mean; a narrow law has no quantiles there
_LOG_TIMES = np.concatenate([[-FARTHEST, -9], np.linspace(-6, 6, 19), [9, FARTHEST]])
_LONG_STARTS = np.array([(stock, time) for stock in (-1.0, 0.0, 1.0) for time in (2.0, 3.5, 5.0)])
_NEIGHBOURS = np.arange(-2, 3)  # the possible demands, counted from the best critical rate

Cost = Callable[..., np.ndarray]
"""Takes points by scenario, the scenarios' numbers, and optionally the `panels` to sum on."""
Starts = tuple[np.ndarray, ...]
"""For each search: its scenario, its first point, and the low and the high corner of its box."""


def _joined(*starts: Starts) -> Starts:
    return tuple(np.concatenate(arrays) for arrays in zip(*starts, strict=True))


class Decisions(NamedTuple):
    """The best that was found for each scenario."""

    opening: np.ndarray
    cycle: np.ndarray
    is_far: np.ndarray  # T is near an end of its range
    is_at_top: np.ndarray  # the stock covers even the highest quantile of a law that has no upper bound
    is_settled: np.ndarray  # the search came to rest within its limit of steps


class CycleSearch:
    """A point is a critical rate over the mean rate, and the logarithm of T over the usual cycle time."""

    def __init__(self, cycles: RandomCycles, rents: bool) -> None:
        self.cycles, self.firm, self.rents, self.everyone = cycles, cycles.firm, rents, cycles.everyone
        firm = self.firm
        self.scale = np.where(cycles.mean > 0, cycles.mean, 1.0)
        self.top = cycles.quantiles[FOR_SEARCH][:, -1] / self.scale
        # The usual cycle is the economic order quantity's, or else as long as the own warehouse lasts.
        keeping = np.where(firm.keeping_own + firm.charge > 0, firm.keeping_own + firm.charge, 1)
        usual = np.sqrt(2 * firm.fixed_cost / (self.scale * keeping))
        self.usual = np.where(usual > 0, usual, np.where(firm.capacity > 0, firm.capacity / self.scale, 1))

    def best(self) -> Decisions:
        """Each scenario's best Q and T."""
        found = self._by_critical_rate()
        opening, cycle, _ = self._decisions(found.points, self.everyone)
        is_at_top = (found.points[:, 0] >= NEAR_TOP * self.top) & (opening > self.firm.capacity)
        is_settled = found.is_settled
        rows, longer = self._long_cycles(opening, cycle, found.values)
        (opening[rows], cycle[rows]), is_settled[rows] = longer.points.T, longer.is_settled
        is_at_top[rows] = False
        is_far = np.abs(np.log(cycle / self.usual)) > FAR
        return Decisions(opening, cycle, is_far, is_at_top & (not self.cycles.law.bounded), is_settled)

    def _by_critical_rate(self) -> Descent:
        """The first search: from every promising dip, and then more finely around the best result."""

        def both_ways(*starts: np.ndarray) -> Starts:
            return _joined(starts, self._across_the_edge(*starts))

        if self.cycles.law.discrete:
            found, box = self._descend(self._cost, both_ways(*self._starts()), FIRST_STEP, FINEST_AT_KINK)
            starts = _joined(
                both_ways(self.everyone, found.points, *box), self._at_demands(found.points, *box)
            )
            return self._descend(self._cost, starts, STEP_AT_DEMAND, FINEST_AT_KINK)[0]
        found, box = self._descend(self._cost, both_ways(*self._starts()), FIRST_STEP, CHECK_STEP)
        starts = both_ways(self.everyone, found.points, *box)
        found, box = self._descend(self._cost, starts, CHECK_STEP, FINEST_IF_SMOOTH)
        return self._checked(self._cost, *both_ways(self.everyone, found.points, *box))

    def _decisions(self, points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Q and T at each point, and the critical rate of the nearest Q that the strategy allows."""
        cycle = self.usual[rows] * np.exp(points[:, 1])
        # W is the least stock that a firm which rents may hold, and the most for one that does not.
        filling = 0.0 if self.rents else np.inf
        rate = np.where(points[:, 0] == FULL, filling, points[:, 0] * self.scale[rows])
        opening, critical = opening_for(self.firm[rows], rate, cycle, self.rents)
        return opening, cycle, critical

    def _cost(self, points: np.ndarray, rows: np.ndarray, panels: Panels = FOR_SEARCH) -> np.ndarray:
        """For points by scenario. One whose Q is not allowed is moved, in place, to where it is."""
        shape, rows = points.shape[:2], np.repeat(rows, points.shape[1])
        opening, cycle, critical = self._decisions(points.reshape(-1, 2), rows)
        allowed = (critical / self.scale[rows]).reshape(shape)
        points[..., 0] = np.where((points[..., 0] != FULL) & np.isfinite(allowed), allowed, points[..., 0])
        return self.cycles.cost(rows, opening, cycle, critical, panels).reshape(shape)

    def _starts(self) -> Starts:
        """Every dip of a coarse grid that could hold the optimum, with T before the payment and after it."""
        size = len(self.everyone)
        quantiles = self.cycles.quantiles[FOR_SEARCH][:, 2:] / self.scale[:, None]
        rates = np.sort(np.hstack([quantiles, np.tile(_LOW_RATES, (size, 1))]))
        due = np.clip(np.log(self.firm.credit_period / self.usual), -FARTHEST, FARTHEST)
        times = np.sort(np.column_stack([np.tile(_LOG_TIMES, (size, 1)), due]))
        # Low rates all give Q = W to a firm that rents, and high ones to one that does not. They come first.
        rates = rates if self.rents else rates[:, ::-1]
        grid = np.stack(np.broadcast_arrays(rates[:, :, None], times[:, None]), axis=-1)
        costs = self._cost(grid.reshape(size, -1, 2), self.everyone).reshape(grid.shape[:3])
        starts = []
        for first, last in ((np.full(size, -FARTHEST), due), (due, np.full(size, FARTHEST))):
            inside = (times >= first[:, None]) & (times <= last[:, None]) & (last > first)[:, None]
            region = np.where(inside[:, None], costs, np.nan)
            low, high = np.column_stack([np.zeros(size), first]), np.column_stack([self.top, last])
            for part in (region, region[:, :1]):  # the edge Q = W may have dips of its own
                dips = promising_dips(part, costs.min(axis=(1, 2)))
                starts.append((dips[0], grid[dips], low[dips[0]], high[dips[0]]))
        return _joined(*starts)

    def _at_demands(self, points: np.ndarray, low: np.ndarray, high: np.ndarray) -> Starts:
        """Starts at the possible demands near each scenario's best point, where the cost may dip again."""
        demands, rows = self.cycles.law.edges(), np.repeat(self.everyone, len(_NEIGHBOURS))
        places = np.searchsorted(demands, points[:, 0].clip(0) * self.scale)[:, None] + _NEIGHBOURS
        nearby = np.column_stack(
            [demands.take(places.ravel(), mode="clip") / self.scale[rows], points[rows, 1]]
        )
        low, high = low[rows], high[rows]
        low[:, 0], high[:, 0] = 0, self.top[rows]
        return rows, nearby, low, high

    def _across_the_edge(
        self, rows: np.ndarray, points: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> Starts:
        """A second start for each one with Q = W: held on that edge if it was free, or else free.

        A free search can stall on the edge, since none of its directions need run along it.
        """
        opening, _, critical = self._decisions(points, rows)
        on_edge = np.isclose(opening, self.firm.capacity[rows], rtol=CHECK_STEP, atol=0)
        rows, points, low, high, critical = (array[on_edge] for array in (rows, points, low, high, critical))
        was_held = points[:, 0] == FULL
        points[:, 0] = np.where(was_held, critical / self.scale[rows], FULL)
        low[:, 0], high[:, 0] = np.where(was_held, 0, FULL), np.where(was_held, self.top[rows], FULL)
        return rows, points, low, high

    def _descend(
        self, cost: Cost, starts: Starts, step: float, finest: float
    ) -> tuple[Descent, tuple[np.ndarray, np.ndarray]]:
        """For each scenario that has a start, the best end of its searches, and the box that it lies in."""
        rows, points, low, high = starts
        found = descend(lambda at, i: cost(at, rows[i]), points, low, high, step, finest, MOST_STEPS)
        best = lowest_of_each(rows, found.values)
        return found.take(best), (low[best], high[best])

    def _checked(
        self, cost: Cost, rows: np.ndarray, starts: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> Descent:
        """For each scenario among the `rows`, the best of its starts once they are optimal on more panels."""
        fine = partial(cost, panels=FOR_CHECK)
        found = descend(lambda at, i: fine(at, rows[i]), starts, low, high, CHECK_STEP, CHECK_STEP, 1)
        if len(moved := np.flatnonzero(~found.is_settled)):
            box = low[moved], high[moved]
            again = descend(
                lambda at, i: fine(at, rows[moved[i]]),
                found.points[moved],
                *box,
                CHECK_STEP,
                FINEST_IF_SMOOTH,
                MOST_STEPS,
            )
            found.points[moved], found.values[moved], found.is_settled[moved] = again
        return found.take(lowest_of_each(rows, found.values))

    def _long_cycles(
        self, opening: np.ndarray, cycle: np.ndarray, best: np.ndarray
    ) -> tuple[np.ndarray, Descent]:
        """The scenarios in which a long cycle costs less than `best`, and its (Q, T) in each."""
        firm, cycles, units = self.firm, self.cycles, np.column_stack([self.scale * self.usual, self.usual])
        allowed = np.maximum if self.rents else np.minimum

        def decisions(points: np.ndarray, rows: np.ndarray) -> np.ndarray:
            found = units[rows] * np.exp(points)
            found[:, 0] = allowed(found[:, 0], firm.capacity[rows])
            return found

        def cost(points: np.ndarray, rows: np.ndarray, panels: Panels = FOR_SEARCH) -> np.ndarray:
            rows = np.repeat(rows, points.shape[1])
            stock, time = decisions(points.reshape(-1, 2), rows).T
            critical = stock / time if cycles.law.discrete else cycles.critical_rate(rows, stock, time)
            return cycles.cost(rows, stock, time, critical, panels).reshape(points.shape[:2])

        costs = cost(np.tile(_LONG_STARTS, (len(best), 1, 1)), self.everyone)
        contends = costs.min(axis=1) <= best + CONTENDS * np.abs(best)
        is_long = opening < LONG_COVER * self.scale * cycle
        is_long |= np.fmax(firm.decay_own, firm.decay_rented) * cycle > LONG_DECAY
        own = np.log(np.column_stack([opening, cycle]) / units).clip(-FARTHEST, FARTHEST)
        rows = np.concatenate([np.flatnonzero(contends), np.flatnonzero(is_long)])
        starts = np.vstack([_LONG_STARTS[costs.argmin(axis=1)][contends], own[is_long]])
        if not len(rows):
            return rows, Descent(starts, np.empty(0), np.empty(0, dtype=bool))
        edge = np.full(starts.shape, FARTHEST)
        finest = FINEST_AT_KINK if cycles.law.discrete else FINEST_IF_SMOOTH
        found, box = self._descend(cost, (rows, starts, -edge, edge), FIRST_STEP, finest)
        rows = np.unique(rows)
        if not cycles.law.discrete:
            found = self._checked(cost, rows, found.points, *box)
        gains = found.values < (best - GAIN * np.abs(best))[rows]
        return rows[gains], found._replace(points=decisions(found.points, rows)).take(gains)
