"""What a solver returns for a batch."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

STATUSES = ("ok", "invalid", "no_optimum", "failed")
OK, INVALID, NO_OPTIMUM, FAILED = range(4)
NO_ROW = -1


def add_note(notes: np.ndarray, where: Any, note: str | np.ndarray) -> None:
    """Append a note, or one note each, to the rows `where` of an object array of text."""
    old = notes[where]
    if isinstance(old, str):
        notes[where] = f"{old}; {note}" if old else note
        return
    if not old.any():  # no row has a note yet
        notes[where] = note
        return
    new = np.broadcast_to(np.asarray(note, dtype=object), old.shape)
    notes[where] = np.where((old == "") | (new == ""), old + new, old + "; " + new)


def _column(values: Any, size: int) -> np.ndarray:
    array = np.asarray(values)
    if array.ndim == 2 and len(array) == size:  # a list of numbers for each scenario
        return np.fromiter(array, dtype=object, count=size)
    return array if array.shape == (size,) else np.full(size, array)


class Outcome:
    """What a solver returns: one strategy's columns, statuses, notes and detail tables.

    The columns and detail rows of a scenario that is not `ok` are dropped afterwards. Each method's `where`
    is a mask or the numbers of scenarios, and each returns the outcome itself.

    Args:
        size: The number of scenarios in the batch.
        **columns: An array for each column, or one value for all. A column of lists is an array with a row
            for each scenario.
    """

    def __init__(self, size: int, /, **columns: Any) -> None:
        self.size = size
        self.columns = {name: _column(v, size) for name, v in columns.items()}
        self.status = np.full(size, OK, dtype=np.int8)
        self.notes = np.full(size, "", dtype=object)
        self.infimum = np.full(size, -np.inf)  # of the cost, in rows that have no answer
        self.tables: dict[str, dict[str, np.ndarray]] = {}
        self.held_out: dict[int, np.ndarray] = {}
        self.seconds = 0.0  # of processor time

    def note(self, where: Any, text: str) -> Outcome:
        """Add a remark to these scenarios, which stay `ok`."""
        add_note(self.notes, where, text)
        return self

    def no_optimum(self, where: Any, why: str, approaches: Any = -np.inf) -> Outcome:
        """No policy attains the lowest cost in these scenarios.

        `approaches` is the cost that policies come ever closer to, with one value for each scenario of the
        batch. Only where it is given can another strategy be shown to be best.
        """
        self.infimum[where] = _column(approaches, self.size)[where]
        return self._mark(where, NO_OPTIMUM, why)

    def fail(self, where: Any, why: str) -> Outcome:
        """The solver has no number that it trusts for these scenarios."""
        return self._mark(where, FAILED, why)

    def invalid(self, where: Any, why: str) -> Outcome:
        """These scenarios are impossible."""
        return self._mark(where, INVALID, why)

    def no_row(self, where: Any) -> Outcome:
        """The strategy does not exist for these scenarios."""
        self.status[where] = NO_ROW
        return self

    def table(self, name: str, row: Any, **columns: Any) -> Outcome:
        """Set a detail table. `row` numbers each row's scenario, and broadcasts with the columns."""
        arrays = np.broadcast_arrays(row, *columns.values())
        self.tables[name] = {key: a.ravel() for key, a in zip(("row", *columns), arrays, strict=True)}
        return self

    def replayed(self, row: int, costs: Any) -> Outcome:
        """Record what one scenario's policy cost in each run over its held-out periods."""
        self.held_out[int(row)] = np.atleast_1d(np.asarray(costs, dtype=float))
        return self

    def _mark(self, where: Any, status: int, why: str) -> Outcome:
        """The first reason stands: a row that is no longer `ok` is left as it is."""
        rows = np.zeros(self.size, dtype=bool)
        rows[where] = True
        rows &= self.status == OK
        if not np.count_nonzero(rows):
            return self
        self.status[rows] = status
        return self.note(rows, why)

    @staticmethod
    def of(size: int, result: Outcome | Mapping[str, Any]) -> Outcome:
        return result if isinstance(result, Outcome) else Outcome(size, **result)

    @staticmethod
    def gather(size: int, parts: Iterable[tuple[np.ndarray, Outcome]]) -> Outcome:
        """Join the outcomes of groups, each with the rows that it stands for."""
        pieces = list(parts)
        if len(pieces) == 1 and np.array_equal(pieces[0][0], np.arange(size)):
            return pieces[0][1]
        whole = Outcome(size)
        details: dict[str, list[dict[str, np.ndarray]]] = {}
        for rows, part in pieces:
            whole.status[rows], whole.notes[rows] = part.status, part.notes
            whole.infimum[rows] = part.infimum
            whole.held_out |= {int(rows[row]): costs for row, costs in part.held_out.items()}
            for name, values in part.columns.items():
                if name not in whole.columns:
                    text = values.dtype.kind in "OUS"
                    whole.columns[name] = np.full(size, None) if text else np.full(size, np.nan)
                whole.columns[name][rows] = values
            for name, table in part.tables.items():
                details.setdefault(name, []).append({**table, "row": rows[table["row"]]})
        for name, tables in details.items():
            whole.tables[name] = {key: np.concatenate([t[key] for t in tables]) for key in tables[0]}
        return whole
