import numpy as np
import pytest
from paths import LAWS, knots, mixed_scenarios, share, stock_cost, weighted_demands
from reference import cases, close
from scipy import signal

import invlab
from invlab.models.multi_period.period import ContractPeriod
from invlab.numerics.dynamic import adaptive, transition

TEXTBOOK = {
    **{"demand": "normal", "demand_mean": 100, "demand_sd": 20, "pattern_exponent": 0, "periods": 12},
    **{"unit_cost": 2, "holding_cost": 1, "shortage_cost": 20, "clear_backlog": False},
    **{"final_backlog_cost": 20, "salvage_value": -1},
}
PLAIN = {
    **LAWS["gamma"],
    "periods": 4,
    "unit_cost": 4,
    "holding_cost": 1,
    "shortage_cost": 12,
    "discount": 0.9,
}


def terms(rng, mean):
    cost = rng.uniform(2, 5)
    scenario = {
        **{"periods": int(rng.integers(1, 7)), "discount": rng.choice([1, rng.uniform(0.8, 1)])},
        **{"unit_cost": cost, "price": cost * rng.uniform(1, 3), "return_price": cost * rng.uniform(0, 1)},
        **{"emergency_cost": cost * rng.uniform(1, 2), "clear_backlog": bool(rng.random() < 0.6)},
        **{"holding_cost": rng.uniform(0.2, 2), "shortage_cost": rng.uniform(2, 15)},
        **{"final_backlog_cost": rng.uniform(-1, 9), "salvage_value": rng.uniform(-1, 1.5)},
        "fixed_cost": mean * rng.uniform(0, 3) * (rng.random() < 0.35),
        "initial_stock": mean * rng.uniform(-1, 3) * (rng.random() < 0.4),
    }
    sizes = mean * rng.uniform(0, 0.8, 4)
    if rng.random() < 0.35:
        triggers = {"return_trigger": sizes[0] + sizes[1], "emergency_trigger": sizes[2] / 3}
        return {
            **scenario,
            **triggers,
            "contract": "threshold",
            "return_down_to": sizes[0],
            "emergency_lot": sizes[3],
        }
    carryover = "adjusted" if rng.random() < 0.6 else "unadjusted"
    return {**scenario, "return_cap": sizes[0], "emergency_cap": sizes[1] / 2, "carryover": carryover}


def solve(scenario, strategies=None):
    return invlab.solve("multi_period", scenario, strategies).results.set_index("strategy")


def one_period(s, level, demand):
    """The cost of the stock path and the next stock, from the model's definition."""
    stock = level - share(s, s["review_time"]) * demand
    if s.get("contract") == "threshold":
        lot = s["emergency_lot"] * (stock <= -s["emergency_trigger"])
        amount = np.where(stock >= s["return_trigger"], s["return_down_to"] - stock, lot)
    else:
        amount = np.clip(-stock, -s["return_cap"], s["emergency_cap"])
    end = level + amount - demand
    cost = s["unit_cost"] * level + stock_cost(s, level, level + amount, demand) - s["price"] * demand
    cost += np.where(amount > 0, s["emergency_cost"], s["return_price"]) * amount
    cost += (1 - s["discount"]) * s["price"] * np.maximum(-end, 0)
    return cost, level - demand if s.get("carryover") == "unadjusted" else end


@pytest.mark.parametrize("case", cases("multi_period"))
def test_reference(case):
    results = solve(case["parameters"])
    for strategy, expected in case["expected"].items():
        assert close(results.cost[strategy], expected["cost"], 1e-4)
    assert results.cost["optimal"] <= results.cost["myopic"] + results.cost_error.sum()


def test_the_twelve_period_textbook_case():
    solution = invlab.solve("multi_period", TEXTBOOK, ["optimal"])
    levels = solution.tables["policy"].order_up_to
    assert round(solution.results.cost[0], 2) == 3000.50
    # Fractiles of the normal law: 20/21, and 38/42 in the last period.
    np.testing.assert_allclose(levels, [133.368] * 11 + [126.183], atol=0.01)
    assert solution.results.policy[0] == "Periods 1-11: order up to 133.4. Period 12: order up to 126.2."


@pytest.mark.parametrize("scenario", mixed_scenarios(1, terms, repeats=3))
def test_simulation_confirms_each_strategy(scenario):
    results = solve(scenario)
    assert set(results.status) == {"ok"}
    assert results.cost["optimal"] <= results.cost["myopic"] + results.cost_error.sum()
    for strategy, row in results.iterrows():
        played = invlab.simulate("multi_period", scenario, strategy, runs=40_000).iloc[0]
        assert abs(played.cost - row.cost) <= 4 * played.cost_error + 1e-4 * abs(row.cost)


