"""The one way through a sales file: a table, then tidy rows, then series."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from invlab.core.words import listing
from invlab.errors import InputError
from invlab.reading.files import tell, tell_corrected
from invlab.reading.formats import read_sheets
from invlab.reading.labels import holds_periods, unit_named
from invlab.reading.sheet import column_letter
from invlab.reading.table import Table, open_table
from invlab.reading.times import holds_dates
from invlab.sales.long import tidy_long
from invlab.sales.options import Options
from invlab.sales.periods import WEEKDAYS
from invlab.sales.rows import comparable
from invlab.sales.series import Series, series_of
from invlab.sales.timeline import Timeline, timeline_of
from invlab.sales.wide import tidy_wide

SalesSource = str | os.PathLike[str] | pd.DataFrame | pd.Series


def read_series(source: SalesSource, options: Options) -> list[Series]:
    """The series of a file or a DataFrame."""
    return read_with_timeline(source, options)[0]


def read_with_timeline(source: SalesSource, options: Options) -> tuple[list[Series], Timeline]:
    """The same, with the periods that the series share."""
    if isinstance(source, pd.Series):
        name = options.quantity or str(source.name or "sales")
        options = replace(options, quantity=name, **keys_of_index(source, vars(options)))
        source = source.to_frame(name)
    table = read_table(source, options)
    if options.layout == "wide":
        read_sheets.cache_clear()  # a wide file may be very large, and is seldom read twice
        tidy = tidy_wide(table, options)
    else:
        if options.layout == "columns":
            options = _with_dates_found(table, options)
        tidy = tidy_long(table, options)
    timeline = timeline_of(table.where, tidy.dates, options)
    if not (found := list(series_of(tidy, timeline, options))):
        raise InputError(
            f"{table.where}: no row passes every {options.name('where')} at once. Leave one out."
        )
    _note_similar_names(table.where, found)
    if options.season and (weekday := timeline.next_weekday):
        tell_corrected(
            f"{table.where}: the orders start on {WEEKDAYS[weekday]}, the day after the file's last, unless "
            "first_period says otherwise."
        )
    return found, timeline


def read_table(source: SalesSource, options: Options) -> Table:
    """A file or a DataFrame as a table, with its empty cells filled as the keys say."""
    if isinstance(source, pd.DataFrame):
        from invlab.reading.parquet import read_frame  # which loads Parquet's library

        table = Table(read_frame(source), ())
        table.check_shape()
    elif isinstance(source, str | os.PathLike):
        table = _open(Path(source).expanduser(), options)
    else:
        raise InputError(f"The sales must be a file's path or a DataFrame, not {type(source).__name__}.")
    used = [index for index in range(len(table.names)) if table.is_used(index)]
    only_sales = len(used) == 1 or (options.layout == "columns" and all(map(table.is_numeric, used)))
    if options.blank == "zero" and only_sales and not (options.has_dates or options.by[1:]):
        table.keep_empty_rows()  # each is a period in which nothing was sold
    for name in options.fill_down:
        table.fill_down(table.find(name))
    return table


def _open(path: Path, options: Options) -> Table:
    wanted, is_wide = options.columns, options.layout == "wide"
    table = open_table(path, wanted, options.sheet, options.encoding, is_wide)
    if options.layout == "columns" and not any(table.names) and not table.cell(0, 0):
        # Above dates with no name, the header may hold nothing but the numbers of products.
        return open_table(path, wanted, options.sheet, options.encoding, wide=True)
    return table


def keys_of_index(source: SalesSource, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that a pandas Series implies: its index has the dates, if it holds any."""
    if not isinstance(source, pd.Series) or keys.get("date") or keys.get("time"):
        return {}
    is_dated = isinstance(source.index, pd.DatetimeIndex | pd.PeriodIndex)
    return {"date": (str(source.index.name or "index"),)} if is_dated else {}


def _with_dates_found(table: Table, options: Options) -> Options:
    """With a series in each column, the dates need no naming: they are one column, or a year and its part."""
    dated = [index for index in range(len(table.names)) if holds_periods(table, index)]
    # Whole dates come first, as their year and month may well have columns of their own.
    dated = [index for index in dated if holds_dates(table, index)] or dated
    dated.sort(key=lambda index: unit_named(table.names[index]) != "year")
    is_year_and_part = len(dated) == 2 and unit_named(table.names[dated[0]]) == "year"
    if options.has_dates or not (len(dated) == 1 or is_year_and_part):
        return options
    tell(f"{table.where}: the dates come from {listing([table.title(index) for index in dated])}.")
    return replace(options, date=tuple(table.names[index] or column_letter(index) for index in dated))


def _note_similar_names(where: str, found: list[Series]) -> None:
    """`Bread` and `BREAD.` stay two series, but they may be one product whose sales are now split."""
    alike = defaultdict(list)
    for series in found:
        alike[tuple(comparable(text.rstrip(".,;")) for text in series.key)].append(series)
    notes = []
    for group in (group for group in alike.values() if len(group) > 1):
        names = listing([repr(series.name) for series in group[:5]])
        notes.append(f"{names} count as different series; if they are one, spell them alike")
        for series in group:
            series.notes.append(notes[-1])
    if notes:
        more = f" The notes name {len(notes) - 1:,} more such cases." if notes[1:] else ""
        tell(f"{where}: {notes[0]}.{more}")
