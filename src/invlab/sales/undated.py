"""A table whose rows are taken for periods may have dates all the same, and they must not say otherwise."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.files import tell, tell_corrected
from invlab.reading.labels import holds_periods, read_label, read_periods
from invlab.reading.names import is_identifier
from invlab.reading.sheet import column_letter, is_filled
from invlab.reading.table import Table
from invlab.reading.times import DAY, date_texts, holds_dates
from invlab.sales.options import Options
from invlab.sales.rows import Group


def refuse_repeated_dates(table: Table, series: np.ndarray) -> None:
    """Raise if rows that are taken for periods share a date. `series` numbers each row's series, or is -1."""
    rows, repeats = np.flatnonzero(series >= 0), []
    for index in range(len(table.names)):
        is_labelled = _holds_weeks_or_quarters(table, index)
        if not (is_labelled or holds_dates(table, index)):
            continue
        cells = table.cells(index).take(rows)
        dates, monthly, hourly = date_texts(cells)
        repeated = _repeated(series[rows], _codes(cells if hourly else dates)) & is_filled(dates)
        if not repeated.any():
            return  # this column tells the periods apart, whatever another says
        # Days may well carry their week or month, so those count only if names tell the rows apart.
        if not (monthly or is_labelled) or _has_splitting_names(table, rows, series[rows], _codes(dates)):
            repeats.append((index, int(rows[repeated.argmax()]), dates[int(repeated.argmax())].as_py()))
    for index, row, date in repeats:
        raise InputError(
            f"{table.place(row, index)}: the date {brief(date)} is repeated, so the rows are not one period "
            "each. Tell products or shops apart with --by, or add up the rows of each date with "
            "--date-column or --time-column. In a study, these are `by`, and `date` or `time`, under the key "
            "`sales`."
        )


def _holds_weeks_or_quarters(table: Table, index: int) -> bool:
    label = read_label(table.cell(0, index))
    return label is not None and label.is_dated and label.unit in ("week", "quarter")


def _codes(cells: pa.Array) -> np.ndarray:
    return cells.dictionary_encode().indices.to_numpy().astype(np.int64)


def _pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.unique(first * (second.max(initial=0) + 1) + second, return_inverse=True)[1]


def _repeated(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Where a pair of codes has come before."""
    repeated = np.ones(len(first), dtype=bool)
    repeated[np.unique(_pairs(first, second), return_index=True)[1]] = False
    return repeated


def _has_splitting_names(table: Table, rows: np.ndarray, series: np.ndarray, months: np.ndarray) -> bool:
    """Whether a column has the same few names, such as products, once or equally often in each month."""
    for index, name in enumerate(table.names):
        amounts = table.is_numeric(index) and not is_identifier(name)
        if amounts or holds_periods(table, index) or re.search("(?i)day|week|tag|日", name):
            continue
        names = _codes(table.cells(index).take(rows))
        often = np.bincount(_pairs(_pairs(series, months), names))
        if 1 < names.max() + 1 < len(names) and not np.ptp(often):
            return True
    return False


def in_order_of_time(table: Table, groups: list[Group], options: Options) -> list[Group]:
    """Each series' rows from the oldest to the newest, if a key needs that order and a column shows it."""
    if not (options.needs_order or options.period):
        return groups
    columns = [index for index in range(len(table.names)) if holds_periods(table, index)]
    if columns and options.period:
        raise InputError(
            f"{table.where}: {options.name('period')} needs the dates. Add "
            f"{options.name('date', table.names[columns[0]] or column_letter(columns[0]))}."
        )
    reordered = []
    for index in columns:
        try:
            times = read_periods(table, [index], options.date_order)
        except InputError:
            tell(
                f"{table.where}: the last rows are taken for the newest. To go by {table.title(index)}, name "
                f"it with {options.name('date')}."
            )
            continue
        moments = times.days.astype(np.int64) * DAY + np.maximum(times.seconds, 0)
        steps = np.concatenate([np.diff(moments[rows[times.days[rows] >= 0]]) for _, rows in groups])
        if (steps > 0).any() and (steps >= 0).all():
            return groups
        if (steps < 0).any() and (steps <= 0).all():
            reordered.append((index, [(key, rows[::-1]) for key, rows in groups]))
        elif (steps < 0).any() and times.is_dated and (times.days >= 0).all():
            reordered.append(
                (index, [(key, rows[np.argsort(moments[rows], kind="stable")]) for key, rows in groups])
            )
    if not reordered:
        return groups
    index, groups = reordered[0]
    tell_corrected(
        f"{table.where}: the newest rows are not the last, so they are put in the order of "
        f"{table.title(index)}."
    )
    return groups
