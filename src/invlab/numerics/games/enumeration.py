"""All equilibria of a small game. This is the only file that calls nashpy."""

import warnings
from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np

from invlab.numerics.games.bimatrix import Bimatrix, Mixes
from invlab.numerics.games.scan import most_labelled, scan

MOST_SUPPORTS = comb(16, 8)  # pairs of equally large sets of choices, as in a game of 8 by 8
LONGEST_SIDE = 16  # nashpy walks through all subsets of a player's choices, also in a narrow game
FEW_SUPPORTS = comb(10, 5)  # up to a game of 5 by 5, support enumeration is the faster algorithm
VERTEX_ERROR = 1e-12  # a probability below this is the rounding of Qhull, which finds nashpy's vertices

# nashpy solves for the probabilities of unused choices too, and drops an equilibrium if one comes out as
# 1e-17. Beside payoffs this small, its elimination takes those equations as they are, and gets exact zeros.
SMALL_UNIT = 2.0**-40
TOP_PAYOFF = 2  # vertex enumeration needs positive payoffs, and every loss is below 1


class Enumerated(NamedTuple):
    mixes: list[Mixes]
    supplied: int  # how many of them nashpy lost, and the scan supplied


def can_enumerate(rows: int, columns: int) -> bool:
    return max(rows, columns) <= LONGEST_SIDE and comb(rows + columns, rows) <= MOST_SUPPORTS


def enumerate_equilibria(game: Bimatrix) -> Enumerated:
    """nashpy's answers that have no regret, and those that it loses to a tie.

    If the scan shows that one of nashpy's two algorithms missed an equilibrium, the other is tried.
    """
    choices = sum(game.shape)
    algorithms = [_by_supports, _by_vertices]
    if comb(choices, game.shape[0]) > FEW_SUPPORTS:
        algorithms.reverse()
    scanned = scan(game)
    answers: list[Mixes] = []
    for algorithm in algorithms:
        answers += [mixes for mixes in _quietly(algorithm, game) if game.has_no_regret(*mixes)]
        together = answers + scanned
        labels = _labels(game, together)
        kept = most_labelled(labels)
        lost = kept[kept >= len(answers)]
        tied = labels[lost].sum(axis=1) > choices  # some unused choice is a best reply too
        if not len(lost) or (algorithm is _by_vertices and tied.all()):
            break
    return Enumerated([together[position] for position in kept], len(lost))


def _labels(game: Bimatrix, pairs: list[Mixes]) -> np.ndarray:
    mixes_1, mixes_2 = (np.reshape([pair[i] for pair in pairs], (-1, game.shape[i])) for i in (0, 1))
    return np.hstack(
        [mixes_1 == 0, mixes_2 == 0, game.one.best_replies(mixes_2), game.two.best_replies(mixes_1)]
    )


def _quietly(algorithm: Callable[[Bimatrix], list[Mixes]], game: Bimatrix) -> list[Mixes]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # nashpy's guess that a game has ties
        return [mixes for mixes in algorithm(game) if all(np.isfinite(mix).all() for mix in mixes)]


def _by_supports(game: Bimatrix) -> list[Mixes]:
    import nashpy  # slow to load, so only when a game is solved

    payoffs = -SMALL_UNIT * game.one.loss, -SMALL_UNIT * game.two.loss.T
    return list(nashpy.Game(*payoffs).support_enumeration(non_degenerate=True))


def _by_vertices(game: Bimatrix) -> list[Mixes]:
    import nashpy
    from scipy.spatial import QhullError

    if min(game.shape) == 1:  # Qhull needs two dimensions
        return []
    try:
        found = list(
            nashpy.Game(TOP_PAYOFF - game.one.loss, TOP_PAYOFF - game.two.loss.T).vertex_enumeration()
        )
    except QhullError:  # it gives up on faces that nearly coincide
        return []
    return [(_without_rounding(mix_1), _without_rounding(mix_2)) for mix_1, mix_2 in found]


def _without_rounding(mix: np.ndarray) -> np.ndarray:
    mix = np.where(mix > VERTEX_ERROR, mix, 0.0)
    return mix / mix.sum()
