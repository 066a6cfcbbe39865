"""Demand laws and stock paths written from their definitions, with none of the solvers' code."""

import numpy as np
from scipy import optimize, special, stats

LAWS = {
    "gamma": {"demand": "gamma", "demand_mean": 100, "demand_sd": 30},
    "skewed": {"demand": "gamma", "demand_mean": 100, "demand_sd": 160},
    "narrow": {"demand": "gamma", "demand_mean": 100, "demand_sd": 0.05},
    "lognormal": {"demand": "lognormal", "demand_mean": 100, "demand_sd": 70},
    "weibull": {"demand": "weibull", "demand_mean": 100, "demand_sd": 45},
    "normal": {"demand": "normal", "demand_mean": 90, "demand_sd": 60},
    "exponential": {"demand": "exponential", "demand_mean": 80},
    "uniform": {"demand": "uniform", "demand_low": 0, "demand_high": 180},
    "triangular": {"demand": "triangular", "demand_low": 20, "demand_mode": 60, "demand_high": 240},
    "poisson": {"demand": "poisson", "demand_mean": 4.5},
    "negative_binomial": {"demand": "negative_binomial", "demand_mean": 12, "demand_sd": 6},
    "empirical": {"demand": "empirical", "demand_values": [0, 31.5, 60, 60, 88, 104, 120, 171.25]},
}
PATTERNS = [
    {},
    {"pattern_exponent": 0},
    {"pattern_exponent": 0.4},
    {"pattern_exponent": 2.5},
    {"pattern_shares": [0, 1, 4, 0, 3]},
]


def distribution(scenario):
    name, mean, sd = scenario["demand"], scenario.get("demand_mean"), scenario.get("demand_sd")
    low, high = scenario.get("demand_low"), scenario.get("demand_high")
    if name == "empirical":
        values, counts = np.unique(scenario["demand_values"], return_counts=True)
        return stats.rv_discrete(values=(values, counts / counts.sum()))
    if name == "weibull":
        spread = 1 + (sd / mean) ** 2
        k = optimize.brentq(
            lambda k: special.gamma(1 + 2 / k) / special.gamma(1 + 1 / k) ** 2 - spread, 0.1, 1e4
        )
        return stats.weibull_min(k, scale=mean / special.gamma(1 + 1 / k))
    return {
        "gamma": lambda: stats.gamma((mean / sd) ** 2, scale=sd**2 / mean),
        "lognormal": lambda: stats.lognorm(
            np.log1p((sd / mean) ** 2) ** 0.5, scale=mean**2 / np.hypot(mean, sd)
        ),
        "normal": lambda: stats.truncnorm(-mean / sd, np.inf, mean, sd),
        "exponential": lambda: stats.expon(scale=mean),
        "uniform": lambda: stats.uniform(low, high - low),
        "triangular": lambda: stats.triang((scenario["demand_mode"] - low) / (high - low), low, high - low),
        "poisson": lambda: stats.poisson(mean),
        "negative_binomial": lambda: stats.nbinom(mean**2 / (sd**2 - mean), mean / sd**2),
    }[name]()


def weighted_demands(scenario, kinks=()):
    """Demands and their weights: exact for a discrete law, and Gauss panels in probability otherwise."""
    law = distribution(scenario)
    if hasattr(law, "pmf"):
        values = law.xk if hasattr(law, "xk") else np.arange(law.isf(1e-15) + 1)
        return values, law.pmf(values)
    kinks = np.append(kinks, scenario.get("demand_mode", 0))
    edges = np.unique([*special.ndtr(np.linspace(-8, 8, 81)), *law.sf(kinks[np.isfinite(kinks)])])
    points, weights = np.polynomial.legendre.leggauss(12)
    edges = edges[edges > 1e-17]
    widths = np.diff(edges)[:, None] / 2
    return law.isf((edges[:-1, None] + widths * (points + 1)).ravel()), (widths * weights).ravel()


def share(scenario, time):
    if "pattern_shares" in scenario:
        totals = np.cumsum([0, *scenario["pattern_shares"]])
        return np.interp(time, np.linspace(0, 1, len(totals)), totals / totals[-1])
    return np.where(time > 0, np.float64(time) ** scenario.get("pattern_exponent", 1), 0.0)


def knots(scenario):
    """The shares at which a stock path changes its form."""
    times = np.linspace(0, 1, len(scenario.get("pattern_shares", [1])) + 1)
    shares = share(scenario, np.append(times, scenario.get("review_time", 1)))
    return shares[shares > 0]


def areas(scenario, level, demand, start, end, steps=20_000):
    """The held and short areas of level − demand·g(u), summed over small steps of time."""
    edges = start + (end - start) * np.linspace(0, 1, steps + 1) ** 2
    shares, widths = share(scenario, (edges[:-1] + edges[1:]) / 2), np.diff(edges)
    times, arrived = np.append(0, np.cumsum(widths)), np.append(0, np.cumsum(widths * shares))
    with np.errstate(all="ignore"):
        stocked = np.searchsorted(shares, np.nan_to_num(level / demand), side="right")
    held = level * times[stocked] - demand * arrived[stocked]
    return held, held - level * times[-1] + demand * arrived[-1]


def stock_cost(scenario, before, after, demand, holding=None, shortage=None):
    """Holding and shortage over a period, with one level before the review and another after it."""
    review = scenario.get("review_time", 0.5)
    held, short = np.add(
        areas(scenario, before, demand, 0, review), areas(scenario, after, demand, review, 1)
    )
    return (scenario["holding_cost"] if holding is None else holding) * held + (
        scenario["shortage_cost"] if shortage is None else shortage
    ) * short


def mixed_scenarios(seed, draw, repeats=1):
    """Every law, with patterns and review times (0 and 1 among them) in turn, and `draw`'s prices."""
    rng = np.random.default_rng(seed)
    scenarios = []
    for index, law in enumerate(list(LAWS.values()) * repeats):
        review = [rng.uniform(0.15, 0.9), rng.uniform(0.15, 0.9), 0.0, 0.5, 1.0, 0.3, 0.7][(index + seed) % 7]
        mean = float(distribution(law).mean())
        scenarios.append({**law, **PATTERNS[(index + seed) % 5], "review_time": review, **draw(rng, mean)})
    return scenarios
