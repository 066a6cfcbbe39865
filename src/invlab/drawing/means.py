"""A figure of the user's choosing: means against one column, as lines in panels."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from invlab.core.view import Axis
from invlab.drawing import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MARGINS, ROW_HEIGHT = 1.2, 1.9  # inches, around the panels and for each row of them
Y_TITLE_LETTERS = 30


@dataclass(frozen=True)
class Means:
    """What the figure shows.

    `points` has the columns `panel`, `line`, `x`, `mean` and `interval`. The first two are names. Where
    there are `ticks`, `x` is a place among them.
    """

    points: pd.DataFrame
    looks: Mapping[str, int]  # the number of each line's look, in the order of the legend
    ticks: Sequence[str]
    x_axis: Axis | None  # None for the strategies
    y_title: tuple[str, str]  # words and a symbol
    top_line: str
    size: tuple[float, float] | None = None


def draw_means(figure: Figure, means: Means) -> bool:
    points = means.points
    panels = points.groupby("panel", sort=False)
    rows, columns = style.wrapped(panels.ngroups)
    height = MARGINS + ROW_HEIGHT * rows + style.room_for_names(means.ticks)
    grid = style.panels(figure, columns, rows, height, sharey=True).ravel()
    if means.size:
        figure.set_size_inches(*means.size)
    letters = style.panel_letters(figure, columns)
    x_title = "Strategy"
    if axis := means.x_axis:
        x_title = style.title(axis.words, axis.symbol, letters, style.is_typed(axis))
    for unused in grid[panels.ngroups :]:
        unused.remove()
    for place, (axes, (name, panel)) in enumerate(zip(grid, panels, strict=False)):
        _panel(axes, means, panel)
        axes.set_title(style.literal(textwrap.fill(str(name), letters)))
        if place + columns >= panels.ngroups:
            axes.set_xlabel(x_title)
        if place % columns == 0:
            axes.set_ylabel(style.title(*means.y_title, width=Y_TITLE_LETTERS))
    style.subtitle(figure, means.top_line)
    style.legend(figure)
    return True


def _panel(axes: Axes, means: Means, points: pd.DataFrame) -> None:
    levels = np.unique(means.points["x"])
    for place, (name, look) in enumerate(means.looks.items()):
        own = points[points["line"] == name]
        x, y, interval = (own[column].to_numpy(dtype=float) for column in ("x", "mean", "interval"))
        if not np.isfinite(y).any():
            continue
        if means.ticks:
            style.named_series(axes, x + style.dodge(place, len(means.looks)), y, interval, look, name)
        else:
            style.series(axes, x, y, interval, look, name)
    if means.ticks:
        style.name_ticks(axes, list(means.ticks))
        axes.set_xlim(-0.5, len(means.ticks) - 0.5)
    else:
        style.scale_numbers(axes, levels)
        axes.update_datalim([(levels[0], 0), (levels[-1], 0)], updatey=False)  # all panels span the same
        axes.autoscale_view()
    style.rule(axes)
