"""Whole units that take time to arrive, with lost sales or a backlog, a shelf life and a weekly demand.

`period.py` plays one period, and `following.py` prices any policy exactly. `optimal.py` finds the best policy
on the dynamic programs of `program.py`. `best_rule.py` finds a rule's numbers, by `search.py` where the
states can be listed and by `simulated_search.py` where they cannot.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.declaration import Column, Model, Parameter, Strategy, Table
from invlab.demand import LAW_PARAMETERS
from invlab.models.horizon import DISCOUNT, PERIODS
from invlab.models.replenishment import checks, functions, parameters, strategies
from invlab.models.replenishment.demand import SEASONAL, in_season
from invlab.models.replenishment.figures import FIGURES
from invlab.models.replenishment.parameters import LONGEST, whole_number
from invlab.models.replenishment.rules import NUMBERS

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


def _seconds(batch: Batch) -> np.ndarray:
    mean = np.nan_to_num(in_season(batch, 0)["demand_mean"], nan=10)
    by_position = batch.among("unmet", "backlog") & ~batch.given("emergency_cost")
    width = np.where(by_position, 1, batch["lead_time"] + np.nan_to_num(batch["shelf_life"], nan=1))
    most = MOST_SECONDS * np.fmax(batch["effort"], 1)
    return np.clip(SECONDS_A_STATE * (mean + 3) ** width * checks.cycles(batch), FEWEST_SECONDS, most)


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
    rules=checks.RULES,
    tolerance=1e-7,
    seconds=_seconds,
    block=16,
    figures=FIGURES,
)
