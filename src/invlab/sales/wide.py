"""A wide sales table: one series a row, and one period a column."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.files import tell, tell_corrected
from invlab.reading.labels import read_periods
from invlab.reading.names import first_few, is_identifier
from invlab.reading.sheet import Sheet
from invlab.reading.table import Table
from invlab.reading.times import Times, holds_dates
from invlab.reading.totals import refuse_labelled_totals
from invlab.sales import advice
from invlab.sales.dates import period_of
from invlab.sales.headings import Heading, full_names, headings_of, period_columns
from invlab.sales.options import Options
from invlab.sales.quantities import SUMMARY_NAME
from invlab.sales.rows import Group, choose_rows, date_conditions, group_rows, is_weekday, row_conditions
from invlab.sales.tidy import Dates, Tidy, TidyRows

_NAMES_SHOWN = 10


def tidy_wide(table: Table, options: Options) -> Tidy:
    """The rows of a table in which each cell of a period's column is one series' quantity."""
    goods = [name for name in options.by if not is_weekday(name)]
    named = {table.find(name) for name in [*goods, *row_conditions(table, options), *options.fill_down]}
    numeric = [
        index
        for index in range(len(table.names))
        if index not in named
        and table.is_used(index)
        and (table.is_numeric(index) or not table.filled(index).any())
    ]
    if not numeric:
        raise InputError(
            f"{table.header_place}: no column holds numbers. A wide file has one for each period."
        )
    indices, dates, places = _periods(table, numeric, options)
    chosen = choose_rows(table, row_conditions(table, options), options)
    refuse_labelled_totals(table, chosen, sorted(set(range(len(table.names))) - set(numeric)))
    notes = advice.on_filling_down(table, options, chosen)
    groups = group_rows(table, goods, chosen)
    for key, rows in groups:
        if len(rows) > 1:
            raise InputError(
                f"{table.place(int(rows[1]))}: this row and row {table.rows[rows[0]] + 1} are both the "
                f"series {', '.join(key) or 'with no name'}. Name the columns that tell them apart with "
                f"{options.name('by')}."
            )
    dates = replace(dates, conditions=date_conditions(table, options))
    return Tidy(table, dates, _series(table, groups, indices, places, chosen, notes, options), is_grid=True)


def _periods(table: Table, numeric: list[int], options: Options) -> tuple[list[int], Dates, np.ndarray]:
    """The columns that are periods, their dates, and each column's place among those."""
    names = full_names(table, numeric)
    headings = dict(zip(numeric, headings_of([names[index] for index in numeric]), strict=True))
    indices = _without_coming(table, period_columns(table, headings, options), options)
    times = _read_labels(table, [headings[index] for index in indices], options) if indices else None
    if times is not None and (stranger := _in_a_gap(headings, indices, times)) is not None:
        if times.is_dated:
            raise InputError(
                f"{table.header_place}: the {table.title(stranger)} stands where a period is missing. Head "
                "it like the others, or delete it."
            )
        indices, times = [], None  # such as months in a language of which we know only a few by chance
    if not indices:
        indices = _all_columns(table, numeric, options)
    _tell_of_columns(table, names, numeric, indices)
    if times is None:
        return indices, Dates.numbered(len(indices)), np.arange(len(indices))
    values, places = np.unique(times.days, return_inverse=True)
    return indices, Dates(values, period_of(values, times), bool(times.unit)), places


def _without_coming(table: Table, indices: list[int], options: Options) -> list[int]:
    """A sheet for the whole year has empty columns for the periods that are still to come."""
    size = len(indices)
    while size > 1 and not table.filled(indices[size - 1]).any():
        size -= 1
    if size == len(indices):
        return indices
    empty = f"{table.where}: the periods from {table.title(indices[size])} on are empty for all, and"
    if options.blank == "zero":
        tell(f"{empty} count as 0. Delete them if they are still to come.")
        return indices
    say = tell_corrected if options.holdout else tell
    say(f"{empty} are left out.")
    return indices[:size]


