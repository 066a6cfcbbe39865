"""One scenario: its prices, its demand in whole units, and what a period is expected to bring."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from invlab.core.batch import Batch
from invlab.demand import law_of
from invlab.demand.discrete import Atoms, sum_beyond
from invlab.numerics.dynamic.refinement import TooLarge

RARE = 1e-15  # the chance of the demands of a continuous law that are left out
MOST_DEMAND = 200_000  # units in a period, or over a lead time
REMEDY = (
    "Count in packs, so that demand is a smaller number, or shorten lead_time or shelf_life, or set max_order"
)
SEASONAL = ("demand_mean", "demand_sd")


def in_season(batch: Batch, season: int) -> Batch:
    """The scenarios with one number for each list of `SEASONAL`, as the demand laws take them."""
    numbers = {
        name: batch.coded(name).map(lambda v: v[season % len(v)] if v else np.nan, float) for name in SEASONAL
    }
    return Batch({**batch.columns, **numbers}, len(batch))


def cycle_lengths(batch: Batch) -> np.ndarray:
    """The number of periods after which each scenario's demand repeats."""
    return np.maximum(*(batch.coded(name).map(lambda v: len(v or "1"), int) for name in SEASONAL))


def whole_units(demands: np.ndarray) -> np.ndarray:
    """Rounded to the nearest whole unit, halves up."""
    return np.floor(demands + 0.5).astype(np.int64)


class Demand:
    """A demand of 0, 1, 2, … units with these chances."""

    def __init__(self, chances: np.ndarray) -> None:
        self.chances, self.values = chances, np.flatnonzero(chances)
        self.at_least = sum_beyond(chances)  # P(d ≥ j)
        self._excess = sum_beyond(self.at_least[1:])
        self.mean = float(self._excess[0])

    @staticmethod
    def of(scenario: Batch) -> Demand:
        """The rounded demand of one scenario in one season."""
        if scenario["demand_mean"][0] == 0:
            return Demand(np.ones(1))
        law = law_of(scenario)[0]
        largest = float(law.values[-1] if isinstance(law, Atoms) else law.isf(RARE))
        if largest > MOST_DEMAND:
            raise TooLarge(
                f"demand may reach {largest:,.0f} units, past the limit of {MOST_DEMAND:,}. {REMEDY}"
            )
        if isinstance(law, Atoms):
            return Demand(np.bincount(whole_units(law.values), law.weights))
        above = law.tail(np.nextafter(np.arange(math.ceil(largest)) + 0.5, 0)).probability
        return Demand(np.maximum(-np.diff(above, prepend=1, append=0), 0))

    def plus(self, other: Demand) -> Demand:
        """The total of two periods."""
        if len(self.chances) * len(other.chances) > 2e9 or len(self.chances) > MOST_DEMAND:
            raise TooLarge(f"the demand over the lead time has too many possible values. {REMEDY}")
        chances = np.convolve(self.chances, other.chances)
        return Demand(chances[: max(np.count_nonzero(sum_beyond(chances) > 1e-25), 1)])

    def short(self, stock: np.ndarray) -> np.ndarray:
        """The expected demand that this stock cannot serve."""
        return self._excess.take(stock, mode="clip") - np.minimum(stock, 0)

    def left(self, stock: np.ndarray) -> np.ndarray:
        """The expected part of this stock that is left after the demand."""
        return np.maximum(stock - self.mean + self.short(stock), 0) * (stock > 0)

    def isf(self, chance: float) -> int:
        """The least stock that demand exceeds with at most this chance."""
        return int(np.count_nonzero(self.at_least[1:] > chance))


class Amounts(NamedTuple):
    """A period's units, known or expected."""

    short: np.ndarray  # lost, or waiting at its end
    late: np.ndarray  # of its own demand, not served from stock
    kept: np.ndarray
    wasted: np.ndarray


