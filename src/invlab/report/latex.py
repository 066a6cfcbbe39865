"""A table as LaTeX that needs only booktabs, and fits the text block of the standard article class."""

from __future__ import annotations

import math
from collections.abc import Iterator

from invlab.drawing.words import sentence_case, shorten
from invlab.report import latex_text as tex
from invlab.report.latex_layout import (
    EM,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    Column,
    arrange,
    fit,
    line_count,
    spanned,
    wrap,
)
from invlab.report.sheet import Sheet, is_number, spans

CAPTION_HEIGHT, NOTE_SIZE = 50.0, 8  # points
LEADING = 1.2


def _stack(lines: list[str], side: str) -> str:
    lines = [line.replace(r"\_ ", r"\_") for line in lines]
    if len(lines) == 1:
        return lines[0]
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"


def _head(columns: list[Column], size: int, gap: float) -> tuple[list[str], int]:
    """The heading rows, and how many lines of type they take."""
    titles, rules, start, depth = [], [], 0, 0
    for span, length in spans([column.field for column in columns]):
        under = columns[start : (start := start + length)]
        if span:
            lines = [tex.escape(line) for line in wrap(span, spanned(under, size, gap))]
            edge = "@{}" if start == len(columns) else ""
            titles.append(rf"\multicolumn{{{length}}}{{c{edge}}}{{{_stack(lines, 'c')}}}")
            rules.append(rf"\cmidrule({'l' if edge else 'lr'}){{{start - length + 1}-{start}}}")
            depth = max(depth, len(lines))
        else:
            titles += [""] * length
    names = " & ".join(_stack(c.heading, "r" if c.field.numeric else "l") for c in columns) + r" \\"
    rows = [" & ".join(titles) + r" \\", "".join(rules), names] if rules else [names]
    return rows, depth + max(len(column.heading) for column in columns) + 2


def _row(columns: list[Column], row: int, repeats: bool) -> tuple[str, float]:
    """A row, and its height in lines. With `repeats`, keys that the row above has too are left out."""
    cells, lines = [], 1
    for column in columns:
        field = column.field
        text = "" if repeats and field.key and field.cells[row] == field.cells[row - 1] else field.cells[row]
        cell = tex.number(text) if field.numeric and is_number(text) else tex.escape(text, column.wraps)
        if row in field.bold:
            cell = rf"\textbf{{\boldmath {cell}}}" if "$" in cell else rf"\textbf{{{cell}}}"
        if column.wraps and text:
            cell, lines = rf"\raggedright {cell}", max(lines, line_count(text, column.width))
        cells.append(cell)
    end = r" \tabularnewline" if columns[-1].wraps else r" \\"
    return " & ".join(cells) + end + r"\addlinespace[0.25em]" * (lines > 1), lines + 0.25 * (lines > 1)


def _banner(sheet: Sheet, row: int, always: bool = False) -> str:
    """The heading of the block that this row begins, or with `always` belongs to."""
    for field in sheet.fields:
        if field.banner and (always or not row or field.cells[row] != field.cells[row - 1]):
            return tex.escape(shorten(sentence_case(field.cells[row]), 60))
    return ""


def _pages(sheet: Sheet, columns: list[Column], room: float) -> list[range]:
    """Rows for pages of even length that hold `room` lines. A block of rows stays whole if it can."""
    starts = sheet.groups or list(range(len(sheet)))
    blocks: list[tuple[int, float]] = []
    for start, end in zip(starts, [*starts[1:], len(sheet)], strict=False):
        heights = [
            (row, _row(columns, row, False)[1] + 0.3 * (row in sheet.groups) + bool(_banner(sheet, row)))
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
    parts, size, gap = arrange(sheet)
    below = (line_count(notes, PAGE_WIDTH / EM[NOTE_SIZE]) + 1) * NOTE_SIZE / size
    for columns in parts:
        fit(columns, size, gap)
        head, depth = _head(columns, size, gap)
        kinds = "".join(
            f"p{{{c.width * EM[size]:.1f}pt}}" if c.wraps else "r" if c.field.numeric else "l"
            for c in columns
        )
        for rows in _pages(
            sheet, columns, (PAGE_HEIGHT - CAPTION_HEIGHT) / (size * LEADING) - depth - below - 1
        ):
            body = []
            for row in rows:
                opens = row in sheet.groups
                body += [r"\addlinespace[0.35em]"] * (opens and row > rows.start)
                if banner := _banner(sheet, row, always=row == rows.start):
                    body.append(rf"\multicolumn{{{len(columns)}}}{{@{{}}l}}{{\emph{{{banner}}}}} \\")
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
        lines += [r"\medskip", *tabular]
        if part == len(tabulars) and notes:
            text = tex.escape(notes, True).replace(" = ", "~=~")
            lines += [r"\par\medskip", rf"\parbox{{\linewidth}}{{{_font(NOTE_SIZE)}\raggedright {text}\par}}"]
        lines.append(r"\end{table}")
    # Full pages of floats would otherwise queue up, until LaTeX has too many.
    return "\n".join([*lines, *[r"\clearpage"] * (len(tabulars) > 2)]) + "\n"
