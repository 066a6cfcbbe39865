"""Where an adaptive grid needs more nodes: for the cost's error, for sharp bands, and above its top."""

import numpy as np

from invlab.numerics.dynamic import domain
from invlab.numerics.dynamic.cells import merge, share_out, split
from invlab.numerics.dynamic.grid import GridInduction
from invlab.numerics.dynamic.problem import JUMP_WIDTH, Bands, Problem
from invlab.numerics.dynamic.refinement import FINE, refine

SHARPNESS = 30  # cells to a demand's spread, at a level or a band's edge
MOST_NODES = 4000  # the transition takes their square in memory; half as many again for a FINE tolerance
MOST_VALUES = 8_000_000  # periods times nodes
GROWTH = 1.6  # of the grid's top, each time that a higher level could be optimal
SHARPENING_SHARE = 0.2  # of the nodes, that may go to sharpening bands which the cost does not depend on
LEVEL_SHARE = 0.05  # of a period's allowed error, that a band's level may be off by
UNREACHED = 0.05  # the weight of a band's level, which must be right even if the stock never gets there
MOST_SOURCES = 300  # levels, or jumps, whose exact consequences become nodes in one round
MOST_IN_A_CELL = 16  # of those nodes; a cell with more is halved first
SELDOM = 1e-9  # a level that is used with a smaller chance is no source
# As shares of a period's payments: a smaller error leaves a level settled, and a smaller jump is no source.
SETTLED, SLIGHT_JUMP = 1e-9, 1e-6


def solve(
    problem: Problem, policy: Bands | None, turn: float, first_nodes: np.ndarray, sharpness: float
) -> GridInduction:
    """The induction on a grid that is refined from `first_nodes`. `turn` comes from `domain.survey`."""
    most = _most_nodes(problem)

    class Refinable(GridInduction):
        def new_nodes(self, allowed: float, room: int) -> np.ndarray:
            if policy is None and domain.may_lie_higher(problem, self.nodes, self.level_costs, turn):
                self.error, top = np.inf, GROWTH * self.nodes[-1]
                # The outermost cell has no error estimate, so it is made narrow.
                return np.append(
                    np.linspace(self.nodes[-1], top, domain.EVEN_NODES)[1:], top * (1 + JUMP_WIDTH)
                )
            return _finer(self, allowed, most, sharpness)

    return refine(
        lambda nodes: Refinable(problem, nodes, policy),
        first_nodes,
        problem.tolerance,
        most,
        problem.same_node,
    )


def _most_nodes(problem: Problem) -> int:
    most = MOST_NODES * 3 // 2 if problem.tolerance < FINE else MOST_NODES
    if not problem.discount:  # there is no transition
        most = 100 * MOST_NODES
    elif len(problem.chances):  # with few possible demands it is sparse, and more nodes fit into its memory
        most = max(most, MOST_NODES**2 // (4 * max(len(problem.chances), MOST_NODES // 64)))
    return min(most, MOST_VALUES // problem.periods)


def _finer(grid: GridInduction, allowed: float, most: int, sharpness: float) -> np.ndarray:
    """New nodes in the cells that cause the error, and beside the levels and edges of the bands."""
    problem, nodes = grid.problem, grid.nodes
    more_levels, pieces = np.zeros_like(grid.level_costs), np.ones(len(nodes) - 1)
    to_spare = SHARPENING_SHARE * (min(most, MOST_NODES) if problem.discount else most)
    if grid.policy is None and len(nodes) < to_spare:
        is_level, pieces = _sharpening(grid, allowed, sharpness)
        more_levels[is_level] = UNREACHED * problem.weight / problem.periods
    elif grid.error <= allowed:
        return np.empty(0)
    usage = grid.usage(more_levels + grid.rivals() if grid.policy is None else None)
    needed = share_out(np.add(*grid.errors_by_cell(usage)), allowed)
    pieces = np.minimum(np.maximum(pieces, needed), np.diff(nodes) / (3 * problem.jump_width))
    more = split(nodes, np.where(grid.splittable, pieces, 0), most - len(nodes))
    if problem.next_stocks is None:
        return more
    exact = _exact_nodes(grid, usage.levels.sum(axis=0), needed > 1)
    return np.append(more, exact[: max(most - len(nodes) - len(more), 0)])


def _sharpening(grid: GridInduction, allowed: float, sharpness: float) -> tuple[np.ndarray, np.ndarray]:
    """Which nodes are a band's level in each period, and the pieces that each cell needs for sharp bands."""
    problem, nodes = grid.problem, grid.nodes
    moves, _ = problem.best_moves(nodes, grid.level_costs)
    orders, is_level = moves != np.arange(len(nodes)), np.zeros(moves.shape, dtype=bool)
    is_level[np.nonzero(orders)[0], moves[orders]] = True
    errors = np.where(grid.cells_beside(is_level), grid.level_errors, 0).max(axis=0)
    # Without a fixed cost a band ends at its level, so only its start is an edge of its own.
    has_edge = orders[:, 1:] != orders[:, :-1] if problem.fixed_cost else orders[:, 1:] > orders[:, :-1]
    unsettled = has_edge.any(axis=0) | (errors > SETTLED * problem.cost_scale)
    unsettled[: grid.first] = False
    slight = LEVEL_SHARE * allowed / problem.weight * (SHARPNESS / sharpness) ** 2
    by_width = np.where(unsettled, np.diff(nodes) * sharpness / problem.spread, 0)
    return is_level, np.maximum(np.sqrt(errors / slight), by_width)


def _exact_nodes(grid: GridInduction, used: np.ndarray, wanting: np.ndarray) -> np.ndarray:
    """Under discrete demand, the stocks that occur and the places that jumps move to, where nodes are wanted.

    A node there takes away an error altogether, which halving the cell would only shrink.
    """
    problem, nodes = grid.problem, grid.nodes
    assert problem.next_stocks is not None

    def in_wanting_cells(points: np.ndarray) -> np.ndarray:
        points = merge(np.empty(0), points, problem.same_node)
        cells = np.clip(np.searchsorted(nodes, points) - 1, 0, len(wanting) - 1)
        return points[wanting[cells] & (np.bincount(cells, minlength=1)[cells] <= MOST_IN_A_CELL)]

    def largest(sizes: np.ndarray, least: float) -> np.ndarray:
        return np.argsort(-sizes)[: min(np.count_nonzero(sizes > least), MOST_SOURCES)]

    levels = nodes[largest(used, SELDOM)]
    sizes = np.abs(grid.jumps).max(axis=0, initial=0)
    jump_cells = grid.jump_cells[largest(sizes, SLIGHT_JUMP * problem.cost_scale)]
    propagated_jumps = np.append(nodes[jump_cells], nodes[jump_cells + 1])[:, None] + problem.falls
    return np.append(
        in_wanting_cells(problem.next_stocks(levels).ravel()), in_wanting_cells(propagated_jumps)
    )
