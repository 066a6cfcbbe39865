"""The policy and strategy tables as CSV and Markdown, and the finding."""

import csv
import html
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from markdown_it import MarkdownIt
from report import sales
from report.stored import AWKWARD_LABELS, TOY, Report, grid, toy

from invlab import Column, Parameter, Strategy
from invlab.core.words import input_format, keep_side, result_format, symbol_text
from invlab.report.terminal import print_results
from invlab.results import stream


class Rendered(HTMLParser):
    """A Markdown table as a reader sees it."""

    def __init__(self, text):
        super().__init__()
        self.cells, self.tags, self.inside = [], set(), False
        self.feed(MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text))
        self.frame = pd.DataFrame(self.cells[1:], columns=self.cells[0])

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        if tag == "tr":
            self.cells.append([])
        elif tag in ("td", "th"):
            self.cells[-1].append("")
            self.inside = True

    def handle_endtag(self, tag):
        self.inside &= tag not in ("td", "th")

    def handle_data(self, data):
        if self.inside:
            self.cells[-1][-1] += data


def test_strategies_side_by_side_with_every_kind_of_row(tmp_path):
    report = Report(tmp_path, toy(), grid(rate=[0.5, 0.5, 1, 2, 7, 9, -1]))
    table = report.csv("strategies")
    np.testing.assert_equal(table["cost_clever"].to_numpy(), [5, 5, 10, 20, np.nan, np.nan, np.nan])
    assert table["winner"].fillna("").tolist() == ["clever", "clever", "plain", "plain", "", "plain", ""]
    np.testing.assert_equal(table["saving"].to_numpy(), [5, 5, 0, 0, np.nan, 0, np.nan])
    np.testing.assert_equal(table["saving_percent"].to_numpy(), [50, 50, 0, 0, np.nan, 0, np.nan])
    assert table["status"].tolist() == [*["ok"] * 4, "no_optimum", "ok", "invalid"]
    shown = Rendered(report.text("strategies")).frame
    assert shown["Cost: clever"].tolist() == [
        "5.000",
        "5.000",
        "10.000",
        "20.000",
        "no optimum",
        "–",
        "invalid",
    ]
    assert shown["Cost rate, α₁"].tolist() == ["0.5", "0.5", "1.0", "2.0", "7.0", "9.0", "-1.0"]
    assert report.text("strategies").count("**5.000**") == 2
    assert report.summary["finding"] == (
        "The strategy “clever” is best in 2 of 5 decided scenarios; "
        "no competing strategy beats “plain” in the other 3. "
        "Of the solved scenarios, “clever” has no answer in 2. "
        "Against “plain”, the best strategy saves 2 (20.0%) on average, "
        "counting 5 of the 6 solved scenarios, "
        "and at most 5 (cost rate = 0.5). "
        "1 scenario is invalid and 1 scenario has a strategy with no optimum. "
        "1 scenario is undecided: a strategy without an answer might be the cheapest, "
        "so none is marked best, and it counts towards no win or saving."
    )
    assert shown["Best"].tolist()[4:] == ["undecided", "plain", "–"]


def test_a_summary_counts_undecided_scenarios_apart(tmp_path):
    report = Report(tmp_path, toy(), grid(rate=[0.5, 7], size=[2] * 40))
    shown = Rendered(report.text("strategies")).frame
    columns = ["Times best: plain", "Times best: clever", "Undecided", "Mean saving: amount"]
    assert shown[columns].values.tolist() == [
        ["0", "40", "0", "10.00"],
        ["0", "0", "40", "–"],
        ["0", "40", "40", "10.00"],
    ]
    assert "40 scenarios are undecided" in report.text("strategies", "tex")


def test_no_winner_and_no_lowest_cost_where_all_are_undecided(tmp_path):
    finding = Report(tmp_path, toy(), grid(rate=[7], size=[1, 2])).summary["finding"]
    assert finding.startswith("No strategy can be called best")
    assert "lowest cost" not in finding and "saves" not in finding


