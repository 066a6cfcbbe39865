"""How much of the variance of the cost, and of each strategy's gap, each factor explains alone."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invlab.results.averages import Averages
from invlab.results.confounding import Factor
from invlab.results.context import ReportContext
from invlab.results.side_by_side import SideBySide
from invlab.results.table import measure
from invlab.study.tables import GAP

OUTCOMES = "outcomes"  # the lowest cost, and then each strategy's gap


@dataclass(frozen=True)
class Share:
    """A factor's percentage of the variance of the lowest cost, and of each strategy's gap."""

    factor: Factor
    averages: Averages
    of_cost: float  # NaN where there is no variance
    of_gaps: np.ndarray

    @property
    def is_estimate(self) -> bool:
        """The factor's values were cut into ranges."""
        return _is_ranged(self.averages)


def _is_ranged(averages: Averages) -> bool:
    return any(grouping.ranges for grouping in averages.groupings)


class Variance:
    """A share is the variance of the means by the factor's levels, over the whole variance."""

    def __init__(self, context: ReportContext) -> None:
        self.context, confounding = context, context.confounding
        # One factor alone would explain everything.
        self.parts = [
            (factor, Averages(groupings))
            for factor in confounding.factors
            if len(confounding.factors) > 1 and (groupings := confounding.finest(factor))
        ]

    def add(self, wide: SideBySide) -> None:
        outcomes = np.column_stack([wide.best_cost, measure(self.context, wide, GAP)])
        for _, averages in self.parts:
            averages.add(wide, {OUTCOMES: outcomes})

    @cached_property
    def ranking(self) -> list[Share]:
        """The largest share of the cost first. It is empty if nothing has any variance."""
        shares = []
        for factor, averages in self.parts:
            percentages = _percentages(averages, self.context.model.tolerance)
            if not np.isnan(percentages).all():
                shares.append(Share(factor, averages, float(percentages[0]), percentages[1:]))
        # Rounded, so that equal shares stay in the study's order.
        return sorted(shares, key=lambda share: -round(float(np.nan_to_num(share.of_cost)), 9))


def _percentages(averages: Averages, tolerance: float) -> np.ndarray:
    """For each outcome. One that varies by no more than a tie has none."""
    counts, means = averages.of(OUTCOMES, "count"), averages.of(OUTCOMES)
    size, groups = counts.sum(axis=0), (counts > 0).sum(axis=0)
    low, high = np.fmin.reduce(averages.of(OUTCOMES, "min")), np.fmax.reduce(averages.of(OUTCOMES, "max"))
    tie = tolerance * np.array([max(abs(low[0]), abs(high[0])), *[100] * (len(low) - 1)])
    with np.errstate(all="ignore"):
        between = np.nansum(counts * (means - averages.of(OUTCOMES, "sum").sum(axis=0) / size) ** 2, axis=0)
        within = averages.of(OUTCOMES, "squares").sum(axis=0)
        explained = between
        if _is_ranged(
            averages
        ):  # less what so many groups would explain by chance (Kelley's epsilon squared)
            explained = np.maximum(between - (groups - 1) * within / (size - groups), 0)
        return np.where(high - low > tie, 100 * explained / (between + within), np.nan)
