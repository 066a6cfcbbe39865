"""How a model describes itself. Validation, help, docs, Parquet types and headings all come from here."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from invlab.errors import InputError, suggest

if TYPE_CHECKING:
    import numpy as np

    from invlab.core.batch import Batch
    from invlab.core.outcome import Outcome

Kind = Literal[
    "number",
    "integer",
    "boolean",
    "choice",  # one of `choices`
    "text",
    "list",  # of numbers
    "schedule",  # a number, or a list with one number a period
    "lists",  # a list of lists of numbers
    "path",  # a file that the solver reads itself
    "history",  # a file, of which the parameter named by `column` picks a column of numbers
    "function",  # from Python only
]
LIST_KINDS = ("list", "schedule", "lists")
FILE_KINDS = ("path", "history")


Derived = TypeVar("Derived")


def once_per_declaration(function: Callable[[Any], Derived]) -> Callable[[Any], Derived]:
    """Remember a function's result on the declaration itself, which is too large to hash at every call."""

    @wraps(function)
    def remembered(declaration: Any) -> Derived:
        known = vars(declaration)
        if function.__qualname__ not in known:
            known[function.__qualname__] = function(declaration)
        return known[function.__qualname__]

    return remembered


@dataclass(frozen=True)
class Parameter:
    """One input. It is required unless it has a `default`, is `optional`, or nothing chosen uses it.

    Args:
        name: Its name in studies and results.
        meaning: A few lower-case words, fit for a table's heading.
        symbol: The paper's symbol, as LaTeX mathematics without the dollars.
        kind: "number", "integer", "boolean", "choice", "text", or a kind of list or file.
        default: The value that an empty one takes.
        low: The least value. The range holds for each number of a list, too.
        high: The largest value.
        above_low: Whether `low` itself is not allowed.
        choices: The names that a "choice" allows.
        optional: Whether it may be absent, which keeps it out of the scenario's id.
        used_by: The strategies that need it; all, if empty.
        when: Another parameter and its values, where this one is used only with those.
        unless: A parameter that takes its place.
        limit: The largest size that is accepted at all.
        help: A sentence for `invlab models`.
        excused_by: A parameter with which this one may be left out, though both may be given.
    """

    name: str
    meaning: str
    symbol: str = ""
    kind: Kind = "number"
    default: Any = None
    low: float = 0.0
    high: float = math.inf
    above_low: bool = False
    choices: tuple[str, ...] = ()
    optional: bool = False
    used_by: tuple[str, ...] = ()
    when: tuple[str, tuple[str, ...]] | None = None
    unless: str = ""
    limit: float = math.inf
    column: str = ""  # for a history, the parameter that names its column
    wrap: Callable[[Any], Any] | None = None  # takes in a Python object, or raises ValueError
    help: str = ""
    excused_by: str = ""

    @property
    def is_required(self) -> bool:
        """Whether it must be given wherever it is used."""
        return not self.optional and self.default is None

    def allowed(self) -> str:
        """What it may be, in words."""
        if self.kind == "choice":
            return "one of " + ", ".join(self.choices)
        noun = _NOUNS[self.kind]
        if self.kind not in ("number", "integer", *LIST_KINDS):
            return noun
        low, high = f"{self.low:.15g}", f"{self.high:.15g}"
        if self.high < math.inf:
            if self.low == -math.inf:
                return f"{noun} up to {high}"
            return f"{noun} above {low}, up to {high}" if self.above_low else f"{noun} from {low} to {high}"
        if self.low == -math.inf:
            return noun
        return f"{noun} above {low}" if self.above_low else f"{noun}, {low} or more"


_NOUNS = {
    "number": "a number",
    "integer": "a whole number",
    "boolean": "true or false",
    "text": "text",
    "list": "a list of numbers",
    "schedule": "a number or a list of numbers",
    "lists": "a list of lists of numbers",
    "path": "a file",
    "history": "a file",
    "function": "a Python function",
}


@dataclass(frozen=True)
class Column:
    """One output of a model.

    Args:
        name: Its name in the results.
        meaning: A few lower-case words, fit for a table's heading.
        symbol: The paper's symbol, as LaTeX mathematics without the dollars.
        kind: "number", "integer", "boolean", "text", or "list" for a list of numbers.
        decision: Whether the table of policies shows it.
        help: A sentence for `invlab models`.
        player_cost: Whether it is a player's own cost in a game, which every table shows.
    """

    name: str
    meaning: str
    symbol: str = ""
    kind: Literal["number", "integer", "boolean", "text", "list"] = "number"
    decision: bool = False
    help: str = ""
    player_cost: bool = False


@dataclass(frozen=True)
class Table:
    """A detail table, with any number of rows for a scenario. A solver fills it with `Outcome.table`.

    Args:
        name: The name of its Parquet file, and its key in `Solution.tables`.
        meaning: What its rows are.
        columns: Its columns, after `scenario` and `strategy`, which are added for it.
        by_strategy: Whether each strategy has its own rows.
    """

    name: str
    meaning: str
    columns: tuple[Column, ...]
    by_strategy: bool = True


@dataclass(frozen=True)
class Rule:
    """A condition across parameters.

    Args:
        message: What a scenario that breaks it is told.
        broken: From a `Batch` to a mask of the scenarios that break it. An absent number is NaN.
        about: A parameter with no default. The rule is checked only if the scenarios name it.
    """

    message: str
    broken: Callable[[Batch], np.ndarray]
    about: str | None = None


Solver = Callable[["Batch"], "Outcome | Mapping[str, Any]"]


