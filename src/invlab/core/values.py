"""Turn the values that a user gave for one parameter into a column of a batch."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Hashable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from invlab.core.batch import Coded, Source
from invlab.core.declaration import FILE_KINDS, Parameter
from invlab.errors import InputError, suggest

_PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_PLAIN_TYPES = {int, float, np.float64, np.int64}


def is_empty(value: Any) -> bool:
    if isinstance(value, str):
        return not value.strip()
    return value is None or value is pd.NA or (isinstance(value, float | np.floating) and value != value)


def brief(value: Any) -> str:
    """A value as a message shows it."""
    text = f"{value:.15g}" if isinstance(value, float) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _number(value: Any) -> float:
    if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value.strip()):
        return float(value)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise TypeError
    try:
        return float(value) + 0.0  # the sum turns -0.0 into 0.0
    except OverflowError:
        return math.inf


def _items(value: Any, separator: str | None = None) -> list[Any]:
    if isinstance(value, str):
        return value.split(separator)
    if isinstance(value, Mapping | set | frozenset | bytes):
        raise TypeError
    return list(value) if hasattr(value, "__iter__") else [value]


def _numbers(value: Any) -> tuple[float, ...]:
    if (
        numbers := _plain_numbers(list(value) if isinstance(value, tuple) else value)
    ) is not None and not np.isnan(numbers).any():
        return tuple(numbers.tolist())
    return tuple(map(_number, _items(value)))


def _text(parameter: Parameter, value: Any) -> str:
    if parameter.kind in FILE_KINDS:
        return str(os.fspath(value))
    if not isinstance(value, str | int):
        raise TypeError
    if parameter.kind == "text":
        return str(value)
    name = re.sub(r"[\s-]+", "_", str(value).strip().lower())
    for choice in parameter.choices:
        if choice.lower() in (name, str(value).strip().lower()):
            return choice
    raise ValueError(f"{parameter.name} is {brief(value)}. {suggest(name, parameter.choices)}")


def _boolean(value: Any) -> float:
    text = str(value).strip().lower()
    if text not in ("true", "false", "1", "0", "1.0", "0.0"):
        raise TypeError
    return float(text[0] in "t1")


def convert(parameter: Parameter, value: Any) -> Any:
    """One value in its stored form, or None if it is empty. Raises ValueError with the cause."""
    if is_empty(value):
        return None
    if isinstance(value, Source):
        return value
    kind = parameter.kind
    try:
        if parameter.wrap is not None and (kind == "list" or not isinstance(value, str | Real)):
            return parameter.wrap(value)
        if kind in ("number", "integer"):
            return _number(value)
        if kind == "boolean":
            return _boolean(value)
        if kind in ("list", "schedule"):
            return _numbers(value)
        if kind == "lists":
            return tuple(map(_numbers, _items(value, "|")))
        if kind != "function":
            return _text(parameter, value)
    except TypeError:
        pass
    raise ValueError(f"{parameter.name} is {brief(value)}, but it must be {parameter.allowed()}.")


def _key(value: Any) -> object:
    # With its type, since True equals 1. A long list that all scenarios share is met once, by identity.
    return (type(value), value) if isinstance(value, str | Real | None) else id(value)


def refuse_repeated_columns(frame: pd.DataFrame) -> None:
    """Raise if two columns of a user's DataFrame have one name."""
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"The column {twice!r} is given twice. Keep one.")


def encode(raw: Any) -> Coded:
    """Any sequence, as its distinct values."""
    if isinstance(raw, Coded):
        return raw
    if isinstance(raw, pd.Series | np.ndarray) and raw.ndim == 1 and raw.dtype != object:
        codes, distinct = pd.factorize(raw, use_na_sentinel=False)
        return Coded(codes, distinct.tolist())
    items = list(raw)
    identities = np.fromiter(map(id, items), dtype=np.uint64, count=len(items))
    _, firsts, codes = np.unique(identities, return_index=True, return_inverse=True)
    return distinct_only(Coded(codes, [items[i] for i in firsts]), _key)


def distinct_only(column: Coded, key: Any = lambda value: value) -> Coded:
    """The same column, with one code for equal values."""
    seen: dict[Hashable, tuple[int, Any]] = {}
    codes = [seen.setdefault(key(value), (len(seen), value))[0] for value in column.values]
    return Coded(np.array(codes, dtype=np.intp)[column.codes], [value for _, value in seen.values()])


def _plain_numbers(raw: Any) -> np.ndarray | None:
    """The column at array speed, if it holds nothing but ordinary numbers."""
    if isinstance(raw, pd.Series) and raw.dtype.kind in "fiu":
        plain = isinstance(raw.dtype, np.dtype)  # with no missing values to look for
        return (raw.to_numpy(dtype=float) if plain else raw.to_numpy(dtype=float, na_value=np.nan)) + 0.0
    if isinstance(raw, np.ndarray) and raw.dtype.kind in "fiu" and raw.ndim == 1:
        return raw.astype(float) + 0.0
    if isinstance(raw, list) and set(map(type, raw)) <= _PLAIN_TYPES:
        try:
            return np.array(raw, dtype=float) + 0.0
        except OverflowError:
            return None
    return None


def to_column(parameter: Parameter, raw: Any) -> tuple[np.ndarray | Coded, list[tuple[np.ndarray, str]]]:
    """The column, and for each value that cannot be read its rows and the reason. Booleans come as 0 or 1."""
    numeric = parameter.kind in ("number", "integer")
    if numeric and (numbers := _plain_numbers(raw)) is not None:
        return numbers, []
    given = encode(raw)
    values, mistakes = [], []
    for code, value in enumerate(given.values):
        try:
            values.append(convert(parameter, value))
        except ValueError as error:
            values.append(None)
            mistakes.append((given.codes == code, str(error)))
    if numeric or parameter.kind == "boolean":
        return np.array(values, dtype=float)[given.codes], mistakes
    return distinct_only(Coded(given.codes, values)), mistakes
