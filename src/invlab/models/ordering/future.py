"""Play the coming periods of some shops on the paths of their forecast, with a simple rule for later orders.

The rule looks at the stock that mean demand would leave when its order arrives. Below a reorder point it
orders up to a level. Both follow the forecast, through the three numbers of a `LaterRule`.

Arrays have a row for each shop. Its columns are all paths of the first trial, then all of the second, and so
on. Single precision is enough to compare trials, and twice as fast.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from invlab.forecasting.distribution import Errors, read_off
from invlab.forecasting.paths import PATHS, WEIGHTS, scores, some_paths, surprises
from invlab.forecasting.shortage import Shortage
from invlab.models.ordering.shops import Shops
from invlab.models.replenishment.period import Amounts, Costs

MOST_SAFETY = 3.5  # standard deviations; more would pay only if a shortage cost 4,000 times a spare unit


class LaterRule(NamedTuple):
    """Each field has a row for each shop and a column for each trial."""

    cover: np.ndarray  # the level holds the mean demand until the next order day, and of so many periods more
    safety: np.ndarray  # and so many standard deviations
    reorder: np.ndarray  # the reorder point, as a share of that first demand with the most safety stock


class Future:
    """The next `periods` periods of these rows of the shops.

    Args:
        forecast: The rows' means and spreads, which reach past the periods as far as a later order may.
        quantiles: Of the rows' demands in the periods.
    """

    def __init__(
        self,
        shops: Shops,
        rows: np.ndarray,
        period: int,
        forecast: tuple[np.ndarray, np.ndarray, Errors],
        quantiles: np.ndarray,
    ) -> None:
        def own(values: np.ndarray) -> np.ndarray:
            return values[rows, None].astype(np.float32)

        mean, sd, errors = forecast
        self.flow, self.periods, terms = shops.flow, len(quantiles), shops.terms
        # A unit is paid for when it is wasted, and a lost sale spares its price. So stock that is left at the
        # end has cost nothing but its holding.
        self.costs = Costs(
            holding_cost=own(shops.costs.holding_cost),
            shortage_cost=own(shops.underage),
            fixed_cost=own(shops.costs.fixed_cost),
            disposal_cost=own(shops.spoilage),
        )
        self.pack, self.smallest, self.largest = map(own, (terms.pack_size, terms.smallest, terms.largest))
        self.served = {
            now: shops.served(period + now)
            for now in range(self.periods - shops.lead_time)
            if shops.is_order_day[period + now]
        }
        self.mean = mean.astype(np.float32)
        self.total, self.variance = (np.pad(v.cumsum(axis=1), ((0, 0), (1, 0))) for v in (mean, sd**2))
        drawn = scores(self.periods, shops.lead_time + self.served[0], errors.correlation)
        self.demand, self.independent = (
            read_off(quantiles, own).astype(np.float32)
            for own in (drawn, surprises(drawn, errors.correlation))
        )
        self.shortage = Shortage(quantiles)
        self.weights = _fading(shops.lead_time, self.periods)

    def spread(self, now: int) -> np.ndarray:
        """The standard deviation of the demand until the delivery after that of this period's order."""
        end = now + self.flow.lead_time + self.served[now]
        return np.sqrt(self.variance[:, end] - self.variance[:, now])[:, None]

    def levels(self, now: int, rule: LaterRule) -> tuple[np.ndarray, np.ndarray]:
        """The rule's reorder point and its level. It orders nothing for periods without demand."""
        arrival, served, spread = now + self.flow.lead_time, self.served[now], self.spread(now)
        covered = np.minimum(served + np.rint(rule.cover).astype(int), self.flow.shelf_life or np.inf)
        later = self.total[:, arrival:] - self.total[:, arrival, None]
        level = np.take_along_axis(later, covered.astype(int), axis=1) + rule.safety * spread
        first = later[:, served, None]
        point = rule.reorder * (first + np.where(first > 0, MOST_SAFETY * spread, 0))
        return np.minimum(point, level - self.pack / 2), level

    def left_on_arrival(self, now: int, state: np.ndarray) -> np.ndarray:
        """The stock that mean demand would leave after the lead time."""
        flow, lead = self.flow, self.flow.lead_time
        columns = state.T.reshape(flow.width, len(self.mean), -1)
        if flow.backlog or not lead:
            return columns.sum(axis=0) - self.mean[:, now : now + lead].sum(axis=1, keepdims=True)
        # Under lifo, the units that expire before the arrival are sold last, so they spare no others.
        first = lead if flow.shelf_life and flow.newest_first else 0
        left = fresh = columns[first : flow.ages].sum(axis=0)
        for step in range(lead):
            if step and flow.ages - 1 + step >= first:
                left, fresh = left + columns[flow.ages - 1 + step], fresh + columns[flow.ages - 1 + step]
            left = np.maximum(left - self.mean[:, now + step, None], 0)
            if flow.shelf_life and not flow.newest_first:
                fresh = fresh - columns[step]
                left = np.minimum(left, fresh)
        return left

    def cost(
        self, state: np.ndarray, rule: LaterRule, orders: np.ndarray | None = None, paths: int = PATHS
    ) -> np.ndarray:
        """The expected cost of each trial: of a rule, or of an order today with the rule after it."""
        flow, chosen = self.flow, some_paths(paths)
        shape = (len(state), (rule.cover if orders is None else orders).shape[1], paths)
        late_deliveries = state[:, flow.width :].astype(np.float32)
        state = state[:, : flow.width].T.astype(np.float32).repeat(shape[1] * paths, axis=1).T
        paid = np.zeros((shape[0], shape[1] * paths), np.float32)
        for now in range(self.periods):
            demand = np.tile(self.demand[now][:, chosen], shape[1])
            order = np.zeros_like(paid)
            if now == 0 and orders is not None:
                order = orders.astype(np.float32).repeat(paths, axis=1)
            elif now in self.served:
                order = self._later_order(now, state, rule, paths)
            if now in self.served:  # the fixed cost counts when the order arrives
                paid += (order > 0) * (self.weights[now + flow.lead_time] * self.costs.fixed_cost)
            if now >= flow.lead_time:  # no order changes the costs before that
                independent = np.tile(self.independent[now][:, chosen], shape[1])
                amounts = self._amounts(now, state, order, demand, independent)
                paid += self.weights[now] * self.costs.of_stock(amounts)
            state = flow.play(state, order.ravel(), demand.ravel())[0]
            if now < late_deliveries.shape[1]:
                state[:, -1] += late_deliveries[:, now].repeat(paid.shape[1])
        return (paid.reshape(shape) * WEIGHTS[chosen]).sum(axis=2) / WEIGHTS[chosen].sum()

    def _later_order(self, now: int, state: np.ndarray, rule: LaterRule, paths: int) -> np.ndarray:
        left = self.left_on_arrival(now, state).reshape(len(self.mean), -1, paths)
        point, level = (values.astype(np.float32)[..., None] for values in self.levels(now, rule))
        wanted = np.rint((level - left).reshape(len(left), -1) / self.pack) * self.pack
        order = np.minimum(np.maximum(wanted, self.smallest), self.largest)
        return order * (left < point).reshape(order.shape)

    def _amounts(
        self, now: int, state: np.ndarray, order: np.ndarray, demand: np.ndarray, independent: np.ndarray
    ) -> Amounts:
        """A period's amounts, with the right mean but far less noise than those of the path itself.

        They are the means over the period's demand, from a table. That ignores how the demand is correlated
        with the stock. So the path's own amounts are added, less those of a like demand that is independent.
        """
        flow, mean = self.flow, self.shortage.mean[now] + demand - independent

        def shortage(stock: np.ndarray) -> np.ndarray:
            return self.shortage.at(now, stock) + np.maximum(demand, stock) - np.maximum(independent, stock)

        columns = state.T.reshape(flow.width, *order.shape)
        stock = columns[: flow.ages].sum(axis=0)
        if not flow.lead_time:
            stock += order
        short = shortage(stock)
        left, wasted = stock - mean + short, np.zeros_like(stock)
        if flow.shelf_life and flow.newest_first:
            wasted = columns[0] + short - shortage(stock - columns[0])
        elif flow.shelf_life:
            wasted = columns[0] - mean + shortage(columns[0])
        return Amounts(mean - short, short, short, left - wasted, wasted)


def _fading(lead_time: int, periods: int) -> np.ndarray:
    """Weights that fade to 0. With a sudden end, the best order would depend on where in a cycle it fell."""
    passed = (np.arange(periods) - lead_time) / (periods - lead_time)
    return ((1 + np.cos(np.pi * passed)) / 2).astype(np.float32)