@pytest.mark.parametrize("scenario", mixed_scenarios(2, terms, repeats=2))
def test_one_period_against_the_stock_path(scenario):
    level = 1.13 * scenario.get("demand_mean", 90)
    ending = {"fixed_cost": 0, "initial_stock": 0, "final_backlog_cost": 0, "salvage_value": 0}
    s = {**scenario, **ending, "periods": 1}
    sizes = [
        s.get(name, 0) for name in ("return_cap", "return_trigger", "emergency_cap", "emergency_trigger")
    ]
    shifts = np.array([0, -sizes[0] - sizes[1], sizes[2] + sizes[3], s.get("emergency_lot", 0)])
    with np.errstate(all="ignore"):
        resets = s.get("return_down_to", 0) / (knots(s) - share(s, s["review_time"]))
    demand, weight = weighted_demands(s, np.append((level + shifts[:, None]) / knots(s), resets))
    priced = invlab.evaluate("multi_period", {**s, "order_up_to": level}, "optimal").cost[0]
    assert close(priced, weight @ one_period(s, level, demand)[0], 1e-6)


@pytest.mark.parametrize("seed", range(16))
def test_against_brute_force_on_a_lattice(seed):
    """With all demand at the start and only whole numbers, optimal levels are whole, or a width beside."""
    rng = np.random.default_rng(seed)
    sizes = {
        n: float(round(v))
        for n, v in terms(rng, 8).items()
        if n.endswith(("cap", "trigger", "to", "lot", "stock"))
    }
    s = {**terms(np.random.default_rng(seed), 8), **sizes, "pattern_exponent": 0, "review_time": 0.5}
    demand = rng.integers(0, 16, 6).astype(float)
    stocks = (np.arange(-130, 130)[:, None] + [-1e-7, 0, 1e-7]).ravel()
    costs, ends = one_period(s, stocks[:, None], demand)
    nearest = np.searchsorted(stocks, ends - 1e-8).clip(max=len(stocks) - 1)
    value = -stocks * np.where(stocks < 0, s["final_backlog_cost"], s["salvage_value"])
    for _ in range(s["periods"]):
        level = np.where(
            s["clear_backlog"] & (stocks < 0), np.inf, (costs + s["discount"] * value[nearest]).mean(axis=1)
        )
        value = (
            np.minimum(level, s["fixed_cost"] + np.minimum.accumulate(level[::-1])[::-1])
            - s["unit_cost"] * stocks
        )
    row = solve({**s, "demand": "empirical", "demand_values": demand}, ["optimal"]).iloc[0]
    assert abs(row.cost - value[stocks == s["initial_stock"]][0]) <= row.cost_error + 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_a_finely_recorded_history_with_an_order_cost_against_brute_force(seed):
    """The least backlog costs an order, so the value jumps at every sum of demands."""
    cents = np.rint(np.random.default_rng(seed).gamma(6, 1000, 200)).astype(int)
    s = {"demand": "empirical", "demand_values": cents / 100, "periods": 6, "unit_cost": 4, "fixed_cost": 300}
    s |= {"holding_cost": 1.5, "shortage_cost": 6, "pattern_exponent": 0, "discount": 0.95}
    chances, stocks = np.bincount(cents) / len(cents), np.arange(-cents.max(), 60_000) / 100

    def mean_after_demand(values):
        return signal.fftconvolve(values, chances, "valid")

    own = 4 * stocks[stocks >= 0] + mean_after_demand(np.maximum(1.5 * stocks, -6 * stocks))
    value = 0 * stocks
    for _ in range(s["periods"]):
        level = np.append(np.full(cents.max(), np.inf), own + 0.95 * mean_after_demand(value))
        value = np.minimum(level, 300 + np.minimum.accumulate(level[::-1])[::-1]) - 4 * stocks
    row = solve(s, ["optimal"]).iloc[0]
    assert row.status == "ok" and abs(row.cost - value[cents.max()]) <= row.cost_error


@pytest.mark.parametrize("seed", range(8))
def test_sparse_and_dense_transitions_agree(seed):
    rng = np.random.default_rng(seed)
    scenario = {**LAWS["empirical"], **terms(rng, 80), "review_time": 0.6, "periods": 1}
    with np.errstate(all="ignore"):
        problem = (
            ContractPeriod(invlab.solve("multi_period", scenario).source.batch, True)
            .problem()
            .without_lattice()
        )
        nodes = np.sort(problem.beside(rng.uniform(-100, 300, 40)))
        grid = problem, nodes, 6, np.flatnonzero(np.diff(nodes) < 1e-6)
        sparse, dense = transition._by_demand(*grid), transition._by_cell(*grid)
    np.testing.assert_allclose(sparse.weights @ np.sin(nodes), dense.weights @ np.sin(nodes), atol=1e-7)
    np.testing.assert_allclose(sparse.crossing.toarray(), dense.crossing, atol=1e-7)


@pytest.mark.parametrize("scenario", mixed_scenarios(3, terms))
def test_the_stated_error_covers_the_distance_to_a_far_finer_grid(scenario):
    usual, fine = (solve(scenario | more, ["optimal", "myopic"]) for more in ({}, {"tolerance": 3e-6}))
    assert (abs(fine.cost - usual.cost) <= usual.cost_error).all()


