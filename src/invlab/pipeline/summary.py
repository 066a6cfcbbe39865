"""What a run tells its user, all on standard error."""

from __future__ import annotations

import errno
import io
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from invlab.pipeline.plan import Plan

RESUME = "Finished shards are kept, and the same command goes on from them."
NOTE, ERROR = "invlab: note: ", "invlab: error: "
SLURM_TROUBLE = "Slurm job |Slurm refused|Slurm's jobs"  # how the notes start that may explain a failure
ENDING = r"\n\w+ took [^\n]*, and ended with status (?P<status>\d+)\."  # the last line of a failed job's log
FAILURE = re.compile(f"{ERROR}(?P<message>.*){ENDING}", re.DOTALL)
STATUS_WORDS = {"invalid": "invalid", "no_optimum": "with no optimum (no_optimum)", "failed": "failed"}
LAST_LINES = 12  # of a log that names no cause in our own words


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def note(text: str) -> None:
    """Say something from a job, in a form that `invlab run` picks out of Snakemake's messages."""
    say(NOTE + text)


@contextmanager
def noting_output() -> Iterator[None]:
    """Make a note of each line that is printed meanwhile, such as a reader's remarks on a file."""
    printed = io.StringIO()
    try:
        with redirect_stderr(printed):
            yield
    finally:
        for line in printed.getvalue().splitlines():
            note(line.removeprefix(NOTE))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def outlook(plan: Plan) -> str:
    """What a run says once the study is planned."""
    lines = [
        f"{name}: `where` leaves out {count(entry['left_out'], 'scenario')}."
        for name, entry in plan.manifest["experiments"].items()
        if entry["left_out"]
    ]
    total = f"{count(plan.scenarios, 'scenario')} in {count(len(plan.shards), 'experiment')}"
    work = f"{plan.scenarios - plan.reused:,} to solve, {plan.reused:,} reused"
    return "\n".join([f"{total}: {work}, {count(len(plan.expected), 'job')}.", *lines])


def close(headline: str, manifest: dict[str, Any], out: Path) -> int:
    """Print the end of a run, and give its exit status."""
    lines, status = [headline], 0
    for name, entry in manifest["experiments"].items():
        for kind, words in STATUS_WORDS.items():
            if number := entry["statuses"][kind]:
                reasons = entry["reasons"].get(kind, {})
                lines.append(f"{name}: {number:,} of {count(entry['scenarios'], 'scenario')} {words}")
                lines += [f"  {times:,}: {reason}" for reason, times in reasons.items()]
                if rest := number - sum(reasons.values()):
                    lines.append(f"  {rest:,}: see the column notes")
        lines += entry["problems"]
        if not entry["any_valid"]:
            lines.append(f"The experiment {name} has no valid scenario.")
        status = max(status, 1 if entry["statuses"]["failed"] else 0, 0 if entry["any_valid"] else 2)
    lines.append(f"Open {out / 'report.html'}. Tables are in {out / 'tables'}, figures in {out / 'figures'},")
    lines.append(f"and every row in {out / 'EXPERIMENT' / 'results.parquet'}.")
    say("\n".join(lines))
    return status


def cause_of_failure(logs: Sequence[str], output: str, out: Path) -> str:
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
