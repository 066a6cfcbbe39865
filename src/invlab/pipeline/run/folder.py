"""One run of a study, from the lock to the summary. `invlab run` and plain `snakemake` both go through it."""

from __future__ import annotations

import re
import shutil
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from invlab.core.words import count
from invlab.errors import InputError
from invlab.messages import ERROR
from invlab.pipeline.outputs import IN_THE_WAY, Outputs
from invlab.pipeline.plan import Plan
from invlab.pipeline.run import summary
from invlab.pipeline.run.lock import locked
from invlab.pipeline.run.progress import Progress
from invlab.pipeline.shards import seal
from invlab.results.files import file_hash, names_in, signature
from invlab.results.folders import Store
from invlab.results.format import read_manifest

READERS = ("read_sales", "plan")  # the steps whose errors are mistakes in the study or its data
# By this key of the config `invlab run` gives its folder, and says that it holds the lock.
STARTED_IN = "invlab_run_in"
DEFAULT_STUDY = Path("config", "config.yaml")
ENDING = r"\n\w+ took [^\n]*, and ended with status (?P<status>\d+)\."  # the last line of a failed job's log
FAILURE = re.compile(f"{ERROR}(?P<message>.*){ENDING}", re.DOTALL)


def store_at(out: Path) -> Store:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but the results need a folder. Choose another with --out.")
    return Store(out.resolve())


class Run:
    """Holds a folder of results, and shows the progress of the jobs that Snakemake starts in it."""

    def __init__(self, out: Path, in_place: bool = False) -> None:
        self.began, self.out = time.monotonic(), out
        store = self.store = store_at(out)
        new_folders = [path for path in (store.private, *store.private.parents) if not path.exists()]
        with ExitStack() as stack:
            stack.enter_context(locked(store))
            self.earlier = {path: signature(path) for path in (store.manifest, *store.logs.glob("*.log"))}
            stack.callback(self._leave_no_trace, new_folders)
            self._clear()
            stack.callback(self._clear)
            self.progress = Progress(store, in_place)
            self.progress.start()
            stack.callback(self.progress.stop)
            self._cleanup = stack.pop_all()

    def __enter__(self) -> Run:
        return self

    def __exit__(self, *error: Any) -> None:
        self._cleanup.close()

    def _clear(self) -> None:
        """Without its drafts, a job that has outlived its run can publish nothing."""
        for folder in (self.store.drafts, self.store.progress):
            shutil.rmtree(folder, ignore_errors=True)

    def _leave_no_trace(self, new_folders: list[Path]) -> None:
        """Remove the folders that were made for a study which was then refused."""
        has_work = self.store.plan.exists() or self.store.sales.exists()
        if new_folders and not has_work and (self.mistake() or not self.logs()):
            shutil.rmtree(self.store.private, ignore_errors=True)
            with suppress(OSError):
                for folder in new_folders[1:]:
                    folder.rmdir()

    def check_content(self) -> None:
        """Set aside what is damaged, and drop a plan that no longer fits, so that Snakemake misses them."""
        store, outputs, plan = self.store, Outputs(self.store), Plan.find(self.store)
        for name in (name for job in outputs.jobs for name in outputs.damaged(job)):
            outputs.set_aside(name)
        if plan is None:
            return
        shards = (store.shards / f"{name}.parquet" for own in plan.shards.values() for name in own)
        folder, inputs = store.root / plan.manifest["study_folder"], plan.manifest["inputs"].items()
        is_same = all(file_hash(folder / Path(name).expanduser()) == known for name, known in inputs)
        # A new plan also finds what a run that was cut short has solved.
        if not (is_same and self.is_finished() and all(map(seal.is_sound, shards))):
            store.plan.unlink()

    def is_finished(self) -> bool:
        """Whether the manifest describes the study as it was last planned, and every file of it."""
        outputs, plan = Outputs(self.store), Plan.find(self.store)
        if plan is None or self.store.unfinished.exists() or not self.store.manifest.exists():
            return False
        return all(map(outputs.is_current, [*plan.publishers, "report"]))

    def summarise(self) -> int:
        """Print the summary of a finished run, and give the exit status."""
        self.progress.stop()
        manifest, plan = read_manifest(self.store), self.progress.plan
        assert manifest is not None
        if signature(self.store.manifest) == self.earlier[self.store.manifest]:
            scenarios = sum(entry["scenarios"] for entry in manifest["experiments"].values())
            headline = f"Nothing to do: all {count(scenarios, 'scenario')} are up to date."
        else:
            counts = f": {plan.scenarios - plan.reused:,} solved, {plan.reused:,} reused" if plan else ""
            headline = f"Done in {summary.duration(time.monotonic() - self.began)}{counts}."
        return summary.close(headline, manifest, self.out)

    def logs(self) -> dict[str, str]:
        """What each job of this run has printed."""
        paths = (self.store.logs / name for name in names_in(self.store.logs))
        recent = (path for path in paths if signature(path) != self.earlier.get(path))
        return {path.stem: path.read_text(errors="replace") for path in recent}

    def mistake(self) -> str | None:
        """The message of a job that has refused the study, its data or a file in the way, if one has."""
        for job, log in self.logs().items():
            failure = FAILURE.search(log)
            if failure and failure["status"] == "2" and (job in READERS or IN_THE_WAY in log):
                return failure["message"]
        return None
