"""The best (s, S) under a backlog in the long run, by the method of Zheng and Federgruen (1991).

Let G be the cost of a position, and m(j) the expected periods that a cycle spends j units below S. Then a
period costs (K + Σ m(j)·G(S − j)) / Σ m(j), with both sums over j < S − s. No best S or s + 1 has a G above
that cost, which bounds the search.
"""

from __future__ import annotations

import math

import numpy as np

from invlab.models.replenishment.limits import likely_limits
from invlab.models.replenishment.period import Terms
from invlab.models.replenishment.program import ORDER_TIE
from invlab.models.replenishment.rules import OrderRule
from invlab.models.replenishment.shop import StockedShop

WORK_OF_A_POSITION, WORK_OF_A_TERM = 3000, 4


def applies_to(shop: StockedShop) -> bool:
    """Whether each order starts the same cycle afresh, and G rises without end on both sides."""
    is_steady = shop.backlog and shop.is_long_run and shop.cycle == 1
    is_free = shop.terms == Terms() and not shop.min_fill_rate
    return is_steady and is_free and min(shop.costs.holding_cost, shop.costs.shortage_cost, shop.mean) > 0


def best_rule(shop: StockedShop) -> OrderRule:
    """Raises TooLarge at the limit of work."""
    bottom, top, _ = likely_limits(shop)
    while True:
        positions = np.arange(bottom, top + 1)
        amounts = shop.expected(0, positions, positions, shop.lead)
        costs = shop.costs.of_stock(amounts._replace(sold=0 * amounts.sold))  # no rule changes the revenue
        visits = _visits(shop, len(positions))
        lengths, lowest, best = np.cumsum(visits), math.inf, OrderRule(0)
        for level in range(int(costs.argmin()), len(costs)):
            if costs[level] > lowest:
                break
            shop.work.spend(WORK_OF_A_POSITION + WORK_OF_A_TERM * level)
            means = (shop.costs.fixed_cost + np.cumsum(visits[: level + 1] * costs[level::-1])) / lengths[
                : level + 1
            ]
            if (least := means.min()) < lowest * (1 - ORDER_TIE):
                gap = int((means <= least * (1 + ORDER_TIE)).argmax()) + 1
                lowest, best = least, OrderRule(int(positions[level]), int(positions[level]) - gap)
        if min(costs[0], costs[-1]) > lowest:
            return best
        bottom, top = 2 * bottom, 2 * top


def _visits(shop: StockedShop, count: int) -> np.ndarray:
    """m(0), m(1), …, each from those before it."""
    demand = shop.demands[0]
    shop.work.spend(count * (WORK_OF_A_POSITION + min(count, demand.largest)))
    chances, visits = demand.chances[1:], np.zeros(count)
    for fall in range(count):
        reached = visits[:fall][::-1][: len(chances)] @ chances[:fall] if fall else 1
        visits[fall] = reached / demand.at_least[1]
    return visits
