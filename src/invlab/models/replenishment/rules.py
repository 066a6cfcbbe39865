"""The rules, their numbers, and what a whole box of numbers allows."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from invlab.models.replenishment.chain import Policy
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.program import Freedom, OrderRange
from invlab.models.replenishment.shop import StockedShop

NUMBERS = {
    "base_stock": ("order_up_to",),
    "reorder_point": ("order_up_to", "reorder_point"),
    "capped": ("order_up_to", "order_cap"),
    "dual_index": ("order_up_to", "emergency_level"),
    "capped_dual_index": ("order_up_to", "order_cap", "emergency_level"),
}
"""The numbers that each strategy chooses."""

FILL_ROUNDING = 1e-9  # a fill rate this near below its target reaches it


class Unreachable(Exception):
    """No rule meets the scenario's terms. The message says which."""


class NoBest(Exception):
    """A strategy has no best policy, though another may. The message says why.

    `approaches` is the cost that its policies come ever closer to: infinite if none of them will do, and
    −∞ if it is not known.
    """

    def __init__(self, why: str, approaches: float = -math.inf) -> None:
        super().__init__(why)
        self.approaches = approaches


class OrderRule(NamedTuple):
    """Every rule at once: a number that a strategy does not choose keeps a value at which it never acts.

    First an emergency order raises the stock to `emergency_level`. Then, at a position of `reorder_point` or
    less, the regular order raises the position to `order_up_to`, by at most `order_cap`. Each number may be
    an array, with one value for each state.
    """

    order_up_to: Any
    reorder_point: Any = NO_LIMIT
    order_cap: Any = NO_LIMIT
    emergency_level: Any = -NO_LIMIT

    def order_at(self, shop: StockedShop, position: np.ndarray) -> np.ndarray:
        """The regular order on an order day."""
        wanted = np.minimum(self.order_up_to - position, self.order_cap)
        return shop.terms.round_up(wanted, position <= self.reorder_point)

    def policy(self, shop: StockedShop) -> Policy:
        def orders(period: int, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            emergency = nothing = np.zeros(len(state), dtype=np.int64)
            if shop.expedites:
                emergency = np.maximum(self.emergency_level - state[:, 0], 0)
            if not shop.order_days[period % shop.cycle]:
                return nothing, emergency
            return self.order_at(shop, state.sum(axis=1) + emergency), emergency

        return orders

    def columns(self, strategy: str) -> dict[str, float]:
        """The strategy's numbers, as the results show them."""
        return {name: float(getattr(self, name)) for name in NUMBERS[strategy]}


class Box(NamedTuple):
    """All rules whose numbers lie from those of `low` to those of `high`. An end at ±NO_LIMIT is open."""

    low: OrderRule
    high: OrderRule

    @staticmethod
    def of_all(shop: StockedShop, strategy: str) -> Box:
        """Every rule of a strategy. Where sales are lost, all levels below 0 act as 0 does."""
        least = -NO_LIMIT if shop.backlog else 0
        low = {"order_up_to": least, "reorder_point": max(least - 1, -NO_LIMIT), "emergency_level": least}
        low |= {"order_cap": 1}
        high = dict.fromkeys(low, NO_LIMIT) | {"order_cap": max(shop.terms.max_order, 1)}
        return Box(*(OrderRule(**{name: end[name] for name in NUMBERS[strategy]}) for end in (low, high)))

    def holds(self, rule: OrderRule) -> bool:
        return all(low <= number <= high for low, number, high in zip(self.low, rule, self.high, strict=True))

    def cut(self, name: str, middle: int) -> tuple[Box, Box]:
        """The parts up to and beyond the middle of one number."""
        below, beyond = self.high._replace(**{name: middle}), self.low._replace(**{name: middle + 1})
        return Box(self.low, below), Box(beyond, self.high)

    def freedom(self, shop: StockedShop) -> Freedom:
        """In each state, any order from the least to the largest that a rule of the box would place."""
        low, high = self

        def orders(position: np.ndarray) -> OrderRange:
            least = low._replace(reorder_point=high.reorder_point).order_at(shop, position)
            return OrderRange(least, high.order_at(shop, position), position > low.reorder_point)

        return Freedom(orders, (low.emergency_level, high.emergency_level))


def reaches_fill_rate(shop: StockedShop, fill_rate: Any) -> Any:
    """Whether a fill rate meets the scenario's target."""
    return fill_rate >= shop.min_fill_rate - FILL_ROUNDING


def lets_backlog_grow(shop: StockedShop, rule: OrderRule) -> bool:
    """Whether the rule's cap leaves it without a long-run cost."""
    return shop.backlog and shop.is_long_run and not shop.expedites and not shop.can_keep_up(rule.order_cap)
