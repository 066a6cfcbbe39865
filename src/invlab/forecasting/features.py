"""What is known, at the start of one period (the origin), about the demand of a later one (the target)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invlab.forecasting.history import History, block_of
from invlab.forecasting.seen import has_stopped, idle_periods
from invlab.forecasting.smoothing import Smoothed, by_cycle, discounted_mean, discounted_sum, ratio
from invlab.forecasting.sold_out import demands

RECENT, LASTING = 10, 60  # memories, in periods
LAGS = (1, 2)  # the last periods that are shown one by one
WEEKDAY_MEMORIES = (1, 3, 8)  # in weeks
AROUND_MEMORY, AROUND_LEAD = (
    3,
    2,
)  # weeks: a mean with this memory, taken so much later, is centred on its time
NEIGHBOURS = (-1, 1, 2)  # the periods beside the target whose calendar counts too
PRIOR_PERIODS = 2  # a series' spread, and its response to an event, start from a guess that is worth so many


class Cases(NamedTuple):
    """Forecasts to be made: the row of each one's series, its origin and its target."""

    row: np.ndarray
    origin: np.ndarray
    target: np.ndarray

    def take(self, which: np.ndarray) -> Cases:
        return Cases(self.row[which], self.origin[which], self.target[which])


class Described(NamedTuple):
    """Cases as the trees see them."""

    features: np.ndarray  # a row for each case
    mean: np.ndarray  # by smoothing alone
    dispersion: np.ndarray  # the series' variance over its mean, from the errors of smoothing


def _at(values: np.ndarray, row: np.ndarray | int, period: np.ndarray) -> np.ndarray:
    """One value a case, and NaN where its period lies outside the array."""
    is_inside = (period >= 0) & (period < values.shape[1])
    return np.where(is_inside, values[row, np.where(is_inside, period, 0)], np.nan)


