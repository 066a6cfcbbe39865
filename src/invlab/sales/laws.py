"""Fit the demand laws to sales by maximum likelihood, and rank them.

A density and a probability cannot be compared, and most densities are 0 or infinite on a day with no sales.
So each sale stands for the cell of values that round to it (7 for 6.5 to 7.5, and 0 for 0 to 0.5), and every
law, discrete or continuous, is judged by the probability that it gives to the same cells:

    log L = Σ count · log(F(upper) − F(lower)),    AIC = 2 · parameters − 2 log L

A day that sold out says only that demand was at least its sales, so its cell has no upper end.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from invlab.demand.discrete import MOST_COUNTS, too_many_counts

CELLS_PER_SPREAD = 100  # finer cells would cost time and move no estimate by a printed digit that matters
MOST_DECIMALS = 12  # past these, sales count as not rounded at all
PACK_EVIDENCE = 30  # sales that must share a divisor before we take them to come in packs
SEARCH_RADIUS = 7.0  # in the units of `Family.build`: a factor of 1,000, which keeps every law computable
LEAST_EXCESS = 1e-3  # of a negative binomial's variance over its mean, so that rounding cannot undo it
LEAST_MEAN = 1e-3  # of the uncut normal law, as a share of its sd, since demand_mean must be above 0
CENSORED_EXCESS = 0.1  # the least from which its search starts if sales sold out, since those hide variance
FIRST_STEP = 0.3  # of the search, along each axis
# The search stops at these, well below the five digits that are printed.
POINT_TOLERANCE, LOSS_TOLERANCE = 1e-6, 1e-10
ROUNDING = 1e-14  # the relative error of a sale that was read from decimals and scaled
NARROWEST_CELL = 1e-13  # as a share of the largest sale, so that a cell's two ends differ as floats
LEAST_SPREAD = 1e-12  # likewise: sales that differ by less are the same
LEAST_CHANCE = 1e-300  # which keeps a logarithm finite


@dataclass(frozen=True)
class CountedSales:
    """Sales, counted in cells."""

    lower: np.ndarray
    upper: np.ndarray
    counts: np.ndarray
    mean: float
    sd: float
    whole: bool
    sold_out: np.ndarray  # of each cell's count

    @staticmethod
    def of(sales: np.ndarray, sold_out: np.ndarray | None = None) -> CountedSales:
        unit, sd = unit_of(sales), float(sales.std())
        spread = min(sd, float(np.ptp(np.quantile(sales, [0.25, 0.75]))) or sd)
        width = max(spread / CELLS_PER_SPREAD, float(sales.max()) * NARROWEST_CELL)
        if unit:
            width = unit * max(1.0, np.floor(width / unit))
        cells, places, counts = np.unique(
            np.floor((sales + unit / 2) / width), return_inverse=True, return_counts=True
        )
        lower, whole = cells * width - unit / 2, bool((sales % 1 == 0).all())
        censored = np.zeros_like(counts) if sold_out is None else np.bincount(places, sold_out)
        return CountedSales(lower, lower + width, counts, float(sales.mean()), sd, whole, censored)

    def mean_at(self, step: float) -> float:
        """A mean some standard deviations from the sample's, and always above 0."""
        return self.mean * np.exp(step * min(self.sd / self.mean, 1.0))


def unit_of(sales: np.ndarray) -> float:
    """The step in which the sales were recorded, or 0."""
    distinct = np.unique(sales)
    for decimals in range(MOST_DECIMALS + 1):
        scaled = distinct * 10.0**decimals
        if scaled[-1] < 2**53 and np.allclose(scaled, np.rint(scaled), rtol=ROUNDING, atol=0):
            in_packs = len(sales) >= PACK_EVIDENCE and len(distinct) > 2
            return (np.gcd.reduce(np.rint(scaled).astype(np.int64)) if in_packs else 1) / 10.0**decimals
    return 0.0


def kaplan_meier(counts: np.ndarray, sold_out: np.ndarray) -> tuple[np.ndarray, float]:
    """The chance of each of the rising sales, from how often each occurred and how often it sold out.

    A day that sold out at v is not at risk at v. The second result is the chance that is left over.
    """
    at_risk = np.cumsum(counts[::-1])[::-1] - sold_out
    survival = np.cumprod(1 - (counts - sold_out) / np.maximum(at_risk, 1))
    return -np.diff(survival, prepend=1), float(survival[-1])


Built = tuple[dict[str, float], tuple[float, ...]]
"""A law's parameters as a study names them, and the same as its scipy family takes them."""


