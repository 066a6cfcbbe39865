"""`invlab.order` and `invlab order`, on made-up sales whose right order is known."""

import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import invlab
from invlab.cli import main

pytestmark = pytest.mark.usefixtures("few_trees")

KEYS = {"date": "date", "quantity": "sold", "by": "item"}
SHOP = {"holding_cost": 1, "shortage_cost": 9}
DAILY = {"holding_cost": 0, "disposal_cost": 1, "shortage_cost": 9, "shelf_life": 1}
STEADY = {"a": [10] * 35}  # today is Monday 5 February


@pytest.mark.parametrize(
    ("shop", "expected"),
    [
        ({}, 10),
        ({"stock": 4}, 6),
        ({"stock": 40}, 0),
        ({"lead_time": 2}, 10),  # the two days' lost sales are not made up for
        ({"lead_time": 2, "unmet": "backlog", "stock": -5}, 35),
        ({"lead_time": 2, "stock": 15, "on_order": 9}, 6),
        ({"lead_time": 3, "stock": 0, "on_order": [0, 14]}, 6),
        ({"lead_time": 1, "stock": 10, "on_order": [3]}, 7),
        ({"lead_time": 1, "shelf_life": 2, "stock": [30, 3]}, 7),  # the old 30 expire tonight
        ({"lead_time": 1, "shelf_life": 2, "stock": [30, 3], "issuing": "lifo"}, 10),
        ({"order_days": "mon thu"}, 30),
        ({"order_days": ["tuesday"]}, 0),
        ({"order_days": "mon", "shelf_life": 2}, 20),
        ({"pack_size": 6}, 12),
        ({"pack_size": 0.1, "stock": 9.7}, 0.3),
        ({"min_order": 25}, 25),
        ({"min_order": 25, "stock": 9}, 0),  # one unit short costs less than keeping 24
        ({"max_order": 7}, 7),
        ({"fixed_cost": 80}, 40),  # the economic order quantity
        ({"price": 1, "unit_cost": 11}, 0),
    ],
)
def test_a_certain_demand_gets_the_order_that_arithmetic_gives(log, shop, expected):
    assert invlab.order(log(STEADY), SHOP | shop, **KEYS).order.item() == expected


def test_the_list_has_dates_and_text_names(log):
    orders = invlab.order(log({"007": [10] * 35}), SHOP | {"lead_time": 2}, **KEYS)
    row = {"item": "007", "date": "2024-02-05", "order": 10, "arrives": "2024-02-07", "forecast": 10}
    assert orders.to_dict("records") == [row | {"status": "ok", "notes": ""}]


def test_months_keep_their_calendar(log):
    orders = invlab.order(log({"a": [50] * 14}, "MS"), SHOP | {"lead_time": 2}, **KEYS)
    assert orders[["date", "arrives", "forecast"]].values.tolist() == [["2025-03-01", "2025-05-01", 50]]


def test_a_weekday_that_the_file_always_lacks_stays_closed(log):
    sales = log(STEADY).query("date.dt.day_of_week != 6")  # so it ends on a Saturday
    orders = [invlab.order(sales, DAILY | {"lead_time": lead}, **KEYS).order.item() for lead in (0, 1)]
    assert orders == [0, 10]


def test_sold_out_periods_are_missing_and_not_zero(log):
    sales = log({"a": [10] * 25 + [0] * 10}).assign(out=lambda rows: rows.sold == 0)
    orders = invlab.order(sales, SHOP, sold_out="out", **KEYS)
    assert orders.order.item() == 10
    assert orders.notes.item().startswith("29% of the latest periods sold out")


@pytest.mark.parametrize("stock", [21, 25])
def test_a_product_that_often_sells_out_is_not_forecast_too_low(log, stock):
    """From 45% down to 25% of the days sell out. The mean of the others is 15 or 17."""
    demand = np.random.default_rng(0).negative_binomial(10, 1 / 3, (10, 200))
    sales = log(dict(enumerate(np.minimum(demand, stock)))).assign(out=(demand >= stock).ravel())
    assert invlab.order(sales, SHOP, sold_out="out", **KEYS).forecast.mean() == pytest.approx(20, rel=0.06)


def test_weekly_sales_are_read_without_a_remark(log, capsys):
    assert invlab.order(log(STEADY, "7D"), SHOP | {"lead_time": 1}, **KEYS).arrives.item() == "2024-09-09"
    assert capsys.readouterr().err == ""


def test_the_calendar_teaches_promotions_and_closes_days(log):
    random = np.random.default_rng(0)
    promoted = random.random(203) < 0.15
    promoted[200:] = [True, False, False]
    closed = np.isin(np.arange(203), [50, 120, 202])
    sales = random.poisson(np.where(promoted, 100, 40) * ~closed, (4, 203))[:, :200]
    dates = pd.date_range("2024-01-01", periods=203)
    calendar = pd.DataFrame({"date": dates, "offer": np.where(promoted, "leaflet", ""), "closed": closed})
    products = pd.DataFrame({"item": list("abcd"), "lead_time": [0, 1, 2, 3], **DAILY})
    orders = invlab.order(log(dict(zip("abcd", sales, strict=True))), products, calendar=calendar, **KEYS)
    assert orders.forecast[:3].tolist() == pytest.approx([100, 40, 0], rel=0.12)
    assert orders.order[2] == 0
    assert orders.status[3] == "invalid"
    assert "the calendar ends with 2024-07-21, but must reach 2024-07-22" in orders.notes[3]


