"""What an experiment shows, in a few sentences that are computed from its results.

Each sentence is true of all solved scenarios, or says how many it speaks for.
"""

from __future__ import annotations

import numpy as np

from invlab.core.words import count, if_fewer, listing, number_text, sentence_case, typeset
from invlab.report import unsolved
from invlab.report.cells import COST_DIGITS, percent_text
from invlab.report.held_out_finding import held_out_sentences
from invlab.results.census import Census
from invlab.results.side_by_side import percent
from invlab.results.tally import Tally
from invlab.results.variance import OUTCOMES, Share
from invlab.study.tables import ANARCHY, GAP, STABILITY

MOST_VALUES_NAMED = 12
MOST_FACTORS_NAMED = 3
LEAST_SHARE = 1  # percent of the variance, below which a factor is not worth a mention


def finding(tally: Tally, census: Census, ranking: list[Share]) -> list[str]:
    """The finding as sentences. The first is the headline, and can stand alone."""
    context, solved = tally.context, tally.count("solved")
    if not solved:
        return [f"Nothing was solved: {unsolved.in_words(census)}."]
    has_winners = context.has_contest and tally.of("wins", "sum").any()
    if not tally.of("lowest cost", "count"):
        sentences = ["No strategy can be called best, since the comparison is incomplete.", *_lacking(tally)]
    elif context.is_replicated and context.competes.any() and tally.of("paired cost", "count").any():
        sentences = [*_replications(tally), *_lacking(tally)]
    else:
        sentences = [_winners(tally) if has_winners else _costs(tally), *_lacking(tally)]
        if context.has_saving and tally.of("saving", "max") > context.model.tolerance * tally.of(
            "base", "min"
        ):
            sentences.append(_saving(tally, has_winners))
        elif has_winners:
            sentences.append(_costs(tally))
    sentences += [*_heuristics(tally), *_competing(tally), *_factors(tally, ranking), *_groups(tally)]
    if context.has_holdout:
        sentences += held_out_sentences(tally)
    return sentences + unsolved.notes(census)


def _percent(value: float) -> str:
    return f"{typeset(percent_text(float(value)))}%"


def _kind(tally: Tally) -> str:
    """What to call the scenarios in which the strategies could be compared."""
    return "decided scenario" if tally.count("undecided") else "solved scenario"


def _all(number: int, noun: str) -> str:
    return {1: f"the one {noun}", 2: f"both {noun}s"}.get(int(number), f"all {count(number, noun)}")


def _lacking(tally: Tally) -> list[str]:
    missing = zip(tally.context.strategies, tally.count("solved") - tally.of("cost", "count"), strict=True)
    parts = [f"“{name}” has no answer in {number:,}" for name, number in missing if number]
    return [f"Of the solved scenarios, {listing(parts)}."] if parts else []


def _winners(tally: Tally) -> str:
    """How often each strategy is best. Ties go to the model's plain one, so it is only called unbeaten."""
    context, plain = tally.context, tally.context.model.plain_strategy
    wins = dict(zip(context.strategies, map(int, tally.of("wins", "sum")), strict=True))
    decided = sum(wins.values())
    kind = "scenario" if decided == context.total else _kind(tally)
    unbeaten = wins.pop(plain, 0)
    ranked = sorted(filter(wins.get, wins), key=lambda name: -wins[name])
    everywhere = f" in {_all(decided, kind)}" if context.total > 1 else ""
    # A heuristic or a yardstick may well beat it, but does not compete.
    rival = "strategy" if context.competes.all() else "competing strategy"
    if not ranked:
        anywhere = f" in any of the {decided:,} {kind}s" if decided > 1 else everywhere
        return f"No {rival} beats “{plain}”{anywhere}."
    if wins[ranked[0]] == decided:
        sentence = f"The strategy “{ranked[0]}” is best{everywhere}"
    else:
        first = f"The strategy “{ranked[0]}” is best in {wins[ranked[0]]:,} of {count(decided, kind)}"
        sentence = listing([first, *(f"“{name}” in {wins[name]:,}" for name in ranked[1:])])
    tied = zip(context.strategies, map(int, tally.of("ties", "sum")), strict=True)
    if ties := [f"“{name}” in {n:,}" if context.total > 1 else f"“{name}”" for name, n in tied if n]:
        sentence += f" (the winner ties with {listing(ties)})"
    if unbeaten:
        sentence += f"; no {rival} beats “{plain}” in the other {'one' if unbeaten == 1 else f'{unbeaten:,}'}"
    return f"{sentence}."


