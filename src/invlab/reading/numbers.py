"""One number as people write it, and what it shows of the file's decimal mark."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

POINT, COMMA = ".", ","
FIXED_SPACE = "\u00a0"

# Not NFKC, which would turn 10² into 102.
_NARROW = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},
    **dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), ord("-")),
    **dict.fromkeys(map(ord, "\u202f\u2009\u2007"), ord(FIXED_SPACE)),
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")),
    ord("\u3000"): ord(" "),
    ord("\u2019"): ord("'"),
}
# Shift-JIS keeps the yen sign where ASCII has the backslash.
CURRENCY = (
    r"(?:(?:US|[ACR])?\$|[€£¥￥￡₩₹₽₺₪฿円元\\]|EUR|USD|JPY|GBP|CHF|CNY|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł|Kč)"
)
_NUMBER = re.compile(
    rf"(?P<sign>[-+▲△]?)\s?(?:{CURRENCY}\s*(?P<late_sign>[-+]?))?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,'_ \u00a0]*[0-9])?\.?)(?:[eE](?P<exponent>[-+]?[0-9]{1,5}))?"
    rf"\s*(?:(?P<percent>%)|{CURRENCY})?"
)
_DIGITS = {
    mark: re.compile(
        r"(?P<whole>[0-9]*|[1-9][0-9]{0,2}"
        rf"(?P<group>[{other}'_ \u00a0])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*)"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in ((POINT, COMMA), (COMMA, POINT))
}
_LONGEST = 400  # characters; more than any float needs

_SPREADSHEET_ERROR = re.compile(
    r"#(?:N/A|N/D|NV|N/B|NULL!|DIV/0!|[^\W\d_][\w/¡¿ ]*[!?]|[¡¿][\w/]+[!?]|#+|GETTING_DATA)|Err:\d+",
    re.IGNORECASE,
)
_NOT_FINITE = re.compile(r"[-+]?(?:\.?nan|\.?inf|infinity|∞)", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"n/?a|n\.a\.|<na>|null|none|nil|-+|—|\?|\.", re.IGNORECASE)
DATE_OR_TIME = re.compile(
    r"\d{1,4}[-/.年] ?\d{1,2}[-/.月] ?\d{1,4}(?!\d).*|\d{1,2}:\d\d.*|\d{1,2}[- ][A-Za-z]{3}\b.*"
    r"|(?:19|20)\d\d(?:[-/M]\d\d?|年\d\d?月)|\d\d?/(?:19|20)\d\d"
    r"|(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?i:[a-z]*\.? (?:\d\d?, )?\d{4}.*|-\d\d(?:\d\d)?)"
)
# What sales are counted in. Such a word may follow each number of a column, or the column's name.
UNIT = (
    r"(?i:kg|g|t|l|ml|m|lbs?|oz|pcs?|pieces?|units?|ea|each|items?|crates?|cases?|box(?:es)?|packs?|bags?"
    r"|bottles?|cups?|dozens?|pallets?|portions?|lit(?:re|er)s?|tons?|tonnes?|loaf|loaves|stk|st|stück|kisten"
    r"|pièces?|uds?|шт|個|本|枚|件|点|箱|个|개)\.?"
)


class Unreadable(ValueError):
    """A cell that cannot be read. The text goes on from "price is '1,234', "."""


@dataclass(frozen=True)
class Style:
    """What is known of the decimal mark where a number stands."""

    shown: frozenset[str] = frozenset()  # the marks that other numbers prove
    point_by_default: bool = True  # whether 1.234 has a decimal point if nothing is shown

    @property
    def mark(self) -> str | None:
        return next(iter(self.shown)) if len(self.shown) == 1 else None


def narrow(text: str) -> str:
    """Full-width characters and typographic signs as ASCII."""
    return (text if text.isascii() else text.translate(_NARROW)).strip()


def readings(text: str) -> dict[str, float]:
    """The value under each decimal mark with which the text is a number."""
    text = narrow(text).removeprefix("'")  # a spreadsheet's sign for "keep as text"
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    in_brackets = text.startswith("(") and text.endswith(")")  # an accountant's minus
    if in_brackets:
        text = f"-{text[1:-1]}"
    elif text.endswith("-") and text[-2:-1].isdigit():  # as SAP writes a minus
        text = f"-{text[:-1]}"
    found = _NUMBER.fullmatch(text) if len(text) <= _LONGEST else None
    if not found or (found["sign"] and found["late_sign"]):
        return {}
    sign = "" if (found["sign"] or found["late_sign"] or "+") == "+" else "-"
    exponent = int(found["exponent"] or 0) - (2 if found["percent"] else 0)
    values = {}
    for mark, pattern in _DIGITS.items():
        parts = pattern.fullmatch(found["digits"])
        if parts and not (parts["group"] and found["exponent"]):
            whole = parts["whole"].replace(parts["group"] or " ", "")
            values[mark] = float(f"{sign}0{whole}.{parts['fraction'] or 0}e{exponent}") + 0.0
    return values


def marks_shown(texts: Iterable[str]) -> frozenset[str]:
    """The decimal marks that these prove, each by a number that can be read in one way only."""
    return frozenset(next(iter(values)) for values in map(readings, texts) if len(values) == 1)


def read_number(text: str, style: Style) -> float:
    values = readings(text)
    if not values:
        raise Unreadable(_why_not(narrow(text)))
    if len(set(values.values())) == 1:
        value = next(iter(values.values()))
    elif style.mark:
        value = values[style.mark]
    elif not style.shown and style.point_by_default and COMMA not in narrow(text):
        value = values[POINT]
    else:
        small, large = sorted(values.values(), key=abs)
        cause = "the file uses both decimal marks" if style.shown else "no other number settles it"
        raise Unreadable(
            f"which is ambiguous: it can be read as {large:.15g} or as {small:.15g}, and {cause}. "
            f"Write {large:.15g} without a thousands separator, or {_with_four_decimals(small)}."
        )
    if not math.isfinite(value):
        raise Unreadable("which is too large to be a finite number. Check the exponent.")
    return value


def _with_four_decimals(value: float) -> str:
    return f"{value:.4f}" if round(value, 4) == value else f"{value:.15g}"


def is_spreadsheet_error(text: str) -> bool:
    return bool(_SPREADSHEET_ERROR.fullmatch(text))


def stands_for_number(text: str) -> bool:
    """Whether a cell is a number, or what programs write where they have none."""
    text = narrow(text)
    patterns = (_SPREADSHEET_ERROR, _NOT_FINITE, _PLACEHOLDER)
    return bool(readings(text)) or text.startswith("=") or any(p.fullmatch(text) for p in patterns)


def _why_not(text: str) -> str:
    if is_spreadsheet_error(text):
        return "a spreadsheet error. Mend the formula, or empty the cell."
    if _NOT_FINITE.fullmatch(text):
        return "but NaN and infinity are not allowed. Give a finite number."
    if text.startswith("="):
        return (
            "a formula with no stored result. Open the file in a spreadsheet and save it, or type the number."
        )
    if _PLACEHOLDER.fullmatch(text):
        return "which is not a number. Give a number, or leave it empty."
    if DATE_OR_TIME.fullmatch(text):
        return "which looks like a date or time, not a number. Format the cell as a number and type it again."
    return "which is not a number. Write a number such as 12, 0.5 or 1e-3."
