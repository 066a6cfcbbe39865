"""The policy and strategy tables of a long study, by groups of scenarios."""

from __future__ import annotations

import numpy as np

from invlab.core.declaration import Column
from invlab.core.words import count, heading, listing, sentence_case, shorten
from invlab.report import tables
from invlab.report.blocks import PARTIAL_NOTE, REPLICATED_NOTE, Blocks, counts, fitting
from invlab.report.cells import (
    COST_DIGITS,
    VARIES,
    decision_cells,
    filled,
    marked,
    number_cells,
    where_alike,
    with_intervals,
)
from invlab.report.sheet import NOTHING, Field, Sheet
from invlab.results.context import ReportContext
from invlab.results.tally import MOST_ROWS, Tally, held_out_error, result

MOST_RANGED = 2  # with more decisions than this, their ranges would not fit beside their means
MOST_SIDE_BY_SIDE = 9  # columns of decisions, if each strategy has its own


def _blocks(tally: Tally, rows_each: int) -> Blocks:
    """The blocks that fit in a table with `rows_each` rows for a group, and last the whole."""
    taken = fitting([len(block) for block in tally.blocks], MOST_ROWS // rows_each - 1)
    return Blocks([*(tally.blocks[place] for place in taken), tally.whole])


def _notes(tally: Tally, blocks: Blocks, kind: str) -> list[str]:
    """How the table is summarised, where every scenario can be found, and how to read it."""
    context, by = tally.context, blocks.words
    if tally.by_result in blocks.parts and tally.is_of_best:
        by += " of the best policy"
    scenarios = count(context.total, "scenario")
    notes = [f"This table summarises {scenarios}{by}; {context.name}_{kind}.csv has every one."]
    shown = {grouping.axis.name for block in blocks.parts for grouping in block.groupings}
    for factor in context.confounding.factors if tally.by_result not in blocks.parts else ():
        names = {axis.name for axis in factor.axes}
        together = [axis.words for axis in factor.axes if axis.name != "label"]
        if len(together) > 1 and not names & shown:
            notes.append(f"Since {listing(together)} vary together, it has no rows by any one of them.")
    if context.is_replicated:
        notes.append(REPLICATED_NOTE)
    return notes + tables.common_notes(context, blocks.of("cost"), "the strategy that is best most often")


def _most_often(context: ReportContext, blocks: Blocks) -> np.ndarray:
    """Marks the strategies with the most wins in each group."""
    wins = blocks.of("wins", "sum")
    return (wins == wins.max(axis=1, keepdims=True)) & (wins > 0) & context.has_contest


def _mean_costs(context: ReportContext, blocks: Blocks) -> np.ndarray:
    """The cells of the mean costs, as (group, strategy)."""
    cost = blocks.of("cost")
    cells = number_cells(cost.ravel(), COST_DIGITS)
    if context.is_replicated:
        cells = with_intervals(cells, number_cells(blocks.of("cost", "interval").ravel(), COST_DIGITS, cost))
    return np.array(cells, dtype=object).reshape(cost.shape)


def _means(
    context: ReportContext, blocks: Blocks, column: Column, at: np.ndarray | tuple[slice, int]
) -> list[str]:
    """The cells of a decision's or a player's mean at these places of (group, strategy)."""
    means = blocks.of(result(column))
    if column.player_cost:
        cells = number_cells(means[at], COST_DIGITS, means)
    else:
        cells = decision_cells(means[at], context.breakpoints(len(means[at])), means)
    return where_alike(cells, blocks.of(result(column), "count")[at])


def _by_strategy(context: ReportContext, blocks: Blocks, column: Column) -> list[Field]:
    """A column of a result's means for each strategy."""
    span = heading(f"Mean {column.meaning}", column.symbol)
    return [
        Field(
            strategy, _means(context, blocks, column, np.s_[:, j]), numeric=column.kind != "list", span=span
        )
        for j, strategy in enumerate(context.strategies)
    ]


def strategies(tally: Tally) -> Sheet:
    """A row for each group, with the mean costs, how often each strategy is best, and the mean saving."""
    context, blocks = tally.context, _blocks(tally, 1)
    counted, solved = blocks.of("cost", "count"), blocks.of("solved", "sum")
    is_partial = (counted > 0) & (counted < solved[:, None])
    fields = [*blocks.keys(), counts("Count", blocks.scenarios)]
    if (solved < blocks.scenarios).any():
        fields.append(counts("Solved", solved))
    for j, cells in enumerate(_mean_costs(context, blocks).T.tolist()):
        fields.append(
            Field(context.strategies[j], marked(cells, is_partial[:, j]), numeric=True, span="Mean cost")
        )
    for column in context.player_costs:
        fields += filled(_by_strategy(context, blocks, column))
    if context.has_contest:
        for j in np.flatnonzero(context.competes).tolist():
            fields.append(counts(context.strategies[j], blocks.of("wins", "sum")[:, j], "Times best"))
            fields[-1].bold = np.flatnonzero(_most_often(context, blocks)[:, j]).tolist()
        if (undecided := blocks.of("undecided", "sum")).any():
            fields.append(counts("Undecided", undecided))
    notes = _notes(tally, blocks, "strategies") + tables.saving_notes(context)
    if context.has_saving:
        notes.append(f"The percentage is of the mean size of the cost of “{context.plain}”.")
    if context.has_holdout:
        _add_held_out(context, blocks, fields, notes)
    elif context.has_saving:
        saving = blocks.of("saving")
        amount, share = tables.saving_fields(saving, blocks.of("base"), "Mean saving")
        if context.is_replicated:
            amount.cells = with_intervals(
                amount.cells, number_cells(blocks.of("saving", "interval"), beside=saving)
            )
        fields += [amount, share]
    if is_partial.any():
        notes.append(PARTIAL_NOTE)
    return tables.titled(context, "strategies", fields, notes, blocks.starts)


def _add_held_out(context: ReportContext, blocks: Blocks, fields: list[Field], notes: list[str]) -> None:
    """Append the promised and the held-out saving, over the same scenarios, and the count of real wins."""
    if context.has_saving:
        played = blocks.of("held-out saving", "count")
        if (played < blocks.of("saving", "count")).any():
            fields.append(counts("Held out", played))
            notes.append("Both savings are means over the scenarios that have held-out periods.")
        promised = blocks.of("promised saving"), blocks.of("promised base")
        fields += tables.saving_fields(*promised, "Mean promised saving")
        errors = np.concatenate([held_out_error(block) for block in blocks.blocks])
        fields += tables.estimate_fields(blocks.of("held-out saving"), errors, "Mean held-out saving")
        if np.isfinite(errors).any():
            notes.append(
                "s.e. is the mean of the standard errors of the paired differences, "
                "which the mean’s own cannot exceed."
            )
    if context.heuristics or not context.has_saving:
        fields += tables.cost_fields(context, blocks.of("held-out cost"), "Mean held-out cost")
    if context.has_contest:
        fields.append(counts("Really won", blocks.of("really won", "sum")))
        notes.append("“Really won” counts the scenarios whose best strategy also cost least when held out.")


def policies(tally: Tally) -> Sheet:
    """The mean decisions of each group, with the strategies side by side if they fit."""
    context = tally.context
    width = len(context.used_decisions) * len(context.strategies)
    numbers_only = all(column.kind not in ("text", "list") for column in context.used_decisions)
    if len(context.strategies) > 1 and numbers_only and 0 < width <= MOST_SIDE_BY_SIDE:
        return _side_by_side(tally)
    return _one_below_another(tally)


def _side_by_side(tally: Tally) -> Sheet:
    context, blocks = tally.context, _blocks(tally, 1)
    fields = [*blocks.keys(), counts("Solved", blocks.of("solved", "sum"))]
    for column in context.used_decisions:
        columns = _by_strategy(context, blocks, column)
        for item, is_best in zip(columns, _most_often(context, blocks).T, strict=True):
            item.bold = np.flatnonzero(is_best).tolist()
        fields += filled(columns)
    return tables.titled(context, "policies", fields, _notes(tally, blocks, "policies"), blocks.starts)


def _one_below_another(tally: Tally) -> Sheet:
    context = tally.context
    blocks = _blocks(tally, len(context.strategies))
    solved = blocks.of("cost", "count")
    shown = (solved > 0) | ~solved.any(axis=1, keepdims=True)
    names = [context.strategies[j] for j in np.nonzero(shown)[1]]
    bold = np.flatnonzero(_most_often(context, blocks)[shown]).tolist()
    fields = [
        *blocks.keys(shown.sum(axis=1)),
        Field("Strategy", names, bold=bold),
        counts("Solved", solved[shown]),
    ]
    is_ranged = sum(column.kind != "text" for column in context.used_decisions) <= MOST_RANGED
    for column in context.used_decisions:
        if column.kind == "text":
            if column.name != context.model.summarise_by:
                fields += _text_fields(context, column, blocks, shown)
        elif is_ranged and column.kind != "list":
            fields += filled(_range_fields(context, column, blocks, shown))
        else:
            fields += filled([tables.result_field(column, _means(context, blocks, column, shown))])
    fields.append(Field("Mean cost", _mean_costs(context, blocks)[shown].tolist(), numeric=True))
    if context.has_holdout:
        held_out = number_cells(blocks.of("held-out cost")[shown], COST_DIGITS)
        fields.append(Field("Mean held-out cost", held_out, numeric=True))
    starts = np.cumsum([0, *shown.sum(axis=1)[:-1]]).tolist() if len(context.strategies) > 1 else []
    notes = _notes(tally, blocks, "policies")
    if not is_ranged:
        notes.insert(1, "Each number is a mean over the solved scenarios.")
    return tables.titled(context, "policies", fields, notes, starts)


def _text_fields(context: ReportContext, column: Column, blocks: Blocks, shown: np.ndarray) -> list[Field]:
    """A decision in words, if it is the same throughout some group."""
    if (levels := context.survey(column.name).levels) is None:
        return []
    texts, cells = levels.drop_null(), []
    for first, last in zip(*(blocks.of(result(column), end)[shown] for end in ("min", "max")), strict=True):
        if first == last:
            cells.append(shorten(texts[int(first)].as_py(), tables.LONGEST_TEXT))
        else:
            cells.append(NOTHING if np.isnan(first) else VARIES)
    return [tables.result_field(column, cells)] if set(cells) - {NOTHING, VARIES} else []


def _range_fields(context: ReportContext, column: Column, blocks: Blocks, shown: np.ndarray) -> list[Field]:
    """A decision's mean, least and greatest value in the rows that are shown."""
    parts = {part: blocks.of(result(column), part)[shown] for part in ("mean", "min", "max")}
    span, breakpoints = (
        heading(sentence_case(column.meaning), column.symbol),
        context.breakpoints(int(shown.sum())),
    )
    together = np.array(list(parts.values()))
    return [
        Field(part, decision_cells(values, breakpoints, together), numeric=True, span=span)
        for part, values in parts.items()
    ]
