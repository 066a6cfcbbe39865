"""The paper's statements about the equilibrium."""

from typing import Any

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Claims
from invlab.core.outcome import Outcome
from invlab.models.claims import Checked
from invlab.models.duopoly.market import is_the_papers, shops
from invlab.models.duopoly.regions import printed_orders
from invlab.models.duopoly.strategies import nash

ORDER_TOLERANCE = 1e-9
_UNSET: dict[str, Any] = {"lot_size": np.nan, "demand": None, "fixed_cost_1": np.nan, "fixed_cost_2": np.nan}


def _check(batch: Batch) -> list[Checked]:
    one, two = shops(batch)
    tested = ~batch.given("lot_size") & is_the_papers(batch)
    for shop in (one, two):
        # The paper divides by h + p, and its stock is not free.
        costly = (shop.holding_cost + shop.shortage_cost > 0) & (shop.unit_cost + shop.holding_cost > 0)
        tested &= (shop.price >= shop.unit_cost) & costly
    found = Outcome.of(len(batch), nash(batch.replace(method="nashpy", **_UNSET))).columns
    orders, printed = np.stack([found["order_1"], found["order_2"]]), np.stack(printed_orders(one, two))
    as_printed = np.abs(orders - printed).max(axis=0) <= ORDER_TOLERANCE
    numbers = {"order of shop 1": orders[0], "order of shop 2": orders[1]}
    in_the_paper = {"printed order of shop 1": printed[0], "printed order of shop 2": printed[1]}
    return [
        (tested, tested & (found["equilibria"] != 1), numbers | {"equilibria": found["equilibria"]}),
        (tested, tested & ~as_printed, numbers | in_the_paper),
    ]


CLAIMS = Claims(
    ("1. The equilibrium is unique", "2. The equilibrium is the pair printed for its region"),
    _check,
    sample=500,
    paper="Hohjo and Teraoka, A competitive inventory problem with a linear probability of giving up "
    "(in Japanese)",
    symbols=(
        ("equilibrium", "a pair of orders from which neither shop gains by changing its own"),
        ("region", "one of the paper's cases (a) to (h), set by the shops' best times to sell out"),
    ),
)
