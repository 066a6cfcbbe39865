"""A table with one scenario a row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa

from invlab.core.batch import Coded
from invlab.core.declaration import LIST_KINDS, Parameter
from invlab.core.values import brief
from invlab.errors import InputError, suggest
from invlab.reading.cells import list_evidence, read_cell
from invlab.reading.names import match_key, normalise
from invlab.reading.numbers import POINT, Style, readings
from invlab.reading.sheet import is_filled, matches
from invlab.reading.table import UNREADABLE, Table, open_table
from invlab.reading.totals import refuse_total_scenario

LABEL = "label"


@dataclass(frozen=True)
class ScenarioTable:
    size: int
    columns: dict[str, np.ndarray | Coded]  # by parameter, ready for `core.resolve.resolve`
    passed: dict[str, pa.StringArray]  # `label` and the kept columns, null where empty
    factors: dict[str, pa.Array]  # those of the wanted factors that it has, each in the type of its cells
    _where: str = field(repr=False)
    _rows: np.ndarray = field(repr=False)
    _titles: dict[str, str] = field(repr=False)

    def place(self, row: int, name: str) -> str:
        """The file, the row as a spreadsheet numbers it, and the column if the table has it."""
        column = f", {self._titles[name]}" if name in self._titles else ""
        return f"{self._where}, row {self._rows[row] + 1}{column}"


def read_scenarios(
    path: Path,
    parameters: Sequence[Parameter],
    keep: Sequence[str] = (),
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    keep_if_present: Sequence[str] = (),
    factors: Sequence[str] = (),
    lenient: bool = False,
) -> ScenarioTable:
    """With `lenient`, a cell that is no value stays as its text, for `resolve` to make that row invalid.

    A number that can be read in two ways is refused even then, since that is a doubt about the whole file.
    """
    by_name = {parameter.name: parameter for parameter in parameters}
    for name in keep:
        if match_key(name) in map(match_key, by_name):
            raise InputError(
                f"{path}: keep lists {name!r}, a parameter, which is kept anyway. Remove it there."
            )
    texts = [LABEL, *keep, *keep_if_present]
    names = [*by_name, *texts, *factors]
    table = open_table(path, names, sheet, encoding)
    indices = _match_columns(table, names)
    for name in keep:
        indices[name] = table.find(name)
    for name, index in indices.items():
        kind = by_name[name].kind if name in by_name else None
        if kind == "schedule" and _holds_plain_numbers(table, index):
            continue
        is_text_factor = name in factors and not _holds_numbers(table, index)
        if kind in LIST_KINDS:
            table.evidence[index] = _schedule_evidence if kind == "schedule" else list_evidence
        elif name == LABEL or is_text_factor or kind not in (None, "number", "integer"):
            table.evidence[index] = lambda cell: ()  # a label such as 1.2 says nothing of the numbers
    columns = {
        name: _column(table, index, by_name[name], lenient)
        for name, index in indices.items()
        if name in by_name
    }
    refuse_total_scenario(table, (column for column in columns.values() if isinstance(column, np.ndarray)))
    passed = {name: _passed(table, indices[name]) for name in texts if name in indices}
    typed = {name: _factor(table, indices[name], name) for name in factors if name in indices}
    titles = {name: table.title(index) for name, index in indices.items()}
    return ScenarioTable(len(table.rows), columns, passed, typed, table.where, table.rows, titles)


def _match_columns(table: Table, names: Sequence[str]) -> dict[str, int]:
    if not any(table.names):
        raise InputError(f"{table.where}: the table has no header. Put the parameters' names above its rows.")
    known = {match_key(name): name for name in names}
    indices: dict[str, int] = {}
    for index, header in enumerate(table.names):
        if not table.is_used(index):
            continue
        if not header:
            row = int(is_filled(table.cells(index)).argmax())
            value = brief(table.cells(index)[row].as_py())
            raise InputError(f"{table.place(row, index)}: {value} has no column name above it. Add one.")
        name = header if header in names else known.get(match_key(header))
        if name is None:
            raise InputError(
                f"{table.header_place}: the {table.title(index)} is unknown. "
                f"{suggest(normalise(header)[:100], names)} "
                "To pass a column on to the results, list it under keep."
            )
        if name in indices:
            raise table.twice(indices[name], index)
        indices[name] = index
    return indices


def _holds_plain_numbers(table: Table, index: int) -> bool:
    return bool(matches(table.cells(index), "^[-+.eE0-9]*$").all())


def _schedule_evidence(cell: str) -> list[str]:
    """A schedule is most often one number, so a lone `1,5` counts."""
    return list_evidence(cell) or ([cell] if cell.count(",") == 1 else [])


def _column(table: Table, index: int, parameter: Parameter, lenient: bool) -> np.ndarray | Coded:
    if parameter.kind in ("number", "integer"):
        return _lenient_numbers(table, index, parameter) if lenient else table.numbers(index, parameter.name)
    if parameter.kind == "schedule" and index not in table.evidence:
        if lenient and isinstance(with_slips := _lenient_numbers(table, index, parameter), Coded):
            return with_slips
        numbers, codes = np.unique(table.numbers(index, parameter.name), return_inverse=True)
        return Coded(codes, [None if number != number else [number] for number in numbers.tolist()])
    cells = table.cells(index).dictionary_encode()
    texts = cells.dictionary.to_pylist()
    # The same text means another number where it is stored as one, so those cells get codes of their own.
    keys, firsts, codes = np.unique(
        2 * cells.indices.to_numpy() + table.stored(index), return_index=True, return_inverse=True
    )
    styles = (table.style(index) if parameter.kind in LIST_KINDS else Style(), Style(frozenset(POINT)))
    values = []
    for key, row in zip(keys.tolist(), firsts.tolist(), strict=True):
        try:
            values.append(read_cell(parameter, texts[key // 2], styles[key % 2]))
        except InputError as error:
            if not lenient or not _is_no_number(texts[key // 2]):
                raise InputError(f"{table.place(row, index)}: {error}") from None
            values.append(texts[key // 2])
    return Coded(codes, values)


def _lenient_numbers(table: Table, index: int, parameter: Parameter) -> np.ndarray | Coded:
    unread = table.numbers(index, parameter.name, lenient=True) == UNREADABLE
    texts = np.array(table.cells(index).to_pylist(), dtype=object)
    unread[unread] = list(map(_is_no_number, texts[unread]))
    numbers = table.numbers(index, parameter.name, rows=~unread)
    return (
        Coded(np.arange(len(texts)), np.where(unread, texts, numbers).tolist()) if unread.any() else numbers
    )


def _is_no_number(text: str) -> bool:
    """Whether a cell is no number or list however it is read: it has words, or is a slip such as 0..5."""
    has_words = re.fullmatch(r"[\d\s.,;+\-eE]*\d[\d\s.,;+\-eE]*", text) is None
    return has_words or not (re.search(r"[\s,;]", text) or readings(text))


def _holds_numbers(table: Table, index: int) -> bool:
    """Codes such as 007 are text."""
    return table.is_numeric(index) and not matches(table.cells(index), "^0[0-9]+$").any()


def _factor(table: Table, index: int, name: str) -> pa.Array:
    """A column that is no parameter: whole numbers, other numbers, true and false, or text."""
    if _holds_numbers(table, index):
        numbers = pa.array(table.numbers(index, name), from_pandas=True)
        return numbers.cast(pa.int64()) if matches(table.cells(index), "^-?[0-9]{0,15}$").all() else numbers
    texts = _passed(table, index)
    return texts.cast(pa.bool_()) if matches(table.cells(index), "(?i)^(true|false)?$").all() else texts


def _passed(table: Table, index: int) -> pa.StringArray:
    cells = table.cells(index)
    # Not `if_else` with a null, which garbles sliced text up to pyarrow 23 (apache/arrow#49410).
    return cells.take(pa.array(np.arange(len(cells)), mask=~is_filled(cells)))
