"""The pair of orders with the lowest total cost.

The total is not convex. In the paper's market it falls apart into cubics. If neither shop stocks more than
1/2, it is a cubic in one order plus a cubic in the other. If one does, the other's cost does not depend on
how much more, so it plays its best reply, and the total is a cubic in the smaller order.

In any market the total is convex in the larger order, so a search over the smaller one is enough. That search
covers every order up to `largest_order`, beyond which more stock never lowers the total.
"""

from collections.abc import Callable

import numpy as np

from invlab.models.duopoly.market import HALF, ROUNDING, Player, Shop, cost, order_alone
from invlab.models.duopoly.regions import printed_orders
from invlab.numerics.roots import find_root
from invlab.numerics.search import minimise_values

# Four points fix a cubic. These are Chebyshev's, which lose the fewest digits.
_POINTS = np.array([0.0, 0.25, 0.75, 1.0])[:, None]
# Where the search first looks, as shares of its range. They crowd towards 0, since the range of a skewed
# market lies mostly in its tail. Every dip between them is followed, and `make audit` looks for lost ones.
_SEARCH_NODES = np.linspace(0, 1, 17) ** 2

Pair = tuple[np.ndarray, np.ndarray]


def best_pair(one: Player, two: Player) -> Pair:
    """The best of a few pairs. The first is the shops' own choice, and stands if no other gains on it."""
    zero = np.zeros_like(one.market_size)
    if isinstance(one, Shop) and isinstance(two, Shop):
        small_1, ceding_1 = _small_orders(one, two)
        small_2, ceding_2 = _small_orders(two, one)
        pairs = [printed_orders(one, two), (small_1, small_2)]
        pairs += [(ceding_1, two.best_reply(ceding_1)), (one.best_reply(ceding_2), ceding_2)]
    else:
        pairs = [
            (one.best_reply(order_alone(two)), two.best_reply(order_alone(one))),
            _searched(one, two),
            _searched(two, one)[::-1],
        ]
    if one.fixed_cost.any() or two.fixed_cost.any():
        pairs += [(zero, zero), (zero, _larger_order(two, one, zero)), (_larger_order(one, two, zero), zero)]
    order_1, order_2 = np.swapaxes(pairs, 0, 1)
    total = cost(one, order_1, order_2) + cost(two, order_2, order_1)
    total[0] -= ROUNDING * (one.cost_scale + two.cost_scale)
    best = total.argmin(axis=0), np.arange(total.shape[1])
    return order_1[best], order_2[best]


def _searched(small: Player, large: Player) -> Pair:
    """The pair with the lowest running costs in which the shop `small` orders no more than the other."""

    def total(order: np.ndarray, rows: np.ndarray) -> np.ndarray:
        shape, rows = order.shape, np.broadcast_to(rows, order.shape).ravel()
        order = order.ravel()
        other = _larger_order(large[rows], small[rows], order)
        return (small[rows].running_cost(order, other) + large[rows].running_cost(other, order)).reshape(
            shape
        )

    end = np.minimum(small.largest_order(large), large.largest_order(small))
    order = minimise_values(total, end[:, None] * _SEARCH_NODES)
    return order, _larger_order(large, small, order)


def _larger_order(large: Player, small: Player, other: np.ndarray) -> np.ndarray:
    """The order, no less than the other shop's, that makes the total running cost lowest."""

    def slope(order: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return large[rows].slope(order, other[rows]) + small[rows].rival_slope(other[rows], order)

    return find_root(slope, other, np.maximum(large.largest_order(small), other))


def _small_orders(shop: Shop, rival: Shop) -> tuple[np.ndarray, np.ndarray]:
    """The shop's best order up to 1/2, if the rival serves none of its overflow, and if the rival does."""
    half = np.full_like(shop.price, HALF)

    def total(order: np.ndarray, other: np.ndarray) -> np.ndarray:
        return shop.running_cost(order, half) + rival.running_cost(other, order)

    alone = _lowest_of_cubic(lambda z: total(z, half), half)
    reach = np.clip(rival.sell_out_time - 1, 0, HALF)
    return alone, _lowest_of_cubic(lambda z: total(z, rival.best_reply(z)), reach)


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
    points = np.stack([np.zeros_like(end), end, np.clip(np.nan_to_num(dip), 0, 1) * end])
    return points[cubic(points).argmin(axis=0), np.arange(len(end))]
