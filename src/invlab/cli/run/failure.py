"""Say in one message why Snakemake did not finish a run."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Sequence
from pathlib import Path

from invlab.errors import InputError
from invlab.messages import ERROR, NOTE, say
from invlab.pipeline.run.folder import ENDING, FAILURE, Run

RESUME = "Finished shards are kept, and the same command goes on from them."
SLURM_TROUBLE = "Slurm job |Slurm refused|Slurm's jobs"  # how the notes start that may explain a failure
LAST_LINES = 12  # of a log that names no cause in our own words


def explain_failure(run: Run, status: int, output: str) -> int:
    """Raise InputError for a mistake of the user's. For any other failure, print its cause and give 1."""
    if refusal := re.search(r"^(?:snakemake: error: |Error: (?=profile))(.*)", output, re.MULTILINE):
        raise InputError(f"Snakemake refused its arguments: {refusal[1]}")
    if mistake := run.mistake():
        raise InputError(mistake)
    cause = _cause(list(run.logs().values()), output, run.out)
    if status == 2:  # the Snakefile has refused to start
        raise InputError(cause)
    logs = f"The jobs' logs are in {run.store.logs}, and Snakemake's is {run.store.log}."
    say(f"{ERROR}{cause}\n{logs} {RESUME}")
    return 1


def _cause(logs: Sequence[str], output: str, out: Path) -> str:
    """The cause in a job's own words, or else in the cluster's, or else the end of what Snakemake printed."""
    text = "\n".join([*logs, output])
    for words in map(os.strerror, (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)):
        if words in text:
            return f"The results cannot be written to {out}: {words}. Make room."
    for log in logs:
        if failure := FAILURE.search(log):
            return failure["message"]
        if "Traceback (most recent call last)" in log:
            last = re.sub(ENDING, "", log).strip().splitlines()[-1]
            return f"A job crashed with {last}"
    if said := re.findall(rf"^(?:{ERROR}|{NOTE}(?={SLURM_TROUBLE}))(.*)", output, re.MULTILINE):
        return str(said[-1])
    if re.search(r"\b(Killed|Segmentation fault|Aborted)\b", output):
        return "A job was killed, perhaps for lack of memory, or its solver crashed."
    telling = [
        line for line in output.splitlines() if line.strip() and not line.startswith(("  File", "usage"))
    ]
    return "Snakemake stopped:\n" + "\n".join(f"  {line[:300]}" for line in telling[-LAST_LINES:])
