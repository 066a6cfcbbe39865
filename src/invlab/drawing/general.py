"""Figures that suit any model: costs against what varies, and the winner."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from invlab.core import holdout
from invlab.core.arrays import as_floats
from invlab.core.declaration import Figure, Model
from invlab.core.view import Dimension, View
from invlab.drawing import style
from invlab.drawing.holdout import HOLDOUT
from invlab.drawing.maps import Categories, dot_size, draw_map, scatter_sample
from invlab.drawing.top_line import about_seeds, varying_together

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

UNDECIDED = "undecided: a strategy is unsolved"
MARGINS, ROW_HEIGHT, SINGLE_HEIGHT = 1.3, 1.6, 2.9  # inches: around rows of panels, of each, and of one cut


@dataclass(frozen=True)
class Cut:
    """The scenarios along one dimension.

    In a cloud they are placed by its parameter number `by`, or if it has no number, in the order given.
    """

    dimension: Dimension
    scenarios: np.ndarray
    by: int | None = None

    @property
    def positions(self) -> np.ndarray:
        if self.dimension.cloud and self.by is None:
            return np.linspace(1, self.dimension.size, len(self.scenarios))
        levels = self.dimension.positions if self.by is None else as_floats(self.dimension.values[self.by])
        return levels[self.dimension.codes[self.scenarios]]


class Measure(NamedTuple):
    """What a row of panels shows, as (scenario, strategy). Without replications the intervals are NaN."""

    name: str
    values: np.ndarray
    intervals: np.ndarray


def _cuts_through(view: View, focus: int) -> list[Cut]:
    """The cuts along which the cost changes most, in the study's order."""
    cuts = []
    for dimension in view.designed:
        scenarios = view.through(focus, dimension)
        numbers = [k for k, axis in enumerate(dimension.axes) if axis.numeric and dimension.cloud]
        if dimension.cloud:
            scenarios = scatter_sample(scenarios)
            scenarios = scenarios[
                np.argsort(np.fmax.reduce(view.wide.cost[scenarios], axis=1), kind="stable")
            ]
        cuts += [Cut(dimension, scenarios, k) for k in numbers] or [Cut(dimension, scenarios)]
    cuts = [cut for cut in cuts if view.wide.solved[cut.scenarios].sum() > 1]
    effects = np.array([_effect(view, cut) for cut in cuts])
    strongest = np.argsort(-effects, kind="stable")[: style.MOST_COLUMNS]
    return [cuts[k] for k in sorted(strongest) if effects[k] > 0 or k == strongest[0]]


def _effect(view: View, cut: Cut) -> float:
    """The most that a strategy's cost changes along the cut; in a cloud, on average between its thirds."""
    x, ranges = cut.positions, [0.0]
    for cost in view.wide.cost[cut.scenarios[np.argsort(x, kind="stable")]].T:
        if len(cost := cost[np.isfinite(cost)]) > 1:
            parts = np.array_split(cost, min(3, len(cost)))
            ranges.append(np.ptp(cost if cut.by is None else [part.mean() for part in parts]))
    return max(ranges)


def _plot(axes: Axes, view: View, cut: Cut, measure: Measure, width: int) -> None:
    """One series a strategy. The title wraps at `width`."""
    dimension, x = cut.dimension, cut.positions
    for place, name in enumerate(view.strategies):
        y, interval = measure.values[cut.scenarios, place], measure.intervals[cut.scenarios, place]
        index = style.strategy_index(view, name)
        if not np.isfinite(y).any():
            continue
        if dimension.numeric:
            style.series(axes, x, y, interval, index, name)
        elif dimension.cloud:
            style.named_series(axes, x, y, interval, index, name)
            axes.lines[-1].set(markersize=dot_size(len(x)), markeredgewidth=0.5)
        else:
            style.named_series(axes, x + style.dodge(place, len(view.strategies)), y, interval, index, name)
            axes.set_xlim(-0.5, dimension.size - 0.5)
    if cut.by is None:
        style.lay_out(axes, dimension, width=width)
    else:
        axis = dimension.axes[cut.by]
        axes.set_xlabel(style.title(axis.words, axis.symbol, width, style.is_typed(axis)))
    style.rule(axes)


