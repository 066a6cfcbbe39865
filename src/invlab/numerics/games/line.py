"""A player's best choice in its whole range, found from the values of its cost alone.

A user's cost may have kinks, jumps and several dips, and may not exist outside the range. So the range is
scanned, each dip is narrowed down by halving, and slopes serve only for the last digits of a smooth minimum.
Points are shares of the range here, from 0 to 1.
"""

from typing import NamedTuple

import numpy as np

from invlab.numerics.roots import Function

MOST_DIPS = 8  # of one problem; those that are lowest in the scan are followed
FINEST = 1e-12  # halving ends at this step
ROUNDING = 8 * np.finfo(float).eps  # of a cost's size
STENCIL = np.arange(-2, 3)
STENCIL_STEPS = 10.0 ** -np.arange(2, 7)  # a wide one suits a noisy cost, and a narrow one a sharp bend
NOISE_STEP = 1e-9  # over so short a step, a smooth cost bends only by its noise
MOST_NOISE = 1e-7  # of the cost's spread; anything more is a jump


class Lowest(NamedTuple):
    point: np.ndarray
    value: np.ndarray
    spread: np.ndarray  # by how much a typical point of the range costs more; a scale for tolerances


def lowest_points(function: Function, problems: int, nodes: int, finest: float = FINEST) -> Lowest:
    """Each problem's lowest point from 0 to 1, after a scan of so many nodes. Of equal ones, the first."""
    everyone, grid = np.arange(problems), np.linspace(0, 1, nodes)
    scanned = _values(function, np.broadcast_to(grid, (problems, nodes)), everyone)
    beside = np.pad(scanned, ((0, 0), (1, 1)), constant_values=np.inf)
    dips = np.where((scanned < beside[:, :-2]) & (scanned <= beside[:, 2:]), scanned, np.inf)
    ranked = np.argsort(dips, axis=1, kind="stable")[:, :MOST_DIPS]
    rows, ranks = np.nonzero(np.isfinite(np.take_along_axis(dips, ranked, axis=1)))
    cells = rows, ranked[rows, ranks]
    points, values = np.zeros(ranked.shape), np.full(ranked.shape, np.inf)
    points[rows, ranks], values[rows, ranks] = _halve(
        function, grid[cells[1]], scanned[cells], rows, grid[1], finest
    )
    best = everyone, values.argmin(axis=1)
    finite = np.isfinite(scanned).sum(axis=1)
    median = np.sort(scanned, axis=1)[everyone, finite // 2]
    with np.errstate(all="ignore"):  # a cost may be infinite
        spread = np.where(finite > 0, median - values[best], 0)
        return _polish(function, Lowest(points[best], values[best], spread))


def _values(function: Function, points: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The function at a row of points for each of these problems."""
    return function(points.ravel(), np.repeat(rows, points.shape[1])).reshape(points.shape)


def _halve(
    function: Function, points: np.ndarray, values: np.ndarray, rows: np.ndarray, step: float, finest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Move each point to the lower of its two neighbours, if that gains, at ever shorter steps."""
    each = np.arange(len(rows))
    while step > finest and len(rows):
        step /= 2
        around = np.clip(points[:, None] + [-step, step], 0, 1)
        found = _values(function, around, rows)
        lower = each, found.argmin(axis=1)
        points = np.where(found[lower] < values, around[lower], points)
        values = np.minimum(found[lower], values)
    return points, values


def _polish(function: Function, lowest: Lowest) -> Lowest:
    """One step of Newton's method, where it costs no more than noise.

    Comparing values leaves half the digits of a smooth minimum open. A leader's cost would inherit that
    error from its followers, and lose half of the rest.
    """
    point, value, spread = lowest
    everyone, steps = np.arange(len(point)), np.append(STENCIL_STEPS, NOISE_STEP)
    around = point[:, None, None] + steps[:, None] * STENCIL
    rises = np.zeros(around.shape)
    outer = np.clip(around[:, :, STENCIL != 0], 0, 1)
    rises[:, :, STENCIL != 0] = _values(function, outer.reshape(len(point), -1), everyone).reshape(
        outer.shape
    )
    rises[:, :, STENCIL != 0] -= value[:, None, None]
    slope, bend = rises @ [1, -8, 0, 8, -1], rises @ [-1, 16, -30, 16, -1]  # both of the fourth order
    usable = (bend > 0) & np.isfinite(bend) & (around[:, :, 0] >= 0) & (around[:, :, -1] <= 1)
    moves = np.where(usable, -steps * slope / bend, np.nan)[:, :-1]
    # The step to trust is the one that agrees best with the next shorter one.
    trusted = np.nan_to_num(np.abs(np.diff(moves)), nan=np.inf).argmin(axis=1)
    polished = np.clip(point + np.nan_to_num(moves[everyone, trusted]), 0, 1)
    noise = np.fmin(np.abs(rises[:, -1] @ [1, -4, 6, -4, 1]), MOST_NOISE * spread)
    at_polished = function(polished, everyone)
    kept = at_polished <= value + noise + ROUNDING * (np.abs(value) + spread)
    return Lowest(np.where(kept, polished, point), np.where(kept, at_polished, value), spread)
