"""A table as LaTeX that needs only booktabs, and fits the article class with one column or two."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from invlab.core.words import shorten, with_stop
from invlab.report import latex_text as tex
from invlab.report.latex_layout import (
    COLUMN_WIDTH,
    EM,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    Column,
    Layout,
    arrange,
    fit,
    line_count,
    spanned,
    wrap,
)
from invlab.report.sheet import NOTHING, Sheet, is_number, spans

CAPTION_HEIGHT, NOTE_SIZE, PROSE_SIZE, INDENT = 28.0, 8, 7, 12  # points
CAPTION_SIZE = 10  # points: the type of the article class, in which a caption is set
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
    """A row, and its height in lines. With `repeats`, leading keys that the row above has are left out."""
    cells, lines = [], 1
    for column in columns:
        field = column.field
        repeats = repeats and field.key and field.cells[row] == field.cells[row - 1]
        text = "" if repeats else field.cells[row]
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
            return tex.escape(shorten(field.cells[row], 60))
    return ""


def _font(size: int) -> str:
    return rf"\fontsize{{{size}}}{{{size * LEADING:.1f}}}\selectfont"


def _lines(sheet: Sheet, columns: list[Column], size: int, row: int, first: bool) -> tuple[list[str], float]:
    """All that is set for a row, and its height in lines. `first` is at the top of a page."""
    lines, height = [], 0.0
    opens = row in sheet.groups
    if opens and not first:
        lines.append(r"\addlinespace[0.4em]")
        height += 0.4
    across = rf"\multicolumn{{{len(columns)}}}{{@{{}}l@{{}}}}"
    if banner := _banner(sheet, row, always=first):
        lines.append(rf"{across}{{\emph{{{banner}}}}} \\")
        height += 1
    cells, depth = _row(columns, row, bool(sheet.groups) and not opens and not first)
    lines.append(cells)
    for text in (field.cells[row] for field in sheet.fields if field.below and field.cells[row] != NOTHING):
        room, words = PAGE_WIDTH - INDENT, tex.escape(text, breakable=True)
        box = rf"\parbox[t]{{{room:.0f}pt}}{{{_font(PROSE_SIZE)}\raggedright {words}\strut\par}}"
        lines.append(rf"{across}{{\rlap{{\hspace{{{INDENT}pt}}{box}}}}} \\ \addlinespace[0.15em]")
        height += 0.15 + line_count(text, room / EM[PROSE_SIZE]) * PROSE_SIZE / size
    return lines, height + depth


def _pages(sheet: Sheet, heights: list[float], room: float) -> list[range]:
    """Rows for pages of even length that hold `room` lines. A block of rows stays whole if it can."""
    starts = sheet.groups or list(range(len(sheet)))
    blocks: list[tuple[int, float]] = []
    for start, end in zip(starts, [*starts[1:], len(sheet)], strict=False):
        together = sum(heights[start:end])
        blocks += [(start, together)] if together <= room / 2 else list(enumerate(heights))[start:end]

    def breaks(most: float) -> list[int]:
        found, used = [0], 0.0
        for start, height in blocks:
            if used and used + height > most:
                found.append(start)
                used = 0.0
            used += height
        return found

    even = min((breaks(room * share) for share in (0.6, 0.7, 0.8, 0.9, 1)), key=len)
    return [range(start, end) for start, end in zip(even, [*even[1:], len(sheet)], strict=True)]


def _tabulars(sheet: Sheet, layout: Layout, notes: str) -> Iterator[list[str]]:
    """The lines of each `tabular` that the table is cut into, so that each fits a page."""
    parts, size, gap, width = layout
    foot = (line_count(notes, width / EM[NOTE_SIZE]) + 1) * NOTE_SIZE / size
    caption_lines = line_count(f"{sheet.title}. {sheet.description}", width / CAPTION_SIZE)
    caption = CAPTION_HEIGHT + caption_lines * CAPTION_SIZE * LEADING
    bare = replace(sheet, fields=[field for field in sheet.fields if not field.below])
    for columns in parts:
        fit(columns, size, gap, width)
        head, depth = _head(columns, size, gap)
        kinds = "".join(
            f"p{{{c.width * EM[size]:.1f}pt}}" if c.wraps else "r" if c.field.numeric else "l"
            for c in columns
        )
        # Text below the rows goes with the last part, which then takes the whole width.
        own = sheet if columns is parts[-1] else bare
        kind, opening = "tabular", "{@{}"
        if any(field.below for field in own.fields):
            kind, opening = "tabular*", rf"{{{PAGE_WIDTH:.0f}pt}}{{@{{\extracolsep{{\fill}}}}"
        heights = [_lines(own, columns, size, row, False)[1] for row in range(len(sheet))]
        room = (PAGE_HEIGHT - caption) / (size * LEADING) - depth - 1
        if heights and columns is parts[-1]:
            heights[-1] += foot
        for rows in _pages(sheet, heights, room):
            body = [line for row in rows for line in _lines(own, columns, size, row, row == rows.start)[0]]
            yield [
                rf"{_font(size)}\setlength{{\tabcolsep}}{{{gap}pt}}",
                rf"\begin{{{kind}}}{opening}{kinds}@{{}}}}",
                *(r"\toprule", *head, r"\midrule", *body, r"\bottomrule"),
                rf"\end{{{kind}}}",
            ]


def to_latex(sheet: Sheet) -> str:
    """One float, or several under one number if the table is too wide or too long.

    A table too wide for one of two columns is a `table*`, which on a one-column page is a plain `table`.
    """
    notes = " ".join(sheet.notes)
    texts = [
        notes,
        sheet.title,
        sheet.description,
        *(text for field in sheet.fields for text in (field.words, field.span, *field.cells)),
    ]
    foreign = any(tex.FOREIGN in tex.escape(text) for text in texts if not text.isascii())
    if foreign:
        notes += " Where pdflatex has no font for a letter, its Unicode number stands in brackets."
    layout = arrange(sheet)
    tabulars = list(_tabulars(sheet, layout, notes))
    kind = "table" if layout.width == COLUMN_WIDTH else "table*"
    lines = [r"% Written by invlab. Needs \usepackage{booktabs}.", *[tex.FOREIGN_DEFINITION] * foreign]
    for part, tabular in enumerate(tabulars, start=1):
        title = (
            sheet.title
            if len(tabulars) == 1
            else f"{sheet.title.rstrip('.')}, part {part} of {len(tabulars)}"
        )
        title = tex.escape(with_stop(title), True)
        lines += [rf"\begin{{{kind}}}[!htbp]", r"\centering", *[r"\addtocounter{table}{-1}"] * (part > 1)]
        caption = rf"\caption{{{title}}}"
        if sheet.description:  # the list of tables gets the title alone
            caption = rf"\caption[{title}]{{{title} {tex.escape(sheet.description, True)}}}"
        lines.append(rf"{caption}\label{{tab:{sheet.name}}}" if part == 1 else rf"\caption[]{{{title}}}")
        lines += [r"\medskip", *tabular]
        if part == len(tabulars) and notes:
            text = tex.escape(notes, True).replace(" = ", "~=~")
            lines += [r"\par\medskip", rf"\parbox{{\linewidth}}{{{_font(NOTE_SIZE)}\raggedright {text}\par}}"]
        lines.append(rf"\end{{{kind}}}")
    # Full pages of floats would otherwise queue up, until LaTeX has too many.
    return "\n".join([*lines, *[r"\clearpage"] * (len(tabulars) > 2)]) + "\n"
