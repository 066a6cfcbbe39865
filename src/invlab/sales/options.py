"""The keys that say how a sales file is read. A study, `read_sales` and `invlab fit` share them."""

from __future__ import annotations

import datetime as dt
import shlex
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any

from invlab.core.values import brief
from invlab.errors import InputError, suggest
from invlab.reading.names import normalise

EMPIRICAL, BEST = "empirical", "best"
WITH_MEAN = ("poisson", "negative_binomial", "gamma", "lognormal", "weibull", "normal", "exponential")
CHOICES = {
    "date_order": ("dmy", "mdy", "ymd"),
    "layout": ("long", "wide", "columns"),
    "period": ("day", "week", "month", "quarter", "year"),
    "blank": ("skip", "zero"),
    "missing_days": ("skip", "zero"),
    "span": ("file", "own"),
    "law": (EMPIRICAL, BEST, *WITH_MEAN, "uniform", "triangular"),
    "season": ("week",),
}
SERIES = "series"  # the column that names the series of `layout: columns`
_FLAGS = {"quantity": "--column", "time": "--time-column", "date": "--date-column"}
SIGNS = {"not": "!=", "from": ">=", "to": "<="}  # how a flag spells each kind of condition
_UNUSED = {"wide": ("date", "time", "sold_out", "returns"), "columns": ("quantity", "sold_out")}

Condition = tuple[str, ...] | Mapping[str, Any]
"""The values to keep, or a mapping with the values under `not` and the ends of a range as `from` and `to`."""


@dataclass(frozen=True)
class Options:
    """The manual's page on sales files explains each key."""

    sheet: str | None = None
    encoding: str | None = None
    quantity: str | None = None
    date: tuple[str, ...] = ()  # one column, or those of the year, the month and the day
    date_order: str | None = None
    time: str | None = None
    hours: tuple[int, int] | None = None
    by: tuple[str, ...] = ()
    where: Mapping[str, Condition] = field(default_factory=dict)
    layout: str = "long"
    missing_days: str = "skip"
    span: str = "file"
    sold_out: str | None = None
    law: str = EMPIRICAL
    season: str | None = None
    holdout: int | str | None = None
    window: int | None = None
    period: str | None = None
    returns: Mapping[str, Condition] = field(default_factory=dict)
    fill_down: tuple[str, ...] = ()
    blank: str = "skip"
    # The rest are no keys. They say who is reading.
    as_flags: bool = False  # messages name the flags of a command, and not the keys
    is_demand_file: bool = False  # which has no keys for a message to name
    is_forecast: bool = False  # which needs every period in its place in time

    @staticmethod
    def of(keys: Mapping[str, Any], as_flags: bool = False) -> Options:
        """Check the keys that a user gave."""
        options = Options(as_flags=as_flags)
        read = {key: options.read(key, value) for key, value in keys.items() if value is not None}
        if read.get("layout") == "columns" and SERIES not in read.get("by", ()):
            read["by"] = (*read.get("by", ()), SERIES)
        options = Options(**read, as_flags=as_flags)
        if options.season and options.law not in (BEST, *WITH_MEAN):
            raise InputError(
                f"{options.name('season')} needs a law with a mean. Add {options.name('law', 'poisson')}, "
                "or best."
            )
        for key in _UNUSED.get(options.layout, ()):
            if read.get(key):
                layout = options.name("layout", options.layout)
                raise InputError(f"{options.name(key)} has no use with {layout}. Remove it.")
        if options.hours and not options.time:
            raise InputError(
                f"{options.name('hours')} needs the time of each sale. Add {options.name('time', 'NAME')}."
            )
        if options.layout == "long" and not options.has_dates:
            for key in ("date_order", "missing_days", "returns"):
                if read.get(key):
                    raise InputError(
                        f"{options.name(key)} is for a log with dates. Add {options.name('date', 'NAME')}."
                    )
        return options

    @property
    def has_dates(self) -> bool:
        return bool(self.date or self.time)

    @property
    def needs_order(self) -> bool:
        """Whether it matters which periods are the latest."""
        return bool(self.holdout or self.window or self.is_forecast)

    def condition(self, key: str, column: str, value: str, kind: str = "") -> str:
        """One condition of `where` or `returns` as the user would type it. `kind` is a key of SIGNS."""
        if self.as_flags:
            return self.name(key, f"{column}{SIGNS.get(kind, '=')}{value}")
        wanted = f"{{{kind}: {value}}}" if kind else value
        return self.name(key, f"{{{column}: {wanted}}}")

    def name(self, key: str, value: str = "") -> str:
        """A key as the user would type it."""
        if self.as_flags:
            flag = _FLAGS.get(key, "--" + key.replace("_", "-"))
            if not value:
                return flag
            return f"{flag} {value if key == 'hours' else shlex.quote(value)}"
        return f"`{key}: {value}`" if value else f"`{key}`"

    def read(self, key: str, value: Any) -> Any:
        """One key's value in its stored form."""
        if key not in KEYS:
            raise InputError(f"sales has no key {key!r}. {suggest(key, KEYS)}")
        if key in CHOICES:
            if (choice := normalise(str(value))) not in CHOICES[key]:
                raise InputError(f"{self.name(key)} is {brief(value)}. {suggest(choice, CHOICES[key])}")
            return choice
        reader, what = _READERS.get(key, (_text, "one name"))
        try:
            return reader(value)
        except (TypeError, ValueError, AttributeError):
            raise InputError(f"{self.name(key)} is {brief(value)}, but it must be {what}.") from None

    @property
    def columns(self) -> list[str]:
        """The columns that are named."""
        single = filter(None, [self.time, self.quantity, self.sold_out])
        return [*single, *self.date, *self.by, *self.where, *self.returns, *self.fill_down]


