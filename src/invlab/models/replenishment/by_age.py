"""The dynamic program whose state is the stock by age and the orders on their way.

The expectation over demand is a running sum, from `numerics/dynamic/ages.py`. A backlog fits in by counting
the stock from the deepest backlog, so that what would be lost there is the part that is cut off.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from invlab.models.replenishment.program import ORDER_TIE, Freedom, Limits, OrderRange, Program
from invlab.models.replenishment.shop import StockedShop
from invlab.models.replenishment.work import REMEDY
from invlab.numerics.dynamic.ages import Ageing, AgeStates, Choices, Moves, count_states
from invlab.numerics.dynamic.refinement import TooLarge

MOST_PAIRS = 20_000_000  # of a state and an order; about 70 bytes each
MOST_COUNTED = 5e6  # the width times the range of totals, beyond which the states are not even counted
MOST_SHOWN = 1e15  # a float counts no further exactly
SEASONS_A_PAIR = 8  # with no lead time each season has a cost for each pair, and so many double the memory
WORK_OF_A_STEP, WORK_OF_A_TOTAL, WORK_OF_A_SUM, WORK_OF_A_PAIR, WORK_OF_A_STATE = 15_000, 2000, 1.6, 3.5, 8
MOST_CACHED_PAIRS, BEYOND_THE_CACHE = 5e6, 2  # larger arrays wait for memory, and take so many times as long
WITH_EMERGENCY = 4  # times the work for each state and step
SET_UP, SET_UP_A_PAIR, SET_UP_AN_ENTRY = 400_000, 20, 45  # the work of listing the states and their orders
SET_UP_AN_UNCACHED_PAIR = 100  # where its move is looked up all over a large array
FEWEST_STEPS, FEWEST_CYCLES = 15, 4  # a program is not built unless the work that is left allows so many


class _Options(NamedTuple):
    """The pairs of a state and an order in one kind of period, with where they lead and what they cost."""

    choices: Choices
    order: np.ndarray
    moves: Moves
    order_costs: np.ndarray
    stock_costs: list[
        np.ndarray
    ]  # by season; for each pair if there is no lead time, and else for each state


@lru_cache(maxsize=1)
def _ageing(widths: tuple[int, ...], most_total: int, life: int, newest_first: bool) -> Ageing:
    return Ageing(AgeStates(widths, most_total), life or None, newest_first)


def _entry_limits(shop: StockedShop, limits: Limits) -> tuple[int, ...]:
    """The most in each entry of a state. With no lead time, the order itself is the newest stock."""
    most_total = limits.top - limits.bottom
    coming = [min(max([limits.order, *shop.initial_on_order[due:]]), most_total) for due in range(shop.lead)]
    if not shop.life:
        return (most_total, *coming[:-1])
    if not shop.lead:
        return (min(limits.order + shop.initial_stock, most_total),) * (shop.life - 1)
    return (max(coming[0], shop.initial_stock),) * shop.life + tuple(coming[:-1])


def _count(shop: StockedShop, limits: Limits) -> tuple[float, float]:
    """The number of states, and of entries in the running sum, which is at least that of the pairs."""
    widths, most_total = _entry_limits(shop, limits), limits.top - limits.bottom
    if max(len(widths), 1) * most_total > MOST_COUNTED:
        return math.inf, math.inf
    return count_states(widths, most_total)


class ByAge(Program):
    """With no lead time, only the initial state has fresh units before its order. It is listed last."""

    def __init__(self, shop: StockedShop, freedom: Freedom, limits: Limits) -> None:
        self.shop, self._bottom = shop, limits.bottom
        widths, most_total = _entry_limits(shop, limits), limits.top - limits.bottom
        self._refuse_if_too_large(limits, len(widths))
        self._ageing = _ageing(widths, most_total, shop.life, shop.flow.newest_first)
        states = self._states = self._ageing.states
        self._numbers, position = np.arange(len(states)), states.totals + limits.bottom
        self._fresh = shop.initial_stock if shop.lead == 0 else 0
        if self._fresh:
            self._numbers, position = np.append(self._numbers, 0), np.append(position, self._fresh)
        self.size = len(position)
        self.start = self.size - 1 if self._fresh else int(self.nearest(shop.first_state())[0])

        allowed = self.ranked(freedom, position, limits)
        pairs = int((allowed.most - allowed.least).sum()) + self.size
        shop.work.spend(pairs * (SET_UP_AN_UNCACHED_PAIR if pairs > MOST_CACHED_PAIRS else SET_UP_A_PAIR))
        self.step_work = self.work_of_a_step(shop, limits, pairs / self.size)
        self._options = {True: self._options_of(allowed)}
        if not all(shop.order_days):
            nothing = np.zeros_like(position)
            self._options[False] = self._options_of(OrderRange(nothing, nothing, nothing > 0))
        beyond = np.arange(most_total) + 1
        self._survivals = [
            demand.at_least.take(beyond, mode="clip") for demand in shop.demands[: shop.seasons]
        ]
        if shop.backlog:
            self._cut = [demand.short(states.units[:, 0]) for demand in shop.demands[: shop.seasons]]
        if shop.expedites:
            levels = (level - limits.bottom for level in freedom.emergency_levels)
            self._emergency = _EmergencyOrders(states, shop.costs.emergency_cost, *levels)

    @staticmethod
    def work_of_a_step(shop: StockedShop, limits: Limits, orders: float | None = None) -> float:
        """With so many orders to choose from in a mean state, or else with all that the limits allow."""
        states, sums = _count(shop, limits)
        pairs = min(sums, states * (orders or limits.order // shop.terms.pack_size + 1))
        work = WORK_OF_A_STEP + WORK_OF_A_STATE * states
        if shop.expedites:
            work *= WITH_EMERGENCY
        in_arrays = WORK_OF_A_SUM * sums + WORK_OF_A_PAIR * pairs
        if pairs > MOST_CACHED_PAIRS:
            in_arrays *= BEYOND_THE_CACHE
        return work + WORK_OF_A_TOTAL * (limits.top - limits.bottom) + in_arrays

    def _refuse_if_too_large(self, limits: Limits, width: int) -> None:
        """Raise TooLarge before any memory is taken."""
        shop, (states, pairs) = self.shop, _count(self.shop, limits)
        most = MOST_PAIRS * max(shop.work.effort, 1)
        copies = 1 if shop.lead else 1 + (shop.seasons - 1) / SEASONS_A_PAIR
        if not (pairs * copies <= most and states * (width + shop.seasons) <= 2 * most):
            count = f"{states:,.0f} states and {pairs:,.0f}" if pairs < MOST_SHOWN else "over 1e15"
            raise TooLarge(
                f"the problem has {count} pairs of a state and an order, past the limit of {most:,.0f} "
                f"pairs. {REMEDY}"
            )
        listing = SET_UP + SET_UP_AN_ENTRY * states * (width + 1)
        steps = shop.periods or max(FEWEST_STEPS, FEWEST_CYCLES * shop.cycle)
        shop.work.require(listing + steps * self.work_of_a_step(shop, limits, orders=1))
        shop.work.spend(listing)

    def _options_of(self, allowed: OrderRange) -> _Options:
        shop, units, choices = self.shop, self._states.units, Choices(*allowed)
        appended = order = self.units(choices.order)
        if self._fresh:
            appended = order.copy()
            appended[choices.starts[-1] :] += self._fresh
        stock = units[:, : shop.flow.ages].sum(axis=1)[self._numbers] + self._bottom
        oldest = units[:, :1].sum(axis=1)[self._numbers]
        if not shop.lead:  # the order is on sale at once, so the period's cost depends on it
            stock = choices.repeat(stock) + appended
            oldest = stock if shop.life == 1 else choices.repeat(oldest)
        if shop.life:
            stock_costs = [shop.expected_cost(season, stock, oldest) for season in range(shop.seasons)]
        else:
            levels = np.arange(self._states.most_total + 1) + self._bottom
            stock_costs = [
                shop.expected_cost(season, levels, levels)[oldest] for season in range(shop.seasons)
            ]
        moves = self._ageing.moves(choices.repeat(self._numbers), appended)
        return _Options(choices, order, moves, shop.costs.of_orders(order), stock_costs)

    def _pair_costs(self, period: int, values: np.ndarray) -> tuple[_Options, np.ndarray]:
        shop, season = self.shop, period % self.shop.seasons
        options = self._options[shop.order_days[period % shop.cycle]]
        later = shop.discount * values[: len(self._states)]
        costs = self._ageing.expect(later, self._survivals[season], options.moves)
        costs += options.order_costs
        if not shop.lead:
            costs += options.stock_costs[season]
        return options, costs

    def _without_emergency(self, period: int, options: _Options, pair_costs: np.ndarray) -> np.ndarray:
        """Each state's cost with its best regular order."""
        shop, season = self.shop, period % self.shop.seasons
        lowest = options.choices.minimum(pair_costs)
        if shop.lead:
            lowest = lowest + options.stock_costs[season]
        if shop.backlog:
            lowest += shop.discount * self.cost_of_cut_backlog(period + 1, 0) * self._cut[season]
        return lowest

    def step(self, period: int, values: np.ndarray) -> np.ndarray:
        lowest = self._without_emergency(period, *self._pair_costs(period, values))
        return self._emergency.minimum(lowest) if self.shop.expedites else lowest

    def best_orders(self, period: int, values: np.ndarray) -> np.ndarray:
        options, costs = self._pair_costs(period, values)
        tie = ORDER_TIE * (abs(values[self.start]) + self.shop.cost_scale)
        regular = options.order[options.choices.argmin(costs, tie)]
        if not self.shop.expedites:
            return regular[None]
        emergency, raised = self._emergency.argmin(self._without_emergency(period, options, costs))
        return np.stack([regular[raised], emergency])

    def listed(self) -> np.ndarray:
        units = self._states.units[self._numbers]
        units[:, :1] += self._bottom
        return units

    def _clipped(self, state: np.ndarray) -> np.ndarray:
        """States as they are counted here, with each entry cut to its limit."""
        units = state[:, : len(self._states.limits)].astype(np.int64)
        units[:, :1] -= self._bottom
        return np.clip(units, 0, np.array(self._states.limits, dtype=int))

    def nearest(self, state: np.ndarray) -> np.ndarray:
        totals = np.minimum(np.cumsum(self._clipped(state), axis=1), self._states.most_total)
        return self._states.index(np.diff(totals, axis=1, prepend=0))

    def look_up(self, orders: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = orders[:, self.nearest(state)].astype(np.int64)
        if self.shop.expedites:
            below = np.maximum(self._bottom - state[:, 0], 0)
            return found[0], np.where(found[1] > 0, found[1] + below, 0)
        fresh = state[:, len(self._states.limits) :].sum(axis=1)
        regular = self.shop.terms.round_up(found[0] - fresh)
        if self._fresh:
            regular[(state == self.shop.first_state()).all(axis=1)] = orders[0, self.start]
        return regular, np.zeros_like(regular)


class _EmergencyOrders:
    """The best emergency order in each state, as a running minimum over the stock that it is raised to.

    The states stand in a grid, with a row for each stock and a column for each list of open orders.
    """

    def __init__(self, states: AgeStates, unit_cost: float, lowest_level: int, highest_level: int) -> None:
        self._stock, emptied = states.units[:, 0].astype(np.intp), states.units.copy(order="F")
        emptied[:, 0] = 0
        distinct, columns = np.unique(states.index(emptied), return_inverse=True)
        self._shape = (states.most_total + 1, len(distinct))
        self._cells, self._worth = self._stock * len(distinct) + columns, unit_cost * self._stock
        self._lowest, self._highest = max(lowest_level, 0), min(max(highest_level, 0), states.most_total)

    def _grids(self, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost of stopping at each stock, and the least of those that can be reached from it."""
        offers = np.full(self._shape, np.inf)
        offers.ravel()[self._cells] = costs + self._worth
        offers[: self._lowest] = np.inf
        best = offers.copy()
        best[self._highest :: -1] = np.minimum.accumulate(offers[self._highest :: -1])
        return offers, best

    def minimum(self, costs: np.ndarray) -> np.ndarray:
        """A state with too much on order to reach the lowest level is one that no rule comes to."""
        offers, best = (grid.take(self._cells) for grid in self._grids(costs))
        return np.where(best < offers, best - self._worth, costs)

    def argmin(self, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least of each state's best emergency orders, and the state that it leads to."""
        offers, best = self._grids(costs)
        stops = np.where(offers <= best + ORDER_TIE * np.abs(best), np.arange(len(best))[:, None], len(best))
        emergency = np.minimum.accumulate(stops[::-1])[::-1].take(self._cells) - self._stock
        numbers = np.zeros(best.size, dtype=np.intp)
        numbers[self._cells] = np.arange(len(costs))
        return emergency, numbers[self._cells + emergency * self._shape[1]]
