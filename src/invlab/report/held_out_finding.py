"""The sentences of a finding that say what became of the promises on the held-out periods."""

from __future__ import annotations

import numpy as np

from invlab.core.words import count, if_fewer, number_text
from invlab.report.cells import COST_DIGITS
from invlab.results import held_out
from invlab.results.context import ReportContext
from invlab.results.tally import Tally, held_out_error


def held_out_sentences(tally: Tally) -> list[str]:
    context = tally.context
    has_promise = context.has_saving and tally.of("promised saving", "max") > 0
    amounts = _saving(tally) if has_promise else _cost(tally)
    return [*_verdict(tally), *amounts, *_heuristics(tally), *_order_list(context)]


def _verdict(tally: Tally) -> list[str]:
    """How often the promised winner really won."""
    compared, won, lost = (
        int(tally.of("really won", "count")),
        tally.count("really won"),
        tally.count("lost to plain"),
    )
    if not (tally.context.has_contest and compared):
        return []
    if tally.context.total == 1:
        verdict, in_some = "really won" if won else "did not win", ""
    else:
        verdict, in_some = f"really won in {won:,} of {count(compared, 'scenario')}", f" in {lost:,}"
    if lost:
        verdict += f", and cost more than “{tally.context.plain}”{in_some}"
    return [f"On the held-out periods the promised winner {verdict}."]


def _on_average(tally: Tally, scenarios: int) -> str:
    return (" on average" if scenarios > 1 else "") + if_fewer(scenarios, tally.count("solved"))


def _saving(tally: Tally) -> list[str]:
    context, scenarios = tally.context, int(tally.of("held-out saving", "count"))
    error = float(held_out_error(tally.whole)[0])
    known = (
        ""
        if np.isnan(error)
        else f" (standard error {'at most ' if scenarios > 1 else ''}{number_text(error, 2)})"
    )
    amount, promised = number_text(tally.of("held-out saving")), number_text(tally.of("promised saving"))
    opening = (
        "On those periods it" if context.has_contest else f"On the held-out periods “{context.competing[0]}”"
    )
    sentences = [
        f"{opening} saved {amount}{_on_average(tally, scenarios)}{known}, for a promised {promised}."
    ]
    if context.lacks_times:
        sentences.append(
            "The sales have no times, so the held-out periods follow the model's own pattern, which "
            "flatters a second order."
        )
    return sentences


def _cost(tally: Tally) -> list[str]:
    """The held-out cost of the strategy that wins most often."""
    context, counts, wins = tally.context, tally.of("promised cost", "count"), tally.of("wins", "sum")
    if not counts.any():
        return []
    j = min(np.flatnonzero(counts).tolist(), key=lambda j: (not context.competes[j], -wins[j]))
    cost, promised = (
        number_text(tally.of(name)[j], COST_DIGITS) for name in ("held-out cost", "promised cost")
    )
    average = _on_average(tally, counts[j])
    return [f"The held-out cost of “{context.strategies[j]}” is {cost}{average}, for a promised {promised}."]


def _heuristics(tally: Tally) -> list[str]:
    context, sentences = tally.context, []
    for name in context.heuristics:
        j = context.strategies.index(name)
        if scenarios := int(tally.of("held-out excess", "count")[j]):
            excess, cheaper = tally.of("held-out excess")[j], int(tally.of("held-out cheaper", "sum")[j])
            amount = (
                f"{number_text(abs(excess))} {'more' if excess >= 0 else 'less'} than the promised winner"
            )
            times = f", and was the cheaper in {cheaper:,} of {scenarios:,}" if scenarios > 1 else ""
            sentences.append(f"Held out, “{name}” cost {amount}{_on_average(tally, scenarios)}{times}.")
    return sentences


def _order_list(context: ReportContext) -> list[str]:
    """The warning that the order list is not fitted to the newest sales."""
    if not (columns := held_out.demand_columns(context)):
        return []
    played = differing = 0
    for wide in context.pieces(columns):
        found = [newest for newest in held_out.newest(context, wide) if newest]
        played, differing = played + len(found), differing + sum(newest.differs for newest in found)
    sentences = [
        "The order list leaves out the newest periods, which are held out: remove “holdout” before you order."
    ]
    if differing:
        where = f" in {differing:,} of {played:,} scenarios" if played > 1 else ""
        sentences.append(f"Their mean sales differ clearly from the fitted demand{where}.")
    return sentences
