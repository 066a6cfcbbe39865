"""A policy played along the stock path: on random demand, and on held-out periods."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from invlab.core import holdout
from invlab.core.outcome import Outcome
from invlab.demand import law_of
from invlab.models.replenishment.chain import Policy
from invlab.models.replenishment.optimal import Solved
from invlab.models.replenishment.shop import Shop, in_season, whole_units

MEASURED_PERIODS = 40  # in a run of the long run, rounded up to whole cycles
LEAST_WEIGHT = 0.2  # once the discount is down to this, it ends runs at random in place of weighing them


def _period(
    shop: Shop, policy: Policy, period: int, state: np.ndarray, demand: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each run's cost in one period, and its next state."""
    order = policy(period, state)
    state, amounts = shop.advance(state, order, demand, shop.lead)
    return shop.order_cost(order) + shop.stock_cost(amounts, demand), state


def simulate(shop: Shop, solved: Solved, runs: int, generator: np.random.Generator) -> np.ndarray:
    """The cost of each run. A run of the long run starts from a state that is drawn by its long-run share."""
    seasons = [in_season(shop.scenario, shop.first + season) for season in range(shop.cycle)]
    laws = [None if one["demand_mean"][0] == 0 else law_of(one)[0] for one in seasons]

    def play(period: int, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        law = laws[period % shop.cycle]
        demand = np.zeros(len(state)) if law is None else law.draw(generator, len(state))
        return _period(shop, solved.policy, period, state, whole_units(demand))

    state, total, chain = shop.first_state(shop.lead).repeat(runs, axis=0), np.zeros(runs), solved.chain
    if shop.is_long_run:
        shares, measured = chain.share * (chain.period == 0), -(-MEASURED_PERIODS // shop.cycle) * shop.cycle
        state[:, : chain.state.shape[1]] = generator.choice(chain.state, runs, p=shares / shares.sum())
        for period in range(shop.lead + measured):
            cost, state = play(period, state)
            total += cost / measured * (period >= shop.lead)
        return total
    alive, weight, period = np.arange(runs), 1.0, 0
    while len(alive) and period != shop.periods:
        cost, state = play(period, state)
        total[alive] += weight * cost
        period += 1
        if shop.periods or weight > LEAST_WEIGHT:
            weight *= shop.discount
        else:
            goes_on = generator.random(len(alive)) < shop.discount
            alive, state = alive[goes_on], state[goes_on]
    return total


def replay(outcome: Outcome, shop: Shop, policy: Policy) -> None:
    """Play the policy on the scenario's held-out periods, if it has any."""
    for row, values in holdout.scenarios(shop.scenario):
        seasons, demands = np.array(list(_calendar(shop, whole_units(values)))).T
        if shop.periods:
            starts = (
                _run_starts(seasons, shop.periods, shop.cycle)
                if shop.scenario.given("holdout_seasons")[0]
                else range(0, len(demands) - shop.periods + 1, shop.periods)
            )
            if not starts:
                outcome.note(row, f"the {len(demands)} held-out periods make no whole run of {shop.periods}")
                continue
            seasons, demands = np.arange(shop.periods), demands[np.add.outer(np.arange(shop.periods), starts)]
        runs = demands.reshape(len(seasons), -1)
        state, total = shop.first_state(shop.lead).repeat(runs.shape[1], axis=0), 0.0
        for period, (season, demand) in enumerate(zip(seasons.tolist(), runs, strict=True)):
            cost, state = _period(shop, policy, season, state, demand)
            total = total + shop.discount**period * cost
        outcome.replayed(row, total / len(seasons) if shop.is_long_run else total)


def _calendar(shop: Shop, demands: np.ndarray) -> Iterator[tuple[int, int]]:
    """The season and the demand of each held-out period, with the closed days between them put back."""
    given = shop.scenario.first("holdout_seasons")
    seasons = (
        np.arange(len(demands)) if given is None else np.array(given, dtype=int) - 1 - shop.first
    ) % shop.cycle
    expected = int(seasons[0])
    for season, demand in zip(seasons.tolist(), demands.tolist(), strict=True):
        skipped = [(expected + ahead) % shop.cycle for ahead in range((season - expected) % shop.cycle)]
        yield from ((closed, 0) for closed in skipped if not shop.demands[closed].mean)
        yield season, demand
        expected = season + 1


def _run_starts(seasons: np.ndarray, periods: int, cycle: int) -> list[int]:
    """Where the runs begin that, like the horizon, start with the first season and skip none."""
    starts: list[int] = []
    for start in range(len(seasons) - periods + 1):
        is_free = not starts or start >= starts[-1] + periods
        if is_free and (seasons[start : start + periods] == np.arange(periods) % cycle).all():
            starts.append(start)
    return starts
