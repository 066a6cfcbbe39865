"""Today's order of a strategy, and its replay on the last periods of the sales."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.forecasting.smoothing import ratio
from invlab.models.ordering import forecast, moving_average
from invlab.models.ordering.shops import Shops, alike
from invlab.numerics.batch_means import standard_error

Decide = Callable[[Shops, int, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""From the shops, a period and their states to the orders and the forecasts for the period of arrival."""


def todays_orders(batch: Batch) -> tuple[Outcome, list[str]]:
    """The orders of `forecast` with no replay, and the reasons why some scenarios have none."""
    parts, obstacles = [], []
    for rows, shops in alike(batch):
        outcome, obstacle = _today(shops, forecast.decide)
        if obstacle:
            obstacles.append(obstacle)
            outcome.invalid(slice(None), obstacle)
        parts.append((rows, outcome))
    return Outcome.gather(len(batch), parts), obstacles


def solve(decide: Decide, batch: Batch) -> Outcome:
    """The replay, and today's orders if the calendar reaches far enough for them."""
    parts = []
    for rows, shops in alike(batch):
        outcome, obstacle = _today(shops, decide)
        if obstacle:
            outcome.note(slice(None), obstacle)
        if shops.frame.first_counted < shops.frame.today:
            _replay(shops, decide, outcome)
        else:
            outcome.invalid(slice(None), "a replay needs three periods of sales or more")
        parts.append((rows, outcome))
    return Outcome.gather(len(batch), parts)


def _today(shops: Shops, decide: Decide) -> tuple[Outcome, str]:
    """The outcome with today's columns and notes, and what stands in the way of an order, if anything."""
    frame, today, everyone = shops.frame, shops.frame.today, slice(None)
    arrives, last = today + shops.lead_time, today + shops.lead_time + shops.served(today) - 1
    outcome = Outcome(len(shops), date=frame.label(today), arrives=frame.label(arrives))
    outcome.notes[:] = [outlook.note for outlook in shops.outlooks]
    if not shops.is_order_day[today]:
        outcome.note(everyone, f"the next order day is {frame.label(today + shops.gap(today))}")
    elif frame.calendar_end is not None and frame.calendar_end <= last:
        end, needed = frame.label([frame.calendar_end - 1, last])
        return outcome, f"the calendar ends with {end}, but must reach {needed}, which today's order is for"
    elif decide is forecast.decide and last - today >= frame.horizon:
        outcome.note(
            everyone, f"the forecast reaches {frame.horizon} periods, and repeats its end after that"
        )
    outcome.columns["order"], outcome.columns["forecast"] = decide(shops, today, shops.state_today())
    return outcome, ""


def warm_up(lead_time: int, order_days: tuple[float, ...] | None) -> int:
    """How long before the first counted period a replay starts, so that an order can arrive for it."""
    days = np.flatnonzero(np.tile(order_days or (1,), 2))
    return lead_time + int(np.diff(days).max()) - 1


def periods_needed(batch: Batch) -> tuple[int | None, int]:
    """How far ahead any of these scenarios looks, or None for as far as it can, and their longest warm-up."""
    groups = (group for _, group in batch.groups("lead_time", "order_days"))
    longest = max((warm_up(int(g.first("lead_time")), g.first("order_days")) for g in groups), default=0)
    return None if looks_ahead(batch).any() else longest + 1, longest


def looks_ahead(batch: Batch) -> np.ndarray:
    """Where an order may depend on the demand after the next delivery."""
    has_terms = (batch["fixed_cost"] > 0) | batch.given("min_order") | batch.given("max_order")
    return (batch["shelf_life"] > 1) | (has_terms & ~batch.given("shelf_life"))


def _first_state(shops: Shops, period: int) -> np.ndarray:
    """Each period that no order can reach gets a delivery of the recent mean demand."""
    mean = moving_average.recent_demand(shops, period)[0]
    state, newest = np.zeros((len(shops), shops.flow.width)), shops.flow.ages - 1
    state[:, newest : newest + shops.lead_time] = np.where(shops.is_whole(period), np.rint(mean), mean)[
        :, None
    ]
    return state


def _replay(shops: Shops, decide: Decide, outcome: Outcome) -> None:
    """Play the recorded demand, and add the counted periods and their means to the outcome."""
    frame, flow, costs, everyone = shops.frame, shops.flow, shops.costs, slice(None)
    start = frame.first_counted - warm_up(shops.lead_time, shops.batch.first("order_days"))
    if start < 0:
        outcome.note(everyone, "the sales begin too late for an order to reach the first replayed periods")
    start = max(start, 0)
    state, played = _first_state(shops, start), []
    for period, demand in enumerate(shops.stacked("sales", start, frame.today).T, start):
        order, expected = (decide if shops.has_forecast(period) else moving_average.decide)(
            shops, period, state
        )
        stock = state[:, : flow.ages].sum(axis=1)
        state, amounts = flow.play(state, order, demand)
        cost = costs.of_orders(order) + costs.of_stock(amounts)
        if period >= frame.first_counted:
            shown = {"forecast": expected, "stock": stock, "order": order, "demand": demand, "cost": cost}
            played.append(shown | amounts._asdict())
    by_period = {name: np.column_stack([one[name] for one in played]) for name in played[0]}
    total = {name: values.sum(axis=1) for name, values in by_period.items()}
    outcome.columns |= {
        "cost": total["cost"] / len(played),
        "cost_error": standard_error(by_period["cost"], frame.cycle),
        "fill_rate": 1 - ratio(total["late"], total["demand"]),
        "waste_share": ratio(total["wasted"], total["order"]),
        "mean_stock": total["kept"] / len(played),
    }
    dates = frame.label(np.arange(frame.first_counted, frame.today)).astype(object)
    columns = {name: by_period[name] for name in (*shown, "sold", "wasted")}
    outcome.table("periods", np.arange(len(shops))[:, None], date=dates, **columns)
    sold_out = shops.stacked("sold_out", frame.first_counted, frame.today).any(axis=1)
    outcome.note(sold_out, "replayed periods that sold out count as their sales")
