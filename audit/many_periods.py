"""`additional_order` over many periods, by brute force on whole numbers."""

import numpy as np

from audit.common import Check, demands, log_uniform, penalty, price, share, small_law, solve, stock_cost


def additional_order(rng):
    """All demand comes at once, so the best levels are whole, or lie just below a whole number."""
    while True:
        s = small_law(rng, 15) | {"periods": int(rng.choice([1, 2, 3, 6, 12, 30]))}
        b, chances = demands(s)
        s["initial_stock"] = int(rng.choice([0, 0, 1, 9, 4 * b[-1]]))
        # No unit beyond the whole horizon's demand is ever sold.
        total = s["periods"] * (b @ chances) + 8 * (s["periods"] * (b - b @ chances) ** 2 @ chances) ** 0.5
        top = int(max(min(s["periods"] * b[-1], total + b[-1]), s["initial_stock"])) + 3
        if top**2 * len(b) * (s["periods"] + 10) < 1.5e6:
            break
    cost = price(rng, 0.5, 10)
    s |= {"discount": rng.choice([1, 0.9, 0.3]), "pattern_exponent": 0, "review_time": rng.uniform(0.1, 0.9)}
    s |= {"holding_cost": log_uniform(rng, 0.05, 3), "shortage_cost": min(penalty(rng), 1e5)}
    # A second order may be the cheaper one, and a price below the cost may make it best never to order.
    s |= {
        "unit_cost": cost,
        "emergency_cost": cost * rng.uniform(0.5, 2),
        "price": cost * rng.uniform(0.2, 4),
    }
    s["salvage_value"] = min(cost, s["emergency_cost"]) * rng.uniform(-0.5, 0.9)
    # Whole levels, each with its limit from the left, which a demand of that very size runs short of.
    whole = np.repeat(np.arange(top), 2)[1:]
    left = np.arange(len(whole)) % 2
    first, second = whole[:, None, None], whole[None, :, None]
    for strategy, row in solve("additional_order", s, None)[0].items():
        comes = {"none": False, "if_shortage": b + left[:, None, None] / 2 > first}.get(strategy, True)
        level = np.where(comes, second, first) + 0 * b
        costs = cost * first + s["emergency_cost"] * (level - first) - s["price"] * np.minimum(level, b)
        costs = np.where(np.tri(len(whole), k=-1)[..., None], 1e200, costs + stock_cost(s, first, level, b))
        following = 2 * (level - b) - np.where(comes, left[None, :, None], left[:, None, None])
        values = -s["salvage_value"] * whole
        for _ in range(s["periods"]):
            totals = costs + s["discount"] * values[following.clip(0).astype(int)]
            best = totals.min(axis=1) @ chances if strategy == "adaptive" else (totals @ chances).min(axis=1)
            values = np.minimum.accumulate(best[::-1])[::-1] - cost * whole
        yield Check("additional_order", strategy, s, row, values[2 * s["initial_stock"]], 1e-4)


def additional_order_with_a_pattern(rng):
    """`if_shortage` under counts that come through the period. Its cost jumps at every γ·b + k."""
    cost, review = log_uniform(rng, 1, 10), round(rng.uniform(0.2, 0.8), 2)
    s = {"demand": "poisson", "demand_mean": log_uniform(rng, 1, 7), "periods": int(rng.choice([2, 4, 8]))}
    s |= {"pattern_exponent": rng.choice([0.5, 1, 2]), "review_time": review, "discount": 0.95}
    s |= {
        "unit_cost": cost,
        "emergency_cost": cost * rng.uniform(1, 1.5),
        "price": cost * rng.uniform(1.5, 3),
    }
    s |= {"holding_cost": log_uniform(rng, 0.3, 3), "shortage_cost": log_uniform(rng, 1, 20)}
    row = solve("additional_order", s, ["if_shortage"])[0]["if_shortage"]
    yield Check("additional_order", "if_shortage", s, row, on_every_jump(s), 1e-4, 2e-4 * cost)


def on_every_jump(s):
    """The lowest cost of `if_shortage` on a fine grid of levels that has both sides of each jump."""
    b, chances = demands(s)
    b, chances = b[chances > 1e-12], chances[chances > 1e-12]
    early, top = share(s, s["review_time"]) * b, int(2 * s["demand_mean"] + 10)
    jumps = early[chances > 1e-5] % 1
    steps = 80 if s["demand_mean"] > 2 else 320  # a small demand makes the cost curve more
    offsets = np.unique(np.concatenate([jumps, (jumps - 1e-7) % 1, np.arange(steps) / steps]).round(9) % 1)
    levels = (np.arange(top)[:, None] + offsets).reshape(-1, 1)
    following = (np.arange(len(levels))[:, None] - len(offsets) * b.astype(int)).clip(0)
    comes, revenue = chances * (early > levels + 2e-9), s["price"] * np.minimum(levels, b)
    alone = stock_cost(s, levels, levels, b) - revenue
    before = stock_cost(s, levels, 0.0, b) - stock_cost(s, 0.0, 0.0, b) - s["emergency_cost"] * levels
    after = stock_cost(s, 0.0, levels, b) - revenue + s["emergency_cost"] * levels
    values, bought = np.zeros(len(levels)), s["unit_cost"] * levels[:, 0]
    for _ in range(s["periods"]):
        later = s["discount"] * values[following]
        second = np.where(np.tri(len(levels), k=-1), np.inf, comes @ (after + later).T).min(axis=1)
        costs = bought + ((alone + later) * (chances - comes) + before * comes).sum(axis=1) + second
        values = np.minimum.accumulate(costs[::-1])[::-1] - bought
    return values[0]
