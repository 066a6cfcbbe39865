"""The duopoly with a market of random size, with opening costs, and with a leader."""

import numpy as np
import pandas as pd
import pytest
from reference import cases, close
from scipy import integrate, stats
from shops import path_cost, random_scenarios, with_times

import invlab

ALL = ["nash", "cooperative", "leader_1", "leader_2"]
LAWS = [
    {},
    {"demand": "gamma", "demand_mean": 1, "demand_sd": 0.4},
    {"demand": "lognormal", "demand_mean": 1, "demand_sd": 2},
    {"demand": "uniform", "demand_low": 0.2, "demand_high": 1.5},
    {"demand": "empirical", "demand_values": [0, 0.5, 0.8, 1.1, 2]},
]


def priced(row, order_1, order_2):
    orders = pd.DataFrame({"order_1": np.ravel(order_1), "order_2": np.ravel(order_2)})
    return invlab.evaluate("duopoly", [row | pair for pair in orders.to_dict("records")], "nash")


@pytest.mark.parametrize("case", cases("random_market"))
def test_random_market_reference(case):
    found = invlab.solve("duopoly", case["parameters"], ALL[:3]).results.set_index("strategy")
    expected = case["expected"]
    assert found.region.isna().all()
    assert close(found.cost["cooperative"], expected["cooperative"]["cost"], 1e-6)
    assert close(found.cost_1["leader_1"], expected["leader_1"]["cost_1"], 1e-5)
    assert all(close(found[name]["nash"], value, 1e-5) for name, value in expected["nash"].items())


@pytest.mark.parametrize("case", cases("entry"))
def test_entry_reference(case):
    solution = invlab.solve("duopoly", case["parameters"], "nash")
    found = [
        [mix[["order", "probability"]].to_numpy().round(7).tolist() for _, mix in rows.groupby("shop")]
        for _, rows in solution.tables["equilibria"].groupby("equilibrium")
    ]
    expected = [[np.round(mix, 7).tolist() for mix in pair] for pair in case["expected"]["equilibria"]]
    assert sorted(found) == sorted(expected)
    pure = sum(len(one) == len(two) == 1 for one, two in expected)
    assert solution.results.equilibria[0] == pure
    assert ("several" in solution.results.notes[0]) == (pure > 1)
    totals = (
        solution.tables["equilibria"].groupby(["equilibrium", "shop"]).cost.first().groupby(level=0).sum()
    )
    assert solution.results.worst_cost[0] == pytest.approx(totals.max(), abs=1e-12)


@pytest.mark.parametrize(
    "law", [stats.gamma(0.3, scale=3), stats.lognorm(1.2), stats.uniform(0.2, 1), stats.triang(0.3, 0, 2)]
)
@pytest.mark.parametrize("orders", [(0.2, 0.9), (0.7, 0), (0.4, 0.4)])
def test_the_expected_cost_is_the_integral_of_the_stock_path(law, orders):
    row = with_times(0.9, 1.3, 1.0)

    def at_chance(chance):
        size = law.isf(chance)
        return size * path_cost(row, 1, orders[0] / size, orders[1] / size)

    expected = integrate.quad(at_chance, 0, 1, limit=200, epsabs=1e-7, epsrel=1e-7)[0]
    assert priced(row | {"demand": law}, *orders).cost_1[0] == pytest.approx(expected, abs=1e-6)


