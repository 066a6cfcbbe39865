"""The global minimum of many functions of one variable at once."""

from collections.abc import Callable

import numpy as np

from invlab.numerics.roots import TOLERANCE, find_root

Curve = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Takes points and their problems' numbers, which broadcast together. Gives values and slopes."""

DIFFERENCE_STEP = 3e-8  # about the square root of a float's precision, at which a slope is most exact
LEAST_SPAN = 1e-200  # keeps a difference quotient finite where all the nodes are one point


def lowest_of_each(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each distinct row number in rising order, the position of its lowest value; the first of equals."""
    order = np.lexsort((values, rows))
    return order[np.diff(rows[order], prepend=-1) != 0]


def minimise(curve: Curve, nodes: np.ndarray, tolerance: float = TOLERANCE) -> tuple[np.ndarray, np.ndarray]:
    """Each problem's lowest point and value, from the first to the last of its rising row of `nodes`.

    Every cell in which the slope turns upwards is searched for the root of the slope. So is a cell whose
    values and slopes imply a dip although the slope has one sign at both ends.
    """
    everyone = np.arange(len(nodes))
    values, slopes = curve(nodes, everyone[:, None])
    values = np.where(np.isnan(values), np.inf, values)
    rows, cells = np.nonzero((slopes[:, :-1] < 0) & (slopes[:, 1:] >= 0))
    brackets = (
        rows,
        nodes[rows, cells],
        nodes[rows, cells + 1],
        slopes[rows, cells],
        slopes[rows, cells + 1],
    )
    hidden = _hidden_dips(curve, nodes, values, slopes)
    rows, low, high, at_low, at_high = (np.concatenate(pair) for pair in zip(brackets, hidden, strict=True))
    best = values.argmin(axis=1)
    points, lowest = nodes[everyone, best], values[everyone, best]
    if not len(rows):
        return points, lowest
    dips = find_root(lambda x, i: curve(x, rows[i])[1], low, high, at_low, at_high, tolerance)
    points, lowest = np.concatenate([points, dips]), np.concatenate([lowest, curve(dips, rows)[0]])
    winners = lowest_of_each(np.concatenate([everyone, rows]), lowest)
    return points[winners], lowest[winners]


def minimise_values(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray], nodes: np.ndarray, step: float = DIFFERENCE_STEP
) -> np.ndarray:
    """The lowest points as in `minimise`, for a function whose slope is not known and may jump.

    Slopes are differences over `step` times the span of the nodes, which also bounds the error at a kink.
    """
    widths = step * np.maximum(nodes[:, -1] - nodes[:, 0], LEAST_SPAN)

    def curve(points: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        here, beside = function(np.stack([points, points + widths[rows]]), rows)
        return here, (beside - here) / widths[rows]

    return minimise(curve, nodes, step)[0]


def _hidden_dips(
    curve: Curve, nodes: np.ndarray, values: np.ndarray, slopes: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Brackets inside cells where the cubic through the ends has a slope that nears or crosses zero."""
    width, left, right = np.diff(nodes), slopes[:, :-1], slopes[:, 1:]
    with np.errstate(all="ignore"):
        bulge = 6 * np.diff(values) / width - 3 * (left + right)  # slope = the chord + bulge·t(1 − t)
        turn = 0.5 + (right - left) / (2 * bulge)
        peak = left + (right - left) * turn + bulge * turn * (1 - turn)
        nears_zero = peak * np.sign(left) < 0.5 * np.minimum(np.abs(left), np.abs(right))
        rows, cells = np.nonzero((left * right > 0) & (turn > 0) & (turn < 1) & nears_zero)
    low, high, left, right = nodes[rows, cells], nodes[rows, cells + 1], left[rows, cells], right[rows, cells]
    probe = low + turn[rows, cells] * (high - low)
    slope = curve(probe, rows)[1] if len(rows) else probe
    falling, crossed = left < 0, slope * left < 0
    ends = np.where(falling, [low, probe, left, slope], [probe, high, slope, right])
    return rows[crossed], *ends[:, crossed]
