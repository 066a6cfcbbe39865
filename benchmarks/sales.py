"""Time the reading of large sales files, and studies on sales of the size of the M5 data.

    python benchmarks/sales.py                       everything, at full size
    python benchmarks/sales.py log columns --rows 500000
    python benchmarks/sales.py study --series 3000

Each measurement is a process of its own. The exit status is 1 if a file misses its limits.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

DAYS = 1900
MOST_SECONDS, MOST_BYTES = 30, 1.5e9  # for five million rows
MOST_GROWTH = 12  # of the time, for ten times the rows
KEYS = {
    "log": {"date": "date", "quantity": "sold", "by": ["store", "item"], "holdout": 28},
    "till": {
        "time": "time",
        "quantity": "sold",
        "by": "item",
        "holdout": 28,
        "returns": {"type": "return"},
        "fill_down": "store",
        "where": {"store": {"not": "s0"}},
    },
    "weeks": {"date": "date", "quantity": "sold", "by": ["store", "item"], "period": "week", "window": 52},
    "columns": {"layout": "columns", "date": "date", "by": "store"},
    "wide": {"layout": "wide", "by": "item", "holdout": 28},
}
READ = "import invlab; invlab.read_sales('sales.csv', **{keys!r})"
FRAME = """
import numpy as np, pandas as pd
from invlab.sales.options import Options
from invlab.sales.panel import read_panel
days, items = pd.date_range("2020-01-01", periods={days}).to_numpy(), np.arange({series})
sold = np.random.default_rng(0).poisson(2, len(days) * len(items))
columns = {{"date": days.repeat(len(items)), "item": np.tile(items, len(days)), "sold": sold}}
read_panel(pd.DataFrame(columns, copy=False), Options.of(dict(date="date", quantity="sold", by="item")))
"""
STUDY = """
experiments:
  items:
    model: additional_order
    strategies: [none]
    sales: {file: sales.csv, layout: wide, by: item, holdout: 28}
    parameters: {unit_cost: 1, price: 3, holding_cost: 0.2, shortage_cost: 1}
"""


def made_up(kind, rows):
    """A table of about so many rows. A wide one has as many cells."""
    rng, number = np.random.default_rng(0), np.arange(rows)
    days = pd.date_range("2020-01-01", periods=DAYS).strftime("%Y-%m-%d").to_numpy()
    series, sold = max(rows // DAYS, 2), rng.poisson(3, rows)
    if kind == "wide":
        sales = rng.poisson(rng.lognormal(0, 1.2, (series, 1)), (series, DAYS))
        names = pd.Index([f"item_{item}" for item in range(series)], name="item")
        return pd.DataFrame(sales, names, [f"d_{day + 1}" for day in range(DAYS)]).reset_index()
    if kind == "till":
        seconds = number * DAYS // rows * 86_400 + rng.integers(8 * 3600, 18 * 3600, rows)
        store = np.where(number % 3, "", np.char.add("s", rng.integers(0, 10, rows).astype(str)))
        kinds = np.where(rng.random(rows) < 0.02, "return", "sale")
        times = np.datetime64("2020-01-01") + np.sort(seconds).astype("timedelta64[s]")
        item = rng.integers(0, 500, rows)
        return pd.DataFrame({"time": times, "store": store, "item": item, "type": kinds, "sold": sold + 1})
    date, own = days[number // series % DAYS], number % series
    if kind == "columns":
        return pd.DataFrame({"date": date, "store": own, "rye": sold, "spelt": sold[::-1]})
    return pd.DataFrame({"date": date, "store": own % 10, "item": own // 10, "sold": sold})


def run(folder, *words):
    """The seconds that Python takes with these arguments, and the bytes of its largest process."""
    start, largest = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, *words], cwd=folder, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            largest = max(largest, *(member.memory_info().rss for member in family))
        time.sleep(0.02)
    if process.returncode:
        sys.exit("The command failed.")
    return time.perf_counter() - start, largest


def measure(kind, size):
    """`size` counts rows, or the series of a study or a DataFrame."""
    before = os.times()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if kind == "frame":
            seconds, memory = run(folder, "-c", FRAME.format(series=size, days=1825))
        elif kind == "study":
            made_up("wide", size * DAYS).to_csv(folder / "sales.csv", index=False)
            (folder / "study.yaml").write_text(STUDY)
            seconds, memory = run(folder, "-m", "invlab", "run", "study.yaml")
        else:
            made_up(kind, size).to_csv(folder / "sales.csv", index=False)
            seconds, memory = run(folder, "-c", READ.format(keys=KEYS[kind]))
    after, what = os.times(), "rows" if kind in KEYS else "series"
    busy = after.children_user + after.children_system - before.children_user - before.children_system
    print(
        f"{kind}, {size:,} {what}: {seconds:.1f} s ({busy:.1f} s of processor time), and "
        f"{memory / 1e9:.2f} GB in the largest process",
        flush=True,
    )
    return seconds, memory


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kinds", nargs="*", help=f"of {', '.join(KEYS)}, frame and study")
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--series", type=int, default=30_000)
    arguments, missed = parser.parse_args(), []
    for kind in arguments.kinds or [*KEYS, "frame", "study"]:
        size = arguments.rows if kind in KEYS else arguments.series
        (tenth, _), (seconds, memory) = measure(kind, size // 10), measure(kind, size)
        if kind in KEYS and (seconds > min(MOST_SECONDS, MOST_GROWTH * tenth) or memory > MOST_BYTES):
            missed.append(kind)
    if missed:
        sys.exit(f"Past the limits: {', '.join(missed)}.")


if __name__ == "__main__":
    main()
