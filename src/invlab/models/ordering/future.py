"""Play the coming periods of some shops on the paths of their forecast, with a simple rule for later orders.

The rule looks at the stock that mean demand would leave when its order arrives. Below a reorder point it
orders up to a level. Both follow the forecast, through the three numbers of a `LaterRule`.

Arrays are by shop, trial and path. Single precision is enough to compare trials, and twice as fast.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from invlab.forecasting.distribution import read_off
from invlab.forecasting.paths import scores, surprises
from invlab.forecasting.shortage import Shortage
from invlab.models.ordering.shops import Shops

MOST_SAFETY = 3.5  # standard deviations; more would pay only if a shortage cost 4,000 times a spare unit
PATHS_AT_ONCE = 32_768  # of all shops and trials, so that they stay in the processor's cache


class LaterRule(NamedTuple):
    """Each field has a row for each shop, and a column for each trial or one for all."""

    cover: np.ndarray  # the level holds the mean demand until the next delivery, and of so many periods more
    safety: np.ndarray  # and so many standard deviations
    reorder: np.ndarray  # the reorder point, as a share of that first demand with the most safety stock

    def take(self, rows: np.ndarray | slice) -> LaterRule:
        return LaterRule(*(numbers[rows] for numbers in self))


class Future:
    """So many periods from this one on, for the chosen shops. The methods' `rows` count among those.

    No rule may cover more than `longest_cover` periods.
    """

    def __init__(
        self, shops: Shops, chosen: np.ndarray, period: int, periods: int, longest_cover: int
    ) -> None:
        self.flow, self.periods, terms = shops.flow, periods, shops.terms
        order_days = np.flatnonzero(shops.is_order_day[period : period + periods - shops.lead_time])
        self.served = {now: shops.served(period + now) for now in order_days.tolist()}
        mean, sd, errors = shops.forecast(period, periods + max(self.served.values()) + longest_cover)
        mean, sd, self.correlation = mean[chosen], sd[chosen], errors.correlation
        self.mean = mean.astype(np.float32)
        self.total, self.variance = (np.pad(v.cumsum(axis=1), ((0, 0), (1, 0))) for v in (mean, sd**2))
        quantiles = errors.quantiles(mean[:, :periods], sd[:, :periods], shops.is_whole(period)[chosen])
        self.quantiles, self.shortage = quantiles.astype(np.float32), Shortage(quantiles)
        self.weights, self.rule_weights = _weights(shops.lead_time, periods)
        # A unit is paid for when it is wasted, and a lost sale spares its price. So stock that is left at the
        # end has cost nothing but its holding.
        prices = shops.costs.holding_cost, shops.underage, shops.spoilage, shops.costs.fixed_cost
        self.prices = np.array(prices, np.float32)[:, chosen, None, None]
        self.terms = np.array([terms.pack_size, terms.smallest, terms.largest])[:, chosen, None]

    def spread(self, rows: np.ndarray, now: int) -> np.ndarray:
        """The standard deviation of the demand from now to the end of what this period's order serves."""
        end = now + self.flow.lead_time + self.served[now]
        return np.sqrt(self.variance[rows, end] - self.variance[rows, now])[:, None]

    def levels(self, rows: np.ndarray, now: int, rule: LaterRule) -> tuple[np.ndarray, np.ndarray]:
        """The rule's reorder point and its level. It orders nothing for periods without demand."""
        arrival, served, spread = now + self.flow.lead_time, self.served[now], self.spread(rows, now)
        covered = served + np.rint(rule.cover).astype(int)
        if self.flow.shelf_life:
            covered = np.minimum(covered, self.flow.shelf_life)
        shop = rows[:, None]
        first, level = (self.total[shop, arrival + n] - self.total[shop, arrival] for n in (served, covered))
        level += rule.safety * spread
        point = rule.reorder * (first + np.where(first > 0, MOST_SAFETY * spread, 0))
        return np.minimum(point, level - self.terms[0, rows] / 2), level

    def left_on_arrival(self, rows: np.ndarray, now: int, columns: np.ndarray) -> np.ndarray:
        """The stock that mean demand would leave after the lead time, from the columns of the states."""
        flow, lead = self.flow, self.flow.lead_time
        mean = self.mean[rows, now : now + lead].T[..., None, None]
        if flow.backlog or not lead:
            return columns.sum(axis=0) - mean.sum(axis=0)
        # Under lifo, the units that expire before the arrival are sold last, so they spare no others.
        first = lead if flow.shelf_life and flow.newest_first else 0
        left = fresh = columns[first : flow.ages].sum(axis=0)
        for step in range(lead):
            if step and (delivery := flow.ages - 1 + step) >= first:
                left, fresh = left + columns[delivery], fresh + columns[delivery]
            left = np.maximum(left - mean[step], 0)
            if flow.shelf_life and not flow.newest_first:
                fresh = fresh - columns[step]
                left = np.minimum(left, fresh)
        return left

    def cost(
        self,
        rows: np.ndarray,
        state: np.ndarray,
        rule: LaterRule,
        paths: int,
        today: np.ndarray | None = None,
    ) -> np.ndarray:
        """The cost on each path of each trial: of a rule, or of an order today with the rule after it."""
        trials = (rule.cover if today is None else today).shape[1]
        size = max(PATHS_AT_ONCE // (trials * paths), 1)
        parts = [slice(start, start + size) for start in range(0, len(rows), size)]
        return np.concatenate(
            [
                self._play(
                    rows[p], state[p], rule.take(p), None if today is None else today[p], (trials, paths)
                )
                for p in parts
            ]
        )

    def _play(
        self,
        rows: np.ndarray,
        state: np.ndarray,
        rule: LaterRule,
        today: np.ndarray | None,
        size: tuple[int, int],
    ) -> np.ndarray:
        flow, lead, shape = self.flow, self.flow.lead_time, (len(rows), *size)
        drawn = scores(self.periods, lead + self.served[0], self.correlation, size[1])
        demands, independent = (
            read_off(self.quantiles[:, rows], own)[:, :, None]
            for own in (drawn, surprises(drawn, self.correlation))
        )
        holding, underage, spoilage, fixed = self.prices[:, rows]
        columns, late_deliveries = np.split(state.T.astype(np.float32)[..., None, None], [flow.width])
        columns = np.broadcast_to(columns, (flow.width, *shape))
        paid, nothing = np.zeros((2, *shape), np.float32)
        weights = self.rule_weights if today is None else self.weights
        for now, demand in enumerate(demands):
            order = nothing
            if now in self.served:
                if now == 0 and today is not None:
                    order = nothing + today[..., None].astype(np.float32)
                else:
                    order = self._later_order(rows, now, columns, rule)
                paid += (order > 0) * (weights[now + lead] * fixed)  # it counts when the order arrives
            if now >= lead:  # no order changes the costs before that
                short, kept, wasted = self._amounts(rows, now, columns, order, demand, independent[now])
                weight = weights[now]
                paid += (weight * underage) * short + (weight * holding) * kept + (weight * spoilage) * wasted
            states = flow.play(columns.reshape(flow.width, -1).T, order.ravel(), (nothing + demand).ravel())[
                0
            ]
            columns = states.T.reshape(columns.shape)
            if now < len(late_deliveries):
                columns[-1] += late_deliveries[now]
        return paid

    def _later_order(self, rows: np.ndarray, now: int, columns: np.ndarray, rule: LaterRule) -> np.ndarray:
        left = self.left_on_arrival(rows, now, columns)
        point, level, pack, smallest, largest = (
            values.astype(np.float32)[..., None]
            for values in (*self.levels(rows, now, rule), *self.terms[:, rows])
        )
        return np.minimum(np.maximum(np.rint((level - left) / pack) * pack, smallest), largest) * (
            left < point
        )

    def _amounts(
        self,
        rows: np.ndarray,
        now: int,
        columns: np.ndarray,
        order: np.ndarray,
        demand: np.ndarray,
        independent: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | int]:
        """The units that are short, kept and wasted, with the path's mean but far less of its noise.

        They are the means over the period's demand, from a table. That ignores how the demand is correlated
        with the stock. So the path's own amounts are added, less those of a like demand that is independent.
        """
        flow, mean = self.flow, self.shortage.mean[now, rows, None, None] + demand - independent

        def shortage(stock: np.ndarray) -> np.ndarray:
            return (
                self.shortage.at(now, rows, stock)
                + np.maximum(demand, stock)
                - np.maximum(independent, stock)
            )

        stock, oldest = columns[: flow.ages].sum(axis=0), columns[0]
        if not flow.lead_time:
            stock += order
        short = shortage(stock)
        left = stock - mean + short
        if not flow.shelf_life:
            return short, left, 0
        wasted = oldest + (short - shortage(stock - oldest) if flow.newest_first else shortage(oldest) - mean)
        return short, left - wasted, wasted


def _weights(lead_time: int, periods: int) -> tuple[np.ndarray, np.ndarray]:
    """How much each period counts, for an order today and for a rule.

    Both fade to 0, since with a sudden end the best choice would depend on where in a cycle it fell. Those
    for a rule also rise from 0, so that the first order for the empty shelves does not count against it.
    """
    passed = ((np.arange(periods) - lead_time) / (periods - lead_time)).astype(np.float32)
    return np.cos(np.pi / 2 * passed) ** 2, np.sin(np.pi * passed) ** 2
