"""A view of results that are in memory, for a notebook."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Protocol

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core.declaration import Model
from invlab.core.ids import scenario_ids
from invlab.core.resolve import Scenarios
from invlab.core.schema import distinct_rows, results_schema
from invlab.errors import InputError
from invlab.results.rows import FrameRows
from invlab.results.side_by_side import SideBySide, flat, positions_in
from invlab.results.survey import Axis, Thinning, survey
from invlab.results.view import ROW, View

LONGEST_SETTING = 40  # numbers; a longer list is taken for a sales history


class InMemory(Protocol):
    """The parts of a `Solution` that figures use."""

    @property
    def results(self) -> pd.DataFrame: ...
    @property
    def tables(self) -> Mapping[str, pd.DataFrame]: ...
    @property
    def source(self) -> Scenarios | Callable[[pa.Table], Scenarios] | None: ...
    @property
    def rows(self) -> FrameRows: ...
    @property
    def factors(self) -> Sequence[str]: ...
    @property
    def computed(self) -> Sequence[str]: ...


def varied_by_the_user(solution: InMemory, rows: FrameRows) -> list[Axis]:
    """The parameters and factors that differ, without those that follow from others."""
    if rows.model is None:
        names = [name for name in rows.inputs if name != "label"]
    else:
        histories, _ = _sales_columns(rows.model, solution.results.drop(columns=list(solution.factors)))
        names = [*(p.name for p in rows.model.parameters if p.name not in histories), *solution.factors]
    axes = [rows.survey(name) for name in names if name in rows.inputs and name not in solution.computed]
    return [replace(axis, kind="factor") if axis.kind == "passed" else axis for axis in axes if axis.size > 1]


def view_of(solution: InMemory, scenario: str | int | None) -> View:
    """The results as figures see them. `scenario` is the id, label or position of the one to show."""
    results, tables, source, known = solution.results, solution.tables, solution.source, solution.rows
    if (model := known.model) is None:
        raise InputError(
            "These results come from a model of your own, which `load` does not run. Open the stored "
            "figures, ask for means with plot(x=…, y=…), or plot what invlab.solve gives."
        )
    histories, series = _sales_columns(model, results.drop(columns=list(solution.factors)))
    rows = _to_arrow(model, results.drop(columns=histories), series)
    for name in solution.factors:
        rows = rows.append_column(name, *known.column(name))
    whole = SideBySide(rows, known.strategies, known.heuristics)

    def differing(names: Iterable[str], role: str) -> list[Axis]:
        present = [name for name in names if name in rows.column_names]
        surveyed = [survey(model, name, lambda n: [whole.each(n)], role) for name in present]
        return [axis for axis in surveyed if axis.size > 1]

    inputs = differing([*(p.name for p in model.parameters), *solution.factors], "factor")
    computed = [axis for axis in inputs if axis.name in solution.computed]
    axes = [axis for axis in inputs if axis.name not in solution.computed]
    axes += differing(["label", *series], "passed")
    kept = Thinning(axes, len(whole)).choose(whole, 0)
    chosen = None
    if scenario is not None:
        wanted = _find(whole, scenario)
        kept = np.union1d(kept, [wanted])
        chosen = int(np.searchsorted(kept, wanted))

    def recall(numbers: np.ndarray) -> Scenarios:
        if source is None:
            raise InputError("This figure needs the scenarios. Draw it from invlab.solve or invlab.load.")
        if isinstance(source, Scenarios):
            ids = scenario_ids(model, source.batch)
            return source.take(positions_in(rows["scenario"].take(numbers), ids))
        return source(_to_arrow(model, results.iloc[numbers]))

    def read_detail(name: str, identity: str) -> pd.DataFrame:
        return distinct_rows(tables[name][tables[name]["scenario"] == identity])

    wide = SideBySide(whole.rows_of(kept), known.strategies, known.heuristics)
    return View(model, wide, axes, computed, known.plain, recall, read_detail, chosen)


def _sales_columns(model: Model, results: pd.DataFrame) -> tuple[list[str], list[str]]:
    """The parameters that hold sales histories, and the kept columns that name the series in their place.

    Both are empty unless the results have both.
    """
    known = {*results_schema(model).names, "label"}
    kept = [name for name in results.columns if name not in known and isinstance(name, str)]
    lists = [p.name for p in model.parameters if p.kind in ("list", "lists") and p.name in results]
    histories = [
        name
        for name in (lists if kept else ())
        if name.startswith("holdout_") or results[name].map(len, na_action="ignore").gt(LONGEST_SETTING).any()
        if results[name].notna().any()
    ]
    if model.takes_sales and kept:  # results hold only a hash of the series that such a model was given
        histories += [p.name for p in model.parameters if p.kind == "function" and p.name in results]
    return (histories, kept) if histories else ([], [])


def _to_arrow(model: Model, results: pd.DataFrame, kept: Sequence[str] = ()) -> pa.Table:
    """The results in their declared types, numbered in the column ROW, with these kept columns as text."""
    columns = {ROW: pa.array(np.arange(len(results)))}
    columns |= {name: flat(pa.array(results[name].astype("string"))).cast(pa.string()) for name in kept}
    for field in (*results_schema(model), pa.field("label", pa.string())):
        if field.name not in results:
            continue
        values = results[field.name]
        if pa.types.is_list(field.type):  # a schedule of one number comes as that number
            values = [v if isinstance(v, list | np.ndarray) else None if pd.isna(v) else [v] for v in values]
        columns[field.name] = flat(pa.array(values, from_pandas=True)).cast(field.type)
    return pa.table(columns)


def _find(whole: SideBySide, scenario: str | int) -> int:
    """The number of the scenario with this id, label or position, which must have an answer."""
    found = -1
    if isinstance(scenario, Integral) and 0 <= int(scenario) < len(whole):
        found = int(scenario)
    for name in ("scenario", "label"):
        if found < 0 and isinstance(scenario, str) and name in whole.rows.column_names:
            found = whole.each(name).index(scenario).as_py()
    if found < 0:
        raise InputError(
            f"There is no scenario {scenario!r}. Give an id, a label or a position below {len(whole)}."
        )
    if not whole.solved[found]:
        raise InputError(f"The scenario {scenario!r} has no answer to draw: see its notes.")
    return found
