"""How a process of ours starts and ends, be it a command or a job."""

import atexit
import errno
import gc
import os
import sys
import threading
from collections.abc import Callable

from invlab.errors import InputError
from invlab.messages import ERROR, say

INTERRUPTED = 130  # as shells report Ctrl-C
PIPE_CLOSED = 141
MISTAKES = (InputError, PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError)
NEW_OBJECTS = 500_000  # between collections of garbage; our libraries alone make over 200,000


def guarded(action: Callable[[], int]) -> int:
    """The exit status of an action, with a mistake or a failing disk told in one message."""
    try:
        return action()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except (InputError, OSError) as error:
        return explain(error)
    except KeyboardInterrupt:
        say("invlab: interrupted.")
        return INTERRUPTED


def explain(error: InputError | OSError) -> int:
    """Print the error in one message, and give the exit status: 2 if the user gave something wrong."""
    message = str(error)
    if isinstance(error, OSError):
        cause = os.strerror(error.errno) if error.errno else message
        message = f"{error.filename}: {cause}." if error.filename else f"{cause}."
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            message += " Make room, and run the same command again."
    say(ERROR + message)
    return 2 if isinstance(error, MISTAKES) else 1


def require_unix() -> None:
    """Running a study needs file locks, process groups and a POSIX shell."""
    if sys.platform == "win32":
        raise InputError(
            "A study runs on Linux or macOS, and on Windows inside WSL (`wsl --install`). "
            "`invlab solve`, `invlab fit` and the Python functions work on Windows itself."
        )


def start_fast() -> None:
    """Collecting garbage among imported modules, and again at exit, is a good part of a short command."""
    gc.set_threshold(NEW_OBJECTS)
    atexit.register(gc.freeze)


def is_running(pid: int, started: float | None = None) -> bool:
    """Whether there is such a process. The time when it started tells it from a later one with its id."""
    import psutil

    try:
        process = psutil.Process(pid)
        is_same = started is None or abs(process.create_time() - started) < 1
        return bool(is_same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def stop_group_when_closed(pipe: int, signal: int) -> None:
    """Signal this process's own group once the process that holds the pipe's other end has died."""

    def watch() -> None:
        os.read(pipe, 1)
        os.killpg(0, signal)

    threading.Thread(target=watch, daemon=True).start()
