"""Maps of a category, such as the winner or the region, over what a study varies."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from invlab.core.arrays import as_floats, spaced
from invlab.core.view import Dimension, View
from invlab.drawing import style
from invlab.drawing.top_line import varying_together

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_DOTS = 2_000  # more would hide each other and swell the PDF
MOST_NAMED = 8  # an axis with this few numbers gets a cell of equal width and a tick for each
# Heights in inches: of a map over one dimension, over two, and in one of several panels; then of what is
# around it, of a name at its side, and of slanted names below it.
STRIP, SQUARE, PANEL = 0.6, 2.5, 1.9
MARGINS, NAME_HEIGHT, SLANTED_NAMES = 1.2, 0.17, 0.6


@dataclass(frozen=True)
class Categories:
    """Scenario i is in category `codes[i]`, or in none if that is -1."""

    codes: np.ndarray
    names: Sequence[str]
    lettered: bool = False  # the names are short, and are written on the map in place of hatching

    def look(self, code: int) -> dict[str, Any]:
        hatch = None if self.lettered else style.HATCHES[code % len(style.HATCHES)]
        return {"facecolor": style.FILLS[code % len(style.FILLS)], "hatch": hatch, "edgecolor": "#555555"}


def draw_map(figure: Figure, view: View, categories: Categories) -> bool:
    """Cells over two dimensions, in panels along a third; or dots, if the study is no grid."""
    matters = {d: bool(_variety(view, categories, d).max() > 1) for d in view.designed if not d.cloud}
    gridded = sorted(matters, key=lambda d: (not matters[d], -d.size))
    clouds = [d for d in view.dimensions if d.cloud and sum(axis.numeric for axis in d.axes) > 1]
    if clouds and len(gridded) < 2:
        return _dots(figure, view, categories, clouds[0])
    if not gridded:
        return False
    plane = sorted(gridded[:2], key=lambda d: (not d.numeric, view.dimensions.index(d)))
    across = [d for d in gridded[2:3] if matters[d]]
    focus = view.focus(_variety(view, categories, *plane, *across))
    inside = view.through(focus, *plane, *across)
    levels = spaced(across[0].size, style.MOST_COLUMNS) if across else [0]
    x: Dimension | None = plane[0]
    y = plane[1] if len(plane) > 1 else None
    if y is None and not plane[0].numeric:
        x, y = None, plane[0]  # names are easier to read down the side
    height = _height(x, y, in_panels=bool(across))
    (row,) = style.panels(figure, len(levels), height=height, sharey=True)
    shown: set[int] = set()
    blank = "no answer" if (categories.codes[inside] < 0).any() else ""
    for axes, level in zip(row, levels, strict=True):
        scenarios = inside[across[0].codes[inside] == level] if across else inside
        shown |= set(categories.codes[scenarios].tolist())
        if _cells(axes, categories, x, y, scenarios) > len(scenarios):
            blank = "no answer, or not in the study" if "no answer" in blank else "not in the study"
        if across:
            axes.set_title(
                style.literal(
                    textwrap.fill(across[0].setting(level), style.panel_letters(figure, len(levels)))
                )
            )
            axes.label_outer()
    style.subtitle(figure, _top_line(view, focus, *plane, *across))
    _key(figure, categories, set() if categories.lettered else shown, blank)
    return True


def _top_line(view: View, focus: int, *free: Dimension) -> str:
    warnings = [varying_together(dimension.axes) for dimension in free]
    return " ".join(filter(None, [*warnings, view.describe(focus, *free)]))


def _height(x: Dimension | None, y: Dimension | None, in_panels: bool) -> float:
    """The inches that a map needs."""
    plot = STRIP
    if x and y:
        plot = PANEL if in_panels else SQUARE
    if y:
        plot = max(plot, NAME_HEIGHT * _named_size(y))
    return MARGINS + plot + (SLANTED_NAMES if x and not x.numeric else 0)


def _variety(view: View, categories: Categories, *free: Dimension) -> np.ndarray:
    """For each scenario, how many categories are met by moving from it along these dimensions."""
    slices, known, kinds = view.slices(*free), categories.codes >= 0, len(categories.names)
    pairs = np.unique(slices[known] * kinds + categories.codes[known])
    return np.bincount(pairs // kinds, minlength=slices.max() + 1)[slices]


def _key(figure: Figure, categories: Categories, shown: set[int], blank: str) -> None:
    """The legend. `blank` says what an empty cell means, if there is one."""
    from matplotlib.patches import Patch

    entries = [
        (Patch(**categories.look(c), linewidth=0.5), categories.names[c]) for c in sorted(shown - {-1})
    ]
    if blank:
        entries.append((Patch(facecolor="none", edgecolor=style.GREY, linewidth=0.5), blank))
    style.legend(figure, *entries)


def _named_size(dimension: Dimension) -> int:
    return dimension.size if not dimension.numeric or dimension.size <= MOST_NAMED else 0


def _edges(dimension: Dimension) -> np.ndarray:
    if _named_size(dimension):
        return np.arange(dimension.size + 1) - 0.5
    logarithmic = style.is_logarithmic(dimension.positions)
    centres = np.log(dimension.positions) if logarithmic else dimension.positions
    padded = np.concatenate([[2 * centres[0] - centres[1]], centres, [2 * centres[-1] - centres[-2]]])
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if logarithmic else edges


def _cells(
    axes: Axes, categories: Categories, x: Dimension | None, y: Dimension | None, scenarios: np.ndarray
) -> int:
    """Draw one panel, and give the number of its cells."""
    edges, places = [], []
    for side, dimension in (("x", x), ("y", y)):
        edges.append(_edges(dimension) if dimension else np.array([0.0, 1.0]))
        places.append(dimension.codes[scenarios] if dimension else 0)
        if dimension:
            style.lay_out(axes, dimension, side, named=bool(_named_size(dimension)))
        else:
            axes.set(**{f"{side}ticks": []})
    cells = np.full((len(edges[1]) - 1, len(edges[0]) - 1), -1)
    cells[places[1], places[0]] = categories.codes[scenarios]
    _paint(axes, categories, cells, *edges)
    if y and not y.numeric:
        axes.set_ylim(edges[1][-1], edges[1][0])  # names read from the top
    return cells.size


def _paint(axes: Axes, categories: Categories, cells: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Fill and outline each category's cells, which lie between the edges `x` and `y`."""
    from matplotlib.collections import LineCollection
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    for code in np.unique(cells[cells >= 0]).tolist():
        # One path of horizontal runs: separate cells would show seams, and make a large PDF.
        line, column = np.nonzero(np.diff(cells == code, axis=1, prepend=False, append=False))
        left, right, low, high = x[column[::2]], x[column[1::2]], y[line[::2]], y[line[::2] + 1]
        corners = np.array([[left, low], [right, low], [right, high], [left, high]]).transpose(2, 0, 1)
        path = Path.make_compound_path_from_polys(corners)
        axes.add_artist(PathPatch(path, linewidth=0, **categories.look(code)))
        if categories.lettered:
            i, j = _heart(cells == code)
            centre = (x[j] + x[j + 1]) / 2, (y[i] + y[i + 1]) / 2
            axes.text(*centre, categories.names[code], ha="center", va="center", color=style.INK)
    upright = [((x[j + 1], y[i]), (x[j + 1], y[i + 1])) for i, j in np.argwhere(np.diff(cells, axis=1))]
    level = [((x[j], y[i + 1]), (x[j + 1], y[i + 1])) for i, j in np.argwhere(np.diff(cells, axis=0))]
    axes.add_collection(
        LineCollection(upright + level, colors=style.INK, linewidths=0.6, capstyle="projecting")
    )
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.spines[:].set_visible(True)


