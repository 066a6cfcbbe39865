"""Findings and default tables: designs, heuristics, replications and games."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from report import sales
from report.stored import TOY, grid, store, toy
from report.test_requested_tables import NOISY, half_width
from report.test_tables import Rendered

import invlab
from invlab import Column, Outcome, Strategy
from invlab.report.experiment import write_tables
from invlab.report.terminal import print_results
from invlab.results import averages, confounding, stream
from invlab.study.tables import Names, keywords, read_table


class Tables:
    """The tables of an experiment. A heuristic is solved as a yardstick, whose rows are like its own."""

    def __init__(self, folder, model, scenarios, strategies=None, keep=(), heuristics=(), tables=(), **facts):
        stored = store(folder, model, scenarios, strategies, keep=keep, group=50)
        self.results = pd.read_parquet(stored.folder / "results.parquet")
        inputs = [*stored.passed, *(parameter.name for parameter in stored.model.parameters)]
        names = Names.of(stored.model, inputs, [strategy.name for strategy in stored.strategies])
        experiment = replace(
            stored,
            strategies=tuple(strategy for strategy in stored.strategies if strategy.name not in heuristics),
            heuristics=dict.fromkeys(heuristics, "a rule of thumb"),
            tables={name: read_table(keywords("", keys), names) for name, keys in dict(tables).items()},
            **facts,
        )
        write_tables(experiment, folder)
        self.folder = folder / "tables"
        self.summary = json.loads((folder / "summary.json").read_text())
        self.finding = self.summary["finding"]

    def csv(self, name, **options):
        return pd.read_csv(self.folder / f"trial_{name}.csv", **options)

    def text(self, name, suffix="md"):
        return (self.folder / f"trial_{name}.{suffix}").read_text(encoding="utf-8")

    def shown(self, name):
        return Rendered(self.text(name)).frame


def only(solve, **changes):
    return toy(strategies=(Strategy("only", "", lambda batch: {"cost": solve(batch)}),), **changes)


def test_the_file_of_a_table_is_what_python_gives(tmp_path, monkeypatch):
    monkeypatch.setattr(averages, "BLOCK", 16)
    monkeypatch.setattr(stream, "PIECE_VALUES", 300)
    scenarios = grid(label=["=b", "渋谷"], rate=[0.3, 7, 9, 1.7], size=np.linspace(0.1, 3, 9))
    keys = {"show": ["gap", "cost"], "statistics": ["median", "sd"], "where": "size > 1"}
    tables = {"one": {**keys, "each": ["rate"]}, "two": {**keys, "by": ["label", "rate"]}}
    made, solution = Tables(tmp_path, toy(), scenarios, tables=tables), invlab.solve(TOY, scenarios)
    for name, asked in tables.items():
        written = made.csv(name).replace("'=b", "=b")
        pd.testing.assert_frame_equal(written, solution.table(**asked), rtol=1e-14, check_dtype=False)
    assert "It covers the 48 of 72 scenarios with size &gt; 1" in made.text("one")
    assert "left out: 12 for “plain”, 24 for “clever” and 12 for “oracle”" in made.text("one")


def test_a_printed_table_sets_the_strategies_side_by_side(tmp_path):
    keys = {"show": "gap", "against": "plain", "each": "rate", "statistics": ["mean", "max"], "digits": 1}
    tables = {"gaps": {**keys, "strategies": ["plain", "clever"], "caption": "How far off?"}}
    made = Tables(tmp_path, toy(), grid(rate=[0.5, 1.255, 9]), tables=tables)
    assert made.shown("gaps").to_dict("list") == {
        "Cost rate, α₁": ["0.500", "1.255", "9.000", "all"],
        "Count": ["1", "1", "1", "3"],
        "clever: mean (%)": ["-50.0", "25.5", "–", "-12.3†"],
        "clever: max (%)": ["-50.0", "25.5", "–", "25.5†"],
    }
    assert r"\caption{How far off?}" in made.text("gaps", "tex")


def test_the_factors_are_ranked_by_their_share_of_the_variance(tmp_path):
    model = only(lambda batch: batch["size"] + 3 * batch["rate"] + batch["size"] * batch["scale"])
    made = Tables(tmp_path, model, grid(size=[1, 2, 4], scale=[-1, 1], rate=range(5)))
    rows = made.results
    shares = {
        n: 100 * rows.groupby(n).cost.transform("mean").var() / rows.cost.var()
        for n in ("rate", "scale", "size")
    }
    assert made.csv("factors").set_index("factor").cost_share.to_dict() == pytest.approx(shares)
    assert made.csv("factors").factor.tolist() == list(shares)
    assert "owes 68% of its variance to cost rate, 21% to money scale and 6% to market size" in made.finding
    assert "Its mean is 2.3333 at cost rate = 0, and 14.333 at cost rate = 4." in made.finding


@pytest.mark.parametrize("most_examined", [30_000, 300])
def test_what_varies_together_is_never_shown_alone(tmp_path, monkeypatch, most_examined):
    """The cost falls with the rate, but its mean by the rate alone would rise, since size < rate."""
    monkeypatch.setattr(confounding, "MOST_EXAMINED", most_examined)
    scenarios = [s for s in grid(size=range(20), rate=range(20), scale=[1, 2]) if s["size"] < s["rate"]]
    tables = {"mine": {"each": ["rate", "scale"]}, "cut": {"each": "scale", "where": "size < 3 or scale > 1"}}
    made = Tables(tmp_path, only(lambda b: 9 * b["size"] - b["rate"] + b["scale"]), scenarios, tables=tables)
    assert set(made.shown("strategies").Parameter) == {
        "market size and cost rate",
        "money scale",
        "all scenarios",
    }
    assert made.csv("factors").factor.tolist() == ["size, rate", "scale"]
    assert "to market size and cost rate together" in made.finding and "Its mean" not in made.finding
    assert "The rows by cost rate also differ in market size" in made.text("mine")
    assert "by money scale also" not in made.text("mine") and "by money scale also" in made.text("cut")


def test_invalid_scenarios_filter_a_grid_too_and_a_sample_does_not(tmp_path):
    broken = invlab.Rule("size is above rate", lambda batch: batch["size"] > batch["rate"])
    model = only(lambda batch: batch["size"], rules=(broken,))
    assert (
        "cost rate together"
        in Tables(tmp_path / "a", model, grid(size=range(9), rate=range(9), scale=[1, 2])).finding
    )
    drawn = [{"size": a, "rate": 1 + b} for a, b in np.random.default_rng(0).random((70, 2))]
    made = Tables(tmp_path / "b", model, drawn, sampled=("size", "rate"))
    assert set(made.shown("strategies").Parameter) == {"market size, D", "cost rate, α₁", "all scenarios"}
    few = [scenario for scenario in drawn[:30] if scenario["size"] + 0.8 < scenario["rate"]]
    made = Tables(tmp_path / "c", model, few, sampled=("size", "rate"), filtered=("size", "rate"))
    assert "variance" not in made.finding  # they are one factor, though too few to prove it


def test_nothing_goes_by_a_derived_parameter(tmp_path):
    scenarios = [{"size": size, "rate": size / 50} for size in range(1, 80)]
    made = Tables(tmp_path, toy(), scenarios, computed=("rate",))
    assert not any(
        "cost rate" in text.lower() for text in (made.finding, *map(made.text, ("gaps", "policies")))
    )
    assert made.csv("strategies").rate.tolist() == [scenario["rate"] for scenario in scenarios]


def test_a_grouping_that_few_scenarios_have_is_said_of_those_alone(tmp_path):
    def solve(batch):
        return {"cost": batch["size"], "kind": np.where(batch["size"] == 1, "a", None)}

    model = toy(strategies=(Strategy("only", "", solve),), columns=(Column("kind", "kind", kind="text"),))
    made = Tables(tmp_path, replace(model, summarise_by="kind"), grid(size=range(1, 101)))
    assert "The kind is defined in 1 of 100 solved scenarios, where it is a." in made.finding
    assert made.shown("strategies")["Market size, D"].tolist()[:2] == ["1 to 20", "21 to 40"]


def test_a_model_may_group_by_a_whole_number(tmp_path):
    strategy = Strategy("only", "", lambda batch: {"cost": batch["size"], "lots": batch["size"] // 10})
    model = toy(
        strategies=(strategy,), columns=(Column("lots", "lots", kind="integer"),), summarise_by="lots"
    )
    made = Tables(tmp_path, model, grid(size=range(20, 110)))
    assert made.shown("strategies").Lots.tolist() == [*map(str, range(2, 11)), "all"]


def test_the_terminal_and_the_notebook_show_why_a_strategy_is_best(tmp_path, capsys):
    scenario = {"scale": -24.629, "rate": 1 + 3e-8}
    rows = pq.read_table(store(tmp_path, TOY, [scenario]).folder / "results.parquet")
    print_results(TOY, rows, np.zeros(len(rows)), "table")
    solution = invlab.solve(TOY, scenario)
    for text in (capsys.readouterr().out, repr(solution), solution._repr_html_()):
        assert "-246.290007" in text


def test_costs_get_the_digits_that_show_the_winner_or_else_tie(tmp_path):
    made = Tables(
        tmp_path, toy(), grid({"scale": -24.629}, rate=[2, 1 + 3e-7, 1 + 1e-11]), ["plain", "clever"]
    )
    assert made.shown("strategies")[["Cost: plain", "Cost: clever", "Best"]].values.tolist() == [
        ["-246.29", "-492.58", "clever"],
        ["-246.29000", "-246.29007", "clever"],
        ["-246.29", "-246.29", "plain (tie)"],
    ]


def rule_of_thumb(batch):
    return Outcome(len(batch), cost=6 * batch["size"], order=1).fail(batch["size"] == 3, "mine.py, line 2")


WITH_RULE = toy(strategies=(*TOY.strategies[:2], Strategy("mine", "", rule_of_thumb, yardstick=True)))


def test_a_heuristic_stands_beside_the_strategies_and_hides_no_winner(tmp_path):
    scenarios = [{"size": 1, "rate": 0.5}, {"size": 2, "rate": 0.8}, {"size": 3, "rate": 0.5}]
    made = Tables(tmp_path, WITH_RULE, scenarios, heuristics=["mine"], plain="mine")
    assert made.csv("strategies").winner.tolist() == ["clever"] * 3
    np.testing.assert_equal(made.csv("strategies").saving.to_numpy(), [1, -4, np.nan])
    assert made.csv("gaps").iloc[-1].tolist() == ["all", "all", "mine", 2, -2.5, 20]
    assert (
        "The gap of the heuristic “mine” to the best strategy is −2.5% on average, counting 2 of the 3 "
        "solved scenarios, and at worst 20.0% (market size = 1, cost rate = 0.5); "
        "it is the cheaper in 1 scenario."
    ) in made.finding
    assert made.finding.endswith("1 scenario has a heuristic without an answer.")
    assert made.summary["census"]["reasons"] == {"failed": {"heuristic mine: mine.py, line 2": 1}}
    assert "undecided" not in made.finding and "yardstick" not in made.text("strategies")


def test_a_heuristic_is_played_on_the_held_out_periods(tmp_path):
    scenarios = grid({"history": [8, 12], "holdout_values": [4, 12]}, truth=[0.75, 1.25])
    made = Tables(tmp_path, sales.SHOP, scenarios, heuristics=["oracle"])
    assert made.csv("strategies").holdout_winner.tolist() == ["clever", "plain"]
    assert made.shown("strategies")["Held-out cost: oracle"].tolist() == ["0.000"] * 2
    assert (
        "“oracle” cost 8 less than the promised winner on average, and was the cheaper in 2 of 2"
        in made.finding
    )


def test_replications_are_averaged_and_compared_seed_by_seed(tmp_path):
    made = Tables(tmp_path, NOISY, grid(size=[1, 2], seed=range(1, 7)))
    cost = made.results.groupby(["seed", "strategy"]).cost.mean().unstack()
    saving = cost.plain - cost.clever
    assert f"“plain” costs {saving.mean():.4g} ± {half_width(saving):.2g} more." in made.finding
    shown = made.shown("strategies")
    assert shown["Market size, D"].tolist() == ["1", "2", "all"]
    assert shown["Mean cost: plain"][2] == f"{cost.plain.mean():.2f} ± {half_width(cost.plain):.2f}"
    assert "seed" not in made.csv("gaps").factor.tolist() and "gap_interval" in made.csv("gaps")


def play(total, worst):
    def solve(batch):
        costs = np.empty(len(batch), dtype=object)
        costs[:] = [[total / size] * int(size) for size in batch["size"]]
        return {"cost": total + 0 * batch["size"], "costs": costs, "worst_cost": worst(batch["size"])}

    return solve


GAME = toy(
    strategies=(
        Strategy("selfish", "", play(-18, lambda size: -18 + 2 * (size - 2))),
        Strategy("together", "", play(-20, lambda size: np.nan * size)),
    ),
    columns=(
        Column("order", "order", decision=True),
        Column("costs", "each player's cost", kind="list", player_cost=True),
        Column("worst_cost", "worst cost"),
    ),
    cooperative="together",
)


def test_a_game_shows_each_players_cost_and_what_competing_costs(tmp_path):
    made = Tables(tmp_path, GAME, grid(size=[2, 4]))
    prices = made.csv("anarchy").iloc[-1].filter(like="price").tolist()
    assert prices == [10, 10, 20, 30] and made.csv("strategies").price_of_anarchy.tolist() == [10, 30]
    assert "against “together”, is 10.0%." in made.finding
    assert "for the worst one, is 20.0% on average, and at worst 30.0% (market size = 4)." in made.finding
    for name in ("policies", "strategies", "gaps", "anarchy"):
        assert "0; -9.000" in made.text(name) and "4 × -4.500" in made.text(name)
    assert made.shown("anarchy").iloc[-1, -1] == "varies"
    assert "[-9.0, -9.0]" in repr(invlab.solve(GAME, {"size": 2}))
