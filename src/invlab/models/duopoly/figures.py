"""The regions (a) to (h), the best replies, the bimatrix, and who stays in the market."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from invlab.core.declaration import Figure
from invlab.core.view import View
from invlab.drawing import style
from invlab.drawing.maps import Categories, dot_size, draw_map, scatter_sample
from invlab.models.duopoly.market import HALF, HORIZON, gain_of_opening, is_the_papers, shops
from invlab.models.duopoly.random_market import players

if TYPE_CHECKING:
    import matplotlib.figure

LETTERS = "abcdefgh"
NAMES = [f"({letter})" for letter in LETTERS]
MOST_SHOWN = 7  # orders a side, in the picture of a bimatrix
VISIBLY = 0.03  # of the market: the least difference that shows in a picture
SOME_STOCK = 0.08  # an order below this would put the equilibrium on the picture's edge
CROWD = 200  # more dots than this are drawn smaller, so that the regions show through
EDGE = HORIZON + 0.16  # regions e and h are lines at α = 3/2, which the map widens into strips

# Corners in the plane of (α1, α2). Regions f, g and h mirror c, d and e.
_UPPER = {
    "c": [(0, HALF), (HALF, HALF), (HALF, HORIZON), (0, 1)],
    "d": [(0, 1), (HALF, HORIZON), (0, HORIZON)],
    "e": [(0, HORIZON), (HALF, HORIZON), (HALF, EDGE), (0, EDGE)],
}
OUTLINES = {
    "a": [(HALF, HALF), (EDGE, HALF), (EDGE, EDGE), (HALF, EDGE)],
    "b": [(0, 0), (HALF, 0), (HALF, HALF), (0, HALF)],
    **_UPPER,
    **{mirror: [(y, x) for x, y in _UPPER[own]] for own, mirror in zip("cde", "fgh", strict=True)},
}


def _regions(figure: matplotlib.figure.Figure, view: View) -> bool:
    solved = np.flatnonzero(view.wide.solved) if view.chosen is None else np.array([view.chosen])
    solved = solved[np.isin(view.texts("region")[solved], [*LETTERS])]
    if not len(solved):
        return False
    ((axes,),) = style.panels(figure, height=4.4)
    for letter, name, fill in zip(LETTERS, NAMES, style.FILLS, strict=True):
        corners = np.array(OUTLINES[letter])
        axes.fill(*corners.T, facecolor=fill, edgecolor=style.INK, linewidth=0.6)
        backing = {"facecolor": fill, "edgecolor": "none", "pad": 1.2}
        axes.text(
            *corners.mean(axis=0),
            name,
            ha="center",
            va="center",
            size="large",
            color=style.INK,
            bbox=backing,
            zorder=4,
        )
    times = np.array([shop.sell_out_time[solved] for shop in shops(view.numeric_batch())])
    points = np.unique(np.where(times < HORIZON, times, EDGE - VISIBLY).round(4), axis=1)
    points = points[:, scatter_sample(np.arange(points.shape[1]))]
    size = dot_size(points.shape[1]) * (0.6 if points.shape[1] > CROWD else 1)
    label = "scenario" if len(solved) == 1 else "scenarios"
    axes.plot(*points, "o", color=style.INK, markersize=size, markeredgewidth=0, clip_on=False, label=label)
    for shop, axis in ((1, axes.xaxis), (2, axes.yaxis)):
        axis.set_ticks([0, HALF, 1, HORIZON], ["0", "1/2", "1", "3/2"])
        axis.set_label_text(style.title(f"best time for shop {shop} to sell out", rf"\alpha_{shop}"))
    axes.set(xlim=(0, EDGE), ylim=(0, EDGE), aspect="equal")
    axes.spines[:].set_visible(True)
    style.legend(figure)
    return True


def _map(figure: matplotlib.figure.Figure, view: View) -> bool:
    letters = view.texts("region")
    codes = np.select([letters == letter for letter in LETTERS], list(range(len(LETTERS))), -1)
    if len(np.unique(codes[codes >= 0])) < (1 if view.asked else 2):
        return False
    return draw_map(figure, view, Categories(codes, NAMES, lettered=True))


def _replies(figure: matplotlib.figure.Figure, view: View) -> bool:
    # The most telling game is one in which a shop that stocks little leaves customers to the other.
    orders = np.array([view.numbers(f"order_{shop}", view.strategies[0]) for shop in (1, 2)])
    focus = view.focus(orders.max(axis=0) > HALF + VISIBLY, orders.min(axis=0) > SOME_STOCK)
    batch = view.batch(focus)
    pair = players(batch)
    top = max(float(pair[0].market_size[0]), 1.15 * float(np.max(orders[:, focus])))
    rival = np.linspace(0, top, 401)
    replies = []
    for shop in (shop[np.zeros(len(rival), dtype=int)] for shop in pair):
        reply = shop.best_reply(rival)
        replies.append(np.where(gain_of_opening(shop, reply, rival) < 0, 0, reply))
    ((axes,),) = style.panels(figure, height=4.4)
    axes.plot(replies[0], rival, **style.line(1), clip_on=False, label="best reply of shop 1")
    axes.plot(rival, replies[1], **style.line(2), clip_on=False, label="best reply of shop 2")
    marks = {
        "nash": {"marker": "o", "markersize": 6, "label": "equilibrium"},
        "cooperative": {"marker": "D", "markersize": 8, "fillstyle": "none", "label": "cooperative orders"},
        "leader_1": {"marker": ">", "markersize": 8, "fillstyle": "none", "label": "shop 1 leads"},
        "leader_2": {"marker": "^", "markersize": 8, "fillstyle": "none", "label": "shop 2 leads"},
    }
    for strategy in view.strategies:
        point = [view.numbers(f"order_{shop}", strategy)[focus] for shop in (1, 2)]
        heuristic = {**style.dots(style.strategy_index(view, strategy)), "markersize": 7, "label": strategy}
        mark = {"color": style.ink(), "linestyle": "none", **marks.get(strategy, heuristic)}
        axes.plot(*point, clip_on=False, **mark)
    title = f"Region ({view.texts('region')[focus]})" if is_the_papers(batch)[0] else "Best replies"
    if lot := batch.first("lot_size"):
        title += f", lots of {lot:g}; the lines allow any order"
    names = [style.title(*view.heading(f"order_{shop}")) for shop in (1, 2)]
    axes.set(
        xlim=(-0.02 * top, 1.02 * top),
        ylim=(-0.02 * top, 1.02 * top),
        xlabel=names[0],
        ylabel=names[1],
        title=title,
        aspect="equal",
    )
    style.subtitle(figure, view.describe(focus))
    style.legend(figure)
    return True


def _bimatrix(figure: matplotlib.figure.Figure, view: View) -> bool:
    if "nash" not in view.strategies:
        return False
    orders = np.array([view.numbers(f"order_{shop}", "nash") for shop in (1, 2)])
    focus = view.focus(view.numbers("equilibria", "nash"), orders.max(axis=0) > HALF + VISIBLY)
    cells = view.detail("payoffs", focus)
    if cells.empty:
        return False
    rows, columns = (
        _shown(cells[f"order_{shop}"].to_numpy(), cells["is_equilibrium"].to_numpy(bool)) for shop in (1, 2)
    )
    shown = cells[cells["order_1"].isin(rows) & cells["order_2"].isin(columns)]
    ((axes,),) = style.panels(figure, height=1.5 + 0.55 * len(rows))
    for cell in shown.to_dict("records"):
        y, x = np.searchsorted(rows, cell["order_1"]), np.searchsorted(columns, cell["order_2"])
        marked = bool(cell["is_equilibrium"])
        look = {"facecolor": style.FILLS[2] if marked else "white", "edgecolor": style.INK, "linewidth": 0.6}
        axes.fill(x + np.array([-1, 1, 1, -1]) / 2, y + np.array([-1, -1, 1, 1]) / 2, **look)
        costs = f"{cell['cost_1']:.4g}\n{cell['cost_2']:.4g}".replace("-", "−")
        axes.text(
            x,
            y,
            costs,
            ha="center",
            va="center",
            color=style.INK,
            size="small",
            weight="bold" if marked else "normal",
        )
    for shop, axis, values in ((1, axes.yaxis, rows), (2, axes.xaxis, columns)):
        axis.set_ticks(range(len(values)), [f"{value:.4g}" for value in values])
        axis.set_label_text(style.title(*view.heading(f"order_{shop}")))
    title = "In each cell: shop 1's cost, then shop 2's"
    if len(shown) < len(cells):
        title += f", in {len(shown)} of {len(cells):,} cells"
    axes.set(xlim=(-0.5, len(columns) - 0.5), ylim=(len(rows) - 0.5, -0.5), title=title)
    style.subtitle(figure, view.describe(focus))
    return True


def _shown(orders: np.ndarray, is_equilibrium: np.ndarray) -> np.ndarray:
    """A shop's orders that fit into the picture: those nearest to an equilibrium."""
    choices = np.unique(orders)
    distance = np.abs(choices[:, None] - np.unique(orders[is_equilibrium])).min(axis=1, initial=np.inf)
    return np.sort(choices[np.argsort(distance, kind="stable")[:MOST_SHOWN]])


