"""The best cycle under a known demand rate, over all four credit cases and their edges.

Within a credit case the best t2 has a closed form, or is one root if customers tire of waiting. That leaves a
function of one time. Each case is searched on its own, so that a kink between two cannot hide an optimum.

Hohjo's section 4 solves the first-order conditions instead, which miss an optimum on an edge.
"""

import numpy as np

from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.models.two_warehouse.cycle import Firm, StockPhase, lasts
from invlab.numerics.roots import find_root
from invlab.numerics.search import lowest_of_each, minimise

# A case's loss has at most a few dips, and those beyond the first lie early, while the own stock decays.
_NODES = np.concatenate([[0], np.geomspace(1e-5, 0.03, 8), np.geomspace(0.06, 1, 7)])
ROUNDING = 1e-12  # as a share of the loss rate
TIME_TOLERANCE = 1e-11
LONGEST = 1e9  # usual cycles: a shortage of this length stands for an endless one

PAID_AFTER_CYCLE, PAID_IN_SHORTAGE, PAID_IN_STOCK = range(3)  # cases IV, III, and I or II


def solve(batch: Batch, rents: bool) -> Outcome:
    firm = Firm.of(batch)
    ends = _case_ends(firm, rents)
    # Cases IV, III, II and I, of each scenario that has room for them.
    low, high = np.stack([0 * ends[0], 0 * ends[0], *ends[:2]], axis=1), np.stack([ends[0], *ends], axis=1)
    exists = high > low
    exists[:, :2] = (firm.credit_period > (firm.own_time if rents else 0))[:, None]
    exists[:, 2] |= ~exists[:, 0]
    rows, cases = np.nonzero(exists)
    low, high, cases = low[exists], high[exists], np.minimum(cases, PAID_IN_STOCK)
    firms = firm[rows]
    # With no fixed cost, a search would only run down to T = 0; the nodes show whether a longer cycle ties.
    searched = (firms.fixed_cost > 0) | (rents & (firms.capacity > 0))

    def curve(time: np.ndarray, i: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        part = firms[i]
        _, loss, slope = _best_shortage(part, part.stock(time, rents), cases[i])
        return loss, np.where(searched[i], slope, 0)

    times, losses = minimise(curve, low[:, None] + (high - low)[:, None] * _NODES, TIME_TOLERANCE)
    best = lowest_of_each(rows, losses)
    stock = firm.stock(times[best], rents)
    outcome = _priced(firm, stock, _best_shortage(firm, stock, cases[best])[0])
    for limit, why in _limits(firm, rents):
        outcome.no_optimum(limit + ROUNDING * np.abs(limit) < losses[best], why, approaches=limit)
    return outcome


def evaluate(batch: Batch, rents: bool) -> Outcome:
    firm, stock_time, shortage_time = Firm.of(batch), batch["stock_time"], batch["shortage_time"]
    stock = firm.stock(firm.rented_time(stock_time) if rents else stock_time, rents)
    outcome = _priced(firm, stock, shortage_time)
    outcome.invalid(
        np.isnan(stock_time + shortage_time), "a known demand_rate needs stock_time and shortage_time"
    )
    outcome.invalid(stock_time + shortage_time == 0, "stock_time and shortage_time cannot both be 0")
    excess = (stock_time - firm.own_time) / firm.own_time
    if rents:
        return outcome.invalid(
            excess < -1e-9, "stock_time is less than a full own warehouse lasts: use own_only"
        )
    return outcome.invalid(excess > 1e-9, "stock_time is more than a full own warehouse lasts: use rented")


def _best_shortage(
    firm: Firm, stock: StockPhase, case: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best t2 within the case, the loss rate there, and its derivative in the searched time."""
    t1, until_due = stock.stock_time, firm.credit_period - stock.stock_time
    waiting = firm.backlog_share * firm.demand_rate
    interest = waiting * np.where(case == PAID_AFTER_CYCLE, firm.earning, firm.charge)
    # The cycle loses stock.loss + linear·t2 + square·t2².
    linear, square = firm.lost_sales - interest * until_due, waiting * firm.shortage_cost / 2 + interest
    gain = np.maximum(stock.loss - linear * t1, 0)
    free = np.where(gain > 0, gain / (square * t1 + np.sqrt(square * (square * t1 * t1 + gain))), 0.0)
    free = np.where((square == 0) & (case != PAID_AFTER_CYCLE), 0.0, free)  # an endless one is a limit
    room = np.maximum(until_due, 0)
    if firm.impatience.any():
        return _best_impatient_shortage(firm, stock, case, t1 + np.where(free < np.inf, free, 0))
    ends_when_due = np.where(case == PAID_AFTER_CYCLE, free > room, free <= room)
    ends_when_due &= case != PAID_IN_STOCK
    t2 = np.where(ends_when_due, room, free)
    loss = (stock.loss + t2 * (linear + square * t2)) / (t1 + t2)
    # A later t1 lengthens the cycle, or, where T is held at M, shortens the shortage.
    slope = stock.marginal_loss + interest * t2 - np.where(ends_when_due, linear + 2 * square * t2, loss)
    return t2, loss, slope / ((t1 + t2) * stock.stretch)


def _best_impatient_shortage(
    firm: Firm, stock: StockPhase, case: np.ndarray, scale: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As `_best_shortage`, for customers who tire of waiting. `scale` is a usual cycle time.

    The second derivative of the shortage's loss has the sign of a straight line in t2. So that loss is convex
    on one stretch, where the loss rate has at most one dip. The only other candidates are the case's ends.
    """
    shape = np.broadcast_shapes(scale.shape, case.shape)
    firm = firm[
        np.unravel_index(
            np.broadcast_to(np.arange(firm.price.size).reshape(firm.price.shape), shape).ravel(),
            firm.price.shape,
        )
    ]
    t1, base, case, scale = (
        np.broadcast_to(a, shape).ravel() for a in (stock.stock_time, stock.loss, case, scale)
    )
    eta, until_due, scale = (
        firm.impatience,
        firm.credit_period - t1,
        np.where(scale > 0, scale, 1 / firm.impatience),
    )
    interest, room = np.where(case == PAID_AFTER_CYCLE, firm.earning, firm.charge), np.maximum(until_due, 0)
    first, last = np.where(case == PAID_AFTER_CYCLE, [0 * room, room], [room, room + LONGEST * scale])
    bend = (
        eta * (firm.price - firm.unit_cost + firm.lost_sale_cost + interest * until_due)
        + firm.shortage_cost
        + 2 * interest
    )
    growth = eta * np.where(firm.is_exponential, -firm.shortage_cost - interest, interest)
    turn = np.clip(np.where(growth == 0, np.where(bend > 0, 0, np.inf), -bend / growth), first, last)
    low, high = np.where(growth < 0, [first, turn], [turn, last])

    def rising(steps: np.ndarray, i: np.ndarray) -> np.ndarray:
        t2 = scale[i] * np.expm1(steps)
        loss, slope, _ = firm[i].shortage_loss(t2, t2 - until_due[i], interest[i])
        return slope * (t1[i] + t2) - base[i] - loss

    # The root is seldom beyond a few usual cycles, and a narrow bracket saves half of the steps.
    low, high = np.log1p(low / scale), np.log1p(high / scale)
    near = np.minimum(low + 1, high)
    low, high = np.where(rising(near, np.arange(len(near))) < 0, [near, high], [low, near])
    dip = np.clip(scale * np.expm1(find_root(rising, low, high, tolerance=1e-10)), first, last)
    times = np.stack([first, last, dip])
    losses, slopes, backlogs = firm.shortage_loss(times, times - until_due, interest)
    rates = np.nan_to_num((base + losses) / (t1 + times), nan=np.inf, posinf=np.inf)
    best = rates.argmin(axis=0), np.arange(len(t1))
    t2, rate = times[best], rates[best]
    ends_when_due = (np.abs(t2 - room) <= 1e-14 * room) & (case != PAID_IN_STOCK)
    slope = (interest * backlogs[best] - np.where(ends_when_due, slopes[best], rate)).reshape(
        shape
    ) + stock.marginal_loss
    return t2.reshape(shape), rate.reshape(shape), slope / ((t1 + t2).reshape(shape) * stock.stretch)


def _case_ends(firm: Firm, rents: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The searched time where t1 = M, where t_w = M, and past which nothing can be optimal."""
    due = firm.credit_period
    if not rents:
        return np.minimum(due, firm.own_time), firm.own_time, firm.own_time
    # Past the time at which the marginal loss exceeds a known cycle's loss rate, a cycle only gets worse.
    growth = firm.keeping_rented + firm.charge
    guess = np.sqrt(2 * firm.fixed_cost / (firm.demand_rate * growth))
    guess = lasts(firm.decay_rented, np.where((guess > 0) & np.isfinite(guess), guess, 1.0))
    known = np.maximum(firm.loss_rate(firm.stock(guess, rents), 0 * guess) / firm.demand_rate, 0)
    by_keeping = lasts(firm.decay_rented, (known + firm.earning * due) / firm.keeping_rented)
    by_charge = due + lasts(firm.decay_rented, known / firm.charge)
    # Where neither grows, the loss past M is concave, and so lowest at M or in the limit.
    last = np.maximum(np.where(growth > 0, np.fmin(by_keeping, by_charge), due), guess)
    return np.minimum(firm.rented_time(due), last), np.minimum(due, last), last


def _limits(firm: Firm, rents: bool) -> list[tuple[np.ndarray, str]]:
    """The loss rates that are only approached, or infinity where there is no such limit."""
    waiting = firm.backlog_share * firm.demand_rate
    credit = firm.earning * firm.credit_period
    shortest = firm.lost_sales - waiting * credit
    shortest = np.where(
        rents | (firm.capacity > 0), np.minimum(shortest, -firm.demand_rate * credit), shortest
    )
    free_orders = (firm.fixed_cost == 0) & ((firm.capacity == 0) | (not rents))
    endless = np.where(waiting * (firm.shortage_cost + firm.charge) == 0, firm.lost_sales, np.inf)
    if firm.impatience.any():  # in the end nearly everyone leaves
        reciprocal = np.where(waiting * firm.charge > 0, np.inf, firm.shortage_cost)
        endless = firm.demand_rate * (firm.price - firm.unit_cost + firm.lost_sale_cost)
        endless += waiting / firm.impatience * np.where(firm.is_exponential, firm.charge, reciprocal)
    free_renting = (firm.keeping_rented + firm.charge == 0) & rents
    full_own = np.where(firm.decay_own == 0, firm.holding_cost_own * firm.capacity, 0)
    return [
        (
            np.where(free_orders, shortest, np.inf),
            "with no fixed_cost, a shorter cycle is always better, down to a cycle time of 0",
        ),
        (
            endless,
            "an endless shortage earns more than any cycle, so the best cycle time is infinite",
        ),
        (
            np.where(free_renting, full_own, np.inf),
            "rented stock costs nothing to keep, so the best cycle time is infinite",
        ),
    ]


def _priced(firm: Firm, stock: StockPhase, shortage_time: np.ndarray) -> Outcome:
    cycle, due = stock.stock_time + shortage_time, firm.credit_period * (1 - ROUNDING)
    profit = (firm.price - firm.unit_cost) * firm.demand_rate - firm.loss_rate(stock, shortage_time)
    opening = firm.demand_rate * stock.stock_time + stock.decayed
    passed = np.sum([due > stock.rented_time, due > stock.stock_time, due > cycle], axis=0)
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
