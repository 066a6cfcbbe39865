"""The replay: its books and its honesty."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from threadpoolctl import threadpool_limits

import invlab

pytestmark = pytest.mark.usefixtures("few_trees")

KEYS = {"date": "date", "quantity": "sold", "by": "item"}
SHOP = {"holding_cost": 1, "shortage_cost": 9}


def periods_of(trial, strategy="forecast"):
    rows = trial.tables["periods"].merge(trial.results[["scenario", "item"]].drop_duplicates())
    return rows[rows.strategy == strategy].drop(columns="scenario").reset_index(drop=True)


@pytest.fixture
def weekly_pattern():
    means = np.outer([0.3, 4, 30, 200], np.resize([1, 1, 1, 1, 1.5, 2, 0.5], 150))
    means[:, np.arange(150) % 30 < 3] *= 2  # which only the trees can learn
    return dict(zip("abcd", np.random.default_rng(0).poisson(means).astype(float), strict=True))


@pytest.mark.parametrize("freq", ["D", "7D"])
def test_no_order_sees_its_own_future(log, weekly_pattern, freq):
    shop, change = SHOP | {"lead_time": 2, "shelf_life": 4, "fixed_cost": 3}, 138
    changed = {
        name: np.r_[sales[:change], 3.3 * sales[change:][::-1]] for name, sales in weekly_pattern.items()
    }
    trials = [invlab.backtest(log(one, freq), shop, holdout=20, **KEYS) for one in (weekly_pattern, changed)]
    last_same = str(pd.date_range("2024-01-01", periods=150, freq=freq)[change].date())
    for strategy in ("moving_average", "forecast"):
        before, after = (periods_of(trial, strategy)[["date", "order", "forecast"]] for trial in trials)
        is_early = before.date <= last_same
        pd.testing.assert_frame_equal(before[is_early], after[is_early], check_exact=True)
        assert (before.order != after.order).any()
    assert set(trials[0].results.scenario).isdisjoint(trials[1].results.scenario)


def test_the_first_replayed_order_is_what_order_said_on_that_day(log, weekly_pattern):
    shop, sales = SHOP | {"shelf_life": 1, "disposal_cost": 1}, log(weekly_pattern)
    first = periods_of(invlab.backtest(sales, shop, holdout=10, **KEYS)).groupby("item").first()
    with threadpool_limits(2):
        then = invlab.order(sales[sales.date < first.date.iloc[0]], shop, **KEYS)
    assert then.order.tolist() == first.order.tolist()
    assert then.forecast.tolist() == first.forecast.round(3).tolist()


def test_a_product_does_not_depend_on_the_terms_of_the_others(log, weekly_pattern):
    products = pd.DataFrame({"item": list("abcd"), "lead_time": 1, **SHOP})
    others = products.assign(lead_time=[1, 1, 9, 1], fixed_cost=[0, 0, 0, 50])
    one, other = (invlab.backtest(log(weekly_pattern), p, holdout=8, **KEYS) for p in (products, others))
    columns = ["scenario", "order", "cost"]
    pd.testing.assert_frame_equal(one.results[columns][:4], other.results[columns][:4], check_exact=True)


def test_the_books_add_up_unit_by_unit(log):
    sales = np.random.default_rng(1).gamma(2, 2, 60).round(1)
    prices = {"unit_cost": 2, "price": 5, "fixed_cost": 1, "disposal_cost": 3, "holding_cost": 0.5}
    terms = {"shelf_life": 2, "pack_size": 0.5, "min_order": 2, "max_order": 12, "shortage_cost": 4}
    trial = invlab.backtest(log({"a": sales}), prices | terms, holdout=25, **KEYS)
    for result in trial.results.itertuples():
        rows, old, kept = periods_of(trial, result.strategy), 0, []
        assert rows.demand.tolist() == sales[-25:].tolist()
        for row in rows.itertuples():
            sold, wasted = min(row.demand, old + row.order), max(old - row.demand, 0)
            assert (row.stock, row.sold, row.wasted) == pytest.approx((old, sold, wasted))
            kept.append(old := old + row.order - sold - wasted)
            bought = 2 * row.order + (1 if row.order else 0)
            assert row.cost == pytest.approx(
                bought + 0.5 * old + 4 * (row.demand - sold) + 3 * wasted - 5 * sold
            )
            assert row.order == 0 or (2 <= row.order <= 12 and row.order % 0.5 == 0)
        measures = rows.cost.mean(), rows.sold.sum() / rows.demand.sum(), rows.wasted.sum() / rows.order.sum()
        assert (result.cost, result.fill_rate, result.waste_share) == pytest.approx(measures)
        assert result.mean_stock == pytest.approx(np.mean(kept))


def test_the_moving_average_is_the_textbook_rule(log):
    sales = np.random.default_rng(2).poisson(40, 70)
    products = pd.DataFrame({"cover": [None, 4], "window": [None, 10], "lead_time": 2, "stock": 30, **SHOP})
    results = invlab.backtest(log({"a": sales}), products, **KEYS).results.query(
        "strategy == 'moving_average'"
    )
    level = 3 * sales[-56:].mean() + stats.norm.ppf(0.9) * sales[-56:].std(ddof=1) * 3**0.5
    assert results.order.tolist() == np.ceil([level - 30, 4 * sales[-10:].mean() - 30]).tolist()


def test_every_counted_period_can_be_reached_by_an_order(log):
    trial = invlab.backtest(log({"a": [10] * 70}), SHOP | {"lead_time": 3, "order_days": "wed"}, **KEYS)
    assert trial.results.fill_rate.tolist() == [1, 1]
    assert len(periods_of(trial)) == 14
    assert set(pd.to_datetime(periods_of(trial).query("order > 0").date).dt.day_name()) == {"Wednesday"}


def test_a_fill_rate_is_met_with_little_to_spare(log):
    sales = np.random.default_rng(3).negative_binomial(8, 0.2, (12, 260))
    shop = {"min_fill_rate": 0.95, "lead_time": 2, "order_days": "mon thu"}
    rows = periods_of(invlab.backtest(log(dict(enumerate(sales))), shop, holdout=84, **KEYS))
    assert 0.94 < rows.sold.sum() / rows.demand.sum() < 0.965


def test_the_order_of_the_rows_does_not_matter(log, weekly_pattern):
    sales = log(weekly_pattern)
    one, other = (invlab.order(rows, SHOP, **KEYS).set_index("item") for rows in (sales, sales[::-1]))
    pd.testing.assert_frame_equal(one, other.sort_index())


def test_the_orders_do_not_depend_on_the_threads_or_on_how_the_work_is_split(
    log, weekly_pattern, monkeypatch
):
    shop, sales = SHOP | {"lead_time": 1, "shelf_life": 3, "fixed_cost": 3}, log(weekly_pattern)
    with threadpool_limits(1):
        one = invlab.backtest(sales, shop, holdout=3, **KEYS)
    monkeypatch.setenv("OMP_NUM_THREADS", "3")  # or scikit-learn takes no more threads than there are cores
    monkeypatch.setattr("invlab.models.ordering.shops.MOST_SHOP_PERIODS", 1)  # as if each had its own job
    with threadpool_limits(3):
        other = invlab.backtest(sales, shop, holdout=3, **KEYS)
    pd.testing.assert_frame_equal(periods_of(one), periods_of(other), check_exact=True)
    pd.testing.assert_series_equal(one.results.order, other.results.order, check_exact=True)


def test_stock_is_built_up_for_a_peak_that_the_largest_order_cannot_meet(log):
    shop = {"holding_cost": 1, "shortage_cost": 9, "max_order": 20}
    rows = periods_of(invlab.backtest(log({"a": [10, 10, 10, 10, 10, 45, 0] * 12}), shop, holdout=7, **KEYS))
    assert rows.order.tolist() == pytest.approx([10, 10, 15, 20, 20, 20, 0], abs=2)  # with a safety stock
    assert rows.sold.tolist() == rows.demand.tolist()


def test_a_demand_that_is_filled_in_does_not_see_the_future(log):
    demand = np.random.default_rng(5).poisson(20, 120)
    trials = [
        invlab.backtest(
            log({"a": np.minimum(d, 22)}).assign(out=d >= 22), SHOP, sold_out="out", holdout=20, **KEYS
        )
        for d in (demand, np.r_[demand[:110], demand[110:] // 2])
    ]
    before, after = (periods_of(trial).forecast.tolist() for trial in trials)
    assert before[:11] == after[:11] and before != after
