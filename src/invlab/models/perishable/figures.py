"""Cost and waste against shelf life, and the dynamic level against old stock."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from invlab.core.declaration import Figure
from invlab.core.view import View
from invlab.drawing import style
from invlab.drawing.top_line import about_seeds

if TYPE_CHECKING:
    import matplotlib.figure

LONGEST_SWEPT = 8  # periods of shelf life, where the study itself has only one
_MEASURES = ("cost", "expected_waste")


def _shelf(figure: matplotlib.figure.Figure, view: View) -> bool:
    focus, dimension = view.focus(), view.dimension("shelf_life")
    found: dict[tuple[str, str], tuple[np.ndarray, np.ndarray]] = {}  # means and intervals
    if dimension and dimension.numeric:
        line = view.through(focus, dimension)
        lives = view.parameter("shelf_life")[line]
        for name, strategy in product(_MEASURES, view.strategies):
            means, intervals = view.over_seeds(view.numbers(name, strategy))
            found[name, strategy] = means[line], intervals[line]
        held = view.describe(focus, dimension, *filter(None, [view.seeds]))
        top_line = f"{about_seeds(view)} {held}".strip()
    elif dimension or view.asked:
        lives = np.arange(1.0, min(view.parameter("periods")[focus] + 1, LONGEST_SWEPT) + 1)
        for strategy in (name for name in view.strategies if name not in view.heuristics):
            columns = view.solve(strategy, view.batch(focus, shelf_life=lives))
            found |= {(name, strategy): (columns[name], np.full(len(lives), np.nan)) for name in _MEASURES}
        top_line = view.describe(focus)
    else:
        return False
    (row,) = style.panels(figure, len(_MEASURES))
    for axes, name in zip(row, _MEASURES, strict=True):
        for strategy in view.strategies:
            if (name, strategy) in found:
                style.series(
                    axes, lives, *found[name, strategy], style.strategy_index(view, strategy), strategy
                )
        axes.set(xlabel=style.title(*view.heading("shelf_life")), ylabel=style.title(*view.heading(name)))
        axes.locator_params(axis="x", integer=True)
        style.rule(axes)
    style.subtitle(figure, top_line)
    style.legend(figure)
    return True


def _levels(figure: matplotlib.figure.Figure, view: View) -> bool:
    # Old stock is the state only with a shelf life of 2, and there is none before the second period.
    suitable = np.isfinite(view.numbers("cost", "dynamic"))
    suitable &= (view.parameter("shelf_life") == 2) & (view.parameter("periods") > 1)
    focus = view.focus(suitable)
    if not suitable[focus]:
        return False
    policy = view.detail("policy", focus)
    policy, last = policy[policy["strategy"] == "dynamic"], int(view.parameter("periods")[focus])
    ((axes,),) = style.panels(figure, height=3.7)
    if np.isfinite(constant := view.numbers("order_up_to", "constant")[focus]):
        axes.axhline(constant, **style.line(0), label="constant level")
    for index, period in enumerate(sorted({2, max(last - 1, 2), last}), start=1):
        rows = policy[policy["period"] == period].sort_values("old_stock")
        words = f"period {period}, the last" if period == last else f"period {period}"
        axes.plot(rows["old_stock"], rows["order_up_to"], **style.line(index, len(rows)), label=words)
    idle = policy[np.isclose(policy["order_up_to"], policy["old_stock"], atol=0)]["old_stock"]
    if len(idle) > 1:
        ends = [idle.min(), idle.max()]
        axes.plot(ends, ends, color=style.FAINT, linewidth=5, zorder=1, label="nothing is ordered")
    axes.set(xlabel=style.title("old stock", "w"), ylabel=style.title("order up to", "z"))
    style.subtitle(figure, view.describe(focus))
    style.legend(figure)
    return True


FIGURES = (
    Figure(
        "shelf",
        "Cost and waste against the shelf life.",
        _shelf,
    ),
    Figure(
        "levels", "The level of the dynamic policy against the old stock that a period opens with.", _levels
    ),
)
