"""The Arrow types of results, which come from the declaration and never from the data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core.batch import Coded, Source
from invlab.core.declaration import COST, Column, Model, Parameter, Table

_TYPES = {
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
    "list": pa.list_(pa.float64()),
    "schedule": pa.list_(pa.float64()),
    "lists": pa.list_(pa.list_(pa.float64())),
}
_NULLABLE = {pa.int64(): pd.Int64Dtype(), pa.bool_(): pd.BooleanDtype()}
_SCHEDULE = {b"kind": b"schedule"}
_LARGEST_WHOLE = 2.0**63


def _field(item: Parameter | Column) -> pa.Field:
    metadata = _SCHEDULE if item.kind == "schedule" else None
    return pa.field(item.name, _TYPES.get(item.kind, pa.string()), metadata=metadata)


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


def table_schema(table: Table) -> pa.Schema:
    keys = ("scenario", "strategy") if table.by_strategy else ("scenario",)
    return pa.schema([*((name, pa.string()) for name in keys), *map(_field, table.columns)])


def to_arrow(column: np.ndarray | Coded, kind: pa.DataType, hide: np.ndarray | None = None) -> pa.Array:
    """A column in its declared type. NaN, None and the rows to `hide` become nulls."""
    if isinstance(column, Coded):
        values = [value.text if isinstance(value, Source) else value for value in column.values]
        return pa.array(values, type=kind).take(column.codes)
    if column.dtype.kind in "OUS":
        return pa.array(column, type=kind, mask=hide, from_pandas=True)
    absent = np.isnan(column) if hide is None else np.isnan(column) | hide
    if kind == pa.int64():
        absent |= (column != np.rint(column)) | (np.abs(column) >= _LARGEST_WHOLE)
    if kind != pa.float64():
        column = np.where(absent, 0, column)
    return pa.array(column.astype(kind.to_pandas_dtype(), copy=False), mask=absent if absent.any() else None)


def _unwrap(schedules: Sequence[Any]) -> pd.Series:
    values = [np.nan if s is None else s[0] if len(s) == 1 else s for s in schedules]
    return pd.Series(values, dtype=object if any(isinstance(v, list) for v in values) else float)


def to_frame(table: pa.Table) -> pd.DataFrame:
    """Results as users get them: whole numbers stay whole, and a price that never varies is a number."""
    frame = table.to_pandas(types_mapper=_NULLABLE.get, use_threads=False)
    for field in table.schema:
        if field.metadata == _SCHEDULE:
            frame[field.name] = _unwrap(table[field.name].to_pylist())
        elif field.type == pa.bool_() and not table[field.name].null_count:
            frame[field.name] = frame[field.name].astype(bool)
    return frame
