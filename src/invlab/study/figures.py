"""What a study says about figures: its `figures` key, and the settings `style` and `top_line`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from invlab.core.declaration import Model, Parameter
from invlab.core.view import Style
from invlab.errors import InputError
from invlab.reading import limits
from invlab.reading.files import decode, read_bytes
from invlab.study.entry import Entry

_BEFORE_A_COMMENT = re.compile(r'(?:[^#"]|"[^"]*"?)*')


@dataclass(frozen=True)
class FigureRequest:
    """A figure of the user's choosing."""

    x: str
    y: str


def read(
    entry: Entry, model: Model, varied: Sequence[str], columns: Sequence[str], strategies: Sequence[str]
) -> dict[str, FigureRequest]:
    """The entries of an experiment's `figures`, by name."""
    entry.refuse("figures of your own cannot be drawn yet.")


def read_style(settings: Mapping[str, Entry], folder: Path) -> Style:
    """The look of all figures, from the entries `style` and `top_line` of a study's settings."""
    top_line = True
    if "top_line" in settings:
        top_line = settings["top_line"].read(Parameter("top_line", "top line", kind="boolean")) is not False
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
