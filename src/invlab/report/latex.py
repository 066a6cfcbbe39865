"""A table as LaTeX that needs only booktabs, and fits the text block of the standard article class.

The layout is worked out here and not by TeX, so that the file is a plain tabular that an author can edit.
Headings wrap first, then long text; then the type gets smaller; last the columns are dealt into parts.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

from invlab.drawing.words import typeset
from invlab.report import latex_text as tex
from invlab.report.sheet import Field, Sheet, is_number, spans

# In points. The text block of article at 10pt, 345 by 550, is the smallest in common use.
PAGE_WIDTH, PAGE_HEIGHT, CAPTION_HEIGHT = 343.0, 535.0, 50.0
SIZES = ((9, 6.0), (9, 4.0), (8, 3.0), (7, 2.5))  # of the type, each with half the gap between columns
EM = {9: 8.75, 8: 8.0, 7: 7.55}  # the width of an em of `tex.width`: small type is cut wider
NOTE_SIZE = 8
LEADING = 1.2
# In em.
LONG_TEXT = 13.0  # text that is wider may wrap
NARROWEST_TEXT, NARROWEST_PROSE = (
    9.0,
    20.0,
)  # the width to which a label, and a text of many lines, may shrink
BOLD = 1.16  # how much wider bold type is
MOST_HEADING_LINES = 4


def _wrap(text: str, room: float) -> list[str]:
    lines: list[str] = []
    for word in text.split():
        if lines and tex.width(tex.shown(f"{lines[-1]} {word}")) <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines or [""]


def _line_count(text: str, room: float) -> int:
    return sum(max(math.ceil(tex.width(line) / room), 1) for line in _wrap(tex.shown(text), room))


@dataclass
class _Column:
    field: Field
    natural: float  # the width of its widest cell
    least: float  # with the heading and the text wrapped as far as they may be
    width: float = 0.0

    @staticmethod
    def of(field: Field) -> _Column:
        bold = set(field.bold)
        printed = [typeset(cell) if field.numeric else tex.shown(cell) for cell in field.cells]
        natural = max((tex.width(p) * (BOLD if r in bold else 1) for r, p in enumerate(printed)), default=0)
        cells = natural
        if natural > LONG_TEXT and not field.numeric:
            words = [word for cell in printed for word in cell.split() if len(word) <= tex.LONGEST_WORD]
            floor = NARROWEST_PROSE if natural > 4 * NARROWEST_PROSE else NARROWEST_TEXT
            cells = min(natural, max([floor, *(tex.width(word) * (BOLD if bold else 1) for word in words)]))
        heading = [tex.width(tex.shown(word)) for word in _heading_text(field).split()]
        even = tex.width(tex.shown(field.words)) / (MOST_HEADING_LINES - 1)
        return _Column(field, natural, max(cells, even, *heading, tex.symbol_width(field.symbol)))

    @property
    def wraps(self) -> bool:
        return self.width < self.natural

    @property
    def heading(self) -> list[str]:
        lines = [tex.escape(line) for line in _wrap(_heading_text(self.field), self.width)]
        return [*lines, tex.symbol(self.field.symbol)] if self.field.symbol else lines


def _heading_text(field: Field) -> str:
    """With a space wherever it may break: after an underscore too, and within a very long word."""
    pieces: list[str] = []
    for word in field.words.replace("_", "_ ").split():
        pieces.append("")
        for character in word:
            if tex.width(tex.shown(pieces[-1] + character)) > NARROWEST_TEXT:
                pieces.append("")
            pieces[-1] += character
    return " ".join(pieces)


def _fit(columns: list[_Column], size: int, gap: float) -> bool:
    """Set the columns' widths, if they fit the page in this type."""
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
        under[-1].width += max(needed - _spanned(under, size, gap), 0)
    spare = PAGE_WIDTH / EM[size] - _spanned(columns, size, gap)
    for wanted in (
        lambda c: c.natural,
        lambda c: min(tex.width(tex.shown(_heading_text(c.field))), LONG_TEXT / 2),
    ):
        left = max(PAGE_WIDTH / EM[size] - _spanned(columns, size, gap), 0)
        lacks = [max(wanted(column) - column.width, 0) for column in columns]
        for column, lack in zip(columns, lacks, strict=True):
            column.width += lack + 1e-9 if sum(lacks) <= left else lack * left / sum(lacks)
    return spare >= 0


