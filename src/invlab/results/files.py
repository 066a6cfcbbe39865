"""Hashes, and files that appear whole or not at all."""

import hashlib
import json
import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def digest(*parts: Any) -> str:
    """A hash of plain data."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def file_hash(path: Path) -> str | None:
    """The SHA-256 of a file, or None if there is no such file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return None


def signature(path: Path) -> list[int] | None:
    """A file's size and times, which any edit changes, even one that is undone. None if it is missing."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def hashes(folder: Path) -> dict[str, str]:
    """The hash of each file below a folder, by its relative path."""
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): str(file_hash(path)) for path in files}


def move(source: Path, target: Path) -> None:
    """Put a finished file in its place in one step, once its content is on the disk."""
    with source.open("rb") as file:
        os.fsync(file.fileno())
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)


def write(target: Path, content: bytes | memoryview, scratch: Path) -> None:
    """Write a file by way of a folder on the same disk, which is where a crash leaves its remains."""
    scratch.mkdir(parents=True, exist_ok=True)
    draft = scratch / f"{uuid.uuid4().hex}.tmp"
    try:
        draft.write_bytes(content)
        move(draft, target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def drafting(scratch: Path) -> Iterator[Path]:
    """An empty folder inside `scratch`, for the files that one job is making."""
    scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def write_json(target: Path, data: Any, scratch: Path) -> None:
    write(target, (json.dumps(data, indent=1) + "\n").encode(), scratch)


def write_checked(target: Path, data: Any, scratch: Path) -> None:
    """Write JSON together with its hash, so that `read_checked` sees any damage."""
    write_json(target, {"data": data, "check": digest(data)}, scratch)


def read_checked(path: Path) -> Any:
    """The data that `write_checked` wrote, or None if the file is missing or damaged."""
    found = read_json(path)
    is_sound = isinstance(found, dict) and found.get("check") == digest(found.get("data"))
    return found["data"] if is_sound else None


def names_in(folder: Path) -> list[str]:
    """The names in a folder, or none if it is missing.

    Use this to look for a file that another machine may write. NFS remembers that a name was missing, and
    can then hide the new file for a minute.
    """
    try:
        return sorted(os.listdir(folder))
    except (FileNotFoundError, NotADirectoryError):
        return []


def read_json(path: Path) -> Any:
    """The content, or None if the file is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError, ValueError):
        return None
