"""The planner's rule: order up to the recent mean demand until the next delivery, plus a safety stock.

With a mean μ and a standard deviation σ over the window, and n open periods from now to the delivery after
this one, the level is nμ + zσ√n. z comes from the critical ratio, or from the fill rate.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from invlab.forecasting.smoothing import ratio
from invlab.models.ordering.shops import Shops

WINDOW_DAYS = 56
LEAST_WINDOW = 3  # periods, where eight weeks are fewer
SAFETY_FACTORS = np.linspace(4, -4, 801)  # the values of z that are tabled; none lies outside them
NORMAL_LOSS = np.exp(-(SAFETY_FACTORS**2) / 2) / np.sqrt(2 * np.pi) - SAFETY_FACTORS * special.ndtr(
    -SAFETY_FACTORS
)


def recent_demand(shops: Shops, period: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of the demands that were seen in the window before a period."""
    usual = max(round(WINDOW_DAYS / shops.frame.days_long), LEAST_WINDOW)
    window = np.nan_to_num(shops.batch["window"], nan=usual)
    start = max(period - int(window.max()), 0)
    sales = shops.stacked("sales", start, period)
    in_window = np.arange(start, period) >= period - window[:, None]
    counts = in_window & (shops.stacked("seen", start, period) > 0)
    # If every period of the window sold out, those sales are all that the planner has.
    counts |= in_window & (sales > 0) & ~counts.any(axis=1, keepdims=True)
    size = counts.sum(axis=1)
    mean = ratio(np.sum(counts * sales, axis=1), size, 0)
    return mean, np.sqrt(ratio(np.sum(counts * (sales - mean[:, None]) ** 2, axis=1), size - 1, 0))


def decide(shops: Shops, period: int, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The orders, and the mean demand that is expected in the period when they arrive."""
    mean, sd = recent_demand(shops, period)
    lead, served = shops.lead_time, shops.served(period)
    is_open = 1 - shops.stacked("closed", period, period + lead + served)
    exposed, selling = is_open.sum(axis=1), is_open[:, lead:].sum(axis=1)
    position = state.sum(axis=1)
    if lead and shops.shelf_life == served:  # each delivery is gone before the next, so it stands alone
        exposed, position = selling, np.where(shops.batch.given("cover"), position, 0)
    spread = sd * np.sqrt(exposed)

    overage = shops.costs.holding_cost * served
    if shops.shelf_life:  # a unit's loss is spread over its life, whose last period costs no holding
        per_life = shops.costs.holding_cost * (shops.shelf_life - 1) + shops.spoilage
        overage = per_life * served / shops.shelf_life
    underage = shops.underage * served if shops.backlog else shops.underage
    by_cost = special.ndtri(ratio(underage, underage + overage, 0)).clip(
        SAFETY_FACTORS[-1], SAFETY_FACTORS[0]
    )
    by_fill_rate = np.interp(
        ratio((1 - shops.fill_rate) * mean * selling, spread, 0), NORMAL_LOSS, SAFETY_FACTORS
    )
    level = mean * exposed + spread * np.where(np.isnan(shops.fill_rate), by_cost, by_fill_rate)
    level = np.where(shops.batch.given("cover"), shops.batch["cover"] * mean, level)

    is_wanted = shops.is_order_day[period] & (selling > 0)
    return shops.accepted(np.where(is_wanted, level - position, 0)), mean * is_open[:, lead]
