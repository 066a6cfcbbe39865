"""Draw the figures of a set of results, for a notebook and for the report alike."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from invlab.core.declaration import Figure
from invlab.core.view import Style
from invlab.drawing.canvas import Canvas, draw
from invlab.drawing.general import figures_of
from invlab.drawing.means import draw_means
from invlab.errors import InputError, suggest
from invlab.results.in_memory import InMemory, varied_by_the_user, view_of
from invlab.results.means import RequestedFigure
from invlab.results.view import View
from invlab.study.figures import read_figure
from invlab.study.tables import keywords


def draw_declared(figure: Figure, view: View, style: Style) -> Canvas | None:
    """One of a model's figures or of the general ones, or None if it has nothing to show."""
    if not view.wide.solved.any():
        return None
    return draw(lambda canvas: figure.draw(canvas, view), style)


def draw_requested(figure: RequestedFigure, style: Style) -> Canvas:
    means = figure.means()
    canvas = draw(lambda canvas: draw_means(canvas, means), style)
    assert canvas is not None
    return canvas


def figures(solution: InMemory, scenario: str | int | None, top_line: bool) -> dict[str, Any]:
    """What `Solution.figures` gives."""
    view, style = view_of(solution, scenario), Style(top_line=top_line)
    drawn = {figure.name: draw_declared(figure, view, style) for figure in figures_of(view.model)}
    return {name: canvas for name, canvas in drawn.items() if canvas is not None}


def plot_means(solution: InMemory, keys: Mapping[str, Any], top_line: bool) -> Canvas:
    """What `Solution.plot` gives for the keys of a figure."""
    rows = solution.rows
    request = read_figure(keywords("plot", keys), rows.names)
    varied = varied_by_the_user(solution, rows)
    (whole,) = rows.pieces([*request.inputs, *(axis.name for axis in varied)])
    return draw_requested(RequestedFigure(rows, varied, whole, request), Style(top_line=top_line))


def plot_declared(solution: InMemory, name: str | None, scenario: str | int | None, top_line: bool) -> Canvas:
    """What `Solution.plot` gives for a figure's name, or for none."""
    view, style = view_of(solution, scenario), Style(top_line=top_line)
    view.asked = name is not None
    known = {figure.name: figure for figure in figures_of(view.model)}
    if name is not None and name not in known:
        raise InputError(f"{view.model.name} has no figure {name!r}. {suggest(name, known)}")
    for figure in known.values() if name is None else [known[name]]:
        if (canvas := draw_declared(figure, view, style)) is not None:
            return canvas
    if name is None:
        raise InputError("No figure has anything to show. Solve several valid scenarios that differ.")
    raise InputError(
        f"The figure {name!r} has nothing to show for these scenarios and strategies. "
        f"It would show this: {known[name].caption} figures() gives those that can be drawn."
    )
