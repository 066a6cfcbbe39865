"""An experiment as the planner leaves it for the jobs: its scenarios, and the shards that they fall into."""

from __future__ import annotations

import pickle
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from invlab.errors import InputError
from invlab.pipeline.shards.matching import read_matches
from invlab.results.files import file_hash
from invlab.results.folders import Store

if TYPE_CHECKING:  # collecting needs none of these, and they are slow to import
    from invlab.core.resolve import HistoryReader, Scenarios
    from invlab.results.data import Record
    from invlab.results.experiment import Sources
    from invlab.study.experiment import Experiment
    from invlab.study.heuristics import Heuristic

STATED = "stated"  # the file of what the study says of each scenario: an Arrow stream, with one batch a block
REMARKS = "remarks on notes"  # among the stated columns; no model's column can have a name with a space


class Shard(NamedTuple):
    """The distinct scenarios in a range of positions, which one job solves."""

    name: str
    start: int
    stop: int
    size: int
    unsolved: int  # those that no stored shard holds
    seconds: float  # the model's estimate for solving all of them


@dataclass(frozen=True)
class ShardSet:
    """The shards that hold an experiment's strategies, or one of its heuristics."""

    heuristic: str  # its name, or "" for the strategies
    code: dict[Path, str | None]  # the files that its rows depend on, with their hashes
    libraries: dict[str, str | None]  # and the libraries, with their versions
    ids: str  # a hash of the keys of all scenarios, in their order
    matches_file: Path
    shards: list[Shard]
    stored: list[str]  # the sound shards that were there before, as the matches number them
    redundant: list[str]  # those of them that will hold nothing of their own once the run is done
    reused: int

    def paths(self, store: Store) -> list[Path]:
        return [store.shards / f"{shard.name}.parquet" for shard in self.shards]

    def matches(self, start: int, stop: int) -> np.ndarray:
        return read_matches(self.matches_file, start, stop)

    def require_same_code(self) -> None:
        for path, known in self.code.items():
            if file_hash(path) != known:
                raise changed(path)


@dataclass
class ShardedExperiment:
    folder: Path  # holds its files
    sets: list[ShardSet]  # the solver's, and then each heuristic's
    schemas: dict[str, pa.Schema]  # of its Parquet files
    size: int
    block: int
    shard_size: int | None
    varying: tuple[str, ...]
    data: list[Record]
    content: str  # a hash of all that its Parquet files depend on
    new_plain: str  # what held-out runs are paired with, or "" if the solver's own pairing holds

    def blocks(self) -> Iterator[np.ndarray]:
        """The solver's matches of all scenarios, a block at a time."""
        for start in range(0, self.size, self.block):
            yield self.sets[0].matches(start, min(start + self.block, self.size))

    def save(self) -> None:
        (self.folder / "experiment.pickle").write_bytes(pickle.dumps(self.experiment))
        (self.folder / "shards.pickle").write_bytes(pickle.dumps(replace(self)))  # a copy, without the former

    @staticmethod
    def load(store: Store, name: str) -> ShardedExperiment:
        sharded: ShardedExperiment = pickle.loads((store.planned / name / "shards.pickle").read_bytes())
        return sharded

    @cached_property
    def experiment(self) -> Experiment:
        experiment: Experiment = pickle.loads((self.folder / "experiment.pickle").read_bytes())
        _ = experiment.model  # imported first, so that the check covers what runs
        self.sets[0].require_same_code()
        return experiment

    def open_data(self, store: Store) -> tuple[Sources, HistoryReader]:
        """The data files as the planner read them, so that no job reads one again."""
        from invlab.results import data

        folder = self.experiment.folder
        sources = data.reopen(self.experiment.model, self.data, store, folder)
        numbers = {
            (data.path_of(record, folder), record["column"]): source.value
            for record, source in zip(self.data, sources.values(), strict=True)
        }
        return sources, lambda path, column: numbers[path, column]


def keys_of(
    experiment: Experiment, heuristic: Heuristic | None, positions: np.ndarray, scenarios: Scenarios
) -> pa.Array:
    """What the rows of these scenarios are stored under: their ids, or a heuristic's keys."""
    from invlab.core.ids import scenario_ids

    if heuristic:
        return heuristic.keys(experiment, positions, scenarios)
    return scenario_ids(experiment.model, scenarios.batch)


def changed(path: Path) -> InputError:
    return InputError(f"{path} changed while the study ran. Run it again.")
