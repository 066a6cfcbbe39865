import numpy as np
import pandas as pd
import pytest
from reference import cases, close
from scipy.integrate import quad

import invlab

LEMMA_CASE = {
    **{"demand_rate": 1000, "capacity": 100, "fixed_cost": 200, "unit_cost": 10, "price": 15},
    **{"holding_cost_own": 1, "holding_cost_rented": 2, "shortage_cost": 4, "lost_sale_cost": 3},
    **{"decay_own": 0.02, "decay_rented": 0.05, "backlog_share": 0.6, "credit_period": 0.1},
    **{"interest_charged": 0.12, "interest_earned": 0.08},
}


def solve(scenario, strategy="rented"):
    return invlab.solve("two_warehouse", scenario, [strategy]).results.iloc[0]


def random_scenarios(size, seed, spread=1.5):
    """Around the case above, far outside the paper's assumptions, and with a share of zeros."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({n: v * np.exp(rng.normal(0, spread, size)) for n, v in LEMMA_CASE.items()})
    frame["price"] = frame.unit_cost * rng.uniform(0.9, 2, size)
    frame["backlog_share"] = np.clip(1.05 - rng.exponential(0.2, size), 0, 1)
    for name in frame.columns.difference(["demand_rate", "fixed_cost"]):
        frame[name] *= rng.random(size) > 0.08
    return frame


def path_profit(row):
    """The profit rate, with the stocks integrated numerically."""
    d, alpha, beta, due = row.demand_rate, row.decay_own, row.decay_rented, row.credit_period
    tw, t1, t2, cycle = row.rented_time, row.stock_time, row.shortage_time, row.cycle_time

    def needed(rate, time):
        return d * (np.expm1(rate * time) / rate if rate else time)

    def rented(t):
        return needed(beta, max(tw - t, 0))

    def own(t):
        return row.capacity * np.exp(-alpha * t) if t < tw else needed(alpha, t1 - t)

    def area(stock, start):
        return sum(quad(stock, max(a, start), max(b, start))[0] for a, b in ((0, tw), (tw, t1)))

    waiting, selling = row.backlog_share * d * t2, min(due, t1)
    assert row.order_quantity == pytest.approx(rented(0) + own(0) + waiting, rel=1e-9)
    money = row.price * (d * t1 + waiting) - row.fixed_cost - row.unit_cost * row.order_quantity
    money -= row.holding_cost_rented * area(rented, 0) + row.holding_cost_own * area(own, 0)
    money -= row.shortage_cost * waiting * t2 / 2 + row.lost_sale_cost * (d * t2 - waiting)
    earning = d * selling * (due - selling / 2) + waiting * max(due - cycle, 0)
    unpaid = area(rented, due) + area(own, due) + waiting * max(cycle - due, 0)
    money += row.price * row.interest_earned * earning - row.unit_cost * row.interest_charged * unpaid
    return money / cycle


def best_on_grid(scenario, strategy, points=60):
    alpha, fill = scenario["decay_own"], scenario["capacity"] / scenario["demand_rate"]
    full = np.log1p(alpha * fill) / alpha if alpha else fill
    times = np.append(0, np.geomspace(1e-3, 30, points))
    stock = full + times if strategy == "rented" else np.append(times[times < full], full)
    stock, shortage = (a.ravel() for a in np.meshgrid(stock, times))
    grid = pd.DataFrame({**scenario, "stock_time": stock, "shortage_time": shortage})
    return invlab.evaluate("two_warehouse", grid, strategy, errors="keep").cost.min()


@pytest.mark.parametrize("case", cases("two_warehouse"))
def test_reference(case):
    for strategy, expected in case["expected"].items():
        row = solve(case["parameters"], strategy)
        assert close(row.cost, expected["cost"], 1e-8)
        assert close(path_profit(row), -row.cost, 1e-10)
        assert row.credit_case == expected["credit_case"]


@pytest.mark.parametrize(
    ("fixed", "holding", "shortage", "demand", "capacity", "quantity", "cost"),
    [(8, 0.225, 5, 1300, 100, 310.812555, 66.921364), (40, 40.05, 60, 2080, 10, 83.235448, 1999.148244)],
    ids=["snyder_shen_example_3_8", "snyder_shen_problem_3_2b"],
)
def test_eoq_with_backorders(fixed, holding, shortage, demand, capacity, quantity, cost):
    rates = {"holding_cost_own": holding, "holding_cost_rented": holding, "shortage_cost": shortage}
    sizes = {"fixed_cost": fixed, "demand_rate": demand, "capacity": capacity}
    row = solve({**rates, **sizes, "price": 0, "unit_cost": 0})
    assert (round(row.order_quantity, 6), round(row.cost, 6)) == (quantity, cost)


def test_the_lemmas_miss_an_optimum_without_shortage():
    row = solve(LEMMA_CASE)
    assert (round(row.rented_time, 4), row.shortage_time, round(row.profit_rate, 2)) == (0.2334, 0, 4012.03)
    inner = solve({**LEMMA_CASE, "backlog_share": 0.95})
    assert (round(inner.rented_time, 6), round(inner.shortage_time, 6)) == (0.210572, 0.053262)


def test_no_point_of_a_dense_grid_is_better():
    scenarios = random_scenarios(50, seed=1)
    for strategy in ("rented", "own_only"):
        results = invlab.solve("two_warehouse", scenarios, [strategy]).results
        assert set(results.status) <= {"ok", "no_optimum"}
        for index, row in results[results.status == "ok"].iterrows():
            assert close(path_profit(row), row.profit_rate, 1e-9)
            assert best_on_grid(dict(scenarios.loc[index]), strategy) >= row.cost - 1e-11 * abs(row.cost)


@pytest.mark.parametrize("name", ["decay_own", "decay_rented", "backlog_share"])
def test_accurate_at_and_near_zero(name):
    for tiny in (1e-300, 1e-15, 1e-12):
        assert close(solve({**LEMMA_CASE, name: tiny}).cost, solve({**LEMMA_CASE, name: 0}).cost, 1e-11)


@pytest.mark.parametrize(
    ("changes", "strategy", "reason"),
    [
        ({"backlog_share": 0, "price": 5}, "rented", "endless shortage"),
        ({"backlog_share": 1, "shortage_cost": 0, "interest_charged": 0}, "own_only", "endless shortage"),
        ({"fixed_cost": 0}, "own_only", "no fixed_cost"),
        ({"fixed_cost": 0, "capacity": 0}, "rented", "no fixed_cost"),
        ({"holding_cost_rented": 0, "decay_rented": 0, "interest_charged": 0}, "rented", "nothing to keep"),
    ],
)
def test_no_optimum(changes, strategy, reason):
    row = solve({**LEMMA_CASE, **changes}, strategy)
    assert (row.status, row.is_best) == ("no_optimum", False)
    assert reason in row.notes
    assert np.isnan(row.cost)


def test_a_full_warehouse_has_an_optimum_without_a_fixed_cost():
    assert solve({**LEMMA_CASE, "fixed_cost": 0}).status == "ok"


def test_evaluate_prices_the_optimum_and_refuses_what_cannot_be():
    results = invlab.solve("two_warehouse", random_scenarios(100, seed=2)).results.query("status == 'ok'")
    for strategy, rows in results.groupby("strategy"):
        np.testing.assert_allclose(
            invlab.evaluate("two_warehouse", rows, strategy).cost, rows.cost, rtol=1e-10
        )
    with pytest.raises(invlab.InputError, match="use rented"):
        invlab.evaluate("two_warehouse", {**LEMMA_CASE, "stock_time": 1, "shortage_time": 0}, "own_only")
