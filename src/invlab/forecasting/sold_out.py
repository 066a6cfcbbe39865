"""What demand may have been in the periods that sold out.

To leave them out would bias a forecast, since they are the busy ones. So each gets a demand from the upper
part of a gamma law, at or above its sales. The law is that of the earlier periods, whose demands are filled
in likewise, so the two steps are repeated. This is the stochastic EM algorithm.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from invlab.forecasting.history import History, block_of
from invlab.forecasting.seen import FREAK, seen_sales
from invlab.forecasting.smoothing import by_cycle, discounted_mean, ratio

PASSES = 4  # enough where up to half the periods sell out; the bias shrinks more slowly where more do
MEAN_MEMORY, SPREAD_MEMORY = 12, 30  # weeks, or longer periods
TELLING = 0.9  # sales that demand reaches with a greater chance tell next to nothing, and stay left out
LEAST_DISPERSION = 1e-6  # so that a certain demand has a law too
GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly, in place of random numbers


def demands(history: History, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `seen_sales`, but with a likely demand in periods that sold out. None depends on a later period."""
    demand, seen = seen_sales(history, series)
    is_open = ~block_of(history.closed, series, history.periods, False)
    is_cut = history.sold_out[series] & (history.sales[series] > 0) & is_open & (seen == 0)
    rows = np.flatnonzero(is_cut.any(axis=1))
    if not len(rows):
        return demand, seen
    own, counts, cut = demand[rows], seen[rows], np.nonzero(is_cut[rows])
    sales, place = history.sales[series[rows]][cut], (cut[1] + 1) * GOLDEN % 1
    is_whole = sales % 1 == 0
    for _ in range(PASSES):
        mean, dispersion = (values[cut] for values in _law(own, counts, history.cycle))
        shape = mean / dispersion
        reached = special.gammaincc(shape, np.where(is_whole, sales - 0.5, sales) / dispersion)
        drawn = special.gammainccinv(shape, place * reached) * dispersion
        drawn = np.where(np.isfinite(drawn), np.maximum(drawn, sales), sales)
        drawn = np.minimum(drawn, FREAK * np.maximum.accumulate(own, axis=1)[cut[0], cut[1] - 1])
        counts[cut] = reached < TELLING
        own[cut] = np.where(is_whole, np.rint(drawn), drawn) * counts[cut]
    demand[rows], seen[rows] = own, counts
    return demand, seen


def _law(demand: np.ndarray, seen: np.ndarray, cycle: int) -> tuple[np.ndarray, np.ndarray]:
    """Each period's mean, and its variance over the mean, from the periods before it."""
    overall = discounted_mean(demand, seen, MEAN_MEMORY * cycle)[:, :-1]
    total, count = (by_cycle(values, cycle, MEAN_MEMORY)[:, :-cycle] for values in (demand, seen))
    mean = np.where(total > 0, ratio(total, count), overall)  # of the same weekday, once it has sold
    expected, widening = np.nan_to_num(mean), 1 + 1 / np.maximum(count, 1)  # the mean has an error of its own
    weight = seen * (mean > 0) / widening**2
    squares = weight * (demand - expected) ** 2 / widening
    dispersion = discounted_mean(squares, weight * expected, SPREAD_MEMORY * cycle)
    return mean, np.maximum(np.nan_to_num(dispersion[:, :-1], nan=1), LEAST_DISPERSION)
