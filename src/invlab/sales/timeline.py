"""The periods that the series of a file share: which of them count, and which are fitted or held out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from invlab.errors import InputError
from invlab.reading.files import tell
from invlab.reading.labels import read_periods, read_span
from invlab.reading.table import Table
from invlab.sales.gaps import LEAST_PERIODS, partial_periods, tell_of_gaps, tell_of_spacing
from invlab.sales.options import Options
from invlab.sales.periods import DAYS_IN, MEAN_DAYS, MONTHS_IN, WEEKDAYS, Frequency, as_datetime, weekday_of
from invlab.sales.rows import dates_meeting, is_weekday, texts_passing
from invlab.sales.tidy import Dates

NOWHERE = -1  # the place of a date that counts in no period
_THURSDAY = 3  # days after Monday. A numbered week belongs to the month and the year of its Thursday


@dataclass(frozen=True)
class Timeline:
    """A `place` counts the periods from 0."""

    period: Frequency
    numbers: np.ndarray  # of the periods that count, rising
    first_fitted: int  # the place at which `window` starts
    first_held_out: int
    places: np.ndarray  # for each of the file's dates, or NOWHERE
    chosen: np.ndarray  # for each of the file's dates, whether `where` keeps it

    @property
    def size(self) -> int:
        return len(self.numbers)

    @property
    def unit(self) -> str:
        return self.period.unit

    @property
    def is_dated(self) -> bool:
        return self.period.is_dated

    @property
    def days_long(self) -> float:
        return self.period.days_long

    @cached_property
    def next_weekday(self) -> int | None:
        """That of the day after the last, from 0 for Monday, if the periods are days."""
        return int(weekday_of(self.period.start(self.numbers[-1] + 1))) if self.period.is_day else None

    def dates(self, places: np.ndarray) -> np.ndarray:
        """The first day of each period, or its number if it has no date. A place may lie past either end."""
        inside = np.clip(places, 0, self.size - 1)
        numbers = self.numbers[inside].astype(np.int64) + (places - inside)
        return as_datetime(self.period.start(numbers)) if self.is_dated else numbers

    def places_in(self, table: Table, options: Options) -> np.ndarray:
        """For each row of another table with the same date columns, its period, counted from the first."""
        indices = [table.find(name) for name in options.date or [options.time or "date"]]
        times = read_periods(table, indices, options.date_order, self.unit)
        if (undated := times.days < 0).any():
            raise InputError(f"{table.place(int(undated.argmax()), indices[0])}: there is no date. Give one.")
        if times.is_dated != self.is_dated:
            raise InputError(
                f"{table.where}, {table.title(indices[0])}: of this table and the sales, one has dates and "
                "the other numbers its periods. Write them alike."
            )
        dates = times.days
        if times.unit == "week" and times.is_dated:
            dates = dates + _THURSDAY
        return self.period.number(dates) - self.numbers[0]


def timeline_of(where: str, dates: Dates, options: Options) -> Timeline:
    """Cut a file's dates into the periods that the user asked for, or else into the file's own."""
    source, period = _periods(where, dates, options)
    lead = _THURSDAY if dates.is_labelled and source.is_dated and source.unit == "week" else 0

    def containing(own_numbers: np.ndarray) -> np.ndarray:
        return own_numbers if period == source else period.number(source.start(own_numbers) + lead)

    chosen, spanned = _choose_dates(where, dates, source, options)
    own = source.number(dates.values)
    logged, possible = _distinct(containing(own[chosen])), _distinct(containing(spanned))
    if period != source:
        partial = partial_periods(where, _distinct(own[chosen]), spanned, source, period, containing)
        logged, possible = np.setdiff1d(logged, partial), np.setdiff1d(possible, partial)
    tell_of_spacing(where, dates, period, len(logged) < chosen.sum(), options)
    tell_of_gaps(where, logged, len(possible), period, options)
    numbers = (possible if options.missing_days == "zero" else logged).astype(np.int32)
    counted = chosen & np.isin(containing(own), numbers)
    places = np.where(counted, np.searchsorted(numbers, containing(own)), NOWHERE).astype(np.int32)
    first_held_out = _first_held_out(where, period, numbers, dates.values[counted], places[counted], options)
    first_fitted = max(first_held_out - options.window, 0) if options.window else 0
    return Timeline(period, numbers, first_fitted, first_held_out, places, chosen)


def _distinct(rising: np.ndarray) -> np.ndarray:
    """As `np.unique`, which is slow on millions of numbers even if they are sorted."""
    return rising[np.append(True, rising[1:] != rising[:-1])]


def _choose_dates(
    where: str, dates: Dates, source: Frequency, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """Which of the file's dates `where` keeps, and the periods that it keeps, in the file or not."""

    def passing(values: np.ndarray) -> np.ndarray:
        met = [dates_meeting(where, values, source, condition, options) for condition in dates.conditions]
        return np.logical_and.reduce([np.ones(len(values), dtype=bool), *met])

    chosen, own = passing(dates.values), source.number(dates.values)
    if dates.left_out is not None:
        chosen &= ~dates.left_out
    if not chosen.any():
        raise InputError(
            f"{where}: no date passes {options.name('where')}. The file runs from {source.label(own[0])} to "
            f"{source.label(own[-1])}."
        )
    every = np.arange(own[chosen][0], own[chosen][-1] + 1)
    # A period that the file lacks is left out if the dates on both sides of it are.
    after = np.searchsorted(own, every)
    lacking = (own[after] != every) & (chosen[after] | chosen[after - 1]) & passing(source.start(every))
    return chosen, every[np.isin(every, own[chosen]) | lacking]


