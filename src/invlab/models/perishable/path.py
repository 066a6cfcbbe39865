"""The shop played forward on known demands, with its goods kept by age."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from invlab.core import holdout
from invlab.core.outcome import Outcome
from invlab.models.perishable.shop import PerishableShop
from invlab.numerics.dynamic import playing

Policy = Callable[[int, np.ndarray, list[np.ndarray]], np.ndarray]
"""From a period (0 is the first) and the old stock of each run, in all and by age, to the levels."""


class Shelf(NamedTuple):
    """What a period leaves to the next, and what happened in it. Each array has a value for each run."""

    goods: list[np.ndarray]  # by age, the oldest first
    backlog: np.ndarray
    old: np.ndarray  # the stock that the period opened with
    level: np.ndarray
    order: np.ndarray
    expired: np.ndarray


_NOTHING = np.zeros(1)
_EMPTY = Shelf([], _NOTHING, _NOTHING, _NOTHING, _NOTHING, _NOTHING)


def _one_period(
    shop: PerishableShop, policy: Policy, period: int, shelf: Shelf, demand: np.ndarray
) -> tuple[np.ndarray, Shelf]:
    """The purchase for the backlog is counted in the period that caused it, as in `shop.py`."""
    prices, pattern, review = shop.prices, shop.pattern, shop.review
    old = sum(shelf.goods, np.zeros_like(demand))
    level = policy(period, old, shelf.goods)
    goods = [*shelf.goods, level - old] if shop.life <= shop.periods else [level]
    emergency = np.clip(shop.share * demand - level, 0, shop.cap)
    before = pattern.areas(level, demand, 0.0, review)
    held, short = np.add(before, pattern.areas(level + emergency, demand, review, 1.0))
    backlog = demand - emergency
    for age, units in enumerate(goods):
        sold = np.minimum(units, backlog)
        goods[age], backlog = units - sold, backlog - sold
    expired = goods.pop(0) if len(goods) == shop.life else _NOTHING
    cost = prices.unit_cost[period] * (level - old) + prices.emergency_cost[period] * emergency
    cost += prices.holding_cost[period] * held + prices.shortage_cost[period] * short
    cost += prices.next_unit_cost[period] * backlog + prices.disposal_cost[period] * expired
    cost -= prices.price[period] * (demand - backlog) + prices.backlog_price[period] * backlog
    return cost, Shelf(goods, backlog, old, level, level - old + shelf.backlog, expired)


def _so_far(
    shop: PerishableShop, policy: Policy, demands: Iterable[np.ndarray]
) -> Iterator[tuple[Shelf, np.ndarray]]:
    total = _NOTHING
    periods = playing.play(partial(_one_period, shop, policy), _EMPTY, demands)
    for weight, (cost, shelf) in zip(shop.weights, periods, strict=False):
        total = total + weight * cost
        yield shelf, total


def play(
    shop: PerishableShop, policy: Policy, demands: Iterable[np.ndarray]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each period's opening order, and the discounted cost if the horizon ended with that period."""
    return ((shelf.order, total) for shelf, total in _so_far(shop, policy, demands))


def total_cost(
    shop: PerishableShop, policy: Policy, demands: Iterable[np.ndarray], first: int = 0
) -> np.ndarray:
    """The cost of each run, which starts with an empty shelf in the period `first`."""
    return playing.total_cost(partial(_one_period, shop, policy), _EMPTY, demands, shop.discount, first=first)


def mean_amounts(shop: PerishableShop, policy: Policy, demands: np.ndarray) -> dict[str, np.ndarray]:
    """Each run's cost, and each period's mean level, old stock and waste."""
    means, cost = [], _NOTHING
    for shelf, cost in _so_far(shop, policy, demands):  # noqa: B007 - the last period's cost is the total
        means.append((shelf.level.mean(), shelf.old.mean(), shelf.expired.mean()))
    level, old, waste = np.transpose(means)
    return {"cost": cost, "level": level, "old": old, "waste": waste}


def keeping(level: float) -> Policy:
    """The policy that orders up to one level in every period."""
    return lambda period, old, by_age: np.full_like(old, level)


def replay(outcome: Outcome, shop: PerishableShop, policy: Policy) -> None:
    """Play the policy on the scenario's held-out periods, if it has any."""
    holdout.replay(outcome, shop.scenario, shop.periods, partial(total_cost, shop, policy))
