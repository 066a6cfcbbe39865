"""Optimal and given policies for Kodama's equation, which `bellman.py` states.

H need not be convex or even continuous. Where the myopic levels are optimal, they are the answer. Demand in
whole steps is solved on those steps. Any other problem, or one with too many steps, gets an adaptive grid.
"""

from dataclasses import replace

import numpy as np

from invlab.numerics.dynamic import adaptive, base_stock, domain, lattice
from invlab.numerics.dynamic.bands import read_bands
from invlab.numerics.dynamic.cells import merge, vertex
from invlab.numerics.dynamic.problem import Bands, PricedBands, Problem

POLISH = (0.1, 3e-3, 1e-4)  # in spreads of demand: the widths of the parabolas that sharpen a myopic level
_NEARBY = np.geomspace(1e-8, 1, 25)  # in spreads of demand


def optimise(problem: Problem, sharpness: float = adaptive.SHARPNESS) -> PricedBands:
    """The optimal bands and their cost. Raises NoOptimum."""
    slopes = domain.far_slopes(problem)
    if slopes.all() and (found := base_stock.solve(problem)) is not None:
        return _plan(problem, *found[:2], 0, found[2])
    turn, likely = domain.survey(problem)
    if (whole := lattice.solve(problem, None, turn)) is not None:
        domain.refuse_unattained(problem, whole.levels, whole.level_costs[slopes == 0])
        bands = read_bands(problem, whole.levels, whole.level_costs, whole.splittable)
        return _plan(
            problem, whole.cost, whole.error + _left_of_jumps(problem, bands), len(whole.levels), bands
        )
    real = problem.without_lattice()
    nodes = merge(domain.first_grid(real, turn, None), likely, 1e3 * real.jump_width)
    grid = adaptive.solve(real, None, turn, nodes, sharpness)
    domain.refuse_unattained(real, grid.nodes, grid.level_costs[slopes == 0])
    bands = read_bands(real, grid.nodes, grid.level_costs, grid.splittable)
    return _plan(problem, grid.cost, grid.error, len(grid.nodes), _in_whole_steps(problem, bands))


def follow(problem: Problem, bands: Bands) -> PricedBands:
    """The cost of following one period's bands in every period."""
    real = problem.without_lattice()
    grid = lattice.solve(problem, bands, 0.0) or adaptive.solve(
        real, bands, 0.0, domain.first_grid(real, 0.0, bands), adaptive.SHARPNESS
    )
    return _plan(problem, grid.cost, grid.error, len(grid.nodes), bands.repeated(problem.periods))


def myopic(problem: Problem) -> PricedBands:
    """The bands that minimise K·[z > x] + H(z) − α·c·E[next stock], and the cost of following them.

    They are not optimal, so that cost is sensitive to their levels. These are made far sharper than usual,
    and what rounding still leaves open about them counts as error.
    """
    far_slope = problem.far_slope - problem.discount * problem.unit_cost * problem.far_carry
    alone = replace(problem, periods=1, discount=0.0, period_cost=problem.myopic_cost, far_slope=far_slope)
    bands = optimise(
        replace(alone, features=problem.probes, initial_stock=0.0), 100 * adaptive.SHARPNESS
    ).bands
    if not len(bands.level) or (problem.lattice is not None and problem.lattice.is_linear):
        return follow(problem, bands)
    levels, uncertainty = _polished(problem, bands.level)
    plan = follow(problem, _with_levels(bands, levels))
    # A level that is off by one unit costs at most about one unit's price in each period.
    error = uncertainty.max() * problem.payments / problem.scale
    if error > 0.1 * problem.tolerance * abs(plan.cost):
        other = follow(problem, _with_levels(bands, levels + uncertainty))
        error = min(error, abs(other.cost - plan.cost) + other.error + plan.error)
    return plan._replace(error=plan.error + error)


def _polished(problem: Problem, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sharper myopic levels, and how far each may still be from the true one."""
    lowest = 0 if problem.clear_backlog else -np.inf

    def costs_at(near: np.ndarray) -> np.ndarray:
        return problem.myopic_cost(np.maximum(near, lowest).ravel()).reshape(near.shape)

    for step in POLISH:
        near = np.maximum(levels[:, None] + step * problem.spread * np.arange(-1, 2), lowest)
        costs = costs_at(near)
        # A level may sit on a kink, so the bottom of a parabola is taken only if it costs no more.
        bottom = vertex(near, costs)
        levels = np.where(costs_at(bottom) <= costs[:, 1] + problem.noise(costs[:, 1]) / 100, bottom, levels)
    costs = costs_at(levels)
    noise = problem.noise(costs, levels)
    is_as_good = costs_at(levels[:, None] - problem.spread * _NEARBY) <= (costs + noise)[:, None]
    # The flat part ends at the first level that costs more. Whatever is cheaper beyond it is another dip.
    is_flat = np.logical_and.accumulate(is_as_good, axis=1) & (levels > lowest)[:, None]
    flat = problem.spread * np.where(is_flat, _NEARBY, 0).max(axis=1)
    # Where the cost curves, the parabola's bottom is far sharper than the width of the flat part.
    uncertainty = np.where(flat < 0.1 * POLISH[-1] * problem.spread, flat / 100, 3 * flat)
    for kink in problem.kinks[::-1]:  # a cost that flattens out does so where shortages end
        ends = (np.abs(kink - levels) < 0.1 * problem.spread) & (costs_at(np.array([kink])) <= costs + noise)
        ends &= costs_at(np.array([kink + problem.spread])) <= costs + 10 * noise
        levels, uncertainty = np.where(ends, kink, levels), uncertainty * ~ends
    return levels, uncertainty


def _left_of_jumps(problem: Problem, bands: Bands) -> float:
    """What the levels that stop just short of a jump could still gain by coming closer to it."""
    gaps = problem.jumps - bands.level[:, None]
    short = ((gaps > 0) & (gaps < 2 * problem.jump_width)).any(axis=1)
    if not short.any():
        return 0.0
    here, before = (problem.period_cost(bands.level[short] - gap) for gap in (0, problem.jump_width))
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


def _plan(problem: Problem, cost: float, error: float, nodes: int, bands: Bands) -> PricedBands:
    rounding = 1e-11 * abs(cost) + 1e-10 * problem.payments
    return PricedBands(cost, error + rounding, problem.payments, nodes, bands)
