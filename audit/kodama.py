"""`multi_period` and `piecewise`: brute force over every possible stock, closed forms, and simulation."""

import numpy as np
from numpy.polynomial import polynomial
from scipy import optimize, sparse

import invlab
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

RUNS = 20_000
BESIDE = 2.0**-26  # of a unit: a level this near a jump stands for the limit from that side
MOST_PRODUCTS = 4e7  # of levels, demands and periods, which brute force does in about half a second


def _terms(rng, mean):
    """Half have an order cost, for cycles of up to 30 periods."""
    periods = rng.choice([1, 2, 3, 6, 12, 26, 60, 365], p=[0.1, 0.2, 0.2, 0.2, 0.15, 0.08, 0.04, 0.03])
    s = {"periods": int(periods), "unit_cost": price(rng), "holding_cost": price(rng, 0.05, 5)}
    s |= {"shortage_cost": penalty(rng), "discount": rng.choice([1, 0.99, 0.9, 0.3])}
    cycle = log_uniform(rng, 0.5, 30) * (rng.random() < 0.5)
    s["fixed_cost"] = (s["holding_cost"] or 0.1) * mean * cycle**2 / 2
    return s | {"clear_backlog": bool(rng.random() < 0.6)}


def _edges(rng, s, mean):
    """A large stock or backlog at the start, and prices at the end that may make it best never to order."""
    worth = s["unit_cost"] + s["holding_cost"]
    return {
        "initial_stock": int(rng.choice([0, 0, 1, -1, -3 * mean, 2 * mean, 12 * mean])),
        "salvage_value": worth * rng.choice([0, rng.uniform(-1, 1.1)]),
        "final_backlog_cost": worth * rng.choice([0, rng.uniform(-0.5, 3)]),
    }


def _added(s, at_review):
    """What the contract adds to this stock."""
    if s.get("contract") != "threshold":
        return np.clip(-at_review, -s.get("return_cap", 0), s.get("emergency_cap", 0))
    lot = np.where(at_review <= -s["emergency_trigger"], s["emergency_lot"], 0)
    return np.where(at_review >= s["return_trigger"], s["return_down_to"] - at_review, lot)


def _period(s, level, b):
    """The cost of a period's stock path, with the level's purchase, and the next stock."""
    added = _added(s, level - share(s, s.get("review_time", 0.5)) * b)
    cost = s["unit_cost"] * level + stock_cost(s, level, level + added, b)
    cost = cost + np.where(added > 0, s.get("emergency_cost", 0), s.get("return_price", 0)) * added
    end = level + added - b
    cost = cost + s.get("price", 0) * ((1 - s["discount"]) * np.maximum(-end, 0) - b)
    return cost, level - b if s.get("carryover") == "unadjusted" else end


def _levels(s, b, chances, offsets, beyond=0):
    """Every stock that could matter, however long an order lasts or a backlog is left to grow.

    The range goes `beyond` the demand of the whole horizon, and each unit has a level at each of the offsets.
    """
    periods, mean, start = s["periods"], b @ chances, s.get("initial_stock", 0)
    total = min(
        periods * b[-1], periods * mean + 12 * (periods * (b - mean) ** 2 @ chances) ** 0.5 + 2 * b[-1]
    )
    reach = int(total + periods * s.get("return_cap", 0) + beyond) + 10
    lowest = -int(b[-1]) - 2 if s["clear_backlog"] else -reach
    return (np.arange(lowest + min(start, 0), reach + max(start, 0))[:, None] + np.array(offsets)).ravel()


def _is_small(s, b, chances, offsets, beyond=0):
    return len(_levels(s, b, chances, offsets, beyond)) * len(b) * (s["periods"] + 40) < MOST_PRODUCTS


def brute_force(s, levels, own, ends, chances, strategy):
    """Value iteration over all the levels; NaN where ever higher ones are ever better.

    `ends` has the next stock for each level and demand. Between two levels the value is taken as straight.
    """
    below = np.clip(np.searchsorted(levels, ends, side="right") - 1, 0, len(levels) - 2)
    along = np.clip((ends - levels[below]) / np.diff(levels)[below], 0, 1)
    weights, columns = np.hstack([chances * (1 - along), chances * along]), np.hstack([below, below + 1])
    starts = weights.shape[1] * np.arange(len(levels) + 1)
    expect = sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(levels),) * 2)
    own = np.where((levels < 0) & s["clear_backlog"], np.inf, own)
    short_sighted = own - s["discount"] * s["unit_cost"] * (ends @ chances)
    decide = _best_alone(short_sighted, s, levels) if strategy == "myopic" else None
    values = -np.where(levels < 0, s.get("final_backlog_cost", 0), s.get("salvage_value", 0)) * levels
    for _ in range(s["periods"]):
        costs = own + s["discount"] * (expect @ values)
        judged = costs if decide is None else short_sighted
        if judged[-1] < judged[np.searchsorted(levels, levels[-1] - 1)] - 1e-10 * abs(judged[-1]):
            return np.nan
        if decide is None:
            values = np.minimum(costs, np.minimum.accumulate(costs[::-1])[::-1] + s["fixed_cost"])
        else:
            values = costs[decide] + s["fixed_cost"] * (decide > np.arange(len(levels)))
        values = values - s["unit_cost"] * levels
    return values[np.searchsorted(levels, s.get("initial_stock", 0))]


