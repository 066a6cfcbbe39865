"""Backward induction on one grid, with an estimate of its error and of where that comes from.

The value function is taken as straight between nodes, and its expectation is then exact. A second, optimistic
induction takes off each cell's possible error wherever it enters. The gap between the two is the estimate,
and the optimistic policy leads refinement to every place where a better policy could hide.
"""

from __future__ import annotations

import numpy as np

from invlab.numerics.cells import (
    at_ends,
    beside_jumps,
    cell_errors,
    middle_errors,
    node_weights,
    possible_dips,
    with_middles,
)
from invlab.numerics.induction.problem import Bands, Problem

ON_A_NODE = 0.01  # of a cell's width; nearer to a node than this, the cell's error fades out
BLOCK = 16_000  # entries of the transition that are computed at once, to stay in the processor's cache


def _lowest_from(values: np.ndarray) -> np.ndarray:
    return np.minimum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]


class Sweep:
    """Arrays are by period (0 is the first) and node. Nodes before `first` are backlogs that must be cleared.

    With `policy`, the same bands are followed in every period; without, the best ones are found.
    """

    def __init__(self, problem: Problem, nodes: np.ndarray, policy: Bands | None) -> None:
        self.problem, self.nodes, self.policy = problem, nodes, policy
        self.first = int(np.searchsorted(nodes, 0)) if problem.clear_backlog else 0
        self.start = int(np.abs(nodes - problem.initial_stock).argmin())
        self.splittable = np.diff(nodes) > 4 * np.maximum(problem.hair, 1e-13 * np.abs(nodes[1:]))
        levels = with_middles(nodes[self.first :])
        own = problem.period_cost(levels)
        if not np.isfinite(own).all():
            raise ValueError(
                f"the period's cost is not finite at the level {levels[~np.isfinite(own)][0]:.6g}"
            )
        self._own = np.append(np.full(self.first, np.inf), own[::2])
        self._weights, self._inside = self._transition()
        if policy is not None:
            self._moves = np.searchsorted(
                nodes, policy.raise_stock(nodes, problem.hair / 2) - problem.hair / 4
            )

        self.level_costs, values = self._induct()
        self.cost = float(values[0, self.start])
        self.value_errors = cell_errors(nodes, values[1:]) * self.splittable
        self.level_errors = np.zeros_like(self.value_errors)
        if policy is None:
            later = cell_errors(nodes[self.first :], self.level_costs[:, self.first :] - own[::2])
            self.level_errors[:, self.first :] = (middle_errors(own) + later) * self.splittable[self.first :]
        self.level_errors = np.fmin(self.level_errors, beside_jumps(nodes, self.level_costs))
        self._cell_dips = possible_dips(self.level_costs, self.level_errors)
        self._dips = at_ends(self._cell_dips)
        self._hopes, hoped = self._induct(self.value_errors @ self._inside.T, self._dips)
        self.error = max(self.cost - float(hoped[0, self.start]), 0.0)

    def _transition(self) -> tuple[np.ndarray, np.ndarray]:
        """For each level, discounted: the weight of each node, and the chance of landing well inside each cell."""
        size, widths = len(self.nodes), np.diff(self.nodes)
        rows = size if self.problem.discount else 1
        weights, inside = np.zeros((rows, size)), np.zeros((rows, size - 1))
        step = max(BLOCK // size, 8)
        for start in range(self.first, rows, step) if self.problem.discount else ():
            block = slice(start, start + step)
            shortfall, below = self.problem.shortfall(self.nodes[block], self.nodes)
            mean = np.minimum(np.maximum(np.diff(shortfall) / widths, below[:, :-1]), below[:, 1:])
            left, right = mean - below[:, :-1], below[:, 1:] - mean
            inside[block] = np.minimum(left + right, np.minimum(left, right) / ON_A_NODE)
            mean[:, 0] = shortfall[:, 1] / widths[0]  # below the grid, the first cell's line goes on
            weights[block] = node_weights(mean)
        return self.problem.discount * weights, self.problem.discount * inside

    def _induct(
        self, doubts: np.ndarray | None = None, dips: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """G, the cost of each level, and f, the cost of each stock; less the given possible errors."""
        problem, size = self.problem, len(self.nodes)
        costs = np.tile(self._own, (problem.periods, 1)) - (0 if doubts is None else doubts)
        values = np.empty((problem.periods + 1, size))
        values[-1] = problem.final_cost(self.nodes)
        worth = problem.unit_cost * self.nodes
        for period in reversed(range(problem.periods)):
            cost = costs[period]
            cost += self._weights @ values[period + 1]
            if self.policy is None:
                ordering = _lowest_from(cost if dips is None else cost - dips[period]) + problem.fixed_cost
                values[period] = np.minimum(cost, ordering) - worth
            else:
                values[period] = (
                    cost[self._moves] + problem.fixed_cost * (self._moves > np.arange(size)) - worth
                )
        return costs, values

    def moves(self, costs: np.ndarray, dips: np.ndarray | float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """The node that each stock is raised to, and what ordering gains. Ties go to the lower level."""
        own = np.arange(len(self.nodes))
        offers = costs - dips
        lowest = _lowest_from(offers)
        noise = self.problem.noise(lowest)
        targets = _lowest_from(np.where(offers <= lowest + noise, own, own[-1]))
        gains = costs - lowest - self.problem.fixed_cost - noise
        return np.where(gains > 0, targets, own), gains

    def blame(self, sources: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's part in the error, and how much each node is used as a level.

        The stock starts at `initial_stock`, and `sources` adds weight to levels in each period.
        """
        periods, size = self._hopes.shape
        if self.policy is None:
            moves, gains = self.moves(self._hopes, self._dips)
        else:
            moves, gains = np.broadcast_to(self._moves, (periods, size)), np.zeros((periods, size))
        stock = np.zeros(size)
        stock[self.start] = 1
        used, chosen = np.empty((periods, size)), np.empty((periods, size))
        for period in range(periods):
            used[period] = np.bincount(moves[period], stock, size) + sources[period]
            chosen[period] = used[period] - stock * (gains[period] <= 0)
            stock = used[period] @ self._weights if self.problem.discount else 0 * stock
        landed = used @ self._inside if self.problem.discount else 0.0
        beside = np.maximum(np.maximum(chosen[:, :-1], chosen[:, 1:]), 0)
        return (landed * self.value_errors + beside * self._cell_dips).sum(axis=0), used.sum(axis=0)

    def cells_beside(self, at_nodes: np.ndarray) -> np.ndarray:
        """For each cell, the larger value at its ends, or across a hair from them."""
        cells = np.maximum(at_nodes[:, :-1], at_nodes[:, 1:])
        for _ in range(2):
            hairs = cells * ~self.splittable
            cells[:, 1:] = np.maximum(cells[:, 1:], hairs[:, :-1])
            cells[:, :-1] = np.maximum(cells[:, :-1], hairs[:, 1:])
        return cells
