"""The process of a job: it keeps to one core, and nothing that it starts outlives it or its Snakemake."""

from __future__ import annotations

import atexit
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from invlab.messages import ERROR, say
from invlab.models import own_code
from invlab.process import INTERRUPTED, is_running, stop_group_when_closed

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
)
SNAKEMAKE_VARIABLE = "INVLAB_SNAKEMAKE_PID"  # the Snakefile sets it; a job that is run by hand has none
WATCH_SECONDS = 1.0


def keep_to_one_core() -> None:
    """Call this before NumPy loads, so that jobs do not fight over the cores."""
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))


def supervised(work: Callable[[], int]) -> int:
    """Do the work in a child with a process group of its own, and give its exit status.

    A user's model may keep a pool of processes. The parent ends that whole group however the child ends,
    and the child ends it if the parent is killed.
    """
    lifeline, held = os.pipe()
    if (child := os.fork()) == 0:
        os.close(held)
        os.setpgid(0, 0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # only the foreground may read from a terminal
        stop_group_when_closed(lifeline, signal.SIGKILL)
        sys.exit(_leave_quickly(work))
    if snakemake := os.environ.get(SNAKEMAKE_VARIABLE):
        threading.Thread(target=_stop_with, args=(int(snakemake), child), daemon=True).start()
    try:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except KeyboardInterrupt:
        return INTERRUPTED
    finally:
        _kill_group(child)
    if status >= 0:
        return status
    cause = signal.strsignal(-status)
    say(f"{ERROR}A job was killed ({cause}), perhaps for lack of memory, or its solver crashed.")
    return 1


def _leave_quickly(work: Callable[[], int]) -> int:
    """Do the work, and spare Python the taking apart of its libraries, which a small job would feel.

    A user's code is not spared that, since it may count on Python to close the files that it has written.
    """
    status = 1

    def leave() -> None:
        if not own_code.has_loaded_any():
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(status)

    atexit.register(leave)  # so it runs after the handlers that the work registers
    status = work()
    return status


def _stop_with(snakemake: int, group: int) -> None:
    """End the job once Snakemake has died, as after `kill -9`."""
    try:
        os.kill(snakemake, 0)
    except OSError:  # a job in a container may not see Snakemake at all
        return
    time.sleep(WATCH_SECONDS)
    while is_running(snakemake):
        time.sleep(WATCH_SECONDS)
    _kill_group(group)


def _kill_group(group: int) -> None:
    with suppress(ProcessLookupError, PermissionError):  # it has ended by itself
        os.killpg(group, signal.SIGKILL)
