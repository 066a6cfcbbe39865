"""The games between shops: `competition`, and the duopoly's searches in a market of random size."""

from itertools import product

import numpy as np
from scipy import optimize, special, stats

import invlab
from audit.common import Check, log_uniform, price, solve
from tests.rivals import Integrated, Listed, Rivals, pure_equilibria, settle
from tests.shops import RATES

MODEL = "competition"
ALL = ["nash", "alone", "cooperative", "leader"]
TOLERANCE = 1e-5


def market(rng, shops):
    """Prices, shares and a correlation, with their edges: no spill, all of it, a loss-maker, alike shops."""
    size, money = 1 if rng.random() < 0.25 else shops, log_uniform(rng, 1e-3, 1e4)
    prices = money * rng.uniform(1, rng.choice([1.1, 2]), size)
    unit_costs = prices * np.clip(
        rng.uniform(0.05, 0.95) + rng.normal(0, rng.choice([0.02, 0.2]), size), 0.02, 1.1
    )
    s = {"shops": shops, "price": prices.tolist(), "unit_cost": unit_costs.tolist()}
    s["salvage_value"] = (unit_costs * rng.choice([0, -0.5, 0.5, 0.9])).tolist()
    correlations = [0, 0, rng.uniform(0, 0.8), 0.9, *([-rng.uniform(0, 0.9)] * 2 if shops == 2 else [])]
    s["correlation"] = float(rng.choice(correlations))
    if size == 1 or rng.random() < 0.5:
        return s | {"spill": float(np.clip(rng.uniform(-0.1, 1.3), 0, 1))}, size
    shares = rng.random((shops, shops)) ** 3 * (1 - np.eye(shops))
    shares *= np.minimum(rng.uniform(0.2, 1.3, (shops, 1)), 1) / shares.sum(axis=1, keepdims=True)
    return s | {"spill_shares": shares.tolist()}, size


def continuous_market(rng, shops):
    s, size = market(rng, shops)
    name = str(
        rng.choice(["gamma", "lognormal", "normal", "weibull", "exponential", "uniform", "triangular"])
    )
    mean = log_uniform(rng, 0.05, 1e6)
    if name in ("uniform", "triangular"):
        low = mean * rng.choice([0, 0.5, 0.98])
        mode = {"demand_mode": rng.uniform(low, mean)} if name == "triangular" else {}
        return s | {"demand": name, "demand_low": low, "demand_high": mean, **mode}
    means = mean * np.exp(rng.normal(0, rng.choice([0.3, 1.5]), size))
    spreads = means * log_uniform(rng, 0.02, 1.5) * rng.uniform(0.7, 1.3, size)
    return (
        s
        | {"demand": name, "demand_mean": means.tolist()}
        | ({} if name == "exponential" else {"demand_sd": spreads.tolist()})
    )


def check(strategy, scenario, row, truth, slack=0.0):
    return Check(MODEL, strategy, scenario, row, truth, TOLERANCE, slack)


def leaders_row(row):
    """The row with the leader's own cost, which is what it minimises."""
    return row._replace(cost=row.costs[0]) if row.status == "ok" else row


def whole_orders(rng):
    """Every strategy against the table of all whole orders."""
    shops = int(rng.choice([2, 2, 3, 3, 4]))
    s, size = market(rng, shops)
    means = rng.uniform(0.05, {2: 12, 3: 2, 4: 0.5}[shops], size)
    s |= {"demand": "poisson", "demand_mean": means.tolist()}
    if shops == 2 and rng.random() < 0.5:
        s |= {"demand": "negative_binomial", "demand_sd": np.sqrt(means * rng.uniform(1.1, 3)).tolist()}
    rows, game = solve(MODEL, s, ALL)[0], Listed(s).whole_game()
    total, slack = game.sum(axis=-1), 1e-8 * max(s["price"])
    stable = pure_equilibria(game / max(s["price"]), range(shops))
    counted = rows["nash"].status != "ok" or rows["nash"].equilibria == stable.sum()
    yield check("nash", s, rows["nash"], total[stable].min() if stable.any() and counted else np.nan, slack)
    yield check("cooperative", s, rows["cooperative"], total.min(), slack)
    replies = np.where(pure_equilibria(game / max(s["price"]), range(1, shops)), total, np.inf).reshape(
        len(game), -1
    )
    own = game[..., 0].reshape(len(game), -1)[np.arange(len(game)), replies.argmin(axis=1)]
    yield check("leader", s, leaders_row(rows["leader"]), own[np.isfinite(replies.min(axis=1))].min(), slack)


