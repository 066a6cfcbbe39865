"""Which rows of a sales table count, and which series each belongs to."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

import numpy as np
import pandas as pd

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.columns import suggest_among
from invlab.reading.files import tell
from invlab.reading.labels import holds_periods, read_label, read_periods, read_span
from invlab.reading.names import first_few, match_key, normalise
from invlab.reading.numbers import Style, Unreadable, narrow, read_number
from invlab.reading.table import Table
from invlab.sales.options import SERIES, Condition, Options
from invlab.sales.periods import Frequency

Group = tuple[tuple[str, ...], np.ndarray]
"""The values of one series in the `by` columns, and its rows of the table."""

TRUE_WORDS = ("1", "1.0", "true", "t", "yes", "y", "x", "ja", "oui", "sí", "はい")
_FALSE_WORDS = ("", "0", "0.0", "false", "f", "no", "n", "nein", "non", "いいえ")
_MISSPELT = 0.75  # the likeness, by difflib, from which a value that no row has is taken for a slip


def is_weekday(name: str) -> bool:
    """Whether a column of this name divides the periods, and not the goods."""
    return match_key(name) in ("weekday", "dayofweek", "dow", "wochentag", "曜日")


def comparable(text: str) -> str:
    """What two spellings of one name share."""
    return normalise(text) if narrow(text)[:1] != "-" else narrow(text)


def coded(table: Table, index: int) -> tuple[np.ndarray, list[str]]:
    """A column as a number for each row, and the texts that the numbers stand for."""
    cells = table.encoded(index)
    # An accent may be stored within its letter or after it, which no reader can see.
    texts = [unicodedata.normalize("NFC", text) for text in cells.dictionary.to_pylist()]
    numbers = {text: number for number, text in enumerate(dict.fromkeys(texts))}
    codes = cells.indices.to_numpy()
    if len(numbers) < len(texts):
        codes = np.array([numbers[text] for text in texts], dtype=np.int32)[codes]
    return codes, list(numbers)


def read_flags(table: Table, index: int, chosen: np.ndarray | bool = True) -> np.ndarray:
    """A column of true and false. An empty cell is false. Only the `chosen` rows must make sense."""
    codes, texts = coded(table, index)
    lower = [text.lower() for text in texts]
    if (unknown := ~np.isin(lower, TRUE_WORDS + _FALSE_WORDS)[codes] & chosen).any():
        row = int(unknown.argmax())
        raise InputError(
            f"{table.place(row, index)}: the cell is {brief(texts[codes[row]])}. Write true or false, or 1 "
            "or 0."
        )
    return np.isin(lower, TRUE_WORDS)[codes]


def group_rows(table: Table, names: Sequence[str], chosen: np.ndarray) -> list[Group]:
    """Each series' values in these columns, and its rows. The series come in the order of the file."""
    rows = np.arange(len(chosen), dtype=np.int32)[chosen]
    columns = [coded(table, table.find(name)) for name in names]
    series = series_numbers([codes[chosen] for codes, _ in columns], len(rows))
    if (series[1:] < series[:-1]).any():
        order = np.argsort(series, kind="stable")
        rows, series = rows[order], series[order]
    groups = sorted(np.split(rows, np.flatnonzero(series[1:] != series[:-1]) + 1), key=lambda own: own[0])
    return [(tuple(texts[codes[own[0]]] for codes, texts in columns), own) for own in groups]


def series_numbers(columns: Sequence[np.ndarray], size: int) -> np.ndarray:
    """One number for each combination of these columns' codes."""
    if not columns:
        return np.zeros(size, dtype=np.uint8)
    numbers = columns[0]
    for codes in columns[1:]:
        numbers = pd.factorize(numbers.astype(np.int64) * (int(codes.max()) + 1) + codes)[0]
    return numbers.astype(np.min_scalar_type(numbers.max()))  # small types sort fastest


def row_conditions(table: Table, options: Options) -> dict[str, Condition]:
    """The conditions of `where` that choose rows. The others choose dates, weekdays or whole columns."""
    has_dates = options.has_dates or options.layout == "wide"
    return {
        name: condition
        for name, condition in options.where.items()
        if not (has_dates and is_weekday(name))
        and not _is_date(table, name, options)
        and not (options.layout == "columns" and name == SERIES)
    }


def date_conditions(table: Table, options: Options) -> tuple[Condition, ...]:
    """The conditions of `where` that choose dates."""
    return tuple(condition for name, condition in options.where.items() if _is_date(table, name, options))


def _is_date(table: Table, name: str, options: Options) -> bool:
    """Whether a name under `where` means the dates. `date` does, unless another column has that name."""
    if not (options.has_dates or options.layout == "wide"):
        return False
    if not (found := table.find_if_there(name)):
        return match_key(name) == "date"
    if options.date:
        return len(options.date) == 1 and found[0] == table.find(options.date[0])
    return (
        bool(options.time)
        and found == table.find_if_there(options.time or "")
        and holds_periods(table, found[0])
    )


def choose_rows(table: Table, conditions: Mapping[str, Condition], options: Options) -> np.ndarray:
    """The rows that meet these conditions of `where`, of which there must be some."""
    if not (chosen := rows_passing(table, conditions, "where", options)).any():
        raise InputError(
            f"{table.where}: no row passes every {options.name('where')} at once. Leave one out."
        )
    return chosen


