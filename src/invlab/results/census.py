"""What became of an experiment's scenarios: their statuses, their notes and their extremes."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.outcome import INVALID, NO_ROW, OK, STATUSES
from invlab.results.context import ReportContext
from invlab.results.side_by_side import SideBySide, positions_in

SHOWN_REASONS = 3  # for each status, in the manifest and at the end of a run
MOST_REASONS = 200  # distinct notes that are counted one by one


@dataclass
class Extreme:
    """The largest value so far, and its scenario in words."""

    value: float = -np.inf
    where: str = ""

    def add(self, context: ReportContext, wide: SideBySide, values: np.ndarray) -> None:
        values = np.where(np.isnan(values), -np.inf, values)
        if values[scenario := int(values.argmax())] > self.value:
            self.value, self.where = float(values[scenario]), context.where(wide, scenario)


def _no_statuses() -> np.ndarray:
    return np.zeros(len(STATUSES), dtype=np.int64)


@dataclass
class Census:
    """Each scenario is counted once, under the gravest status of its rows."""

    statuses: np.ndarray = field(default_factory=_no_statuses)
    own_statuses: np.ndarray = field(default_factory=_no_statuses)  # leaving out the heuristics' rows
    reasons: Counter[tuple[str, str]] = field(default_factory=Counter)  # scenarios, by status and note
    rows: int = 0
    undecided: int = 0  # scenarios with an answer but no winner
    partly_invalid: int = 0  # scenarios that one strategy refuses and another solves
    failed_heuristics: int = 0  # solved scenarios in which a heuristic has no answer
    any_valid: bool = False
    noted: int = 0  # solved scenarios with a note

    def add(self, wide: SideBySide) -> None:
        status = wide.status.max(axis=1)
        own = wide.status[:, ~wide.is_heuristic].max(axis=1, initial=OK)
        self.rows += len(wide.rows)
        self.any_valid |= bool(((wide.status != NO_ROW) & (wide.status != INVALID)).any())
        self.undecided += int(wide.undecided.sum())
        self.partly_invalid += int((wide.solved & (own == INVALID)).sum())
        self.failed_heuristics += int(
            (wide.solved & (wide.status[:, wide.is_heuristic] > OK).any(axis=1)).sum()
        )
        self.statuses += np.bincount(status, minlength=len(STATUSES))
        self.own_statuses += np.bincount(own, minlength=len(STATUSES))
        notes = wide.pick("notes", wide.worst_row).fill_null("")
        noted = np.asarray(pc.not_equal(notes, ""))
        if (is_heuristics := status > own).any():  # or the note would seem to speak of the scenario
            names = wide.pick("strategy", wide.worst_row)
            named = pc.binary_join_element_wise("heuristic ", names, ": ", notes, "")
            notes = pc.if_else(is_heuristics, named, notes)
        self.noted += int((noted & (status == OK)).sum())
        for code, name in enumerate(STATUSES):
            self._count(name, notes.filter((status == code) & (noted | (code != OK))))

    def for_manifest(self) -> dict[str, Any]:
        """The number of scenarios with each status, and the commonest reasons for those that are not ok."""
        reasons: dict[str, list[tuple[str, int]]] = {}
        for (status, note), number in self.reasons.most_common():
            if status != STATUSES[OK]:
                reasons.setdefault(status, []).append((note, number))
        return {
            "statuses": dict(zip(STATUSES, self.statuses.tolist(), strict=True)),
            "reasons": {status: dict(found[:SHOWN_REASONS]) for status, found in reasons.items()},
            "any_valid": self.any_valid,
        }

    def _count(self, status: str, notes: pa.Array) -> None:
        found = notes.value_counts()
        known = [note for s, note in self.reasons if s == status]
        old = positions_in(found.field("values"), known) >= 0
        taken = old | (np.cumsum(~old) <= MOST_REASONS - len(known))
        for entry in found.filter(taken).to_pylist():
            self.reasons[status, entry["values"]] += entry["counts"]
