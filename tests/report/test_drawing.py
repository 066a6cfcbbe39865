"""The general figures, the view behind them, and plots from a notebook."""

import subprocess
import sys
from dataclasses import replace

import matplotlib
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from report.stored import AWKWARD_LABELS, SILENT, TOY, Report, grid, series, toy

import invlab
from invlab import Figure, InputError
from invlab.drawing.style import FILLS
from invlab.results import survey


def seen_by_figures(folder, scenarios):
    views = []
    Report(folder, toy(figures=(Figure("costs", "", lambda figure, view: views.append(view)),)), scenarios)
    return views[0]


def test_models_load_without_matplotlib():
    code = (
        "import sys; from invlab.models.registry import BUILT_IN, get_model; "
        "[get_model(name) for name in BUILT_IN]; sys.exit('matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_costs_are_cut_through_one_scenario():
    solution = invlab.solve(TOY, grid(rate=[2, 0.25, 0.5], size=[1, 2, 3]), ["plain", "clever"])
    cost_by_size, cost_by_rate, _, saving_by_rate = solution.plot("costs", scenario=7).axes
    assert series(cost_by_rate)["clever"].tolist() == [[0.25, 5], [0.5, 10], [2, 40]]
    assert series(cost_by_size)["plain"].tolist() == [[1, 10], [2, 20], [3, 30]]
    assert series(saving_by_rate)["clever"].tolist() == [[0.25, 15], [0.5, 10], [2, -20]]
    assert saving_by_rate.get_xlabel() == r"Cost rate, $\alpha_1$" and cost_by_size.get_ylabel() == "Cost"


def test_the_map_paints_each_cell_as_its_winner():
    rates, sizes = np.geomspace(0.01, 100, 20), np.arange(-2.0, 10)
    figure = invlab.solve(TOY, grid(rate=rates, size=sizes), errors="keep").plot("winners")
    pixels, (axes,) = figure.render(100), figure.axes
    assert axes.get_yscale() == "log"
    for rate in rates:
        for size in (-2, 5):
            x, y = axes.transData.transform((size, rate)).astype(int)
            patch = pixels[len(pixels) - y - 3 : len(pixels) - y + 3, x - 3 : x + 3, :3].reshape(-1, 3)
            colour = matplotlib.colors.to_hex(patch.max(axis=0) / 255).upper()
            assert colour == ("#FFFFFF" if size < 0 else FILLS[int(rate < 1)])


def test_the_map_sets_undecided_scenarios_apart():
    figure = invlab.solve(TOY, grid(rate=[0.5, 7, -1], size=[1, 2]), errors="keep").plot("winners")
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == ["clever", "undecided: a strategy is unsolved", "no answer"]


def test_columns_that_change_together_are_one_dimension(tmp_path):
    shops = [{"label": "north", "size": 1, "scale": 3}, {"label": "south", "size": 2, "scale": 5}]
    view = seen_by_figures(tmp_path, [{**shop, "rate": rate} for shop in shops for rate in (3, 1, 2)])
    shop, rate = view.dimensions
    assert [axis.name for axis in shop.axes] == ["size", "scale", "label"] and rate.numeric
    assert view.through(4, rate).tolist() == [4, 5, 3]
    assert view.describe(4, rate) == "“south”"
    assert view.solve("clever", view.batch(4, rate=[1, 7]))["cost"] == pytest.approx(
        [100, np.nan], nan_ok=True
    )


def test_a_large_grid_is_thinned_to_a_grid_and_anything_else_to_a_sample(tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "MOST_DRAWN", 200)
    view = seen_by_figures(
        tmp_path / "grid", grid(flag=[True, False], size=range(40), rate=np.arange(30) / 20)
    )
    assert [dimension.size for dimension in view.dimensions] == [2, 10, 10] and len(view) == 200
    assert view.parameter("size").min() == 0 and view.parameter("size").max() == 39
    assert view.batch(199).first("size") == 39
    view = seen_by_figures(tmp_path / "cloud", [{"size": i, "rate": 1 / (i + 1)} for i in range(1000)])
    assert len(view) == 200 and view.dimensions[0].cloud and view.parameter("size").max() > 900


@pytest.mark.parametrize(
    ("scenarios", "expected"),
    [
        ([{}], []),
        ([{}, {}], []),
        (grid(size=[1, -1]), []),
        (grid(prices=[[1, 2], 3], rate=[0.5, None, 7, 9]), ["costs", "winners"]),
        (grid(pieces=[[[1]], None], flag=[True, False], scale=[1e-9, 1e9]), ["costs"]),
        ([{"size": 1 + i % 7, "rate": i / 20, "label": f"n{i}"} for i in range(40)], ["costs", "winners"]),
        (grid(note=[f"item {i}" for i in range(30)]), ["costs"]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_figures_follow_what_varies(scenarios, expected):
    figures = invlab.solve(TOY, scenarios, errors="keep").figures()
    assert list(figures) == expected
    for figure in figures.values():
        assert figure.render(30).std() > 0
        assert any(axes.get_xlabel() for axes in figure.axes)


@pytest.mark.filterwarnings("error")
def test_files_are_reproducible_and_labels_stay_text(tmp_path):
    odd = replace(TOY.parameters[1], symbol=r"\nosuchcommand_1", meaning="cost in $ or $")
    model = replace(TOY, parameters=(TOY.parameters[0], odd, *TOY.parameters[2:]))
    shops = [{"label": text, "size": i, "scale": i} for i, text in enumerate([*AWKWARD_LABELS, r"$\frac$"])]
    scenarios = [{**shop, "rate": rate} for shop in shops for rate in (0.5, 0.7)]
    first = Report(tmp_path / "first", model, scenarios, ["clever"])
    second = Report(tmp_path / "second", model, scenarios, ["clever"])
    assert first.figures == ["costs"] and not first.summary["problems"]
    for name in ("trial_costs.pdf", "trial_costs.png"):
        assert (first.folder / "figures" / name).read_bytes() == (
            second.folder / "figures" / name
        ).read_bytes()
    with Image.open(first.folder / "figures" / "trial_costs.png") as image:
        assert image.width == 1950


def test_a_plot_shows_in_a_notebook_and_embeds_true_type(tmp_path):
    figure = invlab.solve(TOY, pd.DataFrame(grid(size=[1, 2])), "plain").plot()
    assert figure._repr_png_().startswith(b"\x89PNG")
    figure.savefig(tmp_path / "costs.pdf")
    content = (tmp_path / "costs.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("cots",), "Did you mean 'costs'"),
        (("costs",), "nothing to show"),
        ((), "No figure has anything to show"),
        ((None, 5), "There is no scenario 5"),
        ((None, "bad"), "no answer to draw"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(arguments, message):
    solution = invlab.solve(toy(figures=SILENT), [{}, {"label": "bad", "size": -1}], errors="keep")
    with pytest.raises(InputError, match=message):
        solution.plot(*arguments)
