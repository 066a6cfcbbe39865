"""The names to which an experiment gives values: its model's parameters, and the user's own factors.

A factor is a name that is no parameter. It is allowed only if an expression uses it, so that a misspelt
parameter is still refused.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any, NoReturn

import pyarrow as pa

from invlab.core.declaration import Model, Parameter
from invlab.core.schema import results_schema
from invlab.errors import suggest
from invlab.reading.names import normalise
from invlab.study.axes import EXACT_WHOLE
from invlab.study.entry import Entry


class Variables:
    """Reads the values of parameters and factors, and remembers where each is set.

    `used` has the names that stand in the experiment's expressions.
    """

    def __init__(self, model: Model, used: Collection[str]) -> None:
        self.model = model
        self.parameters = {p.name: p for p in model.parameters}
        self.used = [name for name in used if name not in self.parameters]
        self.homes: dict[str, Entry] = {}
        self.factors: dict[str, pa.DataType] = {}
        self.unused: dict[str, Entry] = {}  # names that are neither, which `refuse_unused` reports

    def claim(self, name: str, entry: Entry) -> None:
        if name in self.homes:
            entry.refuse(f"{name} is set in two places, here and in {self.homes[name].place}. Keep one.")
        self.homes[name] = entry

    def fields(self, section: Entry, extra: Sequence[str] = ()) -> dict[str, Entry]:
        """The entries of a mapping of parameters and factors. `extra` are further keys that it may have."""
        known = [*self.parameters, *extra, *self.used]
        spellings = set(map(normalise, known))
        children = section.children("lines such as `name: …`")
        unused = {str(key): child for key, child in children.items() if normalise(str(key)) not in spellings}
        self.unused = unused | self.unused
        rest = {key: child.value for key, child in children.items() if str(key) not in unused}
        return Entry(section.document, section.keys, rest).fields(known)

    def section(self, section: Entry | None) -> dict[str, Entry]:
        """As `fields`, where each name is set once."""
        entries = self.fields(section) if section else {}
        for name, entry in entries.items():
            self.claim(name, entry)
        return entries

    def refuse_unused(self) -> None:
        if self.unused:
            self.refuse_name(*next(iter(self.unused.items())))

    def refuse_name(self, name: str, entry: Entry) -> NoReturn:
        entry.refuse(
            f"there is no parameter {name!r} here. {suggest(name, self.parameters)} "
            "Any other name is a factor, which an expression in `derive`, `where` or `heuristics` must use."
        )

    def add_factor(self, name: str, kind: pa.DataType, entry: Entry) -> None:
        if name in (*results_schema(self.model).names, "label", "gap"):
            entry.refuse(f"{name} is a column of the results already. Give the factor another name.")
        self.factors[name] = kind

    def ranged(self, name: str, entry: Entry) -> Parameter:
        """The declaration of something that is given as a range. A factor is then a real number."""
        if name not in self.parameters:
            self.add_factor(name, pa.float64(), entry)
        return self.parameters.get(name) or _real(name)

    def values(self, name: str, entries: Sequence[Entry | None]) -> list[Any]:
        """The values of one parameter or factor, with None for those that are absent."""
        if name in self.parameters:
            return [entry.read(self.parameters[name]) if entry else None for entry in entries]
        values = [_factor_value(name, entry) if entry else None for entry in entries]
        types = {type(value) for value in values if value is not None} or {float}
        first = next(filter(None, entries))
        if len(types) > 1 and types != {int, float}:
            first.refuse(
                f"the values of the factor {name} must be all numbers, all text or all true and false."
            )
        arrow = {float: pa.float64(), int: pa.int64(), bool: pa.bool_(), str: pa.string()}
        self.add_factor(name, arrow[float if float in types else types.pop()], first)
        return values


def _real(name: str) -> Parameter:
    return Parameter(name, name, low=-math.inf)


def _factor_value(name: str, entry: Entry) -> Any:
    value = entry.value
    if isinstance(value, list | dict):
        entry.expect("one number, text, or true or false")
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, int) and abs(value) < EXACT_WHOLE:
        return int(value)
    if isinstance(value, int | float) or str(value).endswith("%"):
        return entry.read(_real(name))
    return str(value)
