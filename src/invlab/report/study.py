"""What belongs to the whole study: the claims table and the page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from invlab.report import claims
from invlab.report.page import to_page
from invlab.report.parts import read_summary
from invlab.report.printing import print_sheet
from invlab.report.spreadsheet import CsvFile

_BULKY = ("tables", "unsolved", "reasons")  # the page reads these again, one experiment at a time


def write_study(parts: Sequence[Path], manifest: Mapping[str, Any], into: Path) -> None:
    """Write `tables/claims.*` and `report.html` from the experiments' parts."""
    (folder := into / "tables").mkdir(parents=True, exist_ok=True)
    briefs = [{k: v for k, v in read_summary(part).items() if k not in _BULKY} for part in parts]
    totals = claims.add_up(verdict for brief in briefs for verdict in brief["claims"])
    broken = [brief["name"] for brief in briefs if brief["claims_broken"]]
    notes = claims.notes(totals, any(brief["claims_sampled"] for brief in briefs), broken)
    with closing(CsvFile(folder / "claims.csv")) as file:
        file.write(claims.columns(totals))
    print_sheet(claims.sheet(totals, notes), folder)
    page = to_page(parts, briefs, totals, notes, manifest)
    (into / "report.html").write_text(page, encoding="utf-8", newline="\n")
