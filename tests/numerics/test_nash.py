"""`invlab.nash` on games whose equilibria are known in closed form."""

import runpy
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from invlab import InputError, nash

ROOT = Path(__file__).parents[2]


def cournot(unit_costs, intercept=100, opening=0):
    def cost(quantities):
        price = np.maximum(intercept - quantities.sum(axis=1, keepdims=True), 0)
        return (np.asarray(unit_costs) - price) * quantities + np.where(quantities > 0, opening, 0)

    return cost


def cournot_quantities(unit_costs, intercept=100):
    """The dearest firms stay out, until the price covers the cost of all that are left."""
    ranked = np.sort(unit_costs)
    price = min((intercept + ranked[:firms].sum()) / (firms + 1) for firms in range(1, len(ranked) + 1))
    return np.maximum(price - unit_costs, 0)


def assert_choices(found, expected, width):
    assert np.array([each.choices for each in found]) == pytest.approx(np.array(expected), abs=1e-6 * width)


@pytest.mark.parametrize("firms", [1, 2, 3, 10])
def test_cournot_firms_whose_best_replies_circle(firms):
    unit_costs = np.random.default_rng(firms).uniform(5, 40, firms)
    found = nash(cournot(unit_costs), [(0, 100)] * firms)
    assert_choices(found, [cournot_quantities(unit_costs)], 100)
    assert found[0].costs == pytest.approx(-(found[0].choices ** 2), abs=1e-5)
    assert 0 <= found[0].regret < 1e-8 and found.notes == ""


@pytest.mark.parametrize(("unit", "common"), [(1e-9, 0), (1e9, 0), (1, 1e9)])
def test_neither_the_unit_of_money_nor_a_common_cost_matters(unit, common):
    found = nash(lambda choices: unit * cournot([10, 20])(choices) + common, [(0, 100)] * 2)
    assert_choices(found, [[100 / 3, 70 / 3]], 100)


@pytest.mark.parametrize(("followers", "high"), [(1, 100), (1, 1e4), (2, 100)])
def test_a_stackelberg_leader_makes_half_the_competitive_quantity(followers, high):
    found = nash(cournot([10] * (followers + 1)), [(0, high)] * (followers + 1), leader=1)
    expected = np.full(followers + 1, 45 / (followers + 1))
    expected[1] = 45
    assert_choices(found, [expected], 100)


def test_a_leader_keeps_its_rival_out_at_the_limit_quantity():
    found = nash(cournot([10, 10], opening=200), [(0, 100)] * 2, leader=0)
    assert_choices(found, [[90 - 2 * 200**0.5, 0]], 100)


@pytest.mark.parametrize("players", [4, pytest.param(10, marks=pytest.mark.slow)])
def test_a_contest_in_which_the_least_effort_beats_none(players):
    def cost(efforts):
        return efforts - 10 * efforts / np.maximum(efforts.sum(axis=1, keepdims=True), 1e-300)

    assert_choices(nash(cost, [(0, 10)] * players), [[10 * (players - 1) / players**2] * players], 10)


def test_firms_with_no_costs_have_an_equilibrium_beside_flooding_the_market():
    found = nash(cournot([0] * 7), [(0, 100)] * 7)
    assert_choices(found[:1], [[100 / 8] * 7], 100)
    assert all(each.choices.sum() - each.choices.max() >= 100 - 1e-6 for each in found[1:])


def test_an_unstable_equilibrium_is_found_between_two_stable_ones():
    def cost(choices):
        rival = choices[:, ::-1]
        return (choices - (3 * rival**2 - 2 * rival**3)) ** 2 + rival

    found = nash(cost, [(0, 1)] * 2)
    assert_choices(found, [[0, 0], [0.5, 0.5], [1, 1]], 1)
    assert "several" in found.notes


def test_replies_that_spiral_outwards():
    def cost(choices):
        x, y = choices.T
        return np.column_stack([(x - 0.3 - 8 * (y - 0.6)) ** 2, (y - 0.6 + 8 * (x - 0.3)) ** 2])

    assert_choices(nash(cost, [(0, 1)] * 2), [[0.3, 0.6]], 1)


def test_opening_costs_leave_room_for_one_or_two_of_three_firms():
    found = nash(cournot([10] * 3, opening=600), [(0, 100)] * 3)
    expected = {*permutations((45, 0, 0)), *permutations((30, 30, 0))}
    assert sorted(tuple(each.choices.round(5)) for each in found) == sorted(expected)


