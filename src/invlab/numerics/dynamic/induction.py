"""Optimal and given policies for Kodama's equation, which `bellman.py` states.

H need not be convex or even continuous. Where the myopic levels are optimal, they are the answer. Demand in
whole steps is solved on those steps. Any other problem, or one with too many steps, gets an adaptive grid.
"""

from dataclasses import replace

import numpy as np

from invlab.numerics.dynamic import adaptive, base_stock, domain, lattice
from invlab.numerics.dynamic.bands import read_bands
from invlab.numerics.dynamic.cells import merge, vertex
from invlab.numerics.dynamic.problem import JUMP_WIDTH, Bands, PricedBands, Problem
from invlab.numerics.dynamic.refinement import SLIGHT, rounding_error

MYOPIC_SHARPNESS = 100 * adaptive.SHARPNESS
POLISH = (0.1, 3e-3, 1e-4)  # in spreads of demand: the widths of the parabolas that sharpen a myopic level
_NEARBY = np.geomspace(1e-8, 1, 25)  # in spreads of demand: where a cost is tried for flatness
CURVED = 1e-5  # in spreads of demand: a cost that is flat for less than this is only rounded at its bottom
SHARPER = 100  # a parabola's bottom is so many times more exact than the costs that it was fitted to can tell
NEAR_KINK = 0.1  # in spreads of demand


def optimise(problem: Problem, sharpness: float = adaptive.SHARPNESS) -> PricedBands:
    """The optimal bands and their cost. Raises NoOptimum."""
    slopes = domain.far_slopes(problem)
    if slopes.all() and (found := base_stock.solve(problem)) is not None:
        return _priced(problem, *found[:2], 0, found[2])
    turn, likely = domain.survey(problem)
    if (whole := lattice.solve(problem, None, turn)) is not None:
        domain.refuse_unattained(problem, whole.levels, whole.level_costs[slopes == 0])
        bands = read_bands(problem, whole.levels, whole.level_costs, whole.splittable)
        error = whole.error + _left_of_jumps(problem, bands)
        return _priced(problem, whole.cost, error, len(whole.levels), bands)
    real = problem.without_lattice()
    nodes = merge(domain.first_grid(real, turn, None), likely, real.least_cell)
    grid = adaptive.solve(real, None, turn, nodes, sharpness)
    domain.refuse_unattained(real, grid.nodes, grid.level_costs[slopes == 0])
    bands = read_bands(real, grid.nodes, grid.level_costs, grid.splittable)
    error = grid.error + _left_of_jumps(real, bands)
    return _priced(problem, grid.cost, error, len(grid.nodes), _in_whole_steps(problem, bands))


def follow(problem: Problem, bands: Bands) -> PricedBands:
    """The cost of following one period's bands in every period."""
    real = problem.without_lattice()
    grid = lattice.solve(problem, bands, 0.0) or adaptive.solve(
        real, bands, 0.0, domain.first_grid(real, 0.0, bands), adaptive.SHARPNESS
    )
    return _priced(problem, grid.cost, grid.error, len(grid.nodes), bands.repeated(problem.periods))


def myopic(problem: Problem) -> PricedBands:
    """The bands that minimise K·[z > x] + H(z) − α·c·E[next stock], and the cost of following them.

    They are not optimal, so that cost is sensitive to their levels. These are made far sharper than usual,
    and what rounding still leaves open about them counts as error.
    """
    far_slope = problem.far_slope - problem.discount * problem.unit_cost * problem.far_carry
    alone = replace(problem, periods=1, discount=0.0, period_cost=problem.myopic_cost, far_slope=far_slope)
    bands = optimise(replace(alone, features=problem.probes, initial_stock=0.0), MYOPIC_SHARPNESS).bands
    uncertainty = np.zeros(len(bands.level))
    if len(bands.level) and not (problem.lattice is not None and problem.lattice.is_linear):
        levels, uncertainty = _polished(problem, bands.level)
        bands = _with_levels(bands, levels)
    priced = follow(problem, bands)
    # A level that is off by one unit costs at most about one unit's price in each period.
    error = uncertainty.max(initial=0) * problem.payments / problem.scale
    if error > SLIGHT * problem.tolerance * abs(priced.cost):
        other = follow(problem, _with_levels(bands, bands.level + uncertainty))
        error = min(error, abs(other.cost - priced.cost) + other.error + priced.error)
    return priced._replace(error=priced.error + error + _left_of_jumps(problem, priced.bands))