def _saving(tally: Tally, follows_winners: bool) -> str:
    plain, largest = tally.context.plain, tally.extremes["saving"]
    share = float(percent(tally.of("saving"), tally.of("base")))
    amount = number_text(tally.of("saving")) + ("" if np.isnan(share) else f" ({_percent(share)})")
    over = if_fewer(tally.of("saving", "count"), tally.count("solved"))
    best = "the best strategy" if follows_winners else f"“{tally.context.competing[0]}”"
    if tally.of("saving", "min") == largest.value:
        return f"Against “{plain}”, {best} saves {amount}{over}."
    most = f"at most {number_text(largest.value)} ({largest.where})"
    return f"Against “{plain}”, {best} saves {amount} on average{over}, and {most}."


def _costs(tally: Tally) -> str:
    context, cheapest, dearest = tally.context, tally.extremes["cheapest"], tally.extremes["dearest"]
    name = sentence_case(context.lowest_cost_words)
    low, high = number_text(-cheapest.value, COST_DIGITS), number_text(dearest.value, COST_DIGITS)
    if low != high:
        return f"{name} ranges from {low} ({cheapest.where}) to {high} ({dearest.where})."
    everywhere = _all(int(tally.of("lowest cost", "count")), _kind(tally))
    return f"{name} is {low}." if context.total == 1 else f"{name} is {low} in {everywhere}."


def _replications(tally: Tally) -> list[str]:
    """The lowest mean cost, and each other one's paired difference from it. Single seeds win by luck."""
    context, means = tally.context, tally.of("paired cost")
    best = int(np.where(context.competes, means, np.inf).argmin())
    over = if_fewer(tally.of("paired cost", "count")[best], tally.count("solved"))
    interval = tally.of("paired cost", "interval")[best]
    mean = _estimate(means[best], interval, COST_DIGITS) + ("" if np.isnan(interval) else " (95% interval)")
    lowest = "the lowest mean cost," if context.has_contest else "a mean cost of"
    sentences = [f"Averaged over the seeds, “{context.strategies[best]}” has {lowest} {mean}{over}."]
    differences = tally.of("difference")[:, best], tally.of("difference", "interval")[:, best]
    for name, difference, interval in zip(context.strategies, *differences, strict=True):
        if name == context.strategies[best] or np.isnan(difference):
            continue
        amount = f"{_estimate(abs(difference), interval)} {'more' if difference >= 0 else 'less'}"
        if abs(difference) + interval <= context.model.tolerance * abs(means[best]):
            amount = "the same"
        elif not abs(difference) > interval:
            amount += ", which these seeds cannot tell from a tie"
        sentences.append(f"Paired by seed, “{name}” costs {amount}.")
    return sentences


def _estimate(mean: float, interval: float, digits: int = 4) -> str:
    return number_text(mean, digits) + ("" if np.isnan(interval) else f" ± {number_text(interval, 2)}")


def _mean_and_worst(tally: Tally, mean: float, scenarios: int, extreme: str) -> str:
    """A percentage in words, such as "2.0% on average, and at worst 5.1% (price = 3)"."""
    worst, over = tally.extremes[extreme], if_fewer(scenarios, tally.count("solved"))
    if scenarios == 1 or mean == worst.value:
        return f"{_percent(mean)}{over}"
    return f"{_percent(mean)} on average{over}, and at worst {_percent(worst.value)} ({worst.where})"


