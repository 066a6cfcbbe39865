"""The manual's examples run, its links lead somewhere, and its tables follow the declarations.

Each page runs from top to bottom in a folder of its own: every `python` block, and every `sh` block that
starts with `invlab`. A comment above a block gives it another use:

    <!-- file: NAME -->      it is written to that file
    <!-- output -->          its lines must be in what the last example printed
    <!-- output: NAME -->    its lines must be in that file
"""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from invlab.cli import main
from invlab.models.registry import BUILT_IN

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "results" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(
    r"(?:<!-- (file|output)(?:: (\S+))? -->\n)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE
)


def text_of(page):
    return page.read_text(encoding="utf-8")


def is_example(use, name, language, text):
    return not use and (language == "python" or (language == "sh" and text.startswith("invlab ")))


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.relative_to(ROOT).as_posix())


def run_commands(text):
    for line in text.replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line, comments=True)
        assert program == "invlab"
        if words[0] == "run":  # it starts processes and handles signals
            subprocess.run([sys.executable, "-m", "invlab", *words], check=True)
        else:
            assert main(words) == 0, line


@each([page for page in PAGES if any(is_example(*block) for block in BLOCK.findall(text_of(page)))])
def test_examples_run(page, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    names, printed = {}, ""
    for use, name, language, text in BLOCK.findall(text_of(page)):
        if use == "file":
            Path(name).write_text(text, encoding="utf-8")
        elif use == "output":
            found = " ".join((text_of(Path(name)) if name else printed).split())
            assert [line for line in text.splitlines() if " ".join(line.split()) not in found] == [], found
        elif is_example(use, name, language, text):
            if language == "python":
                exec(compile(text, page.name, "exec"), names)
            else:
                run_commands(text)
            printed = "".join(capfd.readouterr())


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each(PAGES)
def test_links_lead_somewhere(page):
    for link in re.findall(r'(?:href|src)="([^"]+)"', MarkdownIt().enable("table").render(text_of(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("name", [*BUILT_IN, "README"])
def test_model_pages_follow_the_declarations(name):
    text = text_of(ROOT / "docs" / "models" / f"{name}.md")
    assert f"<!-- declared: {'demand' if name == 'README' else name} -->" in text
    updated = runpy.run_path(str(ROOT / "docs" / "update_tables.py"))["updated"]
    assert updated(text) == text, "run python docs/update_tables.py"


def test_the_how_to_shows_the_example_model():
    assert text_of(ROOT / "examples" / "own_model" / "my_model.py") in text_of(
        ROOT / "docs" / "own-models.md"
    )
