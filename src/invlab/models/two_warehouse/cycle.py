"""The stock and the money of one cycle.

The rented warehouse is empty at t_w, the own one at t1, and a shortage of length t2 follows. The paper's
profits P1 to P4 are one expression here, written as what a cycle loses against earning the full margin:

    profit = (S − C)·D − (stock loss + shortage loss) / (t1 + t2)

The stocks are Hohjo's equations 5 to 8. No term divides by a decay rate, and none is a small difference of
large ones.
"""

from __future__ import annotations

from dataclasses import dataclass, fields
from math import factorial
from typing import NamedTuple

import numpy as np

from invlab.core.arrays import Arrays
from invlab.core.batch import Batch

SERIES_BELOW = 0.01  # of rate·time; the series and the closed form are both good to 3e-14 there
CAPACITY_SLACK = 1e-9  # a given decision may miss the capacity by this share, as a printed optimum does
ENDLESS_SHORTAGE = "an endless shortage earns more than any cycle, so the best cycle time is infinite"
_SERIES = [1 / factorial(n) for n in range(7, 1, -1)]


def needed(rate: np.ndarray, time: np.ndarray) -> np.ndarray:
    """(exp(rate·time) − 1)/rate: the stock that serves a unit demand for a time, as it decays."""
    x = rate * time
    return time * np.where(x == 0, 1.0, np.expm1(x) / x)


def lasts(rate: np.ndarray, stock: np.ndarray) -> np.ndarray:
    """How long a decaying stock serves a unit demand. This is the inverse of `needed`."""
    x = rate * stock
    return stock * np.where(x == 0, 1.0, np.log1p(x) / x)


