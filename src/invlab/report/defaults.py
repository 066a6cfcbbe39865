"""The tables that an experiment gets without asking: gaps, the prices of competition and the factors."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from invlab.core.words import decimal_format, listing, sentence_case
from invlab.report import cells
from invlab.report.sheet import Field, Sheet
from invlab.results.context import ReportContext
from invlab.results.table import Shown, Tabulation
from invlab.results.tally import MOST_BLOCKS, MOST_ROWS
from invlab.results.variance import Share
from invlab.study.tables import GAP, TableRequest

GAPS, ANARCHY, FACTORS = "gaps", "anarchy", "factors"


def is_wanted(context: ReportContext, name: str) -> bool:
    """Whether to write this default table, if it has something to show.

    A table of the user's takes the place of the default one of its name. A shop's replay has totals of its
    own, and gets the default tables only where it also varies a setting.
    """
    experiment = context.experiment
    is_plain_replay = context.model.takes_sales and not (experiment.gridded or experiment.sampled)
    return not is_plain_replay and name not in map(str.lower, experiment.tables)


def tabulations(context: ReportContext) -> dict[str, Tabulation]:
    """The default tables of averages, by name, for which the experiment has something to show."""
    found = {}
    if len(context.strategies) > 1:
        found[GAPS] = _mean_and_worst(context, [GAP], f"Each strategy’s mean and worst gap in {context.name}")
    if context.prices:
        title = f"What competing costs in {context.name}"
        found[ANARCHY] = _mean_and_worst(context, context.prices, title, (context.model.plain_strategy,))
    return {name: table for name, table in found.items() if is_wanted(context, name)}


def _mean_and_worst(
    context: ReportContext, measures: list[str], caption: str, strategies: tuple[str, ...] = ()
) -> Tabulation:
    """By each thing that the user varied, and with each player's mean cost in a game."""
    statistics = ("mean", "interval", "max") if context.is_replicated else ("mean", "max")
    players = [column.name for column in context.player_costs]
    shown = [Shown(name, statistic) for name in measures for statistic in statistics]
    shown += [Shown(name, "mean") for name in players]
    request = TableRequest((*measures, *players), strategies=strategies, caption=caption)
    return Tabulation(context, request, context.confounding.blocks(MOST_ROWS // 2)[:MOST_BLOCKS], shown)


def factors(context: ReportContext, ranking: list[Share]) -> tuple[pa.Table, Sheet]:
    """The factors by their share of the variance, for the CSV file and for print."""
    of_cost, of_gaps = np.array([s.of_cost for s in ranking]), np.array([s.of_gaps for s in ranking])
    show = decimal_format(1)
    columns = {
        "factor": pa.array([", ".join(axis.name for axis in share.factor.axes) for share in ranking]),
        "cost_share": pa.array(of_cost, from_pandas=True),
    }
    fields = [
        Field(
            sentence_case(context.lowest_cost_words.removeprefix("the ")),
            cells.formatted(of_cost, show),
            numeric=True,
        )
    ]
    for strategy, shares in zip(context.strategies, of_gaps.T, strict=True):
        if len(context.strategies) > 1:
            columns[f"gap_share_{strategy}"] = pa.array(shares, from_pandas=True)
            fields.append(Field(f"Gap of {strategy}", cells.formatted(shares, show), numeric=True))
    notes = [
        "A share is the variance of the means by the factor’s values, as a percentage of the whole variance.",
        "What is missing from 100 comes from factors that act together"
        + (", and from the seeds." if context.is_replicated else "."),
    ]
    if any(len(share.factor.axes) > 1 for share in ranking):
        notes.append("Things that vary together have one share, since their effects cannot be told apart.")
    if estimated := [share.factor.words for share in ranking if share.is_estimate]:
        notes.append(f"For {listing(estimated)} it is estimated from a few ranges of values, which errs low.")
    names = Field("Factor", [share.factor.words for share in ranking], key=True)
    title = f"The factors of {context.name}, by their share of the variance (%)"
    return pa.table(columns), Sheet(f"{context.name}_{FACTORS}", title, [names, *cells.filled(fields)], notes)
