"""One shop orders first, and the other replies (a Stackelberg game).

This goes beyond Hohjo and Teraoka's paper, whose shops order at the same time.
"""

import numpy as np

from invlab.models.duopoly.market import ROUNDING, Player, cost, gain_of_opening, order_alone
from invlab.numerics.roots import find_root
from invlab.numerics.search import minimise_values

JUST_BELOW = 1 - 1e-9  # the search stops short of the order at which the follower stays out
# Where the search first looks, as shares of a range. Every dip between them is followed, and `make audit`
# looks for lost ones.
_EVEN_NODES = np.linspace(0, 1, 17)
_NODES_BETWEEN = (np.arange(7) + 0.5) / 7.5  # none of them is an even node, even if the ranges are the same


def reply(shop: Player, rival: np.ndarray) -> np.ndarray:
    """The least of the shop's best orders, so it stays out if opening gains nothing."""
    best = shop.best_reply(rival)
    return np.where((shop.fixed_cost == 0) | (gain_of_opening(shop, best, rival) > 0), best, 0)


def lead(leader: Player, follower: Player) -> tuple[np.ndarray, np.ndarray]:
    """The leader's best order, and the follower's reply.

    The leader's order moves the follower's only up to a point: where the follower gives up and stays out, or
    where the leader becomes the larger shop. Up to there the leader's cost is searched. Beyond, it is convex.
    """
    zero = np.zeros_like(leader.market_size)
    end = order_alone(follower)
    if follower.fixed_cost.any():

        def deterred(order: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return -gain_of_opening(follower[rows], follower[rows].best_reply(order), order)

        end = np.where(follower.fixed_cost > 0, find_root(deterred, zero, end), end)

    def running_cost(order: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return leader[rows].running_cost(order, follower[rows].best_reply(order))

    # A leader that is much the smaller shop has its dips near its own best order, so more nodes go there.
    alone = order_alone(leader)
    whole_range, near_range = JUST_BELOW * end[:, None], JUST_BELOW * np.minimum(2 * alone, end)[:, None]
    nodes = np.sort(np.hstack([whole_range * _EVEN_NODES, near_range * _NODES_BETWEEN]))
    beyond = np.maximum(end, leader.best_reply(reply(follower, end)))
    orders = np.stack([zero, alone, beyond, minimise_values(running_cost, nodes)])
    replies = reply(follower, orders)
    costs = cost(leader, orders, replies)
    best = (costs <= costs.min(axis=0) + ROUNDING * leader.cost_scale).argmax(axis=0), np.arange(len(zero))
    return orders[best], replies[best]
