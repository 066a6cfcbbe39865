"""The processor time of `competition`'s `nash`, beside the best-reply loop that one would write without it.

    python benchmarks/speed_of_games.py [--scenarios 100] [--most-draws 2097152]

All shops differ, so nothing is saved by treating them alike. The loop is Monte Carlo on Sobol points, which
need far fewer draws than random ones. Its draws double until its measured error is what invlab promises, and
only that size is timed: once for the total cost, in which the shops' errors partly cancel, and once for the
sum of their errors, which is what `cost_error` estimates. It exits with 1 if a target is missed.
"""

import argparse
import sys
import time

import numpy as np
from scipy import special, stats

import invlab

ACCURACY = 1e-5  # as a share of the total cost
MOST_SECONDS_FEW, MOST_SECONDS_TWENTY, MOST_GROWTH = 0.02, 5, 3
COMPARED = ("gamma", "poisson", "empirical")  # the laws under which the loop runs too
OTHERS = ("negative_binomial", "normal", "lognormal", "weibull", "exponential", "uniform", "triangular")
SHOPS, CORRELATION, HIGH_CORRELATIONS = (5, 10, 20, 40), 0.5, (0.9, 0.99)
OBSERVATIONS, MANY_OBSERVATIONS = 40, 700
FEWEST_DRAWS = 2**10
RUNS_FEW, RUNS_TWENTY = 10, 3  # of the loop at each size, each with other draws
MOST_ROUNDS = 30  # of replies; whole orders can circle
SCORES = np.linspace(-7, 7, 4001)


def market(rng, law, shops, correlation=0.0):
    means = rng.uniform(40, 120, shops)
    demand = {
        "poisson": {"demand_mean": means},
        "exponential": {"demand_mean": means},
        "uniform": {"demand_low": 20, "demand_high": 150},
        "triangular": {"demand_low": 20, "demand_mode": 60, "demand_high": 150},
        "empirical": {"demand_values": rng.integers(20, 150, OBSERVATIONS)},
    }.get(law, {"demand_mean": means, "demand_sd": means * rng.uniform(0.2, 0.45, shops)})
    return demand | {
        "demand": law,
        "shops": shops,
        "price": rng.uniform(8, 12, shops),
        "unit_cost": rng.uniform(3, 7, shops),
        "spill": rng.uniform(0.4, 0.95),
        "correlation": correlation,
    }


def timed(function, *arguments):
    start = time.process_time()
    answer = function(*arguments)
    return answer, time.process_time() - start


def nash(scenarios):
    """The results, and the seconds for each scenario."""
    solution, seconds = timed(invlab.solve, "competition", scenarios, "nash")
    assert (solution.results.status == "ok").all()
    return solution.results, seconds / len(scenarios)


def demand_at(s, shop, scores):
    """A shop's demands at these normal scores. Tables are far quicker than a quantile for each draw."""
    if s["demand"] == "empirical":
        values = np.sort(s["demand_values"])
        return values[special.ndtri(np.arange(1, len(values)) / len(values)).searchsorted(scores)]
    mean = s["demand_mean"][shop]
    if s["demand"] == "poisson":
        return special.ndtri(special.pdtr(np.arange(3 * mean), mean)).searchsorted(scores)
    scale = s["demand_sd"][shop] ** 2 / mean
    return np.interp(scores, SCORES, scale * special.gammainccinv(mean / scale, special.ndtr(-SCORES)))


def by_monte_carlo(s, draws, seed):
    """The shops' costs once they have replied in turn. A best reply is a quantile of the drawn demands."""
    shops, rho, fractile = s["shops"], s["correlation"], 1 - s["unit_cost"] / s["price"]
    points = stats.qmc.Sobol(shops + 1, bits=52, rng=seed).random(draws)
    common, demands = rho**0.5 * special.ndtri(points[:, 0]), np.empty((shops, draws))
    for shop in range(shops):
        demands[shop] = demand_at(s, shop, common + (1 - rho) ** 0.5 * special.ndtri(points[:, shop + 1]))
    orders, share = demands.mean(axis=1), s["spill"] / (shops - 1)
    unserved = sum(np.maximum(demands[shop] - orders[shop], 0) for shop in range(shops))
    costs = np.zeros(shops)
    for _ in range(MOST_ROUNDS):
        before = orders.copy()
        for shop in range(shops):
            unserved -= np.maximum(demands[shop] - orders[shop], 0)
            reaching = demands[shop] + share * unserved
            best = np.quantile(reaching, fractile[shop])
            tried = [np.floor(best), np.ceil(best)] if s["demand"] == "poisson" else [best]
            costs[shop], orders[shop] = min(
                (s["unit_cost"][shop] * x - s["price"][shop] * np.minimum(x, reaching).mean(), x)
                for x in tried
            )
            unserved += np.maximum(demands[shop] - orders[shop], 0)
        if np.abs(orders - before).max() <= ACCURACY * orders.max():
            break
    return costs


