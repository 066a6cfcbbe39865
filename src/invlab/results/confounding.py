"""Which of the things that a user varied can be looked at alone, and which vary together.

In a full grid every value of one column meets every value of another equally often. A filter, a table of
scenarios or a corner of invalid scenarios breaks that. A difference between the means by one column may then
be the work of another, so such columns are only ever grouped and named together.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from invlab.core.words import listing
from invlab.results.averages import SEED
from invlab.results.grouping import MOST_DEALT, RANGES, Grouping, by_axis, codes_of, number_groups
from invlab.results.rows import ResultRows
from invlab.results.side_by_side import SideBySide
from invlab.results.survey import MOST_LEVELS, Axis, within

MOST_EXAMINED = 30_000  # scenarios, a seeded sample of which stands for a larger experiment
MOST_NUMBERS = 12  # values of a number that each get a row in a summary
LEAST_ASSOCIATION = 0.05  # Cramér's V, below which a few missing scenarios cannot bend a mean much
SIGNIFICANCE = 1e-3  # columns of random numbers vary together only if chance is this unlikely to explain it


@dataclass(frozen=True)
class Factor:
    """One column that varies on its own, or several that vary together."""

    axes: tuple[Axis, ...]

    @property
    def naming(self) -> tuple[Axis, ...]:
        """Its label, or the columns that name a series of sales. Such a name claims no cause."""
        return tuple(axis for axis in self.axes if axis.kind == "passed")

    @property
    def words(self) -> str:
        """Such as "price", or "mean and spread together"."""
        names = [axis.words for axis in self.axes if axis.name != "label"] or ["label"]
        return f"{listing(names)} together" if len(names) > 1 else names[0]


class Confounding:
    """What the solved scenarios of an experiment say about the columns that vary.

    Args:
        rows: The results.
        axes: What the user varied, and the columns that name scenarios.
        total: The number of scenarios.
        random: The columns whose values are drawn at random, or look so.
        filtered: The columns that the experiment's `where` depends on.
        more: Further columns that will be asked about.
    """

    def __init__(
        self,
        rows: ResultRows,
        axes: Sequence[Axis],
        total: int,
        random: Collection[str] = (),
        filtered: Collection[str] = (),
        more: Iterable[str] = (),
    ) -> None:
        self.rows, self.total, self.random, self.filtered = rows, total, random, filtered
        self.axes = [
            axis for axis in axes if axis.size > 1 and not (axis.name == SEED and rows.is_replicated)
        ]
        self._columns = [*(axis.name for axis in self.axes), *more]

    @cached_property
    def examined(self) -> SideBySide:
        """The solved scenarios, or a sample of them."""
        chosen = np.arange(min(self.total, MOST_EXAMINED))
        if self.total > MOST_EXAMINED:
            chosen = np.sort(np.random.default_rng(0).choice(self.total, MOST_EXAMINED, replace=False))
        parts, start = [], 0
        for wide in self.rows.pieces(self._columns):
            here = within(chosen, start, len(wide))
            parts.append(wide.rows_of(here[wide.solved[here]]))
            start += len(wide)
        return SideBySide(
            pa.concat_tables(parts).combine_chunks(), self.rows.strategies, self.rows.heuristics
        )

    @cached_property
    def factors(self) -> list[Factor]:
        """The axes in their order, with those that vary together joined."""
        decided = ~np.isnan(self.examined.best_cost)  # the lowest cost is averaged over these alone

        def are_tied(first: Axis, second: Axis) -> bool:
            return self._are_tied(first, second) or (
                not decided.all() and self._are_tied(first, second, decided)
            )

        joined: list[list[Axis]] = []
        for axis in self.axes:
            tied = [group for group in joined if any(are_tied(axis, other) for other in group)]
            joined = [group for group in joined if group not in tied]
            joined.append(
                [member for member in self.axes if member is axis or any(member in g for g in tied)]
            )
        return [Factor(tuple(group)) for group in sorted(joined, key=lambda group: self.axes.index(group[0]))]

    def tied_with(self, names: Collection[str], kept: np.ndarray | None = None) -> list[Axis]:
        """The other axes that vary together with any of these, among the `examined` that `kept` marks."""
        own = [self.rows.survey(name) for name in names]
        own = [axis for axis in own if axis.kind != "passed"]  # a name claims no cause
        others = [axis for axis in self.axes if axis.name not in names and axis.name != "label"]
        return [other for other in others if any(self._are_tied(axis, other, kept) for axis in own)]

    def blocks(self, most: int) -> list[tuple[Grouping, ...]]:
        """The groupings of each block of rows in a summary. No block has more than `most` groups."""
        blocks: list[tuple[Grouping, ...]] = []
        for factor in self.factors:
            names = [(Grouping(axis),) for axis in factor.naming if axis.size <= most]
            blocks += names or self._coarse(factor, most)
        return blocks

    def finest(self, factor: Factor) -> tuple[Grouping, ...] | None:
        """The finest groupings of a factor that leave two scenarios or more in a group on average."""
        most = min(MOST_LEVELS, len(self.examined) // 2)
        # A random number's own values would tell the scenarios apart, and so stand for all of them.
        fine = tuple(by_axis(a, MOST_NUMBERS) if a.name in self.random else Grouping(a) for a in factor.axes)
        if self._count(fine) <= most:
            return fine
        return next(iter(self._coarse(factor, most)), None)

    def _coarse(self, factor: Factor, most: int) -> list[tuple[Grouping, ...]]:
        """The factor as one block of at most `most` groups, if ever fewer ranges get it there."""
        axes = [axis for axis in factor.axes if axis.name != "label"]
        few_values = most if len(axes) > 1 else min(most, MOST_NUMBERS)
        for values, ranges in ((few_values, RANGES), *((count, count) for count in range(RANGES, 1, -1))):
            groupings = tuple(by_axis(axis, values, ranges) for axis in axes)
            if groupings and self._count(groupings) <= most:
                return [groupings]
        return []

    def _count(self, groupings: Sequence[Grouping]) -> int:
        keys = [grouping.read(self.examined) for grouping in groupings]
        return int(number_groups(keys, len(self.examined)).max(initial=-1)) + 1

    def _are_tied(self, first: Axis, second: Axis, kept: np.ndarray | None = None) -> bool:
        """Whether two columns vary together, judged by the chi-square of their table of counts."""
        if any(axis.name == "label" and axis.size > MOST_DEALT for axis in (first, second)):
            return False  # so many labels only number the scenarios
        keys = [by_axis(axis, MOST_NUMBERS).read(self.examined) for axis in (first, second)]
        if kept is not None:
            keys = [key.filter(kept) for key in keys]
        size = len(keys[0])
        codes = (*map(codes_of, keys), number_groups(keys, size))
        counts = [np.bincount(code) for code in codes]
        freedoms = [len(count) - 1 for count in counts[:2]]
        if min(freedoms) < 1:
            return False
        in_first, in_second, in_both = (count[code] for count, code in zip(counts, codes, strict=True))
        chi_square = size * ((in_both / in_first / in_second).sum() - 1)
        if chi_square < LEAST_ASSOCIATION**2 * size * min(freedoms):
            return False
        names = {first.name, second.name}
        may_be_chance = not names.isdisjoint(self.random) and not names.issubset(self.filtered)
        if self.total <= MOST_EXAMINED and not may_be_chance:
            return True
        from scipy.special import chdtrc

        return bool(chdtrc(freedoms[0] * freedoms[1], chi_square) < SIGNIFICANCE)
