"""The policy and strategy tables, scenario by scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from invlab.core.arrays import as_floats
from invlab.core.declaration import Column
from invlab.core.words import heading, input_format, listing, sentence_case, shorten, significant
from invlab.report.blocks import axis_words
from invlab.report.cells import COST_DIGITS, cost_cells, decision_cells, filled, number_cells, percent_text
from invlab.report.sheet import NOTHING, Field, Sheet
from invlab.results import held_out
from invlab.results.context import ReportContext
from invlab.results.side_by_side import SideBySide, percent
from invlab.results.survey import Axis

LONGEST_TEXT = 1_500  # of a decision in words; the CSV has all of it
LONGEST_CAPTION = 600  # characters of a description, which leave room on the page for the table
UNDECIDED = "undecided"


def key_field(axis: Axis, values: pa.Array) -> Field:
    """The column of a varying parameter, a label or a kept column."""
    if axis.numeric:
        numbers = as_floats(values).tolist()
        cells = list(map(input_format(numbers), numbers))
    else:
        cells = list(map(axis.show, values.to_pylist()))
    return Field(axis_words(axis), [cell or NOTHING for cell in cells], axis.symbol, axis.numeric, key=True)


def _result_cells(context: ReportContext, wide: SideBySide, column: Column, rows: np.ndarray) -> list[str]:
    """The cells of a decision or a player's cost in these rows."""
    if column.kind not in ("number", "list"):
        return [NOTHING if v is None else _words(v) for v in wide.pick(column.name, rows).to_pylist()]
    everywhere = context.numbers(wide, column.name)
    values = everywhere[wide.owner[rows], wide.position[rows]]
    values[rows < 0] = np.nan
    if column.player_cost:
        return number_cells(values, COST_DIGITS, everywhere)
    return decision_cells(values, context.breakpoints(len(rows), wide.rows.take(rows)))


def result_field(column: Column, cells: list[str]) -> Field:
    """The column of a result. In print, long text goes below its row."""
    field = Field(sentence_case(column.meaning), cells, column.symbol, column.kind in ("number", "integer"))
    return replace(field, below=field.is_prose and column.kind == "text")


def _words(value: str | int | bool) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return shorten(value, LONGEST_TEXT) if isinstance(value, str) else f"{value:,}"


def titled(
    context: ReportContext, kind: str, fields: list[Field], notes: list[str], groups: Sequence[int] = ()
) -> Sheet:
    """The experiment's table of this kind, "policies" or "strategies", with its file name and caption."""
    title = f"{sentence_case(kind)} in {context.name} ({context.model.name})"
    description = shorten(context.experiment.description, LONGEST_CAPTION)
    return Sheet(f"{context.name}_{kind}", title, fields, notes, list(groups), description)


def common_notes(context: ReportContext, costs: np.ndarray, marked: str = "the lowest cost") -> list[str]:
    """How to read a table that shows these costs, and in which bold marks what `marked` says."""
    tolerance = context.model.tolerance
    within = f" (to within {significant(100 * tolerance)}%)" if tolerance >= 10.0**-COST_DIGITS else ""
    plain, notes = context.model.plain_strategy, []
    ties = f"; a tie{within} goes to “{plain}”" if plain in context.strategies else ""
    if marked and context.has_contest and np.isfinite(costs).any():
        notes.append(f"Bold marks {marked}{ties}.")
    if (costs < 0).any():
        notes.append("A negative cost is a profit.")
    if context.yardsticks:
        notes.append(
            f"A yardstick ({listing(list(context.yardsticks))}) is a bound, and never counts as best."
        )
    if context.heuristics:
        notes.append(f"A heuristic ({listing(context.heuristics)}) never counts as best.")
    return notes


def saving_notes(context: ReportContext) -> list[str]:
    """What the saving is, or why there is none."""
    if context.has_saving:
        played = "The held-out saving is that same strategy’s, on periods that it was not fitted to."
        saving = f"The saving is the cost of “{context.plain}” less that of the best strategy."
        return [saving, played] if context.has_holdout else [saving]
    if context.has_contest:
        return [f"There is no saving, since the plain strategy “{context.plain}” was not chosen."]
    return []


def policies(context: ReportContext, wide: SideBySide) -> Sheet:
    """A row for each scenario and strategy, with its decisions and cost."""
    fields = [key_field(axis, axis.read(wide.rows[axis.name])) for axis in context.keys]
    best = np.flatnonzero(wide.winner[wide.owner] == wide.position).tolist() if context.has_contest else []
    fields.append(Field("Strategy", wide.rows["strategy"].to_pylist(), bold=best))
    rows = np.arange(len(wide.rows))
    fields += filled([result_field(c, _result_cells(context, wide, c, rows)) for c in context.used_decisions])
    costs = cost_cells(wide, context.model.tolerance)[wide.owner, wide.position]
    fields.append(Field("Cost", costs.tolist(), numeric=True, bold=best))
    if context.has_holdout:
        cells = number_cells(as_floats(wide.rows["holdout_cost"]), COST_DIGITS)
        fields.append(Field("Held-out cost", cells, numeric=True))
    groups = wide.first.tolist() if len(context.strategies) > 1 else []
    return titled(context, "policies", fields, common_notes(context, wide.cost), groups)


