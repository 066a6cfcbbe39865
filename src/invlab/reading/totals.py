"""Rows of totals, which would pass for one enormous day."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.numbers import COMMA, DATE_OR_TIME, POINT, narrow, readings
from invlab.reading.sheet import counts_rows, is_filled, is_value, is_word, matches
from invlab.reading.table import Table

_AVERAGES = r"average|avg|mean|mittelwert|durchschnitt|moyenne|平均"
_WORDS = (
    r"(grand |sub[- ]?|sous[- ]|year |monthly |weekly )?(totals?|totale|totaal|totalt|totaux|totales)"
    r"|sums?|summa|somme|(gesamt|zwischen|end|jahres|monats)?summe|(ins)?gesamt(ergebnis)?"
    rf"|(総|月|週|年|月間|年間)?(合\s*計|小\s*計|累計|計)|総合計|合计|总计|Σ|{_AVERAGES}"
)
_LABEL = rf"(?i)^[^\pL\pN]*({_WORDS})[^\pL\pN]*$"
_IN_LABEL = rf"(?i)(^|[^\pL])({_WORDS})($|[^\pL])|合計|小計"
_DATED = r"^(\d{1,4}[-/.年] ?\d{1,2}[-/.月] ?\d|\d{1,2}[- ][A-Za-z]{3}\b)"
_FOOT = 3  # rows: a total may have an average and a count below it

# With nothing else to go by, a last value that equals the sum of the rest is taken for chance in a history
# as short and small as 1, 2, 3. These are the fewest sales days, and the least sum, that make it a total.
_TELLING = ((3, 10), (5, 0))
_BEYOND_CHANCE = 12  # sales days whose sum is a total whatever stands beside it, such as a date filled down
_PERIOD_NAME = (
    r"(?i)^((mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|[月火水木金土日](曜日?)?"
    r"|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    r"|(nov|dec)(ember)?)$"
)
_SAMPLE = 1000  # rows from which the kind of a column is judged
_MOST_ODD_SHARE = 0.4  # of the rows: no table has more totals than that
_NEIGHBOURS = 20  # cells that show whether a label stands among words or among values
_MOST_DECIMALS = 7  # that a table is taken to show
_MOST_ROUNDING = 1e-3  # of a sum, as a share of it; with more slack, a real day would match by chance
_FLOAT_ERROR = 1e-9  # likewise, of adding up floats
_LEAST_SUBTOTAL = 10  # below it, unlabelled sums of a few days arise by chance


def refuse_unlabelled_totals(table: Table, index: int, values: np.ndarray) -> None:
    """Raise if a row of this column, whose `values` are NaN where empty, sums up other rows."""
    rows = np.flatnonzero(~np.isnan(values))

    def refuse(position: int, others: str, remedy: str = "move it further from the ends") -> NoReturn:
        row = int(rows[position])
        raise InputError(
            f"{table.place(row, index)}: {brief(float(values[row]))} is the sum of {others}, so this looks "
            f"like a row of totals. Delete the row. If it is a real day, {remedy}."
        )

    sales = values[rows]
    for count in range(len(rows) - 1, max(len(rows) - 1 - _FOOT, 1), -1):
        above, last = sales[:count], count == len(rows) - 1
        if is_sum(sales[count], above) and _stands_apart(table, index, int(rows[count]), above, last):
            refuse(count, "the rows above it")
    if len(rows) < 3:
        return
    labelled = False
    for other in (other for other in range(len(table.names)) if other != index):
        if (odd := _odd_labels(table.cells(other).take(rows))) is not None:
            labelled = True
            if (position := _odd_sum(sales, odd)) is not None:
                refuse(position, "the rows beside it")
    if not labelled and is_sum(sales[0], sales[1:]) and _is_telling(sales[1:], last=False):
        refuse(0, "the rows below it")
    if not labelled and (position := _first_subtotal(sales)) is not None:
        refuse(position, "the rows above it, as later rows are of theirs", "add a column with the dates")


def refuse_undated_totals(table: Table, index: int, undated: np.ndarray) -> None:
    """Raise if a log's rows with no date all sum up the rows above them, or if its last row does."""
    values = np.nan_to_num(table.numbers(index, lenient=True), neginf=0)
    rows = np.flatnonzero(undated & (values != 0))
    if not len(rows):
        return
    so_far, counts = (np.cumsum(np.where(undated, 0, each))[rows] for each in (values, 1))
    are_sums = np.isclose(values[rows], np.diff(so_far, prepend=0)) | np.isclose(values[rows], so_far)
    if are_sums.all() and np.diff(counts, prepend=0).max() > 1:
        row = int(rows[0])
    elif (
        rows[-1] == len(values) - 1
        and is_sum(values[-1], values[:-1])
        and _is_telling(values[:-1], last=True)
    ):
        row = int(rows[-1])
    else:
        return
    raise InputError(
        f"{table.place(row, index)}: this is the sum of rows above it and has no date, so it looks like a "
        "row of totals. Delete such rows, or give each its date if it is a sale."
    )


