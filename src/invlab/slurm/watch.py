"""Watch Slurm's queue while Snakemake runs, so that a run never waits in silence or for ever."""

from __future__ import annotations

import atexit
import os
import re
import shutil
import signal
import threading
import time
from typing import Any

import psutil

from invlab.messages import note
from invlab.slurm.queue import ENDINGS, Job, call, list_jobs

QUIET_SECONDS = 20  # for which a job may wait its turn before that is worth a note
PATIENCE_SECONDS = 60  # with a job that cannot start, in which the user may still change it with scontrol
STALL_SECONDS = 400  # twice the longest pause of the official plugin between its status checks, and more
# Reasons which say that the job's own request is out of bounds, with the remedy. Other limits, such as those
# for each user or account and PartitionNodeLimit, pass when other jobs end or nodes come back.
HOPELESS = {
    r"PartitionTimeLimit|MaxWallDurationPerJob": (
        "They ask for more time than is allowed. "
        "Ask for less with `--set-resources RULE:runtime=MINUTES`, or choose another partition."
    ),
    r"PartitionConfig|BadConstraints|Max\w+Per(Job|Node)|MaxMemPerLimit": (
        "They ask for more than a job may have. "
        "See `--set-resources RULE:mem_mb=N`, or choose another partition."
    ),
    r"Invalid(Account|QOS)|(Account|QOS)NotAllowed": "See `--default-resources slurm_account=NAME`.",
}


_WATCHES: list[Watch] = []  # one serves all the studies of a workflow


def start(executor: str, settings: Any, pause: float) -> None:
    """Watch the jobs of this Snakemake, if its executor may send them to Slurm."""
    if _WATCHES or executor not in ("slurm", "cluster-generic") or shutil.which("squeue") is None:
        return
    if executor == "slurm" and (shutil.which("sacct") is None or call("sacct", "--jobs=1").returncode):
        settings.status_command = "squeue"  # as --slurm-status-command does; it would ask sacct for ever
    _WATCHES.append(watch := Watch(is_official=executor == "slurm"))
    threading.Thread(target=watch.run, args=[pause], daemon=True).start()
    atexit.register(watch.look)  # for the job whose end has ended the run


class Watch:
    """`is_official` says that the official plugin runs the jobs, which needs some help."""

    def __init__(self, is_official: bool) -> None:
        self.is_official, self.looking = is_official, threading.Lock()
        self.settled = set(list_jobs() or ())  # jobs that need no more looking at, at first an earlier run's
        self.waiting_since: dict[str, float] = {}  # by job, and by the reason why some cannot start
        self.said: set[str] = set()
        self.busy_at = time.monotonic()

    def run(self, pause: float) -> None:
        while True:
            time.sleep(pause)
            if self.look() or psutil.Process().children():
                self.busy_at = time.monotonic()
            elif self.is_official and time.monotonic() - self.busy_at > STALL_SECONDS:
                note("Slurm's jobs have all ended, but its plugin still waits for one. Use --profile slurm.")
                os.kill(os.getpid(), signal.SIGINT)
                return

    def look(self) -> bool:
        """Say what has become of the jobs, and whether any may still be waiting or running."""
        with self.looking:
            if (jobs := list_jobs()) is None:
                return True
            for number, job in jobs.items():
                if number not in self.settled and job.has_ended:
                    self._ended(number, job)
                elif number not in self.settled and job.state == "PENDING":
                    self._waits(number, job)
            return not all(job.has_ended for job in jobs.values())

    def _ended(self, number: str, job: Job) -> None:
        if job.state in ENDINGS:
            self._say(f"Slurm job {number} of {job.rule} {ENDINGS[job.state].replace('RULE', job.rule)}.")
        # The official plugin takes a preempted job for one that Slurm will start again.
        if job.state == "PREEMPTED" and self.is_official:
            call("scontrol", "requeue", number)
        else:
            self.settled.add(number)

    def _waits(self, number: str, job: Job) -> None:
        remedy = next((text for pattern, text in HOPELESS.items() if re.search(pattern, job.reason)), None)
        if remedy is None:
            if self._waited(number) >= QUIET_SECONDS:
                self._say(f"Jobs of {job.rule} are waiting in Slurm's queue ({job.reason}).")
            return
        problem = (
            f"Slurm's jobs of {job.rule} cannot start ({job.reason}). {remedy.replace('RULE', job.rule)}"
        )
        self._say(problem)
        if self._waited(problem) >= PATIENCE_SECONDS:
            self.settled.add(number)
            call("scancel", number)

    def _waited(self, subject: str) -> float:
        now = time.monotonic()
        return now - self.waiting_since.setdefault(subject, now)

    def _say(self, text: str) -> None:
        if text not in self.said:
            self.said.add(text)
            note(text)
