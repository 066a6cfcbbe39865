"""The dynamic program whose state is the position alone.

That is enough under a backlog with one source, where an order is charged with the stock of the period in
which it arrives. It is also enough for goods that keep and come at once.
"""

from __future__ import annotations

import numpy as np

from invlab.models.replenishment.program import ORDER_TIE, Freedom, Limits, Program
from invlab.models.replenishment.shop import StockedShop
from invlab.models.replenishment.work import REMEDY, WORK_OF_A_PRODUCT
from invlab.numerics.dynamic.refinement import TooLarge

MOST_POSITIONS = 100_000
WORK_OF_A_STEP, WORK_OF_A_POSITION = 35_000, 30
STEPS_TO_SET_UP = 5


class ByPosition(Program):
    """The positions from `limits.bottom` to `limits.top`, which must hold the shop's `listed_position`."""

    def __init__(self, shop: StockedShop, freedom: Freedom, limits: Limits) -> None:
        self.shop, self.size = shop, limits.top - limits.bottom + 1
        self.start = min(shop.initial_position, limits.top) - limits.bottom
        if self.size > MOST_POSITIONS:
            raise TooLarge(
                f"the problem has {self.size:,} states, past the limit of {MOST_POSITIONS:,}. {REMEDY}"
            )
        self.step_work = self.work_of_a_step(shop, limits)
        shop.work.spend((STEPS_TO_SET_UP + shop.seasons) * (WORK_OF_A_STEP + WORK_OF_A_POSITION * self.size))
        self._positions, self._own = np.arange(limits.bottom, limits.top + 1), np.arange(self.size)
        least, most, or_nothing = self.ranked(freedom, self._positions, limits)
        self._may_stay, self._ordering = (least == 0) | or_nothing, np.flatnonzero(most)
        lowest, highest = (
            (self._own + self.units(rank))[self._ordering] for rank in (np.maximum(least, 1), most)
        )
        self._levels = _Windows(lowest, highest, shop.terms.pack_size)
        self._worth = shop.costs.unit_cost * self._positions
        self._stock_costs = [
            shop.expected_cost(season, self._positions, self._positions, shop.lead)
            for season in range(shop.seasons)
        ]
        self.opening_cost = sum(
            shop.expected_cost(0, stock, stock, ahead).item()
            for ahead, stock in enumerate(shop.opening_stocks())
        )

    @staticmethod
    def work_of_a_step(shop: StockedShop, limits: Limits, orders: float | None = None) -> float:
        size = limits.top - limits.bottom + 1
        demands = min(max(demand.largest - demand.least for demand in shop.demands), size)
        return WORK_OF_A_STEP + size * (WORK_OF_A_POSITION + WORK_OF_A_PRODUCT * demands)

    def _level_costs(self, period: int, values: np.ndarray) -> np.ndarray:
        """The cost of each position after the order, but for that order."""
        shop, demand = self.shop, self.shop.demands[period % self.shop.cycle]
        later = values[0] * demand.at_least.take(self._own + 1, mode="clip")  # demand passes the bottom
        if (count := self.size - demand.least) > 0:
            later[demand.least :] += np.convolve(values[:count], demand.chances[demand.least : self.size])[
                :count
            ]
        if shop.backlog and shop.costs.unit_cost:
            later += self.cost_of_cut_backlog(period + 1, shop.lead) * demand.short(self._own)
        if period + shop.lead >= shop.horizon:
            return shop.discount * later
        return self._stock_costs[period % shop.seasons] + shop.discount * later

    def _with_best_order(self, costs: np.ndarray) -> np.ndarray:
        """The cost of each position that may order, if it does."""
        return (
            self._levels.minimum(costs + self._worth)
            - self._worth[self._ordering]
            + self.shop.costs.fixed_cost
        )

    def step(self, period: int, values: np.ndarray) -> np.ndarray:
        costs = self._level_costs(period, values)
        if not self.shop.order_days[period % self.shop.cycle]:
            return costs
        lowest = np.where(self._may_stay, costs, np.inf)
        lowest[self._ordering] = np.minimum(lowest[self._ordering], self._with_best_order(costs))
        return lowest

    def best_orders(self, period: int, values: np.ndarray) -> np.ndarray:
        orders = np.zeros(self.size, dtype=int)
        if self.shop.order_days[period % self.shop.cycle]:
            costs = self._level_costs(period, values)
            staying, ordering = (
                np.where(self._may_stay, costs, np.inf)[self._ordering],
                self._with_best_order(costs),
            )
            gains = ordering + ORDER_TIE * (np.abs(ordering) + self.shop.cost_scale) < staying
            orders[self._ordering] = np.where(
                gains, self._levels.argmin(costs + self._worth) - self._ordering, 0
            )
        return orders

    def listed(self) -> np.ndarray:
        return self._positions[:, None]

    def nearest(self, state: np.ndarray) -> np.ndarray:
        return np.clip(state.sum(axis=1) - self._positions[0], 0, self.size - 1)

    def look_up(self, orders: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found, below = orders[self.nearest(state)], np.maximum(self._positions[0] - state.sum(axis=1), 0)
        return self.shop.terms.round_up(np.where(found > 0, found + below, 0)), np.zeros_like(below)


class _Windows:
    """Windows of a list, each with the entries from `first` to `last` in steps of `stride`.

    A table holds the minimum of every run of 1, 2, 4, … such entries. Two runs cover any window.
    """

    def __init__(self, first: np.ndarray, last: np.ndarray, stride: int) -> None:
        self._first, self._last, self._stride = first, last, stride
        self._rows = np.log2((last - first) // stride + 1).astype(int)
        self._second = last - (2**self._rows - 1) * stride
        self._height = int(self._rows.max(initial=0)) + 1

    def _table(self, entries: np.ndarray) -> np.ndarray:
        table = np.tile(entries, (self._height, 1))
        for row in range(1, self._height):
            shift = 2 ** (row - 1) * self._stride
            np.minimum(table[row - 1, :-shift], table[row - 1, shift:], out=table[row, :-shift])
            table[row, -shift:] = table[row - 1, -shift:]
        return table

    def minimum(self, entries: np.ndarray) -> np.ndarray:
        if self._height == 1:
            return entries[self._first]
        table = self._table(entries)
        return np.minimum(table[self._rows, self._first], table[self._rows, self._second])

    def argmin(self, entries: np.ndarray) -> np.ndarray:
        """The first entry of each window that ties with its minimum, found by skipping higher runs."""
        table, least, place = self._table(entries), self.minimum(entries), self._first
        for row in reversed(range(self._height)):
            is_above = table[row, place] > least + ORDER_TIE * np.abs(least)
            place = np.where(is_above, place + 2**row * self._stride, place)
        return place
