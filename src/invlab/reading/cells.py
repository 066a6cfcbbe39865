"""One value of a parameter, from a table's cell, a study or the command line."""

from __future__ import annotations

import math
import re
import sys
from typing import Any

from invlab.core.declaration import FILE_KINDS, LIST_KINDS, Parameter
from invlab.core.values import brief, convert
from invlab.errors import InputError
from invlab.reading.names import normalise
from invlab.reading.numbers import (
    COMMA,
    CURRENCY,
    FIXED_SPACE,
    POINT,
    Style,
    Unreadable,
    is_spreadsheet_error,
    marks_shown,
    narrow,
    read_number,
    readings,
)

# With the words that European spreadsheets write for TRUE and FALSE.
_TRUE = ("true", "yes", "y", "on", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro")
_FALSE = ("false", "no", "n", "off", "falsch", "faux", "falso", "onwaar")
_BOOLEANS = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)

_SEPARATOR = re.compile(r"\s*[;、]\s*|\s*,\s+|\s+,|[^\S\u00a0]+")
_UNIT = re.compile(rf"%|{CURRENCY}")
_THOUSANDS = re.compile(r"0\d\d(?!\d)")  # nobody types a list's value as 000 or 050
_INNER_LIST = re.compile(r"\[([^\[\]]*)\]")
_LIST_REMEDY = "Put a space between the values of a list, and write each with a decimal point only."


def read_value(parameter: Parameter, value: object) -> object:
    """A typed value, as `core.values.convert` takes it. The caller adds the place to a message."""
    if isinstance(value, str) and parameter.kind in LIST_KINDS:
        return read_cell(parameter, value, Style(marks_shown(list_evidence(value))), typed=True)
    return read_cell(parameter, value, Style(), typed=True)


def read_cell(parameter: Parameter, value: Any, style: Style, typed: bool = False) -> object:
    """The same for a cell, whose numbers follow the file's style. An empty one is None."""
    if value is None or (isinstance(value, str) and not narrow(value)):
        return None
    try:
        read = _read(parameter, value, style, typed)
        convert(parameter, read)
    except Unreadable as error:
        raise InputError(f"{parameter.name} is {brief(value)}, {error}") from None
    except ValueError as error:
        raise InputError(str(error)) from None
    return read


def _read(parameter: Parameter, value: Any, style: Style, typed: bool) -> object:
    kind = parameter.kind
    if kind == "list" and parameter.wrap and re.search(r"[^\W\d_]{2}", str(value)):
        return value  # names, such as weekdays, which the parameter reads itself
    if kind in LIST_KINDS and isinstance(value, str):
        if kind == "lists":
            return [_list(part, style, False) for part in _inner_lists(narrow(value))]
        return _list(narrow(value), style, kind == "schedule" and not typed)
    if kind in LIST_KINDS and isinstance(value, list | tuple):
        if kind != "lists":
            return [_number(item, style) for item in value]
        if not all(isinstance(item, list | tuple | str) for item in value):
            raise Unreadable("but it must be a list of lists, such as [[1, 2], [3, 4]].")
        return [
            _list(narrow(item), style, False) if isinstance(item, str) else [_number(x, style) for x in item]
            for item in value
        ]
    if kind in ("number", "integer", *LIST_KINDS) or isinstance(value, float) and not math.isfinite(value):
        return _number(value, style)
    if not isinstance(value, str):
        return value
    if is_spreadsheet_error(value.strip()):
        read_number(value, style)  # which refuses it
    if kind == "boolean":
        number = set(readings(value).values())
        return number == {1} if number in ({0}, {1}) else _BOOLEANS.get(normalise(value), value)
    if kind == "choice":
        return next((c for c in parameter.choices if normalise(c) == normalise(value)), narrow(value))
    return value.strip() if kind in ("text", *FILE_KINDS) else value


def _number(value: Any, style: Style) -> Any:
    if isinstance(value, str):
        return read_number(value, style)
    if isinstance(value, float) and not math.isfinite(value):
        return read_number(str(value), style)
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise Unreadable("which is too large to be a finite number.")
    return value