def _who_stays(figure: matplotlib.figure.Figure, view: View) -> bool:
    opening = np.fmax(view.parameter("fixed_cost_1"), view.parameter("fixed_cost_2"))
    if "nash" not in view.strategies or not (opening > 0).any():
        return False
    one, two = (view.numbers(f"order_{shop}", "nash") for shop in (1, 2))
    either = (view.numbers("equilibria", "nash") > 1) & ((one > 0) != (two > 0))
    cases = {
        "neither": (one == 0) & (two == 0),
        "shop 1 alone": (one > 0) & (two == 0) & ~either,
        "shop 2 alone": (one == 0) & (two > 0) & ~either,
        "both": (one > 0) & (two > 0),
        "one shop, with several equilibria": either,
    }
    codes = np.select(list(cases.values()), list(range(len(cases))), -1)
    return draw_map(figure, view, Categories(codes, list(cases)))


REGIONS = (
    (
        "α₁, α₂",
        "when each shop would best sell out; its own customers come until 1/2, and the day ends at 3/2",
    ),
    ("(a)", "both α ≥ 1/2: each shop stocks for all its own customers, half the market"),
    ("(b)", "both α < 1/2: each shop stocks its α, and runs out"),
    ("(c)", "α₁ < 1/2 ≤ α₂ < 1 + α₁: shop 1 runs out, and shop 2 stocks only for its own customers"),
    ("(d)", "α₁ < 1/2 and 1 + α₁ ≤ α₂ < 3/2: shop 2 also stocks for some whom shop 1 turns away"),
    ("(e)", "α₁ < 1/2 and α₂ = 3/2: shop 2 stocks for all who come over from shop 1"),
    ("(f)", "as (c), with the shops exchanged"),
    ("(g)", "as (d), with the shops exchanged"),
    ("(h)", "as (e), with the shops exchanged"),
)

FIGURES = (
    Figure(
        "regions",
        "The paper’s regions (a) to (h), and where the scenarios lie. The strips stand for α = 3/2.",
        _regions,
        REGIONS,
    ),
    Figure("map", "The region of the equilibrium across what the study varies.", _map, REGIONS),
    Figure(
        "replies",
        "Each shop’s best reply to the other’s order. The equilibrium is where they cross.",
        _replies,
    ),
    Figure("bimatrix", "The game that nashpy solves. Its pure equilibria are shaded.", _bimatrix),
    Figure("who_stays", "Which shops open in the equilibrium.", _who_stays),
)
