"""A rectangle of cells, whichever format it came from, and where its header is."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.reading import limits
from invlab.reading.names import match_key
from invlab.reading.numbers import DATE_OR_TIME, narrow, stands_for_number

TOP_ROWS = 60  # the filled rows among which a header is looked for
CHUNK_ROWS = 500  # held as Python objects at a time; more would keep the garbage collector busy


@dataclass
class Sheet:
    """Every cell as trimmed text, which is "" where the cell is empty.

    A column of a DataFrame or of Parquet may be encoded: it holds each distinct text once, in the order in
    which they appear, and a small number for each row.
    """

    where: str  # the file, and the sheet in a workbook
    columns: list[pa.StringArray | pa.DictionaryArray]
    # By column, the cells that the file stores as numbers. Their text always has a decimal point.
    stored: dict[int, np.ndarray] = field(default_factory=dict)
    names: list[str] | None = None  # in a format that keeps them apart from the rows
    delimiter: str = ""
    widths: np.ndarray | None = None  # how many cells each line of a text file has
    merged: dict[int, list[int]] = field(default_factory=dict)  # by column, the rows that repeat one above
    name: str = ""  # in a workbook
    spaced_header: bool = False  # a space follows a comma in a text's header, and not in its rows

    @cached_property
    def filled_rows(self) -> np.ndarray:
        filled = np.zeros(len(self.columns[0]) if self.columns else 0, dtype=bool)
        for column in self.columns:
            filled |= is_filled(column)
        return np.arange(len(filled), dtype=np.int32)[filled]

    @cached_property
    def top(self) -> list[Sequence[str]]:
        rows = pa.array(self.filled_rows[:TOP_ROWS])
        return list(zip(*(column.take(rows).to_pylist() for column in self.columns), strict=True))


def is_filled(cells: pa.StringArray | pa.DictionaryArray) -> np.ndarray:
    if isinstance(cells, pa.DictionaryArray):
        filled = is_filled(cells.dictionary)
        return np.ones(len(cells), dtype=bool) if filled.all() else filled[cells.indices.to_numpy()]
    return pc.binary_length(cells).to_numpy() > 0


def matches(cells: pa.StringArray, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)


def trim(cells: pa.StringArray) -> pa.StringArray:
    return pc.utf8_trim(cells, " \t\n\r\x0b\x0c\u00a0\u3000\u202f\u2009\ufeff\u200b")


def column_letter(index: int) -> str:
    return (column_letter(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


class ColumnBuilder:
    """Turns rows of any length into columns, a chunk at a time."""

    def __init__(self, where: str) -> None:
        self.where = where
        self.rows = 0
        self.chunks: list[list[pa.StringArray]] = []

    def add(self, rows: Sequence[Sequence[str]]) -> None:
        width = max(len(self.chunks), *map(len, rows))
        limits.check_shape(self.where, self.rows + len(rows), width)
        self.chunks += [[pa.repeat("", self.rows)] for _ in range(width - len(self.chunks))]
        for chunks, cells in zip_longest(self.chunks, zip_longest(*rows, fillvalue="")):
            chunks.append(pa.array(cells or [""] * len(rows), pa.string()))
        self.rows += len(rows)

    def columns(self) -> list[pa.StringArray]:
        """The finished columns. Each one's chunks are let go at once, so that memory holds one copy."""
        self.chunks.reverse()
        return [trim(pa.concat_arrays(self.chunks.pop())) for _ in range(len(self.chunks))]


def fill_merged(sheet: Sheet, ranges: Iterable[tuple[int, int, int]]) -> None:
    """Copy a cell that is merged down several rows into each. A range is its column, top and bottom row."""
    sources: dict[int, np.ndarray] = {}
    for index, first, last in ranges:
        if last > first and index < len(sheet.columns):
            if index not in sources:
                sources[index] = np.arange(len(sheet.columns[0]))
            sources[index][first : last + 1] = first
    for index, source in sources.items():
        sheet.columns[index] = sheet.columns[index].take(pa.array(source))
        sheet.merged[index] = np.flatnonzero(source != np.arange(len(source))).tolist()
        if index in sheet.stored:
            sheet.stored[index] = sheet.stored[index][source]


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether these are whole numbers that rise by one."""
    if not all(cell.isdecimal() and len(cell) < 16 for cell in cells):
        return False
    return bool((np.diff([int(cell) for cell in cells]) == 1).all())


def is_value(cell: str) -> bool:
    return stands_for_number(cell) or bool(DATE_OR_TIME.fullmatch(narrow(cell)))


def is_word(cell: str) -> bool:
    return bool(re.search(r"[^\W\d_]", cell)) and not is_value(cell)


def _is_dated_like_next(rows: Sequence[Sequence[str]], at: int) -> bool:
    """Whether a row has a date or time above another, which no header has."""
    pairs = zip(rows[at], rows[at + 1], strict=False) if at + 1 < len(rows) else ()
    return any(all(DATE_OR_TIME.fullmatch(narrow(cell)) for cell in pair) for pair in pairs)


def find_header(
    rows: Sequence[Sequence[str]], wanted: Collection[str] = (), wide: bool = False
) -> int | None:
    """Which of a sheet's first filled rows names the columns: by the names wanted, or else by its shape.

    A `wide` table always has a header, though it may hold nothing but dates or numbers.
    """
    widths = [sum(map(bool, row)) for row in rows]
    wordy = [any(map(is_word, row)) and not any(map(is_value, row)) for row in rows]
    # Product codes and years are names too, but only in the first row that spans the table.
    first_full = next((at for at, width in enumerate(widths) if width >= max(widths) - 1 and width > 1), 0)
    keys = set(map(match_key, wanted))
    best, most = None, 0
    for at, row in enumerate(rows):
        spans = at == first_full or (at and all(wordy[:at]) and widths[at] > widths[at - 1])
        if keys and (wordy[at] or (spans and not _is_dated_like_next(rows, at))):
            hits = sum(match_key(cell) in keys for cell in row if cell)
            repeats_title = best is not None and hits == most and all(wordy[best : at + 1])
            if hits > most or (repeats_title and widths[at] >= widths[best or 0]):
                best, most = at, hits
    if best is not None:
        return best
    if wide:
        return next(at for at, width in enumerate(widths) if 2 * width > max(widths))
    return _header_by_shape(rows, widths, wordy)


def _header_by_shape(rows: Sequence[Sequence[str]], widths: list[int], wordy: list[bool]) -> int | None:
    """The last row of words above the values. A title may hold values too, if it is narrower."""
    header, widest, values_seen = None, 0, False
    for at in range(max(len(rows) - 1, 1) if rows else 0):
        if wordy[at] and (not values_seen or widths[at] > widest):
            header, values_seen = at, False
        elif not values_seen:
            above_values = at + 1 < len(rows) and any(
                is_word(cell) and is_value(below) for cell, below in zip(rows[at], rows[at + 1], strict=False)
            )
            above_values = above_values and not _is_dated_like_next(rows, at)
            if above_values and (header is None or widths[at] > widths[header] + 1):
                header = at
            values_seen = True
        widest = max(widest, widths[at])
    return header
