"""What the strategies promised, set beside what they cost on the held-out periods."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from invlab.results.context import ReportContext
from invlab.results.side_by_side import SideBySide

# The held-out periods differ from the fitted ones if the two means are apart by more than both of these.
LEAST_SHIFT = 0.1  # of the fitted mean
LEAST_ERRORS = 3  # standard errors, so that few of a thousand steady series are flagged
DEMAND_COLUMNS = ("holdout_values", "demand_values", "demand_weights", "demand_mean", "demand_sd")


@dataclass(frozen=True)
class HeldOut:
    """One value for each scenario. The promised winner is the strategy that is marked `is_best`."""

    cost: np.ndarray  # of the promised winner, or NaN
    saving: np.ndarray  # of the promised winner against the plain strategy, or NaN
    saving_error: np.ndarray  # the standard error of that paired difference
    winner: np.ndarray  # the place of the strategy that really cost least, or -1 if they cannot be compared
    confirmed: np.ndarray  # that strategy is the promised winner


def compare(context: ReportContext, wide: SideBySide) -> HeldOut:
    """Judge the promised winners on the held-out periods.

    A winner is named only where every competing strategy with an answer was played on them.
    A tie, within the model's tolerance, goes to the promised winner, and then to the model's plain strategy.
    """
    model, strategies = context.model, context.strategies
    cost, scenarios, promised = wide.numbers("holdout_cost"), np.arange(len(wide)), wide.winner
    competes = np.isfinite(wide.cost) & context.competes
    comparable = (promised >= 0) & (np.isfinite(cost) | ~competes).all(axis=1)
    rivals = np.where(competes & comparable[:, None], cost, np.inf)
    own, lowest = np.where(promised >= 0, cost[scenarios, promised], np.nan), rivals.min(axis=1)
    confirmed = comparable & (own - lowest <= model.tolerance * np.abs(own))
    cheapest = rivals.argmin(axis=1)
    if model.plain_strategy in strategies:
        first = strategies.index(model.plain_strategy)
        cheapest = np.where(rivals[:, first] <= lowest + model.tolerance * np.abs(lowest), first, cheapest)
    saving = np.full(len(wide), np.nan)
    if context.plain in strategies:
        saving = cost[:, strategies.index(context.plain)] - own
    error = np.where(np.isnan(saving), np.nan, wide.numbers("holdout_saving_error")[scenarios, promised])
    winner = np.where(confirmed, promised, np.where(comparable, cheapest, -1))
    return HeldOut(own, saving, error, winner, confirmed)


@dataclass(frozen=True)
class Newest:
    """The periods that a series' policy was not fitted to."""

    periods: int
    mean: float
    fitted_mean: float  # NaN if the model does not say
    differs: bool


def demand_columns(context: ReportContext) -> list[str]:
    """The columns that `newest` needs; none unless a sales file has held-out periods."""
    if "holdout_values" not in context.experiment.derived:
        return []
    return [name for name in DEMAND_COLUMNS if name in context.inputs]


def newest(context: ReportContext, wide: SideBySide) -> list[Newest | None]:
    """For each scenario, how its held-out periods compare with the fitted demand; None if it has none."""
    rows = wide.rows.select(demand_columns(context)).take(wide.first).to_pylist()
    return [_newest(row) if row["holdout_values"] else None for row in rows]


def _newest(row: dict[str, Any]) -> Newest:
    held_out = np.array(row["holdout_values"])
    if fitted := row.get("demand_values"):
        weights, fitted_periods = row.get("demand_weights"), len(fitted)
        mean = np.average(fitted, weights=weights)
        variance = np.average((np.array(fitted) - mean) ** 2, weights=weights)
    else:  # a fitted law, with perhaps a mean for each weekday; it does not say how many periods it saw
        means, sds = (np.array(row.get(name), dtype=float) for name in ("demand_mean", "demand_sd"))
        mean, fitted_periods = means.mean(), len(held_out)
        variance = np.mean(np.where(np.isnan(sds), means, sds**2)) + means.var()
    error = np.sqrt(max(variance, held_out.var()) * (1 / len(held_out) + 1 / fitted_periods))
    differs = abs(held_out.mean() - mean) > max(LEAST_ERRORS * error, LEAST_SHIFT * mean)
    return Newest(len(held_out), float(held_out.mean()), float(mean), bool(differs))
