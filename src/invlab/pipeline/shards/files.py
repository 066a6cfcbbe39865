"""Shards: solved scenarios, kept for reuse.

A shard is a Parquet file with one row a scenario: its id, its rows of the results as a list, and likewise
of each detail table. Its name says which scenarios it holds and which code solved them, and its footer
holds a hash of its own bytes. A heuristic has shards of its own, with its keys in place of the ids.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invlab.pipeline.shards import seal
from invlab.results import files

if TYPE_CHECKING:
    from invlab.core.declaration import Model
    from invlab.core.engine import Solved

# These names have a space, so that no model's column or table can have them.
RUNS = "held-out runs"  # among the results: the costs by which a heuristic is paired with the plain strategy
SECONDS = "processor seconds"  # by strategy: the scenario's share of its batch's time
FAMILY = re.compile(r"(?P<model>\w+)-(?P<code>[0-9a-f]{12})-(?P<strategies>[0-9a-f]{6})-")
BAD_LUCK = r"raised (\w*MemoryError|BrokenProcessPool|TimeoutError)"  # in the notes of a failed row
BLOCK_VALUES = 4_000_000  # read from shards at a time


def family(model: str, code: str, strategies: Sequence[str]) -> str:
    """The start of a shard's name. Within a family, equal ids stand for equal rows."""
    name = re.sub(r"\W", "_", model, flags=re.ASCII)[:40]
    return f"{name}-{code[:12]}-{files.digest(list(strategies))[:6]}-"


def pack(model: Model, keys: pa.Array, solved: Solved) -> pa.Table:
    """Parameters are left out: they come from the study, which may spell a file's path differently."""
    size = len(keys)
    answers = solved.results.drop_columns([p.name for p in model.parameters])
    columns = {
        "scenario": keys,
        "results": _nest(answers.append_column(RUNS, solved.runs), solved.rows, size),
    }
    for name, table in solved.tables.items():
        columns[name] = _nest(table, solved.table_rows[name], size)
    shares = [np.full(size, seconds / size, np.float32) for seconds in solved.seconds.values()]
    return pa.table({**columns, SECONDS: pa.StructArray.from_arrays(shares, list(solved.seconds))})


def _nest(table: pa.Table, rows: np.ndarray, size: int) -> pa.Array:
    table = table.drop_columns(["scenario"])
    items = pa.StructArray.from_arrays([c.combine_chunks() for c in table.columns], table.column_names)
    return pa.LargeListArray.from_arrays(np.searchsorted(rows, np.arange(size + 1)), items)


def unpack(shard: pa.Table, name: str) -> tuple[pa.Table, np.ndarray]:
    """The rows of the results or of a detail table, without ids, and the shard's row that each belongs to."""
    lists = shard[name].combine_chunks()
    lengths = np.diff(np.from_dlpack(lists.offsets))
    rows = np.repeat(np.arange(len(lists)), lengths)
    return pa.Table.from_struct_array(lists.flatten()), rows


def save(parts: Iterable[pa.Table], target: Path, draft: Path) -> None:
    """Write a shard at `draft`, with a row group for each part, seal it, and move it to `target`."""
    first = next(parts := iter(parts))
    schema = first.schema.with_metadata({"seal": seal.BLANK})
    with pq.ParquetWriter(
        draft, schema, use_dictionary=False, write_statistics=False, compression="zstd"
    ) as file:
        for part in chain([first], parts):
            if len(part):
                file.write_table(part)
    seal.fill_in(draft)
    files.move(draft, target)


def had_bad_luck(part: pa.Table) -> np.ndarray:
    """Which scenarios of a part of a shard failed for a reason that may have passed by the next run."""
    results, rows = unpack(part, "results")
    failed = pc.equal(results["status"], "failed")
    unlucky = pc.match_substring_regex(results["notes"].filter(failed), BAD_LUCK).fill_null(False)
    return np.isin(np.arange(len(part)), rows[failed.to_numpy()][unlucky.to_numpy()])


def indices(rows: np.ndarray) -> pa.Array:
    """Row numbers for `take`. Given NumPy's array, Arrow loads pandas, which doubles a small job's time."""
    return pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(rows.astype(np.int64))])


def ids_in(path: Path) -> pa.ChunkedArray:
    with pq.ParquetFile(path) as file:
        return file.read(["scenario"], use_threads=False)["scenario"]


class Reader:
    """Fetches rows from many shards in any order, with a bounded number of values in memory."""

    def __init__(self, paths: Sequence[Path], columns: list[str] | None = None) -> None:
        self.paths, self.columns = paths, columns
        self._layout = cache(self._read_layout)
        self._group = lru_cache(maxsize=2)(self._read_group)

    def fetch(self, shards: np.ndarray, rows: np.ndarray) -> Iterator[pa.Table]:
        """These rows of the shards with these numbers, in the order given, a part at a time."""
        groups, rows, weights = np.empty(len(rows), np.int64), rows.astype(np.int64), np.empty(len(rows))
        for shard, own in _grouped(shards):
            starts, values_a_row = self._layout(shard)
            group = np.searchsorted(starts, rows[own], side="right") - 1
            groups[own], weights[own] = (shard << 32) + group, values_a_row[group]
            rows[own] -= starts[group]
        for part in np.split(
            np.arange(len(rows)), np.flatnonzero(np.diff(weights.cumsum() // BLOCK_VALUES)) + 1
        ):
            found = list(_grouped(groups[part]))
            table = pa.concat_tables(
                self._group(group).take(indices(rows[part[own]])) for group, own in found
            )
            order = np.concatenate([own for _, own in found])
            yield table.take(indices(np.argsort(order))) if (np.diff(order) < 0).any() else table

    def _read_layout(self, shard: int) -> tuple[np.ndarray, np.ndarray]:
        """The first row of each row group, and the values that one of its rows holds."""
        metadata, sizes, values = pq.read_metadata(self.paths[shard]), [], []
        for group in map(metadata.row_group, range(metadata.num_row_groups)):
            chunks = map(group.column, range(group.num_columns))
            read = (c for c in chunks if not self.columns or c.path_in_schema.split(".")[0] in self.columns)
            values.append(sum(chunk.num_values for chunk in read))
            sizes.append(group.num_rows)
        return np.cumsum([0, *sizes[:-1]]), np.divide(values, sizes)

    def _read_group(self, key: int) -> pa.Table:
        shard, group = divmod(key, 1 << 32)
        with pq.ParquetFile(self.paths[shard]) as file:
            return file.read_row_group(group, self.columns, use_threads=False).replace_schema_metadata()


def _grouped(keys: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each distinct key with the places that hold it."""
    order = np.argsort(keys, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        yield int(keys[own[0]]), own
