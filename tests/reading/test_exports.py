"""Sales in the shapes that shops export: layouts, conditions, returns and empty cells."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import invlab
from invlab.cli import fit, main
from invlab.reading import parquet, times
from invlab.reading.documents import read_yaml
from invlab.sales import laws


@pytest.fixture
def sales(save):
    """Each series' name and sales, from a text whose lines end in a bar."""

    def sales(text, **keys):
        found = invlab.read_sales(save(text.replace("|", "\n")) if isinstance(text, str) else text, **keys)
        return {
            " ".join(row[name] for name in row["sales_series"]["by"]): row["demand_values"]
            for row in found.to_dict("records")
        }

    return sales


@pytest.mark.parametrize(
    "text",
    [
        "date,rye,spelt|2025-02-03,12,5|2025-02-04,15,9",
        ",rye,spelt|2025-02-04,15,9|2025-02-03,12,5",
        "week,rye,spelt,Total,note|2025-W01,12,5,17,rain|2025-W02,15,9,24,sun",
        "day,rye,spelt|1,12,5|2,15,9",
        "year,month,date,rye,spelt|2025,2,2025-02-04,15,9|2025,2,2025-02-03,12,5",
        "rye,spelt|12,5|15,9",
        "month,year,rye,spelt|1,2025,15,9|12,2024,12,5",
        "week,rye,spelt|w/c 13.01.2025,15,9|w/c 06.01.2025,12,5",
        "date,rye,spelt|2025-02-03,10,|2025-02-03,2,5|2025-02-04,15,9",
    ],
)
def test_a_column_for_each_series(sales, text):
    assert sales(text, layout="columns") == {"rye": [12, 15], "spelt": [5, 9]}
    assert sales(text, layout="columns", where={"series": {"not": "rye"}}) == {"spelt": [5, 9]}


def test_columns_of_numbered_products_in_several_stores(sales):
    assert sales(",101,102|2025-02-03,1,2|2025-02-04,3,4", layout="columns") == {"101": [1, 3], "102": [2, 4]}
    text = "date,store,rye|2025-02-03,A,1|2025-02-03,B,2|2025-02-04,A,3|2025-02-04,B,4"
    assert sales(text, layout="columns", by="store") == {"A rye": [1, 3], "B rye": [2, 4]}


def test_a_column_with_no_name_goes_by_its_letter(sales, refusal):
    text = ",rye,spelt|2025-02-03,12,5|2025-02-04,15,9"
    assert sales(text, date="A", quantity="rye") == {"": [12, 15]}
    refusal(lambda: sales(text, date="date", quantity="rye"), "such as A")
    refusal(lambda: sales(text), "`layout: columns`")


@pytest.mark.parametrize(
    "text",
    [
        "sku,2025-01,2025-02,2025-03,on hand,lead time|Bolt,4,6,5,120,2",
        "sku,price,Jan,Feb,Mar,Q1,2023,2024|Bolt,9,4,6,5,15,70,80",
        "sku,Jan 2025,Feb 2025,Mar 2025,Q1 2025,Total 2025|Bolt,4,6,5,15,15",
        "sku,id,d_1,d_2,d_3,Total|Bolt,77,4,6,5,15",
        "sku,Jan 6,Jan 13,Jan 20,stock|Bolt,4,6,5,120",
        "sku,2025-W01,2025-W02,2025-W03,Stock 2025-01-20|Bolt,4,6,5,120",
        "sku,Period 1,Period 2,Period 3,Price 1,Price 2,Price 3,Price 4|Bolt,4,6,5,9,9,9,9",
        "sku,Mon,Tue,Wed,avg|Bolt,4,6,5,5",
        "sku,Value Jan,Qty Jan,Value Feb,Qty Feb,Value Mar,Qty Mar|Bolt,40,4,60,6,50,5",
        "sku,Jan 2024,,Feb 2024,,Mar 2024,|,Qty,Value,Qty,Value,Qty,Value|Bolt,4,400,6,600,5,500",
        ",Jan,,Feb,,Mar,|sku,Sales,Units,Sales,Units,Sales,Units|Bolt,400,4,600,6,500,5",
        ",Revenue,,,Units,,|sku,Jan,Feb,Mar,Jan,Feb,Mar|Bolt,400,600,500,4,6,5",
        "sku,Mart,Nisan,Mayis|Bolt,4,6,5",
        "sku,Mar,Nis,May|Bolt,4,6,5",
        "sku,Jan,Feb,Mar,Jan sales,Feb sales,Mar sales,Jan stock qty,Feb stock qty|Bolt,4,6,5,40,60,50,9,9",
        "sku,2024,2023,2022|Bolt,4,6,5",
    ],
)
def test_only_the_periods_of_a_wide_file_count(sales, text):
    assert sales(text, layout="wide", by="sku") == {"Bolt": [4, 6, 5]}


