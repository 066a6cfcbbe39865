"""A table that a user has asked for: what it measures, and its tidy form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core.outcome import OK
from invlab.results.averages import SEED, Averages
from invlab.results.grouping import Grouping, by_axis
from invlab.results.rows import ResultRows
from invlab.results.side_by_side import SideBySide, percent
from invlab.study.tables import ANARCHY, GAP, STABILITY, WORST_COST, TableRequest

MOST_VALUES = 200  # of a number under `each`; one that has more, as in a sample, is cut into ranges
PERCENTAGES = (GAP, STABILITY, ANARCHY)
ALL = "all"
COUNTED = "#counted"


def measure(rows: ResultRows, wide: SideBySide, name: str, against: str = "") -> np.ndarray:
    """One of the things that a table can show, as (scenario, strategy), with NaN where there is none."""
    if name not in PERCENTAGES:
        return rows.numbers(wide, name)
    if name == GAP:
        reference = wide.cost[:, rows.strategies.index(against)] if against else wide.best_cost
        return _gap(wide.cost, reference[:, None])
    assert rows.model is not None
    is_equilibrium = np.array(rows.strategies) == rows.model.plain_strategy
    return np.where(is_equilibrium, price(rows, wide, name)[:, None], np.nan)


def price(rows: ResultRows, wide: SideBySide, name: str) -> np.ndarray:
    """Each scenario's price of stability or of anarchy, as a percentage. A tie counts as 0."""
    assert rows.model is not None
    equilibrium, cooperative = map(rows.strategies.index, (rows.model.plain_strategy, rows.model.cooperative))
    cost = wide.cost if name == STABILITY else wide.numbers(WORST_COST)
    return without_noise(_gap(cost[:, equilibrium], wide.cost[:, cooperative]), rows.model.tolerance)


def without_noise(percentages: np.ndarray, tolerance: float) -> np.ndarray:
    """Gaps, with 0 for those within the model's tolerance for a tie."""
    return np.where(np.abs(percentages) <= 100 * tolerance, 0.0, percentages)


def _gap(cost: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return percent(cost - reference, np.abs(reference))


@dataclass(frozen=True)
class Shown:
    """One statistic of one measure."""

    measure: str
    statistic: str


class Tabulation:
    """A table that is being added up.

    Args:
        rows: The results.
        request: The table's keys.
        blocks: For a default table, what groups each block of rows, in place of the request's `each`.
        shown: For a default table, its columns, in place of every statistic of everything in `show`.
    """

    def __init__(
        self,
        rows: ResultRows,
        request: TableRequest,
        blocks: Sequence[Sequence[Grouping]] = (),
        shown: Sequence[Shown] = (),
    ) -> None:
        self.rows, self.request = rows, request
        statistics = request.statistics or (("mean", "interval") if rows.is_replicated else ("mean",))
        self.shown = shown or [Shown(name, statistic) for name in request.show for statistic in statistics]
        self.strategies = request.strategies or rows.strategies
        self.places = [rows.strategies.index(name) for name in self.strategies]
        if request.by:
            blocks = [[Grouping(rows.survey(name)) for name in request.by]]
        else:
            blocks = [*blocks, *([by_axis(rows.survey(name), MOST_VALUES)] for name in request.each), []]
        self.blocks = [Averages(block, rows.is_replicated, "median" in statistics) for block in blocks]

    @property
    def columns(self) -> list[str]:
        """The columns of the results that it needs."""
        names = [name for name in self.request.show if name not in PERCENTAGES]
        names += [grouping.axis.name for block in self.blocks for grouping in block.groupings]
        if self.request.where:
            names += self.request.where.names
        if ANARCHY in self.request.show:
            names.append(WORST_COST)
        if self.rows.is_replicated:
            names.append(SEED)
        return names

    def kept(self, wide: SideBySide) -> np.ndarray | None:
        """A mask of the scenarios that meet the table's `where`, if it has one."""
        if (where := self.request.where) is None:
            return None
        columns = {name: wide.each(name) for name in where.names}
        # A schedule of one number is stored as a list.
        columns |= {
            name: axis.read(columns[name]) for name in columns if (axis := self.rows.survey(name)).numeric
        }
        return where.holds(columns, len(wide))

    def add(self, wide: SideBySide) -> None:
        """Add these scenarios. A row counts if it is `ok` and, where a gap or a price is shown, has one."""
        found = {name: measure(self.rows, wide, name, self.request.against) for name in self.request.show}
        counted = wide.status == OK
        for name in found.keys() & PERCENTAGES:
            counted &= ~np.isnan(found[name])
        measures = {COUNTED: counted[:, self.places]}
        for name, values in found.items():
            measures[name] = np.where(counted.T, values.T, np.nan).T[:, self.places]
        kept = self.kept(wide)
        for block in self.blocks:
            block.add(wide, measures, kept)

    def gather(self, name: str, statistic: str) -> np.ndarray:
        """A statistic for the groups of all blocks, as (group, strategy)."""
        return np.concatenate([block.of(name, statistic) for block in self.blocks])

    def is_list(self, name: str) -> bool:
        """Whether a measure is a list, whose statistics have a third axis for the place in it."""
        return self.gather(name, "count").ndim > 2

    @property
    def counted(self) -> np.ndarray:
        """How many rows were counted, as (group, strategy)."""
        return self.gather(COUNTED, "sum").astype(np.int64)

    def tidy(self) -> pa.Table:
        """A row for each group and strategy. A result that is a list gets a column for each place in it."""
        groups, strategies = (places.ravel() for places in np.indices(self.counted.shape))
        columns = {name: levels.take(groups) for name, levels in self._keys().items()}
        columns["strategy"] = pa.array(self.strategies, pa.string()).take(strategies)
        columns["scenarios"] = pa.array(self.counted.ravel())
        for shown in self.shown:
            values = self.gather(shown.measure, shown.statistic) + 0.0
            parts = {shown.measure: values}
            if self.is_list(shown.measure):
                parts = {f"{shown.measure}_{k + 1}": values[..., k] for k in range(values.shape[-1])}
            for name, part in parts.items():
                columns[f"{name}_{shown.statistic}"] = pa.array(part.ravel(), from_pandas=True)
        return pa.table(columns)

    def _keys(self) -> dict[str, pa.Array]:
        if self.request.by:
            (block,) = self.blocks
            return {
                grouping.axis.name: levels.cast(pa.bool_()) if grouping.axis.is_boolean else levels
                for grouping, levels in zip(block.groupings, block.levels, strict=True)
            }
        factors: list[str] = []
        names: list[str | None] = []
        for block in self.blocks:
            factors += [", ".join(grouping.axis.name for grouping in block.groupings) or ALL] * len(block)
            texts = [
                grouping.texts(levels) for grouping, levels in zip(block.groupings, block.levels, strict=True)
            ]
            if len(texts) > 1:
                names += [", ".join(text or "" for text in level) for level in zip(*texts, strict=True)]
            else:
                names += texts[0] if texts else [ALL] * len(block)
        return {"factor": pa.array(factors, pa.string()), "level": pa.array(names, pa.string())}


def tabulate(rows: ResultRows, request: TableRequest) -> pd.DataFrame:
    """The tidy form of a table, from a pass of its own over the results."""
    tabulation = Tabulation(rows, request)
    for wide in rows.pieces(tabulation.columns):
        tabulation.add(wide)
    return tabulation.tidy().to_pandas()