@pytest.mark.parametrize(
    ("value", "breakpoints", "shown"),
    [
        (40 - 4e-8, [], "39.9999"),
        (40 + 4e-8, [], "40.0001"),
        (40 - 1e-14, [], "40.00"),
        (40 - 1e-14, [40], "39.9999"),
        (40.0, [40], "40.00"),
        (39.997, [], "40.00"),
        (39.997, [40], "39.997"),
        (40.124, [40.124], "40.124"),
        (40.126 - 1e-9, [40.126], "40.1259"),
        (-40 - 1e-9, [-40], "-40.0001"),
        (-1e-15, [0], "-1.000e-15"),
        (12_344.2, [], "12,344"),
        (12_345 - 1e-6, [], "12,344.99"),
        (123_456_789.2, [], "123,456,789"),
    ],
)
def test_a_decision_keeps_its_side_and_its_units(value, breakpoints, shown):
    assert keep_side(value, result_format([value])(value), breakpoints) == shown


@pytest.mark.parametrize("jumps", [[[40.5]], [[40.5], [30.25]], [[40.5]] * 70])
def test_no_table_rounds_a_level_across_a_breakpoint(tmp_path, capsys, jumps):
    def solve(batch):
        return {"cost": batch["size"], "order": batch.coded("breakpoints").map(min, float) - 1e-9}

    parameters = (*TOY.parameters, Parameter("breakpoints", "breakpoints", kind="list"))
    model = toy(parameters=parameters, strategies=(Strategy("only", "", solve),))
    report = Report(tmp_path, model, grid(breakpoints=jumps))
    shown = Rendered(report.text("policies")).frame.filter(like="Order quantity")
    assert set(shown.values.ravel()) == {f"{jump - 1e-4:.4f}" for (jump,) in jumps}
    rows = pq.read_table(report.experiment.folder / "results.parquet")
    print_results(model, rows, np.arange(len(rows)), "table")
    assert "40.499 " in capsys.readouterr().out.replace("\n", " ")


def test_a_saving_on_a_profit_is_positive(tmp_path):
    table = Report(tmp_path, toy(), [{"scale": -1, "rate": 1.5}, {"scale": 0}]).csv("strategies")
    assert table["saving"].tolist() == [5, 0]
    assert table["saving_percent"].tolist() == [50, 0]


def test_the_csv_has_every_row_at_full_precision(tmp_path):
    rng = np.random.default_rng(1)
    report = Report(
        tmp_path, toy(), [{"size": a, "scale": b - 0.5} for a, b in rng.random((300, 2))], group=64
    )
    stored, table = (
        pd.read_parquet(report.experiment.folder / "results.parquet"),
        pyarrow.csv.read_csv(report.path("policies", "csv")).to_pandas(),
    )
    names = ["size", "scale", "strategy", "order", "cost", "is_best"]
    pd.testing.assert_frame_equal(table[names], stored[names], check_exact=True)


@pytest.mark.parametrize(
    ("strategies", "absent", "said"),
    [
        (["clever"], ["Best", "Saving: %"], "The cost of “clever” ranges from 5 (cost rate = 0.5) to 20"),
        (["oracle"], ["Best", "Saving: %"], "The cost of “oracle” is 0 in both solved scenarios."),
        (["oracle", "plain"], ["Best"], "The lowest cost is 10"),
        (["clever", "twin"], ["Saving: %"], "is best in both scenarios (the winner ties with “twin” in 2)."),
    ],
)
def test_without_a_contest_or_the_plain_strategy(tmp_path, strategies, absent, said):
    model = toy(strategies=(*TOY.strategies, Strategy("twin", "the same", TOY.strategies[1].solve)))
    report = Report(tmp_path, model, grid(rate=[0.5, 2]), strategies)
    assert not set(absent) & set(Rendered(report.text("strategies")).frame)
    assert said in report.summary["finding"]
    assert report.csv("strategies")["saving"].isna().all() == ("plain" not in strategies)