def test_a_merged_header_of_two_rows(sales, save):
    rows = [
        ["Item", "Jan 2024", None, "Feb 2024", None],
        ["Item", *["Qty", "Value"] * 2],
        ["Tea", 4, 40, 6, 60],
    ]
    assert sales(save({"S": rows}), layout="wide", by="Item") == {"Tea": [4, 6]}
    assert sales(save({"S": rows}), layout="wide", by="Item", quantity="value") == {"Tea": [40, 60]}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sku,Plan Jan,Actual Jan,Plan Feb,Actual Feb|Bolt,1,2,3,4", "`quantity: NAME`"),
        ("sku,2025-01,2025-01,2025-02,2025-02|Bolt,1,2,3,4", "several columns are headed"),
        ("sku,Jan 2025,Febuary 2025,Mar 2025,Apr 2025|Bolt,1,2,3,4", "where a period is missing"),
    ],
)
def test_a_wide_file_that_can_be_read_two_ways(sales, refusal, text, words):
    refusal(lambda: sales(text, layout="wide", by="sku"), words)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("date,qty|2025-02-20,52|2025-02-19,11|2025-02-18,9", {"quantity": "qty"}),
        ("date,qty|2025-02-19,11|2025-02-20,52|2025-02-18,9", {"quantity": "qty"}),
        ("sku,M-3,M-2,M-1|a,9,11,52", {"layout": "wide", "by": "sku"}),
        ("sku,Jan,Feb,Mar,Apr|a,9,11,52,", {"layout": "wide", "by": "sku"}),
        ("week,qty|3,52|2,11|1,9", {"quantity": "qty"}),
        ("sku,2025-W03,2025-W02,2025-W01|a,52,11,9", {"layout": "wide", "by": "sku"}),
    ],
)
def test_the_newest_period_is_held_out_wherever_it_stands(save, text, keys):
    (row,) = invlab.read_sales(save(text.replace("|", "\n")), holdout=1, **keys).itertuples()
    assert (row.demand_values, row.holdout_values) == ([9, 11], [52])


DAYS = (
    "date,year,qty|2024-12-30 09:00,2024,1|2024-12-31 18:00,2024,2|"
    "2025-01-02 09:00,2025,3|2025-01-03 18:00,2025,4"
)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        ({"date": {"from": "2024-12-31", "to": "2025-01-02"}}, [2, 0, 3]),
        ({"date": {"to": "2024-12"}}, [1, 2]),
        ({"date": {"not": "2025-01-01"}}, [1, 2, 3, 4]),
        ({"year": 2025}, [3, 4]),
        ({"year": {"to": 2024}}, [1, 2]),
        ({"qty": {"from": 2, "to": 3}}, [0, 2, 0, 3, 0]),
        ({"weekday": {"not": ["Monday", "Wednesday"]}}, [2, 3, 4]),
    ],
)
def test_dates_that_are_left_out_are_no_zeros(sales, where, kept):
    assert sales(DAYS, date="date", quantity="qty", missing_days="zero", where=where) == {"": kept}


def test_a_year_of_the_goods_leaves_the_dates_alone(sales):
    text = "date,year,qty|2025-01-01,2019,1|2025-01-01,2020,2|2025-01-02,2020,3|2025-01-03,2019,4"
    assert sales(text, date="date", quantity="qty", where={"year": 2019}) == {"": [1, 0, 4]}


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"date": {"from": "2026-01-01"}}, "no date passes"),
        ({"date": {"from": "soon"}}, "'soon'"),
        ({"date": {"from": "2025-01-02 12:00"}}, "no time of day"),
        ({"date": {"after": "2025-01-02"}}, "{from:"),
        ({"qty": {"to": "many"}}, "must be numbers"),
    ],
)
def test_a_condition_that_makes_no_sense(sales, refusal, where, words):
    refusal(lambda: sales(DAYS, date="date", quantity="qty", where=where), words)


SHOP = (
    "order,order status,date,qty,item|#1,paid,2025-02-03,1,Candle|#1,,2025-02-03,4,Soap|"
    "#2,paid,2025-02-04,2,Soap|#2,,2025-02-04,3,Candle|"
    "#3,refunded,2025-02-04,9,Soap|#3,,2025-02-04,7,Candle"
)
BY_ITEM = "--date date --column qty --by item"


