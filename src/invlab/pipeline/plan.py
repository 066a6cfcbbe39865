"""The plan of a study as plain data: what the checkpoint writes, and the rules and the jobs read."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

from invlab.errors import InputError
from invlab.results.files import digest, file_hash, names_in, read_checked, signature, write_checked
from invlab.results.folders import Store
from invlab.results.format import Manifest, version, versions
from invlab.study.outline import Outline

PACKAGE = Path(__file__).resolve().parents[1]
RETRY = ".retry"  # the ending of an empty file beside a shard in which a scenario failed by bad luck


@dataclass
class Plan:
    """A job is named by its rule and its wildcards, such as `collect.prices.results`."""

    token: str  # new with every planning
    stamp: str  # of the study's text and our code
    sources: dict[str, list[int] | None]  # the signature of each file that was read, the user's code included
    libraries: dict[str, str | None]  # the versions of those that the solvers import
    started_in: str  # the folder where a user's model expects to run
    outline: Outline
    shards: dict[str, list[str]]  # of each experiment
    seconds: dict[str, float]  # a rough estimate for each job but the report
    expected: list[str]  # the jobs that will probably run, which only the progress line goes by
    unsolved: dict[str, int]  # the scenarios that each `solve` among them cannot take from older shards
    unpriced: dict[str, int]  # likewise where it prices a heuristic
    solving_seconds: float  # the models' estimate for those
    redundant: list[str]  # older shards that the report deletes
    manifest: Manifest  # a draft, without the outputs and the counts of statuses

    @property
    def scenarios(self) -> int:
        return sum(entry["scenarios"] for entry in self.manifest["experiments"].values())

    @property
    def reused(self) -> int:
        return sum(entry["reused"] for entry in self.manifest["experiments"].values())

    @property
    def publishers(self) -> list[str]:
        """The jobs that write an experiment's files."""
        return [job for job in self.seconds if not job.startswith("solve.")]

    def save(self, store: Store) -> None:
        write_checked(store.plan, vars(self), store.drafts)

    @staticmethod
    def find(store: Store) -> Plan | None:
        """None if there is none, or it is damaged, or from a version with other fields."""
        found = read_checked(store.plan) or {}
        return Plan(**found) if found.keys() == Plan.__annotations__.keys() else None

    @staticmethod
    def load(store: Store) -> Plan:
        if (plan := Plan.find(store)) is None:
            raise InputError(f"{store.plan} is missing or damaged. Run the study again.")
        return plan

    @staticmethod
    def enter(store: Store) -> Plan:
        """The plan for a job, which from now on works in the folder where the run was started."""
        plan = Plan.load(store)
        os.chdir(plan.started_in)
        return plan

    def still_holds(self, study: Path, store: Store) -> bool:
        """Whether the study would be planned in the same way today. This goes by file times, not by data."""
        return (
            self.stamp == stamp_of(study, store)
            and all(signature(Path(path)) == known for path, known in self.sources.items())
            and all(version(library) == known for library, known in self.libraries.items())
            and all(list_of(store, name).exists() and (store.planned / name).exists() for name in self.shards)
            and not any(name.endswith(RETRY) for name in names_in(store.shards))
        )


def list_of(store: Store, experiment: str) -> Path:
    """An experiment's list of shards. It is written again only when the experiment's files must be."""
    return store.lists / f"{experiment}.json"


def as_typed(study: Path, started_in: Path) -> Path:
    """The study's path as messages and the manifest give it."""
    return study.relative_to(started_in) if study.is_relative_to(started_in) else study


def stamp_of(study: Path, store: Store) -> str:
    """A hash of the study's text and of our code, and of where the study and its results lie."""
    return digest(file_hash(study), str(study.resolve()), str(store.root), package_hash(), versions())


def package_hash() -> str:
    """A hash of all of invlab's files. Tables and figures are made again when it changes."""
    files = sorted(p for p in PACKAGE.rglob("*") if "__pycache__" not in p.parts and p.is_file())
    return digest([(path.relative_to(PACKAGE).as_posix(), file_hash(path)) for path in files])
