"""Exponential smoothing of many series at once: the first forecast, which the trees then correct.

Column t of every result is made from the periods before t alone. Each mean is a ratio of two discounted
sums, so a period that is not seen simply adds to neither.
"""

from __future__ import annotations

import math

import numpy as np

MEMORIES = (2, 5, 14, 40, 120, math.inf)  # of the levels, in periods; the last weighs all history alike
TREND_MEMORIES = (14, 40)  # of the levels that also have a trend, by Brown's double smoothing
SCORE_MEMORY = 200  # periods over which the levels' errors are compared
SCORE_TRUST = 0.25  # half of what the normal likelihood would give, since errors have heavy tails
PROFILE_MEMORY = 26  # weeks
LEAST_SHARE = 0.02  # of a series' mean: no forecast that is divided by is smaller


def discounted_sum(values: np.ndarray, memory: float, axis: int = 1) -> np.ndarray:
    """The sums of all earlier values, which fade by 1/memory a step. There is one more sum than values."""
    from scipy.signal import lfilter  # slow to import, and the model's declaration has no need of it

    padding = [(int(one == axis), 0) for one in range(values.ndim)]
    return lfilter([1.0], [1.0, 1 / memory - 1], np.pad(values, padding), axis=axis)


def ratio(above: np.ndarray, below: np.ndarray, otherwise: float = np.nan) -> np.ndarray:
    shape = np.broadcast_shapes(above.shape, below.shape)
    return np.divide(above, below, out=np.full(shape, float(otherwise)), where=below > 0)


def discounted_mean(values: np.ndarray, weights: np.ndarray, memory: float) -> np.ndarray:
    """The discounted sum of the values over that of the weights."""
    return ratio(discounted_sum(values, memory), discounted_sum(weights, memory))


def by_cycle(values: np.ndarray, cycle: int, memory: float) -> np.ndarray:
    """Discounted sums for each weekday apart, with a column for each period up to a week past the values."""
    weeks = np.pad(values, ((0, 0), (0, -values.shape[1] % cycle))).reshape(len(values), -1, cycle)
    return discounted_sum(weeks, memory).reshape(len(values), -1)[:, : values.shape[1] + cycle]


def week_mean(values: np.ndarray, cycle: int) -> np.ndarray:
    """The mean of each `cycle` columns in a row."""
    size = values.shape[1] - cycle + 1
    return np.mean([values[:, day : day + size] for day in range(cycle)], axis=0)


class Smoothed:
    """The level and the weekly profile of each series, as they were known at the start of each period.

    Args:
        sales: 0 where they are not seen.
        seen: 1 where the sales show the demand, and 0 elsewhere.
        cycle: 7 for days, and otherwise 1.
    """

    def __init__(self, sales: np.ndarray, seen: np.ndarray, cycle: int) -> None:
        self.cycle, periods = cycle, sales.shape[1]
        self.count = discounted_sum(seen, math.inf)
        self.overall = ratio(discounted_sum(sales, math.inf), self.count, 0)
        self._fit_profile(sales, seen)
        now = np.arange(periods)
        self.exposure = seen * self.profile(slice(None), now, now)
        self.levels = [np.nan_to_num(discounted_mean(sales, self.exposure, memory)) for memory in MEMORIES]
        for memory in TREND_MEMORIES:
            level = self.levels[MEMORIES.index(memory)]
            twice = np.nan_to_num(discounted_mean(level[:, 1:] * self.exposure, self.exposure, memory))
            self.levels.append(np.maximum(2 * level - twice, level / 2))
        self.level = np.maximum(self._blend(sales, seen), LEAST_SHARE * self.overall)
        self.expected = self.level[:, :-1] * self.exposure  # one period ahead, and 0 where not seen

    def _fit_profile(self, sales: np.ndarray, seen: np.ndarray) -> None:
        """Each weekday's mean, and how far the differences between them are more than noise."""
        cycle = self.cycle
        if cycle == 1:
            return
        count, total, squares = (by_cycle(v, cycle, PROFILE_MEMORY) for v in (seen, sales, sales**2))
        self.day_mean, is_known = ratio(total, count), (count > 0).astype(float)
        means, share_known = np.nan_to_num(self.day_mean), week_mean(is_known, cycle)
        self.all_days = ratio(week_mean(means, cycle), share_known, 0)
        between = ratio(week_mean(means**2, cycle), share_known, 0) - self.all_days**2
        within = ratio(week_mean(squares - total * means, cycle), week_mean(np.maximum(count - 1, 0), cycle))
        noise = ratio(within * share_known, week_mean(count, cycle))
        self.trust = np.nan_to_num(np.clip(1 - ratio(noise, between), 0, 1))  # James and Stein's shrinkage

    def profile(self, rows: np.ndarray | slice, origin: np.ndarray, target: np.ndarray) -> np.ndarray:
        """The target's weekday as a multiple of the mean day, as known at the origin."""
        if self.cycle == 1:
            return np.ones(self.count[rows, origin].shape)
        own = ratio(self.day_mean[rows, origin + (target - origin) % self.cycle], self.all_days[rows, origin])
        return np.maximum(1 + self.trust[rows, origin] * np.nan_to_num(own - 1), LEAST_SHARE)

    def _blend(self, sales: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """The levels, weighted by how well each has forecast this series: steady ones get a long memory."""
        errors = [
            discounted_sum((sales - level[:, :-1] * self.exposure) ** 2, SCORE_MEMORY)
            for level in self.levels
        ]
        least, evidence = np.minimum.reduce(errors), SCORE_TRUST * discounted_sum(seen, SCORE_MEMORY)
        weights = [ratio(least, error, 1) ** evidence for error in errors]
        return np.average(self.levels, axis=0, weights=weights)
