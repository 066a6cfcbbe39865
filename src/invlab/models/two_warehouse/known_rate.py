"""The best cycle under a known demand rate, over all four credit cases and their edges.

Within a credit case `shortage.py` gives the best t2, which leaves a function of one time. Each case is
searched on its own, so that a kink between two cannot hide an optimum. The result is then compared with the
loss rates that ever shorter and ever longer cycles approach.

Hohjo's section 4 solves the first-order conditions instead, which miss an optimum on an edge.
"""

import numpy as np

from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.models.two_warehouse.cycle import CAPACITY_SLACK, ENDLESS_SHORTAGE, Firm, StockPhase, lasts
from invlab.models.two_warehouse.shortage import (
    PAID_AFTER_CYCLE,
    PAID_IN_SHORTAGE,
    PAID_IN_STOCK,
    best_shortage,
)
from invlab.numerics.search import lowest_of_each, minimise

# As shares of a case's range. Its loss has at most a few dips, and those beyond the first lie early, while
# the own stock decays.
_NODES = np.concatenate([[0], np.geomspace(1e-5, 0.03, 8), np.geomspace(0.06, 1, 7)])
ROUNDING = 1e-12  # two loss rates, or two times, that differ by a smaller share are equal
TIME_TOLERANCE = 1e-11  # relative; fine enough for the paper's conditions on K to hold at the result

NO_FIXED_COST = "with no fixed_cost, a shorter cycle is always better, down to a cycle time of 0"
FREE_RENTING = "rented stock costs nothing to keep, so the best cycle time is infinite"


