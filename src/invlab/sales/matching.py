"""Find each series in another table that has some of the `by` columns."""

from __future__ import annotations

from collections.abc import Sequence

from invlab.sales.rows import comparable

Key = tuple[str, ...]


def rows_for(wanted: Sequence[Key], listed: Sequence[Key]) -> list[list[int]]:
    """For each wanted key, the places where it is listed.

    Another case or spacing will do, unless that spelling is exactly another wanted key.
    """
    exact: dict[Key, list[int]] = {}
    for row, key in enumerate(listed):
        exact.setdefault(key, []).append(row)
    loose = {tuple(map(comparable, key)): exact[key] for key in sorted(exact.keys() - set(wanted))}
    return [exact.get(key) or loose.get(tuple(map(comparable, key)), []) for key in wanted]
