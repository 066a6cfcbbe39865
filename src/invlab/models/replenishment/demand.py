"""Demand in whole units, in each period of a cycle such as the week."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from invlab.core.batch import Batch
from invlab.demand import law_of
from invlab.demand.discrete import Atoms, sum_beyond
from invlab.numerics.dynamic.refinement import TooLarge

SEASONAL = ("demand_mean", "demand_sd")
RARE = 1e-15  # the chance of the largest demands of a continuous law, which are left out
RARE_TOTAL = 1e-25  # likewise at each end of a sum of demands
MOST_DEMAND = 200_000  # units in a period, or over a lead time
MOST_PRODUCTS = 2e9  # in one convolution
IN_PACKS = "Count in packs, so that demand is a smaller number"


def in_season(batch: Batch, season: int) -> Batch:
    """The scenarios with one number for each list of `SEASONAL`, as the demand laws take them."""
    numbers = {
        name: batch.coded(name).map(lambda v: v[season % len(v)] if v else np.nan, float) for name in SEASONAL
    }
    return Batch({**batch.columns, **numbers}, len(batch))


def list_lengths(batch: Batch, name: str) -> np.ndarray:
    """The length of each scenario's list, and 1 where it has none."""
    return batch.coded(name).map(lambda values: len(values) if values else 1, int)


def season_counts(batch: Batch) -> np.ndarray:
    """The number of periods after which each scenario's demand repeats."""
    return np.maximum(*(list_lengths(batch, name) for name in SEASONAL))


def whole_units(demands: np.ndarray) -> np.ndarray:
    """Rounded to the nearest whole unit, halves up."""
    return np.floor(demands + 0.5).astype(np.int64)


class Demand:
    """A demand of 0, 1, 2, … units with these chances.

    Args:
        chances: One for each number of units.
        unrounded_mean: The mean of the law that was rounded to give them.
        is_bounded: Whether that law has a largest demand.
    """

    def __init__(self, chances: np.ndarray, unrounded_mean: float = 0.0, is_bounded: bool = True) -> None:
        self.chances, self.values = chances, np.flatnonzero(chances)
        self.unrounded_mean, self.is_bounded = unrounded_mean, is_bounded
        self.least, self.largest = int(self.values[0]), int(self.values[-1])
        self.at_least = sum_beyond(chances)  # P(d ≥ j)
        self._excess = sum_beyond(self.at_least[1:])
        self.mean = float(self._excess[0])

    @staticmethod
    def of(scenario: Batch) -> Demand:
        """The rounded demand of one scenario in one season."""
        if scenario["demand_mean"][0] == 0:
            return NO_DEMAND
        law = law_of(scenario)[0]
        largest = float(law.values[-1] if isinstance(law, Atoms) else law.isf(RARE))
        if largest > MOST_DEMAND:
            raise TooLarge(
                f"demand may reach {largest:,.0f} units, past the limit of {MOST_DEMAND:,}. {IN_PACKS}"
            )
        if isinstance(law, Atoms):
            chances = np.bincount(whole_units(law.values), law.weights)
        else:
            above = law.tail(np.nextafter(np.arange(math.ceil(largest)) + 0.5, 0)).probability
            chances = np.maximum(-np.diff(above, prepend=1, append=0), 0)
        return Demand(chances, float(law.mean), law.bounded)

    @cached_property
    def variance(self) -> float:
        return float(self.chances[self.values] @ (self.values - self.mean) ** 2)

    def products_with(self, other: Demand) -> int:
        """The arithmetic of `plus`."""
        return (self.largest - self.least + 1) * (other.largest - other.least + 1)

    def plus(self, other: Demand) -> Demand:
        """The total of two periods."""
        own, others = self.chances[self.least :], other.chances[other.least :]
        if self.products_with(other) > MOST_PRODUCTS or self.largest > MOST_DEMAND:
            raise TooLarge(f"the demand over the lead time has too many possible values. {IN_PACKS}")
        chances = np.append(np.zeros(self.least + other.least), np.convolve(own, others))
        chances[np.cumsum(chances) < RARE_TOTAL] = 0
        return Demand(chances[: np.count_nonzero(sum_beyond(chances) > RARE_TOTAL)])

    def short(self, stock: np.ndarray) -> np.ndarray:
        """The expected demand that this stock cannot serve, with any backlog that it starts with."""
        return self._excess.take(stock, mode="clip") - np.minimum(stock, 0)

    def left(self, stock: np.ndarray) -> np.ndarray:
        """The expected part of this stock that is left after the demand."""
        return np.where(stock > self.least, np.maximum(stock - self.mean + self.short(stock), 0), 0.0)

    def isf(self, chance: float) -> int:
        """The least stock that demand exceeds with at most this chance."""
        return int(np.count_nonzero(self.at_least[1:] > chance))

    def draw(self, generator: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        """Random demands."""
        chances = self.chances[self.values]
        return generator.choice(self.values, size, p=chances / chances.sum())


NO_DEMAND = Demand(np.ones(1))
