"""Two shops compete for the customers on a line (Hohjo and Teraoka).

The shops stand at its ends, and each orders once. Customers walk to the nearer shop. One who finds it empty
at time u gives up with probability 2ku, and otherwise walks on to the other.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.declaration import Column, Model, Parameter, Rule, Solver, Strategy, Table
from invlab.demand import LAW_PARAMETERS, LAW_RULES
from invlab.models.duopoly import strategies
from invlab.models.duopoly.claims import CLAIMS
from invlab.models.duopoly.figures import FIGURES
from invlab.models.duopoly.market import is_the_papers
from invlab.models.games import EQUILIBRIA_COLUMNS, REGRET, WORST_COST

SMALLEST_LOT = 0.001  # its bimatrix has a million cells

_RATES = (
    ("price", "price", "r"),
    ("unit_cost", "unit cost", "c"),
    ("holding_cost", "holding cost", "h"),
    ("shortage_cost", "shortage cost", "p"),
)
_ORDERS = tuple(Column(f"order_{i}", f"order of shop {i}", f"z_{i}", decision=True) for i in (1, 2))
_COSTS = tuple(Column(f"cost_{i}", f"cost of shop {i}", f"C_{i}", player_cost=True) for i in (1, 2))
_DECISIONS = tuple(Parameter(order.name, order.meaning, order.symbol) for order in _ORDERS)


def _seconds(batch: Batch) -> np.ndarray:
    """Rough times, as measured: by the table, by nashpy and its cells, and in a random market."""
    cells = np.nan_to_num(1 / batch["lot_size"]) ** 2
    known = np.where(batch.among("method", "closed_form"), 1e-5, 2e-3 + 1e-6 * cells)
    return np.where(batch.given("demand"), np.where(batch.given("lot_size"), 1, 0.15), known)


def _strategy(name: str, meaning: str, solve: Solver, on_request: bool = False) -> Strategy:
    return Strategy(
        name,
        meaning,
        solve,
        decisions=_DECISIONS,
        evaluate=strategies.evaluate,
        simulate=partial(strategies.simulate, solve),
        on_request=on_request,
    )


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
            help="Orders must be multiples of it. The paper's whole market is 1.",
        ),
        *(
            Parameter(
                f"fixed_cost_{i}",
                f"opening cost of shop {i}",
                f"K_{i}",
                optional=True,
                help="Paid if the shop orders anything.",
            )
            for i in (1, 2)
        ),
        replace(LAW_PARAMETERS[0], optional=True, help="The law of the market's size, which is 1 if unset."),
        *LAW_PARAMETERS[1:],
        *holdout.PARAMETERS,
    ),
    strategies=(
        _strategy("nash", "neither shop gains by changing its order alone", strategies.nash),
        _strategy("cooperative", "the orders with the lowest total cost", strategies.cooperative),
        _strategy(
            "leader_1", "shop 1 orders first, and shop 2 replies", strategies.leader_1, on_request=True
        ),
        _strategy(
            "leader_2", "shop 2 orders first, and shop 1 replies", strategies.leader_2, on_request=True
        ),
    ),
    columns=(
        Column(
            "region",
            "region",
            kind="text",
            decision=True,
            help="The paper's letter, a to h; null with a demand law or an opening cost.",
        ),
        *_ORDERS,
        *_COSTS,
        REGRET,
        Column("equilibria", "equilibria", kind="integer", help="Pure ones in the bimatrix; nash only."),
        WORST_COST,
        *holdout.COLUMNS,
    ),
    tables=(
        Table(
            "payoffs",
            "each cell of the bimatrix that nash solves with method nashpy",
            (*_ORDERS, *_COSTS, Column("is_equilibrium", "is an equilibrium", kind="boolean")),
            by_strategy=False,
        ),
        Table(
            "equilibria",
            "each order of each equilibrium that nash finds with method nashpy",
            EQUILIBRIA_COLUMNS,
            by_strategy=False,
        ),
    ),
    rules=(
        Rule(
            "the closed form has no lot_size: use method nashpy",
            lambda batch: batch.given("lot_size") & batch.among("method", "closed_form"),
        ),
        Rule(
            "the closed form has no demand law and no opening cost: use method nashpy",
            lambda batch: ~is_the_papers(batch) & batch.among("method", "closed_form"),
        ),
        *LAW_RULES,
        *holdout.RULES,
    ),
    assumptions=(_sells_at_a_loss(1), _sells_at_a_loss(2)),
    cooperative="cooperative",
    tolerance=1e-9,
    seconds=_seconds,
    block=8192,
    summarise_by="region",
    claims=CLAIMS,
    figures=FIGURES,
)
