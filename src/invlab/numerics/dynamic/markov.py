"""Where a finite Markov chain spends its time. Its matrix is sparse, with a row for each state."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from invlab.numerics.dynamic.refinement import TooLarge

DENSE_UP_TO = 400  # states
DIRECT_UP_TO = 2500  # beyond it, a factorisation is the fallback, since it may fill up
MOST_FILL = 3e10  # the states times the square of the band's width: the arithmetic of that fallback
RESIDUE, RESTART, MOST_RESTARTS = 1e-12, 30, 20  # of GMRES
SETTLED = 1e-14  # the total change of the shares in one step
DAMPING = 0.8  # a shortened step lets a periodic chain settle too
FEW_STEPS, MANY_STEPS = 10, 300  # before the shares are solved for, in a dense and in a larger chain


def visits(moves: Any, start: np.ndarray) -> np.ndarray:
    """The expected number of visits to each state, where the chain leaks away or is discounted."""
    size = len(start)
    if size <= DENSE_UP_TO:
        return np.linalg.solve(np.eye(size) - moves.toarray().T, start)
    system = (sparse.eye_array(size) - moves.T).tocsc()
    if size > DIRECT_UP_TO:
        found, unfinished = linalg.gmres(system, start, rtol=RESIDUE, restart=RESTART, maxiter=MOST_RESTARTS)
        if not unfinished:
            return np.maximum(found, 0)
        places = np.argsort(csgraph.reverse_cuthill_mckee(system))
        rows, columns = system.nonzero()
        if size * float(np.abs(places[rows] - places[columns]).max()) ** 2 > MOST_FILL:
            raise TooLarge(f"the policy's {size:,} states mix too slowly for their shares to be found")
    return np.maximum(linalg.spsolve(system, start), 0)


def long_run_shares(moves: Any) -> np.ndarray:
    """The long-run share of each state, from state 0. The chain may be periodic, or have several ends."""
    count, labels = csgraph.connected_components(moves, connection="strong")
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
        shares[own] = chances[label] * _stationary(moves if count == 1 else moves[own][:, own])
    return shares


def _stationary(moves: Any) -> np.ndarray:
    """The shares in a chain that has one class, from the visits between two returns to a likely state."""
    shares = np.full(moves.shape[0], 1 / moves.shape[0])
    onward = moves.T
    for _ in range(MANY_STEPS if len(shares) > DENSE_UP_TO else FEW_STEPS):
        change = onward @ shares - shares
        if np.abs(change).sum() < SETTLED:
            return shares
        shares += DAMPING * change
    home = np.arange(len(shares)) == shares.argmax()
    counts = visits(moves.multiply(~home).tocsr(), home.astype(float))
    return counts / counts.sum()
