"""How Sphinx builds the manual: `make docs`. The site loads nothing from the network."""

import html
import re

from docutils import nodes
from latex2mathml.converter import convert

import invlab

project, release, copyright = "invlab", invlab.__version__, "the invlab developers, under the MIT licence"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
autodoc_member_order = "bysource"
autodoc_typehints = "signature"
default_role = "code"
autodoc_default_options = {"members": True}
html_theme = "furo"
html_title = f"invlab {release}"
html_math_renderer = "mathml"
html_show_sourcelink = False

_SIZE_OF_A_BRACKET = re.compile(r"\\[bB]igg?[lrm]?(?![a-zA-Z])")
_BRACKETS = ("(", ")", "[", "]", r"\{", r"\}")


def to_mathml(latex, display):
    """Browsers set MathML by themselves, so equations need no script and no font from elsewhere.

    A bracket that is enlarged by hand may come out raw, or drop below the line, so it gets its usual size.
    The converter passes over what it cannot read, so its result is checked, and a fault stops the build.
    """
    mathml = convert(_SIZE_OF_A_BRACKET.sub(" ", latex), display=display)
    shown = html.unescape(re.sub("<[^>]*>", "", mathml))
    if "\\" in shown or "&" in shown:
        raise ValueError(
            f"${latex}$ would be shown with some of its LaTeX, as {shown}. Write it another way."
        )
    for bracket in _BRACKETS:
        if shown.count(bracket[-1]) < latex.count(bracket):
            raise ValueError(f"${latex}$ would lose a bracket {bracket}. Write it another way.")
    return mathml


def _write_math(writer, node):
    if isinstance(node, nodes.math_block):
        # Without the padding, a subscript would reach out of the box and give it a scroll bar.
        mathml = to_mathml(node.astext(), "block")
        writer.body.append(f'<div class="math-wrapper" style="padding-block: 0.6em">{mathml}</div>')
    else:
        writer.body.append(to_mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def _link_home(app, page, source):
    """The README is the site's first page."""
    source[0] = source[0].replace(f"]({'../' * (page.count('/') + 1)}README.md", "](/index.md")


def setup(app):
    from pygments.lexers import PythonLexer, TextLexer

    app.add_html_math_renderer("mathml", (_write_math, None), (_write_math, None))
    app.connect("source-read", _link_home)
    app.add_lexer("snakemake", PythonLexer)
    app.add_lexer("csv", TextLexer)
