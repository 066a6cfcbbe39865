"""A table of what is known ahead, such as holidays, promotions and prices, laid out as the sales are."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invlab.core.words import listing
from invlab.errors import InputError
from invlab.reading.files import tell
from invlab.reading.labels import read_periods
from invlab.reading.table import Table
from invlab.sales.matching import rows_for
from invlab.sales.options import Options
from invlab.sales.panel import Panel
from invlab.sales.read import SalesSource, read_table
from invlab.sales.rows import coded, group_rows, read_flags

CLOSED = "closed"
MOST_KINDS = 8  # of a column of text: its commonest values each become a column of 0 and 1


class Calendar(NamedTuple):
    """Arrays have a column for each period, and a row for each series or one for all."""

    closed: np.ndarray
    known: dict[str, np.ndarray]
    end: int  # the first period that it does not reach


def read_calendar(source: SalesSource, panel: Panel, options: Options, most_periods: int) -> Calendar:
    """A date that the table lacks is an ordinary one: its flags are 0, and its other numbers unknown."""
    own = Options(date=options.date or (options.time or "date",), date_order=options.date_order)
    table = read_table(source, own)
    if not table.find_if_there(own.date[0]) and table.find_if_there("date"):
        own = Options(date=("date",), date_order=options.date_order)
    places = panel.timeline.places_in(table, own)
    if places.max() < 0:
        raise InputError(f"{table.where}: the calendar ends before the sales begin. Check its dates.")
    by = [name for name in panel.by if table.find_if_there(name)]
    periods = max(min(int(places.max()) + 1, most_periods), panel.sales.shape[1])
    layout = _Layout(table, panel, by, places, periods)

    taken = {table.find(name) for name in (*own.date, *by)}
    closed, known = np.zeros((1, periods), dtype=bool), dict[str, np.ndarray]()
    for index in (index for index in range(len(table.names)) if index not in taken and table.is_used(index)):
        if index not in table.named(CLOSED):
            known |= {name: layout.means(values) for name, values in _as_numbers(table, index)}
        elif _has_single_days(table, panel, own):  # then a period is closed only if all its days are
            known[CLOSED] = layout.sums(read_flags(table, index))
            closed = known[CLOSED] >= np.diff(panel.timeline.dates(np.arange(periods + 1))).astype(int)
        else:
            closed = layout.sums(read_flags(table, index)) > 0
    return Calendar(closed, known, int(places.max()) + 1)


class _Layout:
    """Where each row of the table belongs."""

    def __init__(self, table: Table, panel: Panel, by: list[str], places: np.ndarray, periods: int) -> None:
        self.is_inside = (places >= 0) & (places < periods)
        group, self.of_series, size = np.zeros(len(places), dtype=int), np.zeros(1, dtype=int), 1
        if by:
            groups = group_rows(table, by, np.ones(len(places), dtype=bool))
            for number, (_, rows) in enumerate(groups):
                group[rows] = number
            wanted = [tuple(key[panel.by.index(name)] for name in by) for key in panel.keys]
            found = rows_for(wanted, [key for key, _ in groups])
            if any("" in key for key, _ in groups) and not any("" in key for key in wanted):
                row = next(rows[0] for key, rows in groups if "" in key)
                raise InputError(
                    f"{table.place(row)}: a cell of {listing(by, 'or')} is empty. Repeat the row for each "
                    "series that it holds for."
                )
            if not any(found):
                tell(f"{table.where}: no row names a series of the sales, so the calendar has no effect.")
            # One more group, with no rows, serves the series that the table does not name.
            self.of_series = np.array([own[0] if own else len(groups) for own in found])
            size = len(groups) + 1
        self.cells, self.shape = (group * periods + places)[self.is_inside], (size, periods)

    def sums(self, values: np.ndarray) -> np.ndarray:
        totals = np.bincount(self.cells, values[self.is_inside], self.shape[0] * self.shape[1])
        return totals.astype(np.float32).reshape(self.shape)[self.of_series]

    def means(self, values: np.ndarray) -> np.ndarray:
        is_given = ~np.isnan(values)
        totals, counts = self.sums(np.nan_to_num(values)), self.sums(is_given)
        is_flag = np.isin(values[is_given], (0, 1)).all()
        return np.divide(totals, counts, out=np.full_like(totals, 0 if is_flag else np.nan), where=counts > 0)


def _has_single_days(table: Table, panel: Panel, options: Options) -> bool:
    """Whether the rows are days within longer periods, and not those periods themselves."""
    timeline = panel.timeline
    if timeline.days_long == 1 or not timeline.is_dated:
        return False
    times = read_periods(
        table, [table.find(name) for name in options.date], options.date_order, timeline.unit
    )
    starts = timeline.period.start(timeline.period.number(times.days))
    return times.unit not in ("week", "month", "quarter", "year") and bool((times.days != starts).any())


def _as_numbers(table: Table, index: int) -> Iterator[tuple[str, np.ndarray]]:
    """A column of numbers as it is. Text gives a flag for having any, and one for each common value."""
    name = table.title(index)
    if table.is_numeric(index):
        yield name, table.numbers(index)
        return
    try:
        yield name, read_flags(table, index).astype(float)
    except InputError:
        codes, texts = coded(table, index)
        yield name, table.filled(index).astype(float)
        counts = np.bincount(codes) * np.array([bool(text) for text in texts])
        for code in np.argsort(-counts, kind="stable")[: min(MOST_KINDS, np.count_nonzero(counts))]:
            yield f"{name}: {texts[code]}", (codes == code).astype(float)