def _heart(area: np.ndarray) -> tuple[int, int]:
    """A cell deep inside an area: peel it until nothing would be left, and take the most central."""
    while True:
        wider = np.pad(area, 1)
        upright = wider[:-2] & wider[1:-1] & wider[2:]
        inner = upright[:, :-2] & upright[:, 1:-1] & upright[:, 2:]  # the cells with all eight neighbours
        if not inner.any():
            left = np.argwhere(area)
            return tuple(left[np.abs(left - left.mean(axis=0)).sum(axis=1).argmin()])
        area = inner


def scatter_sample(scenarios: np.ndarray) -> np.ndarray:
    """As many of these scenarios as dots can show, drawn at random since a stride would follow a grid."""
    if len(scenarios) <= MOST_DOTS:
        return scenarios
    return np.sort(np.random.default_rng(0).choice(scenarios, MOST_DOTS, replace=False))


def dot_size(count: int) -> float:
    """In points: the dots of a crowd cover about the same area in all, within sizes that print well."""
    return float(np.clip(50 / np.sqrt(max(count, 1)), 1.8, 4))


def _dots(figure: Figure, view: View, categories: Categories, cloud: Dimension) -> bool:
    focus = view.focus()
    scenarios = scatter_sample(view.through(focus, cloud))
    codes = categories.codes[scenarios]
    numbers = [
        (a, as_floats(v)[cloud.codes[scenarios]])
        for a, v in zip(cloud.axes, cloud.values, strict=True)
        if a.numeric
    ]
    present = np.unique(codes[codes >= 0]).tolist()
    members = [codes == code for code in present]
    (across, x), (up, y) = sorted(numbers, key=lambda pair: -_separation(pair[1], members))[:2]
    ((axes,),) = style.panels(figure, height=3.8)
    for code, own in zip(present, members, strict=True):
        axes.plot(
            x[own],
            y[own],
            **style.dots(code),
            markersize=dot_size(len(x)),
            markeredgewidth=0.6,
            label=categories.names[code],
        )
    for side, axis in ((axes.xaxis, across), (axes.yaxis, up)):
        side.set_label_text(style.title(axis.words, axis.symbol, keep_case=style.is_typed(axis)))
    style.subtitle(figure, _top_line(view, focus, cloud))
    style.legend(figure)
    return bool(present)


def _separation(values: np.ndarray, members: list[np.ndarray]) -> float:
    """How much of a parameter's ranks the categories explain."""
    ranks = np.argsort(np.argsort(values, kind="stable")) / len(values) - 0.5
    return float(sum(own.sum() * ranks[own].mean() ** 2 for own in members))
