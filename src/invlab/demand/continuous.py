"""The named continuous laws, with their moments in closed form wherever there is one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from invlab.core.arrays import Arrays
from invlab.demand.law import Law, Tail
from invlab.numerics.roots import find_root

_ROOT_TWO_PI = np.sqrt(2 * np.pi)
LARGE_SHAPE = 1e5  # beyond it SciPy's incomplete gamma function loses digits in the tails
STIRLING_SHAPE = 200  # beyond it Stirling's series keeps more digits than a difference of logarithms
TINY, HUGE = 1e-300, 1e100  # bounds on a demand over its scale, which keep logarithms and powers finite
MOST_HAZARD = 800  # exp(−800) is already 0 in floats
LEAST_SHAPE = 0.1  # of an incomplete gamma function in a ratio moment; below it the moment is integrated
NARROW_WEIBULL = 1e-4  # with a smaller inverse shape, a series replaces a difference of log-gamma functions


def _upper_gamma(shape: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The regularised upper incomplete gamma function; for a large shape by Temme's expansion."""
    large = shape > LARGE_SHAPE
    if not large.any():
        slow = (shape < 1.3) & (x < 1.1) & (shape > 0.01)  # where SciPy's own series takes ten times as long
        if not slow.any():
            return scipy.special.gammaincc(shape, x)
        lower = scipy.special.gammainc(shape + 1, np.where(slow, x, 0)) + x**shape * np.exp(
            -x
        ) / scipy.special.gamma(shape + 1)
        return np.where(slow, 1 - lower, scipy.special.gammaincc(shape, np.where(slow, 0, x)))
    excess = x / shape - 1
    eta = np.clip(np.sign(excess) * np.sqrt(2 * np.maximum(excess - np.log1p(excess), 0)), -1, 1)
    score = eta * np.sqrt(shape)
    series = -1 / 3 + eta / 12 - 2 * eta**2 / 135 - 1 / (540 * shape)
    expansion = (
        scipy.special.ndtr(-score) + np.exp(-(score**2) / 2) / (_ROOT_TWO_PI * np.sqrt(shape)) * series
    )
    return np.where(large, expansion, scipy.special.gammaincc(np.where(large, 1, shape), x))


def _mend(law: Any, ratio: np.ndarray, closed: np.ndarray, x: np.ndarray, power: Any) -> np.ndarray:
    """Integrate the ratio moment where its closed form does not hold."""
    return ratio if np.all(closed) else np.where(closed, ratio, law._integrated_ratio(x, power))


@dataclass(frozen=True)
class Gamma(Arrays, Law):
    mean: np.ndarray
    shape: np.ndarray
    height: np.ndarray  # k^k·exp(−k)/Γ(k + 1), for the shape k

    @staticmethod
    def of(mean: np.ndarray, sd: np.ndarray) -> Gamma:
        k = (mean / sd) ** 2
        stirling = np.exp(-1 / (12 * k) + 1 / (360 * k**3)) / (_ROOT_TWO_PI * np.sqrt(k))
        return Gamma(
            mean,
            k,
            np.where(k > STIRLING_SHAPE, stirling, np.exp(k * np.log(k) - k - scipy.special.gammaln(k + 1))),
        )

    def _lift(self, relative: np.ndarray) -> np.ndarray:
        """Q(k + 1, x) − Q(k, x), in a form that keeps its digits however narrow the law."""
        return self.height * np.exp(self.shape * (np.log(relative) - (relative - 1)))

    def tail(self, x: np.ndarray, power: Any = None) -> Tail:
        k = self.shape
        relative = np.clip(x / self.mean, 0, 2 + 2000 / k)
        above, lift = _upper_gamma(k, k * relative), self._lift(relative)
        ratio = None
        if power is not None:
            if np.all(power == 1):
                ratio = (relative * above - lift) * (k / (k - 1))
            else:
                ratio = (k * relative) ** power / scipy.special.poch(k - power, power)
                ratio = ratio * _upper_gamma(np.maximum(k - power, LEAST_SHAPE), k * relative)
            ratio = _mend(self, ratio, (k > power + LEAST_SHAPE) & (power < 8), x, power)
        return Tail(above, self.mean * (above + lift), ratio)

    def density(self, x: np.ndarray) -> np.ndarray:
        relative = np.clip(x / self.mean, TINY, HUGE)
        return self._lift(relative) * self.shape / (relative * self.mean)

    def isf(self, probability: Any) -> np.ndarray:
        return scipy.special.gammainccinv(self.shape, probability) * self.mean / self.shape

    def draw(self, generator: np.random.Generator, size: Any) -> np.ndarray:
        return generator.gamma(self.shape, self.mean / self.shape, size)


