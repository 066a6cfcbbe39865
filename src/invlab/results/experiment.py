"""An experiment whose results are on disk, as the report sees it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.batch import Coded, Source
from invlab.core.declaration import FILE_KINDS, LIST_KINDS, Model, Parameter, Strategy
from invlab.core.resolve import Scenarios, resolve
from invlab.core.view import Style
from invlab.study.experiment import Experiment
from invlab.study.figures import FigureRequest
from invlab.study.tables import TableRequest

Sources = Mapping[tuple[str, str, "str | None"], Source]
"""Data files that have been read, by parameter, path as typed and column."""


@dataclass(frozen=True)
class StoredExperiment:
    """One experiment of a finished run. A scenario's rows are adjacent: `strategies`, then `heuristics`."""

    name: str
    model: Model
    strategies: tuple[Strategy, ...]
    folder: Path  # holds results.parquet and the detail tables
    scenarios: int
    varying: tuple[str, ...] = ()  # the parameters and factors that differ between scenarios, grid axes first
    passed: tuple[str, ...] = ()  # `label` and kept columns
    sources: Sources = field(default_factory=dict, repr=False)
    description: str = ""
    derived: tuple[str, ...] = ()  # parameters that come from a sales file, which tables leave out
    factors: tuple[str, ...] = ()  # columns of the design that are no parameter
    computed: tuple[str, ...] = ()  # the parameters and factors under `derive`
    gridded: tuple[str, ...] = ()  # those under `grid`
    sampled: tuple[str, ...] = ()  # those under `sample`
    filtered: tuple[str, ...] = ()  # those that `where` depends on
    heuristics: Mapping[str, str] = field(default_factory=dict)  # the meaning of each, by its name
    plain: str = ""  # the strategy or heuristic that savings are measured from, if it is not the model's
    tables: Mapping[str, TableRequest] = field(default_factory=dict)
    figures: Mapping[str, FigureRequest] = field(default_factory=dict)
    style: Style = field(default_factory=Style)

    @staticmethod
    def of(
        experiment: Experiment, folder: Path, varying: Sequence[str], sources: Sources
    ) -> StoredExperiment:
        """A study's experiment with its results in `folder`. `varying` names the parameters that differ."""
        differing = [*varying, *experiment.factors]
        return StoredExperiment(
            experiment.name,
            experiment.model,
            experiment.strategies,
            folder,
            experiment.size,
            tuple(name for name in dict.fromkeys([*experiment.order, *differing]) if name in differing),
            tuple(experiment.passed),
            sources,
            experiment.description,
            experiment.derived,
            factors=tuple(experiment.factors),
            computed=experiment.computed,
            gridded=tuple(experiment.definition.get("grid", ())),
            sampled=tuple(experiment.definition.get("sample", {}).get("ranges", ())),
            filtered=_filtered(experiment),
            heuristics={heuristic.name: heuristic.meaning for heuristic in experiment.heuristics},
            plain=experiment.plain,
            tables=experiment.tables,
            figures=experiment.figures,
            style=experiment.style,
        )

    def resolve(self, rows: pa.Table) -> Scenarios:
        """Rows of `results.parquet` as scenarios, one a row, with their data files."""
        return restore(self.model, self.strategies, rows, self.sources)


def _filtered(experiment: Experiment) -> tuple[str, ...]:
    """The names in the experiment's `where`, and those that they are derived from."""
    design = experiment.design
    names = list(design.where.expression.names) if design.where else []
    for name, formula in reversed(list(design.derive.items())):
        if name in names:
            names += formula.expression.names
    return tuple(dict.fromkeys(names))


def restore(model: Model, strategies: tuple[Strategy, ...], rows: pa.Table, sources: Sources) -> Scenarios:
    """Scenarios from the parameter columns of stored rows."""
    columns = {p.name: _column(p, rows, sources) for p in model.parameters if p.name in rows.column_names}
    return resolve(model, columns, len(rows), strategies, lenient=True)


def _column(parameter: Parameter, rows: pa.Table, sources: Sources) -> Any:
    values = rows[parameter.name]
    if parameter.kind in ("number", "integer"):
        return values.cast(pa.float64(), safe=False).to_numpy()
    if parameter.kind in LIST_KINDS:
        return _coded([_frozen(value) for value in values.to_pylist()])
    if parameter.kind in FILE_KINDS:
        columns = rows[parameter.column].to_pylist() if parameter.column else [None] * len(rows)
        pairs = _coded(list(zip(values.to_pylist(), columns, strict=True)))
        return Coded(pairs.codes, [sources.get((parameter.name, f, c), f) for f, c in pairs.values])
    if parameter.kind == "function":
        texts = _coded(values.to_pylist())
        return Coded(texts.codes, [sources.get((parameter.name, text, None)) for text in texts.values])
    encoded = pc.dictionary_encode(values.combine_chunks(), null_encoding="encode")
    return Coded(encoded.indices.to_numpy().astype(np.intp), encoded.dictionary.to_pylist())


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _coded(values: list[Any]) -> Coded:
    seen: dict[Any, int] = {}
    return Coded(np.array([seen.setdefault(value, len(seen)) for value in values], dtype=np.intp), list(seen))
