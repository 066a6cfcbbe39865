"""Time invlab and stockpyl in one run, on one core, and print Markdown tables: `make bench`.

Every repeat solves fresh scenarios through `invlab.solve`, and the median is kept.
"""

import argparse
import json
import os
import platform
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import speed_work as work
from scipy import integrate, stats
from stockpyl.finite_horizon import finite_horizon_dp
from stockpyl.newsvendor import newsvendor_continuous

import invlab
from invlab.commands.job import THREAD_VARIABLES

REFERENCE = Path(__file__).parents[1] / "tests" / "data" / "reference"
RNG = np.random.default_rng(0)


def median_time(prepare, run, repeats):
    times = []
    for _ in range(repeats):
        given = prepare()
        start = time.perf_counter()
        run(given)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def solved(job, scenarios):
    results = invlab.solve(job.model, scenarios, job.strategies).results
    assert (results.status == "ok").all()
    return results


def ours(job, repeats, size=None, **changes):
    """Seconds for one scenario."""
    size = size or job.batch
    solved(job, job.draw(RNG, 2))  # imports are not timed
    return (
        median_time(lambda: job.draw(RNG, size).assign(**changes), lambda s: solved(job, s), repeats) / size
    )


def gamma(row):
    return stats.gamma((row.demand_mean / row.demand_sd) ** 2, scale=row.demand_sd**2 / row.demand_mean)


def peer_newsvendor(row, law):
    return newsvendor_continuous(row.holding_cost, row.shortage_cost, law)


def peer_textbook(_=None):
    return finite_horizon_dp(12, 1, 20, 1, 20, 2, 0, demand_mean=100, demand_sd=20, d_spread=8)[2]


def mismatch(law, holding, shortage, level):
    """The newsvendor's cost, by quadrature."""
    over = integrate.quad(law.cdf, 0, level, epsrel=1e-13)[0]
    return holding * over + shortage * (over - level + law.mean())


def newsvendor_errors():
    scenarios = work.newsvendor(RNG, 40)
    errors = []
    for row, cost in zip(scenarios.itertuples(), solved(work.JOBS[0], scenarios).cost, strict=True):
        law, h, p = gamma(row), row.holding_cost, row.shortage_cost
        exact = mismatch(law, h, p, law.ppf(p / (h + p)))
        errors.append([abs(cost / exact - 1), abs(peer_newsvendor(row, law)[1] / exact - 1)])
    return np.max(errors, axis=0)


def textbook_errors(peer_cost):
    """Against the cost of the two critical fractiles. Stock above the next level has a chance of 1e-6."""
    law = stats.truncnorm(-5, np.inf, 100, 20)
    usual, last = law.ppf([20 / 21, 38 / 42])
    exact = 11 * (mismatch(law, 1, 20, usual) + 2 * law.mean()) + 2 * (mismatch(law, 1, 20, last) + last)
    cost = solved(work.JOBS[1], work.TEXTBOOK).cost[0]
    return abs(cost / exact - 1), abs(peer_cost / exact - 1)


def reference_error(job):
    errors = []
    for line in (REFERENCE / f"{job.model}.jsonl").read_text().splitlines():
        case = json.loads(line)
        for row in solved(job, {**case["parameters"], **job.settings}).itertuples():
            if expected := case["expected"].get(row.strategy):
                errors.append(abs(row.cost - expected["cost"]) / max(1, abs(expected["cost"])))
    return max(errors)


def duration(seconds):
    unit, size = next((u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 0)) if seconds >= s)
    return f"{seconds / (size or 1e-6):.3g} {unit}"


def table(*rows):
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("|", " | ".join(row), "|")
    print(flush=True)


def against_stockpyl(repeats):
    def fresh():
        row = next(work.newsvendor(RNG, 1).itertuples())
        return row, gamma(row)

    unit = median_time(fresh, lambda given: peer_newsvendor(*given), 20 * repeats)
    costs = []
    induction = median_time(lambda: None, lambda _: costs.append(peer_textbook()), 3)
    print(f"U = {duration(unit)}; finite_horizon_dp takes {duration(induction)}.\n")
    rows = [
        ["work", "batch", "one scenario", "floor", "margin", "against stockpyl", "our error", "stockpyl's"]
    ]
    peers = [(unit, newsvendor_errors()), (induction, textbook_errors(costs[0]))]
    for index, job in enumerate(work.JOBS):
        seconds = ours(job, repeats)
        peer, errors = peers[index] if index < len(peers) else (unit, (reference_error(job), None))
        floor = peer * job.floor
        ratio = f"{peer / seconds:,.0f}× faster" if index < len(peers) else f"{seconds / unit:.2g} U"
        figures = [duration(seconds), duration(floor), f"{floor / seconds:.1f}×", ratio]
        rows.append(
            [job.name, f"{job.batch:,}", *figures, *("" if e is None else f"{e:.0e}" for e in errors)]
        )
    table(*rows)


def growth(repeats):
    rows = [["work", "time for ten times the batch", "time for 360 periods against 36"]]
    for job in work.JOBS:
        batch = 10 * ours(job, min(repeats, 3), 10 * job.batch) / ours(job, repeats)
        horizon = ""
        if "periods" in job.draw(RNG, 1):
            short, long = (ours(job, repeats, 4, periods=periods) for periods in (36, 360))
            horizon = f"{long / short:.1f}× ({duration(long)} and {duration(short)})"
        rows.append([job.name, f"{batch:.1f}×", horizon])
    table(*rows)


def start_up(repeats):
    def seconds(*words):
        command = [sys.executable, *words]
        return median_time(
            lambda: command, lambda c: subprocess.run(c, check=True, capture_output=True), repeats
        )

    base = seconds("-c", "import numpy, scipy.special, pandas")
    rows = [
        ["command", "time", "against the imports"],
        ["`import numpy, scipy.special, pandas`", duration(base), "1"],
    ]
    commands = {"`invlab --help`": ["--help"]}
    for job in work.JOBS[2:]:
        values = job.draw(RNG, 1).iloc[0].items()
        commands[f"`invlab solve`: {job.name}"] = ["solve", job.model, *(f"{name}={v}" for name, v in values)]
    for name, words in commands.items():
        taken = seconds("-m", "invlab", *words)
        rows.append([name, duration(taken), f"{taken / base:.2f}"])
    table(*rows)


def main():
    parts = {"peer": against_stockpyl, "growth": growth, "start": start_up}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append", help="run this part; all by default")
    parser.add_argument("--repeats", type=int, default=7)
    arguments = parser.parse_args()
    one_thread = os.environ | dict.fromkeys(THREAD_VARIABLES, "1")
    if one_thread != os.environ:  # the libraries read these only as they load
        os.execve(sys.executable, [sys.executable, *sys.argv], one_thread)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    warnings.simplefilter("ignore")  # stockpyl warns of its own truncation
    print(f"{platform.platform()}, Python {platform.python_version()}, NumPy {np.__version__}\n")
    for name in arguments.only or parts:
        parts[name](arguments.repeats)


if __name__ == "__main__":
    main()
