"""Where a finite Markov chain spends its time. Its matrix is sparse, with a row for each state."""

from typing import Any

import numpy as np
import scipy

from invlab.numerics.dynamic.refinement import TooLarge

DENSE_UP_TO = 400  # states
DIRECT_UP_TO = 2500  # beyond it, a factorisation is the fallback, since it may fill up
CHEAP_FILL, MOST_FILL = 1e9, 3e10  # up to the first, a factorisation is tried at once
RESIDUE, RESTART, MOST_RESTARTS = 1e-12, 30, 20  # of GMRES
SETTLED = 1e-14  # the total change of the shares in one step
DAMPING = 0.8  # a shortened step lets a periodic chain settle too
FEW_STEPS, MANY_STEPS = 10, 300  # before the shares are solved for, in a dense and in a larger chain


def visits(moves: Any, start: np.ndarray) -> np.ndarray:
    """The expected number of visits to each state, where the chain leaks away or is discounted."""
    size = len(start)
    if size <= DENSE_UP_TO:
        return np.linalg.solve(np.eye(size) - moves.toarray().T, start)
    system = (scipy.sparse.eye_array(size) - moves.T).tocsc()
    if size > DIRECT_UP_TO and (fill := _fill(system)) > CHEAP_FILL:
        found, unfinished = scipy.sparse.linalg.gmres(
            system, start, rtol=RESIDUE, restart=RESTART, maxiter=MOST_RESTARTS
        )
        if not unfinished:
            return np.maximum(found, 0)
        if fill > MOST_FILL:
            raise TooLarge(f"the policy's {size:,} states mix too slowly for their shares to be found")
    return np.maximum(scipy.sparse.linalg.spsolve(system, start), 0)


def _fill(system: Any) -> float:
    """The arithmetic of a factorisation, at most: the states times the square of the band's width."""
    places = np.argsort(scipy.sparse.csgraph.reverse_cuthill_mckee(system))
    rows, columns = system.nonzero()
    return len(places) * float(np.abs(places[rows] - places[columns]).max()) ** 2


def long_run_shares(moves: Any, phases: np.ndarray | None = None) -> np.ndarray:
    """The long-run share of each state, from state 0. The chain may be periodic, or have several ends.

    Where each step leads to the next phase of a cycle, such as the week, `phases` numbers them from 0.
    """
    if phases is None:
        phases = np.zeros(moves.shape[0], dtype=int)
    count, labels = scipy.sparse.csgraph.connected_components(moves, connection="strong")
    rows, columns = moves.nonzero()
    is_left = np.bincount(labels[rows], labels[rows] != labels[columns], count) > 0
    chances = (~is_left).astype(float)  # of ending in each class
    if chances.sum() > 1:
        passing = np.flatnonzero(is_left[labels])
        entered = visits(moves[passing][:, passing], (passing == 0).astype(float)) @ moves[passing]
        chances *= np.bincount(labels, entered, count)
    shares = np.zeros(len(labels))
    for label in np.flatnonzero(chances):
        own = np.flatnonzero(labels == label)
        shares[own] = chances[label] * _stationary(moves if count == 1 else moves[own][:, own], phases[own])
    return shares


def _stationary(moves: Any, phases: np.ndarray) -> np.ndarray:
    """The shares in a chain that has one class.

    Carrying them round the cycle often settles them. If not, they are the visits between two returns to a
    likely state.
    """
    groups = [np.flatnonzero(phases == phase) for phase in range(phases.max() + 1)]
    onward = [(moves if len(groups) == 1 else moves[own]).T for own in groups]
    shares, opening = np.empty(len(phases)), np.full(len(groups[0]), 1 / len(groups[0]))
    for _ in range(MANY_STEPS if len(shares) > DENSE_UP_TO else FEW_STEPS):
        carried = opening
        for own, step, following in zip(groups, onward, [*groups[1:], groups[0]], strict=True):
            shares[own], carried = carried, (step @ carried)[following]
        change = carried - opening
        if np.abs(change).sum() < SETTLED:
            return shares / shares.sum()
        opening += DAMPING * change
    home = np.arange(len(shares)) == shares.argmax()
    counts = visits(moves.multiply(~home).tocsr(), home.astype(float))
    return counts / counts.sum()
