"""Read a study file, and check all that can be checked without making its scenarios."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from invlab.core.view import Style
from invlab.errors import InputError, suggest
from invlab.models.registry import built_in, get_model
from invlab.reading.documents import read_yaml
from invlab.study import figures, grid, heuristics_key, tables
from invlab.study.axes import Axis
from invlab.study.design import FormulaReader, derived_entries, refuse_misspelt
from invlab.study.entry import Entry
from invlab.study.experiment import Experiment
from invlab.study.expression import Expression
from invlab.study.fitting import Fitter, fit_here
from invlab.study.sales import SeriesRows
from invlab.study.sales_key import read_sales_key
from invlab.study.scenarios import ScenarioRows, read_kept, read_rows
from invlab.study.variables import Variables

EXPERIMENT_KEYS = (
    *("model", "parameters", "grid", "scenarios", "sales", "calendar", "keep", "sample", "replications"),
    *("derive", "where", "strategies", "heuristics", "plain", "tables", "figures", "description"),
)
STYLE_SETTINGS = ("style", "top_line")
RESERVED_NAMES = ("tables", "figures")  # folders beside the experiments'
LONGEST_NAME = 60  # in characters, which leaves room in a file name for any script
MOST_SCENARIOS = 2**40  # far above any setting that could finish; positions stay exact


@dataclass(frozen=True)
class Settings:
    """How a study is run. None of it changes a result."""

    max_scenarios: int = 20_000_000
    shard_size: int | None = None  # by default sized from the model's cost
    job_seconds: int | None = None  # the solving in one job; by default it grows with the experiment


@dataclass(frozen=True)
class Study:
    file: Path  # as typed
    experiments: tuple[Experiment, ...]
    settings: Settings
    title: str = ""


def read_study(file: Path, fit: Fitter = fit_here) -> Study:
    """The study in a file. `fit` gives the series of each experiment that has `sales`."""
    document = read_yaml(file)
    top = Entry(document, (), document.data).fields(("experiments", "settings", "title"), ["experiments"])
    given = top["settings"].fields([*vars(Settings()), *STYLE_SETTINGS]) if "settings" in top else {}
    settings = Settings(**{name: given[name].whole(1) for name in vars(Settings()) if name in given})
    style = figures.read_style(given, file.parent)
    experiments: dict[str, Experiment] = {}
    for key, entry in top["experiments"].children("experiments, each under its name").items():
        name = str(key)
        if not re.fullmatch(rf"[\w-]{{1,{LONGEST_NAME}}}", name):
            entry.refuse(f"name the experiment with at most {LONGEST_NAME} letters, digits, _ and -.")
        if name.lower() in (*RESERVED_NAMES, *experiments):
            entry.refuse(f"the name {name!r} is taken, as a folder of the results. Choose another.")
        experiments[name.lower()] = _Reader(entry, file.parent).experiment(name, style, fit)
    if not experiments:
        top["experiments"].refuse("there is no experiment. `invlab init` writes a study to start from.")
    _refuse_shared_files(file, list(experiments.values()))
    _check_size(file, list(experiments.values()), min(settings.max_scenarios, MOST_SCENARIOS))
    return Study(file, tuple(experiments.values()), settings, _line(top.get("title")))


def _refuse_shared_files(file: Path, experiments: list[Experiment]) -> None:
    """Tables and figures are named EXPERIMENT_NAME, which two experiments could both spell."""
    writers: dict[str, str] = {}
    for experiment in experiments:
        own = [*experiment.tables, *tables.RELEASED_TABLES]
        paths = [f"tables/{experiment.name}_{name}" for name in own]
        paths += [f"figures/{experiment.name}_{name}" for name in experiment.figures]
        for path in paths:
            if (other := writers.setdefault(path.lower(), experiment.name)) != experiment.name:
                raise InputError(
                    f"{file}: {other} and {experiment.name} would both write {path}. Rename one."
                )


def _check_size(file: Path, experiments: list[Experiment], limit: int) -> None:
    total = sum(experiment.crossed_size for experiment in experiments)
    if total > limit:
        largest = max(experiments, key=lambda experiment: experiment.crossed_size)
        count = f"{total:,}" if total < 10**30 else "over 1e30"
        raise InputError(
            f"{file}: the study has {count} scenarios, past the limit of {limit:,}; the largest "
            f"experiment is {largest.name}. Use fewer steps or a sample, or raise the limit with "
            "`settings: {max_scenarios: N}` in the study."
        )


class _Reader:
    """Reads one experiment, key by key."""

    def __init__(self, entry: Entry, folder: Path) -> None:
        self.entry, self.folder = entry, folder
        self.fields = entry.fields(EXPERIMENT_KEYS, ["model"])
        for key in ("replications", "where", "strategies", "plain"):
            if key in self.fields and self.fields[key].value is None:
                del self.fields[key]
        reference = self.fields["model"].text("the name of a model; `invlab models` lists them")
        with self.fields["model"].blamed():
            self.model = get_model(reference, folder)
        self.reference = built_in(reference) or reference
        self.definition: dict[str, Any] = {"model": self.reference}
        self.derive = derived_entries(self.fields.get("derive"), [p.name for p in self.model.parameters])
        self.expressions = [
            *self.derive.values(),
            *heuristics_key.expression_entries(self.fields.get("heuristics")),
        ]
        if "where" in self.fields:
            self.expressions.append(self.fields["where"])
        used = dict.fromkeys(name for own in self.expressions for name in _expression(own, None).names)
        self.variables = Variables(self.model, used)

    def experiment(self, name: str, style: Style, fit: Fitter) -> Experiment:
        fields, variables, definition = self.fields, self.variables, self.definition
        parameters = self._parameters()
        sales = read_sales_key(fields, self.model, self.folder)
        by = sales.options.by if sales else ()
        table = self._table(by)
        crossed, gridded, sampled = self._axes()
        texts = [*by, *(table.rows.passed if table else ())]
        self._check_names(texts)
        series = sales.rows(name, table, variables, fit) if sales else None
        if sales:
            definition["sales"] = sales.definition
        first = series or (table.rows if table else None)

        formulas = FormulaReader(variables, texts, self.derive, is_open=sales is not None)
        design = formulas.design(self.derive, fields.get("where"))
        refuse_misspelt(self.derive, variables)
        own = heuristics_key.read(fields.get("heuristics"), self.model, formulas, self.folder.resolve())
        strategies = self._strategies()
        compared = [*strategies, *(heuristic.name for heuristic in own)]
        inputs = (sales.inputs if sales else {}) | (table.inputs if table else {})
        if style.file:
            inputs[os.path.relpath(style.file, self.folder)] = style.file
        order = (*gridded, *(table.rows.values if table else ()), *sampled)
        columns = dict.fromkeys(variables.parameters) | dict.fromkeys(texts, pa.string()) | variables.factors
        shown = {
            key: module.read(fields[key], self.model, order, columns, compared)
            for key, module in (("tables", tables), ("figures", figures))
            if key in fields
        }
        definition["strategies"] = list(strategies)
        definition |= {key: fields[key].value for key in ("where", *shown) if key in fields}
        if self.derive:
            definition["derive"] = {key: entry.value for key, entry in self.derive.items()}
        if own:
            definition["heuristics"] = {heuristic.name: heuristic.definition for heuristic in own}
        plain = self._plain(compared)

        def place(parameter: str, indices: list[int]) -> str:
            if not table or parameter not in table.rows.values:
                return variables.homes.get(parameter, self.entry).place
            row = first.table_rows[indices[0]] if isinstance(first, SeriesRows) else indices[0]
            return table.place(row, parameter)

        return Experiment(
            name,
            self.reference,
            self.folder.resolve(),
            strategies,
            parameters,
            (first, *crossed) if first else tuple(crossed),
            definition,
            order,
            inputs,
            _line(fields.get("description")),
            series.names if series else (),
            place=place,
            factors=variables.factors,
            design=design,
            replications=definition.get("replications", 0),
            heuristics=own,
            plain=plain,
            tables=shown.get("tables", {}),
            figures=shown.get("figures", {}),
            style=style,
        )

    def _strategies(self) -> tuple[str, ...]:
        if (entry := self.fields.get("strategies")) is None:
            return tuple(s.name for s in self.model.choose(None, self.variables.homes))
        names = entry.names("a list of strategies, from " + ", ".join(s.name for s in self.model.strategies))
        with entry.blamed():
            return tuple(s.name for s in self.model.choose(names))

    def _plain(self, compared: list[str]) -> str:
        if (entry := self.fields.get("plain")) is None:
            return self.model.plain_strategy
        name = entry.text("the name of a strategy or a heuristic")
        if name not in compared:
            entry.refuse(f"this experiment has no strategy or heuristic {name!r}. {suggest(name, compared)}")
        self.definition["plain"] = name
        return name

    def _parameters(self) -> dict[str, Any]:
        known, section = self.variables.parameters, self.fields.get("parameters")
        entries = section.fields(known, noun="parameter") if section else {}
        for name, entry in entries.items():
            self.variables.claim(name, entry)
        self.definition["parameters"] = values = {
            name: entry.read(known[name]) for name, entry in entries.items()
        }
        return values

    def _table(self, by: tuple[str, ...]) -> ScenarioRows | None:
        if keep := read_kept(self.fields.get("keep"), self.variables):
            self.definition["keep"] = keep
        if "scenarios" not in self.fields:
            if set(keep) - set(by):
                self.fields["keep"].refuse("keep names columns of `scenarios`, and there is none. Remove it.")
            return None
        table = read_rows(self.fields["scenarios"], self.variables, keep, by, self.folder)
        self.definition["scenarios"] = table.definition
        return table

    def _axes(self) -> tuple[list[Axis], list[str], list[str]]:
        """The axes of the grid, the sample and the replications, and the names in the first two."""
        axes: list[Axis] = []
        gridded, sampled = self.variables.section(self.fields.get("grid")), []
        for name, entry in gridded.items():
            axis, self.definition.setdefault("grid", {})[name] = grid.read_axis(name, entry, self.variables)
            axes.append(axis)
        if "sample" in self.fields:
            sample, self.definition["sample"] = grid.read_sample(self.fields["sample"], self.variables)
            axes.append(sample)
            sampled = list(sample.ranges)
        if "replications" in self.fields:
            axes.append(grid.read_replications(self.fields["replications"], self.variables))
            self.definition["replications"] = axes[-1].size
        return axes, list(gridded), sampled

    def _check_names(self, texts: list[str]) -> None:
        """A slip in an expression also leaves a factor unused, so the expressions are checked first."""
        variables = self.variables
        known = [*variables.factors, *variables.unused, *texts, *self.derive, *variables.parameters]
        for entry in self.expressions:
            _expression(entry, known)
        variables.refuse_unused()


def _expression(entry: Entry, known: list[str] | None) -> Expression:
    with entry.blamed():
        return Expression(entry.value, known)


def _line(entry: Entry | None) -> str:
    """A title or a description, as one line."""
    return " ".join((entry.words() or "").split()) if entry else ""
