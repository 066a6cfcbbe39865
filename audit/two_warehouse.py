"""`two_warehouse`: a dense search over the opening stock and the cycle, on a range that is its own.

The search uses the closed forms of the model's page. The decisions that it finds, and those that the solver
reports, are then priced by integrating the stock path.
"""

import numpy as np
from scipy import special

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
    solve,
    whole_law,
)
from tests.cycles import cycle_profit

TIMES = np.geomspace(1e-6, 1e7, 79)  # the scenarios' usual cycles last from 0.01 to 100
FAR = 1e5  # a best time beyond this, or below its inverse, may only be on its way to a limit
NEARBY = [(0.995, 0.995), (1.005, 1.005), (0.995, 1), (1.005, 1), (1, 0.995), (1, 1.005)]


def _area(decay, time):
    """The integral of (exp(decay·t) − 1)/decay, from 0 to the time."""
    x = decay * time
    return time**2 * np.where(np.abs(x) < 1e-4, 1 / 2 + x / 6 + x * x / 24, (np.expm1(x) - x) / x**2)


def _lasts(decay, stock):
    return np.log1p(decay * stock) / decay if decay else stock


def _cost(s, rate, opening, cycle):
    """The cost rate of a cycle. The three arrays broadcast together."""
    alpha, beta, due = s["decay_own"], s["decay_rented"], s["credit_period"]
    own = np.minimum(opening, s["capacity"])
    switch = np.minimum(_lasts(beta, (opening - own) / rate), cycle)
    kept = own * np.exp(-alpha * switch)
    end = np.minimum(switch + _lasts(alpha, kept / rate), cycle)

    def areas(until):
        first, second = np.minimum(until, switch), np.maximum(until - switch, 0)
        rented = (opening - own) * first * special.exprel(-beta * first) - rate * _area(-beta, first)
        owned = own * first * special.exprel(-alpha * first) + kept * second * special.exprel(-alpha * second)
        return rented, owned - rate * _area(-alpha, second)

    wait, selling, eta = cycle - end, np.minimum(due, end), s.get("impatience", 0)
    if s.get("impatience_curve") == "exponential":
        stayed, waited = wait * special.exprel(-eta * wait), special.gammainc(2, eta * wait) / eta**2
    else:
        stayed = _lasts(eta, wait)
        waited = _area(eta, stayed)
    backlog, (rented, owned) = s["backlog_share"] * rate * stayed, areas(end)
    sold, unpaid = rate * end + backlog, rented + owned - sum(areas(selling))
    earned = rate * selling * (due - selling / 2) + backlog * np.maximum(due - cycle, 0)
    cost = s["fixed_cost"] + s["unit_cost"] * (sold + alpha * owned + beta * rented) - s["price"] * sold
    cost += s["holding_cost_own"] * owned + s["holding_cost_rented"] * rented
    cost += s["shortage_cost"] * s["backlog_share"] * rate * waited
    cost += s["lost_sale_cost"] * (rate * wait - backlog) - s["price"] * s["interest_earned"] * earned
    cost += s["unit_cost"] * s["interest_charged"] * (unpaid + backlog * np.maximum(cycle - due, 0))
    return np.nan_to_num(cost / cycle, nan=np.inf, posinf=np.inf)


def _openings(s, strategy, rate, times):
    """Opening stocks from the least that the strategy allows to the most."""
    if strategy == "rented":
        return s["capacity"] + rate * np.append(0, times)
    return s["capacity"] * np.concatenate([[0], np.geomspace(1e-6, 0.03, 16), np.linspace(0.05, 1, 20)])


def _scenario(rng, rate):
    """Every credit case occurs, and so do optima with no shortage, with no stock and with no end."""
    s = {name: price(rng, 0.1, 10) for name in ("holding_cost_own", "holding_cost_rented", "lost_sale_cost")}
    s |= {name: price(rng, 0.005, 0.5) for name in ("interest_charged", "interest_earned")}
    s |= {name: price(rng, 0.005, rng.choice([0.5, 0.5, 10])) for name in ("decay_own", "decay_rented")}
    s |= {"capacity": rate * price(rng, 0.005, 2), "unit_cost": log_uniform(rng, 1, 100)}
    s["fixed_cost"] = rate * log_uniform(rng, 0.01, 10) * (rng.random() < 0.97)
    s["price"] = s["unit_cost"] * rng.choice([rng.uniform(1.1, 3), rng.uniform(0.9, 1.2)], p=[0.7, 0.3])
    keeping = s["holding_cost_rented"] + s["unit_cost"] * (s["decay_rented"] + s["interest_charged"]) + 0.1
    usual = (2 * s["fixed_cost"] / rate / keeping) ** 0.5
    s["credit_period"] = rng.choice([price(rng, 0.005, 3), usual * rng.uniform(0.5, 1.5)])
    share = rng.choice([0, 1, rng.uniform(), log_uniform(rng, 1e-4, 1)], p=[0.15, 0.25, 0.5, 0.1])
    return s | {"shortage_cost": penalty(rng) * (rng.random() < 0.95), "backlog_share": share}


