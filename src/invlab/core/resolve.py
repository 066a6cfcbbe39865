"""Check scenarios against a model's declaration, and fill in the defaults.

A *mistake* (an unknown name, text for a number, a missing parameter or file, a size past a limit) raises
InputError. An *impossible* scenario (a value out of range, a broken rule) is only marked, to keep its row.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from invlab.core.batch import FAULT, Batch, Coded, Source
from invlab.core.declaration import FILE_KINDS, LIST_KINDS, Model, Parameter, Strategy
from invlab.core.outcome import add_note
from invlab.core.values import brief, convert, distinct_only, to_column
from invlab.errors import InputError, suggest

Place = Callable[[int, str], str]
"""Where a row's value for a parameter came from, as the start of a message."""

HistoryReader = Callable[[Path, "str | None"], np.ndarray]
"""The numbers in a file's column. It raises InputError, and should remember what it has read."""


@dataclass(frozen=True)
class Scenarios:
    """Resolved scenarios. `notes` says what is wrong with those that are not `valid`."""

    batch: Batch
    valid: np.ndarray
    notes: np.ndarray

    def __len__(self) -> int:
        return len(self.batch)

    def take(self, rows: np.ndarray | slice) -> Scenarios:
        return Scenarios(self.batch.take(rows), self.valid[rows], self.notes[rows])


def _no_history(path: Path, column: str | None) -> np.ndarray:
    raise ValueError(f"{path} is not among the data files of this run.")


def resolve(
    model: Model,
    columns: Mapping[str, Any],
    size: int,
    strategies: Sequence[Strategy],
    *,
    read_history: HistoryReader = _no_history,
    folder: Path = Path(),
    place: Place = lambda row, name: f"Scenario {row + 1}",
    decisions: Sequence[Parameter] = (),
    lenient: bool = False,
    explain: Callable[[Model, str], str | None] = lambda model, name: None,
    faults: np.ndarray | None = None,
) -> Scenarios:
    """Resolve `size` scenarios, given as a list, array, Series or `Coded` for each parameter.

    Paths start from `folder`. With `lenient`, a mistake in only some rows makes those rows invalid.
    `explain` may have a better hint for an unknown parameter than the nearest name. `faults` says of
    each scenario why it is already known to be impossible, or is "".
    """
    parameters = (*model.parameters, *decisions)
    names = [p.name for p in parameters]
    for name in columns:
        if name not in names:
            hint = explain(model, name) or suggest(name, names)
            raise InputError(f"{model.name} has no parameter {name!r}. {hint}")
    check = _Check(size, place, lenient)
    batch = Batch({p.name: check.read(p, columns.get(p.name)) for p in parameters}, size)
    if faults is not None and (faulty := faults != "").any():
        check.impossible(faulty, faults[faulty])
        batch.columns[FAULT] = distinct_only(Coded(np.arange(size), [fault or None for fault in faults]))
    chosen = {s.name for s in strategies}
    # Choices come first, since they settle which other parameters apply.
    for parameter in sorted(parameters, key=lambda p: p.kind != "choice"):
        if parameter.default is None and parameter.name not in columns and _may_be_left_out(parameter, batch):
            continue
        check.fill(batch, parameter, needed=not parameter.used_by or bool(chosen & set(parameter.used_by)))
    for parameter in parameters:
        if parameter.default is None and parameter.name not in columns and parameter.kind != "boolean":
            continue
        if parameter.kind in FILE_KINDS:
            batch.columns[parameter.name] = check.open(batch, parameter, folder, read_history)
        elif parameter.kind == "boolean":
            batch.columns[parameter.name] = batch[parameter.name] == 1
        else:
            check.bound(batch, parameter)
    check.apply_rules(model, batch, {None, *columns})
    return Scenarios(batch, check.valid, np.where(check.valid, check.remarks, check.faults))


def _may_be_left_out(parameter: Parameter, batch: Batch) -> bool:
    """Whether it is optional, or counts only under a choice that no scenario makes."""
    if parameter.optional or not parameter.when:
        return parameter.optional
    choice, values = parameter.when
    return not np.count_nonzero(batch.among(choice, *values))


def _flat(value: Any) -> np.ndarray:
    if not value:
        return np.empty(0)
    return np.concatenate(value) if isinstance(value[0], tuple) else np.array(value)


def _outside(parameter: Parameter, numbers: np.ndarray) -> np.ndarray:
    above = numbers > parameter.low if parameter.above_low else numbers >= parameter.low
    inside = above & (numbers <= parameter.high) & np.isfinite(numbers)
    return ~(inside & (numbers == np.rint(numbers))) if parameter.kind == "integer" else ~inside


