"""An experiment with what the report has learnt of it before reading its rows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa

from invlab.core import holdout
from invlab.core.declaration import Column, Model
from invlab.results import stream
from invlab.results.confounding import Confounding
from invlab.results.experiment import StoredExperiment
from invlab.results.grouping import MOST_DEALT
from invlab.results.rows import ALWAYS_READ, ResultRows
from invlab.results.side_by_side import SideBySide
from invlab.results.survey import Axis, survey
from invlab.study.tables import WORST_COST, prices_of_competition

MOST_NAMED = 6  # parameters by which a sentence names a scenario
BREAKPOINTS = "breakpoints"  # in any model, the list of levels at which the cost may jump


class ReportContext(ResultRows):
    """What the tables, the finding and the figures of one experiment all need to know.

    Parameters that come from a sales file are mostly whole histories, so they are neither read nor shown.
    The columns that pass through name each series in their place.
    """

    model: Model

    def __init__(self, experiment: StoredExperiment) -> None:
        self.experiment = experiment
        self.name, self.model, self.total = experiment.name, experiment.model, experiment.scenarios
        self.path = experiment.folder / "results.parquet"
        self.heuristics = tuple(experiment.heuristics)
        self.strategies = (*(s.name for s in experiment.strategies), *self.heuristics)
        self.competing = tuple(s.name for s in experiment.strategies if not s.yardstick)
        self.competes = np.array([name in self.competing for name in self.strategies])
        self.yardsticks = tuple(s.name for s in experiment.strategies if s.yardstick)
        self.plain = experiment.plain or self.model.plain_strategy
        self.inputs = (*experiment.passed, *experiment.factors, *(p.name for p in self.model.parameters))
        self._axes: dict[str, Axis] = {}
        differing = [self.survey(name) for name in experiment.varying if name not in experiment.derived]
        differing = [axis for axis in differing if axis.size > 1]
        self.varying = [axis for axis in differing if axis.name not in experiment.computed]  # by the user
        self.computed = [axis for axis in differing if axis.name in experiment.computed]
        self.passed = [self.survey(name) for name in experiment.passed]
        self.keys = [*self.passed, *self.varying]  # what tells the rows of a table apart
        # What names a scenario in sentences, summaries and figures.
        self.naming = [axis for axis in self.passed if axis.name == "label" or experiment.derived]
        self.figure_axes = [*self.varying, *self.naming]
        results = [column.name for column in self.model.columns]
        self.prices = prices_of_competition(self.model, self.strategies, results)
        self.has_worst_cost = bool(self.model.cooperative) and WORST_COST in results

    @cached_property
    def confounding(self) -> Confounding:
        """Which of the things that vary do so together."""
        experiment, tables = self.experiment, self.experiment.tables.values()
        many = [axis.name for axis in self.varying if axis.numeric and axis.size > MOST_DEALT]
        random = {*experiment.sampled, *many} - set(experiment.gridded)
        asked = [name for table in tables for name in (*table.each, *table.by)]
        asked += [name for table in tables if table.where for name in table.where.names]
        return Confounding(
            self, [*self.naming, *self.varying], self.total, random, experiment.filtered, asked
        )

    @property
    def lowest_cost_words(self) -> str:
        """What a sentence calls the cost of each scenario's best strategy."""
        own = [strategy.name for strategy in self.experiment.strategies]
        if len(own) == 1:
            return f"the cost of “{own[0]}”"
        return "the best strategy’s cost" if self.heuristics else "the lowest cost"

    def ties(self, wide: SideBySide) -> np.ndarray:
        """Marks, as (scenario, strategy), the competing strategies that cost the same as the winner."""
        best = wide.best_cost[:, None]
        is_near = np.abs(wide.cost - best) <= self.model.tolerance * np.abs(best)
        return is_near & self.competes & (wide.winner >= 0)[:, None] & ~wide.is_winner

    @property
    def has_contest(self) -> bool:
        """At least two strategies compete, so that one can be called best."""
        return len(self.competing) > 1

    @property
    def has_saving(self) -> bool:
        """The plain strategy is there to measure savings from, and another may beat it."""
        return self.plain in self.strategies and any(name != self.plain for name in self.competing)

    @cached_property
    def has_holdout(self) -> bool:
        """Some policy was played on held-out periods."""
        return set(holdout.COLUMNS) <= set(self.model.columns) and self._has_values("holdout_cost")

    @property
    def lacks_times(self) -> bool:
        """The model could play held-out periods sale by sale, but the sales file gave only their totals."""
        could = any(parameter.name == "holdout_times" for parameter in self.model.parameters)
        return (
            could
            and "holdout_values" in self.experiment.derived
            and "holdout_times" not in self.experiment.derived
        )

    @cached_property
    def decisions(self) -> list[Column]:
        """The columns of the policy table, with the players' costs; all, for a model that marks none."""
        columns = [column for column in self.model.columns if column not in holdout.COLUMNS]
        marked = any(column.decision for column in columns)
        return [
            c
            for c in columns
            if c.decision or c.player_cost or not marked or c.name == self.model.summarise_by
        ]

    @cached_property
    def used_decisions(self) -> list[Column]:
        """The decisions that have a value somewhere in this experiment. Only these are printed."""
        return [column for column in self.decisions if self._has_values(column.name)]

    @property
    def player_costs(self) -> list[Column]:
        return [column for column in self.used_decisions if column.player_cost]

    @cached_property
    def fixed(self) -> str:
        """The parameters that do not vary, in words."""
        settings = []
        for name in (name for name in self._fixed.column_names if self._fixed[name][0].is_valid):
            axis = survey(self.model, name, lambda name: [self._fixed[name]])
            settings.append(axis.setting(axis.read(self._fixed[name])[0].as_py()))
        return "; ".join(settings)

    def breakpoints(self, size: int, rows: pa.Table | None = None) -> list[list[float]]:
        """The levels at which the cost may jump, for each of `size` rows. Without `rows`, the fixed ones."""
        if not any(p.name == BREAKPOINTS and p.kind == "list" for p in self.model.parameters):
            return [[]] * size
        if rows is not None and BREAKPOINTS in rows.column_names:
            return [levels or [] for levels in rows[BREAKPOINTS].to_pylist()]
        return [self._fixed.to_pylist()[0].get(BREAKPOINTS) or []] * size

    def survey(self, name: str) -> Axis:
        """The values that one column takes in the whole experiment."""
        if name not in self._axes:
            role = "factor" if name in self.experiment.factors else "passed"
            self._axes[name] = survey(
                self.model, name, self.column, role if name in self.inputs else "result"
            )
        return self._axes[name]

    def where(self, wide: SideBySide, scenario: int) -> str:
        """A scenario in words: its name and its values if they are few, or else its label or id."""
        row = wide.rows.slice(wide.first[scenario], 1)
        value = {axis.name: axis.read(row[axis.name])[0].as_py() for axis in self.keys}
        names = [axis.setting(value[axis.name]) for axis in self.naming if value[axis.name]]
        settings = [axis.setting(value[axis.name]) for axis in self.varying]
        identity = f"scenario {row['scenario'][0]}"
        if self.experiment.derived:
            return ", ".join(names + (settings if len(settings) <= MOST_NAMED else [identity])) or identity
        if 0 < len(names + settings) <= MOST_NAMED:
            return ", ".join(names + settings)
        return names[0] if names else identity

    def column(self, name: str) -> Iterator[pa.Array]:
        return (piece[name] for piece in stream.pieces(self.path, [name]))

    def pieces(self, columns: Iterable[str]) -> Iterator[SideBySide]:
        names = list(dict.fromkeys([*ALWAYS_READ, *columns]))
        return stream.whole_scenarios(self.path, names, self.strategies, self.heuristics)

    def scenarios(self, more: Iterable[str] = ()) -> Iterator[SideBySide]:
        """All the results, a piece at a time. Of the parameters they have what varies, and `more`."""
        shown: Sequence[Axis | Column] = (*self.keys, *self.computed, *self.model.columns)
        return self.pieces(["notes", *(item.name for item in shown), *more])

    @cached_property
    def _fixed(self) -> pa.Table:
        """One row with the parameters that do not vary."""
        left_out = {*(axis.name for axis in (*self.keys, *self.computed)), *self.experiment.derived}
        names = [name for name in self.inputs if name not in left_out]
        return stream.fetch(self.path, np.array([0]), ["scenario", *names]).select(names)

    def _has_values(self, name: str) -> bool:
        return any(piece.null_count < len(piece) for piece in self.column(name))
