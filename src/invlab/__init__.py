"""A laboratory for inventory models.

Names load on first use, so that the command line starts without the numerical libraries.
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

_PACKAGE = Path(__file__).resolve().parent
SNAKEFILE = (_PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parents[1]) / "Snakefile"
"""The path of invlab's workflow, which a Snakefile of your own can include or load as a module."""

if TYPE_CHECKING:
    from invlab.api import demand_law, evaluate, policy, simulate, solve
    from invlab.core.batch import Batch
    from invlab.core.declaration import Claims, Column, Figure, Model, Parameter, Rule, Strategy, Table
    from invlab.core.outcome import Outcome
    from invlab.crossover import break_even
    from invlab.errors import InputError
    from invlab.numerics.games import equilibria, nash
    from invlab.ordering import backtest, order
    from invlab.results.loading import load
    from invlab.results.solution import Solution
    from invlab.sales.scenarios import read_sales

_HOMES = {
    "api": ("demand_law", "evaluate", "policy", "simulate", "solve"),
    "core.batch": ("Batch",),
    "core.declaration": ("Claims", "Column", "Figure", "Model", "Parameter", "Rule", "Strategy", "Table"),
    "core.outcome": ("Outcome",),
    "numerics.games": ("equilibria", "nash"),
    "sales.scenarios": ("read_sales",),
    "crossover": ("break_even",),
    "ordering": ("backtest", "order"),
    "errors": ("InputError",),
    "results.solution": ("Solution",),
    "results.loading": ("load",),
}

__all__ = [
    "SNAKEFILE",
    "Batch",
    "Claims",
    "Column",
    "Figure",
    "InputError",
    "Model",
    "Outcome",
    "Parameter",
    "Rule",
    "Solution",
    "Strategy",
    "Table",
    "backtest",
    "break_even",
    "demand_law",
    "equilibria",
    "evaluate",
    "load",
    "nash",
    "order",
    "policy",
    "read_sales",
    "simulate",
    "solve",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"invlab.{module}"), name)
    raise AttributeError(f"module 'invlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
