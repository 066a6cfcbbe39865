"""Solve, price and simulate scenarios from Python."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from numbers import Integral
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core import engine
from invlab.core.batch import Batch, Coded
from invlab.core.declaration import Model, Parameter, Strategy
from invlab.core.outcome import INVALID, OK, Outcome
from invlab.core.resolve import Scenarios, resolve
from invlab.core.schema import frame_of, results_schema, to_frame
from invlab.core.values import is_empty, refuse_repeated_columns
from invlab.errors import InputError, describe_error
from invlab.models.registry import explain_unknown, get_model
from invlab.results.solution import Solution
from invlab.sales.demand_file import read_history

Given: TypeAlias = Mapping[str, Any] | Sequence[Mapping[str, Any]] | pd.DataFrame | pd.Series
Errors = Literal["raise", "keep"]

SIMULATION_BLOCK = 1_000_000  # runs at a time, which bounds memory


def solve(
    model: str | Model,
    scenarios: Given,
    strategies: str | Sequence[str] | None = None,
    errors: Errors = "raise",
    *,
    keep: Sequence[str] = (),
) -> Solution:
    """Find the best policy of each strategy, in each scenario.

    Args:
        model: A model's name, `FILE.py:NAME`, or a `Model`.
        scenarios: A dict, a list of dicts or a DataFrame of the model's parameters.
        strategies: One name or several. By default, all but those that are solved only on request.
        errors: With "raise", an impossible scenario raises `InputError`. With "keep", it stays as rows
            that say why.
        keep: Extra columns that pass through to the results, as `label` does.

    Returns:
        A `Solution`, with a row for each scenario and strategy. Look at `status` before you use a row.

    Examples:
        >>> import invlab
        >>> shop = dict(demand="poisson", demand_mean=5, holding_cost=1, shortage_cost=9, lead_time=2)
        >>> invlab.solve("replenishment", shop, ["base_stock", "optimal"]).results.cost.round(2).tolist()
        [6.32, 6.09]
    """
    found = get_model(model)
    table = _columns(scenarios)
    chosen = found.choose(strategies, table[0])
    given = _prepare(found, table, chosen, errors, keep)
    solved = given.tabulate(chosen, [engine.run_strategy(found, s, given.scenarios) for s in chosen])
    tables = {name: to_frame(rows) for name, rows in solved.tables.items()}
    return Solution(found, given.frame(solved), tables, given.scenarios)


def evaluate(
    model: str | Model,
    scenarios: Given,
    strategy: str | None = None,
    errors: Errors = "raise",
    *,
    keep: Sequence[str] = (),
    policy: Callable[..., Any] | None = None,
) -> pd.DataFrame:
    """Find the exact cost of decisions that you give.

    Args:
        model: As for `solve`.
        scenarios: As for `solve`, with the decisions as further columns, named as in the results.
        strategy: The strategy that the decisions belong to. It may be left out with `policy`.
        errors: As for `solve`.
        keep: As for `solve`.
        policy: For `replenishment`, your own function `f(period, stock, on_order)` that gives whole orders.

    Returns:
        A frame of results, with a row for each scenario.

    Examples:
        >>> import invlab
        >>> shop = dict(demand="poisson", demand_mean=5, holding_cost=1, shortage_cost=9, lead_time=2)
        >>> invlab.evaluate("replenishment", {**shop, "order_up_to": 19}, "base_stock").cost.round(2).item()
        6.32
    """
    found = get_model(model)
    taker = found.policy_strategy
    if policy is not None and taker is None:
        raise InputError(f"{found.name} cannot price a policy function. Give its decisions as columns.")
    if strategy is not None:
        (chosen,) = found.choose([strategy])
    elif policy is not None and taker is not None:
        chosen = taker
    else:
        raise InputError("Name the strategy whose decisions are to be priced.")
    if policy is not None and taker is not None and all(d.name != "policy" for d in chosen.decisions):
        raise InputError(f"A policy function is priced as {taker.name!r}. Leave the strategy out.")
    if chosen.evaluate is None:
        raise InputError(f"The strategy {chosen.name!r} of {found.name} has no decisions to evaluate.")
    given = _prepare(found, _columns(scenarios), [chosen], errors, keep, chosen.decisions, policy)
    return given.frame(given.tabulate([chosen], [engine.run(found, chosen.evaluate, given.scenarios)]))


def simulate(
    model: str | Model,
    scenarios: Given,
    strategy: str,
    runs: int = 100_000,
    seed: int = 0,
    errors: Errors = "raise",
    *,
    keep: Sequence[str] = (),
) -> pd.DataFrame:
    """Play a strategy's best policy along the stock path on random demand, as a check of its cost.

    Args:
        model: As for `solve`.
        scenarios: As for `solve`.
        strategy: The strategy to play.
        runs: How many times each scenario is played.
        seed: Every scenario starts from this seed, so its result does not depend on its neighbours.
        errors: As for `solve`.
        keep: As for `solve`.

    Returns:
        A frame of results, in which `cost` is the mean of the runs and `cost_error` its standard error.

    Examples:
        >>> import invlab
        >>> shop = dict(demand="poisson", demand_mean=5, holding_cost=1, shortage_cost=9, lead_time=2)
        >>> invlab.simulate("replenishment", shop, "optimal", runs=20_000).cost.round(1).item()
        6.1
    """
    found = get_model(model)
    (chosen,) = found.choose([strategy])
    if chosen.simulate is None:
        raise InputError(f"The strategy {chosen.name!r} of {found.name} cannot be simulated. Use evaluate.")
    for name, value, least in (("runs", runs, 2), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} is {value!r}, but it must be a whole number, {least} or more.")
    given = _prepare(found, _columns(scenarios), [chosen], errors, keep)
    outcome = engine.run_strategy(found, chosen, given.scenarios)
    estimates = np.full((2, outcome.size), np.nan)
    for row in np.flatnonzero(outcome.status == OK):
        try:
            estimates[:, row] = _play(chosen, given.scenarios.batch.take([row]), runs, seed)
        except InputError:
            raise
        except Exception as error:
            outcome.fail(row, f"the simulation raised {describe_error(error)}")
    outcome.fail(~np.isfinite(estimates).all(axis=0), "the simulation found no finite cost")
    solved = given.tabulate([chosen], [outcome])
    frame = given.frame(solved)
    frame["cost"], frame["cost_error"] = np.where(outcome.status == OK, estimates, np.nan)[:, solved.rows]
    return frame


def policy(model: str | Model, scenario: Given, strategy: str = "optimal") -> Callable[..., np.ndarray]:
    """Get one scenario's best policy as a function from states to orders.

    Args:
        model: A model that has such policies, such as `replenishment`.
        scenario: One scenario, as for `solve`.
        strategy: The strategy whose best policy is wanted.

    Returns:
        A function `f(period, stock, on_order)` of integer arrays, with a row for each state.

    Examples:
        >>> import invlab
        >>> shop = dict(demand="poisson", demand_mean=5, holding_cost=1, shortage_cost=9, lead_time=2)
        >>> orders = invlab.policy("replenishment", shop, "base_stock")
        >>> orders([1, 1], [[4], [9]], [[5], [5]]).tolist()
        [10, 5]
    """
    found = get_model(model)
    (chosen,) = found.choose([strategy])
    if chosen.policy is None:
        raise InputError(
            f"{chosen.name!r} of {found.name} has no policy function. Its results give it whole."
        )
    batch = _prepare(found, _columns(scenario), [chosen], "raise", ()).scenarios.batch
    if len(batch) != 1:
        raise InputError(f"A policy belongs to one scenario, but {len(batch):,} are given.")
    return chosen.policy(batch)


def demand_law(scenario: Mapping[str, Any] | pd.Series, period: int = 1) -> Any:
    """Build a scenario's demand law, as a frozen distribution of `scipy.stats`.

    Args:
        scenario: One scenario, such as a row of the frame that a heuristic gets. Only its demand counts.
        period: Which period's law, from 1, where `demand_mean` or `demand_sd` is a list.

    Returns:
        The law of one period's demand, with `cdf`, `ppf`, `mean`, `rvs` and the rest. A `normal` law is cut
        at zero, as everywhere. It is not rounded to whole units, which `replenishment` does afterwards.

    Examples:
        >>> import invlab
        >>> law = invlab.demand_law({"demand": "gamma", "demand_mean": 100, "demand_sd": 30})
        >>> round(float(law.ppf(0.9)), 1)
        139.9
    """
    from invlab.demand.distribution import distribution_of

    if not isinstance(scenario, Mapping | pd.Series):
        raise InputError("Give demand_law one scenario, as a dict or a row of a DataFrame.")
    return distribution_of(dict(scenario), period, read_history)


def _play(strategy: Strategy, scenario: Batch, runs: int, seed: int) -> tuple[float, float]:
    """The mean cost of so many runs, and its standard error."""
    assert strategy.simulate is not None
    generator = np.random.default_rng(seed)
    sizes = np.array([min(SIMULATION_BLOCK, runs - start) for start in range(0, runs, SIMULATION_BLOCK)])
    with np.errstate(all="ignore"):
        blocks = (np.asarray(strategy.simulate(scenario, int(size), generator)) for size in sizes)
        means, variances = np.array([(costs.mean(), costs.var()) for costs in blocks]).T
        mean = means @ (sizes / runs)
        squares = sizes @ (variances + (means - mean) ** 2)
    return float(mean), float(np.sqrt(squares / (runs - 1) / runs))


@dataclass(frozen=True)
class _Request:
    """Resolved scenarios, with what passes through to their results."""

    model: Model
    scenarios: Scenarios
    passed: dict[str, Any]
    errors: Errors
    excused: np.ndarray  # a series of sales that is invalid stops no other

    def tabulate(self, strategies: Sequence[Strategy], outcomes: Sequence[Outcome]) -> engine.Solved:
        for outcome in outcomes:
            _refuse((outcome.status == INVALID) & ~self.excused, outcome.notes, self.errors)
        return engine.tabulate(self.model, self.scenarios, strategies, outcomes)

    def frame(self, solved: engine.Solved) -> pd.DataFrame:
        frame = frame_of(solved.columns, solved.schema)
        for position, (name, values) in enumerate(self.passed.items(), start=1):
            if name == "label":
                values = pa.array([None if is_empty(v) else str(v) for v in values], pa.string()).to_pandas()
            frame.insert(position, name, pd.Series(values).iloc[solved.rows].reset_index(drop=True))
        return frame


def _refuse(invalid: np.ndarray, notes: np.ndarray, errors: Errors) -> None:
    if errors == "raise" and invalid.any():
        row = int(invalid.argmax())
        raise InputError(
            f'Scenario {row + 1} is invalid: {notes[row]}. With errors="keep" it stays as a row.'
        )


def _columns(scenarios: Given) -> tuple[dict[str, Any], int]:
    if isinstance(scenarios, pd.Series):
        scenarios = {str(name): value for name, value in scenarios.dropna().items()}
    if isinstance(scenarios, pd.DataFrame):
        refuse_repeated_columns(scenarios)
        return {str(name): column for name, column in scenarios.items()}, len(scenarios)
    try:
        rows = [scenarios] if isinstance(scenarios, Mapping) else list(scenarios)
        names = dict.fromkeys(chain.from_iterable(rows))
        return {name: [row.get(name) for row in rows] for name in names}, len(rows)
    except (AttributeError, TypeError):
        raise InputError("Give the scenarios as a dict, a list of dicts or a DataFrame.") from None


def scenario_frame(scenarios: Given) -> pd.DataFrame:
    """Scenarios in any of the forms that `solve` takes, as a DataFrame."""
    return scenarios if isinstance(scenarios, pd.DataFrame) else pd.DataFrame(_columns(scenarios)[0])


def _without_nan(model: Model, columns: dict[str, Any]) -> None:
    """In a DataFrame NaN is an empty cell. In a dict it is more likely a sum gone wrong: never default it."""
    for parameter in model.parameters:
        values = columns.get(parameter.name)
        if parameter.default is not None and not parameter.unless and isinstance(values, list):
            columns[parameter.name] = ["NaN" if isinstance(v, float) and v != v else v for v in values]


def _prepare(
    model: Model,
    table: tuple[dict[str, Any], int],
    strategies: Sequence[Strategy],
    errors: Errors,
    keep: Sequence[str],
    decisions: Sequence[Parameter] = (),
    policy: Callable[..., Any] | None = None,
) -> _Request:
    if errors not in ("raise", "keep"):
        raise InputError(f'errors is {errors!r}, but it must be "raise" or "keep".')
    columns, size = table
    reserved = results_schema(model).names
    kept = [keep] if isinstance(keep, str) else list(keep)
    series = _take_series(model, columns)
    kept += [name for name in (series[0]["by"] if series else ()) if name in columns and name != "label"]
    for name in kept:
        if name in reserved or name not in columns:
            raise InputError(f"keep lists {name!r}, which must be an extra column of the scenarios.")
    passed = {name: columns.pop(name) for name in dict.fromkeys(["label", *kept]) if name in columns}
    if "scenario" in columns and "status" in columns:  # earlier results, given back to be priced or solved
        inputs = {p.name for p in (*model.parameters, *decisions)}
        outputs = {*reserved, "cost_error"} - inputs
        columns = {name: values for name, values in columns.items() if name not in outputs}
    else:
        _without_nan(model, columns)
    if policy is not None:
        columns["policy"] = Coded.constant(policy, size)
    resolved = resolve(
        model,
        columns,
        size,
        strategies,
        read_history=read_history,
        decisions=decisions,
        lenient=errors == "keep",
        explain=explain_unknown,
    )
    excused = np.array([not about["is_valid"] for about in series] or False)
    for row, about in enumerate(series):
        # The note on an invalid series gives the cause, of which the model's own note is only an effect.
        notes = [about["notes"], resolved.notes[row]] if about["is_valid"] else [about["notes"]]
        resolved.notes[row] = "; ".join(filter(None, notes))
    _refuse(~resolved.valid & ~excused, resolved.notes, errors)
    return _Request(model, resolved, passed, errors, excused)


def _take_series(model: Model, columns: dict[str, Any]) -> list[dict[str, Any]]:
    """Take out what `read_sales` says of each series, and its columns that the model cannot use."""
    if "sales_series" not in columns:
        return []
    from invlab.sales.scenarios import ABOUT, refuse_unplayable, unused_by

    refuse_unplayable(model, "holdout_values" in columns, "holdout_seasons" in columns)
    for name in unused_by(model, columns):
        columns.pop(name, None)
    series = list(columns.pop(ABOUT))
    if unmatched := [row for row, about in enumerate(series) if not isinstance(about, dict)]:
        raise InputError(f"Scenario {unmatched[0] + 1} has no series of sales. Check the merge that made it.")
    return series
