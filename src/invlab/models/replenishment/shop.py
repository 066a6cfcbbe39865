"""One scenario: its costs and terms, its demand in whole units, and what a period is expected to bring."""

from __future__ import annotations

import copy
import math
from dataclasses import fields
from functools import cached_property

import numpy as np

from invlab.core.batch import Batch
from invlab.models.replenishment.demand import NO_DEMAND, Demand, in_season, season_counts
from invlab.models.replenishment.period import NO_LIMIT, Amounts, Costs, Flow, Terms
from invlab.models.replenishment.work import WORK_OF_A_PRODUCT, Work

NEAR_ZERO = 1e-3  # a cost under this share of the payments is judged against them, and not against itself
MEAN_ROUNDING = 1e-12  # of a mean demand, which is a sum of floats


class StockedShop:
    """A scenario as the solvers see it. States are laid out as `period.Flow` says.

    Periods count from 0 at `first_period`, and the lists that repeat are turned to start there.

    Args:
        scenario: A batch of one.
        may_expedite: Whether the strategy may use the emergency source, if the scenario has one.
        policy_cycle: The periods after which a user's policy repeats.
    """

    def __init__(self, scenario: Batch, may_expedite: bool = True, policy_cycle: int = 1) -> None:
        given = scenario.first
        self.scenario, self.work = scenario, Work(given("effort") or 1)
        self.costs = Costs(**{field.name: given(field.name) or 0.0 for field in fields(Costs)})
        self.late_cost = 0.0  # see `charging_for_lateness`
        most = NO_LIMIT if given("max_order") is None else int(given("max_order"))
        self.terms = Terms(int(given("pack_size") or 1), int(given("min_order") or 0), most)
        self.has_emergency_source = given("emergency_cost") is not None
        self.expedites = self.has_emergency_source and may_expedite
        self.min_fill_rate = given("min_fill_rate") or 0.0

        self.lead, self.life = int(given("lead_time")), int(given("shelf_life") or 0)
        self.backlog = given("unmet") == "backlog"
        self.flow = Flow(self.lead, self.life, self.backlog, given("issuing") == "lifo")
        self.initial_stock = int(given("initial_stock"))
        self.initial_on_order = [int(units) for units in given("initial_on_order") or ()]
        self.initial_position = self.initial_stock + sum(self.initial_on_order)

        self.periods = None if given("periods") is None else int(given("periods"))
        self.horizon, self.discount = self.periods or math.inf, given("discount")
        self.first_place = int(given("first_period") or 1) - 1
        self.seasons, days = int(season_counts(scenario)[0]), given("order_days") or (1,)
        self.cycle = math.lcm(self.seasons, len(days), policy_cycle)
        self.order_days = [
            bool(days[(self.first_place + period) % len(days)]) for period in range(self.cycle)
        ]
        self._totals: dict[int, list[Demand]] = {}

    @property
    def is_long_run(self) -> bool:
        return self.periods is None and self.discount == 1

    @cached_property
    def demands(self) -> list[Demand]:
        """The demand in each period of the cycle."""
        once = [
            Demand.of(in_season(self.scenario, self.first_place + period)) for period in range(self.seasons)
        ]
        return once * (self.cycle // self.seasons)

    @cached_property
    def mean(self) -> float:
        """The mean demand of a period, over the cycle."""
        return sum(demand.mean for demand in self.demands) / self.cycle

    @cached_property
    def busiest_mean(self) -> float:
        return max(demand.mean for demand in self.demands)

    @cached_property
    def largest_demand(self) -> int:
        return max(demand.largest for demand in self.demands)

    @cached_property
    def is_certain(self) -> bool:
        return all(demand.least == demand.largest for demand in self.demands)

    @cached_property
    def listed_position(self) -> int:
        """The initial position that a dynamic program must hold.

        Where demand may be 0 in any period and 1 in some, each state leads to every other. Any stock of goods
        that keep is then only sold off before the long run begins, and need not be listed.
        """
        mixes = all(demand.least == 0 for demand in self.demands) and any(
            1 in d.values[:2] for d in self.demands
        )
        if self.is_long_run and mixes and not (self.life or self.initial_on_order):
            return min(self.initial_position, 0)
        return self.initial_position

    @cached_property
    def longest_gap(self) -> int:
        """The most periods from one order day to the next."""
        days = np.flatnonzero(self.order_days)
        return int(np.diff(days, append=days[0] + self.cycle).max())

    @cached_property
    def counted_demand(self) -> float:
        """The demand that a fill rate is a share of: the horizon's, or else that of a mean period."""
        if self.periods is None:
            return self.mean
        return sum(self.demands[period % self.cycle].mean for period in range(self.periods))

    @property
    def cost_scale(self) -> float:
        """The size of the payments in `cost`, against which a cost near 0 is judged."""
        costs = self.costs
        rates = [rate for rate in (costs.holding_cost, costs.shortage_cost, costs.disposal_cost) if rate]
        a_unit = costs.unit_cost + costs.price + self.late_cost + min(rates, default=0)
        return NEAR_ZERO * self.mean * a_unit * (1 if self.is_long_run else self.weight_of(self.horizon))

    def size_of(self, cost: float) -> float:
        """What an error in this cost is measured against."""
        return max(abs(cost), self.cost_scale)

    def weight_of(self, count: float) -> float:
        """The discounted total of a payment of 1 in each of so many periods."""
        return count if self.discount == 1 else (1 - self.discount**count) / (1 - self.discount)

    def supply(self, cap: int) -> float:
        """The most that orders under this cap bring in a mean period."""
        return float(self.terms.round_up(cap)) * sum(self.order_days) / self.cycle

    def has_spare_supply(self, cap: int) -> bool:
        """Whether orders under this cap can bring more than the mean demand."""
        return self.supply(cap) > self.mean * (1 + MEAN_ROUNDING)

    def can_keep_up(self, cap: int) -> bool:
        """Whether orders under this cap can stop a backlog from growing without end."""
        return self.has_spare_supply(cap) or (self.is_certain and self.supply(cap) >= self.mean)

    def charging_for_lateness(self, late_cost: float, alone: bool = False) -> StockedShop:
        """The shop with a further cost for each late unit. `alone` drops the rest, and the discount."""
        changed = copy.copy(self)
        changed.late_cost = late_cost
        if alone:
            changed.costs, changed.discount = Costs(), 1.0
        return changed

    def total(self, first: int, count: int) -> Demand:
        """The demand of so many periods from this one on."""
        totals = self._totals.setdefault(first % self.seasons, [NO_DEMAND])
        while len(totals) <= count:
            demand = self.demands[(first + len(totals) - 1) % self.cycle]
            self.work.spend(WORK_OF_A_PRODUCT * totals[-1].products_with(demand))
            totals.append(totals[-1].plus(demand))
        return totals[count]

    def first_state(self) -> np.ndarray:
        """One row, in which the initial stock is fresh."""
        state, newest = np.zeros((1, self.flow.width), dtype=np.int64), self.flow.ages - 1
        state[0, newest : newest + 1 + len(self.initial_on_order)] = (
            self.initial_stock,
            *self.initial_on_order,
        )
        return state

    def expected(self, period: int, stock: np.ndarray, oldest: np.ndarray, ahead: int = 0) -> Amounts:
        """A period's amounts, from the units on sale and the oldest among them.

        Under a backlog, a position gives the amounts of the period that lies the lead time `ahead`.
        """
        own = self.demands[(period + ahead) % self.cycle]
        demand = self.total(period, ahead + 1) if ahead else own
        short, left = demand.short(stock), demand.left(stock)
        if self.backlog:
            late = short - self.total(period, ahead).short(stock)
            return Amounts(np.full_like(short, own.mean), short, late, left, np.zeros_like(left))
        if not self.life:
            wasted = np.zeros_like(left)
        elif self.flow.newest_first:
            wasted = left - demand.left(stock - oldest)
        else:
            wasted = demand.left(oldest)
        return Amounts(own.mean - short, short, short, left - wasted, wasted)

    def expected_cost(self, period: int, stock: np.ndarray, oldest: np.ndarray, ahead: int = 0) -> np.ndarray:
        """The cost of the `expected` amounts, discounted to this period."""
        amounts = self.expected(period, stock, oldest, ahead)
        return self.discount**ahead * (self.costs.of_stock(amounts) + self.late_cost * amounts.late)

    def on_sale(self, state: np.ndarray, at_once: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The units on sale and the oldest among them, with those that arrive as soon as they are ordered."""
        stock = state[:, : self.flow.ages].sum(axis=1) + at_once
        return stock, stock if self.flow.ages == 1 else state[:, 0]

    def opening_stocks(self) -> list[np.ndarray]:
        """Under a backlog, all that has come in by each period that is too early for any order to reach."""
        if self.is_long_run:
            return []
        count = int(min(self.lead, self.horizon))
        return [
            np.array([self.initial_stock + sum(self.initial_on_order[:period])]) for period in range(count)
        ]
