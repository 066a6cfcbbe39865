"""Boosted trees that correct a positive estimate, and are trusted as far as they help out of sample."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

FOLDS = 3
LEAST_CASES = 300  # with fewer, trees could only learn noise
DOUBT = 2.5  # standard errors of gain below which the trees are not trusted at all
BINS = 63  # of each feature
BIN_SAMPLE = 20_000  # cases that place the bins
FEATURE_SHARE = 0.4  # that each split chooses from


@dataclass(frozen=True)
class Size:
    """How much the trees may learn."""

    trees: int
    leaves: int
    least_leaf: int  # cases
    rate: float


class Correction:
    """A factor for each case, learnt from the ratios of what came to what was estimated.

    One model is fitted without each fold. So every case has a factor from a model that has not seen it, in
    `out_of_sample`, and new cases get the mean of all the models. With no `size`, every factor is 1.
    `stretch` numbers the runs of periods, which take turns in the folds.
    """

    def __init__(
        self,
        features: np.ndarray,
        ratios: np.ndarray,
        weights: np.ndarray,
        stretch: np.ndarray,
        size: Size | None,
    ) -> None:
        self.models: list[Any] = []
        self.trust, self.out_of_sample = 0.0, np.ones(len(ratios))
        others = [stretch % FOLDS != one for one in range(FOLDS)]
        if not size or len(ratios) < LEAST_CASES or any(r.all() or not ratios[r].any() for r in others):
            return
        varies = np.all([np.fmax.reduce(features[r]) > np.fmin.reduce(features[r]) for r in others], axis=0)
        if not varies.any():
            return
        self.edges = {int(column): _edges(features[:, column]) for column in np.flatnonzero(varies)}
        binned, weights, factors = self._binned(features), weights / weights.mean(), np.ones(len(ratios))
        with _one_thread():
            for rest in others:
                self.models.append(_model(size).fit(binned[rest], ratios[rest], sample_weight=weights[rest]))
                factors[~rest] = self.models[-1].predict(binned[~rest])
        self.trust = _trust(factors, ratios, weights, stretch)
        self.out_of_sample = 1 + self.trust * (factors - 1)

    def factors(self, features: np.ndarray) -> np.ndarray:
        if not self.trust or not len(features):
            return np.ones(len(features))
        binned = self._binned(features)
        with _one_thread():
            return 1 + self.trust * (np.mean([model.predict(binned) for model in self.models], axis=0) - 1)

    def _binned(self, features: np.ndarray) -> np.ndarray:
        """The features' bins. scikit-learn would find its own, but with weights that takes most of a fit."""
        bins = np.column_stack([np.searchsorted(e, features[:, column]) for column, e in self.edges.items()])
        return np.where(np.isnan(features[:, list(self.edges)]), np.nan, bins)


def _trust(factors: np.ndarray, ratios: np.ndarray, weights: np.ndarray, stretch: np.ndarray) -> float:
    """The share of the correction that came true out of sample, shrunk as far as that may be luck.

    The error is that of a regression with clusters, since the series of one stretch share their luck.
    """
    promised, came, weights = factors - 1, ratios - 1, weights / np.maximum(factors, 1)
    size = np.sum(weights * promised**2)
    if not size:
        return 0.0
    share = np.sum(weights * promised * came) / size
    scores = np.bincount(stretch, weights * promised * (came - share * promised))
    margin = DOUBT * np.sqrt(np.sum(scores**2)) / size
    return float(min(share - margin**2 / share, 1)) if share > margin else 0.0


def _edges(values: np.ndarray) -> np.ndarray:
    """Where one bin ends and the next begins. A feature with few values gets a bin for each."""
    values = values[~np.isnan(values)]
    if len(distinct := np.unique(values)) <= BINS:
        return distinct[:-1]
    sample = values[:: len(values) // BIN_SAMPLE + 1]
    return np.unique(np.quantile(sample, np.arange(1, BINS) / BINS, method="lower"))


def _one_thread() -> Any:
    """Sums that are split among threads round differently, and orders must not depend on the cores."""
    import sklearn.ensemble  # noqa: F401  (only a library that is loaded can be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="openmp")


def _model(size: Size) -> Any:
    from sklearn.ensemble import HistGradientBoostingRegressor  # slow to import, and only this needs it

    return HistGradientBoostingRegressor(
        loss="poisson",
        max_iter=size.trees,
        max_leaf_nodes=size.leaves,
        min_samples_leaf=size.least_leaf,
        learning_rate=size.rate,
        l2_regularization=size.least_leaf,
        max_features=FEATURE_SHARE,
        early_stopping=False,
        random_state=0,
    )
