"""Backward induction on the opening stock x, where what is left is kept for the next period:

    f_t(x) = min over y ≥ S ≥ x of { C(S, y) − c1·x + α·E f_{t+1}((level − b)⁺) }

The level is y = S + s for the demands that get the second order, and S for the others. Stocks and both levels
share one grid. With f straight between nodes, f(v) = f(0) + Σ bend_j·(v − x_j)⁺, so its expectation is a sum
of the law's partial moments, and exact; so is a plain sum over a few possible demands. Every second node is
the middle of a cell, which shows that cell's error to the estimate of `numerics/dynamic/optimistic.py`.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from invlab.demand.discrete import Atoms
from invlab.models.additional_order import strategies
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
FEW_DEMANDS = 400  # up to this many, an expectation is summed demand by demand
# The next period's value also has jumps inside its cells, which the grid does not show. To allow for them,
# each jump that it does show is counted this many times.
UNSEEN = 2
MOST_JUMPS = 4  # in a cell, that become nodes at once; a cell with more is halved first
SELDOM = 1e-9  # the level of a second order with a smaller chance is not worth sharpening
NEVER = 1e-18  # and one with a smaller chance is not worth pricing
BLOCK = 4000  # pairs of levels that are priced at once
SHARPNESS = 8  # cells to a demand's spread at the first period's levels, each of which is halved


def _bends(stocks: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The change of slope at each node. The last line goes on beyond the grid."""
    return np.append(np.diff(np.diff(values) / np.diff(stocks), prepend=0), 0)


