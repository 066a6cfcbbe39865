"""The expected waste of each period under a constant level, for any shelf life."""

from __future__ import annotations

from collections import deque
from functools import cached_property

import numpy as np

from invlab.models.perishable.shop import PerishableShop
from invlab.numerics.quadrature import gauss

GAUSS_ORDER = 7
BLOCK = 200_000  # points of the integrals, or simulated runs, that are held at once


class Waste:
    def __init__(self, shop: PerishableShop) -> None:
        self.shop = shop

    def by_period(self, levels: np.ndarray) -> np.ndarray:
        """The expected waste under each constant level, as an array of (period, level)."""
        shop = self.shop
        if shop.life > shop.periods:
            return np.zeros((shop.periods, len(levels)))
        if shop.life == 1:
            return np.tile(shop.law.unsold(levels), (shop.periods, 1))
        if shop.has_ages:
            return np.transpose([self.simulated(level).mean(axis=1) for level in levels])
        step = max(BLOCK // len(self._edges), 1)
        return np.hstack([self._two_periods(levels[i : i + step]) for i in range(0, len(levels), step)])

    @cached_property
    def _edges(self) -> np.ndarray:
        return np.append(0, self.shop.law.edges())

    def _two_periods(self, levels: np.ndarray) -> np.ndarray:
        """With S_i(u) the chance that more than u is carried out of period i, and Φ that of the demand:

            S_0 = 0      S_i(u) = Φ(z − u)·(1 − S_{i−1}(z − u))
            E[waste in period i + 1] = ∫ S_i(u)·Φ(u) du

        The points u and z − u depend only on each other, so the range is folded at z/2, and cut wherever
        either meets an edge of the law. Under a discrete law the integrand is constant between the cuts.
        """
        law, z = self.shop.law, levels[:, None]
        cuts = np.sort(np.hstack([np.maximum(np.minimum(self._edges, z - self._edges), 0), z / 2]))
        rows, panels = np.nonzero(np.diff(cuts) > 0)
        points, weights = gauss(
            cuts[rows, panels], cuts[rows, panels + 1], 1 if law.discrete else GAUSS_ORDER
        )
        below = 1 - law.tail(np.stack([points, z[rows] - points])).probability
        weighted, carried = weights * below, np.zeros_like(below)
        waste = np.zeros((self.shop.periods, len(levels)))
        for period in range(1, self.shop.periods):
            carried = (below * (1 - carried))[::-1]
            waste[period] = np.bincount(rows, np.einsum("spg,spg->p", carried, weighted), len(levels))
        return waste

    def simulated(self, level: float) -> np.ndarray:
        """An array of (period, run).

        Goods leave in the order in which they came, and the shelf is refilled to z each period. So all that
        had left L periods ago, plus z, must have left by now; what has not been sold by then is waste.
        """
        waste = np.zeros_like(self.shop.simulated_demands)
        gone = deque([waste[0].copy()], maxlen=self.shop.life)
        for period, demand in enumerate(self.shop.simulated_demands):
            left = gone[-1] + np.minimum(demand, level)
            if len(gone) == self.shop.life:
                waste[period] = np.maximum(gone[0] + level - left, 0)
            gone.append(left + waste[period])
        return waste
