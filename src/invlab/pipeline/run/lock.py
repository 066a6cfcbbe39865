"""One run at a time in a folder of results.

The system's lock is freed at once when its process dies, but on some clusters it holds for one login node
only. So the holder also keeps a lease: a file with its host and process, which it touches as a sign of life.
"""

from __future__ import annotations

import errno
import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from invlab.errors import InputError
from invlab.process import is_running
from invlab.results.files import read_json
from invlab.results.folders import Store

HEARTBEAT_SECONDS = 10
LEASE_SECONDS = 60  # without a heartbeat, after which a run on another host counts as dead


@contextmanager
def locked(store: Store) -> Iterator[None]:
    """Hold the folder, or raise InputError if another run does."""
    import fcntl  # Windows lacks it

    store.private.mkdir(parents=True, exist_ok=True)
    lease, released = store.private / "lease", threading.Event()
    with (store.private / "lock").open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:  # any other error means a disk without locks, where the lease must do
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise _in_use(store) from None
        _take_lease(store, lease)
        threading.Thread(target=_beat, args=(lease, released), daemon=True).start()
        try:
            yield
        finally:
            released.set()
            lease.unlink(missing_ok=True)


def _take_lease(store: Store, lease: Path) -> None:
    host = socket.gethostname()
    if holder := read_json(lease):
        if holder["host"] == host and is_running(holder["pid"], holder["started"]):
            raise _in_use(store)
        if holder["host"] != host and time.time() - lease.stat().st_mtime < LEASE_SECONDS:
            raise _in_use(store, f" on {holder['host']} (if that was killed, the folder is free in a minute)")
    lease.unlink(missing_ok=True)
    try:
        with lease.open("x") as file:
            json.dump({"host": host, "pid": os.getpid(), "started": psutil.Process().create_time()}, file)
    except FileExistsError:
        raise _in_use(store) from None


def _beat(lease: Path, released: threading.Event) -> None:
    while not released.wait(HEARTBEAT_SECONDS):
        with suppress(OSError):
            os.utime(lease)


def _in_use(store: Store, where: str = "") -> InputError:
    return InputError(
        f"{store.root} is in use by another run{where}. "
        "Wait for it to end, or choose another folder with --out."
    )