def _read_labels(table: Table, headings: list[Heading], options: Options) -> Times | None:
    """The periods that head the columns. None if only the order of the columns tells them apart."""
    labels = pa.array([heading.label for heading in headings])
    heads = Table(Sheet(f"{table.where}, in its header", [labels], names=[""]), ())
    are_dates = holds_dates(heads, 0) and not headings[0].measure
    try:
        times = read_periods(heads, [0], options.date_order, options.period or "")
    except InputError:
        if are_dates:
            raise
        return None
    days = times.days.astype(np.int64)
    if (days < 0).any():
        return None
    if headings[0].kind == "month" and not times.is_dated:  # Nov, Dec, Jan
        return replace(times, days=days[0] + np.cumsum(np.append(0, (np.diff(days) - 1) % 12 + 1)))
    if times.is_dated and len(labels.unique()) < len(labels):
        twice = next(heading for at, heading in enumerate(headings) if heading in headings[:at])
        raise InputError(
            f"{table.header_place}: several columns are headed {brief(twice.label)}. Keep only the one with "
            "the units sold for each period."
        )
    if re.fullmatch(r"\D-\d", headings[0].label):  # M-3 may be three months ago
        return None
    steps = np.diff(days)
    if len(np.unique(days)) < len(days) or not (times.is_dated or (steps > 0).all() or (steps < 0).all()):
        return None
    if not are_dates and (steps < 0).any():
        if not (
            options.needs_order or options.period or options.missing_days == "zero" or "date" in options.where
        ):
            return None  # the order makes no difference, and that of the file is part of a scenario's id
        tell_corrected(
            f"{table.where}: the newest columns are not the last, so they are put in order of time."
        )
    return times


def _in_a_gap(headings: dict[int, Heading], indices: list[int], times: Times) -> int | None:
    """A column that names no period, but stands between two periods that do not follow each other."""
    numbers = period_of(np.unique(times.days), times).number(times.days)
    how_often = Counter(heading.measure for heading in headings.values())
    for at in np.flatnonzero(np.abs(np.diff(numbers)) > 1).tolist():
        for index in headings.keys() & range(indices[at] + 1, indices[at + 1]):
            kind, _, measure = headings[index]
            has_a_reason = SUMMARY_NAME.search(measure) or (kind and not measure)
            if not has_a_reason and not (times.is_dated and how_often[measure] > 1):
                return index
    return None


def _all_columns(table: Table, numeric: list[int], options: Options) -> list[int]:
    """With no heading to go by, every column of numbers is a period."""
    if options.quantity:
        raise InputError(
            f"{table.header_place}: {options.name('quantity')} has no use in this wide file, whose columns "
            "are periods. Remove it."
        )
    for index in numeric:
        if _is_no_period(table.names[index]):
            raise InputError(
                f"{table.header_place}: the {table.title(index)} holds numbers, but does not look like a "
                f"period. List it under {options.name('by')}, or delete it."
            )
    return numeric


def _is_no_period(name: str) -> bool:
    return is_identifier(name) or bool(SUMMARY_NAME.fullmatch(name)) or name.lower() == "price"


def _tell_of_columns(table: Table, names: list[str], numeric: list[int], indices: list[int]) -> None:
    first, last = (brief(names[at]) if names[at] else table.title(at) for at in (indices[0], indices[-1]))
    tell(f"{table.where}: the {len(indices):,} periods run from {first} to {last}.")
    others = [index for index in sorted(set(numeric) - set(indices)) if table.filled(index).any()]
    if others:
        shown = [brief(names[index]) if names[index] else table.title(index) for index in others]
        was_refused = any(_is_no_period(table.names[index]) for index in others)
        say = tell if was_refused else tell_corrected
        say(f"{table.where}: the other columns of numbers are left out: {first_few(shown, _NAMES_SHOWN)}.")


def _series(
    table: Table,
    groups: list[Group],
    indices: list[int],
    places: np.ndarray,
    chosen: np.ndarray,
    notes: tuple[str, ...],
    options: Options,
) -> Iterator[TidyRows]:
    rows, columns = np.array([own[0] for _, own in groups]), np.array(indices)
    sales: np.ndarray = np.zeros((len(rows), len(indices)), dtype=np.float32)  # until that would lose a digit
    for at, index in enumerate(indices):
        values = table.numbers(index, rows=chosen, lenient=True)[rows]
        with np.errstate(over="ignore"):
            if sales.dtype != float and not np.array_equal(values.astype(np.float32), values, equal_nan=True):
                sales = sales.astype(float)
        sales[:, at] = values
    if options.blank == "zero":
        sales[np.isnan(sales)] = 0
    skipped = advice.on_empty_cells(np.isnan(sales), options)
    for (key, _), row, own, note in zip(groups, rows.tolist(), sales, skipped, strict=True):
        yield TidyRows(key, places, own, row, columns, "the columns of its row", notes + note)
