"""A supplier's terms, the emergency source, users' policies, and rules past the limit of states."""

import numpy as np
import pytest

import invlab
from audit import replenishment as audit

SHOP = {"demand": "poisson", "demand_mean": 2, "holding_cost": 1, "shortage_cost": 7, "lead_time": 2}
CERTAIN = SHOP | {"demand": "normal", "demand_sd": 0}
TWO_SOURCES = SHOP | {"emergency_cost": 3}


def solve(scenario, strategies=None, **options):
    return invlab.solve("replenishment", scenario, strategies, **options).results.set_index("strategy")


def evaluate(scenario, *strategy, **options):
    return invlab.evaluate("replenishment", scenario, *strategy, **options).iloc[0]


@pytest.mark.parametrize(
    ("kind", "seed"), [("released", 0), ("released", 1), ("terms", 0), ("terms", 2), ("fill rate", 1)]
)
def test_every_strategy_matches_brute_force(kind, seed):
    checks = list(audit.brute_force(np.random.default_rng(seed), kind))
    assert checks and all(check.row.status == "ok" and not check.wrong for check in checks)


@pytest.mark.parametrize(
    "change",
    [
        {"pack_size": 3, "min_order": 5, "order_days": [1, 0, 0], "first_period": 2, "unmet": "backlog"},
        {"emergency_cost": 3, "initial_on_order": [4], "discount": 0.8, "pack_size": 2},
        {"emergency_cost": 3, "unmet": "backlog", "order_days": [0, 1], "periods": 6, "initial_stock": -3},
        {"demand_mean": [1, 0, 3], "first_period": 3, "shelf_life": 2, "initial_on_order": [2], "periods": 5},
    ],
)
def test_simulation_and_the_policy_function_agree_under_terms(change):
    scenario = SHOP | change
    for strategy in ("optimal", "dual_index" if "emergency_cost" in change else "base_stock"):
        cost = solve(scenario, strategy).cost[strategy]
        played = invlab.simulate("replenishment", scenario, strategy, runs=4000).iloc[0]
        assert abs(played.cost - cost) <= 4.5 * played.cost_error
        policy = invlab.policy("replenishment", scenario, strategy)
        assert evaluate(scenario, policy=policy).cost == pytest.approx(cost, rel=1e-7)


def test_which_strategies_have_rows():
    released = ["base_stock", "reorder_point", "capped", "optimal"]
    small = CERTAIN | {"lead_time": 1}
    assert solve(small).index.tolist() == released
    assert solve(small | {"shelf_life": 0}, errors="keep").index.tolist() == released
    assert solve(small | {"shortage_cost": None, "min_fill_rate": 0.9}).index.tolist() == released[:3]
    rows = solve(small | {"emergency_cost": 1, "unit_cost": 2})
    assert rows.emergency_share.to_dict() == dict.fromkeys(released[:3], 0) | dict.fromkeys(
        ["dual_index", "capped_dual_index", "optimal"], 1
    )


def test_weekday_names_are_the_list_from_monday():
    spellings = [[1, 0, 0, 1, 0, 0, 0], ["Mon", "thursday"], "mon, thu", "1 0 0 1 0 0 0"]
    shops = [CERTAIN | {"order_days": days, "order_up_to": 9} for days in spellings]
    assert invlab.evaluate("replenishment", shops, "base_stock").scenario.nunique() == 1
    with pytest.raises(invlab.InputError, match="weekdays such as mon"):
        solve(SHOP | {"order_days": ["t"]})


def test_the_first_order_is_that_of_the_first_period():
    week = CERTAIN | {"demand_mean": [5, 5, 5, 5, 35, 5, 5], "lead_time": 0}
    assert solve(week | {"first_period": 5}, "optimal").first_order.item() == 35


def test_held_out_days_keep_their_weekdays_and_order_days():
    shop = CERTAIN | {"demand_mean": [1, 1, 1], "order_days": [1, 0, 0], "first_period": 3, "lead_time": 0}
    days = {"order_up_to": 4, "holdout_values": [1, 1, 2, 2], "holdout_seasons": [3, 1, 2, 3]}
    # 1 lost before the order day; then 3 kept, 1 kept and 1 lost
    assert evaluate(shop | days, "base_stock").holdout_cost == pytest.approx((7 + 3 + 1 + 7) / 4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"min_order": 9, "max_order": 8}, "no order is possible"),
        ({"pack_size": 6, "min_order": 7, "max_order": 11}, "no order is possible"),
        ({"order_days": [0, 0]}, "no day"),
        ({"order_days": [0.5, 1]}, "only 0 and 1"),
        ({"initial_on_order": [1, 2]}, "lead_time - 1"),
        ({"initial_on_order": [1.5]}, "whole numbers"),
        ({"order_days": [1, 0], "first_period": 3}, "beyond the cycle"),
        ({"order_days": [1, 0], "max_order": 4, "unmet": "backlog"}, "between order days"),
        ({"emergency_cost": 3, "lead_time": 0}, "at least 1"),
        ({"min_fill_rate": 1}, "no largest value"),
        ({"min_fill_rate": 0.9, "max_order": 1}, "about 0.500"),
        ({"min_fill_rate": 0.9, "periods": 4}, "about 0.500"),
        ({"min_fill_rate": 0.9, "shelf_life": 1, "order_days": [1, 0]}, "about 0.500"),
        (
            {"demand": "uniform", "demand_mean": None, "demand_low": 0.1, "demand_high": 0.4},
            "leaves no demand",
        ),
    ],
)
def test_what_cannot_be_met_is_invalid_with_the_reason(change, words):
    rows = solve(SHOP | change, errors="keep")
    assert set(rows.status) == {"invalid"} and rows.notes.str.contains(words).all()


