"""Ask Slurm about the jobs that Snakemake has submitted from this folder."""

from __future__ import annotations

import os
import re
import subprocess
from typing import NamedTuple

from invlab.messages import note

FIELDS = "%i|%T|%r|%k|%Z"  # id, state, reason, comment and working folder
# The states in which a job has ended without a word of its own.
ENDINGS = {
    "PREEMPTED": "was preempted by other work",
    "TIMEOUT": "ran out of time (TIMEOUT); `--set-resources RULE:runtime=MINUTES` gives it more",
    "OUT_OF_MEMORY": "ran out of memory (OUT_OF_MEMORY); `--set-resources RULE:mem_mb=N` gives it more",
    "NODE_FAIL": "lost its node (NODE_FAIL)",
    "BOOT_FAIL": "got a node that did not start (BOOT_FAIL)",
    "DEADLINE": "missed its deadline (DEADLINE)",
    "CANCELLED": "was cancelled",
}


class Job(NamedTuple):
    state: str
    reason: str  # why it waits
    rule: str

    @property
    def has_ended(self) -> bool:
        return self.state in ("COMPLETED", "FAILED", *ENDINGS)


def call(*command: str, given: str = "") -> subprocess.CompletedProcess[str]:
    return subprocess.run(command, input=given, capture_output=True, text=True)


def list_jobs() -> dict[str, Job] | None:
    """All that Slurm still remembers, by id, with each task of an array apart. None if it does not answer."""
    answer = call(
        "squeue", f"--user={os.getuid()}", "--states=all", "--array", "--noheader", f"--format={FIELDS}"
    )
    if answer.returncode:
        note(f"Slurm does not answer, so the run waits. {' '.join(answer.stderr.split())}")
        return None
    jobs = {}
    for row in (line.split("|", 4) for line in answer.stdout.splitlines()):
        # Both plugins' jobs have their rule in the comment.
        if (
            len(row) == 5
            and row[4] == os.getcwd()
            and (rule := re.match(r"rule_(\w+?)(?:_wildcards_|$)", row[3]))
        ):
            jobs[row[0]] = Job(row[1], row[2], rule[1])
    return jobs
