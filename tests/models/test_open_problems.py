"""The questions that the papers leave open: references, simulation, and the way back to each paper."""

import numpy as np
import pandas as pd
import pytest
from cycles import cycle_profit
from paths import LAWS
from reference import cases

import invlab

TOLERANCES = {"impatience": 1e-6, "random_rate": 1e-6, "many_periods": 1.5e-4, "shelf_life": 1e-4}
FIRM = {
    name: value for name, value in cases("impatience")[3]["parameters"].items() if "impatience" not in name
}
RANDOM_FIRM = FIRM | {
    "demand_rate": None,
    "demand": "gamma",
    "demand_mean": FIRM["demand_rate"],
    "demand_sd": 250,
}
BAKERY = {
    "unit_cost": 2,
    "emergency_cost": 2.6,
    "price": 6,
    "holding_cost": 0.8,
    "shortage_cost": 4,
    "review_time": 0.6,
}
GROCER = BAKERY | {
    "disposal_cost": 1,
    "emergency_cap": 10,
    "periods": 6,
    "shortage_cost": 12,
    "holding_cost": 0.2,
}


def solve(model, scenario, strategies=None):
    return invlab.solve(model, scenario, strategies).results.set_index("strategy")


@pytest.mark.parametrize(("name", "case"), [(name, case) for name in TOLERANCES for case in cases(name)])
def test_reference(name, case):
    rows = solve(case["model"], case["parameters"], list(case["expected"]))
    tolerance = 1e-3 if case["parameters"].get("shelf_life", 0) > 4 else TOLERANCES[name]
    for strategy, expected in case["expected"].items():
        allowed = tolerance * abs(expected["cost"]) + expected.get("within", 0)
        assert abs(rows.cost[strategy] - expected["cost"]) <= allowed, rows.notes[strategy]


@pytest.mark.parametrize("strategy", ["rented", "own_only"])
@pytest.mark.parametrize(
    "scenario",
    [
        FIRM | {"impatience": 3},
        FIRM | {"impatience": 3, "impatience_curve": "exponential"},
        RANDOM_FIRM | {"impatience": 1},
    ],
)
def test_a_warehouse_s_results_can_be_priced_and_simulated(scenario, strategy):
    found = invlab.solve("two_warehouse", scenario, strategy).results
    assert invlab.evaluate("two_warehouse", found, strategy).cost[0] == pytest.approx(
        found.cost[0], rel=1e-10
    )
    played = invlab.simulate("two_warehouse", scenario, strategy).iloc[0]
    assert abs(played.cost - found.cost[0]) <= 4 * played.cost_error + 1e-7


def test_a_warehouse_returns_to_the_paper():
    paper = solve("two_warehouse", FIRM).cost
    for impatience in (0, 1e-9):
        assert solve("two_warehouse", FIRM | {"impatience": impatience}).cost.tolist() == pytest.approx(
            paper.tolist(), rel=1e-9
        )
    for sd in (0, 1e-3):
        assert solve("two_warehouse", RANDOM_FIRM | {"demand_sd": sd}).cost.min() == pytest.approx(
            paper.min(), rel=1e-6
        )


@pytest.mark.parametrize(
    ("model", "scenario"),
    [
        ("two_warehouse", FIRM | {"fixed_cost": 1e6, "impatience": 2, "impatience_curve": "exponential"}),
        ("two_warehouse", RANDOM_FIRM | {"fixed_cost": 1e6, "backlog_share": 0}),
        ("two_warehouse", RANDOM_FIRM | {"fixed_cost": 0, "capacity": 0}),
        ("additional_order", BAKERY | LAWS["gamma"] | {"periods": 3, "salvage_value": 9}),
    ],
)
def test_no_finite_optimum(model, scenario):
    assert set(solve(model, scenario).status) == {"no_optimum"}


def test_a_rate_beside_a_law_is_a_mistake():
    with pytest.raises(invlab.InputError, match="not both"):
        solve("two_warehouse", RANDOM_FIRM | {"demand_rate": 5})


@pytest.mark.parametrize("law", ["gamma", "poisson", "empirical"])
def test_periods_without_a_future_cost_what_one_period_does(law):
    one = solve("additional_order", BAKERY | LAWS[law])
    pd.testing.assert_series_equal(
        solve("additional_order", BAKERY | LAWS[law] | {"periods": 1}).cost, one.cost
    )
    blind = solve("additional_order", BAKERY | LAWS[law] | {"periods": 3, "discount": 0})
    assert (abs(blind.cost - one.cost) <= blind.cost_error).all()


@pytest.mark.parametrize("strategy", ["none", "if_shortage", "always", "adaptive"])
@pytest.mark.parametrize(
    "change",
    [LAWS["gamma"], LAWS["empirical"] | {"initial_stock": 300}, LAWS["uniform"] | {"emergency_cost": 1}],
)
def test_many_periods_cost_what_their_stock_paths_do(change, strategy):
    scenario = BAKERY | {"periods": 4, "discount": 0.95, "salvage_value": 0.5} | change
    row = solve("additional_order", scenario, strategy).iloc[0]
    played = invlab.simulate("additional_order", scenario, strategy).iloc[0]
    assert row.status == "ok" and abs(played.cost - row.cost) <= 4 * played.cost_error + row.cost_error


