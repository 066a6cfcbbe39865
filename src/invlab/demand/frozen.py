"""A `scipy.stats` distribution on the non-negative numbers, as a law.

It may be frozen, such as `stats.gamma(4, scale=25)`, or of SciPy's newer kind, such as
`stats.Uniform(a=0, b=10)` or a `stats.Mixture`.
"""

from __future__ import annotations

import hashlib
from copy import copy
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy

from invlab.core.batch import Source
from invlab.demand.discrete import MOST_COUNTS, Atoms, log_sum_beyond, ratio_beyond, sum_beyond
from invlab.demand.law import FAR_TAIL, Law, Tail

NEAR_TAIL = 1e-14  # a distribution that computes its tail as 1 − cdf can be trusted about this far
TOTAL_ERROR = 1e-8  # by which probabilities may miss a sum of 1
BELOW_ZERO = 1e-12  # a lowest demand this share of the mean below zero is zero, rounded
TAIL_ERROR = 1e-6  # of the chance of a larger demand, as a share of that chance
TAIL_CELLS = 150_000  # with more cells than this, TAIL_ERROR is given up
CELL_ERROR = 1e-13  # of a cell's area under the distribution function, as a share of the mean
CHANCE_ERROR = 1e-8  # of the distribution function itself, which counts even in a narrow cell
MOST_CHANCE = 1e-3  # in one cell, since an S-bend can hide behind an exact middle
# As shares of the mean: a narrower cell may miss CHANCE_ERROR, as at a pole, and one is never halved.
NARROW, NARROWEST = 1e-12, 1e-13
ROUNDING = 1e-15  # of a chance, or of the mean
MOST_CELLS = 500_000
_PROBE_SCORES = np.linspace(-6, 6, 49)  # the normal scores at which a distribution is sampled
_LAWS: WeakKeyDictionary[Any, Law] = WeakKeyDictionary()


