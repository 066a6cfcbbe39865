"""How much of an order would be sold by when, on each path of the forecast."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invlab.forecasting.paths import PATHS, expected
from invlab.forecasting.smoothing import ratio
from invlab.models.ordering.shops import Shops

LONGEST_PLAYED = 28  # periods of a shelf life; over the rest, each path goes on at its pace
# The total of a few small demands moves in steps, so its tail takes more paths than that of one or of many.
# Goods that outlast the next delivery do without, since `lookahead.py` settles their order.
FEW_PERIODS, MANY_PATHS = 12, 2048


@dataclass(frozen=True)
class Need:
    """The demand that earlier stock leaves for today's order, in running totals by shop and path.

    It is negative while earlier stock is left.
    """

    on_arrival: np.ndarray  # a backlog that waits for it
    by_period: np.ndarray  # at the end of each period that it has to serve
    by_expiry: np.ndarray  # at the end of its shelf life
    expiring: np.ndarray  # earlier units whose last period on sale is the last of those
    demand: np.ndarray  # the mean of the total demand in the periods that it has to serve

    @cached_property
    def carried_over(self) -> np.ndarray:
        """The demand in the rest of its life, as a share of that which it has to serve, and at most 1."""
        return np.minimum(ratio(expected(self.by_expiry - self.by_period[-1]), self.demand, 0), 1)

    def late(self, order: np.ndarray) -> np.ndarray:
        """The expected part of those periods' demand that finds no stock."""
        at_end, at_start = (np.maximum(n - order[:, None], 0) for n in (self.by_period[-1], self.on_arrival))
        return expected(at_end - at_start)

    def wasted(self, order: np.ndarray) -> np.ndarray:
        """The expected part of the order that expires."""
        return expected(np.maximum(order[:, None] - np.maximum(self.by_expiry, 0), 0))


def need_of(shops: Shops, period: int, state: np.ndarray) -> Need:
    """Follow each shop's stock along the paths of its forecast.

    Units leave in the order of their age, so running totals are enough: the units that have left are the
    demand so far, but no more than have arrived, and no fewer than have expired.
    """
    lead, life, served, ages = shops.lead_time, shops.shelf_life, shops.served(period), shops.flow.ages
    played = max(served, min(life, LONGEST_PLAYED))
    mean, sd, errors = shops.forecast(period, lead + played)
    paths = MANY_PATHS if 1 < lead + played <= FEW_PERIODS and life <= served else PATHS
    demand = errors.paths(mean, sd, shops.is_whole(period), lead + served, paths)
    stock, waiting = state[:, None, :], lead
    if life and shops.flow.newest_first:  # running totals do not hold here, so the lead time is played out
        stock, waiting = _after(shops, state, demand[:lead]), 0
        demand = demand[lead:]
    totals, last = stock.cumsum(axis=2), stock.shape[2] - 1

    gone, needs = np.zeros(demand.shape[1:]), []
    for now, wanted in enumerate(demand):
        arrived = totals[..., min(ages - 1 + now, last)]
        if now == waiting:
            on_arrival = gone - arrived
        gone = gone + wanted
        if now >= waiting:
            needs.append(gone - arrived)
        elif not shops.backlog:
            gone = np.minimum(gone, arrived)
        if life:
            gone = np.maximum(gone, totals[..., min(now, last)])
    later = demand[waiting:].mean(axis=0) * max(life - played, 0)
    total = expected(demand[waiting : waiting + served].sum(axis=0))
    oldest = waiting + served - 1
    expiring = stock[..., oldest] if served < life and oldest <= last else np.zeros((len(shops), 1))
    return Need(on_arrival, np.array(needs[:served]), needs[-1] + later, expiring, total)


def _after(shops: Shops, state: np.ndarray, demand: np.ndarray) -> np.ndarray:
    """The state of each shop on each path, after these periods without a new order."""
    flow = replace(shops.flow, lead_time=state.shape[1] - shops.flow.ages + 1)
    states = state.repeat(demand.shape[2], axis=0)
    for wanted in demand:
        states = flow.play(states, 0.0, wanted.ravel())[0]
    return states.reshape(len(state), demand.shape[2], -1)