def test_one_closed_day_does_not_close_its_week(log):
    sales = log({"a": [70] * 10}, "7D")  # the next weeks start on 11 and 18 March
    days = ["2024-03-13", *pd.date_range("2024-03-18", periods=7).astype(str)]
    calendar = pd.DataFrame({"date": days, "closed": 1})
    orders = [invlab.order(sales, DAILY | {"lead_time": lead}, calendar=calendar, **KEYS) for lead in (0, 1)]
    assert [one.forecast.item() for one in orders] == [70, 0]


def test_new_stopped_and_unsold_products_get_a_sensible_order_and_a_note(log):
    series = {"new": [0] * 57 + [20, 22, 21], "stopped": [20] * 50 + [0] * 10, "unsold": [0] * 60}
    orders = invlab.order(log(series), SHOP, **KEYS).set_index("item")
    assert 21 <= orders.order["new"] <= 42  # three days say little of the spread
    assert orders.order["stopped"] == orders.order["unsold"] == 0
    assert [word in note for word, note in zip(("new", "stopped", "never"), orders.notes, strict=True)] == [
        1
    ] * 3


def test_a_bad_product_gets_its_own_row(log):
    sales = log(dict.fromkeys(["good", "negative", "unlisted", "twice", "brief", "text"], [10] * 20))
    sales = sales[(sales["item"] != "brief") | (sales.date == sales.date.max())]
    products = pd.DataFrame(
        {
            "item": ["GOOD", "negative", "twice", "twice", "brief", "text"],
            "stock": [1, -1, 0, 0, 0, "x"],
            **SHOP,
        }
    )
    orders = invlab.order(sales, products, span="own", **KEYS).set_index("item")
    assert orders.order.dropna().to_dict() == {"good": 9}
    causes = {"negative": "negative stock", "unlisted": "no row", "twice": "2 rows", "brief": "two periods"}
    for item, cause in (causes | {"text": "stock is 'x'"}).items():
        assert orders.status[item] == "invalid"
        assert cause in orders.notes[item]


@pytest.mark.parametrize(
    ("shop", "keys", "cause"),
    [
        (SHOP | {"min_fill_rate": 0.9}, {}, "shortage_cost or min_fill_rate, not both"),
        ({"holding_cost": 1}, {}, "give shortage_cost or min_fill_rate"),
        (SHOP | {"stock": -1}, {}, "negative stock"),
        (SHOP | {"holding_cost": 0}, {}, "stock costs nothing"),
        (SHOP | {"stock": [1, 2, 3], "shelf_life": 2}, {}, "more ages"),
        (SHOP | {"leadtime": 1}, {}, "lead_time"),
        (SHOP, {"law": "poisson"}, "Remove `law`"),
        (SHOP, {"calendar": pd.DataFrame({"date": ["2024-02-04"], "sale": [1]})}, "must reach 2024-02-05"),
    ],
)
def test_mistakes_name_their_cause(log, shop, keys, cause):
    with pytest.raises(invlab.InputError, match=cause):
        invlab.order(log(STEADY), shop, **KEYS, **keys)


def test_the_command_gives_the_same_list(log, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    log({"007": [10] * 20, "=1+1": [4] * 20}).to_csv("sales.csv", index=False)
    (tmp_path / "products.csv").write_text("item,stock,supplier\n007,3,Mill\n=1+1,0,Dairy\n")
    flags = "--date date --quantity sold --by item --keep supplier --format csv"
    assert main(f"order sales.csv products.csv holding_cost=1 shortage_cost=9 {flags}".split()) == 0
    printed = pd.read_csv(io.StringIO(capsys.readouterr().out), dtype={"item": str})
    assert printed[["item", "supplier", "order"]].values.tolist() == [
        ["007", "Mill", 7],
        ["'=1+1", "Dairy", 4],
    ]


def test_scikit_learn_loads_only_for_a_forecast():
    code = "import sys, invlab.models.ordering; sys.exit('sklearn' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_one_freak_sale_does_not_spoil_the_order(log):
    sales = np.random.default_rng(0).poisson(10, 106)
    sales[100] = 5000
    assert 13 <= invlab.order(log({"a": sales}), SHOP, **KEYS).order.item() <= 30  # without it, 14


def test_an_unreadable_cell_in_a_file_of_products_spoils_only_its_own_row(tmp_path):
    days = pd.date_range("2025-03-03", periods=21)
    sales = pd.concat(pd.DataFrame({"day": days, "item": item, "sold": 10}) for item in "abcde")
    (tmp_path / "products.csv").write_text(
        "item;holding_cost;shortage_cost;stock;unmet\n"
        "a;0,5;4;2;lost\nb;ask Sales;4;2;lost\nc;0,5;4;some;lost\nd;0,5;4;2;gone\ne;0,5;4..5;2;lost\n"
    )
    orders = invlab.order(sales, tmp_path / "products.csv", date="day", quantity="sold", by="item")
    assert orders.status.tolist() == ["ok", *["invalid"] * 4] and orders.order[0] >= 8
    assert all(
        word in note
        for word, note in zip(["ask Sales", "some", "gone", "4..5"], orders.notes[1:], strict=True)
    )
