"""A table of the user's choosing, or a default one of the same kind, as it is printed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from invlab.core.declaration import COST
from invlab.core.words import (
    Format,
    count,
    decimal_format,
    heading,
    listing,
    result_format,
    sentence_case,
    shorten,
)
from invlab.report import cells
from invlab.report.blocks import PARTIAL_NOTE, REPLICATED_NOTE, Blocks, counts
from invlab.report.sheet import Field, Sheet
from invlab.report.tables import LONGEST_CAPTION
from invlab.results.context import ReportContext
from invlab.results.table import PERCENTAGES, Shown, Tabulation
from invlab.study.tables import ANARCHY, GAP, STABILITY, WORST_COST

MOST_PRINTED = 400  # rows; the CSV has all
PERCENT_DECIMALS = 2
_PERCENTAGES = {GAP: "gap (%)", STABILITY: "price of stability (%)", ANARCHY: "price of anarchy (%)"}
_STATISTICS = {"min": "least", "max": "greatest", "sd": "s.d. of", "interval": "95% interval of"}


def to_sheet(context: ReportContext, name: str, table: Tabulation) -> Sheet:
    """A row for each group, with the strategies side by side."""
    blocks = Blocks(table.blocks)
    is_partial = (table.counted > 0) & (table.counted < blocks.scenarios[:, None])
    columns = [
        (
            shown,
            strategy,
            Field("", cells.marked(texts, is_partial[:, j]), numeric=not table.is_list(shown.measure)),
        )
        for shown in table.shown
        for j, (strategy, texts) in enumerate(
            zip(table.strategies, _cells(context, table, shown), strict=False)
        )
        if (shown.measure, strategy) != (GAP, table.request.against) or len(table.strategies) == 1
    ]
    columns = [column for column in columns if cells.filled([column[2]])] or columns
    fields = [*blocks.keys(), counts("Count", blocks.scenarios), *_headed(context, columns)]
    notes = [*_definitions(context, table), *_coverage(context, table, blocks), *_tied(context, table)]
    if is_partial.any():
        notes.append(PARTIAL_NOTE)
    if len(blocks.scenarios) > MOST_PRINTED:
        fields = [replace(item, cells=item.cells[:MOST_PRINTED]) for item in fields]
        notes.append(f"These are the first {MOST_PRINTED} rows; {context.name}_{name}.csv has all.")
    shown = listing([_words(context, measure) for measure in table.request.show])
    title = table.request.caption or f"{sentence_case(shown)} in {context.name}{blocks.words}"
    starts = [start for start in blocks.starts if start < MOST_PRINTED] if len(table.blocks) > 1 else []
    return Sheet(f"{context.name}_{name}", shorten(title, LONGEST_CAPTION), fields, notes, starts)


def _words(context: ReportContext, measure: str) -> str:
    if measure in _PERCENTAGES:
        return _PERCENTAGES[measure]
    column = next(column for column in (*context.model.columns, COST) if column.name == measure)
    return heading(column.meaning or column.name, column.symbol)


def _format(context: ReportContext, table: Tabulation, measure: str) -> Format:
    """One format for all statistics of a measure."""
    if table.request.digits is not None:
        return decimal_format(table.request.digits)
    if measure in PERCENTAGES:
        return decimal_format(PERCENT_DECIMALS)
    values = [table.gather(measure, shown.statistic) for shown in table.shown if shown.measure == measure]
    is_cost = measure in (COST.name, WORST_COST, *(column.name for column in context.player_costs))
    return result_format(np.ravel(values).tolist(), cells.COST_DIGITS if is_cost else 4)


def _cells(context: ReportContext, table: Tabulation, shown: Shown) -> list[list[str]]:
    """Each strategy's cells. An interval stands behind its mean if that is shown, and so gets none."""
    has = {other.statistic for other in table.shown if other.measure == shown.measure}
    joins_interval = {"mean", "interval"} <= has and not table.is_list(shown.measure)
    if shown.statistic == "interval" and joins_interval:
        return []
    show = _format(context, table, shown.measure)

    def texts(statistic: str, j: int) -> list[str]:
        found = cells.formatted(table.gather(shown.measure, statistic)[:, j], show)
        return cells.where_alike(found, table.gather(shown.measure, "count")[:, j])

    places = range(len(table.strategies))
    if shown.statistic == "mean" and joins_interval:
        return [cells.with_intervals(texts("mean", j), texts("interval", j)) for j in places]
    return [texts(shown.statistic, j) for j in places]