def _focus(view: View) -> int:
    """The scenario that the cuts pass through.

    All strategies should have an answer there, the cuts should be long even if the grid has holes, and the
    choice of strategy should matter at least as much as usual.
    """
    shortest = np.ones(len(view))  # of a scenario's cuts, as a share of its dimension
    for dimension in view.designed:
        slices = view.slices(dimension)
        shortest = np.minimum(shortest, np.bincount(slices)[slices] / dimension.size)
    gain = np.nan_to_num(view.wide.saving(view.plain)[0])
    answers = np.isfinite(view.wide.cost).sum(axis=1)
    return view.focus(answers, shortest >= shortest.max() / 2, gain >= gain.mean())


def _measures(view: View) -> list[Measure]:
    """The cost, and the saving if there is one. Each seed's saving is taken first, which pairs the runs."""
    cost, plain = view.wide.cost, view.plain
    measures = [Measure("Cost", *view.over_seeds(cost))]
    if plain in view.strategies and len(view.strategies) > 1:
        base = view.numbers("cost", plain)[:, None]
        saving = np.where(np.abs(base - cost) <= view.model.tolerance * np.abs(base), 0, base - cost)
        saving[:, view.strategies.index(plain)] = np.nan
        measures.append(Measure(style.title(f"saving against “{plain}”", width=30), *view.over_seeds(saving)))
    return measures


def _top_line(view: View, focus: int, cuts: list[Cut]) -> str:
    """What changes in the panels, and what is held."""
    free = list(dict.fromkeys(cut.dimension for cut in cuts))
    warnings = [text for dimension in free if (text := varying_together(dimension.axes))]
    averaged = [view.seeds] if view.seeds else []
    if len(free) == 1:
        held = view.describe(focus, *free, *averaged)
    else:
        opening = "Each panel passes through" if warnings else "One change at a time from"
        held = f"{opening} {view.describe(focus, *averaged)}"
    return " ".join(filter(None, [*warnings, about_seeds(view), held]))


def _costs(figure: matplotlib.figure.Figure, view: View) -> bool:
    focus = _focus(view)
    if not (cuts := _cuts_through(view, focus)):
        return False
    measures = _measures(view)
    named = [cut.dimension for cut in cuts if not (cut.dimension.numeric or cut.dimension.cloud)]
    below = style.room_for_names([dimension.tick(k) for dimension in named for k in range(dimension.size)])
    if len(cuts) == 1:
        grid = style.panels(figure, len(measures), height=SINGLE_HEIGHT + below).T
    else:
        height = MARGINS + below + ROW_HEIGHT * len(measures)
        grid = style.panels(figure, len(cuts), len(measures), height, sharex="col", sharey="row")
    letters = style.panel_letters(figure, len(measures) if len(cuts) == 1 else len(cuts))
    for row, measure in zip(grid, measures, strict=True):
        for axes, cut in zip(row, cuts, strict=True):
            _plot(axes, view, cut, measure, letters)
            if len(cuts) > 1 and measure is not measures[-1]:
                axes.set_xlabel("")
        row[0].set_ylabel(measure.name)
    for axes in grid[1:].ravel():
        axes.axhline(0, color=style.GREY, linewidth=0.5, zorder=1)
    style.subtitle(figure, _top_line(view, focus, cuts))
    style.legend(figure)
    return True


def _winners(figure: matplotlib.figure.Figure, view: View) -> bool:
    names = style.strategy_order(view.model, view.strategies)
    codes = np.array([*map(names.index, view.strategies), -1])[view.wide.winner]
    codes[view.wide.undecided] = len(names)
    if len(np.unique(codes[codes >= 0])) < (1 if view.asked else 2):
        return False
    return draw_map(figure, view, Categories(codes, [*names, UNDECIDED]))


COSTS = Figure("costs", "The cost of each strategy against what the study varies.", _costs)
WINNERS = Figure(
    "winners", "Which strategy has the lowest cost where. A tie goes to the plain strategy.", _winners
)
REPLAY = "replay"  # the report's own figure for a model that orders from a sales file
GENERAL_NAMES = (HOLDOUT.name, COSTS.name, WINNERS.name, REPLAY)


def figures_of(model: Model) -> list[Figure]:
    """The held-out check, the model's own figures and the general ones. Its own replace any of their name."""
    own = list(model.figures)
    names = {figure.name for figure in own}
    before = [HOLDOUT] if set(holdout.COLUMNS) <= set(model.columns) else []
    after = [COSTS] if own else [COSTS, WINNERS]
    return [figure for figure in (*before, *own, *after) if figure in own or figure.name not in names]
