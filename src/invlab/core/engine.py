"""Send resolved scenarios through a model's solvers, and lay the answers out as tables."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core import holdout
from invlab.core.batch import Batch, Coded
from invlab.core.declaration import COST, Model, Solver, Strategy, Table
from invlab.core.ids import scenario_ids
from invlab.core.outcome import FAILED, INVALID, NO_OPTIMUM, NO_ROW, OK, STATUSES, Outcome, add_note
from invlab.core.resolve import Scenarios
from invlab.core.schema import result_types, results_schema, table_schema, to_arrow
from invlab.errors import describe_error

LEAST_SECONDS = 1e-6  # for a scenario, whatever its model says

Progress = Callable[[int], None]
"""It is told how many scenarios are done, before each block."""


def _silent(done: int) -> None:
    pass


@dataclass(frozen=True)
class Solved:
    """Rows in the order of the scenarios, and within one in the order of the strategies."""

    schema: pa.Schema
    columns: dict[str, pa.Array | np.ndarray]  # real numbers stay in NumPy, which a DataFrame takes as it is
    tables: dict[str, pa.Table]
    rows: np.ndarray  # the scenario, by position, that each row of `results` belongs to
    table_rows: dict[str, np.ndarray]  # likewise for the detail tables, which hold equal scenarios once
    runs: pa.Array  # for each row, the cost of each run over the held-out periods, or null
    seconds: dict[str, float]  # the processor time of each strategy

    @cached_property
    def results(self) -> pa.Table:
        arrays = [
            to_arrow(c, pa.float64()) if isinstance(c, np.ndarray) else c for c in self.columns.values()
        ]
        return pa.Table.from_arrays(arrays, schema=self.schema)

    def with_columns(self, columns: Mapping[str, pa.Array]) -> pa.Table:
        """The results with columns that pass through, such as `label`: one value a scenario."""
        results = self.results
        for position, (name, values) in enumerate(columns.items(), start=1):
            results = results.add_column(position, name, values.take(self.rows))
        return results


def solve(model: Model, scenarios: Scenarios, strategies: Sequence[Strategy]) -> Solved:
    return tabulate(model, scenarios, strategies, [run_strategy(model, s, scenarios) for s in strategies])


def run_strategy(
    model: Model, strategy: Strategy, scenarios: Scenarios, progress: Progress = _silent
) -> Outcome:
    """One strategy's solver, on the scenarios for which it exists."""
    exists = np.ones(len(scenarios), dtype=bool)
    if strategy.only_with:
        exists &= scenarios.batch.given(strategy.only_with)
    if strategy.only_without:
        exists &= ~scenarios.batch.given(strategy.only_without)
    wanted = replace(scenarios, valid=scenarios.valid & exists)
    return run(model, strategy.solve, wanted, progress).no_row(~exists)


def estimated_seconds(model: Model, scenarios: Scenarios) -> np.ndarray:
    """The model's rough time for each scenario, valid or not, with all strategies."""
    seconds = np.zeros(len(scenarios))
    if scenarios.valid.any():
        valid = scenarios.batch if scenarios.valid.all() else scenarios.batch.take(scenarios.valid)
        with np.errstate(all="ignore"):
            seconds[scenarios.valid] = np.nan_to_num(
                model.seconds(valid) if callable(model.seconds) else model.seconds, posinf=0
            )
    return np.maximum(seconds, LEAST_SECONDS)


def run(model: Model, solver: Solver, scenarios: Scenarios, progress: Progress = _silent) -> Outcome:
    """One solver on the valid scenarios, a block at a time."""
    valid, batch, parts = np.flatnonzero(scenarios.valid), scenarios.batch, []
    began = time.process_time()
    for start in range(0, len(valid), model.block):
        progress(start)
        rows = valid[start : start + model.block]
        with np.errstate(all="ignore"):
            parts.append(
                (rows, _guarded(model, solver, batch if len(rows) == len(batch) else batch.take(rows)))
            )
    outcome = Outcome.gather(len(scenarios), parts)
    outcome.seconds = time.process_time() - began
    outcome.status[~scenarios.valid] = INVALID
    if (noted := scenarios.notes != "").any():
        add_note(outcome.notes, noted, scenarios.notes[noted])
    return outcome


