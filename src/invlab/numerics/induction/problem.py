"""What backward induction needs to know about a problem, and what it finds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

HAIR = 1e-9  # of the mean demand: the width of the cell that stands for a jump
NOISE = 1e-12  # of the size of a cost: a smaller gain is rounding, and no reason to order


class NoOptimum(Exception):
    """The cost falls for ever as the level rises."""


@dataclass(frozen=True)
class Problem:
    periods: int
    unit_cost: float
    discount: float
    fixed_cost: float
    initial_stock: float
    clear_backlog: bool
    final_backlog_cost: float
    salvage_value: float
    period_cost: Callable[[np.ndarray], np.ndarray]  # H
    # For levels (rows) and stocks x (columns): E(x − next stock)⁺ and P(next stock < x).
    shortfall: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    mean_next: Callable[[np.ndarray], np.ndarray]
    # If demand is discrete: the stock that follows each level (rows) and each demand (columns).
    next_stocks: Callable[[np.ndarray], np.ndarray] | None
    chances: np.ndarray  # of those demands; there are none if the law has too many to list
    falls: np.ndarray  # a level's likeliest
    likeliest: float  # the largest chance of any one demand
    whole_demands: bool

    scale: float  # the mean demand
    spread: float  # the width of its bulk
    money: float  # the size of a period's payments
    drop: float  # the most that the stock can fall in a period
    features: np.ndarray  # levels that a first grid should have
    probes: np.ndarray  # many more, enough to show every turn of H
    jumps: np.ndarray  # levels at which H may jump or kink
    monotone_from: float  # above this level, a higher level never leaves less stock
    highest_next: float  # the most that a period can leave, where that is more than its level
    far_slope: float  # of H, for ever higher levels
    far_carry: float  # of the next stock, likewise
    may_recede: bool  # H can near its lowest value without ever reaching it

    @property
    def hair(self) -> float:
        return HAIR * self.scale

    @property
    def rate(self) -> float:
        """The size of the prices, and so of a cost's slope."""
        return self.money / self.scale

    @property
    def weight(self) -> float:
        """The number of periods, each at its discount."""
        return float(np.sum(self.discount ** np.arange(self.periods)))

    @property
    def breaks(self) -> np.ndarray:
        """The levels at which G may jump: those of H, and those where the least backlog forces an order."""
        return np.append(self.jumps, self.falls) if self.clear_backlog and self.fixed_cost else self.jumps

    def noise(self, costs: np.ndarray) -> np.ndarray:
        return NOISE * (np.abs(costs) + self.money)

    def final_cost(self, stock: np.ndarray) -> np.ndarray:
        return -np.where(stock < 0, self.final_backlog_cost, self.salvage_value) * stock

    def myopic_cost(self, level: np.ndarray) -> np.ndarray:
        return self.period_cost(level) - self.discount * self.unit_cost * self.mean_next(level)

    def beside(self, points: np.ndarray) -> np.ndarray:
        """The nodes that stand for a jump at each point."""
        hair = np.maximum(self.hair, 1e-13 * np.abs(points))
        return np.concatenate([points - hair, points, points + hair])


class Bands(NamedTuple):
    """In `period` (0 is the first), order up to `level` when `low` ≤ stock < `high`. Sorted by both."""

    period: np.ndarray
    low: np.ndarray
    high: np.ndarray
    level: np.ndarray

    @property
    def most(self) -> int:
        """The number of bands in the period that has the most."""
        return int(np.bincount(self.period, minlength=1).max())

    def of_period(self, period: int) -> Bands:
        start, end = np.searchsorted(self.period, [period, period + 1])
        return Bands(*(column[start:end] for column in self))

    def repeated(self, periods: int) -> Bands:
        """One period's bands, for every period."""
        return Bands(np.repeat(np.arange(periods), len(self.low)), *(np.tile(c, periods) for c in self[1:]))

    def raise_stock(self, stock: np.ndarray, slack: float) -> np.ndarray:
        """The level after one period's decision. A stock within `slack` below an edge counts as on it."""
        if not len(self.low):
            return stock
        band = np.searchsorted(self.low, stock + slack, side="right") - 1
        return np.where((band >= 0) & (stock + slack < self.high[band]), self.level[band], stock)


class Plan(NamedTuple):
    cost: float
    error: float
    gross: float  # the size of all payments, which may nearly cancel in the cost
    nodes: int
    bands: Bands
