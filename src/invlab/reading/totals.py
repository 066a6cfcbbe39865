"""Rows of totals, which would pass for one enormous day."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from invlab.core.values import brief
from invlab.errors import InputError
from invlab.reading.numbers import COMMA, DATE_OR_TIME, POINT, narrow, readings
from invlab.reading.sheet import is_filled, is_value, matches
from invlab.reading.table import Table

_WORDS = (
    r"(grand |sub[- ]?|sous[- ]|year |monthly |weekly )?(totals?|totale|totaal|totalt|totaux|totales)"
    r"|sums?|summa"
    r"|somme|(gesamt|zwischen|end|jahres|monats)?summe|(ins)?gesamt(ergebnis)?|average|avg|mean|mittelwert"
    r"|durchschnitt|moyenne|(総|月|週|年|月間|年間)?(合\s*計|小\s*計|累計|計)|総合計|平均|合计|总计|Σ"
)
_LABEL = rf"(?i)^[^\pL\pN]*({_WORDS})[^\pL\pN]*$"
_IN_LABEL = rf"(?i)(^|[^\pL])({_WORDS})($|[^\pL])|合計|小計"
_FOOT = 3  # rows: a total may have an average and a count below it

# With nothing else to go by, a last value that equals the sum of the rest is taken for chance in a history
# as short and small as 1, 2, 3. These are the fewest sales days, and the least sum, that make it a total.
_TELLING = ((3, 10), (5, 0))
_BEYOND_CHANCE = 12  # sales days whose sum is a total whatever stands beside it, such as a date filled down
_WEEKDAY = re.compile(r"(?i)(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|[月火水木金土日](曜日?)?")


def refuse_unlabelled_totals(table: Table, index: int, values: np.ndarray) -> None:
    """Raise if a row of this column, whose `values` are NaN where empty, sums up the others."""
    rows = np.flatnonzero(~np.isnan(values))
    for count in range(len(rows) - 1, max(len(rows) - 1 - _FOOT, 1), -1):
        row, above = int(rows[count]), values[rows[:count]]
        if is_sum(values[row], above) and _stands_apart(table, index, row, above, count == len(rows) - 1):
            raise InputError(
                f"{table.place(row, index)}: {brief(float(values[row]))} is the sum of the rows above it, "
                "so this looks like a row of totals. Delete the row. If it is a real day, move it to the top."
            )


def refuse_labelled_totals(table: Table, present: np.ndarray) -> None:
    """Raise if one of the rows marked `present` is called a total."""
    for other in range(len(table.names)):
        cells = table.cells(other)
        if _has_no_letters(cells):
            continue
        found = matches(cells, _IN_LABEL) & present
        # On most rows it is the name of what was sold, or of the shop.
        if not found.any() or 2 * found.sum() > present.sum():
            continue
        rest = cells.filter(~found & is_filled(cells))[:20].to_pylist()
        if not rest or not all(map(is_value, rest)):  # among other words, "Total Care" is a product
            found &= matches(cells, _LABEL)
        if found.any():
            row = int(found.argmax())
            raise InputError(
                f"{table.place(row, other)}: {brief(cells[row].as_py())} marks a row of totals or averages, "
                "not of sales. Delete the row."
            )


def _has_no_letters(cells: pa.StringArray) -> bool:
    """Much quicker than a search for words: every letter has a higher byte than digits and signs."""
    return bool(np.frombuffer(cells.buffers()[2] or b"", np.uint8).max(initial=0) < ord("A"))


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
        decimals = next((d for d in range(7) if np.array_equal(above.round(d), above)), 7)
        slack = min(10.0**-decimals * np.sqrt(len(above)), 1e-3 * value) if decimals else 0
        return bool(abs(value - above.sum()) <= slack + 1e-9 * value)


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
        if _WEEKDAY.fullmatch(here) or _counts_rows(cells[max(row - 2, 0) : row + 1].to_pylist()):
            return False
        if row < _BEYOND_CHANCE and _sums_up(cells[: row + 1].to_pylist()):
            return True
    return _is_telling(above, last)


def _counts_rows(cells: list[str]) -> bool:
    if not all(cell.isdecimal() and len(cell) < 16 for cell in cells):
        return False
    return bool((np.diff([int(cell) for cell in cells]) == 1).all())


def _sums_up(cells: list[str]) -> bool:
    found = [readings(cell) for cell in cells]
    columns = (np.array([values.get(mark, np.nan) for values in found]) for mark in (POINT, COMMA))
    return any(is_sum(column[-1], column[:-1]) for column in columns)


def _is_telling(above: np.ndarray, last: bool) -> bool:
    days, total = (above > 0).sum(), above.sum()
    passed = [days >= fewest and total >= least for fewest, least in _TELLING]
    return any(passed) if last else all(passed)