@dataclass(frozen=True)
class Strategy:
    """A way to decide.

    Args:
        name: Its name in studies and results.
        meaning: What it does, in a few words.
        solve: From a `Batch` of valid scenarios to an `Outcome`, or to a dict of columns with `cost`.
        yardstick: Whether it is a bound that nobody could follow, and so never `is_best`.
        decisions: What `evaluate` finds in its batch beside the parameters.
        evaluate: Like `solve`, for given decisions.
        simulate: From one scenario, a number of runs and a generator, to each run's cost under the policy.
        policy: From one scenario to its policy as a function, which `invlab.policy` hands to the user.
        on_request: Whether it is solved only when named, so that adding it changes no released study.
        only_with: A parameter without which a scenario has no row for it.
        only_without: A parameter with which a scenario has no row for it.
    """

    name: str
    meaning: str
    solve: Solver
    yardstick: bool = False
    decisions: tuple[Parameter, ...] = ()
    evaluate: Solver | None = None
    simulate: Callable[[Batch, int, np.random.Generator], np.ndarray] | None = None
    policy: Callable[[Batch], Callable[..., np.ndarray]] | None = None
    on_request: bool = False
    only_with: str = ""
    only_without: str = ""

    @property
    def decision_columns(self) -> tuple[Parameter, ...]:
        """The decisions that it uses, and that a column can hold."""
        used = (d for d in self.decisions if not d.used_by or self.name in d.used_by)
        return tuple(decision for decision in used if decision.kind != "function")


@dataclass(frozen=True)
class Claims:
    """A paper's statements, which the report checks on a study's scenarios.

    Args:
        statements: Each in one sentence.
        check: From a `Batch` to two masks for each statement: where it was tested, and where it failed.
            A third item may map a few words to one number a scenario, which a counterexample then shows.
        sample: The most scenarios of one experiment that are checked.
        paper: The source of the statements, as a citation.
        symbols: Each symbol of the statements, with its meaning.
    """

    statements: tuple[str, ...]
    check: Callable[[Batch], Sequence[tuple[Any, ...]]]
    sample: int = 200
    paper: str = ""
    symbols: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Figure:
    """A picture of a model's results.

    Args:
        name: Its name in file names and in `Solution.plot`.
        caption: What the report says below it.
        draw: Fills a matplotlib figure from a view of the results. False means nothing to show.
        terms: Names that the picture uses, with their meanings, which the report lists beside it.
    """

    name: str
    caption: str
    draw: Callable[[Any, Any], bool]
    terms: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class Model:
    """Everything that the rest of invlab knows about a model.

    Args:
        name: Its name, which is part of each scenario's id.
        meaning: What it describes, in a few words.
        parameters: Its inputs.
        strategies: The ways to decide that it compares.
        columns: Its outputs, without `cost`, which every model has.
        plain: The strategy that savings are measured from; the first, if empty.
        tables: Its detail tables.
        rules: A scenario that breaks one is `invalid`.
        assumptions: A scenario that breaks one is solved, with a note.
        tolerance: Costs that are nearer than this share of their size are tied.
        seconds: A rough time for one scenario, or a function of a `Batch` that gives it. It sizes the jobs.
        block: The most scenarios that a solver gets at once, which bounds memory.
        summarise_by: The column by which a long table is summarised.
        claims: The statements of its paper.
        figures: Its pictures.
        cooperative: In a game, the strategy with the lowest total cost. The prices of stability and of
            anarchy set the plain strategy's `cost` and `worst_cost` against it.
        takes_sales: For a model that learns across series: from all those of a sales file to each one's
            parameters.
    """

    name: str
    meaning: str
    parameters: tuple[Parameter, ...]
    strategies: tuple[Strategy, ...]
    columns: tuple[Column, ...] = ()
    plain: str = ""
    tables: tuple[Table, ...] = ()
    rules: tuple[Rule, ...] = ()
    assumptions: tuple[Rule, ...] = ()
    tolerance: float = 1e-9
    seconds: float | Callable[[Batch], np.ndarray] = 1e-3
    block: int = 1024
    summarise_by: str = ""
    claims: Claims | None = None
    figures: Sequence[Figure] = field(default=())
    cooperative: str = ""
    takes_sales: Callable[..., list[dict[str, Any]]] | None = None

    @property
    def plain_strategy(self) -> str:
        return self.plain or self.strategies[0].name

    @property
    def policy_strategy(self) -> Strategy | None:
        """The strategy whose `evaluate` prices a user's policy function, if there is one."""
        takers = [s for s in self.strategies if any(decision.name == "policy" for decision in s.decisions)]
        return takers[-1] if takers else None

    def parameter(self, name: str) -> Parameter:
        return {p.name: p for p in self.parameters}[name]

    def choose(self, names: str | Sequence[str] | None, given: Collection[str] = ()) -> tuple[Strategy, ...]:
        """The named strategies in the order given, or else all that apply with the `given` parameters."""
        if names is None:
            return tuple(s for s in self.strategies if not s.on_request and s.only_with in ("", *given))
        known = {s.name: s for s in self.strategies}
        typed = [names] if isinstance(names, str) else list(names)
        wanted = [str(name).strip().lower() if name not in known else name for name in map(str, typed)]
        if not wanted:
            raise InputError(f"No strategy is chosen. Allowed: {', '.join(known)}.")
        for name in wanted:
            if name not in known:
                raise InputError(f"{self.name} has no strategy {name!r}. {suggest(name, known)}")
            if wanted.count(name) > 1:
                raise InputError(f"The strategy {name!r} is given twice. Name it once.")
        return tuple(known[name] for name in wanted)


COST = Column("cost", "cost", help="Revenue counts as negative cost, so a profit is negative.")