def test_kinks_and_forbidden_choices():
    def cost(choices):
        x, y = choices.T
        return np.column_stack([np.abs(x - 0.1 - y / 2), np.where(y > x / 3, np.inf, -y)])

    assert_choices(nash(cost, [(0, 1)] * 2), [[0.12, 0.04]], 1)


def test_a_narrow_dip_far_away_spoils_a_local_equilibrium():
    def cost(choices):
        return (choices - 0.2) ** 2 - 5 * np.maximum(1 - np.abs(choices - 0.9023) / 0.001, 0)

    assert_choices(nash(cost, [(0, 1)] * 2), [[0.9023, 0.9023]], 1)


def test_a_chase_has_no_pure_equilibrium_and_says_so():
    found = nash(lambda choices: (choices[:, :1] - choices[:, 1:]) ** 2 * [1, -1], [(0, 1)] * 2)
    assert list(found) == [] and "no equilibrium was found" in found.notes
    with pytest.raises(IndexError, match="no equilibrium was found"):
        found[0]


def bertrand(unit_costs):
    def cost(prices):
        cheapest = prices == prices.min(axis=1, keepdims=True)
        return (np.asarray(unit_costs) - prices) * (100 - prices) * cheapest / cheapest.sum(axis=1)[:, None]

    return cost


@pytest.mark.parametrize(("unit_cost", "bounds"), [(77.7, [(0, 100)] * 2), (np.pi, [(1, 60), (0, 1000)])])
def test_undercutting_ends_at_the_unit_cost(unit_cost, bounds):
    assert_choices(nash(bertrand(unit_cost), bounds), [[unit_cost] * 2], 1e-3)


@pytest.mark.slow
def test_of_three_firms_two_price_at_the_unit_cost():
    found = nash(bertrand(13.1), [(0, 100)] * 3)
    assert len(found) and all(np.sort(each.choices)[:2] == pytest.approx(13.1, abs=1e-9) for each in found)


@pytest.mark.slow
def test_a_leader_leaves_its_follower_no_room_to_undercut():
    assert nash(bertrand([10, 20.3]), [(0, 100)] * 2, leader=0)[0].choices[0] == pytest.approx(20.3, abs=1e-7)


def test_an_auction_in_which_the_loser_pays_too_has_no_pure_equilibrium():
    def cost(bids):
        highest = bids == bids.max(axis=1, keepdims=True)
        return bids - highest / highest.sum(axis=1, keepdims=True)

    assert not len(nash(cost, [(0, 1.3)] * 2))


def test_a_player_with_equal_bounds_stays_there():
    assert_choices(nash(cournot([10, 10]), [(20, 20), (0, 100)]), [[20, 35]], 100)


@pytest.mark.parametrize(
    ("cost", "bounds", "leader", "cause"),
    [
        (lambda x: x.sum(axis=1), [(0, 1)] * 2, None, r"returned the shape \(\d+,\) for choices"),
        (lambda x: [x[:, 0], x[:, 1]], [(0, 1)] * 2, None, "column_stack"),
        (lambda x: x / x.sum(axis=1, keepdims=True), [(0, 1)] * 2, None, r"NaN for player 0 .*\[0.0, 0.0\]"),
        (np.log, [(0, 1)], None, "minus infinity"),
        (lambda x: None, [(0, 1)], None, "returned NoneType"),
        (np.ones((2, 2)), [(0, 1)], None, "must be a function"),
        (np.abs, (0, 1), None, "a pair"),
        (np.abs, [], None, "a pair"),
        (np.abs, [(0, 1), (2, 1)], None, r"bounds\[1\] is \(2, 1\)"),
        (np.abs, [(0, np.inf)], None, "finite"),
        (np.abs, [(0, 1)] * 2, 2, "from 0 to 1"),
        (np.abs, [(0, 1)] * 2, True, "leader is True"),
    ],
)
def test_a_mistake_is_named(cost, bounds, leader, cause):
    with pytest.raises(InputError, match=cause):
        nash(cost, bounds, leader=leader)


def test_a_wholesale_contract_earns_three_quarters_of_the_best_profit(capsys):
    example = runpy.run_path(str(ROOT / "examples" / "supply_contract" / "contract.py"), run_name="__main__")
    assert capsys.readouterr().out in (ROOT / "docs" / "games.md").read_text(encoding="utf-8")
    wholesale, best = example["contract"](0), example["best_profit"]()
    assert wholesale.choices == pytest.approx([6, 40], abs=1e-6)
    assert -wholesale.costs.sum() / best == pytest.approx(0.75, abs=1e-8)
