"""One scenario's prices, and the expected cost of a period but for its old stock.

With w the old stock and z the level:

    e = clip(γ·b − z, 0, R)     backlog = (b − z − e)⁺     expired = (z − b)⁺ − next w
    cost = c(z − w) + c⁰·e + h·held + p·short − r(b − backlog) − r⁰·backlog + disposal·expired

The backlog is bought in the next period, and that purchase is counted here with the period that caused it.
"""

from __future__ import annotations

from copy import copy
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.demand import law_of, pattern_of, reach
from invlab.demand.discrete import Atoms
from invlab.demand.law import NEGLIGIBLE
from invlab.demand.pattern import AtOnce
from invlab.numerics.dynamic.problem import common_step

SCHEDULES = (
    "unit_cost",
    "emergency_cost",
    "price",
    "holding_cost",
    "shortage_cost",
    "backlog_price",
    "disposal_cost",
)
NOISE = 1e-12  # of the size of a cost: a smaller gain is rounding
SAME_STEP = 1e-9  # relative: what rounding can do to a count of steps
FEW_DEMANDS = 100  # of a discrete law's likeliest, each of which marks levels that a search must try


def schedule_lengths(batch: Batch, name: str) -> np.ndarray:
    return batch.coded(name).map(lambda values: 1 if values is None else len(values), int)


