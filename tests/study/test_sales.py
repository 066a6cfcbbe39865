"""From a sales file to orders that are tried on held-out days."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import invlab
from invlab.pipeline.run.progress import Progress
from invlab.pipeline.steps import sales as sales_steps
from invlab.results.folders import Store
from invlab.study import fitting

DATA = Path(__file__).parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.exists(), reason="the real sales are not at hand")
NEWSVENDOR = {"unit_cost": 0, "price": 0, "holding_cost": 1, "shortage_cost": 9, "pattern_exponent": 0}
STUDY = """
experiments:
  loaves:
    model: additional_order
    strategies: [none]
    sales: {file: sales.csv, date: date, quantity: sold, by: [item, weekday], holdout: 14}
    scenarios: prices.csv
    parameters: {unit_cost: 1, holding_cost: 0.2, shortage_cost: 1}
"""


def made_up(days=70, seed=0):
    rng = np.random.default_rng(seed)
    dates = pd.date_range("2024-01-01", periods=days)
    means = {"bun": 30, "tart": 5}
    return pd.concat(
        [pd.DataFrame({"date": dates, "item": k, "sold": rng.poisson(m, days)}) for k, m in means.items()],
        ignore_index=True,
    )


@needs_data
def test_the_published_restaurant_costs():
    published = [4.9405, 4.7081, 8.3243, 23.8216, 18.9946, 21.4973, 18.9135]
    days = pd.read_csv(DATA / "yaz.csv").tail(738).melt(var_name="item", value_name="sold")
    sales = invlab.read_sales(days, by="item", quantity="sold", holdout=185).assign(**NEWSVENDOR)
    found = invlab.solve("additional_order", sales, "none", keep=["item"]).results
    assert found.holdout_cost.tolist() == pytest.approx(published, abs=5e-5)


@needs_data
@pytest.mark.parametrize(
    ("item", "review", "promised", "saved"),
    [("Bread", 0.5, 3.41, 2.30), ("Coffee", 0.5, 2.71, 1.22), ("Cake", 0.3, 0.52, -3.76)],
)
def test_a_real_till_saves_less_than_the_model_promises(item, review, promised, saved):
    log = pd.read_csv(DATA / "till.csv.gz")
    again = log.assign(date=(pd.to_datetime(log.date) + pd.Timedelta(weeks=52)).dt.strftime("%Y-%m-%d"))
    sales = invlab.read_sales(
        pd.concat([log, again]), date="date", time="time", hours=[8, 18], where={"item": item}, holdout=159
    )
    prices = {"unit_cost": 1.2, "emergency_cost": 1.5, "price": 4, "holding_cost": 0.3, "shortage_cost": 2}
    rows = invlab.solve(
        "additional_order", sales.assign(review_time=review, **prices), ["none", "if_shortage"]
    ).results
    assert (-rows.cost.diff()[1], -rows.holdout_cost.diff()[1]) == pytest.approx((promised, saved), abs=0.006)


@pytest.mark.parametrize("law", ["empirical", "poisson", "best"])
def test_sold_out_days_give_the_order_of_the_true_demand(law):
    rng = np.random.default_rng(1)
    demand, stock = rng.poisson(20, 6000), rng.integers(15, 32, 6000)
    days = pd.DataFrame({"sold": np.minimum(demand, stock), "out": demand >= stock})

    def order(**keys):
        sales = invlab.read_sales(days, quantity="sold", law=law, **keys).assign(**NEWSVENDOR)
        return invlab.solve("additional_order", sales, "none").results.order_up_to[0]

    assert order(sold_out="out") == stats.poisson.ppf(0.9, 20) > order()


def test_a_study_joins_prices_and_solves_only_what_changed(lab, cli):
    log = made_up().astype({"sold": object})
    log.loc[71, "sold"] = "n/a?"
    log.to_csv(lab.folder / "sales.csv", index=False)
    (lab.folder / "study.yaml").write_text(STUDY)
    (lab.folder / "prices.csv").write_text("item,price\nbun,3\n")
    assert "no row for item 'tart'" in cli("run", "--dry-run", status=2)[1]
    (lab.folder / "prices.csv").write_text("item,price\nTart,6\nbun,3\n")
    lab.call("run", "--", "results/tables/loaves_orders.csv")
    rows = invlab.load(lab.out, "loaves").results.set_index(["item", "weekday"])
    assert rows.status.value_counts().to_dict() == {"ok": 13, "invalid": 1}
    assert "row 73" in rows.notes["tart", "Tuesday"] and rows.price["tart", "Monday"] == 6
    mondays = log.sold[:70:7].tolist()
    assert (list(rows.demand_values["bun", "Monday"]), list(rows.holdout_values["bun", "Monday"])) == (
        mondays[:8],
        mondays[8:],
    )
    assert len(pd.read_csv(lab.out / "tables" / "loaves_orders.csv")) == 14

    (fitted,) = lab.out.glob(".invlab/series/*.fit")
    fitted_at = fitted.stat().st_mtime_ns
    (lab.folder / "prices.csv").write_text("item,price\nTart,7\nbun,3\n")
    assert "7 to solve" in lab.call("run", "--", "results/loaves/results.parquet")[1]
    assert invlab.load(lab.out).results["price"].max() == 7 and fitted.stat().st_mtime_ns == fitted_at
    log.loc[0, "sold"] = 99
    log.to_csv(lab.folder / "sales.csv", index=False)
    assert "1 to solve" in cli("run", "--dry-run")[0]


def test_a_dry_run_leaves_long_fits_to_the_jobs(lab, cli):
    made_up().to_csv("sales.csv", index=False)
    Path("prices.csv").write_text("item,price\ntart,6\nbun,3\n")
    lab.study.write_text(STUDY.replace("holdout: 14", "law: best").replace("item, weekday", "item, date"))
    assert (
        "140 scenarios, which are checked once 140 series are fitted. That takes 3 jobs"
        in cli("run", "-n")[0]
    )


def test_the_progress_line_counts_the_series_that_are_fitted(lab, monkeypatch):
    monkeypatch.setattr("invlab.study.fitting.BATCH_SECONDS", 7 * fitting.EMPIRICAL_SECONDS)
    made_up().to_csv("sales.csv", index=False)
    Path("prices.csv").write_text("item,price\ntart,6\nbun,3\n")
    lab.study.write_text(STUDY)
    progress = Progress(store := Store(lab.out), in_place=False)
    sales_steps.read_sales(lab.study, lab.folder, store.sales)
    progress.stop()  # which looks at the folder once
    lines = [progress.line()]
    for batch in store.series.glob("*.series"):
        sales_steps.fit(batch, batch.with_suffix(".fit"))
        lines.append(progress.line())
    assert lines == ["Fitted 0 of 14 series (0%)", "Fitted 7 of 14 series (50%)", ""]


def test_wide_and_long_files_agree():
    log = made_up()
    wide = log.pivot(index="item", columns="date", values="sold").rename(
        columns=lambda day: f"{day:%Y-%m-%d}"
    )
    keys = {"by": ["item", "weekday"], "holdout": "2024-03-01", "where": {"weekday": ["Friday", "Sunday"]}}
    pd.testing.assert_frame_equal(
        invlab.read_sales(wide, layout="wide", **keys), invlab.read_sales(log, date="date", **keys)
    )


def test_a_return_is_netted_in_a_held_out_day_too():
    times = [
        "2024-01-01 09:00",
        "2024-01-02 10:00",
        "2024-01-03 08:00",
        "2024-01-03 09:00",
        "2024-01-03 23:00",
    ]
    log = pd.DataFrame({"at": times, "units": [3, -2, 4, -1, 2]})
    (row,) = invlab.read_sales(log, time="at", quantity="units", hours=[8, 12], holdout=1).to_dict("records")
    assert (row["demand_values"], row["holdout_values"], row["pattern_shares"]) == ([3, 0], [5], [0, 1, 0, 0])
    assert (row["holdout_times"], row["holdout_quantities"]) == ([[0, 1]], [[3, 2]])


def test_a_short_series_is_invalid_and_stops_no_other():
    sales = invlab.read_sales(made_up().iloc[:72].drop(index=70), date="date", by="item", span="own")
    rows = invlab.solve("additional_order", sales.assign(**NEWSVENDOR), "none").results
    assert list(rows.status) == ["ok", "invalid"] and "1 period to fit" in rows.notes[1]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"quantity": "sould"}, "Did you mean 'sold'"),
        ({"holdout": 70}, "only 70"),
        ({"holdout": "2030-01-01"}, "after the last date"),
        ({"holdout": -1}, "above 0"),
        ({"season": "week"}, "needs a law"),
        ({"hours": [8, 18]}, "needs the time"),
        ({"sold_out": "item"}, "true or false"),
        ({"bye": "item"}, "Did you mean 'by'"),
    ],
)
def test_a_mistake_names_its_remedy(keys, words):
    with pytest.raises(invlab.InputError, match=words):
        invlab.read_sales(made_up(), **{"date": "date", "quantity": "sold", "by": "item"} | keys)


PERIODS = {"periods": 3, "unit_cost": 2, "holding_cost": 0.5, "shortage_cost": 8, "emergency_cap": 2}
RIVALS = {
    f"{k}_{i}": v
    for k, v in {"price": 4, "unit_cost": 1, "holding_cost": 3, "shortage_cost": 1}.items()
    for i in (1, 2)
}


@pytest.mark.parametrize(
    ("model", "scenario"),
    [
        ("multi_period", PERIODS | {"fixed_cost": 9}),
        ("perishable", PERIODS | {"price": 6, "emergency_cost": 3, "review_time": 0.5}),
        ("duopoly", RIVALS | {"give_up": 0.3}),
    ],
)
def test_playing_every_possible_run_gives_the_promised_cost(model, scenario):
    values = [2, 5, 9]
    runs = np.stack(np.meshgrid(values, values, values), axis=-1).ravel()
    rows = invlab.solve(
        model, scenario | {"demand": "empirical", "demand_values": values, "holdout_values": runs}
    ).results
    assert rows.holdout_cost.tolist() == pytest.approx(rows.cost.tolist(), rel=1e-4)


def test_an_accent_stored_in_two_ways_is_one_product():
    log = pd.DataFrame({"item": ["Caf\u00e9", "Cafe\u0301", "Caf\u00e9"], "sold": [3, 4, 5]})
    assert invlab.read_sales(log, by="item", quantity="sold").demand_values.tolist() == [[3, 4, 5]]


@pytest.mark.parametrize("other", ["BREAD", "Bread.", "\uff22read"])
def test_names_that_look_alike_stay_apart_with_a_note(other, capsys):
    log = pd.DataFrame({"item": ["Bread", other, "Cake"] * 2, "sold": range(6)})
    sales = invlab.read_sales(log, by="item", quantity="sold")
    shop = sales.assign(unit_cost=1, price=3, holding_cost=1, shortage_cost=1)
    notes = invlab.solve("additional_order", shop, "none").results.notes
    assert notes.str.contains("spell them alike").tolist() == [True, True, False]
    assert f"'Bread' and {other!r} count as different series" in capsys.readouterr().err


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_title_above_a_wide_file(tmp_path, delimiter):
    text = "Weekly sales\nitem,2026-01-05,2026-01-06,2026-01-07\nBread,12,11,14\nCake,8,7,9\n"
    (file := tmp_path / "wide.csv").write_text(text.replace(",", delimiter))
    sales = invlab.read_sales(file, layout="wide", by="item")
    assert sales.demand_values.tolist() == [[12, 11, 14], [8, 7, 9]]


@pytest.mark.parametrize("timed", [False, True])
def test_the_finding_warns_of_untimed_sales_and_the_order_list_is_rounded(lab, timed):
    log = made_up(20).assign(time="09:30")
    pd.concat([log, log.assign(time="16:00")]).to_csv("sales.csv", index=False)
    Path("study.yaml").write_text(f"""
