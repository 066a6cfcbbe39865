"""A sales history: one column of a table, with one period's sales a row."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

import numpy as np

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.files import tell
from invlab.reading.sheet import is_filled
from invlab.reading.table import Stamp, Table, open_table, stamp
from invlab.reading.totals import refuse_labelled_totals, refuse_unlabelled_totals


def read_history(path: Path, column: str | None) -> np.ndarray:
    """The column's sales, read-only. With no name, the file must have one column of numbers."""
    return _history(stamp(path), column)


@lru_cache(maxsize=256)
def _history(file: Stamp, column: str | None) -> np.ndarray:
    table = open_table(file[0], [column] if column else [])
    index = table.find(column) if column else only_numeric_column(table)
    refuse_labelled_totals(table, is_filled(table.cells(index)))
    values = read_sales(table, index)
    refuse_unlabelled_totals(table, index, values)
    sales = values[~np.isnan(values)]
    if not len(sales):
        raise InputError(f"{table.where}, {table.title(index)}: the column is empty. Choose one with sales.")
    tell_skipped(table, index, int(table.rows[-1] - table.rows[0]) + 1 - len(sales))
    sales.flags.writeable = False
    return sales


def read_sales(table: Table, index: int, rows: np.ndarray | None = None) -> np.ndarray:
    """A column of sales, NaN where it is empty or outside the `rows` marked."""
    values = table.numbers(index, rows=rows)
    values[np.isin(table.rows, table.sheet.merged.get(index, []))] = np.nan  # sold once, not once a row
    if (negative := values < 0).any():
        row = int(negative.argmax())
        raise InputError(
            f"{table.place(row, index)}: the cell is {brief(table.cells(index)[row].as_py())}, but sales "
            "cannot be negative. Take a return off the sale that it undoes, or empty the cell."
        )
    return values


def tell_skipped(table: Table, index: int, count: int) -> None:
    if count:
        tell(f"{table.where}, {table.title(index)}: skipped {count:,} empty cell{'s' * (count > 1)}.")


def only_numeric_column(table: Table) -> int:
    """The column to read where none is named."""
    used = [index for index in range(len(table.names)) if table.is_used(index)]
    numeric = used if len(used) == 1 else [index for index in used if table.is_numeric(index)]
    if len(numeric) == 1:
        return numeric[0]
    names = ", ".join(table.title(index).removeprefix("column ") for index in (numeric or used)[:40])
    found = "several columns hold numbers" if numeric else "no column holds only numbers"
    raise InputError(
        f"{table.header_place}: {found} ({names}). Name the one with the sales, as demand_column in a study "
        "or --column for `invlab fit`."
    )
