"""Learn from the periods before one date how to forecast the mean and the spread of demand."""

from __future__ import annotations

import numpy as np

from invlab.forecasting.distribution import Errors
from invlab.forecasting.examples import draw_examples
from invlab.forecasting.features import Cases, Described
from invlab.forecasting.history import WEEK, History
from invlab.forecasting.trees import FOLDS, Correction, Size

MEAN_TREES = Size(trees=100, leaves=31, least_leaf=20, rate=0.1)
VARIANCE_TREES = Size(trees=40, leaves=10, least_leaf=150, rate=0.15)
STRETCH = 4  # weeks, or longer periods, in a row that share a fold, so that neighbours give nothing away
LARGEST_RATIO = 30  # of a demand or a squared error to its estimate: one freak must not steer the trees
LEAST_VARIATION = 1e-3  # of the spread to the mean
PRIOR_CASES = 30  # the scale and the correlation of errors are shrunk as if so many had shown nothing
LARGEST_ERROR = 4  # in standard deviations, where errors are correlated
LARGEST_CORRELATION = 0.9


class Forecaster:
    """Trees that correct the smoothed mean, trees for the variance of their errors, and the errors' shape.

    Args:
        history: The sales, of which only the periods before `until` are learnt from.
        shop: From `seen.shop_index`.
        until: The first period that is not known yet.
        with_trees: Without them, the forecast is smoothing alone, which takes no time to learn.
    """

    def __init__(self, history: History, shop: np.ndarray, until: int, with_trees: bool = True) -> None:
        cases, described, demand, is_whole = draw_examples(history, shop, until)
        length = max(min(STRETCH * history.cycle, until // (STRETCH * FOLDS)), 1)
        stretch = (until - 1 - cases.target) // length

        ratios = np.minimum(demand / described.mean, LARGEST_RATIO)
        weights = np.sqrt(described.mean)  # large series matter more, but must not drown the small ones
        self.mean = Correction(
            described.features, ratios, weights, stretch, MEAN_TREES if with_trees else None
        )
        mean, variance, features = _corrected(described, self.mean.out_of_sample)

        ratios = np.minimum((demand - mean) ** 2 / variance, LARGEST_RATIO)
        self.scale = (ratios.sum() + PRIOR_CASES) / (len(ratios) + PRIOR_CASES)
        size = VARIANCE_TREES if with_trees else None
        self.variance = Correction(features, ratios / self.scale, np.ones(len(mean)), stretch, size)
        sd = np.sqrt(variance * self.scale * self.variance.out_of_sample)
        self.errors = Errors.of(demand, mean, sd, is_whole, _correlation(cases, (demand - mean) / sd))

    def predict(self, described: Described) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation of each case's demand."""
        mean, variance, features = _corrected(described, self.mean.factors(described.features))
        return mean, np.sqrt(variance * self.scale * self.variance.factors(features))


def _corrected(described: Described, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The corrected mean, a first estimate of its errors' variance, and the features that correct that."""
    mean = described.mean * factors
    variance = np.maximum(described.dispersion * mean, (LEAST_VARIATION * mean) ** 2)
    return mean, variance, np.column_stack([described.features, factors.astype(np.float32)])


def _correlation(cases: Cases, errors: np.ndarray) -> float:
    """Of the standardised errors of one series and origin, among the first seven targets."""
    near = np.flatnonzero(cases.target - cases.origin < WEEK)
    order = near[np.lexsort((cases.target[near], cases.origin[near], cases.row[near]))]
    row, origin, target = cases.take(order)
    errors = errors[order].clip(-LARGEST_ERROR, LARGEST_ERROR)
    is_pair = (np.diff(row) == 0) & (np.diff(origin) == 0) & (np.diff(target) > 0)
    first, second = errors[:-1][is_pair], errors[1:][is_pair]
    correlation = np.sum(first * second) / (np.sum(first**2 + second**2) / 2 + PRIOR_CASES)
    return round(float(np.clip(correlation, 0, LARGEST_CORRELATION)), 2)
