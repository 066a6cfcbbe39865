"""From each level to the next stock, on one grid. Everything is discounted by one period."""

import numpy as np

from invlab.numerics.cells import node_weights
from invlab.numerics.induction.problem import Problem

ON_A_NODE = 0.01  # of a cell's width; nearer to a node than this, the cell's error fades out
BLOCK = 30_000  # entries that are computed at once, to stay in the processor's cache


class Transition:
    """Rows are levels, from the node `first` on. `hairs` are the cells that stand for jumps."""

    def __init__(self, problem: Problem, nodes: np.ndarray, first: int, hairs: np.ndarray) -> None:
        size, widths = len(nodes), np.diff(nodes)
        rows = size if problem.discount else 1  # with no future, one row of zeros serves all
        self.weights = np.zeros((rows, size))  # of each node
        self.inside = np.zeros((rows, size - 1))  # the chance of landing well inside each cell
        self.below_hairs = np.zeros((rows, len(hairs)))  # the chance of landing below each hair
        step = max(BLOCK // size, 16)
        for start in range(first, rows, step) if problem.discount else ():
            block = slice(start, start + step)
            shortfall, below = problem.shortfall(nodes[block], nodes)
            mean = np.minimum(np.maximum(np.diff(shortfall) / widths, below[:, :-1]), below[:, 1:])
            left, right = mean - below[:, :-1], below[:, 1:] - mean
            self.inside[block] = np.minimum(left + right, np.minimum(left, right) / ON_A_NODE)
            self.below_hairs[block] = mean[:, hairs]
            mean[:, 0] = shortfall[:, 1] / widths[0]  # below the grid, the first cell's line goes on
            self.weights[block] = node_weights(mean)
        for array in (self.weights, self.inside, self.below_hairs):
            array *= problem.discount
