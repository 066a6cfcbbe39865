"""Forecast each product of a sales file, and print what to order in the period after its last."""

from __future__ import annotations

import argparse
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from invlab.cli.sales_flags import add_sales_flags, sales_keys
from invlab.errors import InputError

if TYPE_CHECKING:
    import pyarrow as pa


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sales", type=Path, metavar="SALES", help="a table of sales")
    parser.add_argument(
        "products",
        nargs="*",
        default=[],
        metavar="PRODUCTS | name=value",
        help="a table with each product's stock, costs and terms, and values that hold for all products; "
        "`invlab models ordering` lists them",
    )
    parser.add_argument("--calendar", type=Path, metavar="FILE", help="holidays, promotions and closed days")
    parser.add_argument("--keep", default="", metavar="A,B", help="columns of PRODUCTS to pass through")
    parser.add_argument(
        "--format", choices=("table", "csv", "json"), help="default: table on a terminal, and otherwise csv"
    )
    add_sales_flags(parser, without=("law", "season", "holdout"))


def run(arguments: argparse.Namespace) -> int:
    from invlab.cli.solve import read_values
    from invlab.models.ordering import MODEL
    from invlab.ordering import orders_for
    from invlab.sales.options import Options
    from invlab.sales.products import read_products

    options = Options.of(sales_keys(arguments), as_flags=True)
    files = [word for word in arguments.products if "=" not in word or Path(word).is_file()]
    if len(files) > 1:
        raise InputError(f"{files[1]!r} is neither name=value nor the only table of products. See --help.")
    values = read_values(MODEL, [word for word in arguments.products if word not in files])
    keep = [name.strip() for name in arguments.keep.split(",") if name.strip()]
    products = read_products(MODEL, files[0] if files else {}, options.by, keep).with_values(values)
    orders = orders_for(arguments.sales, products, options, arguments.calendar)
    _print(orders, arguments.format or ("table" if sys.stdout.isatty() else "csv"))

    notes = [row["notes"] for row in orders.select(["status", "notes"]).to_pylist() if row["status"] != "ok"]
    if notes:
        print(
            f"invlab: {len(notes):,} of {len(orders):,} have no order. The first: {notes[0]}.",
            file=sys.stderr,
        )
    return 1 if len(notes) == len(orders) else 0


def _print(orders: pa.Table, form: str) -> None:
    import numpy as np

    from invlab.core.words import aligned
    from invlab.models.ordering import MODEL
    from invlab.report.terminal import print_results

    if form != "table":
        with suppress(ValueError):  # a buyer should read 160, and not 160.0, unless a pack is a fraction
            orders = orders.set_column(
                orders.column_names.index("order"), "order", orders["order"].cast("int64")
            )
        print_results(replace(MODEL, parameters=()), orders, np.arange(len(orders)), form)
        return
    rows = [
        [
            f"{value:.12g}" if isinstance(value, float) else " ".join((value or "").split())
            for value in row.values()
        ]
        for row in orders.to_pylist()
    ]
    print(aligned([orders.column_names, *rows]))
