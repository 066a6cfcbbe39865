"""One period of `additional_order`, and `duopoly`.

The reported decision is priced from the stock path, and a search of its own looks for a better one.
"""

from itertools import product

import numpy as np

from audit.common import (
    Check,
    continuous_law,
    demands,
    judged,
    log_uniform,
    lowest_pair,
    lumpy_law,
    penalty,
    price,
    share,
    solve,
    stock_cost,
    whole_law,
)
from tests.shops import RATES, path_cost

NEARBY = [(1.003, 1), (0.997, 1), (1, 1.01), (1, 0.99)]  # factors for S and s
FEW = 80  # demands, up to which the search sums them all


def _shop(rng):
    """The second order may be the cheaper one, the review at an end, and the initial stock too large."""
    s = (continuous_law, lambda rng: whole_law(rng, 1e6), lambda rng: lumpy_law(rng, 100))[
        rng.choice(3, p=[0.55, 0.25, 0.2])
    ](rng)
    s |= {"unit_cost": price(rng), "price": price(rng), "holding_cost": log_uniform(rng, 0.05, 5)}
    s |= {"shortage_cost": penalty(rng), "pattern_exponent": rng.choice([0, 0.5, 1, 2])}
    s["emergency_cost"] = s["unit_cost"] * rng.uniform(0.5, 2) + 0.01
    s["review_time"] = float(np.clip(rng.uniform(-0.05, 1.05), 0, 1))
    return s | {"initial_stock": np.dot(*demands(s)) * rng.choice([0, 0, rng.uniform(), 10])}


def additional_order(rng):
    s = _shop(rng)
    early, start, review = share(s, s["review_time"]), s["initial_stock"], s["review_time"]
    # With the demand known, it pays to stock up for as long as a unit earns more than it costs to hold.
    until = s["price"] - s["emergency_cost"] + s["shortage_cost"] + s["holding_cost"] * review
    until /= s["holding_cost"] + s["shortage_cost"]
    refill = share(s, min(until, 1)) if until > review else 0

    def cost(strategy, level, extra, law):
        (b, chances), level, extra = law, np.asarray(level)[..., None], np.asarray(extra)[..., None]
        comes = {"none": False, "always": True, "if_shortage": early * b > level * (1 + 1e-14)}
        e = np.maximum(refill * b - level, 0) if strategy == "adaptive" else extra * comes[strategy]
        paid = (
            s["unit_cost"] * (level - start) + s["emergency_cost"] * e - s["price"] * np.minimum(b, level + e)
        )
        return (paid + stock_cost(s, level, level + e, b)) @ chances

    def exact(strategy, level, extra):
        ends = np.array([level, level + extra])
        kinks = np.outer(ends, np.reciprocal([1.0, early, refill])).ravel()
        return cost(strategy, level, extra, demands(s, kinks))

    b, chances = rough = demands(s)
    if len(b) > FEW:  # the search takes the mean demand of each of so many stretches of the law
        stretch = np.argsort(np.argsort(b)) * FEW // len(b)
        weights = np.bincount(stretch, chances)
        rough = np.bincount(stretch, chances * b) / weights, weights
    marks = np.append(np.sort(rough[0])[:: -len(rough[0]) // 16], np.linspace(0, 1.1 * b.max(), 6))
    levels = np.unique(np.maximum(np.outer(marks, [1, early, early * (1 - 1e-9)]), start))
    for strategy, row in solve("additional_order", s, None)[0].items():
        # The second axis is the level after the review.
        level, after = lowest_pair(
            lambda first, second: cost(strategy, first, np.maximum(second - first, 0), rough),  # noqa: B023
            levels,
            np.unique(marks) if strategy in ("always", "if_shortage") else np.zeros(1),
            rounds=8,
        )
        truth = exact(strategy, level, max(after - level, 0))
        if row.status == "ok":
            level, extra = row.order_up_to, row.extra_order
            nearby = [exact(strategy, max(level * i, start), extra * j) for i, j in NEARBY]
            truth = judged(exact(strategy, level, extra), row.cost, min(truth, *nearby))
        yield Check("additional_order", strategy, s, row, truth, 1e-6, 1e-8 * s["price"] * (b @ chances))


def duopoly(rng):
    """No order above the whole market can sell, so the searches cover all orders up to it."""
    money = log_uniform(rng, 1e-6, 1e9)
    s = {f"{name}_{shop}": money * price(rng, 0.3, 12) for name in RATES for shop in (1, 2)}
    s["give_up"] = float(np.clip(rng.uniform(-0.2, 1.2), 0, 1))
    orders = np.linspace(0, 1, 41)

    def costs(first, second, steps=3000):
        return path_cost(s, 1, first, second, steps), path_cost(s, 2, second, first, steps)

    def reply(shop, rival):
        """The least best order, which sells out when one more unit would no longer pay."""
        r, c, h, p = (s[f"{name}_{shop}"] for name in RATES)
        time = np.clip(1.5 * (r - c + p) / (h + p), 0, 1.5) if h + p else 1.5 * (r > c)
        served = min(rival, 0.5)
        walked = np.clip(time - 1, served, 0.5)
        return min(time, 0.5) + walked - served - s["give_up"] * (walked**2 - served**2)

    def led(shop, order):
        return path_cost(s, shop, order, reply(3 - shop, order))

    for strategy, row in solve("duopoly", s, ["nash", "cooperative", "leader_1", "leader_2"])[0].items():
        own = {1: row.order_1, 2: row.order_2}
        truth = sum(costs(*own.values()))
        if strategy == "nash":
            truth = sum(path_cost(s, i, np.append(orders, own[i]), own[3 - i]).min() for i in own)
        elif strategy == "cooperative":
            first, second = (np.array([path_cost(s, i, orders, z, 300) for z in orders]) for i in own)
            totals = first.T + second
            rivals = [orders[list(np.unravel_index(totals.argmin(), totals.shape))]]
            rivals += [
                np.maximum(np.add(list(own.values()), step), 0)
                for step in product((-0.003, 0, 0.003), repeat=2)
            ]
            truth = judged(truth, row.cost, min(sum(costs(*pair)) for pair in rivals))
        else:  # what the leader could still gain is taken off the total
            shop = int(strategy[-1])
            best = min(
                led(shop, order) for order in [*orders, *np.abs(own[shop] + np.array([-0.003, 0, 0.003]))]
            )
            truth = best + path_cost(s, 3 - shop, reply(3 - shop, own[shop]), own[shop])
        yield Check("duopoly", strategy, s, row, truth, 1e-6, 2e-6 * money)
