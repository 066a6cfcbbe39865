"""Fit a table's columns to the page.

The layout is worked out here and not by TeX, so that the file is a plain tabular that an author can edit.
Headings wrap first, then long text; then the type gets smaller; last the columns are dealt into parts.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from invlab.core.words import typeset
from invlab.report import latex_text as tex
from invlab.report.sheet import Field, Sheet, spans

# In points. The text block of article at 10pt, 345 by 550, is the smallest in common use.
PAGE_WIDTH, PAGE_HEIGHT = 343.0, 545.0
COLUMN_WIDTH = 227.0  # with the option twocolumn, a column is 229.5 wide
SIZES = ((9, 6.0), (9, 4.0), (8, 3.0), (7, 2.5), (7, 1.8))  # of the type, and half the gap between columns
EM = {9: 8.75, 8: 8.0, 7: 7.55}  # the width of an em of `tex.width`: small type is cut wider
# In em.
LONG_TEXT = 13.0  # text that is wider may wrap
NARROWEST_TEXT, NARROWEST_PROSE = (
    9.0,
    20.0,
)  # the width to which a label, and a text of many lines, may shrink
BOLD = 1.16  # how much wider bold type is
COMFORTABLE = 15.0  # smaller type is better than wrapped text that is narrower
MOST_HEADING_LINES = 4
LEADING_SHARE = 0.5  # of the width, that the columns which every part repeats may take


def wrap(text: str, room: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and tex.width(tex.shown(f"{lines[-1]} {word}")) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines or [""]


def line_count(text: str, room: float) -> int:
    return sum(max(math.ceil(tex.width(line) / room), 1) for line in wrap(tex.shown(text), room))


@dataclass(eq=False)
class Column:
    field: Field
    natural: float  # the width of its widest cell
    least: float  # with the heading and the text wrapped as far as they may be
    width: float = 0.0

    @staticmethod
    def of(field: Field) -> Column:
        bold = set(field.bold)
        printed = [typeset(cell) if field.numeric else tex.shown(cell) for cell in field.cells]
        natural = max((tex.width(p) * (BOLD if r in bold else 1) for r, p in enumerate(printed)), default=0)
        cells = natural
        if natural > LONG_TEXT and not field.numeric:
            words = [word for cell in printed for word in cell.split() if len(word) <= tex.LONGEST_WORD]
            floor = NARROWEST_PROSE if natural > 4 * NARROWEST_PROSE else NARROWEST_TEXT
            cells = min(natural, max([floor, *(tex.width(word) * (BOLD if bold else 1) for word in words)]))
        heading = [tex.width(tex.shown(word)) for word in _heading_text(field.words).split()]
        even = tex.width(tex.shown(field.words)) / (MOST_HEADING_LINES - 1)
        return Column(field, natural, max(cells, even, *heading, tex.symbol_width(field.symbol)))

    @property
    def wraps(self) -> bool:
        return self.width < self.natural

    @property
    def heading(self) -> list[str]:
        lines = [tex.escape(line) for line in wrap(_heading_text(self.field.words), self.width)]
        return [*lines, tex.symbol(self.field.symbol)] if self.field.symbol else lines


@lru_cache(maxsize=1024)
def _heading_text(words: str) -> str:
    """A heading with a space wherever it may break: after an underscore too, and in a very long word."""
    pieces: list[str] = []
    for word in words.replace("_", "_ ").split():
        pieces.append("")
        for character in word:
            if tex.width(tex.shown(pieces[-1] + character)) > NARROWEST_TEXT:
                pieces.append("")
            pieces[-1] += character
    return " ".join(pieces)


def fit(columns: list[Column], size: int, gap: float, width: float = PAGE_WIDTH) -> bool:
    """Set the columns' widths, if they fit this width in this type."""
    for column in columns:
        column.width = column.least
    start = 0
    for span, length in spans([column.field for column in columns]):
        under = columns[start : (start := start + length)]
        needed = (
            max([tex.width(tex.shown(span)) / 2 + 1.5, *map(tex.width, tex.shown(span).split())])
            if span
            else 0
        )
        under[-1].width += max(needed - spanned(under, size, gap), 0)
    spare = width / EM[size] - spanned(columns, size, gap)
    for wanted in (
        lambda c: c.natural,
        lambda c: (
            min(tex.width(tex.shown(_heading_text(c.field.words))), LONG_TEXT) * (" " not in c.field.words)
        ),
        lambda c: min(tex.width(tex.shown(_heading_text(c.field.words))), LONG_TEXT / 2),
    ):
        left = max(width / EM[size] - spanned(columns, size, gap), 0)
        lacks = [max(wanted(column) - column.width, 0) for column in columns]
        for column, lack in zip(columns, lacks, strict=True):
            column.width += lack + 1e-9 if sum(lacks) <= left else lack * left / sum(lacks)
    return spare >= 0


