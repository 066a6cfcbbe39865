"""How a box of rules is trimmed, given finite ends, and cut in two. None of this prices a rule."""

from __future__ import annotations

import math

from invlab.models.replenishment import limits
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.relaxation import limits_of
from invlab.models.replenishment.rules import Box, OrderRule
from invlab.models.replenishment.shop import StockedShop

OPEN_END = 0.125  # an open end is listed so far beyond its start, as a share of it, and two grains at least
FAR_PERIODS, FAR_CHANCE = 2, 0.01  # in lead times, and the chance of a higher demand; see `Cutter.listed`
# A range of these numbers weakens a bound about as much as one unit of a level does.
WIDTH_OF_A_UNIT = {"reorder_point": 16, "order_cap": 4}


class Cutter:
    """The boxes of one strategy in one shop. `names` are the numbers that the strategy chooses."""

    def __init__(self, shop: StockedShop, names: tuple[str, ...]) -> None:
        self.shop, self.names = shop, names
        self.likely, self._grain = limits.likely_limits(shop), limits.grain(shop)

    def trimmed(self, box: Box) -> Box:
        """The box without rules that are not allowed, or that order exactly as another of its rules."""
        shop, (low, high) = self.shop, box
        level, cap = high.order_up_to, high.order_cap
        if "reorder_point" in self.names:
            if low.reorder_point > -NO_LIMIT:
                low = low._replace(order_up_to=max(low.order_up_to, low.reorder_point + 1))
            if level < NO_LIMIT:
                high = high._replace(reorder_point=min(high.reorder_point, level - 1))
            if high.reorder_point < 0 and not shop.backlog:  # these never order, whatever their level
                high = high._replace(order_up_to=min(level, 0))
        if "emergency_level" in self.names:  # at any level up to this one, no regular order is placed
            low = low._replace(order_up_to=max(low.order_up_to, low.emergency_level))
            high = high._replace(emergency_level=min(high.emergency_level, level))
        if low == high:
            return Box(low, high)
        if "order_cap" in self.names:
            lowest_position = max(low.emergency_level, -NO_LIMIT if shop.backlog else 0)
            if level < NO_LIMIT and lowest_position > -NO_LIMIT:  # no order is larger than their difference
                high = high._replace(order_cap=min(cap, max(level - lowest_position, low.order_cap)))
            if shop.terms.round_up(low.order_cap) == shop.terms.round_up(high.order_cap):
                low = low._replace(order_cap=high.order_cap)
        if "reorder_point" not in self.names:
            # Above the highest position, each level orders the cap for ever.
            highest = limits.highest_position(shop, min(cap, shop.terms.max_order))
            if highest <= self._finite(box).high.order_up_to:
                high = high._replace(order_up_to=min(level, max(highest, low.order_up_to)))
        return Box(low, high)

    def _finite(self, box: Box) -> Box:
        """The box with each open end cut off, at the likely range or some way beyond its other end."""
        low, high = box.low._asdict(), box.high._asdict()
        for name in self.names:
            if high[name] == NO_LIMIT:
                high[name] = max(self.likely.top, low[name] + self._reach(low[name]))
            if low[name] == -NO_LIMIT:
                low[name] = min(self.likely.bottom, high[name] - self._reach(high[name]))
        return Box(OrderRule(**low), OrderRule(**high))

    def listed(self, box: Box) -> Box:
        """The finite box whose states are listed, with an open level taken much further where that is cheap.

        It goes on by a high demand in each period of the horizon, or else of several lead times. A lot that
        covers one more period, or all that are left, can be best although smaller steps gain nothing.
        """
        finite = self._finite(box)
        if box.high.order_up_to < NO_LIMIT:
            return finite
        shop, level = self.shop, finite.high.order_up_to
        periods = shop.periods or FAR_PERIODS * (shop.lead + shop.longest_gap)
        far = periods * limits.fractile(shop, 1, FAR_CHANCE)
        while far:
            stretched = Box(finite.low, finite.high._replace(order_up_to=level + far))
            if limits.is_cheap(shop, limits_of(shop, box, stretched)):
                return stretched
            far //= 2
        return finite

    def _reach(self, number: int) -> int:
        return max(int(OPEN_END * abs(number)), 2 * self._grain)

    def around(self, box: Box, best: OrderRule) -> list[Box]:
        """Two parts of a box that holds the best rule, cut right beside that rule."""
        name = next(name for name in self.names if getattr(box.low, name) < getattr(box.high, name))
        number = getattr(best, name)
        return _in_turn(box, name, number if number < getattr(box.high, name) else number - 1)

    def halves(self, box: Box, best: OrderRule) -> list[Box]:
        """Two parts of any other box."""
        name = max(self.names, key=lambda name: self._urgency(box, name))
        low, high = (getattr(end, name) for end in self._finite(box))
        return _in_turn(box, name, _middle(low, high, getattr(best, name)))

    def _urgency(self, box: Box, name: str) -> float:
        """The widest range is split first. One beyond the likely range has no end, and comes last."""
        low, high = (getattr(end, name) for end in box)
        if high == NO_LIMIT and low > -NO_LIMIT:
            high = self.likely.top
        elif low == -NO_LIMIT and high < NO_LIMIT:
            low = self.likely.bottom
        elif low == high:
            return 0
        return 1 + (high - low) / WIDTH_OF_A_UNIT.get(name, 1) if high > low else 1 / (2 + low - high)


def _in_turn(box: Box, name: str, middle: int) -> list[Box]:
    """The last is searched first. An open end waits, since only a good rule lets it be dropped."""
    below, beyond = box.cut(name, middle)
    return [below, beyond] if getattr(box.low, name) == -NO_LIMIT else [beyond, below]


def _middle(low: int, high: int, best: int) -> int:
    """Where to cut a range. Near the best number only narrow boxes can be dropped, so it leans that way."""
    if best < low:
        return min(best + math.isqrt((low - best) * (high - best)), high - 1)
    if best > high:
        return max(best - math.isqrt((best - high) * (best - low)) - 1, low)
    return min(best, high - 1) if best < (low + high) / 2 else best - 1
