"""Which columns of a wide table are periods, as their headings show."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from invlab.core.words import listing
from invlab.errors import InputError
from invlab.reading.columns import suggest_among
from invlab.reading.dates import MONTH_NUMBERS, days_meant, month_meant, plain_text
from invlab.reading.labels import read_label, unit_of_word
from invlab.reading.names import match_key
from invlab.reading.sheet import is_value, is_word
from invlab.reading.table import Table
from invlab.reading.times import date_texts
from invlab.sales.options import Options
from invlab.sales.periods import MEAN_DAYS, WEEKDAYS
from invlab.sales.quantities import QUANTITY_NAMES, SUMMARY_NAME

_WORD = re.compile(r"[^\W\d_]+")
_WEEKDAY = re.compile("|".join(f"{day.lower()}|{day[:3].lower()}" for day in WEEKDAYS) + "|tues|thurs?")
_ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
_YEAR = re.compile(r"(fy ?)?(19|20)\d\d(年度?)?")


class Heading(NamedTuple):
    """`Qty Jan 2024` has the kind month, the label Jan 2024 and the measure qty."""

    kind: str  # the same for all the columns of one run of periods, and "" if it names no period
    label: str
    measure: str


def full_names(table: Table, indices: Sequence[int]) -> list[str]:
    """The names of the table's columns. Where a header takes two rows, each name has the words of both.

    Then the upper row names a month, say, once for the columns of its quantity and its value. If the lower
    row was taken for the first row of data, it is dropped from the table.
    """
    names, own = table.names, [table.names[index] for index in indices]
    if table.header_row is None or (all(own) and len(set(own)) == len(own)):
        return names
    top, at = table.sheet.top, int(table.sheet.filled_rows.searchsorted(table.header_row))
    below = [top[at + 1][index] for index in indices] if at + 2 < len(top) else []
    upper: Sequence[str]
    if below and all(is_word(cell) or _heading(cell).kind and not is_value(cell) for cell in below):
        upper, lower = names, top[at + 1]
        table.drop_first_row()
    elif at and sum(bool(top[at - 1][index]) for index in indices) > 1:
        upper, lower = top[at - 1], names
    else:
        return names
    joined, spanning = [], ""
    for above, name in zip(upper, lower, strict=True):
        spanning = above or spanning
        joined.append(f"{spanning} {name}".strip())
    return joined


def headings_of(names: Sequence[str]) -> list[Heading]:
    """Each name, parted into its period and what it measures."""
    dates = date_texts(pa.array(names, pa.string()))[0].to_pylist()
    found = [
        Heading("day", name, "") if days_meant(date) else _heading(name)
        for name, date in zip(names, dates, strict=True)
    ]
    if any(heading.kind == "0" and len(heading.label) >= len("1000") for heading in found):
        # 1999 is no year, if the numbers have counted up to it.
        return [heading._replace(kind="0") if heading.kind == "year" else heading for heading in found]
    return found


def _heading(name: str) -> Heading:
    text = re.sub(r"(?<=[^\W\d_]{3})\.\d\d?$", "", plain_text(name))  # pandas calls a second Jan `Jan.1`
    text = _ORDINAL.sub("", text)
    measure = []

    def keep_if_period(word: re.Match[str]) -> str:
        by_number = re.search(r"\d[\W_]*$", text[: word.start()]) or re.match(r"[\W_]*\d", text[word.end() :])
        if word[0] in MONTH_NUMBERS or _WEEKDAY.fullmatch(word[0]) or (by_number and unit_of_word(word[0])):
            return word[0]
        measure.append(word[0])
        return " "

    label = re.sub(r"^[\W_]+|[\W_]+$", "", _WORD.sub(keep_if_period, text))
    return Heading(_kind(label), label, " ".join(measure))


def _kind(label: str) -> str:
    """The unit of a label with a year, or else its shape, such as `q 0` for Q1."""
    if days_meant(label):
        return "day"
    if _YEAR.fullmatch(label):
        return "year"
    if re.search(r"(19|20)\d\d", label) and not label.isdecimal() and month_meant(label):
        return "month" if _WORD.search(label) else "0 0"  # 2025-03 may be a week, like 2025-14
    parts = re.findall(r"\d+|[^\W\d_]+", label)
    shapes = [
        "0" if p.isdecimal() else "month" if p in MONTH_NUMBERS else unit_of_word(p) or "weekday"
        for p in parts
    ]
    return " ".join(shapes)


def period_columns(table: Table, headings: dict[int, Heading], options: Options) -> list[int]:
    """The longest run of columns that hold the quantities of periods of one kind, if there is one."""
    runs: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, heading in headings.items():
        if heading.kind and not SUMMARY_NAME.search(heading.measure):
            runs[heading.kind, heading.measure].append(index)
    runs = {key: run for key, run in runs.items() if len(run) > 1 or key in (("day", ""), ("month", ""))}
    if not runs:
        return []

    def days_long(key: tuple[str, str]) -> float:
        label = read_label(headings[runs[key][0]].label)
        return MEAN_DAYS.get(label.unit if label else key[0].split()[0], float("inf"))

    # Three months and four years' totals are a file of months.
    longest = max(map(len, runs.values()))
    long_enough = [key for key, run in runs.items() if 2 * len(run) >= longest]
    kind = min(long_enough, key=lambda key: (days_long(key), bool(key[1]), -len(runs[key])))[0]
    measures = [measure for own, measure in runs if own == kind]
    return runs[kind, _measure_of_units(table, measures, options)]


def _measure_of_units(table: Table, measures: list[str], options: Options) -> str:
    """Which of the measures that a file gives for each period, such as Qty and Value, is the units sold."""
    if options.quantity:
        for measure in measures:
            if match_key(measure) == match_key(" ".join(_WORD.findall(plain_text(options.quantity)))):
                return measure
        raise InputError(
            f"{table.header_place}: no period has a column {options.quantity!r}. In a wide file, "
            f"{options.name('quantity')} chooses among the columns of each period. "
            + (suggest_among(options.quantity, measures) if any(measures) else "Remove it.")
        )
    if len(measures) == 1:
        return measures[0]
    # `Qty sold` is the units, but `stock qty` is not, and `sales` alone may be money.
    unit_words = set(map(plain_text, QUANTITY_NAMES))
    in_units = [measure for measure in measures if measure and set(measure.split()) <= unit_words]
    for fitting in (set(in_units) - {"sales"}, set(measures) & {""}, set(in_units)):
        if len(fitting) == 1:
            return fitting.pop()
    raise InputError(
        f"{table.header_place}: the periods have columns for "
        f"{listing([repr(measure) for measure in measures])}. Name the one with the units sold, with "
        f"{options.name('quantity', 'NAME')}."
    )