def _best_alone(costs, s, levels):
    """The level that each stock is raised to, by one period's cost. Ties go to the lower level."""
    decide, best = np.arange(len(costs)), len(costs) - 1
    for i in reversed(range(len(costs))):
        tie = 1e-12 * (abs(costs[best]) + (s["unit_cost"] + s.get("holding_cost", 1)) * (abs(levels[i]) + 1))
        best = i if costs[i] <= costs[best] + tie else best
        decide[i] = best if costs[best] + s["fixed_cost"] + tie < costs[i] else i
    return decide


def _contract(rng, s, mean):
    def amounts(*names):
        return {name: int(rng.integers(0, 2 * mean + 2)) for name in names}

    prices = {"return_price": s["unit_cost"] * rng.uniform(0, 1), "price": price(rng)}
    prices["emergency_cost"] = s["unit_cost"] * rng.uniform(0.5, 2)
    if rng.random() < 0.6:
        carryover = str(rng.choice(["adjusted", "unadjusted"], p=[0.8, 0.2]))
        return prices | amounts("return_cap", "emergency_cap") | {"carryover": carryover}
    terms = amounts("return_trigger", "emergency_trigger", "emergency_lot") | {"contract": "threshold"}
    terms["return_trigger"] += 1
    return prices | terms | {"return_down_to": int(rng.integers(0, terms["return_trigger"] + 1))}


def _without_contract(s):
    return s | {"contract": "capped", "return_cap": 0, "emergency_cap": 0}


def whole_numbers(rng):
    """All demand comes at once, so the best levels are whole, or lie just beside a trigger's jump."""
    while True:
        s = small_law(rng, rng.choice([12, 300]))
        b, chances = demands(s)
        mean = b @ chances
        s |= _terms(rng, mean) | {"pattern_exponent": 0}
        s |= _edges(rng, s, mean) | (_contract(rng, s, mean) if rng.random() < 0.5 else {})
        offsets = [0.0]
        if s.get("contract") == "threshold":  # its jumps make a level's last digits count
            offsets, s["shortage_cost"] = [0, BESIDE, 1 - BESIDE], min(s["shortage_cost"], 200)
        if _is_small(s, b, chances, offsets, 4 * mean):
            break
    levels = _levels(s, b, chances, offsets, 4 * mean)
    for strategy, row in solve("multi_period", s, None)[0].items():
        costs, ends = _period(_without_contract(s) if strategy == "no_contract" else s, levels[:, None], b)
        truth = brute_force(s, levels, costs @ chances, ends, chances, strategy)
        slack = 0 if len(offsets) == 1 else BESIDE * s["periods"] * 500
        yield _unless_flat(Check("multi_period", strategy, s, row, truth, 1e-4, slack))


def _unless_flat(check):
    """Brute force cuts off the demand's tail, and so finds an optimum where the cost only creeps down."""
    if check.row.status == "no_optimum" and check.scenario["demand"] != "empirical":
        check.truth = np.nan if "costs nothing" in check.row.notes else check.truth
    return check


def _in_steps(s, step):
    """The demands and their chances in units of a step. A continuous law is rounded to them."""
    law = distribution(s)
    if hasattr(law, "pmf"):
        b, chances = demands(s)
        return b / step, chances
    b = np.arange(np.ceil(law.isf(1e-9) / step) + 1)
    chances = np.diff(np.append(law.cdf((b[:-1] + 0.5) * step), 1), prepend=0)
    return b[chances > 1e-12], chances[chances > 1e-12] / chances[chances > 1e-12].sum()