def _impatience(rng):
    curve = str(rng.choice(["reciprocal", "exponential"]))
    return {"impatience": log_uniform(rng, 0.01, 300), "impatience_curve": curve}


def _check(s, strategy, row, priced, rival, rough, slack):
    """`priced` gives the true cost of an opening stock and a cycle time, and `rough` the search's own."""
    is_inside = 1 / FAR < rival[1] < FAR
    best = priced(*rival) if is_inside else rough(*rival)
    # An optimum is certain only where it is plainly lower than the far ends of every direction.
    least = s["capacity"] if strategy == "rented" else 0
    ends = [rough(rival[0], rival[1] * far) for far in (FAR, FAR**3)]
    scales = (1 / FAR, FAR) if strategy == "rented" else (1 / FAR,)
    ends += [rough(least + (rival[0] - least) * k, rival[1] * k) for k in scales if k > 1 or not least]
    ends += [rough(FAR * rival[0], rival[1])] if strategy == "rented" and "demand" in s else []
    has_optimum = is_inside and best < min(ends) - 100 * slack
    truth = best if has_optimum else np.nan
    if row.status == "ok":
        if "demand" in s:  # the search's sums are rough, so the reported decision's neighbours count too
            ends = (least, np.inf) if strategy == "rented" else (0, s["capacity"])
            nearby = [(np.clip(i * row.order_up_to, *ends), j * row.cycle_time) for i, j in NEARBY]
            best = min(best if is_inside else priced(*rival), *(priced(*pair) for pair in nearby))
        truth = judged(priced(row.order_up_to, row.cycle_time), row.cost, best)
        if row.cycle_time > 100 * TIMES[-1]:  # no shop can use it, and a limit is as good
            truth = np.nan
    return Check("two_warehouse", strategy, s, row, truth, 1e-7, slack)


def known_rate(rng, impatient=False):
    rate = log_uniform(rng, 0.05, 1e6)
    s = _scenario(rng, rate) | {"demand_rate": rate} | (_impatience(rng) if impatient else {})

    def cycle(opening, shortage):
        own = np.minimum(opening, s["capacity"])
        switch = _lasts(s["decay_rented"], (opening - own) / rate)
        return switch + _lasts(s["decay_own"], own * np.exp(-s["decay_own"] * switch) / rate) + shortage

    def priced(opening, time):
        return -cycle_profit(s, np.array([rate]), opening, time)[0] / time

    for strategy, row in solve("two_warehouse", s, None)[0].items():
        opening, shortage = lowest_pair(
            lambda stock, wait: _cost(s, rate, stock, cycle(stock, wait)),
            _openings(s, strategy, rate, TIMES),
            np.append(0, TIMES),
            rounds=24,
        )
        rival = opening, cycle(opening, shortage)
        yield _check(
            s, strategy, row, priced, rival, lambda *pair: _cost(s, rate, *pair), 1e-9 * s["price"] * rate
        )


def random_rate(rng):
    s = continuous_law(rng, 2) if rng.random() < 0.6 else whole_law(rng, 100)
    s = lumpy_law(rng, 100) if rng.random() < 0.15 else s
    rates, chances = demands(s)
    mean = rates @ chances
    s |= _scenario(rng, mean)
    s["shortage_cost"] = min(s["shortage_cost"], 1e6)
    s |= _impatience(rng) if rng.random() < 0.3 else {}
    if len(rates) > 60:  # the search takes the mean rate of each of 60 stretches of the law
        stretch = np.argsort(np.argsort(rates)) * 60 // len(rates)
        weights = np.bincount(stretch, chances)
        rates, chances = np.bincount(stretch, chances * rates) / weights, weights
    rates = np.maximum(rates, 1e-12 * mean)

    def rough(opening, time):
        return _cost(s, rates, np.asarray(opening)[..., None], np.asarray(time)[..., None]) @ chances

    def priced(opening, time):
        rates, chances = demands(
            s, opening / time * np.append(np.geomspace(1e-4, 0.3, 30), np.linspace(0.3, 1, 150))
        )
        return _cost(s, np.maximum(rates, 1e-12 * mean), opening, time) @ chances

    for strategy, row in solve("two_warehouse", s, None)[0].items():
        rival = lowest_pair(rough, _openings(s, strategy, mean, TIMES[12:-12]), TIMES, rounds=16)
        yield _check(s, strategy, row, priced, rival, rough, 3e-7 * s["price"] * mean)
