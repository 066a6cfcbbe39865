"""The paper's assumptions. A scenario that breaks one is solved, with a note."""

import numpy as np

from invlab.core.declaration import Rule

ASSUMPTIONS = (
    Rule("the paper assumes unit_cost > 0", lambda b: b["unit_cost"] == 0),
    Rule("the paper assumes unit_cost <= emergency_cost", lambda b: b["unit_cost"] > b["emergency_cost"]),
    Rule(
        "the paper assumes unit_cost <= emergency_cost <= price",
        lambda b: np.fmax(b["unit_cost"], b["emergency_cost"]) > b["price"],
    ),
    Rule("the paper assumes holding_cost > 0", lambda b: b["holding_cost"] == 0),
    Rule("the paper assumes shortage_cost > 0", lambda b: b["shortage_cost"] == 0),
)
