"""Excel workbooks."""

from __future__ import annotations

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from openpyxl import load_workbook
from openpyxl.utils import range_boundaries

from invlab.errors import InputError
from invlab.reading import limits
from invlab.reading.sheet import CHUNK_ROWS, ColumnBuilder, Sheet

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_NEVER_CALCULATED = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_BLOCK, _OVERLAP = 1 << 22, 100  # bytes searched at a time, and kept so that no tag is cut in two


def read_workbook(path: Path, data: bytes) -> list[Sheet]:
    """The visible sheets."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            limits.check_unpacked(path, sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"{path}: this is not an xlsx workbook. Save the table as xlsx or CSV.")
            return list(_Workbook(path, data, archive).sheets())
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(
            f"{path}: the workbook is damaged ({error}). Save it again as xlsx or CSV."
        ) from None


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    return str(value)


class _Workbook:
    def __init__(self, path: Path, data: bytes, archive: zipfile.ZipFile) -> None:
        self.path, self.data, self.archive = path, data, archive
        self.characters = 0
        # Programs that cannot calculate store 0 or nothing for a formula, and ask Excel to do it on opening.
        self.never_calculated = any(self.search("xl/workbook.xml", _NEVER_CALCULATED))

    def open(self, results: bool) -> Any:
        return load_workbook(io.BytesIO(self.data), read_only=True, data_only=results, keep_links=False)

    def search(self, member: str, pattern: re.Pattern[bytes]) -> Iterator[bytes]:
        with self.archive.open(member) as file:
            tail = b""
            while block := file.read(_BLOCK):
                yield from pattern.findall(tail + block)
                tail = block[-_OVERLAP:]

    def sheets(self) -> Iterator[Sheet]:
        visible = [sheet for sheet in self.open(results=True).worksheets if sheet.sheet_state == "visible"]
        for source in visible:
            where = f"{self.path}, sheet {source.title!r}" if len(visible) > 1 else str(self.path)
            # A streamed sheet tells neither of its formulas nor of its merged cells, so we look in its XML.
            member = source._worksheet_path
            sheet = self.collect(where, self.rows(source, any(self.search(member, _FORMULA))))
            _fill_merged(sheet, set(self.search(member, _MERGED)))
            yield sheet

    def rows(self, source: Any, has_formulas: bool) -> Iterator[Any]:
        source.reset_dimensions()  # the stated size is often wrong, and would cut rows off
        if not has_formulas:
            yield from source.iter_rows(values_only=True)
            return
        typed = self.open(results=False)[source.title]
        typed.reset_dimensions()
        for results, formulas in zip(source.iter_rows(), typed.iter_rows(), strict=True):
            yield list(map(self.result, results, formulas))

    def result(self, cell: Any, formula: Any) -> Any:
        if formula.data_type == "f":
            absent = cell.value is None and cell.data_type != "str"  # a result may be empty text
            if absent or (self.never_calculated and cell.value == 0):
                return formula.value if isinstance(formula.value, str) else "=(array formula)"
        return cell.value

    def collect(self, where: str, rows: Iterator[Any]) -> Sheet:
        builder, numbers = ColumnBuilder(where), dict[int, list[int]]()
        while chunk := list(map(_without_empty_end, islice(rows, CHUNK_ROWS))):
            texts = [list(map(_text, row)) for row in chunk]
            self.characters += sum(
                len(text) for row in texts for text in row
            )  # cells can share one long text
            limits.check_unpacked(self.path, self.characters)
            for number, row in enumerate(chunk, start=builder.rows):
                for index, value in enumerate(row):
                    if type(value) is float:
                        numbers.setdefault(index, []).append(number)
            builder.add(texts)
        stored = {index: np.isin(np.arange(builder.rows), found) for index, found in numbers.items()}
        return Sheet(where, builder.columns(), stored)


def _without_empty_end(row: Any) -> Any:
    """Formatting alone can stretch a row to the last column."""
    end = len(row)
    while end and row[end - 1] is None:
        end -= 1
    return row[:end]


def _fill_merged(sheet: Sheet, ranges: set[bytes]) -> None:
    """A cell that is merged down several rows holds for each of them."""
    sources: dict[int, np.ndarray] = {}
    for cells in ranges:
        column, first, _, last = range_boundaries(cells.decode())
        if last > first and column <= len(sheet.columns):
            if column - 1 not in sources:
                sources[column - 1] = np.arange(len(sheet.columns[0]))
            sources[column - 1][first:last] = first - 1
    for index, source in sources.items():
        sheet.columns[index] = sheet.columns[index].take(pa.array(source))
        sheet.merged[index] = np.flatnonzero(source != np.arange(len(source))).tolist()
        if index in sheet.stored:
            sheet.stored[index] = sheet.stored[index][source]
