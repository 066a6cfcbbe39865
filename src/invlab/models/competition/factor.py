"""The shops' demands given the common factor of their copula, under which they are independent.

Shop i's demand is the quantile of its law at the normal score √ρ·Z + √(1 − ρ)·ε_i, where Z is common to all.
For two shops and a negative ρ, the second takes −Z. Expectations over Z use the trapezoid rule, which is
exact to rounding for so smooth an integrand once its step is well below √(1 − ρ).
"""

import numpy as np
from scipy import special

from invlab.demand import Law
from invlab.demand.discrete import Atoms

FARTHEST_FACTOR = 5.8  # the common factor lies beyond ± this with a chance of 7e-9
MOST_FACTORS = 200  # values of it on either side of zero, at the first level; it binds above ρ = 0.999
FARTHEST_SCORE = 7.0  # demands beyond the quantiles at ± this normal score have a chance of 3e-12
SCORES = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, 36)
PIECES = 4  # between two of those quantiles, for independent demands at the first level
MOST_PIECES = 64
QUARTILES = np.array([0.75, 0.25])


def common_factor(correlation: float, fineness: float) -> tuple[np.ndarray, np.ndarray]:
    """Values of the common factor, and their chances."""
    if correlation == 0:
        return np.zeros(1), np.ones(1)
    count = int(np.ceil(fineness * min(FARTHEST_FACTOR / np.sqrt(1 - abs(correlation)), MOST_FACTORS)))
    values = np.linspace(-FARTHEST_FACTOR, FARTHEST_FACTOR, 2 * count + 1)
    return values, special.softmax(-(values**2) / 2)


class ShopDemand:
    """A shop's own demand D. Its two functions add an axis for the values of the common factor.

    Attributes:
        at_most: x to P(D ≤ x). It is exact for a discrete law, and otherwise made of short parabolas.
        unsold: x to E(x − D)⁺, its integral.
        values: The possible demands, or None if the law is continuous.
        low, high: The demand lies between them, but for a negligible chance.
        spread: The distance between its quartiles.
    """

    def __init__(self, law: Law, loading: float, factors: np.ndarray, fineness: float) -> None:
        from scipy.interpolate import PPoly  # slow to load, so only when this model is solved

        own_part = np.sqrt(1 - loading**2)

        def at_most(demands: np.ndarray) -> np.ndarray:
            scores = -special.ndtri(np.clip(law.tail(demands).probability, 0, 1))
            return special.ndtr((scores[:, None] - loading * factors) / own_part)

        quantiles = law.at_scores(SCORES)
        self.low, self.high = float(quantiles[0]), float(quantiles[-1])
        self.spread = float(np.diff(law.isf(QUARTILES))[0])
        self.values: np.ndarray | None = None
        if isinstance(law, Atoms):
            self.values = knots = law.values[(law.values >= self.low) & (law.values <= self.high)]
            polynomials = at_most(knots[:-1])[None]
        else:
            edges = np.unique(np.clip([*quantiles, *law.edges()], self.low, self.high))
            pieces = int(fineness * min(PIECES / own_part, MOST_PIECES))
            knots = np.unique(np.linspace(edges[:-1], edges[1:], pieces + 1))
            polynomials = _parabolas(knots, at_most(knots), at_most((knots[:-1] + knots[1:]) / 2))
        # A first piece of 0 and a last one of 1 carry on without end.
        padded = np.zeros((len(polynomials), len(knots) + 1, len(factors)))
        padded[:, 1:-1], padded[-1, -1] = polynomials, 1
        beyond = self.high or 1.0
        self.at_most = PPoly.construct_fast(padded, np.hstack([knots[0] - beyond, knots, knots[-1] + beyond]))
        self.unsold = self.at_most.antiderivative()


def _parabolas(knots: np.ndarray, at_knots: np.ndarray, at_middles: np.ndarray) -> np.ndarray:
    """The coefficients, highest first, of the parabola through the ends and the middle of each piece."""
    width, left, right = np.diff(knots)[:, None], at_knots[:-1], at_knots[1:]
    bend, slope = 2 * (left - 2 * at_middles + right) / width**2, (4 * at_middles - 3 * left - right) / width
    usable = np.isfinite(bend) & np.isfinite(slope)  # beside a pole of the density, a width can underflow
    return np.array([np.where(usable, bend, 0), np.where(usable, slope, 0), left])
