"""Play decisions along the stock path of given days, which are random draws or real held-out sales."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from invlab.core.batch import Batch
from invlab.demand import Pattern
from invlab.models.additional_order.period import ON_THE_LINE, Period

SAME_MOMENT = 1e-12  # a sale this near the review, as a share of the period, is made at the review
NOT_PLAYED = "adaptive must know the day's demand in advance, so it has no held-out cost on timed sales"


@dataclass(frozen=True)
class PatternDays:
    """Days of which only the total demand is known. It arrives by the model's pattern."""

    totals: np.ndarray
    pattern: Pattern

    def take(self, days: np.ndarray) -> PatternDays:
        return PatternDays(self.totals[days], self.pattern)

    def demand_by(self, time: float) -> np.ndarray:
        return self.pattern.share(time) * self.totals

    def areas(self, level: Any, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """The areas of stock and of shortage under level − demand so far, from `start` to `end`."""
        return self.pattern.areas(level, self.totals, start, end)


@dataclass(frozen=True)
class TimedDays:
    """Days whose sales each have a time, so that the demand so far is a step function.

    Step i belongs to the day `day[i]`, lasts from `starts[i]` to `ends[i]`, and stands at `arrived[i]`.
    """

    totals: np.ndarray
    day: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    arrived: np.ndarray

    @staticmethod
    def of(times: Any, quantities: Any) -> TimedDays:
        """Build the days from the times of their sales, and the quantities unless each sale is one unit."""
        starts, ends, arrived = [], [], []
        for day, moments in enumerate(times):
            order = np.argsort(moments, kind="stable")
            rising = np.asarray(moments, dtype=float)[order]
            units = np.ones(len(order)) if quantities is None else np.asarray(quantities[day])[order]
            starts.append(np.append(0.0, rising))
            ends.append(np.append(rising, 1.0))
            arrived.append(np.append(0.0, np.cumsum(units)))
        days = np.repeat(np.arange(len(times)), [len(steps) for steps in starts])
        totals = np.array([steps[-1] for steps in arrived])
        return TimedDays(totals, days, np.concatenate(starts), np.concatenate(ends), np.concatenate(arrived))

    def take(self, days: np.ndarray) -> TimedDays:
        """The days at these rising positions."""
        kept = np.isin(self.day, days)
        steps = (self.starts[kept], self.ends[kept], self.arrived[kept])
        return TimedDays(self.totals[days], np.searchsorted(days, self.day[kept]), *steps)

    def demand_by(self, time: float) -> np.ndarray:
        """The sales up to and including this moment."""
        demand = np.zeros(len(self.totals))
        np.maximum.at(demand, self.day, np.where(self.starts <= time + SAME_MOMENT, self.arrived, 0))
        return demand

    def areas(self, level: Any, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """The areas of stock and of shortage under level − demand so far, from `start` to `end`."""
        stock = np.broadcast_to(level, self.totals.shape)[self.day] - self.arrived
        lasts = np.clip(self.ends, start, end) - np.clip(self.starts, start, end)
        held, short = (np.bincount(self.day, lasts * np.maximum(side, 0)) for side in (stock, -stock))
        return held, short


Days = PatternDays | TimedDays


def held_out_days(batch: Batch, row: int, demands: np.ndarray, pattern: Pattern) -> Days:
    """One scenario's held-out days: sale by sale if it gives their times."""
    if (times := batch.value("holdout_times", row)) is None:
        return PatternDays(demands, pattern)
    return TimedDays.of(times, batch.value("holdout_quantities", row))


def can_play(strategy: str, days: Days) -> bool:
    """Real sales up to the review do not reveal the day's total, which `adaptive` relies on."""
    return strategy != "adaptive" or isinstance(days, PatternDays)


def play(
    period: Period, strategy: str, days: Days, stock: Any, level: Any, extra: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Each day's cost and leftover, if it opens with `stock` and follows the decisions S and s.

    `period` holds one scenario. The stock and the decisions are numbers, or have one value for each day.
    """
    if strategy == "none":  # it may have neither a review nor a price there
        review, extra, second_order = 1.0, 0.0, 0.0
    else:
        review = float(period.review_time)
        if strategy == "if_shortage":
            extra = np.where(days.demand_by(review) > level * (1 + ON_THE_LINE), extra, 0.0)
        elif strategy == "adaptive":
            extra = np.maximum(period.refill_share * days.totals - level, 0)
        second_order = period.emergency_cost * extra
    held, short = np.add(days.areas(level, 0.0, review), days.areas(level + extra, review, 1.0))
    sold = np.minimum(days.totals, level + extra)
    cost = period.unit_cost * (level - stock) + second_order - period.price * sold
    return cost + period.holding_cost * held + period.shortage_cost * short, level + extra - sold
