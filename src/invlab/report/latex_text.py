"""Any text as LaTeX that pdflatex can set with no package, and how wide it will be."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from itertools import groupby

from invlab.core.words import GREEK, SCRIPTS, symbol_parts

# Other scripts are set as they are by the engines that can, and by pdflatex as their code points.
FOREIGN = r"\invlabunicode"
FOREIGN_DEFINITION = (
    rf"\providecommand{{{FOREIGN}}}[2]{{\ifdefined\Umathcode#1\else\ifdefined\kanjiskip#1\else#2\fi\fi}}"
)
LONGEST_WORD = 20  # characters, after which a line may break anywhere

_MATHEMATICS = {
    **{letter: "\\" + name for name, letter in GREEK.items()},
    **{c: f"{mark}{{{plain}}}" for mark, table in SCRIPTS.items() for plain, c in table.items()},
    **{"φ": r"\varphi", "ε": r"\varepsilon", "µ": r"\mu", "ℓ": r"\ell", "′": "'", "″": "''", "−": "-"},
    **{"≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "±": r"\pm", "×": r"\times", "·": r"\cdot"},
    **{"∞": r"\infty", "→": r"\to", "⇒": r"\Rightarrow", "∈": r"\in", "∫": r"\int", "°": r"^\circ"},
    **{"†": r"^\dagger", "½": r"\frac12"},
}
_TEXT = {
    **{c: "\\" + c for c in "&%$#_{}"},
    **{c: f"{{{c}}}" for c in "[]*"},  # after a row's end these would be read as its options
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "`": r"\`{}"},
    **{
        "–": r"\textendash{}",
        "—": r"\textemdash{}",
        "‘": "{`}",
        "’": "{'}",
        "“": "{``}",
        "”": "{''}",
        "…": r"\dots{}",
    },
    **{"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"},
    **{
        "œ": r"\oe{}",
        "Œ": r"\OE{}",
        "£": r"\pounds{}",
        "¥": r"\textyen{}",
        "€": r"\texteuro{}",
        "§": r"\S{}",
    },
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
# Widths in em of Computer Modern at 8 points, rounded up. A letter that is not here has _USUAL_WIDTH.
_WIDTHS = {
    **dict.fromkeys("il.,:;!'[]|’‘", 0.3),
    **dict.fromkeys(" fj-", 0.36),
    **dict.fromkeys("rstI()_", 0.42),
    **dict.fromkeys("cez", 0.48),
    **dict.fromkeys("0123456789agoJ–", 0.535),
    **dict.fromkeys("ABCDEFGHKLNOPQRTUVXYZw&+=<>@#", 0.82),
    **dict.fromkeys("mM%—…", 0.95),
    **dict.fromkeys("WÆŒ", 1.1),
}
_USUAL_WIDTH, _SIGN_WIDTH, _SCRIPT_WIDTH = 0.6, 0.9, 0.5


def _native(character: str) -> str | None:
    if character in _TEXT:
        return _TEXT[character]
    if character in _MATHEMATICS:
        return f"${{{_MATHEMATICS[character]}}}$"
    if character.isascii():
        return character if character.isprintable() else " "
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    plain = unicodedata.normalize("NFKC", character)
    return "".join(_native(c) or "" for c in plain) if plain.isascii() else None


def _code_points(characters: str) -> str:
    return "[" + " ".join(f"{ord(c):04X}" for c in characters) + "]"


def _runs(text: str) -> list[tuple[bool, str]]:
    """The text in runs, each with whether it is foreign to pdflatex."""
    visible = (
        c for c in unicodedata.normalize("NFC", text) if c.isspace() or unicodedata.category(c)[0] != "C"
    )
    return [(foreign, "".join(run)) for foreign, run in groupby(visible, lambda c: _native(c) is None)]


def escape(text: str, breakable: bool = False) -> str:
    """The text as LaTeX source. With `breakable`, a very long word may break between lines."""
    words = []
    for word in text.split():
        joint = r"\allowbreak{}" if breakable and len(shown(word)) > LONGEST_WORD else ""
        runs = [
            f"{FOREIGN}{{{run}}}{{{_code_points(run)}}}"
            if foreign
            else joint.join(_native(c) or "" for c in run)
            for foreign, run in _runs(word)
        ]
        words.append(joint.join(runs))
    return " ".join(words).replace("--", "-{}-").replace("--", "-{}-")  # two hyphens are not a dash


def number(text: str) -> str:
    """Formatted numbers, with true minus signs and powers of ten."""
    signed = re.sub(r"(?<!e)-", "$-$", escape(text))
    return re.sub(r"(?<=\d)e(-?\d+)", r"${\\times}10^{\1}$", signed)


def symbol(latex: str) -> str:
    return "$" + latex.replace(r"\text{", r"\mathrm{") + "$" if latex else ""


@lru_cache(maxsize=4096)  # the layout measures the same words again for each size of type
def shown(text: str) -> str:
    """What pdflatex prints for the text."""
    return "".join(_code_points(run) if foreign else run for foreign, run in _runs(text))


@lru_cache(maxsize=4096)
def width(printed: str) -> float:
    """The width of printed text in em, erring on the wide side."""
    return sum(_WIDTHS.get(c) or _other_width(c) for c in printed)


def _other_width(character: str) -> float:
    if character.isascii():
        return _USUAL_WIDTH
    return _SCRIPT_WIDTH if _MATHEMATICS.get(character, " ")[0] in "^_" else _SIGN_WIDTH


def symbol_width(latex: str) -> float:
    return sum(len(run) * (0.6 if script else 0.9) for script, run in symbol_parts(latex))
