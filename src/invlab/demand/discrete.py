"""Laws with a list of possible demands, which are summed exactly."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy

from invlab.demand.law import FAR_TAIL, NEGLIGIBLE, Law, Tail

MOST_COUNTS = 2_000_000  # possible demands of a law of counts
RARE = 0.01  # demands that together have less than this chance need no nodes of their own in a grid
SNAP = 2e-9  # relative; wider than any search's tolerance, and far narrower than any cost's


def sum_beyond(terms: np.ndarray) -> np.ndarray:
    """For each position, and one past the last, the sum from there on."""
    return np.append(np.cumsum(terms[::-1])[::-1], 0.0)


def log_sum_beyond(log_terms: np.ndarray) -> np.ndarray:
    """`sum_beyond`, for terms and sums that are held as their logarithms."""
    return np.append(np.logaddexp.accumulate(log_terms[::-1])[::-1], -np.inf)


def ratio_beyond(x: np.ndarray, power: float, log_terms: np.ndarray) -> np.ndarray:
    """x^power times a sum that is held as its logarithm, so that no power can overflow."""
    return np.where((x > 0) & np.isfinite(x), np.exp(power * np.log(x) + log_terms), 0.0)


class Atoms(Law):
    """One law, shared by all scenarios of the batch."""

    discrete = True

    def __init__(self, values: np.ndarray, weights: np.ndarray, bounded: bool = True) -> None:
        self.values, self.weights, self.bounded = values, weights / weights.sum(), bounded
        self._above = sum_beyond(weights) / weights.sum()
        self._mean_above = sum_beyond(self.weights * values)
        self._log_ratios: dict[float, np.ndarray] = {}
        self.mean = self._mean_above[0]

    @staticmethod
    def observed(observations: Any, weights: Any = None) -> Atoms:
        """The law of a sample. Its observations weigh the same unless `weights` has one for each."""
        if weights is None:
            values, counts = np.unique(np.asarray(observations, dtype=float), return_counts=True)
            return Atoms(values, counts.astype(float))
        values, places = np.unique(np.asarray(observations, dtype=float), return_inverse=True)
        totals = np.bincount(places, np.divide(weights, np.max(weights)))
        return Atoms(values[totals > 0], totals[totals > 0])

    @staticmethod
    def counts(mean: float, variance: float) -> Atoms:
        """Poisson where the variance is the mean, and negative binomial where it is more."""
        low, high = count_range(np.asarray(mean), np.asarray(variance))
        high += np.ceil(np.sqrt(variance) + 12 * variance / mean)  # on to FAR_TAIL
        values = np.arange(float(low), float(high) + 1)
        spread = 1 - mean / variance
        # Each probability from its neighbour, which keeps its digits however large the counts.
        logs = np.cumsum(np.log((mean * mean / variance + spread * values[:-1]) / values[1:]))
        weights = scipy.special.softmax(np.append(0, logs))
        kept = (np.cumsum(weights) > NEGLIGIBLE) & (sum_beyond(weights)[:-1] > FAR_TAIL)
        return Atoms(values[kept], weights[kept], bounded=False)

    def tail(self, x: np.ndarray, power: Any = None) -> Tail:
        first, ratio = np.searchsorted(self.values, x, side="right"), None
        if power is not None:
            m = float(np.ravel(power)[0])  # scenarios with a discrete law are grouped by their pattern
            if m not in self._log_ratios:
                terms = np.where(self.values > 0, np.log(self.weights) - m * np.log(self.values), -np.inf)
                self._log_ratios = {m: log_sum_beyond(terms)}  # only the last, which bounds memory
            ratio = ratio_beyond(x, m, self._log_ratios[m][first])
        return Tail(self._above[first], self._mean_above[first], ratio)

    def isf(self, probability: Any) -> np.ndarray:
        position = np.searchsorted(-self._above[1:], -np.asarray(probability))
        return self.values[np.minimum(position, len(self.values) - 1)]

    def likeliest(self, count: int) -> np.ndarray:
        order = np.argsort(-self.weights, kind="stable")[:count]
        return np.sort(self.values[order[self.weights[order] > RARE / count]])

    def snap(self, x: np.ndarray) -> np.ndarray:
        near = self.values[np.minimum(np.searchsorted(self.values, x * (1 - SNAP)), len(self.values) - 1)]
        return np.where(np.abs(near - x) <= SNAP * near, near, x)

    def edges(self) -> np.ndarray:
        return self.values

    def draw(self, generator: np.random.Generator, size: Any) -> np.ndarray:
        return generator.choice(self.values, size, p=self.weights)


def too_many_counts(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Where a law of counts has more of them than the models will sum."""
    low, high = count_range(mean, variance)
    return high - low > MOST_COUNTS


def count_range(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Counts outside of which a Poisson or negative binomial law has no weight to speak of."""
    reach = 9 * np.sqrt(variance)
    return np.floor(np.maximum(mean - reach, 0)), np.ceil(mean + reach + 40 * variance / mean)