@pytest.mark.parametrize("size", [1, 100])
def test_nothing_valid(tmp_path, size):
    report = Report(tmp_path, TOY, grid(rate=-1.0 - np.arange(size)))
    assert report.summary["finding"].startswith(f"Nothing was solved: {size} scenario")
    assert report.csv("strategies")["status"].tolist() == ["invalid"] * size
    assert not report.figures and not report.summary["problems"]
    assert sum(map(int, report.summary["reasons"]["fields"][2]["cells"])) == size


def test_lists_are_spelt_as_in_a_scenario_file(tmp_path):
    scenarios = [{"prices": [-1, 0.1 + 0.2], "pieces": [[1, 2], [3]], "flag": True}, {"prices": 4}]
    report = Report(tmp_path, toy(), scenarios)
    table = report.csv("strategies", keep_default_na=False)
    assert table["prices"].tolist() == ["-1 0.30000000000000004", "4"]
    assert table["pieces"].tolist() == ["1 2|3", ""]
    assert table["flag"].tolist() == [True, False]
    assert Rendered(report.text("strategies")).frame["Prices"].tolist() == ["-1 0.3", "4"]


def test_labels_stay_text_in_markdown(tmp_path):
    report = Report(tmp_path, toy(), grid(label=AWKWARD_LABELS), ["plain"])
    rendered = Rendered(report.text("policies"))
    assert rendered.frame["Label"].tolist() == [
        " ".join(s.replace("\x07", "").split()) for s in AWKWARD_LABELS
    ]
    assert rendered.tags <= {"p", "strong", "table", "thead", "tbody", "tr", "th", "td"}


@pytest.mark.parametrize("text", [*AWKWARD_LABELS, "# Why?\n\n- this\n    that\n===", "![x](y) <http://a.b>"])
def test_a_description_captions_the_tables_as_text(tmp_path, text):
    made = sales.report(tmp_path, toy(), [{}], description=text).text("strategies")
    caption = MarkdownIt("commonmark").render(made).splitlines()[0]
    words = " ".join(text.replace("\x07", "").split())
    assert caption.startswith("<p><strong>Strategies in trial (toy).</strong> ") and caption.count("<") == 4
    assert html.unescape(caption).endswith(f"</strong> {words}</p>")


def test_no_cell_of_a_csv_is_a_formula(tmp_path):
    risky = ["=1+1", "+A1", "-1+1", "@SUM(A1)", "\t=1", " =1", "＝1"]
    harmless = ["-5", "-1.5e-3", "a=b", "渋谷", 'a,"b"\nc']
    rows = [{"label": t, "=kept": t, "winner": t, "note": t, "scale": -1} for t in risky + harmless]
    report = Report(tmp_path, toy(), rows, ["plain"], keep=("=kept", "winner"))
    for name, cost in (("policies", "cost"), ("strategies", "cost_plain")):
        with report.path(name, "csv").open(encoding="utf-8-sig", newline="") as file:
            table = pd.DataFrame(csv.DictReader(file))
        for column in ("label", "'=kept", "winner", "note"):
            assert table[column].tolist() == ["'" + text for text in risky] + harmless
        assert set(table[cost]) == {"-10"}
    assert report.path("policies", "csv").read_bytes().startswith(b"\xef\xbb\xbf")  # or Excel garbles 渋谷


