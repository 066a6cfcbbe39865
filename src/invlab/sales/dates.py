"""The distinct dates of a table, and the period that one date stands for."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence

import numpy as np

from invlab.errors import InputError
from invlab.reading.files import tell, tell_corrected
from invlab.reading.labels import holds_periods, unit_named
from invlab.reading.table import Table
from invlab.reading.times import PLACEHOLDER, Times
from invlab.sales.options import Options
from invlab.sales.periods import Frequency, spaced_period, weekday_of
from invlab.sales.rows import Group, coded, date_conditions, is_weekday, series_numbers
from invlab.sales.tidy import Dates

_SAMPLE_ROWS = 200_000  # which show that a long log is daily, with no need to sort it all
_SHORTEST_WEEK = 5  # days between the dates of a weekly series, if a holiday has moved one
_LAST_IN_YEAR = {"week": 52, "month": 12, "quarter": 4}


def period_of(values: np.ndarray, times: Times) -> Frequency:
    """The period of a file with these distinct, rising dates: as they are labelled, or else spaced."""
    if not times.unit:
        return spaced_period(values[:-1], values[1:]) or Frequency("day")
    if times.unit == "week" and times.is_dated:
        return Frequency("week", origin=int(weekday_of(values[0])))
    return Frequency(times.unit, times.is_dated)


def dates_of_log(
    table: Table, times: Times, known: np.ndarray, groups: list[Group], apart: Sequence[str], options: Options
) -> tuple[Dates, np.ndarray]:
    """A log's dates, and each row's place among them.

    Only the dates of `known` rows count. The columns `apart` tell all the file's series apart, chosen or not.
    """
    # Rows with no date have negative days, which land in the spare entries at the end.
    last = int(times.days.max())
    occurs = np.zeros(last + 1 - PLACEHOLDER, dtype=bool)
    occurs[times.days] = True
    values = np.flatnonzero(occurs[: last + 1])
    codes = (np.cumsum(occurs) - 1).astype(np.min_scalar_type(-len(values)))[times.days]
    period = period_of(values, times)
    if not times.unit and options.time and (times.hours > 0).any():
        period = Frequency("day")
    elif period.is_day and apart:
        period = _period_of_each_series(table, times.days, apart) or period
    if not times.is_dated:
        name = options.date[-1] if options.date else str(options.time)
        if times.unit == "period" and not unit_named(name):
            _check_consecutive(table, name, values)
        _check_years(table, name, times, groups, options)
    left_out = None
    if not known.all():
        left_out = ~np.isin(values, times.days[known])
        if any(isinstance(condition, tuple) for condition in options.where.values()):
            tell_corrected(
                f"{table.where}: the dates that {options.name('where')} leaves out do not count as 0."
            )
    names = _weekday_names(table, times.days, options) if period.is_dated else {}
    return Dates(values, period, bool(times.unit), date_conditions(table, options), left_out, names), codes


def _period_of_each_series(table: Table, days: np.ndarray, apart: Sequence[str]) -> Frequency | None:
    """One shop may date its weeks by Sunday and another by Monday, so that the whole file looks daily."""
    columns = [coded(table, table.find(name))[0] for name in apart]
    width = dt.date.max.toordinal() + 1
    for rows in (slice(_SAMPLE_ROWS), slice(None)):
        series = series_numbers([codes[rows] for codes in columns], len(days[rows]))
        series, dates = np.divmod(
            np.sort((series.astype(np.int64) * width + days[rows])[days[rows] > 0]), width
        )
        follows = (series[1:] == series[:-1]) & (dates[1:] != dates[:-1])
        earlier, later = dates[:-1][follows], dates[1:][follows]
        if len(earlier) and np.median(later - earlier) < _SHORTEST_WEEK:
            return None
    return spaced_period(earlier, later) if len(earlier) > 1 else None


def _check_consecutive(table: Table, name: str, numbers: np.ndarray) -> None:
    """Any column of whole numbers could be taken for periods, but few of them are."""
    place = f"{table.where}, {table.title(table.find(name))}"
    if 2 * len(numbers) <= np.ptp(numbers):
        raise InputError(
            f"{place}: there are no dates here, and the numbers are too far apart to count periods. Name "
            "another column, or call this one `period`."
        )
    tell(f"{place}: the numbers from {numbers[0]} to {numbers[-1]} are read as periods.")


def _check_years(table: Table, name: str, times: Times, groups: list[Group], options: Options) -> None:
    """Weeks or months that are numbered within their year would be added up across the years."""
    last = _LAST_IN_YEAR.get(times.unit, _LAST_IN_YEAR["week"])
    if len(options.date) > 1 or times.unit in ("day", "year") or times.days.max() > last + 1:
        return
    place, rows = (
        f"{table.where}, {table.title(table.find(name))}",
        np.concatenate([own for _, own in groups]),
    )

    def with_year(year: str) -> str:
        return options.name("date", f"{year},{name}" if options.as_flags else f"[{year}, {name}]")

    for index, year in enumerate(table.names):
        is_year = unit_named(year) == "year" and holds_periods(table, index) and year not in options.by
        if is_year and np.ptp(coded(table, index)[0][rows]):
            raise InputError(
                f"{place}: the numbers start again in each year. Name both with {with_year(year)}."
            )
    in_file = np.array(list(dict.fromkeys(times.days[np.sort(rows)].tolist())))
    falls = np.flatnonzero(np.diff(in_file) < 0)
    if len(falls) == 1 and len(in_file) > 2 and in_file[falls[0]] >= last and in_file[falls[0] + 1] == 1:
        raise InputError(
            f"{place}: the numbers start again at 1, as in a new year. Give the years too, with "
            f"{with_year('YEAR')}, or sort the rows if they are all of one year."
        )
    steps = np.concatenate([np.diff(times.days[own]) for _, own in groups])
    if 0 < 2 * (steps < 0).sum() < (steps > 0).sum():
        tell(
            f"{place}: the numbers start again within a series, and rows with the same number are added up. "
            f"If they are of different years, name those too, with {with_year('YEAR')}."
        )


def _weekday_names(table: Table, days: np.ndarray, options: Options) -> dict[int, str]:
    """What the file's own column calls each weekday, if it has one."""
    named = [index for name in options.columns if is_weekday(name) for index in table.named(name)]
    if not named:
        return {}
    (codes, texts), dated = coded(table, named[0]), days > 0
    pairs = np.unique(weekday_of(days[dated]) * len(texts) + codes[dated]).tolist()
    names = {pair // len(texts): texts[pair % len(texts)] for pair in pairs}
    if len(names) < len(pairs):
        raise InputError(
            f"{table.where}, {table.title(named[0])}: the weekdays do not follow the dates. Mend or rename "
            "the column."
        )
    return names
