"""One experiment's tables, figures and claims, from a single pass over its results."""

from __future__ import annotations

import errno
import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from invlab.core.declaration import Figure
from invlab.core.outcome import OK
from invlab.drawing.canvas import figures_of
from invlab.drawing.survey import Thinning, spaced, within
from invlab.drawing.view import View
from invlab.drawing.wide import Wide
from invlab.drawing.words import shorten
from invlab.report import background, claims, finding, pictures, spreadsheet, stream, summaries, tables
from invlab.report.printing import print_sheet
from invlab.report.sheet import MOST_ROWS
from invlab.report.subject import Subject
from invlab.report.tally import Census, Tally
from invlab.study.stored import StoredExperiment

MOST_LISTED = 400  # scenarios in a table of the page
MOST_UNSOLVED = 50


class _Kept:
    """Some scenarios' rows, gathered from piece after piece."""

    def __init__(self) -> None:
        self.parts: list[pa.Table] = []
        self.size = 0

    def add(self, wide: Wide, scenarios: np.ndarray) -> None:
        if len(scenarios) or not self.parts:
            self.parts.append(wide.rows_of(scenarios))
            self.size += len(scenarios)

    def wide(self, subject: Subject) -> Wide:
        return Wide(pa.concat_tables(self.parts).combine_chunks(), subject.strategies)


class _Pass:
    """Reads the results once: it writes the CSV tables, and keeps totals and samples of a bounded size."""

    def __init__(self, subject: Subject, folder: Path) -> None:
        self.tallies = [Tally(subject, grouping) for grouping in summaries.groupings(subject)]
        self.census = Census()
        self.sample = claims.Sample(subject.model.claims.sample if subject.model.claims else 0)
        self.listed, self.drawn, self.unsolved = _Kept(), _Kept(), _Kept()
        thinning, listed = Thinning(subject.varying, subject.total), spaced(subject.total, MOST_LISTED)
        marked, start = spreadsheet.needs_mark(subject), 0
        with (
            closing(spreadsheet.CsvFile(folder / f"{subject.name}_policies.csv", marked)) as policies,
            closing(spreadsheet.CsvFile(folder / f"{subject.name}_strategies.csv", marked)) as strategies,
        ):
            for wide in subject.scenarios():
                policies.write(spreadsheet.policy_columns(subject, wide))
                strategies.write(spreadsheet.strategy_columns(subject, wide))
                for tally in self.tallies:
                    tally.add(wide)
                self.census.add(subject, wide)
                self.sample.add(wide)
                self.listed.add(wide, within(listed, start, len(wide)))
                self.drawn.add(wide, thinning.choose(wide, start))
                unsolved = np.flatnonzero(wide.status.max(axis=1) > OK)
                self.unsolved.add(wide, unsolved[: MOST_UNSOLVED - self.unsolved.size])
                start += len(wide)


@contextmanager
def _reported(problems: list[str], what: str) -> Iterator[None]:
    """A model's own code may raise anything. A disk that is full is no fault of it, and stops the run."""
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
            raise
        problems.append(shorten(f"{what}: {type(error).__name__}: {error}", 400))


def _render(subject: Subject, view: View, figure: Figure) -> tuple[pictures.Picture | None, list[str]]:
    problems: list[str] = []
    with _reported(problems, f"The figure {figure.name} of {subject.name} could not be drawn"):
        return pictures.render(figure, view, subject.name + "_" + re.sub(r"[^\w-]", "-", figure.name)), []
    return None, problems


def write_experiment(experiment: StoredExperiment, into: Path, spare_core: bool) -> dict[str, Any]:
    """Write the files, and give what the page and the claims table need."""
    for folder in ("tables", "figures", "page"):
        (into / folder).mkdir(parents=True, exist_ok=True)
    subject = Subject(experiment)
    model, read = subject.model, _Pass(subject, into / "tables")
    view, figures = _view(subject, read.drawn.wide(subject)), figures_of(model)
    # The tables, the claims and the last figure take about as long as a model's other figures.
    render, problems = partial(_render, subject, view), list[str]()
    with background.started(lambda: list(map(render, figures[:-1])), spare_core) as others:
        sheets = _write_tables(subject, read, into / "tables")
        verdicts = claims.unchecked(subject)
        if model.claims:
            with _reported(problems, f"The claims could not be checked in {subject.name}"):
                verdicts = claims.check(subject, model.claims, read.sample)
        last = list(map(render, figures[-1:]))
        rendered = others() + last
    claims_broken = bool(problems)
    for picture, faults in rendered:
        problems += faults
        if picture:
            picture.save(into)

    reasons, sentences = finding.reasons(read.census), finding.finding(subject, read.tallies, read.census)
    return {
        "name": subject.name,
        "model": model.name,
        "meaning": model.meaning,
        "strategies": {s.name: s.meaning for s in experiment.strategies},
        "scenarios": subject.total,
        "drawn": len(view),
        "listed": read.listed.size,
        "headline": sentences[0],
        "finding": " ".join(sentences),
        "fixed": subject.fixed,
        "figures": [picture.facts for picture, _ in rendered if picture],
        "tables": sheets,
        "reasons": reasons.to_data() if reasons else None,
        "unsolved": finding.unsolved(subject, read.unsolved.wide(subject)).to_data(),
        "unsolved_count": int(read.census.statuses[OK + 1 :].sum()),
        "claims": verdicts,
        "claims_sampled": bool(model.claims and read.tallies[0].solved[0] > model.claims.sample),
        "claims_broken": claims_broken,
        "problems": problems,
    }


def _write_tables(subject: Subject, read: _Pass, folder: Path) -> list[dict[str, Any]]:
    listed, sheets = read.listed.wide(subject), []
    notes = finding.unsolved_notes(read.census) + [f"Held fixed: {subject.fixed}."] * bool(subject.fixed)
    strategies = summaries.strategies(subject, read.tallies) if subject.total > MOST_ROWS else None
    policies = None
    if read.census.rows > MOST_ROWS:
        grouped = subject.total > MOST_ROWS or len(read.tallies) > 1
        policies = (
            summaries.policies(subject, read.tallies) if grouped else tables.best_policies(subject, listed)
        )
    for title, full, summary in (
        ("Strategies", tables.strategies(subject, listed), strategies),
        ("Policies", tables.policies(subject, listed), policies),
    ):
        printed = full if summary is None else summary
        print_sheet(replace(printed, notes=printed.notes + notes), folder)
        sheets.append({"title": title, "full": full.to_data(), "summary": summary and summary.to_data()})
    return sheets


def _view(subject: Subject, wide: Wide) -> View:
    experiment = subject.experiment
    return View(
        subject.model,
        wide,
        [*subject.varying, *(axis for axis in subject.passed if axis.name == "label")],
        subject.total,
        lambda rows: experiment.resolve(stream.fetch(subject.path, rows)),
        lambda name, scenario: stream.detail_rows(experiment.folder / f"{name}.parquet", scenario),
    )