@pytest.mark.parametrize("unit", [1e-5, 1e7])
def test_a_change_of_units_only_rescales(unit):
    sizes = {"demand_mean": 100, "demand_sd": 30, "return_cap": 20, "emergency_cap": 10, "fixed_cost": 150}
    plain = solve({**PLAIN, "price": 9, **sizes})
    scaled = solve({**PLAIN, "price": 9, **{name: unit * size for name, size in sizes.items()}})
    np.testing.assert_allclose(
        scaled[["cost", "order_up_to"]] / unit, plain[["cost", "order_up_to"]], rtol=1e-4
    )


def test_a_large_order_cost_widens_the_grid():
    scenario = {**PLAIN, "demand_sd": 1, "periods": 10, "discount": 1, "fixed_cost": 1e5, "holding_cost": 0.1}
    row = solve(scenario, ["optimal"]).iloc[0]
    assert 900 < row.order_up_to < 1010
    assert row.cost < 1.1e5  # one order for the whole horizon


def test_a_huge_cap_is_no_cap():
    contract = {**PLAIN, "price": 9, "return_price": 2, "emergency_cost": 5}
    huge, large = (solve({**contract, "return_cap": cap, "emergency_cap": cap}).cost for cap in (1e9, 2000))
    np.testing.assert_allclose(huge, large, rtol=2e-5)


@pytest.mark.parametrize(
    ("changes", "level", "bend"),
    [
        ({"demand": "exponential", "demand_mean": 100, "price": 10, "shortage_cost": 12, "discount": 0.9}
         | {"review_time": 0.4, "emergency_cap": 60, "return_price": 1, "return_cap": 120}, 120.25, -0.045),
        ({"demand": "gamma", "demand_mean": 100, "demand_sd": 3}, 119.75, -0.50),
        ({"demand": "uniform", "demand_low": 90, "demand_high": 110}, 120, -0.166),
    ],
    ids=["lemma_6_2", "lemma_6_3", "remark_6_1"],
)  # fmt: skip
def test_the_papers_convexity_lemmas_fail(changes, level, bend):
    s = {"periods": 1, "unit_cost": 5, "price": 20, "holding_cost": 0.5, "shortage_cost": 6, "discount": 0.7}
    s |= {
        "review_time": 0.8,
        "emergency_cost": 7,
        "emergency_cap": 20,
        "return_price": 4,
        "return_cap": 40,
        **changes,
    }
    near = [{**s, "order_up_to": level + step} for step in (-0.01, 0, 0.01)]
    costs = invlab.evaluate("multi_period", near, "optimal").cost
    assert np.diff(costs, 2)[0] / 0.01**2 == pytest.approx(bend, rel=0.02)
    assert list(solve(s).is_convex) == [False, False, True]


@pytest.mark.parametrize(
    ("changes", "statuses"),
    [
        ({"salvage_value": 6}, ["no_optimum", "ok", "no_optimum"]),
        ({"salvage_value": 4, "final_backlog_cost": 4, "holding_cost": 0, "discount": 1}, ["no_optimum"] * 3),
        ({"holding_cost": 0, "discount": 1}, ["ok", "no_optimum", "ok"]),
        ({"contract": "threshold", "return_trigger": 50, "return_down_to": 20, "return_price": 5}
         | {"emergency_trigger": 0, "emergency_lot": 0}, ["no_optimum", "no_optimum", "ok"]),
        ({"return_cap": 50, "return_price": 9}, ["ok"] * 3),
    ],
)  # fmt: skip
def test_no_optimum(changes, statuses):
    assert list(solve({**PLAIN, **changes}).status) == statuses


def test_a_flat_cost_has_no_bands_of_noise():
    flat = {**PLAIN, "unit_cost": 0, "holding_cost": 0, "shortage_cost": 0, "price": 3, "discount": 1}
    assert list(solve({**flat, "clear_backlog": False}).bands) == [0, 0, 0]


def test_a_grid_that_falls_short_says_so(monkeypatch):
    monkeypatch.setattr(adaptive, "MOST_NODES", 40)
    row = solve({**PLAIN, "fixed_cost": 500}, ["optimal"]).iloc[0]
    assert (row.status, np.isnan(row.cost)) == ("failed", True)
    assert "cannot reach" in row.notes


def test_evaluate_prices_a_constant_level():
    best = solve({**PLAIN, "salvage_value": 4, "final_backlog_cost": 4}).loc["optimal"]
    levels = [
        {
            **best[list(PLAIN)],
            "salvage_value": 4,
            "final_backlog_cost": 4,
            "order_up_to": best.order_up_to + d,
        }
        for d in (0, 20)
    ]
    same, worse = invlab.evaluate("multi_period", levels, "optimal").cost
    assert close(same, best.cost, 1e-5) and worse > best.cost + 1


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"periods": 10**9}, "past the limit"),
        ({"periods": 2.5}, "whole number"),
        ({"contract": "threshold"}, "return_trigger .* is missing"),
    ],
)
def test_bad_input(changes, cause):
    with pytest.raises(invlab.InputError, match=cause):
        solve({**PLAIN, **changes})
