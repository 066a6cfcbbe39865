"""The shops' demands given the common factor of their copula, under which they are independent.

Shop i's demand is the quantile of its law at the normal score √ρ·Z + √(1 − ρ)·ε_i, where Z is common to all.
For two shops and a negative ρ, the second takes −Z. Expectations over Z use the trapezoid rule, which is
exact to rounding for so smooth an integrand once its step is well below √(1 − ρ).
"""

from __future__ import annotations

import numpy as np
import scipy

from invlab.demand import Law
from invlab.demand.discrete import Atoms

FARTHEST_FACTOR = 5.8  # the common factor lies beyond ± this with a chance of 7e-9
MOST_FACTORS = 200  # values of it on either side of zero, at the first level; it binds above ρ = 0.999
FARTHEST_SCORE = 7.0  # demands beyond the quantiles at ± this normal score have a chance of 3e-12
SCORES = np.linspace(-FARTHEST_SCORE, FARTHEST_SCORE, 36)
PIECES = 12  # parabolas between two of those quantiles, at the first level; a very skewed law needs so many
PIECES_IN_OWN_PART = 1  # or this many divided by √(1 − ρ), if that is more
MORE_PIECES, MOST_PIECES = 1.5, 64  # with each level, and at all
MORE_FACTORS = 0.25  # with each level, as a share of those at the first; their error falls very fast
STEEPER_BY_RIVAL = 0.5  # found by trial; it keeps the factor's error near that of the lattice
STEEPEST_SMOOTH = 1.6  # enough for whole orders, and for a continuous law as skewed as the exponential
MOST_STEEP_FACTORS = 75  # at a correlation that would ask for more, the rivals run out one after another
QUARTILES = np.array([0.75, 0.25])


