"""The model `competition` from its definition, with none of the solver's code."""

from functools import reduce
from itertools import product

import numpy as np
from scipy import optimize, special, stats

from tests.paths import distribution

SCORES = np.linspace(-7.5, 7.5, 30_001)


class Rivals:
    """One scenario's prices, shares and SciPy laws."""

    def __init__(self, scenario):
        self.count = count = scenario.get("shops", 2)
        self.price, self.unit_cost, self.salvage, means, spreads = (
            np.full(count, scenario.get(name, 0), dtype=float)
            for name in ("price", "unit_cost", "salvage_value", "demand_mean", "demand_sd")
        )
        pairs = zip(means, spreads, strict=True)
        self.laws = [distribution(scenario | {"demand_mean": mean, "demand_sd": sd}) for mean, sd in pairs]
        even = scenario.get("spill", 0) * (1 - np.eye(count)) / (count - 1)
        self.shares = np.array(scenario.get("spill_shares", even))
        self.correlation = scenario.get("correlation", 0)
        self.copula = np.where(np.eye(count, dtype=bool), 1, self.correlation)

    def paid(self, orders, demands):
        """Each shop's cost, for each row of demands."""
        sold = np.minimum(orders, demands + np.maximum(demands - orders, 0) @ self.shares)
        return self.unit_cost * orders - self.price * sold - self.salvage * (orders - sold)


class Listed(Rivals):
    """Discrete demands, as the list of all their combinations."""

    def __init__(self, scenario, rare=1e-11):
        super().__init__(scenario)
        values = [law.xk if hasattr(law, "xk") else np.arange(law.isf(rare) + 1) for law in self.laws]
        factors, weights = special.roots_hermitenorm(150 if self.correlation else 1)
        loadings = abs(self.correlation) ** 0.5 * np.where(self.copula[0] < 0, -1, 1)
        scores = [-special.ndtri(law.sf(own).clip(0, 1)) for law, own in zip(self.laws, values, strict=True)]
        chances, spread = 0, (1 - abs(self.correlation)) ** 0.5
        for factor, weight in zip(factors, weights / weights.sum(), strict=True):
            given = [(own - loading * factor) / spread for own, loading in zip(scores, loadings, strict=True)]
            each = [np.diff(special.ndtr(own), prepend=0) for own in given]
            chances = chances + weight * reduce(np.multiply.outer, each).ravel()
        kept = chances > rare / 1e3
        self.demands, self.chances = np.array(list(product(*values)))[kept], chances[kept]

    def costs(self, orders):
        return self.chances @ self.paid(np.asarray(orders, dtype=float), self.demands)

    def reply(self, shop, orders):
        """The least real order that covers the demand with the newsvendor's chance."""
        margin = self.price[shop] - self.unit_cost[shop]
        if margin <= 0:
            return 0.0
        reaching = self.demands[:, shop] + np.maximum(self.demands - orders, 0) @ self.shares[:, shop]
        fractile = margin / (self.price[shop] - self.salvage[shop])
        return np.quantile(reaching, fractile - 1e-12, weights=self.chances, method="inverted_cdf")

    def whole_game(self):
        """Every shop's cost at all whole orders, up to its reply to empty rivals and a little more."""
        sides = [int(self.reply(shop, np.zeros(self.count))) + 3 for shop in range(self.count)]
        return np.array([self.costs(orders) for orders in np.ndindex(*sides)]).reshape(*sides, -1)


def pure_equilibria(game, players):
    """Marks the orders at which none of these players gains alone."""
    return np.all([game[..., i] <= game[..., i].min(axis=i, keepdims=True) + 1e-9 for i in players], axis=0)