class Shop:
    """A state has a column for each age of the stock, the oldest first, then one for each order on its way.

    Periods count from 0 here.
    """

    def __init__(self, scenario: Batch) -> None:
        def whole(name: str) -> int | None:
            return int(scenario[name][0]) if scenario.given(name)[0] else None

        self.scenario, number = scenario, scenario.first
        self.holding, self.shortage, self.price = map(number, ("holding_cost", "shortage_cost", "price"))
        self.unit_cost, self.fixed_cost, self.disposal = map(
            number, ("unit_cost", "fixed_cost", "disposal_cost")
        )
        self.lead, self.initial = int(number("lead_time")), int(number("initial_stock"))
        self.life, self.periods, self.discount = whole("shelf_life"), whole("periods"), number("discount")
        self.max_order = 2**40 if (most := whole("max_order")) is None else most
        self.backlog, self.newest_first = number("unmet") == "backlog", number("issuing") == "lifo"
        self.cycle, self.ages = int(cycle_lengths(scenario)[0]), self.life or 1
        self.first = (whole("first_period") or 1) - 1
        self.is_long_run = self.periods is None and self.discount == 1
        self._totals: dict[tuple[int, int], Demand] = {}

    @cached_property
    def demands(self) -> list[Demand]:
        """The demand in each period of the cycle."""
        return [Demand.of(in_season(self.scenario, self.first + season)) for season in range(self.cycle)]

    @cached_property
    def mean(self) -> float:
        """The mean demand of a period, over the cycle."""
        return sum(demand.mean for demand in self.demands) / self.cycle

    @cached_property
    def cost_scale(self) -> float:
        """The size of the payments in `cost`, against which a cost near 0 is judged."""
        weight = 1 if self.is_long_run else min(self.periods or math.inf, 1 / max(1 - self.discount, 1e-12))
        return 1e-3 * weight * self.mean * (self.unit_cost + self.price + min(self.holding, self.shortage))

    def total(self, first: int, count: int) -> Demand:
        """The demand of so many periods from this one on."""
        first %= self.cycle
        if (first, count) not in self._totals:
            total = Demand(np.ones(1))
            for length in range(1, count + 1):
                known = self._totals.get((first, length))
                self._totals[first, length] = total = known or total.plus(
                    self.demands[(first + length - 1) % self.cycle]
                )
            self._totals[first, count] = total
        return self._totals[first, count]

    def first_state(self, lead: int) -> np.ndarray:
        """One row: the initial stock is fresh, and nothing is on order."""
        state = np.zeros((1, self.ages + max(lead - 1, 0)), dtype=np.int64)
        state[0, self.ages - 1] = self.initial
        return state

    def order_cost(self, order: np.ndarray) -> np.ndarray:
        return self.unit_cost * order + self.fixed_cost * (order > 0)

    def stock_cost(self, amounts: Amounts, demand: np.ndarray | float) -> np.ndarray:
        """All of a period's cost but that of its order."""
        sold = demand if self.backlog else demand - amounts.short
        return (
            self.holding * amounts.kept
            + self.shortage * amounts.short
            + self.disposal * amounts.wasted
            - self.price * sold
        )

    def expected(self, period: int, stock: np.ndarray, oldest: np.ndarray, ahead: int = 0) -> Amounts:
        """A period's amounts, from the units on sale and the oldest among them.

        Under a backlog, a position gives the amounts of the period that lies the lead time `ahead`.
        """
        demand = self.total(period, ahead + 1)
        short, left = demand.short(stock), demand.left(stock)
        wasted = 0 * left
        if self.life:
            wasted = left - demand.left(stock - oldest) if self.newest_first else demand.left(oldest)
        late = short - self.total(period, ahead).short(stock) if self.backlog else short
        return Amounts(short, late, left - wasted, wasted)

    def advance(
        self, state: np.ndarray, order: np.ndarray, demand: np.ndarray, lead: int
    ) -> tuple[np.ndarray, Amounts]:
        """One period on known demands: the next state, and the period's amounts."""
        line = np.empty((len(state), self.ages + max(lead, 1)), dtype=np.int64, order="F")
        line[:, : state.shape[1]], line[:, state.shape[1] :] = state, 0
        line[:, self.ages - 1 + lead] += order
        wanted = demand
        for age in reversed(range(self.ages)) if self.newest_first else range(self.ages):
            sold = np.clip(line[:, age], 0, wanted)
            line[:, age] -= wanted if self.backlog else sold
            wanted = wanted - sold
        wasted = line[:, 0] * bool(self.life)
        kept = np.maximum(line[:, : self.ages].sum(axis=1), 0) - wasted
        short = np.maximum(-line[:, 0], 0) if self.backlog else wanted
        if not self.life:
            line[:, 1] += line[:, 0]
        return line[:, 1:], Amounts(short, wanted, kept, wasted)