def common_factor(
    correlation: float, level: int, rivals: int, is_kinked: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Values of the common factor, and their chances.

    The more rivals there are, the more closely the factor fixes how many customers they send. The
    integrand is then steeper by the root of their number, unless the shop's own law smooths it. That
    matters most where real orders meet discrete demands (`is_kinked`).
    """
    if correlation == 0:
        return np.zeros(1), np.ones(1)
    steepness = max(np.sqrt(STEEPER_BY_RIVAL * rivals * abs(correlation)), 1)
    if not is_kinked:
        steepness = min(steepness, STEEPEST_SMOOTH)
    plain = FARTHEST_FACTOR / np.sqrt(1 - abs(correlation))
    at_first = min(max(plain, min(steepness * plain, MOST_STEEP_FACTORS)), MOST_FACTORS)
    count = int(np.ceil(at_first * (1 + MORE_FACTORS * level)))
    values = np.linspace(-FARTHEST_FACTOR, FARTHEST_FACTOR, 2 * count + 1)
    return values, scipy.special.softmax(-(values**2) / 2)


class Piecewise:
    """Polynomials between knots, one for each value of the common factor. The two outer ones have no end.

    SciPy's `PPoly` does this too, but is slower, and cannot leave out some of the factors.
    """

    def __init__(self, starts: np.ndarray, derivatives: np.ndarray) -> None:
        self.starts = starts
        self.derivatives = derivatives  # at the start of each piece: (order from 0, piece, factor)

    def __call__(self, x: np.ndarray, factors: slice = slice(None)) -> np.ndarray:
        pieces = self.starts[1:].searchsorted(x, side="right")
        if self.derivatives.shape[2] == 1:  # `take` is the quicker, but would copy every value of the factor
            derivatives = self.derivatives.take(pieces, axis=1)
        else:
            derivatives = self.derivatives[:, pieces, factors]
        if len(derivatives) == 1:
            return derivatives[0]
        return _taylor(derivatives, x - self.starts.take(pieces))

    def integral(self) -> Piecewise:
        raised = np.concatenate([np.zeros_like(self.derivatives[:1]), self.derivatives])
        raised[0, 1:] = _taylor(raised[:, :-1], np.diff(self.starts)).cumsum(axis=0)
        return Piecewise(self.starts, raised)

    def slope(self) -> Piecewise:
        return Piecewise(self.starts, self.derivatives[1:])


def _taylor(derivatives: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Polynomials at these distances from the points at which they have these derivatives."""
    if derivatives.shape[2] == 1:  # with one value of the factor, Horner's rule is the quicker
        *lower, values = derivatives[..., 0]
        for order in range(len(lower), 1, -1):
            values = lower[order - 1] + values * distances / order
        return (lower[0] + values * distances)[:, None]
    weights = np.ones(derivatives.shape[:2])
    for order in range(1, len(weights)):
        weights[order] = weights[order - 1] * distances / order
    return np.einsum("kx,kxf->xf", weights, derivatives)


class ShopDemand:
    """A shop's own demand D, for each value of the common factor.

    Attributes:
        at_most: x to P(D ≤ x). It is exact for a discrete law, and otherwise made of short parabolas.
        unsold: x to E(x − D)⁺, its integral.
        unsold_area: The integral of that.
        values: The possible demands, or None if the law is continuous.
        low, high: The demand lies between them, but for a negligible chance.
        spread: The distance between its quartiles.
    """

    def __init__(self, law: Law, loading: float, factors: np.ndarray, level: int) -> None:
        own_part = np.sqrt(1 - loading**2)

        def at_most(demands: np.ndarray) -> np.ndarray:
            scores = -scipy.special.ndtri(np.clip(law.tail(demands).probability, 0, 1))
            return scipy.special.ndtr((scores[:, None] - loading * factors) / own_part)

        quantiles = law.at_scores(SCORES)
        self.low, self.high = float(quantiles[0]), float(quantiles[-1])
        self.spread = float(np.diff(law.isf(QUARTILES))[0])
        self.values: np.ndarray | None = None
        if isinstance(law, Atoms):
            self.values = knots = law.values[(law.values >= self.low) & (law.values <= self.high)]
            polynomials = at_most(knots[:-1])[None]
        else:
            edges = np.unique(np.clip([*quantiles, *law.edges()], self.low, self.high))
            pieces = int(min(max(PIECES, PIECES_IN_OWN_PART / own_part) * MORE_PIECES**level, MOST_PIECES))
            knots = np.unique(np.linspace(edges[:-1], edges[1:], pieces + 1))
            polynomials = _parabolas(knots, at_most(knots), at_most((knots[:-1] + knots[1:]) / 2))
        padded = np.zeros((len(polynomials), len(knots) + 1, len(factors)))
        padded[:, 1:-1], padded[0, -1] = polynomials, 1  # 0 before the first knot, and 1 from the last
        self.unsold_area = Piecewise(np.append(knots[0], knots), padded).integral().integral()
        self.unsold = self.unsold_area.slope()  # so all three share one table
        self.at_most = self.unsold.slope()
        self.factor_count = len(factors)

    def covered_by(self, stock: float) -> np.ndarray:
        """P(D ≤ stock) for each value of the factor."""
        return self.at_most(np.array([stock]))[0]

    def chances(self, demands: np.ndarray, factors: slice) -> np.ndarray:
        """For each of these rising demands, the chance of at most that and more than the one before."""
        chances = self.at_most(demands, factors)
        chances[1:] -= chances[:-1].copy()
        return chances


def _parabolas(knots: np.ndarray, at_knots: np.ndarray, at_middles: np.ndarray) -> np.ndarray:
    """The value, slope and bend at its start of the parabola through each piece's ends and middle."""
    width, left, right = np.diff(knots)[:, None], at_knots[:-1], at_knots[1:]
    bend, slope = 4 * (left - 2 * at_middles + right) / width**2, (4 * at_middles - 3 * left - right) / width
    usable = np.isfinite(bend) & np.isfinite(slope)  # beside a pole of the density, a width can underflow
    return np.array([left, np.where(usable, slope, 0), np.where(usable, bend, 0)])
