"""The rule `collect`: join an experiment's shards into its Parquet files, a block at a time.

It needs neither the model nor pandas, and starts twice as fast without them.
"""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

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
from invlab.pipeline.shards.experiment import REMARKS, STATED, ShardedExperiment, ShardSet
from invlab.pipeline.shards.matching import distinct, id_bytes
from invlab.results.files import drafting, write_json
from invlab.results.folders import PRIVATE, Store

SECONDS = "seconds.json"  # in an experiment's part of the report: each strategy's processor time

Columns = dict[str, pa.Array]


def collect(listing: Path) -> None:
    """Write the detail tables and then the results, in the study's order."""
    store, name = Store.around(listing), listing.stem
    Plan.enter(store)
    sharded = ShardedExperiment.load(store, name)
    for path in (path for one in sharded.sets for path in one.paths(store) if not seal.is_sound(path)):
        path.unlink(missing_ok=True)
        raise InputError(f"The shard {path} was damaged. Run the study again, and it is solved again.")
    with drafting(store.drafts) as drafts:
        made = {f"{name}/{table}.parquet": drafts / f"{table}.parquet" for table in sharded.schemas}
        for table in sharded.schemas.keys() - {"results"}:
            _write_details(sharded, table, store, drafts / f"{table}.parquet")
        write_json(drafts / SECONDS, _write_results(sharded, store, drafts / "results.parquet"), drafts)
        made[f"{PRIVATE}/parts/{name}/{SECONDS}"] = drafts / SECONDS
        Outputs(store).publish(f"collect.{name}.results", made)
    mark(store, f"collect.{name}.results")


def _write_details(sharded: ShardedExperiment, table: str, store: Store, target: Path) -> None:
    """A detail table has equal scenarios once."""
    readers = [_SetReader(one, store, ["scenario", table]) for one in sharded.sets]
    with closing(_Writer(target, sharded.schemas[table])) as writer:
        for matches in sharded.blocks():
            for _, stored in _in_pieces(readers, distinct(matches)["position"]):
                writer.write(_joined(stored, table)[0])


def _write_results(sharded: ShardedExperiment, store: Store, target: Path) -> dict[str, float]:
    """Give the processor time of each strategy. Equal scenarios were solved once, and count once."""
    readers = [_SetReader(one, store, ["scenario", "results", shards.SECONDS]) for one in sharded.sets]
    seconds, ids = Counter[str](), hashlib.sha256()
    with (
        pa.ipc.open_stream(sharded.folder / STATED) as blocks,
        closing(_Writer(target, sharded.schemas["results"], blocks.schema.names)) as writer,
    ):
        for matches, stated in zip(sharded.blocks(), blocks, strict=True):
            for positions, stored in _in_pieces(readers, matches["position"]):
                columns, rows = _joined(stored, "results")
                given = stated.take(shards.indices(positions[rows] % sharded.block))
                columns |= dict(zip(given.schema.names, given.columns, strict=True))
                writer.write(columns | _remarked(columns) | _paired(columns, rows, sharded.new_plain))
                ids.update(id_bytes(stored[0]["scenario"]).tobytes())
                for one, own in zip(sharded.sets, stored, strict=True):
                    solved = distinct(one.matches(positions[0], positions[-1] + 1))["position"] - positions[0]
                    times = pa.Table.from_struct_array(own[shards.SECONDS].take(shards.indices(solved)))
                    seconds.update({n: pc.sum(times[n], min_count=0).as_py() for n in times.column_names})
    if ids.hexdigest() != sharded.sets[0].ids:
        raise InputError(f"A data file of {sharded.folder.name} changed while the study ran. Run it again.")
    return {strategy: round(total, 6) for strategy, total in seconds.items()}


def _remarked(columns: Columns) -> Columns:
    """The notes with the study's remarks in front of them.

    The remark on an invalid series gives the cause, of which the model's own note is only an effect.
    """
    if REMARKS not in columns:
        return {}
    noted = zip(*(columns[name].to_pylist() for name in (REMARKS, "notes", "status")), strict=True)
    notes = [
        remark if remark and status == "invalid" else "; ".join(filter(None, [remark, note]))
        for remark, note, status in noted
    ]
    return {"notes": pa.array(notes, pa.string())}


def _paired(columns: Columns, rows: np.ndarray, plain: str) -> Columns:
    """The held-out costs and their errors, with each run paired with that of this plain strategy."""
    if not plain or columns[shards.RUNS].null_count == len(rows):
        return {}
    from invlab.core import holdout

    found = holdout.summarise(columns[shards.RUNS], rows, np.asarray(pc.equal(columns["strategy"], plain)))
    return {name: pa.array(values, from_pandas=True) for name, values in found.items()}


def _joined(stored: list[pa.Table], name: str) -> tuple[Columns, np.ndarray]:
    """The rows of a table, with a scenario's heuristics after its strategies, and the scenario of each."""
    tables, owners = zip(*(shards.unpack(own, name) for own in stored), strict=True)
    table, rows = pa.concat_tables(tables), np.concatenate(owners)
    if len(tables) > 1:
        order = np.argsort(rows, kind="stable")
        table, rows = table.take(shards.indices(order)), rows[order]
    ids = stored[0]["scenario"].combine_chunks().take(shards.indices(rows))
    return {name: table[name].combine_chunks() for name in table.column_names} | {"scenario": ids}, rows


def _in_pieces(
    readers: list[_SetReader], positions: np.ndarray
) -> Iterator[tuple[np.ndarray, list[pa.Table]]]:
    """As many positions at a time as fit into memory, with the rows of the solver and of each heuristic."""
    solver, *heuristics = readers
    for solved in solver.fetch(positions) if len(positions) else ():
        own, positions = positions[: len(solved)], positions[len(solved) :]
        yield own, [solved, *(pa.concat_tables(reader.fetch(own)) for reader in heuristics)]


class _SetReader:
    """Finds scenarios in a set of shards by their positions."""

    def __init__(self, shard_set: ShardSet, store: Store, columns: list[str]) -> None:
        self.set, self.reader = shard_set, shards.Reader(shard_set.paths(store), columns)
        self.starts = [shard.start for shard in shard_set.shards]

    def fetch(self, positions: np.ndarray) -> Iterator[pa.Table]:
        firsts = self.set.matches(positions[0], positions[-1] + 1)["first"][positions - positions[0]]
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

    def __init__(self, path: Path, schema: pa.Schema, given: Sequence[str] = ()) -> None:
        repeating = [f.name for f in schema if f.name in given or f.type != pa.float64()]
        self.file = pq.ParquetWriter(path, schema, use_dictionary=repeating[1:])  # all but the ids
        self.thread = ThreadPoolExecutor(1)
        self.writing: Future[None] | None = None

    def write(self, columns: Columns) -> None:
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
