"""Print results for `invlab solve`: as a table to read, or in full as CSV or JSON."""

from __future__ import annotations

import csv
import io
import json
import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from invlab.core.declaration import Model
from invlab.core.words import aligned, keep_side, shorten
from invlab.results.side_by_side import digits_to_show_winners

DIGITS = 7  # of the table; CSV and JSON give all
LONGEST_LIST = 60  # characters of a list parameter in the table
ROWS_AT_A_TIME = 4096


def print_results(model: Model, results: pa.Table, scenario_of_row: np.ndarray, form: str) -> None:
    """Print the rows in this form: "json", "csv", or otherwise as a table."""
    rows = _rows(model, results)
    if form == "json":
        for number, row in enumerate(rows):
            text = json.dumps({name: _finite(value) for name, value in row.items()})
            print(",\n" if number else "[\n", text, end="")
        print("\n]")
    elif form == "csv":
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # a file, in any locale
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(results.column_names)
        writer.writerows(
            [_text(value, "") for value in row.values()] for row in _rows(model, _defused(results))
        )
    else:
        compared = results.select(["scenario", "cost", "is_best"]).to_pandas()
        digits = max(DIGITS, digits_to_show_winners(compared, model.tolerance))
        print(_table(model, list(rows), digits, single=not scenario_of_row.any()))


def _rows(model: Model, results: pa.Table) -> Iterator[dict[str, Any]]:
    schedules = [p.name for p in model.parameters if p.kind == "schedule"]
    for batch in results.to_batches(ROWS_AT_A_TIME):
        for row in batch.to_pylist():
            yield row | {name: row[name][0] for name in schedules if row[name] and len(row[name]) == 1}


def _defused(results: pa.Table) -> pa.Table:
    """What a user typed must not become a formula in a spreadsheet."""
    from invlab.report.spreadsheet import defuse

    columns = [defuse(c.combine_chunks()) if pa.types.is_string(c.type) else c for c in results.columns]
    return pa.Table.from_arrays(columns, results.column_names)


def _finite(value: Any) -> Any:
    """None in place of a number that is not finite, which JSON cannot hold."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _text(value: Any, number_format: str) -> str:
    """One value as text. A list is written as in a cell of a scenario table."""
    if isinstance(value, list):
        separator = " | " if value and isinstance(value[0], list) else " "
        return separator.join(_text(item, number_format) for item in value)
    if isinstance(value, float):
        return format(value + 0.0, number_format)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _decision(row: dict[str, Any], name: str, cell: str) -> str:
    """A decision's cell, with more digits if it would be rounded across a jump of the cost."""
    breakpoints = row.get("breakpoints")
    return cell and keep_side(row[name], cell, breakpoints if isinstance(breakpoints, list) else ()).replace(
        ",", ""
    )


def _table(model: Model, rows: list[dict[str, Any]], cost_digits: int, single: bool) -> str:
    """The results without empty columns and fixed parameters. A single scenario is set on its side."""
    parameters = {p.name for p in model.parameters}
    decisions = {column.name for column in model.columns if column.decision and column.kind == "number"}
    columns = {}
    for name in rows[0]:
        digits = cost_digits if name == "cost" else DIGITS
        cells = [" ".join(_text(row[name], f".{digits}g").split()) for row in rows]
        dull = name in parameters and len(set(cells)) == 1
        if name in decisions:
            cells = [_decision(row, name, cell) for row, cell in zip(rows, cells, strict=True)]
        elif name in parameters and any(isinstance(row[name], list) for row in rows):
            cells = [shorten(cell, LONGEST_LIST) for cell in cells]
        if any(cells) and not dull and name != "scenario":
            columns[name] = cells
    notes = columns.pop("notes", None)
    if not single:
        columns |= {"notes": notes} if notes else {}
        return aligned([list(columns), *zip(*columns.values(), strict=True)])
    remarks: dict[str, list[str]] = {}
    for strategy, note in zip(columns["strategy"], notes or [], strict=False):
        remarks.setdefault(note, []).append(strategy)
    lines = [f"note ({', '.join(strategies)}): {note}" for note, strategies in remarks.items() if note]
    return "\n".join([aligned([[name, *cells] for name, cells in columns.items()]), *lines])
