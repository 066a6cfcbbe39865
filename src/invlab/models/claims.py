"""What the checks of the papers' claims share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Rule

Checked = tuple[np.ndarray, np.ndarray, Mapping[str, np.ndarray]]
"""Where a statement was tested, where it failed, and the numbers that show it, under a few words each."""


class Verdict(NamedTuple):
    """One statement in one scenario."""

    applies: bool
    holds: bool
    numbers: Mapping[str, float] = {}


def meeting(rules: Iterable[Rule], batch: Batch) -> np.ndarray:
    """The scenarios that break none of the rules."""
    return ~np.any([rule.broken(batch) for rule in rules], axis=0)


def one_by_one(
    batch: Batch, chosen: np.ndarray, statements: int, verdicts: Callable[[Batch], Sequence[Verdict]]
) -> list[Checked]:
    """Check the chosen scenarios one at a time. `verdicts` gives one for each statement."""
    tested, failed = np.zeros((2, statements, len(batch)), dtype=bool)
    numbers: list[dict[str, np.ndarray]] = [{} for _ in range(statements)]
    for row in np.flatnonzero(chosen):
        for statement, verdict in enumerate(verdicts(batch.take([row]))):
            tested[statement, row] = verdict.applies
            failed[statement, row] = verdict.applies and not verdict.holds
            for words, value in verdict.numbers.items():
                numbers[statement].setdefault(words, np.full(len(batch), np.nan))[row] = value
    return list(zip(tested, failed, numbers, strict=True))


def breach_of_convexity(name: str, levels: np.ndarray, values: np.ndarray) -> dict[str, float]:
    """Three of the rising levels, of which the middle one's value lies furthest above the others' chord."""

    def above_chord(left: int, middle: int, right: int) -> float:
        ends = [left, right]
        return float(values[middle] - np.interp(levels[middle], levels[ends], values[ends]))

    hull: list[int] = []  # the corners of the highest convex function below the values
    for point in range(len(levels)):
        while len(hull) > 1 and above_chord(hull[-2], hull[-1], point) > 0:
            hull.pop()
        hull.append(point)
    middle = int(np.argmax(values - np.interp(levels, levels[hull], values[hull])))
    if middle in hull:
        return {}
    after = int(np.searchsorted(hull, middle))
    points = {"z₁": hull[after - 1], "z₂": middle, "z₃": hull[after]}
    return {
        **{f"level {symbol}": float(levels[point]) for symbol, point in points.items()},
        **{f"{name} at {symbol}": float(values[point]) for symbol, point in points.items()},
        "height at z₂ above the chord from z₁ to z₃": above_chord(*points.values()),
    }
