"""`perishable`: brute force over the stock by age, a closed form for one day's life, and simulation."""

import numpy as np
from scipy import optimize

from audit.common import (
    Check,
    continuous_law,
    demands,
    log_uniform,
    penalty,
    price,
    share,
    small_law,
    solve,
    stock_cost,
    whole_law,
)
from tests.paths import distribution


def _terms(rng, periods):
    cost = price(rng, 0.5, 10)
    schedule = rng.choice([cost, 3 * cost], periods).tolist() if rng.random() < 0.4 else [cost] * periods
    s = {
        "periods": periods,
        "unit_cost": schedule,
        "emergency_cost": 3 * cost,
        "price": cost * rng.uniform(1, 5),
    }
    s |= {
        "holding_cost": log_uniform(rng, 0.05, 3),
        "shortage_cost": penalty(rng),
        "disposal_cost": price(rng, 0.1, 3),
    }
    return s | {"review_time": rng.uniform(0.1, 0.9), "discount": rng.choice([1, 0.95]), "emergency_cap": 0}


def _period(s, period, level, b):
    """The cost of a period but for its old stock and its waste. The backlog is bought in the next period."""
    costs = s["unit_cost"]
    extra = np.clip(share(s, s["review_time"]) * b - level, 0, s["emergency_cap"])
    backlog = np.maximum(b - level - extra, 0)
    later = s["discount"] * (costs[min(period + 1, len(costs) - 1)] - s["price"]) * backlog
    paid = costs[period] * level + s["emergency_cost"] * extra - s["price"] * (b - backlog)
    return paid + later + stock_cost(s, level, level + extra, b)


def _edges(rng, s):
    """Unit costs that soar, so that it pays to stock up; cheap emergencies; or a backlog that pays."""
    cost, periods = s["unit_cost"][0] or 1.0, s["periods"]
    soaring = (cost * np.minimum(rng.uniform(1.5, 4) ** np.arange(periods), 100)).tolist()
    edges = [
        {},
        {"unit_cost": soaring, "holding_cost": log_uniform(rng, 0.01, 0.3) * cost, "disposal_cost": 0},
        {"emergency_cost": cost * rng.uniform(0.3, 1.2), "emergency_cap": int(rng.integers(1, 20))},
        {"shortage_cost": log_uniform(rng, 0.01, 1), "discount": 0.8},
    ]
    return edges[rng.choice(4, p=[0.35, 0.35, 0.15, 0.15])]


def whole_numbers(rng, lives=(1, 2, 2, 99), exponent=0):
    """Every stock by age and every order in whole units.

    If all demand comes at once, the best levels are whole. Otherwise a row may be a little cheaper than this.
    """
    life = int(rng.choice(lives))
    while True:
        periods = int(rng.choice([1, 2, 3, 5, 8, 14, 30]))
        s = small_law(rng, 30) | _terms(rng, periods) | {"pattern_exponent": exponent, "shelf_life": life}
        b, chances = demands(s)
        # An order may cover the demand of its whole life, whatever older goods are on the shelf.
        ages, reach = life if life <= periods else 1, min(life, periods)
        most = int(min(reach * b[-1], reach * (b @ chances + 3 * distribution(s).std()) + b[-1])) + 2
        if most ** max(ages, 2) * len(b) * (periods + 10) < 2e7:
            break
    s["emergency_cap"] = int(rng.integers(0, 3))
    s |= _edges(rng, s)
    width = 1 if life > periods else life - 1
    units = np.indices((most,) * (width + 1)).reshape(width + 1, -1)  # by age; the last is the order
    level, wanted, left = units.sum(axis=0), b.astype(int), []
    for goods in units[:, :, None] if life <= periods else [level[:, None]]:
        left.append(np.maximum(goods - wanted, 0))
        wanted = np.maximum(wanted - goods, 0)
    waste = left.pop(0) @ chances if life <= periods else 0
    following = np.ravel_multi_index(left, (most,) * width, mode="clip") if width else 0 * wanted
    old, states = level - units[-1], np.arange(most**width)
    orders = (np.arange(most)[:, None] - old[::most]).clip(0)  # by constant level and state
    best, constant = np.zeros(len(states)), np.zeros(orders.shape)
    for period in reversed(range(periods)):
        own = _period(s, period, np.arange(level.max() + 1.0)[:, None], b) @ chances
        costs = own[level] - s["unit_cost"][period] * old + s["disposal_cost"] * waste
        best = (costs + s["discount"] * best[following] @ chances).reshape(-1, most).min(axis=1)
        pairs = most * states + orders
        later = constant[np.arange(most)[:, None, None], following[pairs]] @ chances
        constant = costs[pairs] + s["discount"] * later
    for strategy, row in solve("perishable", s, None)[0].items():
        truth, slack = best[0] if strategy == "dynamic" else constant[:, 0].min(), 0.0
        if "simulated" in row.notes or (strategy == "constant" and 2 < life <= periods):
            slack = row.cost_error * (
                5 if "standard error" in row.notes else 1
            )  # it may exceed the tolerance
        if exponent and row.cost < truth:
            slack = np.inf
        yield Check("perishable", strategy, s, row, truth, 1e-4 if life < 5 else 1e-3, slack)


