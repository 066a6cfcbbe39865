"""One cycle of length T that opens with Q units, under a demand rate that was not known when they were set.

The stocks follow the equations of `cycle.py`, written forwards in time so that the rate may be 0.
"""

from __future__ import annotations

import numpy as np

from invlab.models.two_warehouse.cycle import Firm, drain, lasts, needed

LEAST_RATE = 1e-150  # stands for a rate of 0, at which a stock lasts longer than any cycle


def play(firm: Firm, rate: np.ndarray, opening: np.ndarray, cycle: np.ndarray) -> dict[str, np.ndarray]:
    """The result columns of a cycle at each rate, with times cut at its end."""
    alpha, beta, due = firm.decay_own, firm.decay_rented, firm.credit_period
    own = np.minimum(opening, firm.capacity)
    rented, per_unit = opening - own, 1 / np.maximum(rate, LEAST_RATE)
    switch = np.minimum(lasts(beta, rented * per_unit), cycle)
    waiting_stock = own * np.exp(-alpha * switch)
    end = np.minimum(switch + lasts(alpha, waiting_stock * per_unit), cycle)

    def areas(time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The areas under the rented and the own stock, up to a time at which there is stock."""
        early = np.minimum(time, switch)
        (first, first_sold), (second, second_sold) = drain(-beta, early), drain(-alpha, time - early)
        own_area = own * needed(-alpha, early) + waiting_stock * second - rate * second_sold
        return rented * first - rate * first_sold, own_area

    selling = np.minimum(due, end)
    (rented_area, own_area), paid = areas(end), areas(selling)
    stayed, waited, _ = firm.waiting(cycle - end)
    backlog, decayed = rate * stayed, alpha * own_area + beta * rented_area
    sold = rate * end + backlog
    loss = firm.fixed_cost + firm.unit_cost * decayed + firm.holding_cost_own * own_area
    loss += np.nan_to_num(firm.holding_cost_rented) * rented_area + firm.shortage_cost * rate * waited
    loss += firm.lost_sale_cost * (rate * cycle - sold)
    loss += firm.charge * (rented_area + own_area - sum(paid) + backlog * np.maximum(cycle - due, 0))
    loss -= firm.earning * (rate * selling * (due - selling / 2) + backlog * np.maximum(due - cycle, 0))
    return {
        "cost": (loss - (firm.price - firm.unit_cost) * sold) / cycle,
        "rented_time": switch,
        "stock_time": end,
        "order_quantity": sold + decayed,
        "decayed": decayed,
    }


def opening_for(
    firm: Firm, rate: np.ndarray, cycle: np.ndarray, rents: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The allowed Q that comes nearest to lasting just one cycle at this rate, and its critical rate."""
    per_rate = needed(firm.decay_own, cycle)
    fills_own = firm.capacity / per_rate
    if not rents:
        opening = np.where(rate > 0, np.minimum(rate * per_rate, firm.capacity), 0.0)
        return opening, np.minimum(rate, fills_own)
    left = firm.capacity / rate * np.exp(-firm.decay_own * cycle)
    rented = rate * needed(firm.decay_rented, cycle - lasts(-firm.decay_own, left))
    return firm.capacity + np.where(rate > fills_own, np.maximum(rented, 0), 0), np.maximum(rate, fills_own)
