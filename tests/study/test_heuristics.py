"""A heuristic costs what `invlab.evaluate` says of the same decisions, and its mistakes are named."""

import numpy as np
import pytest
from designs import BED, experiment_of

import invlab
from invlab.core.schema import to_frame

GRID = f"{BED}, grid: {{demand_mean: [2, 3], ratio: [0.75], lead_time: [1]}}"
SHOPS = [
    {"demand": "poisson", "demand_mean": mean, "holding_cost": 1, "shortage_cost": 3, "lead_time": 1}
    for mean in (2, 3)
]
MINE = """\
import sys
import numpy as np

def levels(scenarios):
    assert scenarios.ratio.dtype == scenarios.demand_mean.dtype == float and scenarios.lead_time.dtype == int
    return {"order_up_to": (2 * scenarios.demand_mean + 1).iloc[::-1]}

def make_policy(scenario):
    assert type(scenario["demand_mean"]) is float and scenario["shelf_life"] is None
    return lambda period, stock, on_order: np.maximum(2 * int(scenario["demand_mean"]) + 1 - stock.sum(1), 0)

def fragile(scenarios):
    return {"order_up_to": [{2: 5}[mean] for mean in scenarios.demand_mean]}

def fragile_policy(scenario):
    return lambda period, stock, on_order: 1 // 0

def leaves(scenarios):
    sys.exit("no licence")

def misspelt(scenarios):
    return {"order_upto": 5}
"""


def price(folder, heuristic, design=GRID):
    (folder / "mine.py").write_text(MINE)
    experiment = experiment_of(folder, f"{design}, heuristics: {{mine: {heuristic}}}")
    positions = np.arange(experiment.size)
    solved = experiment.heuristics[0].price(experiment, positions, experiment.scenarios(positions, None))
    return to_frame(solved.results)


@pytest.mark.parametrize(
    "heuristic",
    [
        "{like: base_stock, order_up_to: (lead_time + 1) * demand_mean + ceil(ratio)}",
        "{like: base_stock, decide: 'mine.py:levels'}",
        "{like: capped, decide: 'mine.py:levels', order_cap: 99}",
        "{policy: 'mine.py:make_policy'}",
    ],
)
def test_each_form_costs_what_its_decisions_do(tmp_path, heuristic):
    rows = price(tmp_path, heuristic)
    given = [shop | {"order_up_to": level} for shop, level in zip(SHOPS, (5, 7), strict=True)]
    expected = invlab.evaluate("replenishment", given, "base_stock")
    assert rows.cost.tolist() == pytest.approx(expected.cost.tolist(), rel=1e-8), rows.notes.tolist()
    assert rows.scenario.tolist() == expected.scenario.tolist()
    assert set(rows.strategy) == {"mine"} and not rows.is_best.any()


@pytest.mark.parametrize(
    ("heuristic", "statuses", "words"),
    [
        ("{like: base_stock, decide: 'mine.py:fragile'}", "ok failed", ["KeyError", "mine.py, line 13"]),
        ("{policy: 'mine.py:fragile_policy'}", "failed failed", ["ZeroDivisionError", "mine.py, line 16"]),
        ("{like: base_stock, decide: 'mine.py:leaves'}", "failed failed", ["no licence", "mine.py, line 19"]),
        ("{like: base_stock, decide: 'mine.py:misspelt'}", "failed failed", ["Did you mean 'order_up_to'"]),
        ("{like: base_stock, order_up_to: 1 / (3 - demand_mean)}", "ok invalid", ["no finite value"]),
        ("{like: base_stock, order_up_to: demand_mean / 2}", "ok invalid", ["1.5", "whole number"]),
    ],
)
def test_a_failure_spoils_only_its_own_rows(tmp_path, heuristic, statuses, words):
    rows = price(tmp_path, heuristic)
    assert rows.status.tolist() == statuses.split()
    assert all(word in rows.notes[1] for word in words), rows.notes[1]


def test_its_key_covers_a_factor_that_the_id_does_not(tmp_path):
    text = f"{BED}, grid: {{demand_mean: [2], ratio: [0.75], z: [4, 5, 4]}}"
    experiment = experiment_of(
        tmp_path, f"{text}, heuristics: {{mine: {{like: base_stock, order_up_to: z}}}}"
    )
    positions = np.arange(3)
    keys = (
        experiment.heuristics[0]
        .keys(experiment, positions, experiment.scenarios(positions, None))
        .to_pylist()
    )
    assert keys[0] == keys[2] != keys[1]


def test_it_plays_held_out_days_in_another_model(tmp_path):
    shop = (
        "model: additional_order, strategies: none, parameters: {demand: poisson, demand_mean: 4, "
        "unit_cost: 0, price: 0, holding_cost: 1, shortage_cost: 9, "
        "pattern_exponent: 0, holdout_values: [3, 6]}"
    )
    assert price(tmp_path, "{like: none, order_up_to: demand_mean + 1}", shop).holdout_cost[0] == (2 + 9) / 2


@pytest.mark.parametrize(
    ("heuristics", "words"),
    [
        ("mine: {order_up_to: 3}", ["'like' is missing"]),
        ("mine: {like: base_stok, order_up_to: 3}", ["mine.like", "Did you mean 'base_stock'"]),
        ("mine: {like: optimal}", ["no decisions"]),
        ("mine: {like: capped, order_up_to: 3}", ["order_cap"]),
        ("mine: {like: base_stock, order_upto: 3}", ["Did you mean 'order_up_to'"]),
        ("mine: {like: base_stock, order_up_to: 3, order_cap: 1}", ["mine.order_cap"]),
        ("mine: {like: base_stock, order_up_to: demand_maen}", ["mine.order_up_to", "'demand_mean'"]),
        ("mine: {like: base_stock, decide: 'mine.py:level'}", ["mine.decide", "Did you mean 'levels'"]),
        ("mine: {policy: 'gone.py:f'}", ["gone.py"]),
        ("capped: {like: base_stock, order_up_to: 3}", ["strategy already"]),
    ],
)
def test_a_mistake_is_refused_with_its_place(tmp_path, heuristics, words):
    (tmp_path / "mine.py").write_text(MINE)
    with pytest.raises(invlab.InputError) as refusal:
        experiment_of(tmp_path, f"{GRID}, heuristics: {{{heuristics}}}")
    assert all(word in str(refusal.value) for word in ["bed.heuristics", *words]), refusal.value


def test_a_decision_that_is_a_list_takes_a_list_of_expressions(tmp_path):
    market = {"demand": "poisson", "demand_mean": 5, "price": 10, "unit_cost": 6, "spill": 0.5}
    rows = price(
        tmp_path, "{like: nash, orders: [demand_mean, 3]}", f"model: competition, parameters: {market}"
    )
    assert rows.cost[0] == invlab.evaluate("competition", market | {"orders": [5, 3]}, "nash").cost[0]
