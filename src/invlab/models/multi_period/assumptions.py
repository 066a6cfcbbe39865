"""The paper's assumptions. A scenario that breaks one is solved, with a note."""

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Rule


def has_returns(batch: Batch) -> np.ndarray:
    return batch.among("contract", "threshold") | (batch["return_cap"] > 0)


def has_emergencies(batch: Batch) -> np.ndarray:
    return np.where(batch.among("contract", "threshold"), batch["emergency_lot"], batch["emergency_cap"]) > 0


def waiting_cost(batch: Batch) -> np.ndarray:
    """What an emergency unit saves within its period."""
    return batch["price"] * (1 - batch["discount"]) + (1 - batch["review_time"]) * batch["shortage_cost"]


# Without a contract this is the paper's first application, which has no price.
BASIC = (
    Rule(
        "the paper assumes return_price <= unit_cost",
        lambda b: has_returns(b) & (b["return_price"] > b["unit_cost"]),
    ),
    Rule(
        "the paper assumes unit_cost <= emergency_cost",
        lambda b: has_emergencies(b) & (b["unit_cost"] > b["emergency_cost"]),
    ),
    Rule(
        "the paper assumes unit_cost < price",
        lambda b: (has_returns(b) | has_emergencies(b) | (b["price"] > 0)) & (b["unit_cost"] >= b["price"]),
    ),
    Rule("the paper assumes unit_cost < shortage_cost", lambda b: b["unit_cost"] >= b["shortage_cost"]),
)
PAYS = Rule(
    "the paper assumes emergency_cost <= price * (1 - discount) + (1 - review_time) * shortage_cost",
    lambda b: has_emergencies(b) & (b["emergency_cost"] > waiting_cost(b)),
)
ASSUMPTIONS = (*BASIC, PAYS)
