"""A sales file as scenarios, one for each series."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from invlab.core.declaration import Model
from invlab.errors import InputError
from invlab.sales.demand import IF_THE_MODEL_HAS_THEM, parameters_of
from invlab.sales.options import Options
from invlab.sales.read import SalesSource, keys_of_index, read_series
from invlab.sales.series import Series

ABOUT = "sales_series"  # the column that tells `solve` of each series' notes, and of the columns that name it


def read_sales(file: SalesSource, **keys: Any) -> pd.DataFrame:
    """Read a sales export as scenarios, one for each series, which `invlab.solve` takes as they are.

    Args:
        file: The path of a table, a DataFrame, or a pandas Series of one product's sales.
        **keys: The keys of a study's `sales`, such as `date`, `quantity`, `by`, `law` and `holdout`.

    Returns:
        A row for each series, with its `by` columns as text and its demand parameters. The column
        `sales_series` carries the notes, and the reason why a series is invalid, on to the results.

    Examples:
        >>> import invlab, pandas as pd
        >>> log = pd.DataFrame({"item": ["bun", "tart"] * 4, "sold": [30, 4, 42, 6, 35, 5, 38, 9]})
        >>> sales = invlab.read_sales(log, quantity="sold", by="item", holdout=1)
        >>> shop = sales.assign(unit_cost=1, price=3, holding_cost=0, shortage_cost=0)
        >>> invlab.solve("additional_order", shop, "none").results[["item", "order_up_to", "holdout_cost"]]
           item  order_up_to  holdout_cost
        0   bun         35.0         -70.0
        1  tart          5.0         -10.0
    """
    options = Options.of(keys | keys_of_index(file, keys))
    found = read_series(file, options)
    rows = []
    for series in found:
        parameters = {name: _plain(value) for name, value in parameters_of(series, options).items()}
        about = {"by": list(options.by), "notes": remark_on(series), "is_valid": not series.fault}
        rows.append({**dict(zip(options.by, series.key, strict=True)), **parameters, ABOUT: about})
    frame = pd.DataFrame(rows)
    return frame[[*frame.columns.drop(ABOUT), ABOUT]]


def remark_on(series: Series) -> str:
    """What the results say of a series."""
    return series.fault.rstrip(".") or "; ".join(series.notes)


def unused_by(model: Model, given: Collection[str]) -> set[str]:
    """The parameters from the sales that a model lacks, or that the user's own pattern overrides."""
    unused = set(IF_THE_MODEL_HAS_THEM) - {parameter.name for parameter in model.parameters}
    if "pattern_exponent" in given:
        unused.add("pattern_shares")
    return unused


def refuse_unplayable(model: Model, holdout: bool, season: bool) -> None:
    """Raise if the sales have held-out periods or a season that the model cannot use."""
    kinds: Mapping[str, str] = {parameter.name: parameter.kind for parameter in model.parameters}
    if "demand" not in kinds:
        raise InputError(f"{model.name} takes no demand law, so it cannot use sales. Choose another model.")
    if holdout and "holdout_values" not in kinds:
        raise InputError(f"{model.name} cannot play held-out periods. Remove `holdout`.")
    if season and kinds.get("demand_mean") != "schedule":
        raise InputError(
            f"{model.name} takes one mean, so it has no `season`. Use `by: weekday`, or replenishment."
        )


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.astype(float).tolist()
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value