@pytest.mark.parametrize("strategy", ["none", "if_shortage", "always"])
def test_constant_decisions_over_many_periods_cost_what_every_run_does(strategy):
    values = [20, 50, 90]
    runs = np.stack(np.meshgrid(values, values, values), axis=-1).ravel()
    scenario = BAKERY | {"demand": "empirical", "demand_values": values, "periods": 3, "holdout_values": runs}
    row = invlab.evaluate(
        "additional_order", scenario | {"order_up_to": 25, "extra_order": 60}, strategy
    ).iloc[0]
    assert row.cost == pytest.approx(row.holdout_cost, rel=1e-4)


@pytest.mark.parametrize(
    ("law", "life"), [("exponential", 3), ("skewed", 4), ("poisson", 3), ("empirical", 3), ("gamma", 5)]
)
def test_any_shelf_life_costs_what_its_stock_paths_do(law, life):
    scenario = GROCER | LAWS[law] | {"shelf_life": life}
    rows = solve("perishable", scenario)
    assert (rows.status == "ok").all() and rows.cost["dynamic"] <= rows.cost[
        "constant"
    ] + rows.cost_error.sum()
    for strategy, row in rows.iterrows():
        played = invlab.simulate("perishable", scenario, strategy).iloc[0]
        assert abs(played.cost - row.cost) <= 4 * played.cost_error + 3 * row.cost_error


def test_a_longer_life_never_costs_more_and_a_very_long_one_says_how_it_was_priced():
    lives = [2, 3, 4, 6, 14, 16]
    rows = solve(
        "perishable",
        [GROCER | LAWS["exponential"] | {"periods": 15, "shelf_life": life} for life in lives],
        "dynamic",
    )
    assert (np.diff(rows.cost) <= rows.cost_error[1:].to_numpy() + rows.cost_error[:-1].to_numpy()).all()
    assert "goods that keep" in rows.notes.iloc[4]


def test_a_shop_that_barely_pays_gets_its_long_cycle():
    """The stock is gone early in a cycle of many decay times. A search once stopped at 15.3076 here."""
    rates = np.array([10, 12, 5, 2, 2, 13, 6, 10, 4, 6, 2, 4, 18, 12, 2, 2, 1, 3, 2, 6])
    shop = {"demand": "empirical", "demand_values": rates.tolist(), "capacity": 0.3843, "fixed_cost": 9.272}
    shop |= {"unit_cost": 1.05, "price": 1.8563, "holding_cost_own": 4.24, "holding_cost_rented": 4.75}
    shop |= {"decay_own": 0.025, "decay_rented": 0.174, "shortage_cost": 5.15, "lost_sale_cost": 2.2}
    shop |= {"credit_period": 0.0384, "interest_charged": 0.00671, "interest_earned": 0.371}
    shop |= {"backlog_share": 0.595, "impatience": 9.82, "impatience_curve": "reciprocal"}
    row = invlab.solve("two_warehouse", shop, "rented").results.iloc[0]
    brute = min(
        -cycle_profit(shop, rates * 1.0, opening, cycle).mean() / cycle
        for opening in np.linspace(2, 3, 11)
        for cycle in np.geomspace(5, 200, 20)
    )
    assert brute - 1e-3 < row.cost <= brute


def test_a_high_initial_stock_runs_down_through_whole_numbers():
    """The lowest cost, by brute force on whole numbers and their left limits, is only approached."""
    shop = {"demand": "poisson", "demand_mean": 1, "periods": 3, "pattern_exponent": 0, "initial_stock": 9}
    shop |= {"unit_cost": 7.87, "emergency_cost": 8.233772645282254, "price": 8.176253822508889}
    shop |= {"holding_cost": 0.231, "shortage_cost": 1e5, "review_time": 0.2836029049201323}
    shop |= {"salvage_value": -2.592567639725989}
    row = invlab.solve("additional_order", shop, "if_shortage").results.iloc[0]
    assert abs(row.cost + 0.523461524) <= row.cost_error


def test_a_high_penalty_puts_the_level_on_a_rare_demand():
    """The cost is from brute force on whole numbers and their left limits."""
    shop = {"demand": "poisson", "demand_mean": 0.65, "periods": 3, "discount": 0.9, "pattern_exponent": 0}
    shop |= {"unit_cost": 7.1, "emergency_cost": 10.973506036543604, "price": 19.160169352153748}
    shop |= {"holding_cost": 1.44, "shortage_cost": 1e5, "review_time": 0.7340047449752449}
    row = invlab.solve("additional_order", shop | {"salvage_value": 5.626507854780015}, "if_shortage").results
    assert (row.cost[0], row.order_up_to[0]) == pytest.approx((16.8685927, 6), rel=1e-7)


def test_a_second_order_finds_the_jumps_that_the_next_period_hides():
    """`audit.many_periods.on_every_jump` gives this cost."""
    row = solve("additional_order", cases("many_periods")[7]["parameters"], ["if_shortage"]).iloc[0]
    assert abs(row.cost + 123.21749) <= row.cost_error + 1e-5


def test_narrow_jumps_near_zero_lose_no_digits():
    """The cost is that of the policy on all 14⁴ paths of demand, and of brute force on 400ths of a unit."""
    shop = {"demand": "poisson", "demand_mean": 1.09, "periods": 4, "pattern_exponent": 2, "discount": 0.95}
    shop |= {"unit_cost": 1.38, "emergency_cost": 1.4486025985628501, "price": 3.8344616823740845}
    shop |= {"holding_cost": 0.536, "shortage_cost": 4.58, "review_time": 0.26, "tolerance": 1e-5}
    assert solve("additional_order", shop, ["if_shortage"]).cost.item() == pytest.approx(-5.470686, rel=1e-5)