def test_the_emergency_source_makes_up_for_a_supplier_who_cannot():
    rows = solve(TWO_SOURCES | {"unmet": "backlog", "max_order": 1, "lead_time": 1}, ["capped", "optimal"])
    assert rows.status.tolist() == ["no_optimum", "ok"] and rows.is_best["optimal"]


@pytest.mark.parametrize(
    ("change", "cost"),
    [
        ({"unmet": "backlog", "unit_cost": 200, "discount": 0.5}, 7 * 2 / 0.5**2),  # never ordering
        ({"shortage_cost": 0}, 0),
        ({"holding_cost": 0}, 0),
        # Packs and demands are even, so an odd stock stays odd: 1 is kept for ever.
        (CERTAIN | {"unmet": "backlog", "pack_size": 2, "initial_stock": 1}, 1),
    ],
)
def test_degenerate_shops(change, cost):
    assert solve(SHOP | change).cost.tolist() == pytest.approx([cost] * 4, rel=1e-7, abs=1e-9)


def test_a_huge_stock_or_emergency_cost_leaves_the_long_run_alone():
    cost = solve(SHOP, "optimal").cost.item()
    for change in ({"initial_stock": 5000}, {"emergency_cost": 1e6}):
        assert solve(SHOP | change, "optimal").cost.item() == pytest.approx(cost, rel=1e-8)


def test_states_that_are_all_but_never_left_do_not_stall_the_optimum():
    costs = {"holding_cost": 0, "shortage_cost": 5, "disposal_cost": 5}
    shop = SHOP | costs | {"demand_mean": 10, "lead_time": 1, "shelf_life": 2, "issuing": "lifo"}
    assert solve(shop, "optimal").cost.item() == pytest.approx(8.88353174, rel=1e-8)


def test_notes_on_rounding_and_on_never_ordering():
    kilos = {"demand": "empirical", "demand_mean": None, "demand_values": [0.4, 0.4, 1.4]}
    assert "from 0.7333 to 0.3333" in solve(SHOP | kilos, "optimal").notes.item()
    assert solve(SHOP | {"unit_cost": 8}).notes.str.contains("never orders.*set price").all()
    assert not solve(SHOP | {"unit_cost": 8, "price": 9}, "optimal").notes.item()


def test_a_policy_with_its_own_cycle_must_state_it():
    shop = SHOP | {"demand_mean": 5, "holding_cost": 0.01, "shortage_cost": 0.2}

    def weekly(period, stock, on_order):
        return np.where(period % 7 == 1, np.maximum(50 - stock.sum(axis=1) - on_order.sum(axis=1), 0), 0)

    with pytest.raises(invlab.InputError, match="State its own cycle"):
        evaluate(shop, policy=weekly)
    on_seven_means = evaluate(shop | {"demand_mean": [5] * 7}, policy=weekly).cost
    weekly.cycle = 7
    assert (
        evaluate(shop, policy=weekly).cost == pytest.approx(on_seven_means) == pytest.approx(0.230, abs=5e-4)
    )


def test_a_policy_for_the_places_of_the_week_needs_no_statement():
    shop = CERTAIN | {"demand_mean": [1, 3], "lead_time": 0}
    assert evaluate(shop, policy=lambda period, *_: np.where(period == 1, 1, 3)).cost == 0
    assert evaluate(shop, policy=lambda period, *_: np.array([1, 3])[period - 1]).cost == 0


@pytest.mark.parametrize(
    ("change", "policy", "words"),
    [
        ({}, lambda *_: 1 // 0, r"ZeroDivisionError.*test_replenishment_terms.py, line \d+"),
        ({"pack_size": 2}, lambda *_: 1, "a multiple of 2"),
        ({"order_days": [1, 0]}, lambda *_: 1, "0 on a day"),
        ({"emergency_cost": 3}, lambda period, *_: 0 * period, "the pair"),
        ({"emergency_cost": 3}, lambda *_: (1, -1), "-1 in an emergency"),
    ],
)
def test_a_policy_that_breaks_the_terms_is_named(change, policy, words):
    with pytest.raises(invlab.InputError, match=words):
        evaluate(SHOP | change, policy=policy)


@pytest.mark.parametrize(
    ("change", "strategy"), [({}, "base_stock"), ({"fixed_cost": 9, "discount": 0.9}, "reorder_point")]
)
def test_a_simulated_rule_costs_what_it_says_and_is_near_the_best(change, strategy):
    row = solve(SHOP | change | {"effort": 1e-6}, strategy).iloc[0]
    numbers = row[["order_up_to", "reorder_point"]].dropna().to_dict()
    exact = evaluate(SHOP | change | numbers, strategy).cost
    assert "simulation" in row.notes and abs(row.cost - exact) <= row.cost_error <= 0.005 * row.cost
    assert exact <= 1.005 * solve(SHOP | change, strategy).cost.item()


@pytest.mark.slow
@pytest.mark.parametrize(("lead_time", "published"), [(6, 5.04), (8, 5.19), (10, 5.27)])
def test_the_best_capped_base_stock_at_long_lead_times(lead_time, published):
    row = solve(SHOP | {"demand_mean": 5, "shortage_cost": 4, "lead_time": lead_time}, "capped").iloc[0]
    assert abs(row.cost - published) <= row.cost_error + 0.005
