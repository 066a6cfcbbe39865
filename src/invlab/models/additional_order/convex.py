"""The levels that minimise a convex cost: each is the root of its slope.

These solve the first-order conditions in section 4 of Hohjo and Teraoka's paper on an additional order.
"""

from typing import Any

import numpy as np

from invlab.demand import reach
from invlab.demand.pattern import AtOnce
from invlab.models.additional_order.period import Period
from invlab.numerics.roots import find_root

FARTHEST_TAIL = 1e-290  # the least probability whose quantile is sought


def _fractile(period: Period, over: np.ndarray, total: np.ndarray, chance: Any = 1.0) -> np.ndarray:
    """The newsvendor's level, as if all demand came at once. No later demand calls for more."""
    share = np.where(total > over, over / total, 1.0)
    return period.law.isf(np.clip(chance * share, FARTHEST_TAIL, 1))


def opening_level(period: Period) -> np.ndarray:
    """The best level with no second order."""
    over, total = period.unit_cost + period.holding_cost, period.price + period.stock_rate
    low = period.initial_stock
    high = np.maximum(_fractile(period, over, total), low)
    if isinstance(period.pattern, AtOnce):  # the bound is the root
        return np.where(total > over, high, low)
    level = find_root(lambda level, i: period[i].slope(level), low, high)
    return np.maximum(period.law.snap(level), low)


def level_before_review(period: Period, high: np.ndarray) -> np.ndarray:
    """The best opening level up to `high`, where the second order makes up for any change in it."""

    def slope(level: np.ndarray, i: np.ndarray) -> np.ndarray:
        part = period[i]
        time = part.pattern.shortage(part.law, level, 0.0, part.review_time).time
        stock = part.holding_cost * part.review_time - part.stock_rate * time
        return part.unit_cost - part.emergency_cost + stock

    return find_root(slope, period.initial_stock, high)


def highest_after_review(period: Period, chance: Any) -> np.ndarray:
    """A bound on the level after the review, for the top demands that have this chance."""
    rest = 1 - period.review_time
    return _fractile(period, period.kept_after_review, period.price + period.stock_rate * rest, chance)


def level_after_review(period: Period, low: np.ndarray, beyond: np.ndarray) -> np.ndarray:
    """The best level from `low` up, if it is brought about only for the demands above `beyond`."""
    chance = period.law.tail(beyond).probability
    high = np.maximum(highest_after_review(period, chance), low)
    level = find_root(lambda level, i: period[i].late_slope(level, beyond[i], chance[i]), low, high)
    return np.maximum(period.law.snap(level), low)


def level_before_refill(period: Period, high: np.ndarray) -> np.ndarray:
    """The best opening level up to `high`, where the second order is chosen knowing the demand."""
    share = period.refill_share

    def slope(level: np.ndarray, i: np.ndarray) -> np.ndarray:
        part, beyond = period[i], reach(level, share[i])
        return part.slope(level) - part.late_slope(level, beyond, part.law.tail(beyond).probability)

    level = find_root(slope, period.initial_stock, high)
    return np.maximum(period.law.snap(level), period.initial_stock)
