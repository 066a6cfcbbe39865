"""A policy played along the stock path: on random demand as a check of its cost, and on held-out periods."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from invlab.core import holdout
from invlab.core.outcome import Outcome
from invlab.demand import law_of
from invlab.models.replenishment import simulation
from invlab.models.replenishment.chain import Policy
from invlab.models.replenishment.demand import in_season, whole_units
from invlab.models.replenishment.priced import Priced
from invlab.models.replenishment.shop import StockedShop
from invlab.numerics.dynamic import playing

MEASURED_PERIODS = 40  # in a run of the long run, rounded up to whole cycles
WARM_UP_PERIODS, WARM_UP_MEMORIES = 300, 40  # before them, where no chain gives the long run's states
LEAST_WEIGHT = 0.2  # once the discount is down to this, it ends runs at random in place of weighing them
RUNS_AT_A_TIME = 8192  # which keeps their states in the processor's cache


def _one_period(shop: StockedShop, policy: Policy) -> playing.OnePeriod[np.ndarray, np.ndarray]:
    def one_period(period: int, state: np.ndarray, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        order, emergency = policy(period if shop.periods else period % shop.cycle, state)
        state, amounts = shop.flow.play(state, order, demand, emergency)
        return shop.costs.of_orders(order, emergency) + shop.costs.of_stock(amounts), state

    return one_period


def simulate(shop: StockedShop, priced: Priced, runs: int, generator: np.random.Generator) -> np.ndarray:
    """The cost of each run, on demands that are drawn from the laws before they are rounded."""
    seasons = [in_season(shop.scenario, shop.first_place + season) for season in range(shop.seasons)]
    laws = [None if one["demand_mean"][0] == 0 else law_of(one)[0] for one in seasons]
    on_demand = _one_period(shop, priced.policy)

    def one_period(period: int, state: np.ndarray, _: object = None) -> tuple[np.ndarray, np.ndarray]:
        law = laws[period % shop.seasons]
        demand = np.zeros(len(state)) if law is None else law.draw(generator, len(state))
        return on_demand(period, state, whole_units(demand))

    state = shop.first_state().repeat(runs, axis=0)
    if shop.periods:
        return playing.total_cost(one_period, state, range(shop.periods), shop.discount)
    if shop.is_long_run:
        if priced.chain is None:
            warm_up = max(WARM_UP_PERIODS, WARM_UP_MEMORIES * simulation.memory(shop))
            state[:] = priced.start
        else:  # where the chain holds positions, the lead time passes before they are the stock
            warm_up, shares = shop.lead, np.where(priced.chain.period == 0, priced.chain.share, 0)
            state[:] = 0
            state[:, : priced.chain.state.shape[1]] = generator.choice(
                priced.chain.state, runs, p=shares / shares.sum()
            )
        measured = math.ceil(MEASURED_PERIODS / shop.cycle) * shop.cycle
        blocks = np.array_split(state, math.ceil(runs / RUNS_AT_A_TIME))
        plays = (
            islice(playing.play(one_period, block, range(warm_up + measured)), warm_up, None)
            for block in blocks
        )
        return np.concatenate([np.mean([cost for cost, _ in play], axis=0) for play in plays])
    total, alive, weight, period = np.zeros(runs), np.arange(runs), 1.0, 0
    while len(alive):
        cost, state = one_period(period, state)
        total[alive] += weight * cost
        period += 1
        if weight > LEAST_WEIGHT:
            weight *= shop.discount
        else:
            goes_on = generator.random(len(alive)) < shop.discount
            alive, state = alive[goes_on], state[goes_on]
    return total


def replay(outcome: Outcome, shop: StockedShop, policy: Policy) -> None:
    """Play the policy on the scenario's held-out periods, if it has any."""
    on_demand = _one_period(shop, policy)
    for row, values in holdout.scenarios(shop.scenario):
        periods, demands = np.array(list(_calendar(shop, whole_units(values)))).T
        if shop.periods:
            starts = _run_starts(shop, periods)
            if not starts:
                outcome.note(row, f"the {len(demands)} held-out periods make no whole run of {shop.periods}")
                continue
            periods, demands = np.arange(shop.periods), demands[np.add.outer(np.arange(shop.periods), starts)]
        runs = demands.reshape(len(periods), -1)
        total = playing.total_cost(
            lambda _, state, day: on_demand(day[0], state, day[1]),
            shop.first_state().repeat(runs.shape[1], axis=0),
            zip(periods.tolist(), runs, strict=True),
            shop.discount,
        )
        outcome.replayed(row, total / len(periods) if shop.is_long_run else total)


def _calendar(shop: StockedShop, demands: np.ndarray) -> Iterator[tuple[int, int]]:
    """Each held-out period's number in the cycle and its demand, with closed days put back."""
    places = shop.scenario.first("holdout_seasons")
    if places is None:
        yield from ((period % shop.cycle, demand) for period, demand in enumerate(demands.tolist()))
        return
    week = shop.seasons if shop.seasons > 1 else shop.cycle  # the list that the places belong to
    seasons = [(int(place) - 1 - shop.first_place) % week for place in places]
    period = seasons[0]
    for season, demand in zip(seasons, demands.tolist(), strict=True):
        while period % week != season:
            if not shop.demands[period % shop.cycle].mean:
                yield period % shop.cycle, 0
            period += 1
        yield period % shop.cycle, demand
        period += 1


def _run_starts(shop: StockedShop, periods: np.ndarray) -> list[int]:
    """Where the runs begin. On dated days, each starts on the horizon's first weekday and skips none."""
    assert shop.periods
    possible = range(len(periods) - shop.periods + 1)
    if not shop.scenario.given("holdout_seasons")[0]:
        return list(possible[:: shop.periods])
    starts: list[int] = []
    for start in possible:
        is_free = not starts or start >= starts[-1] + shop.periods
        if is_free and (periods[start : start + shop.periods] == np.arange(shop.periods) % shop.cycle).all():
            starts.append(start)
    return starts
