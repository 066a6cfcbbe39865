"""report.html: one file, which works offline and stays small however large the study."""

from __future__ import annotations

import base64
import io
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape
from ruamel.yaml import YAML

from invlab.core.words import count, significant
from invlab.report import claims, finder
from invlab.report.html import to_html
from invlab.report.parts import read_summary
from invlab.report.sheet import Sheet

MOST_BYTES = 9_500_000
LONGEST_LIST = 40  # values of a list in an experiment's definition
MOST_PROBLEMS = 50
FEW_ROWS = 64  # of a table, where the page has no room for all of it
FINDER_MARKUP = 2_000  # bytes that a finder needs beside its data and the experiment's fixed parameters
FULL = 0.98  # a page that has reached this share of its limit is not offered more
ASSETS = Path(__file__).with_name("assets")


@dataclass(frozen=True)
class Detail:
    """How much of an experiment the page holds. What it leaves out, it links to."""

    rows: int | None  # of a table
    figures: bool
    tables: bool


DETAILS = (
    Detail(None, True, True),
    Detail(FEW_ROWS, True, True),
    Detail(FEW_ROWS, False, True),
    Detail(0, False, False),
)


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        count=count,
        duration=_duration,
        inequalities=claims.inequalities,
        sheet=Sheet.from_data,
        table=to_html,
    )
    return environment


def _duration(seconds: float) -> str:
    return f"{significant(seconds, 2)} s" if seconds >= 0.01 else "under 0.01 s"


def _abridged(data: Any) -> Any:
    """A definition with its long lists cut short."""
    if isinstance(data, Mapping):
        return {key: _abridged(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        kept = [_abridged(item) for item in data[:LONGEST_LIST]]
        return kept if len(kept) == len(data) else [*kept, f"… and {len(data) - len(kept):,} more"]
    return data


def _definition(name: str, definition: Mapping[str, Any] | None) -> str:
    if not definition:
        return ""
    yaml = YAML(typ="safe", pure=True)
    yaml.width, yaml.allow_unicode = 88, True
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.dump({"experiments": {name: _abridged(definition)}}, text := io.StringIO())
    return text.getvalue()


def _size(text: str) -> int:
    return len(text.encode())


class _Page:
    """Renders the page and its sections."""

    def __init__(
        self,
        briefs: Sequence[Mapping[str, Any]],
        verdicts: list[claims.Verdict],
        notes: list[str],
        manifest: Mapping[str, Any],
    ) -> None:
        self.environment, self.briefs, self.manifest = _environment(), briefs, manifest
        self.verdicts, self.notes = verdicts, notes
        self.study = str(manifest.get("study_file") or "")

    def whole(self, sections: list[str]) -> str:
        problems = [problem for brief in self.briefs for problem in brief["problems"]]
        scripts = [(ASSETS / name).read_text(encoding="utf-8") for name in ("page.js", "finder.js")]
        return self.environment.get_template("page.html").render(
            title=str(self.manifest.get("title") or "").strip(),
            study=Path(self.study).name,
            briefs=self.briefs,
            shown=self.briefs[: len(sections)],
            scenarios=sum(brief["scenarios"] for brief in self.briefs),
            problems=problems[:MOST_PROBLEMS],
            more_problems=max(len(problems) - MOST_PROBLEMS, 0),
            claims=self.verdicts,
            claims_title=claims.TITLE,
            claims_by_model=claims.by_model(self.verdicts),
            claims_notes=self.notes,
            versions=self.manifest.get("versions", {}),
            sections=Markup("\n".join(sections)),
            style=Markup((ASSETS / "page.css").read_text(encoding="utf-8")),
            script=Markup("\n".join(scripts)),
        )

    def section(self, part: Path, detail: Detail, finder_bytes: int = 0) -> str:
        summary = read_summary(part)
        name = summary["name"]
        entry = self.manifest.get("experiments", {}).get(name, {})
        room = finder_bytes - FINDER_MARKUP - _size(escape(summary["fixed"]))
        lines = finder.first_lines(part / finder.SCENARIOS, room)

        def image(stem: str) -> str:
            return base64.b64encode((part / "page" / f"{stem}.png").read_bytes()).decode()

        return self.environment.get_template("experiment.html").render(
            summary,
            detail=detail,
            image=image,
            finder_lines=lines,
            found=len(lines[1:]),
            seconds=entry.get("processor_seconds") or {},
            left_out=entry.get("left_out"),
            command=shlex.join(["invlab", "run", *filter(None, [self.study])]),
            definition=_definition(name, entry.get("definition")) if detail.tables else "",
        )


def to_page(
    parts: Sequence[Path],
    briefs: Sequence[Mapping[str, Any]],
    verdicts: list[claims.Verdict],
    notes: list[str],
    manifest: Mapping[str, Any],
) -> str:
    """The whole page, from each experiment's folder and the short part of its summary.

    `verdicts` and `notes` are those on the claims, for the whole study.
    """
    page = _Page(briefs, verdicts, notes, manifest)
    # Every experiment first gets its barest section. If even those do not fit, the last tenth is dropped.
    sections = [page.section(part, DETAILS[-1]) for part in parts]
    while (room := MOST_BYTES - _size(page.whole(sections))) < 0 and sections:
        del sections[len(sections) * 9 // 10 :]
    parts, details = parts[: len(sections)], [DETAILS[-1]] * len(sections)

    def enrich(index: int, detail: Detail, finder_bytes: int = 0) -> bool:
        nonlocal room
        richer = page.section(parts[index], detail, finder_bytes)
        growth = _size(richer) - _size(sections[index])
        if growth > room:
            return False
        sections[index], details[index], room = richer, detail, room - growth
        return True

    # Then each gets more, level by level, while it fits.
    for detail in reversed(DETAILS[:-1]):
        for index in range(len(parts)):
            if not enrich(index, detail) and room < (1 - FULL) * MOST_BYTES:
                break
    # The finders share what is left. Small ones come first, and leave what they do not need to the others.
    by_size = sorted(range(len(parts)), key=lambda index: (parts[index] / finder.SCENARIOS).stat().st_size)
    for served, index in enumerate(by_size):
        enrich(index, details[index], room // (len(parts) - served))
    return page.whole(sections)
