"""The grey line above a figure, and the sentences that the top lines of several figures share."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from invlab.core.view import Axis, View
from invlab.core.words import listing
from invlab.drawing.style import letters_per_inch, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_LISTED = 4  # parameters that a sentence names
MOST_LINES = 6


def few_of(names: Sequence[str]) -> str:
    """Names as in a sentence, such as "a, b, c and 5 more"."""
    if len(names) <= MOST_LISTED:
        return listing(names)
    return listing([*names[: MOST_LISTED - 1], f"{len(names) - MOST_LISTED + 1} more"])


def varying_together(axes: Sequence[Axis]) -> str:
    """The warning for a top line, if these are several parameters or factors."""
    names = [axis.words for axis in axes if axis.kind != "passed"]
    if len(names) < 2:
        return ""
    return f"These vary together, so no effect is that of one alone: {few_of(names)}."


def about_seeds(view: View) -> str:
    """What the top line says of a figure that shows `view.over_seeds`."""
    return f"Means over {view.seeds.size:,} seeds, with 95% intervals." if view.seeds else ""


def write(figure: Figure) -> None:
    """Write what `style.subtitle` was told."""
    width, text = int(figure.get_figwidth() * letters_per_inch()), str(figure.get_label())
    # A short setting such as "price = 11" stays on one line.
    glued = re.sub(r"[^,.:;]{1,30} = \S+", lambda found: re.sub("(?<=.) ", "\0", found[0]), text)
    lines = textwrap.fill(glued, max(width, 1), max_lines=MOST_LINES, placeholder="…")
    figure.suptitle(literal(lines.replace("\0", " ")), x=0.01, ha="left", alpha=0.75)
