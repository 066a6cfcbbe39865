"""The paper's statements about a constant level and a shelf life of 2."""

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Claims
from invlab.models.claims import Checked, Verdict, breach_of_convexity, meeting, one_by_one
from invlab.models.perishable.assumptions import ASSUMPTIONS
from invlab.models.perishable.constant import Constant
from invlab.models.perishable.path import keeping, play, total_cost
from invlab.models.perishable.shop import PerishableShop

TOLERANCE = 1e-7  # of the size of a cost or an order
ROUNDING = 1e-12  # of the size of an order: one that falls short of z by less counts as at least z
RUNS = 200  # simulated paths of demand
LEVELS = 241  # values of z at which the shape of the cost is read
MOST_SPLITS = 12  # periods at which a path is split
DENSITY_TAILS = np.linspace(0.9999, 0.0001, 201)  # the density is read where these shares of demand lie above
FLAT_DENSITY = 1e-9  # a density that falls by less than this share of itself counts as flat

PAPER = "Hohjo and Teraoka, A study of a multi-period inventory model (in Japanese)"
SYMBOLS = (
    ("z", "the constant level up to which every period orders; the shelf life is 2"),
    ("cost", "the expected cost of all periods, as a function of z"),
    ("density", "that of one period's demand"),
    ("path", "one simulated sequence of demands"),
)
STATEMENTS = (
    "1. The cost is convex in z if each expected order is, and the density never decreases on its support",
    "2. For three periods the condition on the density is enough",
    "3. Period splitting: an order of at least z cuts a path's cost into two horizons",
    "4. After such a period, each order is an earlier demand, or z less such a demand",
)


def _convex(values: np.ndarray, size: float) -> bool:
    return bool((np.diff(values, 2) >= -TOLERANCE * size).all())


def _convexity(shop: PerishableShop, constant: Constant) -> list[Verdict]:
    law = shop.law
    density = np.zeros(0) if law.discrete else law.density(law.isf(DENSITY_TAILS))
    if law.discrete or not law.bounded or (np.diff(density) < -FLAT_DENSITY * density[1:]).any():
        return [Verdict(applies=False, holds=True)] * 2
    levels = np.linspace(0, 2 * law.isf(0.0), LEVELS)
    flows, costs = shop.flows(levels), constant.cost(levels)
    later_orders = levels - flows.unsold + constant.waste.by_period(levels)[:-1] + flows.backlog
    convex = _convex(costs, shop.payments)
    breach = {} if convex else breach_of_convexity("cost", levels, costs)
    return [
        Verdict(_convex(later_orders, shop.scale), convex, breach),
        Verdict(shop.periods == 3, convex, breach),
    ]


def _paths(shop: PerishableShop, level: float) -> list[Verdict]:
    demands = shop.law.draw(np.random.default_rng(0), (shop.periods, RUNS))
    orders, costs = map(np.array, zip(*play(shop, keeping(level), demands), strict=True))
    fresh = orders >= level - ROUNDING * shop.scale
    cost_miss = 0.0
    for period in range(1, min(shop.periods, MOST_SPLITS + 1)):
        parts = costs[period - 1] + total_cost(shop, keeping(level), demands[period:], period)
        cost_miss = np.abs(costs[-1] - parts).max(initial=cost_miss, where=fresh[period])
    order_miss, start = 0.0, np.zeros(RUNS, dtype=int)
    for period in range(1, shop.periods):
        earlier, since = demands[start.min() : period], np.arange(start.min(), period)[:, None] >= start
        misses = np.minimum(np.abs(orders[period] - earlier), np.abs(orders[period] - level + earlier))
        nearest = misses.min(axis=0, initial=np.inf, where=since)
        order_miss = nearest.max(initial=order_miss, where=~fresh[period])
        start[fresh[period]] = period
    return [
        Verdict(
            bool(fresh[1:].any()),
            cost_miss <= TOLERANCE * shop.payments,
            {"z": level, "largest difference between a path's cost and that of its two parts": cost_miss},
        ),
        Verdict(
            bool((~fresh).any()),
            order_miss <= TOLERANCE * shop.scale,
            {"z": level, "largest distance of an order from any such amount": order_miss},
        ),
    ]


def _verdicts(scenario: Batch) -> list[Verdict]:
    constant = Constant(shop := PerishableShop(scenario))
    return [*_convexity(shop, constant), *_paths(shop, constant.best_level())]


def _check(batch: Batch) -> list[Checked]:
    meets = meeting(ASSUMPTIONS, batch) & (batch["shelf_life"] == 2)
    return one_by_one(batch, meets, len(STATEMENTS), _verdicts)


CLAIMS = Claims(STATEMENTS, _check, sample=100, paper=PAPER, symbols=SYMBOLS)
