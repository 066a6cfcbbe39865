"""The period of a sales file: from the spacing of its dates, from their labels, or from the key."""

import numpy as np
import pandas as pd
import pytest

import invlab
from invlab.sales.options import Options
from invlab.sales.panel import read_panel
from invlab.sales.read import read_series


def log_of(dates, column="date"):
    return pd.DataFrame({column: list(dates), "qty": np.arange(len(dates)) + 10})


def only(log, **keys):
    (series,) = read_series(log, Options.of({"date": log.columns[0], "quantity": "qty"} | keys))
    return series


@pytest.mark.parametrize(
    ("frequency", "words"),
    [
        ("D", "days"),
        ("W-MON", "weeks"),
        ("W-SAT", "weeks"),
        ("2W-WED", "periods of 2 weeks"),
        ("4W-SUN", "periods of 4 weeks"),
        ("MS", "months"),
        ("ME", "months"),
        ("BMS", "months"),
        ("BME", "months"),
        ("WOM-1MON", "months"),
        ("2MS", "periods of 2 months"),
        ("QS", "quarters"),
        ("QE", "quarters"),
        ("BQE", "quarters"),
        ("QS-FEB", "quarters"),
        ("6MS", "periods of 6 months"),
        ("YS", "years"),
        ("YE-MAR", "years"),
    ],
)
def test_a_gap_is_one_period_however_the_dates_are_spaced(frequency, words):
    log = log_of(pd.date_range("2011-01-01", periods=9, freq=frequency)).drop(index=3).iloc[::-1]
    assert only(log).sales.tolist() == [10, 11, 12, 14, 15, 16, 17, 18]
    filled = only(log, missing_days="zero")
    assert filled.sales.tolist() == [10, 11, 12, 0, 14, 15, 16, 17, 18]
    assert filled.period.counted(9) == f"9 {words}"


@pytest.mark.parametrize(
    ("dates", "unit"),
    [
        ("2025-01-01 2025-01-06 2025-01-13 2025-01-20 2025-01-27", "week"),  # it starts in midweek
        ("2025-04-07 2025-04-14 2025-04-22 2025-04-28 2025-05-05", "week"),  # Easter Monday
        ("2025-01-31 2025-02-28 2025-03-31 2025-04-30 2025-05-12", "month"),  # the day of the export
        ("2024-12-29 2025-01-26 2025-02-23 2025-03-30 2025-04-27 2025-05-25 2025-06-29", "month"),  # 4-4-5
        ("2025-01-15 2025-02-15 2025-03-15", "month"),
    ],
)
def test_dates_that_the_calendar_has_moved(dates, unit):
    series = only(log_of(dates.split()), missing_days="zero")
    assert series.period.unit == unit and len(series.sales) == len(dates.split())


def test_a_sparse_log_of_days_is_hardly_ever_taken_for_weeks_or_months():
    rng, units = np.random.default_rng(0), []
    for _ in range(40):
        days = np.unique(rng.integers(0, rng.choice([60, 365, 1000]), rng.integers(5, 40)))
        units.append(only(log_of(np.datetime64("2023-01-01") + days)).period.unit)
    assert set(units) == {"day"}


def test_shops_that_date_their_weeks_by_different_days(capsys):
    sundays = pd.date_range("2025-01-05", periods=3, freq="7D")
    log = pd.concat(
        [log_of(sundays).assign(shop="N"), log_of(sundays + pd.Timedelta(days=1)).assign(shop="S")]
    )
    sales = invlab.read_sales(log, date="date", quantity="qty", by="shop")
    assert sales.demand_values.tolist() == [[10, 11, 12]] * 2
    assert "other scenario ids" in capsys.readouterr().err
    assert only(log, where={"shop": "S"}).sales.tolist() == [10, 11, 12]
    assert only(log, where={"shop": "S"}, period="day").sales.tolist() == [0, 10, 0, 11, 0, 12]


def test_a_sunday_roast_in_a_daily_log_has_days():
    days = pd.date_range("2025-01-05", periods=22)
    log = pd.concat([log_of(days).assign(item="soup"), log_of(days[::7]).assign(item="roast")])
    assert len(only(log, where={"item": "roast"}).sales) == 22


@pytest.mark.parametrize(
    ("column", "labels", "unit", "first"),
    [
        ("when", "2024-W51|2024-W52|2025-W02", "week", "2024-12-16"),
        ("when", "2020 W52|2020 W53|2021 W02", "week", "2020-12-21"),
        ("when", "KW 51/2024|KW 52/2024|KW 2/2025", "week", "2024-12-16"),
        ("when", "202451|202452|202502", "week", "2024-12-16"),
        ("when", "2025-11|2025-12|2025-14", "week", "2025-03-10"),
        ("YearWeek", "202501|202502|202504", "week", "2024-12-30"),
        ("when", "202501|202502|202504", "month", "2025-01-01"),
        ("when", "2024Q3|2024Q4|2025Q2", "quarter", "2024-07-01"),
        ("when", "Q3 2024|Q4 2024|Q2 2025", "quarter", "2024-07-01"),
        ("when", "3Q24|4Q24|2Q25", "quarter", "2024-07-01"),
        ("when", "2021|2022|2024", "year", "2021-01-01"),
        ("when", "FY2021|FY2022|FY2024", "year", "2021-01-01"),
        ("when", "2009-10|2010-11|2012-13", "year", "2009-01-01"),
        ("when", "1|2|4", "period", "1"),
        ("week", "7|8|10", "week", "7"),
        ("when", "Week 7|Week 8|Week 10", "week", "7"),
        ("week", "2451|2452|2502", "week", "51"),
    ],
)
def test_labels(column, labels, unit, first):
    series = only(log_of(labels.split("|"), column), missing_days="zero")
    assert series.sales.tolist() == [10, 11, 0, 12]
    assert (series.period.unit, series.period.label(series.numbers[0])) == (unit, first)


