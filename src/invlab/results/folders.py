"""Where things lie in a folder of results."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

PRIVATE = ".invlab"
MANIFEST = "manifest.json"


@dataclass(frozen=True)
class Store:
    """A folder of results. All that is not for the reader lies in its `.invlab`."""

    root: Path

    @staticmethod
    def around(path: Path) -> Store:
        """The folder of results in whose `.invlab` this path lies."""
        return Store(next(folder for folder in path.resolve().parents if folder.name == PRIVATE).parent)

    @property
    def manifest(self) -> Path:
        return self.root / MANIFEST

    @property
    def private(self) -> Path:
        return self.root / PRIVATE

    @property
    def ledger(self) -> Path:
        """Says where the study was. In a folder from version 0.1 it also lists the files that we wrote."""
        return self.private / "written.json"

    @property
    def unfinished(self) -> Path:
        """Exists from the moment that a job changes an output until the manifest is written."""
        return self.private / "unfinished"

    @property
    def log(self) -> Path:
        """Snakemake's own messages under `invlab run`."""
        return self.private / "snakemake.log"

    @property
    def logs(self) -> Path:
        """What each job printed when it last ran."""
        return self.private / "logs"

    @property
    def receipts(self) -> Path:
        """What each job's outputs were made from, and their hashes."""
        return self.private / "receipts"

    @property
    def plan(self) -> Path:
        return self.private / "plan.json"

    @property
    def planned(self) -> Path:
        """Holds a folder for each experiment, with its scenarios as the jobs read them."""
        return self.private / "planned"

    @property
    def lists(self) -> Path:
        """Holds each experiment's list of shards."""
        return self.private / "lists"

    @property
    def drafts(self) -> Path:
        """Where files are written before they are moved into their places."""
        return self.private / "drafts"

    @property
    def progress(self) -> Path:
        """Where jobs mark how far they have come."""
        return self.private / "progress"

    @property
    def sales(self) -> Path:
        """Lists the batches of series that the study's sales files hold."""
        return self.private / "sales.json"

    @property
    def series(self) -> Path:
        """Holds those batches, before and after they are fitted."""
        return self.private / "series"

    @property
    def shards(self) -> Path:
        return self.private / "shards"

    @property
    def histories(self) -> Path:
        return self.private / "histories"

    @property
    def parts(self) -> Path:
        """Each experiment's share of the report."""
        return self.private / "parts"
