"""Factors, `derive`, `where`, choices and replications give the scenarios that a loop would."""

import itertools

import numpy as np
import pandas as pd
import pytest
from designs import BED, SHOP, experiment_of, scenarios_of
from scipy import stats

from invlab import InputError
from invlab.core.ids import scenario_ids


def ids_of(experiment):
    return scenario_ids(
        experiment.model, experiment.scenarios(np.arange(experiment.size), None).batch
    ).to_pylist()


def test_a_test_bed_is_what_a_loop_gives(tmp_path):
    experiment = experiment_of(
        tmp_path,
        "model: replenishment, parameters: {demand: gamma, holding_cost: 2}, "
        "grid: {demand_mean: [3, 5], cv: [0.3, 0.6], ratio: [0.8, 0.9, 0.95], lead_time: [1, 2]}, "
        "derive: {demand_sd: cv * demand_mean, odds: ratio / (1 - ratio), "
        "shortage_cost: holding_cost * odds}, "
        "where: lead_time < 2 or ratio > 0.8",
    )
    expected = [
        [cv, cv * mean, 2 * (ratio / (1 - ratio)), lead]
        for mean, cv, ratio, lead in itertools.product([3, 5], [0.3, 0.6], [0.8, 0.9, 0.95], [1, 2])
        if lead < 2 or ratio > 0.8
    ]
    assert (
        scenarios_of(experiment)[["cv", "demand_sd", "shortage_cost", "lead_time"]].values.tolist()
        == expected
    )
    assert (experiment.size, experiment.left_out) == (20, 4)
    assert experiment.order == ("demand_mean", "cv", "ratio", "lead_time")


def test_a_factor_is_no_part_of_the_id(tmp_path):
    derived = ids_of(experiment_of(tmp_path, f"{BED}, grid: {{demand_mean: [4], ratio: [0.5, 0.75]}}"))
    assert derived == ids_of(
        experiment_of(tmp_path, f"{SHOP}, grid: {{demand_mean: [4], shortage_cost: [1, 3]}}")
    )


@pytest.mark.parametrize(
    "source", ["rows.csv", "[{n: 1, x: 0.5, on: true, kind: '007'}, {n: 2, x: 2, on: false, kind: b}]"]
)
def test_factors_keep_their_types(tmp_path, source):
    (tmp_path / "rows.csv").write_text("n;x;on;kind\n1;0,5;TRUE;007\n2;2;FALSE;b\n")
    derive = (
        "{demand_mean: n + x, shortage_cost: 9 if on else 3, big: kind == 'b', size: \"'L' if big else 'S'\"}"
    )
    rows = scenarios_of(experiment_of(tmp_path, f"{SHOP}, scenarios: {source}, derive: {derive}"))
    assert rows[["n", "x", "on", "kind", "big", "size", "demand_mean", "shortage_cost"]].values.tolist() == [
        [1, 0.5, True, "007", False, "S", 1.5, 9],
        [2, 2, False, "b", True, "L", 4, 3],
    ]
    assert rows.dtypes[["n", "x", "on"]].tolist() == ["Int64", float, bool]


def test_an_expression_sees_defaults(tmp_path):
    text = (
        "scenarios: [{lead_time: 2}, {}], derive: {demand_mean: 1 + lead_time, shortage_cost: 4 * discount}"
    )
    rows = scenarios_of(experiment_of(tmp_path, f"{SHOP}, {text}"))
    assert rows.demand_mean.tolist() == [3, 1] and rows.shortage_cost.tolist() == [4, 4]


@pytest.mark.parametrize(
    "text", ["derive: {lead_time: sqrt(x)}", "derive: {y: sqrt(x)}", "where: sqrt(x) < 1"]
)
def test_a_scenario_without_a_finite_value_is_invalid_and_shares_no_id(tmp_path, text):
    experiment = experiment_of(
        tmp_path, f"{SHOP}, grid: {{demand_mean: [4], shortage_cost: [9], x: [0, -1]}}, {text}"
    )
    rows = scenarios_of(experiment)
    assert rows.valid.tolist() == [True, False] and "has no finite value from `sqrt(x)" in rows.notes[1]
    assert len(set(ids_of(experiment))) == 2


