"""The keys `derive` and `where`: what is computed for each scenario, and which scenarios are kept."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

import numpy as np
import pyarrow as pa

from invlab.core.batch import Coded
from invlab.core.declaration import LIST_KINDS, Parameter
from invlab.core.outcome import add_note
from invlab.core.values import convert
from invlab.errors import InputError
from invlab.reading.names import normalise
from invlab.study.entry import Entry
from invlab.study.expression import Expression, Kind, Value, as_value
from invlab.study.variables import Variables

ARROW_TYPES: dict[Kind, pa.DataType] = {"number": pa.float64(), "condition": pa.bool_(), "text": pa.string()}
MISSPELT = 0.8  # a name that is this similar to a parameter's, and that nothing uses, is a slip


@dataclass(frozen=True)
class Formula:
    """An expression of an experiment, with what it needs to be computed in any job."""

    expression: Expression
    place: str
    kinds: Mapping[str, Kind]  # of the names that it uses
    defaults: Mapping[str, Any]
    kind: Kind  # of its value

    def compute(self, columns: Mapping[str, Any], size: int) -> Value:
        try:
            given = {name: self._input(name, columns.get(name), size) for name in self.kinds}
            return self.expression.compute(given, size)
        except InputError as error:
            raise InputError(f"{self.place}: {error}") from None

    def settle(self, name: str, columns: Mapping[str, Any], faults: np.ndarray) -> np.ndarray:
        """Its values, as the column `name`. Where it has none that is finite, `faults` gets a note."""
        value = self.compute(columns, len(faults))
        if not (missing := value.missing).any():
            return value.array
        add_note(faults, missing, f"{name} has no finite value from `{self.expression.text}`")
        return value.array if value.kind == "text" else np.where(missing, np.nan, value.array)

    def _input(self, name: str, column: Any, size: int) -> Value:
        value = as_value(name, Coded.constant(None, size) if column is None else column)
        if name not in self.defaults:
            return Value(self.kinds[name], value.array)
        default = as_value(name, Coded.constant(self.defaults[name], 1)).array
        return Value(self.kinds[name], np.where(value.missing, default, value.array))


@dataclass(frozen=True)
class Design:
    derive: Mapping[str, Formula] = field(default_factory=dict)
    where: Formula | None = None

    def apply(self, columns: dict[str, Any], size: int) -> tuple[np.ndarray, np.ndarray]:
        """Add the derived columns. The result is a mask of the scenarios to keep, and each one's fault.

        A scenario whose `where` has no value is kept, as an invalid one, so that it is not lost unseen.
        """
        faults = np.full(size, "", dtype=object)
        for name, formula in self.derive.items():
            columns[name] = formula.settle(name, columns, faults)
        kept = self.where.settle("where", columns, faults) != 0 if self.where else np.ones(size, bool)
        return kept, faults


class FormulaReader:
    """Reads an experiment's expressions, once all its other values are known.

    `texts` names the columns that pass through as text, and `later` those that `derive` is still to set.
    If it `is_open`, the experiment has more parameters that are not known yet and are fitted to sales.
    """

    def __init__(
        self, variables: Variables, texts: Collection[str], later: Collection[str], is_open: bool
    ) -> None:
        self.variables, self.texts, self.later, self.is_open = variables, texts, set(later), is_open

    def read(self, entry: Entry, wanted: Parameter | None = None) -> Formula:
        """An expression, whose value must suit the `wanted` parameter or decision if there is one."""
        parameters, factors = self.variables.parameters, self.variables.factors
        choices = {p.name: p.choices for p in parameters.values() if p.kind == "choice"}
        with entry.blamed():
            expression = Expression(entry.value, [*factors, *self.texts, *self.later, *parameters], choices)
            kinds = {name: self._kind(name) for name in expression.names}
            example = {name: Value(k, np.array(["" if k == "text" else 1.0])) for name, k in kinds.items()}
            kind = expression.compute(example, 1).kind
        if wanted and (kind == "text") != (_kind_of(wanted) == "text"):
            found = "text" if kind == "text" else f"a {kind}"
            entry.refuse(f"this gives {found}, but {wanted.name} must be {wanted.allowed()}.")
        declared = [parameters[name] for name in kinds if name in parameters]
        defaults = {p.name: convert(p, p.default) for p in declared if p.default is not None}
        return Formula(expression, entry.place, kinds, defaults, kind)

    def design(self, derive: Mapping[str, Entry], where: Entry | None) -> Design:
        formulas = {}
        for name, entry in derive.items():
            formulas[name] = formula = self.read(entry, self.variables.parameters.get(name))
            self.variables.claim(name, entry)
            if name in self.texts:
                entry.refuse(f"{name} is a column of the scenarios already. Choose another name.")
            if name not in self.variables.parameters:
                self.variables.add_factor(name, ARROW_TYPES[formula.kind], entry)
            self.later.remove(name)
        condition = self.read(where) if where else None
        if where and condition and condition.kind != "condition":
            where.expect("a condition, such as `lead_time < 2`")
        return Design(formulas, condition)

    def _kind(self, name: str) -> Kind:
        variables = self.variables
        if name in self.later:
            raise InputError(f"{name} is used before it is derived. Move its line up.")
        if name in variables.factors:
            return {arrow: kind for kind, arrow in ARROW_TYPES.items()}.get(variables.factors[name], "number")
        if name not in variables.parameters:
            return "text"
        has_value = name in variables.homes or variables.parameters[name].default is not None
        if not has_value and not self.is_open:
            raise InputError(f"{name} has no value in this experiment. Set it, or leave it out here.")
        return _kind_of(variables.parameters[name])


def derived_entries(section: Entry | None, parameters: Collection[str]) -> dict[str, Entry]:
    """The entries of `derive` by name. A parameter may be typed in any case."""
    entries: dict[str, Entry] = {}
    for key, entry in (
        section.children("lines such as `demand_sd: cv * demand_mean`").items() if section else ()
    ):
        name = (
            normalise(str(key)) if key not in parameters and normalise(str(key)) in parameters else str(key)
        )
        if name in entries:
            entry.refuse(f"{name} is given twice. Keep one.")
        entries[name] = entry
    return entries


def refuse_misspelt(derive: Mapping[str, Entry], variables: Variables) -> None:
    """A derived factor may serve only a table, but one that is nearly a parameter would hide a mistake."""
    for name, entry in derive.items():
        is_idle = name not in variables.parameters and name not in variables.used
        unset = [other for other in variables.parameters if other not in variables.homes]
        if is_idle and get_close_matches(name, unset, cutoff=MISSPELT):
            variables.refuse_name(name, entry)


def _kind_of(parameter: Parameter) -> Kind:
    if parameter.kind in ("number", "integer", *LIST_KINDS):
        return "number"
    return "condition" if parameter.kind == "boolean" else "text"
