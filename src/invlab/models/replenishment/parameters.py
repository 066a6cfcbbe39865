"""The parameters of a shop and of its supplier. The model `ordering` declares most of them too."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Parameter, Rule
from invlab.core.values import brief, convert
from invlab.models.replenishment.period import NO_LIMIT, Terms

LONGEST = 1000  # periods of a lead time, a shelf life or a cycle
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

MOST_UNITS = 1e9

whole_number = partial(Parameter, kind="integer", limit=MOST_UNITS)


def _read_order_days(value: Any) -> tuple[float, ...]:
    """A list of 0 and 1, from such a list or from names of weekdays, which may be cut to two letters."""
    words = re.findall(r"[^\s,;]+", value) if isinstance(value, str) else np.ravel(value).tolist()
    if not any(isinstance(word, str) and word.strip().isalpha() for word in words):
        return tuple(convert(Parameter("order_days", "order days", kind="list"), words))
    days = [0.0] * len(WEEKDAYS)
    for word in words:
        matches = [day for day, name in enumerate(WEEKDAYS) if name.startswith(str(word).strip().lower())]
        if len(matches) != 1:
            raise ValueError(
                f"order_days holds {brief(word)}, but it must list 0 and 1, or weekdays such as mon."
            )
        days[matches[0]] = 1.0
    return tuple(days)


HOLDING_COST = Parameter(
    "holding_cost", "holding cost", "h", help="For each unit kept at the end of a period."
)
SHORTAGE_COST = Parameter(
    "shortage_cost",
    "shortage cost",
    "p",
    excused_by="min_fill_rate",
    help="For each unit lost, or waiting at the end of a period.",
)
UNIT_COST = Parameter("unit_cost", "unit cost", "c", default=0)
FIXED_COST = Parameter("fixed_cost", "order cost", "K", default=0)
DISPOSAL_COST = Parameter("disposal_cost", "disposal cost", "w", default=0)
PRICE = Parameter("price", "price", "r", default=0)
LEAD_TIME = whole_number("lead_time", "lead time", "L", default=0, limit=LONGEST, help="In periods.")
UNMET = Parameter("unmet", "unmet demand", kind="choice", choices=("lost", "backlog"), default="lost")
SHELF_LIFE = whole_number(
    "shelf_life", "shelf life", "m", low=1, optional=True, limit=LONGEST, help="The periods on sale."
)
ISSUING = Parameter(
    "issuing",
    "issuing",
    kind="choice",
    choices=("fifo", "lifo"),
    default="fifo",
    help="fifo sells the oldest units first, and lifo the newest.",
)
MAX_ORDER = whole_number("max_order", "largest order", optional=True, help="It binds every strategy.")
PACK_SIZE = whole_number(
    "pack_size", "pack size", low=1, optional=True, help="Each order is a multiple of it."
)
MIN_ORDER = whole_number("min_order", "smallest order", optional=True, help="Of the orders above 0.")
ORDER_DAYS = Parameter(
    "order_days",
    "order days",
    kind="list",
    high=1,
    optional=True,
    limit=LONGEST,
    wrap=_read_order_days,
    help="1 where an order may be placed and 0 where not; the list repeats. Or weekdays, such as mon thu.",
)
MIN_FILL_RATE = Parameter(
    "min_fill_rate",
    "least fill rate",
    high=1,
    optional=True,
    help="The share of demand that must be served from stock.",
)


def _terms_conflict(batch: Batch) -> np.ndarray:
    terms = Terms(
        np.nan_to_num(batch["pack_size"], nan=1),
        np.nan_to_num(batch["min_order"]),
        np.nan_to_num(batch["max_order"], nan=NO_LIMIT),
    )
    return (terms.smallest > terms.largest) & (batch.given("pack_size") | (terms.min_order > 0))


SHELF_LIFE_RULE = Rule(
    "a shelf_life needs unmet to be lost", lambda b: b.given("shelf_life") & b.among("unmet", "backlog")
)
TERMS_RULES = (
    Rule(
        "no order is possible: max_order is below min_order, or below the next multiple of pack_size",
        _terms_conflict,
        "max_order",
    ),
    Rule(
        "order_days may hold only 0 and 1",
        lambda b: b.coded("order_days").map(lambda days: not set(days or ()) <= {0, 1}, bool),
        "order_days",
    ),
    Rule(
        "order_days has no day on which an order may be placed",
        lambda b: b.coded("order_days").map(lambda days: days is not None and not any(days), bool),
        "order_days",
    ),
)
"""Declared with MAX_ORDER, PACK_SIZE, MIN_ORDER and ORDER_DAYS."""
