"""The exact cost and measures of a policy, from the states that it visits and its time in each."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from invlab.models.replenishment.period import Amounts
from invlab.models.replenishment.shop import StockedShop

Policy = Callable[[int, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From a period (0 is the first) and a state in each row, to the regular and the emergency orders."""

NO_UNITS = 1e-12  # a mean amount below this is rounding


class Unbounded(Exception):
    """Under this policy the stock, or the backlog, grows without end."""


class ChainMeans(NamedTuple):
    """A policy's units in a mean period, with no discount."""

    demand: float
    late: float
    kept: float
    wasted: float
    ordered: float
    expedited: float

    def measures(self, shop: StockedShop) -> dict[str, float]:
        """The columns of the results that follow from them."""
        bought = self.ordered + self.expedited

        def share_of_bought(units: float) -> float:
            if bought > NO_UNITS:
                return units / bought
            return math.nan if units > NO_UNITS else 0.0

        return {
            "fill_rate": min(max(1 - self.late / self.demand, 0), 1) if self.demand else 1.0,
            "waste_share": share_of_bought(self.wasted),
            "mean_stock": self.kept,
            "emergency_share": share_of_bought(self.expedited) if shop.has_emergency_source else math.nan,
        }


@dataclass
class Chain:
    """A row for each period of the horizon or cycle, and each state that occurs in it."""

    shop: StockedShop
    ahead: int  # the lead time where a backlog's position stands for the whole state, and otherwise 0
    period: np.ndarray
    state: np.ndarray
    order: np.ndarray
    emergency: np.ndarray
    share: np.ndarray  # of all periods
    weight: np.ndarray  # in the cost

    @cached_property
    def totals(self) -> tuple[float, ChainMeans]:
        """The cost, and the mean amounts."""
        shop = self.shop
        stock, oldest = shop.on_sale(self.state, self.order if self.ahead == shop.lead else self.emergency)
        rows = np.argsort(self.period, kind="stable")
        parts = [
            (int(self.period[own[0]]), self.ahead, stock[own], oldest[own], self.share[own], self.weight[own])
            for own in np.split(rows, np.flatnonzero(np.diff(self.period[rows])) + 1)
        ]
        if self.ahead:
            share = np.array([1 / shop.horizon])
            parts += [
                (0, ahead, units, units, share, np.ones(1))
                for ahead, units in enumerate(shop.opening_stocks())
            ]
        cost = float(self.weight @ shop.costs.of_orders(self.order, self.emergency))
        sums, demand = np.zeros(len(Amounts._fields)), 0.0
        for period, ahead, units, old, share, weight in parts:
            if period + ahead < shop.horizon:
                amounts = shop.expected(period, units, old, ahead)
                cost += shop.discount**ahead * float(weight @ shop.costs.of_stock(amounts))
                sums += np.array(amounts) @ share
                demand += shop.demands[(period + ahead) % shop.cycle].mean * share.sum()
        _, _, late, kept, wasted = sums.tolist()
        return cost, ChainMeans(
            demand, late, kept, wasted, self.share @ self.order, self.share @ self.emergency
        )
