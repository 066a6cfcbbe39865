"""Read the keys `scenarios` and `keep`: a table with one scenario a row, in a file or in the study."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from invlab.core.batch import Coded
from invlab.core.schema import results_schema
from invlab.core.values import encode
from invlab.reading.scenarios import read_scenarios
from invlab.study.axes import Rows
from invlab.study.entry import Entry
from invlab.study.variables import Variables


class ScenarioRows(NamedTuple):
    rows: Rows
    place: Callable[[int, str], str]  # of a cell, given its row and its parameter
    definition: Any  # as plain data
    inputs: dict[str, Path]  # its file, by the name under which it was typed


def read_kept(entry: Entry | None, variables: Variables) -> list[str]:
    """The columns under `keep`."""
    if entry is None or entry.value in (None, []):
        return []
    names = [name for name in dict.fromkeys(entry.names("a list of columns")) if name != "label"]
    for name in names:
        if name in results_schema(variables.model).names:
            entry.refuse(f"{name} is a column of the results already. Keep only extra columns.")
    return names


def read_rows(
    entry: Entry, variables: Variables, keep: Sequence[str], by: Sequence[str], folder: Path
) -> ScenarioRows:
    """The table. `label` and the columns in `by` are text, and so is a kept one that is no factor."""
    factors = [name for name in variables.used if name not in ("label", *by)]
    texts = [name for name in keep if name not in (*factors, *by)]
    if isinstance(entry.value, list):
        table = _listed(entry, variables, texts, by)
    else:
        table = _filed(entry, variables, texts, by, factors, folder)
    for name in table.rows.values:
        variables.claim(name, entry)
    return table


def _filed(
    entry: Entry, variables: Variables, keep: list[str], by: Sequence[str], factors: list[str], folder: Path
) -> ScenarioRows:
    mapped = isinstance(entry.value, dict) and "file" in entry.value
    fields = entry.fields(("file", "sheet", "encoding")) if mapped else {"file": entry}
    typed = fields.pop("file").text("a file with one scenario a row, or a list of scenarios")
    how: dict[str, Any] = {key: field.text("a name") for key, field in fields.items()}
    file = folder / Path(typed).expanduser()
    how_read = {"lenient": variables.model.takes_sales is not None, **how}  # a bad product stops no other
    with entry.blamed():
        table = read_scenarios(
            file, variables.model.parameters, keep, keep_if_present=by, factors=factors, **how_read
        )
    values = dict(table.columns)
    for name, column in table.factors.items():
        variables.add_factor(name, column.type, entry)
        values[name] = (
            column.to_numpy(zero_copy_only=False) if _is_number(column) else encode(column.to_pylist())
        )
    rows = Rows(table.size, values, dict(table.passed))
    return ScenarioRows(rows, table.place, {"file": typed, **how} if how else typed, {typed: file})


def _is_number(column: pa.Array) -> bool:
    return bool(column.type in (pa.int64(), pa.float64()))


def _listed(entry: Entry, variables: Variables, keep: list[str], by: Sequence[str]) -> ScenarioRows:
    texts = ["label", *keep, *by]
    items = entry.items("a list of scenarios")
    rows = [variables.fields(item, texts) for item in items]
    given = dict.fromkeys(name for row in rows for name in row)
    names = [name for name in (*variables.parameters, *variables.used) if name in given and name not in texts]
    values = {name: variables.values(name, [row.get(name) for row in rows]) for name in names}
    passed = {
        name: [row[name].words() if name in row else None for row in rows]
        for name in texts
        if name in given or name in keep
    }
    return ScenarioRows(
        Rows(
            len(rows),
            {name: Coded(np.arange(len(rows)), column) for name, column in values.items()},
            {name: pa.array(column, pa.string()) for name, column in passed.items()},
        ),
        lambda row, name: rows[row].get(name, items[row]).place,
        [
            {name: column[row] for name, column in (values | passed).items() if column[row] is not None}
            for row in range(len(rows))
        ],
        {},
    )
