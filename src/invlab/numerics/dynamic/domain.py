"""The range of levels that can matter, a first grid for it, and the problems that have no optimum."""

from functools import lru_cache

import numpy as np

from invlab.numerics.dynamic.cells import merge, vertex
from invlab.numerics.dynamic.problem import NOISE, Bands, NoOptimum, Problem

EVEN_NODES = 24
_FAN = np.sinh(np.linspace(-4, 4, 15)) / 150  # in spreads of demand; it saves two rounds of refinement
FAR = 4.0 ** np.arange(11)  # in mean demands; far out every cost is straight, and few nodes are needed
INTEGRAL_ERROR = 1e-8  # of the prices: how far the integrals in H may put a slope off
HEADROOM = 0.1  # in mean demands, above the last level that can be optimal; ten times that with a fixed cost
FLAT = 10  # times the noise: a cost that changes by less has flattened out
# A cost only creeps down if losing its last NEARLY of a period's payments takes CREEP spreads of demand.
NEARLY, CREEP = 1e-6, 0.2


def far_slopes(problem: Problem) -> np.ndarray:
    """Each period's slope of G for ever higher levels. Raises NoOptimum if one is negative."""
    slopes, worth = np.empty(problem.periods), problem.salvage_value
    for period in reversed(range(problem.periods)):
        carried = problem.discount * problem.far_carry * worth if problem.discount else 0.0
        slope = problem.far_slope - carried if np.isfinite(problem.far_slope) else problem.far_slope
        slopes[period] = 0.0 if abs(slope) <= NOISE * problem.cost_scale / problem.scale else slope
        worth = problem.unit_cost - slope
    if (slopes < 0).any():
        raise NoOptimum(
            "the cost falls without end as the level rises: a surplus unit earns more than it costs"
        )
    return slopes


def probes(problem: Problem) -> np.ndarray:
    """The allowed levels at which the shape of H is read."""
    points = np.concatenate([problem.probes, problem.features, [0, problem.scale]])
    far = np.concatenate([points.min() - problem.scale * FAR, points.max() + problem.scale * FAR])
    levels = merge(
        merge(np.zeros(1), problem.beside(problem.breaks), problem.jump_width / 2),
        np.append(points, far),
        problem.least_cell,
    )
    return levels[levels >= 0] if problem.clear_backlog else levels


