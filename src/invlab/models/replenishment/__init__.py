"""Whole units that take time to arrive, with lost sales or a backlog, a shelf life and a weekly demand.

Each period an earlier order arrives, a new one is placed, demand is served, and the oldest units expire.
`optimal.py` and `rules.py` find policies on the dynamic programs of `systems.py`. `chain.py` prices them.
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
from invlab.models.replenishment import strategies
from invlab.models.replenishment.figures import FIGURES
from invlab.models.replenishment.parameters import FIRST_PERIOD
from invlab.models.replenishment.shop import SEASONAL, Shop, cycle_lengths, in_season
from invlab.numerics.dynamic.refinement import TooLarge

LONGEST = 1000  # periods of a lead time, a shelf life or a cycle of demand

_whole = partial(Parameter, kind="integer", limit=1e9)
_LEVEL = _whole("order_up_to", "order up to", "S", low=-math.inf)
_POINT = _whole("reorder_point", "reorder point", "s", low=-math.inf)
_CAP = _whole("order_cap", "order cap")
_POLICY = Parameter("policy", "policy", kind="function", wrap=strategies.wrap)


def _strategy(name: str, meaning: str, *decisions: Parameter) -> Strategy:
    return Strategy(
        name,
        meaning,
        partial(strategies.solve, name),
        decisions=decisions,
        evaluate=partial(strategies.evaluate, name),
        simulate=partial(strategies.simulate, name),
        policy=partial(strategies.policy_function, name),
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
        seasons = (in_season(batch, season) for season in range(cycle_lengths(batch).max()))
        return np.any([rule.broken(one) & (one["demand_mean"] != 0) for one in seasons], axis=0)

    return Rule(rule.message, broken)


def _lists_differ(batch: Batch) -> np.ndarray:
    means, sds = (batch.coded(name).map(lambda values: len(values or "1"), int) for name in SEASONAL)
    return (means != sds) & (means > 1) & (sds > 1)


def _backlog_grows(batch: Batch) -> np.ndarray:
    grows = (
        batch.among("unmet", "backlog")
        & batch.given("max_order")
        & ~batch.given("periods")
        & (batch["discount"] == 1)
    )
    for row in np.flatnonzero(grows):
        try:
            grows[row] = batch["max_order"][row] <= Shop(batch.take([row])).mean * (1 + 1e-12)
        except TooLarge:
            grows[row] = False  # the solver says so
    return grows


def _seasons_do_not_match(batch: Batch) -> np.ndarray:
    seasons, values = (
        batch.coded(name).map(lambda v: len(v or ()), int) for name in ("holdout_seasons", "holdout_values")
    )
    return batch.given("holdout_seasons") & (seasons != values)


def _seconds(batch: Batch) -> np.ndarray:
    mean = np.nan_to_num(in_season(batch, 0)["demand_mean"], nan=10)
    width = np.where(
        batch.among("unmet", "backlog"), 1, batch["lead_time"] + np.nan_to_num(batch["shelf_life"], nan=1)
    )
    return np.clip(1e-4 * (mean + 3) ** width * cycle_lengths(batch), 0.3, 120)


MODEL = Model(
    name="replenishment",
    meaning="whole units with a lead time, lost sales or a backlog, and a shelf life",
    parameters=(
        Parameter("holding_cost", "holding cost", "h", help="For each unit kept at the end of a period."),
        Parameter(
            "shortage_cost",
            "shortage cost",
            "p",
            help="For each unit lost, or waiting at the end of a period.",
        ),
        Parameter("unit_cost", "unit cost", "c", default=0),
        Parameter("fixed_cost", "order cost", "K", default=0),
        Parameter("disposal_cost", "disposal cost", "w", default=0),
        Parameter("price", "price", "r", default=0),
        _whole("lead_time", "lead time", "L", default=0, limit=LONGEST, help="In periods."),
        Parameter("unmet", "unmet demand", kind="choice", choices=("lost", "backlog"), default="lost"),
        _whole(
            "shelf_life", "shelf life", "m", low=1, optional=True, limit=LONGEST, help="The periods on sale."
        ),
        Parameter(
            "issuing",
            "issuing",
            kind="choice",
            choices=("fifo", "lifo"),
            default="fifo",
            help="fifo sells the oldest units first, and lifo the newest.",
        ),
        _whole("max_order", "largest order", optional=True, help="It binds every strategy."),
        replace(PERIODS, optional=True, help="Unset, there is no end."),
        DISCOUNT,
        _whole(
            "initial_stock",
            "initial stock",
            default=0,
            low=-math.inf,
            help="Fresh units; negative for a backlog.",
        ),
        FIRST_PERIOD,
        *map(_seasonal, LAW_PARAMETERS),
        *holdout.PARAMETERS,
        *holdout.SEASON_PARAMETERS,
    ),
    strategies=(
        _strategy("base_stock", "order up to a fixed position", _LEVEL),
        _strategy(
            "reorder_point",
            "the same, but only at a position of reorder_point or less: (s, S)",
            _LEVEL,
            _POINT,
        ),
        _strategy("capped", "as base_stock, but order at most order_cap", _LEVEL, _CAP),
        _strategy("optimal", "the best order for each state", _POLICY),
    ),
    plain="base_stock",
    columns=(
        *(Column(p.name, p.meaning, p.symbol, kind="integer", decision=True) for p in (_LEVEL, _POINT, _CAP)),
        Column(
            "first_order", "first order", "q", kind="integer", decision=True, help="From the initial stock."
        ),
        Column("cost_error", "error of the cost", help="A bound, from the span of the last step."),
        Column("fill_rate", "fill rate", help="The share of demand served from stock in its own period."),
        Column("waste_share", "share wasted", help="Of the units bought."),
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
                    help="By age, the oldest first. Under a backlog, the position.",
                ),
                Column("on_order", "on order", kind="list", help="The oldest first. Under a backlog, empty."),
                Column("order", "order", "q", kind="integer"),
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
        Rule(
            "a shelf_life needs unmet to be lost",
            lambda b: b.given("shelf_life") & b.among("unmet", "backlog"),
        ),
        Rule(
            "a negative initial_stock needs unmet to be backlog",
            lambda b: (b["initial_stock"] < 0) & b.among("unmet", "lost"),
        ),
        Rule("in the long run a backlog needs a max_order above the mean demand", _backlog_grows),
    ),
    tolerance=1e-7,
    seconds=_seconds,
    block=16,
    figures=FIGURES,
)
