"""The measures from which summaries and findings are written, and their averages by group."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from invlab.core.declaration import Column
from invlab.results import held_out
from invlab.results.averages import Averages
from invlab.results.census import Extreme
from invlab.results.context import ReportContext
from invlab.results.grouping import Grouping
from invlab.results.side_by_side import SideBySide, positions_in
from invlab.results.survey import as_text
from invlab.results.table import measure, price, without_noise
from invlab.study.tables import GAP, WORST_COST

MOST_ROWS = 64  # two printed pages; a longer table is summarised
MOST_BLOCKS = 6


def result(column: Column) -> str:
    """The name of a model's own column among the measures, where it can clash with none of ours."""
    return f"result {column.name}"


class Tally:
    """Averages of the whole experiment, and of each block of rows in its summaries."""

    def __init__(self, context: ReportContext) -> None:
        self.context = context
        self.whole = Averages((), context.is_replicated)
        self.extremes: defaultdict[str, Extreme] = defaultdict(Extreme)
        self.by_result = self._by_result()
        self.is_of_best = False  # a scenario's strategies disagree in that result, so the winner's counts
        self._by_factors = []
        is_all_placed = self.by_result is not None and not self.by_result.groupings[0].axis.has_unset
        if context.is_replicated or (context.total > MOST_ROWS and not is_all_placed):
            blocks = context.confounding.blocks(max(MOST_ROWS // len(context.strategies) - 1, 2))
            self._by_factors = [Averages(block, context.is_replicated) for block in blocks[:MOST_BLOCKS]]

    @property
    def blocks(self) -> list[Averages]:
        """By the model's own grouping if every solved scenario has a place in it, else by what was varied."""
        if self.by_result is not None and not self.context.is_replicated:
            unplaced = np.asarray(self.by_result.levels[0].is_null())
            if not self.by_result.of("solved", "sum")[unplaced].any():
                return [self.by_result]
        return self._by_factors

    def of(self, name: str, statistic: str = "mean") -> Any:
        """A statistic of the whole experiment."""
        return self.whole.of(name, statistic)[0]

    def count(self, name: str) -> int:
        """In how many scenarios a condition holds."""
        return int(self.of(name, "sum"))

    def add(self, wide: SideBySide) -> None:
        context = self.context
        measures = _costs(context, wide) | _decisions(context, wide)
        if context.has_holdout:
            measures |= _held_out(context, wide)
        for averages in self._by_factors:
            averages.add(wide, measures)
        if self.by_result is not None:
            self.by_result.add(wide, measures)
            places = measures[f"result {context.model.summarise_by}"]
            self.is_of_best |= bool((np.fmin.reduce(places, axis=1) < np.fmax.reduce(places, axis=1)).any())
        measures |= _for_the_finding(context, wide)
        self.whole.add(wide, measures)
        ranked = {"dearest": wide.best_cost, "cheapest": -wide.best_cost, "saving": measures["saving"]}
        ranked |= {name: measures[name] for name in context.prices}
        ranked |= {
            f"gap of {name}": measures[GAP][:, context.strategies.index(name)] for name in context.heuristics
        }
        for name, values in ranked.items():
            self.extremes[name].add(context, wide, values)

    def _by_result(self) -> Averages | None:
        """By the result that the model names, such as the region, if it has some values but not many."""
        if not self.context.model.summarise_by:
            return None
        axis = self.context.survey(self.context.model.summarise_by)
        if axis.levels is None or not 0 < len(axis.levels.drop_null()) <= MOST_ROWS:
            return None
        return Averages([Grouping(axis)])


def _costs(context: ReportContext, wide: SideBySide) -> dict[str, np.ndarray]:
    saving, base = wide.saving(context.plain)
    return {
        "solved": wide.solved,
        "undecided": wide.undecided,
        "wins": wide.is_winner,
        "cost": wide.cost,
        "saving": saving,
        "base": np.where(np.isnan(saving), np.nan, base),
    }


def _decisions(context: ReportContext, wide: SideBySide) -> dict[str, np.ndarray]:
    """Text counts as its place among the column's values, so it is the same where min and max agree."""
    measures = {}
    for column in context.used_decisions:
        if column.kind != "text":
            measures[result(column)] = context.numbers(wide, column.name)
        elif (levels := context.survey(column.name).levels) is not None:
            places = positions_in(as_text(wide.rows[column.name]), levels.drop_null())
            measures[result(column)] = wide.spread(np.where(places < 0, np.nan, places), np.nan)
    return measures


def _held_out(context: ReportContext, wide: SideBySide) -> dict[str, np.ndarray]:
    """The promised and the held-out amounts cover the same scenarios, so their means compare."""
    found, cost = held_out.compare(context, wide), wide.numbers("holdout_cost")
    promised, base = (np.where(np.isnan(found.saving), np.nan, part) for part in wide.saving(context.plain))
    return {
        "promised saving": promised,
        "promised base": base,
        "held-out saving": found.saving,
        "held-out error": found.saving_error,
        "really won": np.where(found.winner < 0, np.nan, found.confirmed),
        "lost to plain": (found.winner >= 0) & ~found.confirmed & (found.saving < 0),
        "promised cost": np.where(np.isnan(cost), np.nan, wide.cost),
        "held-out cost": cost,
        "held-out excess": cost - found.cost[:, None],
        "held-out cheaper": cost < (found.cost - context.model.tolerance * np.abs(found.cost))[:, None],
    }


def _for_the_finding(context: ReportContext, wide: SideBySide) -> dict[str, np.ndarray]:
    tolerance = context.model.tolerance
    gap = without_noise(measure(context, wide, GAP), tolerance)
    is_plain = np.array(context.strategies) == context.model.plain_strategy
    plain_wins = (wide.is_winner & is_plain).any(axis=1, keepdims=True)
    measures = {
        "lowest cost": wide.best_cost,
        GAP: gap,
        "cheaper": gap < 0,
        "ties": context.ties(wide) & ~plain_wins,
    }
    for name in context.prices:
        measures[name] = price(context, wide, name)
    if context.has_worst_cost:
        measures["worse equilibrium"] = (
            wide.numbers(WORST_COST) > wide.cost + tolerance * np.abs(wide.cost)
        ).any(axis=1)
    if context.is_replicated:
        # Only scenarios that all competing strategies answer, so that their means compare.
        complete = ~np.isnan(wide.cost[:, context.competes]).any(axis=1)
        cost = np.where(complete[:, None], wide.cost, np.nan)
        measures |= {"paired cost": cost, "difference": cost[:, :, None] - cost[:, None, :]}
    return measures


def held_out_error(averages: Averages) -> np.ndarray:
    """The most that the standard error of each group's mean held-out saving can be, or NaN if one is unknown.

    Series are held out on the same days, so their errors are not independent. The mean of their standard
    errors is a bound whatever the correlation.
    """
    is_known = averages.of("held-out error", "count") == averages.of("held-out saving", "count")
    return np.where(is_known, averages.of("held-out error"), np.nan)
