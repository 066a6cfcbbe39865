"""A study of the model `ordering`: its order list, and the totals that its report opens with."""

import numpy as np
import pandas as pd
import pytest

import invlab
from invlab.cli import main

STUDY = (
    "model: ordering, sales: {file: sales.csv, date: date, quantity: sold, by: item}, scenarios: products.csv"
)


@pytest.fixture
def shop(lab, monkeypatch):
    monkeypatch.setattr("invlab.forecasting.trees.LEAST_CASES", np.inf)  # smoothing alone is enough here
    days = pd.date_range("2025-01-06", periods=70, name="date")
    sales = np.random.default_rng(0).poisson(np.outer(np.where(days.day_of_week == 5, 3, 1), [20, 6, 5]))
    wide = pd.DataFrame(sales, days, pd.Index(["007", "<b>1e3</b>", "unlisted"], name="item"))
    wide.stack().rename("sold").to_csv("sales.csv")
    (lab.folder / "products.csv").write_text(
        "item,holding_cost,shortage_cost,shelf_life,unit_cost,pack_size\n007,0.1,3,2,1,6\n<b>1e3</b>,0.1,5,1,1,1\n"
    )
    return lab


def read(lab, name):
    return pd.read_csv(lab.out / "tables" / f"a_{name}.csv", dtype={"item": str})


def test_the_list_and_the_totals_are_those_of_the_functions(shop):
    shop.write(a=STUDY)
    shop.run()
    keys = {"date": "date", "quantity": "sold", "by": "item"}
    orders, trial = (run("sales.csv", "products.csv", **keys) for run in (invlab.order, invlab.backtest))
    columns = ["item", "date", "order", "arrives", "forecast", "status"]
    pd.testing.assert_frame_equal(read(shop, "orders")[columns], orders[columns], check_dtype=False)

    sums = trial.tables["periods"].groupby("strategy")[["cost", "sold", "demand", "wasted", "order"]].sum()
    ours, saving = read(shop, "totals").set_index("strategy").loc["forecast"], sums.cost.diff().iloc[1]
    assert (ours.saving, ours.saving_a_year) == pytest.approx((saving, saving / 14 * 365.25))
    assert ours.fill_rate == pytest.approx((sums.sold / sums.demand)["forecast"])
    assert ours.waste_share == pytest.approx((sums.wasted / sums.order)["forecast"])
    daily = trial.tables["periods"].pivot_table("cost", "date", "strategy", aggfunc="sum")
    weeks = (daily.moving_average - daily.forecast).to_numpy().reshape(2, 7).sum(axis=1)
    assert ours.saving_error == pytest.approx(weeks.std(ddof=1) * 2**0.5)

    page = (shop.out / "report.html").read_text(encoding="utf-8")
    assert f"for 2 products, “forecast” would have saved {saving:.3g} against" in page
    assert "<b>1e3" not in page and ">007<" in page
    assert (shop.out / "figures" / "a_replay.png").exists()


def test_a_grid_is_added_up_setting_by_setting(shop):
    shop.write(a=f"{STUDY}, grid: {{lead_time: [0, 1]}}")
    shop.run()
    results = invlab.load(shop.out, "a").results
    expected = 14 * results.groupby(["lead_time", "strategy"]).cost.sum()
    totals = read(shop, "totals").set_index(["lead_time", "strategy"]).cost
    assert totals.to_dict() == pytest.approx(expected.to_dict())
    orders = read(shop, "orders").query("item == '007'")
    assert orders[["lead_time", "arrives"]].values.tolist() == [[0, "2025-03-17"], [1, "2025-03-18"]]


def test_an_unreadable_cell_spoils_only_its_own_product(shop):
    (shop.folder / "products.csv").write_text(
        "item,holding_cost,shortage_cost,stock\n007,0.1,3,2\n<b>1e3</b>,0.1,3,some\nunlisted,0.1,3,1-2\n"
    )
    shop.write(a=STUDY)
    shop.run()
    orders = read(shop, "orders")
    assert orders.status.tolist() == ["ok", "invalid", "invalid"]
    assert orders.notes[1].startswith("stock is 'some'") and orders.notes[2].startswith("stock is '1-2'")
    assert main(["verify", str(shop.out)]) == 0