def test_a_long_table_is_summarised_by_what_varies(tmp_path):
    report = Report(tmp_path, toy(), grid(rate=[0.5, 2, 9], size=np.arange(1.0, 41)))
    shown = Rendered(report.text("strategies")).frame.set_index("Value")
    assert "summarises 120 scenarios by cost rate and market size" in report.text("strategies")
    assert shown.index.tolist() == ["0.5", "2.0", "9.0", *(f"{a} to {a + 7}" for a in range(1, 41, 8)), "all"]
    assert shown["Times best: clever"].tolist() == ["40", "0", "0", *["8"] * 5, "40"]
    assert shown["Mean cost: clever"].tolist()[:4] == ["102.50", "410.00", "–", "56.25†"]
    assert shown.loc["all", ["Mean saving: amount", "Mean saving: %"]].tolist() == ["34.2", "16.7"]
    policies = Rendered(report.text("policies")).frame
    assert policies.iloc[0].tolist() == ["cost rate, α₁", "0.5", "40", "20.50", "6.83"]
    assert len(report.csv("strategies")) == 120


def test_too_many_rows_for_all_strategies_leave_the_best_and_the_labels(tmp_path):
    scenarios = [{"label": f"shop {i}", "rate": i / 10} for i in range(-1, 29)]
    text = Report(tmp_path, toy(), scenarios).text("policies")
    shown = Rendered(text).frame
    assert shown["Label"].tolist() == [scenario["label"] for scenario in scenarios]
    assert shown["Strategy"].tolist()[1:] == ["clever"] * 10 + ["plain"] * 19
    assert shown["Cost"][0] == "invalid" and "summarises 90 rows" in text


def test_a_model_may_name_its_own_grouping(tmp_path):
    def solve(batch):
        return {"cost": batch["size"], "kind": np.where(batch["size"] > 30, "large", "small")}

    columns = (Column("kind", "kind", kind="text"),)
    model = toy(strategies=(Strategy("only", "", solve),), columns=columns, summarise_by="kind")
    report = Report(tmp_path, model, grid(size=range(1, 101)))
    assert Rendered(report.text("policies")).frame.iloc[1].tolist() == ["small", "only", "30", "15.500"]
    shown = Rendered(report.text("strategies")).frame
    assert shown.values.tolist() == [
        ["large", "70", "65.500"],
        ["small", "30", "15.500"],
        ["all", "100", "50.500"],
    ]


def test_the_files_do_not_depend_on_how_the_results_are_cut(tmp_path, monkeypatch):
    scenarios = grid(rate=[0.5, 9, 9, 7, -1, 2], size=range(1, 16))
    whole = Report(tmp_path / "whole", toy(), scenarios)
    monkeypatch.setattr(stream, "PIECE_VALUES", 40)
    cut = Report(tmp_path / "cut", toy(), scenarios, group=7)
    assert cut.summary == whole.summary
    for path in (whole.folder / "tables").iterdir():
        assert (cut.folder / "tables" / path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([0.0012345678, -0.00002], ["0.001235", "-2.0e-5"]),
        ([1234.5678, 2.4, 0.01234, -1e-13], ["1,235", "2.4", "0.012", "0"]),
        ([1.23456789e9, 0, 12.3], ["1.235e9", "0", "12.3"]),
        ([9.9996, -0.0], ["10.000", "0.000"]),
    ],
)
def test_digits_suit_the_scale(values, shown):
    assert list(map(result_format(values), values)) == shown


@pytest.mark.parametrize("values", [[1, 1.000001], [1e-3, 1, 1e9], [1 / 3, 2 / 3], [1e-9, 2e-9], [0, 1 / 7]])
def test_inputs_that_differ_look_different(values):
    shown = list(map(input_format(values), values))
    assert len(set(shown)) == len(values)
    assert [float(text.replace(",", "")) for text in shown] == pytest.approx(values, rel=1e-3)


def test_symbols_in_plain_text():
    symbols = [r"\alpha", "C_{11}", "t_w", "r^0", r"t_0/t", r"\mathrm{cv}", r"\lambda_1"]
    assert list(map(symbol_text, symbols)) == ["α", "C₁₁", "t_w", "r⁰", "t₀/t", "cv", "λ₁"]
