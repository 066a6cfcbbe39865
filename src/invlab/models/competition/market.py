"""The shops' expected costs and best replies in one scenario.

The demand that reaches shop i is Ds_i = D_i + Σ_j a_ji·(D_j − Q_j)⁺, and its cost is

    C_i = (c_i − r_i)·Q_i + (r_i − v_i)·E(Q_i − Ds_i)⁺

That is convex in its own order, and lowest where P(Ds_i ≤ Q_i) reaches (r_i − c_i) / (r_i − v_i). It rises
with a rival's order, and so does its slope: the more the rivals stock, the less a shop wants to.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil

import numpy as np

from invlab.models.competition.factor import ShopDemand, common_factor
from invlab.models.competition.shops import Groups, Shops
from invlab.models.competition.spill import Rival, Spill, least_and_most, on_lattice, summed
from invlab.numerics.roots import MOST_STEPS

CELLS = 96  # of the lattice at the first level, under continuous demands
DISCRETE_CELLS = 1024  # discrete demands have kinks, which no extrapolation cancels
CELLS_IN_SPREAD = 3  # between the quartiles of a shop's own demand, however many customers spill over
MOST_FIRST_CELLS = 2**12  # for each value of the common factor, a share of these
TERMS_PER_CELL = 8  # an exact sum is preferred up to so many terms for each cell of the lattice
HEADROOM = 1.25  # a best reply is first sought up to this multiple of the shop's order
LEAST_TOP = 2**-10  # of the largest possible reply; from here the range doubles, if it starts lower
UNIMPORTANT = 1e-10  # a value of the factor at which spill-over matters with less than this chance has none
SLOPE = np.array([-1, 8, 0, -8, 1]) / 12  # a central difference of the fourth order, from right to left
CALL_WORK = 1500  # what a rival costs beside its points, in the same time
ROUNDING = 1e-12  # chances, and shares of an order or a cost, that are nearer than this are equal


@dataclass(frozen=True)
class Reaching:
    """The demand that reaches one shop."""

    own: ShopDemand
    values: np.ndarray  # of the customers who spill over
    chances: np.ndarray  # (law, value, factor) as in `Spill`, times the factor's own chance
    step: float  # of the lattice, or 0 if the values are exact

    def unsold(self, order: float) -> float:
        return float(np.vdot(self.own.unsold(order - self.values), self.chances[0]))

    def at_most(self, order: float) -> float:
        """The chance that the order covers the demand.

        Where the own demand has jumps, a lattice would turn that chance into a staircase. So beyond its
        first point, which holds the chance that nobody comes, the slope of `unsold` over two steps is used.
        """
        if not self.step:
            return float(np.vdot(self.own.at_most(order - self.values), self.chances[0]))
        values, weights = self._differences
        nobody = self.own.covered_by(order - self.values[0]) @ self.chances[0, 0]
        return float(nobody + np.vdot(self.own.unsold(order - values), weights))

    @cached_property
    def _differences(self) -> tuple[np.ndarray, np.ndarray]:
        chances = self.chances[0, 1:]
        weights = np.zeros((len(chances) + len(SLOPE) - 1, chances.shape[1]))
        for shift, weight in enumerate(SLOPE):
            weights[shift : shift + len(chances)] += weight / self.step * chances
        return self.values[0] + self.step * np.arange(-1, len(weights) - 1), weights


@dataclass(frozen=True)
class Assessment:
    """What comes of some orders, with a value for each shop."""

    orders: np.ndarray
    costs: np.ndarray
    unsold: np.ndarray
    replies: np.ndarray
    regrets: np.ndarray


class Market:
    """The shops of a scenario at one level of precision. Each level halves the lattice's step.

    Attributes:
        is_discrete: Whether every demand has a list of possible values.
        is_kinked: Whether orders are real all the same, so that the costs have kinks.
        work: How many points of lattices have been computed, by which the searches limit themselves.
    """

    def __init__(self, shops: Shops, level: int) -> None:
        self.shops, self.level, self.work = shops, level, 0
        factors, self._weights = common_factor(shops.correlation, level)
        loading = np.sqrt(abs(shops.correlation))
        kinds = shops.alike()
        if shops.correlation < 0:
            pairs = zip(shops.laws, (loading, -loading), strict=True)
            self.demands = [ShopDemand(law, each, factors, level) for law, each in pairs]
        else:
            demands = [ShopDemand(shops.laws[shop], loading, factors, level) for shop in kinds.firsts]
            self.demands = [demands[kind] for kind in kinds.of_shop]
        self.is_discrete = all(demand.values is not None for demand in self.demands)
        self.is_kinked = self.is_discrete and not shops.whole
        self._replies: dict[tuple[int, bytes], tuple[float, float]] = {}

    def costs(self, orders: np.ndarray) -> np.ndarray:
        groups = self.shops.alike(orders)
        unsold = [self._reaching(i, orders, groups, orders[i]).unsold(orders[i]) for i in groups.firsts]
        return self.cost(slice(None), orders, np.array(unsold)[groups.of_shop])

    def assess(self, orders: np.ndarray) -> Assessment:
        """All that the results say of these orders, from one law of demand for each shop."""
        groups, largest = self.shops.alike(orders), self.shops.largest_replies(orders)
        found = []
        for shop in groups.firsts:
            reaching, top = self._around_reply(shop, orders, groups, max(largest[shop], orders[shop]))
            reply = self._reply_in(shop, reaching, top)[0]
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
            covered = reaching.own.at_most(order * (1 + ROUNDING) - reaching.values)
            has_stock, *without = (reaching.chances * covered).sum(axis=1)
            slopes[number] += shops.markdown[shop] * has_stock.sum() - shops.margin[shop]
            for (group, rival), has_stock_without in zip(rivals.items(), without, strict=True):
                while_spilling = has_stock.sum() - has_stock_without @ rival.demand.covered_by(rival.order)
                pairs = len(members) * rival.count / len(groups.members[group])  # for each shop of the group
                slopes[group] += pairs * shops.markdown[shop] * rival.share * while_spilling
        return total, slopes[groups.of_shop]

    def best_replies(self, orders: np.ndarray) -> np.ndarray:
        """Each shop's least best order against the others' orders."""
        return self.reply_ranges(orders)[0]

    def reply_ranges(self, orders: np.ndarray) -> np.ndarray:
        """Each shop's least and largest best order, as two rows. Among real orders both are the least."""
        groups, largest = self.shops.alike(orders), self.shops.largest_replies(orders)
        ranges = []
        for shop in groups.firsts:
            key = shop, np.delete(orders, shop).tobytes()
            if key not in self._replies:
                self._replies[key] = self._reply_in(
                    shop, *self._around_reply(shop, orders, groups, largest[shop])
                )
            ranges.append(self._replies[key])
        return np.array(ranges)[groups.of_shop].T

    def _around_reply(
        self, shop: int, orders: np.ndarray, groups: Groups, largest: float
    ) -> tuple[Reaching, float]:
        """The demand that reaches a shop, and an order above its best reply up to which that law holds.

        The lower that order, the finer the lattice. So it starts near the shop's own, and is doubled.
        """
        top = min(HEADROOM * max(orders[shop], self.shops.alone[shop]), largest)
        while True:
            reaching = self._reaching(shop, orders, groups, np.ceil(top) + 1 if self.shops.whole else top)
            if top >= largest or reaching.at_most(top) >= self.shops.fractile[shop]:
                return reaching, top
            top = min(max(2 * top, LEAST_TOP * largest), largest)

    def _reply_in(self, shop: int, reaching: Reaching, top: float) -> tuple[float, float]:
        """The least and the largest best order, given that they are no larger than `top`."""
        from scipy.optimize import brentq  # slow to load, so only when this model is solved

        least, fractile = float(self.shops.alone[shop]), self.shops.fractile[shop]
        if fractile == 0:
            return 0.0, 0.0
        if self.shops.whole:
            # Between whole orders, what matters is the chance that one more unit is left over.
            candidates, unsold, tie = range(int(least), ceil(top) + 1), cache(reaching.unsold), ROUNDING * top
            first, last = (
                bisect_left(candidates, chance, key=lambda order: unsold(order + 1) - unsold(order))
                for chance in (fractile - tie, fractile + tie)
            )
            return least + first, least + last
        excess = cache(lambda order: reaching.at_most(order) - fractile + ROUNDING)
        if top <= least or excess(least) >= 0:
            return least, least
        reply = (
            top if excess(top) <= 0 else brentq(excess, least, top, xtol=ROUNDING * top, maxiter=MOST_STEPS)
        )
        reply = float(self.shops.laws[shop].snap(reply))
        return reply, reply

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
        spill = self._spill(own, rivals, max(largest - own.low, 0), leave_out)
        self.work += (len(rivals) + 1) * (CALL_WORK + spill.chances[0].size)
        return Reaching(own, spill.values, spill.chances * self._weights, spill.step)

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
        uncertain = self._uncertain(own, rivals, top)
        values, some, step = on_lattice(rivals, least, reach, cells << self.level, uncertain, leave_out)
        chances = np.zeros((len(some), len(values), factors))
        chances[:, 0], chances[:, :, uncertain] = 1, some
        return Spill(values, chances, step)

    def _uncertain(self, own: ShopDemand, rivals: list[Rival], top: float) -> slice:
        """The values of the factor that need a lattice: a rival may run out, and the shop may not."""
        if len(self._weights) == 1:
            return slice(None)
        runs_out = sum(1 - rival.demand.covered_by(rival.order) for rival in rivals)
        matters = self._weights * runs_out * own.covered_by(own.low + top)
        kept = np.flatnonzero(matters >= min(UNIMPORTANT, matters.max()))
        return slice(kept[0], kept[-1] + 1)
