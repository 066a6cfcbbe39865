"""The economic order quantity, with and without planned backorders."""

import numpy as np

from invlab import Column, Model, Parameter, Strategy


def order(batch, backordered):
    """The best lot when this share of each lot goes to waiting customers. Each value is an array."""
    rate = batch["holding_cost"] * (1 - backordered) ** 2 + batch["backorder_cost"] * backordered**2
    lot = np.sqrt(2 * batch["order_cost"] * batch["demand_rate"] / rate)
    return {"lot": lot, "backlog": backordered * lot, "cost": rate * lot}


def never_short(batch):
    return order(batch, 0)


def backorders(batch):
    return order(batch, batch["holding_cost"] / (batch["holding_cost"] + batch["backorder_cost"]))


MODEL = Model(
    name="lot_sizing",
    meaning="steady demand, ordered in lots",
    parameters=(
        Parameter("demand_rate", "demand a year", "D", above_low=True),
        Parameter("order_cost", "cost of an order", "K", above_low=True),
        Parameter("holding_cost", "holding cost", "h", default=1, above_low=True),
        Parameter("backorder_cost", "backorder cost", "p", above_low=True),
    ),
    strategies=(
        Strategy("never_short", "reorder when stock runs out", never_short),
        Strategy("backorders", "let some customers wait", backorders),
    ),
    columns=(
        Column("lot", "lot size", "Q", decision=True),
        Column("backlog", "largest backlog", "B", decision=True),
    ),
    seconds=1e-6,
)
