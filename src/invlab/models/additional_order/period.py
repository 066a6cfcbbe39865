"""The expected cost of one period, and its slopes.

The stock is raised to S, and e more units arrive at the review:

    cost = E[ c1(S − x) + c2·e + h·held + p·short − r·min(b, S + e) ]

Every strategy is priced as `none`, plus what the second order changes for the demands that trigger it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from invlab.core.arrays import Arrays
from invlab.core.batch import Batch
from invlab.demand import Law, Pattern, law_of, pattern_of, reach

ON_THE_LINE = 1e-14  # γ·b and S that differ by less than this share are equal, so there is no shortage


@dataclass(frozen=True)
class Period(Arrays):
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
        return self.holding_cost + self.shortage_cost

    @property
    def money(self) -> np.ndarray:
        """The size of a period's costs, against which rounding is judged."""
        return (self.unit_cost + self.price + self.stock_rate) * self.law.mean

    @property
    def review_share(self) -> np.ndarray:
        """γ."""
        return self.pattern.share(self.review_time)

    @property
    def late_cost(self) -> np.ndarray:
        """A unit at the review, less the shortage that it would save if it were needed at once."""
        return self.emergency_cost - self.shortage_cost * (1 - self.review_time)

    @property
    def refill_share(self) -> np.ndarray:
        """The share of a known demand that it pays to stock up to at the review."""
        until = self.review_time + (self.price - self.late_cost) / self.stock_rate
        return np.where(self.price > self.late_cost, self.pattern.share(np.clip(until, 0, 1)), 0.0)

    def short_above(self, level: np.ndarray) -> np.ndarray:
        """The demand above which the level is short at the review."""
        return reach(level * (1 + ON_THE_LINE), self.review_share)

    def cost(self, level: np.ndarray) -> np.ndarray:
        """With no second order."""
        held = self.pattern.expected(self.law, level, 0.0, 1.0).held
        short = held - level + self.law.mean * self.pattern.area(1.0)
        sold = self.law.mean - self.law.tail(level).excess(level)
        stock = self.holding_cost * held + self.shortage_cost * short
        return self.unit_cost * (level - self.initial_stock) + stock - self.price * sold

    def slope(self, level: np.ndarray) -> np.ndarray:
        """Of `cost`."""
        stock = self.stock_rate * self.pattern.expected(self.law, level, 0.0, 1.0).time - self.shortage_cost
        return self.unit_cost + stock - self.price * self.law.tail(level).probability

    def late_slope(self, level: np.ndarray, beyond: Any, chance: Any) -> np.ndarray:
        """The cost of one more unit at the review, for the demands above `beyond`, which have this chance."""
        time = self.pattern.expected(self.law, level, self.review_time, 1.0, beyond).time
        selling = self.law.tail(np.maximum(level, beyond)).probability
        return self.late_cost * chance + self.stock_rate * time - self.price * selling

    def _late_terms(self, level: np.ndarray, beyond: Any) -> tuple[np.ndarray, np.ndarray]:
        """The stock held after the review and the sales lost, over the demands above `beyond`."""
        held = self.pattern.expected(self.law, level, self.review_time, 1.0, beyond).held
        return held, self.law.tail(np.maximum(level, beyond)).excess(level)

    def with_extra(self, level: np.ndarray, extra: np.ndarray, beyond: Any) -> dict[str, np.ndarray]:
        """The results where `extra` units come for every demand above `beyond`."""
        chance = self.law.tail(beyond + 0 * level).probability * (extra > 0)
        held, lost = self._late_terms(level + extra, beyond)
        results = self._results(level, beyond, chance * extra, held, lost)
        return {**results, "extra_order": extra, "extra_order_probability": chance}

    def with_refill(self, level: np.ndarray) -> dict[str, np.ndarray]:
        """The results where the stock is topped up to `refill_share` of the demand."""
        share = self.refill_share
        beyond = reach(level * (1 + ON_THE_LINE), share)
        tail = self.law.tail(beyond)
        extra = np.maximum(share * tail.mean - level * tail.probability, 0)
        held = self.pattern.stocked(share, np.ones(1), self.review_time, 1.0).held * tail.mean
        results = self._results(level, beyond, extra, held, (1 - share) * tail.mean)
        return {**results, "extra_order": extra, "extra_order_probability": tail.probability}

    def _results(
        self, level: np.ndarray, beyond: Any, extra: np.ndarray, held: np.ndarray, lost: np.ndarray
    ) -> dict[str, np.ndarray]:
        held_before, lost_before = self._late_terms(level, beyond)
        change = self.late_cost * extra + self.stock_rate * (held - held_before)
        change += self.price * (lost - lost_before)
        return self.alone(level, extra, change, lost - lost_before)

    def alone(
        self, level: np.ndarray, extra: Any = 0.0, change: Any = 0.0, more_lost: Any = 0.0
    ) -> dict[str, Any]:
        """The results with no second order, or with the changes that one makes."""
        sold = self.law.mean - self.law.tail(level).excess(level) - more_lost
        return {
            "order_up_to": level,
            "extra_order": 0.0,
            "extra_order_probability": 0.0,
            "fill_rate": np.where(self.law.mean > 0, np.clip(sold / self.law.mean, 0, 1), 1.0),
            "expected_leftover": np.maximum(level + extra - sold, 0),
            "cost": self.cost(level) + change,
        }
