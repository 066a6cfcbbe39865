"""The minima of many functions of two variables at once, from their values alone."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

MEMORY = 4  # steps, over which the zigzag shows the direction of a valley
ROUNDING = 1e-14  # a smaller relative gain is no reason to move
_AROUND = np.array([(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1) if x or y], dtype=float)


def promising_dips(values: np.ndarray, lowest: np.ndarray) -> tuple[np.ndarray, ...]:
    """The dips of grids, as (problem, row, column), near which a function could sink to `lowest`.

    Where a function is convex, it lies no further below a node than the steeper neighbour along each axis
    lies above. NaN marks a node that does not count. Of equal neighbours the last one is the dip.
    """
    padded = np.pad(values, [(0, 0), (1, 1), (1, 1)], constant_values=np.nan)
    is_dip, depth = np.isfinite(values), np.zeros(values.shape)
    for before, after in (
        (padded[:, :-2, 1:-1], padded[:, 2:, 1:-1]),
        (padded[:, 1:-1, :-2], padded[:, 1:-1, 2:]),
    ):
        is_dip &= ~(before < values) & ~(after <= values)
        depth += np.fmax(np.fmax(before, after) - values, 0)
    return np.nonzero(is_dip & (values - depth <= lowest[:, None, None]))


class Descent(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    is_settled: np.ndarray  # false where the steps ran out first

    def take(self, problems: np.ndarray) -> "Descent":
        return Descent(self.points[problems], self.values[problems], self.is_settled[problems])


def descend(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    start: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    step: float,
    finest: float,
    most_steps: int,
) -> Descent:
    """Each problem's nearest minimum in a box of the plane, and its value, by a pattern search.

    `function` takes points in an array of (problem, point, 2), and the problems' numbers. It may have kinks
    along the axes, and may move points in place onto a curved edge. A step shrinks where no neighbour is
    lower, and grows again from the third move in a row. One more point leaps on in the direction of the last
    few moves, as in Hooke and Jeeves's method, so that a narrow valley is not crept along.
    """
    points, rows = np.clip(start, low, high), np.arange(len(start))
    values = function(points[:, None], rows)[:, 0]
    steps, moves_in_a_row = np.full(len(rows), step), np.zeros(len(rows))
    earlier = deque([points.copy()], maxlen=MEMORY)
    for _ in range(most_steps):
        if not len(rows):
            break
        around = points[rows, None] + steps[rows, None, None] * _AROUND
        leap = points[rows] + 2 * (points[rows] - earlier[0][rows])
        earlier.append(points.copy())
        around = np.clip(np.hstack([around, leap[:, None]]), low[rows, None], high[rows, None])
        found = function(around, rows)
        best = np.arange(len(rows)), found.argmin(axis=1)
        better = found[best] < values[rows] - ROUNDING * np.abs(values[rows])
        points[rows[better]], values[rows[better]] = around[best][better], found[best][better]
        moves_in_a_row[rows] = np.where(better, moves_in_a_row[rows] + 1, 0)
        steps[rows] *= np.where(better, np.where(moves_in_a_row[rows] > 2, 2, 1), 0.25)
        rows = rows[steps[rows] >= finest]
    return Descent(points, values, steps < finest)
