"""One scenario over many periods, and what `adaptive` gains there by buying for the next period."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from invlab.models.additional_order.period import Period
from invlab.numerics.dynamic.bellman import first_best_from
from invlab.numerics.quadrature import gauss

NOISE = 1e-11  # of a period's payments: a smaller gain is no reason for a higher level
# The edges of the Gauss panels, as chances of a higher demand. They narrow towards the upper tail.
_CUTS = np.append(np.geomspace(1e-14, 0.02, 24), np.linspace(0.02, 1, 100)[1:])


class Horizon(NamedTuple):
    """One scenario and strategy. `given` holds the S and s of every period, if they are not to be chosen."""

    period: Period
    strategy: str
    periods: int
    discount: float
    salvage: float
    spread: float
    given: tuple[float, float] | None = None

    @property
    def chooses_second(self) -> bool:
        """Whether a fixed second order is to be chosen."""
        return self.strategy in ("always", "if_shortage") and self.given is None

    def beyond(self, levels: np.ndarray) -> np.ndarray:
        """The demand above which a fixed second order comes."""
        if self.strategy == "if_shortage":
            return self.period.short_above(levels)
        return np.full(levels.shape, -np.inf if self.strategy == "always" else np.inf)


def cost_of_carrying(horizon: Horizon, stocks: np.ndarray, value: np.ndarray) -> np.ndarray:
    """The cost of buying each stock at the review, and opening the next period with it."""
    period = horizon.period
    return period.kept_after_review * stocks + horizon.discount * value


def pays_to_carry(horizon: Horizon, stocks: np.ndarray, value: np.ndarray) -> bool:
    """Whether `adaptive` can gain by buying at the review for the next period."""
    if horizon.strategy != "adaptive" or horizon.given is not None:
        return False
    return bool(np.diff(cost_of_carrying(horizon, stocks, value)).min() < -NOISE * horizon.period.cost_scale)


def demand_nodes(period: Period) -> tuple[np.ndarray, np.ndarray]:
    """Demands and their chances, for the one expectation that has no closed form."""
    law = period.law
    if law.discrete:
        return law.edges(), -np.diff(law.tail(law.edges()).probability, prepend=1)
    above, chances = gauss(_CUTS[:-1], _CUTS[1:], 4)
    return law.isf(above.ravel()), chances.ravel()


def refill(
    horizon: Horizon, stocks: np.ndarray, value: np.ndarray, level: np.ndarray, demand: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The best second order for a known demand, and what it gains by also buying for the next period."""
    period, later = horizon.period, horizon.discount * value

    def cost(top: np.ndarray) -> np.ndarray:
        held, short = period.pattern.areas(top, demand, period.review_time, 1.0)
        own = period.emergency_cost * top + period.holding_cost * held + period.shortage_cost * short
        return own - period.price * np.minimum(top, demand) + np.interp(top - demand, stocks, later)

    carried = cost_of_carrying(horizon, stocks, value)
    best = stocks[first_best_from(carried)]
    usual = np.maximum(period.refill_share * demand, level)
    larger = demand + best[np.searchsorted(stocks, level - demand).clip(max=len(stocks) - 1)]
    gain = np.maximum(cost(usual) - cost(larger), 0)
    return np.where(gain > 0, larger, usual) - level, gain
