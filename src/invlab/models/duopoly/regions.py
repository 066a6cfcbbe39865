"""The paper's table of equilibria, in regions (a) to (h).

It is the result of section 3 of Hohjo and Teraoka's paper on a competitive inventory problem.
"""

import numpy as np

from invlab.models.duopoly.market import HALF, HORIZON, ROUNDING, Shop

_LETTERS = np.array(list("abcdefgh"), dtype=object)
A, B, C, D, E = range(5)
MIRRORED = 3  # regions f, g and h are c, d and e with the shops swapped


def region(one: Shop, two: Shop) -> np.ndarray:
    """Each scenario's letter. A point that misses a border only by rounding counts as on it."""
    first, second = one.sell_out_time, two.sell_out_time
    early, late = np.minimum(first, second), np.maximum(first, second)
    both_late, both_early = early + ROUNDING >= HALF, late + ROUNDING < HALF
    lasts_all_day, takes_overflow = late + ROUNDING >= HORIZON, late + ROUNDING >= 1 + early
    codes = np.select([both_late, both_early, lasts_all_day, takes_overflow], [A, B, E, D], C)
    return _LETTERS[np.where((second < first) & (codes >= C), codes + MIRRORED, codes)]


def printed_orders(one: Shop, two: Shop) -> tuple[np.ndarray, np.ndarray]:
    first, second = one.sell_out_time, two.sell_out_time
    return _order(first, second, one.give_up), _order(second, first, one.give_up)


def _order(own: np.ndarray, rival: np.ndarray, k: np.ndarray) -> np.ndarray:
    # The entry of region d; at α = 3/2 it is that of region e.
    takes_overflow = -(1 + 2 * k) / 2 + (1 + 2 * k) * own - k * own**2 - rival + k * rival**2
    return np.where((rival < HALF) & (own > 1 + rival), takes_overflow, np.minimum(own, HALF))
