from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from paths import LAWS, distribution, knots, mixed_scenarios, share, stock_cost, weighted_demands
from reference import cases, close

import invlab
from invlab.models.additional_order import conditional

STRATEGIES = ("none", "if_shortage", "always", "adaptive")
HISTORY = Path(__file__).parents[3] / "shared" / "data" / "yaz.csv"
PRICES = {"unit_cost": 4, "emergency_cost": 5, "price": 11, "holding_cost": 1.5, "shortage_cost": 5}


def prices(rng, mean):
    """Often outside the paper's assumptions."""
    cost = rng.uniform(1, 5)
    rates = {"holding_cost": rng.uniform(0, 6), "shortage_cost": rng.uniform(0, 9)}
    stock = mean * rng.uniform(0, 1) * (rng.random() < 0.25)
    money = {"emergency_cost": cost * rng.uniform(0.8, 1.8), "price": cost * rng.uniform(0.8, 3)}
    return {"unit_cost": cost, **money, **rates, "initial_stock": stock}


def solve(scenario):
    return invlab.solve("additional_order", scenario).results.set_index("strategy")


def path_results(scenario, strategy, level, extra):
    """The cost, fill rate and leftover from the stock path."""
    r, c2, h, p = (scenario[name] for name in ("price", "emergency_cost", "holding_cost", "shortage_cost"))
    review = scenario["review_time"]
    until = (r - c2 + p + h * review) / (h + p)
    refill = share(scenario, min(until, 1)) * (until > review)
    shares = np.append(knots(scenario), refill or 1)
    demand, weight = weighted_demands(scenario, [*(level / shares), *((level + extra) / shares)])
    if strategy == "if_shortage":
        extra = extra * (share(scenario, review) * demand > level)
    elif strategy == "adaptive":
        extra = np.maximum(refill * demand - level, 0)
    sold = np.minimum(demand, level + extra)
    cost = scenario["unit_cost"] * (level - scenario.get("initial_stock", 0)) + c2 * extra - r * sold
    cost += stock_cost(scenario, level, level + extra, demand)
    return weight @ cost, weight @ sold / (weight @ demand), weight @ (level + extra - sold)


def check_against_the_path(scenario, results):
    for strategy, row in results.iterrows():
        cost, fill_rate, leftover = path_results(scenario, strategy, row.order_up_to, row.extra_order)
        assert close(cost, row.cost, 1e-6)
        assert (row.fill_rate, row.expected_leftover) == pytest.approx((fill_rate, leftover), abs=1e-6)


@pytest.mark.parametrize("case", cases("additional_order"))
def test_reference(case):
    results = solve(case["parameters"])
    for strategy, expected in case["expected"].items():
        assert close(results.cost[strategy], expected["cost"], 1e-6)
        assert expected.get("extra_order") != 0 or results.extra_order[strategy] == 0
    check_against_the_path(case["parameters"], results)


def test_gallego_newsvendor():
    demand = {"demand": "normal", "demand_mean": 100, "demand_sd": 20}
    scenario = {**demand, "price": 4, "unit_cost": 1, "holding_cost": 0, "shortage_cost": 0}
    row = invlab.solve("additional_order", scenario, ["none"]).results.iloc[0]
    assert (round(row.order_up_to, 2), round(-row.cost, 2)) == (113.49, 274.58)


@pytest.mark.skipif(not HISTORY.exists(), reason="the restaurant's history is not part of the project")
def test_steak():
    demand = {"demand": "empirical", "demand_file": HISTORY, "demand_column": "steak"}
    cost = solve({**PRICES, **demand, "review_time": 0.4}).cost
    assert (round(cost["none"], 5), round(cost["if_shortage"], 5)) == (-94.47052, -98.46856)