def _odd_labels(cells: pa.StringArray) -> np.ndarray | None:
    """In a column that names periods, the rows whose label is of another kind. None for any other column."""
    kinds = pc.replace_substring_regex(cells[:_SAMPLE], "[0-9]+", "0")
    usual = max(pc.value_counts(kinds).to_pylist(), key=lambda kind: kind["counts"])["values"]
    patterns = [_PERIOD_NAME, _DATED, r"^\d{1,2}:\d\d"]
    if "0" in usual and (re.search(r"[^\W\d]", usual) or counts_rows(cells[1:4].to_pylist())):
        patterns.append(
            "^" + "[0-9]+".join(rf"\Q{part}\E" for part in usual.replace("\\", "").split("0")) + "$"
        )
    for pattern in patterns:
        if matches(cells[:_SAMPLE], pattern).mean() >= 1 - _MOST_ODD_SHARE:
            return np.flatnonzero(~matches(cells, pattern))
    return None


def _odd_sum(sales: np.ndarray, odd: np.ndarray) -> int | None:
    """Which of the `odd` rows is the sum of the run above it, of the run below it, or of all usual rows."""
    bounds, usual = [-1, *odd.tolist(), len(sales)], np.delete(sales, odd)
    highest = usual.max()
    for before, at, after in zip(bounds, bounds[1:], bounds[2:], strict=False):
        runs = [sales[before + 1 : at], sales[at + 1 : after]]
        if sales[at] > highest:
            runs.append(usual)
        if any(len(run) and is_sum(sales[at], run) for run in runs):
            return at
    return None


def _first_subtotal(sales: np.ndarray) -> int | None:
    """The first of two or more rows that each sum up the run above, if such runs make up the history."""
    found, start, total, highest = [], 0, 0.0, sales.max()
    for at, value in enumerate(sales[:_SAMPLE].tolist()):
        if at - start > 2 and value >= _LEAST_SUBTOTAL and is_sum(value, sales[start:at]):
            found.append(at)
            start, total = at + 1, 0.0
        elif (total := total + value) > 2 * highest:
            return None
    return found[0] if len(found) > 1 else None


def refuse_labelled_totals(table: Table, present: np.ndarray, columns: Iterable[int] | None = None) -> None:
    """Raise if one of the rows marked `present` is called a total, in these columns or in any."""
    for other in range(len(table.names)) if columns is None else columns:
        if _has_no_letters(table.texts(other)) or not matches(table.texts(other), _IN_LABEL).any():
            continue
        cells = table.cells(other)
        found = matches(cells, _IN_LABEL) & present
        # On most rows it is the name of what was sold, or of the shop.
        if not found.any() or 2 * found.sum() > present.sum():
            continue
        rest = cells.filter(~found & is_filled(cells))[:_NEIGHBOURS].to_pylist()
        if not rest or not all(map(is_value, rest)):  # among other words, "Total Care" is a product
            found &= matches(cells, _LABEL)
            if (averages := found & matches(cells, f"(?i){_AVERAGES}")).any():
                found &= ~_are_ratings(table, other, averages, present)
        if found.any():
            row = int(found.argmax())
            raise InputError(
                f"{table.place(row, other)}: {brief(cells[row].as_py())} marks a row of totals or averages, "
                "not of sales. Delete the row."
            )


