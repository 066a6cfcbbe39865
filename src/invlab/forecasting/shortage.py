"""The expected shortage E(D − x)⁺ of one period's demand D against a stock x, from a table."""

from __future__ import annotations

import numpy as np

from invlab.forecasting.distribution import SCORES

CELLS = 64  # between the least and the largest demand; the table is exact at whole stocks if they span less
LEAST_CELL = 1e-6  # of the largest demand, so that a certain demand has a table too
_CHANCES = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


class Shortage:
    """The shortage is convex in the stock, and each cell of the table holds a tangent of it.

    Args:
        quantiles: By period, series and score, from `Errors.quantiles`.
    """

    def __init__(self, quantiles: np.ndarray) -> None:
        least, largest = quantiles[..., :1], quantiles[..., -1:]
        step = np.maximum((largest - least) / (CELLS - 2), LEAST_CELL * (largest + 1))
        tables = np.arange(least.size).reshape(least.shape)
        cells = (((quantiles - least) / step).astype(int) + CELLS * tables).ravel()

        def from_each_cell_up(values: np.ndarray) -> np.ndarray:
            sums = np.bincount(cells, values.ravel(), CELLS * least.size).reshape(len(quantiles), -1, CELLS)
            return sums[..., ::-1].cumsum(axis=2)[..., ::-1].astype(np.float32).reshape(len(quantiles), -1)

        self._chance = from_each_cell_up(np.broadcast_to(_CHANCES, quantiles.shape))
        self._demand = from_each_cell_up(_CHANCES * quantiles)
        self._start, self._step = (v[..., 0].astype(np.float32) for v in (least - step, step))
        self.mean = self._demand[:, ::CELLS]  # of the demand, by period and series

    def at(self, period: int, series: np.ndarray, stock: np.ndarray) -> np.ndarray:
        """For an array of stocks whose first axis runs over these series."""
        series = series.reshape(-1, *[1] * (stock.ndim - 1))
        cells = (stock - self._start[period, series]) / self._step[period, series]
        cells = cells.clip(0, CELLS - 1, out=cells).astype(np.intp)
        cells += CELLS * series
        demand, chance = (table[period].take(cells, mode="clip") for table in (self._demand, self._chance))
        return demand - chance * stock