def _headed(context: ReportContext, columns: list[tuple[Shown, str, Field]]) -> list[Field]:
    """The columns under their headings: as few levels as tell them apart."""
    strategies = list(dict.fromkeys(strategy for _, strategy, _ in columns))
    measures = {shown.measure for shown, _, _ in columns}
    statistics = {shown.statistic for shown, _, _ in columns}
    if len(measures) == 1 and len(statistics) > 1:
        columns = sorted(columns, key=lambda column: strategies.index(column[1]))
        unit = " (%)" if measures <= set(PERCENTAGES) else ""
        return [
            replace(item, span=strategy, words=shown.statistic + unit) for shown, strategy, item in columns
        ]
    fields = []
    for shown, strategy, item in columns:
        words = _words(context, shown.measure)
        if len(strategies) == 1 and len(statistics) > 1:
            fields.append(replace(item, span=sentence_case(words), words=shown.statistic))
        else:
            span = sentence_case(f"{_STATISTICS.get(shown.statistic, shown.statistic)} {words}")
            fields.append(replace(item, span=span, words=strategy))
    return fields


def _definitions(context: ReportContext, table: Tabulation) -> list[str]:
    """What the numbers are, which a caption of the user's need not say."""
    request, model, notes = table.request, context.model, []
    if GAP in request.show:
        reference = f"“{request.against}”" if request.against else "each scenario’s best strategy"
        notes.append(f"The gap is the percentage by which a cost exceeds that of {reference}.")
    elif len(request.show) == 1 and request.caption:
        notes.append(f"The numbers are of the {_words(context, request.show[0])}.")
    for price, which in ((STABILITY, "best"), (ANARCHY, "worst")):
        if price in request.show:
            notes.append(
                f"The {price.replace('_', ' ')} is the percentage by which the {which} equilibrium’s "
                f"total cost exceeds that of “{model.cooperative}”."
            )
    if len(table.strategies) == 1 and len(context.strategies) > 1:
        notes.append(f"The strategy is “{table.strategies[0]}”.")
    if any(shown.statistic == "interval" for shown in table.shown):
        over_scenarios = "The interval is half the width of the mean’s 95% t-interval over the scenarios."
        notes.append(REPLICATED_NOTE if context.is_replicated else over_scenarios)
    return notes


def _coverage(context: ReportContext, table: Tabulation, blocks: Blocks) -> list[str]:
    """How many scenarios the table speaks for, and how many it leaves out."""
    last = slice(len(blocks.scenarios) - len(table.blocks[-1]), None)  # any one block has every scenario
    total, notes = int(blocks.scenarios[last].sum()), []
    if where := table.request.where:
        notes.append(f"It covers the {total:,} of {count(context.total, 'scenario')} with {where.text}.")
    lacking = zip(table.strategies, (total - table.counted[last].sum(axis=0)).tolist(), strict=True)
    left_out = [f"{number:,} for “{name}”" for name, number in lacking if number]
    if not left_out:
        return [*notes, "No scenario is left out."] if not where else notes
    why = "an answer or a gap" if set(table.request.show) & set(PERCENTAGES) else "an answer"
    return [*notes, f"Of {count(total, 'scenario')}, those without {why} are left out: {listing(left_out)}."]


def _tied(context: ReportContext, table: Tabulation) -> list[str]:
    """A warning where the rows of a block also differ in something that the block does not show."""
    request, clauses = table.request, list[str]()
    for names in [request.by] if request.by else [(name,) for name in request.each]:
        if others := context.confounding.tied_with(names, table.kept(context.confounding.examined)):
            own = listing([context.survey(name).words for name in names])
            clauses.append(f"the rows by {own} also differ in {listing([axis.words for axis in others])}")
    if not clauses:
        return []
    return [f"{sentence_case('; '.join(clauses))}. Their differences are not the effect of one thing alone."]
