"""The error for a user's mistake, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A mistake in what the user gave. The command line prints it and exits with 2."""


def suggest(name: object, allowed: Iterable[str]) -> str:
    """A sentence with the nearest right name, if one is near, and all that are allowed."""
    names = list(allowed)
    near = get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f"Did you mean {near[0]!r}? " if near else ""
    return f"{hint}Allowed: {', '.join(names)}."
