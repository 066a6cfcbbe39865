"""The named columns of text below a sheet's header."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from difflib import get_close_matches

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.names import first_few, match_key
from invlab.reading.numbers import (
    UNIT,
    stands_for_number,
)
from invlab.reading.sheet import Sheet, column_letter, find_header, is_filled, matches

_NAMES_SHOWN = 40
_LONGEST_SHOWN = 60  # characters of one name
_NEAR = 0.5  # the likeness, by difflib, from which a name is suggested
_CELLS_JUDGED = 100  # that are filled, from which a column is known to hold numbers
_UNIT_IN_NAME = re.compile(rf"(, |\s*[(\[])(in )?{UNIT}[)\]]?$")


class Columns:
    """The filled rows below a sheet's header. A `row` counts these from 0, and an `index` counts columns."""

    def __init__(self, sheet: Sheet, wanted: Collection[str], wide: bool = False) -> None:
        self.sheet, self.where = sheet, sheet.where
        header = None if sheet.names else find_header(sheet.top, wanted, wide)
        self.header_row = None if header is None else int(sheet.filled_rows[header])
        self.rows = sheet.filled_rows if header is None else sheet.filled_rows[header + 1 :]
        self.names = sheet.names or ([""] * len(sheet.columns) if header is None else list(sheet.top[header]))
        self._rewritten: dict[int, pa.StringArray] = {}  # columns without their unit, or filled down
        self._encoded: dict[int, pa.DictionaryArray] = {}
        self._stored: dict[int, np.ndarray] = {}

    def has_numbers(self) -> bool:
        return any(self.is_numeric(index) for index in range(len(self.names)))

    def is_used(self, index: int) -> bool:
        """Whether the column holds anything but the unnamed row numbers that pandas and R write."""
        cells = self.texts(index)
        if self.names[index] in ("", "Unnamed: 0") and index == 0 and any(self.names[1:]):
            return not matches(cells, "^[0-9]*$").all()
        return bool(self.names[index]) or bool(is_filled(cells).any())

    def is_numeric(self, index: int) -> bool:
        """Whether most of the column's first cells are numbers."""
        top = [cell for cell in self.head(index, _CELLS_JUDGED).to_pylist() if cell]
        if len(top) < _CELLS_JUDGED:
            top = self._column(index).filter(self.filled(index))[:_CELLS_JUDGED].to_pylist()
        return bool(top) and 2 * sum(cell.isdecimal() or stands_for_number(cell) for cell in top) >= len(top)

    def drop_unit(self, index: int) -> None:
        """Read `18 pcs` as 18 from now on, if each of the column's numbers but 0 has that same unit."""
        cells = self.texts(index)
        counted = is_filled(cells) & pc.not_equal(cells, "0").to_numpy(zero_copy_only=False)
        found = counted.any() and re.search(rf"(?<=\d)\s*({UNIT})$", cells[int(counted.argmax())].as_py())
        if found:
            ending = rf"(?i)([0-9])[\s\xa0]*{found[1].rstrip('.').removesuffix('s')}s?\.?$"
            if matches(cells, ending)[counted].all():
                self._rewrite(index, pc.replace_substring_regex(self.cells(index), ending, r"\1"))

    def fill_down(self, index: int) -> None:
        """From now on, an empty cell of the column repeats the one above."""
        cells = self.cells(index)
        sources = np.maximum.accumulate(np.where(is_filled(cells), np.arange(len(cells)), 0))
        self._stored[index] = self.stored(index)[sources]
        self._rewrite(index, cells.take(sources))

    def _rewrite(self, index: int, cells: pa.StringArray) -> None:
        self._rewritten[index] = cells
        self._encoded.pop(index, None)

    def drop_first_row(self) -> None:
        """Leave out a row that turned out to be part of the header."""
        self.rows = self.rows[1:]
        self._rewritten = {index: cells[1:] for index, cells in self._rewritten.items()}
        self._stored = {index: mask[1:] for index, mask in self._stored.items()}
        self._encoded = {}

    def keep_empty_rows(self) -> None:
        """Take empty rows as rows too, but for the empty lines that end a file."""
        if self.sheet.names:
            self.rows = np.arange(len(self.sheet.columns[0]))
        else:
            first = self.rows[0] if self.header_row is None else self.header_row + 1
            self.rows = np.arange(first, self.rows[-1] + 1)
        self._rewritten, self._encoded, self._stored = {}, {}, {}

    def check_shape(self) -> None:
        if not len(self.rows):
            raise InputError(f"{self.where}: the table is empty, with no rows below its header. Add some.")
        if self.sheet.widths is None or self.header_row is None:
            return
        width = int(self.sheet.widths[self.header_row])
        for index in range(width, len(self.names)):
            if (extra := is_filled(self.cells(index))).any():
                row = int(extra.argmax())
                raise InputError(
                    f"{self.place(row)}: the row has {self.sheet.widths[self.rows[row]]} cells, but the "
                    f"header has {width}. Name every column, and put quotes around a cell that holds "
                    f"{self.sheet.delimiter!r}."
                )

    def title(self, index: int) -> str:
        name = self.names[index]
        return f"column {brief(name)}" if name else f"column {column_letter(index)}"

    def place(self, row: int, index: int | None = None) -> str:
        return f"{self.where}, row {self.rows[row] + 1}" + ("" if index is None else f", {self.title(index)}")

    @property
    def header_place(self) -> str:
        return self.where if self.header_row is None else f"{self.where}, row {self.header_row + 1}"

    def twice(self, first: int, second: int) -> InputError:
        return InputError(
            f"{self.header_place}: the {self.title(second)} is given twice, in columns "
            f"{column_letter(first)} and {column_letter(second)}. Keep one, or rename the other."
        )

    def named(self, name: str) -> list[int]:
        """The columns of this name, in any case or spacing."""
        return [at for at, known in enumerate(self.names) if known and match_key(known) == match_key(name)]

    def find(self, name: str) -> int:
        """The column of this name, which may lack its unit. One with no name has its letter or number."""
        bare = (match_key(_UNIT_IN_NAME.sub("", known)) for known in self.names)
        found = self.named(name) or [at for at, key in enumerate(bare) if key and key == match_key(name)]
        if len(found) > 1:
            raise self.twice(*found[:2])
        if found:
            return found[0]
        unnamed = [index for index, known in enumerate(self.names) if not known]
        for index in unnamed:
            if name.strip().upper() in (column_letter(index), str(index + 1)):
                return index
        if any(self.names):
            used = [column_letter(index) for index in unnamed if self.is_used(index)]
            hint = f" A column with no name goes by its letter, such as {used[0]}." if used else ""
            raise InputError(f"{self.header_place}: there is no column {name!r}. {self.suggest(name)}{hint}")
        last = len(self.names) - 1
        raise InputError(
            f"{self.where}: there is no column {name!r}, nor a header. Add a row of names, or give the "
            f"column's letter (A to {column_letter(last)}) or number (1 to {last + 1})."
        )

    def find_if_there(self, name: str) -> list[int]:
        """The column that `find` gives, or none."""
        try:
            return [self.find(name)]
        except InputError:
            return []

    def suggest(self, name: str) -> str:
        return suggest_among(name, [known for known in self.names if known])

    def _column(self, index: int) -> pa.StringArray | pa.DictionaryArray:
        """The table's rows of a column, encoded if the sheet has it so."""
        if index in self._rewritten:
            return self._rewritten[index]
        column, rows = self.sheet.columns[index], self.rows
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            return column[rows[0] : rows[-1] + 1]
        return column.take(rows)

    def cells(self, index: int) -> pa.StringArray:
        return self._column(index).cast(pa.string())

    def head(self, index: int, size: int) -> pa.StringArray:
        """The column's first cells."""
        return self._column(index)[:size].cast(pa.string())

    def texts(self, index: int) -> pa.StringArray:
        """Each text of the column at least once, and those that appear first before the others."""
        return self.encoded(index).dictionary if self.is_encoded(index) else self._column(index)

    def is_encoded(self, index: int) -> bool:
        return isinstance(self._rewritten.get(index, self.sheet.columns[index]), pa.DictionaryArray)

    def filled(self, index: int) -> np.ndarray:
        return is_filled(self._column(index))

    def cell(self, row: int, index: int) -> str:
        """One cell, as the file has it."""
        return self.sheet.columns[index][int(self.rows[row])].as_py()

    def encoded(self, index: int) -> pa.DictionaryArray:
        """The column as its distinct cells, in the order in which they appear, and each row's among them."""
        if index not in self._encoded:
            column = self._column(index)
            if not self.is_encoded(index):
                column = column.dictionary_encode()
            elif len(column) < len(self.sheet.columns[index]):  # some of its texts may be in no row
                used = column.indices.dictionary_encode()
                column = pa.DictionaryArray.from_arrays(used.indices, column.dictionary.take(used.dictionary))
            self._encoded[index] = column
        return self._encoded[index]

    def stored(self, index: int) -> np.ndarray:
        """Where the file holds a number as a number, not as text."""
        if index in self._stored:
            return self._stored[index]
        if (mask := self.sheet.stored.get(index)) is None or mask.all():
            return np.full(len(self.rows), mask is not None)
        return mask[self.rows]


def suggest_among(name: str, known: Sequence[str]) -> str:
    """`suggest` for names from a file, which have any case and may be very many."""
    if not known:
        return "It is empty."
    keys = {match_key(text): text for text in reversed(known)}
    near = get_close_matches(match_key(name), keys, n=1, cutoff=_NEAR)
    hint = f"Did you mean {brief(keys[near[0]])}? " if near else ""
    return f"{hint}It has: {first_few([text[:_LONGEST_SHOWN] for text in known], _NAMES_SHOWN)}."