def _on_two_grids(model, s, period_of, scale, strategies):
    """Brute force with the stock counted in steps, and in steps that are finer. Their gap is its error."""
    rows = solve(model, s, strategies)[0]
    found = {strategy: [] for strategy in rows}
    for step in (scale / 20, scale / 60):
        b, chances = _in_steps(s, step)
        in_steps = s | {"initial_stock": round(s["initial_stock"] / step)}
        in_steps["return_cap"] = s.get("return_cap", 0) / step
        levels = step * _levels(in_steps, b, chances, [0, 1 - BESIDE], 5 * scale / step)
        for strategy, truths in found.items():
            own, ends = period_of(strategy, levels, step * b, chances)
            start = {"initial_stock": step * in_steps["initial_stock"]}
            truths.append(brute_force(s | start, levels, own, ends, chances, strategy))
    for strategy, (coarse, fine) in found.items():
        # A myopic level that is rounded to a step is off in the first order, and so is one beside a trigger.
        is_rough = strategy == "myopic" or s.get("contract") == "threshold"
        rounding = (2e-2 if is_rough else 2e-3) * (abs(fine) + s["unit_cost"] * scale)
        slack = np.nan_to_num(2 * abs(coarse - fine) + rounding)
        if s.get("contract") == "threshold" and rows[strategy].cost < fine - slack:
            # Both grids can miss a level that just meets a trigger. A lower cost must then really be paid.
            played = invlab.simulate(model, s, strategy).iloc[0]
            fine, slack = played.cost, 5 * played.cost_error
        yield _unless_flat(Check(model, strategy, s, rows[strategy], fine, 1e-4, slack))


def _short_horizon(rng):
    """A continuous or a lumpy law with a mean of about 30, and terms for a few periods."""
    s = {"demand": str(rng.choice(["gamma", "normal"])), "demand_mean": 30, "demand_sd": rng.uniform(4, 20)}
    if rng.random() < 0.4:
        s = {
            "demand": "empirical",
            "demand_values": [*rng.choice([0, 6, 18, 75], rng.integers(0, 4)).tolist(), 30],
        }
    s |= _terms(rng, 3) | {"periods": int(rng.integers(1, 5)), "shortage_cost": log_uniform(rng, 0.5, 100)}
    return s | _edges(rng, s, 1) | {"initial_stock": 30 * int(rng.choice([0, 0, -1, 2, 5]))}


def through_the_period(rng):
    """Demand comes through the period, so a contract leaves the stock anywhere."""
    s = _short_horizon(rng) | {
        "pattern_exponent": rng.choice([0.5, 1, 2]),
        "review_time": rng.uniform(0.1, 0.9),
    }
    s |= _contract(rng, s, 15)

    def period_of(strategy, levels, b, chances):
        costs, ends = _period(_without_contract(s) if strategy == "no_contract" else s, levels[:, None], b)
        return costs @ chances, ends

    yield from _on_two_grids("multi_period", s, period_of, 30, None)


def _priced_pieces(s, levels):
    pieces = np.searchsorted(s["breakpoints"], levels, side="right")
    return np.choose(pieces, [polynomial.polyval(levels, piece) for piece in s["pieces"]])


def piecewise(rng):
    """Straight pieces that jump at whole numbers. A level may also lie just below a whole number."""
    offsets = [0, 1 - BESIDE]
    while True:
        s = small_law(rng, rng.choice([12, 300]))
        b, chances = demands(s)
        s |= _terms(rng, b @ chances)
        s |= _edges(rng, s, b @ chances)
        if _is_small(s, b, chances, offsets, 60):
            break
    holding, shortage = s.pop("holding_cost") + 0.05, min(s.pop("shortage_cost"), 1e6) + s["unit_cost"]
    breakpoints = np.unique(rng.integers(1, min(3 * (b @ chances) + 3, 60), 3))
    pieces = [[shortage * breakpoints[0], -shortage]]
    pieces += [
        [rng.uniform(-1, 3) * holding * point, s["unit_cost"] + holding * rng.uniform(0.5, 2)]
        for point in breakpoints
    ]
    s |= {"breakpoints": breakpoints.tolist(), "pieces": pieces}
    levels = _levels(s, b, chances, offsets, 60)
    own = _priced_pieces(s | {"pieces": pieces[:1], "breakpoints": []}, levels.round())  # the limit itself
    own = np.where(levels < breakpoints[0], own, _priced_pieces(s, levels))
    slack = BESIDE * s["periods"] * 10 * (s["unit_cost"] + holding) + 1e-13 * shortage
    for strategy, row in solve("piecewise", s, None)[0].items():
        truth = brute_force(s, levels, own, levels[:, None] - b, chances, strategy)
        yield Check("piecewise", strategy, s, row, truth, 1e-4, slack)


