"""Numbers and symbols as people read them, for tables and figures alike."""

from __future__ import annotations

import math
import re
import shutil
import textwrap
import unicodedata
from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence

Format = Callable[[float], str]

PLAIN_RANGE = (1e-4, 1e8)  # sizes outside it get an exponent
ROUNDING_NOISE = 1e-13  # a value below this, and below this share of its column's largest, is shown as 0
JUST_BESIDE = 1e-3  # a decision this near a whole number may be keeping to one side of a jump there
FLOAT_NOISE = 1e-12  # but within this share of its size, it is that whole number
LARGEST_WHOLE = 1e15  # up to which a decision keeps all its units, as a float still holds them exactly

GREEK = {
    name: unicodedata.lookup(
        f"GREEK {'CAPITAL' if name.istitle() else 'SMALL'} LETTER {name.upper().replace('MBD', 'MD')}"
    )
    for name in re.findall(
        r"\w+",
        "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon "
        "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
    )
}
_COMMANDS = {**GREEK, "varphi": "φ", "varepsilon": "ε", "ell": "ℓ", "infty": "∞", "cdot": "·", "prime": "′"}
SCRIPTS = {
    "_": dict(zip("0123456789+-", "₀₁₂₃₄₅₆₇₈₉₊₋", strict=True)),
    "^": dict(zip("0123456789+-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", strict=True)),
}


def symbol_parts(symbol: str) -> list[tuple[str, str]]:
    """A LaTeX symbol as runs of text, each after "_", "^" or, on the line, ""."""
    text = re.sub(r"\\[a-zA-Z]+\{([^{}]*)\}", r"\1", symbol)
    text = re.sub(r"\\([a-zA-Z]+) ?|\\.", lambda m: _COMMANDS.get(m[1], m[1] or " "), text)
    runs = re.findall(r"([_^])(?:\{([^{}]*)\}|(.))|([^_^{}]+)", text)
    return [(script, group or single or plain) for script, group, single, plain in runs]


def symbol_text(symbol: str) -> str:
    """A LaTeX symbol in plain Unicode: `c_1` is c₁, and `t_w` stays as it is."""
    return "".join(
        "".join(SCRIPTS[script][c] for c in run)
        if script and set(run) <= set(SCRIPTS[script])
        else script + run
        for script, run in symbol_parts(symbol)
    )


def heading(words: str, symbol: str) -> str:
    """A column's meaning with its symbol in plain text, such as "price of shop 1, r₁"."""
    return f"{words}, {symbol_text(symbol)}" if symbol else words


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0


