"""A file's table: named columns of cells, and their numbers in the file's decimal style."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.delimited import split_at_spaces
from invlab.reading.files import tell
from invlab.reading.formats import read_sheets, stamp
from invlab.reading.names import match_key
from invlab.reading.numbers import (
    COMMA,
    POINT,
    UNIT,
    Style,
    Unreadable,
    marks_shown,
    read_number,
    stands_for_number,
)
from invlab.reading.sheet import Sheet, column_letter, find_header, is_filled, matches

# Patterns for Arrow, which settles the common cells of a long column at array speed.
_PLAIN = r"^-?[0-9]{1,30}(%s[0-9]{1,30})?([eE][-+]?[0-9]{1,2})?$"
_TWO_WAYS = r"^-?[1-9][0-9]{0,2}[%s][0-9]{3}$"
_OTHER = {POINT: COMMA, COMMA: POINT}
_MONEY = {
    mark: rf"^([$€£¥] ?)?([0-9]{{1,30}}|[1-9][0-9]{{0,2}}([{other}][0-9]{{3}}){{1,9}})"
    rf"([{mark}][0-9]{{1,30}})?([ \xa0]?[€円])?$"
    for mark, other in _OTHER.items()
}
_MARKED = r"[.,．，][0-9０-９]"
_NEVER_A_NUMBER = r"[0-9][-/:][0-9]|\pL{4}"
_NAMES_SHOWN = 40
_EXACT_DIGITS = 16  # a float holds every whole number with fewer
_CELLS_JUDGED = 100  # that are filled, from which a column is known to hold numbers
_UNIT_IN_NAME = re.compile(rf"(, |\s*[(\[])(in )?{UNIT}[)\]]?$")
UNREADABLE = -np.inf  # what `Table.numbers` gives, if it is lenient, for a cell that is no number


def open_table(
    path: Path,
    wanted: Collection[str] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    wide: bool = False,
) -> Table:
    """The file's table. The names that are `wanted` help to find its header, and its sheet in a workbook."""
    sheets = read_sheets(stamp(path), encoding)
    tables = [
        Table(one, wanted, wide) for one in (sheets if sheet is None else [_named(path, sheets, sheet)])
    ]
    keys = set(map(match_key, wanted))
    hits = [len(keys & set(map(match_key, table.names))) if len(table.rows) else 0 for table in tables]
    fitting = [table for table, found in zip(tables, hits, strict=True) if found == max(hits) > 0]
    if not fitting and len(tables) > 1:
        fitting = [table for table in tables if table.has_numbers()]
    if len(fitting) > 1:
        names = ", ".join(repr(table.sheet.name) for table in fitting)
        found = "could each be the table" if not keys or max(hits) else "lack the columns wanted"
        raise InputError(
            f"{path}: the sheets {names} {found}. Hide the other sheets, or choose one with --sheet "
            "(in a study, `sheet:` beside `file:`)."
        )
    table = (fitting or tables)[0]
    lone_text = len(table.names) == 1 and table.sheet.widths is not None
    if lone_text and not max(hits) and (split := split_at_spaces(table.sheet)):
        table = Table(split, wanted, wide)
    table.check_shape()
    return table


def _named(path: Path, sheets: list[Sheet], name: str) -> Sheet:
    """The sheet of this name, or else of this number, from 1."""
    names = [sheet.name for sheet in sheets]
    if not any(names):
        raise InputError(f"{path}: this is no workbook, so it has no sheet {name!r}. Leave the sheet out.")
    keys = list(map(match_key, names))
    if name in names or match_key(name) in keys:
        return sheets[names.index(name) if name in names else keys.index(match_key(name))]
    if name.isdecimal() and 0 < int(name) <= len(sheets):
        return sheets[int(name) - 1]
    raise InputError(f"{path}: there is no visible sheet {name!r} with a table. {suggest_among(name, names)}")


