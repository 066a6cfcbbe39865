"""Check every scenario of an experiment, and cut the experiment into shards.

The shards follow from the study, its data and the solver's code alone. They do not depend on the machine or
on what is solved already, so Snakemake's graph is the same on every node, and before and after a run.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from invlab.core.batch import Batch, Coded, Source
from invlab.core.engine import estimated_seconds
from invlab.core.resolve import Scenarios
from invlab.core.schema import parameter_table, results_schema, table_schema
from invlab.errors import InputError
from invlab.models.registry import built_in
from invlab.pipeline.code import Code, heuristic_code
from invlab.pipeline.shards import files as shards
from invlab.pipeline.shards.experiment import REMARKS, STATED, Shard, ShardedExperiment, ShardSet, keys_of
from invlab.pipeline.shards.matching import NEW, Matcher, distinct, id_bytes, read_matches
from invlab.results import data
from invlab.results.experiment import Sources
from invlab.results.files import digest, file_hash
from invlab.results.format import stamp
from invlab.sales.demand_file import read_history
from invlab.study.definition import Settings
from invlab.study.experiment import Experiment
from invlab.study.heuristics import Heuristic

PRICING_SHARE = 0.1  # of the time to solve one strategy, which it takes to price given decisions
JOB_SECONDS = 120  # the most solving in one job, unless the study sets it
MOST_SCENARIOS = 262_144  # in one shard, however cheap they are
MOST_SHARDS = 10_000  # of an experiment: beyond it Snakemake's bookkeeping grows slow, so jobs grow instead
# Nobody has checked the time that a user's model declares. So it gets this many shards at least, or fewer for
# a small experiment: 2 for 4 scenarios, and 10 for 100.
UNCHECKED_SHARDS = 16
PACKED = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)


def shard_experiment(
    experiment: Experiment, code: Code, stored: Callable[[str], list[Path]], folder: Path, settings: Settings
) -> tuple[ShardedExperiment, Sources]:
    """Go through all scenarios once. `stored` lists the sound shards of a family, newest first."""
    folder.mkdir(parents=True)
    experiment.spill(folder)
    cutters = [_Cutter(experiment, None, code, stored, folder / "solver")]
    for number, heuristic in enumerate(experiment.heuristics):
        own = heuristic_code(heuristic, code)
        cutters.append(_Cutter(experiment, heuristic, own, stored, folder / f"heuristic_{number}"))
    survey = _Survey(experiment)
    with ExitStack() as stack:
        for positions in experiment.blocks():
            scenarios = experiment.scenarios(positions, read_history)
            survey.add(scenarios)
            seconds = estimated_seconds(experiment.model, scenarios) / len(experiment.model.strategies)
            for cutter in cutters:
                cutter.add(positions, scenarios, seconds)
            stated = _stated(experiment, positions, scenarios)
            if positions[0] == 0:
                stream = stack.enter_context(
                    pa.ipc.new_stream(folder / STATED, stated.schema, options=PACKED)
                )
            stream.write_batch(stated)
    if not survey.any_valid:
        assert experiment.place is not None
        remarks = experiment.remarks(np.zeros(1, int))
        raise InputError(
            f"{experiment.place('', [])}: the experiment {experiment.name} has no valid scenario. "
            f"In the first, {(remarks is not None and remarks[0]) or survey.first_note}."
        )

    sets = [cutter.finish(settings) for cutter in cutters]
    inputs = [file_hash(path) for path in experiment.inputs.values()]
    rows = {key: value for key, value in experiment.definition.items() if key not in ("tables", "figures")}
    content = digest(
        experiment.name, rows, [(cutter.family, cutter.ids.hexdigest()) for cutter in cutters], inputs
    )
    sharded = ShardedExperiment(
        folder,
        sets,
        _schemas(experiment, content),
        experiment.size,
        experiment.block,
        settings.shard_size,
        survey.varying(),
        data.records(survey.sources),
        content,
        # The solver pairs held-out runs with the model's own plain strategy, and knows of no heuristic.
        experiment.plain
        if experiment.heuristics or experiment.plain != experiment.model.plain_strategy
        else "",
    )
    sharded.experiment = experiment
    return sharded, survey.sources


def _stated(experiment: Experiment, positions: np.ndarray, scenarios: Scenarios) -> pa.RecordBatch:
    """The columns of the results that come from the study: parameters, labels, factors and remarks."""
    table = parameter_table(experiment.model, scenarios.batch)
    columns = {name: table[name].combine_chunks() for name in table.column_names}
    if (remarks := experiment.remarks(positions)) is not None:
        columns[REMARKS] = pa.array(remarks, pa.string())
    return pa.record_batch(columns | experiment.passed_at(positions))


def _schemas(experiment: Experiment, content: str) -> dict[str, pa.Schema]:
    """Of the detail tables and, last, of the results."""
    model, results = experiment.model, results_schema(experiment.model)
    for position, (name, kind) in enumerate(experiment.passed_types.items(), start=1):
        results = results.insert(position, pa.field(name, kind))
    details = {table.name: table_schema(table) for table in model.tables}
    metadata = stamp(built_in(experiment.reference), list(details), content)
    return {name: schema.with_metadata(metadata) for name, schema in {**details, "results": results}.items()}


class _Cutter:
    """Makes the set of shards for an experiment's solver, or for one of its heuristics."""

    def __init__(
        self,
        experiment: Experiment,
        heuristic: Heuristic | None,
        code: Code,
        stored: Callable[[str], list[Path]],
        folder: Path,
    ) -> None:
        folder.mkdir()
        self.experiment, self.heuristic, self.code, self.folder = experiment, heuristic, code, folder
        self.strategies = [heuristic.name] if heuristic else experiment.strategy_names
        self.family = shards.family(experiment.model.name, code.hash, self.strategies)
        self.stored, self.ids = stored(self.family), hashlib.sha256()
        self.matcher = Matcher(
            folder, experiment.size, sum(pq.read_metadata(p).num_rows for p in self.stored)
        )
        for number, path in enumerate(self.stored):
            ids = shards.ids_in(path)
            self.matcher.add(ids, np.arange(len(ids)), number)

    def add(self, positions: np.ndarray, scenarios: Scenarios, seconds_a_strategy: np.ndarray) -> None:
        keys = keys_of(self.experiment, self.heuristic, positions, scenarios)
        self.matcher.add(keys, positions)
        self.ids.update(id_bytes(keys).tobytes())
        share = PRICING_SHARE if self.heuristic else len(self.strategies)
        with (self.folder / "seconds").open("ab") as file:
            file.write((share * seconds_a_strategy).astype("f4").tobytes())

    def finish(self, settings: Settings) -> ShardSet:
        needed = self.matcher.write(self.folder / "matches")
        return ShardSet(
            self.heuristic.name if self.heuristic else "",
            self.code.files,
            self.code.libraries,
            self.ids.hexdigest(),
            self.folder / "matches",
            self._cut(settings),
            [path.stem for path in self.stored],
            [path.stem for number, path in enumerate(self.stored) if number not in needed],
            sum(int((matches["shard"] != NEW).sum()) for matches, _ in self._blocks()),
        )

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The matches and the estimated seconds of all scenarios, a block at a time."""
        for start in range(0, self.experiment.size, self.experiment.block):
            size = min(self.experiment.block, self.experiment.size - start)
            seconds = np.fromfile(self.folder / "seconds", "f4", size, offset=4 * start)
            yield read_matches(self.folder / "matches", start, start + size), seconds.astype(float)

    def _distinct_blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for matches, seconds in self._blocks():
            if len(own := distinct(matches)):
                yield own, seconds[own["position"] - matches["position"][0]]

    def _cut(self, settings: Settings) -> list[Shard]:
        """Cut the distinct scenarios into runs of equal estimated time, or of the study's `shard_size`."""
        size, total = 0, 0.0
        for _, seconds in self._distinct_blocks():
            size, total = size + len(seconds), total + seconds.sum()
        is_checked = bool(self.heuristic or built_in(self.experiment.reference))
        count = _shard_count(size, total, settings, is_checked)
        most = max(settings.shard_size or MOST_SCENARIOS, math.ceil(size / MOST_SHARDS))
        by_size = settings.shard_size is not None and math.ceil(size / most) >= count
        found: list[Shard] = []
        label, elapsed = -1, 0.0  # of the last shard, and the seconds before this block
        for matches, seconds in self._distinct_blocks():
            middles = elapsed + np.cumsum(seconds) - seconds / 2
            labels = np.zeros(len(seconds), int) if by_size else (middles * (count / total)).astype(int)
            elapsed, at = elapsed + seconds.sum(), 0
            while at < len(labels):
                if labels[at] != label or found[-1].size == most:
                    label = labels[at]
                    found.append(Shard("", int(matches["position"][at]), 0, 0, 0, 0.0))
                end = min(int(np.searchsorted(labels, label, side="right")), at + most - found[-1].size)
                found[-1] = found[-1]._replace(
                    stop=int(matches["position"][end - 1]) + 1,
                    size=found[-1].size + end - at,
                    unsolved=found[-1].unsolved + int((matches["shard"][at:end] == NEW).sum()),
                    seconds=found[-1].seconds + float(seconds[at:end].sum()),
                )
                at = end
        ids = self.ids.hexdigest()
        return [
            shard._replace(name=self.family + digest(ids, shard.start, shard.stop)[:16]) for shard in found
        ]


