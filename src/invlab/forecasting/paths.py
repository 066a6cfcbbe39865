"""The normal scores behind paths of demand, and the paths' weights.

A shop may want to run short once in a thousand deliveries, which a few hundred equally likely paths cannot
show. So the paths' totals lie on a grid that is wider than the normal law, and weights make up for that.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
from scipy import special

PATHS = 256  # unless a caller asks for another power of two
WIDENING = 1.6  # the totals then reach 4.6 standard deviations, and the paths count as 200 equal ones
MOST_PERIODS = 2100  # of a path: the longest lead time, and the longest time between orders


def _totals(paths: int) -> np.ndarray:
    return WIDENING * special.ndtri((np.arange(paths) + 0.5) / paths)


@cache
def weights(paths: int) -> np.ndarray:
    """The chance of each of so many paths."""
    density_ratios = np.exp(((_totals(paths) / WIDENING) ** 2 - _totals(paths) ** 2) / 2)
    return density_ratios / density_ratios.sum()


def expected(values: np.ndarray) -> np.ndarray:
    """The mean over the paths, along the last axis. Unlike BLAS, it rounds alike on any number of cores."""
    return np.einsum("...p,p->...", values, weights(values.shape[-1]))


def standard_error(values: np.ndarray) -> np.ndarray:
    """Of `expected`, if the paths were drawn at random. They are spread more evenly, so it errs high."""
    deviations = (values - expected(values)[..., None]) * weights(values.shape[-1])
    return np.sqrt((deviations**2).sum(axis=-1))


def quantile(values: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """For each row of paths, the least value that is not exceeded with at least that row's chance."""
    order, rows = values.argsort(axis=1, kind="stable"), np.arange(len(values))
    below = (weights(values.shape[1])[order].cumsum(axis=1)[:, :-1] < chances[:, None]).sum(axis=1)
    return values[rows, order[rows, below]]


@cache
def sobol_points(count: int, dimensions: int) -> np.ndarray:
    """Points in the unit cube that are spread more evenly than random ones."""
    from scipy.stats import qmc  # slow to import

    return qmc.Sobol(dimensions, rng=0).random(count)


@cache
def _independent(paths: int) -> np.ndarray:
    """Independent normal scores, by dimension and path."""
    points = sobol_points(paths, MOST_PERIODS + 2)
    ranks = points[points[:, 0].argsort(), 1:].argsort(axis=0).argsort(axis=0)
    return special.ndtri((ranks.T + 0.5) / paths)


@lru_cache(maxsize=256)
def scores(periods: int, summed: int, correlation: float, paths: int = PATHS) -> np.ndarray:
    """Scores by period and path, with one correlation. The total of the first `summed` lies on the grid."""
    shared, own = _independent(paths)[0], _independent(paths)[1 : periods + 1]
    drawn = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
    # The normal law of each score, given the total, is its regression on the total plus what is left.
    covariance = summed * correlation + (1 - correlation) * (np.arange(periods) < summed)
    variance = covariance[:summed].sum()
    shift = variance**0.5 * _totals(paths) - drawn[:summed].sum(axis=0)
    return drawn + covariance[:, None] / variance * shift


def surprises(drawn: np.ndarray, correlation: float) -> np.ndarray:
    """The part of each period's score that the earlier ones do not foretell, scaled to a variance of 1."""
    earlier = np.arange(len(drawn))[:, None]
    slope = correlation / (1 + (earlier - 1) * correlation)
    return (drawn - slope * (drawn.cumsum(axis=0) - drawn)) / np.sqrt(1 - earlier * slope * correlation)
