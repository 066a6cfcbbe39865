"""Solve, price and simulate one scenario at a time.

Both models are Kodama's functional equation for the least cost with n periods to go. They differ in a
period's cost H and in the stock that it leaves.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.demand import law_of
from invlab.models.horizon import judge_accuracy
from invlab.models.kodama.words import describe
from invlab.numerics.dynamic import induction, playing
from invlab.numerics.dynamic.domain import is_convex
from invlab.numerics.dynamic.problem import Bands, NoOptimum, PricedBands, Problem
from invlab.numerics.dynamic.refinement import TooLarge

Build = Callable[[Batch], Problem]
Planner = Callable[[Problem, Batch], PricedBands]
Play = Callable[[Batch], Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]]
"""For a scenario, a function from levels and demands to the costs of one period and the next stocks."""


class Impossible(Exception):
    """The given decision is not allowed."""


def optimal(problem: Problem, scenario: Batch) -> PricedBands:
    return induction.optimise(problem)


def myopic(problem: Problem, scenario: Batch) -> PricedBands:
    return induction.myopic(problem)


def constant(problem: Problem, scenario: Batch) -> PricedBands:
    """Whenever the stock is below `order_up_to`, it is raised to that."""
    level = scenario["order_up_to"]
    if problem.clear_backlog and level[0] < 0:
        raise Impossible("order_up_to must be 0 or more where clear_backlog is true")
    return induction.follow(problem, Bands(np.zeros(1, dtype=int), np.full(1, -np.inf), level, level))


def solve(batch: Batch, build: Build, planner: Planner, play: Play | None) -> Outcome:
    return Outcome.gather(
        len(batch), ((rows, _solve(one, build, planner, play)) for rows, one in batch.singles())
    )


def _solve(scenario: Batch, build: Build, planner: Planner, play: Play | None) -> Outcome:
    problem = build(scenario)
    try:
        plan = planner(problem, scenario)
    except NoOptimum as reason:
        return Outcome(1).no_optimum(0, str(reason))
    except TooLarge as reason:
        return Outcome(1).fail(0, str(reason))
    except Impossible as reason:
        return Outcome(1).invalid(0, str(reason))
    bands = plan.bands
    outcome = Outcome(
        1,
        order_up_to=bands.of_period(0).raise_stock(np.array([problem.initial_stock]), problem.slack),
        policy=describe(bands, problem.periods, problem.jumps),
        bands=bands.most,
        is_convex=is_convex(problem),
        cost=plan.cost,
        cost_error=plan.error,
    )
    outcome.table(
        "policy",
        0,
        period=bands.period + 1,
        stock_from=bands.low,
        stock_to=bands.high,
        order_up_to=bands.level,
    )
    if play is not None:
        holdout.replay(
            outcome, scenario, problem.periods, partial(_total_cost, problem, bands, play(scenario))
        )
    return judge_accuracy(outcome, plan.payments, plan.nodes, problem.tolerance)


def simulate(
    scenario: Batch, runs: int, generator: np.random.Generator, build: Build, planner: Planner, play: Play
) -> np.ndarray:
    problem, law = build(scenario), law_of(scenario)[0]
    demands = (law.draw(generator, runs) for _ in range(problem.periods))
    return _total_cost(problem, planner(problem, scenario).bands, play(scenario), demands)


def _total_cost(
    problem: Problem,
    bands: Bands,
    one_period: Callable[..., tuple[np.ndarray, np.ndarray]],
    demands: Iterable[np.ndarray],
) -> np.ndarray:
    """The cost of each run along its stock path. `demands` has an array for each period."""

    def order_and_sell(period: int, stock: np.ndarray, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        level = np.broadcast_to(bands.of_period(period).raise_stock(stock, problem.slack), demand.shape)
        bought = np.where(level > stock, problem.fixed_cost + problem.unit_cost * (level - stock), 0.0)
        cost, left = one_period(level, demand)
        return bought + cost, left

    start = np.array([problem.initial_stock])
    return playing.total_cost(order_and_sell, start, demands, problem.discount, problem.final_cost)
