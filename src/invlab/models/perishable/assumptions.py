"""The paper's assumptions. A scenario that breaks one is solved, with a note."""

from collections.abc import Callable

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Rule
from invlab.models.perishable.shop import NOISE, SCHEDULES, Prices, schedule_lengths

MOST_PRICES = 200_000  # scenarios times periods that are checked at once


def _assumes(text: str, holds: Callable[[Prices, np.ndarray], np.ndarray]) -> Rule:
    def broken(batch: Batch) -> np.ndarray:
        # Where no price varies, one ordinary period and the last stand for all.
        lengths = [schedule_lengths(batch, name) for name in SCHEDULES]
        periods = np.max([*lengths, np.minimum(batch["periods"], 2)], axis=0).astype(int)
        found = np.zeros(len(batch), dtype=bool)
        for rows, group in batch.groups(periods, np.cumsum(periods) // MOST_PRICES):
            prices = Prices.of(group, periods[rows[0]])
            found[rows] = ~holds(prices, group["review_time"][:, None]).all(axis=1)
        return found

    return Rule(f"the paper assumes {text}", broken)


def _at_most(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return low <= high + NOISE * np.abs(high)


ASSUMPTIONS = (
    _assumes("backlog_price <= price", lambda p, _: _at_most(p.backlog_price, p.price)),
    _assumes(
        "unit_cost <= emergency_cost <= price",
        lambda p, _: (p.unit_cost <= p.emergency_cost) & (p.emergency_cost <= p.price),
    ),
    _assumes("the next unit_cost <= backlog_price", lambda p, _: _at_most(p.next_unit_cost, p.backlog_price)),
    _assumes("0 < review_time < 1", lambda _, review: (review > 0) & (review < 1)),
    _assumes(
        "(1 - review_time) * shortage_cost - emergency_cost + price - backlog_price >= 0",
        lambda p, review: _at_most(
            p.emergency_cost + p.backlog_price, (1 - review) * p.shortage_cost + p.price
        ),
    ),
)
