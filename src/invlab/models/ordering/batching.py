"""Order for later deliveries too, by the mean forecast: to spare a fixed cost, or ahead of a peak."""

from __future__ import annotations

import numpy as np

from invlab.forecasting.paths import quantile
from invlab.forecasting.smoothing import ratio
from invlab.models.ordering.need import Need
from invlab.models.ordering.shops import Shops
from invlab.models.replenishment.period import NO_LIMIT

LONGEST_COVER = 365  # periods that one order is meant for


def larger_order(shops: Shops, period: int, need: Need, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What to add to the wanted order, and what ordering so costs in the time until the next order day.

    This is Silver and Meal's rule. Each later order day is tried as the next, for as long as the goods keep
    and `max_order` allows. The best has the lowest cost a period: the fixed cost, and the holding and waste
    of what is added.
    """
    fixed, gap = shops.costs.fixed_cost, shops.gap(period)
    longest = min(shops.shelf_life or LONGEST_COVER, LONGEST_COVER)
    if not fixed.any() or longest <= gap:
        return np.zeros(len(shops)), fixed
    mean = shops.forecast(period, shops.lead_time + longest)[0][:, shops.lead_time :]
    mean[:, :gap] = 0
    covers = np.flatnonzero(shops.is_order_day[period + 1 : period + longest + 1]) + 1
    extra = mean.cumsum(axis=1)[:, covers - 1]
    holding = shops.costs.holding_cost[:, None] * (mean * np.arange(longest)).cumsum(axis=1)[:, covers - 1]
    cost = fixed[:, None] + holding
    if shops.shelf_life:
        extra = np.minimum(extra, np.maximum(_most_worth_buying(shops, need) - wanted, 0)[:, None])
        wasted = np.column_stack([need.wasted(wanted + more) for more in extra.T])
        cost += shops.spoilage[:, None] * (wasted - wasted[:, :1])
    is_allowed = (wanted[:, None] + extra <= shops.terms.largest[:, None]) & (fixed[:, None] > 0)
    is_allowed[:, 0] = True
    rate = np.where(is_allowed, cost / covers, np.inf)
    best = np.arange(len(shops)), rate.argmin(axis=1)
    return extra[best], rate[best] * gap


def stock_for_peak(shops: Shops, period: int) -> np.ndarray:
    """What must be left at the next delivery, since `max_order` keeps later ones below their demand.

    Demand counts only as far ahead as the goods keep, and as holding them costs less than the shortage.
    """
    gap, largest = shops.gap(period), shops.terms.largest
    longest = min(shops.shelf_life or LONGEST_COVER, shops.frame.horizon - shops.lead_time)
    if longest <= gap or (largest >= NO_LIMIT / 2).all():
        return np.zeros(len(shops))
    mean = shops.forecast(period, shops.lead_time + longest)[0][:, shops.lead_time + gap :]
    lacking = (mean - largest[:, None] * shops.is_order_day[period + gap : period + longest]).cumsum(axis=1)
    gain = shops.underage - shops.costs.fixed_cost / largest
    pays = shops.costs.holding_cost[:, None] * np.arange(gap, longest) < gain[:, None]
    return np.max(lacking, axis=1, initial=0, where=pays | ~np.isnan(shops.fill_rate)[:, None])


def _most_worth_buying(shops: Shops, need: Need) -> np.ndarray:
    """The newsvendor's order for the whole shelf life, which is best even if no other order comes in it."""
    overage = shops.spoilage + shops.costs.holding_cost * (shops.shelf_life - 1)
    chance = np.where(
        np.isnan(shops.fill_rate), ratio(shops.underage, shops.underage + overage, 1), shops.fill_rate
    )
    return quantile(need.by_expiry, chance)
