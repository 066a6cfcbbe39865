"""Backward induction where demand comes in whole steps, such as whole units.

A stock then keeps its offset from the multiples of the step until the next order. So on a grid that repeats
the same offsets in every step, the stock always lands on a node, and the expectation is a convolution.

If H is straight between nodes, every G is concave between them, and so is lowest on one: the result is exact.
If H is curved, the only error is that of the choice, and `refine` adds offsets until that is small.
"""

import numpy as np

from invlab.numerics.dynamic import cells, domain
from invlab.numerics.dynamic.bellman import Stage, backward, lowest_from
from invlab.numerics.dynamic.problem import Bands, Problem
from invlab.numerics.dynamic.refinement import TooLarge, refine, split_cells

MOST_VALUES = 8e6  # periods times nodes
MOST_PRODUCTS = 2e10  # periods times nodes times demands; a few seconds
MOST_OFFSETS = 16  # in a first grid
SHARPNESS = 15  # cells to a demand's spread, each of which is halved
STRAIGHT = 1e-9  # of the prices: slopes that differ by less are one


class LatticeInduction:
    """One grid, of the steps from `low` to `high`. Its `nodes` are the offsets, rising from 0 to 1."""

    def __init__(
        self, problem: Problem, offsets: np.ndarray, low: int, high: int, policy: Bands | None
    ) -> None:
        assert problem.lattice is not None
        self.problem, self.lattice, self.nodes = problem, problem.lattice, offsets
        self.payments = problem.payments
        self.is_exact = policy is not None or self.lattice.is_linear
        self._offsets = (offsets if self.is_exact else cells.with_middles(offsets))[:-1]
        multiples = self.lattice.multiples
        size = problem.periods * (high - low + 1) * len(self._offsets)
        if (
            size > MOST_VALUES
            or size * np.ptp(multiples) > MOST_PRODUCTS
            or multiples[-1] > MOST_VALUES / len(offsets)
        ):
            raise TooLarge("the lattice has too many levels")
        self.levels = self._levels(low, high)
        self._kernel = problem.discount * np.bincount(multiples - multiples[0], self.lattice.chances)
        left = self.lattice.adjust(self._levels(low - multiples[-1], high - multiples[0]))
        self._next = self._node_of(left)
        self._below = np.minimum(left - self.levels[0], 0) / float(self.lattice.step)

        allowed = (self.levels >= 0) | (not problem.clear_backlog)
        self._own = np.full(len(self.levels), np.inf)
        self._own[allowed] = problem.period_cost(self.levels[allowed])
        stage = Stage(self._own, self._expect, problem.unit_cost * self.levels, problem.fixed_cost)
        self._stages, self._final = [stage] * problem.periods, problem.final_cost(self.levels)
        moves = None if policy is None else self._node_of(policy.raise_stock(self.levels, problem.slack))
        self.level_costs, values = backward(self._stages, self._final, moves)
        self._start = self._node_of(np.array(problem.initial_stock))
        self.cost, self.error = float(values[0, self._start]), 0.0
        self.splittable = (np.diff(self.levels) > 4 * problem.jump_width) & (not self.is_exact)
        if not self.is_exact:
            self._estimate()

    def _levels(self, low: int, high: int) -> np.ndarray:
        """Dividing last gives the same float as the decimal number would, such as 0.3 for three times 0.1."""
        step = self.lattice.step
        return (np.arange(low, high + 1)[:, None] + self._offsets).ravel() * step.numerator / step.denominator

    def _node_of(self, stocks: np.ndarray) -> np.ndarray:
        return np.minimum(np.searchsorted(self.levels, stocks - self.problem.same_node), len(self.levels) - 1)

    def _expect(self, values: np.ndarray) -> np.ndarray:
        """α·E f(next stock). Below the grid, f goes on as a straight line."""
        width = len(self._offsets)
        reached = (values[self._next] + self._below * (values[width] - values[0])).reshape(-1, width)
        return np.transpose([np.convolve(column, self._kernel, "valid") for column in reached.T]).ravel()

    def _estimate(self) -> None:
        """Every second node is the middle of a cell, and shows how far the cost sags in that cell."""

        def sags(costs: np.ndarray) -> np.ndarray:
            return np.pad(cells.sags(costs[..., :-1]), [(0, 0)] * (costs.ndim - 1) + [(0, 1)])

        errors = np.where(self.splittable, np.maximum(sags(self.level_costs), sags(self._own).clip(0)), 0)
        dips = cells.at_ends(np.nan_to_num(cells.possible_dips(self.level_costs, errors)))
        self.error = max(
            self.cost - float(backward(self._stages, self._final, dips=dips)[1][0, self._start]), 0
        )
        gains = np.nan_to_num(lowest_from(self.level_costs) - self.level_costs + dips, neginf=0).clip(0)
        by_node = gains.reshape(len(gains), -1, len(self._offsets)).max(axis=1).sum(axis=0)
        self._error_by_cell = by_node[::2] + by_node[1::2] + np.roll(by_node[::2], -1)

    def new_nodes(self, allowed: float, room: int) -> np.ndarray:
        if self.error <= allowed:
            return np.empty(0)
        return split_cells(
            self.nodes, self._error_by_cell * self.error / self._error_by_cell.sum(), allowed, room
        )

    def is_straight_below(self) -> bool:
        """Whether f really goes on as a straight line below the grid, in every period."""
        problem, width = self.problem, len(self._offsets)
        if problem.clear_backlog:
            return True
        far = self.levels[0] - problem.scale * np.append(0, domain.FAR)
        slopes = np.diff(problem.period_cost(far)) / np.diff(far)
        noise = STRAIGHT * problem.steepest
        rising = self.level_costs[:, width] - self.level_costs[:, 0] >= -problem.noise(self.level_costs[:, 0])
        orders = self.level_costs[:, width] > self.level_costs.min(axis=1) + problem.fixed_cost
        if np.ptp(slopes) <= noise:
            return bool((orders != rising).all())
        return bool((orders & ~rising).all() and (slopes <= slopes[0] + noise).all())


