"""Snakemake as a subprocess of `invlab run`."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path

from invlab.messages import NOTE
from invlab.pipeline.run.folder import Run

PATIENCE_SECONDS = 60  # for Snakemake to cancel its jobs


def launch(command: list[str], run: Run, verbose: bool) -> tuple[int, str]:
    """Run Snakemake, and give its exit status and its messages. Only our jobs' notes are shown.

    It gets Ctrl-C from us alone, since a second one would stop it from cancelling its jobs. The Snakefile
    also takes the end of its standard input for Ctrl-C, so it stops even if we are killed.
    """
    paths = [os.path.abspath(path) for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    lines, notes = list[str](), set[str]()
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        stack.callback(_keep, lines, run.store.log)
        snakemake = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            env=os.environ | ({"PYTHONPATH": os.pathsep.join(paths)} if paths else {}),
            start_new_session=True,
        )
        stack.callback(_stop, snakemake)
        for line in snakemake.stdout or ():
            lines.append(text := line.decode(errors="replace"))
            if verbose:
                sys.stderr.write(text)
            elif text.startswith(NOTE) and text not in notes:
                notes.add(text)
                run.progress.say(text.removeprefix(NOTE).rstrip())
        return snakemake.wait(), "".join(lines)


def _keep(lines: list[str], log: Path) -> None:
    """Write Snakemake's messages, unless it had nothing to do: such a run touches no file."""
    if not any(line.startswith("Nothing to be done") for line in lines):
        with suppress(OSError):  # the disk may be full
            log.write_text("".join(lines), encoding="utf-8")


def _stop(snakemake: subprocess.Popen[bytes]) -> None:
    """Close its standard input, and wait while it cancels its jobs."""
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        snakemake.communicate(timeout=PATIENCE_SECONDS)
    snakemake.kill()
    snakemake.wait()
