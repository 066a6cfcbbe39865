"""Which sales show demand, which products have stopped selling, and how busy the whole shop was."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from invlab.forecasting.history import History, block_of
from invlab.forecasting.smoothing import discounted_mean, discounted_sum, ratio

BLOCK_CELLS = 500_000  # series times periods that are smoothed at once, which bounds memory
STOP_CHANCE = 1e-5  # a run with no sales that is less likely than this is a stop
FREAK, SALES_BEFORE_FREAK = 4, 10  # times the largest earlier sale, once so many periods have had sales
LEAST_STOP = 3  # periods, and at least a week


def blocks(history: History, series: np.ndarray, most: int = BLOCK_CELLS) -> Iterator[np.ndarray]:
    """The series in groups that fit into memory, of at most so many."""
    size = max(min(BLOCK_CELLS // history.periods, most), 1)
    return (series[start : start + size] for start in range(0, len(series), size))


def seen_sales(history: History, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sales that show demand, with 0 elsewhere, and a mask of them as numbers.

    A period does not show it if it was closed or sold out, or came before the product's first sale.
    Only as long as a product has always sold out do those sales count, since nothing better is known.
    """
    sales = history.sales[series].astype(float)
    is_open = ~np.isnan(sales) & ~block_of(history.closed, series, history.periods, False)
    on_sale = is_open & np.logical_or.accumulate(is_open & (sales > 0), axis=1)
    in_stock = on_sale & ~history.sold_out[series]
    seen = in_stock | (on_sale & ~np.logical_or.accumulate(in_stock, axis=1) & (sales > 0))
    return _without_freaks(np.where(seen, sales, 0)), seen.astype(float)


def _without_freaks(sales: np.ndarray) -> np.ndarray:
    """Cut a sale that is far above all earlier ones. One slip of a finger would spoil months of orders."""
    earlier = np.pad(sales[:, :-1], ((0, 0), (1, 0)))
    is_known = np.cumsum(earlier > 0, axis=1) >= SALES_BEFORE_FREAK
    return np.where(is_known, np.minimum(sales, FREAK * np.maximum.accumulate(earlier, axis=1)), sales)


def idle_periods(sales: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each origin, the seen periods since the last sale, and the chance of so many in a row.

    The chance is 1 if the product has come back from a pause that was half as long, as seasonal goods do.
    """
    has_sold = np.pad(sales > 0, ((0, 0), (1, 0)))
    count = discounted_sum(seen, math.inf)
    before = np.maximum.accumulate(np.where(has_sold, count, 0), axis=1)
    idle = count - before
    longest = np.maximum.accumulate(np.where(has_sold, np.roll(idle, 1, axis=1), 0), axis=1)
    share_idle = (before - has_sold.cumsum(axis=1) + 1) / (before + 2)  # Laplace's rule of succession
    return idle, np.where(idle > 2 * longest, share_idle**idle, 1)


def has_stopped(idle: np.ndarray, chance: np.ndarray, cycle: int) -> np.ndarray:
    """Where no more demand is expected, until the product sells again."""
    return (chance < STOP_CHANCE) & (idle >= max(cycle, LEAST_STOP))


def shop_index(history: History) -> np.ndarray:
    """How busy each period was for all series together: 1 is usual, and NaN is unknown."""
    sold, usual = np.zeros((2, history.periods))
    for series in blocks(history, np.arange(len(history.keys))):
        sales, seen = seen_sales(history, series)
        level = np.nan_to_num(discounted_mean(sales, seen, history.year)[:, 1:])
        weight = ratio(seen, np.sqrt(level), 0)  # so that a few large series do not speak for all
        sold, usual = sold + (weight * sales).sum(axis=0), usual + (weight * level).sum(axis=0)
    return ratio(sold, usual)
