"""Solve a sample of a stored experiment again with today's code."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invlab.core import engine
from invlab.core.declaration import Model
from invlab.core.resolve import Scenarios
from invlab.core.schema import results_schema
from invlab.core.words import count
from invlab.models.registry import get_model
from invlab.pipeline.code import solver_code
from invlab.results import data
from invlab.results.experiment import Sources, restore
from invlab.results.folders import Store
from invlab.sales.options import Options
from invlab.study import heuristics_key
from invlab.study.fitting import SalesRequest, fit_here
from invlab.study.sales_key import FILES
from invlab.verification.comparison import (
    TOLERANCE,
    Finding,
    compare_details,
    compare_priced,
    compare_results,
)

ROWS_A_SCENARIO = 8
SHOWN = 5  # differences in a table
BATCH_ROWS = 65_536
GROUP_SECONDS = 0.5
DETAIL_ROWS = 500_000  # once the sample has given this many, only its results are compared
HEURISTIC_ROWS = 1000  # of one heuristic, where a factor repeats the sampled scenarios many times
SAVING_ERROR = "holdout_saving_error"


class Recheck:
    """Solves some scenarios of one stored experiment again, and compares."""

    def __init__(self, store: Store, home: Path, name: str, entry: dict[str, Any]) -> None:
        self.store, self.home, self.name, self.entry = store, home, name, entry
        self.definition = entry["definition"]
        self.model = get_model(self.definition["model"], home)
        self.strategies = self.model.choose(self.definition["strategies"])
        self.has_new_code = solver_code(self.definition["model"], home).hash != entry["solver_code"]

    def findings(self, sample: int, seed: int) -> Iterator[Finding]:
        name, path = self.name, self.store.root / self.name / "results.parquet"
        if self.has_new_code:
            yield Finding(f"Note: the code that solves {name} has changed.", False)
        yield from self._changed_data()
        ids = _draw_ids(path, sample, seed)
        stored = _rows_of(path, ids)
        if self.definition.get("heuristics") or "plain" in self.definition:
            # This error is paired with another row, after both were solved.
            stored = stored.select([column for column in stored.column_names if column != SAVING_ERROR])
        found = [*self._strategies(self._own(stored), ids), *self._heuristics(stored)]
        faults = [finding.text for finding in found if finding.differs]
        allowed = [finding.text for finding in found if not finding.differs]
        yield from (Finding(f"{name}: {fault}") for fault in faults[:SHOWN])
        yield from (Finding(f"Note: {name}: {note}", False) for note in allowed[:SHOWN])
        outcome = count(len(faults), "value") + " changed" if faults else f"equal to {TOLERANCE:g}"
        outcome += f" but for {count(len(allowed), 'row')} like those noted" if allowed else ""
        total = self.entry["scenarios"]
        yield Finding(f"{name}: {count(len(ids), 'scenario')} of {total:,} solved again, {outcome}.", False)

    @cached_property
    def _sources(self) -> Sources:
        sources = dict(data.reopen(self.model, self.entry["data"], self.store, self.home))
        if self.model.takes_sales:  # the results name each series, and hold none of its sales
            for series in fit_here(self._sales()):
                sources |= {(name, value.text, None): value for name, value in series.parameters.items()}
        return sources

    def _sales(self) -> SalesRequest:
        keys = dict(self.definition["sales"])
        files = {key: self.home / Path(keys.pop(key)).expanduser() for key in FILES if key in keys}
        return SalesRequest(self.name, self.model, options=Options.of(keys), **files)

    def _changed_data(self) -> Iterator[Finding]:
        for record in self.entry["data"]:
            is_there = data.path_of(record, self.home).is_file()
            if is_there and data.read_original(self.model, record, self.home).digest != record["sha256"]:
                column = f", column {record['column']}," if record["column"] else ""
                yield Finding(
                    f"{self.name}: {record['file']}{column} no longer holds the data that the run used."
                )

    def _own(self, rows: pa.Table) -> pa.Table:
        """The rows of the model's strategies, without those of heuristics."""
        if "strategy" not in rows.column_names:
            return rows
        return rows.filter(pc.is_in(rows["strategy"], pa.array(self.definition["strategies"])))

    def _strategies(self, stored: pa.Table, ids: pa.Array) -> Iterator[Finding]:
        model = self.model
        firsts = stored.take(pc.index_in(ids, value_set=stored["scenario"].combine_chunks()))
        scenarios = restore(model, self.strategies, firsts, self._sources)
        found, details = list[Finding](), list[engine.Solved]()
        for rows in _groups(model, scenarios):
            group, own = scenarios.take(rows), ids.take(rows)
            solved = engine.solve(model, group, self.strategies)
            found += compare_results(model, _among(stored, own), group, solved, own, self.has_new_code)
            if sum(len(table) for earlier in details for table in earlier.tables.values()) < DETAIL_ROWS:
                details.append(solved)
        yield from found
        # Where a cost has moved within its stated error, or a row is new, the details have moved with it.
        moved = {finding.scenario for finding in found if not finding.differs}
        valid = set(stored.filter(pc.not_equal(stored["status"], "invalid"))["scenario"].to_pylist())
        held = {id_ for solved in details for id_ in solved.results["scenario"].to_pylist()}
        checked = pa.array(sorted(valid & held - moved), pa.string())
        # New code may reach the same cost, within its error, by another grid or among other tied policies.
        states_errors = "cost_error" in stored.column_names and stored["cost_error"].null_count < len(stored)
        is_binding = not (self.has_new_code and states_errors)
        for table in model.tables:
            if (file := self.store.root / self.name / f"{table.name}.parquet").exists():
                old = self._own(_rows_of(file, checked))
                new = _among(pa.concat_tables(solved.tables[table.name] for solved in details), checked)
                for text in compare_details(table.name, old, new, self.has_new_code):
                    yield Finding(text, is_binding)

    def _heuristics(self, stored: pa.Table) -> Iterator[Finding]:
        """Each row is priced for itself, since equal scenarios may differ in a factor."""
        passed = [field for field in stored.schema if field.name not in results_schema(self.model).names]
        for heuristic in heuristics_key.restore(self.definition, self.model, passed, self.home):
            rows = stored.filter(pc.equal(stored["strategy"], heuristic.name))[:HEURISTIC_ROWS]
            scenarios = restore(self.model, self.strategies, rows, self._sources)
            columns = {field.name: rows[field.name].combine_chunks() for field in passed}
            fresh = heuristic.price_with(self.model, scenarios, columns).results
            yield from compare_priced(self.model, rows, fresh, self.has_new_code)