def _shard_count(size: int, seconds: float, settings: Settings, is_checked: bool) -> int:
    """Jobs grow in number and in length together: 4 s of solving make 1 job, and 100 s make 9."""
    if settings.job_seconds or settings.shard_size:
        count = seconds / (settings.job_seconds or JOB_SECONDS)
    else:
        unchecked = 0 if is_checked else min(UNCHECKED_SHARDS, math.sqrt(size))
        count = max(math.sqrt(seconds) - 1, seconds / JOB_SECONDS, unchecked)
    return min(math.ceil(max(count, size / MOST_SCENARIOS)), size, MOST_SHARDS)


class _Survey:
    """What is learnt from seeing all scenarios go by."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = experiment
        self.sources: dict[tuple[str, str, str | None], Source] = {}
        self.values: dict[str, set[Any]] = {p.name: set() for p in experiment.model.parameters}
        self.any_valid = False
        self.first_note = ""

    def add(self, scenarios: Scenarios) -> None:
        self.sources |= data.used_by(self.experiment.model, scenarios.batch)
        self.any_valid |= bool(scenarios.valid.any())
        self.first_note = self.first_note or scenarios.notes[0]
        for name, seen in self.values.items():
            if len(seen) < 2:
                seen |= _some_values(scenarios.batch, name)

    def varying(self) -> tuple[str, ...]:
        names = dict.fromkeys([*self.experiment.order, *self.values])
        differing = (name for name in names if len(self.values.get(name, ())) > 1)
        return tuple(name for name in differing if name not in self.experiment.derived)


def _some_values(batch: Batch, name: str) -> set[Any]:
    """Two or more of a column's values, if it has that many."""
    column = batch.columns[name]
    if isinstance(column, Coded):
        values = (column.values[code] for code in np.flatnonzero(np.bincount(column.codes)).tolist())
        return {value.text if isinstance(value, Source) else value for value in values}
    ends = (column.min(), np.fmin.reduce(column), np.fmax.reduce(column))
    return {None if value != value else value for value in ends}
