"""What a scenario knows of its series: its sales, and the forecasts of today and of the replay."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from invlab.core.batch import Source
from invlab.core.words import count
from invlab.forecasting.examples import first_fraction
from invlab.forecasting.history import WEEK, History
from invlab.forecasting.rolling import Forecasts, Progress, Refit, forecast
from invlab.forecasting.seen import blocks, has_stopped, idle_periods, seen_sales

HOLDOUT_SHARE = 5  # by default one period in so many is replayed
LEAST_PAST = 2  # periods before the first that is counted
NEW_PERIODS = 4  # a product that has sold for no more weeks, or longer periods, is noted as new
UNUSUAL_CHANCE = 1e-3  # a run with no sales that is less likely than this gets a note
LATELY, OFTEN = 8, 0.25  # a note tells where more than this share of so many weeks, or periods, sold out
NAME_DIGITS = 16  # of the hash that stands for a series' sales in the results


@dataclass(frozen=True)
class Frame:
    """The periods, which all series of a file share. They count from 0, and `today` follows the sales."""

    today: int
    first_counted: int  # of the replay
    dates: np.ndarray
    days_long: float
    cycle: int
    horizon: int
    calendar_end: int | None

    def label(self, periods: Any) -> Any:
        """Periods as text: dates such as 2025-03-31, or numbers."""
        return self.dates[periods].astype(str)

    def is_order_day(self, order_days: tuple[float, ...] | None) -> np.ndarray:
        """For each period. The list starts with the file, or on the Monday before if it is made of weeks."""
        pattern, first = np.array(order_days or (1,)) > 0, 0
        if self.dates.dtype.kind == "M" and self.cycle == WEEK and len(pattern) % WEEK == 0:
            first = self.dates[0].item().weekday()
        return pattern[(first + np.arange(len(self.dates))) % len(pattern)]


@dataclass(frozen=True)
class Outlook:
    """One series. The arrays have a value for each period of the file."""

    frame: Frame
    sales: np.ndarray  # NaN where nothing is on record
    seen: np.ndarray  # true where the sales show the demand
    sold_out: np.ndarray
    closed: np.ndarray  # it runs as far as the calendar does
    first_fraction: int  # the first period whose sales are no whole number
    forecasts: tuple[Forecasts, ...]  # of this series alone
    note: str


def first_counted(history: History) -> int:
    """Where the replay's costs begin. By default it takes a fifth of the periods, and at most half a year."""
    holdout = history.holdout
    if holdout is None:
        holdout = max(min(history.periods // HOLDOUT_SHARE, history.year // 2), 1)
    return min(max(history.periods - holdout, LEAST_PAST), history.periods)


def _stages(history: History, reach: int | None, starts_early: bool) -> list[Refit]:
    """The trees are fitted where the counted periods begin, half way through them, and today.

    A replay forecasts half as far as today does, since it has so many more origins. The few orders that
    fill its shelves before costs are counted come from smoothing alone.
    """
    first, today = first_counted(history), history.periods
    half = (history.horizon + 1) // 2
    start = max(first - half, 0) if starts_early else first
    middle = (first + today + 1) // 2 if today - first > history.year // 4 else today
    ahead = min(half, reach or half)
    stages = [
        Refit(range(start, first), ahead, with_trees=False),
        Refit(range(first, middle), ahead),
        Refit(range(middle, today), ahead),
        Refit(range(today, today + 1), min(history.horizon, reach or history.horizon)),
    ]
    return [stage for stage in stages if stage.origins]


def outlooks(
    history: History, progress: Progress | None = None, reach: int | None = None, starts_early: bool = True
) -> list[dict[str, Any]]:
    """The parameter `sales` of each series.

    A caller who knows the scenarios may save time: `reach` is the most periods ahead that any order looks,
    and `starts_early` whether any replay needs a warm-up. Neither changes a forecast that is used.
    """
    first = first_counted(history)
    frame = Frame(
        history.periods,
        first,
        history.dates,
        history.days_long,
        history.cycle,
        history.horizon,
        history.calendar_end,
    )
    stages, whole_file = forecast(history, _stages(history, reach, starts_early), progress), history.digest()
    closed = np.broadcast_to(history.closed, (len(history.keys), history.closed.shape[1]))
    found = []
    for series in blocks(history, np.arange(len(history.keys))):
        sold, seen = seen_sales(history, series)
        notes = list(_notes(sold, seen, history.sold_out[series], history.cycle))
        fractions = first_fraction(history.sales[series])
        for row, number in enumerate(series.tolist()):
            sales, sold_out = history.sales[number], history.sold_out[number]
            own = tuple(stage._replace(mean=stage.mean[number], sd=stage.sd[number]) for stage in stages)
            outlook = Outlook(
                frame, sales, seen[row] > 0, sold_out, closed[number], int(fractions[row]), own, notes[row]
            )
            digest = hashlib.sha256(repr((whole_file, first, history.keys[number])).encode()).hexdigest()
            found.append({"sales": Source(digest[:NAME_DIGITS], digest, outlook)})
    return found


def _notes(sales: np.ndarray, seen: np.ndarray, sold_out: np.ndarray, cycle: int) -> Iterator[str]:
    """What a buyer should know before trusting each series' order. `sales` are those that are seen."""
    idle, chance = (by_origin[:, -1] for by_origin in idle_periods(sales, seen))
    stopped, ages = has_stopped(idle, chance, cycle), seen.shape[1] - seen.argmax(axis=1)
    for row, own in enumerate(seen > 0):
        pause = f"it has not sold for {count(int(idle[row]), 'period')}"
        if not own.any():
            yield "the product has never sold, so no demand is expected"
        elif sold_out[row, own].all():
            yield "the product has always sold out, so its demand may be well above the forecast"
        elif stopped[row]:
            yield f"the product has stopped selling, so no demand is expected: {pause}"
        elif chance[row] < UNUSUAL_CHANCE and idle[row] > 1:
            yield f"the product may have stopped selling: {pause}"
        elif (share := sold_out[row, -LATELY * cycle :].mean()) > OFTEN:
            yield f"{share:.0%} of the latest periods sold out, so demand may be above the forecast"
        elif ages[row] <= NEW_PERIODS * cycle:
            yield f"the product is new here: its forecast rests on {count(int(own.sum()), 'period')}"
        else:
            yield ""
