"""The cost of a policy by seeded simulation, for shops with too many states to list.

Runs are independent, so their spread gives an honest error. Each period is charged its expected cost given
the stock, which leaves less noise than its drawn demand would, above all where shortages are rare and dear.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy

from invlab.models.replenishment.chain import ChainMeans, Policy
from invlab.models.replenishment.priced import Priced
from invlab.models.replenishment.shop import StockedShop
from invlab.models.replenishment.work import Work
from invlab.numerics.dynamic.refinement import TooLarge

CONFIDENCE = 0.999
MOST_ERROR, WANTED_ERROR = 0.005, 0.003  # half-widths of the interval, as shares of the cost
SEED = 1  # of the draws that price a policy; a search uses others
SECONDS = 4.0
FIRST_RUNS, MOST_RUNS = 256, 4096  # at a time; more would leave the processor's cache
MOST_DRAWS = 8e6  # at a time
FEWEST_PERIODS, MEMORIES_A_RUN = 1200, 150
WARM_UP = 0.2  # the share of a run that is not measured for the long run
FADED = 1e-5  # a period with less weight than this need not be played
DRIFT = 6  # standard errors by which a run's later cost may differ from its earlier one
WORK_OF_A_PERIOD, WORK_OF_A_RUN, WORK_OF_A_COLUMN, WORK_OF_AN_AGE = 70_000, 35, 1.5, 4
WORK_OF_A_BATCH = 4000  # for each age, however few the runs
SIMULATED = (
    "there are too many states to list, so the cost comes from simulation, "
    f"and cost_error is the half-width of its {CONFIDENCE:.1%} interval"
)


class Runs(NamedTuple):
    """What each run cost, how much dearer its end was than its middle, and its units in a mean period."""

    cost: np.ndarray
    drift: np.ndarray
    late: np.ndarray
    kept: np.ndarray
    wasted: np.ndarray
    ordered: np.ndarray
    expedited: np.ndarray


def memory(shop: StockedShop) -> int:
    """The periods over which one order makes itself felt."""
    return shop.lead + shop.life + shop.longest_gap


class DrawnDemands:
    """Random demands for so many runs, on which any number of policies can be played side by side.

    A run that is shorter than the problem lets its later periods stand for all that follow. They are
    weighed by a smooth window, since a sharp one would catch a fixed part of a steady cycle of orders.
    """

    def __init__(self, shop: StockedShop, runs: int, periods: int, generator: np.random.Generator) -> None:
        self.shop, self.runs = shop, runs
        self.periods = periods = int(min(math.ceil(periods / shop.cycle) * shop.cycle, shop.horizon))
        self.demands = np.empty((periods, runs), dtype=np.int32)
        for season, demand in enumerate(shop.demands[: min(shop.seasons, periods)]):
            own = self.demands[season :: shop.seasons]
            own[:] = demand.draw(generator, own.shape)

        warm_up = int(WARM_UP * periods / shop.cycle) * shop.cycle
        angles = np.pi * np.maximum(np.arange(periods) - warm_up + 0.5, 0) / (periods - warm_up)
        window = np.sin(angles) ** 2 / (np.sin(angles) ** 2).sum()
        played = periods / shop.horizon
        self._shares = 1 / shop.horizon + (1 - played) * window
        if shop.is_long_run:
            self._weights, later = window, 1.0
        else:
            later = shop.weight_of(shop.horizon) - shop.weight_of(periods)
            self._weights = shop.discount ** np.arange(periods) + later * window
        self._drifts = -later * window * np.cos(angles)
        self._means = np.array([shop.demands[period % shop.cycle].mean for period in range(periods)])
        self.mean_demand = float(self._shares @ self._means)

    def work(self, policies: int) -> float:
        flow = self.shop.flow
        a_run = WORK_OF_A_RUN + WORK_OF_A_COLUMN * flow.width + WORK_OF_AN_AGE * flow.ages
        return self.periods * (WORK_OF_A_PERIOD + WORK_OF_A_BATCH * flow.ages + policies * self.runs * a_run)

    def play(self, policy: Policy, first_states: np.ndarray) -> Runs:
        """Play from each of the first states. The policy sees all runs of the first, then of the second, …"""
        shop, copies = self.shop, len(first_states)
        state, sums = (
            first_states.repeat(self.runs, axis=0),
            np.zeros((len(Runs._fields), copies * self.runs)),
        )
        for period, demand in enumerate(self.demands):
            order, emergency = policy(period if shop.periods else period % shop.cycle, state)
            amounts = shop.expected(period, *shop.on_sale(state, emergency if shop.lead else order))
            cost = shop.costs.of_orders(order, emergency) + shop.costs.of_stock(amounts)
            sums[0] += self._weights[period] * cost
            sums[1] += self._drifts[period] * cost
            sums[2:] += self._shares[period] * np.array(
                [amounts.late, amounts.kept, amounts.wasted, order, emergency]
            )
            state, _ = shop.flow.play(state, order, np.tile(demand, copies), emergency)
        return Runs(*sums.reshape(-1, copies, self.runs))

    def surplus(self) -> np.ndarray:
        """Each run's weighted demand less its mean. It averages 0, and explains some of the cost's noise."""
        return self._weights @ self.demands - self._weights @ self._means

    def fill_rates(self, runs: Runs) -> np.ndarray:
        return 1 - runs.late / self.mean_demand if self.mean_demand else np.ones_like(runs.late)


def run_length(shop: StockedShop, periods: int) -> int:
    """So many periods, or fewer where the discount leaves nothing of the later ones."""
    if shop.discount == 1:
        return periods
    fading = math.log(FADED) / math.log(shop.discount) if shop.discount else 1
    return int(min(periods, max(fading, WARM_UP * periods)))


def price(shop: StockedShop, policy: Policy, first_state: np.ndarray) -> Priced:
    """Add runs until the interval is narrow enough. Raises TooLarge if the work runs out before that."""
    work, generator = Work(max(shop.work.effort, 1)), np.random.default_rng(SEED)
    work.allow(SECONDS)
    periods = shop.periods or run_length(shop, max(FEWEST_PERIODS, MEMORIES_A_RUN * memory(shop)))
    parts: list[np.ndarray] = []
    count, surpluses = FIRST_RUNS, []
    while True:
        sample = DrawnDemands(shop, min(count, MOST_RUNS, int(MOST_DRAWS / periods) + 1), periods, generator)
        if parts and sample.work(1) > work.left:
            break
        work.spend(sample.work(1))
        parts.append(np.array(sample.play(policy, first_state))[:, 0])
        surpluses.append(sample.surplus())
        runs = Runs(*np.hstack(parts))
        cost, error = _interval(runs.cost, np.concatenate(surpluses))
        wanted = WANTED_ERROR * shop.size_of(cost)
        if error <= wanted or (len(parts) > 1 and error <= MOST_ERROR * abs(cost)):
            break
        count = max(FIRST_RUNS, int(len(runs.cost) * ((error / (wanted or error)) ** 2 - 1)))
        count = min(count, max(FIRST_RUNS, int(sample.runs * work.left / sample.work(1))))
    drift = abs(runs.drift.mean())
    if drift > DRIFT * runs.drift.std() / math.sqrt(len(runs.drift)) + WANTED_ERROR * shop.size_of(cost):
        raise TooLarge(
            f"there are too many states to list, and a simulation has not settled after {periods:,} periods"
        )
    note = SIMULATED
    if error > MOST_ERROR * abs(cost):
        if error > MOST_ERROR * (cost + _revenue(shop, sample.mean_demand)):
            raise TooLarge(
                f"there are too many states to list, and simulation leaves the cost at {cost:.6g} +- "
                f"{error:.2g}. Raise effort"
            )
        note += f"; costs and revenues nearly cancel, so it is above {MOST_ERROR:.1%} of the cost"
    means = ChainMeans(sample.mean_demand, *(float(units.mean()) for units in runs[2:]))
    return Priced(
        policy,
        cost,
        means,
        {"cost_error": max(error, FADED * shop.size_of(cost))},
        start=first_state,
        note=note,
    )


def _revenue(shop: StockedShop, mean_demand: float) -> float:
    return shop.costs.price * mean_demand * (1 if shop.is_long_run else shop.weight_of(shop.horizon))


def _interval(costs: np.ndarray, surplus: np.ndarray) -> tuple[float, float]:
    """The mean cost and the half-width of its interval, with the surplus of demand as a control variate."""
    centred = surplus - surplus.mean()
    if spread := centred @ centred:
        costs = costs - surplus * (centred @ costs) / spread
    freedom = len(costs) - 2
    quantile = scipy.special.stdtrit(freedom, (1 + CONFIDENCE) / 2)
    return float(costs.mean()), float(quantile * costs.std() / math.sqrt(freedom))
