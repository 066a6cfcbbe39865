"""`competition` against reference values, brute force, quadrature and simulation."""

import numpy as np
import pytest
from paths import LAWS
from reference import cases, close
from rivals import Integrated, Listed, pure_equilibria, settle
from scipy import stats

import invlab
from invlab.models.competition import MODEL, cooperation, equilibrium, reaching

ALL = ["nash", "alone", "cooperative", "leader"]
PRICES = {"price": 10, "unit_cost": 6}
GAMMA = {**PRICES, "demand": "gamma", "demand_mean": 100, "demand_sd": 40, "spill": 0.8}


def solve(scenario, strategies="nash"):
    return invlab.solve(MODEL, scenario, strategies).results.set_index("strategy")


def row(scenario, strategy="nash"):
    found = solve(scenario, strategy).iloc[0]
    assert found.status == "ok", found.notes
    return found


def reference_rows():
    for case in cases("competition"):
        scenario = case["parameters"]
        for strategy, expected in case["expected"].items():
            is_slow = strategy == "cooperative" and scenario["shops"] > 2 and "correlation" in scenario
            yield pytest.param(scenario, strategy, expected, marks=[pytest.mark.slow] if is_slow else [])


@pytest.mark.parametrize(("scenario", "strategy", "expected"), list(reference_rows()))
def test_reference(scenario, strategy, expected):
    found = row(scenario, strategy)
    if strategy == "leader":
        assert close(found.costs[0], expected["costs"][0], 1e-6)
    else:
        assert abs(found.cost - expected["cost"]) <= found.cost_error <= 1e-5 * abs(found.cost)
    assert found.orders == pytest.approx(expected["orders"], abs=1e-4 * sum(expected["orders"]))
    if "equilibria" in expected:
        assert found.equilibria == expected["equilibria"]
    priced = invlab.evaluate(MODEL, scenario | {"orders": expected["orders"]}, strategy)
    assert priced.costs[0] == pytest.approx(expected["costs"], rel=1e-6)


@pytest.mark.parametrize(("name", "correlation"), list(zip(LAWS, [0, 0.7, -0.6] * 4, strict=True)))
def test_every_law_against_its_definition(name, correlation):
    scenario = LAWS[name] | {"price": [10, 12], "unit_cost": 6, "spill": 0.9, "correlation": correlation}
    found, is_whole = row(scenario), name in ("poisson", "negative_binomial")
    rivals = Listed(scenario) if is_whole or name == "empirical" else Integrated(scenario)
    orders = found.orders if is_whole else settle(rivals, found.orders, (0, 1))
    assert found.costs == pytest.approx(rivals.costs(orders), rel=5e-6)
    assert found.regret <= found.cost_error and found.worst_cost >= found.cost


@pytest.mark.parametrize("correlation", [0, 0.5])
def test_simulation_agrees_for_twenty_shops(correlation):
    scenario = GAMMA | {"shops": 20, "demand": "lognormal", "demand_mean": [50, 150] * 10}
    scenario["correlation"] = correlation
    found, played = row(scenario), invlab.simulate(MODEL, scenario, "nash", runs=40_000).iloc[0]
    assert abs(found.cost - played.cost) < 4 * played.cost_error
    assert len(set(found.orders)) == 2 and found.total_order == pytest.approx(sum(found.orders))


@pytest.mark.parametrize(("correlation", "cost"), [(0, 6), (0.6, [3, 8, 5, 7]), (0.9, [6, 6, 6, 12])])
def test_a_lattice_gives_what_the_list_of_all_demands_gives(correlation, cost, monkeypatch):
    monkeypatch.setattr(reaching, "MOST_TERMS", 0)  # no exact sums, as with many shops
    rng = np.random.default_rng(0)
    scenario = {"shops": 4, "price": rng.uniform(9, 12, 4), "unit_cost": cost, "correlation": correlation}
    scenario |= {"demand": "empirical", "demand_values": rng.uniform(20, 150, 12), "spill": 0.8}
    found, rivals = row(scenario), Listed(scenario)
    assert found.costs == pytest.approx(rivals.costs(settle(rivals, found.orders, range(4))), rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "correlation"), [("empirical", 0.9), ("gamma", 0.99), ("poisson", 0.9)])
