"""The `sales` key of an experiment: one scenario for each series, joined with the table of scenarios."""

from __future__ import annotations

import pickle
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pyarrow as pa

from invlab.core.batch import Coded
from invlab.errors import InputError
from invlab.study.axes import Rows, pick
from invlab.study.fitting import FittedSeries, SalesRequest, fit_here

if TYPE_CHECKING:
    from invlab.sales.options import Options


@dataclass
class Demands:
    """Each series' parameters. Once they are spilled into a file, a job reads only those that it needs."""

    parameters: list[dict[str, Any]]
    file: Path | None = None
    offsets: list[int] = field(default_factory=list)

    def spill(self, file: Path) -> None:
        with file.open("wb") as stream:
            for parameters in self.parameters:
                self.offsets.append(stream.tell())
                pickle.dump(parameters, stream)
        self.parameters, self.file = [], file

    def take(self, series: list[int]) -> list[dict[str, Any]]:
        if self.file is None:
            return [self.parameters[number] for number in series]
        found = []
        with self.file.open("rb") as stream:
            for number in series:
                stream.seek(self.offsets[number])
                found.append(pickle.load(stream))
        return found


@dataclass(frozen=True, kw_only=True)
class SeriesRows(Rows):
    """A table of scenarios in which each row also has a series of sales."""

    series: np.ndarray  # the number of each row's series
    table_rows: np.ndarray  # and of its row in the table of scenarios
    demands: Demands
    names: tuple[str, ...]  # of the parameters that the series give
    remarks: np.ndarray  # by series
    most_numbers: int  # in the parameters of one series

    def columns(self, rows: np.ndarray) -> dict[str, Any]:
        used, codes = np.unique(self.series[rows], return_inverse=True)
        found = self.demands.take(used.tolist())
        given = {name: Coded(codes, [parameters.get(name) for parameters in found]) for name in self.names}
        return super().columns(rows) | given


def with_series(
    file: Path, options: Options, table: Rows | None, unused: Collection[str], place: str
) -> SeriesRows:
    request = SalesRequest("", cast(Any, None), file, options)
    return join_series(request, fit_here(request), table, unused, place)


def join_series(
    request: SalesRequest, found: list[FittedSeries], table: Rows | None, unused: Collection[str], place: str
) -> SeriesRows:
    """Pair each series with its rows of the table. `place` is that of the table."""
    table = table or Rows(1, {})
    keys = {name: [series.key[at] for series in found] for at, name in enumerate(request.options.by)}
    series, table_rows = _join(len(found), keys, table, place)
    demands = [{k: v for k, v in one.parameters.items() if k not in unused} for one in found]
    passed = {name: pa.array(texts, pa.string()).take(series) for name, texts in keys.items()}
    passed |= {name: texts.take(table_rows) for name, texts in table.passed.items() if name not in keys}
    return SeriesRows(
        len(series),
        {name: pick(column, table_rows) for name, column in table.values.items()},
        passed,
        series=series,
        table_rows=table_rows,
        demands=Demands(demands),
        names=tuple(dict.fromkeys(name for parameters in demands for name in parameters)),
        remarks=np.array([one.remark for one in found], dtype=object),
        most_numbers=max(sum(map(count_numbers, parameters.values())) for parameters in demands),
    )


def count_numbers(value: Any) -> int:
    """How many numbers a parameter's value holds."""
    return sum(map(count_numbers, value)) if isinstance(value, list | tuple) else getattr(value, "size", 1)


def _join(size: int, keys: Mapping[str, list[str]], table: Rows, place: str) -> tuple[np.ndarray, np.ndarray]:
    """The series and the table's row of each pair that agrees in the columns which both have."""
    from invlab.sales.rows import comparable

    shared = [name for name in keys if name in table.passed]
    listed = [table.passed[name].fill_null("").to_pylist() for name in shared]
    exact: dict[tuple[str, ...], list[int]] = {}
    for row in range(table.size):
        exact.setdefault(tuple(column[row] for column in listed), []).append(row)
    wanted = [tuple(keys[name][series] for name in shared) for series in range(size)]
    # Another case or spacing will do, unless that row is exactly another series' own.
    loose = {tuple(map(comparable, key)): exact[key] for key in sorted(exact.keys() - set(wanted))}
    rows = [exact.get(key) or loose.get(tuple(map(comparable, key)), []) for key in wanted]
    if missing := list(dict.fromkeys(key for key, own in zip(wanted, rows, strict=True) if not own)):
        named = "; ".join(
            ", ".join(f"{n} {v!r}" for n, v in zip(shared, key, strict=True)) for key in missing[:3]
        )
        more = f", nor for {len(missing) - 3:,} more" * (len(missing) > 3)
        raise InputError(
            f"{place}: there is no row for {named}{more}. Add one, or choose the series with `where`."
        )
    return np.repeat(np.arange(size), list(map(len, rows))), np.concatenate(rows)
