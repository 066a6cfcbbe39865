"""The optimistic induction, which estimates a grid's error and says which cells cause it.

In period t, with stock x, a dynamic program chooses a level z:

    f_t(x) = min over z of G_t(x, z),      G_t(x, z) = C_t(x, z) + α·E f_{t+1}(next stock)

On a grid, f_{t+1} is taken as straight between nodes, and z is a node. Each period so makes two errors.

1. Interpolation. In a cell of width w, f may be as far as e = w·a·b / (a + b) from its chord, where a and b
   are the changes of slope at the cell's two ends (`cells.interpolation_errors`). This is the height of the
   triangle that the neighbouring chords make over the cell. It bounds a convex or concave f, is exact for
   one kink, and is four times the true error of a smooth f. It counts with the chance that the next stock
   lands inside the cell, so it vanishes where the stock only ever lands on nodes.
2. Choice. Between two nodes G may dip below both, by up to d: the same triangle, less the rise across the
   cell (`cells.possible_dips`).

The Bellman operator is monotone. So an optimistic induction, which takes both errors off where they enter,

    f⁻_t(x) = min over z of { C_t(x, z) − d_t(z) + α·E[ f⁻_{t+1}(next stock) − e_{t+1}(next stock) ] }

is below the true f wherever e and d are bounds, and f − f⁻ at the initial stock estimates the error. To first
order that gap is a sum over periods and cells of α^t·(e or d)·(the chance that the optimistic policy uses the
cell). Summed over the periods alone, it says where nodes are needed. That policy goes wherever a better one
than the grid's could hide.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from invlab.numerics.dynamic import cells


class Usage(NamedTuple):
    """Discounted chances under the optimistic policy, by period and node."""

    stocks: np.ndarray  # of opening with each stock; the last row is for the end of the horizon
    levels: np.ndarray  # of having each level after the decision


class OptimisticInduction(ABC):
    """A dynamic program on one grid. A subclass solves it, sets these attributes and calls `_estimate_error`.

    Attributes:
        cost: f in the first period, at the initial stock.
        start: The node of the initial stock.
        value_errors: e, of the value that follows each period, by period and cell.
        dips: d, by period and cell.
    """

    cost: float
    start: int
    value_errors: np.ndarray
    dips: np.ndarray

    @abstractmethod
    def _optimistic_period(self, period: int, later: np.ndarray) -> np.ndarray:
        """f⁻ of this period, from that of the next one less its interpolation errors."""

    @abstractmethod
    def _optimistic_moves(self) -> np.ndarray:
        """The node that the optimistic policy raises each stock to, by period and stock."""

    @abstractmethod
    def _next_stocks(self, period: int, stocks: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """From a period's `Usage`, the discounted chances of the stocks that follow it."""

    def _estimate_error(self, final: np.ndarray) -> None:
        """Set `error`. `final` is the value of each stock after the last period."""
        value, allowances = final, self._allowances()
        for period in reversed(range(len(allowances))):
            value = self._optimistic_period(period, value - allowances[period])
        self.error = max(self.cost - float(value[self.start]), 0.0)

    def _allowances(self) -> np.ndarray:
        """What comes off the value at each node, so that its chords pass below every cell's error."""
        allowances = cells.at_ends(self.value_errors)
        allowances[:, 0] = 0  # most of the chance at the first node is that of an empty shelf, which is exact
        return allowances

    def usage(self, more_levels: np.ndarray | None = None) -> Usage:
        """Follow the optimistic policy from the initial stock. `more_levels` adds weight along the way."""
        moves = self._optimistic_moves()
        periods, size = moves.shape
        stocks = np.zeros((periods + 1, size))
        levels = np.zeros((periods, size)) if more_levels is None else more_levels.copy()
        stocks[0, self.start] = 1
        for period in range(periods):
            levels[period] += np.bincount(moves[period], stocks[period], size)
            stocks[period + 1] = self._next_stocks(period, stocks[period], levels[period])
        return Usage(stocks, levels)

    def errors_by_cell(self, usage: Usage) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's part in the error: through interpolation, and through the choice of a level."""
        landed, chosen = self._chances_by_cell(usage)
        return (landed * self.value_errors).sum(axis=0), (chosen * self.dips).sum(axis=0)

    def _chances_by_cell(self, usage: Usage) -> tuple[np.ndarray, np.ndarray]:
        """By period and cell: the chance that the next stock lands in it, and that a level lies beside it."""
        carried = usage.stocks[1:].copy()
        carried[:, 0] = 0  # as in `_allowances`
        return carried[:, :-1] + carried[:, 1:], usage.levels[:, :-1] + usage.levels[:, 1:]
