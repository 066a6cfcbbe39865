"""Whole units that take time to arrive, with lost sales or a backlog, a shelf life and a weekly demand.

`period.py` plays one period, and `chain.py` prices any policy exactly. `optimal.py` finds the best policy on
the dynamic programs of `program.py`. `best_rule.py` finds a rule's numbers, by `search.py` where the states
can be listed and by `simulated_search.py` where they cannot.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.declaration import Column, Model, Parameter, Rule, Strategy, Table
from invlab.demand import LAW_PARAMETERS, LAW_RULES
from invlab.models.horizon import DISCOUNT, PERIODS
from invlab.models.replenishment import functions, parameters, strategies
from invlab.models.replenishment.demand import SEASONAL, in_season, list_lengths, season_counts
from invlab.models.replenishment.figures import FIGURES
from invlab.models.replenishment.parameters import LONGEST, whole_number
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.rules import NUMBERS
from invlab.models.replenishment.shop import StockedShop
from invlab.numerics.dynamic.refinement import TooLarge

FEWEST_SECONDS, MOST_SECONDS, SECONDS_A_STATE = 0.3, 12, 1e-4  # of a scenario, for sizing jobs

_NUMBERS = {
    number.name: number
    for number in (
        whole_number("order_up_to", "order up to", "S", low=-math.inf),
        whole_number("reorder_point", "reorder point", "s", low=-math.inf),
        whole_number("order_cap", "order cap"),
        whole_number("emergency_level", "emergency level", low=-math.inf),
    )
}
_POLICY = Parameter("policy", "policy", kind="function", wrap=functions.wrap)


def _strategy(name: str, meaning: str, only_with: str = "", only_without: str = "") -> Strategy:
    return Strategy(
        name,
        meaning,
        partial(strategies.solve, name),
        decisions=(_POLICY,) if name == "optimal" else tuple(_NUMBERS[number] for number in NUMBERS[name]),
        evaluate=partial(strategies.evaluate, name),
        simulate=partial(strategies.simulate, name),
        policy=partial(strategies.policy_function, name),
        only_with=only_with,
        only_without=only_without,
    )


def _seasonal(parameter: Parameter) -> Parameter:
    if parameter.name not in SEASONAL:
        return parameter
    listed = "A list has one value a period, and repeats."
    return replace(
        parameter, kind="schedule", above_low=False, limit=LONGEST, help=f"{listed} {parameter.help}"
    )


def _in_any_season(rule: Rule) -> Rule:
    def broken(batch: Batch) -> np.ndarray:
        seasons = (in_season(batch, season) for season in range(season_counts(batch).max()))
        return np.any([rule.broken(one) & (one["demand_mean"] != 0) for one in seasons], axis=0)

    return Rule(rule.message, broken)


def _lists_differ(batch: Batch) -> np.ndarray:
    means, sds = (list_lengths(batch, name) for name in SEASONAL)
    return (means != sds) & (means > 1) & (sds > 1)


def _backlog_grows(batch: Batch) -> np.ndarray:
    grows = (
        batch.among("unmet", "backlog")
        & batch.given("max_order")
        & ~batch.given("periods")
        & ~batch.given("emergency_cost")
        & (batch["discount"] == 1)
    )
    for row in np.flatnonzero(grows):
        try:
            grows[row] = not StockedShop(batch.take([row])).has_spare_supply(NO_LIMIT)
        except TooLarge:
            grows[row] = False  # the solver says so
    return grows


def _seasons_do_not_match(batch: Batch) -> np.ndarray:
    seasons, values = (
        batch.coded(name).map(lambda v: len(v or ()), int) for name in ("holdout_seasons", "holdout_values")
    )
    return batch.given("holdout_seasons") & (seasons != values)


def _cycles(batch: Batch) -> np.ndarray:
    return np.lcm(season_counts(batch), list_lengths(batch, "order_days"))


def _is_not_whole(values: tuple[float, ...] | None) -> bool:
    return any(units % 1 or units > 1e9 for units in values or ())


def _seconds(batch: Batch) -> np.ndarray:
    mean = np.nan_to_num(in_season(batch, 0)["demand_mean"], nan=10)
    by_position = batch.among("unmet", "backlog") & ~batch.given("emergency_cost")
    width = np.where(by_position, 1, batch["lead_time"] + np.nan_to_num(batch["shelf_life"], nan=1))
    most = MOST_SECONDS * np.fmax(batch["effort"], 1)
    return np.clip(SECONDS_A_STATE * (mean + 3) ** width * _cycles(batch), FEWEST_SECONDS, most)


MODEL = Model(
    name="replenishment",
    meaning="whole units with a lead time, lost sales or a backlog, and a shelf life",
    parameters=(
        parameters.HOLDING_COST,
        parameters.SHORTAGE_COST,
        parameters.UNIT_COST,
        parameters.FIXED_COST,
        parameters.DISPOSAL_COST,
        parameters.PRICE,
        parameters.LEAD_TIME,
        parameters.UNMET,
        parameters.SHELF_LIFE,
        parameters.ISSUING,
        parameters.MAX_ORDER,
        parameters.PACK_SIZE,
        parameters.MIN_ORDER,
        parameters.ORDER_DAYS,
        parameters.MIN_FILL_RATE,
        Parameter(
            "emergency_cost",
            "emergency unit cost",
            "c_e",
            optional=True,
            help="Of a second source that delivers at once, with no fixed cost and none of the terms.",
        ),
        replace(PERIODS, optional=True, help="Unset, there is no end."),
        DISCOUNT,
        whole_number(
            "initial_stock",
            "initial stock",
            default=0,
            low=-math.inf,
            help="Fresh units; negative for a backlog.",
        ),
        Parameter(
            "initial_on_order",
            "open orders",
            kind="list",
            optional=True,
            limit=LONGEST,
            help="What arrives in the second period, the third, and so on.",
        ),
        whole_number(
            "first_period",
            "place of the first period",
            low=1,
            optional=True,
            help="Where the problem starts in the lists that repeat; 1 if unset. In a week, Monday is 1.",
        ),
        Parameter(
            "effort",
            "effort",
            above_low=True,
            high=1000,
            optional=True,
            help="It multiplies the limits on work and memory; 1 if unset.",
        ),
        *map(_seasonal, LAW_PARAMETERS),
        *holdout.PARAMETERS,
        *holdout.SEASON_PARAMETERS,
    ),
    strategies=(
        _strategy("base_stock", "order up to a fixed position"),
        _strategy("reorder_point", "the same, but only at a position of reorder_point or less: (s, S)"),
        _strategy("capped", "as base_stock, but order at most order_cap"),
        _strategy(
            "dual_index",
            "an emergency order up to a stock of emergency_level, then as base_stock",
            only_with="emergency_cost",
        ),
        _strategy(
            "capped_dual_index",
            "as dual_index, with a regular order of at most order_cap",
            only_with="emergency_cost",
        ),
        _strategy("optimal", "the best order for each state", only_without="min_fill_rate"),
    ),
    plain="base_stock",
    columns=(
        *(Column(p.name, p.meaning, p.symbol, kind="integer", decision=True) for p in _NUMBERS.values()),
        Column(
            "first_order", "first order", "q", kind="integer", decision=True, help="From the initial stock."
        ),
        Column("first_emergency_order", "first emergency order", "e", kind="integer", decision=True),
        Column(
            "cost_error",
            "error of the cost",
            help="A bound; after a simulation, the half-width of a 99.9% interval.",
        ),
        Column("fill_rate", "fill rate", help="The share of demand served from stock in its own period."),
        Column("waste_share", "share wasted", help="Of the units bought."),
        Column("emergency_share", "emergency share", help="Of the units bought."),
        Column("mean_stock", "mean stock", help="The units kept at the end of a period."),
        Column(
            "states", "states", kind="integer", help="Those solved for optimal, and those visited by a rule."
        ),
        *holdout.COLUMNS,
    ),
    tables=(
        Table(
            "policy",
            f"the optimal order in the {strategies.MOST_POLICY_ROWS:,} likeliest states that the policy "
            "visits",
            (
                Column("period", "period", kind="integer", help="Within the horizon or the cycle, from 1."),
                Column(
                    "stock",
                    "stock",
                    kind="list",
                    help="By age, the oldest first. Under a backlog with one source, the position.",
                ),
                Column(
                    "on_order", "on order", kind="list", help="The oldest first. Empty beside a position."
                ),
                Column("order", "order", "q", kind="integer"),
                Column("emergency_order", "emergency order", "e", kind="integer"),
                Column("share", "share", help="Of all periods."),
            ),
        ),
    ),
    rules=(
        Rule("demand_mean and demand_sd are lists of different lengths", _lists_differ),
        Rule(
            "demand_mean and demand_sd need at least one value, and some mean must be above 0",
            lambda b: (
                b.coded("demand_mean").map(lambda v: v is not None and not any(v), bool)
                | b.coded("demand_sd").map(lambda v: v == (), bool)
            ),
        ),
        *map(_in_any_season, LAW_RULES),
        *holdout.RULES,
        Rule("holdout_seasons needs one season for each of holdout_values", _seasons_do_not_match),
        parameters.SHELF_LIFE_RULE,
        *parameters.TERMS_RULES,
        Rule(
            f"order_days and demand_mean repeat together only after more than {LONGEST:,} periods",
            lambda b: _cycles(b) > LONGEST,
            "order_days",
        ),
        Rule(
            "first_period lies beyond the cycle of demand_mean and order_days",
            lambda b: (b["first_period"] > _cycles(b)) & (_cycles(b) > 1),
            "first_period",
        ),
        Rule(
            "initial_on_order has at most lead_time - 1 numbers: today's delivery belongs in initial_stock",
            lambda b: (
                b.coded("initial_on_order").map(lambda v: len(v or ()), int)
                > np.maximum(b["lead_time"] - 1, 0)
            ),
            "initial_on_order",
        ),
        Rule(
            "initial_on_order needs whole numbers, up to 1e9",
            lambda b: b.coded("initial_on_order").map(_is_not_whole, bool),
            "initial_on_order",
        ),
        Rule(
            "an emergency_cost needs a lead_time of at least 1, and no shelf_life",
            lambda b: b.given("emergency_cost") & ((b["lead_time"] < 1) | b.given("shelf_life")),
            "emergency_cost",
        ),
        Rule(
            "a negative initial_stock needs unmet to be backlog",
            lambda b: (b["initial_stock"] < 0) & b.among("unmet", "lost"),
        ),
        Rule(
            "in the long run a backlog needs a max_order above the mean demand",
            lambda b: _backlog_grows(b) & ~b.given("order_days"),
        ),
        Rule(
            "in the long run a backlog needs a max_order above the mean demand between order days",
            lambda b: _backlog_grows(b) & b.given("order_days"),
            "order_days",
        ),
    ),
    tolerance=1e-7,
    seconds=_seconds,
    block=16,
    figures=FIGURES,
)
