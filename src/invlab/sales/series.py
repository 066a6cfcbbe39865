"""One product's sales, period by period, added up from its tidy rows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from invlab.core.values import brief
from invlab.core.words import as_typed, count
from invlab.reading.table import UNREADABLE
from invlab.sales.clock import Clock
from invlab.sales.options import Options
from invlab.sales.periods import Frequency, weekday_of
from invlab.sales.rows import is_weekday
from invlab.sales.tidy import Tidy, TidyRows
from invlab.sales.timeline import Timeline, weekday_parts

SUM_DECIMALS = 9  # so that 0.1 + 0.2 is still a sale of 0.3
LONG_ABSENCE = 0.05  # of the periods, before a series' first row and after its last, from which a note is due


@dataclass
class Series:
    """Arrays have one value a period, in order. The last `held_out` periods are kept out of the fit."""

    key: tuple[str, ...]  # its values in the `by` columns
    sales: np.ndarray
    period: Frequency
    numbers: np.ndarray  # of its periods, as `period` counts them
    source: str  # where its sales were read
    held_out: int = 0
    next_weekday: int | None = None  # of the day after the file's last, from 0 for Monday
    sold_out: np.ndarray | None = None
    first_hour: int = 0
    shares: np.ndarray | None = None  # of the fitted sales, by the hour
    timed: list[tuple[np.ndarray, np.ndarray]] | None = None  # each held-out period's times and quantities
    notes: list[str] = field(default_factory=list)
    fault: str = ""  # why the series cannot be used

    @property
    def fitted(self) -> slice:
        """The periods that demand is fitted to."""
        return slice(len(self.sales) - self.held_out)

    @property
    def weekdays(self) -> np.ndarray:
        """Where the periods are days: 0 for Monday, up to 6."""
        return weekday_of(self.period.start(self.numbers))

    @property
    def name(self) -> str:
        return ", ".join(self.key)


def series_of(tidy: Tidy, timeline: Timeline, options: Options) -> Iterator[Series]:
    """Each series of a file, and one for each of its weekdays if `by` asks for that."""
    parts = weekday_parts(tidy.table.where, timeline, tidy.dates, options)
    in_window = np.arange(timeline.size) >= timeline.first_fitted
    for rows in tidy.series:
        if len(rows.dates) and not timeline.chosen[rows.dates].any():
            continue
        for weekday, periods in parts:
            series = _add_up(tidy, timeline, rows, periods & in_window, options)
            if weekday:
                goods = iter(rows.key)
                series.key = tuple(weekday if is_weekday(name) else next(goods) for name in options.by)
            yield series


def _add_up(tidy: Tidy, timeline: Timeline, rows: TidyRows, wanted: np.ndarray, options: Options) -> Series:
    """The series that these rows make in the periods that are `wanted`."""
    size, places = timeline.size, timeline.places[rows.dates]
    placed = places >= 0
    counted = np.flatnonzero(placed & wanted[places] & ~np.isnan(rows.quantities))
    if fault := _fault(tidy, rows, counted):
        return Series(rows.key, np.empty(0), timeline.period, timeline.numbers[:0], rows.source, fault=fault)
    at, quantities, notes = places[counted], rows.quantities[counted], list(rows.notes)
    # A period whose every quantity is empty is unknown, which is not the same as one with no row.
    listed = np.bincount(places[placed], minlength=size) > 0
    kept = wanted & ((np.bincount(at, minlength=size) > 0) | ~listed)
    on_sale = _between(size, places[placed])
    if options.span == "own" and tidy.is_grid:
        kept &= _between(size, places[placed & (rows.quantities > 0)])
    elif options.span == "own" or not tidy.is_log:
        kept &= on_sale
    elif not notes and (absent := int((kept & ~on_sale).sum())) > LONG_ABSENCE * kept.sum():
        notes.append(  # if the file needs `fill_down`, as its notes say, this advice would mislead
            f"the periods before its first row or after its last ({absent:,}) count as 0; if it was not on "
            f"sale then, add {options.name('span', 'own')}"
        )
    sales = np.bincount(at, quantities, size).astype(float)
    if tidy.is_log or timeline.period != tidy.dates.period:
        sales = sales.round(SUM_DECIMALS)
    if returns := int((quantities < 0).sum()):
        notes.append(_returns_note(returns, -sales[kept & (sales < 0)].sum()))
    series = Series(
        rows.key,
        _compact(np.maximum(sales[kept], 0)),
        timeline.period,
        timeline.numbers if kept.all() else timeline.numbers[kept],
        rows.source,
        held_out=int(kept[timeline.first_held_out :].sum()),
        next_weekday=timeline.next_weekday,
        notes=notes,
    )
    table_rows = np.broadcast_to(rows.table_rows, len(places))[counted]
    if tidy.sold_out is not None:
        series.sold_out = np.bincount(at, tidy.sold_out[table_rows], size)[kept] > 0
    if tidy.clock is not None:
        held_out = np.flatnonzero(kept)[series.fitted.stop :]
        _add_times(series, tidy.clock, table_rows, quantities, at, timeline.first_held_out, held_out)
    return series


def _between(size: int, places: np.ndarray) -> np.ndarray:
    """The periods from the first of these places to the last."""
    within = np.zeros(size, dtype=bool)
    if len(places):
        within[places.min() : places.max() + 1] = True
    return within


def _compact(sales: np.ndarray) -> np.ndarray:
    """The sales in half the memory, as long as that loses no digit."""
    with np.errstate(over="ignore"):
        single = sales.astype(np.float32)
    return single if np.array_equal(single, sales) else sales


def _fault(tidy: Tidy, rows: TidyRows, counted: np.ndarray) -> str:
    """Why these rows make no series, or "" if they do."""
    table, quantities = tidy.table, rows.quantities[counted]
    if (unreadable := quantities == UNREADABLE).any():
        return table.why_unreadable(*rows.cell(counted[unreadable.argmax()]))
    if tidy.is_log or not (negative := quantities < 0).any():
        return ""
    row, index = rows.cell(counted[negative.argmax()])
    return (
        f"{table.place(row, index)}: the cell is {brief(table.cell(row, index))}, but sales cannot be "
        "negative. Take a return off the sale that it undoes, or empty the cell."
    )


def _returns_note(rows: int, left_over: float) -> str:
    note = f"returns are netted within their periods: {count(rows, 'row')}"
    if not left_over:
        return note
    return (
        f"{note}, but {as_typed(round(left_over, SUM_DECIMALS))} of the returned units exceed their period's "
        "sales and are not netted, so the sales that they undo still count"
    )


def _add_times(
    series: Series,
    clock: Clock,
    table_rows: np.ndarray,
    quantities: np.ndarray,
    places: np.ndarray,
    first_held_out: int,
    held_out: np.ndarray,
) -> None:
    """Give a series its pattern within the day, and the single sales of its `held_out` places."""
    order = np.argsort(places, kind="stable")
    fitted, later = np.split(order, [np.searchsorted(places[order], first_held_out)])
    series.first_hour, series.shares = clock.start, clock.shares(table_rows[fitted], quantities[fitted])
    if not clock.has_times(table_rows[later]):
        series.notes.append("a held-out sale has no time, so the held-out days follow the usual pattern")
    elif len(held_out):
        days = np.split(later, np.searchsorted(places[later], held_out[1:]))
        series.timed = [clock.sales(table_rows[day], quantities[day]) for day in days]
