"""Decaying goods in an own and a rented warehouse, under a permitted delay in payment (Hohjo).

Demand is steady and known. Each cycle's order fills the own warehouse, and the rest goes to a rented one,
which is emptied first. A shortage follows, in which a share of the demand waits. Revenue earns interest until
the supplier is paid, and unsold goods are charged interest after that.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.declaration import Column, Model, Parameter, Strategy
from invlab.demand import LAW_PARAMETERS, LAW_RULES
from invlab.models.two_warehouse import strategies
from invlab.models.two_warehouse.assumptions import ASSUMPTIONS
from invlab.models.two_warehouse.claims import CLAIMS
from invlab.models.two_warehouse.figures import FIGURES

_DECISIONS = (
    Parameter("stock_time", "time in stock", "t_1", optional=True),
    Parameter("shortage_time", "time in shortage", "t_2", optional=True),
    Parameter("order_up_to", "opening stock", optional=True),
    Parameter("cycle_time", "cycle time", "T", optional=True),
)
_RATE = "For a unit, for a unit of time."


def _strategy(name: str, meaning: str, rents: bool) -> Strategy:
    solve, evaluate = partial(strategies.solve, rents=rents), partial(strategies.evaluate, rents=rents)
    return Strategy(
        name,
        meaning,
        solve,
        decisions=_DECISIONS,
        evaluate=evaluate,
        simulate=partial(strategies.simulate, rents=rents),
    )


def _seconds(batch: Batch) -> np.ndarray:
    """The rough time of a scenario, from measurements. It only sizes the jobs of a run."""
    return np.select([batch.given("demand"), batch["impatience"] > 0], [0.05, 1e-3], 5e-5)


MODEL = Model(
    name="two_warehouse",
    meaning="decaying goods in an own and a rented warehouse, bought on credit",
    parameters=(
        Parameter("demand_rate", "demand rate", "D", above_low=True, unless="demand"),
        Parameter("capacity", "own capacity", "W"),
        Parameter("fixed_cost", "order cost", "A"),
        Parameter("unit_cost", "unit cost", "C"),
        Parameter("price", "price", "S"),
        Parameter("holding_cost_own", "own holding cost", "C_{11}", help=_RATE),
        Parameter("holding_cost_rented", "rented holding cost", "C_{12}", used_by=("rented",), help=_RATE),
        Parameter("decay_own", "own decay rate", r"\alpha", default=0),
        Parameter("decay_rented", "rented decay rate", r"\beta", default=0),
        Parameter("backlog_share", "share who wait", r"\delta", default=1, high=1),
        Parameter("shortage_cost", "shortage cost", "C_2", help=_RATE),
        Parameter("lost_sale_cost", "lost-sale cost", "R", default=0, help="For a unit."),
        Parameter("credit_period", "credit period", "M", default=0, help="When the supplier is paid."),
        Parameter("interest_charged", "interest charged", "I_c", default=0),
        Parameter("interest_earned", "interest earned", "I_d", default=0),
        Parameter(
            "impatience",
            "impatience",
            r"\eta",
            optional=True,
            help="How fast the share who wait falls with the wait.",
        ),
        Parameter(
            "impatience_curve",
            "curve of impatience",
            kind="choice",
            choices=("reciprocal", "exponential"),
            optional=True,
            help="reciprocal if unset.",
        ),
        replace(LAW_PARAMETERS[0], optional=True, help="The law of a rate that each cycle draws anew."),
        *LAW_PARAMETERS[1:],
        *holdout.PARAMETERS,
    ),
    strategies=(
        _strategy("rented", "fill the own warehouse, and rent room for the rest", rents=True),
        _strategy("own_only", "never rent, and fill the own warehouse only as far as pays", rents=False),
    ),
    plain="own_only",
    columns=(
        Column("rented_time", "time rented", "t_w", decision=True),
        *(Column(d.name, d.meaning, d.symbol, decision=True) for d in _DECISIONS[:2]),
        Column("cycle_time", "cycle time", "T"),
        Column("order_quantity", "order quantity", "Q", decision=True, help="Opening stock plus backlog."),
        Column("decayed", "units decayed", help="In one cycle."),
        Column(
            "credit_case",
            "credit case",
            kind="text",
            decision=True,
            help="The payment falls due while renting (I), in stock (II), in shortage (III) or later (IV).",
        ),
        Column("profit_rate", "profit rate", "P", help="For a unit of time; the negative of cost."),
        Column("order_up_to", "opening stock", help="In both warehouses."),
        *holdout.COLUMNS,
    ),
    rules=(*LAW_RULES, *holdout.RULES),
    assumptions=ASSUMPTIONS,
    tolerance=1e-8,
    seconds=_seconds,
    block=2048,
    claims=CLAIMS,
    figures=FIGURES,
)
