"""Backward induction for a stock x that an order raises to a level z (Kodama's equation):

    f_t(x) = min over z ≥ x of { K_t·[z > x] − c_t·x + G_t(z) },    G_t(z) = H_t(z) + α·E f_{t+1}(next stock)

Stocks and levels share one rising list of nodes. Each period has its own cost and transition.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np


class Stage(NamedTuple):
    """One period. Arrays have a value for each node."""

    cost: np.ndarray  # H, which is infinite at a level that is not allowed
    expect: Callable[[np.ndarray], np.ndarray]  # from the next period's f to α·E f(next stock)
    stock_value: np.ndarray  # c·x
    fixed_cost: float


def lowest_from(values: np.ndarray) -> np.ndarray:
    """For each node, the lowest value at it or above it."""
    return np.minimum.accumulate(values[..., ::-1], axis=-1)[..., ::-1]


def first_best_from(costs: np.ndarray, noise: np.ndarray | float = 0.0) -> np.ndarray:
    """For each node, the first node from it upwards whose cost is within `noise` of the least there."""
    own = np.arange(costs.shape[-1])
    return lowest_from(np.where(costs <= lowest_from(costs) + noise, own, own[-1]))


def one_period(
    stage: Stage, costs: np.ndarray, moves: np.ndarray | None = None, dips: np.ndarray | None = None
) -> np.ndarray:
    """f, the cost of each stock, from G, the cost of each level. See `backward` for `moves` and `dips`."""
    if moves is None:
        ordering = lowest_from(costs if dips is None else costs - dips) + stage.fixed_cost
        return np.minimum(costs, ordering) - stage.stock_value
    return costs[moves] + np.where(moves > np.arange(len(costs)), stage.fixed_cost, 0) - stage.stock_value


def backward(
    stages: Sequence[Stage],
    final: np.ndarray,
    moves: np.ndarray | None = None,
    dips: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """G, the cost of each level, and f, the cost of each stock, by period and node. f ends with `final`.

    With `moves`, each stock is raised to that node in every period, and otherwise to the best one.
    `dips` come off the cost of each level that is ordered up to, for the optimistic induction.
    """
    costs, values = np.empty((len(stages), len(final))), np.empty((len(stages) + 1, len(final)))
    values[-1] = final
    for period in reversed(range(len(stages))):
        stage = stages[period]
        cost = np.add(stage.cost, stage.expect(values[period + 1]), out=costs[period])
        values[period] = one_period(stage, cost, moves, None if dips is None else dips[period])
    return costs, values