def compare(scenarios, exact, most_draws):
    """Print the loop's time at the first size at which its root-mean-square error is within ACCURACY."""
    draws, waiting = FEWEST_DRAWS, ["total", "shops"]
    while waiting:
        runs = [timed(by_monte_carlo, s, draws, seed) for seed, s in enumerate(scenarios)]
        costs, seconds = zip(*runs, strict=True)
        shares = (costs - exact) / np.abs(exact).sum(axis=1, keepdims=True)
        errors = {"total": shares.sum(axis=1), "shops": np.abs(shares).sum(axis=1)}
        for name in waiting.copy():
            error = np.mean(errors[name] ** 2) ** 0.5
            if error <= ACCURACY or draws >= most_draws:
                waiting.remove(name)
                verdict = "" if error <= ACCURACY else ", which is NOT accurate enough"
                took = f"{1e3 * np.mean(seconds):.0f} ms with {draws:,} draws"
                print(f"    the loop, by the {name}: {took}, error {error:.1e}{verdict}")
        draws *= 2


def measure(name, scenarios, runs=0, most_draws=0):
    """Print invlab's time for a scenario, and the loop's over so many runs. Gives the former."""
    results, seconds = nash(scenarios)
    error = (results.cost_error / results.cost.abs()).max()
    print(f"{name}: invlab {1e3 * seconds:.1f} ms, estimated error up to {error:.0e}", flush=True)
    if runs:
        # Where there are several equilibria, the loop could end in another one.
        rows = np.resize(np.flatnonzero(results.equilibria == 1), runs)
        compare([scenarios[row] for row in rows], np.stack(results.costs.iloc[rows]), most_draws)
    return seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scenarios", type=int, default=100, help="in a batch of two or three shops")
    parser.add_argument("--most-draws", type=int, default=2**21, help="of the Monte Carlo loop")
    options, missed = parser.parse_args(), False
    nash([market(np.random.default_rng(0), "gamma", 3, CORRELATION)])  # loads the libraries
    for law in (*COMPARED, *OTHERS):
        rng = np.random.default_rng(0)
        runs_few, runs_twenty = (RUNS_FEW, RUNS_TWENTY) if law in COMPARED else (0, 0)
        for shops in (2, 3):
            batch = [market(rng, law, shops) for _ in range(options.scenarios)]
            seconds = measure(f"{law}, {shops} independent shops", batch, runs_few, options.most_draws)
            missed |= seconds > MOST_SECONDS_FEW
        twenty = market(rng, law, 20, CORRELATION)
        seconds = measure(f"{law}, 20 correlated shops", [twenty], runs_twenty, options.most_draws)
        missed |= seconds > MOST_SECONDS_TWENTY
        if law in COMPARED:
            for rho in HIGH_CORRELATIONS:
                seconds = measure(f"{law}, 20 shops, correlation {rho}", [twenty | {"correlation": rho}])
                missed |= seconds > MOST_SECONDS_TWENTY
            times = [nash([market(rng, law, shops, CORRELATION)])[1] for shops in SHOPS]
            growth = np.polyfit(np.log(SHOPS), np.log(times), 1)[0]
            print(f"{law}, {SHOPS[0]} to {SHOPS[-1]} shops: the time grows with the power {growth:.1f}")
            missed |= growth > MOST_GROWTH
    for shops in (2, 3):
        batch = [
            market(rng, "empirical", shops) | {"demand_values": rng.gamma(5, 20, MANY_OBSERVATIONS)}
            for _ in range(options.scenarios)
        ]
        missed |= measure(f"{MANY_OBSERVATIONS} distinct demands, {shops} shops", batch) > MOST_SECONDS_FEW
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
