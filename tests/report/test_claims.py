"""The claims table: which scenarios are checked, and how the counts add up."""

import numpy as np
import pandas as pd
import pytest
from report.stored import Report, grid, join, toy

import invlab
from invlab import Claims
from invlab.models.claims import breach_of_convexity


def claiming(seen, sample=200):
    def check(batch):
        seen.extend(batch["size"].tolist())
        size = batch["size"]
        return [(size > 0, size < 0), (size > 2, size % 2 == 0), (size < 0, size > 0)]

    return toy(claims=Claims(("holds", "sizes above 2 are odd", "never applies"), check, sample), block=8)


def test_counts_add_up_over_experiments(tmp_path):
    model = claiming([])
    first = Report(tmp_path, model, grid(size=[1, 2, 3, 3, -1]), name="first")
    second = Report(tmp_path, model, grid(size=[5, 8, 6]), name="second")
    folder = join(tmp_path, first, Report(tmp_path, toy(name="mute"), [{}]), second) / "tables"
    table = pd.read_csv(folder / "claims.csv", dtype={"counterexample": str}).fillna("")
    eight = second.csv("strategies", dtype=str)["scenario"][1]
    assert table.columns.tolist() == ["model", "claim", "tested", "failed", "counterexample"]
    assert table.values.tolist() == [
        ["toy", "holds", 6, 0, ""],
        ["toy", "sizes above 2 are odd", 4, 2, eight],
        ["toy", "never applies", 0, 0, ""],
    ]
    for path in (folder / "claims.md", folder / "claims.tex", tmp_path / "report.html"):
        assert eight in path.read_text(encoding="utf-8").replace(r"\allowbreak{}", "")


def test_the_sample_is_distinct_valid_and_the_same_in_any_order(tmp_path):
    sizes = np.concatenate([np.arange(1.0, 301), np.arange(1.0, 301), -np.arange(1.0, 100)])
    one, other = [], []
    Report(tmp_path / "one", claiming(one, 25), grid(size=sizes))
    Report(tmp_path / "other", claiming(other, 25), grid(size=sizes[::-1]), group=50)
    assert len(one) == len(set(one)) == 25 and sorted(one) == sorted(other)
    assert 0 < min(one) < 100 and max(one) > 200


def test_a_study_without_claims_has_an_empty_table(tmp_path):
    folder = join(tmp_path, Report(tmp_path, toy(), [{}])) / "tables"
    assert (folder / "claims.csv").read_text() == "model,claim,tested,failed,counterexample\n"


def test_a_check_that_raises_is_reported_and_loses_nothing(tmp_path):
    report = Report(tmp_path, toy(claims=Claims(("holds",), lambda batch: 1 / 0)), [{}])
    assert report.summary["problems"] == [
        "The claims could not be checked in trial: ZeroDivisionError: division by zero"
    ]
    folder = join(tmp_path, report)
    assert pd.read_csv(folder / "tables" / "claims.csv")["tested"].tolist() == [0]
    assert "could not be run in: trial" in (folder / "tables" / "claims.md").read_text(encoding="utf-8")
    assert "ZeroDivisionError" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_breach_of_convexity_is_the_highest_point_above_a_chord():
    levels = np.arange(7.0)
    assert breach_of_convexity("H", levels, levels**2) == {}
    found = breach_of_convexity("H", levels, np.array([9, 2, 3, 6, 5, 4, 9.0]))
    assert list(found.values()) == [1, 3, 5, 2, 6, 4, 3]


def test_a_counterexample_has_the_numbers_that_the_solver_gives(tmp_path):
    shop = {"demand": "uniform", "demand_low": 0, "demand_high": 100, "unit_cost": 5, "emergency_cost": 6}
    shop |= {"price": 10, "backlog_price": 9, "holding_cost": 0.2, "shortage_cost": 40, "emergency_cap": 40}
    shop |= {"review_time": 0.5, "periods": 3}
    verdict = Report(tmp_path, "perishable", [shop], ["constant"]).summary["claims"][1]
    numbers = [float(text.replace("−", "-")) for _, text in verdict["numbers"]]
    again = [dict(verdict["parameters"]) | {"order_up_to": level} for level in numbers[:3]]
    costs = invlab.evaluate("perishable", again, "constant")["cost"].to_numpy()
    assert costs == pytest.approx(numbers[3:6], rel=1e-6)
    assert costs[1] - np.interp(numbers[1], numbers[:3:2], costs[::2]) == pytest.approx(numbers[6], rel=1e-4)