def _guarded(model: Model, solver: Solver, batch: Batch) -> Outcome:
    """A solver's crash fails only the scenarios that cause it, which are found by halving."""
    size = len(batch)
    try:
        outcome = Outcome.of(size, solver(batch))
        if unknown := set(outcome.columns) - {c.name for c in (*model.columns, COST)}:
            raise KeyError(f"the model declares no column {min(unknown)}")
        cost = np.asarray(outcome.columns.get("cost", np.full(size, np.nan)), dtype=float)
        doubtful = ~np.isfinite(cost)
        for row, costs in outcome.held_out.items():
            doubtful[row] |= not np.isfinite(costs).all()
        if doubtful.any():
            outcome.fail(doubtful, "the solver found no finite cost")
        return outcome
    except Exception as error:
        if size == 1:
            return Outcome(1).fail(0, f"the solver raised {describe_error(error)}")
    halves = np.array_split(np.arange(size), 2)
    return Outcome.gather(size, [(rows, _guarded(model, solver, batch.take(rows))) for rows in halves])


def _best(
    model: Model, strategies: Sequence[Strategy], cost: np.ndarray, open_bounds: np.ndarray
) -> np.ndarray:
    """Mark the lowest cost in each row of (scenario, strategy).

    Ties go to the plain strategy, then to the first declared. They are judged against the size of the
    costs, so that the winner does not depend on the units. `open_bounds` holds the least that a strategy
    without an answer might cost. If such a one might win, no row is marked.
    """
    yardsticks = [s.yardstick for s in strategies]
    cost, open_bounds = (np.where(yardsticks, np.inf, values) for values in (cost, open_bounds))
    lowest = cost.min(axis=1, keepdims=True)
    margin = model.tolerance * np.abs(lowest)
    decided = open_bounds.min(axis=1, keepdims=True) >= lowest - margin
    tied = np.isfinite(cost) & (cost <= lowest + margin) & decided
    preferred = [model.plain_strategy, *(s.name for s in (*model.strategies, *strategies))]
    winner = np.where(tied, [preferred.index(s.name) for s in strategies], len(preferred)).argmin(axis=1)
    return tied & (winner[:, None] == np.arange(len(strategies)))


def _side_by_side(outcomes: Sequence[Outcome], name: str, objects: bool) -> np.ndarray:
    both = np.full((outcomes[0].size, len(outcomes)), None if objects else np.nan)
    for position, outcome in enumerate(outcomes):
        if name in outcome.columns:
            both[:, position] = outcome.columns[name]
    return both


