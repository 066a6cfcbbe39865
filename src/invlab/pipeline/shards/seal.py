"""The hash that a shard holds of its own bytes, so that damage shows. Checking it needs no library."""

import hashlib
from pathlib import Path
from typing import BinaryIO

MARK = b"invlab-sha256:"  # in the Parquet file's footer, in front of the hash
DIGITS = 64
BLANK = MARK + b"0" * DIGITS


def fill_in(path: Path) -> None:
    """Replace the blank in a finished file's footer with the hash."""
    with path.open("r+b") as stream:
        place, expected = _seal(stream)
        stream.seek(place)
        stream.write(expected)


def is_sound(path: Path) -> bool:
    """Whether the file is there, with exactly the bytes that were saved."""
    try:
        with path.open("rb") as stream:
            place, expected = _seal(stream)
            stream.seek(place)
            return stream.read(DIGITS) == expected
    except (OSError, ValueError):
        return False


def _seal(stream: BinaryIO) -> tuple[int, bytes]:
    """The place of the hash in a shard's footer, and the hash of all the other bytes."""
    stream.seek(-8, 2)  # a Parquet file ends with the length of its footer
    start = stream.seek(-8 - int.from_bytes(stream.read(4), "little"), 2)
    place = start + stream.read().rindex(MARK) + len(MARK)
    stream.seek(0)
    whole = hashlib.sha256()
    while chunk := stream.read(min(place - stream.tell(), 1 << 20)):
        whole.update(chunk)
    whole.update(stream.read()[DIGITS:])
    return place, whole.hexdigest().encode()