def _inner_lists(text: str) -> list[str]:
    if "|" not in text and text.count("[") > 1:
        outer = text[1:-1] if re.match(r"\[\s*\[", text) and text.endswith("]") else text
        if _INNER_LIST.sub("", outer).strip(",; \n"):
            raise Unreadable("which is not a list of lists. Write it as 1 2 | 3 4.")
        return [f"[{inner}]" for inner in _INNER_LIST.findall(outer)]
    if "|" in text and text.count("[") == 1 and text[0] + text[-1] == "[]":
        text = text[1:-1]
    parts = [part.strip() for part in text.split("|")]
    if not all(parts):
        raise Unreadable("which has an empty list beside a |. Write it as 1 2 | 3 4.")
    return parts


def _words(text: str) -> list[str]:
    """The values of a list, each with its currency or percent sign."""
    words: list[str] = []
    for word in _SEPARATOR.split(re.sub(r"\s+", lambda gap: gap[0] if len(gap[0]) == 1 else " ", text)):
        if words and (_UNIT.fullmatch(word) or _UNIT.fullmatch(words[-1])):
            words[-1] += word
        else:
            words.append(word)
    return words


def list_evidence(text: str) -> list[str]:
    """The values in a list's text that can show the decimal mark. A lone `1,5` may be two values."""
    parts = (_words(part.strip()) for part in re.split(r"[|\[\]]", narrow(text)) if ", " not in part)
    return [word for words in parts for word in words if len(words) > 1 or COMMA not in word]


def _list(text: str, style: Style, number_expected: bool) -> list[float]:
    bracketed = text[:1] + text[-1:] in ("[]", "{}") or (text[:1] + text[-1:] == "()" and not readings(text))
    if bracketed:
        text = text[1:-1].strip()
    text = text.rstrip(",; ")
    if not text:
        if bracketed:
            return []
        raise Unreadable(f"which holds no number. {_LIST_REMEDY}")
    words = _words(text)
    if len(words) == 1 and COMMA in words[0]:
        if (bracketed and style.mark != COMMA) or not readings(words[0]):
            words, style = words[0].split(COMMA), Style()
        elif _may_be_several(words[0], style, number_expected):
            raise Unreadable(f"which is ambiguous: it can be one number or several. {_LIST_REMEDY}")
    elif ", " in text and style.mark != COMMA and any(COMMA in word for word in words):
        raise Unreadable(
            f"which is ambiguous: only some of its commas have a space after them. {_LIST_REMEDY}"
        )
    words = [part for word in words for part in _split_at_fixed_spaces(word)]
    if any(_THOUSANDS.match(word) for word in words[1:]):
        raise Unreadable("which is ambiguous: it reads as several values. Leave out the thousands separator.")
    if "" in words:
        raise Unreadable(f"which has a gap between two separators. {_LIST_REMEDY}")
    return [_item(word, style, len(words) > 1) for word in words]


def _item(word: str, style: Style, one_of_many: bool) -> float:
    try:
        return read_number(word, style)
    except Unreadable as error:
        raise Unreadable(f"and holds {brief(word)}, {error}" if one_of_many else str(error)) from None


def _may_be_several(word: str, style: Style, number_expected: bool) -> bool:
    """Whether the commas in something that reads as one number may instead separate a list."""
    parts = word.split(COMMA)
    if _UNIT.search(word) or any(re.match(r"0\d", part) for part in parts):
        return False
    if len(parts) > 2:
        return True
    if number_expected:
        return POINT in style.shown and POINT not in readings(word)
    return style.mark != COMMA


def _split_at_fixed_spaces(word: str) -> list[str]:
    """Spreadsheets group thousands with a no-break space, and web pages put one for any space."""
    if FIXED_SPACE not in word:
        return [word]
    parts = word.split(FIXED_SPACE)
    if not readings(word):
        return _words(" ".join(parts))
    if len(parts[0]) == 3 and all(part.isdigit() and part[0] != "0" for part in parts):
        raise Unreadable(f"which is ambiguous: its no-break spaces may group thousands. {_LIST_REMEDY}")
    return [word]
