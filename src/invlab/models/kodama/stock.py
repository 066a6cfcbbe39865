"""Where a period leaves the stock, and the parts of a problem that follow from that."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from invlab.core.batch import Batch
from invlab.demand import Law, reach
from invlab.demand.discrete import Atoms
from invlab.demand.law import FAR_TAIL, LEAST_SPREAD
from invlab.models.horizon import tolerance_of
from invlab.numerics.dynamic.problem import Lattice, common_step

FEW_DEMANDS = 100  # of a discrete law's likeliest, each of which is a feature of the first grid
MANY_DEMANDS = 5000  # beyond this many, a discrete law is searched as if it were continuous
BELOW_ZERO = -1e-300  # every demand lies above it, 0 too
_SCORES = np.array([-7.2, -3, -2, -1.2, -0.4, 0.4, 1.2, 2, 3, 4.5, 7.2])
_DENSE_SCORES = np.concatenate([[-7.2], np.linspace(-4.5, 4.5, 46), [5.4, 6.3, 7.2, 8.2]])


class Branch(NamedTuple):
    """For the demands low < b ≤ high, the next stock is base − rate·b. Arrays are by level."""

    low: Any
    high: Any
    base: Any
    rate: float

    def moments(self, law: Law) -> tuple[np.ndarray, np.ndarray]:
        """The chance of the branch, and E[b] over it."""
        start, end = law.tail(np.asarray(self.low)), law.tail(np.asarray(self.high))
        return start.probability - end.probability, start.mean - end.mean


Branches = Callable[[np.ndarray], Sequence[Branch]]


def drawn_down(level: np.ndarray) -> list[Branch]:
    """The next stock is the level less the demand."""
    return [Branch(-np.inf, np.inf, level, 1.0)]


def _column(values: Any) -> np.ndarray:
    return np.reshape(values, (-1, 1))


class NextStock:
    """The law of the next stock, for each level."""

    def __init__(self, law: Law, branches: Branches) -> None:
        self.law, self.branches, self.is_drawn_down = law, branches, branches is drawn_down
        self.largest = float(law.isf(FAR_TAIL))
        self.weights = np.asarray(getattr(law, "weights", ()))
        self.chances = self.weights if len(self.weights) <= MANY_DEMANDS else np.empty(0)

    def shortfall(self, levels: np.ndarray, stocks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each level and stock x: E(x − next)⁺ and P(next < x)."""
        shortfall, below = np.zeros((2, len(levels), len(stocks)))
        for low, high, base, rate in self.branches(levels):
            low, high, gap = _column(low), _column(high), _column(base) - stocks
            start, end = self.law.tail(low), self.law.tail(high)
            cut = gap / rate if rate > 0 else reach(gap, rate)
            # The law is asked only where the cut falls within the branch.
            early = cut <= np.maximum(low, BELOW_ZERO)
            within = ~early & (cut < np.minimum(high, self.largest))
            chance = np.where(early, start.probability - end.probability, 0.0)
            mean = np.where(early, start.mean - end.mean, 0.0)
            rows, columns = np.nonzero(within)
            tail = self.law.tail(np.broadcast_to(cut, within.shape)[rows, columns])
            ends = rows if len(high) > 1 else 0
            chance[rows, columns] = tail.probability - end.probability[ends, 0]
            mean[rows, columns] = tail.mean - end.mean[ends, 0]
            below += chance
            shortfall += rate * mean - gap * chance
        return shortfall, below

    def mean_backlog(self, levels: np.ndarray) -> np.ndarray:
        """The expected backlog at the end of a period that opens at each level."""
        if self.is_drawn_down:
            return self.law.tail(levels).excess(levels)
        return self.shortfall(levels, np.zeros(1))[0][:, 0]

    def mean_next(self, levels: np.ndarray) -> np.ndarray:
        """The expected stock at the end of a period that opens at each level. A backlog is negative."""
        if self.is_drawn_down:
            return levels - self.law.mean
        total = np.zeros(len(levels))
        for branch in self.branches(levels):
            chance, mean = branch.moments(self.law)
            total += branch.base * chance - branch.rate * mean
        return total

    def next_stocks(self, levels: np.ndarray) -> np.ndarray:
        demands = self.law.edges()[: len(self.chances)]
        stocks = np.full((len(levels), len(demands)), np.nan)
        for low, high, base, rate in self.branches(levels):
            taken = (demands > _column(low)) & (demands <= _column(high))
            np.copyto(stocks, _column(base) - rate * demands, where=taken)
        return stocks

    def demands(self, dense: bool) -> np.ndarray:
        """Demands that mark out the law: a few for a first grid, or many to read the shape of a cost."""
        law = self.law
        likely = law.likeliest(MANY_DEMANDS if dense else FEW_DEMANDS)
        if dense:
            return np.concatenate([likely, [] if law.discrete else law.edges(), law.at_scores(_DENSE_SCORES)])
        return np.concatenate([likely, law.at_scores(_SCORES), [] if law.discrete else [law.peak]])

    def lattice(
        self,
        is_linear: bool,
        kinks: np.ndarray,
        amounts: Sequence[float] = (),
        adjust: Callable[[np.ndarray], np.ndarray] = np.asarray,
    ) -> Lattice | None:
        """The steps in which the stock moves, if the demands and a contract's `amounts` have a common one."""
        law = self.law
        if not isinstance(law, Atoms) or (step := common_step(np.append(law.values, amounts))) is None:
            return None
        multiples = np.rint(law.values / float(step)).astype(np.intp)
        return Lattice(step, multiples, law.weights, adjust, is_linear, kinks)

    def _demand_below(self, stock: float) -> float:
        return 1 - float(self.law.tail(np.array(stock)).probability)

    def settings(self, scenario: Batch) -> dict[str, Any]:
        """The fields of a Problem that both models fill in the same way."""
        names = ("unit_cost", "discount", "fixed_cost", "initial_stock", "clear_backlog")
        scale = float(self.law.mean) or 1.0
        return {
            **{name: scenario.first(name) for name in (*names, "final_backlog_cost", "salvage_value")},
            "periods": int(scenario.first("periods")),
            "shortfall": self.shortfall,
            "mean_next": self.mean_next,
            "mean_backlog": self.mean_backlog,
            "demand_below": self._demand_below if self.is_drawn_down else None,
            "next_stocks": self.next_stocks if self.law.discrete else None,
            "tolerance": tolerance_of(scenario),
            "chances": self.chances,
            "likeliest": float(self.weights.max(initial=0)),
            "scale": scale,
            "spread": max(self.law.spread(), LEAST_SPREAD * scale),
        }
