"""A sales file as tidy rows of a series, a date and a quantity, whatever its layout was."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from invlab.reading.table import Table
from invlab.sales.clock import Clock
from invlab.sales.options import Condition
from invlab.sales.periods import Frequency


@dataclass(frozen=True)
class Dates:
    """The distinct dates of a file, rising. Where its periods have none, their numbers stand in for them."""

    values: np.ndarray
    period: Frequency  # for which one date stands
    is_labelled: bool = False  # the file names that period, as 2025-W01 does, and we did not infer it
    conditions: tuple[Condition, ...] = ()  # those of `where` on the date
    left_out: np.ndarray | None = None  # by a `where` on a column such as the year
    weekday_names: Mapping[int, str] = field(default_factory=dict)  # the file's own, from 0 for Monday

    @staticmethod
    def numbered(size: int) -> Dates:
        """Periods that are known only by their order."""
        return Dates(np.arange(1, size + 1), Frequency("period", is_dated=False))


@dataclass(frozen=True)
class TidyRows:
    """The rows of one series. Each array has one value a row."""

    key: tuple[str, ...]  # its values in the `by` columns, but for the weekday
    dates: np.ndarray  # as places among the file's `Dates.values`
    quantities: np.ndarray  # NaN where the cell is empty, and UNREADABLE where it is no number
    # Where each quantity stands in the table. One number holds for all rows.
    table_rows: np.ndarray | int
    table_columns: np.ndarray | int
    source: str  # the same in words
    notes: tuple[str, ...] = ()

    def cell(self, row: int) -> tuple[int, int]:
        """The table's row and column that hold this row's quantity."""
        table_row, column = (
            np.broadcast_to(v, len(self.dates)) for v in (self.table_rows, self.table_columns)
        )
        return int(table_row[row]), int(column[row])


@dataclass(frozen=True)
class Tidy:
    """All the rows of a file. They come a series at a time, so that memory never holds a second copy."""

    table: Table
    dates: Dates
    series: Iterable[TidyRows]
    is_log: bool = False  # several rows may share a date, and a negative one is a return
    is_grid: bool = False  # each series has a cell for each date, so only its sales show when it was on sale
    sold_out: np.ndarray | None = None  # for each of the table's rows
    clock: Clock | None = None