def _periods(where: str, dates: Dates, options: Options) -> tuple[Frequency, Frequency]:
    """The period of one date in the file, and that of the series."""
    source, unit = dates.period, options.period
    if unit is None and source.unit == "week" and not dates.is_labelled and _asks_for_weekdays(options):
        tell(
            f"{where}: the dates are whole weeks apart, but count as single days, since weekdays are asked "
            "for."
        )
        unit = "day"
    if unit is None or (unit == source.unit and source.multiple == 1):
        return source, source
    if source.unit == "period":
        return replace(source, unit=unit), replace(source, unit=unit)
    is_finer = MEAN_DAYS[unit] < source.days_long
    if is_finer and dates.is_labelled:
        raise InputError(
            f"{where}: the file's periods are {source.unit}s, which cannot be split into {unit}s. Remove "
            f"{options.name('period')}."
        )
    if is_finer:  # the user knows better than the spacing
        return Frequency(unit), Frequency(unit)
    if source.is_dated:
        if source.unit == "week" and unit != "week":
            tell(
                f"{where}: each week counts whole in one {unit}, so some {unit}s have a week more than "
                "others."
            )
        return source, Frequency(unit)
    for lengths in (DAYS_IN, MONTHS_IN):
        if unit in lengths and source.unit in lengths:
            return source, Frequency(unit, is_dated=False, multiple=lengths[unit] // lengths[source.unit])
    raise InputError(
        f"{where}: {source.unit}s without dates cannot be added up into {unit}s. Give their dates, or remove "
        f"{options.name('period')}."
    )


def _first_held_out(
    where: str,
    period: Frequency,
    numbers: np.ndarray,
    dates: np.ndarray,
    places: np.ndarray,
    options: Options,
) -> int:
    holdout, key, size = options.holdout or 0, options.name("holdout"), len(numbers)
    if isinstance(holdout, str):
        if not period.is_dated:
            raise InputError(
                f"{where}: {key} is a date, but the periods have none. Give a number of periods."
            )
        if (span := read_span(holdout, options.date_order, period.unit)) is None:
            raise InputError(f"{where}: {key} is {holdout!r}, which is no date. Write it as 2024-12-31.")
        # No sale from that date on is fitted, even if it is in the middle of a period.
        first = places[dates >= span[0]].min(initial=np.searchsorted(period.start(numbers), span[0]))
        if not (holdout := size - int(first)):
            raise InputError(
                f"{where}: {key} starts after the last date, {period.label(numbers[-1])}. Move it earlier."
            )
    if holdout and holdout > size - LEAST_PERIODS:
        raise InputError(
            f"{where}: {key} takes {period.counted(holdout)}, but the history has only {size:,}. Hold out "
            "fewer, so that two or more are left to fit."
        )
    return size - holdout


def _asks_for_weekdays(options: Options) -> bool:
    return bool(options.season) or any(map(is_weekday, [*options.by, *options.where]))


def weekday_parts(
    where: str, timeline: Timeline, dates: Dates, options: Options
) -> list[tuple[str, np.ndarray]]:
    """The periods of each weekday that `by` asks for, or else of all that `where` leaves, with no name."""
    if not _asks_for_weekdays(options):
        return [("", np.ones(timeline.size, dtype=bool))]
    if not timeline.period.is_day:
        remedy = f"Add {options.name('date', 'NAME')}"
        if timeline.is_dated:
            remedy = f"Here they are {timeline.unit}s, so leave the weekday or the season out"
        elif options.layout == "wide":
            remedy = "Head the columns with dates"
        raise InputError(f"{where}: a weekday needs periods that are days with dates. {remedy}.")
    labels = [dates.weekday_names.get(number, name) for number, name in enumerate(WEEKDAYS)]
    weekdays = weekday_of(timeline.period.start(timeline.numbers))
    wanted = np.isin(range(len(WEEKDAYS)), weekdays)
    for name, condition in options.where.items():
        if is_weekday(name):
            wanted &= texts_passing(f"{where}, the weekday", labels, condition)
    if any(map(is_weekday, options.by)):
        return [(labels[day], weekdays == day) for day in np.flatnonzero(wanted)]
    return [("", wanted[weekdays])]
