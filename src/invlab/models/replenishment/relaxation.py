"""Lower bounds on the cost of a box of rules, and the exact cost of one rule, by value iteration.

A box allows each state a range of orders. The best policy within those ranges costs no more than any rule of
the box, and value iteration bounds its cost from below at every sweep.
"""

from __future__ import annotations

import math
from itertools import islice

import numpy as np

from invlab.models.replenishment.chain import Unbounded
from invlab.models.replenishment.following import follow
from invlab.models.replenishment.limits import program_within
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.program import ACCURACY, Limits, Program
from invlab.models.replenishment.rules import Box, OrderRule
from invlab.models.replenishment.shop import StockedShop

MOST_SWEEPS = 150  # for one box; then it is split, or its one rule is priced by its chain


class Relaxation:
    """Prices boxes in one shop. Each starts from the values of the last, which is usually its neighbour."""

    def __init__(self, shop: StockedShop) -> None:
        self.shop = shop
        self._last: tuple[Program, np.ndarray] | None = None
        self._deepening = 1

    def exceeds(self, box: Box, finite: Box, threshold: float) -> bool:
        """Whether each rule of the box is shown to cost so much or more. `finite` has no open ends."""
        return self._bound(box, finite, threshold)[0] >= threshold

    def cost(self, rule: OrderRule, threshold: float = math.inf) -> float:
        """The exact cost of a rule, or any lower bound on it that reaches the threshold."""
        box = Box(rule, rule)
        cost, is_exact = self._bound(box, box, threshold)
        while is_exact and cost < threshold and self._may_sink(rule):
            self._deepening, shallow = 2 * self._deepening, cost
            cost, is_exact = self._bound(box, box, threshold)
            if abs(cost - shallow) <= 4 * ACCURACY * self.shop.size_of(cost):
                self._deepening //= 2
                break
        if is_exact or cost >= threshold:
            return cost
        try:
            cost, means = follow(self.shop, rule.policy(self.shop)).totals
        except Unbounded:
            return math.inf
        return cost + self.shop.late_cost * means.late * (self.shop.periods or 1)

    def _may_sink(self, rule: OrderRule) -> bool:
        """Whether a backlog has no deepest point under this rule, so that the cut must be checked."""
        shop = self.shop
        return shop.backlog and not shop.expedites and min(rule.order_cap, shop.terms.max_order) < NO_LIMIT

    def _bound(self, box: Box, finite: Box, threshold: float) -> tuple[float, bool]:
        """A lower bound, and whether it is the cost itself. It stops once the threshold is decided."""
        program = program_within(
            self.shop, box.freedom(self.shop), limits_of(self.shop, box, finite, self._deepening)
        )
        guess = None
        if self._last is not None and not self.shop.periods:
            last, values = self._last
            guess = values[last.nearest(program.listed())]
        for bounds in islice(program.bounds(guess), MOST_SWEEPS):
            is_settled, low = program.is_settled(bounds), bounds.low - program.rounding(bounds)
            if is_settled or low >= threshold or (box.low != box.high and bounds.high < threshold):
                break
        self._last = program, bounds.values
        return low, bounds.high - low <= 2 * ACCURACY * self.shop.size_of(low)


def limits_of(shop: StockedShop, box: Box, finite: Box, deepening: int = 1) -> Limits:
    """Limits that hold every state to which a rule of the finite box can come.

    Without a cap, a backlog gets no deeper than the demand from one order day to the next. With one it may,
    and `deepening` multiplies that depth.
    """
    low, high = finite
    top = high.order_up_to + int(shop.terms.smallest) - 1  # an order is rounded up to the terms
    if shop.expedites:
        top = max(top, high.emergency_level + sum(shop.initial_on_order))
        lowest = low.emergency_level
        bottom = min(lowest, shop.initial_stock) - shop.largest_demand
    else:
        lowest, depth = -NO_LIMIT, deepening * (shop.longest_gap * shop.largest_demand + 1)
        bottom = min(low.order_up_to, low.reorder_point, shop.initial_position, 0) - depth
    wanted = min(high.order_up_to - lowest, box.high.order_cap)
    return Limits(bottom, top, int(shop.terms.round_up(wanted)))
