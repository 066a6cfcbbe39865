"""The checkpoint `plan`: check every scenario, and list the shards of each experiment."""

from __future__ import annotations

import os
import shutil
import time
import uuid
from functools import partial
from pathlib import Path
from typing import Any

from invlab.messages import note, noting_output
from invlab.pipeline.code import solver_code
from invlab.pipeline.outputs import Outputs
from invlab.pipeline.plan import RETRY, Plan, as_typed, list_of, package_hash, stamp_of
from invlab.pipeline.shards import seal
from invlab.pipeline.shards.cutting import shard_experiment
from invlab.pipeline.shards.experiment import ShardedExperiment
from invlab.pipeline.steps.sales import fitted_by_jobs
from invlab.results import data
from invlab.results.experiment import Sources
from invlab.results.files import digest, file_hash, read_json, signature, write_json
from invlab.results.folders import MANIFEST, Store
from invlab.results.format import FORMAT, Manifest, versions
from invlab.study.definition import Study, read_study
from invlab.study.fitting import fit_here
from invlab.study.outline import read_outline

FORMATS = ("csv", "md", "tex")  # of each table
DRAWING_SECONDS = 2.0  # for an experiment's figures
ROW_SECONDS = 1e-5  # to collect or tabulate one row of results


def plan(study: Path, started_in: Path, stamp: Path, target: Path) -> None:
    """Write the plan, and the list of each experiment that has changed. The stamp says what the run asks."""
    store, asked = Store.around(target), read_json(stamp) or {}
    os.chdir(started_in)
    target.unlink(missing_ok=True)
    shutil.rmtree(store.planned, ignore_errors=True)
    planner = Planner(as_typed(study, started_in), store, asked.get("solve_again", False))
    fit = fit_here  # for a study that another rule has only just written, whose sales nobody could foresee
    if asked.get("sales"):
        fit = partial(fitted_by_jobs, store)
        planner.sources |= read_json(store.sales)["sources"]
    with noting_output():
        planner.shard(read_study(planner.file, fit), store.planned)
    planner.save()