def drain(rate: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`needed`, and its integral over the time."""
    x = rate * time
    series = _SERIES[0] * x
    for coefficient in _SERIES[1:-1]:  # Horner's rule in place, since a search spends much of its time here
        series += coefficient
        series *= x
    area = time * time * np.where(np.abs(x) < SERIES_BELOW, series + _SERIES[-1], (np.expm1(x) - x) / (x * x))
    return time + rate * area, area


def _times(price: np.ndarray, amount: np.ndarray) -> np.ndarray:
    """What is free stays free, even where the amount overflows."""
    return np.where(price == 0, 0.0, price * amount)


def is_impatient(batch: Batch) -> np.ndarray:
    """Where customers tire of waiting. If none waits in the first place, impatience changes nothing."""
    return (batch["impatience"] > 0) & (batch["backlog_share"] > 0)


class StockPhase(NamedTuple):
    """The part of a cycle up to t1."""

    rented_time: np.ndarray
    stock_time: np.ndarray
    decayed: np.ndarray
    loss: np.ndarray
    marginal_loss: np.ndarray  # the derivative in t1
    stretch: np.ndarray | float  # the derivative in t1 of the time that was given


@dataclass(frozen=True)
class Firm(Arrays):
    """The parameters of a batch of scenarios. Where the demand is random, `demand_rate` is NaN."""

    demand_rate: np.ndarray
    capacity: np.ndarray
    fixed_cost: np.ndarray
    unit_cost: np.ndarray
    price: np.ndarray
    holding_cost_own: np.ndarray
    holding_cost_rented: np.ndarray
    decay_own: np.ndarray
    decay_rented: np.ndarray
    backlog_share: np.ndarray
    shortage_cost: np.ndarray
    lost_sale_cost: np.ndarray
    credit_period: np.ndarray
    interest_charged: np.ndarray
    interest_earned: np.ndarray
    impatience: np.ndarray
    is_exponential: np.ndarray  # the curve of impatience, which is otherwise reciprocal

    @staticmethod
    def of(batch: Batch) -> Firm:
        given = {f.name: batch[f.name] for f in fields(Firm)[:-2]}
        curve = batch.among("impatience_curve", "exponential")
        impatience = np.where(is_impatient(batch), batch["impatience"], 0.0)
        return Firm(**given, impatience=impatience, is_exponential=curve)

    def flattened(self, shape: tuple[int, ...]) -> Firm:
        """The parameters for each entry of an array of this shape, with which they broadcast."""
        return Firm(*(np.broadcast_to(getattr(self, f.name), shape).ravel() for f in fields(self)))

    @property
    def full_margin(self) -> np.ndarray:
        """The profit rate if all demand were served, at no cost but the purchase."""
        return (self.price - self.unit_cost) * self.demand_rate

    @property
    def leaving(self) -> np.ndarray:
        """The loss on a customer who leaves."""
        return self.price - self.unit_cost + self.lost_sale_cost

    @property
    def endless_shortage(self) -> np.ndarray:
        """The loss rate that an ever longer shortage approaches, for a unit of demand. It may be infinite."""
        share = self.backlog_share
        patient = np.where(
            share * (self.shortage_cost + self.charge) == 0, (1 - share) * self.leaving, np.inf
        )
        # Impatient customers nearly all leave. On the exponential curve the backlog stays finite, and only
        # its interest goes on. On the reciprocal one it grows without end, and its waiting cost evenly.
        reciprocal = np.where(self.charge > 0, np.inf, self.shortage_cost)
        waiting = share / self.impatience * np.where(self.is_exponential, self.charge, reciprocal)
        return np.where(self.impatience > 0, self.leaving + waiting, patient)

    @property
    def earning(self) -> np.ndarray:
        """Interest on a unit's revenue, before the payment."""
        return self.price * self.interest_earned

    @property
    def charge(self) -> np.ndarray:
        """Interest on an unsold unit, after the payment."""
        return self.unit_cost * self.interest_charged

    @property
    def keeping_own(self) -> np.ndarray:
        return self.holding_cost_own + self.unit_cost * self.decay_own

    @property
    def keeping_rented(self) -> np.ndarray:
        return self.holding_cost_rented + self.unit_cost * self.decay_rented

    @property
    def lost_sales(self) -> np.ndarray:
        """The loss on customers who leave, for each unit of time in shortage."""
        return (1 - self.backlog_share) * self.demand_rate * self.leaving

    @property
    def own_time(self) -> np.ndarray:
        """How long a full own warehouse lasts by itself."""
        return lasts(self.decay_own, self.capacity / self.demand_rate)

    def rented_time(self, stock_time: np.ndarray) -> np.ndarray:
        """The t_w that gives this t1, or 0 if the own warehouse alone lasts longer."""
        beyond = np.maximum(stock_time, self.own_time)
        left = self.capacity / self.demand_rate * np.exp(-self.decay_own * beyond)
        return np.where(stock_time > self.own_time, np.maximum(beyond - lasts(-self.decay_own, left), 0), 0.0)

    def stock(self, time: np.ndarray, rents: bool) -> StockPhase:
        """`time` is t_w with a full own warehouse if the firm `rents`, and otherwise t1."""
        demand, due, decay = self.demand_rate, self.credit_period, self.decay_own
        rented_time = time if rents else np.zeros_like(time)
        own_time = lasts(decay, self.capacity / demand * np.exp(-decay * time)) if rents else time
        stock_time = rented_time + own_time
        own_level, own_area = drain(decay, own_time)
        unpaid_level, unpaid_area = drain(decay, np.clip(stock_time - due, 0, own_time))
        marginal = self.keeping_own * own_level - self.earning * np.maximum(due - stock_time, 0)
        loss = decayed = np.zeros_like(stock_time)
        stretch: np.ndarray | float = 1.0
        if rents:
            late = np.maximum(time - due, 0)
            level, area = drain(self.decay_rented, time)
            late_level, late_area = drain(self.decay_rented, late)
            own_area = own_area + self.capacity / demand * needed(-decay, time)
            unpaid_area += late_area + self.capacity / demand * np.exp(-decay * due) * needed(-decay, late)
            stretch = 1 + decay * own_level
            unpaid_level += stretch * late_level
            marginal += stretch * _times(self.keeping_rented, level)
            loss, decayed = _times(self.keeping_rented, area), self.decay_rented * area
        selling = np.minimum(due, stock_time)
        loss = loss + self.keeping_own * own_area + _times(self.charge, unpaid_area)
        loss = self.fixed_cost + demand * (loss - self.earning * selling * (due - selling / 2))
        marginal = demand * (marginal + _times(self.charge, unpaid_level))
        return StockPhase(
            rented_time, stock_time, demand * (decayed + decay * own_area), loss, marginal, stretch
        )

    def waiting(self, time: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For a unit of demand over a shortage of this length: ∫β(w)dw, ∫w·β(w)dw, and β at its start."""
        eta, share = self.impatience, self.backlog_share
        if not eta.any():
            return share * time, share * time * time / 2, share
        stayed = np.where(self.is_exponential, needed(-eta, time), lasts(eta, time))
        area = drain(np.where(self.is_exponential, -eta, eta), np.where(self.is_exponential, time, stayed))[1]
        waited = np.where(self.is_exponential, time * stayed - area, area)
        return (
            share * stayed,
            share * waited,
            share * np.where(self.is_exponential, np.exp(-eta * time), 1 / (1 + eta * time)),
        )

    def shortage_loss(
        self, time: np.ndarray, overdue: np.ndarray, interest: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What a shortage loses if it ends `overdue` after the payment, its slope, and the backlog."""
        stayed, waited, staying = self.waiting(time)
        loss = self.leaving * (time - stayed) + self.shortage_cost * waited + interest * stayed * overdue
        slope = (
            self.leaving * (1 - staying)
            + self.shortage_cost * time * staying
            + interest * (staying * overdue + stayed)
        )
        return self.demand_rate * loss, self.demand_rate * slope, self.demand_rate * stayed

    def loss_rate(self, stock: StockPhase, shortage_time: np.ndarray) -> np.ndarray:
        cycle = stock.stock_time + shortage_time
        overdue = cycle - self.credit_period
        interest = np.where(overdue > 0, self.charge, self.earning)
        return (stock.loss + self.shortage_loss(shortage_time, overdue, interest)[0]) / cycle