def _fixed(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"


def _is_plain(value: float) -> bool:
    return value == 0 or PLAIN_RANGE[0] <= abs(value) < PLAIN_RANGE[1]


def significant(value: float, digits: int = 4) -> str:
    """One number to so many significant digits, without trailing zeros. Below 1e8 it keeps all its units."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "-∞"
    if not _is_plain(value):
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    text = _fixed(value, max(digits - 1 - _magnitude(value), 0))
    return text.rstrip("0").rstrip(".") if "." in text else text


def as_typed(value: float) -> str:
    """An input in full if it is short enough to have been typed, and otherwise to four digits."""
    return significant(value, 7 if f"{value:.7g}" == f"{value:.12g}" else 4)


def result_format(values: Iterable[float], digits: int = 4) -> Format:
    """One number of decimals for a column, set by its largest value. A much smaller one keeps two digits."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    decimals = max(digits - 1 - _magnitude(largest), 0) if largest else 0

    def show(value: float) -> str:
        if not math.isfinite(value):
            return significant(value)
        if abs(value) <= ROUNDING_NOISE * min(largest, 1):
            return _fixed(0, decimals if _is_plain(largest) else 0)
        if not _is_plain(value):
            mantissa, exponent = f"{value:.{digits - 1 if not _is_plain(largest) else 1}e}".split("e")
            return f"{mantissa}e{int(exponent)}"
        if not _is_plain(largest):
            return significant(value, digits)
        return _fixed(value, max(decimals, 1 - _magnitude(value)))

    return show


def decimal_format(decimals: int) -> Format:
    """Exactly so many decimals, for all but huge numbers."""
    return lambda value: _fixed(value, decimals) if abs(value) < PLAIN_RANGE[1] else significant(value)


def keep_side(value: float, text: str, breakpoints: Sequence[float] = ()) -> str:
    """A decision as `text` rounds it, or with more digits if that rounding would change its meaning.

    The number shown lies between the same two rising `breakpoints` as the value, where a breakpoint belongs
    to the piece above it. Nor is it a whole number that the value sits just beside: 39.99999996 is shown
    as 39.9999, and never as 40.00. No units are rounded away, however large the value.
    """
    if not abs(value) < LARGEST_WHOLE:
        return text
    if "e" in text and abs(value) >= 1:
        text = _fixed(value, 0)
    whole, piece = round(value), bisect_right(breakpoints, value)
    beside = whole != 0 and FLOAT_NOISE * abs(value) < abs(value - whole) < JUST_BESIDE

    def is_faithful(candidate: str) -> bool:
        shown = float(candidate.replace(",", ""))
        return bisect_right(breakpoints, shown) == piece and not (beside and shown == whole)

    if is_faithful(text):
        return text
    decimals = 0 if "e" in text else len(text.partition(".")[2])
    for extra in range(1, 17):
        places = decimals + extra
        nearest = round(value, places)
        # From two more digits on, the last may be rounded towards the value's own side.
        for candidate in [nearest, nearest + math.copysign(10.0**-places, value - nearest)][:extra]:
            if is_faithful(shown := _fixed(candidate, places)):
                return shown
    return repr(value)


def input_format(values: Iterable[float]) -> Format:
    """As few digits as show the values as they were typed, or failing that keep them apart."""
    distinct = {float(f"{value:.12g}") for value in values if math.isfinite(value)}
    for decimals in range(4):
        if all(_is_plain(value) and round(value, decimals) == value for value in distinct):
            return lambda value: _fixed(value, decimals) if math.isfinite(value) else significant(value)
    digits = next(d for d in range(4, 13) if len({significant(v, d) for v in distinct}) == len(distinct))
    sizes = [abs(value) for value in distinct if value]
    if max(sizes) < 100 * min(sizes):
        shared = result_format(distinct, digits)
        if len(set(map(shared, distinct))) == len(distinct):
            return shared
    return lambda value: significant(value, digits)


def typeset(number: str) -> str:
    """Formatted numbers with a true minus, and powers of ten in Unicode."""
    raised = str.maketrans(SCRIPTS["^"])
    return re.sub(r"e(-?\d+)", lambda m: "×10" + m[1].translate(raised), number).replace("-", "−")


def number_text(value: float, digits: int = 4) -> str:
    """A result as it stands in a sentence."""
    return typeset(significant(float(value) + 0.0, digits))


def shorten(text: str, most: int) -> str:
    """Text on one line, without control characters, and cut to `most` characters with an ellipsis."""
    line = " ".join("".join(" " if unicodedata.category(c) == "Cc" else c for c in text[: 4 * most]).split())
    return line if len(line) <= most and len(text) <= 4 * most else line[: most - 1] + "…"


def count(number: int, noun: str) -> str:
    """A number with its noun, such as "1 row" or "1,200 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def if_fewer(scenarios: int, of: int) -> str:
    """What a statement adds if it covers only some of the solved scenarios, and else nothing."""
    return f", counting {scenarios:,} of the {count(of, 'solved scenario')}" if scenarios < of else ""


def listing(items: Sequence[str], word: str = "and") -> str:
    """Items as in a sentence: "a, b and c"."""
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def with_stop(text: str) -> str:
    """Text that ends as a sentence does."""
    return text if text.endswith((".", "?", "!", "…")) else f"{text}."


def sentence_case(text: str) -> str:
    return text[:1].upper() + text[1:]


GAP = "  "
NARROWEST_WRAP = 30


def _width(text: str) -> int:
    return len(text) if text.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def aligned(rows: Sequence[Sequence[str]], indent: str = "", wrap: bool = False) -> str:
    """Plain text in aligned columns. With `wrap`, the last column breaks to fit the terminal."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)][:-1]
    start = len(indent) + sum(widths) + len(GAP) * len(widths)
    room = max(shutil.get_terminal_size((110, 24)).columns - start, NARROWEST_WRAP)
    lines = []
    for *cells, last in rows:
        padded = (
            cell + " " * (width - _width(cell)) + GAP for cell, width in zip(cells, widths, strict=True)
        )
        last = ("\n" + " " * start).join(textwrap.wrap(last, room)) if wrap else last
        lines.append(f"{indent}{''.join(padded)}{last}".rstrip())
    return "\n".join(lines)
