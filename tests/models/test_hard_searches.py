"""Scenarios whose optimum lies where a search could miss it. The costs come from the references in audit/."""

import numpy as np
import pytest
from paths import LAWS
from reference import cases

import invlab

FIRM = {"capacity": 100, "fixed_cost": 0, "unit_cost": 10, "price": 15, "holding_cost_own": 1}
FIRM |= {"holding_cost_rented": 2, "shortage_cost": 4}


@pytest.mark.parametrize("case", cases("optima"), ids=lambda case: case["kind"])
def test_the_optimum_is_found(case):
    for strategy, expected in case["expected"].items():
        row = invlab.solve(case["model"], case["parameters"], strategy).results.iloc[0]
        assert row.status == expected.get("status", "ok"), row.notes
        if "cost" in expected:
            assert row.cost == pytest.approx(expected["cost"], rel=1e-6)


@pytest.mark.parametrize("demand", [{"demand_rate": 1000}, {"demand": "empirical", "demand_values": [1000]}])
def test_a_cycle_is_not_best_if_ever_shorter_ones_earn_more(demand):
    rows = invlab.solve("two_warehouse", FIRM | demand).results.set_index("strategy")
    assert rows.status.to_dict() == {"rented": "ok", "own_only": "no_optimum"}
    assert not rows.is_best.any()


def test_a_cycle_is_best_if_an_endless_shortage_earns_less():
    firm = FIRM | {"demand_rate": 1000, "fixed_cost": 900, "backlog_share": 0, "impatience": 1}
    rows = invlab.solve("two_warehouse", firm).results.set_index("strategy")
    assert rows.status["own_only"] == "no_optimum" and rows.is_best["rented"]


@pytest.mark.parametrize("demand", [LAWS["poisson"], LAWS["gamma"]])
@pytest.mark.parametrize("strategy", ["optimal", "myopic"])
def test_a_level_just_short_of_a_steep_jump_is_right_or_failed(demand, strategy):
    """The cost falls to 0 as the level nears 3 from below, and jumps up there."""
    scenario = demand | {"periods": 1, "unit_cost": 0, "breakpoints": [3], "pieces": [[3e6, -1e6], [1, 1]]}
    row = invlab.solve("piecewise", scenario, strategy).results.iloc[0]
    assert row.status == "failed" or row.cost <= row.cost_error


@pytest.mark.parametrize("law", ["poisson", "empirical", "gamma"])
def test_a_second_order_is_the_same_alone_and_in_a_batch(law):
    shop = LAWS[law] | {"emergency_cost": 4, "price": 9, "holding_cost": 1, "shortage_cost": 7}
    shops = [shop | {"unit_cost": cost, "review_time": 0.6} for cost in (1.3, 2.1, 3.7)]
    columns = ["order_up_to", "extra_order", "cost"]
    alone = [invlab.solve("additional_order", one).results[columns] for one in shops]
    assert (invlab.solve("additional_order", shops).results[columns].to_numpy() == np.vstack(alone)).all()


SHOP = LAWS["poisson"] | {"unit_cost": 2, "emergency_cost": 3, "price": 6, "holding_cost": 1}
SHOP |= {"shortage_cost": 5, "review_time": 0.5, "pattern_exponent": 0}
KNOWN_RATE = FIRM | {"fixed_cost": 20, "capacity": 3, "demand_rate": 5}
RANDOM_RATE = FIRM | {"fixed_cost": 20, "capacity": 3} | LAWS["poisson"]
LEVEL, ORDERS = ["order_up_to"], ["order_up_to", "extra_order"]


@pytest.mark.parametrize(
    ("model", "scenario", "strategy", "decisions"),
    [
        ("two_warehouse", KNOWN_RATE, "rented", ["stock_time", "shortage_time"]),
        ("two_warehouse", RANDOM_RATE, "own_only", ["order_up_to", "cycle_time"]),
        ("additional_order", SHOP, "if_shortage", ORDERS),
        ("additional_order", SHOP, "adaptive", LEVEL),
        ("additional_order", SHOP | {"periods": 2, "salvage_value": 2}, "none", LEVEL),
        ("perishable", SHOP | {"periods": 3, "emergency_cap": 1}, "constant", LEVEL),
        ("perishable", SHOP | {"periods": 3, "emergency_cap": 1, "shelf_life": 3}, "constant", LEVEL),
        ("multi_period", SHOP | {"periods": 3, "emergency_cap": 1}, "myopic", LEVEL),
    ],
)
def test_given_decisions_are_played_on_held_out_periods(model, scenario, strategy, decisions):
    scenario = scenario | {"holdout_values": [3, 8, 0, 5, 6, 2]}
    solved = invlab.solve(model, scenario, strategy).results.iloc[0]
    given = invlab.evaluate(model, scenario | solved[decisions].to_dict(), strategy).iloc[0]
    assert given.holdout_cost == pytest.approx(solved.holdout_cost, rel=1e-9)
