"""The keys of `sales` as the flags of a command."""

from __future__ import annotations

import argparse
import re
from collections.abc import Collection
from typing import Any

from invlab.errors import InputError

# For each key: its flags, what stands for its value, and its help.
_FLAGS = {
    "quantity": ("--column --quantity", "NAME", "the column of units sold"),
    "date": ("--date-column --date", "NAME", "the dates or periods, or several columns such as YEAR,WEEK"),
    "time": ("--time-column --time", "NAME", "the time of each sale; sales are added up by day"),
    "by": ("--by", "NAME", "a column that tells series apart, or weekday; may be repeated"),
    "where": (
        "--where",
        "COLUMN=VALUE",
        "count only these rows, as in item=Bread, 'status!=refunded', 'date>=2025-01-01' or "
        "'date<=2025-06-30'; may be repeated",
    ),
    "layout": (
        "--layout",
        "LAYOUT",
        "long (the default), wide for one series a row, or columns for one a column",
    ),
    "period": (
        "--period",
        "PERIOD",
        "day, week, month, quarter or year; a coarser one than the file's adds up",
    ),
    "holdout": ("--holdout", "N", "keep the last N periods, or those from a date on, out of the fit"),
    "window": ("--window", "N", "fit only the last N periods before those held out"),
    "returns": (
        "--returns",
        "COLUMN=VALUE",
        "rows that count as negative, as in type=Return; may be repeated",
    ),
    "fill_down": (
        "--fill-down",
        "NAME",
        "a column in which an empty cell repeats the one above; may be repeated",
    ),
    "blank": ("--blank", "HOW", "an empty quantity is unknown (skip, the default), or none was sold (zero)"),
    "missing_days": (
        "--missing-days",
        "HOW",
        "a period that is not in the file was closed (skip, the default), or sold nothing (zero)",
    ),
    "span": ("--span", "HOW", "file (the default), or own to count a series from its first row to its last"),
    "sold_out": ("--sold-out", "NAME", "a column that is true where the stock ran out"),
    "hours": ("--hours", "H", "the period's start and end, as in --hours 8 18"),
    "date_order": ("--date-order", "ORDER", "dmy, mdy or ymd, where the dates do not show it"),
    "sheet": ("--sheet", "NAME", "the sheet of a workbook"),
    "encoding": ("--encoding", "NAME", "of a text file, such as gbk or cp1251"),
    "law": ("--law", "LAW", "print the lines for this law, or empirical, not the best"),
    "season": ("--season", "SEASON", "week fits a mean for each weekday"),
}
_REPEATED = ("by", "where", "returns", "fill_down")


def add_sales_flags(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add a flag for each key of `sales`, but for the keys in `without`."""
    group = parser.add_argument_group("how the sales are read")
    for key, (flags, metavar, text) in _FLAGS.items():
        if key not in without:
            more: dict[str, Any] = {"action": "append"} if key in _REPEATED else {}
            if key == "hours":
                more["nargs"] = "+"
            group.add_argument(*flags.split(), dest=key, metavar=metavar, help=text, **more)


def sales_keys(arguments: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, as the keys of `sales`."""
    keys = {key: value for key in _FLAGS if (value := getattr(arguments, key, None)) is not None}
    for key in keys.keys() & {"by", "fill_down"}:
        keys[key] = [name for names in keys[key] for name in names.split(",")]
    for key in keys.keys() & {"where", "returns"}:
        keys[key] = _conditions(key, keys[key])
    # A space after the comma shows that it is part of one column's name.
    if "date" in keys and (keys["date"].count(",") == 2 or re.fullmatch(r"[^,]+,\S[^,]*", keys["date"])):
        keys["date"] = keys["date"].split(",")
    if "hours" in keys:
        keys["hours"] = re.findall(r"[\d.]+", " ".join(keys["hours"]))
    return keys


def _conditions(key: str, texts: list[str]) -> dict[str, Any]:
    from invlab.sales.options import SIGNS  # which loads NumPy, of which --help has no need

    kinds, conditions = {sign: kind for kind, sign in SIGNS.items()}, dict[str, Any]()
    for text in texts:
        found = re.fullmatch(r"(?s)\s*([^=]*?\S)\s*([!<>]?=)(.*)", text.replace("＝", "="))
        if not found:
            raise InputError(
                f"--{key} is {text!r}, but it must be COLUMN=VALUE, such as item=Bread. In place of =, it "
                "takes !=, >= and <=, within quotes."
            )
        name, kind, value = found[1], kinds.get(found[2]), found[3].strip()
        condition = conditions.setdefault(name, {} if kind else [])
        if isinstance(condition, list) == bool(kind):
            raise InputError(
                f"--{key} has both = and another sign for {name!r}. List only the values to keep."
            )
        if kind is None:
            condition.append(value)
        elif kind == "not":
            condition.setdefault(kind, []).append(value)
        else:
            condition[kind] = value
    return conditions
