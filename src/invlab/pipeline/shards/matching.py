"""Match an experiment's scenarios with those solved before, and with each other, in bounded memory.

Ids are dealt into buckets on disk, each bucket is matched alone, and the answers are dealt back by position.
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

BUCKET = 250_000  # records in memory at a time
NEW = -1  # in place of a shard's number

MATCH = np.dtype([("position", "i8"), ("first", "i8"), ("shard", "i4"), ("row", "i4")])
"""`first` is the position of the first equal scenario. `shard` and `row` say where it is stored, if it is."""

_KEY = np.dtype([("id", "S20"), ("shard", "i4"), ("at", "i8")])


def id_bytes(ids: pa.Array | pa.ChunkedArray) -> np.ndarray:
    fixed = ids.cast(pa.binary(20))
    fixed = fixed.combine_chunks() if isinstance(fixed, pa.ChunkedArray) else fixed
    return np.frombuffer(fixed.buffers()[1], "S20", len(fixed), 20 * fixed.offset)


class _Buckets:
    def __init__(self, folder: Path, name: str, dtype: np.dtype, count: int) -> None:
        self.paths, self.dtype = [folder / f"{name}_{i}.tmp" for i in range(count)], dtype

    def deal(self, records: np.ndarray, buckets: np.ndarray) -> None:
        order = np.argsort(buckets, kind="stable")
        numbers, starts = np.unique(buckets[order], return_index=True)
        for number, part in zip(numbers, np.split(records[order], starts[1:]), strict=False):
            with self.paths[number].open("ab") as file:
                file.write(part.tobytes())

    def drain(self) -> Iterator[np.ndarray]:
        for path in filter(Path.exists, self.paths):
            yield np.fromfile(path, self.dtype)
            path.unlink()


class Matcher:
    """Give it the stored ids first, then the wanted ones in order."""

    def __init__(self, folder: Path, wanted: int, stored: int) -> None:
        self.keys = _Buckets(folder, "keys", _KEY, (wanted + stored) // BUCKET + 1)
        self.matches = _Buckets(folder, "matches", MATCH, wanted // BUCKET + 1)

    def add(self, ids: pa.Array | pa.ChunkedArray, at: np.ndarray, shard: int = NEW) -> None:
        """`at` holds rows of a shard, or positions in the experiment."""
        records = np.empty(len(at), _KEY)
        records["id"], records["shard"], records["at"] = id_bytes(ids), shard, at
        words = np.ascontiguousarray(records["id"]).view("u4").reshape(-1, 5).astype(np.int64)
        self.keys.deal(records, (words[:, 0] * 65_599 + words[:, 1]) % 1_000_003 % len(self.keys.paths))

    def write(self, file: Path) -> set[int]:
        """Write one MATCH for each position, in order. Give the shards that alone hold some unwanted id."""
        needed: set[int] = set()
        for keys in self.keys.drain():
            _, origins, groups = np.unique(keys["id"], return_index=True, return_inverse=True)
            wanted = keys["shard"] == NEW
            positions, groups = keys["at"][wanted], groups[wanted]
            first = np.full(len(origins), np.iinfo(np.int64).max)
            np.minimum.at(first, groups, positions)
            needed.update(np.unique(keys["shard"][origins[first == np.iinfo(np.int64).max]]).tolist())
            origin = keys[origins[groups]]
            found = np.empty(len(positions), MATCH)
            found["position"], found["first"], found["shard"] = positions, first[groups], origin["shard"]
            found["row"] = np.where(origin["shard"] == NEW, 0, origin["at"])
            self.matches.deal(found, positions // BUCKET)
        with file.open("wb") as stream:
            for found in self.matches.drain():
                stream.write(found[np.argsort(found["position"])].tobytes())
        return needed


def read_matches(file: Path, start: int, stop: int) -> np.ndarray:
    return np.fromfile(file, MATCH, stop - start, offset=start * MATCH.itemsize)


def distinct(matches: np.ndarray) -> np.ndarray:
    """The matches of the scenarios that do not repeat an earlier one. Only these are solved and stored."""
    return matches[matches["first"] == matches["position"]]
