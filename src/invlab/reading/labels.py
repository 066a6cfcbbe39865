"""Periods that are named by a label, such as 2025-W01, Q1 2025, 2025, Jan or 7, and not by a date."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from invlab.reading.dates import MONTH_NUMBERS, day_of, month_meant, plain_text
from invlab.reading.sheet import is_filled
from invlab.reading.table import Table
from invlab.reading.times import ABSENT, CELLS_JUDGED, Distinct, Times, days_in, holds_dates, read_times

UNIT_WORDS = {
    "day": "d|days?|tag|jour|dia|日",
    "week": "w|wk|wks|weeks?|ww|cw|kw|woche|kalenderwoche|sem|semaine|semana|settimana|vecka|週|周",
    "month": "m|mth|months?|monat|mois|mes|mese|月",
    "quarter": "q|qtr|quarters?|quartal|trimestre|四半期",
    "year": "y|yr|fy|years?|jahr|annee|ano|anno|年|年度",
    "period": "p|t|per|periods?|periode|periodo|期",
}
_YEAR = r"(?:fy ?)?(?P<year>(?:19|20)\d\d)"
_SHORT_YEAR = r"(?:fy ?)?(?P<year>(?:19|20)?\d\d)"
_WORD, _NUMBER, _GAP = r"(?P<word>[^\W\d_]+)", r"(?P<number>\d\d?)", r"[-\s_./,'年第]*"
_WITH_YEAR = [
    re.compile(pattern)
    for pattern in (
        f"{_SHORT_YEAR}{_GAP}{_WORD}{_GAP}{_NUMBER}",  # 2025-W01
        rf"{_WORD}{_GAP}{_NUMBER}[-\s_./,']+\(?{_SHORT_YEAR}\)?",  # Q1 2025
        f"{_NUMBER}(?:st|nd|rd|th)?{_GAP}{_WORD}{_GAP}{_SHORT_YEAR}",  # 1Q25
        f"{_YEAR}{_GAP}{_NUMBER}{_WORD}",  # 2025年第1週
    )
]
_YEAR_AND_NUMBER = [
    re.compile(rf"{_YEAR}[-\s_./]?{_NUMBER}(?:\.0)?"),
    re.compile(rf"{_NUMBER}[-\s_./]{_YEAR}"),
]
_NUMBERED = re.compile(r"第?(?P<before>[^\W\d_]*)[-\s_.#]*(?P<number>\d{1,4})(?:\.0+)?(?P<after>[^\W\d_]*)")
_DAY_RANGE = re.compile(r"(\d{4}-\d\d-\d\d)(?:/| - | to )(\d{4}-\d\d-\d\d)")  # as pandas writes a week
_MOST_IN_YEAR = {"week": 53, "month": 12, "quarter": 4, "period": 13}
_QUALIFIERS = ("iso", "fiscal", "cal", "calendar", "no", "nr", "num", "number", "id", "index", "of")


class Label(NamedTuple):
    unit: str  # day, week, month, quarter, year, or "period" if the label does not tell
    first: int  # the period's first day, or its number if it has no date
    is_dated: bool = True


def unit_named(name: str) -> str:
    """The kind of period that a column's name speaks of, as `ISO week` and `YearMonth` do, or ""."""
    words = _words(name)
    units = {unit_of_word(word) for word in words if len(word) > 1 or len(words) == 1}
    return next((unit for unit in UNIT_WORDS if unit in units), "")


def _words(name: str) -> list[str]:
    """A name's words, without those that only qualify a period."""
    spaced = plain_text(re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=year)|(?<=iso))", " ", name))
    words = [re.sub(r"(?<=.{4})(no|nr|num|number)$", "", word) for word in re.findall(r"[^\W\d_]+", spaced)]
    return [word for word in words if word not in _QUALIFIERS]


def unit_of_word(word: str) -> str:
    return next((unit for unit, words in UNIT_WORDS.items() if re.fullmatch(words, word)), "")


