"""All the series of a sales file side by side, on one calendar, as a forecast needs them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from invlab.errors import InputError
from invlab.reading import limits
from invlab.sales.options import Options
from invlab.sales.read import SalesSource, read_with_timeline
from invlab.sales.rows import is_weekday
from invlab.sales.timeline import Timeline


@dataclass(frozen=True)
class Panel:
    """Arrays have a row for each series, and a column for each period from the file's first to its last."""

    by: tuple[str, ...]
    keys: list[tuple[str, ...]]  # each series' values in the `by` columns
    timeline: Timeline
    sales: np.ndarray  # NaN where nothing is known
    sold_out: np.ndarray | None
    missing: np.ndarray  # the periods that the whole file lacks
    first_held_out: int
    notes: list[list[str]]
    faults: list[str]  # why a series cannot be used, or ""


def read_panel(source: SalesSource, options: Options) -> Panel:
    """Read a file or a DataFrame with the keys of `sales`."""
    if any(map(is_weekday, options.by)):
        raise InputError(
            f"A forecast learns the weekdays itself. Remove the weekday from {options.name('by')}."
        )
    found, timeline = read_with_timeline(source, replace(options, is_forecast=True))
    first = timeline.numbers[0]
    numbers = np.arange(first, timeline.numbers[-1] + 1)
    if len(found) * len(numbers) > limits.CELLS:
        raise InputError(
            f"{len(found):,} series of {timeline.period.counted(len(numbers))} are past the limit of "
            f"{limits.CELLS:,} cells. Choose fewer series or dates with {options.name('where')}."
        )
    kind = np.result_type(np.float32, *{series.sales.dtype for series in found if not series.fault})
    sales = np.full((len(found), len(numbers)), np.nan, dtype=kind)
    sold_out = np.zeros(sales.shape, dtype=bool) if options.sold_out else None
    for row, series in enumerate(found):
        sales[row, series.numbers - first] = series.sales
        if sold_out is not None and series.sold_out is not None:
            sold_out[row, series.numbers - first] = series.sold_out
    place_of = np.append(timeline.numbers - first, len(numbers))
    first_held_out = int(place_of[timeline.first_held_out])
    every_period = replace(
        timeline,
        numbers=numbers,
        first_fitted=int(place_of[timeline.first_fitted]),
        first_held_out=first_held_out,
        places=np.where(timeline.places < 0, timeline.places, place_of[timeline.places]),
    )
    return Panel(
        options.by,
        [series.key for series in found],
        every_period,
        sales,
        sold_out,
        ~np.isin(numbers, timeline.numbers),
        first_held_out,
        [series.notes for series in found],
        [series.fault for series in found],
    )
