"""Find the value of a parameter at which one strategy overtakes another."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
import pandas as pd

from invlab.api import Errors, Given, scenario_frame, solve
from invlab.core.declaration import Model
from invlab.core.outcome import add_note
from invlab.errors import InputError, suggest
from invlab.models.registry import get_model

# Nothing is known of how the two costs move, so the whole range is scanned before a step is halved.
STEPS = 64
PRECISION = 5e-5  # of the range: the width at which halving stops
_NUMBER = "(number)"  # a column that tells the scenarios apart


def break_even(
    model: str | Model,
    scenarios: Given,
    parameter: str,
    low: float,
    high: float,
    strategies: Sequence[str] | None = None,
    errors: Errors = "raise",
    *,
    keep: Sequence[str] = (),
) -> pd.DataFrame:
    """Find where the second of two strategies stops, or starts, being cheaper than the first.

    Cheaper means by more than a tie. The range is scanned in 64 steps, and the first step in which the
    answer changes is halved to within 1e-4 of the range. Two changes inside one step go unseen.

    Args:
        model: As for `solve`.
        scenarios: As for `solve`. A value that they give for `parameter` is not used.
        parameter: The number to vary. For a whole number, the result is the first one with the new answer.
        low: The lower end of its range.
        high: The upper end.
        strategies: The two to compare. They may be left out where the model has only two.
        errors: With "raise", a scenario that is invalid over the whole range raises `InputError`.
        keep: As for `solve`.

    Returns:
        The scenarios, with the columns `break_even` and `notes`. Where no change is found, `break_even` is
        null. The note says why, or that there is more than one change, of which the lowest is given.

    Examples:
        >>> import invlab
        >>> shop = dict(demand="gamma", demand_mean=100, demand_sd=30, unit_cost=4, price=10)
        >>> shop |= dict(holding_cost=1, shortage_cost=3, review_time=0.5)
        >>> found = invlab.break_even("additional_order", shop, "emergency_cost", 4, 16, ("none", "always"))
        >>> found.break_even.round(1).item()
        4.5
    """
    if errors not in ("raise", "keep"):
        raise InputError(f'errors is {errors!r}, but it must be "raise" or "keep".')
    found, frame = get_model(model), scenario_frame(scenarios)
    is_whole = _check_range(found, parameter, low, high)
    contest = _Contest(found, frame, parameter, strategies, keep)
    points = np.linspace(low, high, STEPS + 1)
    points = np.unique(np.rint(points)) if is_whole else points
    rows = np.arange(len(frame))
    scan = contest.verdicts(rows.repeat(len(points)), np.tile(points, len(rows))).reshape(-1, len(points))
    if errors == "raise" and (hopeless := ~contest.is_ever_valid).any():
        row = int(hopeless.argmax())
        raise InputError(
            f'Scenario {row + 1} is invalid: {contest.trouble[row]}. With errors="keep" it stays as a row.'
        )

    notes = np.full(len(rows), "", dtype=object)
    left, right, before = np.full((3, len(rows)), np.nan)
    for row, verdicts in enumerate(scan):
        known = np.flatnonzero(~np.isnan(verdicts))
        changes = np.flatnonzero(np.diff(verdicts[known]))
        notes[row] = contest.describe(row, verdicts, len(changes))
        if len(changes):
            first, second = known[changes[0] : changes[0] + 2]
            left[row], right[row], before[row] = points[first], points[second], verdicts[first]

    width = 1 if is_whole else PRECISION * (high - low)
    for _ in range(math.ceil(math.log2((high - low) / width))):
        if not len(rows := np.flatnonzero(right - left > width)):
            break
        middle = (left[rows] + right[rows]) / 2
        middle = np.floor(middle) if is_whole else middle
        verdicts = contest.verdicts(rows, middle)
        unchanged, lost = verdicts == before[rows], rows[np.isnan(verdicts)]
        left[rows], right[rows] = (
            np.where(unchanged, middle, left[rows]),
            np.where(unchanged, right[rows], middle),
        )
        right[lost] = np.nan
        add_note(notes, lost, "the answer changes, but the place cannot be found: " + contest.trouble[lost])
    return frame.assign(break_even=right if is_whole else (left + right) / 2, notes=notes)


def _check_range(model: Model, name: str, low: float, high: float) -> bool:
    """Refuse a range that cannot be searched. The result says whether it is one of whole numbers."""
    kinds = {p.name: p.kind for p in model.parameters if p.kind in ("number", "integer", "schedule")}
    if name not in kinds:
        raise InputError(f"{model.name} has no parameter {name!r} that is a number. {suggest(name, kinds)}")
    if not all(isinstance(end, Real) and math.isfinite(end) for end in (low, high)) or not low < high:
        raise InputError(f"The range is {low!r} to {high!r}. Give two finite numbers, the lower first.")
    if kinds[name] == "integer" and (low != int(low) or high != int(high)):
        raise InputError(f"{name} is a whole number, so both ends of its range must be whole.")
    return kinds[name] == "integer"


class _Contest:
    """Two strategies, which are compared in any of the scenarios at any value of one parameter."""

    def __init__(
        self,
        model: Model,
        frame: pd.DataFrame,
        parameter: str,
        names: Sequence[str] | None,
        keep: Sequence[str],
    ) -> None:
        self.model, self.frame, self.parameter = model, frame, parameter
        self.keep = [keep] if isinstance(keep, str) else list(keep)
        self.names = [strategy.name for strategy in model.choose(names, [*frame, parameter])]
        if len(self.names) != 2:
            allowed = ", ".join(strategy.name for strategy in model.strategies)
            raise InputError(f"Name two strategies to compare, as strategies=(A, B). Allowed: {allowed}.")
        self.trouble = np.full(len(frame), "", dtype=object)  # why each was last left without a cost
        self.is_ever_valid = np.zeros(len(frame), dtype=bool)

    def verdicts(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        """1 where the second strategy is cheaper, 0 where it is not, and NaN where either has no cost."""
        trials = self.frame.iloc[rows].assign(**{self.parameter: values, _NUMBER: np.arange(len(rows))})
        results = solve(self.model, trials, self.names, "keep", keep=[*self.keep, _NUMBER]).results
        self.is_ever_valid[rows[results[_NUMBER][results.status != "invalid"]]] = True
        for number, note in results.loc[results.status != "ok", [_NUMBER, "notes"]].itertuples(index=False):
            self.trouble[rows[number]] = f"at {self.parameter} = {values[number]:.6g}, {note}"
        costs = results.pivot(index=_NUMBER, columns="strategy", values="cost")
        first, second = costs.reindex(columns=self.names).to_numpy(dtype=float).T
        return np.where(
            np.isnan(first + second), np.nan, second < first - self.model.tolerance * np.abs(second)
        )

    def describe(self, row: int, verdicts: np.ndarray, changes: int) -> str:
        """What the scan of one scenario showed, unless that is one change and no gap."""
        first, second = self.names
        unknown, notes = np.isnan(verdicts), []
        if changes > 1:
            notes.append(f"it changes more than once, at least {changes} times, and this is the lowest")
        elif not changes and not unknown.all():
            how_often = "always" if np.nanmax(verdicts) else "never"
            notes.append(f"{second} is {how_often} cheaper than {first} in this range")
        if unknown.any():
            why = self.trouble[row] or "a strategy does not exist there"
            notes.append(f"{unknown.sum()} of the {len(verdicts)} values tried could not be compared: {why}")
        return "; ".join(notes)
