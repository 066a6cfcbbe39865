"""Bimatrix games between the shops, and their equilibria through nashpy."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from invlab.core.arrays import Arrays
from invlab.models.duopoly.market import HALF, ROUNDING, Shop, lots

LARGEST_ENUMERATED = 3  # orders a side; support enumeration takes half a second at six
NEAR = 1e-5  # between nearer orders, a difference of costs loses too many digits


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
    preference: np.ndarray  # of several equilibria, the lowest in this is reported


def candidate_games(one: Shop, two: Shop) -> Games:
    """The games between the orders at which a shop's cost can be lowest."""
    own, rival = _candidates(one, two)[:, :, None], _candidates(two, one)[:, None, :]
    allowed = (np.diff(own, axis=1, prepend=-1) > ROUNDING) & (np.diff(rival, axis=2, prepend=-1) > ROUNDING)
    one, two = one[:, None, None], two[:, None, None]
    order_1, order_2 = np.broadcast_arrays(own, rival)
    distance = np.abs(own - one.best_reply(rival)) + np.abs(rival - two.best_reply(own))
    losses = _loss(one, own, rival), _loss(two, rival, own)
    return Games(order_1, order_2, one.cost(own, rival), two.cost(rival, own), *losses, allowed, distance)


def _candidates(shop: Shop, rival: Shop) -> np.ndarray:
    own = np.minimum(shop.sell_out_time, HALF)  # also its best reply to a rival who stocks 1/2
    reply = shop.best_reply(np.minimum(rival.sell_out_time, HALF))
    return np.sort(np.stack([own, np.full_like(own, HALF), reply], axis=1), axis=1)


def _loss(shop: Shop, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """What an order loses against the best reply, to full precision even beside a region's border."""
    best = shop.best_reply(rival)
    gap = order - best
    far = shop.cost(order, rival) - shop.cost(best, rival)
    loss = np.where(np.abs(gap) < NEAR, shop.slope(best + gap / 2, rival) * gap, far)
    return np.where(np.abs(gap) <= 2 * ROUNDING, 0, np.maximum(loss, 0))


def lot_games(one: Shop, two: Shop, lot_size: float) -> Games:
    """The games between all multiples of a lot."""
    own, rival = lots(lot_size)[None, :, None], lots(lot_size)[None, None, :]
    one, two = one[:, None, None], two[:, None, None]
    cost_1, cost_2 = one.cost(own, rival), two.cost(rival, own)
    loss_1, loss_2 = cost_1 - cost_1.min(axis=1, keepdims=True), cost_2 - cost_2.min(axis=2, keepdims=True)
    loss_1[loss_1 <= ROUNDING * one.money] = 0
    loss_2[loss_2 <= ROUNDING * two.money] = 0
    order_1, order_2, allowed, _ = np.broadcast_arrays(own, rival, True, cost_1)
    return Games(order_1, order_2, cost_1, cost_2, loss_1, loss_2, allowed, cost_1 + cost_2)


def scan(games: Games) -> np.ndarray:
    """The cells where neither shop has a regret."""
    return games.allowed & (games.loss_1 == 0) & (games.loss_2 == 0)


def equilibria(games: Games) -> np.ndarray:
    """The cells that are pure equilibria.

    nashpy solves each game once its dominated orders are gone, and each answer is checked by its regret.
    It compares floats exactly and can miss equilibria where there are ties, so the scan completes those.
    """
    import nashpy  # slow to load, and the closed form does without it

    alive, regretless = _undominated(games), scan(games)
    found = np.zeros_like(regretless)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # its guess that a game is degenerate
        for index, cells in enumerate(alive):
            rows, columns = np.flatnonzero(cells.any(axis=1)), np.flatnonzero(cells.any(axis=0))
            if max(len(rows), len(columns)) > LARGEST_ENUMERATED:
                continue
            payoffs = (-loss[index][rows][:, columns] for loss in (games.loss_1, games.loss_2))
            for mix_1, mix_2 in nashpy.Game(*payoffs).support_enumeration(non_degenerate=True):
                if np.count_nonzero(mix_1) == np.count_nonzero(mix_2) == 1:
                    found[index, rows[mix_1.argmax()], columns[mix_2.argmax()]] = True
    found &= regretless
    ties_1 = (alive & (games.loss_1 == 0)).sum(axis=1).max(axis=1) > 1
    ties_2 = (alive & (games.loss_2 == 0)).sum(axis=2).max(axis=1) > 1
    doubtful = ties_1 | ties_2 | ~found.any(axis=(1, 2))
    return np.where(doubtful[:, None, None], regretless, found)


def _undominated(games: Games) -> np.ndarray:
    """The cells left when strictly dominated orders are removed, again and again.

    A cost is convex in the shop's own order, so an order beyond all its best replies is dominated by the
    nearest of them.
    """
    alive = games.allowed
    while True:
        before = alive
        for loss, own, rival in ((games.loss_1, 1, 2), (games.loss_2, 2, 1)):
            loss = np.where(alive, loss, np.inf)
            best = (alive & (loss == loss.min(axis=own, keepdims=True))).any(axis=rival, keepdims=True)
            count = best.cumsum(axis=own)
            alive = alive & (count > 0) & (best | (count < best.sum(axis=own, keepdims=True)))
        if np.array_equal(alive, before):
            return alive


def preferred(games: Games, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The orders in each game's most preferred of these cells, or NaN if it has none."""
    size = len(cells)
    flat = np.where(cells, games.preference, np.inf).reshape(size, -1).argmin(axis=1)
    cell = (np.arange(size), *np.unravel_index(flat, cells.shape[1:]))
    return np.where(cells[cell], games.order_1[cell], np.nan), games.order_2[cell]