@pytest.mark.parametrize(
    ("part", "values", "unit"),
    [
        ("week", [1, 2, 4], "week"),
        ("quarter", [1, 2, 4], "quarter"),
        ("x", ["Q1", "Q2", "Q4"], "quarter"),
        ("x", [13, 14, 16], "week"),
        ("x", [1, 2, 4], "month"),
    ],
)
def test_a_year_and_its_part(part, values, unit):
    series = only(log_of(values, part).assign(year=2025), date=["year", part], missing_days="zero")
    assert (series.period.unit, series.sales.tolist()) == (unit, [10, 11, 0, 12])


@pytest.mark.parametrize(
    ("log", "keys", "words"),
    [
        (log_of([51, 52, 1, 2], "week"), {}, "start again at 1"),
        (log_of([1, 2, 1, 2], "week").assign(year=[2024, 2024, 2025, 2025]), {}, "`date: [year, week]`"),
        (log_of(["2025-01", "2025-02", "2025-31"]), {}, "not a month"),
        (log_of(["2025-W01", "2025Q1"]), {}, "row 2"),
        (log_of([3, 250, 900]), {}, "no dates here"),
        (log_of(["2025-01", "2025-02"]), {"period": "week"}, "cannot be split"),
        (log_of(["2025-W01", "2025-W02"]), {"by": "weekday"}, "they are weeks"),
        (log_of(["2025-W01", "2025-W02", "2025-W03"]), {"holdout": 2}, "takes 2 weeks"),
        (log_of(["2025-01-01", "2025-01-02"]), {"window": 1}, "2 or more"),
    ],
)
def test_refusals(refusal, log, keys, words):
    refusal(lambda: only(log, **keys), words)


@pytest.mark.parametrize(
    ("period", "frequency"), [("week", "W-SUN"), ("month", "M"), ("quarter", "Q"), ("year", "Y")]
)
def test_days_add_up_as_in_pandas_but_for_periods_that_are_cut_off(capsys, period, frequency):
    log = log_of(pd.date_range("2020-02-20", "2024-08-13"))
    sums = log.groupby(log.date.dt.to_period(frequency)).qty.sum().tolist()
    assert only(log, period=period).sales.tolist() == sums[1:-1]
    assert "covers only a part" in capsys.readouterr().err


def test_a_week_is_whole_without_the_days_on_which_the_shop_is_always_closed(capsys):
    log = log_of(pd.bdate_range("2025-01-06", periods=15)).assign(qty=2)
    assert only(log, period="week").sales.tolist() == [10, 10, 10]
    assert not capsys.readouterr().err


@pytest.mark.parametrize("holdout", [2, "2025-W07", "2025-02-12"])
def test_the_window_and_the_holdout_count_in_the_period(holdout):
    log = log_of(pd.date_range("2024-12-30", periods=56)).assign(qty=np.arange(56) // 7)
    sales = invlab.read_sales(log, date="date", period="week", window=3, holdout=holdout)
    assert (sales.demand_values[0], sales.holdout_values[0]) == ([21, 28, 35], [42, 49])


@pytest.mark.parametrize(
    ("dates", "advice"),
    [
        (pd.date_range("2025-01-01", periods=8, freq="SMS"), "`period: month`"),
        ([*pd.date_range("2025-01-06", periods=8, freq="7D"), pd.Timestamp("2025-01-08")], "`period: week`"),
        ([*pd.date_range("2025-01-06", periods=8), pd.Timestamp("2052-01-08")], "a mistake"),
    ],
)
def test_zeros_are_not_advised_where_something_else_explains_the_gaps(capsys, dates, advice):
    only(log_of(dates))
    said = capsys.readouterr().err
    assert advice in said and "missing_days" not in said


@pytest.mark.parametrize(
    "placeholder", ["9999-12-31", "0000-00-00", "NULL", "1900-01-01", "1970-01-01", "2099-12-31"]
)
def test_a_placeholder_is_no_date(capsys, placeholder):
    log = log_of(["2025-02-03", placeholder, "2025-02-04"])
    assert only(log, missing_days="zero").sales.tolist() == [10, 12]
    assert "placeholder" in capsys.readouterr().err


@pytest.mark.parametrize(("last", "first_period"), [("2025-01-23", 5), ("2025-01-26", None)])
def test_a_weekly_season_starts_on_the_day_after_the_file(last, first_period):
    log = log_of(pd.date_range(end=last, periods=21))
    (row,) = invlab.read_sales(log, date="date", law="poisson", season="week", holdout=2).to_dict("records")
    assert row.get("first_period") == first_period
    assert row["holdout_seasons"] == [day.isoweekday() for day in log.date[-2:]]


def test_a_panel_has_every_period_and_steps_into_the_future():
    sundays = pd.date_range("2025-01-05", periods=5, freq="7D").delete(2)
    log = pd.concat([log_of(sundays).assign(item="a"), log_of(sundays[1:]).assign(item="b")])
    log["out"] = log.qty == 11
    keys = {"date": "date", "quantity": "qty", "by": "item", "span": "own", "sold_out": "out", "holdout": 2}
    panel = read_panel(log, Options.of(keys))
    np.testing.assert_array_equal(panel.sales, [[10, 11, np.nan, 12, 13], [np.nan, 10, np.nan, 11, 12]])
    assert np.argwhere(panel.sold_out).tolist() == [[0, 1], [1, 3]]
    assert (panel.keys, panel.first_held_out, panel.missing.argmax()) == ([("a",), ("b",)], 3, 2)
    assert panel.timeline.dates(np.array([0, 6])).astype(str).tolist() == ["2025-01-05", "2025-02-16"]
