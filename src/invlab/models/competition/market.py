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

import numpy as np

from invlab.models.competition.factor import ShopDemand, common_factor
from invlab.models.competition.shops import Groups, Shops
from invlab.models.competition.spill import Rival, Spill, least_and_most, on_lattice, summed

CELLS = 64  # of the lattice at the first level, under continuous demands
DISCRETE_CELLS = 1024  # discrete demands have kinks, which no extrapolation cancels
CELLS_IN_SPREAD = 3  # between the quartiles of a shop's own demand, however many customers spill over
MOST_FIRST_CELLS = 2**15  # for each value of the common factor, a share of these
TERMS_PER_CELL = 8  # an exact sum is preferred up to so many terms for each cell of the lattice
CALL_WORK = 1500  # what a rival costs beside its points, in the same time
ROUNDING = 1e-12  # chances, and shares of an order or a cost, that are nearer than this are equal


@dataclass(frozen=True)
class Reaching:
    """The demand that reaches one shop."""

    own: ShopDemand
    values: np.ndarray  # of the customers who spill over
    chances: np.ndarray  # (law, value, factor) as in `Spill`, times the factor's own chance

    def unsold(self, order: float) -> float:
        return float(np.vdot(self.own.unsold(order - self.values), self.chances[0]))

    def at_most(self, order: float) -> float:
        return float(np.vdot(self.own.at_most(order - self.values), self.chances[0]))


