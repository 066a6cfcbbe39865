"""The Arrow types of results, which come from the declaration and never from the data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core.batch import Batch, Coded, Source
from invlab.core.declaration import COST, Column, Model, Parameter, Table, once_per_declaration

_TYPES = {
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
    "list": pa.list_(pa.float64()),
    "schedule": pa.list_(pa.float64()),
    "lists": pa.list_(pa.list_(pa.float64())),
}
_NULLABLE: dict[pa.DataType, Any] = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
if isinstance(_text := pd.Series([""]).dtype, pd.StringDtype):  # from pandas 3
    _NULLABLE[pa.string()] = _text
_SCHEDULE = {b"kind": b"schedule"}
_LARGEST_WHOLE = 2.0**63


def _field(item: Parameter | Column) -> pa.Field:
    metadata = _SCHEDULE if item.kind == "schedule" else None
    return pa.field(item.name, _TYPES.get(item.kind, pa.string()), metadata=metadata)


@once_per_declaration
def results_schema(model: Model) -> pa.Schema:
    """The columns of `results.parquet`. `label` and kept columns go in after `scenario`."""
    return pa.schema(
        [
            ("scenario", pa.string()),
            *map(_field, model.parameters),
            *((name, pa.string()) for name in ("strategy", "status", "notes")),
            *map(_field, (*model.columns, COST)),
            ("is_best", pa.bool_()),
        ]
    )


@once_per_declaration
def result_types(model: Model) -> dict[str, pa.DataType]:
    """The type of each column of the results, in their order."""
    return {field.name: field.type for field in results_schema(model)}


@once_per_declaration
def table_schema(table: Table) -> pa.Schema:
    keys = ("scenario", "strategy") if table.by_strategy else ("scenario",)
    return pa.schema([*((name, pa.string()) for name in keys), *map(_field, table.columns)])


def to_arrow(column: np.ndarray | Coded, kind: pa.DataType) -> pa.Array:
    """A column in its declared type. NaN and None become nulls."""
    if isinstance(column, Coded):
        values = [value.text if isinstance(value, Source) else value for value in column.values]
        if values == [None]:
            return pa.nulls(len(column), kind)
        return pa.array(values, type=kind).take(column.codes)
    if column.dtype.kind in "OUS":
        return pa.array(column, type=kind, from_pandas=True)
    if kind == pa.float64():
        return pa.array(np.asarray(column, dtype=float), from_pandas=True)
    absent = np.isnan(column)
    if kind == pa.int64():
        absent |= (column != np.rint(column)) | (np.abs(column) >= _LARGEST_WHOLE)
    column = np.where(absent, 0, column)
    return pa.array(column.astype(kind.to_pandas_dtype(), copy=False), mask=absent if absent.any() else None)


def parameter_table(model: Model, batch: Batch) -> pa.Table:
    """The scenarios' parameters, as the results hold them."""
    schema = pa.schema(map(_field, model.parameters))
    return pa.table([to_arrow(batch.columns[field.name], field.type) for field in schema], schema=schema)


def _unwrap(schedules: Sequence[Any]) -> np.ndarray:
    values = [np.nan if s is None else s[0] if len(s) == 1 else s for s in schedules]
    return np.fromiter(values, object if any(isinstance(v, list) for v in values) else float, len(values))


def _for_pandas(column: pa.Array | pa.ChunkedArray, field: pa.Field) -> Any:
    if field.metadata == _SCHEDULE:
        return _unwrap(column.to_pylist())
    if column.type == pa.bool_() and not column.null_count:
        return column.to_numpy(zero_copy_only=False)
    if column.type in _NULLABLE:
        return _NULLABLE[column.type].__from_arrow__(column)
    if column.null_count == len(column) and column.type != pa.float64():
        return np.full(len(column), None)
    return column.to_numpy(zero_copy_only=False)


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Results as users get them: whole numbers stay whole, and a price that never varies is a number."""
    return frame_of(dict(zip(table.column_names, table.columns, strict=True)), table.schema)


def frame_of(given: Mapping[str, Any], schema: pa.Schema) -> pd.DataFrame:
    """As `to_frame`, from columns in the schema's order. Those that are NumPy arrays stay as they are."""
    columns = {
        name: column if isinstance(column, np.ndarray) else _for_pandas(column, schema.field(name))
        for name, column in given.items()
    }
    return pd.DataFrame(columns)


def distinct_rows(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame without repeated rows, also where its cells hold lists."""
    lists = frame.select_dtypes(exclude=["number", "bool"]).columns
    return frame[~frame.astype(dict.fromkeys(lists, str)).duplicated()]