class _Check:
    """The faults and remarks found so far."""

    def __init__(self, size: int, place: Place, lenient: bool) -> None:
        self.size, self.place, self.lenient = size, place, lenient
        self.valid = np.ones(size, dtype=bool)
        self.faults = np.full(size, "", dtype=object)
        self.remarks = np.full(size, "", dtype=object)

    def impossible(self, rows: np.ndarray, why: Any) -> None:
        if np.count_nonzero(rows):
            self.valid &= ~rows
            add_note(self.faults, rows, why)

    def mistake(self, rows: np.ndarray, name: str, why: str) -> None:
        if rows.any() and not self.lenient:
            raise InputError(f"{self.place(int(rows.argmax()), name)}: {why}")
        self.impossible(rows, why.rstrip("."))

    def read(self, parameter: Parameter, raw: Any) -> np.ndarray | Coded:
        if raw is None:
            is_number = parameter.kind in ("number", "integer", "boolean")
            return np.full(self.size, np.nan) if is_number else Coded.constant(None, self.size)
        column, mistakes = to_column(parameter, raw)
        for rows, why in mistakes:
            self.mistake(rows, parameter.name, why)
        return column

    def fill(self, batch: Batch, parameter: Parameter, needed: bool) -> None:
        name, given = parameter.name, batch.given(parameter.name)
        if not (parameter.when or parameter.unless) and np.count_nonzero(given) == self.size:
            return
        applies = np.ones(self.size, dtype=bool)
        reason = ""
        if parameter.when:
            choice, values = parameter.when
            applies = batch.among(choice, *values)
            reason = f" where {choice} is {' or '.join(values)}"
            if np.count_nonzero(unused := given & ~applies):
                add_note(self.remarks, unused, f"{name} is ignored: it counts only{reason}")
        if parameter.unless:
            other = batch.given(parameter.unless)
            self.impossible(applies & given & other, f"give {name} or {parameter.unless}, not both")
            applies = applies & ~other
        absent = applies & ~given
        if parameter.excused_by:
            absent &= ~batch.given(parameter.excused_by)
        if not np.count_nonzero(absent):
            return
        if parameter.default is not None:
            default, column = convert(parameter, parameter.default), batch.columns[name]
            if isinstance(column, Coded):
                codes = np.where(absent, len(column.values), column.codes)
                batch.columns[name] = distinct_only(Coded(codes, [*column.values, default]))
            else:
                batch.columns[name] = np.where(absent, default, column)
        elif needed and not parameter.optional:
            other_name = parameter.unless or parameter.excused_by
            instead = f", or give {other_name}" if other_name else ""
            why = f"{name} ({parameter.meaning}) is missing. Set it to {parameter.allowed()}{instead}."
            if absent.all() and self.valid.all():
                raise InputError(f"{self.place(0, name)}: {why}")
            self.mistake(absent & self.valid, name, why)

    def bound(self, batch: Batch, parameter: Parameter) -> None:
        name, limit = parameter.name, parameter.limit
        if parameter.kind in LIST_KINDS:
            column = batch.coded(name)
            for code, value in enumerate(column.values):
                numbers = _flat(value)
                if len(numbers) > limit:
                    why = f"{name} has {len(numbers):,} numbers, past the limit of {limit:,.0f}."
                    self.mistake(column.codes == code, name, why)
                elif (bad := _outside(parameter, numbers)).any():
                    why = (
                        f"{name} holds {brief(float(numbers[bad][0]))}, but it must be {parameter.allowed()}"
                    )
                    self.impossible(column.codes == code, why)
        elif parameter.kind in ("number", "integer"):
            numbers = batch[name]
            inside = (numbers > parameter.low) & (numbers < min(parameter.high, limit))
            if parameter.kind == "number" and np.count_nonzero(inside) == self.size:
                return
            if np.count_nonzero(bad := _outside(parameter, numbers) & ~np.isnan(numbers)):
                distinct, codes = np.unique(numbers[bad], return_inverse=True)
                notes = [
                    f"{name} is {brief(value)}, but it must be {parameter.allowed()}"
                    for value in distinct.tolist()
                ]
                self.impossible(bad, np.array(notes, dtype=object)[codes])
            if np.count_nonzero(large := (numbers > limit) & ~bad):
                why = f"{name} is {brief(float(numbers[large][0]))}, past the limit of {limit:,.0f}."
                self.mistake(large, name, why)

    def open(self, batch: Batch, parameter: Parameter, folder: Path, read_history: HistoryReader) -> Coded:
        """Each path as a Source: a history's value is its numbers, and another file's is its full path."""
        name = parameter.name
        codes = np.zeros(self.size, dtype=np.intp)
        values: list[Source | None] = []
        for rows, group in batch.groups(name, *filter(None, [parameter.column])):
            codes[rows] = len(values)
            source = group.first(name)
            if isinstance(source, str):
                try:
                    source = _open(source, folder, group, parameter, read_history)
                except (OSError, ValueError) as error:
                    source = None
                    self.mistake(np.isin(np.arange(self.size), rows), name, f"{name}: {error}")
            values.append(source)
        return Coded(codes, values or [None])

    def apply_rules(self, model: Model, batch: Batch, named: set[str | None]) -> None:
        with np.errstate(all="ignore"):
            for rule in model.rules:
                if rule.about in named:
                    self.impossible(self._broken(rule.broken, batch), rule.message)
            for rule in model.assumptions:
                if np.count_nonzero(rows := self._broken(rule.broken, batch)):
                    add_note(self.remarks, rows, rule.message)

    def _broken(self, test: Callable[[Batch], np.ndarray], batch: Batch) -> np.ndarray:
        """A rule sees only the scenarios that are valid so far."""
        rows, count = np.zeros(self.size, dtype=bool), np.count_nonzero(self.valid)
        if count == self.size > 0:
            rows[:] = test(batch)
        elif count:
            rows[self.valid] = test(batch.take(self.valid))
        return rows


def _open(text: str, folder: Path, group: Batch, parameter: Parameter, read_history: HistoryReader) -> Source:
    path = folder / Path(text).expanduser()
    if parameter.kind == "history":
        numbers = read_history(path, group.first(parameter.column) if parameter.column else None)
        return Source(text, hashlib.sha256(np.ascontiguousarray(numbers, "<f8").data).hexdigest(), numbers)
    if not path.is_file():
        raise InputError(f"there is no file {path}. Check the path.")
    with path.open("rb") as file:
        return Source(text, hashlib.file_digest(file, "sha256").hexdigest(), path.resolve())
