"""The loop that refines the grid of a dynamic program, until the error that it estimates is small.

Cutting a cell with error E into k pieces leaves E/k². The fewest nodes that bring the total down to A have
k proportional to the cube root of E (`split_cells`).

A tolerance is a share of the cost that the policy really pays. A penalty that it avoids does not count.
"""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np

from invlab.numerics.dynamic import cells

MARGIN = 0.5  # a grid aims at this share of the tolerance, so that the estimate lands safely within it
CANCELLING = 1e-3  # a cost under this share of the payments is judged against that share
SLIGHT = 0.1  # an error under this share of the tolerance is accepted without a closer look
FINE = 1e-5  # a tolerance below this may have more nodes
LEAST_CELL = 1e-7  # of the mean demand, in a first grid; a slope across less would be mostly rounding
ROUNDING_OF_COST, ROUNDING_OF_PAYMENTS = 1e-11, 1e-10  # what the sums of a long induction can lose
MOST_ROUNDS = 60  # a round cuts a cell into up to eight, so 20 rounds reach the last digit of a float
GIGABYTE = 1e9
MOST_BYTES = 1.5 * GIGABYTE  # for one scenario's arrays; with the interpreter, a process stays under 2 GB


class TooLarge(Exception):
    """The problem needs more memory than one scenario may take. The message says what for."""


class GridSolution(Protocol):
    """A dynamic program, solved on one grid."""

    nodes: np.ndarray
    cost: float
    error: float  # the estimate of how far `cost` is from the truth
    payments: float  # the size of the costs and revenues really paid, which may nearly cancel in `cost`

    def new_nodes(self, allowed: float, room: int) -> np.ndarray:
        """Up to `room` more nodes that would bring `error` under `allowed`; none if the grid will do."""


Solution = TypeVar("Solution", bound=GridSolution)


def refine(
    solve: Callable[[np.ndarray], Solution],
    nodes: np.ndarray,
    tolerance: float,
    most_nodes: int,
    least_gap: float,
) -> Solution:
    """Solve on ever finer grids, until a solution asks for no more nodes or there is no room for them.

    The caller compares the last solution's `error` with the tolerance, which a full grid may have missed.
    A new node within `least_gap` of another is dropped.
    """
    for _ in range(MOST_ROUNDS):
        solution = solve(nodes)
        allowed = allowed_error(tolerance, solution.cost, solution.payments)
        nodes = cells.merge(nodes, solution.new_nodes(allowed, max(most_nodes - len(nodes), 0)), least_gap)
        if len(nodes) == len(solution.nodes):
            break
    return solution


def allowed_error(tolerance: float, cost: float, payments: float) -> float:
    """The estimated error that a grid may leave."""
    return MARGIN * tolerance * max(abs(cost), CANCELLING * payments)


def rounding_error(cost: float, payments: float) -> float:
    """The error that is left even where the grid makes none."""
    return ROUNDING_OF_COST * abs(cost) + ROUNDING_OF_PAYMENTS * payments


def split_cells(nodes: np.ndarray, error_by_cell: np.ndarray, allowed: float, room: int) -> np.ndarray:
    """The fewest new nodes, up to `room`, with which the cells' errors should add up to `allowed`."""
    return cells.split(nodes, cells.share_out(error_by_cell, allowed), room)


def require_memory(floats: float, purpose: str) -> None:
    """Raise TooLarge, before the memory is taken, if so many floats are more than a scenario may hold."""
    if not 8 * floats <= MOST_BYTES:
        needed, limit = 8 * floats / GIGABYTE, MOST_BYTES / GIGABYTE
        raise TooLarge(f"{purpose} would take {needed:.3g} GB of memory, and the limit is {limit:g} GB")