@dataclass(frozen=True)
class Family:
    """A demand law whose parameters are still to be fitted."""

    name: str
    distribution: Any  # SciPy's
    build: Callable[..., Built]  # from a sample and a point of the search, whose axes have a scale of 1
    starts: Sequence[Sequence[float]] = ((0.0, 0.0),)

    @property
    def discrete(self) -> bool:
        return isinstance(self.distribution, stats.rv_discrete)


def _moments(mean: float, sd: float) -> dict[str, float]:
    return {"demand_mean": mean, "demand_sd": sd}


def _gamma(sample: CountedSales, a: float, b: float) -> Built:
    mean, sd = sample.mean_at(a), sample.sd * np.exp(b)
    return _moments(mean, sd), ((mean / sd) ** 2, 0, sd * (sd / mean))


def _lognormal(sample: CountedSales, a: float, b: float) -> Built:
    mean, sd = sample.mean_at(a), sample.sd * np.exp(b)
    variance = np.log1p((sd / mean) ** 2)
    return _moments(mean, sd), (np.sqrt(variance), 0, mean * np.exp(-variance / 2))


def _weibull(sample: CountedSales, a: float, b: float) -> Built:
    mean, shape = sample.mean_at(a), sample.mean / sample.sd * np.exp(b)
    first, second = special.gammaln([1 + 1 / shape, 1 + 2 / shape])
    return _moments(mean, mean * np.sqrt(np.expm1(second - 2 * first))), (shape, 0, mean / np.exp(first))


def _normal(sample: CountedSales, a: float, b: float) -> Built:
    sd = sample.sd * np.exp(b)
    mean = max(sample.mean + a * sample.sd, LEAST_MEAN * sd)
    return _moments(mean, sd), (-mean / sd, mean, sd)


class _CutNormal:
    """The standard normal law above `cut`, moved and scaled. scipy's truncnorm is many times slower."""

    def sf(self, x: np.ndarray, cut: float, mean: float, sd: float) -> np.ndarray:
        return special.ndtr(-np.maximum((x - mean) / sd, cut)) / special.ndtr(-cut)

    def cdf(self, x: np.ndarray, cut: float, mean: float, sd: float) -> np.ndarray:
        return (special.ndtr(np.maximum((x - mean) / sd, cut)) - special.ndtr(cut)) / special.ndtr(-cut)

    def mean(self, cut: float, mean: float, sd: float) -> float:
        return mean + sd * stats.norm.pdf(cut) / special.ndtr(-cut)

    def logpdf(self, x: np.ndarray, cut: float, mean: float, sd: float) -> np.ndarray:
        return stats.norm.logpdf(x, mean, sd) - special.log_ndtr(-cut)


def _exponential(sample: CountedSales, a: float) -> Built:
    mean = sample.mean * np.exp(a)
    return {"demand_mean": mean}, (0, mean)


def _poisson(sample: CountedSales, a: float) -> Built:
    return {"demand_mean": sample.mean_at(a)}, (sample.mean_at(a),)


def _negative_binomial(sample: CountedSales, a: float, b: float) -> Built:
    mean = sample.mean_at(a)
    least_start = CENSORED_EXCESS if sample.sold_out.any() else 0.0
    excess = LEAST_EXCESS + max(sample.sd**2 / sample.mean - 1, least_start) * np.exp(b)
    return _moments(mean, np.sqrt(mean * (1 + excess))), (mean / excess, 1 / (1 + excess))


def _ends(sample: CountedSales, a: float, b: float) -> tuple[float, float]:
    """Ends that reach into the first and the last cell, or beyond them."""
    reach = sample.upper[0] - sample.lower[0] + sample.sd / 10
    return max(sample.upper[0] - reach * np.exp(a), 0.0), sample.lower[-1] + reach * np.exp(b)


def _uniform(sample: CountedSales, a: float, b: float) -> Built:
    low, high = _ends(sample, a, b)
    return {"demand_low": low, "demand_high": high}, (low, high - low)


def _triangular(sample: CountedSales, a: float, b: float, c: float) -> Built:
    low, high = _ends(sample, a, b)
    peak = (1 + np.sin(c)) / 2
    named = {"demand_low": low, "demand_mode": min(low + peak * (high - low), high), "demand_high": high}
    return named, (peak, low, high - low)


LAWS = (
    Family("poisson", stats.poisson, _poisson, [[0.0]]),
    Family("negative_binomial", stats.nbinom, _negative_binomial),
    Family("gamma", stats.gamma, _gamma),
    Family("lognormal", stats.lognorm, _lognormal),
    Family("weibull", stats.weibull_min, _weibull),
    Family("normal", _CutNormal(), _normal),
    Family("exponential", stats.expon, _exponential, [[0.0]]),
    Family("uniform", stats.uniform, _uniform, [[-1.0, -1.0]]),
    # Its likelihood has many peaks along the mode.
    Family("triangular", stats.triang, _triangular, [[0.0, 0.0, c] for c in (-0.9, 0.0, 0.9)]),
)