def test_where_can_leave_out_what_has_no_value(tmp_path):
    rows = scenarios_of(
        experiment_of(tmp_path, f"{BED}, grid: {{demand_mean: [4], ratio: [0.5, 1]}}, where: ratio < 1")
    )
    assert rows.valid.tolist() == [True]


def test_choices_come_equally_often_and_independently_and_a_larger_sample_keeps_them(tmp_path):
    ranges = "{ratio: [0.5, 0.9], demand_mean: {choices: [1, 2, 3]}, lead_time: {choices: [0, 1, 2, 3, 4]}}"
    small, large = (
        scenarios_of(experiment_of(tmp_path, f"{BED}, sample: {{size: {size}, ranges: {ranges}}}"))
        for size in (7, 3000)
    )
    pd.testing.assert_frame_equal(small, large[:7])
    assert set(large.demand_mean.value_counts()) == {1000} and set(large.lead_time.value_counts()) == {600}
    for one, other in itertools.combinations(
        [large.demand_mean, large.lead_time, pd.qcut(large.ratio, 8)], 2
    ):
        assert stats.chi2_contingency(pd.crosstab(one, other)).pvalue > 0.001


def test_replications_give_the_seeds_from_1(tmp_path):
    (tmp_path / "noisy.py").write_text(
        "from invlab import *\n"
        "MODEL = Model('noisy', '', (Parameter('x', ''), Parameter('seed', '', kind='integer')), "
        "(Strategy('one', '', lambda batch: {'cost': batch['seed']}),))"
    )
    rows = scenarios_of(experiment_of(tmp_path, "model: noisy.py, grid: {x: [5, 6]}, replications: 3"))
    assert rows.seed.tolist() == [1, 2, 3, 1, 2, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("grid: {lead_tme: [1]}", ["bed.grid.lead_tme", "Did you mean 'lead_time'"]),
        ("grid: {cv: [1]}, derive: {demand_mean: 2 * cw}", ["bed.derive.demand_mean", "Did you mean 'cv'"]),
        ("grid: {cv: [1], idle: [1]}, derive: {demand_mean: cv}", ["bed.grid.idle", "must use"]),
        ("derive: {lead_tme: 1}", ["bed.derive.lead_tme", "Did you mean 'lead_time'"]),
        ("derive: {price: lead_time, lead_time: 1}", ["bed.derive.price", "before it is derived"]),
        ("derive: {holding_cost: 2}", ["two places"]),
        ("derive: {price: shelf_life}", ["shelf_life has no value"]),
        ("derive: {price: demand}", ["gives text", "a number"]),
        ("derive: {price: 2 * demand}", ["`demand` is text"]),
        ("derive: {cost: 1}", ["column of the results"]),
        ("derive: {price: [1]}", ["must be an expression"]),
        ("where: holding_cost", ["bed.where", "a condition"]),
        ("where: holding_cost > 1", ["bed.where", "no scenario"]),
        ("where: demand == 'poison'", ["Did you mean 'poisson'"]),
        ("grid: {x: [1, a]}, where: x > 0", ["all numbers"]),
        ("grid: {demand_mean: [[1, 2]]}, where: demand_mean > 0", ["bed.where", "is a list"]),
        ("replications: 3", ["bed.replications", "no parameter `seed`"]),
        ("plain: optiml", ["bed.plain", "Did you mean 'optimal'"]),
    ],
)
def test_a_mistake_is_refused_with_its_place(tmp_path, text, words):
    with pytest.raises(InputError) as refusal:
        experiment_of(tmp_path, f"{SHOP}, {text}")
    assert all(word in str(refusal.value) for word in ["study.yaml, line 2", *words]), refusal.value
