"""The paper's condition for an optimum, in its own terms K."""

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Claims
from invlab.core.outcome import OK
from invlab.models.claims import Checked, meeting
from invlab.models.two_warehouse.assumptions import ASSUMPTIONS
from invlab.models.two_warehouse.cycle import Firm, needed
from invlab.models.two_warehouse.known_rate import solve

TOLERANCE = 1e-6  # as a share of a unit's price and costs, or of the cycle time


def condition_gap(firm: Firm, rented_time: np.ndarray, t1: np.ndarray, t2: np.ndarray) -> np.ndarray:
    """K, less the side of the paper's condition that holds t2."""
    alpha, beta, delta, due = firm.decay_own, firm.decay_rented, firm.backlog_share, firm.credit_period
    own = needed(alpha, t1 - rented_time)
    e = 1 + alpha * own
    k = e * (
        firm.holding_cost_rented * needed(beta, rented_time) + firm.unit_cost * np.exp(beta * rented_time)
    )
    k += (
        firm.holding_cost_own * own
        - (firm.price + firm.lost_sale_cost) * (1 - delta)
        - firm.unit_cost * delta
    )
    cases = [due <= rented_time, due <= t1, due <= t1 + t2]
    credit = [
        firm.charge * (e * needed(beta, rented_time - due) + own - delta * (t1 - due)),
        firm.charge * (needed(alpha, t1 - due) - delta * (t1 - due)),
        -firm.earning * (due - t1) - firm.charge * delta * (t1 - due),
    ]
    k += np.select(cases, credit, -firm.earning * (1 - delta) * (due - t1))
    return k - (firm.shortage_cost + np.where(cases[2], firm.charge, firm.earning)) * delta * t2


def _check(batch: Batch) -> list[Checked]:
    # The paper has neither a random rate nor impatience. A stand-in keeps such rows from failing the rest.
    is_the_papers = ~batch.given("demand") & ~(batch["impatience"] > 0)
    batch = batch.replace(demand_rate=np.nan_to_num(batch["demand_rate"], nan=1), impatience=0)
    firm, outcome = Firm.of(batch), solve(batch, rents=True)
    tested = (outcome.status == OK) & meeting(ASSUMPTIONS, batch) & is_the_papers
    rented_time, t1, t2 = (outcome.columns[f"{name}_time"] for name in ("rented", "stock", "shortage"))
    cost_scale = (
        firm.price + firm.lost_sale_cost + (firm.holding_cost_rented + firm.shortage_cost) * (t1 + t2)
    )
    gap = condition_gap(firm, rented_time, t1, t2)
    holds = np.abs(gap) <= TOLERANCE * cost_scale
    from_ends = np.abs([rented_time, rented_time - firm.credit_period, t1 - firm.credit_period])
    at_an_end = from_ends.min(axis=0) <= TOLERANCE * (t1 + t2)
    inner = tested & (rented_time > 0) & (t2 > 0)
    numbers = {"t_w": rented_time, "t₁": t1, "t₂": t2, "M": firm.credit_period}
    numbers["K less the other side of the condition"] = gap
    return [(inner, inner & ~holds, numbers), (tested, tested & ~holds & ~at_an_end, numbers)]


CLAIMS = Claims(
    (
        "1. The condition on K holds at every optimum with rented stock and a shortage",
        "2. Lemmas 1 to 6: every optimum meets the condition on K, or lies at an end of a credit case",
    ),
    _check,
    sample=2000,
    paper="Hohjo, A note on an inventory model for deteriorating goods under a permissible delay in payment "
    "(in Japanese)",
    symbols=(
        ("t_w, t₁", "the times at which the rented warehouse and the own one run empty, at the optimum"),
        ("t₂", "the length of the shortage that ends the cycle"),
        ("M", "the credit period"),
        ("credit case", "whether M falls while renting, later in stock, in the shortage or after the cycle"),
        ("K", "what the last unit served from stock costs, less the cost of a unit short at that moment"),
        (
            "condition on K",
            "K = (C₂ + i)·δ·t₂, with the shortage cost C₂, the share δ who wait, and the interest i on a "
            "unit: that charged, or in the last credit case that earned",
        ),
    ),
)