def spanned(columns: list[Column], size: int, gap: float) -> float:
    return sum(column.width for column in columns) + 2 * gap / EM[size] * (len(columns) - 1)


class Layout(NamedTuple):
    parts: list[list[Column]]
    size: int  # of the type, in points
    gap: float  # half the room between columns, in points
    width: float  # that the table may take


def _leading(columns: list[Column], room: float) -> list[Column]:
    """What every part repeats: all keys, or the first alone (a label, say) if it will do, or row numbers."""
    keys = [column for column in columns if column.field.key]
    strategy = [column for column in columns if column.field.words == "Strategy"]
    size = len(columns[0].field.cells)
    first = [*keys[:1], *strategy]
    enough = len(set(zip(*(column.field.cells for column in first), strict=True))) == size
    for choice in ([*keys, *strategy], *[first] * enough):
        if sum(column.least + 1 for column in choice) <= room:
            return choice
    return [Column.of(Field("Row", [str(row + 1) for row in range(size)], numeric=True))]


def _deal(columns: list[Column], size: int, gap: float) -> list[list[Column]]:
    """The columns in as few parts as fit, each led by what identifies a row."""
    if fit(columns, size, gap):
        return [columns]
    leading = _leading(columns, LEADING_SHARE * PAGE_WIDTH / EM[size])
    rest = [column for column in columns if column not in leading]
    parts = [list(leading)]
    while rest:
        # Columns under one heading stay together if they can.
        span, length = spans([column.field for column in rest])[0]
        length = length if span and fit([*leading, *rest[:length]], size, gap) else 1
        if len(parts[-1]) > len(leading) and not fit([*parts[-1], *rest[:length]], size, gap):
            parts.append(list(leading))
        parts[-1] += rest[:length]
        del rest[:length]
    return parts


def _fits_one_column(sheet: Sheet, columns: list[Column], size: int, gap: float) -> bool:
    """Whether the table fits one column of a two-column page, with no cell wrapped."""
    banners = [tex.width(tex.shown(cell)) for field in sheet.fields if field.banner for cell in field.cells]
    return (
        fit(columns, size, gap, COLUMN_WIDTH)
        and not any(column.wraps for column in columns)
        and max(banners, default=0) * BOLD * EM[size] <= COLUMN_WIDTH
    )


def arrange(sheet: Sheet) -> Layout:
    """Choose the layout.

    One column of a two-column page is best, if it needs no tiny type. Otherwise it takes as few parts as can
    be, then room for wrapped text, then the largest type.
    """
    columns = [Column.of(field) for field in sheet.fields if not (field.banner or field.below)]
    wordy = any(field.below for field in sheet.fields)  # such a table is long
    for size, gap in () if wordy else SIZES[:3]:
        if _fits_one_column(sheet, columns, size, gap):
            return Layout([columns], size, gap, COLUMN_WIDTH)

    def faults(choice: tuple[int, float]) -> tuple[bool, int, float]:
        parts, overfull, cramped = _deal(columns, *choice), False, 0.0
        for part in parts:
            overfull |= not fit(part, *choice)
            cramped += sum(max(min(c.natural, COMFORTABLE) - c.width, 0) for c in part)
        return overfull, len(parts), cramped

    size, gap = min(SIZES[2:] if wordy else SIZES, key=faults)
    return Layout(_deal(columns, size, gap), size, gap, PAGE_WIDTH)
