"""The tables that a user asks for, under a study's `tables` or with `Solution.table`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core.declaration import COST, Model
from invlab.core.schema import results_schema
from invlab.errors import suggest
from invlab.study.entry import Entry, Outside
from invlab.study.expression import Expression

GAP, STABILITY, ANARCHY = "gap", "price_of_stability", "price_of_anarchy"
WORST_COST = "worst_cost"  # in a game, the highest total cost among the equilibria
STATISTICS = ("mean", "median", "min", "max", "sd", "interval")
KEYS = ("show", "against", "each", "by", "statistics", "strategies", "where", "caption", "digits")
RELEASED_TABLES = ("policies", "strategies", "orders", "claims")
REPLAY_TABLES = ("totals", "products")  # of a model that replays a sales file
LONGEST_NAME = 30  # characters, which leave room in a file name for the experiment's
MOST_DIGITS = 12


@dataclass(frozen=True)
class TableRequest:
    """A table's keys, once they have been checked. An empty one takes its default."""

    show: tuple[str, ...] = (COST.name,)
    against: str = ""
    each: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    statistics: tuple[str, ...] = ()
    strategies: tuple[str, ...] = ()
    where: Expression | None = None
    caption: str = ""
    digits: int | None = None


def prices_of_competition(
    model: Model | None, strategies: Sequence[str], results: Iterable[str]
) -> list[str]:
    """Which of the prices of stability and of anarchy follow from these strategies and result columns."""
    if model is None or not {model.cooperative, model.plain_strategy} <= set(strategies):
        return []
    return [STABILITY, ANARCHY] if WORST_COST in results else [STABILITY]


@dataclass(frozen=True)
class Names:
    """All that a table or a figure may name. Each method reads one key, and refuses a mistake in it."""

    results: Sequence[str]  # the result columns that hold numbers
    inputs: Mapping[str, pa.DataType | None]  # parameters, factors and kept columns, with any known type
    strategies: Sequence[str]
    model: Model | None = field(default=None, repr=False)

    @staticmethod
    def of(
        model: Model, columns: Iterable[str], strategies: Sequence[str], varied: Sequence[str] = ()
    ) -> Names:
        """The names of an experiment. `columns` may be a mapping that gives the factors' Arrow types.

        What is `varied` comes first in a message's list of names, since it is most likely what was meant.
        """
        types = dict(columns) if isinstance(columns, Mapping) else {}
        types |= {column.name: column.type for column in results_schema(model)}
        results = [column.name for column in (*model.columns, COST) if column.kind != "text"]
        return Names(results, {name: types.get(name) for name in (*varied, *columns)}, strategies, model)

    def shown(self, entry: Entry) -> tuple[str, ...]:
        prices = prices_of_competition(self.model, self.strategies, self.results)
        return _several(entry, "numeric result", dict.fromkeys([GAP, *self.results, *prices]))

    def grouped(self, entry: Entry) -> tuple[str, ...]:
        return _several(entry, "factor or parameter", self.inputs)

    def chosen(self, entry: Entry) -> tuple[str, ...]:
        return _several(entry, "chosen strategy", self.strategies)

    def reference(self, entry: Entry) -> str:
        entry.text("the name of one strategy")
        return self.chosen(entry)[0]

    def condition(self, entry: Entry) -> Expression:
        parameters = self.model.parameters if self.model else ()
        choices = {parameter.name: parameter.choices for parameter in parameters if parameter.choices}
        lists = {parameter.name for parameter in parameters if parameter.kind in ("list", "lists")}
        with entry.blamed():
            condition = Expression(entry.value, self.inputs, choices)
            types = {name: self.inputs[name] for name in condition.names}
            if None not in types.values():  # a trial shows, before anything is solved, that the types fit
                condition.holds({name: _example(kind, name in lists) for name, kind in types.items()}, 1)
        return condition