@dataclass(frozen=True)
class Lognormal(Arrays, Law):
    mean: np.ndarray
    sigma: np.ndarray

    @staticmethod
    def of(mean: np.ndarray, sd: np.ndarray) -> Lognormal:
        return Lognormal(mean, np.sqrt(np.log1p((sd / mean) ** 2)))

    def _score(self, x: np.ndarray) -> np.ndarray:
        return np.log(np.clip(x / self.mean, TINY, 1 / TINY)) / self.sigma + self.sigma / 2

    def tail(self, x: np.ndarray, power: Any = None) -> Tail:
        score, ratio = self._score(x), None
        if power is not None:
            shift = power * self.sigma
            far = np.exp(-(score**2) / 2) * scipy.special.erfcx((score + shift) / np.sqrt(2)) / 2
            near = np.exp(shift * (score + shift / 2)) * scipy.special.ndtr(-score - shift)
            ratio = np.where(score + shift > 0, far, near)
        return Tail(scipy.special.ndtr(-score), self.mean * scipy.special.ndtr(self.sigma - score), ratio)

    def density(self, x: np.ndarray) -> np.ndarray:
        return np.where(x > 0, np.exp(-(self._score(x) ** 2) / 2) / (_ROOT_TWO_PI * self.sigma * x), 0.0)

    def isf(self, probability: Any) -> np.ndarray:
        return self.mean * np.exp(-self.sigma * (scipy.special.ndtri(probability) + self.sigma / 2))

    def draw(self, generator: np.random.Generator, size: Any) -> np.ndarray:
        return generator.lognormal(np.log(self.mean) - self.sigma**2 / 2, self.sigma, size)


@dataclass(frozen=True)
class Weibull(Arrays, Law):
    mean: np.ndarray
    shape: np.ndarray
    scale: np.ndarray

    @staticmethod
    def of(mean: np.ndarray, sd: np.ndarray) -> Weibull:
        target = np.log1p((sd / mean) ** 2)

        def miss(t: np.ndarray, rows: np.ndarray) -> np.ndarray:
            series = t * t * (np.pi**2 / 6 - 2 * scipy.special.zeta(3) * t + 7 * np.pi**4 / 180 * t * t)
            exact = scipy.special.gammaln(1 + 2 * t) - 2 * scipy.special.gammaln(1 + t)
            return np.sqrt(np.where(t < NARROW_WEIBULL, series, exact)) - np.sqrt(target[rows])

        inverse = find_root(miss, 0 * mean, 2 * (np.sqrt(target) + target))
        return Weibull(mean, 1 / inverse, mean / scipy.special.gamma(1 + inverse))

    def _hazard(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(x / self.scale, 0) ** self.shape, MOST_HAZARD)

    def tail(self, x: np.ndarray, power: Any = None) -> Tail:
        hazard, ratio = self._hazard(x), None
        if power is not None:
            rest = np.maximum(1 - power / self.shape, LEAST_SHAPE)
            # Not a power of the hazard, which underflows for a narrow law.
            ratio = np.clip(x / self.scale, 0, MOST_HAZARD ** (1 / self.shape)) ** power
            ratio = ratio * scipy.special.gamma(rest) * scipy.special.gammaincc(rest, hazard)
            ratio = _mend(self, ratio, rest > LEAST_SHAPE, x, power)
        return Tail(np.exp(-hazard), self.mean * scipy.special.gammaincc(1 + 1 / self.shape, hazard), ratio)

    def density(self, x: np.ndarray) -> np.ndarray:
        x = np.maximum(x, TINY * self.scale)
        hazard = self._hazard(x)
        return self.shape * hazard * np.exp(-hazard) / x

    def isf(self, probability: Any) -> np.ndarray:
        return self.scale * np.abs(np.log(probability)) ** (1 / self.shape)

    def draw(self, generator: np.random.Generator, size: Any) -> np.ndarray:
        return self.scale * generator.weibull(self.shape, size)


