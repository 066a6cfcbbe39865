"""Any frozen `scipy.stats` distribution on the non-negative numbers, as a law."""

from __future__ import annotations

import hashlib
from copy import copy
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import special

from invlab.core.batch import Source
from invlab.demand.discrete import MOST_COUNTS, Atoms, ratio_beyond, sum_beyond
from invlab.demand.law import Law, Tail

FAR_TAIL = 1e-14  # SciPy's quantiles can be trusted about this far
CELL_ERROR = 1e-13  # of a cell's area under the distribution function, as a share of the mean
MOST_CELLS = 500_000
_PROBES = special.ndtr(np.linspace(-6, 6, 49))
_LAWS: WeakKeyDictionary[Any, Law] = WeakKeyDictionary()


class Histogram(Law):
    """A continuous distribution, as so fine a histogram that its moments are good to about 1e-8.

    Cells are halved wherever the distribution function bends, so its kinks and poles need not be known.
    """

    def __init__(self, distribution: Any) -> None:
        self.distribution, self.mean = distribution, np.float64(distribution.mean())
        low, high = distribution.support()
        self.bounded = bool(np.isfinite(high))
        top = high if self.bounded else distribution.isf(FAR_TAIL)
        x = np.unique(np.concatenate([np.linspace(low, top, 257), distribution.ppf(_PROBES)]))
        self._x, self._above = x, above = self._refined(x[np.isfinite(x)])
        self._height = np.append(-np.diff(above) / np.diff(x), 0)
        self._mean_above = sum_beyond(-np.diff(above) * (x[:-1] + x[1:]) / 2)
        # A heavy tail holds some of the mean beyond the last cell.
        self._far_mean = 0.0 if self.bounded else max(self.mean - self._mean_above[0], 0)
        self.mean = self._mean_above[0] + self._far_mean
        self._log_ratios: dict[float, np.ndarray] = {}

    def _refined(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        above, cells = self.distribution.sf(x), np.arange(len(x) - 1)
        while len(cells):
            if len(x) > MOST_CELLS:
                raise ValueError("the distribution is too irregular to tabulate")
            middle = (x[cells] + x[cells + 1]) / 2
            exact = self.distribution.sf(middle)
            miss, width = np.abs(exact - (above[cells] + above[cells + 1]) / 2), x[cells + 1] - x[cells]
            bent = (miss * width > CELL_ERROR * self.mean) | ((miss > 1e-8) & (width > 1e-12 * self.mean))
            bent |= above[cells] - above[cells + 1] > 1e-3  # an S-bend can hide behind an exact middle
            bent &= width > 1e-13 * self.mean
            x, above = (
                np.insert(x, cells[bent] + 1, middle[bent]),
                np.insert(above, cells[bent] + 1, exact[bent]),
            )
            left = cells[bent] + np.arange(bent.sum())
            cells = np.stack([left, left + 1], axis=1).ravel()
        above[0], above[-1] = 1, 0
        return x, np.minimum.accumulate(above)

    def _cell(self, x: np.ndarray) -> np.ndarray:
        return np.clip(np.searchsorted(self._x, x, side="right") - 1, 0, len(self._x) - 2)

    def _within(self, start: np.ndarray, cell: np.ndarray, power: float) -> np.ndarray:
        """E[(start/b)^power] over the rest of the cell."""
        span = np.log(self._x[cell + 1] / start)
        return np.where(
            start > 0, self._height[cell] * start * span * special.exprel((1 - power) * span), 0.0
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
                self._log_ratios[m] = np.append(np.logaddexp.accumulate(terms[::-1])[::-1], -np.inf)
            near = np.where(x > 0, np.minimum(x / cut, 1) ** m * self._within(cut, cell, m), 0.0)
            ratio = near + ratio_beyond(x, m, self._log_ratios[m][cell])
        mean = self._mean_above[cell + 1] + part * (cut + end) / 2 + self._far_mean * (x < np.inf)
        return Tail(self._above[cell + 1] + part, mean, ratio)

    def density(self, x: np.ndarray) -> np.ndarray:
        return np.where((x >= self._x[0]) & (x < self._x[-1]), self._height[self._cell(x)], 0.0)

    def exceeded(self, probability: Any) -> np.ndarray:
        return np.interp(-np.asarray(probability), -self._above, self._x)

    def edges(self) -> np.ndarray:
        """Closer than for a named law, since this one may have kinks and gaps anywhere."""
        bulk = self.exceeded(np.linspace(0.001, 0.999, 100))
        return np.unique(np.concatenate([super().edges(), bulk, np.linspace(bulk[-1], bulk[0], 100)]))

    def draw(self, generator: np.random.Generator, size: Any) -> np.ndarray:
        return self.distribution.rvs(size=size, random_state=generator)


def _family(distribution: Any) -> Any:
    return getattr(distribution, "dist", distribution)


def _atoms(distribution: Any) -> Atoms:
    family, (low, high) = _family(distribution), distribution.support()
    if hasattr(family, "xk"):
        values, weights = family.xk - family.xk[0] + low, family.pk
    else:
        top = float(distribution.mean())
        while distribution.sf(top) > FAR_TAIL and top - distribution.mean() <= MOST_COUNTS:
            top += max(top - distribution.mean(), 1)
        bottom = max(distribution.ppf(FAR_TAIL), low)
        if top - bottom > MOST_COUNTS:
            raise ValueError(f"the distribution has more than {MOST_COUNTS:,} possible values")
        values = bottom + np.arange(np.ceil(top - bottom) + 1)
        weights = distribution.pmf(values)
    return Atoms(values[weights > 0].astype(float), weights[weights > 0], bounded=bool(np.isfinite(high)))


def law_of_distribution(distribution: Any) -> Law:
    if distribution not in _LAWS:
        discrete = hasattr(distribution, "pmf")
        # The law holds a copy, or it would keep its own key alive.
        _LAWS[distribution] = _atoms(distribution) if discrete else Histogram(copy(distribution))
    return _LAWS[distribution]


def wrap(distribution: Any) -> Source:
    """Check a distribution, and name it for results and ids."""
    if not all(hasattr(distribution, name) for name in ("sf", "ppf", "support", "rvs")):
        raise TypeError
    low, mean = distribution.support()[0], distribution.mean()
    if np.ndim(low) or not low >= 0 or not np.isfinite(mean):
        raise ValueError(
            "demand must be one distribution on the non-negative numbers, with a finite mean. "
            'For a normal law that is cut at zero, use "normal".'
        )
    named = [f"{key}={value:.15g}" for key, value in getattr(distribution, "kwds", {}).items()]
    arguments = [*(f"{value:.15g}" for value in getattr(distribution, "args", ())), *named]
    text = f"{_family(distribution).name}({', '.join(arguments)})"
    shape = np.append(distribution.ppf(_PROBES), [mean, distribution.var()])
    return Source(text, hashlib.sha256(text.encode() + shape.tobytes()).hexdigest(), distribution)
