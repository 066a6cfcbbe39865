"""What backward induction needs to know about a problem, and what it finds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from invlab.numerics.dynamic.bellman import lowest_from

JUMP_WIDTH = 1e-9  # of the mean demand: the width of the cell that stands for a jump
LATTICE_JUMP_WIDTH = 1e-11  # narrower, since no slope is taken across it
NOISE = 1e-12  # of the size of a cost: a smaller gain is rounding, and no reason to order
RESOLVED = 1e-13  # of a level: a float's last digits blur any narrower cell
MOST_DECIMALS = 6  # of a common step
DECIMAL_ROUNDING = 1e-15  # relative: how far a float may be from the decimal number that it stands for


@dataclass(frozen=True)
class Lattice:
    """Demand that comes in multiples of one step, so that the stock stays on the multiples of it."""

    step: Fraction
    multiples: np.ndarray  # each possible demand, in steps
    chances: np.ndarray
    adjust: Callable[[np.ndarray], np.ndarray]  # from the level less the demand to the next stock
    is_linear: bool  # H is straight between multiples of the step, but for `kinks`
    kinks: np.ndarray  # other levels at which the optimum may lie


def common_step(amounts: np.ndarray) -> Fraction | None:
    """The largest number of at most six decimals that divides all the amounts, if there is one."""
    for decimals in range(MOST_DECIMALS + 1):
        scaled = amounts * 10**decimals
        whole = np.rint(scaled)
        if (np.abs(scaled - whole) <= DECIMAL_ROUNDING * np.abs(whole)).all() and np.abs(whole).max() < 2**53:
            return Fraction(int(np.gcd.reduce(whole.astype(np.int64))) or 1, 10**decimals)
    return None


class NoOptimum(Exception):
    """The cost falls for ever as the level rises."""


@dataclass(frozen=True, eq=False)
class Problem:
    """The equation of `bellman.py`, with the same cost and transition in every period."""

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
    mean_backlog: Callable[[np.ndarray], np.ndarray]
    # P(b ≤ x), if the next stock is the level less the demand b.
    demand_below: Callable[[float], float] | None
    # If demand is discrete: the stock that follows each level (rows) and each demand (columns).
    next_stocks: Callable[[np.ndarray], np.ndarray] | None
    chances: np.ndarray  # of those demands; there are none if the law has too many to list
    falls: np.ndarray  # the likeliest amounts by which the stock falls in a period
    likeliest: float  # the largest chance of any one demand
    lattice: Lattice | None
    tolerance: float  # as a share of the cost

    scale: float  # the mean demand
    spread: float  # the width of its bulk
    cost_scale: float  # the size of what a period really pays, without penalties that a policy avoids
    steepest: float  # the size of all prices, penalties too, and so of a cost's slope
    drop: float  # the most that the stock can fall in a period
    features: np.ndarray  # levels that a first grid should have
    probes: np.ndarray  # many more, enough to show every turn of H
    jumps: np.ndarray  # levels at which H may jump or kink
    kinks: np.ndarray  # levels from which a bounded demand can no longer run short
    monotone_from: float  # above this level, a higher level never leaves less stock
    highest_next: float  # the most that a period can leave, where that is more than its level
    far_slope: float  # of H, for ever higher levels
    far_carry: float  # of the next stock, likewise
    infimum_unattained: bool  # H can near its lowest value without ever reaching it

    @property
    def jump_width(self) -> float:
        """The width of a cell that stands for a jump."""
        return (LATTICE_JUMP_WIDTH if self.lattice else JUMP_WIDTH) * self.scale

    @property
    def same_node(self) -> float:
        """Two levels this near are one, which still keeps the two sides of a jump apart."""
        return self.jump_width / 4

    @property
    def least_cell(self) -> float:
        """The narrowest ordinary cell of a first grid, which cannot be mistaken for a jump."""
        return 1000 * self.jump_width

    def is_jump(self, nodes: np.ndarray) -> np.ndarray:
        """Which cells are so narrow that they stand for a jump."""
        return np.diff(nodes) <= 4 * np.maximum(self.jump_width, RESOLVED * np.abs(nodes[1:]))

    def without_lattice(self) -> Problem:
        """The problem for an adaptive grid, which takes slopes across jumps and so needs wider cells."""
        return replace(self, lattice=None)

    @property
    def payments(self) -> float:
        """The size of what the whole horizon pays, which may nearly cancel in the cost."""
        return self.cost_scale * self.weight

    @cached_property
    def weight(self) -> float:
        """The number of periods, each at its discount."""
        return float(np.sum(self.discount ** np.arange(self.periods)))

    @property
    def breaks(self) -> np.ndarray:
        """Levels at which G may jump: those of H, and those where a backlog begins to force an order."""
        return np.append(self.jumps, self.falls) if self.clear_backlog and self.fixed_cost else self.jumps

    def noise(self, costs: np.ndarray | float, levels: np.ndarray | float = 0.0) -> np.ndarray:
        """What rounding may add to these costs. A far level's cost is a difference of large payments."""
        return NOISE * (np.abs(costs) + self.cost_scale * (1 + np.abs(levels) / self.scale))

    def final_cost(self, stock: np.ndarray) -> np.ndarray:
        """The cost of what is left, or still owed, after the last period."""
        return -np.where(stock < 0, self.final_backlog_cost, self.salvage_value) * stock

    def myopic_cost(self, level: np.ndarray) -> np.ndarray:
        """H, with the next stock valued at its unit cost."""
        return self.period_cost(level) - self.discount * self.unit_cost * self.mean_next(level)

    @property
    def slack(self) -> float:
        """A stock that misses an edge by this much is on it. Only discrete demand lands on an edge."""
        return 0.0 if self.next_stocks is None else self.jump_width / 2

    def best_moves(
        self, nodes: np.ndarray, costs: np.ndarray, dips: np.ndarray | float = 0.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The node that each stock is raised to, and what ordering gains.

        Ties go to the lower level. But a level just left of a jump is taken only if it beats the jump's own
        point: it leaves a speck of backlog, which could force an order.
        """
        own = np.arange(len(nodes))
        offers = costs - dips + self.noise(0.0, nodes)
        lowest = lowest_from(offers)
        noise = self.noise(lowest)
        is_best = offers <= lowest + noise
        left = np.flatnonzero(np.diff(self.is_jump(nodes).astype(int), prepend=0) == 1)
        is_best[..., left] &= offers[..., left + 1] > (lowest + noise)[..., left]
        targets = lowest_from(np.where(is_best, own, own[-1]))
        gains = costs - lowest - self.fixed_cost - noise
        return np.where(gains > 0, targets, own), gains

    def beside(self, points: np.ndarray) -> np.ndarray:
        """The nodes that stand for a jump at each point."""
        width = np.maximum(self.jump_width, RESOLVED * np.abs(points))
        return np.concatenate([points - width, points, points + width])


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


class PricedBands(NamedTuple):
    """A policy with its cost, and the estimated error of that cost."""

    cost: float
    error: float
    payments: float  # the size of all payments, which may nearly cancel in the cost
    nodes: int
    bands: Bands