def _example(kind: pa.DataType, is_list: bool) -> pa.Array:
    """A column with one value of this type."""
    if is_list:
        return pa.array([[1.0, 1.0]])
    if pa.types.is_list(kind):  # a schedule, which may be one number
        return pa.array([1.0])
    return pa.array([1]).cast(kind)


def _several(entry: Entry, noun: str, allowed: Iterable[str]) -> tuple[str, ...]:
    """A list of names, or one alone. Each must be allowed, in any case, and stand only once."""
    known = list(allowed)
    spellings = {name.lower(): name for name in known} | {name: name for name in known}
    found: list[str] = []
    for item in entry.items(f"a {noun}, or a list of them") if isinstance(entry.value, list) else [entry]:
        typed = item.text(f"the name of a {noun}")
        name = spellings.get(typed) or spellings.get(typed.lower())
        if name is None:
            item.refuse(f"there is no {noun} {typed!r}. {suggest(typed, known)}")
        if name in found:
            item.refuse(f"{name} is given twice. Keep one.")
        found.append(name)
    return tuple(found)


def _digits(entry: Entry) -> int:
    if (digits := entry.whole(0)) > MOST_DIGITS:
        entry.expect(f"a number of decimals from 0 to {MOST_DIGITS}")
    return digits


def read_table(entry: Entry, names: Names) -> TableRequest:
    """One table's keys."""
    readers: dict[str, Any] = {
        "show": names.shown,
        "against": names.reference,
        "each": names.grouped,
        "by": names.grouped,
        "statistics": lambda value: _several(value, "statistic", STATISTICS),
        "strategies": names.chosen,
        "where": names.condition,
        "caption": lambda value: " ".join(value.text("text").split()),
        "digits": _digits,
    }
    fields = {key: value for key, value in entry.fields(KEYS).items() if value.value is not None}
    request = TableRequest(**{key: readers[key](value) for key, value in fields.items()})
    if request.each and request.by:
        fields["by"].refuse("a table has `each` or `by`, and this one has both. Keep one.")
    if "scenarios" in request.by:
        fields["by"].refuse("the table has a column `scenarios` of its own. Rename yours, or use `each`.")
    if request.against and GAP not in request.show:
        fields["against"].refuse(
            "`against` is the reference of the gap, which is not shown. Add gap to `show`."
        )
    return request


def read(
    entry: Entry, model: Model, varied: Sequence[str], columns: Iterable[str], strategies: Sequence[str]
) -> dict[str, TableRequest]:
    """An experiment's `tables`, by name. `columns` names its parameters, factors and kept columns."""
    names = Names.of(model, columns, strategies, varied)
    entries = named_entries(
        entry, "table", RELEASED_TABLES + REPLAY_TABLES if model.takes_sales else RELEASED_TABLES
    )
    return {name: read_table(table, names) for name, table in entries.items()}


def named_entries(entry: Entry, noun: str, taken: Sequence[str]) -> dict[str, Entry]:
    """The tables or figures under a key, whose names become part of a file's name."""
    found: dict[str, Entry] = {}
    for key, child in entry.children(f"{noun}s, each under its name").items():
        name = str(key)
        if not re.fullmatch(rf"[\w-]{{1,{LONGEST_NAME}}}", name):
            child.refuse(f"name the {noun} with at most {LONGEST_NAME} letters, digits, _ and -.")
        if name.lower() in map(str.lower, taken):
            child.refuse(f"the name {name!r} is taken by a {noun} that invlab always writes. Choose another.")
        if name.lower() in map(str.lower, found):
            child.refuse(f"{name!r} differs from another {noun}'s name only in case. Choose another.")
        found[name] = child
    return found


def keywords(function: str, keys: Mapping[str, Any]) -> Entry:
    """The keyword arguments of a function, to be read like the keys of a study."""

    def plain(value: Any) -> Any:
        if isinstance(value, tuple | np.ndarray | pd.Index | pd.Series):
            return list(map(plain, value))
        return value.item() if isinstance(value, np.generic) else value

    return Entry(Outside(f"{function}()"), (), {key: plain(value) for key, value in keys.items()})