def read_label(text: str, unit: str = "") -> Label | None:
    """The period that one label names. `unit` is what the column is known to count, if anything."""
    plain = plain_text(text)
    for pattern in _WITH_YEAR:
        if (found := pattern.fullmatch(plain)) and unit_of_word(found["word"]) in _MOST_IN_YEAR:
            return _within_year(unit_of_word(found["word"]), int(found["year"]), int(found["number"]))
    if unit in _MOST_IN_YEAR and (parts := _year_and_number(plain)):
        return _within_year(unit, *parts)
    if unit == "year" and (parts := _year_and_number(plain)) and _spans_new_year(*parts):
        return Label(unit, dt.date(parts[0], 1, 1).toordinal())
    if unit in ("", "year", "period") and (found := re.fullmatch(rf"{_YEAR}(\.0+|年度?)?", plain)):
        return Label("year", dt.date(int(found["year"]), 1, 1).toordinal())
    if found := _DAY_RANGE.fullmatch(plain):
        first, last = (days_in(date).get("ymd", 0) for date in found.groups())
        return Label("week", first) if first and last - first == 6 else None
    if month := MONTH_NUMBERS.get(plain.rstrip(".")):
        return Label("month", month, is_dated=False)
    if found := _NUMBERED.fullmatch(plain):
        word = found["before"] + found["after"]
        if not word or unit_of_word(word):
            return Label(unit_of_word(word) or unit or "period", int(found["number"]), is_dated=False)
    return None


def _year_and_number(text: str) -> tuple[int, int] | None:
    found = _YEAR_AND_NUMBER[0].fullmatch(text) or _YEAR_AND_NUMBER[1].fullmatch(text)
    return (int(found["year"]), int(found["number"])) if found else None


def _spans_new_year(year: int, number: int) -> bool:
    """Whether these could be the two parts of a fiscal year, such as 2021/22."""
    return number == (year + 1) % 100


def _within_year(unit: str, year: int, number: int) -> Label | None:
    """Weeks are those of ISO 8601. A week 0 or 53 that it lacks is part of the week that spans New Year."""
    if year < 100:
        year += 2000
    lowest = 0 if unit == "week" else 1
    if not lowest <= number <= _MOST_IN_YEAR[unit]:
        return None
    if unit == "week":
        return Label(unit, dt.date.fromisocalendar(year, 1, 1).toordinal() + 7 * (number - 1))
    if unit == "period":
        return Label(unit, 100 * year + number, is_dated=False)
    return Label(unit, dt.date(year, 3 * number - 2 if unit == "quarter" else number, 1).toordinal())


def read_span(text: str, order: str | None = None, unit: str = "") -> tuple[int, int] | None:
    """The first and the last day of one date or dated label. None if it has no meaning, or several."""
    days = {day for name, day in days_in(text).items() if order in (None, name)}
    if days:
        return (min(days), min(days)) if len(days) == 1 else None
    label = read_label(text, unit) if text.isdecimal() or not month_meant(text) else None
    if label is None or not label.is_dated:
        label = read_label(text)
    if (label is None or not label.is_dated) and (month := month_meant(text)):
        label = Label("month", month)
    if label is None or not label.is_dated:
        return None
    if label.unit == "week":
        return label.first, label.first + 6
    start = dt.date.fromordinal(label.first)
    years, month = divmod(start.month - 1 + {"month": 1, "quarter": 3, "year": 12}[label.unit], 12)
    return label.first, dt.date(start.year + years, month + 1, 1).toordinal() - 1


def holds_periods(table: Table, index: int) -> bool:
    """Whether a column's first cells are dates or labels.

    W1 or P7 may be a product's code, so a label with no year needs a column with a name such as `week`.
    """
    if holds_dates(table, index):
        return True
    unit = unit_named(table.names[index])
    texts = [text for text in table.head(index, CELLS_JUDGED).to_pylist() if text]
    words = _words(table.names[index])
    names_only_a_period = unit and all(len(word) > 1 and unit_of_word(word) for word in words)
    if not texts or (
        not names_only_a_period and not re.search(r"\d\d\D*[qwQW]|[qwQW]\D*\d\d?\D+\d\d", texts[0])
    ):
        return False
    return all(read_label(text, unit) for text in texts)


def read_periods(table: Table, indices: Sequence[int], order: str | None = None, unit: str = "") -> Times:
    """The dates or labels in one column, or in those of a year and its parts.

    `unit` is the period that the user asked for. It tells whether 202503 is a month or a week, unless the
    column's name does.
    """
    named = unit_named(table.names[indices[-1]])
    if len(indices) > 1:
        return _read_parts(table, indices, named or unit)
    column = Distinct.of(table, indices[0])
    filled = is_filled(column.cells)
    first = column.cells[int(filled.argmax())].as_py()
    if _year_and_number(plain_text(first)):
        texts = column.cells.filter(filled).to_pylist()
        if not named and unit == "week" and first.isdecimal() and _unit_within_year(texts, "") == "month":
            column.tell(
                f"{first} could be a month, but is read as a week, since that is the period asked for."
            )
            named = unit
        named = _unit_within_year(texts, named)
        if named == "month":
            return read_times(table, indices[0], order)
    if read_label(first, named) is None:
        return read_times(table, indices[0], order)
    return _read_labels(column, named)