def _spanned(columns: list[_Column], size: int, gap: float) -> float:
    return sum(column.width for column in columns) + 2 * gap / EM[size] * (len(columns) - 1)


def _deal(sheet: Sheet) -> tuple[list[list[_Column]], int, float]:
    """The columns in as few parts as fit, each led by what identifies a row; and the size and gap."""
    columns = [_Column.of(field) for field in sheet.fields]
    for size, gap in SIZES:
        if _fit(columns, size, gap):
            return [columns], size, gap
    size, gap = SIZES[-1]
    leading = [c for c in columns if c.field.key or c.field.words == "Strategy"]
    if sum(column.least + 1 for column in leading) > 0.45 * PAGE_WIDTH / EM[size]:
        leading = [_Column.of(Field("Row", [str(row + 1) for row in range(len(sheet))], numeric=True))]
    rest = [column for column in columns if not any(column is other for other in leading)]
    parts = [list(leading)]
    while rest:
        # Columns under one heading stay together if they can.
        span, length = spans([column.field for column in rest])[0]
        length = length if span and _fit([*leading, *rest[:length]], size, gap) else 1
        if len(parts[-1]) > len(leading) and not _fit([*parts[-1], *rest[:length]], size, gap):
            parts.append(list(leading))
        parts[-1] += rest[:length]
        del rest[:length]
    return parts, size, gap


def _stack(lines: list[str], side: str) -> str:
    lines = [line.replace(r"\_ ", r"\_") for line in lines]
    if len(lines) == 1:
        return lines[0]
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"


def _head(columns: list[_Column], size: int, gap: float) -> tuple[list[str], int]:
    """The heading rows, and how many lines of type they take."""
    titles, rules, start, depth = [], [], 0, 0
    for span, length in spans([column.field for column in columns]):
        under = columns[start : (start := start + length)]
        if span:
            lines = [tex.escape(line) for line in _wrap(span, _spanned(under, size, gap))]
            edge = "@{}" if start == len(columns) else ""
            titles.append(rf"\multicolumn{{{length}}}{{c{edge}}}{{{_stack(lines, 'c')}}}")
            rules.append(rf"\cmidrule({'l' if edge else 'lr'}){{{start - length + 1}-{start}}}")
            depth = max(depth, len(lines))
        else:
            titles += [""] * length
    names = " & ".join(_stack(c.heading, "r" if c.field.numeric else "l") for c in columns) + r" \\"
    rows = [" & ".join(titles) + r" \\", "".join(rules), names] if rules else [names]
    return rows, depth + max(len(column.heading) for column in columns) + 2


def _row(columns: list[_Column], row: int, repeats: bool) -> tuple[str, int]:
    """With `repeats`, keys that are the same as in the row above are left out."""
    cells, lines = [], 1
    for column in columns:
        field = column.field
        text = "" if repeats and field.key and field.cells[row] == field.cells[row - 1] else field.cells[row]
        cell = tex.number(text) if field.numeric and is_number(text) else tex.escape(text, column.wraps)
        if row in field.bold:
            cell = rf"\textbf{{\boldmath {cell}}}" if "$" in cell else rf"\textbf{{{cell}}}"
        if column.wraps and text:
            cell, lines = rf"\raggedright {cell}", max(lines, _line_count(text, column.width))
        cells.append(cell)
    return " & ".join(cells) + (r" \tabularnewline" if columns[-1].wraps else r" \\"), lines


