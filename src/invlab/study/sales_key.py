"""Read the keys `sales` and `calendar` of an experiment."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from invlab.core.declaration import Model
from invlab.core.schema import results_schema
from invlab.sales.options import KEYS, Options
from invlab.sales.scenarios import refuse_unplayable, unused_by
from invlab.study.entry import Entry
from invlab.study.fitting import Fitter, SalesRequest
from invlab.study.sales import SeriesRows, join_series
from invlab.study.scenarios import ScenarioRows
from invlab.study.variables import Variables

FILES = {"file": "the path of a table of sales", "calendar": "the path of a table with a row for each date"}


@dataclass(frozen=True)
class SalesKey:
    entry: Entry
    options: Options
    definition: dict[str, Any]  # as plain data
    inputs: dict[str, Path]  # its files, by the names under which they were typed

    def rows(
        self, experiment: str, table: ScenarioRows | None, variables: Variables, fit: Fitter
    ) -> SeriesRows:
        """The series, joined with the table of scenarios. They set the parameters of demand."""
        unused = unused_by(variables.model, variables.homes) | (
            {"pattern_shares", "first_period"} & set(variables.homes)
        )
        place = table.definition if table and isinstance(table.definition, str) else "`scenarios`"
        file, calendar = (
            self.inputs[self.definition["file"]],
            self.inputs.get(self.definition.get("calendar", "")),
        )
        request = SalesRequest(experiment, variables.model, file, self.options, calendar)
        with self.entry.blamed():
            rows = join_series(request, fit(request), table.rows if table else None, unused, place)
        for name in rows.names:
            variables.claim(name, self.entry)
        return rows


def read_sales_key(experiment: Mapping[str, Entry], model: Model, folder: Path) -> SalesKey | None:
    """Check the keys, and open no file. `calendar` may stand under `sales` or beside it."""
    if "sales" not in experiment:
        if model.takes_sales:
            experiment["model"].refuse(f"{model.name} learns from sales. Add `sales: {{file: …}}`.")
        if "calendar" in experiment:
            experiment["calendar"].refuse("a calendar belongs to `sales`, and there is none. Remove it.")
        return None
    entry = experiment["sales"]
    fields = entry.fields((*FILES, *KEYS), ["file"])
    if "calendar" in experiment:
        if "calendar" in fields:
            experiment["calendar"].refuse("the calendar is given twice. Keep one.")
        fields["calendar"] = experiment["calendar"]
    if "calendar" in fields and not model.takes_sales:
        fields["calendar"].refuse(f"{model.name} fits one steady law, and uses no calendar. Remove it.")
    keys = {key: field.value for key, field in fields.items() if key not in FILES and field.value is not None}
    for key in keys:
        with fields[key].blamed():
            Options().read(key, keys[key])
    with entry.blamed():
        options = Options.of(keys)
        if not model.takes_sales:
            refuse_unplayable(model, bool(options.holdout), bool(options.season))
    for name in set(options.by) & set(results_schema(model).names) - {"label"}:
        fields["by"].refuse(f"{name} is a column of the results already. Rename it in the file.")
    typed = {key: fields[key].text(what) for key, what in FILES.items() if key in fields}
    definition = json.loads(json.dumps(typed | {key: getattr(options, key) for key in keys}))
    return SalesKey(
        entry, options, definition, {name: folder / Path(name).expanduser() for name in typed.values()}
    )
