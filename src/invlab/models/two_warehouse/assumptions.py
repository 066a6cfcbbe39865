"""The paper's assumptions. A scenario that breaks one is solved, with a note."""

from invlab.core.declaration import Rule
from invlab.models.two_warehouse.cycle import Firm

ASSUMPTIONS = (
    Rule("the paper assumes decay_rented >= decay_own", lambda b: b["decay_rented"] < b["decay_own"]),
    Rule(
        "the paper assumes holding_cost_rented >= holding_cost_own",
        lambda b: b["holding_cost_rented"] < b["holding_cost_own"],
    ),
    Rule(
        "the paper assumes decay_own * capacity < demand_rate",
        lambda b: b["decay_own"] * b["capacity"] >= b["demand_rate"],
    ),
    Rule(
        "the paper assumes unit_cost * interest_charged * backlog_share <= price * interest_earned",
        lambda b: Firm.of(b).charge * b["backlog_share"] > Firm.of(b).earning,
    ),
    Rule("the paper assumes price > unit_cost", lambda b: b["price"] <= b["unit_cost"]),
)