def _text(value: Any) -> str:
    if not isinstance(value, str | Real | dt.date):
        raise TypeError
    return str(value).strip()


def _texts(value: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(_text, [value] if isinstance(value, str | Real | dt.date) else value)))


def _dates(value: Any) -> tuple[str, ...]:
    if len(names := _texts(value)) > 3:
        raise ValueError
    return names


def _hours(value: Any) -> tuple[int, int]:
    start, end = map(float, value)
    if start % 1 or end % 1 or not 0 <= start < end <= 24:
        raise ValueError
    return int(start), int(end)


def _holdout(value: Any) -> int | str:
    text = _text(value)
    if (
        isinstance(value, bool)
        or (isinstance(value, Real) and not (isinstance(value, Integral) and int(value) > 0))
        or text == "0"
    ):
        raise ValueError
    return int(text) if text.isdecimal() else text


def _window(value: Any) -> int:
    if not isinstance(periods := _holdout(value), int) or periods < 2:
        raise ValueError
    return periods


def _condition(value: Any) -> Condition:
    if not isinstance(value, Mapping):
        if not (values := _texts(value)):
            raise ValueError
        return values
    if not value or not value.keys() <= SIGNS.keys():
        raise ValueError
    return {kind: _texts(given) if kind == "not" else _text(given) for kind, given in value.items()}


def _conditions(value: Any) -> dict[str, Condition]:
    return {_text(name): _condition(condition) for name, condition in value.items()}


KEYS = tuple(f.name for f in fields(Options) if f.name not in ("as_flags", "is_demand_file", "is_forecast"))
_READERS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "by": (_texts, "a column, or a list of columns"),
    "fill_down": (_texts, "a column, or a list of columns"),
    "date": (_dates, "a column, or the columns of the year, the month and the day"),
    "hours": (_hours, "two whole hours from 0 to 24, such as [8, 18]"),
    "holdout": (_holdout, "a number of periods above 0, or the first date that is held out"),
    "window": (_window, "a number of periods, 2 or more"),
    "where": (
        _conditions,
        "columns with the values to keep, such as {store: [2, 3]}, {status: {not: refunded}} or "
        "{date: {from: 2025-01-01, to: 2025-06-30}}",
    ),
    "returns": (_conditions, "columns with the values that mark a return, such as {type: Return}"),
}