def lowest_total(total, high, rng):
    """The best of many local searches: from the best sets of stocking shops, and the best draws."""
    draws = high * rng.random((400, len(high))) * (rng.random((400, len(high))) < 0.7)
    corners = [high * np.array(on) / max(sum(on), 1) for on in product((0, 1), repeat=len(high))]
    starts = [*sorted(corners, key=total)[:12], *sorted(draws, key=total)[:4]]
    scale = abs(min(map(total, starts))) or 1
    bounds, unit = [(0, 1)] * len(high), np.where(high > 0, high, 1)
    found = [optimize.minimize(lambda x: total(x * unit) / scale, x / unit, bounds=bounds).x for x in starts]
    best = min(found, key=lambda x: total(x * unit))
    return (
        unit
        * optimize.minimize(lambda x: total(x * unit) / scale, best, bounds=bounds, method="Nelder-Mead").x
    )


def best_lead(rivals, high):
    """The leader's lowest cost on a grid of its whole range, refined around the best point."""

    def cost(order):
        return rivals.costs(settle(rivals, [order, 0], [1]))[0]

    grid = np.linspace(0, high, 41)
    for _ in range(4):
        costs = [cost(order) for order in grid]
        best = np.argmin(costs)
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 11)
    return min(costs)


def at_most(row, priced, best):
    """The truth for a search: the price of what was reported, unless the reference found better."""
    return min(priced(row.orders), best) if row.status == "ok" else best


def observed_demand(rng):
    """Real orders under a list of demands, whose costs are all kinks."""
    shops = int(rng.choice([2, 2, 3]))
    values = rng.lognormal(3, rng.choice([0.3, 1]), rng.choice([1, 2, 3, 8, 20])).round(rng.integers(2))
    s = market(rng, shops)[0] | {"demand": "empirical", "demand_values": values.tolist()}
    rows, rivals = solve(MODEL, s, ALL[: 4 if shops == 2 else 3])[0], Listed(s)
    high = np.array([rivals.reply(shop, np.zeros(shops)) for shop in range(shops)])

    def total(orders):
        return rivals.costs(orders).sum()

    start = rows["nash"].orders if rows["nash"].status == "ok" else high
    yield check("nash", s, rows["nash"], total(settle(rivals, start, range(shops))))
    best = total(lowest_total(total, high, rng))
    yield check("cooperative", s, rows["cooperative"], at_most(rows["cooperative"], total, best))
    if shops == 2:
        truth = at_most(
            rows["leader"], lambda x: rivals.costs(settle(rivals, x, [1]))[0], best_lead(rivals, 2 * high[0])
        )
        yield check("leader", s, leaders_row(rows["leader"]), truth)


def sampled_optimum(s, rng):
    """The best orders that many searches find on a Sobol sample of demands."""
    rivals = Rivals(s)
    scores = stats.qmc.MultivariateNormalQMC(np.zeros(rivals.count), rivals.copula, rng=rng).random(2048)
    demands = np.column_stack(
        [law.ppf(special.ndtr(z)) for law, z in zip(rivals.laws, scores.T, strict=True)]
    )
    high = np.quantile(demands + demands @ rivals.shares, 0.995, axis=0)
    return lowest_total(lambda orders: rivals.paid(orders, demands).sum() / len(demands), high, rng)