def test_twenty_unlike_shops_whose_demands_move_closely_together(name, correlation):
    rng = np.random.default_rng(2)
    scenario = {"shops": 20, "price": rng.uniform(9, 12, 20), "unit_cost": rng.uniform(2, 8, 20)}
    scenario |= {"spill": 0.7, "correlation": correlation} | LAWS[name]
    if name == "empirical":
        scenario["demand_values"] = rng.integers(20, 150, 40)
    found, played = row(scenario), invlab.simulate(MODEL, scenario, "nash", runs=100_000).iloc[0]
    assert abs(found.cost - played.cost) < 4 * played.cost_error


@pytest.mark.parametrize("share", [1e-300, 1e-9])
def test_a_tiny_share_changes_nothing(share):
    scenario = GAMMA | {"shops": 3, "spill": None, "spill_shares": [[0, 0.5, 0], [0.5, 0, 0], [0, 0, 0]]}
    tiny = scenario | {"spill_shares": [[0, 0.5, share], [0.5, 0, 0], [share, 0, 0]]}
    assert row(tiny).costs == pytest.approx(row(scenario).costs, rel=1e-6)


def test_without_spill_every_strategy_is_the_newsvendor():
    found = solve(GAMMA | {"shops": 3, "spill": 0, "correlation": 0.3, "salvage_value": -2}, ALL)
    law = stats.gamma(6.25, scale=16)
    order = law.ppf(4 / 12)
    assert np.stack(found.orders) == pytest.approx(np.full((4, 3), order), rel=1e-4)
    assert found.cost.tolist() == pytest.approx(
        [3 * (12 * law.expect(lambda x: order - x, ub=order) - 4 * order)] * 4
    )
    assert found.is_best.tolist() == [True, False, False, False]


def test_with_full_spill_two_shops_cooperate_like_one():
    scenario = {**PRICES, "demand": "exponential", "demand_mean": 50, "spill": 1, "unit_cost": [6, 6.5]}
    law = stats.gamma(2, scale=50)
    order, found = law.ppf(0.4), row(scenario, "cooperative")
    assert found.orders == pytest.approx([order, 0], abs=0.01)
    assert found.cost == pytest.approx(10 * law.expect(lambda x: order - x, ub=order) - 4 * order, rel=1e-6)


def test_alike_shops_are_priced_like_shops_that_differ_by_a_hair():
    scenario = GAMMA | {"shops": 4, "spill": 1}
    alike, apart = (solve(scenario | {"price": p}, ALL[:3]) for p in (10, 10 + 1e-9 * np.arange(4)))
    assert alike.cost.tolist() == pytest.approx(apart.cost.tolist(), rel=1e-6)


def test_a_certain_demand_beside_a_random_one():
    scenario = {**PRICES, "demand": "normal", "demand_mean": [100, 50], "demand_sd": [0, 10], "spill": 1}
    scenario["unit_cost"] = [2, 8]
    law = stats.truncnorm(-5, np.inf, 50, 10)
    assert row(scenario).orders == pytest.approx([100 + law.ppf(0.8) - law.ppf(0.2), law.ppf(0.2)], rel=1e-5)


def test_orders_far_below_the_mean_of_a_law_with_a_pole():
    scenario = GAMMA | {"demand_sd": 400}
    found, rivals = row(scenario), Integrated(scenario, points=200)
    assert found.cost == pytest.approx(rivals.costs(settle(rivals, found.orders, (0, 1))).sum(), rel=1e-5)


def test_a_scipy_law_gives_what_its_named_twin_gives():
    frozen = {**PRICES, "spill": 0.8, "correlation": 0.4, "demand": stats.gamma(6.25, scale=16)}
    assert row(frozen).cost == pytest.approx(row(GAMMA | {"correlation": 0.4}).cost, rel=2e-6)