def tabulate(
    model: Model, scenarios: Scenarios, strategies: Sequence[Strategy], outcomes: Sequence[Outcome]
) -> Solved:
    """The outcomes of the strategies as a results table and detail tables."""
    schema, types, batch = results_schema(model), result_types(model), scenarios.batch
    ids = scenario_ids(model, batch)
    names = [s.name for s in strategies]
    status = np.array([o.status for o in outcomes]).T
    notes = np.array([o.notes for o in outcomes]).T
    # A scenario keeps its place even if no chosen strategy exists for it.
    orphans = (status == NO_ROW).all(axis=1)
    status[orphans] = INVALID
    if orphans.any():
        add_note(notes, orphans, "this strategy does not exist for this scenario")
    present = status != NO_ROW
    rows, positions = np.nonzero(present)
    unsolved = status[present] != OK if status.any() else None

    arrays = {
        "scenario": ids.take(rows) if len(strategies) > 1 else ids,
        "strategy": to_arrow(Coded(positions, names), pa.string()),
        "status": to_arrow(Coded(status[present], STATUSES), pa.string()),
        "notes": to_arrow(notes[present], pa.string()),
    }
    for parameter in model.parameters:
        values = batch.columns[parameter.name]
        values = values[rows] if len(strategies) > 1 else values
        arrays[parameter.name] = (
            values if parameter.kind == "number" else to_arrow(values, types[parameter.name])
        )
    runs = _runs(outcomes, rows, positions)
    is_plain = (np.array(names) == model.plain_strategy)[positions]
    arrays |= holdout.summarise(runs, rows, is_plain) if runs.null_count < len(runs) else {}
    absent = np.full(len(rows), np.nan)
    for column in (column for column in (*model.columns, COST) if column.name not in arrays):
        is_number = column.kind == "number"
        if not any(column.name in outcome.columns for outcome in outcomes):
            arrays[column.name] = absent if is_number else pa.nulls(len(rows), types[column.name])
            continue
        values = _side_by_side(outcomes, column.name, column.kind in ("text", "list"))[present]
        if unsolved is not None:
            values[unsolved] = None  # NaN in an array of numbers
        arrays[column.name] = values if is_number else to_arrow(values, types[column.name])
    cost = np.where(status == OK, _side_by_side(outcomes, "cost", False), np.inf)
    open_bounds = np.where(status == FAILED, -np.inf, np.inf)
    if unsolved is not None:
        open_bounds = np.where(status == NO_OPTIMUM, np.transpose([o.infimum for o in outcomes]), open_bounds)
    with np.errstate(invalid="ignore"):
        arrays["is_best"] = pa.array(_best(model, strategies, cost, open_bounds)[present])
    details = {table.name: _detail(table, ids, names, outcomes) for table in model.tables}
    return Solved(
        schema,
        {name: arrays[name] for name in types},
        {n: d[0] for n, d in details.items()},
        rows,
        {n: d[1] for n, d in details.items()},
        runs,
        {name: outcome.seconds for name, outcome in zip(names, outcomes, strict=True)},
    )


def _runs(outcomes: Sequence[Outcome], rows: np.ndarray, positions: np.ndarray) -> pa.Array:
    """The held-out costs of the results' rows, each of which is given by its scenario and its outcome."""
    if not any(outcome.held_out for outcome in outcomes):
        return pa.nulls(len(rows), holdout.RUNS)
    pairs = zip(rows.tolist(), (outcomes[position] for position in positions), strict=True)
    return pa.array([o.held_out.get(row) if o.status[row] == OK else None for row, o in pairs], holdout.RUNS)


def _detail(
    table: Table, ids: pa.Array, names: list[str], outcomes: Sequence[Outcome]
) -> tuple[pa.Table, np.ndarray]:
    schema = table_schema(table)
    found = [(i, o, o.tables[table.name]) for i, o in enumerate(outcomes) if table.name in o.tables]
    if not found:
        return pa.Table.from_batches([], schema), np.empty(0, dtype=np.intp)
    rows = np.concatenate([part["row"] for _, _, part in found])
    positions = np.concatenate([np.full(len(part["row"]), i) for i, _, part in found])
    solved = np.concatenate([outcome.status[part["row"]] == OK for _, outcome, part in found])
    is_first = pc.index_in(ids, value_set=ids).to_numpy() == np.arange(len(ids))
    kept = np.flatnonzero(solved & is_first[rows])
    kept = kept[np.argsort(rows[kept], kind="stable")]
    arrays = {
        "scenario": ids.take(rows[kept]),
        "strategy": to_arrow(Coded(positions[kept], names), pa.string()),
    }
    for column in table.columns:
        values = np.concatenate([part[column.name] for _, _, part in found])[kept]
        arrays[column.name] = to_arrow(values, schema.field(column.name).type)
    return pa.Table.from_arrays([arrays[name] for name in schema.names], schema=schema), rows[kept]