@lru_cache(maxsize=1)
def probed(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The probes, and H at each."""
    levels = probes(problem)
    return levels, problem.period_cost(levels)


def one_period_costs(problem: Problem, levels: np.ndarray, own: np.ndarray) -> np.ndarray:
    """From H: the cost of each level in the last period and, if there are others, the myopic cost."""
    mean_next, backlog = problem.mean_next(levels), problem.mean_backlog(levels)
    final = (problem.final_backlog_cost - problem.salvage_value) * backlog - problem.salvage_value * mean_next
    return own + problem.discount * np.stack([final, -problem.unit_cost * mean_next][: problem.periods])


@lru_cache(maxsize=1)
def is_convex(problem: Problem) -> bool:
    """Whether the slope of H never falls by more than rounding can explain."""
    levels, costs = probed(problem)
    widths = np.diff(levels)
    slopes, error_bounds = (
        np.diff(costs) / widths,
        problem.noise(np.abs(costs[1:]) + np.abs(costs[:-1])) / widths,
    )
    error_bounds += INTEGRAL_ERROR * problem.steepest
    return not (np.fmax.accumulate(slopes - error_bounds) > slopes + error_bounds).any()


def survey(problem: Problem) -> tuple[float, np.ndarray]:
    """A level above which no stock is ever raised, and nodes around the levels that are likely to be best.

    Both come from the myopic cost and the last period's cost. G is the myopic cost plus α·E[f + c·x] at the
    next stock, and f + c·x never falls by more than the fixed cost K as the stock rises. So from where both
    costs only rise, G can fall by at most α·K, and `may_lie_higher` checks for that. Where they never turn,
    the bound is a level that no demand can bring down to any feature of H.
    """
    levels, own = probed(problem)
    costs = one_period_costs(problem, levels, own)
    falling = np.flatnonzero((np.diff(costs) < -problem.noise(own[1:], levels[1:])).any(axis=0))
    if len(falling) and falling[-1] == len(levels) - 2:
        return highest_useful(problem), np.empty(0)
    turn = levels[min(falling[-1] + 2, len(levels) - 1)] if len(falling) else 0.0
    turn = float(max(turn, problem.monotone_from if problem.periods > 1 else 0.0, 0.0))
    if problem.fixed_cost or problem.next_stocks is not None:
        return turn, np.empty(0)
    near = (costs.argmin(axis=1)[:, None] + np.arange(-1, 2)).clip(0, len(levels) - 1)
    likely = vertex(levels[near], np.take_along_axis(costs, near, axis=1))[:, None] + problem.spread * _FAN
    return turn, likely[(likely > 0) & (likely < turn)]


def highest_useful(problem: Problem) -> float:
    """A level so high that the stock stays clear of every feature to the end."""
    return float(np.max(problem.features, initial=0) + (problem.periods + 1) * problem.drop + problem.scale)


def first_grid(problem: Problem, turn: float, policy: Bands | None) -> np.ndarray:
    """Nodes at the features of H and of the policy, evenly spread up to `turn`, and few far out."""
    marks = np.empty(0) if policy is None else np.concatenate(policy[1:])
    marks = marks[np.isfinite(marks)]
    bulk = max(turn, np.max(marks, initial=0)) + problem.scale * (
        10 * HEADROOM if problem.fixed_cost else HEADROOM
    )
    top = max(bulk, problem.initial_stock, problem.highest_next)
    exact = merge(np.zeros(1), np.append(marks, problem.initial_stock), problem.same_node)
    nodes = merge(
        exact,
        problem.beside(np.concatenate([[0, top], marks, problem.breaks[problem.breaks < top]])),
        problem.same_node,
    )
    more = [
        problem.features[problem.features < top],
        np.linspace(0, bulk, EVEN_NODES),
        np.linspace(bulk, top, EVEN_NODES),
    ]
    nodes = merge(nodes, np.concatenate(more), problem.least_cell)
    if problem.clear_backlog:  # below zero the cost is a straight line
        needed = (nodes >= -1.5 * problem.jump_width) | (nodes == problem.initial_stock)
        return merge(nodes[needed], np.array([-problem.scale]), problem.jump_width)
    return merge(nodes, nodes[0] - problem.scale * FAR, problem.jump_width)


def may_lie_higher(problem: Problem, nodes: np.ndarray, level_costs: np.ndarray, turn: float) -> bool:
    """Whether a level above the grid could save enough of a later fixed cost to be optimal.

    Above `turn`, G is at least its value at the grid's top less α·K. No higher level wins if that is still
    above the lowest G on the grid.
    """
    if not problem.fixed_cost or nodes[-1] >= highest_useful(problem):
        return False
    costs = level_costs[:-1, nodes >= turn]
    return bool((costs[:, -1] - problem.discount * problem.fixed_cost < costs.min(axis=1)).any())


def refuse_unattained(problem: Problem, nodes: np.ndarray, flat_costs: np.ndarray) -> None:
    """Raise NoOptimum where a period's cost, flat far out, only creeps down as the demand's tail fades."""
    for costs in flat_costs if problem.infimum_unattained else ():
        above, noise = costs - costs.min(), FLAT * problem.noise(costs.min(), nodes[-1])
        if above[-1] <= noise:
            near, there = (nodes[(above <= limit).argmax()] for limit in (NEARLY * problem.cost_scale, noise))
            if there - near > CREEP * problem.spread:
                raise NoOptimum("a surplus unit costs nothing, so a higher level is always a little better")