def _unit_within_year(texts: list[str], said: str) -> str:
    """What the second number of 2025-03 counts."""
    parts = [found for text in texts if (found := _year_and_number(plain_text(text)))]
    years, numbers = {year for year, _ in parts}, [number for _, number in parts]
    highest = max(numbers, default=0)
    if len(years) > 1 and all(_spans_new_year(*part) for part in parts):
        return "year"
    if said == "week" or (said == "quarter" and highest <= _MOST_IN_YEAR["quarter"]):
        return said
    if highest <= _MOST_IN_YEAR["month"] or said == "month":
        return "month"
    if highest == _MOST_IN_YEAR["period"] and (len(years) > 1 or said == "period"):
        return "period"
    # One slip of the pen among months makes no weeks of them, since most of those weeks would be missing.
    weeks = {_MOST_IN_YEAR["week"] * year + number for year, number in parts}
    return "week" if 2 * len(weeks) > max(weeks) - min(weeks) else "month"


def _read_labels(column: Distinct, unit: str) -> Times:
    texts = column.cells.to_pylist()
    labels = [read_label(text, unit) for text in texts]
    usual = next(filter(None, labels), None)
    odd = [
        bool(text) and not (label and usual and (label.unit, label.is_dated) == (usual.unit, usual.is_dated))
        for text, label in zip(texts, labels, strict=True)
    ]
    if usual is None or any(odd):
        raise column.refusal(
            np.array(odd),
            "is not a period like the others. Write all one way, such as 2025-01-31, 2025-W05, 2025-01 or "
            "2025Q1, or delete the row if it is no sale.",
        )
    days = np.array([label.first if label else ABSENT for label in labels])
    if not usual.is_dated:
        days = _counted_on(days)
    return column.spread(Times(days, np.full(len(days), ABSENT), usual.unit, usual.is_dated))


def _counted_on(numbers: np.ndarray) -> np.ndarray:
    """Numbers that start again in each year, as 2452 and 2501 do, made consecutive."""
    known = numbers[numbers != ABSENT]
    years, within = np.divmod(known, 100)
    if (
        known.min() < 1000
        or not np.ptp(years)
        or not 1 <= within.min() <= within.max() <= _MOST_IN_YEAR["week"]
    ):
        return numbers
    lengths = np.zeros(years.max() + 1, dtype=int)
    np.maximum.at(lengths, years, within)
    before = np.cumsum(lengths) - lengths
    return np.where(numbers == ABSENT, ABSENT, before[numbers // 100] + numbers % 100)


def _read_parts(table: Table, indices: Sequence[int], unit: str) -> Times:
    """Dates from the columns of their year, month and day, or periods from a year and one part of it."""
    parts = [pc.replace_substring_regex(table.cells(index), r"\.0+$", "") for index in indices]
    joined = pc.utf8_trim(pc.binary_join_element_wise(*parts, " "), " ").dictionary_encode()
    column = Distinct(table, indices[0], joined.dictionary, joined.indices.to_numpy())
    texts = column.cells.to_pylist()
    if len(indices) == 2:
        unit, first = _unit_within_year(texts, unit), next(filter(None, texts), "")
        if (label := read_label(first, unit)) and " " in first and not (label.unit == unit == "month"):
            return _read_labels(column, unit)
    days = np.full(len(texts), ABSENT)
    for code, text in enumerate(texts):
        if words := plain_text(text).split():
            day = len(words) == len(indices) and day_of(dict(zip("ymd", [*words, "1"], strict=False)))
            if not day:
                raise column.refusal(
                    np.arange(len(days)) == code,
                    "is not a date. Name the columns of the year, the month and the day, in that order, or "
                    "those of the year and its week, month or quarter.",
                )
            days[code] = day
    return column.spread(Times(days, np.full(len(days), ABSENT), "month" if len(indices) == 2 else ""))
