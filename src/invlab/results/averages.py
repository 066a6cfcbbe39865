"""The one way to group and average. Tables, summaries, findings and figures of means all use it.

Results are added a piece at a time, and only totals for each group are kept. Memory therefore grows with the
number of groups, and not with the number of scenarios.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.results.grouping import Grouping, number_groups
from invlab.results.medians import Medians
from invlab.results.side_by_side import SideBySide

SEED = "seed"  # the parameter that tells the replications of a scenario apart
CONFIDENCE = 0.95
BLOCK = 16_384  # scenarios that are summed at once, so that rounding does not depend on the pieces
_SCENARIOS = "#scenarios"  # a measure that every scenario has, and so counts them

Measures = Mapping[str, np.ndarray]
"""Numbers to be averaged, by name. The first axis is the scenario, and NaN is a missing number."""


@dataclass(frozen=True)
class _Totals:
    """A row for each group, and a column for each number that a scenario has."""

    keys: list[pa.Array]
    count: np.ndarray
    sum: np.ndarray
    squares: np.ndarray  # the sum of the squared distances from the mean
    min: np.ndarray
    max: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        """Kept between the least and the greatest, so that the mean of equal numbers is that number."""
        return np.clip(_ratio(self.sum, self.count), self.min, self.max)


def _ratio(total: np.ndarray, count: np.ndarray) -> np.ndarray:
    return np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)


def _by_group(values: np.ndarray, groups: np.ndarray) -> pd.api.typing.DataFrameGroupBy:
    return pd.DataFrame(values, copy=False).groupby(groups)


def _first_keys(keys: Sequence[pa.Array], groups: np.ndarray) -> list[pa.Array]:
    """The keys of each group. Groups are numbered as they first appear, so each begins at a new maximum."""
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(groups), prepend=-1))
    return [key.take(firsts) for key in keys]


def _total(keys: Sequence[pa.Array], values: np.ndarray, groups: np.ndarray) -> _Totals:
    """The totals of scenarios."""
    grouped = _by_group(values, groups)
    count, total, variance, low, high = (
        statistic.to_numpy()
        for statistic in (grouped.count(), grouped.sum(), grouped.var(ddof=0), grouped.min(), grouped.max())
    )
    return _Totals(_first_keys(keys, groups), count, total, count * variance, low, high)


def _merge(parts: Sequence[_Totals], key_count: int) -> tuple[_Totals, np.ndarray]:
    """The totals of totals, by the first keys; and the merged group of each group of the parts."""
    keys = [pa.concat_arrays([part.keys[k] for part in parts]) for k in range(key_count)]
    count, total, squares, low, high = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("count", "sum", "squares", "min", "max")
    )
    groups = number_groups(keys, len(count))
    counts, totals = (_by_group(values, groups).sum().to_numpy() for values in (count, total))
    with np.errstate(invalid="ignore"):  # a result may be infinite
        between = count * (_ratio(total, count) - _ratio(totals, counts)[groups]) ** 2
    merged = _Totals(
        _first_keys(keys, groups),
        counts,
        totals,
        _by_group(squares + between, groups).sum().to_numpy(),
        _by_group(low, groups).min().to_numpy(),
        _by_group(high, groups).max().to_numpy(),
    )
    return merged, groups


class Averages:
    """Statistics of some measures, for each combination of the groupings' levels that occurs.

    Args:
        groupings: What parts the scenarios. With none, they all form one group.
        is_replicated: Whether the scenarios are repeated with several seeds, which changes the interval.
        with_median: Whether medians will be asked for. They need the numbers, which wait in a scratch file.
    """

    def __init__(
        self, groupings: Sequence[Grouping] = (), is_replicated: bool = False, with_median: bool = False
    ) -> None:
        self.groupings, self.is_replicated = tuple(groupings), is_replicated
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._waiting: tuple[list[pa.Array], np.ndarray] | None = None
        self._parts: list[_Totals] = []
        self._medians = Medians() if with_median else None

    def add(self, wide: SideBySide, measures: Measures, kept: np.ndarray | None = None) -> None:
        """Add these scenarios, or those of them that the mask `kept` marks. Add all before asking."""
        measures = {_SCENARIOS: np.ones(len(wide)), **measures}
        self._shapes = {name: values.shape[1:] for name, values in measures.items()}
        values = np.column_stack([values.reshape(len(wide), -1) for values in measures.values()])
        keys = [grouping.read(wide) for grouping in self.groupings]
        if self.is_replicated:
            keys.append(wide.each(SEED))
        if kept is not None:
            keys, values = [key.filter(kept) for key in keys], values[kept]
        if self._waiting:
            keys = [pa.concat_arrays(pair) for pair in zip(self._waiting[0], keys, strict=True)]
            values = np.concatenate([self._waiting[1], values])
        while len(values) > BLOCK:
            self._add_block([key[:BLOCK] for key in keys], values[:BLOCK])
            keys, values = [key[BLOCK:] for key in keys], values[BLOCK:]
        self._waiting = keys, values.copy()

    def __len__(self) -> int:
        return len(self._order)

    @cached_property
    def levels(self) -> list[pa.Array]:
        """For each grouping, the level of each group."""
        return [key.take(self._order) for key in self._whole[0].keys]

    @cached_property
    def labels(self) -> list[list[str]]:
        """The levels as people read them."""
        return [grouping.labels(levels) for grouping, levels in zip(self.groupings, self.levels, strict=True)]

    @property
    def scenarios(self) -> np.ndarray:
        """How many scenarios each group has."""
        return self.of(_SCENARIOS, "count")

    def of(self, measure: str, statistic: str = "mean") -> np.ndarray:
        """A statistic of a measure, whose first axis is the group.

        It is count, sum, mean, median, min, max, sd or interval; or squares, the sum of the squared
        distances from the mean. Missing numbers are left out.
        """
        widths = [math.prod(shape) for shape in self._shapes.values()]
        place = list(self._shapes).index(measure)
        columns = slice(sum(widths[:place]), sum(widths[: place + 1]))
        match statistic:
            case "sd":
                values = self._sd
            case "interval":
                values = self._interval
            case "median":
                values = self._median
            case _:
                values = getattr(self._whole[0], statistic)
        return values[self._order, columns].reshape(len(self), *self._shapes[measure])

    def _add_block(self, keys: list[pa.Array], values: np.ndarray) -> None:
        groups = number_groups(keys, len(values))
        self._parts.append(_total(keys, values, groups))
        if self._medians:
            self._medians.keep(self._parts[-1].keys[: len(self.groupings)], groups, values)
        # Merging only once the parts have doubled keeps the work in proportion, however many groups arise.
        if sum(len(part.count) for part in self._parts) > 2 * len(self._parts[0].count) + BLOCK:
            self._parts = [_merge(self._parts, len(keys))[0]]

    @cached_property
    def _by_seed(self) -> _Totals:
        """The totals of each group, and within it of each seed if the scenarios are replicated."""
        assert self._waiting is not None, "nothing was added"
        self._add_block(*self._waiting)
        return _merge(self._parts, len(self._parts[0].keys))[0]

    @cached_property
    def _whole(self) -> tuple[_Totals, np.ndarray]:
        return _merge([self._by_seed], len(self.groupings))

    @cached_property
    def _order(self) -> np.ndarray:
        totals = self._whole[0]
        ranks = [grouping.ranks(key) for grouping, key in zip(self.groupings, totals.keys, strict=True)]
        return np.lexsort([np.arange(len(totals.count)), *reversed(ranks)])

    @cached_property
    def _sd(self) -> np.ndarray:
        totals = self._whole[0]
        return np.sqrt(_ratio(np.where(totals.min == totals.max, 0, totals.squares), totals.count - 1))

    @cached_property
    def _interval(self) -> np.ndarray:
        """Half the width of the mean's t-interval.

        Replicated scenarios share their seeds, so only the seeds are independent. The interval is then that
        of the seeds' means, each weighted by its number of scenarios.
        """
        from scipy.special import stdtrit

        totals, groups = self._whole
        if self.is_replicated:
            seeds = self._by_seed
            draws = _by_group(seeds.count > 0, groups).sum().to_numpy()
            deviations = seeds.count * (seeds.mean - totals.mean[groups])
            squares = _by_group(deviations**2, groups).sum().to_numpy()
            error = _ratio(np.sqrt(_ratio(squares * draws, draws - 1)), totals.count)
        else:
            draws, error = totals.count, _ratio(self._sd, np.sqrt(totals.count))
        return stdtrit(draws - 1, (1 + CONFIDENCE) / 2) * error

    @cached_property
    def _median(self) -> np.ndarray:
        assert self._medians is not None, "medians must be announced"
        return self._medians.find(self._whole[0].count)
