"""Tables in which time runs down the rows: `layout: long`, and `columns`, which has a series a column."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from invlab.core.words import count
from invlab.errors import InputError
from invlab.reading.files import tell
from invlab.reading.labels import holds_periods
from invlab.reading.names import normalise
from invlab.reading.sheet import is_filled
from invlab.reading.table import Table
from invlab.reading.times import ABSENT, PLACEHOLDER, Times
from invlab.reading.totals import refuse_labelled_totals, refuse_undated_totals, refuse_unlabelled_totals
from invlab.sales import advice, undated
from invlab.sales.clock import Clock, read_moments
from invlab.sales.dates import dates_of_log
from invlab.sales.options import SERIES, Condition, Options
from invlab.sales.quantities import quantity_columns, read_quantities, with_returns
from invlab.sales.rows import (
    Group,
    choose_rows,
    group_rows,
    is_weekday,
    read_flags,
    row_conditions,
    rows_passing,
)
from invlab.sales.tidy import Dates, Tidy, TidyRows

_CLOSING_DAYS = re.compile(r"(is_)?((\w+_)?holiday|closed|open)")  # which may differ between stores
_PART_OF_DATE = re.compile("year|quarter|month|week")


def tidy_long(table: Table, options: Options) -> Tidy:
    """The rows of a log, whose dates are named, or of a history, in which each row is a period."""
    if options.has_dates:
        return _DatedRows(table, options).tidy()
    return _UndatedRows(table, options).tidy()


class _Rows:
    """The rows that `where` keeps, and the columns of their quantities."""

    def __init__(self, table: Table, options: Options, conditions: Mapping[str, Condition]) -> None:
        self.table, self.options = table, options
        self.chosen = choose_rows(table, conditions, options)
        self.indices = quantity_columns(table, options, self.chosen)
        self.sold = self.chosen  # the rows that have a quantity
        if self.indices:
            self.sold = self.chosen & np.logical_or.reduce([table.filled(index) for index in self.indices])
        refuse_labelled_totals(table, self.sold)
        if not self.sold.any() and options.blank == "skip":
            raise InputError(
                f"{table.where}: the {table.title(self.indices[0])} is empty in the rows chosen. Choose "
                "another."
            )
        self.notes = advice.on_filling_down(table, options, self.sold)
        self.sold_out = None
        if options.sold_out:
            self.sold_out = read_flags(table, table.find(options.sold_out), self.chosen)

    def _rows_of(
        self, group: Group, dates: np.ndarray, index: int | None, quantities: np.ndarray
    ) -> TidyRows:
        """The tidy rows of one group of rows and one column. With no column, each row is one unit."""
        (key, rows), notes = group, self.notes
        if index is None:
            return TidyRows(key, dates, quantities[rows], rows, 0, "the number of rows", notes)
        if self.options.layout == "columns":
            at = [name for name in self.options.by if name in self._by() or name == SERIES].index(SERIES)
            key = (*key[:at], self.table.names[index], *key[at:])
            notes += advice.on_empty_cells(np.isnan(quantities[rows][None]), self.options)[0]
        return TidyRows(key, dates, quantities[rows], rows, index, self.table.title(index), notes)

    def _by(self) -> list[str]:
        """The `by` columns that tell the rows apart."""
        return [
            name
            for name in self.options.by
            if not (name == SERIES and self.options.layout == "columns")
            and not (is_weekday(name) and (self.options.has_dates or not self.table.named(name)))
        ]


class _UndatedRows(_Rows):
    """With no dates, each row is a period, and the last rows of all series are the same period."""

    def __init__(self, table: Table, options: Options) -> None:
        super().__init__(table, options, row_conditions(table, options))

    def tidy(self) -> Tidy:
        table, options = self.table, self.options
        groups = group_rows(table, self._by(), self.chosen)
        numbers = np.full(len(table.rows), -1)
        for number, (_, rows) in enumerate(groups):
            numbers[rows[self.sold[rows]]] = number
        undated.refuse_repeated_dates(table, numbers)
        groups = undated.in_order_of_time(table, groups, options)
        columns = [(index, read_quantities(table, index, self.chosen, options)) for index in self.indices]
        in_all = np.array([quantities for _, quantities in columns])
        if len(groups) == 1 and not (in_all < 0).any():
            sums = np.where(np.isnan(in_all).all(axis=0), np.nan, np.nansum(in_all, axis=0))
            refuse_unlabelled_totals(table, self.indices[0], sums)
        if options.layout == "long" and not options.is_forecast:  # a skipped period takes no place
            is_known = ~np.isnan(columns[0][1])
            groups = [(key, rows[is_known[rows]]) for key, rows in groups]
        size = max(1, *(len(rows) for _, rows in groups))
        series = (
            self._rows_of(group, np.arange(size - len(group[1]), size), *column)
            for group in groups
            for column in columns
        )
        is_grid = options.layout == "columns"
        return Tidy(table, Dates.numbered(size), series, is_grid=is_grid, sold_out=self.sold_out)


class _DatedRows(_Rows):
    """Each row has a date, and the rows of one date and series will be added up."""

    def __init__(self, table: Table, options: Options) -> None:
        conditions = row_conditions(table, options)
        of_time = {name: conditions.pop(name) for name in list(conditions) if _speaks_of_time(table, name)}
        super().__init__(table, options, conditions)
        self.times = read_moments(table, options)
        self.apart = [*self._by(), *conditions]  # the columns that tell all the file's series apart
        # To leave out a year or the holidays is to know nothing of those days, not to have sold nothing.
        self.known = choose_rows(table, of_time, options)
        if (
            of_time
            and not all(map(_CLOSING_DAYS.fullmatch, map(normalise, of_time)))
            and self._splits_dates()
        ):
            # It was a property of the goods after all, such as a wine's year.
            self.chosen, self.sold = self.chosen & self.known, self.sold & self.known
            self.known = np.ones_like(self.known)
        self._check_dates(self.times)
        self.chosen = self.chosen & (self.times.days >= 0)
        if not (self.chosen & self.known).any():
            raise InputError(f"{table.where}: no row with a date passes every {options.name('where')}.")

    def _splits_dates(self) -> bool:
        """Whether some date has rows that are known and rows that are not."""
        days = self.times.days
        return bool(np.isin(days[self.known & (days >= 0)], days[~self.known]).any())

    def tidy(self) -> Tidy:
        table, options = self.table, self.options
        groups = [group for group in group_rows(table, self._by(), self.chosen) if self.known[group[1]].any()]
        indices: list[int | None] = [*self.indices] or [None]
        columns = [(index, self._quantities(index)) for index in indices]
        sold = np.logical_or.reduce([quantities > 0 for _, quantities in columns])
        advice.on_returns(table, options, sold)
        dates, codes = dates_of_log(table, self.times, self.known, groups, self.apart, options)
        return Tidy(
            table,
            dates,
            (self._rows_of(group, codes[group[1]], *column) for group in groups for column in columns),
            is_log=True,
            is_grid=options.layout == "columns",
            sold_out=self.sold_out,
            clock=Clock.of(table.where, self.times, sold, options),
        )

    def _quantities(self, index: int | None) -> np.ndarray:
        table, options, rows = self.table, self.options, self.chosen & self.known
        quantities = (
            np.where(rows, 1.0, np.nan) if index is None else read_quantities(table, index, rows, options)
        )
        returned = rows_passing(table, options.returns, "returns", options) if options.returns else None
        return with_returns(table, index, quantities, returned, options)

    def _check_dates(self, times: Times) -> None:
        table, options = self.table, self.options
        name = (*options.date, options.time or "")[0]
        index = table.find(name)
        had_none = ~is_filled(table.sheet.columns[index])[table.rows]  # before any `fill_down`
        if self.indices and (had_none & self.sold).any():
            refuse_undated_totals(table, self.indices[0], had_none)
        if (dateless := self.sold & self.known & (times.days == ABSENT)).any():
            remedy = "Give it one, or delete the row if it holds totals."
            if had_none[dateless].all() and not had_none[0]:
                remedy += f" If an empty date repeats the one above, add {options.name('fill_down', name)}."
            raise InputError(f"{table.place(int(dateless.argmax()), index)}: the sale has no date. {remedy}")
        if (left_out := self.sold & (times.days == PLACEHOLDER)).any():
            row = int(left_out.argmax())
            tell(
                f"{table.place(row, index)}: {table.cell(row, index)!r} is a placeholder and no real date. "
                f"Left out for that: {count(int(left_out.sum()), 'row')}."
            )


def _speaks_of_time(table: Table, name: str) -> bool:
    """Whether a column seems to say something of the date, and nothing of the goods."""
    is_named_so = _CLOSING_DAYS.fullmatch(normalise(name)) or _PART_OF_DATE.fullmatch(normalise(name))
    return bool(is_named_so) or holds_periods(table, table.find(name))
