"""Two shops compete for the customers on a line (Hohjo and Teraoka).

The shops stand at its ends, and each orders once. Customers walk to the nearer shop. One who finds it empty
at time u gives up with probability 2ku, and otherwise walks on to the other.
"""

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Column, Model, Parameter, Rule, Strategy, Table
from invlab.models.duopoly import strategies
from invlab.models.duopoly.claims import CLAIMS
from invlab.models.duopoly.figures import FIGURES

SMALLEST_LOT = 0.001  # its bimatrix has a million cells

_RATES = (
    ("price", "price", "r"),
    ("unit_cost", "unit cost", "c"),
    ("holding_cost", "holding cost", "h"),
    ("shortage_cost", "shortage cost", "p"),
)
_ORDERS = tuple(Column(f"order_{i}", f"order of shop {i}", f"z_{i}", decision=True) for i in (1, 2))
_COSTS = tuple(Column(f"cost_{i}", f"cost of shop {i}", f"C_{i}") for i in (1, 2))
_DECISIONS = tuple(Parameter(order.name, order.meaning, order.symbol) for order in _ORDERS)


def _seconds(batch: Batch) -> np.ndarray:
    cells = np.nan_to_num(1 / batch["lot_size"]) ** 2
    return np.where(batch.among("method", "closed_form"), 1e-5, 3e-4 + 4e-7 * cells)


def _sells_at_a_loss(shop: int) -> Rule:
    return Rule(
        f"the paper assumes price_{shop} >= unit_cost_{shop}",
        lambda batch: batch[f"price_{shop}"] < batch[f"unit_cost_{shop}"],
    )


MODEL = Model(
    name="duopoly",
    meaning="two shops compete for customers who may walk on to the rival",
    parameters=(
        *(
            Parameter(f"{name}_{i}", f"{meaning} of shop {i}", f"{symbol}_{i}")
            for name, meaning, symbol in _RATES
            for i in (1, 2)
        ),
        Parameter(
            "give_up",
            "give-up rate",
            "k",
            high=1,
            help="A customer who finds a shop empty at time u gives up with probability 2ku.",
        ),
        Parameter(
            "method",
            "method",
            kind="choice",
            choices=("nashpy", "closed_form"),
            default="nashpy",
            help="nashpy solves a bimatrix game; closed_form reads the paper's table, for large maps.",
        ),
        Parameter(
            "lot_size",
            "lot size",
            low=SMALLEST_LOT,
            optional=True,
            help="Orders must be multiples of it. The whole market is 1.",
        ),
    ),
    strategies=(
        Strategy(
            "nash",
            "neither shop gains by changing its order alone",
            strategies.nash,
            decisions=_DECISIONS,
            evaluate=strategies.evaluate,
        ),
        Strategy(
            "cooperative",
            "the orders with the lowest total cost",
            strategies.cooperative,
            decisions=_DECISIONS,
            evaluate=strategies.evaluate,
        ),
    ),
    columns=(
        Column("region", "region", kind="text", decision=True, help="The paper's letter, a to h."),
        *_ORDERS,
        *_COSTS,
        Column("regret", "regret", help="The most that a shop gains by changing its order alone."),
        Column("equilibria", "equilibria", kind="integer", help="Pure ones in the bimatrix; nash only."),
    ),
    tables=(
        Table(
            "payoffs",
            "each cell of the bimatrix that nash solves with method nashpy",
            (*_ORDERS, *_COSTS, Column("is_equilibrium", "is an equilibrium", kind="boolean")),
            by_strategy=False,
        ),
    ),
    rules=(
        Rule(
            "the closed form has no lot_size: use method nashpy",
            lambda batch: batch.given("lot_size") & batch.among("method", "closed_form"),
        ),
    ),
    assumptions=(_sells_at_a_loss(1), _sells_at_a_loss(2)),
    tolerance=1e-9,
    seconds=_seconds,
    block=8192,
    summarise_by="region",
    claims=CLAIMS,
    figures=FIGURES,
)