def _are_ratings(table: Table, index: int, averages: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Where "average" describes a real period, as it does between "low" and "high"."""
    words = table.cells(index).filter(~averages & present)
    if not len(words) or not is_filled(words).all() or matches(words, _PERIOD_NAME).any():
        return np.zeros_like(averages)
    for other in range(len(table.names)):
        dated = matches(table.cells(other), _DATED)
        if other != index and dated[present & ~averages].all():
            return averages & dated
    # With no dates to go by, a lone one at the foot is taken for the table's average.
    at_foot = averages.sum() == 1 and present[averages.argmax() :].sum() <= _FOOT
    return averages & (not at_foot and len(words.unique()) < len(words))


def _has_no_letters(cells: pa.StringArray) -> bool:
    """Much quicker than a search for words: every letter has a higher byte than digits and signs."""
    _, offsets, text = cells.buffers()
    ends = np.frombuffer(offsets, np.int32)[[cells.offset, cells.offset + len(cells)]]
    return bool(np.frombuffer(text or b"", np.uint8)[ends[0] : ends[1]].max(initial=0) < ord("A"))


def refuse_total_scenario(table: Table, columns: Iterable[np.ndarray]) -> None:
    """Raise if the last scenario is called a total, and one of these columns bears that out."""
    last = len(table.rows) - 1
    called = any(matches(table.cells(index)[last:], _IN_LABEL)[0] for index in range(len(table.names)))
    if called and last and any(is_sum(column[-1], np.nan_to_num(column[:-1])) for column in columns):
        raise InputError(f"{table.place(last)}: this is a row of totals, not a scenario. Delete the row.")


def is_sum(value: float, above: np.ndarray) -> bool:
    """Whether a value is the sum of the others, but for the rounding of each to the decimals shown."""
    if not value > above.max() or (above > 0).sum() < 2:
        return False
    with np.errstate(all="ignore"):
        decimals = next(
            (d for d in range(_MOST_DECIMALS) if np.array_equal(above.round(d), above)), _MOST_DECIMALS
        )
        slack = min(10.0**-decimals * np.sqrt(len(above)), _MOST_ROUNDING * value) if decimals else 0
        return bool(abs(value - above.sum()) <= slack + _FLOAT_ERROR * value)


def _stands_apart(table: Table, index: int, row: int, above: np.ndarray, last: bool) -> bool:
    """Whether the rest of the row, or else the length of the history, says that the sum is no chance."""
    if (above > 0).sum() >= _BEYOND_CHANCE:
        return True
    for other in range(len(table.names)):
        cells = table.cells(other)
        before, here = cells[:row], narrow(cells[row].as_py())
        if other == index or not is_filled(before).all():
            continue
        previous = narrow(before[-1].as_py())
        if DATE_OR_TIME.fullmatch(previous):
            return not DATE_OR_TIME.fullmatch(here) or (here == previous and _is_telling(above, last))
        if not here:
            return True
        if re.match(_PERIOD_NAME, here) or counts_rows(cells[max(row - 2, 0) : row + 1].to_pylist()):
            return False
        if is_word(here) and here != previous and re.sub(r"\d+", "0", here) == re.sub(r"\d+", "0", previous):
            return False  # as W6 after W5
        if row < _BEYOND_CHANCE and _sums_up(cells[: row + 1].to_pylist()):
            return True
    return _is_telling(above, last)


def _sums_up(cells: list[str]) -> bool:
    found = [readings(cell) for cell in cells]
    columns = (np.array([values.get(mark, np.nan) for values in found]) for mark in (POINT, COMMA))
    return any(is_sum(column[-1], column[:-1]) for column in columns)


def _is_telling(above: np.ndarray, last: bool) -> bool:
    days, total = (above > 0).sum(), above.sum()
    passed = [days >= fewest and total >= least for fewest, least in _TELLING]
    return any(passed) if last else all(passed)
