"""Say what a command is working on, once that has taken more than a moment."""

from __future__ import annotations

import sys
import threading
import time

QUIET_SECONDS = 2.0  # quick work prints nothing
TERMINAL_SECONDS = 0.5  # between updates of the one line on a terminal
LOG_SECONDS = 5.0  # between lines elsewhere
CLEAR_LINE = "\r\033[K"


class Heartbeat:
    """Prints to standard error from a thread of its own, so that one long scenario shows life too."""

    def __init__(self) -> None:
        self.task, self.done, self.total = "", 0, 0
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> Heartbeat:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._thread.join()

    def begin(self, task: str, total: int) -> None:
        """Start a task of so many scenarios."""
        self.task, self.done, self.total = task, 0, total

    def count(self, done: int) -> None:
        self.done = done

    def _beat(self) -> None:
        began, is_terminal, pause = time.monotonic(), sys.stderr.isatty(), QUIET_SECONDS
        while not self._stopped.wait(pause):
            counted = f"{self.done:,} of {self.total:,} scenarios, " if self.total > 1 else ""
            line = f"{self.task}: {counted}{time.monotonic() - began:.0f} s"
            print(CLEAR_LINE + line if is_terminal else line + "\n", end="", file=sys.stderr, flush=True)
            pause = TERMINAL_SECONDS if is_terminal else LOG_SECONDS
        if is_terminal and pause != QUIET_SECONDS:
            print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