def _pages(sheet: Sheet, columns: list[_Column], room: float) -> list[range]:
    """Rows for pages of even length that hold `room` lines. A block of rows stays whole if it can."""
    starts = sheet.groups or list(range(len(sheet)))
    blocks: list[tuple[int, float]] = []
    for start, end in zip(starts, [*starts[1:], len(sheet)], strict=False):
        heights = [
            (row, _row(columns, row, False)[1] + 0.3 * bool(sheet.groups and row == start))
            for row in range(start, end)
        ]
        together = sum(height for _, height in heights)
        blocks += [(start, together)] if together <= room / 2 else heights
    total = sum(height for _, height in blocks)
    even = total / max(math.ceil(total / room), 1)
    breaks, used = [0], 0.0
    for start, height in blocks:
        if used and (used + height > room or used >= even):
            breaks.append(start)
            used = 0.0
        used += height
    return [range(start, end) for start, end in zip(breaks, [*breaks[1:], len(sheet)], strict=True)]


def _font(size: int) -> str:
    return rf"\fontsize{{{size}}}{{{size * LEADING:.1f}}}\selectfont"


def _tabulars(sheet: Sheet, notes: str) -> Iterator[list[str]]:
    parts, size, gap = _deal(sheet)
    below = (_line_count(notes, PAGE_WIDTH / EM[NOTE_SIZE]) + 1) * NOTE_SIZE / size
    for columns in parts:
        _fit(columns, size, gap)
        head, depth = _head(columns, size, gap)
        kinds = "".join(
            f"p{{{c.width * EM[size]:.1f}pt}}" if c.wraps else "r" if c.field.numeric else "l"
            for c in columns
        )
        for rows in _pages(sheet, columns, (PAGE_HEIGHT - CAPTION_HEIGHT) / (size * LEADING) - depth - below):
            body = []
            for row in rows:
                opens = row in sheet.groups
                body += [r"\addlinespace[0.35em]"] * (opens and row > rows.start)
                body.append(_row(columns, row, bool(sheet.groups) and not opens and row > rows.start)[0])
            yield [
                rf"{_font(size)}\setlength{{\tabcolsep}}{{{gap}pt}}",
                rf"\begin{{tabular}}{{@{{}}{kinds}@{{}}}}",
                *(r"\toprule", *head, r"\midrule", *body, r"\bottomrule"),
                r"\end{tabular}",
            ]


def to_latex(sheet: Sheet) -> str:
    notes = " ".join(sheet.notes)
    texts = [notes, *(text for field in sheet.fields for text in (field.words, *field.cells))]
    foreign = any(tex.FOREIGN in tex.escape(text) for text in texts if not text.isascii())
    if foreign:
        notes += " Where pdflatex has no font for a letter, its Unicode number stands in brackets."
    tabulars = list(_tabulars(sheet, notes))
    lines = [r"% Written by invlab. Needs \usepackage{booktabs}.", *[tex.FOREIGN_DEFINITION] * foreign]
    for part, tabular in enumerate(tabulars, start=1):
        title = tex.escape(sheet.title, True) + (
            f", part {part} of {len(tabulars)}" if len(tabulars) > 1 else ""
        )
        lines += [r"\begin{table}[!htbp]", r"\centering", *[r"\addtocounter{table}{-1}"] * (part > 1)]
        lines.append(
            rf"\caption{{{title}.}}\label{{tab:{sheet.name}}}" if part == 1 else rf"\caption[]{{{title}.}}"
        )
        lines += [r"\smallskip", *tabular]
        if part == len(tabulars) and notes:
            text = tex.escape(notes, True).replace(" = ", "~=~")
            lines += [r"\par\medskip", rf"\parbox{{\linewidth}}{{{_font(NOTE_SIZE)}\raggedright {text}\par}}"]
        lines.append(r"\end{table}")
    # Full pages of floats would otherwise queue up, until LaTeX has too many.
    return "\n".join([*lines, *[r"\clearpage"] * (len(tabulars) > 2)]) + "\n"