class Features:
    """Describes the cases of a block of series. Sales enter as multiples of the forecast, so series pool."""

    def __init__(self, history: History, series: np.ndarray, shop: np.ndarray, ahead: int) -> None:
        self.history = history
        self.sales, self.seen = demands(history, series)
        self.smoothed = Smoothed(self.sales, self.seen, history.season)
        self.idle, chance = idle_periods(self.sales, self.seen)
        self.stopped = has_stopped(self.idle, chance, history.cycle)
        periods = history.periods + ahead + max(NEIGHBOURS)
        self.closed = block_of(history.closed, series, periods, False)
        self.known = [block_of(values, series, periods, np.nan) for values in history.known.values()]
        self.shop = np.nan_to_num(shop)[None], (~np.isnan(shop)).astype(float)[None]

    def may_sell(self, cases: Cases) -> np.ndarray:
        """Where the target is open, and the product has sold before and has not stopped."""
        row, origin, target = cases
        return ~self.closed[row, target] & (self.smoothed.level[row, origin] > 0) & ~self.stopped[row, origin]

    def describe(self, cases: Cases) -> Described:
        row, origin, _ = cases
        smoothed = self.smoothed
        level, profile = smoothed.level[row, origin], smoothed.profile(*cases)
        dispersion, *changes = self._dispersion(cases)
        columns = [
            cases.target - origin,
            level,
            profile,
            np.minimum(smoothed.count[row, origin], self.history.year),
            *changes,
            *(ratio(other[row, origin], level) for other in smoothed.levels),
            *self._latest(cases),
            *self._weekday(cases, level * profile),
            *self._year(cases),
            *self._calendar(cases),
        ]
        return Described(np.array(columns, dtype=np.float32).T, level * profile, dispersion)

    def _dispersion(self, cases: Cases) -> Iterator[np.ndarray]:
        """The variance of smoothing's errors over the mean, and then features of its size and its drift."""
        (row, origin, _), smoothed = cases, self.smoothed
        # A forecast from few periods has an error of its own, beside that of the demand.
        widening = 1 + smoothed.cycle / np.maximum(smoothed.count, 1)
        weight = (smoothed.expected > 0) / widening[:, :-1] ** 2
        squares = weight * (self.sales - smoothed.expected) ** 2 / widening[:, :-1]
        recent, lasting, overall = (
            discounted_mean(squares, weight * smoothed.expected, memory)[row, origin]
            for memory in (RECENT, LASTING, math.inf)
        )
        # A few errors say little. Until there are more, guess a spread that grows faster than Poisson's.
        level = smoothed.level[row, origin]
        doubt = (PRIOR_PERIODS / (smoothed.count[row, origin] + PRIOR_PERIODS)) ** 2
        dispersion = (1 - doubt) * np.nan_to_num(lasting + overall) / 2 + doubt * (np.sqrt(level) / 2)
        yield dispersion * widening[row, origin]
        yield from (ratio(dispersion, level), ratio(lasting, dispersion), ratio(recent, dispersion))

    def _latest(self, cases: Cases) -> Iterator[np.ndarray]:
        """The last periods' sales, and how long the product has not sold or not been seen."""
        row, origin, _ = cases
        level, now = self.smoothed.level[row, origin], np.arange(self.history.periods)
        adjusted = ratio(self.sales, self.smoothed.exposure)
        for lag in LAGS:
            yield ratio(_at(adjusted, row, origin - lag), level)
        yield self.idle[row, origin]
        yield origin - np.maximum.accumulate(np.where(self.seen > 0, now, 0), axis=1)[row, origin - 1]
        yield discounted_mean((self.sales > 0) * self.seen, self.seen, RECENT)[row, origin]

    def _weekday(self, cases: Cases, mean: np.ndarray) -> Iterator[np.ndarray]:
        """The recent sales of the target's weekday."""
        (row, origin, target), cycle = cases, self.history.cycle
        if cycle == 1:
            return
        yield target % cycle
        for weeks in WEEKDAY_MEMORIES:
            means = ratio(by_cycle(self.sales, cycle, weeks), by_cycle(self.seen, cycle, weeks))
            yield ratio(means[row, origin + (target - origin) % cycle], mean)
        busiest = np.max([self.smoothed.profile(row, origin, origin + day) for day in range(cycle)], axis=0)
        yield busiest / self.smoothed.profile(*cases)

    def _year(self, cases: Cases) -> Iterator[np.ndarray]:
        """The time of the year, and how the sales moved from the origin to the target in earlier years."""
        (row, origin, target), history = cases, self.history
        if history.is_dated:
            dates = history.dates[target]
            yield (dates - dates.astype("datetime64[Y]")).astype(int)
            if history.cycle > 1:
                yield (dates - dates.astype("datetime64[M]")).astype(int)
        # Each of these compares a time of an earlier year with the level at the origin's time of that year.
        back = history.year * ((target - origin) // history.year + 1)
        for (sold, usual), rows in (((self.sales, self.smoothed.exposure), row), (self.shop, 0)):
            single, near = ratio(sold, usual), discounted_mean(sold, usual, AROUND_MEMORY * history.cycle)
            level = discounted_mean(sold, usual, RECENT * history.cycle)
            before = [_at(level, rows, origin - back - years * history.year) for years in (0, 1)]
            then = [_at(single, rows, target - back - years * history.year) for years in (0, 1)]
            yield ratio(np.nansum(then, axis=0), np.nansum(np.where(np.isnan(then), 0, before), axis=0))
            yield ratio(
                _at(near, rows, np.minimum(target - back + AROUND_LEAD * history.cycle, origin)), before[0]
            )
            yield ratio(_at(near, rows, origin - back), before[0])
        yield ratio(near[0, origin], level[0, origin])

    def _calendar(self, cases: Cases) -> Iterator[np.ndarray]:
        """Each column at the target and beside it, against its recent mean, and the series' response."""
        (row, origin, target), expected = cases, self.smoothed.expected
        for step in NEIGHBOURS:
            yield _at(self.closed, row, target + step)
        for values in self.known:
            past = np.nan_to_num(values[:, : self.history.periods])
            usual = discounted_mean(past * self.seen, self.seen, RECENT)[row, origin]
            yield values[row, target]
            yield values[row, target] - usual
            yield from (_at(values, row, target + step) for step in NEIGHBOURS)
            is_on = (past != 0) & (expected > 0)
            prior = PRIOR_PERIODS * self.smoothed.level[row, origin]
            sold, due = (discounted_sum(is_on * v, math.inf)[row, origin] for v in (self.sales, expected))
            yield np.where(np.nan_to_num(values[row, target]) != 0, ratio(sold + prior, due + prior), 1)
