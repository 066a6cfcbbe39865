"""The processor time of `competition`'s `nash`, beside the best-reply loops that one would write without it.

    python benchmarks/speed_of_games.py [--scenarios 100] [--draws 2000000]

All shops differ, so nothing is saved by treating them alike. It exits with 1 if a target is missed.
"""

import argparse
import math
import sys
import time

import numpy as np
from scipy import integrate, optimize, special, stats

import invlab

ACCURACY = 1e-5  # of the cost, which invlab promises; the plain loops aim at the same
MOST_SECONDS_FEW, MOST_SECONDS_TWENTY, MOST_GROWTH = 0.02, 5, 3
PLAIN_SCENARIOS = 3
SHOPS = (5, 10, 20, 40)


def market(rng, shops, correlation=0.0):
    means = rng.uniform(40, 120, shops)
    return {
        "shops": shops,
        "price": rng.uniform(8, 12, shops),
        "unit_cost": rng.uniform(3, 7, shops),
        "demand": "gamma",
        "demand_mean": means,
        "demand_sd": means * rng.uniform(0.15, 0.45, shops),
        "spill": rng.uniform(0.4, 0.95),
        "correlation": correlation,
    }


def timed(function, *arguments):
    start = time.process_time()
    answer = function(*arguments)
    return answer, time.process_time() - start


def nash(scenarios):
    results = invlab.solve("competition", scenarios, "nash").results
    assert (results.status == "ok").all()
    return results.cost.to_numpy()


def gamma_laws(s):
    return (s["demand_mean"] / s["demand_sd"]) ** 2, s["demand_sd"] ** 2 / s["demand_mean"]


def reply_in_turn(s, reply):
    """From the newsvendor orders, until no order moves by more than ACCURACY."""
    (shape, scale), fractile = gamma_laws(s), 1 - s["unit_cost"] / s["price"]
    orders, before = stats.gamma.ppf(fractile, shape, scale=scale), 0
    while np.abs(orders - before).max() > ACCURACY * orders.max():
        before = orders.copy()
        for shop in range(len(orders)):
            orders[shop] = reply(shop, orders, fractile[shop])
    return orders


def by_scipy(s):
    """Independent shops: `quad` over each rival's demand, and `brentq` for the best reply."""
    (shape, scale), share = gamma_laws(s), s["spill"] / (s["shops"] - 1)

    def at_most(shop, x, more=0):
        return special.gammainc(shape[shop] + more, x / scale[shop])

    def density(shop, x):
        k, y = shape[shop], x / scale[shop]
        return math.exp((k - 1) * math.log(y) - y - math.lgamma(k)) / scale[shop]

    def unsold(shop, x):
        return x * at_most(shop, x) - s["demand_mean"][shop] * at_most(shop, x, 1)

    def expected(function, shop, stock, orders, rivals):
        """The mean of a function of the stock that the rivals' customers leave."""
        if not rivals:
            return function(shop, stock)
        rival, *rest = rivals

        def if_spilling(demand):
            left = stock - share * (demand - orders[rival])
            return expected(function, shop, left, orders, rest) * density(rival, demand)

        end = min(orders[rival] + stock / share, s["demand_mean"][rival] + 12 * s["demand_sd"][rival])
        spilling = integrate.quad(if_spilling, orders[rival], end, epsabs=ACCURACY, epsrel=ACCURACY)[0]
        return spilling + at_most(rival, orders[rival]) * expected(function, shop, stock, orders, rest)

    rivals = [[other for other in range(s["shops"]) if other != shop] for shop in range(s["shops"])]

    def reply(shop, orders, fractile):
        def excess(order):
            return expected(at_most, shop, order, orders, rivals[shop]) - fractile

        return optimize.brentq(excess, orders[shop] / 2, 2 * orders[shop], rtol=ACCURACY / 10)

    orders = reply_in_turn(s, reply)
    left = [expected(unsold, shop, order, orders, rivals[shop]) for shop, order in enumerate(orders)]
    return (s["unit_cost"] - s["price"]) @ orders + s["price"] @ left


def by_monte_carlo(s, draws):
    """Correlated shops: a best reply is a quantile of the drawn demands. Gives the cost and its error."""
    (shape, scale), share, rng = gamma_laws(s), s["spill"] / (s["shops"] - 1), np.random.default_rng(0)
    scores = np.linspace(-7, 7, 4001)  # interpolating is far quicker than a gamma quantile for each draw
    common, demands = s["correlation"] ** 0.5 * rng.normal(size=draws), []
    for k, unit in zip(shape, scale, strict=True):
        drawn = common + (1 - s["correlation"]) ** 0.5 * rng.normal(size=draws)
        demands.append(np.interp(drawn, scores, stats.gamma.isf(special.ndtr(-scores), k, scale=unit)))
    unserved, counted = np.zeros(draws), np.full(s["shops"], np.inf)

    def reaching(shop, orders):
        for other in np.flatnonzero(orders != counted):
            new, old = (np.maximum(demands[other] - each[other], 0) for each in (orders, counted))
            unserved[:] += new - old
            counted[other] = orders[other]
        return demands[shop] + share * (unserved - np.maximum(demands[shop] - orders[shop], 0))

    orders = reply_in_turn(s, lambda shop, orders, fractile: np.quantile(reaching(shop, orders), fractile))
    revenue = sum(price * np.minimum(orders[i], reaching(i, orders)) for i, price in enumerate(s["price"]))
    return s["unit_cost"] @ orders - revenue.mean(), revenue.std() / draws**0.5


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scenarios", type=int, default=100, help="in a batch of two or three shops")
    parser.add_argument("--draws", type=int, default=2_000_000, help="of the Monte Carlo loop")
    options, rng, missed = parser.parse_args(), np.random.default_rng(0), False
    nash([market(rng, 2)])  # loads the libraries
    for shops in (2, 3):
        batch = [market(rng, shops) for _ in range(options.scenarios)]
        costs, seconds = timed(nash, batch)
        plain, plain_seconds = np.transpose([timed(by_scipy, s) for s in batch[:PLAIN_SCENARIOS]])
        apart = np.abs(plain / costs[: len(plain)] - 1).max()
        missed |= seconds / len(batch) > MOST_SECONDS_FEW
        print(
            f"{shops} independent shops: {1e3 * seconds / len(batch):.1f} ms a scenario. "
            f"The SciPy loop takes {1e3 * plain_seconds.mean():.0f} ms, and differs by {apart:.0e}."
        )
    markets = {shops: market(rng, shops, correlation=0.5) for shops in SHOPS}
    solved = {shops: timed(nash, [s]) for shops, s in markets.items()}
    print("Correlated shops:", ", ".join(f"{n} in {seconds:.2f} s" for n, (_, seconds) in solved.items()))
    growth = np.polyfit(np.log(SHOPS), np.log([seconds for _, seconds in solved.values()]), 1)[0]
    print(f"The time grows as the number of shops to the power {growth:.1f}.")
    ((exact,), seconds), ((cost, error), plain_seconds) = (
        solved[20],
        timed(by_monte_carlo, markets[20], options.draws),
    )
    hours = plain_seconds * (error / abs(ACCURACY * exact)) ** 2 / 3600
    print(
        f"For 20 shops the Monte Carlo loop takes {plain_seconds:.1f} s, with a standard error of "
        f"{error / abs(exact):.0e}, and differs by {abs(cost / exact - 1):.0e}. "
        f"By the square-root law, an error of {ACCURACY:g} would take it {hours:.1f} hours."
    )
    return int(missed or seconds > MOST_SECONDS_TWENTY or growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
