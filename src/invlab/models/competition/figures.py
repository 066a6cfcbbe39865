"""What happens as shops are added, each shop's order, and two shops' best replies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from invlab.core.declaration import Figure
from invlab.core.view import View
from invlab.drawing import style
from invlab.models.competition.market import Market
from invlab.models.competition.shops import Competitors

if TYPE_CHECKING:
    import matplotlib.figure

REPLY_POINTS = 61
ROOM = 1.1  # an axis goes this far beyond the largest order
MOST_TICKS = 12


def _more_shops(figure: matplotlib.figure.Figure, view: View) -> bool:
    dimension = view.dimension("shops")
    if dimension is None or not dimension.numeric:
        return False
    focus = view.focus()
    scenarios = view.through(focus, dimension)
    shops = view.parameter("shops")[scenarios]
    best = view.numbers("cost", "cooperative")[scenarios]
    compared = len(view.strategies) > 1 and bool(np.isfinite(best).any())
    (panels,) = style.panels(figure, 3 if compared else 2)
    for name in view.strategies:
        cost, orders = view.numbers("cost", name)[scenarios], view.numbers("total_order", name)[scenarios]
        look = style.line(style.strategy_index(view, name), len(shops))
        panels[0].plot(shops, orders / shops, **look, label=name)
        panels[1].plot(shops, cost / shops, **look)
        if compared and name != "cooperative":
            excess = np.divide(cost - best, np.abs(best), out=np.full(len(best), np.nan), where=best != 0)
            panels[2].plot(shops, 100 * excess, **look)
    names = ("Mean order of a shop", "Mean cost of a shop", "Cost above “cooperative”, %")
    for axes, name in zip(panels, names, strict=False):
        axes.set_ylabel(name)
        style.lay_out(axes, dimension)
        style.rule(axes)
    style.subtitle(figure, view.describe(focus, dimension))
    style.legend(figure)
    return True


def _each_shop(figure: matplotlib.figure.Figure, view: View) -> bool:
    focus = view.focus(np.isfinite(view.wide.cost).sum(axis=1))
    rows = view.detail("shops", focus)
    if rows.empty:
        return False
    (panels,) = style.panels(figure, 3)
    count = int(rows["shop"].max())
    for axes, (column, words) in zip(panels, _BY_SHOP.items(), strict=True):
        for place, name in enumerate(view.strategies):
            own = rows[rows["strategy"] == name]
            positions = own["shop"].to_numpy(float) + style.dodge(place, len(view.strategies))
            look = style.dots(style.strategy_index(view, name))
            axes.plot(positions, own[column].to_numpy(float), **look, label=name)
        axes.set(xlabel="Shop", ylabel=words, xlim=(0.5, count + 0.5))
        axes.set_xticks(range(1, count + 1, 1 if count <= MOST_TICKS else count // 5))
        style.rule(axes)
    style.subtitle(figure, view.describe(focus))
    style.legend(figure)
    return True


_BY_SHOP = {"order": "Order", "cost": "Cost", "fill_rate": "Fill rate"}


def _replies(figure: matplotlib.figure.Figure, view: View) -> bool:
    of_two = view.parameter("shops") == 2
    focus = view.focus(of_two)
    rows = view.detail("shops", focus)
    if not of_two[focus] or rows.empty:
        return False
    with np.errstate(all="ignore"):
        market = Market(Competitors.of(view.batch(focus)), level=0)
        tops = ROOM * np.maximum(market.best_replies(np.zeros(2)), rows.groupby("shop")["order"].max())
        orders = np.linspace(0, tops, REPLY_POINTS)
        if market.shops.whole:
            orders = np.unique(orders.round(), axis=0)
        replies = np.array([market.best_replies(pair) for pair in orders])
    ((axes,),) = style.panels(figure, height=style.NARROW)
    axes.plot(replies[:, 0], orders[:, 1], **style.line(1), label="best reply of shop 1")
    axes.plot(orders[:, 0], replies[:, 1], **style.line(2), label="best reply of shop 2")
    for name, own in rows.groupby("strategy", sort=False):
        look = {**style.dots(style.strategy_index(view, str(name))), "markersize": 7}
        axes.plot(*own["order"].to_numpy(float), **look, clip_on=False, label=name)
    axes.set(xlabel=style.title("order of shop 1", "Q_1"), ylabel=style.title("order of shop 2", "Q_2"))
    style.subtitle(figure, view.describe(focus))
    style.legend(figure)
    return True


FIGURES = (
    Figure("more_shops", "What a shop orders and pays as shops are added.", _more_shops),
    Figure(
        "each_shop",
        "Each shop’s order and cost, and the share of the demand that reaches it which it serves.",
        _each_shop,
    ),
    Figure(
        "replies",
        "Two shops’ best replies to each other’s order. The equilibrium is where they cross.",
        _replies,
    ),
)
