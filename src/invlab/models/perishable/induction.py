"""Backward induction on the old stock w, on one grid:

    V_i(w) = min over z ≥ w of { C_i(z) − c_i·w + d_i·E(z − b)⁺ + E[ α·V_{i+1}(next) − d_i·next ] }

with d the disposal cost. The next old stock is (z − max(b, w))⁺ for a shelf life of 2, (z − b)⁺ where nothing
expires, and 0 for a shelf life of 1. Levels and stocks share the grid, and V is straight between its nodes,
so the expectation is exact. `numerics/dynamic/optimistic.py` derives the error estimate.
"""

from fractions import Fraction

import numpy as np

from invlab.models.perishable.shop import NOISE, PerishableShop
from invlab.numerics.dynamic import cells
from invlab.numerics.dynamic.optimistic import OptimisticInduction
from invlab.numerics.dynamic.refinement import split_cells

UNREACHED = 2e-3  # the weight of a tabulated old stock, so that its level is sharp even if it never occurs
NO_CHANCE = 1e-14  # an old stock with less is left out of the sums
FEWEST_ROWS, FAR_ROWS = 24, 12  # of the policy table: at round stocks, and beyond the last of them
_AROUND = np.arange(-2, 3)


def on_steps(stocks: np.ndarray, step: Fraction | None) -> np.ndarray:
    """The nearest multiples of the step, if there is one."""
    if step is None:
        return stocks
    return np.unique(np.rint(stocks / float(step))) * step.numerator / step.denominator