WHOLE_GAMES = [
    {"shops": 2, "demand_mean": 3.3, "unit_cost": 5.1, "spill": 1},
    {"shops": 2, "demand_mean": [1, 4], "unit_cost": [3, 7], "spill": 0.7, "correlation": -0.8},
    {"shops": 3, "demand_mean": 0.8, "unit_cost": 6, "spill": 0.9},
    {"shops": 3, "demand_mean": [0.4, 1, 0.7], "unit_cost": [4, 11, 5], "spill": 0.6, "correlation": 0.5},
]


@pytest.mark.parametrize("market", WHOLE_GAMES)
def test_whole_orders_against_the_table_of_all_orders(market):
    scenario = {"price": 10, "demand": "poisson", **market}
    found, game = solve(scenario, ALL), Listed(scenario).whole_game()
    total, stable = game.sum(axis=-1), pure_equilibria(game, range(market["shops"]))
    assert found.equilibria["nash"] == stable.sum()
    assert ("several" in found.notes["nash"]) == (stable.sum() > 1)
    assert found.cost["nash"] == pytest.approx(total[stable].min())
    assert found.worst_cost["nash"] >= total[stable].max() - 1e-8
    assert found.cost["cooperative"] == pytest.approx(total.min())
    followed = pure_equilibria(game, range(1, market["shops"]))
    assert found.costs["leader"][0] == pytest.approx(game[followed][:, 0].min())


def test_two_shops_list_their_mixed_equilibrium():
    scenario = {"price": 10, "demand": "poisson", **WHOLE_GAMES[0]}
    solution, rivals = invlab.solve(MODEL, scenario, "nash"), Listed(scenario)
    listed = solution.tables["equilibria"]
    assert listed.groupby("equilibrium").size().tolist() == [2, 2, 4]
    one, two = (rows for _, rows in listed.query("equilibrium == 3").groupby("shop"))
    against_mix = [
        two.probability @ [rivals.costs([own, other])[0] for other in two.order] for own in one.order
    ]
    assert against_mix == pytest.approx(one.cost.tolist())
    assert solution.results.worst_cost[0] == pytest.approx(2 * against_mix[0])


def test_a_ring_of_three_shops_can_have_no_pure_equilibrium():
    ring = {"shops": 3, "spill_shares": [[0, 1, 0], [0, 0, 1], [1, 0, 0]]}
    scenario = {**PRICES, **ring, "demand": "poisson", "demand_mean": 0.6}
    assert not pure_equilibria(Listed(scenario).whole_game(), range(3)).any()
    found = solve(scenario).iloc[0]
    assert found.status == "no_optimum" and "no equilibrium in whole orders" in found.notes


def test_of_a_range_of_equilibria_the_cheapest_is_given():
    scenario = {"demand": "empirical", "demand_values": [0, 100], "spill": 1, "price": [10, 20]}
    found = row(scenario | {"unit_cost": [6, 12]})
    # Any split of 100 is an equilibrium. The shop with the higher price makes more of the stock.
    assert found.orders == pytest.approx([0, 100]) and "range" in found.notes
    assert (found.cost, found.worst_cost) == pytest.approx((-300, -150))


@pytest.mark.parametrize(
    ("shares", "is_a_range"),
    [
        ([[0, 0.5, 0.5], [0.5, 0, 0.5], [0.5, 0.5, 0]], False),
        ([[0, 1, 0], [0, 0, 1], [1, 0, 0]], False),
        ([[0, 1, 0], [1, 0, 0], [0.2, 0.2, 0]], True),
    ],
)
def test_a_range_of_equilibria_takes_two_camps(shares, is_a_range):
    scenario = {**PRICES, "shops": 3, "spill_shares": shares, "demand": "empirical"}
    scenario["demand_values"] = [0, 100]
    found, rivals = row(scenario), Listed(scenario)
    assert ("range" in found.notes) == is_a_range
    assert [rivals.reply(shop, found.orders) for shop in range(3)] == pytest.approx(found.orders, abs=1e-4)


