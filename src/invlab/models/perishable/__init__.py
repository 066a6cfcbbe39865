"""Goods that expire, over several periods (Hohjo and Teraoka).

Each period opens with an order that clears the backlog and raises the stock to a level. The oldest goods are
sold first, and those that reach their shelf life are thrown away. An emergency order covers a shortage at the
review, up to a cap. Customers who still wait at the end are served from the next order.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.declaration import Column, Model, Parameter, Rule, Strategy, Table
from invlab.core.outcome import Outcome
from invlab.demand import LAW_PARAMETERS, LAW_RULES, PATTERN_PARAMETERS, PATTERN_RULES
from invlab.models.horizon import DISCOUNT, GRID_TOLERANCE, PERIOD, PERIODS, TOLERANCE
from invlab.models.perishable import constant, long_life, path
from invlab.models.perishable.assumptions import ASSUMPTIONS
from invlab.models.perishable.claims import CLAIMS
from invlab.models.perishable.figures import FIGURES
from invlab.models.perishable.shop import SCHEDULES, PerishableShop, schedule_lengths

MOST_DRAWS = 100_000_000  # periods times runs, all held in memory

_schedule = partial(Parameter, kind="schedule", limit=PERIODS.limit)


def _each(batch: Batch, solve: Callable[[PerishableShop], Outcome]) -> Outcome:
    return Outcome.gather(len(batch), ((rows, solve(PerishableShop(one))) for rows, one in batch.singles()))


def _strategy(
    name: str,
    meaning: str,
    solve: Callable[[PerishableShop], Outcome],
    policy: Callable[[PerishableShop], path.Policy],
) -> Strategy:
    def simulate(scenario: Batch, runs: int, generator: np.random.Generator) -> np.ndarray:
        shop = PerishableShop(scenario)
        return path.total_cost(
            shop, policy(shop), (shop.law.draw(generator, runs) for _ in range(shop.periods))
        )

    decisions = (Parameter("order_up_to", "constant level", "z"),)
    evaluate = partial(_each, solve=constant.evaluate)
    return Strategy(name, meaning, partial(_each, solve=solve), False, decisions, evaluate, simulate)


def _one_value_a_period(name: str) -> Rule:
    def broken(batch: Batch) -> np.ndarray:
        lengths = schedule_lengths(batch, name)
        return (lengths != 1) & (lengths != batch["periods"])

    return Rule(f"{name} must be one number, or a list with one value for each of the periods", broken)


def _simulated_draws(batch: Batch) -> np.ndarray:
    has_ages = (batch["shelf_life"] > 2) & (batch["shelf_life"] <= batch["periods"])
    return np.where(has_ages, batch["periods"] * batch["runs"], 0)


MODEL = Model(
    name="perishable",
    meaning="goods that expire, over several periods, with emergency orders",
    parameters=(
        PERIODS,
        _schedule("unit_cost", "unit cost", "c"),
        _schedule("emergency_cost", "emergency unit cost", "c^0"),
        _schedule("price", "price", "r"),
        _schedule("holding_cost", "holding cost", "h", help="On the stock averaged over the period."),
        _schedule("shortage_cost", "shortage cost", "p", help="On the shortage averaged over the period."),
        _schedule(
            "backlog_price",
            "backlog price",
            "r^0",
            optional=True,
            help="By default discount times the next period's price, or the last price.",
        ),
        _schedule("disposal_cost", "disposal cost", default=0),
        Parameter(
            "final_unit_cost",
            "final unit cost",
            "c_{n+1}",
            optional=True,
            help="For the order after the last period. By default the last unit_cost.",
        ),
        Parameter("emergency_cap", "emergency cap", "R"),
        Parameter("review_time", "review time", "t_0", high=1),
        DISCOUNT,
        Parameter("shelf_life", "shelf life", "L", kind="integer", default=2, low=1, help="In periods."),
        Parameter(
            "runs",
            "simulated runs",
            kind="integer",
            default=10_000,
            low=2,
            limit=10_000_000,
            help="For a shelf life from 3 up to periods.",
        ),
        Parameter("seed", "seed", kind="integer", default=0, high=2.0**53 - 1),
        TOLERANCE,
        *LAW_PARAMETERS,
        *PATTERN_PARAMETERS,
        *holdout.PARAMETERS,
    ),
    strategies=(
        _strategy(
            "constant",
            "one level for all periods",
            constant.solve,
            lambda shop: path.keeping(constant.Constant(shop).best_level()),
        ),
        _strategy(
            "dynamic",
            "a level for each period and amount of old stock",
            long_life.solve,
            long_life.policy,
        ),
    ),
    columns=(
        Column("order_up_to", "first level", "z", decision=True, help="The level in period 1."),
        Column("expected_waste", "expected waste", help="Units, over all periods."),
        Column("fill_rate", "fill rate", help="The share of demand served within its own period."),
        Column(
            "cost_error",
            "error of the cost",
            help="0 where exact, the standard error where simulated, and otherwise the grid's error.",
        ),
        *holdout.COLUMNS,
    ),
    tables=(
        Table(
            "periods",
            "the expected amounts in each period",
            (
                PERIOD,
                Column("expected_order", "expected order", help="At the opening, with the backlog."),
                Column("expected_emergency", "expected emergency order"),
                Column("expected_waste", "expected waste"),
                Column("expected_backlog", "expected backlog"),
            ),
        ),
        Table(
            "policy",
            "the level in each period, at a few dozen amounts of old stock",
            (PERIOD, Column("old_stock", "old stock", "w"), Column("order_up_to", "order up to", "z")),
        ),
    ),
    rules=(
        *LAW_RULES,
        *PATTERN_RULES,
        *holdout.RULES,
        *map(_one_value_a_period, SCHEDULES),
        Rule(
            f"periods times runs is past the limit of {MOST_DRAWS:,}: lower runs",
            lambda b: _simulated_draws(b) > MOST_DRAWS,
        ),
    ),
    assumptions=ASSUMPTIONS,
    tolerance=GRID_TOLERANCE,
    seconds=lambda batch: 0.015 + 1.5e-3 * batch["periods"] + 5e-6 * _simulated_draws(batch),
    block=64,
    claims=CLAIMS,
    figures=FIGURES,
)