def solve(batch: Batch, rents: bool) -> Outcome:
    """The best cycle of each scenario. The customers must be all patient or all impatient."""
    firm = Firm.of(batch)
    rows, cases, low, high = _credit_cases(firm, rents)
    firms = firm[rows]
    # Where orders are free, a search would only run down to T = 0. The nodes show whether a cycle ties.
    is_searched = ~_can_shrink_for_free(firms, rents)

    def curve(time: np.ndarray, i: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        part = firms[i]
        _, loss_rate, slope = best_shortage(part, part.stock(time, rents), cases[i])
        return loss_rate, np.where(is_searched[i], slope, 0)

    times, losses = minimise(curve, low[:, None] + (high - low)[:, None] * _NODES, TIME_TOLERANCE)
    best = lowest_of_each(rows, losses)
    stock, lowest = firm.stock(times[best], rents), losses[best]
    shortage_time = best_shortage(firm, stock, cases[best]).time
    outcome = _priced(firm, stock, shortage_time)

    limits = _limits(firm, rents)
    lowest_limit = np.min(list(limits.values()), axis=0)
    approaches = np.minimum(lowest_limit, lowest) - firm.full_margin
    is_beaten = lowest_limit + ROUNDING * np.abs(lowest_limit) < lowest
    for why, limit in limits.items():
        outcome.no_optimum(is_beaten & (limit == lowest_limit), why, approaches)
    return outcome.no_optimum(np.isinf(shortage_time), ENDLESS_SHORTAGE, approaches)


def evaluate(batch: Batch, rents: bool) -> Outcome:
    """The results of each scenario's `stock_time` and `shortage_time`."""
    firm, stock_time, shortage_time = Firm.of(batch), batch["stock_time"], batch["shortage_time"]
    stock = firm.stock(firm.rented_time(stock_time) if rents else stock_time, rents)
    outcome = _priced(firm, stock, shortage_time)
    outcome.invalid(
        np.isnan(stock_time + shortage_time), "a known demand_rate needs stock_time and shortage_time"
    )
    outcome.invalid(stock_time + shortage_time == 0, "stock_time and shortage_time cannot both be 0")
    if rents:
        is_short = stock_time < firm.own_time * (1 - CAPACITY_SLACK)
        return outcome.invalid(is_short, "stock_time is less than a full own warehouse lasts: use own_only")
    is_long = stock_time > firm.own_time * (1 + CAPACITY_SLACK)
    return outcome.invalid(is_long, "stock_time is more than a full own warehouse lasts: use rented")


def _credit_cases(firm: Firm, rents: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Each case that a scenario has room for: the scenario, the case, and the range of the searched time."""
    due, zero = firm.credit_period, np.zeros_like(firm.credit_period)
    if rents:
        last = _longest_renting(firm)
        empty_when_due, renting_when_due = np.minimum(firm.rented_time(due), last), np.minimum(due, last)
    else:
        last = renting_when_due = firm.own_time
        empty_when_due = np.minimum(due, last)
    can_empty_early = due > (firm.own_time if rents else 0)
    table = [  # the paper's cases IV, III, II and I
        (PAID_AFTER_CYCLE, zero, empty_when_due, can_empty_early),
        (PAID_IN_SHORTAGE, zero, empty_when_due, can_empty_early),
        (
            PAID_IN_STOCK,
            empty_when_due,
            renting_when_due,
            (renting_when_due > empty_when_due) | ~can_empty_early,
        ),
        (PAID_IN_STOCK, renting_when_due, last, last > renting_when_due),
    ]
    cases, low, high, exists = (np.transpose(column) for column in zip(*table, strict=True))
    rows, places = np.nonzero(exists)
    return rows, cases[places], low[exists], high[exists]


def _longest_renting(firm: Firm) -> np.ndarray:
    """A t_w beyond which no cycle is optimal.

    A later t1 raises the loss rate wherever the marginal loss of the stock is above that rate. The best rate
    is at most that of any one cycle, here the economic order quantity's. The marginal loss passes it for good
    once the keeping of the rented stock does so alone, or the interest on it.
    """
    due, growth = firm.credit_period, firm.keeping_rented + firm.charge
    guess = np.sqrt(2 * firm.fixed_cost / (firm.demand_rate * growth))
    guess = lasts(firm.decay_rented, np.where((guess > 0) & np.isfinite(guess), guess, 1.0))
    known = np.maximum(firm.loss_rate(firm.stock(guess, True), np.zeros_like(guess)) / firm.demand_rate, 0)
    by_keeping = lasts(firm.decay_rented, (known + firm.earning * due) / firm.keeping_rented)
    by_charge = due + lasts(firm.decay_rented, known / firm.charge)
    # Where neither grows, the loss past M is concave, and so its rate is lowest at M or in the limit.
    return np.maximum(np.where(growth > 0, np.fmin(by_keeping, by_charge), due), guess)


def _can_shrink_for_free(firm: Firm, rents: bool) -> np.ndarray:
    """Where orders cost nothing, and no full own warehouse keeps the cycle from shrinking to nothing."""
    return (firm.fixed_cost == 0) & ((firm.capacity == 0) | (not rents))


def _limits(firm: Firm, rents: bool) -> dict[str, np.ndarray]:
    """The loss rates that are only approached, by their reasons; infinite where there is no such limit."""
    waiting = firm.backlog_share * firm.demand_rate
    credit = firm.earning * firm.credit_period
    shortest = firm.lost_sales - waiting * credit
    can_stock = rents | (firm.capacity > 0)
    shortest = np.where(can_stock, np.minimum(shortest, -firm.demand_rate * credit), shortest)
    free_renting = (firm.keeping_rented + firm.charge == 0) & rents
    full_own = np.where(firm.decay_own == 0, firm.holding_cost_own * firm.capacity, 0)
    return {
        NO_FIXED_COST: np.where(_can_shrink_for_free(firm, rents), shortest, np.inf),
        ENDLESS_SHORTAGE: firm.demand_rate * firm.endless_shortage,
        FREE_RENTING: np.where(free_renting, full_own, np.inf),
    }


def _priced(firm: Firm, stock: StockPhase, shortage_time: np.ndarray) -> Outcome:
    cycle, due = stock.stock_time + shortage_time, firm.credit_period * (1 - ROUNDING)
    profit = firm.full_margin - firm.loss_rate(stock, shortage_time)
    opening = firm.demand_rate * stock.stock_time + stock.decayed
    passed = np.count_nonzero([due > stock.rented_time, due > stock.stock_time, due > cycle], axis=0)
    return Outcome(
        len(cycle),
        rented_time=stock.rented_time,
        stock_time=stock.stock_time,
        shortage_time=shortage_time,
        cycle_time=cycle,
        order_up_to=opening,
        order_quantity=opening + firm.demand_rate * firm.waiting(shortage_time)[0],
        decayed=stock.decayed,
        credit_case=np.array(["I", "II", "III", "IV"], dtype=object)[passed],
        profit_rate=profit,
        cost=-profit,
    )