@pytest.mark.parametrize(
    ("text", "flags", "right"),
    [
        (SHOP, f"{BY_ITEM} --where 'order status=paid'", [[1, 3], [4, 2]]),
        (SHOP, BY_ITEM, [[1, 3], [4, 2]]),
        (
            "item,date,qty|Tea,2025-02-03,4|,2025-02-04,6|Jam,2025-02-03,1|,2025-02-04,2",
            BY_ITEM,
            [[4, 6], [1, 2]],
        ),
        ("date,item,qty|2025-02-03,Tea,4|,Jam,1|2025-02-04,Tea,6|,Jam,2", BY_ITEM, [[4, 6], [1, 2]]),
        (
            "date,qty,Typ|2025-02-03,9,Verkauf|2025-02-03,4,Retoure|2025-02-04,8,Verkauf",
            "--date date",
            [[5, 8]],
        ),
        (
            "date,qty,Typ|2025-02-03,4,Return|2025-02-03,9,|2025-02-04,1,Return|2025-02-04,8,",
            "--date date",
            [[5, 7]],
        ),
        (
            "date,qty,is_return|2025-02-03,5,0|2025-02-03,2,1|2025-02-04,5,0",
            "--date date --column qty",
            [[3, 5]],
        ),
        ("date,a,b|2025-02-03,1,|2025-02-04,,2|2025-02-05,3,4", "--layout columns", [[1, 0, 3], [0, 2, 4]]),
        ("sku,Jan,Feb,Mar|a,4,,5", "--layout wide --by sku", [[4, 0, 5]]),
        ("sku,Jan,Feb,Mar,Apr|a,,4,5,", "--layout wide --by sku", [[4, 5]]),
        ("date,qty|2025-02-03,|2025-02-04,3|2025-02-05,2", "--date date", [[0, 3, 2]]),
        ("date,qty|2025-02-03,-4|2025-02-04,-6|2025-02-04,20|2025-02-05,5-", "--date date", [[4, 6, 5]]),
        ("date,qty|2025-01-01,300|2025-02-01,360|2025-04-01,240", "--date date", [[300, 360, 0, 240]]),
    ],
)
def test_following_all_advice_gives_the_right_sales(save, capsys, monkeypatch, text, flags, right):
    monkeypatch.setattr(laws, "LAWS", laws.LAWS[:1])  # the ranking takes most of the time
    words = ["fit", str(save(text.replace("|", "\n"))), "--law", "empirical", *shlex.split(flags)]
    for _ in range(3):
        main(words)
        out, err = capsys.readouterr()
        for advice in re.findall(r"add (--(?!law)[\w-]+ (?:'[^']*'|[^\s.]+))", err + out):
            words += shlex.split(advice)
    assert [read_yaml(save(block)).data["demand_values"] for block in out.split("---\n")] == right


def test_returns_count_as_negative_whatever_their_sign(sales, refusal):
    text = "date,qty,type|2025-02-03,9,Sale|2025-02-03,-4,Return|2025-02-04,8,Sale|2025-02-04,1,Return"
    assert sales(text, date="date", returns={"type": "return"}) == {"": [5, 7]}
    refusal(lambda: sales(text, date="date", returns={"type": "Retrun"}), "Did you mean 'Return'")


def test_a_return_that_cannot_be_netted_is_counted_in_a_note():
    log = pd.DataFrame({"date": ["2025-02-04", "2025-02-05", "2025-02-05"], "qty": [500, -500, 5]})
    assert "495 of the returned units" in invlab.read_sales(log, date="date").sales_series[0]["notes"]


def test_fill_down_does_not_hide_a_total(sales, refusal):
    text = "date,qty|2025-02-03,4|,5|2025-02-04,6|,15"
    refusal(lambda: sales(text, date="date", fill_down="date"), "row 5", "totals")
    subtotals = "date,item,qty|2025-02-03,Tea,4|2025-02-04,Tea,6|,Tea,10|2025-02-03,Jam,1|,Jam,1|,,11"
    for keys in ({}, {"fill_down": "date"}):
        assert "`fill_down" not in refusal(
            lambda keys=keys: sales(subtotals, date="date", by="item", **keys), "row 4"
        )


def test_empty_cells_and_lines_as_zeros(sales):
    assert sales("qty|4||6|", blank="zero") == sales(pd.Series([4, None, 6]), blank="zero") == {"": [4, 0, 6]}
    assert sales("sku,Jan,Feb,Mar|a,4,,6", layout="wide", by="sku", blank="zero") == {"a": [4, 0, 6]}