class Histogram(Law):
    """A continuous distribution, as so fine a histogram that its moments are good to about 1e-8.

    Cells are halved wherever the distribution function bends, so its kinks and poles need not be known.
    """

    def __init__(self, distribution: Any) -> None:
        self.distribution, self.mean = distribution, np.float64(distribution.mean())
        low, high = distribution.support()
        self.bounded = bool(np.isfinite(high))
        top = high if self.bounded else self._far_demand()
        x = np.unique(
            np.concatenate(
                [np.linspace(low, top, 257), distribution.ppf(scipy.special.ndtr(_PROBE_SCORES))]
            ).clip(0)
        )
        self._x, self._above = x, above = self._refined(x[np.isfinite(x)])
        self._height = np.append(-np.diff(above) / np.diff(x), 0)
        self._mean_above = sum_beyond(-np.diff(above) * (x[:-1] + x[1:]) / 2)
        # A heavy tail holds some of the mean beyond the last cell.
        self._far_mean = 0.0 if self.bounded else self._mean_beyond(x[-1])
        self.mean = self._mean_above[0] + self._far_mean
        self._log_ratios: dict[float, np.ndarray] = {}

    def _far_demand(self) -> float:
        """Where to cut an unbounded law: as far out as the distribution computes its tail."""
        top = float(self.distribution.isf(NEAR_TAIL))
        further = top + (top - self.mean) * np.geomspace(0.01, 1e8, 200)
        above = self.distribution.sf(further)
        resolved = (above > 0) & (above < FAR_TAIL)
        if resolved.any() and (above[: resolved.argmax()] > 0).all():
            return float(further[resolved.argmax()])
        self.least_chance = NEAR_TAIL
        return top

    def _mean_beyond(self, top: float) -> float:
        """The part of the mean that the cells miss, unless that is only their own error."""
        missed = self.mean - self._mean_above[0]
        return missed if missed > 0 and top * self.least_chance > ROUNDING * self.mean else 0.0

    def _refined(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        above, cells = self.distribution.sf(x), np.arange(len(x) - 1)
        while len(cells):
            if len(x) > MOST_CELLS:
                raise ValueError("the distribution is too irregular to tabulate")
            middle = (x[cells] + x[cells + 1]) / 2
            exact = self.distribution.sf(middle)
            miss, width = np.abs(exact - (above[cells] + above[cells + 1]) / 2), x[cells + 1] - x[cells]
            bent = miss * width > CELL_ERROR * self.mean
            bent |= (miss > CHANCE_ERROR) & (width > NARROW * self.mean)
            bent |= above[cells] - above[cells + 1] > MOST_CHANCE
            if len(x) < TAIL_CELLS:  # a large penalty looks at the far tail
                noise = ROUNDING if self.bounded else self.least_chance / 10
                bent |= miss > TAIL_ERROR * exact + noise
            bent &= width > NARROWEST * self.mean
            x, above = (
                np.insert(x, cells[bent] + 1, middle[bent]),
                np.insert(above, cells[bent] + 1, exact[bent]),
            )
            left = cells[bent] + np.arange(bent.sum())
            cells = np.stack([left, left + 1], axis=1).ravel()
        # What is left for the last cell must be what the density puts there, even at a pole.
        last = 1e3 * self.distribution.pdf(x[-2]) * (x[-1] - x[-2])
        if above.min() < -TOTAL_ERROR or above[-2] > last + TOTAL_ERROR:
            raise ValueError("the distribution's probabilities do not add up to 1")
        above[0], above[-1] = 1, 0
        return x, np.minimum.accumulate(above.clip(0))

    def _cell(self, x: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self._x, x, side="right") - 1, 0, len(self._x) - 2)

    def _within(self, start: np.ndarray, cell: np.ndarray, power: float) -> np.ndarray:
        """E[(start/b)^power] over the rest of the cell."""
        span = np.log(self._x[cell + 1] / start)
        return np.where(
            start > 0, self._height[cell] * start * span * scipy.special.exprel((1 - power) * span), 0.0
        )

    def tail(self, x: np.ndarray, power: Any = None) -> Tail:
        cut, ratio = np.clip(x, self._x[0], self._x[-1]), None
        cell = self._cell(cut)
        end = self._x[cell + 1]
        part = self._height[cell] * (end - cut)
        if power is not None:
            m = float(np.ravel(power)[0])  # scenarios with a tabulated law are grouped by their pattern
            if m not in self._log_ratios:
                starts = self._x[1:-1]
                terms = np.log(self._within(starts, np.arange(1, len(self._x) - 1), m)) - m * np.log(starts)
                self._log_ratios = {m: log_sum_beyond(terms)}  # only the last, which bounds memory
            near = np.where(x > 0, np.minimum(x / cut, 1) ** m * self._within(cut, cell, m), 0.0)
            ratio = near + ratio_beyond(x, m, self._log_ratios[m][cell])
        mean = self._mean_above[cell + 1] + part * (cut + end) / 2 + self._far_mean * (x < np.inf)
        return Tail(self._above[cell + 1] + part, mean, ratio)

    def density(self, x: np.ndarray) -> np.ndarray:
        return np.where((x >= self._x[0]) & (x < self._x[-1]), self._height[self._cell(x)], 0.0)

    def isf(self, probability: Any) -> np.ndarray:
        return np.interp(-np.asarray(probability), -self._above, self._x)

    def edges(self) -> np.ndarray:
        """Closer than for a named law, since this one may have kinks and gaps anywhere."""
        bulk = self.isf(np.linspace(0.001, 0.999, 100))
        return np.unique(np.concatenate([super().edges(), bulk, np.linspace(bulk[-1], bulk[0], 100)]))

    def draw(self, generator: np.random.Generator, size: Any) -> np.ndarray:
        return np.maximum(self.distribution.rvs(size=size, random_state=generator), 0)


class _NewStyle:
    """One of SciPy's newer distributions, under the method names of a frozen one."""

    def __init__(self, distribution: Any) -> None:
        self.support, self.mean, self.var = distribution.support, distribution.mean, distribution.variance
        self.sf, self.ppf, self.isf = distribution.ccdf, distribution.icdf, distribution.iccdf
        self.pdf, self._sample = distribution.pdf, distribution.sample
        if any(kind.__name__ == "DiscreteDistribution" for kind in type(distribution).__mro__):
            self.pmf = distribution.pmf

    def rvs(self, size: Any, random_state: np.random.Generator) -> np.ndarray:
        return self._sample(size, rng=random_state)