def quadrature(rng):
    """Two or three shops with continuous demands, against nested Gauss rules."""
    shops = int(rng.choice([2, 2, 2, 3]))
    s = continuous_market(rng, shops)
    rows = solve(MODEL, s, ALL[: 4 if shops == 2 else 3])[0]
    rivals, rough = (Integrated(s, points) for points in ((96, 64) if shops == 2 else (40, 30)))
    for name, row in rows.items():
        if row.status != "ok":
            yield check(name, s, row, np.nan)
            continue
        movers = {"nash": range(shops), "leader": [1]}.get(name)
        costs, rougher = (
            r.costs(settle(r, row.orders, movers) if movers else row.orders) for r in (rivals, rough)
        )
        truth, slack = costs.sum(), np.abs(costs - rougher).sum() + 1e-7 * np.abs(costs).sum()
        if name == "cooperative":
            truth = min(truth, rivals.costs(sampled_optimum(s, rng)).sum())
        if name == "leader":
            row, truth = leaders_row(row), min(costs[0], best_lead(rough, 2 * rivals.reply(0, np.zeros(2))))
        yield check(name, s, row, truth, slack)


def many_shops(rng):
    """The equilibrium against a simulation, and the local searches against those on a sample."""
    s = continuous_market(rng, int(rng.integers(4, 8)))
    rows = solve(MODEL, s, ["nash", "cooperative"])[0]
    played = invlab.simulate(MODEL, s, "nash", seed=int(rng.integers(2**31))).iloc[0]
    yield check("nash", s, rows["nash"], played.cost, 4.5 * played.cost_error)
    other = invlab.evaluate(MODEL, s | {"orders": sampled_optimum(s, rng).tolist()}, "cooperative").iloc[0]
    yield check(
        "cooperative", s, rows["cooperative"], min(rows["cooperative"].cost, other.cost), other.cost_error
    )


def duopoly(rng, points=41):
    """`cooperative` and `leader_1` against a grid of orders over the whole market."""
    s = {f"{name}_{shop}": price(rng, 0.1, 30) + 0.01 for name in RATES for shop in (1, 2)}
    s |= {f"fixed_cost_{shop}": max(rng.uniform(-2, 2), 0) for shop in (1, 2)}
    values = rng.lognormal(0, rng.choice([0.3, 1.5]), rng.choice([1, 2, 3, 8, 30]))
    s |= {"give_up": float(np.clip(rng.uniform(-0.2, 1.2), 0, 1)), "demand": "empirical"}
    s["demand_values"] = values.tolist()
    rows = solve("duopoly", s, ["cooperative", "leader_1"])[0]

    def priced(orders_1, orders_2):
        pairs = [s | {"order_1": one, "order_2": two} for one, two in zip(orders_1, orders_2, strict=True)]
        return invlab.evaluate("duopoly", pairs, "nash")

    grid = np.unique([*np.linspace(0, values.max(), points), *values / 2])
    best = priced(*np.array(list(product(grid, grid))).T).cost.min()
    yield Check("duopoly", "cooperative", s, rows["cooperative"], min(best, rows["cooperative"].cost), 1e-6)
    # The follower's running cost is convex, so a ternary search finds its reply to each order of the grid.
    low, high = np.full(len(grid), 1e-12), np.full(len(grid), values.max())
    for _ in range(45):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        costs = priced([*grid, *grid], [*left, *right]).cost_2.to_numpy().reshape(2, -1)
        low, high = np.where(costs[0] <= costs[1], [low, right], [left, high])
    opened, closed = priced(grid, low), priced(grid, 0 * low)
    best, row = np.where(opened.cost_2 < closed.cost_2, opened.cost_1, closed.cost_1).min(), rows["leader_1"]
    yield Check("duopoly", "leader_1", s, row._replace(cost=row.cost_1), min(best, row.cost_1), 1e-5)


FAMILIES = {
    "competition, whole orders": whole_orders,
    "competition, observed demand": observed_demand,
    "competition, quadrature": quadrature,
    "competition, many shops": many_shops,
    "duopoly, random market": duopoly,
}