def test_prices_are_not_taken_for_the_sales(sales, refusal):
    text = "date,item,Unit Price|2025-02-03,Tea,350|2025-02-04,Tea,350"
    refusal(lambda: sales(text, date="date", by="item"), "money", "`time: NAME`")
    assert sales(text, date="date", quantity="unit price") == {"": [350, 350]}
    refusal(lambda: sales("date,item,total|2025-02-03,Tea,3.50", date="date", by="item"), "money")


def test_rows_that_share_a_week_are_not_one_period_each(sales, refusal):
    text = "week,sku,qty|2025-W01,a,1|2025-W01,b,2|2025-W02,a,3|2025-W02,b,4"
    refusal(lambda: sales(text, quantity="qty"), "'2025-W01' is repeated")


def test_a_pandas_series_is_one_series(sales, refusal):
    dated = pd.Series([3, 1, 2], pd.to_datetime(["2025-01-04", "2025-01-01", "2025-01-02"]))
    assert sales(dated, missing_days="zero") == {"": [1, 2, 0, 3]}
    refusal(lambda: invlab.read_sales([1, 2, 3]), "not list")


def test_fit_prints_yaml_and_tells_of_progress_and_of_a_series_that_it_drops(save, capsys, monkeypatch):
    monkeypatch.setattr(fit, "PROGRESS_SECONDS", -1)
    path = save('item,qty\n"Rye\nloaf",4\n"Rye\nloaf",4\nBun,2\nBun,lots\n')
    assert main(["fit", str(path), "--by", "item"]) == 0
    out, err = capsys.readouterr()
    assert read_yaml(save(out.split("---\n")[0])).data["demand_values"] == [4]
    assert "No fit for item: Bun" in err and "Fitted 1 of 2 series" in err


def test_the_quick_ways_through_long_tables_change_nothing(monkeypatch, save):
    rng = np.random.default_rng(0)
    log = pd.DataFrame(
        {
            "at": pd.Timestamp("2025-01-01") + pd.to_timedelta(rng.integers(0, 10**6, 200), unit="s"),
            "item": pd.Categorical(rng.choice(["b ", "b", "a", None], 200), ["unused", "a", "b", "b "]),
            "qty": rng.choice([1.5, 2, 1.125, np.nan], 200),
        }
    )
    log.loc[7] = None
    sources = [log, save(log.to_csv(index=False, date_format="%m/%d/%Y %I:%M:%S %p"))]
    keys = {"time": "at", "quantity": "qty", "by": "item", "holdout": 2, "date_order": "mdy"}
    expected = invlab.read_sales(log, **keys)
    monkeypatch.setattr(parquet, "PIECE_ROWS", 30)
    monkeypatch.setattr(times, "LONG_LOG", 30)
    for source in sources:
        pd.testing.assert_frame_equal(invlab.read_sales(source, **keys), expected)


@pytest.mark.parametrize("seed", range(8))
def test_all_layouts_give_what_pandas_adds_up(seed):
    rng = np.random.default_rng(seed)
    days = pd.date_range("2024-01-01", "2024-06-30")
    days = days[(rng.random(len(days)) < 0.8) | days.isin(days[[0, -1]])]
    columns = pd.DataFrame(rng.poisson(2, (len(days), 2)) / 4, days.rename("date"), ["a", "b"])
    period, frequency = [("day", "D"), ("week", "W-SUN"), ("month", "M")][seed % 3]
    sums = columns.groupby(days.to_period(frequency)).sum()
    keys = {"period": period, "holdout": int(rng.integers(1, 3)), "window": int(rng.integers(2, 40))}
    if seed % 2:
        keys["missing_days"] = "zero"
        sums = sums.reindex(pd.period_range(days[0], days[-1], freq=frequency), fill_value=0)
    fitted, held_out = sums[: -keys["holdout"]].tail(keys["window"]), sums.tail(keys["holdout"])
    long = columns.rename_axis(columns="series").stack().rename("qty").reset_index()
    for table, layout in [
        (long.sample(frac=1, random_state=seed), {"date": "date", "by": "series"}),
        (columns, {"layout": "columns"}),
        (columns.T.rename_axis("series"), {"layout": "wide", "by": "series"}),
    ]:
        found = invlab.read_sales(table, **keys, **layout).set_index("series")
        assert found.demand_values.to_dict() == fitted.to_dict("list")
        assert found.holdout_values.to_dict() == held_out.to_dict("list")
