"""From each level to the next stock, on one grid. Everything is discounted by one period."""

from typing import Any, NamedTuple

import numpy as np

from invlab.numerics.dynamic.cells import node_weights
from invlab.numerics.dynamic.problem import Problem
from invlab.numerics.dynamic.refinement import require_memory

ON_A_NODE = 0.01  # of a cell's width; nearer to a node than this, the cell's error fades out
BLOCK = 30_000  # entries that are computed at once, to stay in the processor's cache
SPARSE_FROM = 3  # nodes for each possible demand, from which most of a row is zero


class Transition(NamedTuple):
    """Matrices, dense or sparse, with a row for each level. A jump is a very narrow cell."""

    weights: Any  # of each node
    inside: Any  # the chance of landing well inside each cell
    # From each level to the next, the change in the chance of landing below each jump: at most one demand's.
    crossing: Any


def transition(problem: Problem, nodes: np.ndarray, first: int, jump_cells: np.ndarray) -> Transition:
    """The rows before the node `first` are zero."""
    if problem.discount and 0 < SPARSE_FROM * len(problem.chances) <= len(nodes):
        return _by_demand(problem, nodes, first, jump_cells)
    return _by_cell(problem, nodes, first, jump_cells)


def _by_cell(problem: Problem, nodes: np.ndarray, first: int, jump_cells: np.ndarray) -> Transition:
    size, widths = len(nodes), np.diff(nodes)
    rows = size if problem.discount else 1  # with no future, one row of zeros serves all
    require_memory(2 * rows * size, f"the transition between {size:,} levels")
    weights, inside, below_jumps = (
        np.zeros((rows, columns)) for columns in (size, size - 1, len(jump_cells))
    )
    step = max(BLOCK // size, 16)
    for start in range(first, rows, step) if problem.discount else ():
        block = slice(start, start + step)
        shortfall, below = problem.shortfall(nodes[block], nodes)
        mean = np.minimum(np.maximum(np.diff(shortfall) / widths, below[:, :-1]), below[:, 1:])
        if problem.next_stocks is None:
            # Any stock below a jump is on its left, however near. A skewed law has real mass that near.
            mean[:, jump_cells] = below[:, jump_cells + 1]
        left, right = mean - below[:, :-1], below[:, 1:] - mean
        inside[block] = np.minimum(left + right, np.minimum(left, right) / ON_A_NODE)
        below_jumps[block] = mean[:, jump_cells]
        mean[:, 0] = shortfall[:, 1] / widths[0]  # below the grid, the first cell's line goes on
        weights[block] = node_weights(mean)
    for array in (weights, inside, below_jumps):
        array *= problem.discount
    crossing = np.clip(np.diff(below_jumps, axis=0), -problem.likeliest, problem.likeliest)
    crossing[:first] = 0
    return Transition(weights, inside, crossing)


def _by_demand(problem: Problem, nodes: np.ndarray, first: int, jump_cells: np.ndarray) -> Transition:
    from scipy import sparse  # only discrete demand needs it

    assert problem.next_stocks is not None
    size, chances = len(nodes), problem.discount * problem.chances
    require_memory(10 * size * len(chances), f"the transition between {size:,} levels")
    stocks = np.minimum(problem.next_stocks(nodes[first:]), nodes[-1])
    cells = np.clip(np.searchsorted(nodes, stocks, side="right") - 1, 0, size - 2).astype(np.int32)
    along = (stocks - nodes[cells]) / np.diff(nodes)[cells]

    def by_level(values: np.ndarray, columns: np.ndarray, width: int) -> Any:
        starts = np.maximum(np.arange(size + 1) - first, 0) * values.shape[1]
        matrix = sparse.csr_array((values.ravel(), columns.ravel(), starts), shape=(size, width))
        matrix.eliminate_zeros()
        return matrix

    weights = by_level(
        np.hstack([chances * (1 - along), chances * along]), np.hstack([cells, cells + 1]), size
    )
    inside = by_level(
        chances * np.clip(np.minimum(along, 1 - along) / ON_A_NODE, 0, 1), cells.copy(), size - 1
    )

    passed = np.searchsorted(jump_cells, np.arange(size))[cells + (along > 0.5)]
    rows, demands = np.nonzero(steps := np.diff(passed, axis=0))
    steps = steps[rows, demands]
    counts, lowest = np.abs(steps), passed[rows, demands] + np.minimum(steps, 0)
    columns = np.arange(counts.sum()) + np.repeat(lowest - np.cumsum(counts) + counts, counts)
    changes = np.repeat(-np.sign(steps) * chances[demands], counts)
    crossing = sparse.csr_array(
        (changes, (np.repeat(rows + first, counts), columns)), (size - 1, len(jump_cells))
    )
    crossing.data = np.clip(crossing.data, -problem.likeliest, problem.likeliest)
    return Transition(weights, inside, crossing)