class Table:
    """The filled rows below a sheet's header. A `row` counts these from 0, and an `index` counts columns."""

    def __init__(self, sheet: Sheet, wanted: Collection[str], wide: bool = False) -> None:
        self.sheet, self.where = sheet, sheet.where
        header = None if sheet.names else find_header(sheet.top, wanted, wide)
        self.header_row = None if header is None else int(sheet.filled_rows[header])
        self.rows = sheet.filled_rows if header is None else sheet.filled_rows[header + 1 :]
        self.names = sheet.names or ([""] * len(sheet.columns) if header is None else list(sheet.top[header]))
        # For a column whose cells are not single numbers: the texts in a cell that can show the decimal mark.
        self.evidence: dict[int, Callable[[str], Sequence[str]]] = {}
        self._shown: dict[int, frozenset[str]] = {}
        self._styles: dict[int, Style] = {}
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

    def _typed(self, index: int) -> pa.StringArray:
        return self._column(index).filter(~self.stored(index)).cast(pa.string())

    def shown(self, index: int) -> frozenset[str]:
        """The decimal marks that a column proves."""
        if index not in self._shown:
            cells, marks = self._typed(index), set()
            cells = cells.filter(matches(cells, _MARKED))
            if index in self.evidence:
                texts = [text for cell in cells.unique().to_pylist() for text in self.evidence[index](cell)]
            elif not self.is_numeric(index):
                texts = []  # a note that happens to read "3,4" proves nothing
            else:
                cells = cells.filter(~matches(cells, f"{_TWO_WAYS % '.,'}|{_NEVER_A_NUMBER}"))
                for mark in (POINT, COMMA):
                    if (plain := matches(cells, _PLAIN % f"[{mark}]")).any():
                        marks.add(mark)
                        cells = cells.filter(~plain)
                    # Of many amounts that could all have this mark, one that must have it is enough.
                    money = matches(cells, _MONEY[mark]) & ~matches(cells, _MONEY[_OTHER[mark]])
                    if marks_shown(cells.filter(money)[:1].to_pylist()) == {mark}:
                        marks.add(mark)
                        cells = cells.filter(~money)
                texts = cells.unique().to_pylist()
            self._shown[index] = marks_shown(texts) | marks
        return self._shown[index]

    def style(self, index: int) -> Style:
        """The column's own evidence comes first, then that of the whole file."""
        if index not in self._styles:
            self._styles[index] = self._find_style(index)
        return self._styles[index]

    def _find_style(self, index: int) -> Style:
        shown = self.shown(index) or frozenset().union(*map(self.shown, range(len(self.names))))
        if shown or self.sheet.delimiter == COMMA:
            return Style(shown)
        cells = self._typed(index)
        if not (doubtful := matches(cells, r"(^|[^0-9.])[1-9][0-9]{0,2}\.[0-9]{3}($|[^0-9])")).any():
            return Style()
        # Semicolons and euros hint at a point that groups thousands, and so does 987 beside 1.234.
        if self.sheet.delimiter == ";" or matches(cells, r"^[0-9]{3}$|€").any():
            return Style(point_by_default=False)
        example = brief(cells[int(doubtful.argmax())].as_py())
        tell(f"{self.where}, {self.title(index)}: the point in {example} is read as a decimal point.")
        return Style()

    def numbers(
        self, index: int, name: str = "the cell", rows: np.ndarray | None = None, lenient: bool = False
    ) -> np.ndarray:
        """The column as floats, NaN where it is empty. Only the `rows` marked, if any are given, are read.

        A cell that is no number is refused, or with `lenient` given as UNREADABLE.
        """
        stored = self.stored(index)
        if self.is_encoded(index):  # then all its cells are stored alike
            column = self.encoded(index)
            distinct = self._parse(index, column.dictionary, stored[:1].repeat(len(column.dictionary)), None)
            values = distinct[column.indices.to_numpy()]
        else:
            values = self._parse(index, self.cells(index), stored, rows)
        if rows is not None:
            values[~rows] = np.nan
        if not lenient and (unreadable := values == UNREADABLE).any():
            raise InputError(self.why_unreadable(int(unreadable.argmax()), index, name))
        return values

    def _parse(
        self, index: int, cells: pa.StringArray, stored: np.ndarray, rows: np.ndarray | None
    ) -> np.ndarray:
        """These cells of a column as numbers, or at least those that `rows` marks."""
        if (
            pc.all(pc.ascii_is_decimal(cells)).as_py()
            and pc.max(pc.binary_length(cells)).as_py() < _EXACT_DIGITS
        ):
            return cells.cast(pa.int64()).to_numpy().astype(float)  # the usual sales, with no pattern to try
        values = np.full(len(cells), np.nan)
        todo = is_filled(cells) if rows is None else is_filled(cells) & rows

        def settle(plain: np.ndarray, mark: str, texts: pa.StringArray = cells) -> None:
            chosen = pc.replace_substring(texts.filter(plain), mark, POINT)
            values[plain] = chosen.cast(pa.float64()).to_numpy() + 0.0
            todo[plain] = False

        settle(todo & matches(cells, _PLAIN % "[.]") & (stored | ~matches(cells, _TWO_WAYS % ".")), POINT)
        if not todo.any():
            return values
        style = self.style(index)
        if style.mark or style == Style():
            mark = style.mark or POINT
            settle(todo & matches(cells, _PLAIN % f"[{mark}]"), mark)
        if style.mark and (money := todo & matches(cells, _MONEY[style.mark])).any():
            bare = pc.replace_substring_regex(cells, f"[^0-9{style.mark}]", "")
            settle(money, style.mark, bare)
        rest = cells.filter(todo).dictionary_encode()
        codes, read = rest.indices.to_numpy(), []
        for text in rest.dictionary.to_pylist():
            try:
                read.append(read_number(text, style))
            except Unreadable:
                read.append(UNREADABLE)
        values[todo] = np.array(read)[codes]
        return values

    def why_unreadable(self, row: int, index: int, name: str = "the cell") -> str:
        """The place of a cell that is no number, with the cause and a remedy. It is "" for a number."""
        text = self.cell(row, index)
        try:
            read_number(text, self.style(index))
        except Unreadable as error:
            return f"{self.place(row, index)}: {name} is {brief(text)}, {error}"
        return ""


def suggest_among(name: str, known: Sequence[str]) -> str:
    """`suggest` for names from a file, which have any case and may be very many."""
    if not known:
        return "It is empty."
    keys = {match_key(text): text for text in reversed(known)}
    near = get_close_matches(match_key(name), keys, n=1, cutoff=0.5)
    hint = f"Did you mean {brief(keys[near[0]])}? " if near else ""
    more = f" and {len(known) - _NAMES_SHOWN:,} more" if len(known) > _NAMES_SHOWN else ""
    return f"{hint}It has: {', '.join(text[:60] for text in known[:_NAMES_SHOWN])}{more}."
