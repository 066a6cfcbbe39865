"""What a model may ask of the law of a period's demand b.

Every expectation that the models need is a sum of three moments of the tail beyond a kink, so no integral
is ever taken across one.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy

from invlab.numerics.quadrature import gauss

NEGLIGIBLE = 1e-17  # a probability that no sum in double precision would notice
FAR_TAIL = 1e-22  # an upper tail is followed this far, since a penalty of 1e12 may multiply it
LEAST_SPREAD = 1e-3  # of the mean: the width that a grid gives to a law whose demand is nearly certain
_BULK = np.array([0.16, 0.84])  # the chances of exceeding a normal law's mean ± one standard deviation
_LEAST_DEMAND = 1e-300  # stands for 0 where a logarithm is taken
_LOWER_TAIL = 1e-15  # the least chance that can be told from 1
_EDGE_SCORES = np.linspace(-7.2, 7.2, 17)  # in standard normal units; between them a law is nearly polynomial
_RATIO_ORDER = 24  # Gauss points on each of three panels; 1e-10 or better in the tests


class Tail(NamedTuple):
    """Moments of the demand above x."""

    probability: np.ndarray  # P(b > x)
    mean: np.ndarray  # E[b; b > x]
    ratio: Any = None  # E[(x/b)^power; b > x], if a power was given

    def excess(self, x: np.ndarray) -> np.ndarray:
        """The expected demand beyond a stock x, E(b − x)⁺."""
        return np.maximum(self.mean - x * self.probability, 0)


class Law:
    """The laws of a batch of scenarios, all of one family. Indexing picks scenarios, as for `Arrays`."""

    discrete = False
    bounded = False
    least_chance = FAR_TAIL  # demands that are rarer than this may be missing from the moments
    mean: Any

    def __getitem__(self, index: Any) -> Any:
        return self

    def tail(self, x: np.ndarray, power: Any = None) -> Tail:
        """The moments of the demand above x, which may be negative or infinite."""
        raise NotImplementedError

    def isf(self, probability: Any) -> np.ndarray:
        """The inverse survival function: the least demand that is exceeded with at most this probability."""
        raise NotImplementedError

    def density(self, x: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def draw(self, generator: np.random.Generator, size: Any) -> np.ndarray:
        """Random demands of one scenario, by a route that shares nothing with the moments."""
        raise NotImplementedError

    @property
    def peak(self) -> Any:
        """The density's kink if it has one, and otherwise a point in its bulk."""
        return self.mean

    def at_scores(self, scores: np.ndarray) -> np.ndarray:
        """The quantiles that match these values of a standard normal variable."""
        return self.isf(scipy.special.ndtr(-scores))

    def spread(self) -> float:
        """For one scenario, half the width of the law's bulk, which is a normal law's standard deviation."""
        return float(np.ptp(self.isf(_BULK))) / 2

    def unsold(self, x: np.ndarray) -> np.ndarray:
        """The expected part of a stock x that is left over, E(x − b)⁺."""
        return np.where(x > 0, np.maximum(x - self.mean + self.tail(x).excess(x), 0), 0.0)

    def likeliest(self, count: int) -> np.ndarray:
        """For one scenario, up to so many demands that each have a chance worth noting."""
        return np.empty(0)

    def snap(self, x: np.ndarray) -> np.ndarray:
        """A level that misses a possible demand only by the tolerance of a search, moved onto it."""
        return x

    def edges(self) -> np.ndarray:
        """For one scenario, rising points between which the distribution function is smooth and gentle."""
        quantiles = self.at_scores(_EDGE_SCORES)
        # A density with a pole at zero needs panels that shrink in step.
        near_zero = self.mean * 0.25 ** np.arange(9) if quantiles[6] < 0.1 * quantiles[8] else []
        return np.unique(np.concatenate([quantiles, near_zero, [self.peak]]))

    def _integrated_ratio(self, x: np.ndarray, power: Any) -> np.ndarray:
        """The ratio moment where it has no closed form, integrated in log b."""
        x = np.maximum(x, _LEAST_DEMAND)
        end = np.minimum(self.isf(FAR_TAIL), x * np.exp(np.minimum(40 / power, 690)))
        start = np.minimum(np.maximum(x, self.isf(1 - _LOWER_TAIL)), end)
        cuts = np.stack([start, np.clip(self.peak / 4, start, end), np.clip(self.peak, start, end), end], -1)
        logs = np.log(cuts / start[..., None])
        steps, weights = gauss(logs[..., :-1], logs[..., 1:], _RATIO_ORDER)
        demand = start[..., None, None] * np.exp(steps)
        mass = weights * demand * self[..., None, None].density(demand)
        decayed = (mass * np.exp(-np.asarray(power)[..., None, None] * steps)).sum(axis=(-1, -2))
        return np.where(end > start, decayed * np.minimum(x / start, 1) ** power, 0.0)
