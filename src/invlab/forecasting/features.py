"""What is known, at the start of one period (the origin), about the demand of a later one (the target)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invlab.forecasting.history import History, block_of
from invlab.forecasting.smoothing import Smoothed, by_cycle, discounted_mean, discounted_sum, ratio

BLOCK_CELLS = 500_000  # series times periods that are smoothed at once, which bounds memory
RECENT, LASTING = 10, 60  # memories, in periods
NEIGHBOURS = (-1, 1, 2)  # the periods beside the target whose calendar counts too
STOP_CHANCE = 1e-5  # a run with no sales that is less likely than this is a stop
LEAST_STOP = 3  # periods, and at least a week
PRIOR_PERIODS = 2  # a series' own response to an event is shrunk as if so many periods had shown none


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


def blocks(history: History, series: np.ndarray, most: int = BLOCK_CELLS) -> Iterator[np.ndarray]:
    """The series in groups that fit into memory, of at most so many."""
    size = max(min(BLOCK_CELLS // history.periods, most), 1)
    return (series[start : start + size] for start in range(0, len(series), size))


def seen_sales(history: History, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sales that show demand, with 0 elsewhere, and a mask of them as numbers.

    Nothing is learnt from a period that was closed or sold out, or that came before a product's first sale.
    Only as long as a product has always sold out do those sales count, since nothing better is known.
    """
    sales = history.sales[series].astype(float)
    is_open = ~np.isnan(sales) & ~block_of(history.closed, series, history.periods, False)
    on_sale = is_open & np.logical_or.accumulate(is_open & (sales > 0), axis=1)
    in_stock = on_sale & ~history.sold_out[series]
    seen = in_stock | (on_sale & ~np.logical_or.accumulate(in_stock, axis=1) & (sales > 0))
    return np.where(seen, sales, 0), seen.astype(float)


def idle_periods(sales: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each origin, the seen periods since the last sale, and the chance of so many in a row.

    The chance is 1 if the product has come back from a pause that was half as long, as seasonal goods do.
    """
    has_sold = np.pad(sales > 0, ((0, 0), (1, 0)))
    count = discounted_sum(seen, math.inf)
    before = np.maximum.accumulate(np.where(has_sold, count, 0), axis=1)
    idle = count - before
    longest = np.maximum.accumulate(np.where(has_sold, np.roll(idle, 1, axis=1), 0), axis=1)
    share_idle = (before - has_sold.cumsum(axis=1) + 1) / (before + 2)  # Laplace's rule of succession
    return idle, np.where(idle > 2 * longest, share_idle**idle, 1)


def has_stopped(idle: np.ndarray, chance: np.ndarray, cycle: int) -> np.ndarray:
    """Where no more demand is expected, until the product sells again."""
    return (chance < STOP_CHANCE) & (idle >= max(cycle, LEAST_STOP))


def shop_index(history: History) -> np.ndarray:
    """How busy each period was for all series together: 1 is usual, and NaN is unknown."""
    sold, usual = np.zeros((2, history.periods))
    for series in blocks(history, np.arange(len(history.keys))):
        sales, seen = seen_sales(history, series)
        level = np.nan_to_num(discounted_mean(sales, seen, history.year)[:, 1:])
        weight = ratio(seen, np.sqrt(level), 0)  # so that a few large series do not speak for all
        sold, usual = sold + (weight * sales).sum(axis=0), usual + (weight * level).sum(axis=0)
    return ratio(sold, usual)


def _at(values: np.ndarray, row: np.ndarray | int, period: np.ndarray) -> np.ndarray:
    """One value a case, and NaN where its period lies outside the array."""
    is_inside = (period >= 0) & (period < values.shape[1])
    return np.where(is_inside, values[row, np.where(is_inside, period, 0)], np.nan)


class Features:
    """Describes the cases of a block of series. Sales enter as multiples of the forecast, so series pool."""

    def __init__(self, history: History, series: np.ndarray, shop: np.ndarray, ahead: int) -> None:
        self.history = history
        self.sales, self.seen = seen_sales(history, series)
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
        # A forecast from few periods has an error of its own, beside that of the demand.
        widening = 1 + smoothed.cycle / np.maximum(smoothed.count, 1)
        weight = (smoothed.expected > 0) / widening[:, :-1] ** 2
        squares = weight * (self.sales - smoothed.expected) ** 2 / widening[:, :-1]
        expected = weight * smoothed.expected
        recent, lasting = (
            discounted_mean(squares, expected, memory)[row, origin] for memory in (LASTING, math.inf)
        )
        # A few errors say little. Until there are more, take a spread between Poisson's and half the level.
        count, guess = smoothed.count[row, origin], np.sqrt(level) / 2
        doubt = (PRIOR_PERIODS / (count + PRIOR_PERIODS)) ** 2
        dispersion = (1 - doubt) * np.nan_to_num(recent + lasting) / 2 + doubt * guess
        columns = [
            cases.target - origin,
            level,
            profile,
            np.minimum(count, self.history.year),
            ratio(dispersion, level),
            ratio(recent, dispersion),
            ratio(discounted_mean(squares, expected, RECENT)[row, origin], dispersion),
            *(ratio(other[row, origin], level) for other in smoothed.levels),
            *self._latest(cases),
            *self._weekday(cases, level * profile),
            *self._year(cases),
            *self._calendar(cases),
        ]
        return Described(
            np.array(columns, dtype=np.float32).T, level * profile, dispersion * widening[row, origin]
        )

    def _latest(self, cases: Cases) -> Iterator[np.ndarray]:
        """The last periods' sales, and how long the product has not sold or not been seen."""
        row, origin, _ = cases
        level, now = self.smoothed.level[row, origin], np.arange(self.history.periods)
        adjusted = ratio(self.sales, self.smoothed.exposure)
        for lag in (1, 2):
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
        for weeks in (1, 3, 8):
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
        back = history.year * ((target - origin) // history.year + 1)
        for (sold, usual), rows in (((self.sales, self.smoothed.exposure), row), (self.shop, 0)):
            single, near = ratio(sold, usual), discounted_mean(sold, usual, 3 * history.cycle)
            level = discounted_mean(sold, usual, RECENT * history.cycle)
            before = [_at(level, rows, origin - back - years * history.year) for years in (0, 1)]
            then = [_at(single, rows, target - back - years * history.year) for years in (0, 1)]
            yield ratio(np.nansum(then, axis=0), np.nansum(np.where(np.isnan(then), 0, before), axis=0))
            yield ratio(_at(near, rows, np.minimum(target - back + 2 * history.cycle, origin)), before[0])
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