def solve(problem: Problem, policy: Bands | None, turn: float) -> LatticeInduction | None:
    """The induction on a range of steps that grows until it holds the policy; None if that is too large.

    The range grows geometrically, so the limits on a lattice's size soon end the loop.
    """
    lattice = problem.lattice
    if lattice is None or not (problem.discount or lattice.is_linear):
        return None
    step, marks = float(lattice.step), np.empty(0) if policy is None else np.concatenate(policy[1:])
    marks = np.append(marks[np.isfinite(marks)], [problem.initial_stock, 0])
    offsets = _first_offsets(problem, step, policy)
    high = int(max(turn + problem.scale, marks.max(), problem.highest_next) / step) + 2
    low = int(min(marks.min(), 0 if problem.clear_backlog else problem.features.min()) / step) - 3
    if policy is not None and not problem.clear_backlog and -np.inf not in policy.low:
        low -= int(problem.periods * problem.drop / step)  # a deep backlog is left to grow to the end
    try:
        while True:
            grid = LatticeInduction(problem, offsets, low, high, policy)
            if policy is not None:
                return grid
            if not grid.is_straight_below():
                low = 2 * low - high // 2
            elif domain.may_lie_higher(problem, grid.levels, grid.level_costs, turn):
                high += 1 + high // 2
            else:
                break
        first = {len(offsets): grid}
        return refine(
            lambda nodes: first.pop(len(nodes), None) or LatticeInduction(problem, nodes, low, high, None),
            offsets,
            problem.tolerance,
            int(MOST_VALUES),
            problem.jump_width / step,
        )
    except TooLarge:
        return None


def _first_offsets(problem: Problem, step: float, policy: Bands | None) -> np.ndarray:
    """The offsets of the initial stock and of every level that may be chosen."""
    assert problem.lattice is not None
    levels = problem.lattice.kinks if policy is None else policy.level
    gap = problem.same_node / step
    offsets = cells.merge(np.array([0.0, 1.0]), np.append(levels, problem.initial_stock) / step % 1, gap)
    if policy is None and not problem.lattice.is_linear:
        even = np.linspace(0, 1, 1 + min(int(np.ceil(SHARPNESS * step / problem.spread)), MOST_OFFSETS))
        offsets = cells.merge(offsets, np.append(even, 1 - 4 * gap), gap)
    return offsets
