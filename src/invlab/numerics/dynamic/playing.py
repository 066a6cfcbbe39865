"""A policy played forward on known demands, for many runs at once.

The demands are random draws in a simulation, and real sales on held-out periods. A model says what happens
in one period. The loop over the periods and the discounting are here.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

State = TypeVar("State")
Demand = TypeVar("Demand")

OnePeriod = Callable[[int, State, Demand], tuple[np.ndarray, State]]
"""From a period (0 is the first), its opening state and its demand, to each run's cost and the next state."""


def play(
    one_period: OnePeriod[State, Demand], state: State, demands: Iterable[Demand], first: int = 0
) -> Iterator[tuple[np.ndarray, State]]:
    """Each period's cost, not discounted, and the state that it leaves. Play starts in the period `first`."""
    for period, demand in enumerate(demands, start=first):
        cost, state = one_period(period, state, demand)
        yield cost, state


def total_cost(
    one_period: OnePeriod[State, Demand],
    state: State,
    demands: Iterable[Demand],
    discount: float = 1.0,
    final_cost: Callable[[State], np.ndarray] | None = None,
    first: int = 0,
) -> np.ndarray:
    """The cost of each run, discounted to the start of period 0.

    Args:
        one_period: The policy's decision and what follows from it.
        state: What each run starts with.
        demands: For each period, the demand of each run.
        discount: For one period.
        final_cost: The cost of the state that the last period leaves, which falls due one period later.
        first: The period in which play starts.

    Examples:
        The stock is raised to 5 at a unit cost of 2, in two runs of two periods:

        >>> def one_period(period, stock, demand):
        ...     return 2 * (5 - stock), 5 - demand
        >>> total_cost(one_period, np.zeros(2), np.array([[1, 4], [3, 3]]), discount=0.5)
        array([11., 14.])
    """
    total, period, left = np.zeros(1), first, state
    for cost, left in play(one_period, state, demands, first):  # noqa: B007 - the last state is used below
        total = total + discount**period * cost
        period += 1
    return total if final_cost is None else total + discount**period * final_cost(left)
