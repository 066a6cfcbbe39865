"""Tables of the user's choosing, checked against pandas and SciPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from report.stored import TOY, grid, toy
from scipy import stats

import invlab
from invlab import Column, Parameter, Strategy
from invlab.results import averages

STATISTICS = ["mean", "median", "min", "max", "sd", "interval"]


def half_width(values):
    values = values.dropna()
    return stats.t.ppf(0.975, len(values) - 1) * values.sem() if len(values) > 1 else np.nan


IN_PANDAS = ["mean", "median", "min", "max", "std", half_width]


def random_scenarios(size, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "size": rng.choice([3.0, 1.0, 2.5], size),
            "rate": rng.choice([0.5, 0.8, 2, 7, 9, -1], size),  # 7 has no optimum, 9 no row, -1 is invalid
            "scale": rng.normal(size=size),
            "note": rng.choice(["b", "a", None], size),
            "flag": rng.random(size) < 0.5,
        }
    )


@pytest.mark.parametrize("block", [7, 1000])
@pytest.mark.parametrize("by", [["size"], ["note", "flag"], ["scale"]])
def test_every_statistic_agrees_with_pandas(monkeypatch, block, by):
    monkeypatch.setattr(averages, "BLOCK", block)
    solution = invlab.solve(TOY, random_scenarios(90), errors="keep")
    table = solution.table(show=["gap", "order"], against="clever", by=by, statistics=STATISTICS)
    rows = solution.results
    reference = rows.scenario.map(rows[rows.strategy == "clever"].set_index("scenario").cost)
    rows = rows.assign(gap=100 * (rows.cost - reference) / reference.abs()).dropna(subset="gap")
    groups = rows.fillna({"note": "-"}).groupby([*by, "strategy"])
    found = table[table.scenarios > 0].fillna({"note": "-"}).set_index([*by, "strategy"]).sort_index()
    assert found.scenarios.tolist() == groups.size().tolist()
    for name in ("gap", "order"):
        columns = [f"{name}_{statistic}" for statistic in STATISTICS]
        np.testing.assert_allclose(found[columns], groups[name].agg(IN_PANDAS), rtol=1e-10, atol=1e-10)


def test_each_gives_blocks_in_turn_and_then_all():
    solution = invlab.solve(TOY, grid(note=["b", "a"], rate=[2, 0.25]))
    table = solution.table(show="gap", each=("rate", "note"), strategies="plain", statistics=["mean", "max"])
    assert table.values.tolist() == [
        ["rate", "0.25", "plain", 2, 300, 300],
        ["rate", "2", "plain", 2, 0, 0],
        ["note", "b", "plain", 2, 150, 300],
        ["note", "a", "plain", 2, 150, 300],
        ["all", "all", "plain", 4, 150, 300],
    ]
    assert list(table) == ["factor", "level", "strategy", "scenarios", "gap_mean", "gap_max"]
    assert solution.table(where="rate < 1 and note == 'a'").cost_mean.tolist() == [10, 2.5, 0]
    assert solution.table(where="rate > 5", statistics=STATISTICS).empty


def test_a_sampled_number_is_cut_into_ranges():
    table = invlab.solve(TOY, grid(size=np.linspace(0.01, 9.99, 500)), "plain").table(each="size")
    assert table.level.tolist() == ["0 to 2", "2 to 4", "4 to 6", "6 to 8", "8 to 10", "all"]
    assert table.scenarios.tolist() == [100] * 5 + [500]


def noisy(shift):
    def solve(batch):
        noise = np.array([np.random.default_rng(int(seed)).normal(size=2) for seed in batch["seed"]])
        return {"cost": 100 * batch["size"] + 20 * noise[:, 0] + shift * (1 + noise[:, 1] / 10)}

    return solve


NOISY = toy(
    parameters=(*TOY.parameters, Parameter("seed", "seed", kind="integer")),
    strategies=(Strategy("plain", "", noisy(0)), Strategy("clever", "", noisy(-1))),
)


def test_replications_get_intervals_over_the_seeds_which_are_paired_in_the_gap():
    solution = invlab.solve(NOISY, grid(size=[1, 2, 5], seed=range(1, 9)))
    table = solution.table(show=["cost", "gap"], against="plain", each="size", strategies="clever")
    cost = solution.results.pivot(index=["size", "seed"], columns="strategy", values="cost")
    for name, values in {"cost": cost.clever, "gap": 100 * (cost.clever / cost.plain - 1)}.items():
        expected = [*values.groupby("size").agg(half_width), half_width(values.groupby("seed").mean())]
        np.testing.assert_allclose(table[f"{name}_interval"], expected)


def test_a_list_has_a_column_for_each_place():
    def solve(batch):
        shares = np.empty(len(batch), dtype=object)
        shares[:] = [[size, 2 * size, 7][: int(size) + 1] for size in batch["size"]]
        return {"cost": batch["size"], "shares": shares}

    model = replace(
        TOY, strategies=(Strategy("only", "", solve),), columns=(Column("shares", "", kind="list"),)
    )
    table = invlab.solve(model, grid(size=[1, 2])).table(show="shares")
    assert table.iloc[0, -3:].to_dict() == {"shares_1_mean": 1.5, "shares_2_mean": 3, "shares_3_mean": 7}


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"shows": "gap"}, "Did you mean 'show'"),
        ({"show": "gaps"}, r"table\(\), show: there is no numeric result 'gaps'. Did you mean 'gap'"),
        ({"show": "notes"}, "no numeric result"),
        ({"show": []}, "this is empty"),
        ({"each": ["size", "rat"]}, "Did you mean 'rate'"),
        ({"by": ["size", "size"]}, "given twice"),
        ({"by": "size", "each": "rate"}, "has both"),
        ({"statistics": "std"}, "Did you mean 'sd'"),
        ({"show": "gap", "against": "cleverr"}, "Did you mean 'clever'"),
        ({"show": "gap", "against": ["plain", "clever"]}, "one strategy"),
        ({"against": "clever"}, "Add gap"),
        ({"where": "sise > 1"}, "Did you mean 'size'"),
        ({"where": "size"}, "a condition"),
        ({"digits": 99}, "from 0 to 12"),
    ],
)
def test_a_mistake_is_refused_with_the_nearest_name(keys, said):
    with pytest.raises(invlab.InputError, match=said):
        invlab.solve(TOY, {}).table(**keys)
