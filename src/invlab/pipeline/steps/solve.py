"""The rule `solve`: make one shard, from older shards where possible and from the solver elsewhere."""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invlab.core import engine
from invlab.core.resolve import Scenarios
from invlab.errors import InputError
from invlab.models.registry import built_in
from invlab.pipeline.plan import RETRY, Plan
from invlab.pipeline.run.progress import mark
from invlab.pipeline.shards import files as shards
from invlab.pipeline.shards import seal
from invlab.pipeline.shards.experiment import ShardedExperiment, changed, keys_of
from invlab.pipeline.shards.matching import NEW, distinct
from invlab.results.files import drafting, names_in, signature
from invlab.results.folders import Store

SAVE_SECONDS = 4.0  # about the most solving that a crash loses on each core
PART_BYTES = 50e6  # of solved scenarios in memory, which matters where detail tables are long
FIRST_SECONDS = 0.5  # by the model's estimate, for the first batch, which shows the true time and size
FIRST_SCENARIOS = 4  # in its place for a user's model, whose estimate nobody has checked
GROWTH = 8  # the most by which a batch exceeds the one before


def solve(plan_file: Path, target: Path) -> None:
    """Write a shard. On the way, save what is newly solved in interim shards, which outlast a crash."""
    store = Store.around(plan_file)
    with drafting(store.drafts) as drafts:
        job = _SolveJob(Plan.enter(store), store, target.stem, drafts)
        shards.save(job.parts(), target, drafts / "shard")
        for interim in job.interim_shards():
            interim.unlink()
        if target.with_suffix(RETRY).exists():  # the next plan drops this shard, but finds the rest here
            with pq.ParquetFile(target) as file:
                parts = map(file.read_row_group, range(file.num_row_groups))
                job.save_interim(part.filter(~shards.had_bad_luck(part)) for part in parts)
    mark(store, f"solve.{target.stem}", job.shard.unsolved)


class _SolveJob:
    def __init__(self, plan: Plan, store: Store, name: str, drafts: Path) -> None:
        self.store, self.drafts, self.prefix = store, drafts, f"{name}.{plan.token[:12]}."
        owner = next((experiment for experiment, own in plan.shards.items() if name in own), None)
        if owner is None:
            raise InputError(
                f"The study has no shard {name}. It may have changed since the job was submitted."
            )
        sharded = ShardedExperiment.load(store, owner)
        self.set, self.shard = next((one, s) for one in sharded.sets for s in one.shards if s.name == name)

        # The signatures are taken before the hashes are checked, so no edit in between goes unseen.
        self.watched = {path: signature(path) for path in self.set.code}
        self.set.require_same_code()
        self.experiment = sharded.experiment
        self.heuristic = {one.name: one for one in self.experiment.heuristics}.get(self.set.heuristic)
        files = [self.experiment.folder / Path(record["file"]).expanduser() for record in sharded.data]
        before = {path.resolve(): signature(path) for path in files}
        sources, self.read_history = sharded.open_data(store)
        self.watched |= {s.value: before[s.value] for s in sources.values() if isinstance(s.value, Path)}

        self.matches = distinct(self.set.matches(self.shard.start, self.shard.stop))
        self.sources = [store.shards / f"{stored}.parquet" for stored in self.set.stored]
        self.is_sound = cache(seal.is_sound)  # Snakemake deletes a shard that it is told to make again
        self.earlier = self.interim_shards()  # from an attempt at this job that died
        self.earlier_keys = [shards.ids_in(path).combine_chunks() for path in self.earlier]
        self.reader = shards.Reader([*self.sources, *self.earlier])

        self.largest = min(sharded.block, sharded.shard_size or sharded.block)
        self.first_batch = FIRST_SCENARIOS
        if built_in(self.experiment.reference):
            self.first_batch = math.ceil(FIRST_SECONDS * self.shard.size / self.shard.seconds)

    def interim_shards(self) -> list[Path]:
        names = names_in(self.store.shards)
        return [self.store.shards / n for n in names if n.startswith(self.prefix) and n.endswith(".parquet")]

    def save_interim(self, parts: Iterable[pa.Table]) -> None:
        name = f"{self.prefix}{uuid.uuid4().hex[:8]}.parquet"
        shards.save(parts, self.store.shards / name, self.drafts / "interim")

    def parts(self) -> Iterator[pa.Table]:
        """The shard's rows in order. Batches adapt to the time and memory that the model really takes."""
        rest, most_new, most = self.matches, self.first_batch, min(self.first_batch, self.largest)
        unsaved, saved, saved_at = list[pa.Table](), 0, time.monotonic()
        while len(rest):
            size = int(np.searchsorted(np.cumsum(rest["shard"][:most] == NEW), most_new, side="right"))
            began = time.monotonic()
            part, new = self._batch(rest[:size])
            rest, now = rest[size:], time.monotonic()
            yield part
            most = max(1, min(int(size * PART_BYTES / part.nbytes), self.largest))
            if new is not None:
                most_new = max(1, min(int(len(new) * SAVE_SECONDS / (now - began)), GROWTH * most_new))
                if (unlucky := shards.had_bad_luck(new)).any():
                    self.store.shards.mkdir(exist_ok=True)
                    (self.store.shards / f"{self.shard.name}{RETRY}").touch()
                unsaved.append(new.filter(~unlucky) if unlucky.any() else new)
            due = now - saved_at > SAVE_SECONDS / 2 or sum(t.nbytes for t in unsaved) > PART_BYTES
            if unsaved and len(rest) and due:
                self.save_interim(unsaved)
                unsaved, saved, saved_at = [], saved + sum(map(len, unsaved)), now
                mark(self.store, f"solve.{self.shard.name}", saved)

    def _batch(self, matches: np.ndarray) -> tuple[pa.Table, pa.Table | None]:
        """The rows of these scenarios, and those among them that had to be solved."""
        positions, source, row = matches["position"], matches["shard"].copy(), matches["row"].copy()
        scenarios = self.experiment.scenarios(positions, self.read_history)
        keys = keys_of(self.experiment, self.heuristic, positions, scenarios)
        for number in np.unique(source[source != NEW]).tolist():
            if not self.is_sound(self.sources[number]):
                source[source == number] = NEW
        for number, held in enumerate(self.earlier_keys, start=len(self.sources)):
            places = pc.index_in(keys, value_set=held).fill_null(-1).to_numpy()
            source[places >= 0], row[places >= 0] = number, places[places >= 0]

        old, new = np.flatnonzero(source != NEW), np.flatnonzero(source == NEW)
        tables, solved = list(self.reader.fetch(source[old], row[old])) if len(old) else [], None
        if len(new):
            answers = self._answer(positions[new], scenarios.take(new) if len(old) else scenarios)
            tables.append(solved := shards.pack(self.experiment.model, keys.take(new), answers))
        whole = pa.concat_tables([table.cast(tables[-1].schema) for table in tables])
        return whole.take(np.argsort(np.concatenate([old, new]))) if len(old) and len(new) else whole, solved

    def _answer(self, positions: np.ndarray, scenarios: Scenarios) -> engine.Solved:
        """Solve or price the scenarios. Rows from code or data that has been edited meanwhile are refused."""
        experiment, heuristic = self.experiment, self.heuristic
        if heuristic:
            solved = heuristic.price(experiment, positions, scenarios)
        else:
            solved = engine.solve(experiment.model, scenarios, experiment.strategies)
        for path, known in self.watched.items():
            if signature(path) != known:
                raise changed(path)
        return solved
