"""Scenarios whose goods move alike, as arrays with one row a scenario."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from invlab.core.batch import Batch
from invlab.forecasting.distribution import Errors
from invlab.models.ordering.outlook import Outlook
from invlab.models.replenishment.period import NO_LIMIT, Costs, Flow, Terms

COSTS = ("holding_cost", "shortage_cost", "unit_cost", "fixed_cost", "disposal_cost", "price")
MOST_SHOP_PERIODS = 8192  # shops times periods whose paths are held at once, which bounds memory
USUAL_PERIODS = 28  # that an order looks past its lead time
ORDER_DIGITS = 9  # so that three packs of 0.1 are 0.3


def outlooks_of(batch: Batch) -> list[Outlook]:
    return [source.value for source in batch["sales"]]


def alike(batch: Batch) -> Iterator[tuple[np.ndarray, Shops]]:
    """The rows of each group that shares a lead time, a shelf life, order days and the rules of selling."""
    for rows, group in batch.groups("lead_time", "shelf_life", "unmet", "issuing", "order_days"):
        periods = group.first("lead_time") + len(group.first("order_days") or ()) + USUAL_PERIODS
        size = max(int(MOST_SHOP_PERIODS / periods), 1)
        for start in range(0, len(rows), size):
            yield rows[start : start + size], Shops(group.take(slice(start, start + size)))


class Shops:
    """Their prices, terms, sales and forecasts."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.outlooks = batch, outlooks_of(batch)
        self.frame = self.outlooks[0].frame
        self.lead_time, self.shelf_life = int(batch.first("lead_time")), int(batch.first("shelf_life") or 0)
        self.backlog = batch.first("unmet") == "backlog"
        self.flow = Flow(self.lead_time, self.shelf_life, self.backlog, batch.first("issuing") == "lifo")
        self.costs = Costs(**{name: np.nan_to_num(batch[name]) for name in COSTS})
        most = np.nan_to_num(batch["max_order"], nan=NO_LIMIT)
        self.terms = Terms(batch["pack_size"], np.nan_to_num(batch["min_order"]), most)
        self.fill_rate = batch["min_fill_rate"]  # NaN where there is a shortage cost
        self.is_order_day = self.frame.is_order_day(batch.first("order_days"))
        self._order_days = np.flatnonzero(self.is_order_day)
        self.tuned_rules: dict[tuple[int, int, int], np.ndarray] = {}  # kept here by `lookahead.py`

    def __len__(self) -> int:
        return len(self.batch)

    def gap(self, period: int) -> int:
        """The periods from this one to the next order day, and so between the two deliveries."""
        return int(self._order_days[np.searchsorted(self._order_days, period, side="right")]) - period

    def served(self, period: int) -> int:
        """The periods that an order has to serve: until the next delivery, or until it expires."""
        return min(self.gap(period), self.shelf_life or self.gap(period))

    @cached_property
    def underage(self) -> np.ndarray:
        """What a unit short costs. A lost sale also loses its margin."""
        if self.backlog:
            return self.costs.shortage_cost
        return np.maximum(self.costs.shortage_cost + self.costs.price - self.costs.unit_cost, 0)

    @cached_property
    def spoilage(self) -> np.ndarray:
        """What a unit costs that is bought and thrown away."""
        return self.costs.unit_cost + self.costs.disposal_cost

    def accepted(self, wanted: np.ndarray) -> np.ndarray:
        """The orders that the supplier takes, for these amounts."""
        return np.round(self.terms.round_up(wanted), ORDER_DIGITS) + 0.0

    def stacked(self, name: str, start: int, stop: int) -> np.ndarray:
        """One of the outlooks' arrays over these periods, with 0 where it has no value."""
        rows = np.array([getattr(outlook, name)[start:stop] for outlook in self.outlooks], dtype=float)
        return np.pad(np.nan_to_num(rows), ((0, 0), (0, stop - start - rows.shape[1])))

    def is_whole(self, period: int) -> np.ndarray:
        """Where all sales before this period are whole numbers."""
        return np.array([outlook.first_fraction >= period for outlook in self.outlooks])

    def has_forecast(self, origin: int) -> bool:
        return origin >= self.outlooks[0].forecasts[0].origins[0]

    def fitted_at(self, origin: int) -> int:
        """The period in which the forecaster that serves this origin was fitted."""
        return next(stage.origins[0] for stage in self.outlooks[0].forecasts if origin in stage.origins)

    def forecast(self, origin: int, periods: int) -> tuple[np.ndarray, np.ndarray, Errors]:
        """The means and spreads from an origin on. Past the horizon, its last week or period repeats."""
        place, stage = next((i, s) for i, s in enumerate(self.outlooks[0].forecasts) if origin in s.origins)
        own = [outlook.forecasts[place] for outlook in self.outlooks]
        mean = np.array([one.mean[origin - stage.origins[0]] for one in own], dtype=float)
        sd = np.array([one.sd[origin - stage.origins[0]] for one in own], dtype=float)
        known, ahead = mean.shape[1], np.arange(periods)
        if periods <= known:
            return mean[:, :periods], sd[:, :periods], stage.errors
        cycle = min(self.frame.cycle, known)
        ahead = np.where(ahead < known, ahead, known - cycle + (ahead - known) % cycle)
        is_open = 1 - self.stacked("closed", origin, origin + periods)
        return mean[:, ahead] * is_open, sd[:, ahead] * is_open, stage.errors

    def state_today(self) -> np.ndarray:
        """The stock by age and the open orders, as `Flow` has them. A late delivery makes it wider."""
        ages, open_orders = self.flow.ages, [orders or () for orders in self.batch["on_order"]]
        state = np.zeros((len(self), max(self.flow.width, ages + max(map(len, open_orders)))))
        for row, (stock, orders) in enumerate(zip(self.batch["stock"], open_orders, strict=True)):
            by_age = stock if self.shelf_life else (sum(stock),)
            state[row, ages - len(by_age) : ages + len(orders)] = (*by_age, *orders)
        return state
