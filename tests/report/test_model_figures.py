"""Each model's figures show what its solvers found."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.path import Path
from matplotlib.text import Text
from report.stored import Report, grid, series

import invlab
from invlab.models.duopoly.figures import OUTLINES

SHOPS = {
    f"{name}_{shop}": value
    for name, value in (("unit_cost", 0), ("holding_cost", 1.5), ("shortage_cost", 0))
    for shop in (1, 2)
} | {"give_up": 0.5, "method": "closed_form"}  # here α equals the price, up to 3/2
DEMAND = {"demand": "gamma", "demand_mean": 100, "demand_sd": 15}
BAKERY = DEMAND | {"unit_cost": 2.3, "emergency_cost": 2.3, "price": 5.8, "review_time": 0.3}
BAKERY |= {"holding_cost": 1.3, "shortage_cost": 7.8}
FIRM = {"demand_rate": 1000, "capacity": 100, "fixed_cost": 200, "unit_cost": 10, "price": 15}
FIRM |= {"holding_cost_own": 1, "holding_cost_rented": 2, "shortage_cost": 4, "lost_sale_cost": 3}
FIRM |= {"decay_own": 0.02, "decay_rented": 0.05, "backlog_share": 0.95, "credit_period": 0.1}
FIRM |= {"interest_charged": 0.12, "interest_earned": 0.08}
GROCER = BAKERY | {"periods": 3, "emergency_cap": 20, "runs": 200}
CONTRACT = BAKERY | {"periods": 3, "return_cap": 20}
BUMPS = DEMAND | {"demand_mean": 30, "demand_sd": 6, "periods": 2, "unit_cost": 0.2, "discount": 0.9}
BUMPS |= {"breakpoints": [63.067], "pieces": [[278.4, -5.6, 0.1], [1123.5, -19.0, 0.1]]}


def row_of(solution, strategy, position=0):
    return solution.results[solution.results["strategy"] == strategy].iloc[position]


def test_the_outlines_of_the_regions_agree_with_the_solver():
    prices = np.random.default_rng(0).uniform(0, 1.65, (400, 2))
    found = invlab.solve("duopoly", [SHOPS | {"price_1": a, "price_2": b} for a, b in prices], "nash").results
    drawn = [next(r for r, corners in OUTLINES.items() if Path(corners).contains_point(p)) for p in prices]
    assert drawn == found["region"].tolist() and set(drawn) == set("abcdefgh")


def test_the_map_names_all_regions_and_the_replies_cross_at_the_equilibrium():
    prices = np.linspace(0.05, 1.65, 17)
    solution = invlab.solve("duopoly", grid(SHOPS, price_1=prices, price_2=prices), "nash")
    assert sorted(text.get_text()[1] for text in solution.plot("map").axes[0].texts) == list("abcdefgh")
    lines = series(solution.plot("replies").axes[0])
    ((one, two),) = lines["equilibrium"]
    assert max(one, two) > 0.5
    assert np.interp(one, *lines["best reply of shop 2"].T) == pytest.approx(two, abs=1e-4)
    assert np.interp(two, *lines["best reply of shop 1"].T[::-1]) == pytest.approx(one, abs=1e-4)


def test_each_cost_curve_is_lowest_at_its_optimum_and_one_has_two_dips():
    solution = invlab.solve("additional_order", BAKERY)
    curves = series(solution.plot("levels").axes[0])
    assert len(curves) == 4
    for strategy, curve in curves.items():
        best = row_of(solution, strategy)
        assert curve[curve[:, 1].argmin()] == pytest.approx([best["order_up_to"], best["cost"]])
    levels, costs = curves["if_shortage"].T
    dips = levels[1:-1][(costs[1:-1] < costs[:-2]) & (costs[1:-1] < costs[2:])]
    assert dips == pytest.approx([19.5, row_of(solution, "none")["order_up_to"]], abs=0.01)


def test_the_stocks_add_up_to_the_order_and_the_profit_passes_through_four_cases():
    solution = invlab.solve("two_warehouse", FIRM, "rented")
    best, lines = row_of(solution, "rented"), series(solution.plot("cycle").axes[0])
    own, rented, backlog = (lines[name] for name in ("own warehouse", "rented warehouse", "backlog"))
    assert own[0, 1] + rented[0, 1] - backlog[-1, 1] == pytest.approx(best["order_quantity"])
    assert rented[-1] == pytest.approx([0.210572, 0], abs=1e-6) and lines["payment date"][0, 0] == 0.1
    assert np.abs(np.diff(own[:, 1])).max() < 2 and own[-1, 1] == 0
    cases = series(solution.plot("credit").axes[0])
    assert [name.split(":")[0] for name in cases] == ["I", "II", "III", "IV"]
    assert np.interp(0.1, *cases["I: paid while renting"].T) == pytest.approx(best["profit_rate"], rel=1e-6)


def test_shelf_life_is_swept_when_asked_for_and_the_levels_are_the_policy():
    solution = invlab.solve("perishable", GROCER)
    assert list(solution.figures()) == ["levels"]
    cost, waste = (series(axes)["constant"] for axes in solution.plot("shelf").axes)
    best = row_of(solution, "constant")
    assert cost[:, 0].tolist() == [1, 2, 3, 4]
    assert (cost[1, 1], waste[1, 1]) == pytest.approx((best["cost"], best["expected_waste"]))
    policy = solution.tables["policy"].query("strategy == 'dynamic' and period == 3")
    drawn = series(solution.plot("levels").axes[0])["period 3, the last"]
    np.testing.assert_array_equal(drawn, policy[["old_stock", "order_up_to"]])


def test_every_band_is_drawn():
    solution = invlab.solve("piecewise", BUMPS, "optimal")
    policy, (axes,) = solution.tables["policy"], solution.plot().axes
    assert len(policy) == 4
    np.testing.assert_array_equal(series(axes)["level to order up to"], policy[["period", "order_up_to"]])
    extents = [path.get_extents() for path in axes.collections[0].get_paths()]
    assert [box.y1 for box in extents] == policy["stock_to"].tolist()
    assert [box.y0 for box in extents] == policy["stock_from"].clip(lower=axes.get_ylim()[0]).tolist()


@pytest.mark.parametrize(
    ("model", "scenarios", "strategies", "figures"),
    [
        ("duopoly", grid(SHOPS | {"price_2": 2}, price_1=[-1, 0.2]), ["cooperative"], "regions replies"),
        ("additional_order", [DEMAND | {**BAKERY, "emergency_cost": None}], ["none"], "levels"),
        ("two_warehouse", grid(FIRM | {"credit_period": 0}, fixed_cost=[0, 200]), ["own_only"], "cycle"),
        ("perishable", grid(GROCER, shelf_life=[1, 2, 3]), None, "costs levels shelf"),
        ("multi_period", [CONTRACT], None, "bands"),
    ],
)
def test_a_stored_experiment_gets_its_figures_and_claims(tmp_path, model, scenarios, strategies, figures):
    report = Report(tmp_path, model, scenarios, strategies, group=2)
    assert report.summary["problems"] == []
    assert report.figures == figures.split()
    assert len(report.summary["claims"]) == len(report.experiment.model.claims.statements)


@pytest.mark.parametrize(
    ("model", "scenarios", "strategies", "showing"),
    [
        ("duopoly", grid(SHOPS | {"price_2": 2}, price_1=[0.2, 0.4]), ["nash", "cooperative"], "replies"),
        ("additional_order", grid(BAKERY, review_time=[0.3, 0.6]), ["none", "always"], "levels"),
        ("two_warehouse", grid(FIRM, fixed_cost=[100, 200]), ["own_only", "rented"], "cycle"),
        ("perishable", grid(GROCER, shelf_life=[1, 2]), ["constant", "dynamic"], "shelf"),
    ],
)
def test_a_heuristic_stands_beside_the_strategies(model, scenarios, strategies, showing):
    solution = invlab.solve(model, scenarios, strategies)
    results = solution.results.replace({"strategy": {strategies[1]: "mine"}})
    results["is_best"] = results["strategy"] != "mine"
    figures = replace(solution, results=results, heuristics=("mine",)).figures()
    for name in (showing, "costs"):
        assert any("mine" in text.get_text() for text in figures[name].findobj(Text))