def best_policies(context: ReportContext, wide: SideBySide) -> Sheet:
    """One row for each scenario, where a row for each strategy too would be too many."""
    rows = np.where(wide.winner >= 0, wide.best_row, wide.worst_row)
    sheet = policies(context, SideBySide(wide.rows.take(rows), context.strategies, context.heuristics))
    note = f"This table summarises {len(wide.rows):,} rows by the best strategy; {sheet.name}.csv has all."
    fields = [replace(item, bold=[]) for item in sheet.fields]
    return replace(sheet, fields=fields, notes=[note, *common_notes(context, wide.cost, "")], groups=[])


def strategies(context: ReportContext, wide: SideBySide) -> Sheet:
    """A row for each scenario, with the strategies' costs side by side, the winner and its saving."""
    fields = [key_field(axis, axis.read(wide.each(axis.name))) for axis in context.keys]
    for column in context.used_decisions:
        if column.name == context.model.summarise_by:
            cells = _result_cells(context, wide, column, wide.leading_row(column.name))
            fields += filled([result_field(column, cells)])
    for j, costs in enumerate(cost_cells(wide, context.model.tolerance).T.tolist()):
        best = np.flatnonzero(wide.winner == j).tolist() if context.has_contest else []
        fields.append(Field(context.strategies[j], costs, numeric=True, span="Cost", bold=best))
    for column in context.player_costs:
        span = heading(sentence_case(column.meaning), column.symbol)
        for name, rows in zip(context.strategies, wide.at.T, strict=True):
            cells = _result_cells(context, wide, column, rows)
            fields += filled([Field(name, cells, numeric=column.kind != "list", span=span)])
    if context.has_contest:
        winners = zip(_names(context, wide.winner), np.any(context.ties(wide), axis=1).tolist(), strict=True)
        names = [f"{name} (tie)" if is_tied else name for name, is_tied in winners]
        fields.append(Field("Best", np.where(wide.undecided, UNDECIDED, names).tolist()))
    notes = common_notes(context, wide.cost) + saving_notes(context)
    if context.has_saving:
        fields += saving_fields(
            *wide.saving(context.plain), "Promised saving" if context.has_holdout else "Saving"
        )
    if context.has_holdout:
        fields += (played := _held_out_fields(context, wide))
        if any(item.words == "s.e." for item in played):
            of = "the paired difference" if context.has_saving else "the held-out cost"
            notes.append(f"s.e. is the standard error of {of}.")
    return titled(context, "strategies", fields, notes)


def _names(context: ReportContext, places: np.ndarray) -> list[str]:
    return [(*context.strategies, NOTHING)[j] for j in places]


def _held_out_fields(context: ReportContext, wide: SideBySide) -> list[Field]:
    """The winner's held-out saving, or the held-out costs where there is no saving; then the real winner."""
    found, costs = held_out.compare(context, wide), wide.numbers("holdout_cost")
    if context.has_saving:
        fields = estimate_fields(found.saving, found.saving_error, "Held-out saving")
        if context.heuristics:
            fields += cost_fields(context, costs, "Held-out cost")
    elif len(context.strategies) == 1:
        fields = estimate_fields(
            costs[:, 0], wide.numbers("holdout_error")[:, 0], "Held-out cost", COST_DIGITS
        )
    else:
        fields = cost_fields(context, costs, "Held-out cost")
    if context.has_contest:
        fields.append(Field("Held-out best", _names(context, found.winner)))
    return fields


def estimate_fields(values: np.ndarray, errors: np.ndarray, span: str, digits: int = 4) -> list[Field]:
    """Amounts, and their standard errors if any is known."""
    error = Field("s.e.", number_cells(errors, 2), numeric=True, span=span)
    return [Field("amount", number_cells(values, digits), numeric=True, span=span), *filled([error])]


def cost_fields(context: ReportContext, costs: np.ndarray, span: str) -> list[Field]:
    """A column for each strategy that has any of these costs, which are given as (row, strategy)."""
    cells = [number_cells(column, COST_DIGITS, costs) for column in costs.T]
    return filled(
        [Field(name, c, numeric=True, span=span) for name, c in zip(context.strategies, cells, strict=True)]
    )


def saving_fields(saving: np.ndarray, base: np.ndarray, span: str) -> list[Field]:
    """Savings as amounts, and as percentages of `base`."""
    shares = [percent_text(share) for share in percent(saving, base).tolist()]
    return [
        Field("amount", number_cells(saving), numeric=True, span=span),
        Field("%", shares, numeric=True, span=span),
    ]
