"""Figures of the user's choosing, honest top lines, and the user's matplotlib style."""

import json
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image
from report.stored import AWKWARD_LABELS, TOY, grid, series, store, toy
from scipy import stats

import invlab
from invlab import InputError, Parameter, Strategy
from invlab.report.pictures import write_figures
from invlab.study.definition import read_study
from invlab.study.figures import FigureRequest

BOTH = ["plain", "clever"]
SHOP = "model: replenishment, strategies: [base_stock, optimal], grid: {lead_time: [1, 2]}, "
SHOP += "parameters: {demand: poisson, demand_mean: 4, holding_cost: 1, shortage_cost: 9}"


def noisy(batch, saving):
    return {"cost": batch["size"] * (10 + np.sin(batch["seed"])) - saving * batch["seed"]}


SIMULATED = replace(
    TOY,
    parameters=(*TOY.parameters, Parameter("seed", "seed", kind="integer", default=0)),
    strategies=(
        Strategy("plain", "", lambda batch: noisy(batch, 0)),
        Strategy("clever", "", lambda batch: noisy(batch, 0.1)),
    ),
    columns=(),
)


def top_line(figure):
    return " ".join(figure.get_suptitle().split())


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def read(folder, figures="{}", settings="{}"):
    text = f"settings: {settings}\nexperiments:\n  bed: {{{SHOP},\n    figures: {figures}}}\n"
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return read_study(folder / "study.yaml").experiments[0]


def test_a_figure_shows_the_means_of_the_gaps_in_its_panels():
    solution = invlab.solve(TOY, grid(rate=[2, 0.5], size=[1, 2], scale=[1, 3, 8]), BOTH)
    figure = solution.plot(x="rate", y="gap", against="plain", panels="size", size=(5, 2.5))
    assert [axes.get_title("left") for axes in figure.axes] == ["market size = 1", "market size = 2"]
    assert series(figure.axes[1])["clever"].tolist() == [[0.5, -50], [2, 100]]
    assert top_line(figure) == "Means of 3 scenarios each, over money scale."
    assert figure.get_size_inches().tolist() == [5, 2.5] and legend(figure) == BOTH
    costs = solution.plot(x="rate", where="scale > 1")
    assert series(costs.axes[0])["clever"].tolist() == [[0.5, 41.25], [2, 165]]
    assert "Only where scale > 1" in top_line(costs)


def test_strategies_are_never_averaged_together():
    solution = invlab.solve(TOY, grid(rate=[2, 0.5], size=[1, 2]), BOTH)
    figure = solution.plot(x="rate", lines="size")
    assert [axes.get_title("left") for axes in figure.axes] == BOTH
    assert series(figure.axes[1])["market size = 2"].tolist() == [[0.5, 10], [2, 40]]
    (axes,) = solution.plot(x="strategy", y="order").axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == BOTH
    assert axes.lines[0].get_ydata() == pytest.approx([1.5, 0.5])


def test_the_top_line_counts_what_has_no_answer_and_names_what_varies_together():
    solution = invlab.solve(TOY, grid(rate=[0.5, 2, 7], size=[1, 2, 3]), BOTH, errors="keep")
    assert "lack of an answer: 3 of clever" in top_line(whole := solution.plot(x="size"))
    assert "together" not in top_line(whole)
    assert "alone: market size and cost rate" in top_line(solution.plot(x="size", where="size > rate"))


def test_a_sample_is_cut_into_ranges():
    draws = np.random.default_rng(0).uniform(0, 1, (300, 2))
    solution = invlab.solve(TOY, [{"size": size, "scale": scale} for size, scale in draws], "plain")
    figure = solution.plot(x="size")
    expected = stats.binned_statistic(draws[:, 0], 10 * draws.prod(axis=1), bins=10).statistic
    assert series(figure.axes[0])["plain"][:, 1] == pytest.approx(expected)
    assert "cut into 10 ranges" in top_line(figure)


def test_replications_give_intervals_that_are_paired_between_strategies():
    seeds = np.arange(1, 6)
    solution = invlab.solve(SIMULATED, grid(size=[1, 2], seed=seeds.tolist()))

    def interval(values):
        return stats.t.interval(0.95, len(values) - 1, values.mean(), stats.sem(values))

    asked, (cost, saving) = solution.plot(x="size"), (general := solution.plot("costs")).axes
    for axes in (asked.axes[0], cost):
        assert axes.collections[0].get_segments()[1][:, 1] == pytest.approx(interval(20 + 2 * np.sin(seeds)))
    assert saving.collections[0].get_segments()[1][:, 1] == pytest.approx(interval(0.1 * seeds))
    assert (
        "95% intervals" in top_line(asked) and top_line(general) == "Means over 5 seeds, with 95% intervals."
    )


def test_parameters_that_change_together_are_both_named():
    pairs = [{"size": size, "scale": scale} for size, scale in [(50, 5), (50, 25), (200, 20), (200, 100)]]
    figure = invlab.solve(TOY, [pair | {"rate": rate} for pair in pairs for rate in (1, 2)], BOTH).plot(
        "costs"
    )
    assert "Market size, money scale" in [axes.get_xlabel() for axes in figure.axes]
    assert "market size and money scale" in top_line(figure) and "One change" not in top_line(figure)


def test_a_filtered_grid_is_cut_with_the_other_parameter_held():
    """The saving falls with the rate, though over all scenarios it rises, since larger sizes come with it."""
    rows = [
        row
        for row in grid(size=np.arange(1, 11) / 20, rate=np.arange(1, 11) / 20)
        if row["rate"] > row["size"]
    ]
    figure = invlab.solve(TOY, rows, BOTH).plot("costs")
    savings = series(figure.axes[-1])["clever"]
    assert len(savings) >= 5 and (np.diff(savings[:, 1]) < 0).all()
    assert top_line(figure).startswith("One change at a time")


