"""The orders with the lowest total cost.

The total is not convex: an empty shop sends its customers on, which pools their risk, so there can be a local
minimum for each set of shops that stock. No order exceeds the shop's best reply to empty rivals, since more
would raise its own cost and theirs.

The total is a convex function less Σ_j κ_j·E(D_j − Q_j)⁺, where κ_j = Σ_i a_ji·(r_i − v_i). That follows from
(Q − Ds)⁺ = max(Q, Ds) − Ds, whose first term is convex in all the orders. So a tangent of the convex part at
any point gives a lower bound on the total in any box, and branch and bound proves an optimum for a few shops.
For more, the search descends from one set of stocking shops after another.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count, product
from typing import Any, NamedTuple

import numpy as np

from invlab.models.competition.market import Market

GAP = 2e-6  # of the total; a box that cannot gain more than this is closed
GAIN = 1e-9  # of the total; a smaller gain is noise
MOST_PROVED = 3  # shops for which branch and bound is tried, under a continuous law
MOST_PROVED_WHOLE = 4  # with whole orders
MOST_BOXES = 6000
MOST_WORK = 3e8  # in points of lattices; some twenty seconds
MOST_DESCENT_STEPS = 60

NOT_PROVED = "these are the best orders of several local searches, which is no proof that none are better"


class Tolerances(NamedTuple):
    """Where a descent ends. Costs are shares of the total, and orders are shares of a shop's mean demand."""

    gain: float
    slope: float
    step: float  # among real orders under a discrete law


ROUGHLY = Tolerances(gain=1e-7, slope=1e-5, step=1e-2)  # enough to tell which local minimum is lowest
EXACTLY = Tolerances(gain=1e-11, slope=1e-7, step=1e-6)


def cooperate(market: Market, near: np.ndarray | None) -> tuple[np.ndarray, str]:
    """The best orders, and a note if they are not proved to be the best.

    `near` is the answer at a coarser level. Among many shops the search only goes on from there.
    """
    shops, search = market.shops, _Search(market)
    are_few = len(shops) <= (MOST_PROVED_WHOLE if shops.whole else MOST_PROVED)
    if near is None:
        # The shops with the highest margins stock: all, one, all but one, two, and so on.
        ranked, everyone = np.lexsort((-shops.means, -shops.margin)), np.arange(len(shops))
        for last in np.column_stack([everyone[::-1], everyone]).ravel():
            search.start_with(np.isin(everyone, ranked[: last + 1]))
    else:
        search.descend(np.minimum(near, search.high), ROUGHLY)
    proved = are_few and _branch_and_bound(search)
    if near is None and not proved:
        search.try_other_shops()
    search.limit = market.work + MOST_WORK / 4  # the last descent always has its turn
    search.descend(search.best, EXACTLY)
    orders = search.best.copy()
    for members in shops.alike().members:
        orders[members] = np.sort(orders[members])[::-1]
    return orders, "" if proved else NOT_PROVED