@dataclass(frozen=True)
class Fit:
    law: str
    parameters: dict[str, float]
    mean: float  # of demand under the law
    aic: float
    gap: float  # the largest distance between the law's distribution function and that of the sales


def rank_laws(
    sales: np.ndarray, sold_out: np.ndarray | None = None, names: Sequence[str] = ()
) -> tuple[list[Fit], dict[str, str]]:
    """The fits of the named laws or of all, best first, and for each law that does not apply, why not."""
    laws = [law for law in LAWS if law.name in names or not names]
    if np.ptp(sales) <= LEAST_SPREAD * sales.max():
        return [], {law.name: "the sales never vary" for law in laws}
    fits, left_out = [], {}
    with np.errstate(all="ignore"):
        sample = CountedSales.of(sales, sold_out)
        for law in laws:
            if why := _why_not(law, sample):
                left_out[law.name] = why
            elif not np.isfinite([(fit := _fit(law, sample)).aic, *fit.parameters.values()]).all():
                left_out[law.name] = "its likelihood cannot be computed for these sales"
            elif law.discrete and _is_too_wide(fit):
                left_out[law.name] = f"it would have more than {MOST_COUNTS:,} possible counts"
            else:
                fits.append(fit)
    return sorted(fits, key=lambda fit: fit.aic), left_out


def _why_not(law: Family, sample: CountedSales) -> str:
    if not law.discrete:
        # Such a law would match the rounded sales with a mean far from theirs, and a study does not round.
        return "the sales are counts with a mean below 1" if sample.whole and sample.mean < 1 else ""
    if not sample.whole:
        return "the sales are not whole numbers"
    if law.name == "negative_binomial" and sample.sd**2 <= sample.mean and not sample.sold_out.any():
        return "the variance is not above the mean"
    return ""


def _is_too_wide(fit: Fit) -> bool:
    variance = fit.parameters.get("demand_sd", fit.mean**0.5) ** 2
    return bool(too_many_counts(np.array([fit.mean]), np.array([variance]))[0])


def _log_likelihood(law: Family, sample: CountedSales, arguments: tuple[float, ...]) -> float:
    # Each tail is taken from its own side, where the difference keeps its digits.
    edges, left = np.array([sample.lower, sample.upper]), sample.upper < sample.mean
    below, above = (
        law.distribution.cdf(edges[:, left], *arguments),
        law.distribution.sf(edges[:, ~left], *arguments),
    )
    logs = np.log(np.concatenate([below[1] - below[0], above[0] - above[1]]))
    if (far := ~np.isfinite(logs)).any():  # so far out that only the logarithm of a density is left
        middle, width = (sample.lower + sample.upper)[far] / 2, (sample.upper - sample.lower)[far]
        density = law.distribution.logpmf if law.discrete else law.distribution.logpdf
        logs[far] = density(np.rint(middle) if law.discrete else middle, *arguments) + np.log(width)
    if not (censored := sample.sold_out > 0).any():
        return float(sample.counts @ logs)
    seen, at_least = sample.counts > sample.sold_out, law.distribution.sf(sample.lower[censored], *arguments)
    exact = (sample.counts - sample.sold_out)[seen] @ logs[seen]
    return float(exact + sample.sold_out[censored] @ np.log(np.maximum(at_least, LEAST_CHANCE)))


def _fit(law: Family, sample: CountedSales) -> Fit:
    size = sample.counts.sum()

    def loss(point: np.ndarray) -> float:
        if np.abs(point).max() > SEARCH_RADIUS:
            return np.inf
        value = -_log_likelihood(law, sample, law.build(sample, *point)[1]) / size
        return value if np.isfinite(value) else np.inf

    searches = []
    for start in map(np.array, law.starts):
        simplex = np.vstack([start, start + FIRST_STEP * np.eye(len(start))])
        options: Any = {"initial_simplex": simplex, "xatol": POINT_TOLERANCE, "fatol": LOSS_TOLERANCE}
        searches.append(optimize.minimize(loss, start, method="Nelder-Mead", options=options))
    best = min(searches, key=lambda search: search.fun)
    parameters, arguments = law.build(sample, *best.x)
    chances = kaplan_meier(sample.counts, sample.sold_out)[0]
    observed = np.array([np.cumsum(chances) - chances, np.cumsum(chances)])
    gap = np.abs(law.distribution.cdf(np.array([sample.lower, sample.upper]), *arguments) - observed).max()
    aic = 2 * len(best.x) + 2 * size * best.fun
    return Fit(law.name, parameters, float(law.distribution.mean(*arguments)), aic, float(gap))
