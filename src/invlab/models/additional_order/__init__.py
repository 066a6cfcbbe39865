"""One period, with a second order at a review (Hohjo and Teraoka).

The stock is raised to S at the start. At the review s more units can arrive at once, and first serve the
customers who wait. Demand that is unmet at the end is lost. Both S and s are fixed before the period.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.declaration import Column, Model, Parameter, Strategy, Table
from invlab.demand import LAW_PARAMETERS, LAW_RULES, PATTERN_PARAMETERS, PATTERN_RULES
from invlab.models.additional_order import many_periods
from invlab.models.additional_order.assumptions import ASSUMPTIONS
from invlab.models.additional_order.claims import CLAIMS
from invlab.models.additional_order.figures import FIGURES
from invlab.models.horizon import DISCOUNT, PERIOD, PERIODS, TOLERANCE

_WITH_ORDER = ("if_shortage", "always", "adaptive")
_DECISIONS = (
    Parameter("order_up_to", "opening level", "S"),
    Parameter("extra_order", "second order", "s", used_by=("if_shortage", "always")),
)


def _strategy(name: str, meaning: str, yardstick: bool = False) -> Strategy:
    solve, evaluate, simulate = (
        partial(function, strategy=name)
        for function in (many_periods.solve, many_periods.evaluate, many_periods.simulate)
    )
    return Strategy(name, meaning, solve, yardstick, _DECISIONS, evaluate, simulate)  # type: ignore[arg-type]


def _seconds(batch: Batch) -> np.ndarray:
    """The rough time of a scenario, from measurements. It only sizes the jobs of a run."""
    closed_form = batch.among("demand", "gamma", "lognormal", "weibull", "uniform")
    slices = batch.coded("pattern_shares").map(lambda shares: len(shares or ()) / 2 + 1)
    induction = np.where(many_periods.has_a_future(batch), 0.2 + 0.02 * np.nan_to_num(batch["periods"]), 0)
    return np.where(closed_form, 5e-4, 3e-3) * slices + induction


MODEL = Model(
    name="additional_order",
    meaning="one period of random demand, with a second order at a review",
    parameters=(
        Parameter("unit_cost", "unit cost", "c_1"),
        Parameter("emergency_cost", "unit cost at the review", "c_2", used_by=_WITH_ORDER),
        Parameter("price", "price", "r"),
        Parameter("holding_cost", "holding cost", "h", help="On the stock averaged over the period."),
        Parameter("shortage_cost", "shortage cost", "p", help="On the shortage averaged over the period."),
        Parameter("review_time", "review time", "t_0", high=1, used_by=_WITH_ORDER),
        Parameter("initial_stock", "initial stock", "x", default=0),
        replace(PERIODS, optional=True, help="What is left is kept for the next one; 1 if unset."),
        replace(DISCOUNT, default=None, optional=True, help="For one period; 1 if unset."),
        Parameter(
            "salvage_value",
            "salvage value",
            low=-np.inf,
            optional=True,
            help="For a unit that is left at the end.",
        ),
        TOLERANCE,
        *LAW_PARAMETERS,
        *PATTERN_PARAMETERS,
        *holdout.PARAMETERS,
        *holdout.SALE_PARAMETERS,
    ),
    strategies=(
        _strategy("none", "no second order"),
        _strategy("if_shortage", "a fixed second order, only if the review finds a shortage"),
        _strategy("always", "a fixed second order, whatever the review finds"),
        _strategy("adaptive", "the best second order, knowing the demand: a lower bound", yardstick=True),
    ),
    columns=(
        Column("order_up_to", "opening level", "S", decision=True),
        Column("extra_order", "second order", "s", decision=True, help="Its mean, for adaptive."),
        Column("extra_order_probability", "chance of a second order"),
        Column("fill_rate", "fill rate", help="Expected sales over expected demand."),
        Column("expected_leftover", "expected leftover"),
        Column("cost_error", "error of the cost", help="The grid's, with periods or a salvage_value."),
        *holdout.COLUMNS,
    ),
    tables=(
        Table(
            "policy",
            "S and s in each of several periods, at a few dozen opening stocks",
            (
                PERIOD,
                Column("opening_stock", "opening stock", "x"),
                Column("order_up_to", "opening level", "S"),
                Column("extra_order", "second order", "s"),
            ),
        ),
    ),
    rules=(*LAW_RULES, *PATTERN_RULES, *holdout.RULES, *holdout.SALE_RULES),
    assumptions=ASSUMPTIONS,
    tolerance=1e-6,
    seconds=_seconds,
    block=16_384,
    claims=CLAIMS,
    figures=FIGURES,
)