@pytest.mark.filterwarnings("error")
def test_labels_stay_text():
    labels = [*AWKWARD_LABELS, r"$\frac$", "_hidden"]
    solution = invlab.solve(TOY, grid(label=labels, size=[1, 2]), "plain")
    assert legend(solution.plot(x="size", lines="label"))[-2:] == [r"\$\frac\$", "_hidden"]
    for keys in ({"x": "label"}, {"x": "size", "panels": "label"}, {"x": "size", "lines": "label"}):
        assert solution.plot(**keys, size=(12, 12)).render(10).std() > 0


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ("{a: {x: lead_tme}}", r"line 4, experiments.bed.figures.a.x: .*Did you mean 'lead_time'"),
        ("{a: {x: lead_time, y: gaps}}", "a.y: .*Did you mean 'gap'"),
        ("{a: {x: lead_time, panel: price}}", "a.panel: .*Did you mean 'panels'"),
        ("{a: {x: lead_time, y: gap, against: optimum}}", "a.against: .*Did you mean 'optimal'"),
        ("{a: {x: lead_time, where: lead_tim > 1}}", "a.where: .*Did you mean 'lead_time'"),
        ("{a: {x: lead_time, against: optimal}}", "Add `y: gap`"),
        ("{a: {x: lead_time, lines: lead_time}}", "a.lines: lead_time is the figure's `x` already"),
        ("{a: {x: [lead_time, price]}}", "must be one name"),
        ("{a: {y: cost}}", "'x' is missing"),
        ("{a: {x: lead_time, size: [600, 400]}}", "a.size: .*inches"),
        ("{gaps: {x: lead_time}}", "'gaps' is taken"),
        ("{Winners: {x: lead_time}}", "'Winners' is taken"),
        ("{../a: {x: lead_time}}", "letters, digits"),
    ],
)
def test_a_mistake_is_refused_as_the_study_is_read(tmp_path, figures, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, figures)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("font.size: 8\nfont.famly: serif", "line 2: .*Did you mean 'font.family'"),
        ("font.size: big", "line 1: .*big"),
        ("font.size 8", "line 1: write a setting and its value"),
        (None, "settings.style: .*no such file"),
    ],
)
def test_a_mistake_in_a_style_is_refused(tmp_path, text, message):
    if text:
        (tmp_path / "paper.mplstyle").write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path, settings="{style: paper.mplstyle}")


def test_a_study_draws_in_its_style_and_may_move_the_top_line_to_the_caption(tmp_path):
    (tmp_path / "paper.mplstyle").write_text('figure.facecolor: "#102030"  # dark\nsavefig.dpi: 50\n')
    style = read(tmp_path, settings="{style: paper.mplstyle, top_line: false}").style
    figures = {
        "mine": FigureRequest("size", size=(4, 3)),
        "empty": FigureRequest("size", "order", strategies=("oracle",)),
    }
    experiment = store(tmp_path, toy(), grid(size=[1, 2], scale=[1, 2]))
    with matplotlib.rc_context({"figure.facecolor": "red", "savefig.bbox": "tight"}):
        write_figures(replace(experiment, figures=figures, style=style), tmp_path)
    with Image.open(tmp_path / "figures" / "trial_mine.png") as image:
        assert image.size == (200, 150) and image.getpixel((0, 0)) == (0x10, 0x20, 0x30)
    listing = json.loads((tmp_path / "figures.json").read_text())
    assert listing["figures"][0]["caption"].endswith("Means of 2 scenarios each, over money scale.")
    assert "no scenario has" in listing["problems"][0]


@pytest.mark.parametrize("keys", [{"name": "costs"}, {"x": "size"}])
def test_figures_follow_the_callers_settings(keys):
    solution = invlab.solve(TOY, grid(size=[1, 2], scale=[1, 2]), "plain")
    cycle = matplotlib.cycler(color=["#123456"])
    settings = {"font.size": 20, "font.family": "monospace", "axes.prop_cycle": cycle, "lines.linewidth": 3}
    with matplotlib.rc_context(settings | {"figure.figsize": (8, 5)}):
        figure = solution.plot(**keys, top_line=False)
    line, label = figure.axes[0].lines[0], figure.axes[0].yaxis.label
    assert (to_hex(line.get_color()), line.get_linewidth()) == ("#123456", 3)
    assert (label.get_size(), label.get_family()) == (20, ["monospace"])
    assert figure.get_size_inches()[0] == 8 and not figure.texts
    assert solution.plot(**keys).texts and matplotlib.rcParams["font.size"] == 10


def test_figures_go_by_a_factor_and_never_by_what_is_derived_from_it():
    solution = invlab.solve(TOY, grid(size=[2, 4, 6]), "plain")
    solution.results.insert(1, "pairs", [1, 2, 3])
    tied = replace(solution, factors=("pairs",)).plot(x="pairs")
    assert "alone: pairs and market size" in top_line(tied)
    (axes,) = replace(solution, factors=("pairs",), computed=("size",)).plot("costs").axes
    assert axes.get_xlabel() == "pairs" and series(axes)["plain"].tolist() == [[1, 20], [2, 40], [3, 60]]


def test_the_top_line_fits_in_a_wide_font():
    solution = invlab.solve(TOY, grid(rate=[0.5, 2, 7], size=[1, 2, 3]), BOTH, errors="keep")
    with matplotlib.rc_context({"font.family": "DejaVu Sans", "font.size": 12}):
        figure = solution.plot(x="size", where="size > rate or rate == 7")
    width = figure.render(100).shape[1]
    assert figure.texts[0].get_window_extent().x1 < width and top_line(figure) == figure.get_label()
