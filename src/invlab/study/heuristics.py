"""Heuristics: a user's own strategies, which are priced by the model's `evaluate`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core import engine
from invlab.core.batch import Batch, Coded
from invlab.core.declaration import Model, Parameter, Strategy
from invlab.core.ids import scenario_ids
from invlab.core.outcome import FAILED, INVALID, Outcome, add_note
from invlab.core.resolve import Scenarios, resolve
from invlab.core.schema import parameter_table, to_frame
from invlab.core.values import encode, is_empty
from invlab.errors import InputError, suggest
from invlab.models.own_code import load_function
from invlab.study.design import Formula
from invlab.study.expression import as_value


class Setting(Protocol):
    """What a heuristic needs to know of its experiment."""

    @property
    def model(self) -> Model: ...

    def passed_at(self, positions: np.ndarray) -> dict[str, pa.Array]: ...


@dataclass(frozen=True)
class Heuristic:
    """Its decisions come from expressions, from the function `decide`, or as the `policy` that one makes."""

    name: str
    like: str  # the strategy whose `evaluate` prices it
    formulas: Mapping[str, tuple[Formula, ...]]  # by decision; several for one that is a list
    definition: Mapping[str, Any]  # as plain data
    folder: Path
    decide: str = ""
    policy: str = ""

    @property
    def meaning(self) -> str:
        if self.policy:
            return f"the policy that {self.policy} makes"
        rules = [f"{name} = {self.definition[name]}" for name in self.formulas]
        return f"like {self.like}, with " + ", ".join(rules or [f"the decisions of {self.decide}"])

    @property
    def files(self) -> tuple[Path, ...]:
        """The user's Python file, if it has one."""
        references = filter(None, [self.decide, self.policy])
        return tuple((self.folder / Path(r.rpartition(":")[0]).expanduser()).resolve() for r in references)

    def keys(self, experiment: Setting, positions: np.ndarray, scenarios: Scenarios) -> pa.Array:
        """Like the scenarios' ids, but also of their factors and labels, which a heuristic may use."""
        values = {name: as_value(name, column) for name, column in experiment.passed_at(positions).items()}
        columns = {name: encode(v.array) if v.kind == "text" else v.array for name, v in values.items()}
        model = experiment.model
        wider = replace(model, parameters=(*model.parameters, *(Parameter(name, name) for name in columns)))
        return scenario_ids(wider, Batch(scenarios.batch.columns | columns, len(scenarios)))

    def price(self, experiment: Setting, positions: np.ndarray, scenarios: Scenarios) -> engine.Solved:
        """One row of results for each scenario. None of them `is_best`."""
        return self.price_with(experiment.model, scenarios, experiment.passed_at(positions))

    def price_with(self, model: Model, scenarios: Scenarios, passed: Mapping[str, pa.Array]) -> engine.Solved:
        """As `price`, given the scenarios' factors and labels."""

        def solver(numbers: Batch) -> Outcome:
            rows = numbers["row"]
            try:
                return self._price(
                    model, scenarios.batch.take(rows), {n: c.take(rows) for n, c in passed.items()}
                )
            except SystemExit as stop:
                raise RuntimeError(f"sys.exit({stop.code!r})").with_traceback(stop.__traceback__) from None

        # The engine gets the scenarios' numbers, so that it can find those on which the user's code fails.
        numbers = Batch({"row": np.arange(len(scenarios))}, len(scenarios))
        faults = np.where(scenarios.valid, "", scenarios.notes)
        outcome = engine.run(model, solver, Scenarios(numbers, scenarios.valid, faults))
        for table in model.tables:
            if not table.by_strategy:
                outcome.tables.pop(table.name, None)
        strategy = Strategy(self.name, self.meaning, solver, yardstick=True)
        return engine.tabulate(model, scenarios, [strategy], [outcome])

    def _price(self, model: Model, batch: Batch, passed: Mapping[str, pa.Array]) -> Outcome:
        (strategy,) = model.choose([self.like])
        assert strategy.evaluate is not None
        faults = np.full(len(batch), "", dtype=object)
        known = {**batch.columns, **passed}
        decisions: dict[str, Any] = {}
        for name, formulas in self.formulas.items():
            values = [formula.settle(name, known, faults) for formula in formulas]
            decisions[name] = np.column_stack(values) if len(values) > 1 else values[0]
        if self.decide:
            decisions |= self._decisions(strategy, _frame(model, batch, passed), faults)
        if self.policy:
            make = load_function(self.policy, self.folder)
            rows = _frame(model, batch, passed).to_dict("records")
            decisions["policy"] = Coded(np.arange(len(rows)), [self._checked(make(_plain(r))) for r in rows])
        given = {p.name: batch.columns[p.name] for p in model.parameters} | decisions
        decided = resolve(
            model, given, len(batch), [strategy], decisions=strategy.decisions, lenient=True, faults=faults
        )
        outcome = engine.run(model, strategy.evaluate, decided)
        if self.policy:  # the scenario is sound, so what the model refuses is the user's code
            outcome.status[(outcome.status == INVALID) & decided.valid] = FAILED
        return outcome

    def _decisions(self, strategy: Strategy, frame: pd.DataFrame, faults: np.ndarray) -> dict[str, Any]:
        """What the function `decide` returns, with one value for each scenario."""
        found = load_function(self.decide, self.folder)(frame.copy())
        wanted = {d.name: d for d in strategy.decision_columns if d.name not in self.formulas}
        if not isinstance(found, Mapping | pd.DataFrame):
            raise InputError(f"{self.decide} must return a dict of the columns {', '.join(wanted)}")
        for name in (name for name in found if name not in wanted and name not in frame):
            raise InputError(f"{self.decide} returns {name!r}, which is no decision. {suggest(name, wanted)}")
        for name in (name for name in wanted if name not in found and wanted[name].is_required):
            raise InputError(f"{self.decide} returns no {name}")
        columns = {}
        for name in (name for name in wanted if name in found):
            column = found[name]
            if isinstance(column, pd.Series) and column.index.sort_values().equals(frame.index):
                column = column.sort_index()
            column = (
                list(column) if np.iterable(column) and not isinstance(column, str) else [column] * len(frame)
            )
            if len(column) != len(frame):
                raise InputError(f"{self.decide} must return one {name} for each scenario")
            if wanted[name].is_required:
                add_note(faults, np.array(list(map(is_empty, column))), f"{self.decide} gives no {name}")
            columns[name] = column
        return columns

    def _checked(self, policy: Any) -> Any:
        if not callable(policy):
            raise InputError(f"{self.policy} must return a function f(period, stock, on_order)")
        return policy


def _frame(model: Model, batch: Batch, passed: Mapping[str, pa.Array]) -> pd.DataFrame:
    """The scenarios as the user's code gets them: with their factors, and plain numbers where they are."""
    table = parameter_table(model, batch)
    for name, column in passed.items():
        table = table.append_column(name, column)
    frame = to_frame(table)
    whole = [name for name in frame if frame[name].dtype == "Int64" and frame[name].notna().all()]
    return frame.astype(dict.fromkeys(whole, "int64"))


def _plain(row: Mapping[Any, Any]) -> dict[str, Any]:
    lists = {name: value.tolist() for name, value in row.items() if isinstance(value, np.ndarray)}
    return {name: None if is_empty(value) else value for name, value in row.items()} | lists
