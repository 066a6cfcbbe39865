"""Backward induction for Kodama's equation, with n periods to go and stock x before ordering:

    f_n(x) = min over z ≥ x of { K·[z > x] − c·x + G_n(z) },    G_n(z) = H(z) + α·E f_{n−1}(next stock)

H need not be convex or even continuous. The grid starts from the features of H, and is refined until the
estimated error of the cost is small and each band's edges and level are sharp.
"""

from dataclasses import replace

import numpy as np

from invlab.numerics.cells import allowance, merge, share_out, split, vertex
from invlab.numerics.induction import domain
from invlab.numerics.induction.domain import is_convex
from invlab.numerics.induction.problem import Bands, NoOptimum, Plan, Problem
from invlab.numerics.induction.sweep import Sweep

__all__ = ["Bands", "NoOptimum", "Plan", "Problem", "follow", "is_convex", "myopic_bands", "optimise"]

TARGET = 4e-5  # estimated error as a share of the cost; the estimate runs several times too high
SHARPNESS = 30  # cells to a demand's spread, at a level or a band's edge
MOST_NODES = 4000  # the transition takes their square in memory
MOST_VALUES = 8_000_000  # periods times nodes
COMFORT = 0.2  # the share of the nodes that may go to sharpening bands which the cost does not depend on
MOST_SOURCES = 300  # levels, or jumps, whose exact consequences become nodes in one round
MOST_ROUNDS = 60
POLISH = (0.1, 3e-3, 1e-4)  # in spreads of demand: the widths of the parabolas that sharpen a myopic level


def optimise(problem: Problem, sharpness: float = SHARPNESS) -> Plan:
    """The optimal bands and their cost. Raises NoOptimum."""
    slopes, (turn, likely) = domain.far_slopes(problem), domain.survey(problem)
    nodes = merge(domain.first_grid(problem, turn, None), likely, 1e3 * problem.hair)
    sweep = _refined(problem, nodes, None, turn, sharpness)
    domain.refuse_receding(sweep, slopes)
    return _plan(sweep, _bands(sweep))


def follow(problem: Problem, bands: Bands) -> Plan:
    """The cost of following one period's bands in every period."""
    sweep = _refined(problem, domain.first_grid(problem, 0.0, bands), bands, 0.0, SHARPNESS)
    return _plan(sweep, bands.repeated(problem.periods))


def myopic_bands(problem: Problem) -> Bands:
    """The bands that minimise K·[z > x] + H(z) − α·c·E[next stock].

    They are not optimal, so their cost is sensitive to their levels, which are made far sharper.
    """
    far_slope = problem.far_slope - problem.discount * problem.unit_cost * problem.far_carry
    alone = replace(problem, periods=1, discount=0.0, period_cost=problem.myopic_cost, far_slope=far_slope)
    bands = optimise(replace(alone, features=problem.probes, initial_stock=0.0), 100 * SHARPNESS).bands
    levels = bands.level
    for step in POLISH if len(levels) else ():
        near = levels[:, None] + step * problem.spread * np.arange(-1, 2)
        near = np.maximum(near, 0) if problem.clear_backlog else near
        costs = problem.myopic_cost(near.ravel()).reshape(near.shape)
        # A level may sit on a kink, so the bottom of a parabola is taken only if it costs less.
        bottom = vertex(near, costs)
        levels = np.where(problem.myopic_cost(bottom) < costs[:, 1], bottom, levels)
    highs = np.where(bands.high == bands.level, levels, np.minimum(bands.high, levels))
    return bands._replace(high=highs, level=levels)


def _gross(sweep: Sweep) -> float:
    return sweep.problem.money * sweep.problem.weight


def _plan(sweep: Sweep, bands: Bands) -> Plan:
    rounding = float(sweep.problem.noise(np.asarray(sweep.cost))) + 1e-9 * _gross(sweep)
    return Plan(sweep.cost, sweep.error + rounding, _gross(sweep), len(sweep.nodes), bands)


