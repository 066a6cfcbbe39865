"""Tables whose columns have types: Parquet files and DataFrames."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invlab.core.values import refuse_repeated_columns
from invlab.errors import InputError
from invlab.reading import limits
from invlab.reading.sheet import Sheet, trim

PIECE_ROWS = 1_000_000
_UNNAMED_INDEX = "__index_level_"  # what pandas calls one


def read_parquet(path: Path, data: bytes) -> Sheet:
    try:
        table = _read_within_limits(path, data)
        return _sheet(str(path), table.column_names, table.columns)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path}: the Parquet file is damaged ({cause}). Write it again.") from None


def read_frame(frame: pd.DataFrame) -> Sheet:
    """A DataFrame as the same table in a file would be read.

    An index that has a name is a column too, and an unnamed index of dates is the column `index`.
    """
    refuse_repeated_columns(frame)
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("index")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    names = [str(name).removesuffix(" 00:00:00") for name in frame.columns]
    return _sheet("The DataFrame", names, (_as_arrow(values) for _, values in frame.items()))


def _as_arrow(values: pd.Series) -> pa.ChunkedArray:
    try:
        column = pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # numbers and words in one column
        column = None
    if column is None or isinstance(column.type, pa.BaseExtensionType):  # such as pandas' months
        column = pa.array(values.astype(object).map(str).where(values.notna(), ""), pa.string())
    return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])


def _sheet(where: str, names: list[str], columns: Iterable[pa.ChunkedArray]) -> Sheet:
    sheet = Sheet(where, [], names=[name.strip() for name in names if not name.startswith(_UNNAMED_INDEX)])
    for name, column in zip(names, columns, strict=True):
        if not name.startswith(_UNNAMED_INDEX):
            if _holds_numbers(column.type):
                sheet.stored[len(sheet.columns)] = np.broadcast_to(True, len(column))
            sheet.columns.append(_cells(column))
    return sheet


def _cells(column: pa.ChunkedArray) -> pa.StringArray | pa.DictionaryArray:
    """A column as text. A long one is encoded a piece at a time, so that it is never all spelled out."""
    if len(column) <= PIECE_ROWS or pa.types.is_nested(column.type):
        return pa.concat_arrays([pa.array([], pa.string()), *map(_text, column.chunks)])
    pieces = []
    for start in range(0, len(column), PIECE_ROWS):
        piece = column[start : start + PIECE_ROWS].combine_chunks()
        if pa.types.is_dictionary(piece.type):
            piece = piece.dictionary_decode()
        values = piece.dictionary_encode(null_encoding="encode")
        texts = _text(values.dictionary).dictionary_encode()  # two values may be spelled alike
        pieces.append(pa.DictionaryArray.from_arrays(texts.indices.take(values.indices), texts.dictionary))
    whole = pa.chunked_array(pieces).unify_dictionaries()
    texts = whole.chunk(0).dictionary
    small = pa.int16() if len(texts) <= np.iinfo(np.int16).max else pa.int32()
    return pa.DictionaryArray.from_arrays(
        pa.concat_arrays([c.indices.cast(small) for c in whole.chunks]), texts
    )


def _read_within_limits(path: Path, data: bytes) -> pa.Table:
    metadata = pq.read_metadata(pa.BufferReader(data))
    limits.check_shape(path, metadata.num_rows, metadata.num_columns)
    values, size, repeated_text = 0, 0, set()
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for index in range(metadata.num_columns):
            chunk = group.column(index)
            values += chunk.num_values
            size += max(
                chunk.total_uncompressed_size, chunk.num_values * metadata.schema.column(index).length
            )
            if chunk.physical_type == "BYTE_ARRAY" and chunk.has_dictionary_page:
                repeated_text.add(chunk.path_in_schema)
    limits.check(path, values, limits.CELLS, "cells")
    limits.check_unpacked(path, size)
    # Text that is stored once for many rows stays so until its full size is known.
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=sorted(repeated_text))
    table = file.read(use_threads=False)
    limits.check_unpacked(path, sum(_full_size(chunk) for column in table.columns for chunk in column.chunks))
    return table


def _is_list(kind: pa.DataType) -> bool:
    return pa.types.is_list(kind) or pa.types.is_large_list(kind) or pa.types.is_fixed_size_list(kind)


def _full_size(cells: pa.Array) -> int:
    if _is_list(cells.type):
        return _full_size(cells.flatten())
    if pa.types.is_dictionary(cells.type) and not _holds_numbers(cells.type):
        return pc.sum(pc.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
    return cells.nbytes


def _holds_numbers(kind: pa.DataType) -> bool:
    if _is_list(kind) or pa.types.is_dictionary(kind):
        return _holds_numbers(kind.value_type)
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)


def _text(cells: pa.Array) -> pa.StringArray:
    if _is_list(cells.type) and _holds_numbers(cells.type):
        return pa.array(
            ["" if items is None else json.dumps(items, default=float) for items in cells.to_pylist()]
        )
    if pa.types.is_timestamp(cells.type) and cells.type.tz:
        cells = pc.local_timestamp(cells)
    try:
        return trim(cells.cast(pa.string()).fill_null(""))
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # it matters only if the column is used
        return pc.if_else(cells.is_valid(), f"({cells.type})"[:60], "")
