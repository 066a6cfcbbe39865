"""The rule `collect`: join an experiment's shards into one of its Parquet files, a block at a time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invlab.errors import InputError
from invlab.pipeline.outputs import Outputs
from invlab.pipeline.plan import Plan
from invlab.pipeline.run.progress import mark
from invlab.pipeline.shards import files as shards
from invlab.pipeline.shards import seal
from invlab.pipeline.shards.experiment import ShardedExperiment, ShardSet
from invlab.pipeline.shards.matching import distinct
from invlab.results.files import drafting, write_json
from invlab.results.folders import PRIVATE, Store

SECONDS = "seconds.json"  # in an experiment's part of the report: each strategy's processor time


class Piece(NamedTuple):
    """Some scenarios that follow each other in the study."""

    matches: np.ndarray
    stored: list[pa.Table]  # their rows in the solver's shards, and then in each heuristic's


def collect(listing: Path, target: Path) -> None:
    """Write the results or a detail table in the study's order. A detail table has equal scenarios once."""
    store, name, table = Store.around(listing), listing.stem, target.stem
    Plan.enter(store)
    sharded = ShardedExperiment.load(store, name)
    if table not in sharded.schemas:
        raise InputError(f"The experiment {name} has no table {table}.")
    with drafting(store.drafts) as drafts:
        made = {f"{name}/{table}.parquet": drafts / "table"}
        if table == "results":
            write_json(drafts / SECONDS, _write_results(sharded, store, drafts / "table"), drafts)
            made[f"{PRIVATE}/parts/{name}/{SECONDS}"] = drafts / SECONDS
        else:
            with closing(_Writer(drafts / "table", sharded.schemas[table])) as writer:
                for piece in _in_order(sharded, table, store):
                    writer.write(_columns(*_joined(piece, table), piece))
        Outputs(store).publish(f"collect.{name}.{table}", made)
    mark(store, f"collect.{name}.{table}")


def _write_results(sharded: ShardedExperiment, store: Store, target: Path) -> dict[str, float]:
    """Give the processor time of each strategy. Equal scenarios were solved once, and count once."""
    from invlab.pipeline.steps.rows import complete  # the detail tables need no model, and start faster

    experiment, read_history = sharded.experiment, sharded.open_data(store)[1]
    parameters, seconds = [p.name for p in experiment.model.parameters], Counter[str]()
    with closing(_Writer(target, sharded.schemas["results"], (*parameters, *experiment.factors))) as writer:
        for piece in _in_order(sharded, "results", store):
            table, rows = _joined(piece, "results")
            columns = _columns(table, rows, piece)
            writer.write(complete(experiment, read_history, piece.matches["position"], columns, rows))
            start, stop = piece.matches["position"][[0, -1]].tolist()
            for one, stored in zip(sharded.sets, piece.stored, strict=True):
                matches = one.matches(start, stop + 1)
                times = (
                    stored[shards.SECONDS].filter(matches["first"] == matches["position"]).combine_chunks()
                )
                seconds.update(
                    {field.name: pc.sum(times.field(field.name), min_count=0).as_py() for field in times.type}
                )
    return {strategy: round(total, 6) for strategy, total in seconds.items()}


def _joined(piece: Piece, name: str) -> tuple[pa.Table, np.ndarray]:
    """The rows of a table, with a scenario's heuristics after its strategies, and the scenario of each."""
    tables, owners = zip(*(shards.unpack(stored, name) for stored in piece.stored), strict=True)
    if len(tables) == 1:
        return tables[0], owners[0]
    rows = np.concatenate(owners)
    order = np.argsort(rows, kind="stable")
    return pa.concat_tables(tables).take(shards.indices(order)), rows[order]


def _columns(table: pa.Table, rows: np.ndarray, piece: Piece) -> dict[str, pa.Array]:
    columns = {name: table[name].combine_chunks() for name in table.column_names}
    return columns | {"scenario": piece.stored[0]["scenario"].combine_chunks().take(shards.indices(rows))}


def _in_order(sharded: ShardedExperiment, table: str, store: Store) -> Iterator[Piece]:
    """The experiment's scenarios, in pieces that fit into memory."""
    columns = ["scenario", table, shards.SECONDS] if table == "results" else ["scenario", table]
    solver, *heuristics = (_SetReader(one, store, columns) for one in sharded.sets)
    for start in range(0, sharded.size, sharded.block):
        matches = sharded.sets[0].matches(start, min(start + sharded.block, sharded.size))
        matches = matches if table == "results" else distinct(matches)
        for solved in solver.fetch(matches["position"]) if len(matches) else ():
            own, matches = matches[: len(solved)], matches[len(solved) :]
            priced = (pa.concat_tables(reader.fetch(own["position"])) for reader in heuristics)
            yield Piece(own, [solved, *priced])


class _SetReader:
    """Finds scenarios in a set of shards by their positions."""

    def __init__(self, shard_set: ShardSet, store: Store, columns: list[str]) -> None:
        paths = [store.shards / f"{shard.name}.parquet" for shard in shard_set.shards]
        for path in paths:
            if not seal.is_sound(path):
                path.unlink(missing_ok=True)
                raise InputError(
                    f"The shard {path} was damaged. Run the study again, and it is solved again."
                )
        self.set, self.reader = shard_set, shards.Reader(paths, columns)
        self.starts = [shard.start for shard in shard_set.shards]

    def fetch(self, positions: np.ndarray) -> Iterator[pa.Table]:
        firsts = self.set.matches(int(positions[0]), int(positions[-1]) + 1)["first"][
            positions - positions[0]
        ]
        owners = np.searchsorted(self.starts, firsts, side="right") - 1
        rows = np.empty(len(firsts), np.int64)
        for number in np.unique(owners).tolist():
            shard, own = self.set.shards[number], owners == number
            rows[own] = firsts[own] - shard.start
            if shard.size < shard.stop - shard.start:  # its range has repeats, which it leaves out
                held = distinct(self.set.matches(shard.start, shard.stop))["position"]
                rows[own] = np.searchsorted(held, firsts[own])
        return self.reader.fetch(owners, rows)


class _Writer:
    """Writes a block while the next is prepared, since the other cores are often idle by now."""

    def __init__(self, path: Path, schema: pa.Schema, given: tuple[str, ...] = ()) -> None:
        repeating = [f.name for f in schema if f.name in given or f.type != pa.float64()]
        self.file = pq.ParquetWriter(path, schema, use_dictionary=repeating[1:])  # all but the ids
        self.thread = ThreadPoolExecutor(1)
        self.writing: Future[None] | None = None

    def write(self, columns: dict[str, pa.Array]) -> None:
        schema = self.file.schema
        table = pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)
        self._wait()
        if len(table):
            self.writing = self.thread.submit(self.file.write_table, table)

    def close(self) -> None:
        with self.file, self.thread:
            self._wait()

    def _wait(self) -> None:
        if self.writing is not None:
            self.writing.result()
