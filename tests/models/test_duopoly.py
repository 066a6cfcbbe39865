import itertools

import nashpy
import numpy as np
import pandas as pd
import pytest
from reference import cases, close
from shops import RATES, path_cost, random_scenarios, with_times

import invlab

ORDERS_AND_COSTS = ["order_1", "order_2", "cost_1", "cost_2"]


def nash(scenarios, **changes):
    return invlab.solve("duopoly", pd.DataFrame(scenarios).assign(**changes), ["nash"]).results


@pytest.mark.parametrize("method", ["nashpy", "closed_form"])
@pytest.mark.parametrize("case", cases("duopoly"))
def test_reference(case, method):
    results = invlab.solve("duopoly", {**case["parameters"], "method": method}).results.set_index("strategy")
    expected = case["expected"]
    assert results.region["nash"] == expected["nash"]["region"]
    for name in (*ORDERS_AND_COSTS, "cost"):
        assert close(results[name]["nash"], expected["nash"][name], 1e-9)
    assert close(results.cost["cooperative"], expected["cooperative"]["cost"], 1e-7)


def test_no_shop_gains_by_deviating():
    orders = np.linspace(0, 1.1, 111)
    for row in nash(random_scenarios(60, seed=1)).to_dict("records"):
        for shop, other in ((1, 2), (2, 1)):
            own, rival = row[f"order_{shop}"], row[f"order_{other}"]
            assert path_cost(row, shop, own, rival) == pytest.approx(row[f"cost_{shop}"], abs=1e-6)
            assert path_cost(row, shop, orders, rival).min() >= row[f"cost_{shop}"] - 1e-6


def test_methods_agree_everywhere_and_on_borders():
    nudges = (0, 1e-15, -1e-15, 1e-12, -1e-12, 1e-8, -1e-8, 1e-6, -1e-6)
    borders = [(0.5, 0.5), (0.2, 0.5), (0.5, 1.2), (0.2, 1.2), (0.3, 1.5), (0.5, 1.5), (1e-6, 1), (0.5, 0.1)]
    near = itertools.product(borders, nudges, nudges, (0, 0.4, 1))
    on_borders = pd.DataFrame([with_times(a + da, b + db, k) for (a, b), da, db, k in near])
    scenarios = pd.concat([random_scenarios(1500, seed=2), on_borders])
    game, table = nash(scenarios), nash(scenarios, method="closed_form")
    assert set(game.status) == set(table.status) == {"ok"}
    assert set(game.region) == set("abcdefgh")
    assert game.region.equals(table.region)
    assert game.equilibria.equals(table.equilibria)
    np.testing.assert_allclose(game[ORDERS_AND_COSTS], table[ORDERS_AND_COSTS], rtol=0, atol=1e-10)


def test_swapping_the_shops_swaps_the_answer():
    scenarios = random_scenarios(300, seed=3)
    swap = {f"{n}_{i}": f"{n}_{3 - i}" for n in (*RATES, "order", "cost") for i in (1, 2)}
    straight = invlab.solve("duopoly", scenarios).results
    swapped = invlab.solve("duopoly", scenarios.rename(columns=swap)).results.rename(columns=swap)
    np.testing.assert_allclose(straight.cost, swapped.cost, atol=1e-11)
    rows = straight.strategy == "nash"
    np.testing.assert_allclose(straight[rows][ORDERS_AND_COSTS], swapped[rows][ORDERS_AND_COSTS], atol=1e-11)
    assert list(swapped.region.str.translate(str.maketrans("cdefgh", "fghcde"))) == list(straight.region)


@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_a_change_of_money_only_rescales(unit):
    scenarios = random_scenarios(200, seed=4)
    plain = invlab.solve("duopoly", scenarios).results
    scaled = invlab.solve("duopoly", (scenarios * unit).assign(give_up=scenarios.give_up)).results
    np.testing.assert_allclose(scaled.cost / unit, plain.cost, atol=1e-11)
    assert scaled.region.equals(plain.region)


def test_no_pair_on_a_grid_beats_cooperation():
    scenarios = random_scenarios(150, seed=5)
    best = invlab.solve("duopoly", scenarios, ["cooperative"]).results
    pairs = pd.DataFrame(itertools.product(np.linspace(0, 1, 41), repeat=2), columns=["order_1", "order_2"])
    priced = invlab.evaluate("duopoly", scenarios.merge(pairs, how="cross"), "cooperative")
    assert (priced.cost.to_numpy().reshape(len(best), -1).min(axis=1) >= best.cost - 1e-11).all()
    assert (best.cost < nash(scenarios).cost - 1e-3).any()