def test_without_spread_the_orders_are_the_papers_in_all_regions():
    times = [(0.8, 0.9), (0.2, 0.3), (0.2, 0.8), (0.2, 1.3), (0.2, 1.7), (0.8, 0.2), (1.3, 0.2), (1.7, 0.2)]
    rows = pd.DataFrame([with_times(*pair, 0.5) for pair in times])
    paper = invlab.solve("duopoly", rows, "nash").results
    assert "".join(paper.region) == "abcdefgh"
    for sd in (1e-2, 1e-4, 1e-6, 0):
        found = invlab.solve(
            "duopoly", rows.assign(demand="gamma", demand_mean=1, demand_sd=sd), "nash"
        ).results
        assert found[["order_1", "order_2"]].to_numpy() == pytest.approx(
            paper[["order_1", "order_2"]].to_numpy(), abs=2 * sd + 1e-12
        )


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("lot_size", [None, 0.5])
def test_no_order_on_a_grid_beats_a_strategy(law, lot_size):
    if lot_size and law.get("demand") == "lognormal":
        law = law | {"demand_sd": 0.3}
    opening = np.random.default_rng(1).uniform(-0.7, 1.5, (2, 2)).clip(0)
    rows = random_scenarios(2, seed=11).assign(fixed_cost_1=opening[0], fixed_cost_2=opening[1])
    grid = np.arange(5) * 0.5 if lot_size else np.linspace(0, 1.5, 31)
    for row in rows.assign(unit_cost_1=0.5, unit_cost_2=0.7, lot_size=lot_size).to_dict("records"):
        found = invlab.solve("duopoly", row | law, ALL).results.set_index("strategy")
        assert set(found.status) == {"ok"}
        cells = priced(row | law, *np.meshgrid(grid, grid, indexing="ij"))
        assert found.cost["cooperative"] <= min(cells.cost.min(), found.cost.min()) + 1e-7
        for own, rival in ((1, 2), (2, 1)):
            for strategy in ("nash", f"leader_{rival}"):
                orders = {own: grid, rival: np.full_like(grid, found[f"order_{rival}"][strategy])}
                deviations = priced(row | law, orders[1], orders[2])[f"cost_{own}"]
                assert found[f"cost_{own}"][strategy] <= deviations.min() + 1e-9
            if lot_size:
                replies = cells.loc[cells[f"cost_{rival}"].round(11).groupby(cells[f"order_{own}"]).idxmin()]
                assert found[f"cost_{own}"][f"leader_{own}"] == pytest.approx(replies[f"cost_{own}"].min())
            else:
                assert found[f"cost_{own}"][f"leader_{own}"] <= found[f"cost_{own}"]["nash"] + 1e-7


def test_a_leader_understocks_so_that_its_rival_opens_and_serves_the_queue():
    row = with_times(0.3, 1.5, 0.2) | {"fixed_cost_1": 0}

    def gain_of_shop_2(order_1):
        costs = priced(row, np.full(201, order_1), np.linspace(0, 1, 201)).cost_2
        return costs[0] - costs.min()

    row["fixed_cost_2"] = gain_of_shop_2(0.28)  # so it stays out against the order 0.3, but only just
    found = invlab.solve("duopoly", row, ["nash", "leader_1"]).results.set_index("strategy")
    lots = invlab.solve("duopoly", row | {"lot_size": 0.002}, "leader_1").results.iloc[0]
    assert (found.order_1["nash"], found.order_2["nash"]) == pytest.approx((0.3, 0))
    assert found.order_1["leader_1"] == pytest.approx(0.28, abs=2e-3) and found.order_2["leader_1"] > 0.5
    assert lots.order_2 > 0.5 and found.cost_1["leader_1"] == pytest.approx(lots.cost_1, abs=0.01)


@pytest.mark.parametrize("strategy", ALL)
def test_simulation_agrees(strategy):
    rows = [with_times(0.3, 1.4, 0.3) | {"fixed_cost_2": 0.1} | law for law in LAWS]
    exact, played = (
        invlab.solve("duopoly", rows, strategy).results,
        invlab.simulate("duopoly", rows, strategy),
    )
    assert (abs(exact.cost - played.cost) <= 4 * played.cost_error + 1e-12).all()


def test_what_cannot_be_solved_says_why():
    row = with_times(0.9, 1.3, 0.5)
    with pytest.raises(invlab.InputError, match="closed form has no demand law"):
        invlab.solve("duopoly", row | {"fixed_cost_1": 1, "method": "closed_form"})
    with pytest.raises(invlab.InputError, match="past the limit of 1,000"):
        invlab.solve("duopoly", row | LAWS[1] | {"lot_size": 0.001})
    free = invlab.solve("duopoly", row | LAWS[1] | {"unit_cost_1": 0, "holding_cost_1": 0}, ALL).results
    assert set(free.status) == {"no_optimum"}
    assert invlab.solve("duopoly", row).results.strategy.tolist() == ALL[:2]