class OldStockInduction(OptimisticInduction):
    """Square arrays are by old stock and level; the others by period and old stock."""

    start = 0  # the shelf is empty

    def __init__(self, shop: PerishableShop, nodes: np.ndarray, round_stocks: np.ndarray) -> None:
        self.payments, self._round, self._step = shop.payments, round_stocks, shop.step
        self.shop, self.nodes, self.own, self._widths = shop, nodes, np.arange(len(nodes)), np.diff(nodes)
        self._splittable = self._widths > 1.5 * float(self._step or 0)
        self._prepare_transition()
        flows = np.array(shop.flows(cells.with_middles(nodes)))
        self.flows = flows[:, ::2]
        rates, revenue = shop.rates()
        rates[:, -1] = shop.prices.disposal_cost
        own_costs = rates @ self.flows - revenue[:, None]
        tilt = NOISE * shop.payments / nodes[-1] * nodes  # ties go to the lower level

        shape = (shop.periods, len(nodes))
        self.moves, later, empty = np.zeros(shape, dtype=int), np.zeros(shape), np.zeros(shape)
        around = np.zeros((*shape, len(_AROUND)))
        value = np.zeros(len(nodes))
        for period in reversed(range(shop.periods)):
            later[period] = value
            costs = self._costs(period, value, own_costs[period] + tilt)
            self.moves[period] = moves = costs.argmin(axis=1)
            near = (moves[:, None] + _AROUND).clip(0, len(nodes) - 1)
            around[period], empty[period] = costs[self.own[:, None], near] - tilt[near], costs[0] - tilt
            value = around[period, :, 2] - shop.prices.unit_cost[period] * nodes
        self.cost, self._around, self._empty = float(value[0]), around, empty
        self._bound_errors(later, cells.middle_errors(rates @ flows), own_costs)
        self._moves_if_optimistic = np.empty_like(self.moves)
        self._estimate_error(later[-1])

    def _prepare_transition(self) -> None:
        """With L(x) = E(x − b)⁺, E(next − u)⁺ is what L(z − u) exceeds a floor by: L(w) if w can expire."""
        shop, nodes, size = self.shop, self.nodes, len(self.nodes)
        gaps = nodes[:, None] - nodes
        self._unsold = np.zeros((size, size))
        if shop.life > 1:
            self._unsold[gaps > 0] = shop.law.unsold(gaps[gaps > 0])
        self._ramps = self._unsold[:, :-1] - self._unsold[:, 1:]
        self._floors = self._unsold[:, 0] if shop.life == 2 else np.zeros(size)
        fresh = gaps.T if shop.life == 2 else np.broadcast_to(nodes, gaps.shape)
        self._cell = np.clip(np.searchsorted(nodes, fresh, side="right") - 1, 0, size - 2)
        self._flat = self._cell + size * self.own
        self._rest = self._unsold.ravel()[self._flat] - self._floors[:, None]
        self._flat[gaps > 0] = size * size  # a level below the old stock looks up an infinite cost
        self._sums = np.append(np.zeros(size * size), np.inf)

    def _costs(self, period: int, value: np.ndarray, own_cost: np.ndarray) -> np.ndarray:
        shop, sums = self.shop, self._sums[:-1].reshape(len(self.nodes), -1)
        slopes = shop.discount * (value[1:] - value[:-1]) / self._widths - shop.prices.disposal_cost[period]
        sums[:, 0] = own_cost + shop.discount * value[0]
        np.multiply(self._ramps, slopes, out=sums[:, 1:])
        np.add.accumulate(sums, axis=1, out=sums)
        costs = slopes.take(self._cell)
        costs *= self._rest
        costs += self._sums.take(self._flat)
        return costs

    def _bound_errors(self, values: np.ndarray, own_errors: np.ndarray, own_costs: np.ndarray) -> None:
        """The error at each stock's best level, and what any other level could gain on it.

        Other levels are judged from an empty shelf, since old stock changes their ranking but little. It does
        raise the best level where it pays to buy early, as goods that are about to expire are then of no use.
        """
        nodes, shop = self.nodes, self.shop
        self.value_errors = np.where(self._splittable, cells.interpolation_errors(nodes, values), 0)
        later_errors = cells.interpolation_errors(nodes, self._empty - own_costs)
        level_errors = np.where(self._splittable, own_errors + later_errors, 0)
        self.dips = cells.possible_dips(self._empty, level_errors)
        near = (self.moves[..., None] + _AROUND).clip(0, len(nodes) - 1)
        self._beside = near[..., 1:3].clip(self.own[:, None], None).clip(max=len(nodes) - 2)
        periods = np.arange(shop.periods)[:, None, None]
        seen = np.nan_to_num(cells.interpolation_errors(nodes[near], self._around)[..., 1:3], posinf=0)
        if shop.life == 2 and (shop.prices.next_unit_cost > shop.prices.unit_cost)[:-1].any():
            seen = np.maximum(seen, self._dips_above_stock(nodes[near]))
        seen[~self._splittable[self._beside]] = 0
        usual = np.where((self.moves > self.own)[..., None], level_errors[periods, self._beside], 0)
        self._dips_at_best = np.maximum(np.maximum(seen, usual), self.dips[periods, self._beside])
        dips = cells.at_ends(self.dips)
        self._optimistic_own = own_costs - dips
        self._more_at_best = self._dips_at_best.max(axis=2) - np.take_along_axis(dips, self.moves, axis=1)

    def _dips_above_stock(self, near: np.ndarray) -> np.ndarray:
        """How far the cost may sink in the first cell above the old stock, if that is beside the best level.

        No lower level is allowed, so only the line of the next cell, drawn backwards, bounds the cost there.
        """
        slopes = np.diff(self._around) / np.diff(near)
        at_stock = self._around[..., 2:4] - slopes[..., 2:] * np.diff(near)[..., 1:3]
        is_first = self.moves[..., None] + _AROUND[1:3] == self.own[:, None]
        return np.where(is_first, np.nan_to_num(self._around[..., 2:3] - at_stock).clip(0), 0)

    def _optimistic_period(self, period: int, later: np.ndarray) -> np.ndarray:
        costs = self._costs(period, later, self._optimistic_own[period])
        costs[self.own, self.moves[period]] -= np.maximum(self._more_at_best[period], 0)
        self._moves_if_optimistic[period] = moves = costs.argmin(axis=1)
        return costs[self.own, moves] - self.shop.prices.unit_cost[period] * self.nodes

    def _optimistic_moves(self) -> np.ndarray:
        return self._moves_if_optimistic

    def _next_stocks(self, period: int, stocks: np.ndarray, levels: np.ndarray) -> np.ndarray:
        return self.shop.discount * np.maximum(self._carried(stocks, self._moves_if_optimistic[period]), 0)

    def _carried(self, stocks: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """The weights of the next old stock, from those of this period's and its levels."""
        if not (total := stocks.sum()):
            return stocks
        rows = np.flatnonzero(np.abs(stocks) > NO_CHANCE * total)
        floors = self._floors[rows, None]
        excess = stocks[rows] @ (np.maximum(self._unsold[moves[rows]], floors) - floors)
        return total * cells.node_weights(1 + (excess[1:] - excess[:-1]) / (total * self._widths))

    @property
    def infimum_unattained(self) -> bool:
        return any(map(self.shop.infimum_unattained, self._empty))

    def levels(self) -> np.ndarray:
        """The best levels; between nodes, where the cost is smooth."""
        if self.shop.law.discrete:
            return self.nodes[self.moves]
        near = (self.moves[..., None] + _AROUND[1:4]).clip(0, len(self.nodes) - 1)
        return cells.vertex(self.nodes[near], self._around[..., 1:4])

    def occupancy(self) -> np.ndarray:
        """The weights of the old stock at the start of each period, and after the last."""
        stocks = np.zeros((len(self.moves) + 1, len(self.nodes)))
        stocks[0, self.start] = 1
        for period, moves in enumerate(self.moves):
            stocks[period + 1] = self._carried(stocks[period], moves)
        return stocks

    def tabulated(self) -> np.ndarray:
        """The nodes of the policy table: round amounts of old stock, up to the most that can be left."""
        if self.shop.life == 1:
            return np.zeros(1, dtype=int)
        nodes, highest = self.nodes, self.nodes[self.moves[:, 0].max()]
        inside = self._round[: max(np.searchsorted(self._round, highest) + 1, FEWEST_ROWS)]
        beyond = (
            np.linspace(self._round[-1], highest, FAR_ROWS + 1)[1:]
            if highest > self._round[-1]
            else np.empty(0)
        )
        return np.unique(np.searchsorted(nodes, np.append(inside, beyond)).clip(max=len(nodes) - 1))

    def new_nodes(self, allowed: float, room: int) -> np.ndarray:
        """Nodes where the error arises, and on whole steps until each level from an empty shelf is exact."""
        more = np.empty(0)
        if self.error > allowed or len(self.nodes) < 2 * len(self._round):  # a first grid is always refined
            errors = self._error_by_cell()
            more = split_cells(self.nodes, errors * max(self.error / (errors.sum() or 1), 1), allowed, room)
        if self._step is not None:
            pieces = np.ones(len(self._widths))
            pieces[self._beside[:, 0]] = cells.MOST_PIECES
            more = np.append(more, cells.split(self.nodes, np.where(self._splittable, pieces, 0), room))
        return on_steps(more, self._step)

    def _error_by_cell(self) -> np.ndarray:
        """A level's dip is judged from an empty shelf and from each old stock, and the larger counts."""
        usage = self.usage()
        interpolation, from_empty = self.errors_by_cell(usage)
        stocks = usage.stocks[:-1]
        stocks[:, self.tabulated()] += UNREACHED * self.shop.weights.mean()
        dips = stocks[..., None] * self._dips_at_best
        return interpolation + np.maximum(
            from_empty, np.bincount(self._beside.ravel(), dips.ravel(), len(from_empty))
        )
