import itertools

import numpy as np
import pandas as pd
import pytest
from reference import cases

import invlab

SHOP = {"demand": "poisson", "demand_mean": 2, "holding_cost": 1, "shortage_cost": 7, "lead_time": 2}


def solve(scenario, strategies=None):
    return invlab.solve("replenishment", scenario, strategies).results.set_index("strategy")


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    pick = lambda *values: values[rng.integers(len(values))]  # noqa: E731
    scenario = {
        "demand": "poisson",
        "demand_mean": pick(0.3, 1.2, 2, [1, 0, 2.5]),
        "lead_time": pick(0, 1, 2),
    }
    scenario |= {
        "holding_cost": rng.uniform(0.3, 2),
        "shortage_cost": rng.uniform(4, 12),
        "fixed_cost": pick(0, 0, 6),
    }
    scenario |= {
        "unit_cost": pick(0, 2),
        "price": pick(0, 3),
        "disposal_cost": 1,
        "initial_stock": pick(0, 0, 4),
    }
    scenario |= pick({}, {"unmet": "backlog"}, {"shelf_life": pick(1, 2, 3), "issuing": pick("fifo", "lifo")})
    return (
        scenario
        | pick({}, {"discount": 0.9}, {"periods": 5, "discount": 0.95})
        | pick({}, {}, {"max_order": 3})
    )


REFERENCES = ("replenishment", "replenishment_edges", "terms", "emergency")


@pytest.mark.parametrize("case", [case for name in REFERENCES for case in cases(name)])
def test_reference(case):
    rows = solve(case["parameters"], list(case["expected"]))
    assert (rows.status == "ok").all(), rows.notes.tolist()
    for strategy, expected in case["expected"].items():
        assert rows.cost[strategy] == pytest.approx(expected["cost"], rel=1e-7)


@pytest.mark.parametrize("case", cases("published") + cases("dual_sourcing"))
def test_published(case):
    rows = solve(case["parameters"], list(case["expected"]))
    for strategy, expected in case["expected"].items():
        assert abs(rows.cost[strategy] - expected["cost"]) <= expected["within"], rows.notes[strategy]
        assert rows.order_up_to[strategy] == expected["order_up_to"] if "order_up_to" in expected else True


@pytest.mark.parametrize("seed", range(12))
def test_simulation_and_the_policy_function_agree_and_no_rule_beats_the_optimum(seed):
    scenario = random_scenario(seed)
    rows = solve(scenario)
    assert (rows.status == "ok").all(), rows.notes.tolist()
    assert rows.cost["optimal"] <= rows.cost.min() + 1e-7 * abs(rows.cost.min())
    for strategy in ("optimal", rows.index[seed % 3]):
        played = invlab.simulate("replenishment", scenario, strategy, runs=4000).iloc[0]
        assert abs(played.cost - rows.cost[strategy]) <= 4.5 * played.cost_error + 1e-9
        priced = invlab.evaluate(
            "replenishment", scenario, policy=invlab.policy("replenishment", scenario, strategy)
        )
        names = ["cost", "fill_rate", "mean_stock"]
        assert priced[names].iloc[0].tolist() == pytest.approx(
            rows.loc[strategy, names].tolist(), rel=1e-7, abs=1e-9
        )


@pytest.mark.parametrize("seed", range(30, 36))
def test_no_other_numbers_beat_a_rule(seed):
    scenario = random_scenario(seed)
    rows = solve(scenario)
    for strategy, name in (("reorder_point", "reorder_point"), ("capped", "order_cap")):
        pairs = [
            (high, low)
            for high, low in itertools.product(range(12), range(3 * (strategy == "capped"), 9))
            if low < high
        ]
        grid = pd.DataFrame([scenario | {"order_up_to": high, name: low} for high, low in pairs])
        assert rows.cost[strategy] <= invlab.evaluate("replenishment", grid, strategy).cost.min() + 1e-6


def test_the_policy_table_lists_the_likeliest_states_first():
    table = invlab.solve("replenishment", SHOP | {"shelf_life": 2}, "optimal").tables["policy"]
    assert table.share.is_monotonic_decreasing and table.share.sum() == pytest.approx(1)
    policy = invlab.policy("replenishment", SHOP | {"shelf_life": 2})
    assert (policy(table.period, np.stack(table.stock), np.stack(table.on_order)) == table.order).all()


def test_a_periodic_chain_and_a_long_run_that_depends_on_the_start():
    steady = SHOP | {"demand": "empirical", "demand_mean": None, "demand_values": [2], "lead_time": 1}
    assert solve(steady | {"fixed_cost": 9}).cost["optimal"] == pytest.approx(5)  # (9 + 4 + 2) / 3
    constant = [
        invlab.evaluate("replenishment", steady | {"initial_stock": x}, policy=lambda *_: 2).cost[0]
        for x in (2, 5)
    ]
    assert constant == pytest.approx([0, 3])


