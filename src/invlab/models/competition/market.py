"""The shops' expected costs and best replies in one scenario.

The demand that reaches shop i is Ds_i = D_i + Σ_j a_ji·(D_j − Q_j)⁺, and its cost is

    C_i = (c_i − r_i)·Q_i + (r_i − v_i)·E(Q_i − Ds_i)⁺

That is convex in its own order, and lowest where P(Ds_i ≤ Q_i) reaches (r_i − c_i) / (r_i − v_i). It rises
with a rival's order, and so does its slope: the more the rivals stock, the less a shop wants to.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache
from math import ceil

import numpy as np

from invlab.demand.discrete import Atoms
from invlab.models.competition.factor import ShopDemand, common_factor
from invlab.models.competition.reaching import ROUNDING, Precision, Reaching
from invlab.models.competition.shops import Competitors, Groups
from invlab.models.competition.spill import Rival

HEADROOM = 1.25  # a best reply is first sought up to this multiple of the shop's order
LEAST_TOP = 2**-10  # of the largest possible reply; from here the range doubles, if it starts lower
CLEAR = 1e-3  # a chance that is so far from the fractile lies on the same side of it at every level
NOBODY = 1e-30  # of a shop's demand; a rival that sends fewer customers is left out, which avoids overflow
CALL_WORK = 1500  # what a rival costs beside its points, in the same time

Replies = dict[tuple[int, bytes, bytes], tuple[float, float]]
"""From a shop, and the orders before and after it, to its least and largest best order."""


@dataclass(frozen=True)
class Assessment:
    """What comes of some orders, with a value for each shop."""

    orders: np.ndarray
    costs: np.ndarray
    unsold: np.ndarray
    replies: np.ndarray
    regrets: np.ndarray


class Market:
    """The shops of a scenario at one level of precision.

    Attributes:
        is_discrete: Whether every demand has a list of possible values.
        is_kinked: Whether orders are real all the same, so that the costs have kinks.
        work: How many points of lattices have been computed, by which the searches limit themselves.
    """

    def __init__(self, shops: Competitors, level: int) -> None:
        self.shops, self.level, self.work = shops, level, 0
        self.is_discrete = all(isinstance(law, Atoms) for law in shops.laws)
        self.is_kinked = self.is_discrete and not shops.whole
        factors, weights = common_factor(shops.correlation, level, len(shops) - 1, self.is_kinked)
        loading = np.sqrt(abs(shops.correlation))
        kinds = shops.alike()
        if shops.correlation < 0:
            pairs = zip(shops.laws, (loading, -loading), strict=True)
            self.demands = [ShopDemand(law, each, factors, level) for law, each in pairs]
        else:
            demands = [ShopDemand(shops.laws[shop], loading, factors, level) for shop in kinds.firsts]
            self.demands = [demands[kind] for kind in kinds.of_shop]
        self._precision = Precision(level, weights, self.is_discrete, self.is_kinked)
        self._replies: Replies = {}
        self._clear: Replies = {}

    def finer(self) -> Market:
        """The next level. It takes over the whole best replies that no precision would change."""
        market = Market(self.shops, self.level + 1)
        market._replies, market._clear = dict(self._clear), self._clear
        return market

    def costs(self, orders: np.ndarray) -> np.ndarray:
        groups = self.shops.alike(orders)
        unsold = [self._reaching(i, orders, groups, orders[i]).unsold(orders[i]) for i in groups.firsts]
        return self.cost(slice(None), orders, np.array(unsold)[groups.of_shop])

    def assess(self, orders: np.ndarray) -> Assessment:
        """All that the results say of these orders, from one law of demand for each shop."""
        groups, largest = self.shops.alike(orders), self.shops.largest_replies(orders)
        found = []
        for shop in groups.firsts:
            reaching, (reply, _) = self._around_reply(shop, orders, groups, max(largest[shop], orders[shop]))
            found.append((reply, reaching.unsold(reply), reaching.unsold(orders[shop])))
        replies, unsold_by_reply, unsold = np.array(found)[groups.of_shop].T
        costs = self.cost(slice(None), orders, unsold)
        regrets = np.maximum(costs - self.cost(slice(None), replies, unsold_by_reply), 0)
        return Assessment(orders, costs, unsold, replies, regrets)

    def cost(self, shop: int | slice, order: np.ndarray | float, unsold: np.ndarray | float) -> np.ndarray:
        return self.shops.markdown[shop] * unsold - self.shops.margin[shop] * order

    def own_cost(self, shop: int, orders: np.ndarray, order: float) -> float:
        """One shop's cost if it places this order, and the others place theirs."""
        reaching = self._reaching(shop, orders, self.shops.alike(orders), order)
        return float(self.cost(shop, order, reaching.unsold(order)))

    def total_and_slopes(self, orders: np.ndarray) -> tuple[float, np.ndarray]:
        """The total cost, and its slope in each order; at a kink, one of the slopes there.

        One more unit at shop j keeps a_ji customers from shop i if D_j > Q_j. That costs shop i a sale if it
        has stock left.
        """
        shops, groups = self.shops, self.shops.alike(orders)
        total, slopes = 0.0, np.zeros(len(groups.members))
        for number, members in enumerate(groups.members):
            shop, order = members[0], orders[members[0]]
            rivals = self._rivals(shop, orders, groups)
            reaching = self._reaching(shop, orders, groups, order, leave_out=True)
            total += len(members) * float(self.cost(shop, order, reaching.unsold(order)))
            has_stock, *without = reaching.covered(order)
            slopes[number] += shops.markdown[shop] * has_stock.sum() - shops.margin[shop]
            for (group, rival), has_stock_without in zip(rivals.items(), without, strict=True):
                while_spilling = has_stock.sum() - has_stock_without @ rival.demand.covered_by(rival.order)
                pairs = len(members) * rival.copies / len(groups.members[group])  # for each shop of the group
                slopes[group] += pairs * shops.markdown[shop] * rival.share * while_spilling
        return total, slopes[groups.of_shop]

    def best_replies(self, orders: np.ndarray) -> np.ndarray:
        """Each shop's least best order against the others' orders."""
        return self.reply_ranges(orders)[0]

    def reply_ranges(self, orders: np.ndarray) -> np.ndarray:
        """Each shop's least and largest best order, as two rows."""
        groups = self.shops.alike(orders)
        return np.array([self.reply_range(shop, orders) for shop in groups.firsts])[groups.of_shop].T

    def reply_range(self, shop: int, orders: np.ndarray) -> tuple[float, float]:
        """One shop's least and largest best order. Among real orders both are the least."""
        key = shop, orders[:shop].tobytes(), orders[shop + 1 :].tobytes()
        if key not in self._replies:
            groups, largest = self.shops.alike(orders), self.shops.largest_replies(orders)[shop]
            reaching, self._replies[key] = self._around_reply(shop, orders, groups, largest)
            if self.shops.whole and self._is_clear(shop, self._replies[key][0], reaching):
                self._clear[key] = self._replies[key]
        return self._replies[key]

    def _is_clear(self, shop: int, reply: float, reaching: Reaching) -> bool:
        """Whether one unit less and one unit more are both clearly worse than this whole order."""
        below, above = np.diff([reaching.unsold(reply + change) for change in (-1, 0, 1)])
        return bool(below + CLEAR < self.shops.fractile[shop] < above - CLEAR)

    def _around_reply(
        self, shop: int, orders: np.ndarray, groups: Groups, largest: float
    ) -> tuple[Reaching, tuple[float, float]]:
        """The demand that reaches a shop, up to an order above its best ones; and the range of those.

        The lower that order, the finer the lattice. So it starts near the shop's own, and is doubled.
        """
        top = min(HEADROOM * max(orders[shop], self.shops.alone[shop]), largest)
        while True:
            reaching = self._reaching(shop, orders, groups, np.ceil(top) + 1 if self.shops.whole else top)
            replies = self._reply_in(shop, orders[shop], reaching, top)
            if top >= largest or replies[1] < top:
                return reaching, replies
            top = min(max(2 * top, LEAST_TOP * largest), largest)

    def _reply_in(self, shop: int, order: float, reaching: Reaching, top: float) -> tuple[float, float]:
        """The least and the largest best order, or at least `top` for one that lies beyond it."""
        least, fractile = float(self.shops.alone[shop]), self.shops.fractile[shop]
        if fractile == 0:
            return 0.0, 0.0
        if self.shops.whole:
            # Between whole orders, what matters is the chance that one more unit is left over.
            candidates, unsold, tie = range(int(least), ceil(top) + 1), cache(reaching.unsold), ROUNDING * top
            first, last = (
                bisect_left(candidates, chance, key=lambda stock: unsold(stock + 1) - unsold(stock))
                for chance in (fractile - tie, fractile + tie)
            )
            return least + first, least + last
        # Near an equilibrium the reply is next to the shop's order, so that is a good guess.
        top = max(top, least)
        reply = reaching.quantile(fractile, least, min(max(order, least), top), top)
        if reply < top:
            reply = float(self.shops.laws[shop].snap(np.array(reply)))
        return reply, reply

    def _rivals(self, shop: int, orders: np.ndarray, groups: Groups) -> dict[int, Rival]:
        """The rivals that may send customers to the shop, by the number of their group."""
        rivals = {}
        for number, members in enumerate(groups.members):
            others = [other for other in members if other != shop]
            if others:
                demand, order = self.demands[others[0]], float(orders[others[0]])
                share = float(self.shops.shares[others[0], shop])
                if share * (demand.high - order) > NOBODY * self.shops.unit[shop]:
                    rivals[number] = Rival(demand, order, share, len(others))
        return rivals

    def _reaching(
        self, shop: int, orders: np.ndarray, groups: Groups, largest: float, leave_out: bool = False
    ) -> Reaching:
        """The demand that reaches a shop, as far as it matters to orders up to `largest`."""
        rivals = list(self._rivals(shop, orders, groups).values())
        reaching = self._precision.reaching(self.demands[shop], rivals, largest, leave_out)
        self.work += (len(rivals) + 1) * (CALL_WORK + max(part.chances[0].size for part in reaching.parts))
        return reaching
