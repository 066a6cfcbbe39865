"""A batch of scenarios, held as one array a parameter."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# A column that says why a scenario is impossible, where its parameters cannot show that. It is part of the
# id, which such a scenario must not share with a valid one.
FAULT = "(fault)"


@dataclass(frozen=True)
class Source:
    """A value that a table cannot hold, such as a file's content or a Python function."""

    text: str  # stands for it in results
    digest: str  # stands for it in scenario ids
    value: Any = field(compare=False, repr=False)


@dataclass(frozen=True)
class Coded:
    """A column with few distinct values: row i holds `values[codes[i]]`. None is an absent value."""

    codes: np.ndarray
    values: Sequence[Any]

    @staticmethod
    def constant(value: Any, size: int) -> Coded:
        return Coded(np.zeros(size, dtype=np.intp), [value])

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> Coded:
        return Coded(self.codes[rows], self.values)

    def objects(self) -> np.ndarray:
        return np.fromiter(self.values, dtype=object, count=len(self.values))[self.codes]

    def map(self, function: Any, dtype: Any = float) -> np.ndarray:
        """`function` of each row's value, computed once for each distinct one."""
        return np.array([function(value) for value in self.values], dtype=dtype)[self.codes]


class Batch:
    """Scenarios as columns, as a solver gets them.

    `batch[name]` is a float array for numbers and whole numbers (NaN where absent), a bool array for
    booleans, and otherwise an object array (None where absent) of text, tuples or files' contents.

    Args:
        columns: An array for each parameter.
        size: The number of scenarios.
    """

    def __init__(self, columns: Mapping[str, np.ndarray | Coded], size: int) -> None:
        self.columns = dict(columns)
        self.size = size

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, name: str) -> np.ndarray:
        column = self.columns[name]
        return column.objects() if isinstance(column, Coded) else column

    def coded(self, name: str) -> Coded:
        column = self.columns[name]
        if isinstance(column, Coded):
            return column
        values, codes = np.unique(column, return_inverse=True)
        return Coded(codes, [None if value != value else value for value in values.tolist()])

    def given(self, name: str) -> np.ndarray:
        """Where the parameter has a value, its default included."""
        column = self.columns[name]
        if isinstance(column, Coded):
            return column.map(lambda value: value is not None, bool)
        return ~np.isnan(column)

    def among(self, name: str, *choices: str) -> np.ndarray:
        """Where a choice has one of these values."""
        return self.coded(name).map(lambda value: value in choices, bool)

    def first(self, name: str) -> Any:
        """The first scenario's value as a plain Python object, or None."""
        return self.value(name, 0)

    def value(self, name: str, row: int) -> Any:
        """One scenario's value as a plain Python object, or None."""
        column = self.columns[name]
        if isinstance(column, Coded):
            return column.values[column.codes[row]]
        value = column[row].item()
        return None if value != value else value

    def take(self, rows: np.ndarray | slice | list[Any]) -> Batch:
        if isinstance(rows, slice):
            size = len(range(self.size)[rows])
        else:  # counted on a view, so that taking a block does not cost as much as the whole batch
            size = len(np.broadcast_to(False, self.size)[rows])
        return Batch({name: column[rows] for name, column in self.columns.items()}, size)

    def replace(self, **columns: Any) -> Batch:
        """A copy with these columns set, each to an array or to one value for all."""
        changed = dict(self.columns)
        for name, value in columns.items():
            if isinstance(changed.get(name), Coded):
                changed[name] = value if isinstance(value, Coded) else Coded.constant(value, self.size)
            else:
                kind = bool if np.asarray(value).dtype == bool else float
                changed[name] = np.broadcast_to(np.asarray(value, dtype=kind), (self.size,))
        return Batch(changed, self.size)

    def groups(self, *keys: str | np.ndarray) -> Iterator[tuple[np.ndarray, Batch]]:
        """The rows and scenarios of each group that agrees on the named parameters and given arrays."""
        label = np.zeros(self.size, dtype=np.intp)
        for key in keys:
            if not isinstance(key, str) and (key == key[:1]).all():
                continue
            codes = self.coded(key).codes if isinstance(key, str) else np.unique(key, return_inverse=True)[1]
            if codes.any():
                label = np.unique(label * (codes.max() + 1) + codes, return_inverse=True)[1]
        if not label.any():
            if self.size:
                yield np.arange(self.size), self
            return
        order = np.argsort(label, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(label[order])) + 1):
            yield rows, self.take(rows)

    def singles(self) -> Iterator[tuple[np.ndarray, Batch]]:
        """Each scenario as a group of its own."""
        for row in range(self.size):
            yield np.array([row]), self.take(slice(row, row + 1))
