"""A table as Markdown, aligned so that it also reads as plain text."""

from __future__ import annotations

import re

from invlab.core.words import heading, with_stop
from invlab.report.sheet import Field, Sheet

WIDEST_PADDING = 40

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# An underscore between two letters or digits is never emphasis, so names such as own_only stay readable.
_SPECIAL = re.compile(r"[\\`*|\[\]$~&<>]|(?<![^\W_])_|_(?![^\W_])")


def escape(text: str) -> str:
    """One line of text that Markdown shows as it is."""
    return _SPECIAL.sub(lambda m: _ENTITIES.get(m[0], "\\" + m[0]), text)


def _column(field: Field) -> list[str]:
    words = f"{field.span}: {field.words}" if field.span else field.words
    cells, bold = [escape(cell) for cell in field.cells], set(field.bold)
    cells = [f"**{cell}**" if row in bold else cell for row, cell in enumerate(cells)]
    lines = [escape(heading(words, field.symbol)), *cells]
    width = min(max(3, *map(len, lines)), WIDEST_PADDING)
    lines.insert(1, "-" * (width - 1) + (":" if field.numeric else "-"))
    return [line.rjust(width) if field.numeric else line.ljust(width) for line in lines]


def to_markdown(sheet: Sheet) -> str:
    """The caption, the table and its notes."""
    rows = ["| " + " | ".join(row) + " |" for row in zip(*map(_column, sheet.fields), strict=True)]
    # The description stays on the title's line, where nothing in it can open a heading or a list.
    title, description = escape(sheet.title), escape(sheet.description)
    caption = f"**{with_stop(title)}** {description}" if description else f"**{title}**"
    blocks = [caption, "\n".join(rows), "\n".join(map(escape, sheet.notes))]
    return "\n\n".join(filter(None, blocks)) + "\n"
