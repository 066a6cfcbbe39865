"""One look for all figures. Whatever a colour says, a dash, a marker, a hatch or a word says too."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from invlab.core.words import sentence_case, shorten, symbol_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties

    from invlab.core.declaration import Model
    from invlab.core.view import Axis, Dimension, View

WIDE, NARROW = 6.5, 4.4  # inches: a page's text, and a single plot
HEIGHT = 3.1  # inches, of a single plot
MOST_COLUMNS = 3  # of panels
POINTS_PER_INCH = 72
_RATHER_WIDE_TEXT = "mean_demand = 1000, unit cost = 2.50"

# From Okabe and Ito's palette for the colour-blind. INK is for what stands on one of the FILLS, and `ink()`
# for what stands on the figure's own background, which the user may have made dark.
INK, BLUE, RED, GREEN, PURPLE, ORANGE = "#222222", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00"
SKY, GREY = "#56B4E9", "#777777"
LINE_COLOURS = (BLUE, RED, GREEN, PURPLE, ORANGE, SKY, GREY)  # after a first line in the colour of text
FAINT = "#80808033"  # a grey that lets any background through
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5)), (0, (4, 1, 1, 1, 1, 1)), (0, (2, 2)), (0, (1, 3)))
_MARKERS = "os^Dv+x*"
# Light enough for black text and hatching.
FILLS = ("#E4E4E4", "#8EC6EA", "#F3B55E", "#8FD6BF", "#E6B8D2", "#F6EF9A", "#C3C3E6", "#BDBDBD")
HATCHES = ("", "///", "...", "\\\\\\", "xx", "--", "||", "++")
MOST_MARKERS = 15  # more points than this make a plain line

DODGE = 0.5  # of the room between two names, over which the dots of several series are spread
SLANTED_LETTER = 0.04  # inches of height
Y_AXIS = 1.0  # inches, for its ticks and title and the gaps between panels
SHORTEST_LINE = 10  # letters
KEY_LETTERS = 6  # the width of the sample of a line in a legend, with its gaps
LETTERS_PER_SLANTED_TICK = 2.5  # with less room than this, slanted names touch, so they stand upright
MOST_TICKED = 4  # so few numbers each get a tick, if none are close together
LOGARITHMIC_RANGE = 30  # the least ratio of an axis's two ends that may call for a log scale
MUCH_LESS_EVEN = 1.5  # and how much wider its largest gap must be on a plain scale


def _setting(key: Any) -> Any:
    import matplotlib

    return matplotlib.rcParams[key]


def ink() -> Any:
    """The colour of text, for marks that belong to no series."""
    return _setting("text.color")


def letters_per_inch() -> float:
    """How much text fits in the current font."""
    from matplotlib.font_manager import FontProperties

    return _letters_per_inch(FontProperties())


@cache
def _letters_per_inch(font: FontProperties) -> float:
    from matplotlib.textpath import text_to_path

    width, _, _ = text_to_path.get_text_width_height_descent(_RATHER_WIDE_TEXT, font, ismath=False)
    return len(_RATHER_WIDE_TEXT) * POINTS_PER_INCH / width


def line(index: int, points: float = math.inf) -> dict[str, Any]:
    """The look of a figure's line number `index`, with markers if it has few points."""
    cycle = list(_setting("axes.prop_cycle"))
    given = cycle[index % len(cycle)]
    shape = (index + index // len(_DASHES)) % len(_DASHES)  # shifted where the colours start again
    look = {"color": given.get("color", ink()), "linestyle": given.get("linestyle", _DASHES[shape])}
    if points > MOST_MARKERS:
        return look
    return {**look, "marker": given.get("marker", _MARKERS[shape]), "markerfacecolor": "none"}


def dots(index: int) -> dict[str, Any]:
    """The first kind is filled, since small hollow shapes look alike in grey."""
    look = line(index, 1)
    return {**look, "linestyle": "none", "markerfacecolor": "none" if index else look["color"]}


def strategy_order(model: Model | None, chosen: Sequence[str]) -> list[str]:
    """The model's plain strategy, its others, and then the heuristics among the chosen strategies."""
    own = [model.plain_strategy, *(strategy.name for strategy in model.strategies)] if model else []
    return list(dict.fromkeys([*own, *chosen]))


def strategy_index(view: View, name: str) -> int:
    """The number of a strategy's look, which is the same in every figure."""
    return strategy_order(view.model, view.strategies).index(name)


def series(axes: Axes, x: np.ndarray, y: np.ndarray, interval: np.ndarray, index: int, name: str) -> None:
    """A line through points, with bars or a band for those of their intervals that are not NaN."""
    # A point between two gaps would vanish without its marker.
    known = np.pad(np.isfinite(y), 1)
    is_lonely = known[1:-1] & ~known[:-2] & ~known[2:]
    look = line(index, 1 if is_lonely.any() else len(x))
    axes.plot(x, y, **look, label=name)
    if len(x) <= MOST_MARKERS:
        _bars(axes, x, y, interval, look["color"])
    elif np.isfinite(interval).any():
        axes.fill_between(x, y - interval, y + interval, color=look["color"], alpha=0.2, linewidth=0)


def named_series(
    axes: Axes, x: np.ndarray, y: np.ndarray, interval: np.ndarray, index: int, name: str
) -> None:
    """Like `series`, above names, which have no order that a line could follow."""
    axes.plot(x, y, **(look := dots(index)), label=name)
    _bars(axes, x, y, interval, look["color"])


def _bars(axes: Axes, x: np.ndarray, y: np.ndarray, interval: np.ndarray, colour: Any) -> None:
    if (known := np.isfinite(interval)).any():
        axes.vlines(x[known], (y - interval)[known], (y + interval)[known], color=colour, linewidth=0.8)


def dodge(place: int, count: int) -> float:
    """How far one of several series stands aside from a name, so that their dots do not hide each other."""
    return DODGE * ((place + 0.5) / count - 0.5)


def literal(text: str) -> str:
    """Text that matplotlib shows as it is."""
    return text.replace("$", r"\$")


def is_typed(axis: Axis) -> bool:
    """Whether the user named it, so that its name keeps its case."""
    return axis.kind in ("factor", "passed") and axis.name != "label"


def title(words: str, symbol: str = "", width: int = 40, keep_case: bool = False) -> str:
    """An axis's name in words, with its symbol."""
    text = literal(textwrap.fill(words if keep_case else sentence_case(words), width))
    if not symbol:
        return text
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(f"${symbol}$")
    except ValueError:
        return f"{text}, {literal(symbol_text(symbol))}"
    return f"{text}, ${symbol}$"


def panels(figure: Figure, columns: int = 1, rows: int = 1, height: float = HEIGHT, **options: Any) -> Any:
    """Size the figure, and give its axes as rows of columns.

    Where the user has set a figure size, it is that of a single plot, and a taller figure keeps its width.
    """
    usual_width, usual_height = _setting("figure.figsize")
    width = WIDE if columns > 1 and (usual_width, usual_height) == (NARROW, HEIGHT) else usual_width
    figure.set_size_inches(width, usual_height * (height / HEIGHT))
    return figure.subplots(rows, columns, squeeze=False, **options)


def wrapped(count: int) -> tuple[int, int]:
    """The rows and the columns in which so many panels stand most evenly."""
    rows = math.ceil(count / MOST_COLUMNS)
    return rows, math.ceil(count / rows)


def panel_letters(figure: Figure, columns: int) -> int:
    """How many letters fit above each of so many panels."""
    return max(int((figure.get_figwidth() - Y_AXIS) / columns * letters_per_inch()), SHORTEST_LINE)


def rule(axes: Axes) -> None:
    axes.grid(visible=True, axis="y")


def subtitle(figure: Figure, text: str) -> None:
    """Give the figure its top line, which says what scenarios it shows. `canvas.draw` writes it."""
    figure.set_label(text)


def room_for_names(names: Sequence[str]) -> float:
    """The inches that these ticks need below an axis if they are slanted."""
    return SLANTED_LETTER * max(map(len, names), default=0)


def legend(figure: Figure, *entries: tuple[Any, str], in_order: bool = False) -> None:
    """One legend below the plots, of everything that has a label and these further entries."""
    found: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            found.setdefault(label, handle)
        # Matplotlib passes over a line whose name starts with an underscore, as those of unnamed lines do.
        for drawn in axes.lines:
            if not (label := str(drawn.get_label())).startswith(("_child", "_nolegend_")):
                found.setdefault(label, drawn)
    found.update({label: handle for handle, label in entries})
    if in_order:
        found = dict(sorted(found.items()))
    if found:
        entry_letters = KEY_LETTERS + max(map(len, found))
        fit = max(int(figure.get_figwidth() * letters_per_inch() / entry_letters), 1)
        columns = math.ceil(len(found) / math.ceil(len(found) / fit))
        # The names are set afterwards, since matplotlib may hide one that starts with an underscore.
        key = figure.legend(found.values(), [" "] * len(found), loc="outside lower center", ncols=columns)
        for text, name in zip(key.get_texts(), found, strict=True):
            text.set_text(literal(name))


def is_logarithmic(values: np.ndarray) -> bool:
    """Whether rising values are spread more evenly on a log scale, over a range that calls for one."""
    if len(values) < 3 or not 0 < values[0] < values[-1] / LOGARITHMIC_RANGE:
        return False
    gaps, ratios = np.diff(values), np.diff(np.log(values))
    return bool(gaps.max() / gaps.sum() > MUCH_LESS_EVEN * ratios.max() / ratios.sum())


def lay_out(axes: Axes, dimension: Dimension, side: str = "x", named: bool = False, width: int = 30) -> None:
    """Give an axis a dimension's name, scale and ticks. If `named`, its levels stand at 0, 1, 2 and so on."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    naming = [dimension.axes[k] for k in dimension.naming]
    words = ", ".join(item.words for item in naming)
    if dimension.cloud:
        series = all(item.kind == "passed" and item.name != "label" for item in naming)
        words = shorten(words, width) if series else "scenarios"
        axis.set_label_text(title(f"{words}, ranked by cost", width=width))
    elif naming[0].name == "label":
        axis.set_label_text("Scenario")
    else:
        symbol = naming[0].symbol if len(naming) == 1 else ""
        axis.set_label_text(title(shorten(words, 3 * width), symbol, width, is_typed(naming[0])))
    if dimension.numeric and not named:
        scale_numbers(axes, dimension.positions, side)
    elif not dimension.cloud:
        name_ticks(axes, [dimension.tick(level) for level in range(dimension.size)], side)


def scale_numbers(axes: Axes, levels: np.ndarray, side: str = "x") -> None:
    """Choose the scale and the ticks of an axis that shows these rising numbers."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    if is_logarithmic(levels):
        axes.set(**{f"{side}scale": "log"})
    elif len(levels) <= MOST_TICKED and (np.diff(levels) >= np.ptp(levels) / MOST_TICKED).all():
        axis.set_ticks(levels)
    elif (levels == np.round(levels)).all():
        axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]


def name_ticks(axes: Axes, names: list[str], side: str = "x") -> None:
    """Write these names at 0, 1, 2 and so on, turned if they would touch."""
    inches = axes.figure.get_size_inches()[0] * axes.get_position().width  # type: ignore[union-attr]
    room = letters_per_inch() * inches / len(names)
    turn: dict[str, Any] = {}
    if side == "x" and max(map(len, names)) + 1 > room:
        angle = 45 if room > LETTERS_PER_SLANTED_TICK else 90
        turn = {"rotation": angle, "ha": "right", "va": "center", "rotation_mode": "anchor"}
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_ticks(range(len(names)), [literal(name) for name in names], **turn)
