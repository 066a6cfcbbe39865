"""How scenarios are put into groups: by the values of a column, or by ranges of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core.arrays import as_floats
from invlab.core.words import input_format
from invlab.results.side_by_side import SideBySide
from invlab.results.survey import Axis, as_text

RANGES = 5  # into which a column with many numbers is cut
MOST_DEALT = 100  # values that are dealt evenly into the ranges; past this, ranges have round ends
NOT_SET = "not set"


@dataclass(frozen=True)
class Grouping:
    """A group for each value of a column, or for each of the `ranges`, which have a low and a high end."""

    axis: Axis
    ranges: tuple[tuple[float, float], ...] = ()

    def read(self, wide: SideBySide) -> pa.Array:
        """Each scenario's level: its value, or the number of its range."""
        name = self.axis.name
        if self.axis.kind == "result":
            return self.axis.read(wide.pick(name, wide.leading_row(name)))
        values = self.axis.read(wide.each(name))
        if not self.ranges:
            return values
        numbers = as_floats(values)
        starts = [low for low, _ in self.ranges[1:]]
        return pa.array(np.searchsorted(starts, numbers, side="right"), mask=np.isnan(numbers))

    def ranks(self, levels: pa.Array) -> np.ndarray:
        """Numbers by which levels are sorted. Text that the user gave stays in the order given."""
        if self.axis.numeric or self.axis.kind == "result":
            return pd.factorize(levels.to_pandas(), sort=True, use_na_sentinel=False)[0]
        return codes_of(levels)

    def labels(self, levels: pa.Array) -> list[str]:
        """Levels as people read them."""
        values = levels.to_pylist()
        if self.ranges:
            end = input_format(np.ravel(self.ranges).tolist())
            names = [end(low) if low == high else f"{end(low)} to {end(high)}" for low, high in self.ranges]
            return [NOT_SET if value is None else names[value] for value in values]
        show = input_format(v for v in values if v is not None) if self.axis.numeric else self.axis.show
        return [NOT_SET if value is None else show(value) for value in values]

    def texts(self, levels: pa.Array) -> list[str | None]:
        """Levels as a CSV file holds them, where a value keeps all its digits."""
        return list(self.labels(levels) if self.ranges else as_text(levels).to_pylist())


def by_axis(axis: Axis, most: int, ranges: int = RANGES) -> Grouping:
    """Group by each value, or by about so many ranges if the values are more than `most` numbers."""
    if not axis.numeric or axis.size <= most or not axis.low < axis.high:
        return Grouping(axis)
    if axis.levels is None or axis.size > MOST_DEALT:
        edges = _round_edges(axis.low, axis.high, ranges).tolist()
        return Grouping(axis, tuple(zip(edges[:-1], edges[1:], strict=True)))
    parts = np.array_split(as_floats(axis.levels.drop_null()), ranges)
    return Grouping(axis, tuple((float(part[0]), float(part[-1])) for part in parts if len(part)))


def _round_edges(low: float, high: float, ranges: int) -> np.ndarray:
    """About so many ranges between round numbers, which cover these."""
    steps = 10 ** np.floor(np.log10((high - low) / ranges)) * np.array([1, 2, 2.5, 5, 10])
    step = steps[np.searchsorted(steps, (high - low) / (ranges + 1))]
    return step * np.arange(np.floor(low / step), np.ceil(high / step) + 1)


def codes_of(values: pa.Array) -> np.ndarray:
    """A number for each distinct value, from 0 in the order in which they first appear."""
    return np.asarray(values.dictionary_encode(null_encoding="encode").indices, dtype=np.int64)


def number_groups(keys: Sequence[pa.Array], size: int) -> np.ndarray:
    """Like `codes_of`, for the distinct combinations of several columns with `size` rows."""
    numbers = np.zeros(size, dtype=np.int64)
    for key in keys:
        numbers = pd.factorize(numbers * size + codes_of(key))[0]
    return numbers
