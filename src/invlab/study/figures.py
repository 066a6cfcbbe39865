"""What a study says about figures: its `figures` key, and the settings `style` and `top_line`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import combinations
from pathlib import Path
from typing import Any

from invlab.core.declaration import COST, Model, Parameter
from invlab.core.view import Style
from invlab.drawing.general import GENERAL_NAMES
from invlab.errors import InputError
from invlab.reading import limits
from invlab.reading.files import decode, read_bytes
from invlab.study.entry import Entry
from invlab.study.expression import Expression
from invlab.study.tables import GAP, Names, named_entries

STRATEGY = "strategy"
KEYS = ("x", "y", "lines", "panels", "against", "where", "size", "strategies", "caption")
SMALLEST, LARGEST = 1, 20  # inches a side; the largest has 36 million pixels in print
_BEFORE_A_COMMENT = re.compile(r'(?:[^#"]|"[^"]*"?)*')


@dataclass(frozen=True)
class FigureRequest:
    """A figure's keys, once they have been checked. An empty one takes its default."""

    x: str
    y: str = COST.name
    lines: str = STRATEGY
    panels: str = ""
    against: str = ""
    where: Expression | None = None
    size: tuple[float, float] | None = None
    strategies: tuple[str, ...] = ()
    caption: str = ""

    @property
    def inputs(self) -> list[str]:
        """The parameters, factors and kept columns that it names."""
        names = [self.x, self.lines, self.panels, *(self.where.names if self.where else ())]
        return [name for name in names if name not in ("", STRATEGY)]


def read(
    entry: Entry, model: Model, varied: Sequence[str], columns: Iterable[str], strategies: Sequence[str]
) -> dict[str, FigureRequest]:
    """An experiment's `figures`, by name. `columns` names its parameters, factors and kept columns."""
    names = Names.of(model, columns, strategies, varied)
    taken = [*(figure.name for figure in model.figures), *GENERAL_NAMES]
    return {name: read_figure(keys, names) for name, keys in named_entries(entry, "figure", taken).items()}


def read_figure(entry: Entry, names: Names) -> FigureRequest:
    """One figure's keys."""
    with_strategy = replace(names, inputs={**names.inputs, STRATEGY: None})

    def one(value: Entry, several: Callable[[Entry], tuple[str, ...]]) -> str:
        value.text("one name")
        return several(value)[0]

    readers: dict[str, Callable[[Entry], Any]] = {
        **dict.fromkeys(("x", "lines", "panels"), lambda value: one(value, with_strategy.grouped)),
        "y": lambda value: one(value, names.shown),
        "against": names.reference,
        "where": names.condition,
        "size": _size,
        "strategies": names.chosen,
        "caption": lambda value: " ".join(value.text("text").split()),
    }
    fields = entry.fields(KEYS, required=["x"])
    keys = {
        key: readers[key](value) for key, value in fields.items() if value.value is not None or key == "x"
    }
    for key, other in combinations(("x", "lines", "panels"), 2):
        if key in keys and keys[key] == keys.get(other):
            fields[other].refuse(
                f"{keys[key]} is the figure's `{key}` already. Choose another for `{other}`."
            )
    if STRATEGY in (keys["x"], keys.get("panels")):
        keys.setdefault("lines", "")
    if "against" in keys and keys.get("y") != GAP:
        fields["against"].refuse("`against` is the reference of the gap, which is not shown. Add `y: gap`.")
    return FigureRequest(**keys)


def _size(entry: Entry) -> tuple[float, float]:
    what = f"a width and a height of {SMALLEST} to {LARGEST} inches, such as [6.5, 3]"
    sides = [side.number("size") for side in entry.items(what)]
    if len(sides) != 2 or not SMALLEST <= min(sides) <= max(sides) <= LARGEST:
        entry.expect(what)
    return sides[0], sides[1]


def read_style(settings: Mapping[str, Entry], folder: Path) -> Style:
    """The look of all figures, from the entries `style` and `top_line` of a study's settings."""
    top_line = True
    if "top_line" in settings:
        top_line = settings["top_line"].read(Parameter("top_line", "top line", kind="boolean")) != 0
    if "style" not in settings:
        return Style(top_line=top_line)
    file = (
        folder / Path(settings["style"].text("a matplotlib style file, such as paper.mplstyle")).expanduser()
    )
    with settings["style"].blamed():
        return Style(file, _style_settings(file), top_line)


def _style_settings(file: Path) -> tuple[tuple[str, str], ...]:
    """The keys and values of a style file. Matplotlib's own reader would pass over a mistake."""
    import matplotlib

    found = []
    for number, line in enumerate(decode(file, read_bytes(file, limits.STUDY_BYTES)).split("\n"), start=1):
        content = _BEFORE_A_COMMENT.findall(line)[0].strip()
        if not content:
            continue
        key, colon, value = (part.strip() for part in content.partition(":"))
        place = f"{file}, line {number}"
        if not colon:
            raise InputError(f"{place}: write a setting and its value, such as `font.size: 9`.")
        if key not in matplotlib.rcParams:
            near = get_close_matches(key, list(matplotlib.rcParams), n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise InputError(f"{place}: matplotlib has no setting {key!r}.{hint}")
        if value.startswith('"') and value.endswith('"'):
            value = value[1:-1]
        try:
            matplotlib.RcParams({key: value})
        except (ValueError, TypeError) as error:
            raise InputError(f"{place}: {error}") from None
        found.append((key, value))
    return tuple(found)