def one_day(rng):
    """Nothing is carried over, so each period is a newsvendor."""
    s = continuous_law(rng) | _terms(rng, int(rng.choice([1, 3, 12, 365], p=[0.3, 0.3, 0.3, 0.1])))
    s |= {
        "unit_cost": s["unit_cost"][:1] * s["periods"],
        "shelf_life": 1,
        "pattern_exponent": rng.choice([0, 1]),
    }

    def cost(level, law=None):
        b, chances = law or demands(s, [level, level / share(s, s["review_time"])])
        return (_period(s, 0, level, b) + s["disposal_cost"] * np.maximum(level - b, 0)) @ chances

    law = demands(s)
    marks = np.unique(np.concatenate([[0, law[0].max()], law[0][::8], np.linspace(0, law[0].min(), 9)]))
    marks = marks[np.append(True, np.diff(marks) > 1e-9 * marks[1:])]
    best = np.argmin([cost(mark, law) for mark in marks])
    ends = marks[[max(best - 3, 0), min(best + 3, len(marks) - 1)]]
    found = optimize.minimize_scalar(cost, bounds=ends, options={"xatol": 1e-9 * (law[0] @ law[1])})
    truth = min(found.fun, *map(cost, ends)) * np.sum(s["discount"] ** np.arange(s["periods"]))
    for strategy, row in solve("perishable", s, None)[0].items():
        yield Check("perishable", strategy, s, row, truth, 1e-4, 1e-7 * abs(truth))


def simulation(rng, lives=(2, 2, 99)):
    """The reported constant level is played by age, and `dynamic` may not cost more."""
    s = continuous_law(rng) if rng.random() < 0.7 else whole_law(rng, 1e3)
    law, runs = distribution(s), 40_000
    s |= _terms(rng, int(rng.choice([2, 4, 8, 20]))) | {"shelf_life": int(rng.choice(lives))}
    s |= {"shortage_cost": log_uniform(rng, 1, 50), "emergency_cap": law.mean() * rng.choice([0, 0.2])}
    rows, shelf, total = solve("perishable", s, None)[0], [], np.zeros(runs)
    level = rows["constant"].order_up_to
    for period in range(s["periods"]):
        b = wanted = (
            rng.choice(law.xk, runs, p=law.pk) if hasattr(law, "xk") else law.rvs(runs, random_state=rng)
        )
        old = sum(shelf, np.zeros(runs))
        shelf.append(level - old)
        for age, goods in enumerate(shelf):
            shelf[age], wanted = np.maximum(goods - wanted, 0), np.maximum(wanted - goods, 0)
        waste = shelf.pop(0) if len(shelf) == s["shelf_life"] else 0
        cost = _period(s, period, level, b) - s["unit_cost"][period] * old + s["disposal_cost"] * waste
        total += s["discount"] ** period * cost
    noise = 6 * total.std() / runs**0.5 + 10 * s["shortage_cost"] * law.std() / runs
    yield Check(
        "perishable",
        "constant",
        s,
        rows["constant"],
        total.mean(),
        1e-4,
        noise + 5 * rows["constant"].cost_error,
    )
    bound = min(rows["dynamic"].cost, total.mean() + noise)
    yield Check(
        "perishable",
        "dynamic",
        s,
        rows["dynamic"],
        bound,
        1e-4,
        np.inf if bound == rows["dynamic"].cost else 0,
    )
