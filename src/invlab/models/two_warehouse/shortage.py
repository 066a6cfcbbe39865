"""The best shortage t2 after a given time in stock, within one credit case.

With L what the stock loses and H(t2) what the shortage loses, the loss rate is (L + H)/(t1 + t2). It falls as
long as the marginal loss H′ is below it. For patient customers H is a parabola, and t2 has a closed form.
For impatient ones t2 is one root.
"""

from typing import NamedTuple

import numpy as np

from invlab.models.two_warehouse.cycle import Firm, StockPhase
from invlab.numerics.roots import find_root

PAID_AFTER_CYCLE, PAID_IN_SHORTAGE, PAID_IN_STOCK = range(3)  # the paper's cases IV, III, and I or II

# In usual cycles. A longer shortage shares out a cycle's other losses so thinly that it counts as endless.
LONGEST = 1e9
SHORTAGE_TOLERANCE = 1e-10  # relative; the loss rate is flat at its lowest, and so is far more exact


class BestShortage(NamedTuple):
    time: np.ndarray  # infinite if the loss rate is still falling after LONGEST
    loss_rate: np.ndarray
    slope: np.ndarray  # of the loss rate, in the time that `Firm.stock` was given


def best_shortage(firm: Firm, stock: StockPhase, case: np.ndarray) -> BestShortage:
    """The firm's customers must be all patient or all impatient. The arguments broadcast together."""
    t1, until_due = stock.stock_time, firm.credit_period - stock.stock_time
    interest = np.where(case == PAID_AFTER_CYCLE, firm.earning, firm.charge)
    waiting = firm.backlog_share * firm.demand_rate
    # With patient customers the cycle loses stock.loss + linear·t2 + square·t2².
    linear = firm.lost_sales - waiting * interest * until_due
    square = waiting * (firm.shortage_cost / 2 + interest)
    gain = np.maximum(stock.loss - linear * t1, 0)
    free = np.where(gain > 0, gain / (square * t1 + np.sqrt(square * (square * t1 * t1 + gain))), 0.0)
    room = np.maximum(until_due, 0)  # the t2 with which the cycle ends on the day of payment

    if firm.impatience.any():
        usual_cycle = t1 + np.where(np.isfinite(free), free, 0)
        usual_cycle = np.where(usual_cycle > 0, usual_cycle, 1 / firm.impatience)
        time, loss, marginal, backlog, is_endless = _for_impatient(firm, stock, case, usual_cycle)
    else:
        is_endless = np.zeros((), dtype=bool)
        # Where nothing grows with the square, the rate is lowest at an end. `known_rate` tries the far one.
        free = np.where((square == 0) & (case != PAID_AFTER_CYCLE), 0.0, free)
        time = np.where(case == PAID_AFTER_CYCLE, np.minimum(free, room), np.maximum(free, room))
        loss, marginal, backlog = time * (linear + square * time), linear + 2 * square * time, waiting * time

    rate = (stock.loss + loss) / (t1 + time)
    # The cycle is held at T = M only if the loss rate would fall by leaving the case there. At t1 = M every
    # cycle without a shortage has T = M, but in case IV it is free to be shorter.
    would_leave = np.where(case == PAID_AFTER_CYCLE, marginal < rate, marginal >= rate)
    is_held = (time == room) & (case != PAID_IN_STOCK) & would_leave
    # A later t1 lengthens the cycle, or, where T is held, shortens the shortage.
    slope = stock.marginal_loss + interest * backlog - np.where(is_held, marginal, rate)
    return BestShortage(np.where(is_endless, np.inf, time), rate, slope / ((t1 + time) * stock.stretch))


def _for_impatient(
    firm: Firm, stock: StockPhase, case: np.ndarray, usual_cycle: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The best t2, `Firm.shortage_loss` there, and whether it is the longest that was tried.

    H″ has the sign of a straight line in t2. So H is convex on one stretch, where the loss rate has at most
    one dip. The only other candidates are the two ends of the case.
    """
    shape = np.broadcast_shapes(usual_cycle.shape, case.shape)
    firm = firm.flattened(shape)
    t1, stock_loss, case, usual_cycle = (
        np.broadcast_to(array, shape).ravel() for array in (stock.stock_time, stock.loss, case, usual_cycle)
    )
    until_due, ends_early = firm.credit_period - t1, case == PAID_AFTER_CYCLE
    interest, room = np.where(ends_early, firm.earning, firm.charge), np.maximum(until_due, 0)
    first, last = np.where(ends_early, 0, room), np.where(ends_early, room, room + LONGEST * usual_cycle)

    # The straight line is bend + growth·t2.
    bend = firm.impatience * (firm.leaving + interest * until_due) + firm.shortage_cost + 2 * interest
    growth = firm.impatience * np.where(firm.is_exponential, -firm.shortage_cost - interest, interest)
    turn = np.clip(np.where(growth == 0, np.where(bend > 0, 0, np.inf), -bend / growth), first, last)
    convex_from, convex_to = np.where(growth < 0, [first, turn], [turn, last])

    def rising(log_time: np.ndarray, i: np.ndarray) -> np.ndarray:
        t2 = usual_cycle[i] * np.expm1(log_time)
        loss, marginal, _ = firm[i].shortage_loss(t2, t2 - until_due[i], interest[i])
        return marginal * (t1[i] + t2) - stock_loss[i] - loss

    low, high = np.log1p(convex_from / usual_cycle), np.log1p(convex_to / usual_cycle)
    # The root is seldom beyond a few usual cycles, and a narrow bracket saves half of the steps.
    near = np.minimum(low + 1, high)
    start, end = np.where(rising(near, np.arange(len(near))) < 0, [near, high], [low, near])
    root = find_root(rising, start, end, tolerance=SHORTAGE_TOLERANCE)
    dip = np.select([root == low, root == high], [convex_from, convex_to], usual_cycle * np.expm1(root))

    times = np.stack([first, last, np.clip(dip, first, last)])
    amounts = firm.shortage_loss(times, times - until_due, interest)
    rates = np.nan_to_num((stock_loss + amounts[0]) / (t1 + times), nan=np.inf, posinf=np.inf)
    best = rates.argmin(axis=0), np.arange(len(t1))
    is_endless = (times[best] == last) & ~ends_early
    return *(array[best].reshape(shape) for array in (times, *amounts)), is_endless.reshape(shape)
