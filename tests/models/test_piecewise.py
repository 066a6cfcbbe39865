import numpy as np
import pytest
from reference import cases, close

import invlab

BASE = {"demand": "gamma", "demand_mean": 30, "demand_sd": 9, "periods": 3, "unit_cost": 0.2, "discount": 0.9}
BOWL = [284.1, -5.8, 0.1]


def solve(**scenario):
    return invlab.solve("piecewise", {**BASE, **scenario}).results.set_index("strategy")


@pytest.mark.parametrize("case", cases("piecewise"))
def test_reference(case):
    solution = invlab.solve("piecewise", case["parameters"])
    expected, (optimal, myopic) = case["expected"]["optimal"], solution.results.itertuples()
    assert close(optimal.cost, expected["cost"], 1e-4)
    assert optimal.cost <= myopic.cost + optimal.cost_error + myopic.cost_error
    assert optimal.is_convex == (not case["parameters"]["breakpoints"])
    bands = [
        [i + 1, -np.inf if low is None else low, high, level]
        for i, period in enumerate(expected["bands"])
        for low, high, level in period
    ]
    found = solution.tables["policy"].query("strategy == 'optimal'")
    np.testing.assert_allclose(
        found[["period", "stock_from", "stock_to", "order_up_to"]].astype(float), bands, atol=0.5
    )


def test_a_function_gives_what_its_pieces_give():
    pieces = solve(breakpoints=[60], pieces=[BOWL, [1000, -18, 0.1]])
    function = solve(period_cost=lambda z: np.where(z < 60, 284.1 - 5.8 * z, 1000 - 18 * z) + 0.1 * z**2)
    np.testing.assert_allclose(function.cost, pieces.cost, rtol=2e-5)
    assert list(function.bands) == list(pieces.bands)


def test_functions_with_other_values_have_other_ids():
    scenarios = [{**BASE, "period_cost": lambda z, at=at: (z - at) ** 2} for at in (10, 20, 10)]
    first, second, third = invlab.solve("piecewise", scenarios, ["optimal"]).results.scenario
    assert first == third != second


def test_a_piece_includes_its_left_end():
    row = solve(periods=1, breakpoints=[50], pieces=[[100, 1], [0, 1]]).loc["optimal"]
    assert (row.order_up_to, row.cost, row.is_convex) == (50, 50, False)


def test_a_dip_far_beyond_the_demand_is_found():
    row = solve(periods=1, breakpoints=[4990], pieces=[BOWL, [25e6 + 7, -1e4, 1]]).loc["optimal"]
    assert (row.order_up_to, row.cost) == pytest.approx((5000, 7), abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_against_brute_force_on_a_lattice(seed):
    """Straight pieces that jump at whole numbers, under whole demands."""
    rng = np.random.default_rng(seed)
    breakpoints = np.sort(rng.choice(np.arange(-10, 60), 6, replace=False))
    slopes = [-4, *rng.uniform(-3, 3, 5), 4]
    pieces = np.transpose(
        [rng.uniform(100, 140, 7) - slopes * np.append(breakpoints[0], breakpoints), slopes]
    )
    demand, fixed, clear = rng.integers(0, 20, 5), 15.0 * (seed % 2), seed % 3 == 0
    stocks = (np.arange(-150, 150)[:, None] + [-1e-7, 0]).ravel()
    constant, slope = pieces[np.searchsorted(breakpoints, stocks, side="right")].T
    value, after = 0 * stocks, np.maximum(np.arange(len(stocks))[:, None] - 2 * demand, 0)
    for _ in range(4):
        level = np.where(
            clear & (stocks < 0), np.inf, constant + slope * stocks + 0.9 * value[after].mean(axis=1)
        )
        value = np.minimum(level, fixed + np.minimum.accumulate(level[::-1])[::-1]) - 0.2 * stocks
    scenario = {"periods": 4, "unit_cost": 0.2, "discount": 0.9, "fixed_cost": fixed, "clear_backlog": clear}
    scenario |= {"breakpoints": breakpoints, "pieces": pieces, "demand": "empirical", "demand_values": demand}
    row = invlab.solve("piecewise", scenario, ["optimal"]).results.iloc[0]
    assert abs(row.cost - value[stocks == 0][0]) <= row.cost_error + 1e-4


@pytest.mark.parametrize(
    "cost", [{"pieces": [[0, 5, -0.01]]}, {"pieces": [[0, -1]]}, {"period_cost": lambda z: -z}]
)
def test_a_cost_that_falls_without_end(cost):
    assert set(solve(**cost).status) == {"no_optimum"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"breakpoints": [2, 1], "pieces": [BOWL] * 3}, "must rise"),
        ({"breakpoints": [1], "pieces": [BOWL]}, "one more entry"),
        ({"pieces": [[]]}, "coefficients"),
        ({"breakpoints": range(5000), "pieces": [BOWL] * 5001}, "past the limit"),
        ({"pieces": [BOWL], "period_cost": abs}, "not both"),
        ({"period_cost": lambda z: max(z, 0)}, "array of levels"),
        ({}, "pieces .* is missing"),
    ],
)
def test_bad_input(changes, cause):
    with pytest.raises(invlab.InputError, match=cause):
        solve(**changes)
