"""What a study varies: each column's values, found in bounded memory."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.arrays import as_floats, spaced
from invlab.core.declaration import LIST_KINDS, Model, Parameter
from invlab.core.words import as_typed, shorten, typeset
from invlab.results.side_by_side import SideBySide, flat, positions_in

MOST_LEVELS = 5_000  # a column with more distinct values counts as continuous
MOST_DRAWN = 60_000  # scenarios in a figure: a map of 245 by 245 cells is as fine as print shows
LONGEST_LABEL = 120
SEED = 0


def as_text(values: pa.Array) -> pa.Array:
    """Any column as text. Lists are spelt as in a scenario file."""
    if not pa.types.is_list(values.type):
        return values.cast(pa.string())
    lengths = np.asarray(pc.list_value_length(values).fill_null(0))
    offsets = pa.array(np.concatenate([[0], np.cumsum(lengths)]), pa.int32())
    items = pa.ListArray.from_arrays(offsets, as_text(values.flatten()), mask=values.is_null())
    return pc.binary_join(items, "|" if pa.types.is_list(values.type.value_type) else " ")


def _read(values: pa.Array | pa.ChunkedArray, numeric: bool) -> pa.Array:
    values = flat(values)
    if not numeric:
        return as_text(values)
    return pc.list_element(values, 0) if pa.types.is_list(values.type) else values


@dataclass(frozen=True)
class Axis:
    """A parameter, factor, label or kept column; or a result by which scenarios are grouped."""

    name: str
    words: str
    symbol: str
    kind: str  # as a parameter declares it, or "factor", "result", or "passed" for a label or kept column
    numeric: bool  # a schedule is, if it never has more than one number
    levels: pa.Array | None  # numbers rising, text as it first appears; None if there are too many
    low: float = math.nan
    high: float = math.nan
    ascii: bool = True
    is_boolean: bool = False

    @property
    def size(self) -> float:
        return math.inf if self.levels is None else len(self.levels)

    @property
    def has_unset(self) -> bool:
        """Some row may have no value."""
        return self.levels is None or self.levels.null_count > 0

    def read(self, values: pa.Array | pa.ChunkedArray) -> pa.Array:
        """The column as numbers or as text."""
        return _read(values, self.numeric)

    def show(self, value: Any) -> str:
        """One of the axis's values, as text for a table or a figure."""
        if value is None:
            return ""
        if self.numeric:
            return as_typed(value)
        if self.kind in LIST_KINDS:
            brief = re.sub(
                r"[^ |]+",
                lambda m: as_typed(float(m[0])).replace(",", ""),
                " ".join(value.split(" ", 40)[:40]),
            )
            return shorten(brief.replace("|", " | "), 80)
        return shorten(value, LONGEST_LABEL)

    def setting(self, value: Any) -> str:
        """The axis and one of its values in words, such as "price = 11"."""
        text = (typeset if self.numeric else str)(self.show(value)) or "not set"
        if self.name == "label":
            return f"“{text}”"
        return f"{self.words} = {text}"


def survey(
    model: Model | None, name: str, column: Callable[[str], Iterable[pa.Array]], role: str = "passed"
) -> Axis:
    """Find the values that one column takes across an experiment. `column(name)` gives them in pieces.

    `role` is the axis's kind if the column is no parameter.
    """
    declared: Sequence[Any] = (*model.parameters, *model.columns) if model else ()
    item = next((item for item in declared if item.name == name), None)
    kind = item.kind if isinstance(item, Parameter) else role
    stored = next(iter(column(name))).type
    numeric = pa.types.is_integer(stored) or pa.types.is_floating(stored)
    if kind == "schedule" and not numeric:
        numeric = all(pc.all(pc.equal(pc.list_value_length(v), 1), min_count=0).as_py() for v in column(name))
    found: pa.Array | None = None
    low, high, ascii = math.inf, -math.inf, True
    for piece in column(name):
        values = _read(piece, numeric)
        if found is None or len(found) <= MOST_LEVELS:
            found = pc.unique(values if found is None else pa.concat_arrays([found, values]))
        if numeric and len(finite := (numbers := as_floats(values))[np.isfinite(numbers)]):
            low, high = min(low, finite.min()), max(high, finite.max())
        ascii = ascii and (numeric or pc.all(pc.string_is_ascii(values), min_count=0).as_py())
    levels = None if found is None or len(found) > MOST_LEVELS else found.sort() if numeric else found
    words, symbol = (item.meaning, item.symbol) if item else (shorten(name, 40), "")
    ascii, is_boolean = ascii and name.isascii(), pa.types.is_boolean(stored)
    return Axis(name, words, symbol, kind, numeric, levels, float(low), float(high), ascii, is_boolean)


class Thinning:
    """Chooses the scenarios of a large study that figures see.

    A full grid becomes a coarser grid, so that it can still be sliced. Anything else is sampled.
    """

    def __init__(self, axes: Sequence[Axis], total: int) -> None:
        self.lattice: list[tuple[Axis, pa.Array]] = []
        self.sample: np.ndarray | None = None
        if total <= MOST_DRAWN:
            return
        grid = [(axis, axis.levels) for axis in axes if axis.kind != "passed" and axis.levels is not None]
        sizes = [len(levels) for _, levels in grid]
        if math.prod(sizes) != total:
            self.sample = np.sort(np.random.default_rng(SEED).choice(total, MOST_DRAWN, replace=False))
            return
        while math.prod(sizes) > MOST_DRAWN:
            sizes[max(range(len(sizes)), key=lambda i: (sizes[i], i))] -= 1
        self.lattice = [(a, v.take(spaced(len(v), size))) for (a, v), size in zip(grid, sizes, strict=True)]

    def choose(self, wide: SideBySide, start: int) -> np.ndarray:
        """The chosen among these scenarios, of which the first is number `start` in the study."""
        if self.sample is not None:
            return within(self.sample, start, len(wide))
        kept = np.ones(len(wide), dtype=bool)
        for axis, levels in self.lattice:
            kept &= positions_in(axis.read(wide.each(axis.name)), levels) >= 0
        return np.flatnonzero(kept)


def within(rising: np.ndarray, start: int, size: int) -> np.ndarray:
    """Those of the rising places that fall in a piece, counted from its start."""
    return rising[slice(*np.searchsorted(rising, [start, start + size]))] - start
