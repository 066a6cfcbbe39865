"""Reading a study: the scenarios that it stands for, and its mistakes."""

import pytest

import invlab
from invlab.study.definition import read_study


def test_table_grid_and_sample_are_crossed_in_that_order(lab):
    (lab.folder / "rows.csv").write_text("Label,X,shop,N\nfirst,1,007,\nsecond,3,b,4\n")
    lab.write(
        a="scenarios: rows.csv, keep: [shop], strategies: plain, parameters: {prices: [1, 2]}, "
        "grid: {flag: [true, false]}, sample: {size: 4, seed: 1, ranges: {y: [10, 20]}}"
    )
    assert lab.run() == 0
    results = invlab.load(lab.out).results
    assert list(results.columns[:4]) == ["scenario", "label", "shop", "x"]
    assert results["label"].tolist() == ["first"] * 8 + ["second"] * 8
    assert results["shop"].tolist() == ["007"] * 8 + ["b"] * 8
    assert results["n"].tolist() == [1] * 8 + [4] * 8
    assert results["flag"].tolist() == ([True] * 4 + [False] * 4) * 2
    assert results["prices"].tolist() == [[1, 2]] * 16
    points = results["y"].tolist()
    assert points == points[:4] * 4
    assert sorted((point - 10) // 2.5 for point in points[:4]) == [0, 1, 2, 3]  # one in each quarter
    assert read_study(lab.study).experiments[0].order == ("flag", "x", "n", "y")


def test_scenarios_may_be_listed_in_the_study(lab):
    lab.write(a="scenarios: [{label: 2024, x: 1}, {x: 3, y: 1e-3}]")
    lab.run()
    assert lab.plain() == [2, 6.001]
    assert lab.plain("label")[0] == "2024"


@pytest.mark.parametrize(
    ("axis", "values"),
    [
        ("x: {from: 0.2, to: 0.8, steps: 4}", [0.2, 0.4, 0.6, 0.8]),
        ("x: {from: 1, to: 0, steps: 4}", [1, 2 / 3, 1 / 3, 0]),
        ("x: {from: 1e-3, to: 1.0e1, steps: 5, scale: Log}", [0.001, 0.01, 0.1, 1, 10]),
        ("x: {from: 1e-20, to: 3e-20, steps: 3}", [1e-20, 2e-20, 3e-20]),
        ("x: {from: 5, to: 5, steps: 1}", [5]),
        ("n: {from: 2, to: 16, steps: 4, scale: log}", [2, 4, 8, 16]),
        ("X: [50%, １２]", [0.5, 12]),
    ],
)
def test_an_axis_holds_the_numbers_that_one_would_type(lab, axis, values):
    lab.write(a=f"grid: {{{axis}}}" + (", parameters: {x: 1}" if axis.startswith("n") else ""))
    (experiment,) = read_study(lab.study).experiments
    assert experiment.scenarios(next(experiment.blocks()), None).batch[axis[0].lower()].tolist() == values


def test_a_sample_of_whole_numbers_covers_both_ends_and_a_larger_one_reuses_it(lab):
    sample = "sample: {{size: {}, ranges: {{n: [1, 4], x: {{from: 1, to: 100, scale: log}}}}}}"
    lab.write(a=sample.format(8))
    lab.run()
    assert sorted(lab.plain("n")) == [1, 1, 2, 2, 3, 3, 4, 4]
    assert sum(x < 10 for x in lab.plain("x")) == 4
    lab.write(a=sample.format(11))
    lab.run()
    assert lab.counts() == (11, 3, 8)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("model: duopoli", ["b.model", "'duopoly'"]),
        ("model: gone.py:MODEL", ["b.model", "gone.py"]),
        ("model: toy.py:MODLE", ["b.model", "Allowed: MODEL"]),
        ("gird: {x: [1]}", ["line 4", "b.gird", "'grid'"]),
        ("parameters: {x: 1, flagg: true}", ["b.parameters.flagg", "'flag'"]),
        ("parameters: {y: 1}", ["experiments.b", "x (first number) is missing"]),
        ("parameters: {x: cheap}", ["b.parameters.x", "'cheap'", "a number"]),
        ("parameters: {x: [1, 2]}", ["b.parameters.x", "a number"]),
        ("parameters: {x: 1, X: 2}", ["given twice"]),
        ("parameters: [x]", ["b.parameters", "must be"]),
        ("parameters: {x: 1}, grid: {x: [2]}", ["two places", "b.parameters.x", "b.grid.x"]),
        ("parameters: {x: 1}, scenarios: rows.csv", ["two places"]),
        ("grid: {x: [1, two]}", ["b.grid.x[1]", "'two'"]),
        ("grid: {x: []}", ["b.grid.x", "empty"]),
        ("grid: {x: 1}", ["b.grid.x", "under parameters"]),
        ("grid: {x: {from: 1, to: 2}}", ["'steps' is missing"]),
        ("grid: {x: {from: 1, to: 2, step: 3}}", ["'steps'"]),
        ("grid: {x: {from: 1, to: 2, steps: 2.5}}", ["steps", "whole number"]),
        ("grid: {x: {from: 1, to: 2, steps: 1}}", ["2 or more"]),
        ("grid: {x: {from: 0, to: 2, steps: 3, scale: log}}", ["above 0"]),
        ("grid: {x: [1], n: {from: 1, to: 2, steps: 3}}", ["b.grid.n", "1.5"]),
        ("grid: {x: [1], flag: {from: 0, to: 1, steps: 2}}", ["no range"]),
        ("grid: {x: [-1, -2]}", ["no valid scenario", "x is -1"]),
        ("grid: {x: {from: 1, to: 2, steps: 1e5}, y: {from: 1, to: 2, steps: 1e12}}", ["max_scenarios"]),
        ("sample: {size: 20000000, ranges: {x: [1, 2]}}", ["20,000,001", "20,000,000", "max_scenarios"]),
        ("sample: {size: 4, ranges: {x: [2, 1]}}", ["lower first"]),
        ("sample: {size: 4, ranges: {x: [1, 2, 3]}}", ["two ends"]),
        ("sample: {size: 0, ranges: {x: [1, 2]}}", ["b.sample.size", "1 or more"]),
        ("scenarios: gone.csv", ["b.scenarios", "gone.csv"]),
        ("scenarios: holes.csv", ["holes.csv", "row 3", "missing"]),
        ("scenarios: [{x: 1}, {z: 2}]", ["b.scenarios[1].z"]),
        ("scenarios: rows.csv, keep: [cost]", ["b.keep", "already"]),
        ("parameters: {x: 1}, keep: [shop]", ["b.keep"]),
        ("parameters: {x: 1, sales: gone.csv}", ["b.parameters.sales", "gone.csv"]),
        ("parameters: {x: 1, sales: rows.csv}, grid: {item: [x, z]}", ["rows.csv", "'z'"]),
        ("parameters: {x: 1}, strategies: [clver]", ["b.strategies", "'clever'"]),
        ("parameters: {x: 1}, strategies: []", ["b.strategies", "empty"]),
    ],
)
def test_a_mistake_in_the_last_experiment_is_named_before_anything_is_solved(lab, text, words):
    (lab.folder / "rows.csv").write_text("x\n1\n2\n")
    (lab.folder / "holes.csv").write_text("x,y\n1,1\n,2\n")
    lab.write(a="parameters: {x: 1}", b=text)
    with pytest.raises(invlab.InputError) as refusal:
        lab.run()
    assert all(
        word in str(refusal.value) for word in ["study.yaml" if "holes" not in text else "", *words]
    ), refusal.value
    assert lab.solved() == [] and not lab.out.exists()


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("experiment: {}", "'experiments'"),
        ("experiments:", "no experiment"),
        ("[1, 2]", "must be"),
        ("experiments: {a: }", "'model' is missing"),
        ("experiments: {../up: {model: duopoly}}", "letters, digits"),
        ("experiments: {Tables: {model: duopoly}}", "is taken"),
        ("experiments: {a: {model: duopoly}, A: {model: duopoly}}", "is taken"),
        ("experiments: {a: {model: duopoly, tables: {b_policies: }}, a_b: {model: duopoly}}", "both write"),
        ("settings: {shard_size: 0}\nexperiments: {a: {model: duopoly}}", "1 or more"),
    ],
)
def test_a_mistake_in_the_outline_exits_with_2(lab, cli, text, word):
    lab.study.write_text(text)
    assert word in cli("run", "--dry-run", status=2)[1]


def test_the_limit_on_scenarios_is_a_setting(lab):
    lab.write(
        "max_scenarios: 1e8", a="grid: {x: {from: 0, to: 1, steps: 1e4}, y: {from: 0, to: 1, steps: 1e4}}"
    )
    assert read_study(lab.study).experiments[0].size == 10**8