def _groups(model: Model, scenarios: Scenarios) -> list[np.ndarray]:
    """Rows to solve together. Slow scenarios tend to have long detail tables, so their groups are small."""
    turns = np.cumsum(engine.estimated_seconds(model, scenarios)) // GROUP_SECONDS
    return np.split(np.arange(len(scenarios)), np.flatnonzero(np.diff(turns)) + 1)


def _among(rows: Any, ids: pa.Array) -> Any:
    return rows.filter(pc.is_in(rows["scenario"], value_set=ids))


def _draw_ids(path: Path, sample: int, seed: int) -> pa.Array:
    with pq.ParquetFile(path) as file:
        size, start, found = file.metadata.num_rows, 0, []
        # A scenario has a few rows, so more rows are drawn than scenarios are wanted.
        drawn = np.random.default_rng(seed).choice(size, min(size, ROWS_A_SCENARIO * sample), replace=False)
        rows = np.sort(drawn)
        for batch in file.iter_batches(BATCH_ROWS, columns=["scenario"]):
            found.append(batch["scenario"].take(rows[(rows >= start) & (rows < start + len(batch))] - start))
            start += len(batch)
    return pc.unique(pa.concat_arrays(found).take(np.searchsorted(rows, drawn)))[:sample]


def _rows_of(path: Path, ids: pa.Array) -> pa.Table:
    with pq.ParquetFile(path) as file:
        parts = [_among(batch, ids) for batch in file.iter_batches(BATCH_ROWS)]
        return pa.Table.from_batches(parts, file.schema_arrow)