def _polished(problem: Problem, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sharper myopic levels, and how far each may still be from the true one."""
    lowest = 0 if problem.clear_backlog else -np.inf

    def costs_at(near: np.ndarray) -> np.ndarray:
        return problem.myopic_cost(np.maximum(near, lowest).ravel()).reshape(near.shape)

    for step in POLISH:
        near = np.maximum(levels[:, None] + step * problem.spread * np.arange(-1, 2), lowest)
        costs = costs_at(near)
        # A level may sit on a kink, so the bottom of a parabola is taken only if it costs no more.
        bottom, here = vertex(near, costs), costs[:, 1]
        levels = np.where(costs_at(bottom) <= here + problem.noise(here) / SHARPER, bottom, levels)
    costs = costs_at(levels)
    noise = problem.noise(costs, levels)
    is_as_good = costs_at(levels[:, None] - problem.spread * _NEARBY) <= (costs + noise)[:, None]
    # The flat part ends at the first level that costs more. Whatever is cheaper beyond it is another dip.
    is_flat = np.logical_and.accumulate(is_as_good, axis=1) & (levels > lowest)[:, None]
    flat = problem.spread * np.where(is_flat, _NEARBY, 0).max(axis=1)
    # The flat part was only tried on one side, at distances that about double, so it may be thrice as wide.
    uncertainty = np.where(flat < CURVED * problem.spread, flat / SHARPER, 3 * flat)
    for kink in problem.kinks[::-1]:  # a cost that flattens out does so where shortages end
        at_kink, beyond = costs_at(np.array([kink, kink + problem.spread]))
        ends = np.abs(kink - levels) < NEAR_KINK * problem.spread
        ends &= (at_kink <= costs + noise) & (beyond <= costs + domain.FLAT * noise)
        levels, uncertainty = np.where(ends, kink, levels), np.where(ends, 0, uncertainty)
    return levels, uncertainty


def _left_of_jumps(problem: Problem, bands: Bands) -> float:
    """What the levels that stop just short of a jump could still gain by coming closer to it, doubled."""
    gaps = problem.jumps - bands.level[:, None]
    gaps = np.where(gaps > 0, gaps, np.inf).min(axis=1, initial=np.inf)
    if not (short := gaps < 2 * JUMP_WIDTH * problem.scale).any():
        return 0.0
    here, before = (problem.period_cost(bands.level[short] - gap) for gap in (0, gaps[short]))
    return 2 * float(np.abs(here - before) @ problem.discount ** bands.period[short])


def _with_levels(bands: Bands, levels: np.ndarray) -> Bands:
    highs = np.where(bands.high == bands.level, levels, np.minimum(bands.high, levels))
    return bands._replace(high=highs, level=levels)


def _in_whole_steps(problem: Problem, bands: Bands) -> Bands:
    """Where the optimum is known to lie on the steps of demand, the adaptive grid's levels are put there."""
    if problem.lattice is None or not problem.lattice.is_linear or len(problem.lattice.kinks):
        return bands
    step = problem.lattice.step
    return _with_levels(bands, np.rint(bands.level / float(step)) * step.numerator / step.denominator)


def _priced(problem: Problem, cost: float, error: float, nodes: int, bands: Bands) -> PricedBands:
    return PricedBands(cost, error + rounding_error(cost, problem.payments), problem.payments, nodes, bands)