class _Search:
    """The best orders so far, and a tangent of the total's convex part at every point that was priced."""

    def __init__(self, market: Market) -> None:
        self.market, self.shops = market, market.shops
        self.limit = market.work + MOST_WORK
        empty = np.zeros(len(self.shops))
        self.high = market.best_replies(empty)
        self.kappa = self.shops.shares @ np.where(self.high > 0, self.shops.markdown, 0)  # κ, as above
        self.best, self.lowest = empty, 0.0
        self.heights, self.slopes = np.empty(0), np.empty((0, len(empty)))
        self.started: set[bytes] = set()

    @property
    def is_spent(self) -> bool:
        return self.market.work > self.limit

    def price(self, orders: np.ndarray) -> tuple[float, np.ndarray]:
        """The total and its slopes."""
        total, slopes = self.market.total_and_slopes(orders)
        is_allowed = not self.shops.whole or (orders == np.rint(orders)).all()
        if is_allowed and total < self.lowest - GAIN * abs(self.lowest):
            self.best, self.lowest = orders, total
        tails = [law.tail(order) for law, order in zip(self.shops.laws, orders, strict=True)]
        unserved = [tail.excess(order) for tail, order in zip(tails, orders, strict=True)]
        tangent = slopes - self.kappa * [tail.probability for tail in tails]
        self.heights = np.append(self.heights, total + self.kappa @ unserved - tangent @ orders)
        self.slopes = np.vstack([self.slopes, tangent])
        return total, slopes

    def bound(self, corners: np.ndarray, unserved: np.ndarray) -> float:
        """The least that the total can be in a box, given its two corners and their unserved customers.

        A tangent less the convex sum is concave in each order, so it is lowest at one of the order's ends.
        """
        at_low, at_high = (self.slopes * corners[end] - self.kappa * unserved[end] for end in (0, 1))
        return float((self.heights + np.minimum(at_low, at_high).sum(axis=1)).max())

    def start_with(self, stocking: np.ndarray) -> None:
        """Descend from where these shops reply to the others' being empty. Those may still come to stock."""
        stocking = stocking & (self.high > 0)
        if stocking.tobytes() not in self.started and not self.is_spent:
            self.started.add(stocking.tobytes())
            replies = self.market.best_replies(np.where(stocking, self.shops.alone, 0))
            self.descend(np.where(stocking, replies, 0), ROUGHLY)

    def try_other_shops(self) -> None:
        """Open or close one shop, or swap two, for as long as that leads to better orders."""
        before = np.inf
        while self.lowest < before:
            before = self.lowest
            stocking = self.best > self.shops.alone / 2
            firsts = self.shops.alike(stocking).firsts
            swaps = [[i, j] for i, j in product(firsts, firsts) if stocking[i] and not stocking[j]]
            for changed in [*([shop] for shop in firsts), *swaps]:
                self.start_with(stocking ^ np.isin(np.arange(len(stocking)), changed))
                if self.lowest < before - GAP * abs(before):
                    break

    def descend(self, start: np.ndarray, until: Tolerances) -> None:
        """Go to the nearest local minimum. Shops that start alike stay alike, and count once."""
        from scipy.optimize import minimize  # slow to load, so only when this model is solved

        groups = self.shops.alike(start)
        unit, high = self.shops.unit[groups.firsts], self.high[groups.firsts]
        scale = np.maximum(self.shops.margin, 0) @ self.shops.unit or 1.0

        def orders_at(point: np.ndarray) -> np.ndarray:
            return (point * unit)[groups.of_shop]

        def total(point: np.ndarray) -> tuple[float, np.ndarray]:
            value, slopes = self.price(orders_at(point))
            return value / scale, np.bincount(groups.of_shop, slopes) * unit / scale

        options: Any = {"maxfun": MOST_DESCENT_STEPS, "ftol": until.gain, "gtol": until.slope}
        bounds = [(0, end) for end in high / unit]
        end = minimize(total, start[groups.firsts] / unit, jac=True, bounds=bounds, options=options).x
        if self.shops.whole:
            self._step_around(np.rint(orders_at(end)), 1, 1)
        elif self.market.is_discrete:  # slopes stop at the first kink
            size = self.shops.unit.min()
            self._step_around(orders_at(end), size / 8, size * until.step)

    def _step_around(self, orders: np.ndarray, step: float, finest: float) -> None:
        """Move to better neighbours, at ever shorter steps. The bound spares pricing most of them."""
        total = self.price(orders)[0]
        while step >= finest and not self.is_spent:
            for move in self._moves(orders):
                moved, wanted = np.clip(orders + step * move, 0, self.high), total - GAIN * abs(total)
                unserved = self.shops.unserved(moved)
                if self.is_spent or self.bound(np.array([moved] * 2), np.array([unserved] * 2)) >= wanted:
                    continue
                if (there := self.price(moved)[0]) < wanted:
                    orders, total = moved, there
                    break
            else:
                step /= 4

    def _moves(self, orders: np.ndarray) -> Iterator[np.ndarray]:
        """More or less at a group of alike shops or at one shop, and stock moved from one shop to another."""
        groups, single = self.shops.alike(orders).members, np.eye(len(orders))
        for members, sign in product(groups, (1, -1)):
            yield sign * single[members].sum(axis=0)
            if len(members) > 1:
                yield sign * single[members[0]]
        for gaining, losing in product(groups, groups):
            if gaining[0] != losing[-1]:
                yield single[gaining[0]] - single[losing[-1]]


def _branch_and_bound(search: _Search) -> bool:
    """Split the box of all orders until no part can beat the best orders, and say if that was reached."""
    shops, tickets = search.shops, count()
    kinds = shops.alike()
    boxes = [(-np.inf, next(tickets), np.array([np.zeros(len(shops)), search.high]))]
    while boxes:
        _, ticket, corners = heapq.heappop(boxes)
        if ticket > MOST_BOXES or search.is_spent:
            return False
        low, high = corners
        kinds.keep_falling(low, high)
        unserved = np.array([shops.unserved(low), shops.unserved(high)])
        if (low > high).any() or search.bound(corners, unserved) >= (1 + GAP) * search.lowest:
            continue
        middle = (low + high) // 2 if shops.whole else (low + high) / 2
        search.price(middle)
        bound = search.bound(corners, unserved)
        if bound < (1 + GAP) * search.lowest and (low < high).any():
            side = (high - low).argmax()
            lower, upper = corners.copy(), corners.copy()
            lower[1, side], upper[0, side] = middle[side], middle[side] + 1 if shops.whole else middle[side]
            heapq.heappush(boxes, (bound, next(tickets), lower))
            heapq.heappush(boxes, (bound, next(tickets), upper))
    return True