def rows_passing(table: Table, conditions: Mapping[str, Condition], key: str, options: Options) -> np.ndarray:
    """The rows that meet all the conditions of `where` or `returns`, as `key` says."""
    passing = np.ones(len(table.rows), dtype=bool)
    for name, condition in conditions.items():
        index = table.find(name)
        place = f"{table.where}, {table.title(index)}"
        if isinstance(condition, Mapping) and condition.keys() - {"not"}:
            passing &= _in_range(table, index, condition, options)
            if "not" not in condition:
                continue
            condition = {"not": condition["not"]}
        codes, texts = coded(table, index)
        kept = texts_passing(place, texts, condition, must_occur=key == "where")
        if not isinstance(condition, Mapping):
            others = [text for text, is_kept in zip(texts, kept, strict=True) if not is_kept]
            for value in condition:
                _tell_of_near_misses(place, value, others, key, options)
        passing &= kept[codes]
    return passing


def texts_passing(
    place: str, texts: Sequence[str], condition: Condition, must_occur: bool = True
) -> np.ndarray:
    """Which texts are among a condition's values, or not among those under its `not`."""
    if not isinstance(condition, Mapping):
        return _matching(place, texts, condition, must_occur)
    if condition.keys() != {"not"}:
        raise InputError(f"{place}: a range needs dates or numbers. List the values instead.")
    return ~_matching(place, texts, condition["not"], must_occur=False)


def _matching(place: str, texts: Sequence[str], values: Sequence[str], must_occur: bool) -> np.ndarray:
    """Which of the texts are among the values. Names match in any case and spacing.

    A code, which has a digit, does so only if no text is exactly that code: 71a may be another item than 71A.
    """
    passing, loose, absent = np.zeros(len(texts), dtype=bool), list(map(comparable, texts)), []
    for value in values:
        is_exact = value in texts and re.search(r"\d", value)
        wanted = value if is_exact else comparable(value)
        equal = [text == wanted for text in (texts if is_exact else loose)]
        if not any(equal):
            absent.append(value)
        passing |= equal
    others = [text for text, is_matched in zip(loose, passing, strict=True) if not is_matched]
    for value in absent:
        message = f"{place}: no row has {brief(value)}. {suggest_among(value, list(filter(None, texts)))}"
        is_slip = not re.search(r"\d", value) and get_close_matches(comparable(value), others, 1, _MISSPELT)
        if must_occur or is_slip:
            raise InputError(message)
        tell(message)  # this month's export may well have no refund
    return passing


def _tell_of_near_misses(place: str, value: str, others: list[str], key: str, options: Options) -> None:
    """`Bread.` and `Bread roll` are not `Bread`, but the user should know that they are there."""
    wanted = comparable(value)
    inside = re.compile(rf"(?<![^\W_]){re.escape(wanted)}(?![^\W_])")
    if wanted and (near := [brief(text) for text in others if inside.search(comparable(text))]):
        remedy = f"another {options.name(key)}" if options.as_flags else f"it under {options.name(key)}"
        tell(f"{place}: not counted as {brief(value)}: {first_few(near)}. To count one, add {remedy}.")


def _in_range(table: Table, index: int, condition: Mapping[str, str], options: Options) -> np.ndarray:
    """The rows whose date or number lies in a range. Both ends belong to it, and an empty cell does not."""
    place = f"{table.where}, {table.title(index)}"
    ends = {kind: text for kind, text in condition.items() if kind != "not"}
    if holds_periods(table, index):
        times = read_periods(table, [index], options.date_order)
        period = Frequency(times.unit or "day", times.is_dated)
        return (times.days >= 0) & dates_meeting(place, times.days, period, ends, options)
    if not table.is_numeric(index):
        raise InputError(f"{place}: a range needs dates or numbers. List the values instead.")
    try:
        low, high = (read_number(ends[end], Style()) if end in ends else None for end in ("from", "to"))
    except Unreadable:
        raise InputError(f"{place}: the column holds numbers, so the range's ends must be numbers.") from None
    values = table.numbers(index)
    return (values >= (-np.inf if low is None else low)) & (values <= (np.inf if high is None else high))


def dates_meeting(
    place: str, dates: np.ndarray, period: Frequency, condition: Condition, options: Options
) -> np.ndarray:
    """Which dates meet a condition. A value such as 2025-03 stands for all its days."""

    def span(text: str) -> tuple[int, int]:
        if period.is_dated and ":" not in re.sub(r"[ T]00:00(:00)?$", "", text):
            if found := read_span(text, options.date_order, period.unit):
                return found
        elif (label := read_label(text, period.unit)) and not label.is_dated:
            return label.first, label.first
        example = "a date with no time of day, such as 2024-12-31" if period.is_dated else "a period's number"
        raise InputError(f"{place}: {options.name('where')} has {brief(text)}, but needs {example}.")

    def among(texts: Sequence[str]) -> np.ndarray:
        found = np.zeros(len(dates), dtype=bool)
        for first, last in map(span, texts):
            found |= (first <= dates) & (dates <= last)
        return found

    if not isinstance(condition, Mapping):
        return among(condition)
    passing = ~among(condition.get("not", ()))
    if "from" in condition:
        passing &= dates >= span(condition["from"])[0]
    if "to" in condition:
        passing &= dates <= span(condition["to"])[1]
    return passing