class SecondOrderInduction(OptimisticInduction):
    """One grid. `opening` and `second` hold, by period, the node of S for each stock and of y for each S."""

    def __init__(self, horizon: Horizon, nodes: np.ndarray) -> None:
        self.horizon, self.nodes, self.stocks = horizon, nodes, cells.with_middles(nodes)
        period, stocks = horizon.period, self.stocks
        self.own = np.arange(len(stocks))
        self.payments = (
            float(period.cost_scale * np.sum(horizon.discount ** np.arange(horizon.periods))) or 1.0
        )
        self._smooth = np.diff(stocks) > 2 * BESIDE * stocks[1:]
        self.start = int(np.abs(stocks - period.initial_stock).argmin())
        self._chooses_second = horizon.strategy in ("always", "if_shortage") and horizon.given is None
        self._levels = stocks if horizon.given is None else np.maximum(stocks, horizon.given[0])
        self._prepare()
        shape = horizon.periods, len(stocks)
        self.level_costs, self._gains, self.second = (
            np.empty(shape),
            np.empty(shape),
            np.empty(shape, dtype=int),
        )
        self.values = np.empty(shape)  # of the next period
        value = final = -horizon.salvage * stocks
        for index in reversed(range(horizon.periods)):
            self.values[index] = value
            value = self._best_period(index, value)
        self.opening = self._best_opening(self.level_costs, NOISE * period.cost_scale)
        self.cost = float(value[self.start])

        self.value_errors = np.abs(cells.sags(self.values)) * self._smooth
        self.dips = np.zeros_like(self.value_errors)
        # Of the optimistic policy: the cost of each S, the node of its y, and how far the cost may dip there.
        self._lowest, self._second_dips = np.empty(shape), np.empty(shape)
        self._optimistic_second = np.empty(shape, dtype=int)
        self._jumps = [np.empty(0)]  # the levels of those that lie inside cells
        self._estimate_error(final)

    def _prepare(self) -> None:
        """The period's own costs, and the partial moments that the expectation of f needs."""
        horizon, stocks, levels = self.horizon, self.stocks, self._levels
        period, strategy = horizon.period, horizon.strategy
        self._beyond = horizon.beyond(levels)
        self._tail = period.law.tail(self._beyond)
        # A level that stops just short of a jump could still gain this much by coming closer to it.
        slope = (period.shortage_cost + period.price) * self._tail.probability
        is_short = np.append(~self._smooth, False) & (horizon.given is None)
        self._short_of_jumps = np.where(is_short, BESIDE * stocks * slope, 0)
        self._unsold = self._unsold_at(levels)
        extra = 0.0 if horizon.given is None or strategy in ("none", "adaptive") else horizon.given[1]
        own = strategies.results(period, strategy, levels, extra + 0 * levels)["cost"]
        self._own = own + period.unit_cost * period.initial_stock
        if extra:
            with_extra = self._above(levels + extra, self._unsold_at(levels + extra))
            self._unsold += with_extra - self._above(levels, self._unsold)
        self._landings = None
        if isinstance(law := period.law, Atoms) and len(law.values) <= FEW_DEMANDS:
            landings = [self._landing(levels + more, law.values) for more in sorted({0.0, extra})]
            self._landings = law.weights, law.weights * (law.values > self._beyond[:, None]), landings
        if self._chooses_second:
            self._prepare_second_orders()

    def _prepare_second_orders(self) -> None:
        """What each level y after the review adds to the period's own cost, for each S."""
        stocks, period, strategy = self.stocks, self.horizon.period, self.horizon.strategy
        rows, columns = np.nonzero((self.own[:, None] < self.own) & (self._tail.probability[:, None] > NEVER))
        if strategy == "always":
            short, lost = (part[columns] - part[rows] for part in period.after_review(stocks, -np.inf))
        else:
            blocks = (slice(start, start + BLOCK) for start in range(0, len(rows) + 1, BLOCK))
            after = np.hstack(
                [period.after_review(stocks[columns[b]], self._beyond[rows[b]]) for b in blocks]
            )
            short, lost = after - np.array(period.after_review(stocks, self._beyond))[:, rows]
        bought = self._tail.probability[rows] * (stocks[columns] - stocks[rows])
        self._own_second = np.where(np.eye(len(stocks)), 0, np.inf)
        self._own_second[rows, columns] = (
            period.kept_after_review * bought + period.stock_rate * short + period.price * lost
        )
        # The nodes x_j that the leftover y − b can exceed while b gets the second order.
        self._reached = np.searchsorted(stocks, stocks - self._beyond[:, None])

    def _unsold_at(self, levels: np.ndarray) -> np.ndarray:
        """E(level − b − x)⁺, for each level and stock x."""
        gaps = levels[:, None] - self.stocks
        unsold = np.zeros(gaps.shape)
        unsold[gaps > 0] = self.horizon.period.law.unsold(gaps[gaps > 0])
        return unsold

    def _above(self, levels: np.ndarray, unsold: np.ndarray) -> np.ndarray:
        """The part of `unsold` that comes from the demands which get the second order."""
        gaps, (chance, mean, _) = levels[:, None] - self.stocks, self._tail
        below = gaps * (1 - chance[:, None]) - (self.horizon.period.law.mean - mean[:, None])
        return np.where(gaps > self._beyond[:, None], unsold - below, 0)

    def _costs(self, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost of each S with no choice of y, and what each y adds to it."""
        horizon, stocks = self.horizon, self.stocks
        if self._landings is not None:
            return self._costs_by_demand(value)
        bends = horizon.discount * _bends(stocks, value)
        costs = self._own + horizon.discount * value[0] + self._unsold @ bends
        if not self._chooses_second:
            return costs, np.zeros((len(stocks), 1))
        sums = np.zeros((len(stocks), len(stocks) + 1))
        np.cumsum(self._unsold * bends, axis=1, out=sums[:, 1:])
        slopes, offsets = (np.append(0, np.cumsum(terms))[self._reached] for terms in (bends, bends * stocks))
        chance, mean = 1 - self._tail.probability[:, None], horizon.period.law.mean - self._tail.mean[:, None]
        later = sums[self.own, self._reached] - slopes * (stocks * chance - mean) + offsets * chance
        return costs, self._own_second + later - later.diagonal()[:, None]

    def _costs_by_demand(self, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`_costs` as sums over a few demands. Unlike bends, these keep their digits where f jumps."""
        assert self._landings is not None
        chances, comes, landings = self._landings
        later, *with_extra = (
            self.horizon.discount * (value[below] + along * (value[below + 1] - value[below]))
            for below, along in landings
        )
        costs = self._own + later @ chances + sum((comes * (more - later)).sum(axis=1) for more in with_extra)
        if not self._chooses_second:
            return costs, np.zeros((len(costs), 1))
        second = comes @ later.T
        return costs, self._own_second + second - second.diagonal()[:, None]

    def _landing(self, levels: np.ndarray, demands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell of each level's leftover under each demand, and how far along it that lies."""
        left, rounding = np.maximum(levels[:, None] - demands, 0), cells.LAST_DIGITS * levels[:, None]
        below = np.searchsorted(self.stocks, left + rounding, side="right").clip(1, len(self.stocks) - 1) - 1
        offset = left - self.stocks[below]
        return below, np.where(offset > rounding, offset, 0) / np.diff(self.stocks)[below]

    def _best_period(self, index: int, later: np.ndarray) -> np.ndarray:
        """One period's values, from those of the next."""
        horizon, stocks = self.horizon, self.stocks
        costs, added = self._costs(later)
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
        costs, added = self._costs(later)
        dips = (
            cells.at_ends(self._dips(added, hidden_second)) if self._chooses_second else np.zeros_like(added)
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
        unsold, second = self._unsold, self._optimistic_second[period]
        if self._chooses_second:
            unsold = (
                unsold + self._above(self.stocks[second], unsold[second]) - self._above(self.stocks, unsold)
            )
        total = levels.sum()
        if not total:  # the discount is 0
            return levels
        chances = cells.node_weights(1 + np.diff(levels @ unsold) / total / np.diff(self.stocks))
        return self.horizon.discount * total * np.abs(chances)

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
        without = np.searchsorted(likely, self._beyond, side="right")
        return up_to[without[1:], self.own[:-1]], (up_to[-1] - up_to)[without]

    def _dips(self, costs: np.ndarray, hidden: np.ndarray | float = 0.0) -> np.ndarray:
        """How far the costs could sink inside each cell."""
        errors = (cells.sags(costs).clip(0) + hidden) * self._smooth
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
        is_placed = self._chooses_second and self._tail.probability[level] > SELDOM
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
