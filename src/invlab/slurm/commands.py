"""The commands for Snakemake's plugin `cluster-generic`: `submit SCRIPT` and `status ID`.

The official Slurm plugin waits for ever for a job that Slurm has forgotten, and spends a job's retries on a
full queue. Here each job records its own exit status, and a full queue is waited for.
"""

from __future__ import annotations

import json
import os
import re
import shlex
import sys
import time
from pathlib import Path
from typing import Any

from invlab.messages import note
from invlab.results.files import names_in, read_json, write_json
from invlab.slurm.queue import Job, call, list_jobs

RECORDS = Path(".snakemake", "invlab", "slurm")  # `ID.job` for each open job, and `ID.exit.N` once it ends
LOGS = Path(".snakemake", "slurm_logs")
OPTIONS = {  # of sbatch, by the names that Snakemake's resources have under the official plugin
    "runtime": "--time",
    "mem_mb": "--mem",
    "mem_mb_per_cpu": "--mem-per-cpu",
    "cpus_per_task": "--cpus-per-task",
    "slurm_partition": "--partition",
    "slurm_account": "--account",
    "qos": "--qos",
    "constraint": "--constraint",
    "gres": "--gres",
    "gpu": "--gpus",
    "nodes": "--nodes",
    "tasks": "--ntasks",
}
# Slurm says "job submit limit" of any request that its policy refuses, so only the limit's name tells.
QUEUE_IS_FULL = re.compile(r"(Max|Grp)Submit|MaxJobCount|temporarily unable to accept", re.IGNORECASE)
PATIENCE_SECONDS = 60  # with a queue that is full of other work
PAUSE_SECONDS = 5  # between two attempts to submit
FRESH_SECONDS = 2  # for which one answer of squeue serves all jobs, to spare the controller
LATENCY_SECONDS = 60  # for the exit status of a forgotten job to show on a shared disk


def submit(script: str) -> int:
    """Submit a job script of Snakemake's, and print the job's id."""
    text = Path(script).read_text()
    job = json.loads(text.partition("# properties = ")[2].partition("\n")[0])
    rule = job.get("rule") or job["groupid"]
    for folder in (RECORDS, LOGS):
        folder.mkdir(parents=True, exist_ok=True)
    record = shlex.quote(str(RECORDS.absolute()))
    recording = (
        f'#!/bin/sh\n(\n{text}\n)\nstatus=$?\ntouch {record}/"$SLURM_JOB_ID.exit.$status"\nexit $status\n'
    )
    deadline = time.monotonic() + PATIENCE_SECONDS
    refused = RECORDS / f"refused.{os.getppid()}"  # the parent is this run's Snakemake
    while (answer := call("sbatch", *_options(job, rule), given=recording)).returncode:
        message = " ".join(answer.stderr.replace("sbatch: error:", "").split())
        is_full = QUEUE_IS_FULL.search(message)
        if is_full and not all(ours.has_ended for ours in (list_jobs() or {}).values()):
            deadline = time.monotonic() + PATIENCE_SECONDS  # room will come when one of ours ends
        elif not is_full or refused.exists() or time.monotonic() > deadline:
            note(f"Slurm refused a job of {rule}: {message}")
            if is_full:
                refused.touch()  # the run's other jobs need not wait as long
            return 1
        note(f"Slurm takes no more jobs for now, so the run waits. `--jobs N` avoids this. {message}")
        time.sleep(PAUSE_SECONDS)
    number = answer.stdout.split()[-1].partition(";")[0]
    write_json(RECORDS / f"{number}.job", {"rule": rule, "submitted": time.time()}, RECORDS)
    print(number)
    return 0


def _options(job: dict[str, Any], rule: str) -> list[str]:
    resources = {"cpus_per_task": job["threads"], "tasks": 1, **job["resources"]}
    if resources.get("mem_mb_per_cpu"):
        resources.pop("mem_mb", None)
    given = [f"{option}={resources[name]}" for name, option in OPTIONS.items() if resources.get(name)]
    names = [f"--job-name={rule}", f"--comment=rule_{rule}", f"--output={LOGS}/%j.log"]
    return ["--parsable", "--export=ALL", *names, *given, *shlex.split(resources.get("slurm_extra", ""))]


def status(number: str) -> int:
    """Print `running`, `success` or `failed`."""
    verdict = _verdict(
        number, read_json(RECORDS / f"{number}.job") or {"rule": "an earlier run", "submitted": 0}
    )
    if verdict != "running":
        for name in (name for name in names_in(RECORDS) if name.startswith(f"{number}.")):
            (RECORDS / name).unlink()
    if verdict == "success":
        (LOGS / f"{number}.log").unlink(missing_ok=True)
    print(verdict)
    return 0


def _verdict(number: str, record: dict[str, Any]) -> str:
    jobs = _jobs_since(record["submitted"])
    if jobs is None or (number in jobs and not jobs[number].has_ended):
        return "running"
    if number in jobs:
        return "success" if jobs[number].state == "COMPLETED" else "failed"
    if exits := [name for name in names_in(RECORDS) if name.startswith(f"{number}.exit.")]:
        return "success" if f"{number}.exit.0" in exits else "failed"
    write_json(RECORDS / f"{number}.job", {"missed": time.time(), **record}, RECORDS)
    if time.time() - record.get("missed", time.time()) < LATENCY_SECONDS:
        return "running"
    note(f"Slurm job {number} of {record['rule']} has vanished from Slurm's records without finishing.")
    return "failed"


def _jobs_since(submitted: float) -> dict[str, Job] | None:
    """A recent list of our jobs that was made after this time."""
    kept = read_json(RECORDS / "queue.json")
    if not kept or kept["asked"] < max(submitted, time.time() - FRESH_SECONDS):
        kept = {"asked": time.time(), "jobs": list_jobs()}
        write_json(RECORDS / "queue.json", kept, RECORDS)
    return None if kept["jobs"] is None else {number: Job(*job) for number, job in kept["jobs"].items()}


if __name__ == "__main__":
    sys.exit({"submit": submit, "status": status}[sys.argv[1]](sys.argv[2]))
