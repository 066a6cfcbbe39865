"""The pair of orders with the lowest total cost.

The total is not convex, but it falls apart into cubics. If neither shop stocks more than 1/2, it is a cubic
in one order plus a cubic in the other. If one does, the other's cost does not depend on how much more, so it
plays its best reply, and the total is a cubic in the smaller order.
"""

from collections.abc import Callable

import numpy as np

from invlab.models.duopoly.market import HALF, ROUNDING, Shop
from invlab.models.duopoly.regions import printed_orders

_POINTS = np.array([0.0, 0.25, 0.75, 1.0])[:, None]


def best_pair(one: Shop, two: Shop) -> tuple[np.ndarray, np.ndarray]:
    small_1, ceding_1 = _small_orders(one, two)
    small_2, ceding_2 = _small_orders(two, one)
    nash_1, nash_2 = printed_orders(one, two)
    order_1 = np.stack([nash_1, small_1, ceding_1, one.best_reply(ceding_2)])
    order_2 = np.stack([nash_2, small_2, two.best_reply(ceding_1), ceding_2])
    total = one.cost(order_1, order_2) + two.cost(order_2, order_1)
    total[0] -= ROUNDING * (one.money + two.money)  # where cooperation gains nothing, it changes nothing
    best = total.argmin(axis=0), np.arange(total.shape[1])
    return order_1[best], order_2[best]


def _small_orders(shop: Shop, rival: Shop) -> tuple[np.ndarray, np.ndarray]:
    """The shop's best order up to 1/2, if the rival serves none of its overflow, and if the rival does."""
    half = np.full_like(shop.price, HALF)
    alone = _lowest_of_cubic(lambda z: shop.cost(z, half) + rival.cost(half, z), half)
    reach = np.clip(rival.sell_out_time - 1, 0, HALF)
    return alone, _lowest_of_cubic(lambda z: shop.cost(z, half) + rival.cost(rival.best_reply(z), z), reach)


def _lowest_of_cubic(cubic: Callable[[np.ndarray], np.ndarray], end: np.ndarray) -> np.ndarray:
    """Where a cubic is lowest from 0 to `end`: at an end, or at its one local minimum."""
    values = cubic(_POINTS * end)
    chords = (values[1:] - values[0]) / _POINTS[1:]  # a parabola, linear + square·t + cube·t²
    bends = np.diff(chords, axis=0) / np.diff(_POINTS[1:], axis=0)
    cube = (bends[1] - bends[0]) / (_POINTS[3] - _POINTS[1])
    square = bends[0] - cube * (_POINTS[1] + _POINTS[2])
    linear = chords[2] - square - cube
    root = np.sqrt(square**2 - 3 * cube * linear)
    dip = np.where(square > 0, -linear / (square + root), (root - square) / (3 * cube))
    points = np.stack([0 * end, end, np.clip(np.nan_to_num(dip), 0, 1) * end])
    return points[cubic(points).argmin(axis=0), np.arange(len(end))]
