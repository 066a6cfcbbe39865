"""Compare stored rows with the same scenarios solved again.

With the same code and libraries they must be equal. Where those have changed, a row may also be new, a cost
may move within the errors that the two runs state, and a decision may move on a flat optimum.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invlab.core import engine
from invlab.core.declaration import Model, Strategy
from invlab.core.resolve import Scenarios
from invlab.core.words import listing

TOLERANCE = 1e-9  # as a share of a value's size
FLAT_TOLERANCE = 1e-4  # for a decision: near an optimum, a cost moves by the square of the decision's move
NEAR_ZERO = 1e-3  # a value below this share of the numbers beside it is held to that size instead

Row = dict[str, Any]


class Finding(NamedTuple):
    """A sentence for the user. Unless it `differs`, it is only a note."""

    text: str
    differs: bool = True
    scenario: str = ""


def compare_results(
    model: Model,
    stored: pa.Table,
    scenarios: Scenarios,
    solved: engine.Solved,
    ids: pa.Array,
    code_changed: bool,
) -> Iterator[Finding]:
    """Compare the rows of the scenarios with these `ids`. New columns and reworded notes do not count."""
    old_rows: dict[str, dict[str, Row]] = {}
    for row in stored.to_pylist():
        old_rows.setdefault(row["scenario"], {})[row["strategy"]] = row
    fresh = solved.results.to_pylist()
    places = {id_: place for place, id_ in enumerate(ids.to_pylist())}
    for id_, old in old_rows.items():
        place = places[id_]
        new = {fresh[i]["strategy"]: fresh[i] for i in np.flatnonzero(solved.rows == place)}
        if all(_is_lost(row, next(iter(new.values()))) for row in old.values()):
            continue
        one = scenarios.take(slice(place, place + 1))
        excuses = {
            s.name: _excuse(model, s, one, old.get(s.name), new[s.name]) for s in model.choose(list(new))
        }
        excuses = {name: text for name, text in excuses.items() if text and code_changed}
        for name in dict.fromkeys([*old, *new]):
            where = f"scenario {id_}, {name}"
            if name in excuses:
                yield Finding(f"{where}: {excuses[name]}.", False, id_)
            elif name not in old or name not in new:
                yield Finding(f"{where}: the row {'no longer exists' if name in old else 'is not stored'}.")
            else:
                # The winner follows from the other rows.
                yield from _differences(model, old[name], new[name], ["is_best"] if excuses else [])


def compare_priced(model: Model, stored: pa.Table, fresh: pa.Table, code_changed: bool) -> Iterator[Finding]:
    """Compare a heuristic's rows, one for one."""
    for old, new in zip(stored.to_pylist(), fresh.to_pylist(), strict=True):
        if _is_lost(old, new) or not _moved(model, old, new):
            continue
        if code_changed and _is_same_cost(model, old, new, old["cost"]):
            yield Finding(
                f"scenario {old['scenario']}, {old['strategy']}: {_moved_within_errors(model, old, new)}.",
                False,
            )
        else:
            yield from _differences(model, old, new)


def _is_lost(old: Row, new: Row) -> bool:
    """An invalid value may not fit its column: 2.5 periods are stored as empty, and so get another id."""
    return bool(old["status"] == "invalid" and old["scenario"] != new["scenario"])


def _differences(model: Model, old: Row, new: Row, ignored: Sequence[str] = ()) -> Iterator[Finding]:
    for column in _moved(model, old, new):
        if column not in ignored:
            where = f"scenario {old['scenario']}, {old['strategy']}"
            yield Finding(f"{where}: {column} is stored as {old[column]!r}, but is now {new[column]!r}.")


def _moved(model: Model, old: Row, new: Row, tolerance: float = TOLERANCE) -> list[str]:
    """The outputs that differ between two rows."""
    outputs = [
        n for n in ("scenario", "status", *(c.name for c in model.columns), "cost", "is_best") if n in old
    ]
    scale = max((abs(old[name]) for name in outputs if isinstance(old[name], float)), default=0.0)
    floor = tolerance * NEAR_ZERO * scale if math.isfinite(scale) else 0.0
    return [name for name in outputs if not _is_equal(old[name], new[name], tolerance, floor)]


