"""Find a model by name. To add one, write its package and list it here.

A user's own model is `FILE.py:NAME`, `package.module:NAME`, or an entry point in the group `invlab.models`.
"""

import re
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import get_args

from invlab.core.declaration import Kind, Model, once_per_declaration
from invlab.core.words import listing
from invlab.errors import InputError, suggest
from invlab.models.own_code import load_module

BUILT_IN = (
    "duopoly",
    "competition",
    "additional_order",
    "two_warehouse",
    "perishable",
    "multi_period",
    "piecewise",
    "replenishment",
    "ordering",
)
ENTRY_POINTS = "invlab.models"

_COMMON_COLUMNS = ("scenario", "label", "strategy", "status", "notes", "cost", "is_best")


def get_model(model: str | Model, folder: Path = Path()) -> Model:
    """The model that a name or reference stands for. A file's path starts from `folder`."""
    if isinstance(model, Model):
        return _checked(model)
    module, attribute = locate(model, folder)
    found = getattr(module, attribute, None)
    if not isinstance(found, Model):
        models = [name for name, value in vars(module).items() if isinstance(value, Model)]
        remedy = suggest(attribute, models) if models else "Define one with invlab.Model(...)."
        raise InputError(f"{model} is no model: {module.__file__} has no Model named {attribute}. {remedy}")
    return _checked(found)


def built_in(reference: object) -> str | None:
    """The name of our own model that this spells, if any."""
    name = re.sub(r"[\s-]+", "_", str(reference).strip().lower())
    return name if name in BUILT_IN else None


def explain_unknown(model: Model, name: str) -> str | None:
    """A hint for a parameter that `model` lacks, if other built-in models have it; otherwise None."""
    owners = [other for other in BUILT_IN if any(p.name == name for p in get_model(other).parameters)]
    if not owners:
        return None
    if name == "holdout_values":
        return f"{model.name} cannot play held-out periods. Leave them out, or use {listing(owners, 'or')}."
    return f"It is a parameter of {listing(owners)}. {suggest(name, (p.name for p in model.parameters))}"


def installed() -> dict[str, str]:
    """The models that other packages offer, as name and reference."""
    from importlib.metadata import entry_points  # slow, and our own models do not need it

    return {e.name: e.value for e in entry_points(group=ENTRY_POINTS) if not built_in(e.name)}


def locate(reference: str, folder: Path = Path()) -> tuple[ModuleType, str]:
    """The module that holds a model, and the model's name in it."""
    if name := built_in(reference):
        return import_module(f"invlab.models.{name}"), "MODEL"
    text = str(reference).strip()
    if ":" not in text and not text.endswith(".py"):
        offered = installed()
        if text not in offered:
            raise InputError(
                f"There is no model {reference!r}. {suggest(text, [*BUILT_IN, *offered])} "
                "A model of your own is written FILE.py:MODEL."
            )
        text = offered[text]
    home, _, attribute = text.rpartition(":") if ":" in text and not text.endswith(".py") else (text, "", "")
    return load_module(home, folder), attribute or "MODEL"


@once_per_declaration
def _checked(model: Model) -> Model:
    try:
        fault = next(_faults(model), None)
    except (AttributeError, TypeError):
        fault = "parameters, strategies, columns and tables must be tuples, such as (Strategy(…),)"
    if fault:
        raise InputError(f"The declaration of the model {model.name!r} is wrong: {fault}.")
    return model


def _faults(model: Model) -> Iterator[str]:
    strategies = [s.name for s in model.strategies]
    groups = {
        "parameter or column": [
            *_COMMON_COLUMNS,
            *(parameter.name for parameter in model.parameters),
            *(column.name for column in model.columns),
        ],
        "strategy": strategies,
        "table": ["results", "scenario", *(table.name for table in model.tables)],
    }
    for what, names in groups.items():
        for name in names:
            if not re.fullmatch(r"[\w-]+", name):
                yield f"the {what} {name!r} must be named with letters, digits and _"
            if names.count(name) > 1:
                yield f"the name {name!r} is taken, so give that {what} another"
    if not strategies:
        yield "it has no strategy"
    if model.plain_strategy not in strategies:
        yield f"plain is {model.plain!r}, which is none of its strategies"
    if model.cooperative and model.cooperative not in strategies:
        yield f"cooperative is {model.cooperative!r}, which is none of its strategies"
    for parameter in model.parameters:
        if parameter.kind not in get_args(Kind):
            yield f"the kind of {parameter.name} must be one of {', '.join(get_args(Kind))}"