def _most_nodes(problem: Problem) -> int:
    if not problem.discount:
        return 100 * MOST_NODES
    # With few possible demands the transition is sparse, and more nodes fit into the same memory.
    demands = max(len(problem.chances), MOST_NODES // 64) if len(problem.chances) else MOST_NODES
    return min(max(MOST_NODES, MOST_NODES**2 // (4 * demands)), MOST_VALUES // problem.periods)


def _refined(
    problem: Problem, nodes: np.ndarray, policy: Bands | None, turn: float, sharpness: float
) -> Sweep:
    most, earlier = _most_nodes(problem), []
    for _ in range(MOST_ROUNDS):
        sweep = Sweep(problem, nodes, policy)
        wider = domain.widen(sweep, turn) if policy is None else np.empty(0)
        more = wider if len(wider) else _finer(sweep, most, sharpness)
        if len(nodes := merge(nodes, more, problem.hair / 4)) == len(sweep.nodes):
            break
        if not len(wider) and len(sweep.nodes) > COMFORT * most:
            earlier.append((sweep.cost, sweep.error))
    # A grid that fills up in the middle of a round may have a looser estimate than the one before it.
    sweep.error = min([sweep.error, *(error + abs(cost - sweep.cost) for cost, error in earlier)])
    if len(wider):
        sweep.error = np.inf
    return sweep


def _finer(sweep: Sweep, most: int, sharpness: float) -> np.ndarray:
    problem, nodes = sweep.problem, sweep.nodes
    allowed = allowance(TARGET, sweep.cost, _gross(sweep))
    sources, pieces = np.zeros_like(sweep.level_costs), np.ones(len(nodes) - 1)
    if sweep.policy is None and len(nodes) < COMFORT * (min(most, MOST_NODES) if problem.discount else most):
        moves, _ = sweep.moves(sweep.level_costs)
        orders = moves != np.arange(len(nodes))
        sources[np.nonzero(orders)[0], moves[orders]] = 1
        errors = (sweep.level_errors * sweep.cells_beside(sources)).max(axis=0)
        unsettled = (orders[:, 1:] != orders[:, :-1]).any(axis=0) & (problem.fixed_cost > 0)
        unsettled |= (orders[:, 1:] > orders[:, :-1]).any(axis=0) | (errors > 1e-9 * problem.money)
        unsettled[: sweep.first] = False
        slight = allowed / problem.weight * (SHARPNESS / sharpness) ** 2 / 20
        pieces = np.maximum(np.sqrt(errors / slight), unsettled * np.diff(nodes) * sharpness / problem.spread)
        # Levels that the stock never reaches from its start still have to be right.
        sources *= 0.05 * problem.weight / problem.periods
    elif sweep.error <= allowed:
        return np.empty(0)
    blame, used = sweep.blame(sources)
    needed = share_out(blame, allowed)
    pieces = np.minimum(np.maximum(pieces, needed), np.diff(nodes) / (3 * problem.hair))
    more = split(nodes, pieces * sweep.splittable, most - len(nodes))
    if problem.next_stocks is None:
        return more
    return np.append(more, _exact_nodes(sweep, used, needed > 1)[: max(most - len(nodes) - len(more), 0)])


def _exact_nodes(sweep: Sweep, used: np.ndarray, wanting: np.ndarray) -> np.ndarray:
    """Under discrete demand, the stocks that really occur and the echoes of jumps, in cells that want nodes.

    A node there takes away an error altogether, which halving the cell would only shrink.
    """
    problem, nodes = sweep.problem, sweep.nodes
    assert problem.next_stocks is not None

    def in_wanting_cells(points: np.ndarray, most: int) -> np.ndarray:
        points = merge(np.empty(0), points, problem.hair / 4)
        cells = np.clip(np.searchsorted(nodes, points) - 1, 0, len(wanting) - 1)
        return points[wanting[cells] & (np.bincount(cells, minlength=1)[cells] <= most)]

    levels = nodes[np.argsort(-used)[: min(np.count_nonzero(used > 1e-9), MOST_SOURCES)]]
    sizes = np.abs(sweep.jumps).max(axis=0, initial=0)
    hairs = sweep.hairs[
        np.argsort(-sizes)[: min(np.count_nonzero(sizes > 1e-6 * problem.money), MOST_SOURCES)]
    ]
    echoes = np.append(nodes[hairs], nodes[hairs + 1])[:, None] + problem.falls
    return np.append(in_wanting_cells(problem.next_stocks(levels).ravel(), 16), in_wanting_cells(echoes, 16))


def _bands(sweep: Sweep) -> Bands:
    problem, nodes = sweep.problem, sweep.nodes
    moves, _ = sweep.moves(sweep.level_costs)
    steps = np.diff((moves != np.arange(len(nodes))).astype(int), prepend=0, append=0)
    (periods, starts), (_, ends) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    targets = moves[periods, starts]
    levels = nodes[targets]
    if problem.next_stocks is None:
        smooth = sweep.splittable[targets - 1] & sweep.splittable[np.minimum(targets, len(nodes) - 2)]
        near = (targets[:, None] + np.arange(-1, 2)).clip(max=len(nodes) - 1)
        levels = np.where(smooth, vertex(nodes[near], sweep.level_costs[periods[:, None], near]), levels)

    def edge(after: np.ndarray) -> np.ndarray:
        """Where the gain of ordering up to the band's level passes zero, in the cell before a node."""
        goal = sweep.level_costs[periods, targets] + problem.fixed_cost
        left, right = (sweep.level_costs[periods, node] - goal for node in (after - 1, after))
        back = np.where(sweep.splittable[after - 1], np.clip(np.nan_to_num(right / (right - left)), 0, 1), 0)
        return nodes[after] - back * (nodes[after] - nodes[after - 1])

    highs = np.where((ends == targets) & (problem.fixed_cost == 0), levels, np.minimum(edge(ends), levels))
    lows = np.where(starts == 0, -np.inf, edge(starts))
    lows[1:] = np.where(periods[1:] == periods[:-1], np.maximum(lows[1:], highs[:-1]), lows[1:])
    return Bands(*(column[highs > lows] for column in (periods, lows, highs, levels)))
