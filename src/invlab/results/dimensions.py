"""The directions in which a study can be sliced.

Columns that are crossed with each other, as in a grid, are separate dimensions, even if a condition has left
holes in the grid. Columns that change together, as in a scenario file or a sample, form one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core.arrays import as_floats
from invlab.core.words import shorten, typeset
from invlab.results.grouping import codes_of
from invlab.results.side_by_side import SideBySide
from invlab.results.survey import Axis

MOST_CATEGORIES = 24  # as many names as fit along an axis
LEAST_FILLED = 0.25  # the share of a grid's cells that must hold a scenario, for cuts through it to say much
LEAST_ALONG = 1.5  # and how many scenarios a cut along each of its sides must meet on average


@dataclass(frozen=True, eq=False)
class Dimension:
    """Scenario i is at level `codes[i]`, and `values[k][level]` is the value there of `axes[k]`."""

    axes: tuple[Axis, ...]
    codes: np.ndarray
    values: tuple[pa.Array, ...]

    @property
    def size(self) -> int:
        return len(self.values[0])

    @cached_property
    def numeric(self) -> bool:
        """Its levels are the values of one number parameter, with or without a label."""
        return (
            all(axis.name == "label" for axis in self.axes[1:])
            and self.axes[0].numeric
            and bool(np.isfinite(as_floats(self.values[0])).all())
        )

    @property
    def cloud(self) -> bool:
        """It has too many levels to name, and no one number to place them by."""
        return not self.numeric and self.size > MOST_CATEGORIES

    @property
    def positions(self) -> np.ndarray:
        """Where each level stands along an axis of a figure."""
        return as_floats(self.values[0]) if self.numeric else np.arange(self.size, dtype=float)

    @cached_property
    def naming(self) -> list[int]:
        """Which of `axes` name a level.

        A label does, or else the columns that name a sales series, if they tell all the levels apart.
        Otherwise it takes all the axes: one parameter alone would get the credit for what they all change.
        """
        if self.numeric:
            return [0]
        passed = [k for k, axis in enumerate(self.axes) if axis.kind == "passed"]
        labels = [k for k in passed if self.axes[k].name == "label"]
        for chosen in filter(None, (labels, [k for k in passed if k not in labels])):
            names = pa.table({str(k): self.values[k] for k in chosen})
            if len(names.group_by(names.column_names).aggregate([])) == self.size:
                return chosen
        return list(range(len(self.axes)))

    def setting(self, level: int) -> str:
        """A level in a few words, such as "price = 11"."""
        return shorten(", ".join(self.axes[k].setting(self._at(k, level)) for k in self.naming), 90)

    def tick(self, level: int) -> str:
        """A level as a tick label: its values without their names."""
        if len(self.naming) > 1:
            return shorten(", ".join(self.axes[k].show(self._at(k, level)) or "–" for k in self.naming), 24)
        axis = self.axes[k := self.naming[0]]
        return shorten((typeset if axis.numeric else str)(axis.show(self._at(k, level))), 24) or "not set"

    def _at(self, k: int, level: int) -> Any:
        return self.values[k][int(level)].as_py()


class _Group(NamedTuple):
    """Some axes, by their numbers, and a code from 0 for each combination of their values."""

    members: list[int]
    codes: np.ndarray

    @property
    def size(self) -> int:
        return int(self.codes.max()) + 1

    def join(self, other: _Group) -> _Group:
        codes = pd.factorize(self.codes * other.size + other.codes)[0]
        return _Group(sorted(self.members + other.members), codes)


def _merge(groups: list[_Group], belong_together: Callable[[int, int, int], bool]) -> list[_Group]:
    """Join groups pair by pair. The test gets the sizes of two groups, and that of both joined."""
    merged: list[_Group] = []
    for group in groups:
        apart = []
        for other in merged:
            joined = group.join(other)
            if belong_together(group.size, other.size, joined.size):
                group = joined
            else:
                apart.append(other)
        merged = [*apart, group]
    return merged


def _sides(whole: _Group, singles: list[_Group]) -> list[_Group]:
    """The sides of a grid with holes, if that is what a group of axes is, and otherwise the group itself."""
    own = [single for single in singles if single.members[0] in whole.members]
    sides = _merge(own, lambda one, other, joined: joined == max(one, other))  # one fixes the other
    if len(sides) < 2 or whole.size < LEAST_FILLED * math.prod(side.size for side in sides):
        return [whole]
    cuts = [reduce(_Group.join, others).size for others in combinations(sides, len(sides) - 1)]
    return sides if whole.size >= LEAST_ALONG * max(cuts) else [whole]


def find_dimensions(wide: SideBySide, axes: Sequence[Axis]) -> list[Dimension]:
    """Group the axes that change together. The order of `axes`, with parameters before labels, is kept."""
    columns = [axis.read(wide.each(axis.name)) for axis in axes]
    singles = [_Group([k], codes_of(column)) for k, column in enumerate(columns)]
    singles = [single for single in singles if single.size > 1]
    uncrossed = _merge(singles, lambda one, other, joined: joined < one * other)
    groups = [side for group in uncrossed for side in _sides(group, singles)]
    dimensions = []
    for members, codes in sorted(groups, key=lambda group: group.members):
        firsts = np.unique(codes, return_index=True)[1]
        if axes[members[0]].numeric and all(axes[k].name == "label" for k in members[1:]):
            order = np.argsort(as_floats(columns[members[0]])[firsts], kind="stable")
            firsts, codes = firsts[order], np.argsort(order)[codes]
        values = tuple(columns[k].take(firsts) for k in members)
        dimensions.append(Dimension(tuple(axes[k] for k in members), codes, values))
    return dimensions


def entangled(
    wide: SideBySide, kept: np.ndarray, shown: Sequence[Axis], others: Sequence[Axis]
) -> list[Axis]:
    """The axes whose effects a mean over the `others` would mix up, among the scenarios of a mask.

    That happens wherever the values of an axis that is `shown` do not all meet the same mix of the others.
    """
    if not others:
        return []

    def group(axis: Axis) -> _Group:
        return _Group([], codes_of(axis.read(wide.each(axis.name)).filter(kept)))

    hidden = [group(axis) for axis in others]
    everything_else = reduce(_Group.join, hidden)
    found: dict[str, Axis] = {}
    for axis in shown:
        own = group(axis)
        if not _are_independent(own, everything_else):
            partners = [a for a, one in zip(others, hidden, strict=True) if not _are_independent(own, one)]
            found |= {item.name: item for item in (axis, *(partners or others))}
    return list(found.values())


def _are_independent(one: _Group, other: _Group) -> bool:
    """Whether each pair of levels occurs as often as the shares of the two levels make one expect."""
    both, first, second = (np.bincount(group.codes)[group.codes] for group in (one.join(other), one, other))
    return bool((both * len(both) == first * second).all())
