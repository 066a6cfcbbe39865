"""A dynamic program on a bounded set of states, in which each state has its own range of orders.

`by_position.py` has the one whose state is a single number, and `by_age.py` the one for all other shops.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from invlab.models.replenishment.chain import Policy
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.shop import StockedShop
from invlab.models.replenishment.work import REMEDY
from invlab.numerics.dynamic.iteration import Bounds, iterate
from invlab.numerics.dynamic.refinement import TooLarge

ACCURACY = 1e-9  # of the cost
ORDER_TIE = 1e-12  # of a cost: a smaller gain is rounding, and no reason for a larger order
VALUE_ROUNDING = 4e-15  # of the largest value, in one step
MOST_STORED_ORDERS = 1e8  # one for each period and state, of four bytes
WORK_OF_A_SWEEP, WORK_OF_A_STATE = 25_000, 12  # in value iteration itself, beside the steps


class Limits(NamedTuple):
    """The deepest backlog, the highest position after the orders, and the largest regular order."""

    bottom: int
    top: int
    order: int


class OrderRange(NamedTuple):
    """For each position the least and the largest regular order, and whether 0 is allowed beside them."""

    least: np.ndarray
    most: np.ndarray
    or_nothing: np.ndarray


class Freedom(NamedTuple):
    """What a policy may do. An emergency order raises the stock to a level within `emergency_levels`."""

    orders: Callable[[np.ndarray], OrderRange]
    emergency_levels: tuple[int, int] = (-NO_LIMIT, NO_LIMIT)


def _any_order(position: np.ndarray) -> OrderRange:
    return OrderRange(
        np.zeros_like(position), np.full_like(position, NO_LIMIT), np.zeros(len(position), bool)
    )


FULL_FREEDOM = Freedom(_any_order)


class Program(ABC):
    """Values have one entry for each state, and `start` is the number of the initial state."""

    shop: StockedShop
    size: int
    start: int
    step_work: float
    opening_cost = 0.0  # of the periods that no order can reach

    @abstractmethod
    def step(self, period: int, values: np.ndarray) -> np.ndarray:
        """A period's values, from those of the next."""

    @abstractmethod
    def best_orders(self, period: int, values: np.ndarray) -> np.ndarray:
        """The least of each state's best orders, as a table for `look_up`."""

    @abstractmethod
    def look_up(self, orders: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Both orders of any states. A state beyond the limits acts like the nearest within them."""

    @abstractmethod
    def listed(self) -> np.ndarray:
        """The states, one a row."""

    @abstractmethod
    def nearest(self, state: np.ndarray) -> np.ndarray:
        """For each of any states, the number of one within the limits that is like it."""

    def bounds(self, guess: np.ndarray | None = None) -> Iterator[Bounds]:
        """Ever closer bounds on the lowest cost, from a guess of the values. A horizon's first are exact."""
        shop, zeros = self.shop, np.zeros(self.size)
        if shop.periods:
            shop.work.spend(shop.periods * self.step_work)
            values = zeros
            for period in reversed(range(shop.periods)):
                values = self.step(period, values)
            cost = values[self.start] + self.opening_cost
            yield Bounds(cost, cost, zeros)
            return
        sweeps = iterate(self.step, zeros if guess is None else guess, self.start, shop.cycle, shop.discount)
        while True:
            shop.work.spend(shop.cycle * self.step_work + WORK_OF_A_SWEEP + WORK_OF_A_STATE * self.size)
            low, high, values = next(sweeps)
            yield Bounds(low + self.opening_cost, high + self.opening_cost, values)

    def rounding(self, bounds: Bounds) -> float:
        """How far the rounding of the values may have moved the bounds."""
        in_a_step = VALUE_ROUNDING * float(np.abs(bounds.values).max())
        return in_a_step / (1 - self.shop.discount) if self.shop.discount < 1 else in_a_step

    def is_settled(self, bounds: Bounds) -> bool:
        """Whether value iteration has reached the accuracy, or the rounding of its values."""
        return bounds.high - bounds.low <= max(
            ACCURACY * self.shop.size_of(bounds.low), self.rounding(bounds)
        )

    def policy(self, values: np.ndarray) -> Policy:
        """The best policy against these values at the end of the horizon, or of the cycle."""
        periods = self.shop.periods or self.shop.cycle
        if periods * self.size > MOST_STORED_ORDERS:
            raise TooLarge(
                f"the policy has {self.size:,} states in each of {periods:,} periods. Lower periods. {REMEDY}"
            )
        self.shop.work.spend(2 * periods * self.step_work)
        orders = {}
        for period in reversed(range(periods)):
            orders[period] = self.best_orders(period, values).astype(np.int32)
            if period:
                values = self.step(period, values)
        return lambda period, state: self.look_up(orders[period % periods], state)

    def ranked(self, freedom: Freedom, position: np.ndarray, limits: Limits) -> OrderRange:
        """The orders that fit the limits, each as its rank: 0 is no order, 1 the smallest, and so on."""
        terms = self.shop.terms
        least, most, or_nothing = freedom.orders(position)
        most = np.minimum(most, np.minimum(limits.top - position, min(limits.order, terms.largest)))
        low, high = (
            np.maximum((units - terms.smallest) // terms.pack_size + 1, 0) for units in (least, most)
        )
        low = np.minimum(low, high)
        return OrderRange(low, high, or_nothing & (low > 0))

    def units(self, rank: np.ndarray) -> np.ndarray:
        """The orders that have these ranks."""
        terms = self.shop.terms
        if terms.smallest == 1:
            return rank
        return np.where(rank > 0, terms.smallest + (rank - 1) * terms.pack_size, 0)

    def cost_of_cut_backlog(self, period: int, ahead: int) -> float:
        """The charge for each unit of backlog below the bottom, which is cut off as this period opens.

        Such a unit is bought at some time or waits for good. It is charged the less of the two, so the
        program's cost errs low.
        """
        shop, costs = self.shop, self.shop.costs
        buying = min(costs.unit_cost, costs.emergency_cost) if shop.expedites else costs.unit_cost
        if shop.is_long_run:
            return buying
        waiting = shop.discount**ahead * shop.weight_of(max(shop.horizon - period - ahead, 0))
        return min(buying, costs.shortage_cost * waiting)
