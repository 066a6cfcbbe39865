"""From a forecast's mean and spread to paths of demand.

A small demand in whole units is negative binomial, and any other is gamma. The chances at which these laws
are read off are those at which past demands really fell, so the paths have the tails of the real errors.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from invlab.forecasting.paths import PATHS, scores

SCORES = np.linspace(-5, 5, 401)  # the normal scores at which a law's quantiles are tabled
VARIATIONS = np.geomspace(1e-3, 10, 400)  # the ratios of spread to mean at which the gamma law is tabled
LARGEST_COUNTED = 30  # above this mean, a rounded gamma law is as good as the negative binomial
MOST_UNITS = 400  # where the negative binomial is cut
LEAST_DISPERSION = 1 + 1e-6  # a variance over the mean that is Poisson's in all but name
PRIOR_CASES = 3000  # a law's own shape counts as much as so many past errors
LEAST_BEYOND = 30  # errors in a tail, from which its shape is still learnt
RAREST = 1e-9  # chances are kept this far from 0 and 1


def _is_counted(mean: np.ndarray, sd: np.ndarray, is_whole: np.ndarray) -> np.ndarray:
    """Where the negative binomial is used. Sales that are clearly steadier than Poisson's do not fit it."""
    return is_whole & (mean <= LARGEST_COUNTED) & ((sd**2 > mean / 2) | (mean < 1))


def _negative_binomial(mean: np.ndarray, sd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The law's number of successes, and their chance."""
    dispersion = np.maximum(sd**2 / mean, LEAST_DISPERSION)
    return mean / (dispersion - 1), 1 / dispersion


@dataclass(frozen=True)
class Errors:
    """What the errors of all series have in common."""

    counted_chances: tuple[float, ...]  # at which the law is read off, for each of `SCORES`
    gamma_chances: tuple[float, ...]
    correlation: float  # between the errors of one origin's targets

    @staticmethod
    def of(
        demand: np.ndarray, mean: np.ndarray, sd: np.ndarray, is_whole: np.ndarray, correlation: float
    ) -> Errors:
        """Learn from forecasts that were made out of sample, and the demands that came."""
        counted = _is_counted(mean, sd, is_whole)
        # A whole number covers a range of chances, and stands at a random place in it.
        place = np.random.default_rng(0).random(len(demand))
        successes, chance = _negative_binomial(mean[counted], sd[counted])
        below, up_to = (
            np.where(units > 0, special.betainc(successes, np.maximum(units, 1), chance), 0)
            for units in (demand[counted], demand[counted] + 1)
        )
        unrounded = demand + np.where(is_whole, np.where(demand > 0, place - 0.5, place / 2), 0)
        gamma = special.gammainc((mean / sd) ** 2, unrounded * mean / sd**2)[~counted]
        return Errors(_chances(below + place[counted] * (up_to - below)), _chances(gamma), correlation)

    def paths(
        self, mean: np.ndarray, sd: np.ndarray, is_whole: np.ndarray, summed: int, paths: int = PATHS
    ) -> np.ndarray:
        """Demands by period, series and path, from means and spreads by series and period.

        They are most exact for the total of the first `summed` periods. `paths.py` has their weights.
        """
        return read_off(
            self.quantiles(mean, sd, is_whole), scores(mean.shape[1], summed, self.correlation, paths)
        )

    def quantiles(self, mean: np.ndarray, sd: np.ndarray, is_whole: np.ndarray) -> np.ndarray:
        """Demands by period, series and each of `SCORES`."""
        mean, sd = mean.T, sd.T
        is_whole = np.broadcast_to(is_whole, mean.shape)
        variation = np.divide(sd, mean, out=np.zeros_like(sd), where=mean > 0)
        rising = self._gamma(variation) * mean[..., None]
        rising[is_whole] = np.rint(rising[is_whole])
        if (counted := _is_counted(mean, sd, is_whole) & (mean > 0)).any():
            rising[counted] = self._counted(mean[counted], sd[counted])
        return rising

    def _gamma(self, variation: np.ndarray) -> np.ndarray:
        """The gamma law's quantiles over its mean. They are slow to find, so each row is found once."""
        table, rows = _gamma_table(self.gamma_chances), _nearest(VARIATIONS, variation)
        new = np.unique(rows[np.isnan(table[rows, 0])])
        shape = VARIATIONS[new, None] ** -2.0
        table[new] = special.gammaincinv(shape, np.array(self.gamma_chances)) / shape
        return table[rows]

    def _counted(self, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """The negative binomial's quantiles: they step up by a unit wherever its distribution is passed."""
        successes, chance = _negative_binomial(mean, sd)
        exactly, chances = chance**successes, np.array(self.counted_chances)
        up_to, rows, steps = exactly.copy(), np.arange(len(mean)), np.zeros((len(mean), len(chances)))
        for units in range(MOST_UNITS):
            if not len(rows := rows[up_to[rows] < chances[-1]]):
                break
            steps[rows, np.searchsorted(chances, up_to[rows], side="right")] += 1
            exactly[rows] *= (successes[rows] + units) / (units + 1) * (1 - chance[rows])
            up_to[rows] += exactly[rows]
        return steps.cumsum(axis=1)


def read_off(quantiles: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """Demands by period, series and path, from their quantiles and from scores by period and path."""
    places = np.rint((drawn - SCORES[0]) / (SCORES[1] - SCORES[0])).clip(0, len(SCORES) - 1).astype(int)
    return np.array([rising[:, own] for rising, own in zip(quantiles, places, strict=True)])


def _nearest(grid: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted((grid[:-1] + grid[1:]) / 2, values)


@lru_cache(maxsize=8)
def _gamma_table(chances: tuple[float, ...]) -> np.ndarray:
    """A row for each of `VARIATIONS`, which is NaN until it is needed."""
    return np.full((len(VARIATIONS), len(chances)), np.nan)


def _chances(fell_at: np.ndarray) -> tuple[float, ...]:
    """The chances for `SCORES`, from those at which past demands fell. Far tails keep the last shift."""
    shift = np.zeros(len(SCORES))
    if len(fell_at) > 2 * LEAST_BEYOND:
        farthest = -special.ndtri(LEAST_BEYOND / len(fell_at))
        known = SCORES.clip(-farthest, farthest)
        found = special.ndtri(np.quantile(fell_at, special.ndtr(known)).clip(RAREST, 1 - RAREST))
        shift = (found - known) * len(fell_at) / (len(fell_at) + PRIOR_CASES)
    return tuple(special.ndtr(SCORES + shift).clip(RAREST, 1 - RAREST).tolist())
