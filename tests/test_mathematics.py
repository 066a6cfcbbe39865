"""The manual's mathematics is set as mathematics, and whole."""

import html
import re
import runpy
from pathlib import Path

import pytest

import invlab

pytest.importorskip("latex2mathml")
ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
CODE = re.compile(r"^ *```.*?^ *```$|`[^`]*`", re.DOTALL | re.MULTILINE)
FORMULA = re.compile(r"\$\$([^$]+)\$\$|(?<!\\)\$([^$\n]+)\$")
to_mathml = runpy.run_path(str(ROOT / "docs" / "conf.py"))["to_mathml"]


@pytest.mark.parametrize(
    ("latex", "expected"),
    [
        (r"\min_z \Big\{ K\,[z > x] \Big\}", "minz{K[z>x]}"),
        (r"E\big[\text{end}^-\big]", "E[end−]"),
        (r"\big(u - \max(b, w)\big)^+", "(u−max(b,w))+"),
    ],
)
def test_enlarged_brackets_are_all_shown(latex, expected):
    mathml = to_mathml(latex, "block")
    assert html.unescape(re.sub("<[^>]*>", "", mathml)) == expected
    assert "minsize" not in mathml  # under a power, such a bracket drops below the line


def test_latex_that_would_show_raw_is_refused():
    with pytest.raises(ValueError, match="some of its LaTeX"):
        to_mathml(r"\nosuchcommand x", "inline")


def test_every_formula_is_set_and_none_stands_as_plain_text():
    as_text = []
    for page in PAGES:
        text = CODE.sub("", page.read_text(encoding="utf-8"))
        for block, inline in FORMULA.findall(text):
            assert to_mathml(block or inline, "block").startswith("<math")
        as_text += [
            (page.name, found) for found in re.findall(r"\S*(?:\^|_\{|\\[a-z{])\S*", FORMULA.sub("", text))
        ]
    assert as_text == []


def test_the_citation_names_this_version():
    assert (ROOT / "docs" / "references.md").read_text(encoding="utf-8").count(
        f"version {invlab.__version__}"
    ) == 2
