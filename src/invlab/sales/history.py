"""A sales file and its calendar as the history that a forecast learns from."""

from __future__ import annotations

import numpy as np

from invlab.errors import InputError
from invlab.forecasting.history import WEEK, History
from invlab.forecasting.paths import MOST_PERIODS
from invlab.sales.calendar import Calendar, read_calendar
from invlab.sales.options import EMPIRICAL, Options
from invlab.sales.panel import Panel, read_panel
from invlab.sales.read import SalesSource
from invlab.sales.timeline import LEAST_PERIODS

CLOSED_WEEKS = 4  # a weekday that the file lacks in each of its last so many weeks stays closed


def read_history_of(
    source: SalesSource, options: Options, calendar: SalesSource | None = None
) -> tuple[History, list[str], list[str]]:
    """The history, and for each series its notes and the reason why it cannot be used, or ""."""
    for key in ("law", "season"):
        if getattr(options, key) not in (None, EMPIRICAL):
            raise InputError(f"A forecast finds the law and the seasons itself. Remove {options.name(key)}.")
    panel = read_panel(source, options)
    sales, timeline, periods = panel.sales, panel.timeline, panel.sales.shape[1]
    faults = [fault.rstrip(".") or _too_short(own) for fault, own in zip(panel.faults, sales, strict=True)]
    if options.span == "own":
        _sell_nothing_after_the_last_row(panel)

    reach = periods + MOST_PERIODS
    closed, known, end = _usually_closed(panel, reach)[None], {}, None
    if calendar is not None:
        read = read_calendar(calendar, panel, options, reach)
        closed, known, end = _closed_by_either(closed, read), read.known, read.end
    history = History(
        panel.keys,
        sales,
        np.broadcast_to(False, sales.shape) if panel.sold_out is None else panel.sold_out,
        closed,
        timeline.dates(np.arange(reach)),
        timeline.days_long,
        known,
        end,
        periods - panel.first_held_out or None,
    )
    return history, ["; ".join(notes) for notes in panel.notes], faults


def _too_short(sales: np.ndarray) -> str:
    if np.count_nonzero(~np.isnan(sales)) >= LEAST_PERIODS:
        return ""
    return "the series has fewer than two periods, so nothing can be forecast"


def _sell_nothing_after_the_last_row(panel: Panel) -> None:
    """A product whose rows have stopped must not be ordered as if it were still selling."""
    for sales in panel.sales:
        if len(recorded := np.flatnonzero(~np.isnan(sales))):
            sales[recorded[-1] + 1 :] = np.where(panel.missing[recorded[-1] + 1 :], np.nan, 0)


def _usually_closed(panel: Panel, reach: int) -> np.ndarray:
    """The periods that the whole file lacks, and after its end the weekdays that it has lacked of late."""
    weeks = min(len(panel.missing) // WEEK, CLOSED_WEEKS)
    coming = np.zeros(WEEK, dtype=bool)
    if panel.timeline.days_long == 1 and weeks >= 2:
        coming[:] = panel.missing[-weeks * WEEK :].reshape(weeks, WEEK).all(axis=0)
    return np.concatenate([panel.missing, np.resize(coming, reach - len(panel.missing))])


def _closed_by_either(usually: np.ndarray, calendar: Calendar) -> np.ndarray:
    return usually | np.pad(calendar.closed, ((0, 0), (0, usually.shape[1] - calendar.closed.shape[1])))
