"""Write a table in both of its printed forms."""

from pathlib import Path

from invlab.report.latex import to_latex
from invlab.report.markdown import to_markdown
from invlab.report.sheet import Sheet


def print_sheet(sheet: Sheet, folder: Path) -> None:
    for suffix, render in ((".md", to_markdown), (".tex", to_latex)):
        (folder / (sheet.name + suffix)).write_text(render(sheet), encoding="utf-8", newline="\n")
