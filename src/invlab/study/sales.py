"""The `sales` key of an experiment: one scenario for each series, joined with the table of scenarios."""

from __future__ import annotations

import pickle
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from invlab.core.batch import Coded
from invlab.core.declaration import Model
from invlab.core.outcome import add_note
from invlab.core.values import to_column
from invlab.errors import InputError
from invlab.study.axes import Rows, pick
from invlab.study.fitting import FittedSeries, SalesRequest

NAMED = 3  # series without a row, in a message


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


def join_series(
    request: SalesRequest, found: list[FittedSeries], table: Rows | None, unused: Collection[str], place: str
) -> SeriesRows:
    """Pair each series with its rows of the table. `place` is that of the table."""
    table = table or Rows(1, {})
    keys = _keys_of(request, found)
    rows = _rows_of(len(found), keys, table)
    if not all(rows) and not request.model.takes_sales:
        _refuse_missing(keys, table, rows, place)
    elif not all(rows):  # such a series is invalid, and stops no other
        lacking = f"there is no row for it in {place}"
        found = [
            one if own else FittedSeries(one.key, {}, lacking) for one, own in zip(found, rows, strict=True)
        ]
        rows, table = [own or [table.size] for own in rows], _with_empty_row(table)
    series, table_rows = np.repeat(np.arange(len(found)), list(map(len, rows))), np.concatenate(rows)
    if request.model.takes_sales:
        table, reasons = _without_unreadable_cells(request.model, table)
        bad = np.flatnonzero(reasons[table_rows] != "")  # each of these pairs gets a series without sales
        blanks = [FittedSeries(found[series[pair]].key, {}, reasons[table_rows[pair]]) for pair in bad]
        series[bad], found = len(found) + np.arange(len(bad)), found + blanks
        keys = _keys_of(request, found)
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


def _keys_of(request: SalesRequest, found: list[FittedSeries]) -> dict[str, list[str]]:
    return {name: [series.key[at] for series in found] for at, name in enumerate(request.options.by)}


def _without_unreadable_cells(model: Model, table: Rows) -> tuple[Rows, np.ndarray]:
    """The table with those cells empty, and for each row what was wrong in it, or ""."""
    values, reasons = dict(table.values), np.full(table.size, "", dtype=object)
    for parameter in model.parameters:
        if parameter.name in values:
            column, mistakes = to_column(parameter, values[parameter.name])
            for rows, why in mistakes:
                values[parameter.name] = column
                add_note(reasons, rows, why.rstrip("."))
    return Rows(table.size, values, table.passed), reasons


def count_numbers(value: Any) -> int:
    """How many numbers a parameter's value holds."""
    return sum(map(count_numbers, value)) if isinstance(value, list | tuple) else getattr(value, "size", 1)


def _rows_of(size: int, keys: Mapping[str, list[str]], table: Rows) -> list[list[int]]:
    """For each series, the rows of the table that agree with it in the columns which both have."""
    from invlab.sales.matching import rows_for  # jobs import this module, and read no sales

    shared = [name for name in keys if name in table.passed]
    listed = [table.passed[name].fill_null("").to_pylist() for name in shared]
    wanted = [tuple(keys[name][series] for name in shared) for series in range(size)]
    return rows_for(wanted, [tuple(column[row] for column in listed) for row in range(table.size)])


def _refuse_missing(keys: Mapping[str, list[str]], table: Rows, rows: list[list[int]], place: str) -> None:
    shared = [name for name in keys if name in table.passed]
    lacking = (series for series, own in enumerate(rows) if not own)
    missing = list(dict.fromkeys(", ".join(f"{n} {keys[n][series]!r}" for n in shared) for series in lacking))
    more = f", nor for {len(missing) - NAMED:,} more" if len(missing) > NAMED else ""
    raise InputError(
        f"{place}: there is no row for {'; '.join(missing[:NAMED])}{more}. "
        "Add one, or choose the series with `where`."
    )


def _with_empty_row(table: Rows) -> Rows:
    values: dict[str, np.ndarray | Coded] = {}
    for name, column in table.values.items():
        if isinstance(column, Coded):
            values[name] = Coded(np.append(column.codes, len(column.values)), [*column.values, None])
        else:
            values[name] = np.append(column, np.nan)
    passed = {
        name: pa.concat_arrays([texts, pa.nulls(1, texts.type)]) for name, texts in table.passed.items()
    }
    return Rows(table.size + 1, values, passed)
