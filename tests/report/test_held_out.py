"""Promised against held-out savings, and the tables and figures of experiments on a sales file."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from report.sales import DERIVED, SHOP, report
from report.stored import SILENT, grid, series
from report.test_tables import Rendered

import invlab
from invlab.models.registry import get_model
from invlab.report.spreadsheet import write_orders

QUIET = replace(SHOP, figures=(*SILENT, replace(SILENT[0], name="holdout")))
DAYS = {"history": [8, 12], "holdout_values": [4, 12]}
# Clever promises to save 5 on bread and cake. Held out, it saves 1 and 3 on bread, and loses that on cake.
# On tea it promises nothing, so plain is best there, and yet clever would have been cheaper.
PRODUCTS = [
    {"product": "bread", **DAYS, "promise": 0.5, "truth": 0.75},
    {"product": "cake", **DAYS, "promise": 0.5, "truth": 1.25},
    {"product": "=tea", **DAYS, "promise": 2, "truth": 0.5},
]


def sales(folder, scenarios=PRODUCTS, strategies=None, keep=("product",), model=QUIET):
    return report(folder, model, scenarios, strategies, keep, derived=DERIVED)


def many():
    days = grid(store=[str(i) for i in range(30)], product=["bread", "cake"], weekday=["Monday", "Friday"])
    truth = {"bread": 0.75, "cake": 1.25}
    return [
        {**d, **DAYS, "history": [10 - i / 99, 10 + i / 99], "truth": truth[d["product"]]}
        for i, d in enumerate(days)
    ]


def test_the_promised_saving_stands_beside_the_held_out_one(tmp_path):
    made = sales(tmp_path)
    table = made.csv("strategies")
    assert table["saving"].tolist() == [5, 5, 0]
    assert table["holdout_saving"].tolist() == [2, -2, 0]
    assert table["holdout_saving_error"].tolist() == pytest.approx([1, 1, 0])
    assert table["holdout_winner"].tolist() == ["clever", "plain", "clever"]
    assert table["holdout_cost_clever"].tolist() == [6, 10, 4]
    assert made.csv("policies")["holdout_error"].tolist()[:2] == pytest.approx([4, 3])
    shown = Rendered(made.text("strategies")).frame
    assert shown.iloc[1, -5:].to_dict() == {
        "Promised saving: amount": "5.000",
        "Promised saving: %": "50.0",
        "Held-out saving: amount": "-2.000",
        "Held-out saving: s.e.": "1.0",
        "Held-out best": "plain",
    }
    assert (
        "at most 5 (product = bread, promised share = 0.5, true share = 0.75). On the held-out periods "
        "the promised winner really won in 1 of 3 scenarios, and cost more than “plain” in 1. "
        "On those periods it saved 0 on average (standard error at most 0.67), for a promised 3.333."
    ) in made.summary["finding"]


def test_one_strategy_shows_its_held_out_cost(tmp_path):
    made = sales(tmp_path, PRODUCTS[:1], ["clever"])
    assert Rendered(made.text("strategies")).frame.values.tolist() == [["bread", "5.0000", "6.0000", "3.0"]]
    assert "The held-out cost of “clever” is 6, for a promised 5." in made.summary["finding"]


def test_nothing_of_it_shows_without_a_holdout(tmp_path):
    made = report(tmp_path, SHOP, grid({"history": [8, 12]}, promise=[0.5, 2]))
    for text in (made.summary["finding"], *(p.read_text() for p in (made.folder / "tables").iterdir())):
        assert not any(word in text.lower() for word in ("holdout", "held-out", "promised saving"))
    assert made.figures == ["costs", "winners"] and "unused" in made.csv("policies")
    assert "feature" not in made.text("policies")
    assert not made.summary["orders"]


def test_the_order_list_has_a_row_for_each_series(tmp_path):
    bad = [{"product": "pie", **DAYS, "promise": 7}, {"product": "jam", **DAYS, "promise": -1}]
    made = sales(tmp_path, PRODUCTS + bad)
    write_orders(made.experiment, made.folder / "tables")
    orders = made.csv("orders", keep_default_na=False, dtype=str)
    assert orders[["product", "strategy", "order", "saving", "holdout_saving", "status"]].values.tolist() == [
        ["bread", "clever", "10", "5", "2", "ok"],
        ["cake", "clever", "10", "5", "-2", "ok"],
        ["'=tea", "plain", "10", "0", "0", "ok"],
        ["pie", "", "", "", "", "failed"],
        ["jam", "", "", "", "", "invalid"],
    ]
    assert orders["notes"][3] == "it did not settle" and not {"unused", *DERIVED} & set(orders)


def test_many_series_are_summarised_and_drawn_by_their_names(tmp_path):
    made = sales(tmp_path, many(), keep=("store", "product", "weekday"), model=SHOP)
    shown = Rendered(made.text("strategies")).frame.set_index("Value")
    assert shown.index.tolist()[:4] == ["bread", "cake", "Monday", "Friday"]
    assert shown["Mean held-out saving: amount"].tolist()[:3] == ["2.000", "-2.000", "0.000"]
    assert shown["Really won"].tolist()[:3] == ["60", "0", "30"]
    assert "past sales" not in (made.text("policies") + made.text("strategies")).lower()
    assert not set(DERIVED) & set(made.csv("policies"))
    assert made.figures == ["costs", "holdout"] and not made.summary["problems"]


def test_both_means_cover_the_same_scenarios(tmp_path):
    scenarios = many() + [{"product": "new", "history": [1000]}]
    shown = Rendered(
        sales(tmp_path, scenarios, keep=("store", "product", "weekday")).text("strategies")
    ).frame
    assert shown.iloc[-1][["Count", "Held out", "Mean promised saving: amount"]].tolist() == [
        "121",
        "120",
        "5.000",
    ]


def test_the_figure_names_few_series_and_scatters_many():
    (axes,) = invlab.solve(SHOP, pd.DataFrame(PRODUCTS), keep=["product"]).plot("holdout").axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["bread", "cake", "=tea"]
    promised, held_out = series(axes).values()
    assert promised[:, 0].tolist() == [5, 5, -10] and held_out[:, 0].tolist() == [2, -2, 4]
    (axes,) = invlab.solve(SHOP, many(), keep=["store", "product", "weekday"]).plot("holdout").axes
    assert np.unique(axes.lines[0].get_xydata().round(9), axis=0).tolist() == [[5, -2], [5, 2]]


@pytest.mark.parametrize("law", ["empirical", "poisson"])
def test_the_order_list_warns_that_it_leaves_out_the_newest_days(tmp_path, law):
    fitted = {"demand_values": [10] * 109} if law == "empirical" else {"demand_mean": 10}
    shop = {"demand": law, **fitted, "unit_cost": 1, "price": 3, "holding_cost": 0, "shortage_cost": 0}
    newest = {"grown": [50] * 91, "steady": [9, 12, 10, 9] * 20, "one odd day": [10] * 5 + [14]}
    scenarios = [{**shop, "item": item, "holdout_values": days} for item, days in newest.items()]
    model = replace(get_model("additional_order"), figures=QUIET.figures, claims=None)
    made = report(tmp_path, model, scenarios, ["none"], ("item",), derived=(*fitted, "holdout_values"))
    write_orders(made.experiment, made.folder / "tables")
    grown, *others = made.csv("orders")["notes"]
    assert "leaves out the newest 91 periods" in grown and "with a mean of 50 against 10" in grown
    assert all("leaves out the newest" in note and "differ" not in note for note in others)
    assert "differ clearly from the fitted demand in 1 of 3 scenarios" in made.summary["finding"]
