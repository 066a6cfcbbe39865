"""Today's orders from a sales file, and a trial of them on the shop's own past."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core import engine
from invlab.core.batch import Coded
from invlab.core.declaration import Model
from invlab.core.outcome import INVALID, OK, STATUSES, Outcome, add_note
from invlab.core.resolve import Scenarios, resolve
from invlab.core.schema import result_types, to_arrow, to_frame
from invlab.core.words import sentence_case
from invlab.errors import InputError
from invlab.forecasting.rolling import Progress
from invlab.models.ordering import MODEL, SHOP_RULES, strategies
from invlab.models.ordering.outlook import outlooks
from invlab.reading.files import tell
from invlab.report.order_list import COLUMNS, order_list
from invlab.results.solution import Solution
from invlab.sales.demand_file import read_history
from invlab.sales.history import read_history_of
from invlab.sales.options import Options
from invlab.sales.products import Products, ProductTable, read_products
from invlab.sales.read import SalesSource

PROGRESS_SECONDS = 10  # between two lines of progress


def order(
    sales: SalesSource,
    products: Products,
    *,
    calendar: SalesSource | None = None,
    keep: Sequence[str] = (),
    **keys: Any,
) -> pd.DataFrame:
    """Forecast each series of a sales file, and say what to order in the period after its last.

    Args:
        sales: The path of a table, or a DataFrame. Every period of it is used.
        products: The parameters of the model `ordering`, such as `stock`, `lead_time` and the costs: a file
            or a DataFrame, which is joined on the `by` columns that it has, or a dict for all series.
        calendar: A table of what is known ahead for each date, such as holidays, promotions and `closed`.
        keep: Further columns of `products`, such as the supplier, which pass through to the list.
        **keys: The keys of a study's `sales`, such as `date`, `quantity`, `by` and `sold_out`.

    Returns:
        A row for each series: its `by` columns as text, `date`, `order`, `arrives`, `forecast` (the mean
        demand in the period when the order arrives), `status` and `notes`.

    Examples:
        >>> import invlab, pandas as pd
        >>> days = pd.date_range("2025-03-03", periods=28)
        >>> log = pd.DataFrame({"day": days, "item": "bun", "sold": [30, 32, 28, 31, 40, 62, 0] * 4})
        >>> shop = dict(holding_cost=0.1, shortage_cost=1, lead_time=1, stock=45, pack_size=12)
        >>> orders = invlab.order(log, shop, date="day", quantity="sold", by="item")
        >>> orders[["item", "date", "order", "arrives"]]
          item        date  order     arrives
        0  bun  2025-03-31   24.0  2025-04-01
    """
    options = Options.of(keys)
    return to_frame(orders_for(sales, read_products(MODEL, products, options.by, keep), options, calendar))


def backtest(
    sales: SalesSource,
    products: Products,
    *,
    calendar: SalesSource | None = None,
    keep: Sequence[str] = (),
    **keys: Any,
) -> Solution:
    """Replay the last periods of a sales file, with each order made only from the sales before it.

    Args:
        sales: As for `order`.
        products: As for `order`. Several rows for one series are several scenarios.
        calendar: As for `order`.
        keep: As for `order`.
        **keys: As for `order`. `holdout` is the number of periods that are replayed, or the first date. By
            default it is a fifth of the periods, and at most half a year.

    Returns:
        A `Solution` with a row for each series under `moving_average` and under `forecast`. `cost` is the
        mean of a period, and `tables["periods"]` has each period's order, sales and cost.

    Examples:
        >>> import invlab, pandas as pd
        >>> days = pd.date_range("2025-03-03", periods=56)
        >>> log = pd.DataFrame({"day": days, "sold": [30, 32, 28, 31, 40, 62, 0] * 8})
        >>> shop = dict(holding_cost=0.1, shortage_cost=1, lead_time=1)
        >>> trial = invlab.backtest(log, shop, date="day", quantity="sold", holdout=14)
        >>> trial.results[["strategy", "is_best"]]
                 strategy  is_best
        0  moving_average    False
        1        forecast     True
    """
    options = Options.of(keys)
    request = _join(
        sales, read_products(MODEL, products, options.by, keep), options, calendar, is_replayed=True
    )
    outcomes = [
        request.remarked(engine.run(MODEL, s.solve, request.scenarios, _counter(s.name, request.scenarios)))
        for s in MODEL.strategies
    ]
    solved = engine.tabulate(MODEL, request.scenarios, MODEL.strategies, outcomes)
    tables = {name: to_frame(rows) for name, rows in solved.tables.items()}
    return Solution(MODEL, to_frame(solved.with_columns(request.passed)), tables, request.scenarios)


def orders_for(
    sales: SalesSource, products: ProductTable, options: Options, calendar: SalesSource | None
) -> pa.Table:
    """The order list, which `order` returns and the command prints."""
    request = _join(sales, products, replace(options, holdout=None), calendar, is_replayed=False)
    scenarios, valid = request.scenarios, np.flatnonzero(request.scenarios.valid)
    found, obstacles = strategies.todays_orders(scenarios.batch.take(valid))
    if obstacles and not (found.status == OK).any():
        raise InputError(f"{sentence_case(obstacles[0])}.")
    outcome = Outcome.gather(len(scenarios), [(valid, found)])
    outcome.status[~scenarios.valid], outcome.notes[~scenarios.valid] = (
        INVALID,
        scenarios.notes[~scenarios.valid],
    )
    request.remarked(outcome)
    columns = {
        "status": to_arrow(Coded(outcome.status, STATUSES), pa.string()),
        "notes": to_arrow(outcome.notes, pa.string()),
    }
    for name in COLUMNS:
        values = outcome.columns.get(name, np.full(len(scenarios), None)).astype(object)
        values[outcome.status != OK] = None
        columns[name] = to_arrow(values, result_types(MODEL)[name])
    return order_list(pa.table(request.passed | columns), list(request.passed))


@dataclass(frozen=True)
class _Request:
    """A scenario for each pair of a series and a product."""

    scenarios: Scenarios
    passed: dict[str, pa.Array]
    notes: np.ndarray  # of the sales' reader
    faults: np.ndarray  # which stand in place of any other note

    def remarked(self, outcome: Outcome) -> Outcome:
        add_note(outcome.notes, self.notes != "", self.notes[self.notes != ""])
        has_fault = self.faults != ""
        outcome.status[has_fault], outcome.notes[has_fault] = INVALID, self.faults[has_fault]
        return outcome


def _join(
    sales: SalesSource,
    products: ProductTable,
    options: Options,
    calendar: SalesSource | None,
    is_replayed: bool,
) -> _Request:
    """Check the products, read the sales, pair the two, and forecast as far as the products need."""
    shops = _resolve(replace(MODEL, rules=SHOP_RULES), products.parameters, products.size)
    if not products.name and not shops.valid[0]:
        raise InputError(f"{shops.notes[0]}.")
    history, notes, faults = read_history_of(sales, options, calendar)
    found = products.rows_of(history.keys, options)
    for number, own in enumerate(found):
        if not own:
            faults[number] = faults[number] or f"there is no row for it in {products.name}"
        elif len(own) > 1 and not is_replayed:
            faults[number], found[number] = f"it has {len(own)} rows in {products.name}, and needs one", []
    series = np.repeat(np.arange(len(found)), [max(len(own), 1) for own in found])
    rows = np.concatenate([own or [products.size] for own in found])

    reach, warm_up = strategies.periods_needed(shops.batch.take(shops.valid))
    if not is_replayed:
        history = replace(history, holdout=0)
    forecasts = outlooks(history, _progress("Forecasting, step"), reach, is_replayed and warm_up > 0)
    sources = [None if fault else one["sales"] for fault, one in zip(faults, forecasts, strict=True)]
    keys = {name: [history.keys[number][at] for number in series] for at, name in enumerate(options.by)}
    texts = {name: own for name, own in products.texts_at(rows).items() if name not in keys}
    return _Request(
        _resolve(MODEL, products.parameters_at(rows) | {"sales": Coded(series, sources)}, len(series)),
        {name: pa.array(own, pa.string()) for name, own in (keys | texts).items()},
        np.array(notes, dtype=object)[series],
        np.array(faults, dtype=object)[series],
    )


def _resolve(model: Model, columns: Mapping[str, Any], size: int) -> Scenarios:
    return resolve(model, columns, size, model.strategies, read_history=read_history, lenient=True)


def _progress(task: str) -> Progress:
    """Says now and then how far a long task has come."""
    said = time.monotonic()

    def report(done: int, total: int) -> None:
        nonlocal said
        if time.monotonic() - said > PROGRESS_SECONDS and done < total:
            said = time.monotonic()
            tell(f"{task} {done:,} of {total:,}")

    return report


def _counter(strategy: str, scenarios: Scenarios) -> Callable[[int], None]:
    report = _progress(f"Replaying {strategy}, product")
    return lambda done: report(done, len(scenarios))
