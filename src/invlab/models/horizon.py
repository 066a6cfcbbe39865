"""What every model of several periods has: its horizon, and the accuracy that its grid must reach."""

from invlab.core.declaration import Column, Parameter
from invlab.core.outcome import Outcome

PERIODS = Parameter("periods", "periods", "N", kind="integer", low=1, limit=10_000)
DISCOUNT = Parameter("discount", "discount factor", r"\alpha", default=1, high=1, help="For one period.")
PERIOD = Column("period", "period", kind="integer", help="1 is the first.")

GRID_TOLERANCE = 1e-4  # of the cost
GROSS_TOLERANCE = 1e-6  # of all payments, for a cost that is near zero because they cancel


def judge_accuracy(outcome: Outcome, gross: float, nodes: int) -> Outcome:
    """Say so where the grid of a single scenario has not reached the accuracy that we promise."""
    cost, error = outcome.columns["cost"][0], outcome.columns["cost_error"][0]
    if error <= GRID_TOLERANCE * abs(cost):
        return outcome
    if error <= GROSS_TOLERANCE * gross:
        return outcome.note(0, "costs and revenues nearly cancel, so cost_error is above 1e-4 of the cost")
    why = f"a grid of {nodes} points cannot reach a relative accuracy of 1e-4"
    return outcome.fail(0, f"{why}: the cost is {cost:.6g} +- {error:.2g}")
