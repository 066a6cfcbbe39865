"""Each rule's distance from the optimum, and the optimal order over the states that occur."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from invlab.core.declaration import Figure
from invlab.core.view import View
from invlab.core.words import count
from invlab.drawing import style

if TYPE_CHECKING:
    import matplotlib.figure

LEAST_SHARE = 1e-5  # of the periods, for a state to be drawn
MOST_LABELS, MOST_DOTS = 400, 2000
GOLDEN_STEP, DOT_SPREAD = 0.618, 0.4  # dots are spread evenly across their row, so that few hide each other


def _gaps(figure: matplotlib.figure.Figure, view: View) -> bool:
    rules = [name for name in view.strategies if name != "optimal"]
    if "optimal" not in view.strategies or not rules:
        return False
    best = view.numbers("cost", "optimal")
    known = np.isfinite(best) & (best != 0)
    if not known.any():
        return False
    ((axes,),) = style.panels(figure, height=1.2 + 0.6 * len(rules))
    for row, name in enumerate(rules):
        gaps = np.maximum(100 * (view.numbers("cost", name) - best)[known] / np.abs(best[known]), 0)
        gaps = gaps[np.isfinite(gaps)][:: max(len(gaps) // MOST_DOTS, 1)]
        spread = ((0.5 + GOLDEN_STEP * np.arange(len(gaps))) % 1 - 0.5) * DOT_SPREAD
        axes.plot(gaps, row + spread, **style.dots(style.strategy_index(view, name)), clip_on=False)
    axes.set_yticks(range(len(rules)), rules)
    axes.set(xlabel="Cost above the optimum (%)", ylim=(len(rules) - 0.5, -0.5), xlim=(0, None))
    return True


def _orders(figure: matplotlib.figure.Figure, view: View) -> bool:
    if "optimal" not in view.strategies:
        return False
    lead, life = view.parameter("lead_time"), view.parameter("shelf_life")
    width = np.where(np.isnan(life), np.maximum(lead, 1), life + lead - 1)
    focus = view.focus(np.isfinite(view.numbers("cost", "optimal")), width <= 2, width == 2)
    table = view.detail("policy", focus)
    if table.empty:
        return False
    period = table["period"].iloc[0] if table["period"].nunique() > 1 else None
    table = table[
        (table["period"] == table["period"].iloc[0]) & (table["share"] >= LEAST_SHARE * table["share"].max())
    ]
    stock, on_order = (
        np.array(table[name].tolist()).reshape(len(table), -1) for name in ("stock", "on_order")
    )
    if np.isfinite(life[focus]):
        names = [f"Stock with {count(age + 1, 'period')} left" for age in range(stock.shape[1])]
    else:
        names = ["Stock" if on_order.size or lead[focus] < 2 else "Position"]
    names += [f"Order due in {count(due + 1, 'period')}" for due in range(on_order.shape[1])]
    state, orders = np.hstack([stock, on_order]), table["order"].to_numpy(dtype=float)
    varying = np.flatnonzero(np.ptp(state, axis=0))
    if not 1 <= len(varying) <= 2:
        return False
    ((axes,),) = style.panels(figure, height=4.2 if len(varying) == 2 else 3.1)
    if len(varying) == 1:
        axes.plot(state[:, varying[0]], orders, **style.dots(0))
        axes.set(xlabel=names[varying[0]], ylabel="Order")
    else:
        x, y = state[:, varying].astype(int).T
        grid = np.full((np.ptp(y) + 1, np.ptp(x) + 1), np.nan)
        grid[y - y.min(), x - x.min()] = orders
        edges = (np.arange(units.min(), units.max() + 2) - 0.5 for units in (x, y))
        most = max(orders.max(), 1)  # the colours stay light enough for black labels
        cells = axes.pcolormesh(*edges, grid, cmap="Blues", vmin=-0.1 * most, vmax=1.6 * most)
        figure.colorbar(cells, label="Order").ax.set_ylim(0, most)
        if grid.size <= MOST_LABELS:
            for point in zip(x, y, orders, strict=True):
                axes.text(
                    *point[:2], f"{point[2]:.0f}", ha="center", va="center", size="small", color=style.INK
                )
        axes.set(xlabel=names[varying[0]], ylabel=names[varying[1]])
    axes.locator_params(integer=True)
    axes.set_title("" if period is None else f"Period {period}")
    style.subtitle(figure, view.describe(focus))
    return True


FIGURES = (
    Figure("gaps", "How far each rule's best cost lies above the optimum. Each dot is a scenario.", _gaps),
    Figure("orders", "The optimal order in the states that the policy visits.", _orders),
)
