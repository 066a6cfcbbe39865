"""The manual's trials on real sales, which are not shipped. They take minutes."""

from pathlib import Path

import pandas as pd
import pytest

import invlab

DATA = Path(__file__).parents[3] / "shared" / "data"
BAKERY = {"date": "date", "quantity": "demand", "by": ["store", "product"], "holdout": 182}
NEWSVENDOR = {"shelf_life": 1, "holding_cost": 0, "disposal_cost": 1, "shortage_cost": 9}

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not DATA.exists(), reason="needs the real sales")]


def bakery(shop):
    return invlab.backtest(DATA / "bakery.csv.gz", shop, calendar=DATA / "bakery_calendar.csv.gz", **BAKERY)


def test_the_restaurant():
    sales = pd.read_csv(DATA / "yaz.csv")
    sales["date"] = pd.date_range("2013-10-04", periods=len(sales))
    trial = invlab.backtest(sales, NEWSVENDOR, layout="columns", date="date", holdout=185)
    assert trial.results.query("strategy == 'forecast'").cost.mean() <= 12


def test_the_bakery():
    assert bakery(NEWSVENDOR).results.query("strategy == 'forecast'").cost.mean() <= 41


def test_the_bakery_meets_a_fill_rate():
    trial = bakery({"min_fill_rate": 0.95, "lead_time": 2, "order_days": "mon thu"})
    periods = trial.tables["periods"].query("strategy == 'forecast'")
    assert 0.94 <= periods.sold.sum() / periods.demand.sum() <= 0.98
