"""`invlab.equilibria` against a brute force in exact fractions, and on games with known answers."""

import doctest
import itertools
from fractions import Fraction

import nashpy
import numpy as np
import pytest

import invlab
from invlab.numerics.games import pivoting, solve
from invlab.numerics.games.bimatrix import Bimatrix, Player


def solved_exactly(rows):
    """The solution of a square system, given with its right side, or None if it is singular."""
    for k in range(len(rows)):
        rows[k:] = sorted(rows[k:], key=lambda row: row[k] == 0)
        if rows[k][k] == 0:
            return None
        pivot = [value / rows[k][k] for value in rows[k]]
        rows = [[a - row[k] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
        rows[k] = pivot
    return [row[-1] for row in rows]


def corners(cost):
    """The mixes of columns that leave the row player indifferent, each with the best rows against it."""
    cost = [[Fraction(value) for value in row] for row in cost.tolist()]
    rows, columns = range(len(cost)), range(len(cost[0]))
    found = {}
    for count in range(1, min(len(rows), len(columns)) + 1):
        subsets = (itertools.combinations(side, count) for side in (rows, columns))
        for equal, used in itertools.product(*subsets):
            system = [[cost[i][j] - cost[equal[0]][j] for j in used] + [Fraction(0)] for i in equal[1:]]
            weights = solved_exactly([*system, [Fraction(1)] * (count + 1)])
            if weights and min(weights) >= 0:
                mix = tuple(weights[used.index(j)] if j in used else 0 for j in columns)
                expected = [sum(c * p for c, p in zip(row, mix, strict=True)) for row in cost]
                if expected[equal[0]] == min(expected):
                    found[mix] = {i for i in rows if expected[i] == min(expected)}
    return found.items()


def brute_force(cost_1, cost_2):
    return np.array(
        [
            mix_1 + mix_2
            for (mix_1, best_2), (mix_2, best_1) in itertools.product(corners(cost_2.T), corners(cost_1))
            if set(np.flatnonzero(mix_1)) <= best_1 and set(np.flatnonzero(mix_2)) <= best_2
        ],
        dtype=float,
    )


def assert_same_set(found, expected):
    listed = np.array([np.concatenate([each.mix_1, each.mix_2]) for each in found])
    assert listed.shape == expected.shape
    distances = np.abs(listed[:, None] - expected).max(axis=2)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-9


def assert_no_regret(found, cost_1, cost_2):
    assert len(found)
    for each in found:
        assert min(each.mix_1.min(), each.mix_2.min()) >= 0
        assert (each.mix_1.sum(), each.mix_2.sum()) == pytest.approx((1, 1), abs=1e-12)
        limit = 1e-10 * max(np.abs(cost_1).max(), np.abs(cost_2).max())
        assert abs(each.cost_1 - each.mix_1 @ cost_1 @ each.mix_2) <= limit
        assert abs(each.cost_2 - each.mix_1 @ cost_2 @ each.mix_2) <= limit
        gains = each.cost_1 - (cost_1 @ each.mix_2).min(), each.cost_2 - (each.mix_1 @ cost_2).min()
        assert max(*gains, each.regret) <= limit


def pure_cells(cost_1, cost_2):
    return np.argwhere((cost_1 == cost_1.min(axis=0)) & (cost_2 == cost_2.min(axis=1)[:, None])).tolist()


GAMES = [40, pytest.param(1500, marks=pytest.mark.slow)]


@pytest.mark.parametrize("games", GAMES)
def test_random_games_in_any_unit_of_money(games):
    rng = np.random.default_rng(games)
    for _ in range(games):
        cost_1, cost_2 = rng.normal(size=(2, *rng.integers(1, 6, 2)))
        unit_1, unit_2 = 10.0 ** rng.integers(-8, 9, 2)
        found = invlab.equilibria(cost_1 * unit_1, cost_2 * unit_2)
        assert_same_set(found, brute_force(cost_1, cost_2))
        assert_no_regret(found, cost_1 * unit_1, cost_2 * unit_2)
        assert found.notes == ""  # so nashpy itself found them all


@pytest.mark.parametrize("games", GAMES)
def test_tied_whole_numbers_give_every_end_of_every_segment(games):
    rng = np.random.default_rng(games + 1)
    for _ in range(games):
        cost_1, cost_2 = rng.integers(0, rng.integers(2, 6), size=(2, *rng.integers(1, 6, 2)))
        unit = 10.0 ** rng.integers(-8, 9)
        found, expected = invlab.equilibria(cost_1 * unit, cost_2 * unit), brute_force(cost_1, cost_2)
        assert_same_set(found, expected)
        assert found.pure.tolist() == pure_cells(cost_1, cost_2)
        assert_no_regret(found, cost_1 * unit, cost_2 * unit)
        sides = np.split(expected, [len(cost_1)], axis=1)
        assert ("segment" in found.notes) == any(len(np.unique(s, axis=0)) < len(s) for s in sides)


@pytest.mark.parametrize("games", [20, pytest.param(500, marks=pytest.mark.slow)])
def test_a_prohibitive_cost_hides_no_ordinary_difference(games):
    rng = np.random.default_rng(games + 2)
    for _ in range(games):
        cost_1, cost_2 = rng.normal(size=(2, 4, 4))
        cost_1[tuple(rng.integers(0, 4, 2))] = cost_2[tuple(rng.integers(0, 4, 2))] = 1e12
        assert_same_set(invlab.equilibria(cost_1, cost_2), brute_force(cost_1, cost_2))


def test_a_large_common_cost_changes_nothing():
    cost_1, cost_2 = np.random.default_rng(3).integers(0, 50, (2, 4, 4))
    assert_same_set(invlab.equilibria(cost_1 + 1e10, cost_2 - 1e10), brute_force(cost_1, cost_2))


def test_a_coordination_game_has_an_equilibrium_on_every_set_of_choices():
    found = invlab.equilibria(-np.eye(6), -np.eye(6))
    assert len(found) == 2**6 - 1 and found.notes == ""
    assert found[-1].mix_1 == pytest.approx(np.full(6, 1 / 6))


def test_costs_that_differ_by_rounding_are_tied():
    found = invlab.equilibria([[0.1 + 0.2 - 0.3, 1], [0, 2]], [[0, 1], [0, 1]])
    assert found.pure.tolist() == [[0, 0], [1, 0]] and "segment" in found.notes


def test_repeated_rows_are_merged_and_each_is_listed():
    pennies = np.array([[1, -1], [-1, 1], [1, -1]])
    found = invlab.equilibria(pennies, -pennies)
    assert [each.mix_1.tolist() for each in found] == [[0.5, 0.5, 0], [0, 0.5, 0.5]]
    assert found.notes == solve.SEGMENT
    many = np.tile(pennies, (40, 40))
    found = invlab.equilibria(many, -many)
    assert_no_regret(found, many, -many)
    assert "first of repeated rows" in found.notes


def test_a_million_pure_equilibria_are_not_built_at_once():
    found = invlab.equilibria(np.zeros((1000, 1000)), np.zeros((1000, 1000)))
    assert len(found) == 10**6 and found[-1].mix_2[-1] == 1
    assert "999,990 more" in repr(found)


@pytest.fixture
def shapes(monkeypatch):
    """The shapes of the games that nashpy gets."""
    seen, real = [], nashpy.Game
    monkeypatch.setattr(nashpy, "Game", lambda a, b: seen.append(a.shape) or real(a, b))
    return seen


@pytest.mark.parametrize(("size", "given"), [(4, 4), (7, 7), (300, 1)])
def test_dominated_choices_go_only_from_a_large_game(size, given, shapes):
    own, rival = np.ogrid[:size, :size]
    cost = (own - 1 - rival / 2.1) ** 2
    found = invlab.equilibria(cost, cost.T)
    assert found.pure.tolist() == pure_cells(cost, cost.T)
    assert shapes[0] <= (2, 2) if given == 1 else shapes[0] == (given, given)
    assert "short" not in found.notes


def test_the_scan_supplies_what_nashpy_does_not_find(monkeypatch):
    for name in ("support_enumeration", "vertex_enumeration"):
        monkeypatch.setattr(nashpy.Game, name, lambda *_, **__: iter(()))
    found = invlab.equilibria([[0, 0], [-3, 1]], [[0, -3], [0, 1]])
    assert (len(found), found.notes) == (3, solve.LOST_TO_A_TIE)


def test_an_answer_with_a_regret_is_dropped_and_a_lost_one_is_noted(monkeypatch):
    for name in ("support_enumeration", "vertex_enumeration"):
        monkeypatch.setattr(nashpy.Game, name, lambda *_, **__: [(np.array([1.0, 0]), np.array([1.0, 0]))])
    found = invlab.equilibria([[1, 3], [0, 2]], [[1, 0], [3, 2]])
    assert found.pure.tolist() == [[1, 1]] and found.notes == solve.LOST_TO_A_TIE


@pytest.mark.parametrize("kind", ["random", "zero sum", "tied", "cycle"])
@pytest.mark.parametrize("shape", [(12, 12), (40, 25), (3, 60)])
def test_a_large_game_has_all_pure_equilibria_and_at_least_one(kind, shape):
    rng = np.random.default_rng(4)
    cost_1, cost_2 = rng.integers(0, 3, (2, *shape)) if kind == "tied" else rng.normal(size=(2, *shape))
    if kind == "zero sum":
        cost_2 = -cost_1
    if kind == "cycle":
        cost_1, cost_2 = -np.eye(*shape), -np.roll(np.eye(*shape), 1, axis=1)
    found = invlab.equilibria(cost_1, cost_2)
    assert found.pure.tolist() == pure_cells(cost_1, cost_2)
    assert_no_regret(found, cost_1, cost_2)
    assert min(shape) == 3 or "may be short" in found.notes


def price_war(prices, loyal, unit_cost):
    own, rival = np.meshgrid(*[np.linspace(2, 5, prices)] * 2, indexing="ij")
    return (unit_cost - own) * (loyal / 2 + (1 - loyal) * ((own < rival) + (own == rival) / 2))


@pytest.mark.parametrize(("prices", "loyal"), [(100, 0.4), (100, 0.6), (130, 0.5), (250, 0.4)])
def test_a_price_war_of_many_prices_has_an_equilibrium(prices, loyal):
    cost = price_war(prices, loyal, 1.5)
    found = invlab.equilibria(cost, cost.T)
    assert_no_regret(found, cost, cost.T)
    # With any price allowed, each shop earns what its loyal customers pay at the highest price (Varian).
    assert found[0].cost_1 == pytest.approx(-3.5 * loyal / 2, rel=0.03)


@pytest.mark.parametrize("games", [60, pytest.param(3000, marks=pytest.mark.slow)])
def test_lemkes_method_ends_in_an_equilibrium_despite_ties_and_prohibitive_costs(games):
    rng = np.random.default_rng(games + 3)
    for number in range(games):
        cost_1, cost_2 = rng.integers(0, rng.integers(1, 6), (2, *rng.integers(1, 16, 2))).astype(float)
        if number % 2:
            cost_2 = -cost_1
        if number % 3 == 0:
            cost_1[rng.random(cost_1.shape) < 0.03] = 1e12
        ((mix_1, mix_2),) = pivoting.lemke(Bimatrix(Player.of(cost_1, 1e-14), Player.of(cost_2.T, 1e-14)))
        assert mix_1 @ cost_1 @ mix_2 == pytest.approx((cost_1 @ mix_2).min(), rel=1e-9, abs=1e-9)
        assert mix_1 @ cost_2 @ mix_2 == pytest.approx((mix_1 @ cost_2).min(), rel=1e-9, abs=1e-9)


def test_a_search_that_reaches_its_limit_says_so(monkeypatch):
    monkeypatch.setattr(pivoting, "MOST_WORK", 5e4)
    cost = np.random.default_rng(5).normal(size=(40, 40))
    found = invlab.equilibria(cost, -cost)
    assert len(found) == 0 and "reached its limit" in found.notes


@pytest.mark.parametrize(
    ("cost_1", "cost_2", "cause"),
    [
        (np.ones((2, 3)), np.ones((3, 2)), "cost_1 is 2 by 3, but cost_2 is 3 by 2"),
        ([], [], "cost_1 is empty"),
        ([[1]], [[]], "cost_2 is empty"),
        ([[1, 2]], [[1, np.nan]], r"cost_2\[0, 1\] is NaN"),
        ([[None]], [[1]], "NaN"),
        ([[np.inf]], [[1]], "infinite"),
        ([1, 2], [1, 2], "must be a matrix"),
        ([[1, 2], [3]], [[1, 2], [3, 4]], "rows of equal length"),
        ([["cheap"]], [[1]], "real numbers"),
        ([[1j]], [[1]], "real numbers"),
    ],
)
def test_bad_matrices(cost_1, cost_2, cause):
    with pytest.raises(invlab.InputError, match=cause):
        invlab.equilibria(cost_1, cost_2)


def test_the_docstring_example():
    assert doctest.testmod(solve) == (0, 2)
