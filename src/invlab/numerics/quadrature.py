"""Gauss-Legendre rules on panels."""

from functools import cache

import numpy as np


@cache
def _rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    points, weights = np.polynomial.legendre.leggauss(order)
    return (points + 1) / 2, weights / 2


def gauss(low: np.ndarray, high: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights from each `low` to its `high`, along a new last axis."""
    points, weights = _rule(order)
    width = (high - low)[..., None]
    return low[..., None] + width * points, width * weights
