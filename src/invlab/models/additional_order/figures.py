"""Which strategy wins where, and the cost against the opening level with its two dips."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from invlab.core.arrays import spaced
from invlab.core.declaration import Figure
from invlab.core.view import View
from invlab.drawing import style
from invlab.drawing.general import WINNERS
from invlab.models.additional_order import conditional, convex, strategies
from invlab.models.additional_order.many_periods import has_a_future
from invlab.models.additional_order.period import Period

if TYPE_CHECKING:
    import matplotlib.figure

POINTS = 300  # of a curve
CANDIDATES, ROUGH_POINTS = 7, 40  # scenarios that are searched for a second dip, and the points of each
CLEAR_HUMP = 0.15  # of a curve's range; among such scenarios the most central is shown
# The view reaches from just below the lowest optimum to above the highest dip, in shares of their distance.
ROOM_BELOW, ROOM_ABOVE = 0.08, 0.35
LEAST_RISE = (
    0.25  # of the lowest curve's rise to the right edge, which stays in view where the optima are close
)
BEYOND = 1.35  # the curves go on to this multiple of the highest optimal level


def _levels_of(view: View, scenario: int, points: int) -> np.ndarray:
    batch, best = view.batch(scenario), view.wide.numbers("order_up_to")[scenario]
    start = batch.first("initial_stock")
    end = BEYOND * max(np.nanmax(best), Period.of(batch).law.mean.max()) or 1.0
    return np.union1d(np.linspace(start, end, points), best[np.isfinite(best)])


def _costs(view: View, scenario: int, strategy: str, levels: np.ndarray) -> np.ndarray:
    """The cost of each opening level, with the second order that is best for it."""
    period, extra = Period.of(view.batch(scenario, order_up_to=levels)), np.zeros_like(levels)
    if strategy == "if_shortage":
        extra = conditional.best_extra(period, levels)
    elif strategy == "always":
        extra = convex.level_after_review(period, levels, np.full_like(levels, -np.inf)) - levels
    return strategies.results(period, strategy, levels, extra)["cost"]


def _hump(costs: np.ndarray) -> float:
    """How far a curve rises between two dips, as a share of its range."""
    left, right = np.minimum.accumulate(costs), np.minimum.accumulate(costs[::-1])[::-1]
    return float((costs - np.maximum(left, right)).max() / (np.ptp(costs) or 1))


def _with_two_dips(view: View) -> int:
    has_one_period, humps = ~has_a_future(view.numeric_batch()), np.zeros(len(view))
    solved = np.flatnonzero(np.isfinite(view.numbers("cost", "if_shortage")) & has_one_period)
    if view.chosen is None and len(solved) > 1:
        # Look at scenarios that differ in how often the second order comes.
        ranked = solved[
            np.argsort(view.numbers("extra_order_probability", "if_shortage")[solved], kind="stable")
        ]
        for scenario in {view.focus(), *ranked[spaced(len(ranked), CANDIDATES)].tolist()}:
            levels = _levels_of(view, scenario, ROUGH_POINTS)
            humps[scenario] = _hump(_costs(view, scenario, "if_shortage", levels))
    return view.focus(has_one_period, np.minimum(humps, CLEAR_HUMP))


def _levels(figure: matplotlib.figure.Figure, view: View) -> bool:
    focus = _with_two_dips(view)
    if has_a_future(view.batch(focus))[0]:  # the curves are those of one period
        return False
    levels = _levels_of(view, focus, POINTS)
    ((axes,),) = style.panels(figure, height=3.8)
    curves, marked = {}, []
    for strategy in view.strategies:
        level, index = view.numbers("order_up_to", strategy)[focus], style.strategy_index(view, strategy)
        if not np.isfinite(level):
            continue
        if strategy in view.heuristics:  # it has its own quantities, and so no curve
            cost = view.numbers("cost", strategy)[[focus]]
            axes.plot([level], cost, **style.dots(index), markersize=6, label=strategy)
            marked.append(cost[0])
        else:
            curves[strategy] = _costs(view, focus, strategy, levels)
            look = {**style.line(index, points=1), "markevery": levels == level, "markersize": 6}
            axes.plot(levels, curves[strategy], **look, label=strategy)
    if not curves:
        return False
    # Far from its optimum a cost is so high that it would flatten the dips, so the view is cut above them.
    between = levels <= np.nanmax(view.wide.numbers("order_up_to")[focus])
    optima = [curve.min() for curve in curves.values()]
    low, high = min(optima), max(optima + marked)
    if "if_shortage" in curves:
        high = max(high, curves["if_shortage"][between].max())
    reach = max(high - low, LEAST_RISE * (min(curve[-1] for curve in curves.values()) - low))
    if len(curves) > 1 and reach > 0:
        axes.set_ylim(low - ROOM_BELOW * reach, low + (1 + ROOM_ABOVE) * reach)
    axes.set(xlabel=style.title(*view.heading("order_up_to")), ylabel="Cost", xlim=(levels[0], levels[-1]))
    style.subtitle(figure, view.describe(focus))
    style.legend(figure)
    return True


FIGURES = (
    WINNERS,
    Figure(
        "levels",
        "The cost against the opening level, with the best second order at each. A marker is an optimum. "
        "The cost of if_shortage is not convex, and can have two dips.",
        _levels,
    ),
)