@pytest.mark.parametrize("scenario", mixed_scenarios(1, prices, repeats=3))
def test_optimum_is_real_global_and_confirmed_by_simulation(scenario):
    results = solve(scenario)
    check_against_the_path(scenario, results)
    cost, slack = results.cost, 1e-9 * results.cost.abs().max()
    assert cost["adaptive"] <= min(cost["always"], cost["if_shortage"]) + slack
    assert max(cost["always"], cost["if_shortage"]) <= cost["none"] + slack
    assert results.is_best.sum() == 1 and not results.is_best["adaptive"]
    steps = np.linspace(0, distribution(scenario).ppf(0.98), 30)
    pairs = pd.DataFrame({"order_up_to": np.repeat(steps, 30) + scenario["initial_stock"]})
    grid = pd.DataFrame([scenario]).merge(pairs.assign(extra_order=np.tile(steps, 30)), how="cross")
    for strategy in STRATEGIES:
        assert invlab.evaluate("additional_order", grid, strategy).cost.min() >= cost[strategy] - slack
        played = invlab.simulate("additional_order", scenario, strategy, runs=50_000).iloc[0]
        assert abs(played.cost - cost[strategy]) <= 4 * played.cost_error + 1e-6 * abs(cost[strategy])


@pytest.mark.parametrize("unit", [1e-5, 1e7])
def test_a_change_of_units_only_rescales(unit):
    def rescaled(name, value):
        return np.multiply(value, unit).tolist() if name.startswith(("demand_", "initial")) else value

    scenarios = [
        s for s in mixed_scenarios(2, prices, 2) if s["demand"] not in ("poisson", "negative_binomial")
    ]
    plain, scaled = solve(scenarios), solve([{n: rescaled(n, v) for n, v in s.items()} for s in scenarios])
    np.testing.assert_allclose(scaled.cost / unit, plain.cost, rtol=1e-9)
    for name in ("order_up_to", "extra_order"):
        np.testing.assert_allclose(scaled[name] / unit, plain[name], atol=1e-5)
    assert list(scaled.is_best) == list(plain.is_best)


def test_a_result_does_not_depend_on_its_neighbours():
    scenarios = mixed_scenarios(3, prices, repeats=2)
    columns = ["order_up_to", "extra_order", "cost"]
    alone = pd.concat([solve(scenario) for scenario in scenarios])
    np.testing.assert_allclose(solve(scenarios)[columns], alone[columns], rtol=1e-9, atol=1e-12)


def test_skipping_pieces_of_a_long_history_loses_nothing(monkeypatch):
    rng = np.random.default_rng(4)
    demand = {"demand": "empirical", "demand_values": rng.gamma(5, 20, 3000).tolist()}
    scenarios = [{**demand, **prices(rng, 20), "review_time": rng.uniform(0.2, 0.9)} for _ in range(8)]
    skipping = solve(scenarios).cost
    monkeypatch.setattr(conditional, "FIRST_PASS", 10_000)
    np.testing.assert_allclose(skipping, solve(scenarios).cost, rtol=1e-12)


def test_a_level_exactly_at_a_jump_is_not_short():
    scenario = {**PRICES, "demand": "empirical", "demand_values": [3], "review_time": 0.1, "extra_order": 2}
    priced = invlab.evaluate("additional_order", {**scenario, "order_up_to": 0.3}, "if_shortage")
    assert priced.extra_order_probability[0] == 0  # although 0.1 * 3 > 0.3 in floating point


def test_free_stock_has_no_optimum_unless_demand_is_bounded():
    free = {**PRICES, "unit_cost": 0, "holding_cost": 0, "review_time": 0.5}
    assert set(solve({**free, **LAWS["gamma"]}).status) == {"no_optimum"}
    assert set(solve({**free, **LAWS["poisson"]}).status) == {"no_optimum"}
    assert solve({**free, **LAWS["uniform"]}).order_up_to["none"] == pytest.approx(180)
    late = solve({**free, "unit_cost": 2, "emergency_cost": 0, **LAWS["gamma"]})
    assert list(late.status) == ["ok", "no_optimum", "no_optimum", "ok"]


def test_the_papers_case_two_fails():
    s = {"demand": "gamma", "demand_mean": 100, "demand_sd": 15, "unit_cost": 2.3, "emergency_cost": 2.3}
    s |= {"price": 5.8, "holding_cost": 1.3, "shortage_cost": 7.8, "review_time": 0.3}
    best = solve(s).loc["if_shortage"]
    assert (best.order_up_to, best.extra_order) == pytest.approx((19.50, 80.72), abs=0.005)
    levels = pd.DataFrame({**s, "order_up_to": np.arange(15, 25, 0.001), "extra_order": best.extra_order})
    always = invlab.evaluate("additional_order", levels, "always")
    assert always.order_up_to[always.cost.idxmin()] == pytest.approx(21.33, abs=0.005)