def test_the_printed_equation_10_is_wrong():
    free = {f"{name}_{i}": 0 for name in RATES for i in (1, 2)}
    scenario = {**free, "holding_cost_2": 1, "give_up": 0.5, "order_1": 0.2, "order_2": 0.9}
    assert invlab.evaluate("duopoly", scenario, "nash").cost_2[0] == pytest.approx(0.4623, abs=5e-5)


@pytest.mark.parametrize("lot_size", [0.1, 0.3, 0.07, 2])
def test_lots_against_brute_force(lot_size):
    solution = invlab.solve("duopoly", random_scenarios(60, seed=6).assign(lot_size=lot_size))
    results = solution.results.set_index(["scenario", "strategy"])
    for scenario, cells in solution.tables["payoffs"].groupby("scenario"):
        assert cells.order_1.max() - lot_size < 1 <= cells.order_1.max()
        stable = (cells.cost_1 <= cells.groupby("order_2").cost_1.transform("min") + 1e-11) & (
            cells.cost_2 <= cells.groupby("order_1").cost_2.transform("min") + 1e-11
        )
        total = cells.cost_1 + cells.cost_2
        assert list(cells.is_equilibrium) == list(stable)
        assert results.equilibria[scenario, "nash"] == stable.sum()
        assert results.cost[scenario, "nash"] == pytest.approx(total[stable].min(), abs=1e-12)
        assert results.cost[scenario, "cooperative"] == pytest.approx(total.min(), abs=1e-12)


def test_nashpy_solves_every_game(monkeypatch):
    calls, real = [], nashpy.Game.support_enumeration
    monkeypatch.setattr(nashpy.Game, "support_enumeration", lambda *a, **k: calls.append(1) or real(*a, **k))
    nash(random_scenarios(40, seed=7))
    assert len(calls) == 40


def test_nashpy_gets_the_whole_bimatrix(monkeypatch):
    shapes, real = [], nashpy.Game.support_enumeration

    def watched(game, **options):
        shapes.append(game.payoff_matrices[0].shape)
        return real(game, **options)

    monkeypatch.setattr(nashpy.Game, "support_enumeration", watched)
    cells = invlab.solve("duopoly", with_times(0.2, 1.3, 0.5), "nash").tables["payoffs"]
    assert shapes == [(cells.order_1.nunique(), cells.order_2.nunique())] == [(2, 2)]


def test_where_nashpy_is_silent_the_scan_answers_and_says_so(monkeypatch):
    for algorithm in ("support_enumeration", "vertex_enumeration"):
        monkeypatch.setattr(nashpy.Game, algorithm, lambda *a, **k: iter(()))
    regions = [with_times(a, b, 0.5) for a, b in ((0.8, 0.9), (0.2, 0.3), (0.2, 1.3), (1.5, 0.2))]
    found = nash(regions)
    assert found.notes.str.contains("a scan supplied it").all()
    assert found.cost.tolist() == pytest.approx(nash(regions, method="closed_form").cost.tolist())


def test_both_methods_give_the_same_worst_cost():
    rows = random_scenarios(40, seed=8)
    rows.loc[:9, ["holding_cost_1", "shortage_cost_1"]] = 0  # these shops do not care what they order
    rows.loc[:9, "price_1"] = rows.unit_cost_1
    found = nash(rows)
    assert found.worst_cost.tolist() == pytest.approx(nash(rows, method="closed_form").worst_cost.tolist())
    assert (found.worst_cost >= found.cost).all() and (found.worst_cost > found.cost + 1e-3).any()
    assert (found.worst_cost == found.cost)[found.equilibria == 1].all()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lot_size": 0.1, "method": "closed_form"}, "closed form has no lot_size"),
        ({"lot_size": 1e-9}, "0.001 or more"),
        ({"give_up": 1.5}, "from 0 to 1"),
    ],
)
def test_impossible_scenarios(changes, cause):
    with pytest.raises(invlab.InputError, match=cause):
        invlab.solve("duopoly", {**with_times(0.2, 1.3, 0.5), **changes})


def test_a_broken_assumption_is_solved_and_named():
    row = nash([with_times(0.2, 1.3, 0.5)]).iloc[0]
    assert (row.status, row.region) == ("ok", "d")
    assert "price_1 >= unit_cost_1" in row.notes
