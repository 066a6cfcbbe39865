"""What each strategy promised beside what it did on the held-out periods, for any model that plays them."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from invlab.core.declaration import Figure
from invlab.core.view import View
from invlab.core.words import shorten
from invlab.drawing import style
from invlab.drawing.maps import dot_size, scatter_sample

if TYPE_CHECKING:
    import matplotlib.figure
    from matplotlib.axes import Axes

MOST_NAMED = 24  # scenarios that each get a named row; more become a cloud of dots
ROW_HEIGHT = 0.22  # inches


class Comparison(NamedTuple):
    """One strategy's saving or cost, with one value for each scenario."""

    strategy: str
    promised: np.ndarray
    held_out: np.ndarray
    error: np.ndarray


def _comparisons(view: View) -> tuple[str, list[Comparison]]:
    """What is compared, in words, and its values: savings where there are any, and otherwise costs."""
    plain, yardsticks = view.plain, {s.name for s in view.model.strategies if s.yardstick}
    savings, costs = [], []
    for name in (name for name in view.strategies if name not in yardsticks):
        promised, held_out = view.numbers("cost", name), view.numbers("holdout_cost", name)
        costs.append(Comparison(name, promised, held_out, view.numbers("holdout_error", name)))
        if name != plain:
            saved = view.numbers("cost", plain) - promised, view.numbers("holdout_cost", plain) - held_out
            savings.append(Comparison(name, *saved, view.numbers("holdout_saving_error", name)))
    savings, costs = ([c for c in found if np.isfinite(c.held_out).any()] for found in (savings, costs))
    return (f"saving against “{plain}”", savings) if savings else ("cost", costs)


def _holdout(figure: matplotlib.figure.Figure, view: View) -> bool:
    measure, comparisons = _comparisons(view)
    if not comparisons:
        return False
    played = np.flatnonzero(np.any([np.isfinite(c.held_out) for c in comparisons], axis=0))
    named = len(played) <= MOST_NAMED
    lines, columns = style.wrapped(len(comparisons))
    height = 3.0 if columns < style.MOST_COLUMNS else 2.3  # inches, which keep a panel about square
    if named:
        height = 0.8 + ROW_HEIGHT * len(played)
    grid = style.panels(figure, columns, lines, 0.5 + lines * height, sharex=True, sharey=True)
    for axes in grid.ravel()[len(comparisons) :]:
        axes.remove()
    for axes, comparison in zip(grid.ravel(), comparisons, strict=False):
        if named:
            _rows(axes, comparison, played)
        else:
            _cloud(axes, comparison, scatter_sample(played))
        if measure != "cost":
            (axes.axvline if named else axes.axhline)(0, color=style.GREY, linewidth=0.5, zorder=1)
        axes.set_title(style.literal(comparison.strategy))
        axes.set_xlabel(style.title(measure if named else f"promised {measure}", width=30))
    for axes in grid[:, 0]:
        if named:
            axes.set_yticks(range(len(played)), [_name(view, scenario) for scenario in played.tolist()])
            axes.set_ylim(len(played) - 0.5, -0.5)
        else:
            axes.set_ylabel(style.title(f"held-out {measure}", width=30))
    style.legend(figure)
    return True


def _name(view: View, scenario: int) -> str:
    return style.literal(shorten(", ".join(d.tick(d.codes[scenario]) for d in view.dimensions), 36))


def _rows(axes: Axes, comparison: Comparison, scenarios: np.ndarray) -> None:
    """A row for each scenario: the promise as a ring, and the outcome as a dot with its error bar."""
    rows, held_out, error = np.arange(len(scenarios)), *(v[scenarios] for v in comparison[2:])
    axes.plot(comparison.promised[scenarios], rows, **style.dots(1), markersize=6, label="promised")
    axes.hlines(rows, held_out - error, held_out + error, color=style.ink(), linewidth=0.8)
    label = "held out, ± one standard error" if np.isfinite(comparison.error).any() else "held out"
    axes.plot(held_out, rows, **style.dots(0), label=label)
    style.rule(axes)


def _cloud(axes: Axes, comparison: Comparison, scenarios: np.ndarray) -> None:
    """A dot for each scenario, and the diagonal on which a kept promise would lie."""
    promised, held_out = comparison.promised[scenarios], comparison.held_out[scenarios]
    size = dot_size(len(scenarios))
    axes.plot(
        promised, held_out, "o", color=style.line(1)["color"], markersize=size, markeredgewidth=0, alpha=0.6
    )
    anchor = float(np.nanmedian(comparison.promised))
    axes.axline(
        (anchor, anchor), slope=1, color=style.ink(), linewidth=0.8, linestyle="--", label="as promised"
    )


HOLDOUT = Figure(
    "holdout",
    "What each strategy promised on the periods that it was fitted to, and what it did on the held-out ones.",
    _holdout,
)
