"""Roots of many functions at once.

`scipy.optimize.elementwise` does this job too, but importing it takes longer than most solves do.
"""

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes points and, for each, the number of the problem that it belongs to."""

TOLERANCE = 1e-13  # relative, and as fine as the rounding in a slope allows
MOST_STEPS = 200  # bisection alone gains 60 digits in as many
NEAR_ZERO = 1e-9  # of the bracket: the size that a root at zero is given, since it has none of its own


def find_root(
    function: Function,
    low: np.ndarray,
    high: np.ndarray,
    at_low: np.ndarray | None = None,
    at_high: np.ndarray | None = None,
    tolerance: float = TOLERANCE,
) -> np.ndarray:
    """For each problem, a point from `low` to `high` where the function turns from negative to not negative.

    That is `low` if it is not negative there, and `high` if it is still negative there: so given the slope
    of a convex function, this is its first minimum. The function may jump. `tolerance` is relative to the
    root. Chandrupatla's method; each problem stops by itself, so none depends on its neighbours.
    """
    everyone = np.arange(len(low))
    at_low = function(low, everyone) if at_low is None else at_low
    at_high = function(high, everyone) if at_high is None else at_high
    root = np.where(at_low >= 0, low, np.where(at_high < 0, high, np.nan))
    rows = np.flatnonzero((at_low < 0) & (at_high >= 0))
    new, at_new, far, at_far = low[rows], at_low[rows], high[rows], at_high[rows]
    floor = NEAR_ZERO * tolerance * np.abs(far - new)
    step = np.full(len(rows), 0.5)
    with np.errstate(all="ignore"):
        for _ in range(MOST_STEPS):
            if not len(rows):
                break
            point = new + step * (far - new)
            value = function(point, rows)
            same = (value < 0) == (at_new < 0)
            old, at_old = np.where(same, new, far), np.where(same, at_new, at_far)
            far, at_far = np.where(same, far, new), np.where(same, at_far, at_new)
            new, at_new = point, value
            least = (tolerance * np.abs(new) + floor) / np.abs(far - new)
            done = (least >= 0.5) | np.isnan(value)
            # Inverse quadratic interpolation where it is monotone, and bisection elsewhere.
            xi, phi = (new - far) / (old - far), (at_new - at_far) / (at_old - at_far)
            guess = at_new / (at_far - at_new) * at_old / (at_far - at_old)
            guess += (old - new) / (far - new) * at_new / (at_old - at_new) * at_far / (at_old - at_far)
            smooth = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi) & np.isfinite(guess)
            step = np.clip(np.where(smooth, guess, 0.5), least, 1 - least)
            if done.any():
                root[rows[done]] = np.where(np.isnan(value), np.nan, np.where(value < 0, far, new))[done]
                rows, new, at_new, far, at_far, floor, step = (
                    array[~done] for array in (rows, new, at_new, far, at_far, floor, step)
                )
    return root
