"""Time the simplest models against their bare arithmetic, in CPU time: `make bench`."""

import time

import numpy as np
import speed
import speed_work as work
from scipy import special

import invlab

BATCH = 10_000
CALLS = 20  # single calls that are timed together


def cpu_seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def solve(scenarios):
    return invlab.solve("additional_order", scenarios, ["none"]).results


def bare(mean, sd, holding, shortage):
    """The level and cost of gamma newsvendors, from one `gammaincinv` and one `gammainc` each."""
    shape = (mean / sd) ** 2
    scaled = special.gammaincinv(shape, shortage / (holding + shortage))
    return mean * (shortage - (holding + shortage) * special.gammainc(shape + 1, scaled))


def columns(scenarios):
    return [
        scenarios[name].to_numpy() for name in ("demand_mean", "demand_sd", "holding_cost", "shortage_cost")
    ]


def many(repeats):
    check = work.newsvendor(speed.RNG, BATCH)
    np.testing.assert_allclose(solve(check).cost, bare(*columns(check)), rtol=1e-9)
    return speed.in_turn(
        lambda: cpu_seconds(solve, work.newsvendor(speed.RNG, BATCH)),
        lambda: cpu_seconds(bare, *columns(work.newsvendor(speed.RNG, BATCH))),
        repeats,
    )


def single(repeats):
    def ours():
        rows = work.newsvendor(speed.RNG, CALLS).to_dict("records")
        return cpu_seconds(lambda: [solve(row) for row in rows]) / CALLS

    def theirs():
        rows = [(row, speed.gamma(row)) for row in work.newsvendor(speed.RNG, CALLS).itertuples()]
        return cpu_seconds(lambda: [speed.peer_newsvendor(*row) for row in rows]) / CALLS

    return speed.in_turn(ours, theirs, repeats)


def convolutions():
    """Twelve steps of the textbook case on 600 whole levels, with nothing but the arithmetic."""
    levels, demands = np.arange(-200.0, 400), np.arange(201)
    chances = np.exp(-((demands - 100) ** 2) / 800)
    chances /= chances.sum()
    closing = np.arange(-400.0, 400)
    values = mismatch = np.maximum(closing, -20 * closing)
    for _ in range(12):
        costs = 2 * levels + np.convolve(mismatch + values, chances, "valid")
        best = np.minimum.accumulate(costs[::-1])[::-1] - 2 * levels
        values = np.concatenate([best[0] + 2 * np.arange(200, 0, -1), best])
    return best[200]


def textbook(repeats):
    np.testing.assert_allclose(convolutions(), 3000.5, rtol=1e-4)
    return speed.in_turn(
        lambda: cpu_seconds(invlab.solve, "multi_period", work.textbook(speed.RNG, 10), "optimal") / 10,
        lambda: cpu_seconds(lambda: [convolutions() for _ in range(10)]) / 10,
        repeats,
    )


def main(repeats=15):
    rows = [["work", "invlab", "yardstick", "its time", "ratio", "target"]]
    for name, yardstick, measure, target in (
        (f"{BATCH:,} gamma newsvendors", "one `gammaincinv` and one `gammainc` each", many, 3),
        ("the 12-period textbook case, in tens", "twelve `np.convolve` steps on 600 levels", textbook, 5),
        ("one call of `invlab.solve`", "stockpyl's `newsvendor_continuous`", single, 0.5),
    ):
        ours, theirs, ratio = measure(repeats)
        rows.append(
            [name, speed.duration(ours), yardstick, speed.duration(theirs), f"{ratio:.2f}", f"{target}"]
        )
    speed.table(*rows)


if __name__ == "__main__":
    speed.use_one_core()
    main()
