"""The error for a user's mistake, and the wording that its messages share."""

import sysconfig
import traceback
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """A mistake in what the user gave. The command line prints it and exits with 2."""


def suggest(name: object, allowed: Iterable[str]) -> str:
    """A sentence with the nearest right name, if one is near, and all that are allowed."""
    names = list(allowed)
    near = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f"Did you mean {near[0]!r}? " if near else ""
    return f"{hint}Allowed: {', '.join(names)}."


def is_users_file(file: str) -> bool:
    """Whether a file of Python is neither ours, nor an installed library's, nor Python's own."""
    path = Path(file)
    if not path.is_absolute() or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    return not path.is_relative_to(Path(__file__).parent) and not path.is_relative_to(
        sysconfig.get_path("stdlib")
    )


def describe_error(error: BaseException) -> str:
    """An exception in a few words, with the last line of the user's own code that it passed through."""
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users_file(frame.filename)]
    where = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{where}"