def _as_frozen(distribution: Any) -> Any:
    """Raises TypeError for what is no distribution."""
    if all(hasattr(distribution, name) for name in ("sf", "ppf", "support", "rvs")):
        return distribution
    if all(hasattr(distribution, name) for name in ("ccdf", "icdf", "support", "sample")):
        return _NewStyle(distribution)
    raise TypeError


def _family(distribution: Any) -> Any:
    return getattr(distribution, "dist", distribution)


def _unshifted(distribution: Any) -> tuple[Any, float]:
    """A discrete distribution on the whole numbers, and its `loc`.

    SciPy takes `loc` off before it looks a value up, and where that rounds, it finds no probability.
    """
    if not hasattr(distribution, "dist"):
        return distribution, 0.0
    family, named = distribution.dist, dict(distribution.kwds)
    shapes, shift = distribution.args[: family.numargs], distribution.args[family.numargs :]
    loc = shift[0] if shift else named.pop("loc", 0.0)
    return family(*shapes, **named), float(loc)


def _atoms(distribution: Any) -> Atoms:
    family, (low, high) = _family(distribution), distribution.support()
    if hasattr(family, "xk"):
        values, weights = family.xk - family.xk[0] + low, family.pk
    else:
        counts, loc = _unshifted(distribution)
        top = mean = float(counts.mean())
        while counts.sf(np.floor(top)) > NEAR_TAIL and top - mean <= MOST_COUNTS:
            top += max(top - mean, 1)
        bottom = max(counts.ppf(NEAR_TAIL), counts.support()[0])
        if top - bottom > MOST_COUNTS:
            raise ValueError(f"the distribution has more than {MOST_COUNTS:,} possible values")
        values = np.arange(bottom, np.ceil(2 * top - mean) + 1)  # twice as far, for the sake of FAR_TAIL
        values, weights = values + loc, counts.pmf(values)
    if not abs(weights.sum() - 1) <= TOTAL_ERROR:
        raise ValueError(f"the distribution's probabilities add up to {weights.sum():.9g}, and not to 1")
    kept = (weights > 0) & (sum_beyond(weights)[:-1] > FAR_TAIL)
    return Atoms(values[kept].clip(0).astype(float), weights[kept], bounded=bool(np.isfinite(high)))


def law_of_distribution(distribution: Any) -> Law:
    """The law of a distribution that `wrap` has accepted. It is tabulated once."""
    if distribution not in _LAWS:
        frozen = _as_frozen(copy(distribution))  # the law holds a copy, or it would keep its own key alive
        with np.errstate(all="ignore"):
            _LAWS[distribution] = _atoms(frozen) if hasattr(frozen, "pmf") else Histogram(frozen)
    return _LAWS[distribution]


def _name(distribution: Any) -> str:
    if not hasattr(distribution, "sf"):
        return " ".join(str(distribution).split()).replace("( [ ", "([").replace(", ],", "],")
    named = [f"{key}={value:.15g}" for key, value in getattr(distribution, "kwds", {}).items()]
    arguments = [*(f"{value:.15g}" for value in getattr(distribution, "args", ())), *named]
    return f"{_family(distribution).name}({', '.join(arguments)})"


def wrap(distribution: Any) -> Source:
    """Check a distribution, and name it for results and ids. Raises ValueError if it is no demand."""
    frozen = _as_frozen(distribution)
    low, mean = frozen.support()[0], frozen.mean()
    if np.ndim(low) or np.ndim(mean) or not low >= -BELOW_ZERO * mean or not 0 <= mean < np.inf:
        raise ValueError(
            "demand must be one distribution on the non-negative numbers, with a finite mean. "
            'For a normal law that is cut at zero, use "normal".'
        )
    text = _name(distribution)
    try:
        law_of_distribution(distribution)
    except (ValueError, RuntimeError) as error:
        raise ValueError(f"demand is {text}, which cannot be used: {error}.") from None
    shape = np.append(frozen.ppf(scipy.special.ndtr(_PROBE_SCORES)), [mean, frozen.var()])
    return Source(text, hashlib.sha256(text.encode() + shape.tobytes()).hexdigest(), distribution)
