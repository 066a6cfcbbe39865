"""The normal scores behind paths of demand, and the paths' weights.

A shop may want to run short once in a thousand deliveries, which a thousand equally likely paths cannot
show. So the paths' totals lie on a grid that is wider than the normal law, and weights make up for that.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
from scipy import special

PATHS = 1024
WIDENING = 1.4  # the totals then reach 4.6 standard deviations, and the paths count as 880 equal ones
MOST_PERIODS = 2100  # of a path: the longest lead time, and the longest time between orders

_TOTALS = WIDENING * special.ndtri((np.arange(PATHS) + 0.5) / PATHS)
_DENSITY_RATIOS = np.exp(((_TOTALS / WIDENING) ** 2 - _TOTALS**2) / 2)
WEIGHTS = _DENSITY_RATIOS / _DENSITY_RATIOS.sum()


def expected(values: np.ndarray) -> np.ndarray:
    """The mean over the paths, along the last axis. Unlike BLAS, it rounds alike on any number of cores."""
    return np.einsum("...p,p->...", values, WEIGHTS)


def quantile(values: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """For each row of paths, the least value that is not exceeded with at least that row's chance."""
    order, rows = values.argsort(axis=1, kind="stable"), np.arange(len(values))
    below = (WEIGHTS[order].cumsum(axis=1)[:, :-1] < chances[:, None]).sum(axis=1)
    return values[rows, order[rows, below]]


@cache
def sobol_points(count: int, dimensions: int) -> np.ndarray:
    """Points in the unit cube that are spread more evenly than random ones. So are the first 2ⁿ of them."""
    from scipy.stats import qmc  # slow to import

    return qmc.Sobol(dimensions, rng=0).random(count)


@cache
def some_paths(count: int) -> np.ndarray:
    """The numbers of so many paths, a power of two, that can stand for all."""
    return np.sort(sobol_points(PATHS, MOST_PERIODS + 2)[:, 0].argsort().argsort()[:count])


@cache
def _independent() -> np.ndarray:
    """Independent normal scores, by dimension and path."""
    points = sobol_points(PATHS, MOST_PERIODS + 2)
    ranks = points[points[:, 0].argsort(), 1:].argsort(axis=0).argsort(axis=0)
    return special.ndtri((ranks.T + 0.5) / PATHS)


@lru_cache(maxsize=64)
def scores(periods: int, summed: int, correlation: float) -> np.ndarray:
    """Scores by period and path, with one correlation. The total of the first `summed` lies on the grid."""
    shared, own = _independent()[0], _independent()[1 : periods + 1]
    drawn = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
    # The normal law of each score, given the total, is its regression on the total plus what is left.
    covariance = summed * correlation + (1 - correlation) * (np.arange(periods) < summed)
    variance = covariance[:summed].sum()
    return drawn + covariance[:, None] / variance * (variance**0.5 * _TOTALS - drawn[:summed].sum(axis=0))


def surprises(drawn: np.ndarray, correlation: float) -> np.ndarray:
    """The part of each period's score that the earlier ones do not foretell, scaled to a variance of 1."""
    earlier = np.arange(len(drawn))[:, None]
    slope = correlation / (1 + (earlier - 1) * correlation)
    return (drawn - slope * (drawn.cumsum(axis=0) - drawn)) / np.sqrt(1 - earlier * slope * correlation)
