"""Backward induction for Kodama's equation on an adaptive grid.

The value function is taken as straight between nodes, and its expectation is then exact. `optimistic.py`
derives the error estimate.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from invlab.numerics.dynamic import cells
from invlab.numerics.dynamic.bellman import Stage, backward, one_period
from invlab.numerics.dynamic.optimistic import OptimisticInduction, Usage
from invlab.numerics.dynamic.problem import Bands, Problem
from invlab.numerics.dynamic.transition import transition

STEEP = 1e3  # a slope this many times the prices is a jump
STEEP_AT_JUMP = 20  # likewise in a cell that was put there for one
FEWEST_RIVALS = 4  # that share one level's weight, so that a lone rival does not outweigh the best level


class GridInduction(OptimisticInduction):
    """Arrays are by period (0 is the first) and node. Nodes before `first` are backlogs that must be cleared.

    With `policy`, the same bands are followed in every period; without, the best ones are found.
    """

    def __init__(self, problem: Problem, nodes: np.ndarray, policy: Bands | None) -> None:
        self.problem, self.nodes, self.policy, self.payments = problem, nodes, policy, problem.payments
        self.first = int(np.searchsorted(nodes, 0)) if problem.clear_backlog else 0
        self.start = int(np.abs(nodes - problem.initial_stock).argmin())
        self.splittable = ~problem.is_jump(nodes)
        self.jump_cells = np.flatnonzero(~self.splittable)
        levels = cells.with_middles(nodes[self.first :])
        own = problem.period_cost(levels)
        if len(unpriced := levels[~np.isfinite(own)]):
            raise ValueError(f"the period's cost is not finite at the level {unpriced[0]:.6g}")
        self._next = transition(problem, nodes, self.first, self.jump_cells)
        allowed = np.append(np.full(self.first, np.inf), own[::2])
        self._stage = Stage(allowed, self._next.weights.dot, problem.unit_cost * nodes, problem.fixed_cost)
        self._moves: np.ndarray | None = None
        if policy is not None:
            raised = policy.raise_stock(nodes, problem.jump_width / 2)
            self._moves = np.searchsorted(nodes, raised - problem.same_node)

        final = problem.final_cost(nodes)
        self.level_costs, values = backward([self._stage] * problem.periods, final, self._moves)
        self.cost = float(values[0, self.start])
        self.jumps = np.diff(values[1:])[:, self.jump_cells]  # of the next period's f
        self._bound_errors(values, own)
        self._dips_at_nodes = cells.at_ends(self.dips)
        self._errors_by_level = self.value_errors @ self._next.inside.T
        self._optimistic_costs = np.empty_like(self.level_costs)
        self._estimate_error(final)

    def _bound_errors(self, values: np.ndarray, own: np.ndarray) -> None:
        """The possible errors of f, and of G, in each cell. `own` is H at the nodes and the middles."""
        nodes, allowed = self.nodes, slice(self.first, None)
        self.value_errors = np.where(self.splittable, self._errors(nodes, values[1:]), 0)
        self.level_errors = np.zeros_like(self.value_errors)
        if self.policy is None:
            later = self._errors(nodes[allowed], self.level_costs[:, allowed] - own[::2])
            self.level_errors[:, allowed] = np.where(
                self.splittable[allowed], cells.middle_errors(own) + later, 0
            )
            self.level_errors = np.fmin(self.level_errors, cells.beside_jumps(nodes, self.level_costs))
        self.dips = cells.possible_dips(self.level_costs, self.level_errors)
        if self.problem.next_stocks is not None and self.problem.discount:
            self._allow_for_propagated_jumps()

    def _errors(self, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Between two jumps a cell's neighbours say nothing of it, and the prices bound its error instead."""
        errors, widths = cells.interpolation_errors(nodes, values), np.diff(nodes)
        rises, most = np.abs(np.diff(values)), self.problem.steepest * widths
        steep = rises > np.where(self.splittable[-len(widths) :], STEEP, STEEP_AT_JUMP) * most
        walled = np.zeros_like(steep)
        walled[:, 1:-1] = steep[:, :-2] & steep[:, 2:]
        return np.where(walled, np.minimum(errors, rises + most), errors)

    def _allow_for_propagated_jumps(self) -> None:
        """Under discrete demand each jump of f comes back in G once for each demand, also between nodes."""
        crossing = self._next.crossing.T
        total, net = np.where(
            self.splittable, np.abs([np.abs(self.jumps) @ abs(crossing), self.jumps @ crossing]), 0
        )
        if self._moves is None:
            # A jump can hide a dip as deep as the slope beside it goes, or as a jump that undoes it.
            self.dips += np.minimum(total, total - net + self.problem.steepest * np.diff(self.nodes))
            moves = self.problem.best_moves(self.nodes, self.level_costs[1:])[0]
        else:
            moves = self._moves[None]
        stays = moves == np.arange(len(self.nodes))
        propagated_jumps = np.where(stays[:, 1:] | stays[:, :-1], total[1:] / 2, 0)
        self.value_errors[:-1] = np.maximum(self.value_errors[:-1], propagated_jumps)

    def _allowances(self) -> np.ndarray:
        """None, since discrete demand may land on nodes. The errors come off each level's cost instead."""
        return np.zeros(self.problem.periods)

    def _optimistic_period(self, period: int, later: np.ndarray) -> np.ndarray:
        stage = self._stage
        costs = stage.cost - self._errors_by_level[period] + stage.expect(later)
        self._optimistic_costs[period] = costs
        return one_period(stage, costs, self._moves, self._dips_at_nodes[period])

    @cached_property
    def _optimistic_policy(self) -> tuple[np.ndarray, np.ndarray]:
        """The node that each stock is raised to, and whether it chose to order."""
        shape = self.level_costs.shape
        if self._moves is not None:
            return np.broadcast_to(self._moves, shape), np.zeros(shape, dtype=bool)
        moves, gains = self.problem.best_moves(self.nodes, self._optimistic_costs, self._dips_at_nodes)
        return moves, gains > 0

    def _optimistic_moves(self) -> np.ndarray:
        return self._optimistic_policy[0]

    def _next_stocks(self, period: int, stocks: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return self._onward @ levels if self.problem.discount else np.zeros_like(stocks)

    @cached_property
    def _onward(self) -> np.ndarray:
        return self._next.weights.T

    def _chances_by_cell(self, usage: Usage) -> tuple[np.ndarray, np.ndarray]:
        """The transition knows the chance of landing in a cell. A stock that stays chooses no level."""
        landed = usage.levels @ self._next.inside if self.problem.discount else np.zeros_like(self.dips)
        chosen = np.maximum(usage.levels - np.where(self._optimistic_policy[1], 0, usage.stocks[:-1]), 0)
        return landed, np.maximum(chosen[:, :-1], chosen[:, 1:])

    def rivals(self) -> np.ndarray:
        """Weights for all the levels that could yet beat the best one, so that they are examined together."""
        periods = np.arange(self.problem.periods)
        best = self._optimistic_costs[periods, self.level_costs.argmin(axis=1), None]
        rivals = self._optimistic_costs - self._dips_at_nodes < best - self.problem.noise(best)
        counts = np.maximum(rivals.sum(axis=1, keepdims=True), FEWEST_RIVALS)
        return np.where(rivals, self.problem.discount ** periods[:, None] / counts, 0)

    def cells_beside(self, at_nodes: np.ndarray) -> np.ndarray:
        """For each cell, the larger value at its ends, or across a jump from them."""
        found = np.maximum(at_nodes[:, :-1], at_nodes[:, 1:])
        for _ in range(2):  # a jump has a narrow cell on each side of its point
            across = np.where(self.splittable, 0, found)
            found[:, 1:] = np.maximum(found[:, 1:], across[:, :-1])
            found[:, :-1] = np.maximum(found[:, :-1], across[:, 1:])
        return found
