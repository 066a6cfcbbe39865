"""Fit the demand laws to a sales history or a till log, and print the lines for a study."""

from __future__ import annotations

import argparse
import sys
import time
from pathlib import Path

from invlab.cli.sales_flags import add_sales_flags, sales_keys
from invlab.errors import InputError

PROGRESS_SECONDS = 3.0  # between two lines that say how far a long fit has come


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        type=Path,
        help="a sales history or till log: CSV, a workbook or Parquet, also packed",
    )
    add_sales_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    from invlab.sales.lines import comment, fit_lines
    from invlab.sales.options import BEST, Options
    from invlab.sales.read import read_series

    options = Options.of({"law": BEST} | sales_keys(arguments), as_flags=True)
    found = read_series(arguments.file, options)
    fitted, shown_at = 0, time.monotonic()
    for done, series in enumerate(found):
        if time.monotonic() - shown_at > PROGRESS_SECONDS:
            print(f"Fitted {done:,} of {len(found):,} series ({100 * done // len(found)}%)", file=sys.stderr)
            shown_at = time.monotonic()
        name = ", ".join(f"{column}: {value}" for column, value in zip(options.by, series.key, strict=True))
        head = ["---"] if done else []
        if name:
            head.append(comment(name))
        try:
            lines = fit_lines(arguments.file, series, options)
            fitted += 1
        except InputError as error:
            if len(found) == 1:
                raise
            lines = [comment(str(error))]
            print(f"No fit for {name}. {error}", file=sys.stderr)
        print(*head, *lines, sep="\n", flush=True)
    if not fitted:
        raise InputError(f"{arguments.file}: none of the {len(found):,} series could be fitted.")
    return 0