@dataclass(frozen=True)
class Normal(Arrays, Law):
    """Cut at zero and rescaled, which lifts `mean` above `centre`."""

    mean: np.ndarray
    centre: np.ndarray
    sd: np.ndarray
    kept: np.ndarray

    @staticmethod
    def of(centre: np.ndarray, sd: np.ndarray) -> Normal:
        kept = scipy.special.ndtr(centre / sd)
        return Normal(
            centre + sd * np.exp(-((centre / sd) ** 2) / 2) / (_ROOT_TWO_PI * kept), centre, sd, kept
        )

    def tail(self, x: np.ndarray, power: Any = None) -> Tail:
        cut = np.maximum(x, 0)
        above = scipy.special.ndtr((self.centre - cut) / self.sd) / self.kept
        ratio = None if power is None else self._integrated_ratio(x, power)
        return Tail(above, self.centre * above + self.sd**2 * self.density(cut), ratio)

    def density(self, x: np.ndarray) -> np.ndarray:
        return np.exp(-(((x - self.centre) / self.sd) ** 2) / 2) / (_ROOT_TWO_PI * self.sd * self.kept)

    def isf(self, probability: Any) -> np.ndarray:
        return np.maximum(self.centre - self.sd * scipy.special.ndtri(probability * self.kept), 0)

    def draw(self, generator: np.random.Generator, size: Any) -> np.ndarray:
        demand = generator.normal(self.centre, self.sd, size)
        while (negative := demand < 0).any():
            demand[negative] = generator.normal(self.centre, self.sd, negative.sum())
        return demand


@dataclass(frozen=True)
class Uniform(Arrays, Law):
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    bounded = True

    @staticmethod
    def of(low: np.ndarray, high: np.ndarray) -> Uniform:
        return Uniform((low + high) / 2, low, high)

    def tail(self, x: np.ndarray, power: Any = None) -> Tail:
        cut, ratio = np.clip(x, self.low, self.high), None
        above = (self.high - cut) / (self.high - self.low)
        if power is not None:
            span = np.log1p((self.high - cut) / cut)
            integral = np.clip(x / cut, 0, 1) ** power * cut * span * scipy.special.exprel((1 - power) * span)
            ratio = np.where(x > 0, integral / (self.high - self.low), 0.0)
        return Tail(above, above * (cut + self.high) / 2, ratio)

    def density(self, x: np.ndarray) -> np.ndarray:
        return ((x >= self.low) & (x < self.high)) / (self.high - self.low)

    def isf(self, probability: Any) -> np.ndarray:
        return self.high - probability * (self.high - self.low)

    def draw(self, generator: np.random.Generator, size: Any) -> np.ndarray:
        return generator.uniform(self.low, self.high, size)


@dataclass(frozen=True)
class Triangular(Arrays, Law):
    mean: np.ndarray
    low: np.ndarray
    mode: np.ndarray
    high: np.ndarray
    bounded = True

    @staticmethod
    def of(low: np.ndarray, mode: np.ndarray, high: np.ndarray) -> Triangular:
        return Triangular((low + mode + high) / 3, low, mode, high)

    @property
    def peak(self) -> np.ndarray:
        return np.where(self.mode > self.low, self.mode, self.mean)

    def tail(self, x: np.ndarray, power: Any = None) -> Tail:
        cut = np.clip(x, self.low, self.high)
        rising, height = cut < self.mode, self.density(cut)
        left, right = (cut - self.low) * height / 2, (self.high - cut) * height / 2  # the triangle beside x
        mean = np.where(
            rising, self.mean - left * (self.low + 2 * cut) / 3, right * (self.high + 2 * cut) / 3
        )
        ratio = None if power is None else self._integrated_ratio(x, power)
        return Tail(np.where(rising, 1 - left, right), mean, ratio)

    def density(self, x: np.ndarray) -> np.ndarray:
        share = np.where(
            x < self.mode, (x - self.low) / (self.mode - self.low), (self.high - x) / (self.high - self.mode)
        )
        return np.where((x >= self.low) & (x < self.high), 2 * share / (self.high - self.low), 0.0)

    def isf(self, probability: Any) -> np.ndarray:
        width, fall = self.high - self.low, self.high - self.mode
        falling = self.high - np.sqrt(probability * width * fall)
        rising = self.low + np.sqrt((1 - probability) * width * (self.mode - self.low))
        return np.where(probability * width <= fall, falling, rising)

    def draw(self, generator: np.random.Generator, size: Any) -> np.ndarray:
        return generator.triangular(self.low, self.mode, self.high, size)
