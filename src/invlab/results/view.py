"""The results of an experiment as a figure sees them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core import engine
from invlab.core.arrays import as_floats
from invlab.core.batch import Batch
from invlab.core.declaration import COST, Model, Solver
from invlab.core.outcome import FAILED, OK
from invlab.core.resolve import Scenarios
from invlab.results.averages import SEED, Averages
from invlab.results.dimensions import Dimension, find_dimensions
from invlab.results.grouping import Grouping
from invlab.results.side_by_side import SideBySide
from invlab.results.survey import Axis

ROW = "#row"  # the column that holds a row's number in the whole results
_SLICE = Axis("#slice", "", "", "factor", numeric=True, levels=None)  # groups the replications of a scenario
DISTANCE_DECIMALS = 9  # so that equally central scenarios tie, and the first is taken


@dataclass(eq=False)
class View:
    """Scenarios are numbered from 0. Of a large study it holds a coarser grid or a sample."""

    model: Model
    wide: SideBySide
    axes: Sequence[Axis]  # the parameters and factors that the user varied, then labels and kept columns
    computed: Sequence[Axis]  # those that differ since they are derived from these
    plain: str  # the strategy or heuristic that savings are measured from
    recall: Callable[[np.ndarray], Scenarios]  # from rising row numbers
    read_detail: Callable[[str, str], pd.DataFrame]  # from a table's name and a scenario's id
    chosen: int | None = None  # the scenario that the user wants to see
    asked: bool = False  # the user named the figure, so draw it even if its parameter does not vary

    def __len__(self) -> int:
        return len(self.wide)

    @property
    def strategies(self) -> tuple[str, ...]:
        return self.wide.strategies

    @cached_property
    def dimensions(self) -> list[Dimension]:
        return find_dimensions(self.wide, self.axes)

    @property
    def heuristics(self) -> list[str]:
        """The user's own strategies, which are among `strategies` but which the model cannot solve."""
        own = {strategy.name for strategy in self.model.strategies}
        return [name for name in self.strategies if name not in own]

    @cached_property
    def seeds(self) -> Dimension | None:
        """The dimension along which the scenarios are replicated, if they are."""
        found = self.dimension(SEED)
        return found if found and len(found.axes) == 1 and found.axes[0].kind == "integer" else None

    @property
    def designed(self) -> list[Dimension]:
        """The dimensions other than that of the seeds."""
        return [dimension for dimension in self.dimensions if dimension is not self.seeds]

    def over_seeds(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each scenario, the mean of these values over its replications, and its 95% half-interval.

        Without replications they are the values themselves, and NaN.
        """
        if self.seeds is None:
            return values, np.full(values.shape, np.nan)
        slices = self.slices(self.seeds)
        rows = self.wide.rows.append_column(_SLICE.name, pa.array(slices[self.wide.owner]))
        averages = Averages([Grouping(_SLICE)])
        averages.add(SideBySide(rows, self.strategies), {"values": values})
        return averages.of("values")[slices], averages.of("values", "interval")[slices]

    def is_derived(self, name: str) -> bool:
        """Whether this parameter differs only because it follows from what the user varied."""
        return any(axis.name == name for axis in self.computed)

    def dimension(self, name: str) -> Dimension | None:
        """The dimension along which this parameter varies, if it does."""
        return next((d for d in self.dimensions if any(axis.name == name for axis in d.axes)), None)

    def numbers(self, name: str, strategy: str) -> np.ndarray:
        """A result column, one value a scenario: NaN where the strategy has no answer or was not chosen."""
        if strategy not in self.strategies:
            return np.full(len(self), np.nan)
        return self.wide.numbers(name)[:, self.strategies.index(strategy)]

    def texts(self, name: str) -> np.ndarray:
        """A text column, from the winner's row or else the first that has it; None where none has."""
        return self.wide.pick(name, self.wide.leading_row(name)).to_numpy(zero_copy_only=False)

    def parameter(self, name: str) -> np.ndarray:
        """A number parameter, one value a scenario."""
        for axis in (*self.axes, *self.computed):
            if axis.name == name:
                return as_floats(axis.read(self.wide.each(name)))
        return np.full(len(self), self.batch(self.focus())[name][0], dtype=float)

    def numeric_batch(self) -> Batch:
        """Every scenario's number parameters. Any other parameter is that of one scenario."""
        names = [axis.name for axis in (*self.axes, *self.computed) if axis.kind in ("number", "integer")]
        copies = self.batch(self.focus()).take(np.zeros(len(self), dtype=np.intp))
        return copies.replace(**{name: self.parameter(name) for name in names})

    def focus(self, merit: np.ndarray | None = None, *tie_breakers: np.ndarray) -> int:
        """The scenario to show: the user's, or the most central among the solved ones of most merit.

        Each further array decides between the scenarios that tie in all before it.
        """
        if self.chosen is not None:
            return self.chosen
        merits = [self.wide.solved] if merit is None else [self.wide.solved, merit, *tie_breakers]
        distance = sum((np.abs(d.codes / (d.size - 1) - 0.5) for d in self.dimensions), np.zeros(len(self)))
        ranks = [-np.nan_to_num(np.asarray(values, dtype=float)) for values in reversed(merits)]
        return int(np.lexsort([distance.round(DISTANCE_DECIMALS), *ranks])[0])

    def slices(self, *free: Dimension) -> np.ndarray:
        """A number for each scenario, shared by those that differ only along the free dimensions."""
        numbers = np.zeros(len(self), dtype=np.intp)
        for dimension in self.dimensions:
            if dimension not in free:
                numbers = pd.factorize(numbers * dimension.size + dimension.codes)[0]
        return numbers

    def through(self, scenario: int, *free: Dimension) -> np.ndarray:
        """The scenarios that differ from this one only along the free dimensions, in their order."""
        numbers = self.slices(*free)
        found = np.flatnonzero(numbers == numbers[scenario])
        return found[np.lexsort([dimension.codes[found] for dimension in free])] if free else found

    def describe(self, scenario: int, *free: Dimension, swept: str = "") -> str:
        """Where a scenario lies in the dimensions that are neither free nor swept: "price = 11"."""
        held = [d for d in self.dimensions if d not in free and not (d.numeric and d.axes[0].name == swept)]
        return ", ".join(d.setting(d.codes[scenario]) for d in held)

    def heading(self, name: str) -> tuple[str, str]:
        """The meaning and the symbol of a parameter or a result column."""
        declared: tuple[Any, ...] = (*self.model.parameters, *self.model.columns, COST)
        return next((item.meaning, item.symbol) for item in declared if item.name == name)

    def batch(self, scenario: int, **changes: Any) -> Batch:
        """One scenario, ready for the model's functions; or a copy for each value of the changed columns."""
        found = self._recalled.get(scenario)
        if found is None:
            recalled = self.recall(np.asarray(self.wide.rows[ROW])[self.wide.first[[scenario]]])
            if not recalled.valid[0]:
                raise ValueError(f"the scenario cannot be solved again: {recalled.notes[0]}")
            found = self._recalled[scenario] = recalled.batch
        size = max(map(np.size, changes.values()), default=1)
        return found.take(np.zeros(size, dtype=np.intp)).replace(**changes)

    def solve(self, strategy: str, batch: Batch) -> dict[str, np.ndarray]:
        """A strategy's result columns for valid scenarios, with NaN or None where it has no answer."""
        return self._run(self.model.choose([strategy])[0].solve, batch)

    def evaluate(self, strategy: str, batch: Batch) -> dict[str, np.ndarray]:
        """The result columns of the decisions that the batch holds, with NaN or None where there are none."""
        evaluate = self.model.choose([strategy])[0].evaluate
        if evaluate is None:
            raise ValueError(f"the strategy {strategy} has no decisions to evaluate")
        return self._run(evaluate, batch)

    def detail(self, table: str, scenario: int) -> pd.DataFrame:
        """One scenario's rows of a detail table."""
        return self.read_detail(table, self.wide.each("scenario")[scenario].as_py())

    @cached_property
    def _recalled(self) -> dict[int, Batch]:
        return {}

    def _run(self, solver: Solver, batch: Batch) -> dict[str, np.ndarray]:
        size = len(batch)
        outcome = engine.run(
            self.model, solver, Scenarios(batch, np.ones(size, bool), np.full(size, "", object))
        )
        if (failed := outcome.status == FAILED).all():
            raise RuntimeError(outcome.notes[failed][0])
        columns = {}
        for column in (*self.model.columns, COST):
            absent = np.array(None if column.kind == "text" else np.nan)
            columns[column.name] = np.where(
                outcome.status == OK, outcome.columns.get(column.name, absent), absent
            )
        return columns
