"""Read and check the key `heuristics`."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa

from invlab.core.declaration import LIST_KINDS, Model, Strategy
from invlab.models.own_code import load_function
from invlab.reading.names import normalise
from invlab.study.design import FormulaReader
from invlab.study.entry import Entry, Outside
from invlab.study.heuristics import Heuristic
from invlab.study.variables import Variables

FORMS = ("like", "decide", "policy")  # the keys that are no decisions


def expression_entries(section: Entry | None) -> list[Entry]:
    """The entries of all heuristics that hold expressions."""
    return [
        item
        for entry in _entries(section).values()
        for key, child in entry.children("lines such as `like: STRATEGY`").items()
        if normalise(str(key)) not in FORMS
        for item in _items(child)
    ]


def _items(entry: Entry) -> list[Entry]:
    return entry.items("an expression, or a list of them") if isinstance(entry.value, list) else [entry]


def _entries(section: Entry | None) -> dict[Any, Entry]:
    return section.children("heuristics, each under its name") if section else {}


def read(section: Entry | None, model: Model, formulas: FormulaReader, folder: Path) -> tuple[Heuristic, ...]:
    """Read and check an experiment's heuristics. This loads the user's files."""
    taken = {strategy.name.lower() for strategy in model.strategies}
    found = []
    for key, entry in _entries(section).items():
        if not re.fullmatch(r"[\w-]+", name := str(key)):
            entry.refuse("name the heuristic with letters, digits, _ and -.")
        if name.lower() in taken:
            entry.refuse(f"{name} is the name of a strategy already. Choose another.")
        taken.add(name.lower())
        found.append(_read_one(name, entry, model, formulas, folder))
    return tuple(found)


def restore(
    definition: Mapping[str, Any], model: Model, passed: Sequence[pa.Field], folder: Path
) -> tuple[Heuristic, ...]:
    """The heuristics of a stored experiment. `passed` has its factors and labels."""
    variables = Variables(model, ())
    variables.factors = {field.name: field.type for field in passed}
    section = Entry(Outside("the manifest"), ("heuristics",), definition.get("heuristics"))
    return read(section, model, FormulaReader(variables, (), (), is_open=True), folder)


def _read_one(name: str, entry: Entry, model: Model, reader: FormulaReader, folder: Path) -> Heuristic:
    every = dict.fromkeys(d.name for strategy in model.strategies for d in strategy.decision_columns)
    strategy = _strategy(entry, entry.fields([*FORMS, *every]), model)
    decisions = {decision.name: decision for decision in strategy.decision_columns}
    fields = entry.fields([*FORMS, *decisions], noun=f"key or decision of {strategy.name}")
    functions = {form: fields[form].text("FILE.py:NAME") for form in ("decide", "policy") if form in fields}
    for form, reference in functions.items():
        with fields[form].blamed():
            load_function(reference, folder)
    formulas = {}
    for key in (key for key in decisions if key in fields):
        items = _items(fields[key]) if decisions[key].kind in LIST_KINDS else [fields[key]]
        formulas[key] = tuple(reader.read(item, decisions[key]) for item in items)
    missing = [key for key, decision in decisions.items() if key not in fields and decision.is_required]
    if "decide" not in functions and (missing or not (formulas or functions)):
        entry.refuse(
            f"give an expression for {' and '.join(missing or decisions)}, or `decide: FILE.py:NAME`."
        )
    definition = {key: field.value for key, field in fields.items()}
    return Heuristic(name, strategy.name, formulas, definition, folder, **functions)


def _strategy(entry: Entry, fields: Mapping[str, Entry], model: Model) -> Strategy:
    """The strategy that prices a heuristic."""
    if "policy" in fields:
        if model.policy_strategy is None:
            fields["policy"].refuse(f"{model.name} cannot price a policy function. Use `like`.")
        if "like" in fields or "decide" in fields:
            entry.refuse("a `policy` needs neither `like` nor `decide`. Keep one form.")
        return model.policy_strategy
    priced = [s.name for s in model.strategies if s.evaluate and _has_numbers(s)]
    if not priced:
        entry.refuse(f"no strategy of {model.name} has `evaluate` and decisions, so it takes no heuristic.")
    if "like" not in fields:
        entry.refuse(f"the key 'like' is missing. Name the strategy that it follows: {', '.join(priced)}.")
    name = fields["like"].text("the name of a strategy")
    with fields["like"].blamed():
        (strategy,) = model.choose([name])
    if strategy.name not in priced:
        fields["like"].refuse(f"{strategy.name} has no decisions to give. Use {', '.join(priced)}.")
    return strategy


def _has_numbers(strategy: Strategy) -> bool:
    """Whether columns of decisions are all that its `evaluate` needs."""
    functions = [d for d in strategy.decisions if d.kind == "function" and d.is_required]
    return bool(strategy.decision_columns) and not functions
