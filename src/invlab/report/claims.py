"""Check a paper's statements on a sample of each experiment, and add the counts up."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.declaration import Claims
from invlab.core.words import shorten, significant, typeset
from invlab.report.sheet import NOTHING, Field, Sheet
from invlab.report.spreadsheet import Columns, defuse
from invlab.results import stream
from invlab.results.context import ReportContext
from invlab.results.side_by_side import SideBySide, flat
from invlab.results.survey import as_text
from invlab.results.view import ROW

TITLE = "The papers’ claims, checked numerically"
DIGITS = 7  # of a number that breaks a claim, as a check allows an error of about a millionth
LONGEST_VALUE = 400  # characters of a parameter, which may be a whole sales history

Verdict = dict[str, Any]
"""`model`, `claim`, `paper` and `symbols`; the counts `tested` and `failed`; and the keys of _NO_EXAMPLE."""

_NO_EXAMPLE = {"counterexample": None, "experiment": None, "parameters": (), "numbers": ()}


class Sample:
    """The distinct solved scenarios with the smallest ids.

    An id is a hash, so this is a random sample that is the same in every run, however the rows are
    ordered or cut into pieces.
    """

    def __init__(self, size: int) -> None:
        self.size = size
        self.ids, self.rows = pa.array([], pa.string()), np.empty(0, dtype=np.int64)

    def add(self, wide: SideBySide) -> None:
        ids, wanted = wide.each("scenario"), wide.solved
        if not self.size:
            return
        if len(self.ids) == self.size:
            wanted = wanted & np.asarray(pc.less(ids, self.ids[-1]))
        ids = pa.concat_arrays([self.ids, ids.filter(wanted)])
        rows = np.concatenate([self.rows, np.asarray(wide.rows[ROW])[wide.first[wanted]]])
        self.ids = ids.unique().sort()[: self.size]
        self.rows = rows[np.asarray(pc.index_in(self.ids, value_set=ids), dtype=np.intp)]


def unchecked(context: ReportContext) -> list[Verdict]:
    if (claims := context.model.claims) is None:
        return []
    shared = {"model": context.model.name, "paper": claims.paper, "symbols": claims.symbols}
    return [{**shared, "claim": text, "tested": 0, "failed": 0, **_NO_EXAMPLE} for text in claims.statements]


def check(context: ReportContext, claims: Claims, sample: Sample) -> list[Verdict]:
    """The counterexample is the first of the sample in the study's order."""
    verdicts = unchecked(context)
    if not len(sample.rows):
        return verdicts
    rows = stream.fetch(context.path, np.sort(sample.rows))
    scenarios = context.experiment.resolve(rows)
    if not scenarios.valid.all():
        raise ValueError(f"a solved scenario cannot be read back: {scenarios.notes[~scenarios.valid][0]}")
    for start in range(0, len(rows), context.model.block):
        batch = scenarios.batch.take(slice(start, start + context.model.block))
        with np.errstate(all="ignore"):
            checked = claims.check(batch)
        for verdict, (*masks, numbers) in zip(verdicts, map(_with_numbers, checked), strict=True):
            tested, failed = (np.broadcast_to(np.asarray(mask, dtype=bool), len(batch)) for mask in masks)
            failures = np.flatnonzero(tested & failed)
            verdict["tested"] += int(tested.sum())
            verdict["failed"] += len(failures)
            if len(failures) and not verdict["counterexample"]:
                first = failures[0]
                at_first = {words: np.broadcast_to(v, len(batch))[first] for words, v in numbers.items()}
                verdict.update(_example(context, rows.slice(start + first, 1), at_first))
    return verdicts


def _with_numbers(checked: tuple[Any, ...]) -> tuple[Any, Any, Mapping[str, Any]]:
    """A check may give its two masks alone."""
    tested, failed, *numbers = checked
    return tested, failed, numbers[0] if numbers else {}


def _example(context: ReportContext, row: pa.Table, numbers: Mapping[str, float]) -> Verdict:
    """A counterexample, with its parameters in full, so that a reader can solve it again."""
    names = [*(axis.name for axis in context.naming), *(p.name for p in context.model.parameters)]
    values = {name: as_text(flat(row[name]))[0].as_py() for name in names if name in row.column_names}
    return {
        "counterexample": row["scenario"][0].as_py(),
        "experiment": context.name,
        "parameters": [(name, shorten(text, LONGEST_VALUE)) for name, text in values.items() if text],
        "numbers": [
            (words, typeset(significant(float(value), DIGITS)))
            for words, value in numbers.items()
            if not np.isnan(value)
        ],
    }


def add_up(verdicts: Iterable[Mapping[str, Any]]) -> list[Verdict]:
    totals: dict[tuple[str, str], Verdict] = {}
    for verdict in verdicts:
        total = totals.setdefault((verdict["model"], verdict["claim"]), {**verdict, "tested": 0, "failed": 0})
        total["tested"] += verdict["tested"]
        total["failed"] += verdict["failed"]
        if not total["counterexample"]:
            total.update({key: verdict[key] for key in _NO_EXAMPLE})
    return list(totals.values())


def columns(totals: list[Verdict]) -> Columns:
    def column(name: str) -> pa.Array:
        values = [total[name] for total in totals]
        return (
            pa.array(values, pa.int64())
            if name in ("tested", "failed")
            else defuse(pa.array(values, pa.string()))
        )

    return [(name, column(name)) for name in ("model", "claim", "tested", "failed", "counterexample")]


def by_model(totals: list[Verdict]) -> dict[str, list[Verdict]]:
    grouped: dict[str, list[Verdict]] = {}
    for total in totals:
        grouped.setdefault(total["model"], []).append(total)
    return grouped


def inequalities(claim: str) -> str:
    return claim.replace("<=", "≤").replace(">=", "≥")


def notes(totals: list[Verdict], sampled: bool, broken: list[str]) -> list[str]:
    """How to read the counts. `broken` names the experiments whose check raised."""
    sentences = [
        "A claim is tested on the scenarios that meet its conditions, so one with no tests is neither "
        "confirmed nor refuted."
        if totals
        else "No model in this study has claims."
    ]
    if sampled:
        sentences.append("In a large experiment a fixed random sample of the scenarios is checked.")
    if broken:
        sentences.append(f"The check could not be run in: {', '.join(broken)}. The report says why.")
    return sentences


def sheet(totals: list[Verdict], general_notes: list[str]) -> Sheet:
    """The printed table. Its notes name the papers, and the page has the rest."""
    failed = [row for row, total in enumerate(totals) if total["failed"]]
    fields = [
        Field("Model", [total["model"] for total in totals], key=True),
        Field("Claim", [inequalities(total["claim"]) for total in totals]),
        Field("Tested", [f"{total['tested']:,}" for total in totals], numeric=True),
        Field("Failed", [f"{total['failed']:,}" for total in totals], numeric=True, bold=failed),
        Field("Counterexample", [total["counterexample"] or NOTHING for total in totals]),
    ]
    remarks = list(general_notes)
    if failed:
        remarks.append(
            "Bold marks a claim that fails. Its counterexample is a scenario id, and report.html gives its "
            "parameters and the numbers that break the claim."
        )
    papers = {total["model"]: total["paper"] for total in totals if total["paper"]}
    remarks += [f"The claims of {model} are from: {paper}." for model, paper in papers.items()]
    groups = [
        row for row, total in enumerate(totals) if not row or total["model"] != totals[row - 1]["model"]
    ]
    return Sheet("claims", TITLE, fields, remarks, groups)