class Planner:
    """Plans a study. Only `save` changes anything in the results."""

    def __init__(self, file: Path, store: Store, solve_again: bool) -> None:
        self.file, self.store, self.solve_again = file, store, solve_again
        self.outputs = Outputs(store)
        # These come before anything is read, so that an edit while we read shows in the next run.
        self.stamp, self.outline = stamp_of(file, store), read_outline(file)
        named = [file, *(file.parent / Path(name).expanduser() for name in self.outline["files"])]
        self.sources = {os.path.abspath(path): signature(path) for path in named}
        self.experiments: dict[str, ShardedExperiment] = {}
        self.histories: list[Sources] = []
        self.usable: dict[str, Path] = {}  # stored shards, by name
        self.damaged: set[Path] = set()

    def shard(self, study: Study, folder: Path) -> None:
        """Check the experiments, and write their scenarios into the folder."""
        codes = {}
        for experiment in study.experiments:
            code = codes[experiment.name] = solver_code(experiment.reference, experiment.folder)
            own = folder / experiment.name
            sharded, sources = shard_experiment(experiment, code, self._stored, own, study.settings)
            self.experiments[experiment.name] = sharded
            self.histories.append(sources)
        self.manifest = self._draft_manifest(study, {name: code.hash for name, code in codes.items()})
        self.outputs.refuse_foreign(self._known_outputs())
        self.changed = list(filter(self._has_changed, self.experiments))

    def plan(self) -> Plan:
        sets = [one for sharded in self.experiments.values() for one in sharded.sets]
        wanted = {f"solve.{shard.name}": shard for one in sets for shard in one.shards}
        absent = {job: shard for job, shard in wanted.items() if shard.name not in self.usable}
        pricing = {f"solve.{shard.name}" for one in sets if one.heuristic for shard in one.shards}
        seconds, expected = {job: shard.seconds for job, shard in wanted.items()}, list(absent)
        for name, sharded in self.experiments.items():
            rows = sharded.size * (len(sharded.experiment.strategies) + len(sharded.experiment.heuristics))
            seconds |= dict.fromkeys(jobs := self._jobs_of(name), ROW_SECONDS * rows)
            seconds[f"figures.{name}"] += DRAWING_SECONDS
            expected += [job for job in jobs if name in self.changed or not self.outputs.is_current(job)]
        read = [path for sharded in self.experiments.values() for path in self._inputs(sharded).values()]
        read += [path for one in sets for path in one.code]
        return Plan(
            token=uuid.uuid4().hex,
            stamp=self.stamp,
            sources={
                path: self.sources.get(path) or signature(Path(path)) for path in map(os.path.abspath, read)
            },
            libraries={library: version for one in sets for library, version in one.libraries.items()},
            started_in=str(Path.cwd()),
            outline=self.outline,
            shards={name: self._shards_of(name) for name in self.experiments},
            seconds=seconds,
            expected=[*expected, "report"],
            unsolved={job: shard.unsolved for job, shard in absent.items() if job not in pricing},
            unpriced={job: shard.unsolved for job, shard in absent.items() if job in pricing},
            solving_seconds=sum(shard.seconds * shard.unsolved / shard.size for shard in absent.values()),
            redundant=sorted(
                {name for one in sets for name in one.redundant if f"solve.{name}" not in wanted}
            ),
            manifest=self.manifest,
        )

    def save(self) -> None:
        planned, store = self.plan(), self.store
        for sources in self.histories:
            data.keep(sources, store, store.drafts)
        for sharded in self.experiments.values():
            sharded.save()
        for name in self.changed:
            # The token gives the list a new checksum, without which Snakemake overlooks its new time.
            listing = {"fingerprint": self._fingerprint(name), "token": planned.token}
            write_json(list_of(store, name), listing | {"shards": planned.shards[name]}, store.drafts)
        for path in self.damaged:
            note(f"The shard {path.name} is damaged. What it held is solved again.")
            path.unlink()
        for marker in store.shards.glob(f"*{RETRY}"):
            marker.with_suffix(".parquet").unlink(missing_ok=True)
            marker.unlink()
        # An output from a machine whose clock is ahead would look newer than any list.
        for path in (store.root / name for name in self._known_outputs()):
            if path.exists() and path.stat().st_mtime > time.time():
                os.utime(path, (0, 0))
        planned.save(store)

    def _stored(self, family: str) -> list[Path]:
        """The shards of a family that may be reused, newest first."""
        for path in () if self.solve_again else self.store.shards.glob(f"{family}*.parquet"):
            if path.stem in self.usable or path.with_suffix(RETRY).exists():
                continue
            if seal.is_sound(path):
                self.usable[path.stem] = path
            else:
                self.damaged.add(path)
        paths = (path for name, path in self.usable.items() if name.startswith(family))
        return sorted(paths, key=lambda path: -path.stat().st_mtime)

    def _shards_of(self, name: str) -> list[str]:
        return [shard.name for one in self.experiments[name].sets for shard in one.shards]

    def _fingerprint(self, name: str) -> str:
        return str(self.manifest["experiments"][name]["fingerprint"])

    def _has_changed(self, name: str) -> bool:
        """Whether all of an experiment's files must be made again."""
        listing = read_json(list_of(self.store, name))
        return (
            not isinstance(listing, dict)
            or listing.get("fingerprint") != self._fingerprint(name)
            or not self.usable.keys() >= set(self._shards_of(name))
            or any(self.outputs.is_amiss(job, names) for job, names in self._jobs_of(name).items())
        )

    def _known_outputs(self) -> list[str]:
        """The files that the jobs will write, as far as they are known beforehand."""
        own = [file for name in self.experiments for files in self._jobs_of(name).values() for file in files]
        claims = [f"tables/claims.{ending}" for ending in FORMATS]
        return [*own, *claims, "report.html", self.outputs.requirements, MANIFEST]

    def _jobs_of(self, name: str) -> dict[str, list[str]]:
        sharded = self.experiments[name]
        jobs = {f"collect.{name}.results": [f"{name}/{table}.parquet" for table in sharded.schemas]}
        tables = ("policies", "strategies", *sharded.experiment.tables)
        jobs[f"tables.{name}"] = [f"tables/{name}_{table}.{ending}" for table in tables for ending in FORMATS]
        jobs[f"figures.{name}"] = []
        if self.outline["experiments"][name]["sales"]:
            jobs[f"orders.{name}"] = [f"tables/{name}_orders.csv"]
        return jobs

    def _inputs(self, sharded: ShardedExperiment) -> dict[str, Path]:
        """The files that an experiment is read from, by the names under which they were typed."""
        folder = self.file.parent.resolve()
        histories = {record["file"]: data.path_of(record, folder) for record in sharded.data}
        return {self.file.name: self.file, **sharded.experiment.inputs, **histories}

    def _draft_manifest(self, study: Study, solver_codes: dict[str, str]) -> Manifest:
        code, libraries = package_hash(), versions()
        inputs, entries = dict[str, Path](), dict[str, Any]()
        for name, sharded in self.experiments.items():
            experiment, reused = sharded.experiment, sharded.sets[0].reused
            inputs |= self._inputs(sharded)
            looks = [
                experiment.definition,
                experiment.description,
                experiment.style.settings,
                experiment.style.top_line,
            ]
            entries[name] = {
                "model": experiment.model.name,
                "scenarios": experiment.size,
                "solved": experiment.size - reused,
                "reused": reused,
                "left_out": experiment.left_out,
                "factors": list(experiment.factors),
                "definition": experiment.definition,
                "data": sharded.data,
                "solver_code": solver_codes[name],
                "fingerprint": digest(sharded.content, code, libraries, looks),
            }
        hashes = {name: file_hash(path) for name, path in inputs.items()}
        return {
            "generator": "invlab",
            "format_version": FORMAT,
            "study_file": str(study.file),
            "title": study.title,
            "study_folder": Path(os.path.relpath(study.file.parent.resolve(), self.store.root)).as_posix(),
            "versions": libraries,
            "code": code,
            "inputs": hashes,
            "fingerprint": digest([entry["fingerprint"] for entry in entries.values()], hashes),
            "experiments": entries,
        }