def test_held_out_days_keep_their_weekday_and_a_closed_day_still_passes():
    week = SHOP | {"demand_mean": [3, 0, 1], "lead_time": 0, "order_up_to": 4}
    days = {"holdout_values": [1.5, 6, 0], "holdout_seasons": [3, 1, 3]}
    # 2 kept, 2 lost, 4 kept on the closed day, and 4 kept
    assert invlab.evaluate("replenishment", week | days, "base_stock").holdout_cost[0] == pytest.approx(
        24 / 4
    )


def test_a_week_is_fitted_from_sales():
    days = pd.DataFrame({"date": pd.date_range("2024-01-03", periods=140)})
    days["sold"] = np.random.default_rng(0).poisson(np.where(days.date.dt.day_of_week == 5, 6, 1))
    sales = invlab.read_sales(days, date="date", law="poisson", season="week", holdout=28)
    assert np.argmax(sales.demand_mean[0]) == 5 and sales.holdout_seasons[0][:2] == [3, 4]
    rows = solve(sales.assign(holding_cost=1, shortage_cost=7, lead_time=1), ["base_stock", "optimal"])
    assert rows.holdout_cost["optimal"] < rows.holdout_cost["base_stock"]


def test_too_many_states_are_refused_with_a_remedy():
    rows = solve(SHOP | {"demand_mean": 200, "lead_time": 6}, "optimal")
    assert (rows.status == "failed").all() and rows.notes.str.contains("packs").all()


@pytest.mark.parametrize(
    ("order", "words"), [(-1, "negative"), (1.5, "whole"), (3, "without end"), ([1, 2, 3], "one order")]
)
def test_a_bad_policy_is_named(order, words):
    with pytest.raises(invlab.InputError, match=words):
        invlab.evaluate("replenishment", SHOP, policy=lambda *state: order)


@pytest.mark.parametrize(
    "change",
    [{"unmet": "backlog", "max_order": 2}, {"unmet": "backlog", "shelf_life": 2}, {"initial_stock": -1}],
)
def test_impossible_scenarios(change):
    assert set(invlab.solve("replenishment", SHOP | change, errors="keep").results.status) == {"invalid"}


def test_held_out_runs_start_on_the_horizons_first_weekday():
    week = SHOP | {"demand_mean": [3, 1], "lead_time": 0, "order_up_to": 4, "periods": 2, "discount": 0.5}
    days = {"holdout_values": [9, 1, 6, 5, 2, 9]}
    # The runs are (1, 6) and (5, 2): 3 kept and then 2 lost, and 1 lost and then 2 kept.
    by_weekday = invlab.evaluate("replenishment", week | days | {"holdout_seasons": [2, 1] * 3}, "base_stock")
    assert by_weekday.holdout_cost[0] == pytest.approx((3 + 14 / 2 + 7 + 2 / 2) / 2)
    in_turn = invlab.evaluate("replenishment", week | days, "base_stock")
    assert in_turn.holdout_cost[0] == pytest.approx((35 + 3 / 2 + 14 + 7 / 2 + 2 + 35 / 2) / 3)
    short = invlab.evaluate("replenishment", week | {"holdout_values": [1]}, "base_stock")
    assert np.isnan(short.holdout_cost[0]) and "no whole run of 2" in short.notes[0]


def test_with_no_demand_the_stock_is_only_kept():
    idle = SHOP | {"demand": "empirical", "demand_mean": None, "demand_values": [0], "initial_stock": 3}
    rows = solve(idle)
    assert rows.cost.tolist() == pytest.approx([3] * 4) and not rows.first_order.any()


def test_free_keeping_and_a_fixed_cost_have_no_best_lot():
    rows = solve(SHOP | {"holding_cost": 0, "fixed_cost": 5}, ["reorder_point", "optimal"])
    assert set(rows.status) == {"no_optimum"} and rows.notes.str.contains("larger lot").all()


def test_a_policy_function_where_it_has_no_place():
    with pytest.raises(invlab.InputError, match="cannot price a policy function"):
        invlab.evaluate("duopoly", {}, policy=lambda *state: 0)
    with pytest.raises(invlab.InputError, match="Leave the strategy out"):
        invlab.evaluate("replenishment", SHOP, "base_stock", policy=lambda *state: 0)
    with pytest.raises(invlab.InputError, match=r"shape \(n, 1\)"):
        invlab.policy("replenishment", SHOP)(1, [[1, 2]], [[0]])
