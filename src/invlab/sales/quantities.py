"""Which columns of a table hold the units sold, and what their cells count for."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from invlab.core.words import count
from invlab.errors import InputError
from invlab.reading.files import tell, tell_corrected
from invlab.reading.labels import holds_periods
from invlab.reading.names import first_few, is_identifier, match_key, normalise
from invlab.reading.sheet import counts_rows, matches
from invlab.reading.table import Table
from invlab.reading.times import holds_clock_times, holds_dates
from invlab.sales import undated
from invlab.sales.options import SERIES, Options
from invlab.sales.rows import texts_passing

QUANTITY_NAMES = (
    *("quantity", "qty", "units", "count", "menge", "anzahl", "quantité", "cantidad", "数量", "個数"),
    *("sold", "demand", "sales"),
)
SUMMARY_NAME = re.compile(
    r"(?i)(?<![^\W\d_])(grand )?(totals?|totale|sum(me)?|gesamt|average|avg|mean|ytd)(?![^\W\d_])"
    r"|合計|総計|小計|平均"
)
_PRICE_NAME = re.compile(
    r"(.*[_/(])?(unit|list|einzel)?(prices?|preis|costs?|prix|precio|単価|価格)([_(].*)?"
)
_REVENUE_NAME = re.compile(r"(.*[_/(])?(revenue|turnover|umsatz|betrag|montant|importe|金額)([_(].*)?")
_AMOUNT_NAME = re.compile(r"(.*_)?(amount|(sub)?total|value)")  # which is money if its cells show cents
_COUNTER_ROWS = 5  # from here on, sales that rise by one a row are no chance
_RISING_VALUES = 12  # likewise for sales that never fall, and take so many values
_CELLS_JUDGED = 1000  # from which the kind of a column is told
_NAMES_SHOWN = 40
_NAME_THE_COLUMN = "as --column for `invlab fit`, and in a study as demand_column, or quantity under `sales`"


def quantity_columns(table: Table, options: Options, chosen: np.ndarray) -> list[int]:
    """The columns of units sold. There is none if each row of a log is one unit."""
    if options.quantity:
        return [table.find(options.quantity)]
    # A range, or values to leave out, may well be those of the quantity.
    listed = {name: condition for name, condition in options.where.items() if isinstance(condition, tuple)}
    named = (options if options.layout == "columns" else replace(options, where=listed)).columns
    taken = {index for name in named for index in table.find_if_there(name)}
    if options.layout == "columns":
        return _series_columns(table, options, taken)
    if options.time:
        for name in table.names:
            if match_key(name) in QUANTITY_NAMES:
                tell(
                    f"{table.where}: each row counts as one unit. To add up {name!r}, give "
                    f"{options.name('quantity', name)}."
                )
        return []
    if not options.date and not options.by:  # a till log has no column of sales, and should hear why
        undated.refuse_repeated_dates(table, np.where(chosen, 0, -1))
    index = _only_amounts(table, taken, options)
    _check_for_money(table, index, options)
    if not (options.as_flags or options.is_demand_file):  # `invlab fit` prints it anyway
        tell(f"{table.where}: the sales come from {table.title(index)}.")
    return [index]


def _check_for_money(table: Table, index: int, options: Options) -> None:
    """A column that was not named must not be prices. Takings can be a demand, but not that of a product."""
    name, cells = normalise(table.names[index]), table.head(index, _CELLS_JUDGED)
    if match_key(name) in QUANTITY_NAMES or len(table.names) == 1:
        return
    in_cents = _AMOUNT_NAME.fullmatch(name) and matches(cells, r"^$|[.,][0-9]{2}$").all()
    is_takings = _REVENUE_NAME.fullmatch(name) or in_cents or matches(cells, "[$€£¥]").any()
    doubt = (
        f"{table.header_place}: only {table.title(index)} holds amounts, and they look like money, not units."
    )
    if _PRICE_NAME.fullmatch(name) or (is_takings and (options.by or options.where)):
        raise InputError(
            f"{doubt} If each row is one unit sold, name the dates with {options.name('time', 'NAME')}. If "
            f"these are the sales all the same, name the column, {_NAME_THE_COLUMN}."
        )
    if is_takings:
        tell(f"{doubt} They are read as the sales.")


def _series_columns(table: Table, options: Options, taken: set[int]) -> list[int]:
    """Under `layout: columns`, each column of amounts is a series, but for totals."""
    indices, left_out = [], []
    for index, name in enumerate(table.names):
        if index in taken or not table.is_used(index):
            continue
        table.drop_unit(index)
        counts_time = is_identifier(name) or holds_periods(table, index) or holds_clock_times(table, index)
        is_series = name and not counts_time and not SUMMARY_NAME.fullmatch(name)
        if is_series and (table.is_numeric(index) or not table.filled(index).any()):
            indices.append(index)
        else:
            left_out.append(table.title(index))
    if not indices:
        raise InputError(f"{table.header_place}: no named column holds sales. Each series needs one.")
    if left_out:
        tell(f"{table.where}: not taken for a series: {first_few(left_out, _NAMES_SHOWN)}.")
    if SERIES not in options.where:
        return indices
    names = [table.names[index] for index in indices]
    return np.compress(
        texts_passing(f"{table.where}, the series", names, options.where[SERIES]), indices
    ).tolist()


def _only_amounts(table: Table, taken: set[int], options: Options) -> int:
    """The column to read where none is named. Those that are `taken` have another use."""
    used = [index for index in range(len(table.names)) if table.is_used(index) and index not in taken]
    if len(used) == 1 and not taken:
        return used[0]
    for index in used:
        table.drop_unit(index)
    numeric = [index for index in used if table.is_numeric(index)]
    amounts = [index for index in numeric if not _numbers_the_rows(table, index)]
    if len(amounts) == 1:
        return amounts[0]
    names = ", ".join(
        table.title(index).removeprefix("column ") for index in (amounts or used)[:_NAMES_SHOWN]
    )
    found, other_remedy = "no column holds only numbers", ""
    if amounts:
        found = "several columns hold numbers"
        other_remedy = (
            f" If each is a series, add {options.name('layout', 'columns')}; if each is a period, "
            f"{options.name('layout', 'wide')}."
        )
    elif numeric:
        found = f"only {table.title(numeric[0])} holds numbers, and they look like dates or serial numbers"
    elif options.date:
        other_remedy = f" If each row is one unit sold, name the dates with {options.name('time', 'NAME')}."
    raise InputError(
        f"{table.header_place}: {found} ({names}). Name the one with the sales, {_NAME_THE_COLUMN}."
        + ("" if options.is_demand_file else other_remedy)
    )


def _numbers_the_rows(table: Table, index: int) -> bool:
    """Whether a column of numbers holds dates, day numbers or ticket numbers, by its name or its values."""
    if match_key(table.names[index]) in QUANTITY_NAMES:
        return False
    if is_identifier(table.names[index]) or holds_dates(table, index):
        return True
    cells = table.head(index, _CELLS_JUDGED)
    if not matches(cells, "^[0-9]{1,15}$").all():
        return False
    steps = np.diff(cells.cast("int64").to_numpy())
    counts = len(cells) >= _COUNTER_ROWS and (steps == 1).all()
    return bool(counts or ((steps >= 0).all() and (steps > 0).sum() >= _RISING_VALUES))


def read_quantities(table: Table, index: int, chosen: np.ndarray, options: Options) -> np.ndarray:
    """A column of units sold: NaN in the rows that are not `chosen`, and in empty cells that are skipped."""
    table.drop_unit(index)
    _refuse_split_decimals(table)
    values = table.numbers(index, rows=chosen, lenient=True)
    if options.blank == "zero":
        values[np.isnan(values) & chosen] = 0
    elif options.layout == "long":  # the other layouts give each series a note
        lines = int(chosen.sum())
        if chosen.all() and not options.has_dates:  # in a plain history an empty line is a skipped period too
            lines = int(table.rows[-1] - table.rows[0]) + 1
        if skipped := lines - int((~np.isnan(values)).sum()):
            remedy = (
                ""
                if options.is_demand_file
                else f" If none was sold then, add {options.name('blank', 'zero')}."
            )
            tell(f"{table.where}, {table.title(index)}: skipped {count(skipped, 'empty cell')}.{remedy}")
    if index in table.sheet.merged:
        values[np.isin(table.rows, table.sheet.merged[index])] = np.nan  # sold once, not once a row
    return values


def _refuse_split_decimals(table: Table) -> None:
    """Under `Sales, trays` the row `12,5` may be one number, since only the header has a space there."""
    if not table.sheet.spaced_header or len(table.names) != 2:
        return
    whole, fraction = table.cells(0), table.cells(1)
    if is_identifier(table.names[0]) or (len(whole) > 2 and counts_rows(whole[:_CELLS_JUDGED].to_pylist())):
        return
    if matches(whole, "^[0-9]+$").all() and matches(fraction, "^[0-9]+$").all():
        raise InputError(
            f"{table.place(0)}: '{whole[0]},{fraction[0]}' is ambiguous: it can be two columns, or one "
            "number with a decimal comma. For two, remove the space after the header's comma. For one, "
            "remove that comma."
        )


def with_returns(
    table: Table, index: int | None, quantities: np.ndarray, returned: np.ndarray | None, options: Options
) -> np.ndarray:
    """A log's quantities, with sales above 0 and returns below. `returned` marks the rows of `returns`."""
    is_number = np.isfinite(quantities)
    ordinary = is_number if returned is None else is_number & ~returned
    negative, positive = ordinary & (quantities < 0), ordinary & (quantities > 0)
    if index is not None and options.layout == "long" and negative.sum() > max(positive.sum(), 1):
        place = f"{table.where}, {table.title(index)}"
        if not positive.any():
            tell_corrected(f"{place}: no quantity is above 0, so the negative ones count as units issued.")
            quantities[negative] *= -1
        elif -2 * quantities[negative].sum() > quantities[positive].sum():
            raise InputError(
                f"{place}: most quantities are negative, as in a ledger of stock movements. To count only "
                f"those, as units issued, add {options.condition('where', table.names[index], '0', 'to')}."
            )
    if returned is not None:
        quantities[returned & is_number] = -np.abs(quantities[returned & is_number])
    return quantities