class Market:
    """The shops of a scenario at one level of precision. Each level halves the lattice's step.

    Attributes:
        work: How many points of lattices have been computed, by which the searches limit themselves.
    """

    def __init__(self, shops: Shops, level: int) -> None:
        self.shops, self.level, self.work = shops, level, 0
        fineness = 1 + level / 2  # the errors from the factor and the parabolas fall much faster
        factors, self._weights = common_factor(shops.correlation, fineness)
        loading = np.sqrt(abs(shops.correlation))
        kinds = shops.alike()
        if shops.correlation < 0:
            pairs = zip(shops.laws, (loading, -loading), strict=True)
            self.demands = [ShopDemand(law, each, factors, fineness) for law, each in pairs]
        else:
            demands = [ShopDemand(shops.laws[shop], loading, factors, fineness) for shop in kinds.firsts]
            self.demands = [demands[kind] for kind in kinds.of_shop]
        self.is_discrete = all(demand.values is not None for demand in self.demands)
        self._whole_replies: dict[tuple[int, bytes], tuple[int, int]] = {}

    def unsold(self, orders: np.ndarray) -> np.ndarray:
        """How much each shop has left over, on average."""
        groups = self.shops.alike(orders)
        unsold = [self._reaching(i, orders, groups, orders[i]).unsold(orders[i]) for i in groups.firsts]
        return np.array(unsold)[groups.of_shop]

    def costs(self, orders: np.ndarray) -> np.ndarray:
        return self.cost(slice(None), orders, self.unsold(orders))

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
            covered = reaching.own.at_most(order * (1 + ROUNDING) - reaching.values)
            has_stock, *without = (reaching.chances * covered).sum(axis=1)
            slopes[number] += shops.markdown[shop] * has_stock.sum() - shops.margin[shop]
            for (group, rival), has_stock_without in zip(rivals.items(), without, strict=True):
                while_spilling = has_stock.sum() - has_stock_without @ rival.demand.at_most(rival.order)
                pairs = len(members) * rival.count / len(groups.members[group])  # for each shop of the group
                slopes[group] += pairs * shops.markdown[shop] * rival.share * while_spilling
        return total, slopes[groups.of_shop]

    def best_replies(self, orders: np.ndarray) -> np.ndarray:
        """Each shop's least best order against the others' orders."""
        if self.shops.whole:
            return self.whole_replies(orders)[0]
        groups, largest = self.shops.alike(orders), self.shops.largest_replies(orders)
        replies = [self._best_reply(shop, orders, groups, largest[shop]) for shop in groups.firsts]
        return np.array(replies)[groups.of_shop]

    def whole_replies(self, orders: np.ndarray) -> np.ndarray:
        """Each shop's least and largest best whole order, as two rows."""
        groups, largest = self.shops.alike(orders), np.ceil(self.shops.largest_replies(orders))
        replies = []
        for shop in groups.firsts:
            key = shop, np.delete(orders, shop).tobytes()
            if key not in self._whole_replies:
                self._whole_replies[key] = self._whole_reply(shop, orders, groups, int(largest[shop]))
            replies.append(self._whole_replies[key])
        return np.array(replies, dtype=float)[groups.of_shop].T

    def regrets(self, orders: np.ndarray, costs: np.ndarray, replies: np.ndarray) -> np.ndarray:
        """What each shop gains by changing its order alone, to its best reply."""
        groups = self.shops.alike(orders)
        best = [
            costs[i] if replies[i] == orders[i] else self.own_cost(i, orders, replies[i])
            for i in groups.firsts
        ]
        return np.maximum(costs - np.array(best)[groups.of_shop], 0)

    def _best_reply(self, shop: int, orders: np.ndarray, groups: Groups, largest: float) -> float:
        from scipy.optimize import brentq  # slow to load, so only when this model is solved

        least, wanted = self.shops.alone[shop], self.shops.fractile[shop] - ROUNDING
        if largest <= least or not self._rivals(shop, orders, groups):
            return float(least)
        reaching = self._reaching(shop, orders, groups, largest)

        @cache
        def excess(order: float) -> float:
            return reaching.at_most(order) - wanted

        if excess(least) >= 0:
            return float(least)
        if excess(largest) <= 0:
            return float(largest)
        reply = brentq(excess, least, largest, xtol=ROUNDING * largest, maxiter=500)
        return float(self.shops.laws[shop].snap(reply))

    def _whole_reply(self, shop: int, orders: np.ndarray, groups: Groups, largest: int) -> tuple[int, int]:
        fractile = self.shops.fractile[shop]
        if fractile == 0:
            return 0, 0
        unsold = cache(self._reaching(shop, orders, groups, largest + 1).unsold)
        candidates, tie = range(int(self.shops.alone[shop]), largest + 1), ROUNDING * (largest + 1)

        def first_with(chance: float) -> int:
            """The first order after which one more unit would be left over with this chance."""
            position = bisect_left(candidates, chance, key=lambda order: unsold(order + 1) - unsold(order))
            return candidates.start + position

        return first_with(fractile - tie), first_with(fractile + tie)

    def _rivals(self, shop: int, orders: np.ndarray, groups: Groups) -> dict[int, Rival]:
        """The rivals that may send customers to the shop, by the number of their group."""
        rivals = {}
        for number, members in enumerate(groups.members):
            others = [other for other in members if other != shop]
            if others:
                demand, order = self.demands[others[0]], float(orders[others[0]])
                share = float(self.shops.shares[others[0], shop])
                if share > 0 and order < demand.high:
                    rivals[number] = Rival(demand, order, share, len(others))
        return rivals

    def _reaching(
        self, shop: int, orders: np.ndarray, groups: Groups, largest: float, leave_out: bool = False
    ) -> Reaching:
        """The demand that reaches a shop, as far as it matters to orders up to `largest`."""
        own, rivals = self.demands[shop], list(self._rivals(shop, orders, groups).values())
        values, chances = self._spill(own, rivals, max(largest - own.low, 0), leave_out)
        self.work += (len(rivals) + 1) * (CALL_WORK + chances[0].size)
        return Reaching(own, values, chances * self._weights)

    def _spill(self, own: ShopDemand, rivals: list[Rival], top: float, leave_out: bool) -> Spill:
        factors, cells = len(self._weights), DISCRETE_CELLS if self.is_discrete else CELLS
        exact = summed(rivals, top, factors, TERMS_PER_CELL * cells << self.level, leave_out)
        if exact is not None:
            return exact
        least, most = least_and_most(rivals)
        reach = min(top, most) - least
        if reach <= 0:  # the shop is sure to sell out
            return Spill(np.zeros(1), np.zeros((1 + len(rivals) if leave_out else 1, 1, factors)))
        while cells * own.spread < CELLS_IN_SPREAD * reach and cells * np.sqrt(factors) < MOST_FIRST_CELLS:
            cells *= 2
        return on_lattice(rivals, least, reach, cells << self.level, leave_out)
