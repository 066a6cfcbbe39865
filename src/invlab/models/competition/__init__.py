"""Any number of newsvendors compete for each other's unserved customers (Parlar; Netessine and Rudi).

Each shop has its own random demand, and orders once. A share of the customers who find it empty try one
rival, and the rest go home. `market.py` has the costs, and `strategies.py` leads to the searches.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Column, Model, Parameter, Rule, Solver, Strategy, Table
from invlab.demand import LAW_PARAMETERS, LAW_RULES
from invlab.models.competition import strategies
from invlab.models.competition.figures import FIGURES
from invlab.models.competition.market import ROUNDING
from invlab.models.competition.shops import BY_SHOP, by_shop
from invlab.models.games import EQUILIBRIA_COLUMNS, REGRET, WORST_COST

MOST_SHOPS = 50
SECONDS_A_PAIR = 0.03  # of unlike shops, as measured with the default strategies
CORRELATED_SLOWER = 3

_FOR_EACH = "One number for all shops, or a list with one for each."
_ORDERS = Parameter("orders", "orders", "Q", kind="list", help="One for each shop.")


def _for_each_shop(parameter: Parameter) -> Parameter:
    if parameter.name not in BY_SHOP:
        return parameter
    return replace(parameter, kind="schedule", limit=MOST_SHOPS, help=f"{_FOR_EACH} {parameter.help}".strip())


def _lengths(batch: Batch, name: str) -> np.ndarray:
    return batch.coded(name).map(lambda given: 1 if given is None else len(given), int)


def _one_for_each_shop(name: str) -> Rule:
    def broken(batch: Batch) -> np.ndarray:
        return (_lengths(batch, name) != 1) & (_lengths(batch, name) != batch["shops"])

    return Rule(f"{name} must be one number, or a list as long as shops (which is 2 if unset)", broken)


def _at_any_shop(rule: Rule) -> Rule:
    def broken(batch: Batch) -> np.ndarray:
        counts = batch["shops"].astype(np.intp)
        return np.logical_or.reduceat(rule.broken(by_shop(batch)), np.cumsum(counts) - counts)

    return replace(rule, broken=broken)


def _shares_where(is_wrong: Callable[[tuple[tuple[float, ...], ...]], bool]) -> Callable[[Batch], np.ndarray]:
    return lambda batch: batch.coded("spill_shares").map(
        lambda rows: rows is not None and is_wrong(rows), bool
    )


_RULES = (
    *map(_one_for_each_shop, BY_SHOP),
    Rule(
        "spill_shares must have a row and a column for each of the shops (which are 2 if shops is unset)",
        lambda batch: (
            (batch.given("spill_shares") & (_lengths(batch, "spill_shares") != batch["shops"]))
            | _shares_where(lambda rows: any(len(row) != len(rows) for row in rows))(batch)
        ),
    ),
    Rule(
        "spill_shares must be 0 on its diagonal, since nobody tries the same shop again",
        _shares_where(lambda rows: bool(np.diagonal(rows).any())),
    ),
    Rule(
        "a row of spill_shares adds up to more than 1, but it shares out the customers who leave one shop",
        _shares_where(lambda rows: max(map(sum, rows)) > 1 + ROUNDING),
    ),
    Rule("correlation must be below 1", lambda batch: batch["correlation"] == 1),
    Rule(
        "correlation is the same for every pair of shops, and may be negative only for two shops",
        lambda batch: (batch["correlation"] < 0) & (batch["shops"] > 2),
    ),
    *map(_at_any_shop, LAW_RULES),
)


def _seconds(batch: Batch) -> np.ndarray:
    unlike = batch.given("spill_shares") | (np.max([_lengths(batch, name) for name in BY_SHOP], axis=0) > 1)
    pairs = np.where(unlike, batch["shops"] ** 2, 2 * batch["shops"])
    return SECONDS_A_PAIR * pairs * np.where(batch["correlation"] == 0, 1, CORRELATED_SLOWER)


def _strategy(name: str, meaning: str, solve: Solver, on_request: bool = False) -> Strategy:
    return Strategy(
        name,
        meaning,
        solve,
        decisions=(_ORDERS,),
        evaluate=strategies.evaluate,
        simulate=partial(strategies.simulate, solve),
        on_request=on_request,
    )


_PARAMETERS = (
    Parameter("shops", "number of shops", "n", kind="integer", default=2, low=2, limit=MOST_SHOPS),
    Parameter("price", "price", "r"),
    Parameter("unit_cost", "unit cost", "c"),
    Parameter(
        "salvage_value", "salvage value", "v", default=0, low=-np.inf, help="Negative for a cost of disposal."
    ),
    *LAW_PARAMETERS,
    Parameter(
        "correlation",
        "correlation of demands",
        r"\rho",
        default=0,
        low=-1,
        above_low=True,
        high=1,
        help="Of a Gaussian copula, the same for every pair. Below 1, and negative only for two shops.",
    ),
    Parameter(
        "spill",
        "spill-over share",
        "a",
        high=1,
        unless="spill_shares",
        help="The share of unserved customers who try a rival, split evenly among the rivals.",
    ),
    Parameter(
        "spill_shares",
        "spill-over shares",
        "a_{ji}",
        kind="lists",
        high=1,
        optional=True,
        limit=MOST_SHOPS**2,
        help="A row for the shop that customers leave, and a column for the one that they try.",
    ),
)

MODEL = Model(
    name="competition",
    meaning="any number of shops compete for each other's unserved customers",
    parameters=tuple(map(_for_each_shop, _PARAMETERS)),
    strategies=(
        _strategy("nash", "no shop gains by changing its order alone", strategies.nash),
        _strategy("alone", "each shop orders for its own customers only", strategies.alone),
        _strategy("cooperative", "the orders with the lowest total cost", strategies.cooperative),
        _strategy("leader", "shop 1 orders first, and the others reply", strategies.leader, on_request=True),
    ),
    columns=(
        Column("orders", "order of each shop", "Q_i", kind="list", decision=True),
        Column("total_order", "total order", decision=True),
        Column("costs", "cost of each shop", "C_i", kind="list", player_cost=True),
        REGRET,
        Column("equilibria", "equilibria", kind="integer", help="The pure ones; nash only."),
        WORST_COST,
        Column("cost_error", "error of the cost", help="An estimate, from two levels of precision."),
    ),
    tables=(
        Table(
            "shops",
            "each shop's order and what comes of it",
            (
                Column("shop", "shop", kind="integer", help="From 1."),
                Column("order", "order", "Q_i"),
                Column("cost", "cost", "C_i"),
                Column("fill_rate", "fill rate", help="Its sales over the demand that reaches it."),
            ),
        ),
        Table("equilibria", "each order of each equilibrium of nash", EQUILIBRIA_COLUMNS, by_strategy=False),
    ),
    rules=_RULES,
    assumptions=(
        _at_any_shop(
            Rule(
                "a shop's price is no higher than its unit cost, so it gains nothing by stocking",
                lambda batch: batch["price"] <= batch["unit_cost"],
            )
        ),
    ),
    cooperative="cooperative",
    tolerance=1e-6,
    seconds=_seconds,
    block=256,
    figures=FIGURES,
)
