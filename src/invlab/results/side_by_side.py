"""Rows of results, seen as scenarios by strategies."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.arrays import as_floats
from invlab.core.outcome import FAILED, NO_OPTIMUM, OK, STATUSES


def positions_in(values: pa.Array | pa.ChunkedArray, known: Sequence[str] | pa.Array) -> np.ndarray:
    """Each value's place among the known ones, or -1."""
    value_set = known if isinstance(known, pa.Array) else pa.array(known, values.type)
    return np.asarray(pc.index_in(values, value_set=value_set).fill_null(-1), dtype=np.intp)


def flat(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """A column as one array, copied only if it is in several chunks."""
    if not isinstance(values, pa.ChunkedArray):
        return values
    return values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()


def scenario_starts(rows: pa.Table, strategies: Sequence[str]) -> np.ndarray:
    """Where a scenario's rows begin. Equal scenarios share an id, but their strategies start again."""
    position, ids = positions_in(rows["strategy"], strategies), rows["scenario"]
    starts = np.ones(len(rows), dtype=bool)
    if len(rows) > 1:
        starts[1:] = (position[1:] <= position[:-1]) | np.asarray(pc.not_equal(ids[1:], ids[:-1]))
    return starts


class SideBySide:
    """Whole scenarios. `at[i, j]` is the row of scenario i and strategy j, or -1 if there is none.

    `strategies` includes the `heuristics`, which have no say in which strategy is best.
    """

    def __init__(self, rows: pa.Table, strategies: Sequence[str], heuristics: Sequence[str] = ()) -> None:
        self.rows, self.strategies = rows, tuple(strategies)
        self.is_heuristic = np.array([name in heuristics for name in strategies], dtype=bool)
        starts = scenario_starts(rows, strategies)
        self.first = np.flatnonzero(starts)
        self.owner = np.cumsum(starts) - 1
        self.position = positions_in(rows["strategy"], strategies)
        self.at = np.full((len(self.first), len(strategies)), -1)
        self.at[self.owner, self.position] = np.arange(len(rows))

    def __len__(self) -> int:
        return len(self.first)

    def spread(self, values: np.ndarray, absent: object) -> np.ndarray:
        """One value a row, as (scenario, strategy)."""
        return np.where(self.at >= 0, values[self.at], np.array(absent))

    def numbers(self, name: str) -> np.ndarray:
        """A number column as (scenario, strategy), with NaN where there is no value or no row."""
        return self.spread(as_floats(self.rows[name]), np.nan)

    def lists(self, name: str, longest: int) -> np.ndarray:
        """A column of lists as (scenario, strategy, place in the list), filled up with NaN."""
        lists = flat(self.rows[name])
        lengths = np.asarray(pc.list_value_length(lists).fill_null(0))
        values = np.full((len(lists) + 1, longest), np.nan)  # the last stands for a missing row
        values[:-1][np.arange(longest) < lengths[:, None]] = as_floats(lists.flatten())
        return values[self.at]

    def each(self, name: str) -> pa.Array:
        """A column that is the same in all rows of a scenario, with one value a scenario."""
        return flat(self.rows[name]).take(self.first)

    def pick(self, name: str, rows: np.ndarray) -> pa.Array:
        """A column at these rows, and null for -1."""
        return flat(self.rows[name]).take(pa.array(rows, mask=rows < 0))

    def rows_of(self, scenarios: np.ndarray) -> pa.Table:
        """All the rows of these scenarios."""
        rows = self.at[scenarios].ravel()
        return self.rows.take(rows[rows >= 0])

    @cached_property
    def cost(self) -> np.ndarray:
        return self.numbers("cost")

    @cached_property
    def status(self) -> np.ndarray:
        """Places in STATUSES, and -1 for no row."""
        return self.spread(positions_in(self.rows["status"], STATUSES), -1)

    @cached_property
    def solved(self) -> np.ndarray:
        """Where at least one strategy has an answer."""
        return (self.status == OK).any(axis=1)

    @cached_property
    def worst_row(self) -> np.ndarray:
        """Each scenario's row with the gravest status, or its first."""
        return self.at[np.arange(len(self)), self.status.argmax(axis=1)]

    @cached_property
    def winner(self) -> np.ndarray:
        """The best strategy's place, or -1."""
        best = self.spread(np.asarray(self.rows["is_best"].fill_null(False)), False)
        return np.where(best.any(axis=1), best.argmax(axis=1), -1)

    @property
    def is_winner(self) -> np.ndarray:
        """Marks the best strategies, as (scenario, strategy)."""
        return self.winner[:, None] == np.arange(len(self.strategies))

    @cached_property
    def best_row(self) -> np.ndarray:
        """The winner's row, or -1."""
        return np.where(self.winner >= 0, self.at[np.arange(len(self)), self.winner], -1)

    @cached_property
    def undecided(self) -> np.ndarray:
        """Where a strategy has an answer but none is best, because a rival failed or has no optimum."""
        unanswered = np.isin(self.status, (FAILED, NO_OPTIMUM)) & ~self.is_heuristic
        return self.solved & (self.winner < 0) & unanswered.any(axis=1)

    @cached_property
    def best_cost(self) -> np.ndarray:
        """The winner's cost, or the lowest where only yardsticks were solved. NaN where undecided."""
        won = self.cost[np.arange(len(self)), self.winner]
        lowest = np.fmin.reduce(np.where(self.is_heuristic, np.nan, self.cost), axis=1)
        return np.where(self.winner >= 0, won, np.where(self.undecided, np.nan, lowest))

    def leading_row(self, name: str) -> np.ndarray:
        """The winner's row if it has a value in this column, and otherwise the first row that has."""
        filled = self.spread(np.asarray(self.rows[name].is_valid()), False)
        wins = filled & self.is_winner
        return np.where(wins.any(axis=1), self.best_row, self.at[np.arange(len(self)), filled.argmax(axis=1)])

    def saving(self, plain: str) -> tuple[np.ndarray, np.ndarray]:
        """What the winner saves against the plain strategy, and the size of the latter's cost."""
        if plain not in self.strategies:
            return np.full(len(self), np.nan), np.full(len(self), np.nan)
        base = self.cost[:, self.strategies.index(plain)]
        return base - self.best_cost, np.abs(base)


def digits_apart(cost: np.ndarray, best: np.ndarray, tolerance: float) -> np.ndarray:
    """The significant digits that show each cost to differ from the best one; 0 for a tie or no cost."""
    distance, size = np.abs(cost - best), np.maximum(np.abs(cost), np.abs(best))
    with np.errstate(all="ignore"):
        digits = np.floor(np.log10(size)) - np.floor(np.log10(distance)) + 1
    return np.where(distance > tolerance * np.abs(best), digits, 0).astype(int)


def digits_to_show_winners(rows: pd.DataFrame, tolerance: float) -> int:
    """The significant digits with which no cost reads like its scenario's best, unless the two are tied."""
    best = rows["cost"].where(rows["is_best"]).groupby(rows["scenario"]).transform("min")
    return int(digits_apart(rows["cost"].to_numpy(), best.to_numpy(), tolerance).max(initial=0))


def percent(part: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """The part as a percentage of the whole: NaN where the whole is 0, unless the part is too."""
    with np.errstate(all="ignore"):
        return np.where(part == 0, 0.0, np.where(whole > 0, 100 * part / whole, np.nan))
