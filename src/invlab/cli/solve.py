"""Solve one scenario, or a table of them, at once and print the answer."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from invlab.cli.heartbeat import Heartbeat
from invlab.errors import InputError, suggest

if TYPE_CHECKING:
    import numpy as np

    from invlab.core.declaration import Model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a name from `invlab models`, or FILE.py:MODEL")
    parser.add_argument(
        "values", nargs="*", default=[], metavar="name=value", help="the same in every scenario"
    )
    parser.add_argument("--scenarios", type=Path, metavar="FILE", help="a table with one scenario a row")
    parser.add_argument("--keep", type=_names, default=[], metavar="A,B", help="its columns to pass through")
    parser.add_argument("--strategies", type=_names, metavar="A,B", help="default: all")
    parser.add_argument("--format", choices=("table", "csv", "json"), default="table", help="default: table")


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def run(arguments: argparse.Namespace) -> int:
    from invlab.core import engine
    from invlab.core.batch import Coded
    from invlab.core.outcome import INVALID
    from invlab.core.resolve import resolve
    from invlab.models.registry import get_model
    from invlab.report.terminal import print_results
    from invlab.sales.demand_file import read_history

    model = get_model(arguments.model)
    if model.takes_sales:
        raise InputError(
            f"{model.name} learns from a sales file. Use `invlab order`, or a study with `sales`."
        )
    values = read_values(model, arguments.values)
    table = _read_table(model, arguments, values)
    size = table.size if table else 1
    columns = {name: Coded.constant(value, size) for name, value in values.items()}
    columns |= table.columns if table else {}
    strategies = model.choose(arguments.strategies, columns)

    def place(row: int, name: str) -> str:
        return str(table.place(row, name)) if table and name not in values else "The command line"

    def refuse(invalid: np.ndarray, notes: np.ndarray) -> None:
        if invalid.any():
            row = int(invalid.argmax())
            culprit = notes[row].partition(" ")[0]
            raise InputError(f"{place(row, culprit)}: the scenario is invalid: {notes[row]}.")

    scenarios = resolve(model, columns, size, strategies, read_history=read_history, place=place)
    refuse(~scenarios.valid, scenarios.notes)
    outcomes = []
    with Heartbeat() as heartbeat:
        for number, strategy in enumerate(strategies, start=1):
            heartbeat.begin(f"Solving {strategy.name}, strategy {number} of {len(strategies)}", size)
            outcomes.append(engine.run_strategy(model, strategy, scenarios, heartbeat.count))
    for outcome in outcomes:
        refuse(outcome.status == INVALID, outcome.notes)
    solved = engine.tabulate(model, scenarios, strategies, outcomes)
    results = solved.with_columns(table.passed if table else {})
    print_results(model, results, solved.rows, arguments.format)
    statuses, notes = results["status"].to_pylist(), results["notes"]
    if "failed" in statuses:
        why = notes[statuses.index("failed")]
        print(
            f"invlab: {statuses.count('failed')} of {len(statuses)} rows failed. The first: {why}",
            file=sys.stderr,
        )
        return 1
    return 0


def read_values(model: Model, pairs: list[str]) -> dict[str, Any]:
    """The parameters that the command line gives as name=value."""
    from invlab.models.registry import explain_unknown
    from invlab.reading.cells import read_value
    from invlab.reading.names import normalise

    known, values = {p.name: p for p in model.parameters}, {}
    for pair in pairs:
        typed, equals, text = pair.partition("=" if "=" in pair else "＝")
        if not equals:
            raise InputError(
                f"{pair!r} is not of the form name=value. Put no space around =, and quote lists: 'a=1 2'."
            )
        name = typed if typed in known else normalise(typed)
        if name not in known:
            hint = explain_unknown(model, name) or suggest(name, known)
            raise InputError(f"{model.name} has no parameter {typed!r}. {hint}")
        if name in values:
            raise InputError(f"{name} is given twice. Keep one.")
        values[name] = read_value(known[name], text)
    return values


def _read_table(model: Model, arguments: argparse.Namespace, values: dict[str, Any]) -> Any:
    if arguments.scenarios is None:
        if arguments.keep:
            raise InputError("--keep names columns of --scenarios, which is not given.")
        return None
    from invlab.core.schema import results_schema
    from invlab.reading.scenarios import read_scenarios

    if taken := set(arguments.keep) & set(results_schema(model).names):
        raise InputError(f"{min(taken)} is a column of the results already. Keep only extra columns.")
    table = read_scenarios(arguments.scenarios, model.parameters, arguments.keep)
    if twice := [name for name in table.columns if name in values]:
        raise InputError(
            f"{twice[0]} is set in two places, the command line and {arguments.scenarios}. Keep one."
        )
    return table
