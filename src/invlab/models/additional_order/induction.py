"""Backward induction on the opening stock x, where what is left is kept for the next period:

    f_t(x) = min over y ≥ S ≥ x of { C(S, y) − c1·x + α·E f_{t+1}((level − b)⁺) }

The level is y = S + s for the demands that get the second order, and S for the others. Stocks and both levels
share one grid. With f straight between nodes, f(v) = f(0) + Σ bend_j·(v − x_j)⁺, so its expectation is a sum
of the law's partial moments, and exact; so is a plain sum over a few possible demands. Every second
node is the middle of a cell, which shows that cell's error;
`numerics/dynamic/refinement.py` derives the estimate.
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
from invlab.numerics.dynamic.bellman import lowest_from
from invlab.numerics.dynamic.refinement import split_cells

BESIDE = 1e-10  # the relative width of a cell that stands for a jump
MARKED_DEMANDS = 100  # of a discrete law's likeliest, whose kinks and jumps become nodes
FEW_DEMANDS = 400  # up to this many, an expectation is summed demand by demand
UNSEEN = 2  # a jump counts twice, for those of the next period that lie inside cells themselves
SELDOM = 1e-9  # a chance
BLOCK = 4000  # pairs of levels that are priced at once
SHARPNESS = 8  # cells to a demand's spread at the first period's levels, each of which is halved


def _bends(stocks: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.diff(np.diff(values) / np.diff(stocks), prepend=0, append=0) * (stocks < stocks[-1])


class SecondOrderInduction:
    """One grid. `opening` and `second` hold, by period, the node of S for each stock and of y for each S."""

    def __init__(self, horizon: Horizon, nodes: np.ndarray) -> None:
        self.horizon, self.nodes, self.stocks = horizon, nodes, cells.with_middles(nodes)
        period, stocks = horizon.period, self.stocks
        self.own, self._weights = np.arange(len(stocks)), horizon.discount ** np.arange(horizon.periods)
        self.payments = float(period.cost_scale * self._weights.sum()) or 1.0
        self._smooth = np.diff(stocks) > 2 * BESIDE * stocks[1:]
        self._start = int(np.abs(stocks - period.initial_stock).argmin())
        self._chooses_second = horizon.strategy in ("always", "if_shortage") and horizon.given is None
        self._levels = stocks if horizon.given is None else np.maximum(stocks, horizon.given[0])
        self._prepare()
        self.level_costs: list[np.ndarray] = []
        self.values: list[np.ndarray] = []  # of the next period
        self.second: list[np.ndarray] = []
        self._errors: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._jumps = [np.empty(0)]  # the levels of those that lie inside cells
        value = optimistic = -horizon.salvage * stocks
        for _ in range(horizon.periods):
            self.values.insert(0, value)
            value, optimistic = self._step(value, optimistic)
        self.opening = [self._best_opening(costs) for costs in self.level_costs]
        self.cost = float(value[self._start])
        self.error = max(self.cost - float(optimistic[self._start]), 0.0)

    def _prepare(self) -> None:
        """The period's own costs, and the partial moments that the expectation of f needs."""
        horizon, stocks, levels = self.horizon, self.stocks, self._levels
        period, strategy = horizon.period, horizon.strategy
        self._beyond = horizon.beyond(levels)
        self._tail = period.law.tail(self._beyond)
        # A level that stops just short of a jump could still gain this much by coming closer to it.
        slope = (period.shortage_cost + period.price) * self._tail.probability * (horizon.given is None)
        self._short_of_jumps = np.append(~self._smooth, False) * BESIDE * stocks * slope
        self._unsold = self._unsold_at(levels)
        extra = 0.0 if horizon.given is None or strategy in ("none", "adaptive") else horizon.given[1]
        own = strategies.results(period, strategy, levels, extra + 0 * levels)["cost"]
        self._own = own + period.unit_cost * period.initial_stock
        if extra:
            self._unsold += self._above(levels + extra, self._unsold_at(levels + extra)) - self._above(
                levels, self._unsold
            )
        self._landings = None
        if isinstance(law := period.law, Atoms) and len(law.values) <= FEW_DEMANDS:
            landings = [self._landing(levels + more, law.values) for more in sorted({0.0, extra})]
            self._landings = law.weights, law.weights * (law.values > self._beyond[:, None]), landings
        if not self._chooses_second:
            return
        rows, columns = np.nonzero((self.own[:, None] < self.own) & (self._tail.probability[:, None] > 1e-18))
        if strategy == "always":
            short, lost = (part[columns] - part[rows] for part in period.after_review(stocks, -np.inf))
        else:
            blocks = (slice(start, start + BLOCK) for start in range(0, len(rows) + 1, BLOCK))
            after = np.hstack(
                [period.after_review(stocks[columns[b]], self._beyond[rows[b]]) for b in blocks]
            )
            short, lost = after - np.array(period.after_review(stocks, self._beyond))[:, rows]
        bought = self._tail.probability[rows] * (stocks[columns] - stocks[rows])
        kept = period.emergency_cost + period.holding_cost * (1 - period.review_time)
        self._own_second = np.where(np.eye(len(stocks)), 0, np.inf)
        self._own_second[rows, columns] = kept * bought + period.stock_rate * short + period.price * lost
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
        left, rounding = np.maximum(levels[:, None] - demands, 0), 1e-14 * levels[:, None]
        below = np.searchsorted(self.stocks, left + rounding, side="right").clip(1, len(self.stocks) - 1) - 1
        offset = left - self.stocks[below]
        return below, np.where(offset > rounding, offset, 0) / np.diff(self.stocks)[below]

    def _step(self, value: np.ndarray, optimistic: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One period's values from those of the next, and the same with every possible error taken off."""
        period, stocks = self.horizon.period, self.stocks
        hidden, hidden_second = self._hidden_jumps(value)
        costs, added = self._costs(value)
        lowest_added = added.min(axis=1)
        second = (added <= lowest_added[:, None] + NOISE * period.cost_scale).argmax(axis=1)
        gain, carried = self._gain_of_carrying(value)
        costs = costs + lowest_added - gain
        self.level_costs.insert(0, costs)
        self.second.insert(0, np.maximum(second, self.own))
        self.second_costs = added  # in the end, those of the first period
        lowest, added = self._costs(optimistic)
        second_dips = self._dips(added, hidden_second) if self._chooses_second else 0 * added
        second = (added - second_dips).argmin(axis=1)
        lowest, second_dips = lowest + added[self.own, second] - gain, second_dips[self.own, second]
        if carried is not None:  # the amount that is carried takes the place of y
            second = np.full(len(stocks), (carried - self._dips(carried)).argmin())
            second_dips = self._dips(carried)[second]
        lowest, dips = lowest - second_dips - self._short_of_jumps, 0 * costs
        if self.horizon.given is None:
            dips = self._dips(costs, hidden)
            costs, lowest = lowest_from(costs), lowest_from(lowest - dips)
        value = costs - period.unit_cost * stocks
        between = cells.at_ends(np.abs(cells.sags(value)) * self._smooth) * (self.own > 0)
        between[self._start] *= len(self.values) < self.horizon.periods
        self._errors.insert(0, (between, dips, np.stack([second, second_dips, lowest])))
        return value, lowest - period.unit_cost * stocks - between

    def _gain_of_carrying(self, value: np.ndarray) -> tuple[np.ndarray | float, np.ndarray | None]:
        """What `adaptive` gains at each S by buying for the next period, and each amount's cost."""
        horizon, stocks = self.horizon, self.stocks
        if not pays_to_carry(horizon, stocks, value):
            return 0.0, None
        demands, chances = demand_nodes(horizon.period)
        gains = refill(horizon, stocks, value, stocks[:, None], demands)[1]
        return gains @ chances, cost_of_carrying(horizon, stocks, value)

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
        errors = (cells.sags(costs).clip(0) + hidden) * self._smooth
        return cells.at_ends(np.nan_to_num(cells.possible_dips(costs, errors)))

    def _best_opening(self, costs: np.ndarray) -> np.ndarray:
        if self.horizon.given is not None:
            return self.own
        is_best = costs <= lowest_from(costs) + NOISE * self.horizon.period.cost_scale
        return lowest_from(np.where(is_best, self.own, self.own[-1]))

    def new_nodes(self, allowed: float, room: int) -> np.ndarray:
        """Nodes where the error arises under the optimistic policy, and beside the first period's levels."""
        size, horizon = len(self.stocks), self.horizon
        by_node, chances = np.zeros(size), (self.own == self._start) * 1.0
        for weight, (between, dips, (second, second_dips, lowest)) in zip(
            self._weights, self._errors, strict=True
        ):
            if self.error <= allowed:
                break
            opening = (
                self.own
                if horizon.given
                else lowest_from(np.where(np.diff(lowest, append=np.inf) > 0, self.own, size - 1))
            )
            used, second = np.bincount(opening, chances, size), second.astype(int)
            by_node += weight * (
                chances * between + used * dips + np.bincount(second, used * second_dips, size)
            )
            unsold = self._unsold
            if self._chooses_second:
                unsold = (
                    unsold
                    + self._above(self.stocks[second], unsold[second])
                    - self._above(self.stocks, unsold)
                )
            chances = np.abs(cells.node_weights(1 + np.diff(used @ unsold) / np.diff(self.stocks)))
        errors = (by_node[:-1:2] + by_node[1::2] + by_node[2::2]) * self._smooth[::2]
        more = split_cells(self.nodes, errors * self.error / (errors.sum() or 1), allowed, room)
        more = np.append(more, self._propagated_jumps(more))
        if horizon.given is None:
            level = self.opening[0][self._start]
            # A second order that is hardly ever placed has a flat cost, and so no level to sharpen.
            is_placed = self._chooses_second and self._tail.probability[level] > SELDOM
            levels = [level, self.second[0][level] if is_placed else level]
            beside = np.clip(np.add.outer(levels, [-1, 0]) // 2, 0, len(errors) - 1)
            pieces = np.ones(len(errors))
            if level > self._start or is_placed:
                pieces[beside] = np.diff(self.nodes)[beside] * SHARPNESS / horizon.spread
            more = np.append(more, cells.split(self.nodes, pieces, room))
        return more

    def _propagated_jumps(self, points: np.ndarray) -> np.ndarray:
        """Both sides of the hidden jumps in the cells of these points, where a cell has only a few."""
        jumps = cells.merge(np.empty(0), np.concatenate(self._jumps), 10 * BESIDE * self.horizon.spread)
        owners = np.searchsorted(self.nodes, jumps * (1 - BESIDE / 2))
        is_new = np.isin(owners, np.searchsorted(self.nodes, points)) & (np.bincount(owners)[owners] <= 4)
        return np.outer(jumps[is_new], [1 - BESIDE, 1]).ravel()
