"""Time today's orders and a backtest on made-up sales: `python benchmarks/ordering.py [CASE] [--share 0.1]`.

Each case runs in a process of its own, so that its peak memory is its own. `--share` takes fewer series,
and `--perishable` gives them a shelf life and a fixed cost.
"""

import argparse
import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd

SHOP = {"holding_cost": 0.2, "shortage_cost": 1, "lead_time": 2}
PERISHABLE = {"shelf_life": 3, "disposal_cost": 1, "fixed_cost": 2}  # its orders need the look-ahead
# For each case: its series, periods, days in a period, whether it is replayed, and the seconds allowed.
CASES = {
    "weekly": (600, 157, 7, False, 20),
    "backtest": (105, 1215, 1, True, 60),
    "large": (30_000, 1825, 1, False, 600),
}


def made_up(series, periods, days):
    """A long table with levels that drift, a week and a year, and the calendar of its promotions."""
    random, dates = (
        np.random.default_rng(0),
        pd.date_range("2020-01-06", periods=periods + 28, freq=f"{days}D"),
    )
    promoted = random.random(len(dates)) < 0.1
    shared = (
        (1 + 0.3 * np.sin(dates.day_of_year / 58))
        * np.where(dates.day_of_week == 5, 1.5, 1)
        * (1 + promoted / 2)
    )
    sold = np.empty((series, periods), dtype=np.int32)
    for row in sold:
        level = random.lognormal(1, 1.2) * np.exp(random.normal(0, 0.01, periods).cumsum())
        row[:] = random.poisson(level * shared.to_numpy()[:periods] * random.gamma(10, 0.1, periods))
    items = pd.Categorical.from_codes(np.arange(series).repeat(periods), [f"item {n}" for n in range(series)])
    sales = {"item": items, "date": np.tile(dates[:periods], series), "sold": sold.ravel()}
    return pd.DataFrame(sales, copy=False), pd.DataFrame({"date": dates, "promotion": promoted})


def measure(case, share, shop):
    import invlab

    series, periods, days, is_replayed, allowed = CASES[case]
    series = max(round(series * share), 1)
    sales, calendar = made_up(series, periods, days)
    began, processor = time.perf_counter(), time.process_time()
    run = invlab.backtest if is_replayed else invlab.order
    found = run(sales, shop, date="date", quantity="sold", by="item", calendar=calendar)
    seconds, processor = time.perf_counter() - began, time.process_time() - processor
    assert ((found.results if is_replayed else found).status == "ok").all()
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(
        f"{case}: {series:,} series of {periods:,} periods in {seconds:.0f} s ({processor:.0f} s of "
        f"processor time; {allowed} s allowed), and {memory / 1e9:.1f} GB with the table itself"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", nargs="?", choices=CASES)
    parser.add_argument("--share", type=float, default=1.0)
    parser.add_argument("--perishable", action="store_true")
    arguments = parser.parse_args()
    if arguments.case:
        measure(arguments.case, arguments.share, SHOP | PERISHABLE if arguments.perishable else SHOP)
    else:
        for name in CASES:
            subprocess.run([sys.executable, __file__, name, *sys.argv[1:]], check=True)
