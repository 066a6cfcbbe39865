"""Do a part of an experiment's report on a core that would be idle."""

from __future__ import annotations

import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def started(work: Callable[[], T], spare_core: bool) -> Iterator[Callable[[], T]]:
    """Give a function that returns the result of `work`, which must change nothing outside itself.

    A forked process has the libraries and the data already, which a new one would take longer to load than
    the work takes. Where forking is not safe, or the process gives no result, that function does the work.
    """
    if not spare_core or sys.platform != "linux":
        yield work
        return
    source, sink = os.pipe()
    try:
        # Python warns of other threads. These are Arrow's, which are idle, and which it renews in a child.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
    except OSError:
        child = -1
    if child == 0:
        try:
            os.close(source)
            with open(sink, "wb") as output:
                pickle.dump(work(), output)
        finally:
            os._exit(0)
    os.close(sink)
    with open(source, "rb") as pipe:

        def result() -> T:
            try:
                return pickle.load(pipe)
            except (EOFError, pickle.UnpicklingError):
                return work()

        try:
            yield result
        finally:
            if child > 0:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
