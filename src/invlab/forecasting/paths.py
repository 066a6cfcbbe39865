"""The normal scores behind paths of demand, and the paths' weights.

A shop may want to run short once in a thousand deliveries, which a few hundred equally likely paths cannot
show. So the paths' totals lie on a grid that is wider than the normal law, and weights make up for that.
"""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
from scipy import special

PATHS = 256
WIDENING = 1.6  # the totals then reach 4.6 standard deviations, and the paths count as 200 equal ones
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
def _independent() -> np.ndarray:
    """Scores by dimension and path, from Sobol's points, which are spread more evenly than random ones."""
    from scipy.stats import qmc  # slow to import

    points = qmc.Sobol(MOST_PERIODS + 2, rng=0).random(PATHS)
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
