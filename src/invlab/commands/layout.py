"""Plain text in aligned columns, for the terminal."""

import shutil
import textwrap
import unicodedata
from collections.abc import Sequence

GAP = "  "
NARROWEST_WRAP = 30


def _width(text: str) -> int:
    return len(text) if text.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def aligned(rows: Sequence[Sequence[str]], indent: str = "", wrap: bool = False) -> str:
    """With `wrap`, the last column breaks to fit the terminal."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)][:-1]
    start = len(indent) + sum(widths) + len(GAP) * len(widths)
    room = max(shutil.get_terminal_size((110, 24)).columns - start, NARROWEST_WRAP)
    lines = []
    for *cells, last in rows:
        padded = (
            cell + " " * (width - _width(cell)) + GAP for cell, width in zip(cells, widths, strict=True)
        )
        last = ("\n" + " " * start).join(textwrap.wrap(last, room)) if wrap else last
        lines.append(f"{indent}{''.join(padded)}{last}".rstrip())
    return "\n".join(lines)
