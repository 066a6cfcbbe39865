"""The error for a user's mistake, and the wording that its messages share."""

import re
import sysconfig
import traceback
from collections.abc import Iterable
from difflib import SequenceMatcher
from pathlib import Path

ALIKE = 0.6  # the share of letters that two words must have in common
ALIKE_IF_SHORT = 0.5  # one letter of two
LONGEST_NAME = 100  # letters that are compared, which bounds the work


class InputError(ValueError):
    """A mistake in what the user gave. The command line prints it and exits with 2."""


def suggest(name: object, allowed: Iterable[str]) -> str:
    """A sentence with the nearest right name, if one is near, and all that are allowed."""
    names = list(allowed)
    near = nearest(str(name), names)
    hint = f"Did you mean {near!r}? " if near else ""
    return f"{hint}Allowed: {', '.join(names)}."


def nearest(typed: str, names: Iterable[str]) -> str | None:
    """The name that was most likely meant, if any.

    A word in common proves nothing: `on_order` is no slip for `max_order`. So the other words must be
    alike too, or be missing from one of the two, as in `initial_on_order`.
    """
    typed = typed.lower()[:LONGEST_NAME]

    def is_plausible(name: str) -> bool:
        ours, theirs = (re.split(r"[\s_-]+", text) for text in (name.lower(), typed))
        rest = ["".join(word for word in a if word not in b) for a, b in ((ours, theirs), (theirs, ours))]
        is_short = max(map(len, rest)) <= 2
        return not all(rest) or _likeness(*rest) >= (ALIKE_IF_SHORT if is_short else ALIKE)

    plausible = list(filter(is_plausible, names)) if typed else []
    return max(plausible, key=lambda name: _likeness(name.lower(), typed), default=None)


def _likeness(first: str, second: str) -> float:
    return SequenceMatcher(None, first, second).ratio()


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
