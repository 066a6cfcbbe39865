"""When the sales of a log were made: their dates, their times of day, and the hours of the period."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from invlab.errors import InputError
from invlab.reading.files import tell
from invlab.reading.labels import read_label, read_periods
from invlab.reading.sheet import is_filled
from invlab.reading.table import Table
from invlab.reading.times import (
    ABSENT,
    HOUR,
    Times,
    holds_clock_times,
    holds_dates,
    read_times,
)
from invlab.sales.options import Options

STRAY = 0.005  # a first or last hour with less than this share of the rows is hardly part of the day


def read_moments(table: Table, options: Options) -> Times:
    """Many tills keep the date and the time in two columns. Naming either as the time finds both."""
    order, dates = options.date_order, None
    if parts := [table.find(name) for name in options.date]:
        if len(parts) > 1 or not holds_clock_times(table, parts[0]):
            dates = read_periods(table, parts, order, options.period or "")
        if dates is None or (dates.days < 0).all():
            raise InputError(
                f"{table.where}, {table.title(parts[0])}: there are no dates here. Name another column."
            )
        if options.time is None:
            return replace(dates, seconds=np.broadcast_to(ABSENT, len(dates.days)))
    index = table.find(options.time or "")
    others = [other for other in range(len(table.names)) if other != index]
    if dates is None and read_label(table.cell(0, index)) and not table.is_numeric(index):  # such as 2025-W01
        return read_periods(table, [index], order)
    times = read_times(table, index, order)
    if dates is None and (times.days < 0).all():
        dated = [other for other in others if holds_dates(table, other)]
        if len(dated) != 1 or not is_filled(table.cells(index)).any():
            raise InputError(
                f"{table.where}, {table.title(index)}: there are no dates here. Name their column with "
                f"{options.name('date')}."
            )
        tell(f"{table.where}: the dates come from {table.title(dated[0])}.")
        dates = read_times(table, dated[0], order)
    if dates is not None:
        return replace(dates, seconds=times.seconds)
    if (times.hours <= 0).all() and len(clocks := [i for i in others if holds_clock_times(table, i)]) == 1:
        tell(f"{table.where}: the hours come from {table.title(clocks[0])}.")
        return Times(times.days, read_times(table, clocks[0]).seconds)
    return times


@dataclass(frozen=True)
class Clock:
    """The times of a log's rows within the period, which all of a shop's items share."""

    start: int
    end: int
    seconds: np.ndarray

    @staticmethod
    def of(where: str, times: Times, sold: np.ndarray, options: Options) -> Clock | None:
        """None if the rows that `sold` something have no times of day."""
        if not options.time:
            return None
        hours, timed = times.hours, times.seconds != ABSENT
        if (hours <= 0).all() or not (sold & timed).any():
            tell(f"{where}: the sales have no times of day, so there is no pattern_shares.")
            return None
        if options.period not in (None, "day"):
            tell(
                f"{where}: the hours of a day say nothing of a {options.period}, so there is no "
                "pattern_shares."
            )
            return None
        if untimed := int((sold & ~timed).sum()):
            tell(f"{where}: sales with no time of day ({untimed:,}) are left out of pattern_shares.")
        start, end = options.hours or (int(hours[timed].min()), int(hours.max()) + 1)
        busy = np.flatnonzero(np.bincount(hours[timed]) >= STRAY * timed.sum())
        if not options.hours and (busy[0], busy[-1] + 1) != (start, end):
            usual = f"{busy[0]} {busy[-1] + 1}" if options.as_flags else f"[{busy[0]}, {busy[-1] + 1}]"
            tell(
                f"{where}: the period runs from {start}:00 to {end}:00, but only stray sales lie at its "
                f"ends. For the usual hours, add {options.name('hours', usual)}."
            )
        return Clock(start, end, times.seconds)

    def has_times(self, rows: np.ndarray) -> bool:
        return bool((self.seconds[rows] != ABSENT).all())

    def shares(self, rows: np.ndarray, quantities: np.ndarray) -> np.ndarray | None:
        """The share of these rows' sales in each hour. A sale outside counts at the nearer end."""
        counted = (self.seconds[rows] != ABSENT) & (quantities > 0)
        hours = np.clip(self.seconds[rows[counted]] // HOUR, self.start, self.end - 1) - self.start
        totals = np.bincount(hours, quantities[counted], self.end - self.start)
        return totals / totals.sum() if counted.any() else None

    def sales(self, rows: np.ndarray, quantities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One period's sales in order: their times as shares of it, and their units.

        A return undoes the latest sales before it, so the units add up to the period's net sales.
        """
        if not len(rows):  # as on most days of most products
            return np.empty(0), np.empty(0)
        order = np.argsort(self.seconds[rows], kind="stable")
        times = (self.seconds[rows[order]] / HOUR - self.start) / (self.end - self.start)
        kept = np.maximum(np.minimum.accumulate(np.cumsum(quantities[order])[::-1])[::-1], 0)
        units = np.diff(kept, prepend=0).round(9)
        return times.clip(0, 1)[units > 0], units[units > 0]