experiments:
  loaves:
    model: additional_order
    strategies: [none, if_shortage]
    sales: {{file: sales.csv, date: date, quantity: sold, by: item, holdout: 5{", time: time" * timed}}}
    parameters: {{unit_cost: 1, emergency_cost: 1, price: 3, holding_cost: 1, shortage_cost: 1}}
    grid: {{review_time: [0.3]}}
""")
    lab.run()
    page = Path("results/report.html").read_text()
    assert "On those periods it saved" in page and ("flatters a second order" in page) != timed
    orders = pd.read_csv("results/tables/loaves_orders.csv").select_dtypes("number")
    assert orders.equals(orders.round(6))


@pytest.mark.slow
def test_a_forecast_is_a_job_that_outlasts_a_change_of_stock(lab):
    made_up().to_csv("sales.csv", index=False)
    lab.write(
        a="model: ordering, sales: {file: sales.csv, date: date, quantity: sold, by: item}, "
        "scenarios: stock.csv, parameters: {holding_cost: 1, shortage_cost: 9, lead_time: 1}"
    )
    orders, made_at = [], set()
    for stock in (0, 500):
        Path("stock.csv").write_text(f"item,stock\nbun,{stock}\n")
        lab.call("run", "--", "results/tables/a_orders.csv")
        orders.append(pd.read_csv("results/tables/a_orders.csv").set_index("item"))
        made_at |= {path.stat().st_mtime_ns for path in lab.out.glob(".invlab/series/*.forecast")}
    assert orders[0].order["bun"] > 30 and orders[1].order["bun"] == 0 and len(made_at) == 1
    assert "no row for it in stock.csv" in orders[1].notes["tart"]
