"""One experiment's tables, finding and verdicts on the claims, from a single pass over its results."""

from __future__ import annotations

import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from invlab.core.outcome import OK
from invlab.report import claims, defaults, ordering, requested, spreadsheet, summaries, tables, unsolved
from invlab.report.finding import finding
from invlab.report.parts import SUMMARY, noting
from invlab.report.printing import print_sheet
from invlab.report.sheet import Sheet
from invlab.results.census import Census
from invlab.results.context import ReportContext
from invlab.results.experiment import StoredExperiment
from invlab.results.side_by_side import SideBySide
from invlab.results.table import Tabulation
from invlab.results.tally import MOST_ROWS, Tally
from invlab.results.variance import Variance

MOST_UNSOLVED = 50


class _Kept:
    """The rows of up to `most` scenarios, gathered from piece after piece."""

    def __init__(self, context: ReportContext, most: int) -> None:
        self.context, self.room = context, most
        self.parts: list[pa.Table] = []

    def add(self, wide: SideBySide, scenarios: np.ndarray) -> None:
        if len(scenarios := scenarios[: self.room]) or not self.parts:
            self.parts.append(wide.rows_of(scenarios))
            self.room -= len(scenarios)

    @property
    def wide(self) -> SideBySide:
        rows = pa.concat_tables(self.parts).combine_chunks()
        return SideBySide(rows, self.context.strategies, self.context.heuristics)


class _Pass:
    """Reads the results once: it writes the CSV tables, and keeps totals and samples of a bounded size."""

    def __init__(self, context: ReportContext, folder: Path) -> None:
        self.tabulations = {
            name: Tabulation(context, keys) for name, keys in context.experiment.tables.items()
        }
        self.tabulations |= defaults.tabulations(context)
        self.tally, self.variance, self.census = Tally(context), Variance(context), Census()
        self.sample = claims.Sample(context.model.claims.sample if context.model.claims else 0)
        self.listed, self.unsolved = _Kept(context, MOST_ROWS), _Kept(context, MOST_UNSOLVED)
        columns = [name for table in self.tabulations.values() for name in table.columns]
        readers: list[Any] = [self.tally, self.variance, self.census, self.sample, *self.tabulations.values()]
        marked = spreadsheet.needs_mark(context)
        with (
            closing(spreadsheet.CsvFile(folder / f"{context.name}_policies.csv", marked)) as policies,
            closing(spreadsheet.CsvFile(folder / f"{context.name}_strategies.csv", marked)) as strategies,
        ):
            for wide in context.scenarios(columns):
                policies.write(spreadsheet.policy_columns(context, wide))
                strategies.write(spreadsheet.strategy_columns(context, wide))
                for reader in readers:
                    reader.add(wide)
                self.listed.add(wide, np.arange(len(wide)))
                self.unsolved.add(wide, np.flatnonzero(wide.status.max(axis=1) > OK))


def write_tables(experiment: StoredExperiment, into: Path) -> None:
    """Write each table as `tables/EXPERIMENT_NAME.{csv,md,tex}`, and the summary for the page."""
    (folder := into / "tables").mkdir(parents=True, exist_ok=True)
    context = ReportContext(experiment)
    model, read = context.model, _Pass(context, folder)
    sheets = [*_averages(context, read, folder), *_strategies_and_policies(context, read)]
    sentences = finding(read.tally, read.census, read.variance.ranking)
    if model.takes_sales and (opening := ordering.opening(context, folder)):
        sentences = [opening.headline, opening.finding.removeprefix(opening.headline).strip()]
        sentences += unsolved.notes(read.census)
        sheets = [*opening.sheets, *sheets]
    for _, sheet in sheets:
        print_sheet(sheet, folder)
    verdicts, problems = claims.unchecked(context), list[str]()
    if model.claims:
        with noting(problems, f"The claims could not be checked in {context.name}"):
            verdicts = claims.check(context, model.claims, read.sample)

    reasons = unsolved.reasons(read.census)
    summary = {
        "name": context.name,
        "description": experiment.description,
        "orders": bool(experiment.derived),
        "model": model.name,
        "meaning": model.meaning,
        "strategies": {s.name: s.meaning for s in experiment.strategies} | dict(experiment.heuristics),
        "scenarios": context.total,
        "headline": sentences[0],
        "finding": " ".join(sentences),
        "fixed": context.fixed,
        "tables": [{"title": title, "full": sheet.to_data(), "summary": None} for title, sheet in sheets],
        "reasons": reasons.to_data() if reasons else None,
        "unsolved": unsolved.one_by_one(context, read.unsolved.wide).to_data(),
        "unsolved_count": int(read.census.statuses[OK + 1 :].sum()),
        "claims": verdicts,
        "claims_sampled": bool(model.claims and read.tally.count("solved") > model.claims.sample),
        "claims_broken": bool(problems),
        "problems": problems,
        "census": read.census.for_manifest(),
    }
    (into / SUMMARY).write_text(json.dumps(summary), encoding="utf-8")


def _averages(context: ReportContext, read: _Pass, folder: Path) -> list[tuple[str, Sheet]]:
    """The user's tables and the default ones, each with its heading on the page. Writes their CSV files."""
    made = [
        (table.tidy(), requested.to_sheet(context, name, table)) for name, table in read.tabulations.items()
    ]
    if read.variance.ranking and defaults.is_wanted(context, defaults.FACTORS):
        made.append(defaults.factors(context, read.variance.ranking))
    for tidy, sheet in made:
        spreadsheet.write_whole(tidy, folder / f"{sheet.name}.csv")
    return [(sheet.title, sheet) for _, sheet in made]


def _strategies_and_policies(context: ReportContext, read: _Pass) -> list[tuple[str, Sheet]]:
    """Both tables: scenario by scenario if they are short, and else summarised."""
    is_long, listed = context.total > MOST_ROWS or context.is_replicated, read.listed.wide
    strategies = summaries.strategies(read.tally) if is_long else tables.strategies(context, listed)
    if is_long or (read.census.rows > MOST_ROWS and read.tally.blocks):
        policies = summaries.policies(read.tally)
    elif read.census.rows > MOST_ROWS:
        policies = tables.best_policies(context, listed)
    else:
        policies = tables.policies(context, listed)
    notes = unsolved.notes(read.census)
    if context.fixed:
        notes.append(f"Held fixed: {context.fixed}.")
    return [
        (title, replace(sheet, notes=sheet.notes + notes))
        for title, sheet in (("Strategies", strategies), ("Policies", policies))
    ]
