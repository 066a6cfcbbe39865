"""Show how far a run has come: one changing line on a terminal, and a line now and then in a log.

Jobs leave marks in a folder, since on a cluster that is all that they share with the run.
"""

from __future__ import annotations

import sys
import threading
import time

from invlab.pipeline.plan import Plan
from invlab.pipeline.run.summary import duration, outlook
from invlab.results.files import names_in, read_json, signature
from invlab.results.folders import Store

TERMINAL_SECONDS = 0.5
LOG_SECONDS = 10.0
JOBS_A_SECOND = 1000  # whose marks we list, to spare a cluster's shared disk
ERASE_LINE = "\r\x1b[K"


def mark(store: Store, job: str, done: int = 0) -> None:
    """Record how many scenarios a job has solved and saved, or how many series it has fitted."""
    store.progress.mkdir(exist_ok=True)
    (store.progress / f"{job}.{done}").touch()


class Progress(threading.Thread):
    """A thread that prints the plan's counts once it is made, and how far the jobs have come."""

    def __init__(self, store: Store, in_place: bool) -> None:
        super().__init__(daemon=True)
        self.store, self.in_place = store, in_place
        self.stopped, self.printing = threading.Event(), threading.Lock()
        self.earlier = {path: signature(path) for path in (store.plan, store.sales)}
        self.plan: Plan | None = None  # if this run has made one
        self.unfitted: dict[str, int] = {}  # the size of each batch of series that this run fits
        self.first_seen: dict[str, tuple[float, int]] = {}  # when each stage showed progress, and how much

    def run(self) -> None:
        shown, shown_at, pause = "", time.monotonic(), TERMINAL_SECONDS
        while not self.stopped.wait(pause):
            self._look_for_plan()
            pause = max(TERMINAL_SECONDS, len(self.plan.expected) / JOBS_A_SECOND if self.plan else 0)
            if self.in_place:
                self._print(self.line())
            elif time.monotonic() - shown_at > LOG_SECONDS:
                shown_at = time.monotonic()
                if (line := self.line()) not in ("", shown):
                    self.say(shown := line)

    def stop(self) -> None:
        self.stopped.set()
        if self.is_alive():
            self.join()
        self._look_for_plan()
        self._print("")

    def say(self, text: str) -> None:
        """Print a line above the changing one."""
        self._print(f"{text}\n")

    def _print(self, text: str) -> None:
        with self.printing:
            print(ERASE_LINE + text if self.in_place else text, end="", file=sys.stderr, flush=True)

    def _look_for_plan(self) -> None:
        store = self.store
        if self.plan is None and signature(store.plan) != self.earlier[store.plan]:
            self.plan = Plan.find(store)
            if self.plan:
                self.say(outlook(self.plan))
        elif self.plan is None and not self.unfitted and signature(store.sales) != self.earlier[store.sales]:
            listed = (read_json(store.sales) or {}).get("batches", {}).values()
            batches = [
                b for own in listed for b in own if not (store.series / f"{b['name']}.{b['rule']}").exists()
            ]
            self.unfitted = {f"fit.{batch['name']}": batch["size"] for batch in batches}

    def line(self) -> str:
        if self.plan is None:
            return self._stage("Fitted", self.unfitted, "series")
        solving = self._stage("Solved", self.plan.unsolved, "scenarios")
        if stage := solving or self._stage("Priced", self.plan.unpriced, "rows of heuristics"):
            return stage
        jobs, marks = [job for job in self.plan.expected if not job.startswith("solve.")], self._marks()
        return f"Tables and figures: {sum(job in marks for job in jobs)} of {len(jobs)} jobs"

    def _marks(self) -> dict[str, int]:
        """The highest mark of each job."""
        found: dict[str, int] = {}
        for job, _, done in (name.rpartition(".") for name in names_in(self.store.progress)):
            found[job] = max(found.get(job, 0), int(done))
        return found

    def _stage(self, verb: str, sizes: dict[str, int], noun: str) -> str:
        """How far these jobs have come, or nothing once they are done."""
        marks = self._marks()
        done, total = sum(marks.get(job, 0) for job in sizes), sum(sizes.values())
        if done >= total:
            return ""
        line = f"{verb} {done:,} of {total:,} {noun} ({100 * done // total}%)"
        if done:
            since, before = self.first_seen.setdefault(verb, (time.monotonic(), done))
            if done > before:
                line += (
                    f", about {duration((time.monotonic() - since) * (total - done) / (done - before))} left"
                )
        return line
