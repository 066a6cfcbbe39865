"""The problems that need no induction, because the myopic levels are optimal (Veinott, 1965).

With a convex H and no fixed cost, the horizon's cost is a sum of myopic costs, one for each period's level.
No policy does better than the lowest of each. Ordering up to those levels reaches that sum, unless a period
opens with more than its level. That can only happen in the last one, and its cost is bounded here.
"""

import numpy as np

from invlab.numerics.dynamic import domain
from invlab.numerics.dynamic.cells import vertex
from invlab.numerics.dynamic.problem import Bands, Problem
from invlab.numerics.dynamic.refinement import SLIGHT

WIDTHS = (3e-2, 1e-2, 1e-3)  # in spreads of demand: parabolas that sharpen each level, and one that checks it
MOST_OVERSHOOT = 1e-4  # the chance that the last period opens too high, beyond which earlier levels move


def solve(problem: Problem) -> tuple[float, float, Bands] | None:
    """The cost, its error and the bands; None where the levels are not known to be optimal."""
    is_smooth = problem.next_stocks is None and not len(problem.jumps)
    if problem.fixed_cost or problem.demand_below is None or not is_smooth or not domain.is_convex(problem):
        return None
    if problem.final_backlog_cost < problem.salvage_value:  # then the last period's cost is not convex
        return None
    probes, own = domain.probed(problem)
    costs = domain.one_period_costs(problem, probes, own)
    curves = np.arange(len(costs))
    near = np.clip(costs.argmin(axis=1)[:, None] + np.arange(-1, 2), 0, len(probes) - 1)
    points, values = probes[near], costs[curves[:, None], near]
    for width in WIDTHS:
        points = vertex(points, values)[:, None] + width * problem.spread * np.arange(-1, 2)
        both = domain.one_period_costs(problem, points.ravel(), problem.period_cost(points.ravel()))
        values = both.reshape(len(curves), -1, 3)[curves, curves]
    levels, lowest, rises = vertex(points, values), values[:, 1], values[:, ::2] - values[:, 1:2]
    if (
        not (rises > problem.noise(lowest)[:, None]).all()
        or points.min() <= 0
        or problem.initial_stock > levels[-1]
    ):
        return None
    overshoot = problem.demand_below(levels[-1] - levels[0]) if levels[-1] > levels[0] else 0.0
    last = problem.discount ** (problem.periods - 1)
    weights = np.array([last, problem.weight - last])[curves]
    cost = float(weights @ lowest) - problem.unit_cost * problem.initial_stock
    error = float(weights @ rises.max(axis=1) + last * overshoot * (both[0, -2] - lowest[0]))
    if overshoot > MOST_OVERSHOOT or error > SLIGHT * problem.tolerance * abs(cost):
        return None
    each = np.append(np.full(problem.periods - 1, levels[-1]), levels[0])
    return cost, error, Bands(np.arange(problem.periods), np.full(problem.periods, -np.inf), each, each)
