"""Wide ranges of scenarios, demand from SciPy's laws, and the record of one comparison."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

import invlab
from tests.paths import distribution

CONTINUOUS = ("gamma", "lognormal", "normal", "weibull", "uniform", "exponential")
STARTS = 5  # the lowest dips of a grid, each of which is then narrowed down
ZOOM = np.linspace(-1, 1, 7)


@dataclass
class Check:
    """One row of results beside its reference, whose own error is `slack`."""

    model: str
    strategy: str
    scenario: dict
    row: object
    truth: float  # NaN if the reference finds no optimum
    tolerance: float
    slack: float = 0.0

    @property
    def gap(self):
        return abs(self.row.cost - self.truth) - self.slack

    @property
    def wrong(self):
        """Whether the row is `ok` with another cost, or denies an optimum that the reference has found."""
        if self.row.status != "ok":
            return self.row.status == "no_optimum" and bool(np.isfinite(self.truth))
        excused = self.row.cost_error if "cancel" in self.row.notes else 0
        return not self.gap <= max(self.tolerance * abs(self.truth), excused, 1e-12)

    @property
    def outside(self):
        """Whether the stated error is too small; None for a row that states none."""
        error = getattr(self.row, "cost_error", np.nan)
        if self.row.status != "ok" or not error > 0:
            return None
        return not self.gap <= error


def solve(model, scenario, strategies):
    """The rows by strategy, and the detail tables."""
    solution = invlab.solve(model, scenario, strategies, errors="keep")
    return {row.strategy: row for row in solution.results.itertuples()}, solution.tables


def log_uniform(rng, low, high):
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")


def price(rng, low=0.1, high=30):
    """One in ten is free."""
    return 0.0 if rng.random() < 0.1 else log_uniform(rng, low, high)


def penalty(rng):
    """One in six is meant to forbid shortages."""
    return log_uniform(rng, 1e4, 1e12) if rng.random() < 1 / 6 else log_uniform(rng, 0.5, 200)


def continuous_law(rng, widest=5):
    name, mean = str(rng.choice(CONTINUOUS)), log_uniform(rng, 0.05, 1e6)
    if name == "uniform":
        return {"demand": name, "demand_low": mean * rng.choice([0, 0.5, 0.98]), "demand_high": mean}
    spread = {} if name == "exponential" else {"demand_sd": mean * log_uniform(rng, 0.01, widest)}
    return {"demand": name, "demand_mean": mean, **spread}


def whole_law(rng, largest):
    name, mean = rng.choice(["poisson", "negative_binomial", "empirical"]), log_uniform(rng, 0.05, largest)
    if name == "empirical":
        values = rng.poisson(rng.gamma(2, mean / 2 + 1, rng.integers(1, 30)))
        return {"demand": "empirical", "demand_values": [*values.tolist(), int(mean) + 1]}
    spread = {} if name == "poisson" else {"demand_sd": (mean * rng.uniform(1.1, 4)) ** 0.5}
    return {"demand": str(name), "demand_mean": mean, **spread}


def lumpy_law(rng, largest):
    """One to four demands, with wide gaps and often 0. One time in four the demand is certain."""
    top = int(rng.integers(1, largest + 1))
    others = rng.choice([0, 0, 1, top // 2, top - 1], rng.integers(0, 4))
    return {"demand": "empirical", "demand_values": [*others.tolist(), top]}


def small_law(rng, largest):
    """Whole demands, lumpy half of the time."""
    return lumpy_law(rng, largest) if rng.random() < 0.5 else whole_law(rng, largest)


def demands(scenario, kinks=()):
    """Demands and their chances down to 1e-24: listed, or on Gauss panels in probability, cut at kinks."""
    law = distribution(scenario)
    if hasattr(law, "xk"):
        return law.xk, law.pk
    if hasattr(law, "pmf"):
        mean, variance = law.stats()
        values = np.arange(
            max(int(mean - 12 * variance**0.5), 0), mean + 12 * variance**0.5 + 60 * variance / mean
        )
        chances = law.pmf(values)
        return values[chances > 1e-26], chances[chances > 1e-26] / chances.sum()
    kinks = np.asarray(kinks, dtype=float)
    edges = np.unique([*special.ndtr(np.linspace(-10.2, 8, 92)), *law.sf(kinks[np.isfinite(kinks)])])
    edges = edges[edges > 1e-25]
    points, weights = np.polynomial.legendre.leggauss(8)
    widths = np.diff(edges)[:, None] / 2
    return law.isf((edges[:-1, None] + widths * (points + 1)).ravel()).clip(0), (widths * weights).ravel()


def share(scenario, time):
    """How much of a period's demand has come by this time."""
    return time ** scenario.get("pattern_exponent", 1) if time > 0 else 0.0


def stock_cost(scenario, before, after, demand):
    """Holding and shortage over a period, with one level before the review and another after it."""
    n, review, total = scenario.get("pattern_exponent", 1), scenario.get("review_time", 0.5), 0
    demand = np.asarray(demand, dtype=np.longdouble if scenario["shortage_cost"] > 1e6 else float)
    for level, start, end in ((before, 0, review), (after, review, 1)):
        with np.errstate(all="ignore"):
            empty = np.where(level >= demand, 1, (np.maximum(level, 0) / demand) ** (1 / n) if n else 0)
        empty = np.clip(np.where(level < 0, 0, empty), start, end)
        held = level * (empty - start) - demand * (empty ** (n + 1) - start ** (n + 1)) / (n + 1)
        short = demand * (end ** (n + 1) - empty ** (n + 1)) / (n + 1) - level * (end - empty)
        total = total + scenario["holding_cost"] * held + scenario["shortage_cost"] * short * (empty < end)
    return total.astype(float)


def lowest_pair(cost, first, second, rounds):
    """The best pair on the grid of two rising axes, once its lowest dips have been narrowed down."""
    grid = cost(first[:, None], second)
    dips = np.argwhere(grid <= ndimage.minimum_filter(grid, 3, mode="nearest"))
    _, distinct = np.unique(grid[*dips.T].astype(np.float32), return_index=True)  # a plateau counts once
    places, widths = dips[distinct[:STARTS]].astype(float), 1.5

    def at(axis, place):
        return np.interp(place, np.arange(len(axis)), axis)

    for _ in range(rounds):
        near = places[:, :, None] + widths * ZOOM
        found = cost(at(first, near[:, 0, :, None]), at(second, near[:, 1, None])).reshape(len(near), -1)
        moves = ZOOM[np.column_stack(np.unravel_index(found.argmin(axis=1), (len(ZOOM),) * 2))]
        places, widths = places + widths * moves, 0.6 * widths
    best = places[found.min(axis=1).argmin()]
    return at(first, best[0]), at(second, best[1])


def judged(priced, cost, best):
    """The reference for a reported decision: its true price, or a better decision that was found."""
    return best if best < priced and abs(best - cost) > abs(priced - cost) else priced