def _heuristics(tally: Tally) -> list[str]:
    context, sentences = tally.context, []
    best = (
        "the best strategy"
        if len(context.strategies) - len(context.heuristics) > 1
        else f"“{context.strategies[0]}”"
    )
    for name in context.heuristics:
        j = context.strategies.index(name)
        if scenarios := int(tally.of(GAP, "count")[j]):
            gap = _mean_and_worst(tally, tally.of(GAP)[j], scenarios, f"gap of {name}")
            cheaper = int(tally.of("cheaper", "sum")[j])
            beats = (
                f"; it is the cheaper in {count(cheaper, 'scenario')}" if cheaper and scenarios > 1 else ""
            )
            sentences.append(f"The gap of the heuristic “{name}” to {best} is {gap}{beats}.")
    return sentences


def _competing(tally: Tally) -> list[str]:
    """In a game, the prices of stability and of anarchy, and how often the equilibria differ in cost."""
    context, sentences = tally.context, []
    differing = tally.count("worse equilibrium") if context.has_worst_cost else 0
    for price in context.prices:
        if scenarios := int(tally.of(price, "count")):
            size = _mean_and_worst(tally, tally.of(price), scenarios, price)
            if price == STABILITY:
                against = f"which sets the best equilibrium against “{context.model.cooperative}”"
                sentences.append(f"The price of stability, {against}, is {size}.")
            elif price == ANARCHY:
                same = "the same, since no scenario has a worse equilibrium"
                sentences.append(
                    f"The price of anarchy, for the worst one, is {size if differing else same}."
                )
    if differing and context.total > 1:
        solved = count(tally.count("solved"), "solved scenario")
        sentences.append(
            f"In {differing:,} of {solved} another equilibrium costs more than the one reported."
        )
    return sentences


def _factors(tally: Tally, ranking: list[Share]) -> list[str]:
    """What explains most of the variance of the cost, and which way the first of these moves it."""
    named = [share for share in ranking[:MOST_FACTORS_NAMED] if share.of_cost >= LEAST_SHARE]
    if not named:
        return []
    (first, *rest), cost = named, tally.context.lowest_cost_words
    parts = [f"{_share(first)} of its variance to {first.factor.words}"]
    parts += [f"{_share(share)} to {share.factor.words}" for share in rest]
    over = if_fewer(tally.of("lowest cost", "count"), tally.count("solved"))
    return [f"{sentence_case(cost)} owes {listing(parts)}{over}.", *_ends(first)]


def _share(share: Share) -> str:
    if share.of_cost > 99:
        return "over 99%"
    return f"about {share.of_cost:.0f}%" if share.is_estimate else f"{share.of_cost:.0f}%"


def _ends(share: Share) -> list[str]:
    """The mean cost at the least and the greatest value of a number that varies on its own."""
    (axis, *others), averages = share.factor.axes, share.averages
    levels, means = averages.levels[0].to_pylist(), averages.of(OUTCOMES)[:, 0]
    known = [group for group, level in enumerate(levels) if level is not None and not np.isnan(means[group])]
    if others or share.is_estimate or not axis.numeric or len(known) < 2:
        return []
    first, last = (
        f"{number_text(means[end], COST_DIGITS)} at {axis.setting(levels[end])}"
        for end in (known[0], known[-1])
    )
    return [f"Its mean is {first}, and {last}."]


def _groups(tally: Tally) -> list[str]:
    """The values of the model's own grouping, such as the region, and how many scenarios have one."""
    if (averages := tally.by_result) is None:
        return []
    placed = np.asarray(averages.levels[0].is_valid())
    values = [label for label, is_placed in zip(averages.labels[0], placed, strict=True) if is_placed]
    if len(values) > MOST_VALUES_NAMED:
        return []
    name = averages.groupings[0].axis.words + (" of the best policy" if tally.is_of_best else "")
    scenarios, solved = int(averages.scenarios[placed].sum()), tally.count("solved")
    said = f"is {values[0]}" if len(values) == 1 else f"takes the values {listing(values)}"
    if scenarios < solved:
        return [
            f"The {name} is defined in {scenarios:,} of {count(solved, 'solved scenario')}, where it {said}."
        ]
    return [f"The {name} {said}{' throughout' if len(values) == 1 and solved > 1 else ''}."]
