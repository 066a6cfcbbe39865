"""The three things that a study crosses: a table of scenarios, the axes of a grid, and a sample.

Each has a `size`, and gives its parameters' columns for any of its positions, so no grid is ever built whole.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from invlab.core.batch import Coded
from invlab.errors import InputError

EXACT_WHOLE = 2**53  # floats hold every whole number up to here
LOG_DIGITS = 14  # so that a log axis passes through 10 and 100 exactly
SAMPLE_BLOCK = 2**16
LARGEST_SAMPLE = 2**30  # the length of SciPy's Sobol sequence


def pick(column: np.ndarray | Coded, rows: np.ndarray) -> np.ndarray | Coded:
    """These rows, without the values that they do not use."""
    if not isinstance(column, Coded):
        return column[rows]
    used, codes = np.unique(column.codes[rows], return_inverse=True)
    return Coded(codes, [column.values[code] for code in used])


@dataclass(frozen=True)
class Rows:
    """Values that are listed: a table of scenarios, or one axis of a grid."""

    size: int
    values: Mapping[str, np.ndarray | Coded]
    passed: Mapping[str, pa.Array] = field(default_factory=dict)

    def columns(self, rows: np.ndarray) -> dict[str, Any]:
        return {name: pick(column, rows) for name, column in self.values.items()}


@dataclass(frozen=True)
class Steps:
    """Evenly spaced values. Each is the float nearest to its exact value, so that a finer grid repeats it."""

    name: str
    start: float
    stop: float
    size: int
    log: bool
    whole: bool
    place: str

    def columns(self, rows: np.ndarray) -> dict[str, Any]:
        steps, codes = np.unique(rows, return_inverse=True)
        values = self._geometric(steps) if self.log else self._linear(steps)
        values[steps == self.size - 1], values[steps == 0] = self.stop, self.start
        if self.whole and (broken := values != np.rint(values)).any():
            raise InputError(
                f"{self.place}: {self.name} must be a whole number, but these steps pass through "
                f"{values[broken][0]:.6g}. Change steps, or list the values."
            )
        return {self.name: values[codes]}

    def _linear(self, steps: np.ndarray) -> np.ndarray:
        last = max(self.size - 1, 1)
        start, stop = Fraction(repr(self.start)), Fraction(repr(self.stop))
        unit = math.lcm(start.denominator, stop.denominator)
        if max(abs(start), abs(stop), Fraction(1)) * unit * last < EXACT_WHOLE:
            return (int(start * unit) * (last - steps) + int(stop * unit) * steps) / (unit * last)
        return np.array([float(start + (stop - start) * Fraction(step, last)) for step in steps.tolist()])

    def _geometric(self, steps: np.ndarray) -> np.ndarray:
        low, high = math.log10(self.start), math.log10(self.stop)
        exponents = (low + (high - low) * (step / max(self.size - 1, 1)) for step in steps.tolist())
        return np.array([float(f"{10**exponent:.{LOG_DIGITS}g}") for exponent in exponents])


@dataclass(frozen=True)
class Interval:
    """The range of a sampled parameter."""

    low: float
    high: float
    log: bool
    whole: bool

    def at(self, share: np.ndarray) -> np.ndarray:
        low, high = self.low, self.high + 1 if self.whole else self.high
        values = low * (high / low) ** share if self.log else low + (high - low) * share
        return np.floor(values) if self.whole else values


@dataclass(frozen=True)
class SampledChoices:
    """Values that a sample takes equally often.

    Each run of as many points as there are values takes every value once, in the order of the points' shares.
    Those shares are plain random numbers, since the order of Sobol points would follow their other axes.
    """

    values: list[Any]

    def at(self, shares: np.ndarray, rows: np.ndarray) -> Coded:
        """The values in these rows, given the shares of the whole sample."""
        count = len(self.values)
        runs, places = np.unique(rows // count, return_inverse=True)
        ranks = shares[runs[:, None] * count + np.arange(count)].argsort().argsort()
        return Coded(ranks[places, rows % count], self.values)


@dataclass
class Sample:
    """Scrambled Sobol points. A larger sample with the same seed starts with the smaller one."""

    size: int
    seed: int
    ranges: Mapping[str, Interval | SampledChoices]
    file: Path | None = None

    @property
    def drawn(self) -> int:
        """The number of points, with enough beyond the sample to complete the last run of any choices."""
        counts = [len(values.values) for values in self.ranges.values() if isinstance(values, SampledChoices)]
        return max(math.ceil(self.size / count) * count for count in (1, *counts))

    def draw(self, file: Path) -> None:
        """Keep the points in a file, from which every job reads its own."""
        from scipy.stats import qmc  # slow to import, and most studies have no sample

        sequence = qmc.Sobol(len(self.ranges), rng=self.seed)
        generator = np.random.default_rng(self.seed)
        chosen = np.array([isinstance(values, SampledChoices) for values in self.ranges.values()])
        with file.open("wb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # it prefers sizes that are powers of two
            for start in range(0, self.drawn, SAMPLE_BLOCK):
                points = sequence.random(min(SAMPLE_BLOCK, self.drawn - start))
                points[:, chosen] = generator.random((len(points), chosen.sum()))
                stream.write(points.tobytes())
        self.file = file

    def columns(self, rows: np.ndarray) -> dict[str, Any]:
        assert self.file is not None
        points = np.memmap(self.file, dtype=float, mode="r", shape=(self.drawn, len(self.ranges)))
        return {
            name: values.at(shares, rows) if isinstance(values, SampledChoices) else values.at(shares[rows])
            for shares, (name, values) in zip(np.asarray(points).T, self.ranges.items(), strict=True)
        }


Axis = Rows | Steps | Sample
