"""List the models, or one model's strategies, parameters and columns."""

import argparse
import math
from collections.abc import Sequence

from invlab.core.declaration import COST, LIST_KINDS, Column, Model, Parameter
from invlab.core.words import aligned, listing
from invlab.errors import InputError
from invlab.models.registry import BUILT_IN, get_model, installed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", nargs="?", metavar="MODEL", help="a name, or FILE.py:MODEL for your own")


def run(arguments: argparse.Namespace) -> int:
    if arguments.model:
        print(_describe(get_model(arguments.model)))
    else:
        print(aligned([(name, _meaning(name)) for name in (*BUILT_IN, *installed())], wrap=True))
        print("\n`invlab models MODEL` gives a model's parameters and columns.")
    return 0


def _meaning(name: str) -> str:
    try:
        model = get_model(name)
    except InputError as error:  # one broken package should not hide the rest
        return str(error)
    return f"{model.meaning} (strategies: {', '.join(s.name for s in model.strategies)})"


def _describe(model: Model) -> str:
    plain = {model.plain_strategy: " (savings are measured from it)"}
    sections: dict[str, Sequence[Sequence[str]]] = {
        "Strategies": [(s.name, s.meaning + plain.get(s.name, "")) for s in model.strategies],
        "Decisions, which `evaluate` and a heuristic give": [
            (s.name, ", ".join(d.name for d in s.decision_columns))
            for s in model.strategies
            if s.decision_columns
        ],
        "Parameters": [(p.name, need(p), f"{_named(p)}: {explain(p)}") for p in model.parameters],
        "Result columns, beside scenario, the parameters, strategy, status, notes and is_best": _columns(
            (*model.columns, COST)
        ),
        **{f"Detail table {table.name}: {table.meaning}": _columns(table.columns) for table in model.tables},
    }
    blocks = [f"{title}\n{aligned(rows, '  ', wrap=True)}" for title, rows in sections.items() if rows]
    return "\n\n".join([f"{model.name}: {model.meaning}", *blocks])


def _columns(columns: Sequence[Column]) -> list[tuple[str, ...]]:
    return [(column.name, f"{column.meaning}. {column.help}") for column in columns]


def need(parameter: Parameter) -> str:
    """Its default, or when it must be given."""
    default = parameter.default
    if default == ():
        return "default none"
    if default is not None:
        return f"default {f'{default:g}' if isinstance(default, float) else str(default).lower()}"
    if parameter.optional:
        return "optional"
    if parameter.excused_by:
        return f"required, except with {parameter.excused_by}"
    return "if used" if parameter.when or parameter.used_by or parameter.unless else "required"


def _named(parameter: Parameter) -> str:
    return f"{parameter.meaning} ({parameter.symbol})" if parameter.symbol else parameter.meaning


def explain(parameter: Parameter) -> str:
    """What it may be and when it is used. The manual's tables take these words too."""
    sentences = [f"{parameter.allowed()}."]
    if parameter.limit < math.inf:
        unit = " numbers" if parameter.kind in LIST_KINDS else ""
        sentences.append(f"At most {parameter.limit:,.0f}{unit}.")
    if parameter.when:
        sentences.append(f"Used where {parameter.when[0]} is {listing(parameter.when[1], 'or')}.")
    if parameter.used_by:
        sentences.append(f"Used by {', '.join(parameter.used_by)}.")
    if parameter.unless:
        sentences.append(f"Or give {parameter.unless}.")
    return " ".join([*sentences, parameter.help]).strip()
