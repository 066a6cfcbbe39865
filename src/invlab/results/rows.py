"""The rows of an experiment's results, as tables and figures read them from disk and from memory alike."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.declaration import Model
from invlab.results.averages import SEED
from invlab.results.side_by_side import SideBySide, flat
from invlab.results.survey import Axis, survey
from invlab.study.tables import Names

ALWAYS_READ = ("scenario", "strategy", "status", "cost", "is_best")


class ResultRows:
    """What is known of results before they are read. A subclass says where the rows come from."""

    model: Model | None  # None for stored results of a user's own model
    strategies: tuple[str, ...]  # in the order of a scenario's rows, with the heuristics
    heuristics: tuple[str, ...]
    plain: str  # the strategy that savings are measured from
    inputs: tuple[str, ...]  # the parameters, factors, label and kept columns

    def column(self, name: str) -> Iterable[pa.Array]:
        """One column, in pieces."""
        raise NotImplementedError

    def pieces(self, columns: Iterable[str]) -> Iterator[SideBySide]:
        """All the scenarios, a piece at a time, with these columns and those that are always read."""
        raise NotImplementedError

    def survey(self, name: str) -> Axis:
        """The values that one column takes in all the results."""
        return survey(self.model, name, self.column)

    @cached_property
    def is_replicated(self) -> bool:
        """The scenarios are repeated with several seeds."""
        declared = self.inputs if self.model is None else [p.name for p in self.model.parameters]
        return SEED in declared and SEED in self.inputs and self.survey(SEED).size > 1

    def numbers(self, wide: SideBySide, name: str) -> np.ndarray:
        """A result as (scenario, strategy). A list has a third axis, as long as the longest list."""
        if not pa.types.is_list(wide.rows[name].type):
            return wide.numbers(name)
        if name not in self._longest:
            lengths = (pc.max(pc.list_value_length(piece)).as_py() or 0 for piece in self.column(name))
            self._longest[name] = max(lengths)
        return wide.lists(name, self._longest[name])

    @cached_property
    def _longest(self) -> dict[str, int]:
        return {}


class FrameRows(ResultRows):
    """The results of a `Solution`."""

    def __init__(
        self, model: Model | None, results: pd.DataFrame, heuristics: Sequence[str] = (), plain: str = ""
    ) -> None:
        self.model, self.results = model, results
        self.strategies = strategy_order(results)
        self.heuristics = tuple(heuristics)
        self.plain = plain or (model.plain_strategy if model else "")
        headings = list(results.columns)
        self.inputs = tuple(headings[1 : headings.index("strategy")])
        self._outputs = headings[headings.index("notes") + 1 : headings.index("is_best")]
        self._arrays: dict[str, pa.Array] = {}

    @cached_property
    def names(self) -> Names:
        """All that a table or a figure of these results may name."""
        results = [name for name in self._outputs if not pa.types.is_string(self._array(name).type)]
        return Names(results, dict.fromkeys(self.inputs), self.strategies, self.model)

    def column(self, name: str) -> Iterable[pa.Array]:
        return [self._array(name)]

    def pieces(self, columns: Iterable[str]) -> Iterator[SideBySide]:
        rows = pa.table({name: self._array(name) for name in (*ALWAYS_READ, *columns)})
        yield SideBySide(rows, self.strategies, self.heuristics)

    def _array(self, name: str) -> pa.Array:
        if name not in self._arrays:
            self._arrays[name] = _to_arrow(self.results[name])
        return self._arrays[name]


def _to_arrow(values: pd.Series) -> pa.Array:
    """A column as numbers, truth values, lists of numbers or text."""
    if values.dtype == object and values.isna().all():  # lists, none of which is set
        return pa.nulls(len(values), pa.list_(pa.float64()))
    if values.dtype == object and not values.map(pd.api.types.is_scalar).all():
        # A schedule of one number comes as that number, also where others are lists.
        cells = [cell if np.iterable(cell) else None if pd.isna(cell) else [cell] for cell in values]
        return pa.array(cells)
    if pd.api.types.is_numeric_dtype(values):
        return flat(pa.array(values, from_pandas=True))
    return flat(pa.array(values.astype("string"))).cast(pa.string())


def strategy_order(results: pd.DataFrame) -> tuple[str, ...]:
    """The strategies in the order of a scenario's rows, which the first scenario may not have in full."""
    rows = results[["scenario", "strategy"]].drop_duplicates()
    places = rows.groupby("scenario", sort=False).cumcount()
    return tuple(places.groupby(rows["strategy"], sort=False).max().sort_values(kind="stable").index)
