"""Held-out periods: real demand that a policy was not fitted to, and what the policy costs on it.

A model that can play them declares PARAMETERS, RULES and COLUMNS. Where a scenario has `holdout_values`,
its solver plays the policy along the stock path and gives the cost of each run to `Outcome.replayed`.
A run is one period, or `periods` consecutive ones; a model without a horizon makes one pass over them all.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from invlab.core.batch import Batch
from invlab.core.declaration import Column, Parameter, Rule
from invlab.core.outcome import Outcome

RUNS = pa.list_(pa.float64())  # the cost of each run that one policy played

PARAMETERS = (Parameter("holdout_values", "held-out demands", kind="list", optional=True, limit=2e6),)

SALE_PARAMETERS = (
    Parameter(
        "holdout_times",
        "times of the held-out sales",
        kind="lists",
        high=1,
        optional=True,
        limit=2e6,
        help="For each held-out period, the rising times of its sales, as shares of the period.",
    ),
    Parameter(
        "holdout_quantities",
        "units of the held-out sales",
        kind="lists",
        optional=True,
        limit=2e6,
        help="The units sold at each of holdout_times; 1 each if unset.",
    ),
)
"""Declared as well by a model that plays each sale at its real time."""

SEASON_PARAMETERS = (
    Parameter(
        "holdout_seasons",
        "seasons of the held-out periods",
        kind="list",
        low=1,
        optional=True,
        limit=2e6,
        help="For each held-out period, its place in a listed demand_mean, from 1; in turn if unset.",
    ),
)
"""Declared as well by a model whose demand repeats in a cycle, such as the week."""

RULES = (
    Rule(
        "holdout_values is an empty list",
        lambda b: b.coded("holdout_values").map(lambda v: v == (), bool),
        "holdout_values",
    ),
)


def _lengths_differ(batch: Batch, name: str, other: str, length: Callable[[Any], Any]) -> np.ndarray:
    """Where `name` is given, and `other` is absent or of another length."""
    differ = batch.given(name)
    for row in np.flatnonzero(differ & batch.given(other)).tolist():
        differ[row] = length(batch.value(name, row)) != length(batch.value(other, row))
    return differ


def _sales_do_not_add_up(batch: Batch) -> np.ndarray:
    wrong = batch.given("holdout_times")
    for row in np.flatnonzero(wrong).tolist():
        times, units = batch.value("holdout_times", row), batch.value("holdout_quantities", row)
        totals = list(map(len, times)) if units is None else list(map(sum, units))
        wrong[row] = not np.allclose(totals, batch.value("holdout_values", row), rtol=1e-6, atol=1e-9)
    return wrong


SALE_RULES = (
    Rule(
        "holdout_times needs one list of times for each of holdout_values",
        lambda b: _lengths_differ(b, "holdout_times", "holdout_values", len),
        "holdout_times",
    ),
    Rule(
        "holdout_quantities needs one quantity for each of holdout_times",
        lambda b: _lengths_differ(b, "holdout_quantities", "holdout_times", lambda v: list(map(len, v))),
        "holdout_quantities",
    ),
    Rule(
        "each of holdout_values must be the sum of that period's timed sales",
        _sales_do_not_add_up,
        "holdout_times",
    ),
)
"""Declared with SALE_PARAMETERS."""

COLUMNS = (
    Column("holdout_cost", "held-out cost", help="The policy's mean cost on the held-out periods."),
    Column("holdout_error", "standard error of the held-out cost", help="Empty for a single run."),
    Column(
        "holdout_saving_error",
        "standard error of the held-out saving",
        help="Of the difference from the plain strategy, paired run by run.",
    ),
)


def scenarios(batch: Batch) -> Iterator[tuple[int, np.ndarray]]:
    """The row and the held-out demands of each scenario that has some."""
    column = batch.coded("holdout_values")
    for row in np.flatnonzero(batch.given("holdout_values")).tolist():
        yield row, np.asarray(column.values[column.codes[row]], dtype=float)


def whole_runs(demands: np.ndarray, periods: int) -> np.ndarray:
    """Consecutive runs of `periods` demands, one a row. What is left over at the end is not played."""
    return demands[: len(demands) // periods * periods].reshape(-1, periods)


def _standard_error(costs: np.ndarray) -> float:
    return float(costs.std(ddof=1) / np.sqrt(len(costs))) if len(costs) > 1 else np.nan


def summarise(runs: pa.Array, rows: np.ndarray, is_plain: np.ndarray) -> dict[str, np.ndarray]:
    """COLUMNS for rows of results, from the cost of each run that they played.

    `rows` numbers each one's scenario, and `is_plain` marks those that savings are measured from.
    """
    played = runs.to_numpy(zero_copy_only=False)
    plain = dict(zip(rows[is_plain].tolist(), played[is_plain], strict=True))
    values = np.full((len(COLUMNS), len(runs)), np.nan)
    for place, costs in enumerate(played):
        if costs is not None and len(costs):
            values[:2, place] = costs.mean(), _standard_error(costs)
            if (base := plain.get(rows[place])) is not None and len(base) == len(costs):
                values[2, place] = _standard_error(base - costs)
    return {column.name: row for column, row in zip(COLUMNS, values, strict=True)}


def replay(outcome: Outcome, scenario: Batch, periods: int, play: Callable[[np.ndarray], np.ndarray]) -> None:
    """Play one scenario's held-out runs, if it has any. `play` takes an array of (period, run)."""
    for row, demands in scenarios(scenario):
        if len(demands) < periods:
            outcome.note(row, f"the {len(demands)} held-out periods make no whole run of {periods}")
        else:
            outcome.replayed(row, play(whole_runs(demands, periods).T))
