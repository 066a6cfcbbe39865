"""The best whole numbers of a rule, by branch and bound.

The search starts from the box of all rules, whose ends are open, so no range is chosen in advance. A box is
dropped once `relaxation.py` shows that none of its rules beats the best so far, and is split otherwise. The
part beyond the likely range is such a box too: it allows any order above those of its lowest rule.
"""

from __future__ import annotations

import math
from itertools import product

from invlab.models.replenishment import limits
from invlab.models.replenishment.boxes import Cutter
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.relaxation import Relaxation, limits_of
from invlab.models.replenishment.rules import (
    FILL_ROUNDING,
    NUMBERS,
    Box,
    OrderRule,
    lets_backlog_grow,
    reaches_fill_rate,
)
from invlab.models.replenishment.shop import StockedShop

TIE = 2e-8  # of the cost: a rule must gain more than this to replace another
WORK_OF_A_BOX = 100_000


class ExactSearch:
    """Keeps the best rule so far and the boxes that are left, so it can go on after running out of work."""

    def __init__(self, shop: StockedShop, strategy: str) -> None:
        self.shop, self.names, self.all_rules = shop, NUMBERS[strategy], Box.of_all(shop, strategy)
        self.best: OrderRule | None = None
        self.lowest, self._tried, self._boxes = math.inf, set[OrderRule](), [self.all_rules]
        self._costs = Relaxation(shop)
        self._lateness = Relaxation(shop.charging_for_lateness(1.0, alone=True))
        self._most_late = (1 - shop.min_fill_rate + FILL_ROUNDING / 2) * shop.counted_demand
        self._penalised: Relaxation | None = None

    def run(self, start: OrderRule | None, fewest_rules: int) -> OrderRule:
        """The best rule. Raises TooLarge where the work runs out, or at once if it falls far short."""
        self._cutter = Cutter(self.shop, self.names)
        rule, stride = start or self._first_guess(), 1
        single = Box(rule, rule)
        self.shop.work.require(
            fewest_rules * limits.work_of_a_rule(self.shop, limits_of(self.shop, single, single))
        )
        while not self._try(rule) and self.best is None:  # it misses the fill rate
            rule, stride = self._moved(rule, (stride,) * len(self.names)), 2 * stride
            rule = rule._replace(order_cap=min(rule.order_cap, self.all_rules.high.order_cap))
        self._descend()
        self._price_lateness()
        while self._boxes:
            self.shop.work.spend(WORK_OF_A_BOX)
            self._boxes[-1:] = self._parts(self._cutter.trimmed(self._boxes[-1]))
        assert self.best is not None
        return self.best

    def has_tried(self, rule: OrderRule) -> bool:
        return rule in self._tried

    def _first_guess(self) -> OrderRule:
        shop, (_, top, order) = self.shop, self._cutter.likely
        needed = (shop.lead + shop.longest_gap) * shop.mean
        level = min(int(needed + top) // 2, top)
        cap = max(order, math.floor(shop.longest_gap * shop.mean) + 1)
        guess = {
            "order_up_to": level,
            "reorder_point": min(int(needed), level - 1) if shop.costs.fixed_cost else level - 1,
            "order_cap": min(cap, self.all_rules.high.order_cap),
            "emergency_level": min(round(shop.mean), level),
        }
        return OrderRule(**{name: guess[name] for name in self.names})

    def _moved(self, rule: OrderRule, steps: tuple[int, ...]) -> OrderRule:
        return rule._replace(
            **{name: getattr(rule, name) + step for name, step in zip(self.names, steps, strict=True)}
        )

    def _descend(self) -> None:
        """Walk downhill from the best rule, since a good one lets more boxes be dropped."""
        ways = [way for way in product((-1, 1, 0), repeat=len(self.names)) if any(way)]
        before = None
        while self.best != before:
            before = self.best
            for way in ways:
                stride = 1
                while self.best and self._try(self._moved(self.best, tuple(stride * step for step in way))):
                    stride *= 2

    @property
    def _to_beat(self) -> float:
        return math.inf if self.best is None else self.lowest - TIE * self.shop.size_of(self.lowest)

    def _try(self, rule: OrderRule) -> bool:
        """Price a rule that is new, and say whether it is the best so far."""
        shop, box = self.shop, Box(rule, rule)
        shop.work.spend(WORK_OF_A_BOX)
        if rule in self._tried or not self.all_rules.holds(rule) or self._cutter.trimmed(box) != box:
            return False
        cost = math.inf if lets_backlog_grow(shop, rule) else self._costs.cost(rule, self._to_beat)
        is_best = cost < self._to_beat
        if is_best and shop.min_fill_rate:
            is_best = self._lateness.cost(rule, self._most_late) <= self._most_late
        self._tried.add(rule)
        if is_best:
            self.best, self.lowest = rule, cost
        return is_best

    def _price_lateness(self) -> None:
        """If a rule meets the fill rate, adding λ·(late units − those allowed) to its cost cannot raise it.

        That bound is sharpest where λ is the slope of the cost against lateness at the best rule. With a
        discount the two are weighted differently, and there is no such bound.
        """
        if self.best and self.shop.min_fill_rate and self.shop.discount == 1:
            lower = self.best._replace(
                **{n: getattr(self.best, n) - 1 for n in self.names if n != "order_cap"}
            )
            if self.all_rules.holds(lower):
                later = self._lateness.cost(lower) - self._lateness.cost(self.best)
                saved = self.lowest - self._costs.cost(lower)
                if later > 0 and saved > 0:
                    self._penalised = Relaxation(self.shop.charging_for_lateness(saved / later))

    def _parts(self, box: Box) -> list[Box]:
        """What is left of a box after one look at it: nothing, or its two halves."""
        if any(low > high for low, high in zip(*box, strict=True)):
            return []
        if box.low == box.high:
            if self._try(box.low):
                self._descend()
            return []
        assert self.best is not None
        if box.holds(self.best):  # it can hardly be dropped
            return self._cutter.around(box, self.best)
        return [] if self._is_beaten(box) else self._cutter.halves(box, self.best)

    def _is_beaten(self, box: Box) -> bool:
        shop = self.shop
        if lets_backlog_grow(shop, box.high) or not self._can_supply(box.high):
            return True
        finite = self._cutter.listed(box)
        if self._costs.exceeds(box, finite, self._to_beat):
            return True
        if not shop.min_fill_rate:
            return False
        most_late = math.nextafter(self._most_late, math.inf)
        if self._serves_most(box, finite) and self._lateness.exceeds(box, finite, most_late):
            return True
        if self._penalised is None:
            return False
        return self._penalised.exceeds(
            box, finite, self._to_beat + self._penalised.shop.late_cost * self._most_late
        )

    def _serves_most(self, box: Box, finite: Box) -> bool:
        """Whether no rule beyond the finite box serves more, as its lots outlast the goods or the horizon."""
        if box.high.order_up_to < NO_LIMIT:
            return True
        lasting = min(self.shop.life or math.inf, self.shop.horizon)
        lot = finite.high.order_up_to - max(box.high.reorder_point, 0)
        return lot >= lasting * limits.fractile(self.shop, 1, FILL_ROUNDING)

    def _can_supply(self, rule: OrderRule) -> bool:
        """Whether the cap lets enough units in for the fill rate."""
        shop = self.shop
        if shop.expedites or not (shop.min_fill_rate and shop.mean):
            return True
        supply = shop.supply(rule.order_cap)
        if shop.periods:
            cycles = math.ceil(shop.periods / shop.cycle)
            supply = max(shop.initial_position, 0) + supply * shop.cycle * cycles
        return bool(reaches_fill_rate(shop, supply / shop.counted_demand))
