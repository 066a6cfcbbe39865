"""Backward induction on the opening stock x, where what is left is kept for the next period:

    f_t(x) = min over y ≥ S ≥ x of { C(S, y) − c1·x + α·E f_{t+1}((level − b)⁺) }

The level is y = S + s for the demands that get the second order, and S for the others. Stocks and both levels
share one grid, on which `grid_costs.py` gives the expectation. Every second node is the middle of a cell,
which shows that cell's error to the estimate of `numerics/dynamic/optimistic.py`.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from invlab.models.additional_order.grid_costs import GridCosts
from invlab.models.additional_order.horizon import (
    NOISE,
    Horizon,
    cost_of_carrying,
    demand_nodes,
    pays_to_carry,
    refill,
)
from invlab.numerics.dynamic import cells
from invlab.numerics.dynamic.bellman import first_best_from, lowest_from
from invlab.numerics.dynamic.optimistic import OptimisticInduction
from invlab.numerics.dynamic.refinement import split_cells

BESIDE = 1e-10  # the relative width of a cell that stands for a jump
MARKED_DEMANDS = 100  # of a discrete law's likeliest, whose kinks and jumps become nodes
# The next period's value also has jumps inside its cells, which the grid does not show. To allow for them,
# each jump that it does show is counted this many times.
UNSEEN = 2
MOST_JUMPS = 4  # in a cell, that become nodes at once; a cell with more is halved first
SELDOM = 1e-9  # the level of a second order with a smaller chance is not worth sharpening
SHARPNESS = 8  # cells to a demand's spread at the first period's levels, each of which is halved


class SecondOrderInduction(OptimisticInduction):
    """One grid. `opening` and `second` hold, by period, the node of S for each stock and of y for each S."""

    def __init__(self, horizon: Horizon, nodes: np.ndarray) -> None:
        self.horizon, self.nodes, self.stocks = horizon, nodes, cells.with_middles(nodes)
        period, stocks = horizon.period, self.stocks
        self.own = np.arange(len(stocks))
        weight = np.sum(horizon.discount ** np.arange(horizon.periods))
        self.payments = float(period.cost_scale * weight) or 1.0
        self._smooth = np.diff(stocks) > 2 * BESIDE * stocks[1:]
        self.start = int(np.abs(stocks - period.initial_stock).argmin())
        self._grid = GridCosts(horizon, stocks)
        shape = horizon.periods, len(stocks)
        self.level_costs, self._gains = np.empty(shape), np.empty(shape)
        self.second = np.empty(shape, dtype=int)
        self.values = np.empty(shape)  # of the next period
        value = final = -horizon.salvage * stocks
        for index in reversed(range(horizon.periods)):
            self.values[index] = value
            value = self._best_period(index, value)
        self.opening = self._best_opening(self.level_costs, NOISE * period.cost_scale)
        self.cost = float(value[self.start])

        self.value_errors = np.where(self._smooth, np.abs(cells.sags(self.values)), 0)
        self.dips = np.zeros_like(self.value_errors)
        # Of the optimistic policy: the cost of each S, the node of its y, and how far the cost may dip there.
        self._lowest, self._second_dips = np.empty(shape), np.empty(shape)
        self._optimistic_second = np.empty(shape, dtype=int)
        self._jumps = [np.empty(0)]  # the levels of those that lie inside cells
        # A level that stops just short of a jump could still gain this much by coming closer to it.
        slope = (period.shortage_cost + period.price) * self._grid.tail.probability
        is_short = np.append(~self._smooth, False) & (horizon.given is None)
        self._short_of_jumps = np.where(is_short, BESIDE * stocks * slope, 0)
        self._estimate_error(final)

    def _best_period(self, index: int, later: np.ndarray) -> np.ndarray:
        """One period's values, from those of the next."""
        horizon, stocks = self.horizon, self.stocks
        costs, added = self._grid.of_levels(later)
        lowest_added = added.min(axis=1)
        second = (added <= lowest_added[:, None] + NOISE * horizon.period.cost_scale).argmax(axis=1)
        self.second[index] = np.maximum(second, self.own)
        self.second_costs = added  # in the end, those of the first period
        self._gains[index] = 0
        if pays_to_carry(horizon, stocks, later):
            demands, chances = demand_nodes(horizon.period)
            self._gains[index] = refill(horizon, stocks, later, stocks[:, None], demands)[1] @ chances
        self.level_costs[index] = costs + lowest_added - self._gains[index]
        return self._values(self.level_costs[index])

    def _values(self, level_costs: np.ndarray) -> np.ndarray:
        best = lowest_from(level_costs) if self.horizon.given is None else level_costs
        return best - self.horizon.period.unit_cost * self.stocks

    def _optimistic_period(self, period: int, later: np.ndarray) -> np.ndarray:
        horizon, value = self.horizon, self.values[period]
        hidden, hidden_second = self._hidden_jumps(value)
        costs, added = self._grid.of_levels(later)
        dips = (
            cells.at_ends(self._dips(added, hidden_second))
            if self.horizon.chooses_second
            else np.zeros_like(added)
        )
        second = (added - dips).argmin(axis=1)
        costs, dips = costs + added[self.own, second] - self._gains[period], dips[self.own, second]
        if pays_to_carry(horizon, self.stocks, value):  # the amount that is carried takes the place of y
            carried = cost_of_carrying(horizon, self.stocks, value)
            carried_dips = cells.at_ends(self._dips(carried))
            second = np.full(len(self.own), (carried - carried_dips).argmin())
            dips = carried_dips[second]
        self._optimistic_second[period], self._second_dips[period] = second, dips
        self._lowest[period] = costs - dips - self._short_of_jumps
        if horizon.given is None:
            self.dips[period] = self._dips(self.level_costs[period], hidden)
            self._lowest[period] -= cells.at_ends(self.dips[period])
        return self._values(self._lowest[period])

    def _optimistic_moves(self) -> np.ndarray:
        return self._best_opening(self._lowest, 0.0)

    def _next_stocks(self, period: int, stocks: np.ndarray, levels: np.ndarray) -> np.ndarray:
        if not (total := levels.sum()):  # the discount is 0
            return levels
        chances = self._grid.next_stocks(levels / total, self._optimistic_second[period])
        return self.horizon.discount * total * chances

    @cached_property
    def _likeliest(self) -> tuple[np.ndarray, np.ndarray]:
        """The likeliest demands and their chances, which are the same in every period."""
        law = self.horizon.period.law
        if not len(likely := law.likeliest(MARKED_DEMANDS)):
            return likely, np.empty(0)
        beside = np.add.outer(likely, np.array([-BESIDE, BESIDE]) * likely[-1])
        return likely, -np.diff(law.tail(beside).probability)[:, 0]

    def _hidden_jumps(self, value: np.ndarray) -> tuple[np.ndarray | float, np.ndarray | float]:
        """The sum of the jumps inside each cell of S, and for each S inside each cell of y.

        Under discrete demand, `if_shortage` jumps at each S = γ·b. A jump of the next period's value at x
        comes back at each level x + b, times the chance of b. A cell's middle need not show it.
        """
        if self._smooth.all() or not len(self._likeliest[0]):
            return 0.0, 0.0
        stocks, (likely, chances) = self.stocks, self._likeliest
        narrow = np.flatnonzero(~self._smooth[::2] & ~self._smooth[1::2])
        sizes = UNSEEN * self.horizon.discount * np.outer(np.abs(np.diff(value[::2]))[narrow], chances)
        jumps = np.add.outer(self.nodes[narrow + 1], likely)
        owners = np.searchsorted(stocks, jumps * (1 - BESIDE / 4)).clip(1, len(stocks) - 1) - 1
        self._jumps.append(jumps[self._smooth[owners] & (sizes > NOISE * self.payments)])
        by_demand = np.zeros((len(likely) + 1, len(stocks) - 1))
        np.add.at(by_demand, (np.arange(len(likely)) + 1, owners), sizes)
        up_to = by_demand.cumsum(axis=0)  # by the number of demands that get no second order
        without = np.searchsorted(likely, self._grid.beyond, side="right")
        return up_to[without[1:], self.own[:-1]], (up_to[-1] - up_to)[without]

    def _dips(self, costs: np.ndarray, hidden: np.ndarray | float = 0.0) -> np.ndarray:
        """How far the costs could sink inside each cell."""
        errors = np.where(self._smooth, cells.sags(costs).clip(0) + hidden, 0)
        return np.nan_to_num(cells.possible_dips(costs, errors))

    def _best_opening(self, costs: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
        if self.horizon.given is not None:
            return np.broadcast_to(self.own, costs.shape)
        return first_best_from(costs, noise)

    def new_nodes(self, allowed: float, room: int) -> np.ndarray:
        """Nodes where the error arises, and beside the first period's levels."""
        more = np.empty(0)
        if self.error > allowed:
            errors = self._errors_of_whole_cells()
            more = split_cells(self.nodes, errors * self.error / (errors.sum() or 1), allowed, room)
            more = np.append(more, self._propagated_jumps(more))
        return more if self.horizon.given is not None else np.append(more, self._beside_first_levels(room))

    def _errors_of_whole_cells(self) -> np.ndarray:
        """Each cell's part in the error, from both its halves and from the second orders that end in it."""
        usage = self.usage()
        halves = np.add(*self.errors_by_cell(usage))
        at_nodes = np.bincount(
            self._optimistic_second.ravel(), (usage.levels * self._second_dips).ravel(), len(self.stocks)
        )
        halves += at_nodes[:-1] + at_nodes[1:]
        return np.where(self._smooth[::2], halves[::2] + halves[1::2], 0)

    def _beside_first_levels(self, room: int) -> np.ndarray:
        """Nodes that sharpen the first period's S and y, which the results report."""
        level = self.opening[0][self.start]
        is_placed = self.horizon.chooses_second and self._grid.tail.probability[level] > SELDOM
        if level == self.start and not is_placed:
            return np.empty(0)
        levels = [level, self.second[0][level]] if is_placed else [level]
        pieces = np.ones(len(self.nodes) - 1)
        beside = np.clip(np.add.outer(levels, [-1, 0]) // 2, 0, len(pieces) - 1)
        pieces[beside] = np.diff(self.nodes)[beside] * SHARPNESS / self.horizon.spread
        return cells.split(self.nodes, pieces, room)

    def _propagated_jumps(self, points: np.ndarray) -> np.ndarray:
        """Both sides of the hidden jumps in the cells of these points, where a cell has only a few."""
        jumps = cells.merge(np.empty(0), np.concatenate(self._jumps), 10 * BESIDE * self.horizon.spread)
        owners = np.searchsorted(self.nodes, jumps * (1 - BESIDE / 2))
        is_new = np.isin(owners, np.searchsorted(self.nodes, points)) & (
            np.bincount(owners)[owners] <= MOST_JUMPS
        )
        return np.outer(jumps[is_new], [1 - BESIDE, 1]).ravel()
