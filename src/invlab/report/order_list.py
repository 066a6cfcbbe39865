"""Today's orders as a list that can be handed to a store."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from invlab.report.spreadsheet import write_whole
from invlab.results.survey import as_text

COLUMNS = ("date", "order", "arrives", "forecast")  # of the results, which the list shows
FORECAST_DECIMALS = 3
STRATEGY = "forecast"  # whose orders are listed, if the study solves it


def order_list(rows: pa.Table, names: Sequence[str]) -> pa.Table:
    """The list, from one strategy's results. `names` are the columns that tell its rows apart."""
    columns = {name: rows[name] for name in (*names, *COLUMNS, "status", "notes")}
    forecast = rows["forecast"].to_numpy().round(FORECAST_DECIMALS)
    columns["forecast"] = pa.array(forecast, from_pandas=True)
    # A replay can be sound where today's order is not, as when the calendar ends with the sales.
    has_no_order = pc.and_(pc.is_null(rows["order"]), pc.equal(rows["status"], "ok"))
    columns["status"] = pc.if_else(has_no_order, "invalid", rows["status"])
    return pa.table(columns)


def settings_of(rows: pa.Table, names: Sequence[str]) -> dict[str, np.ndarray]:
    """What a grid varies within one series, as text for each row of one strategy's results."""
    inputs = rows.column_names[1 : rows.column_names.index("strategy")]
    frame = pa.table({name: as_text(rows[name].combine_chunks()) for name in inputs}).to_pandas()
    if (by_series := frame.groupby("sales")).ngroups == frame["sales"].count():
        return {}
    differs = by_series.nunique(dropna=False).max() > 1
    return {
        name: frame[name].fillna("").to_numpy(object) for name in differs.index[differs] if name not in names
    }


def write_orders(results: Path, names: Sequence[str], file: Path) -> None:
    """Write the list of a stored experiment. Under a grid, it has a row for each series and setting."""
    rows = pq.read_table(results)
    solved = pc.unique(rows["strategy"]).to_pylist()
    rows = rows.filter(pc.equal(rows["strategy"], STRATEGY if STRATEGY in solved else solved[0]))
    write_whole(order_list(rows, [*names, *settings_of(rows, names)]), file)
