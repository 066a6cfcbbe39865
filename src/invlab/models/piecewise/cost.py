"""A period's cost H as the user gives it: polynomial pieces, or any vectorised function."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from invlab.core.batch import Batch, Source
from invlab.demand import law_of
from invlab.models.kodama.stock import FEW_DEMANDS, NextStock, drawn_down
from invlab.numerics.dynamic.problem import LATTICE_JUMP_WIDTH, Lattice, Problem

SCANNED = 40  # mean demands on either side of zero, in which a function is read closely
MOST_TURNS = 200  # of a function, that go into the first grid
FARTHEST = 1e6  # mean demands, out to which a function is read at all
ROUNDING = 1e-12  # a smaller relative change of a cost is no turn and no jump
_FINGERPRINT = np.concatenate([[0], *(sign * np.geomspace(1e-6, 1e12, 2000) for sign in (1, -1))])


class Shape(NamedTuple):
    function: Callable[[np.ndarray], np.ndarray]
    turns: np.ndarray
    probes: np.ndarray
    jumps: np.ndarray
    far_slope: float


def _call(function: Callable[..., Any], levels: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.array(np.broadcast_to(np.asarray(function(levels.copy()), dtype=float), levels.shape))


def wrap(function: Any) -> Source:
    """A function is known by its values, so that two closures of the same code get different ids."""
    if not callable(function):
        raise TypeError
    try:
        values = _call(function, _FINGERPRINT)
    except Exception as error:
        raise ValueError(f"period_cost must take an array of levels and give their costs: {error}") from error
    return Source(
        getattr(function, "__name__", "function"), hashlib.sha256(values.data).hexdigest(), function
    )


def _of_pieces(breakpoints: np.ndarray, pieces: tuple[tuple[float, ...], ...], slopes: list[float]) -> Shape:
    table = np.zeros((max(3, *map(len, pieces)), len(pieces)))
    for column, piece in enumerate(pieces):
        table[: len(piece), column] = piece

    def function(levels: np.ndarray) -> np.ndarray:
        return polynomial.polyval(
            levels, table[:, np.searchsorted(breakpoints, levels, side="right")], tensor=False
        )

    turns, ends = [breakpoints], np.concatenate([[-np.inf], breakpoints, [np.inf]])
    for coefficients, low, high in zip(table.T, ends[:-1], ends[1:], strict=True):
        slope = polynomial.polyder(coefficients)
        for curve in (*(polynomial.polysub(slope, [s]) for s in slopes), polynomial.polyder(slope)):
            roots = polynomial.polyroots(polynomial.polytrim(curve)).real
            turns.append(roots[(roots >= low) & (roots < high)])
    points = np.unique(np.concatenate(turns))
    between = points[:-1, None] + np.diff(points)[:, None] * np.linspace(0, 1, 9)
    last = polynomial.polytrim(table[:, -1])
    far_slope = np.copysign(np.inf, last[-1]) if len(last) > 2 else table[1, -1]
    return Shape(function, points, np.append(points, between), breakpoints, float(far_slope))


def _of_function(given: Callable[..., Any], scale: float, slopes: list[float]) -> Shape:
    def function(levels: np.ndarray) -> np.ndarray:
        return _call(given, levels)

    far = scale * np.geomspace(SCANNED, FARTHEST, 2000)[1:]
    levels = np.concatenate([-far[::-1], scale * np.linspace(-SCANNED, SCANNED, 32_001), far])
    costs = function(levels)
    levels, costs = levels[np.isfinite(costs)], costs[np.isfinite(costs)]
    if len(levels) < 3:
        raise ValueError("period_cost is not finite anywhere")
    rises, noise = np.diff(costs), ROUNDING * np.abs(costs[1:])
    turns = [np.flatnonzero(np.diff(rises - s * np.diff(levels) < -noise)) + 1 for s in slopes]
    found = np.unique(np.concatenate(turns))
    found = found[np.argsort(np.abs(levels[found]))[:MOST_TURNS]]
    points = levels[np.concatenate([found - 1, found, found + 1])]
    return Shape(function, points, levels, np.empty(0), float(rises[-1] / (levels[-1] - levels[-2])))


def _lattice(
    stock: NextStock, shape: Shape, pieces: tuple[tuple[float, ...], ...], scale: float
) -> Lattice | None:
    """The best level may lie on a breakpoint, or just below one at which the cost jumps up."""
    below = shape.jumps - LATTICE_JUMP_WIDTH * scale
    at_jump, before, earlier = map(shape.function, (shape.jumps, below, 2 * below - shape.jumps))
    jumps_up = at_jump - before > 10 * np.abs(before - earlier) + ROUNDING * (
        np.abs(at_jump) + np.abs(before)
    )
    is_linear = not any(any(piece[2:]) for piece in pieces)
    return stock.lattice(is_linear, np.append(shape.jumps, below[jumps_up | (not is_linear)]))


def problem(scenario: Batch) -> Problem:
    """The scenario as a dynamic program."""
    stock = NextStock(law_of(scenario)[0], drawn_down)
    settings = stock.settings(scenario)
    scale, demands = settings["scale"], stock.demands(dense=False)
    # A level can be best where the slope of H matches what a unit is worth in the next period.
    worths = (0, settings["unit_cost"], settings["salvage_value"], settings["final_backlog_cost"])
    slopes = sorted({settings["discount"] * worth for worth in worths})
    if (given := scenario.first("period_cost")) is not None:
        shape = _of_function(given.value, scale, slopes)
    else:
        shape = _of_pieces(np.array(scenario.first("breakpoints")), scenario.first("pieces"), slopes)
    near = np.abs(shape.function(np.append(shape.turns[shape.turns > 0], [scale / 2, scale])))
    near = near[np.isfinite(near)] if np.isfinite(near).any() else np.zeros(1)
    size, least = float(np.median(near)), near.min()
    return Problem(
        **settings,
        period_cost=shape.function,
        cost_scale=float(least + max(map(abs, worths[:3])) * scale) or min(size, scale) or 1.0,
        steepest=float(size + settings["fixed_cost"]) / scale + max(map(abs, worths)) or 1.0,
        lattice=None if given is not None else _lattice(stock, shape, scenario.first("pieces"), scale),
        kinks=np.empty(0),
        drop=stock.largest,
        features=np.append(shape.turns, demands),
        probes=np.append(shape.probes, stock.demands(dense=True)),
        jumps=shape.jumps,
        falls=stock.law.likeliest(FEW_DEMANDS),
        monotone_from=0.0,
        highest_next=0.0,
        far_slope=shape.far_slope,
        far_carry=1.0,
        infimum_unattained=given is not None or not stock.law.bounded,
    )
