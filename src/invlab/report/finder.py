"""The data of the page's scenario finder: each scenario's whole row, as a line of JSON.

The first line describes the columns. Each further line is `[position, id, inputs, rows]`, with one row of
results for each strategy. The scenarios are shuffled, so a page that has room only for the first lines
still holds a random sample.
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.arrays import as_floats
from invlab.core.declaration import COST, Column
from invlab.core.words import symbol_text
from invlab.results.context import ReportContext
from invlab.results.side_by_side import SideBySide, flat
from invlab.results.survey import as_text, within

SCENARIOS = "page/scenarios.jsonl"  # in an experiment's part of the report
MOST_VALUES = 1_500_000  # at six bytes or more for each, no page has room for more
DIGITS = 12  # which hide the noise of floats, but keep a level just below a price break apart from it
LONGEST_TEXT = 1_500
_EXACT_POWERS = 22  # a float holds the powers of ten up to this one exactly
_COMPACT = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))
_STANDING = (Column("is_best", "best"), Column("status", "status"), Column("notes", "notes"))


class Finder:
    """Gathers the scenarios that the page may hold, from piece after piece of the results."""

    def __init__(self, context: ReportContext) -> None:
        self.context, self.inputs = context, [*context.keys, *context.computed]
        self.outputs = [COST, *context.model.columns, *_STANDING]
        values = len(self.inputs) + len(context.strategies) * len(self.outputs)
        size = min(context.total, max(MOST_VALUES // values, 1))
        self.shuffled = np.random.default_rng(0).choice(context.total, size, replace=False)
        self.positions = np.sort(self.shuffled)
        self.pieces: list[pa.Table] = []

    def add(self, wide: SideBySide, start: int) -> None:
        """Take these scenarios, of which the first is number `start` in the experiment."""
        self.pieces.append(wide.rows_of(within(self.positions, start, len(wide))))

    def write(self, path: Path) -> None:
        wide = SideBySide(pa.concat_tables(self.pieces).combine_chunks(), self.context.strategies)
        outputs = [c for c in self.outputs if c is COST or wide.rows[c.name].null_count < len(wide.rows)]
        header = {
            "strategies": self.context.strategies,
            "filters": len(self.context.keys),  # the other inputs follow from these
            "inputs": [(axis.name, axis.words, symbol_text(axis.symbol)) for axis in self.inputs],
            "outputs": [(column.name, column.meaning, symbol_text(column.symbol)) for column in outputs],
        }
        inputs = [_encode(axis.read(wide.each(axis.name))) for axis in self.inputs]
        rows = _array([_encode(flat(wide.rows[column.name])) for column in outputs])
        by_strategy = [rows.take(pa.array(at, mask=at < 0)).fill_null("null") for at in wide.at.T]
        identity = [_encode(pa.array(self.positions)), _encode(wide.each("scenario"))]
        lines = _array([*identity, _array(inputs) if inputs else "[]", _array(by_strategy)])
        shuffled = lines.take(np.searchsorted(self.positions, self.shuffled)).to_pylist()
        path.write_text("\n".join([_json(header), *shuffled]), encoding="utf-8", newline="\n")


def first_lines(path: Path, room: int) -> list[str]:
    """As many whole lines of a finder's file as fit into so many bytes."""
    with path.open("rb") as file:
        content = file.read(max(room, 0))
        lines = content.split(b"\n")
        if file.read(1):
            lines.pop()
    return [line.decode() for line in lines]


def _json(value: Any) -> str:
    """JSON that can stand in a script element, since no label in it can open or close a tag."""
    return _COMPACT.encode(value).replace("<", "\\u003c")


def _array(items: Sequence[pa.Array | str]) -> pa.Array:
    """Columns of JSON values, joined into a column of JSON arrays."""
    return pc.binary_join_element_wise("[", pc.binary_join_element_wise(*items, ","), "]", "")


def _encode(values: pa.Array) -> pa.Array:
    """Each value of a column as JSON."""
    if pa.types.is_floating(values.type):
        numbers = as_floats(values)
        texts = pa.array(_rounded(numbers), from_pandas=True).cast(pa.string())
        texts = pc.if_else(np.isinf(numbers), np.where(numbers > 0, '"∞"', '"−∞"'), texts)
    elif pa.types.is_integer(values.type) or pa.types.is_boolean(values.type):
        texts = values.cast(pa.string())
    else:
        coded = as_text(values).dictionary_encode()
        distinct = coded.dictionary.to_pylist()
        cut = [text if len(text) <= LONGEST_TEXT else f"{text[:LONGEST_TEXT]}…" for text in distinct]
        texts = pa.array(map(_json, cut), pa.string()).take(coded.indices)
    return texts.fill_null("null")


def _rounded(numbers: np.ndarray) -> np.ndarray:
    """To DIGITS significant digits. A very large or very small number stays as it is."""
    with np.errstate(all="ignore"):
        decimals = DIGITS - 1 - np.floor(np.log10(np.abs(numbers)))
        scale = 10.0**decimals
        roundable = (decimals >= 0) & (decimals <= _EXACT_POWERS)
        return np.where(roundable, np.round(numbers * scale) / scale, numbers) + 0.0