class Integrated(Rivals):
    """Continuous demands of two or three shops, by nested Gauss rules in normal scores, cut at the kinks."""

    def __init__(self, scenario, points=48):
        super().__init__(scenario)
        self.rule = special.roots_legendre(points)
        self.quantiles = [law.isf(special.ndtr(-SCORES)).clip(0) for law in self.laws]

    def _score(self, shop, demand):
        return np.interp(demand, self.quantiles[shop], SCORES)

    def _given(self, known):
        """The mean and the standard deviation of one more score, given a row of others."""
        count, rho = known.shape[1], self.correlation
        weight = rho / (1 + (count - 1) * rho)
        return weight * known.sum(axis=1), (1 - count * rho * weight) ** 0.5

    def _nodes(self, cuts):
        """Points between the cuts in each row, and their weights under a standard normal density."""
        cuts = np.sort(np.clip(cuts, -7, 7), axis=1)
        half = np.diff(cuts)[..., None] / 2
        points = cuts[:, :-1, None] + half * (self.rule[0] + 1)
        weights = half * self.rule[1] * stats.norm._pdf(points)
        return points.reshape(len(cuts), -1), weights.reshape(len(cuts), -1)

    def _spilled(self, shop, orders, order):
        """The customers from the rivals, their chances, and the law of the shop's own score beside them."""
        known, spilled, chances = np.zeros((1, 0)), np.zeros(1), np.ones(1)
        for rival in np.delete(np.arange(self.count), shop):
            (mean, sd), share = self._given(known), self.shares[rival, shop]
            room = np.maximum(order - spilled - self.quantiles[shop][0], 0) / max(share, 1e-100)
            kinks = (
                self._score(rival, orders[rival] + np.column_stack([0 * room, room])) - mean[:, None]
            ) / sd
            points, weights = self._nodes(np.hstack([np.tile([-7, 7], (len(mean), 1)), kinks]))
            scores = mean[:, None] + sd * points
            excess = np.maximum(np.interp(scores, SCORES, self.quantiles[rival]) - orders[rival], 0)
            known = np.column_stack([np.repeat(known, scores.shape[1], axis=0), scores.ravel()])
            spilled, chances = (
                (spilled[:, None] + share * excess).ravel(),
                (chances[:, None] * weights).ravel(),
            )
            known, spilled, chances = (each[chances > 1e-15] for each in (known, spilled, chances))
        return spilled, chances, *self._given(known)

    def cost(self, shop, orders):
        order = orders[shop]
        spilled, chances, mean, sd = self._spilled(shop, orders, order)
        sells_out = (self._score(shop, order - spilled) - mean) / sd
        points, weights = self._nodes(np.column_stack([np.full(len(mean), -7), sells_out]))
        demands = np.interp(mean[:, None] + sd * points, SCORES, self.quantiles[shop])
        unsold = chances @ (weights * np.maximum(order - spilled[:, None] - demands, 0)).sum(axis=1)
        return (self.unit_cost[shop] - self.price[shop]) * order + (self.price - self.salvage)[shop] * unsold

    def costs(self, orders):
        return np.array([self.cost(shop, orders) for shop in range(self.count)])

    def reply(self, shop, orders):
        margin = self.price[shop] - self.unit_cost[shop]
        if margin <= 0:
            return 0.0

        def excess(order):
            spilled, chances, mean, sd = self._spilled(shop, orders, order)
            left = order - spilled
            covered = special.ndtr((self._score(shop, left) - mean) / sd) * (left > self.quantiles[shop][0])
            return chances @ covered - margin / (self.price[shop] - self.salvage[shop])

        high = max(orders[shop], self.laws[shop].mean()) * 1.01
        while excess(high) < 0:
            high *= 2
        return optimize.brentq(excess, 0, high, xtol=1e-10 * high)


def settle(rivals, orders, movers, rounds=200):
    """Let the movers reply in turn until no order changes."""
    orders = np.array(orders, dtype=float)
    for _ in range(rounds):
        before = orders.copy()
        for shop in movers:
            orders[shop] = rivals.reply(shop, orders)
        if len(movers) == 1 or np.abs(orders - before).max() <= 1e-8 * orders.max():
            break
    return orders