def curved_pieces(rng):
    """Parabolas that jump where they meet, so that the cost has several dips."""
    s = _short_horizon(rng)
    del s["holding_cost"], s["shortage_cost"]
    breakpoints = np.unique(3 * rng.integers(1, 45, rng.integers(1, 4)))
    bottoms = np.append(breakpoints[0] - 30, breakpoints) + rng.uniform(-20, 60, len(breakpoints) + 1)
    bends = [log_uniform(rng, 0.01, 1) for _ in bottoms]
    pieces = [
        [rng.uniform(0, 300) + k * z * z, s["unit_cost"] - 2 * k * z, k]
        for k, z in zip(bends, bottoms, strict=True)
    ]
    s |= {"breakpoints": breakpoints.tolist(), "pieces": pieces}

    def period_of(strategy, levels, b, chances):
        return _priced_pieces(s, levels), levels[:, None] - b

    yield from _on_two_grids("piecewise", s, period_of, 30, None)


def closed_form(rng):
    """With no order cost, and what is left valued at its unit cost, one level is best in every period."""
    s = continuous_law(rng) if rng.random() < 0.8 else whole_law(rng, 1e6)
    s |= _terms(rng, 0) | {"pattern_exponent": rng.choice([0, 0, 1, 2]), "clear_backlog": True}
    s |= {
        "holding_cost": s["holding_cost"] or 0.01,
        "salvage_value": s["unit_cost"],
        "final_backlog_cost": s["unit_cost"],
    }
    b, chances = demands(s)
    mean, discount = b @ chances, s["discount"]

    def cost(level):
        b, chances = demands(s, [level, level / share(s, 0.5)])
        return stock_cost(s, level, level, b) @ chances + s["unit_cost"] * (level - discount * (level - mean))

    marks = np.unique(np.append(np.linspace(0, b.min(), 9), b))
    marks = marks[np.append(np.diff(marks) > 1e-6 * marks[1:], True)]
    low, high = 0, len(marks) - 1
    while high - low > 6:  # the cost is convex
        third = (high - low) // 3
        low, high = (
            (low, high - third)
            if cost(marks[low + third]) < cost(marks[high - third]) * (1 - 1e-13)
            else (low + third, high)
        )
    found = optimize.minimize_scalar(cost, bounds=marks[[low, high]], options={"xatol": 1e-9 * mean})
    truth = min(found.fun, *map(cost, marks[low : high + 1])) * np.sum(discount ** np.arange(s["periods"]))
    for strategy, row in solve("multi_period", s, ["optimal", "myopic"])[0].items():
        yield Check("multi_period", strategy, s, row, truth, 1e-4, 1e-8 * truth)


def simulation(rng):
    """Any law, pattern and order cost: the reported bands are played, and must cost what is reported."""
    s = continuous_law(rng) if rng.random() < 0.75 else whole_law(rng, 1e4)
    law = distribution(s)
    s |= _terms(rng, law.mean()) | {
        "pattern_exponent": rng.choice([0, 1]),
        "shortage_cost": log_uniform(rng, 1, 50),
    }
    if rng.random() < 0.3:
        s |= {name: law.mean() * rng.uniform(0, 0.5) for name in ("return_cap", "emergency_cap")}
        s |= {"return_price": s["unit_cost"] / 2, "emergency_cost": 2 * s["unit_cost"], "review_time": 0.6}
    rows, tables = solve("multi_period", s, ["optimal"])
    runs = RUNS // max(s["periods"] // 12, 1)
    stock, total = np.zeros((2, runs))
    slack = 1e-10 * law.mean() * hasattr(law, "pmf")
    for period in range(s["periods"]) if rows["optimal"].status == "ok" else ():
        level, bands = stock.copy(), tables["policy"]
        for band in bands[bands.period == period + 1].itertuples():
            level[(stock + slack >= band.stock_from) & (stock + slack < band.stock_to)] = band.order_up_to
        cost, end = _period(
            s,
            level,
            law.rvs(runs, random_state=rng) if not hasattr(law, "xk") else rng.choice(law.xk, runs, p=law.pk),
        )
        total += s["discount"] ** period * (cost - s["unit_cost"] * stock + s["fixed_cost"] * (level > stock))
        stock = end
    noise = 6 * total.std() / runs**0.5 + 10 * (s["fixed_cost"] + s["shortage_cost"] * law.std()) / runs
    truth = total.mean() if rows["optimal"].status == "ok" else np.nan
    yield Check("multi_period", "optimal", s, rows["optimal"], truth, 1e-4, noise)
