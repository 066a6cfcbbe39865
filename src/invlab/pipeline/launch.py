"""Snakemake as a subprocess of `invlab run`."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
from collections import deque
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import BinaryIO

from invlab.pipeline import summary
from invlab.pipeline.run import Run

KEPT_LINES = 2000  # of Snakemake's messages in memory, since the log may be on a full disk
PATIENCE_SECONDS = 60  # for Snakemake to cancel its jobs


def launch(command: list[str], run: Run, verbose: bool) -> tuple[int, str]:
    """Run Snakemake, and give its exit status and the end of its messages. Only our jobs' notes are shown.

    It gets Ctrl-C from us alone, since a second one would stop it from cancelling its jobs. The Snakefile
    also takes the end of its standard input for Ctrl-C, so it stops even if we are killed.
    """
    paths = [os.path.abspath(path) for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    notes = set[str]()
    with ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        log = stack.enter_context(closing(_Log(run.store.log)))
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
            log.add(text := line.decode(errors="replace"))
            if verbose:
                sys.stderr.write(text)
            elif text.startswith(summary.NOTE) and text not in notes:
                notes.add(text)
                run.progress.say(text.removeprefix(summary.NOTE).rstrip())
        if status := snakemake.wait():
            log.open()
        return status, "".join(log.lines)


class _Log:
    """Snakemake's messages. They go into their file once it has jobs, so an idle run touches nothing."""

    def __init__(self, path: Path) -> None:
        self.path, self.lines = path, deque[str](maxlen=KEPT_LINES)
        self.file: BinaryIO | None = None

    def add(self, line: str) -> None:
        self.lines.append(line)
        if self.file:
            with suppress(OSError):
                self.file.write(line.encode())
        elif line.startswith("Job stats"):
            self.open()

    def open(self) -> None:
        if self.file is None:
            with suppress(OSError):
                self.file = self.path.open("wb", buffering=0)
                self.file.write("".join(self.lines).encode())

    def close(self) -> None:
        if self.file:
            self.file.close()


def _stop(snakemake: subprocess.Popen[bytes]) -> None:
    """Close its standard input, and wait while it cancels its jobs."""
    with suppress(subprocess.TimeoutExpired, KeyboardInterrupt):
        snakemake.communicate(timeout=PATIENCE_SECONDS)
    snakemake.kill()
    snakemake.wait()