def _is_equal(old: Any, new: Any, tolerance: float, floor: float) -> bool:
    """Whether two cells agree. Each is a number, text, a list or None."""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(
            _is_equal(a, b, tolerance, floor) for a, b in zip(old, new, strict=True)
        )
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=tolerance, abs_tol=floor)
    return bool(old == new)


def _stated_errors(old: Row, new: Row) -> float:
    return float((old.get("cost_error") or 0.0) + (new.get("cost_error") or 0.0))


def _is_same_cost(model: Model, old: Row, new: Row, cost: float | None) -> bool:
    """Whether a cost is the new row's, within the two rows' errors. Where none is stated, each is a tie."""
    if cost is None or new["cost"] is None:
        return False
    size = abs(new["cost"])
    allowed = _stated_errors(old, new) or 2 * model.tolerance * size
    return bool(abs(cost - new["cost"]) <= allowed + TOLERANCE * size)


def _moved_within_errors(model: Model, old: Row, new: Row) -> str:
    if "cost" in (moved := _moved(model, old, new)):
        return f"the cost {old['cost']!r} is now {new['cost']!r}, within the stated errors"
    return f"the cost is the same, with another {listing(moved)}"


def _excuse(model: Model, strategy: Strategy, scenario: Scenarios, old: Row | None, new: Row) -> str:
    """Why a row that has changed with the code is still right, or "" if it is unchanged or wrong."""
    if old is None or (old["status"] == "failed" and new["status"] == "ok"):
        return "the row is new"
    if not set(_moved(model, old, new)) - {"is_best"} or not _is_same_cost(model, old, new, old["cost"]):
        return ""
    if _stated_errors(old, new):
        return _moved_within_errors(model, old, new)
    decisions = {decision.name: old.get(decision.name) for decision in strategy.decisions}
    if (
        strategy.evaluate
        and decisions
        and all(isinstance(value, float | int) for value in decisions.values())
    ):
        priced = engine.run(
            model, strategy.evaluate, replace(scenario, batch=scenario.batch.replace(**decisions))
        )
        as_good = _is_same_cost(model, old, new, priced.columns.get("cost", [None])[0])
    else:
        as_good = not _moved(model, old, new, FLAT_TOLERANCE)
    return "the decision has moved on a flat optimum, and the stored one costs the same" if as_good else ""


def compare_details(name: str, stored: pa.Table, fresh: pa.Table, code_changed: bool) -> Iterator[str]:
    """The first difference in each column of a detail table."""
    tolerance = FLAT_TOLERANCE if code_changed else TOLERANCE
    if len(stored) != len(fresh):
        yield f"{name}.parquet has {len(stored):,} rows for the sample, but there are now {len(fresh):,}."
        return
    shared = [column for column in stored.column_names if column in fresh.column_names]
    stored, fresh = (table.select(shared).sort_by("scenario") for table in (stored, fresh))
    if stored.equals(fresh):
        return
    # Rows may be ordered by a real number, and so change places where two of those are tied.
    exact = [field.name for field in stored.schema if field.type != pa.float64()]
    old_rows, new_rows = (
        sorted(table.to_pylist(), key=lambda row: [str(row[column]) for column in exact])
        for table in (stored, fresh)
    )
    for column in shared:
        numbers = np.zeros(0) if column in exact else stored[column].to_numpy()
        floor = tolerance * NEAR_ZERO * np.abs(numbers[np.isfinite(numbers)]).max(initial=0)
        for old, new in zip(old_rows, new_rows, strict=True):
            if not _is_equal(old[column], new[column], tolerance, floor):
                where = f"scenario {old['scenario']}, {name}.parquet"
                yield f"{where}: {column} is stored as {old[column]}, but is now {new[column]}."
                break
