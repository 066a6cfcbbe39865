"""A file's table: how it is found, and its numbers in the file's decimal style."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.columns import Columns, suggest_among
from invlab.reading.delimited import split_at_spaces
from invlab.reading.files import tell
from invlab.reading.formats import read_sheets, stamp
from invlab.reading.names import match_key
from invlab.reading.numbers import (
    COMMA,
    POINT,
    Style,
    Unreadable,
    marks_shown,
    read_number,
)
from invlab.reading.sheet import Sheet, is_filled, matches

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
_EXACT_DIGITS = 16  # a float holds every whole number with fewer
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


class Table(Columns):
    """Columns whose cells can also be read as numbers."""

    def __init__(self, sheet: Sheet, wanted: Collection[str], wide: bool = False) -> None:
        super().__init__(sheet, wanted, wide)
        # For a column whose cells are not single numbers: the texts in a cell that can show the decimal mark.
        self.evidence: dict[int, Callable[[str], Sequence[str]]] = {}
        self._shown: dict[int, frozenset[str]] = {}
        self._styles: dict[int, Style] = {}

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