def test_a_search_that_reaches_its_limit_says_so(monkeypatch):
    monkeypatch.setattr(cooperation, "MOST_BOXES", 3)
    assert "no proof" in row(GAMMA, "cooperative").notes
    monkeypatch.setattr(equilibrium, "MOST_WORK", 0)
    found = solve({"price": 10, "demand": "poisson", **WHOLE_GAMES[2]}).iloc[0]
    assert (found.status, found.notes) == ("failed", "no equilibrium was found")


def test_the_fill_rate_counts_the_customers_who_spill_over():
    scenario = {"demand": "empirical", "demand_values": [10], "price": [10, 5], "unit_cost": 6, "spill": 0.5}
    solution = invlab.solve(MODEL, scenario, ["alone", "nash"])
    assert solution.tables["shops"].fill_rate.tolist() == pytest.approx([10 / 15, 0, 1, 0])
    assert "no higher than its unit cost" in solution.results.notes[0]


def test_a_batch_gives_what_its_scenarios_give_alone():
    scenarios = [GAMMA | {"shops": 3}, GAMMA | {"demand": "poisson"}, GAMMA | {"price": [9, 11]}]
    together = invlab.solve(MODEL, scenarios, "nash").results
    assert together.cost.tolist() == [row(scenario).cost for scenario in scenarios]
    assert invlab.evaluate(MODEL, together, "nash").cost.tolist() == pytest.approx(together.cost.tolist())


@pytest.mark.parametrize("change", [{"salvage_value": [0, 7]}, {"unit_cost": 0}])
def test_stock_that_costs_nothing_has_no_optimum(change):
    assert set(solve(GAMMA | change, ALL).status) == {"no_optimum"}


def test_free_stock_covers_the_largest_demand_where_there_is_one():
    scenario = {"price": 10, "unit_cost": 0, "spill": 1, **LAWS["uniform"]}
    assert row(scenario).orders == pytest.approx([180, 180])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"price": [9, 10, 11]}, "price must be one number, or a list as long as shops"),
        ({"shops": 3, "demand_sd": [9, 10]}, "demand_sd must be one number"),
        ({"shops": 1}, "shops is 1"),
        ({"spill": 1.2}, "spill is 1.2"),
        ({"spill": None}, "spill .* is missing"),
        ({"spill_shares": [[0, 1], [1, 0]]}, "give spill or spill_shares, not both"),
        ({"spill": None, "spill_shares": [[0, 1], [1]]}, "a row and a column for each"),
        ({"spill": None, "spill_shares": [[0.1, 0.5], [0.5, 0]]}, "0 on its diagonal"),
        ({"spill": None, "shops": 3, "spill_shares": 0.6 * (1 - np.eye(3))}, "adds up to more than 1"),
        ({"correlation": 1}, "correlation must be below 1"),
        ({"correlation": -1}, "correlation is -1"),
        ({"correlation": -0.2, "shops": 3}, "negative only for two shops"),
        ({"demand": "negative_binomial", "demand_sd": [40, 5]}, "needs a variance"),
        ({"orders": [1, 2, 3]}, "orders has 3 numbers, but there are 2 shops"),
        ({"orders": [1, 2.5], "demand": "poisson"}, "orders must be whole numbers"),
    ],
)
def test_a_mistake_is_named(change, cause):
    with pytest.raises(invlab.InputError, match=cause):
        invlab.evaluate(MODEL, GAMMA | {"orders": [1, 2]} | change, "nash")


def test_every_figure_is_drawn():
    solution = invlab.solve(MODEL, [GAMMA | {"shops": 2}, GAMMA | {"shops": 4}])
    lines = solution.plot("more_shops").axes[0].lines
    assert lines[0].get_ydata().tolist() == [orders[0] for orders in solution.results.orders[::3]]
    assert len(solution.plot("each_shop").axes) == 3
    reply_1 = solution.plot("replies").axes[0].lines[0].get_xydata()
    order_1, order_2 = solution.results.orders[0]
    assert np.interp(order_2, reply_1[:, 1], reply_1[:, 0]) == pytest.approx(order_1, rel=1e-3)