class Prices(NamedTuple):
    """One value a period, along the last axis."""

    unit_cost: np.ndarray
    emergency_cost: np.ndarray
    price: np.ndarray
    holding_cost: np.ndarray
    shortage_cost: np.ndarray
    backlog_price: np.ndarray
    disposal_cost: np.ndarray
    next_unit_cost: np.ndarray  # discounted to this period

    @staticmethod
    def of(scenarios: Batch, periods: int) -> Prices:
        """The prices of these scenarios, each as an array of (scenario, period)."""

        def spread(name: str) -> np.ndarray:
            schedules = (schedule or (np.nan,) for schedule in scenarios[name])
            return np.array([schedule * (periods // len(schedule)) for schedule in schedules])

        def following(prices: np.ndarray, last: np.ndarray) -> np.ndarray:
            return scenarios["discount"][:, None] * np.column_stack([prices[:, 1:], last])

        given = {name: spread(name) for name in SCHEDULES}
        price, cost, waiting = given["price"], given["unit_cost"], given["backlog_price"]
        given["backlog_price"] = np.where(np.isnan(waiting), following(price, price[:, -1]), waiting)
        final = np.where(scenarios.given("final_unit_cost"), scenarios["final_unit_cost"], cost[:, -1])
        return Prices(**given, next_unit_cost=following(cost, final))


class Flows(NamedTuple):
    """A period's expected amounts, by level."""

    level: np.ndarray
    emergency: np.ndarray
    held: np.ndarray
    short: np.ndarray
    backlog: np.ndarray
    unsold: np.ndarray


class PerishableShop:
    """One scenario: its prices, its demand, and the expected amounts of a period at each level."""

    def __init__(self, scenario: Batch) -> None:
        self.periods, self.life = int(scenario.first("periods")), int(scenario.first("shelf_life"))
        self.scenario, self.prices = scenario, Prices(*(p[0] for p in Prices.of(scenario, self.periods)))
        self.law, self.pattern = law_of(scenario)[0], pattern_of(scenario)[0]
        self.discount, self.cap = scenario.first("discount"), scenario.first("emergency_cap")
        self.review = scenario.first("review_time")
        self.share = float(self.pattern.share(np.float64(self.review)))
        self.weights = self.discount ** np.arange(self.periods)
        self.scale = float(self.law.mean) or 1.0
        p = self.prices  # a penalty that the policy avoids is no payment
        paid = p.unit_cost + p.price + np.minimum(p.holding_cost + p.disposal_cost, p.shortage_cost)
        self.payments = (float(self.weights @ paid) or 1.0) * self.scale

    @property
    def highest_constant(self) -> float:
        """A bound on a constant level. One that covers the largest demand of a whole life only adds waste."""
        return min(self.life, self.periods) * float(self.law.isf(NEGLIGIBLE)) + self.scale

    @property
    def highest_level(self) -> float:
        """A bound on any optimal level.

        An order adds no unit that even the largest demands would leave unsold, so at most a life's worth of
        them is of use. But the level also counts older goods that low demand has doomed to expire. Each
        period dooms at most one largest demand more, and those leave within L − 1 periods.
        """
        doomed = self.life - 1 if self.life <= self.periods else 0
        return self.highest_constant + doomed * float(self.law.isf(NEGLIGIBLE))

    def with_goods_that_keep(self) -> PerishableShop:
        """The same shop, but nothing expires."""
        shop = copy(self)
        shop.life = self.periods + 1
        return shop

    @property
    def has_ages(self) -> bool:
        """Whether the old stock has several ages that expire at different times."""
        return 2 < self.life <= self.periods

    @cached_property
    def simulated_demands(self) -> np.ndarray:
        """Demands by period and run. All levels and shelf lives share them, so differences are not noise."""
        runs, seed = (int(self.scenario.first(name)) for name in ("runs", "seed"))
        return self.law.draw(np.random.default_rng(seed), (self.periods, runs))

    @property
    def step(self) -> Fraction | None:
        """A step on whose multiples all demands and all kinks of the cost lie, and so the optimum too."""
        if not (isinstance(self.law, Atoms) and isinstance(self.pattern, AtOnce)):
            return None
        return common_step(np.append(self.law.values, self.cap))

    def flows(self, level: np.ndarray) -> Flows:
        law = self.law
        emergency = self._shortage_at_review(level) - self._shortage_at_review(level + self.cap)
        lacking = self.pattern.shortage(law, level, 0.0, 1.0).short
        held = np.where(level > 0, lacking + level - law.mean * self.pattern.area(1.0), 0)
        short = np.maximum(lacking - (1 - self.review) * emergency, 0)
        unmet = law.tail(level).excess(level)
        return Flows(
            level,
            emergency,
            held,
            short,
            np.maximum(unmet - emergency, 0),
            np.maximum(level - law.mean + unmet, 0),
        )

    def _shortage_at_review(self, level: np.ndarray) -> np.ndarray:
        tail = self.law.tail(reach(level, self.share))
        return np.maximum(self.share * tail.mean - level * tail.probability, 0)

    def rates(self) -> tuple[np.ndarray, np.ndarray]:
        """By period: the price of each of the flows, with nothing for `unsold`, and the revenue."""
        p = self.prices
        waiting = p.price - p.backlog_price + p.next_unit_cost
        rates = [p.unit_cost, p.emergency_cost, p.holding_cost, p.shortage_cost, waiting, 0 * waiting]
        return np.transpose(rates), p.price * self.law.mean

    def marks(self, scores: np.ndarray) -> np.ndarray:
        """Levels at which the cost changes its form, for the likeliest demands and these quantiles."""
        demands = np.append(self.law.likeliest(FEW_DEMANDS), self.law.at_scores(scores))
        marks = np.concatenate([demands, self.share * demands, self.share * demands - self.cap])
        return np.unique(marks[marks > 0])

    def infimum_unattained(self, costs: np.ndarray) -> bool:
        """Whether costs, by rising level, only creep down to a limit as the demand's tail fades."""
        floor = costs.min() + NOISE * (abs(costs.min()) + self.payments)
        return not self.law.bounded and costs[-1] <= floor < costs[0]

    def outcome(self, flows: Flows, old: np.ndarray, waste: np.ndarray, **columns: Any) -> Outcome:
        """The results, from each period's expected flows, opening old stock and waste."""
        served = 1 - flows.backlog.mean() / self.law.mean if self.law.mean else 1.0
        outcome = Outcome(1, expected_waste=waste.sum(), fill_rate=np.clip(served, 0, 1), **columns)
        return outcome.table(
            "periods",
            0,
            period=np.arange(self.periods) + 1,
            expected_order=np.maximum(flows.level - old + np.append(0, flows.backlog[:-1]), 0),
            expected_emergency=flows.emergency,
            expected_waste=waste,
            expected_backlog=flows.backlog,
        )


ENDLESS = "a surplus unit costs nothing and demand has no upper bound, so a higher level is always better"


def round_step(span: float, steps: int) -> float:
    """A round number that cuts the span into at least so many steps, and at most twice as many."""
    power = 10 ** np.floor(np.log10(span / steps))
    return float(
        max(unit * power for unit in (1, 2, 2.5, 5) if unit * power <= span / steps * (1 + SAME_STEP))
    )
