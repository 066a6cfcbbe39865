"""The order bands by period, for any model whose detail table `policy` lists them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from invlab.core.declaration import Figure
from invlab.core.view import View
from invlab.drawing import style

if TYPE_CHECKING:
    import matplotlib.figure
    import pandas as pd
    from matplotlib.axes import Axes

MOST_APART = 30  # periods whose bars have a gap between them
BAR = 0.7  # of a period's width
ROOM_BELOW, ROOM_ABOVE = 0.2, 0.08  # of the range of the stocks; a band with no lower end fills the first
_STOCKS = ["stock_from", "stock_to", "order_up_to"]


def _bands(figure: matplotlib.figure.Figure, view: View) -> bool:
    saves = view.wide.saving(view.plain)[0] > 0
    focus = view.focus(np.fmax.reduce(view.wide.numbers("bands"), axis=1), saves)
    policy, periods = view.detail("policy", focus), int(view.parameter("periods")[focus])
    stocks = policy[_STOCKS].to_numpy(dtype=float)
    finite = np.append(stocks[np.isfinite(stocks)], 0)
    reach = np.ptp(finite) or 1.0
    limits = finite.min() - ROOM_BELOW * reach, finite.max() + ROOM_ABOVE * reach
    strategies = [name for name in view.strategies if np.isfinite(view.numbers("cost", name)[focus])]
    # A heuristic without bands may order all the same, so it gets no panel.
    strategies = [
        name for name in strategies if name not in view.heuristics or name in set(policy["strategy"])
    ]
    (row,) = style.panels(figure, len(strategies), height=3.5, sharey=True)
    for axes, strategy in zip(row, strategies, strict=True):
        _draw(axes, policy[policy["strategy"] == strategy], periods, limits)
        axes.set(title=strategy, xlabel="Period", xlim=(0.4, periods + 0.6), ylim=limits)
        axes.locator_params(axis="x", integer=True, min_n_ticks=1, nbins=14 // len(strategies) + 4)
    row[0].set_ylabel("Stock")
    style.subtitle(figure, view.describe(focus))
    style.legend(figure)
    return True


def _draw(axes: Axes, bands: pd.DataFrame, periods: int, limits: tuple[float, float]) -> None:
    from matplotlib.collections import PolyCollection

    axes.axhline(0, color=style.GREY, linewidth=0.5)
    if bands.empty:
        axes.text(0.5, 0.6, "never orders", transform=axes.transAxes, ha="center")
        return
    period = bands["period"].to_numpy(dtype=float)
    low, high, level = np.clip(bands[_STOCKS].to_numpy(dtype=float), *limits).T
    apart = periods <= MOST_APART
    half = BAR / 2 if apart else 0.5
    left, right = period - half, period + half
    corners = np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
    look: dict[str, Any] = {
        "facecolor": style.FILLS[1],
        "edgecolor": style.BLUE,
        "linewidth": 0.5 if apart else 0,
        "antialiased": apart,
    }
    axes.add_collection(PolyCollection(list(corners), label="band of opening stock", **look))
    if apart:
        axes.vlines(period, high, level, color=style.ink(), linewidth=0.6)
    size = 4 if apart else 1.5
    axes.plot(period, level, "o", color=style.ink(), markersize=size, label="level to order up to")


BANDS = Figure(
    "bands",
    "The order bands by period. Where the opening stock lies in a band, order up to the band’s dot; "
    "elsewhere order nothing.",
    _bands,
)
