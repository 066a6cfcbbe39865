"""Print, for each kind of reference, the shares of rows that are wrong, failed or outside their error."""

import argparse
import json
import sys
import time
import warnings
from functools import partial
from multiprocessing import Pool

import numpy as np
import pandas as pd

from audit import competition, kodama, many_periods, one_decision, perishable, replenishment, two_warehouse

FAMILIES = {
    "additional_order, search": one_decision.additional_order,
    "additional_order, periods": many_periods.additional_order,
    "additional_order, periods, pattern": many_periods.additional_order_with_a_pattern,
    "two_warehouse, search": two_warehouse.known_rate,
    "two_warehouse, impatience": partial(two_warehouse.known_rate, impatient=True),
    "two_warehouse, random rate": two_warehouse.random_rate,
    "duopoly, search": one_decision.duopoly,
    "multi_period, brute force": kodama.whole_numbers,
    "multi_period, pattern": kodama.through_the_period,
    "multi_period, closed form": kodama.closed_form,
    "multi_period, simulation": kodama.simulation,
    "piecewise, brute force": kodama.piecewise,
    "piecewise, curved": kodama.curved_pieces,
    "perishable, brute force": perishable.whole_numbers,
    "perishable, pattern": partial(perishable.whole_numbers, lives=(1, 2, 2), exponent=1),
    "perishable, closed form": perishable.one_day,
    "perishable, simulation": perishable.simulation,
    "perishable, long life, brute force": partial(perishable.whole_numbers, lives=(3, 3, 4, 5)),
    "perishable, long life, simulation": partial(perishable.simulation, lives=(3, 4, 6)),
    **replenishment.FAMILIES,
    **competition.FAMILIES,
}
SLOW = 20  # seconds
MOST_FAILED, MOST_OUTSIDE = 0.005, 0.01


def audit_one(job):
    """The rows of one scenario. A row that is not as it should be is printed with its scenario."""
    family, seed = job
    warnings.simplefilter("ignore")
    start, rows = time.process_time(), []
    for check in FAMILIES[family](np.random.default_rng([seed, *family.encode()])):
        row, error = check.row, getattr(check.row, "cost_error", 0)
        verdict = {
            "wrong": check.wrong,
            "failed": row.status in ("failed", "invalid"),
            "outside": bool(check.outside),
        }
        seconds = time.process_time() - start
        if faults := [name for name, found in {**verdict, "slow": seconds > SLOW}.items() if found]:
            found = f"{row.cost:.9g} +- {error:.2g}" if row.status == "ok" else row.notes
            print(family, seed, check.strategy, faults, found, f"for {check.truth:.9g}", file=sys.stderr)
            print("   ", json.dumps(check.scenario, default=float), file=sys.stderr)
        stated = check.outside or (check.outside is not None and check.slack <= error)
        counts = {"rows": 1, "stated": bool(stated), "no_optimum": row.status == "no_optimum"}
        rows.append({"reference": family, "seconds": seconds, **verdict, **counts})
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--each", type=int, default=200, help="scenarios for each kind of reference")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="parts of the names of the references to run, split by |")
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.each)
    chosen = [family for family in FAMILIES if any(part in family for part in options.only.split("|"))]
    jobs = [(family, seed) for seed in seeds for family in chosen]
    with Pool(options.cores) as pool:
        rows = pd.DataFrame([row for found in pool.imap_unordered(audit_one, jobs) for row in found])
    counts = rows.groupby("reference")[["rows", "wrong", "failed", "no_optimum", "stated", "outside"]].sum()
    counts.loc["all"] = total = counts.sum()
    print(counts.assign(slowest=rows.groupby("reference").seconds.max().round(1)).to_string(na_rep=""))
    failed, outside = total.failed / total.rows, total.outside / max(total.stated, 1)
    print(f"{len(jobs):,} scenarios: {total.wrong / total.rows:.2%} of rows are wrong, {failed:.2%} failed.")
    print(f"Of the rows whose reference is as sharp as their cost_error, {outside:.2%} lie outside it.")
    return int(total.wrong > 0 or failed >= MOST_FAILED or outside > MOST_OUTSIDE)


if __name__ == "__main__":
    sys.exit(main())
