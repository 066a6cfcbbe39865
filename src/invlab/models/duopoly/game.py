"""The bimatrix games between the shops: on a few candidate orders, or on all multiples of a lot.

The more one shop orders, the less the other wants to. So a pure equilibrium always exists (Topkis). Customers
who walk on reach a shop only after its own have come, so a best reply does not depend on an order larger
than itself. Hence in an equilibrium the smaller shop stays out, or orders its best reply to an endless stock,
and the larger shop replies to that. These few orders are the candidates.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from invlab.core.arrays import Arrays
from invlab.models.duopoly.market import HALF, ROUNDING, Player, Shop, cost, gain_of_opening, order_alone

NEAR = 1e-5  # of the market; between nearer orders, a difference of costs loses too many digits
UNCOVERED = 1e-6  # lots go on until the market exceeds them with no more than this chance
MOST_LOTS = 1000  # the bimatrix then has a million cells
LOT_ROUNDING = 1e-9  # a count of lots that is this near to a whole number is one
LOT_DIGITS = 15  # so that three lots of 0.1 are 0.3


@dataclass(frozen=True)
class Games(Arrays):
    """Arrays of (scenario, order of shop 1, order of shop 2), with both shops' orders rising."""

    order_1: np.ndarray
    order_2: np.ndarray
    cost_1: np.ndarray
    cost_2: np.ndarray
    loss_1: np.ndarray  # against the shop's best reply; zero means that it is one
    loss_2: np.ndarray
    allowed: np.ndarray  # False for a repeat of an order

    @property
    def regretless(self) -> np.ndarray:
        """The cells where both shops play a best reply."""
        return self.allowed & (self.loss_1 == 0) & (self.loss_2 == 0)

    def highest_total(self, cells: np.ndarray) -> np.ndarray:
        """Each game's highest total cost among these cells."""
        return np.where(cells, self.cost_1 + self.cost_2, -np.inf).max(axis=(1, 2))

    def lowest(
        self, values: np.ndarray, cells: np.ndarray, tie: np.ndarray | float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The orders in each game's first of these cells with the lowest value, or NaN if it has none."""
        values = np.where(cells, values, np.inf).reshape(len(cells), -1)
        first = (values <= (values.min(axis=1) + tie)[:, None]).argmax(axis=1)
        cell = (np.arange(len(cells)), *np.unravel_index(first, cells.shape[1:]))
        return np.where(cells[cell], self.order_1[cell], np.nan), self.order_2[cell]


def candidate_games(one: Player, two: Player) -> Games:
    """The games between the orders that a shop can have in an equilibrium."""
    alone = order_alone(one), order_alone(two)
    own, rival = _candidates(one, two, *alone)[:, :, None], _candidates(two, one, *alone[::-1])[:, None, :]
    one, two = one[:, None, None], two[:, None, None]
    allowed = (np.diff(own, axis=1, prepend=-np.inf) > one.resolution) & (
        np.diff(rival, axis=2, prepend=-np.inf) > two.resolution
    )
    order_1, order_2 = np.broadcast_arrays(own, rival)
    losses = _loss(one, own, rival), _loss(two, rival, own)
    return Games(order_1, order_2, cost(one, own, rival), cost(two, rival, own), *losses, allowed)


def _candidates(shop: Player, rival: Player, alone: np.ndarray, rival_alone: np.ndarray) -> np.ndarray:
    orders = [alone, shop.best_reply(rival_alone)]
    if isinstance(shop, Shop):
        orders.append(np.full_like(alone, HALF))  # the paper's bimatrix has it
    if shop.fixed_cost.any():
        orders.append(np.where(shop.fixed_cost > 0, 0, alone))
    if rival.fixed_cost.any():
        orders.append(np.where(rival.fixed_cost > 0, shop.best_reply(np.zeros_like(alone)), alone))
    return np.sort(np.stack(orders, axis=1), axis=1)


def _loss(shop: Player, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """What an order loses against the best reply, to full precision even beside a region's border."""
    best = shop.best_reply(rival)
    gap = order - best
    far = shop.running_cost(order, rival) - shop.running_cost(best, rival)
    loss = np.where(np.abs(gap) < NEAR * shop.market_size, shop.slope(best + gap / 2, rival) * gap, far)
    loss = np.where(np.abs(gap) <= 2 * shop.resolution, 0, np.maximum(loss, 0))
    if not shop.fixed_cost.any():
        return loss
    gain = gain_of_opening(shop, best, rival)
    with_opening = np.where(order > 0, loss + np.maximum(-gain, 0), np.maximum(gain, 0))
    return np.where(shop.fixed_cost > 0, with_opening, loss)


def count_lots(market: np.ndarray | float, lot_size: np.ndarray | float) -> np.ndarray:
    """How many lots cover a market."""
    return np.maximum(np.ceil(market / lot_size - LOT_ROUNDING), 1)


def lot_games(one: Player, two: Player, lot_size: float, count: int) -> Games:
    """The games between all multiples of a lot, up to `count` lots."""
    orders = np.round(np.arange(count + 1) * lot_size, LOT_DIGITS)
    cost_1, cost_2 = _lot_costs(one, orders), _lot_costs(two, orders).swapaxes(1, 2)
    loss_1, loss_2 = cost_1 - cost_1.min(axis=1, keepdims=True), cost_2 - cost_2.min(axis=2, keepdims=True)
    loss_1[loss_1 <= ROUNDING * one.cost_scale[:, None, None]] = 0
    loss_2[loss_2 <= ROUNDING * two.cost_scale[:, None, None]] = 0
    order_1, order_2, allowed, _ = np.broadcast_arrays(orders[:, None], orders, True, cost_1)
    return Games(order_1, order_2, cost_1, cost_2, loss_1, loss_2, allowed)


def _lot_costs(shop: Player, orders: np.ndarray) -> np.ndarray:
    """A shop's cost for each scenario, own order and rival's order."""
    if isinstance(shop, Shop):
        return cost(shop[:, None, None], orders[:, None], orders)
    # A larger rival only adds customers whom the shop cannot serve, at a cost that its order does not change.
    shop = shop[:, None]
    unserved = cost(shop, np.zeros_like(orders), orders)
    costs = cost(shop, orders, orders[-1:])[:, :, None] + (unserved - unserved[:, -1:])[:, None, :]
    own, rival = np.tril_indices(len(orders), -1)
    costs[:, own, rival] = cost(shop, orders[own], orders[rival])
    return costs
