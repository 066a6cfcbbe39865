"""The default study, run as a user runs it. One test, so that it runs once."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

import invlab

ROOT = Path(__file__).parents[1]
REFUTED = {"additional_order": "45", "two_warehouse": "2", "perishable": "12", "multi_period": "45"}


def test_it_shows_what_it_sets_out_to_show(tmp_path):
    command = [sys.executable, "-m", "invlab", "run", "config/config.yaml", "--out", tmp_path]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0 and "could not" not in run.stderr, run.stderr
    check = subprocess.run(
        [*command[:3], "verify", tmp_path, "--sample", "4"], capture_output=True, text=True
    )
    assert check.returncode == 0, check.stdout + check.stderr
    rows = {path.parent.name: pd.read_parquet(path) for path in tmp_path.glob("*/results.parquet")}
    assert all((frame.status == "ok").all() for frame in rows.values())

    assert set(pd.read_csv(tmp_path / "tables" / "regions_policies.csv").region) == set("abcdefgh")
    assert set(rows["credit"].credit_case) == {"I", "II", "III", "IV"}
    assert set(rows["second_order"].query("is_best").strategy) == {"none", "if_shortage", "always"}
    assert rows["bands"].bands.max() == 3 and set(rows["bands"].query("is_best").strategy) == {"optimal"}
    assert invlab.load(tmp_path, "returns").tables["policy"].period.max() == 6

    # The answers that the descriptions give.
    cost = {
        name: frame.pivot(index="scenario", columns="strategy", values="cost") for name, frame in rows.items()
    }
    assert rows["regions"].query("strategy == 'nash'").is_best.mean() > 0.5
    assert rows["uncertain_market"].query("strategy == 'nash'").order_1.is_monotonic_decreasing
    shops = rows["more_shops"].query("strategy == 'nash'").set_index(["spill", "shops"]).sort_index()
    each = shops[["cost", "total_order"]].div(shops.index.get_level_values("shops"), axis=0)
    wasted = 1 - shops.cost / cost["more_shops"].cooperative[shops.scenario].to_numpy()
    for rising in (-each.cost, each.total_order, wasted):
        assert rising.groupby("spill").is_monotonic_increasing.all()
    assert rows["impatience"].query("is_best").shortage_time.is_monotonic_decreasing
    assert (cost["lead_time"].drop(columns="optimal").min(axis=1) < 1.015 * cost["lead_time"].optimal).all()
    assert (cost["shelf_life"].dynamic / cost["shelf_life"].constant).between(1 - 1e-4, 1.05).all()

    claims = pd.read_csv(tmp_path / "tables" / "claims.csv", dtype={"counterexample": str})
    claims["number"] = claims.claim.str[0]
    refuted = claims[claims.failed > 0]
    assert refuted.groupby("model").number.sum().to_dict() == REFUTED
    assert set(refuted.counterexample) <= set(pd.concat(frame.scenario for frame in rows.values()))
    assert claims.query("tested == 0")[["model", "number"]].to_numpy().tolist() == [["additional_order", "2"]]
