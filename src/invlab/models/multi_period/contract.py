"""The supplier's contract: how the stock moves at the review.

The stock there is q = z − γ·b, and the contract adds a. Each clause covers a range of demands, in which it
either moves a fixed amount, or brings the stock to a fixed point whatever the demand.

These are the contracts of Kodama's applications 1 and 2.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from invlab.demand import reach


class Clause(NamedTuple):
    """For the demands low < b ≤ high, z + a is `base`, plus γ·b if the clause `resets` the stock."""

    low: Any
    high: Any
    base: Any
    resets: bool
    direction: int  # the sign of a


@dataclass(frozen=True)
class Capped:
    """Surplus goes back and a shortage is covered, each up to a cap."""

    return_cap: float
    emergency_cap: float

    def amount(self, stock: np.ndarray) -> np.ndarray:
        return np.clip(-stock, -self.return_cap, self.emergency_cap)

    def clauses(self, level: np.ndarray, share: float) -> list[Clause]:
        if not self.return_cap and not self.emergency_cap:
            return [Clause(-np.inf, np.inf, level, False, 0)]
        less, more = level - self.return_cap, level + self.emergency_cap
        surplus, even, short = (reach(stock, share) for stock in (less, level, more))
        return [
            Clause(-np.inf, surplus, less, False, -1),
            *([Clause(surplus, even, 0.0, True, -1)] if self.return_cap else []),
            *([Clause(even, short, 0.0, True, 1)] if self.emergency_cap else []),
            Clause(short, np.inf, more, False, 1),
        ]

    def turns(self) -> np.ndarray:
        """The stocks at the review at which one clause gives way to another."""
        return np.array(sorted({self.return_cap, 0.0, -self.emergency_cap}))

    def moves(self) -> np.ndarray:
        """The fixed amounts that a clause can add."""
        return -self.turns()


@dataclass(frozen=True)
class Threshold:
    """A high stock goes back down to a set point, and a deep shortage brings a set lot."""

    return_trigger: float
    return_down_to: float
    emergency_trigger: float
    emergency_lot: float
    slack: float  # a stock that misses a trigger only by rounding has reached it

    def amount(self, stock: np.ndarray) -> np.ndarray:
        lot = np.where(stock < self.slack - self.emergency_trigger, self.emergency_lot, 0.0)
        return np.where(stock >= self.return_trigger - self.slack, self.return_down_to - stock, lot)

    def clauses(self, level: np.ndarray, share: float) -> list[Clause]:
        high = reach(level - self.return_trigger + self.slack, share)
        low = np.maximum(reach(level + self.emergency_trigger - self.slack, share), high)
        return [
            Clause(-np.inf, high, self.return_down_to, True, -1),
            Clause(high, low, level, False, 0),
            Clause(low, np.inf, level + self.emergency_lot, False, 1),
        ]

    def turns(self) -> np.ndarray:
        return np.unique([self.return_trigger, -self.emergency_trigger])

    def moves(self) -> np.ndarray:
        return np.unique([0, self.emergency_lot])
