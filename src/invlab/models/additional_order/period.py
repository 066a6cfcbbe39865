"""The expected cost of one period, and its slopes.

The stock is raised to S, and e more units arrive at the review:

    cost = E[ c1(S − x) + c2·e + h·held + p·short − r·min(b, S + e) ]

This one expression replaces the case lists C1 to C5, C1′ and C2′ of Hohjo and Teraoka's paper on an
additional order. The areas `held` and `short` are defined in `demand/pattern.py`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from invlab.core.arrays import Arrays
from invlab.core.batch import Batch
from invlab.demand import Law, Pattern, law_of, pattern_of, reach
from invlab.demand.pattern import AtOnce

ON_THE_LINE = 1e-14  # γ·b and S that differ by less than this share are equal, so there is no shortage


@dataclass(frozen=True)
class Period(Arrays):
    """The demand and the prices of a group of scenarios."""

    law: Law
    pattern: Pattern
    unit_cost: np.ndarray
    emergency_cost: np.ndarray
    price: np.ndarray
    holding_cost: np.ndarray
    shortage_cost: np.ndarray
    review_time: np.ndarray
    initial_stock: np.ndarray

    @staticmethod
    def of(group: Batch) -> Period:
        names = ("unit_cost", "emergency_cost", "price", "holding_cost", "shortage_cost", "review_time")
        return Period(law_of(group), pattern_of(group), *(group[name] for name in (*names, "initial_stock")))

    @property
    def stock_rate(self) -> np.ndarray:
        """h + p, by which the slope of the cost changes where the stock runs out."""
        return self.holding_cost + self.shortage_cost

    @property
    def cost_scale(self) -> np.ndarray:
        """The size of a period's payments, against which rounding is judged.

        Of holding and shortage only the cheaper counts, as a good policy avoids the other.
        """
        cheaper = np.minimum(self.holding_cost, self.shortage_cost)
        return (np.abs(self.unit_cost) + self.price + cheaper) * self.law.mean

    @property
    def review_share(self) -> np.ndarray:
        """γ, the share of the demand that has come by the review."""
        return self.pattern.share(self.review_time)

    @property
    def late_cost(self) -> np.ndarray:
        """A unit at the review, less the shortage that it would save if it were needed at once."""
        return self.emergency_cost - self.shortage_cost * (1 - self.review_time)

    @property
    def kept_after_review(self) -> np.ndarray:
        """The cost of a unit that is bought at the review and held to the end of the period."""
        return self.emergency_cost + self.holding_cost * (1 - self.review_time)

    @property
    def refill_share(self) -> np.ndarray:
        """The share of a known demand that it pays to stock up to at the review."""
        until = self.review_time + (self.price - self.late_cost) / self.stock_rate
        return np.where(self.price > self.late_cost, self.pattern.share(np.clip(until, 0, 1)), 0.0)

    def short_above(self, level: np.ndarray) -> np.ndarray:
        """The demand above which the level is short at the review."""
        return reach(level * (1 + ON_THE_LINE), self.review_share)

    def slope(self, level: np.ndarray) -> np.ndarray:
        """The derivative of the cost in S, with no second order."""
        lacking = self.stock_rate * self.pattern.shortage(self.law, level, 0.0, 1.0).time
        return self.unit_cost + self.holding_cost - lacking - self.price * self.law.tail(level).probability

    def late_slope(self, level: np.ndarray, beyond: Any, chance: Any) -> np.ndarray:
        """The cost of one more unit at the review, for the demands above `beyond`, which have this chance."""
        time = self.pattern.shortage(self.law, level, self.review_time, 1.0, beyond).time
        selling = self.law.tail(np.maximum(level, beyond)).probability
        return self.kept_after_review * chance - self.stock_rate * time - self.price * selling

    def alone(self, level: np.ndarray) -> dict[str, Any]:
        """The result columns with no second order."""
        lost = self.law.tail(level).excess(level)
        at_once = isinstance(self.pattern, AtOnce)  # then what is lost is short for the whole period
        short = lost if at_once else self.pattern.shortage(self.law, level, 0.0, 1.0).short
        return {**self._results(level, short, lost), "extra_order": 0.0, "extra_order_probability": 0.0}

    def with_extra(self, level: np.ndarray, extra: np.ndarray, beyond: Any) -> dict[str, np.ndarray]:
        """The result columns where `extra` units come for every demand above `beyond`."""
        chance = np.where(extra > 0, self.law.tail(beyond + 0 * level).probability, 0.0)
        short, lost = self.without_order(level, beyond)
        more_short, more_lost = self.after_review(level + extra, beyond)
        results = self._results(level, short + more_short, lost + more_lost, chance * extra)
        return {**results, "extra_order": extra, "extra_order_probability": chance}

    def with_refill(self, level: np.ndarray) -> dict[str, np.ndarray]:
        """The result columns where the stock is topped up to `refill_share` of the demand."""
        share = self.refill_share
        beyond = reach(level * (1 + ON_THE_LINE), share)
        tail = self.law.tail(beyond)
        extra = np.maximum(share * tail.mean - level * tail.probability, 0)
        short, lost = self.without_order(level, beyond)
        short = short + self.pattern.areas(share, np.ones(1), self.review_time, 1.0)[1] * tail.mean
        results = self._results(level, short, lost + (1 - share) * tail.mean, extra)
        return {**results, "extra_order": extra, "extra_order_probability": tail.probability}

    def after_review(self, level: np.ndarray, beyond: Any) -> tuple[np.ndarray, np.ndarray]:
        """The mean shortage after the review and the mean lost sales, over the demands above `beyond`."""
        short = self.pattern.shortage(self.law, level, self.review_time, 1.0, beyond).short
        return short, self.law.tail(np.maximum(level, beyond)).excess(level)

    def without_order(self, level: np.ndarray, beyond: Any) -> tuple[np.ndarray, np.ndarray]:
        """The mean shortage and lost sales that a second order for the demands above `beyond` cannot touch.

        They are the shortage before the review, and all that the demands up to `beyond` cause after it.
        """
        early = self.pattern.shortage(self.law, level, 0.0, self.review_time).short
        if np.ndim(beyond) == 0 and beyond == -np.inf:
            return early, 0 * early
        short, lost = np.subtract(self.after_review(level, -np.inf), self.after_review(level, beyond))
        # The bounds keep rounding, which a large penalty would magnify, out of these differences.
        gap = np.maximum(beyond - level, 0)
        between = self.law.tail(level).probability - self.law.tail(np.maximum(level, beyond)).probability
        lost = np.clip(lost, 0, np.where(between > 0, gap * between, 0.0))
        return early + np.clip(short, 0, (1 - self.review_time) * lost), lost

    def cost(self, level: Any, short: Any, lost: Any, extra: Any = None) -> np.ndarray:
        """The cost, given the means of the shortage, of the lost sales and of the second order if any."""
        stocked, bought = level, self.unit_cost * (level - self.initial_stock)
        if extra is not None:
            stocked, bought = level + extra * (1 - self.review_time), bought + self.emergency_cost * extra
        held = np.where(stocked > 0, short + stocked - self.law.mean * self.pattern.area(1.0), 0.0)
        stock = self.holding_cost * held + self.shortage_cost * short
        return bought + stock - self.price * (self.law.mean - lost)

    def _results(self, level: np.ndarray, short: Any, lost: Any, extra: Any = None) -> dict[str, Any]:
        sold = self.law.mean - lost
        return {
            "order_up_to": level,
            "fill_rate": np.where(self.law.mean > 0, np.clip(sold / self.law.mean, 0, 1), 1.0),
            "expected_leftover": np.maximum(level + (0 if extra is None else extra) - sold, 0),
            "cost": self.cost(level, short, lost, extra),
        }
