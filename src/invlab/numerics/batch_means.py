"""The standard error of the mean of a time series, whose neighbouring values may be correlated."""

from __future__ import annotations

import math

import numpy as np


def standard_error(values: np.ndarray, cycle: int = 1) -> np.ndarray:
    """By batch means along the last axis, and NaN if there are fewer than two values.

    Of n values, a batch has about √n, in whole cycles where two such batches fit. The last are used.
    """
    size = values.shape[-1]
    if size < 2:
        return np.full(values.shape[:-1], np.nan)
    length = math.isqrt(size)
    if size >= 2 * cycle:
        length = cycle * max(round(length / cycle), 1)
    means = values[..., size % length :].reshape(*values.shape[:-1], -1, length).mean(axis=-1)
    return means.std(axis=-1, ddof=1) * math.sqrt(length / size)
