"""A two-player game as its players' losses, and the test of an equilibrium.

A player's *loss* is its cost less the cost of its best reply to the same choice of the rival. Neither that
shift nor a change of unit moves an equilibrium. A *mix* gives each of a player's choices a probability.
A pair of mixes is an equilibrium if every choice is either unused or a best reply to the rival's mix.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

Mixes = tuple[np.ndarray, np.ndarray]

MIX_DIGITS = 9  # mixes that agree to so many decimals are the same
SOLVING_ERROR = 1e-11  # as a share of an expected loss: what a linear solve for a mix may leave


@dataclass(frozen=True)
class Player:
    """Matrices with a row for each of the player's own choices, and a column for each of the rival's."""

    loss: np.ndarray  # below 1
    rounding: np.ndarray  # how far each loss may be off

    @staticmethod
    def of(cost: np.ndarray, tolerance: float) -> Player:
        """Build a player from its costs. Those that differ by less than the share `tolerance` are tied."""
        cost = np.ldexp(cost, -np.frexp(np.abs(cost).max())[1])  # a power of two changes no digit
        size = np.abs(cost)
        # A cost near zero is often a difference of ordinary ones, and has their rounding.
        rounding = tolerance * np.maximum(size, np.median(size)) if tolerance else np.zeros_like(cost)
        tied = cost - rounding <= (cost + rounding).min(axis=0)
        loss = np.where(tied, 0.0, cost - cost.min(axis=0))
        power = -np.frexp(loss.max())[1]
        return Player(np.ldexp(loss, power), np.ldexp(rounding, power))

    def best_replies(self, rival_mixes: np.ndarray) -> np.ndarray:
        """Marks the choices that are best against a mix of the rival's, or against each row of mixes."""
        expected = rival_mixes @ self.loss.T
        error = rival_mixes @ self.rounding.T + SOLVING_ERROR * expected
        return expected - error <= (expected + error).min(axis=-1, keepdims=True)

    def among(self, own: np.ndarray, rival: np.ndarray) -> Player:
        cells = own[:, None], rival
        return Player(self.loss[cells], self.rounding[cells])


class Bimatrix(NamedTuple):
    one: Player
    two: Player

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.one.loss), len(self.two.loss)

    def among(self, rows: np.ndarray, columns: np.ndarray) -> Bimatrix:
        """The game in which the players have only these choices."""
        return Bimatrix(self.one.among(rows, columns), self.two.among(columns, rows))

    def has_no_regret(self, mix_1: np.ndarray, mix_2: np.ndarray) -> bool:
        """Whether each player uses only best replies."""
        one, two = self
        return bool(one.best_replies(mix_2)[mix_1 > 0].all() and two.best_replies(mix_1)[mix_2 > 0].all())

    def pure_equilibria(self) -> np.ndarray:
        """The row and the column of each cell in which neither player has a loss."""
        return np.argwhere((self.one.loss == 0) & (self.two.loss.T == 0))


def is_pure(mixes: Mixes) -> bool:
    return np.count_nonzero(mixes[0]) == np.count_nonzero(mixes[1]) == 1


def widen(mix: np.ndarray, choices: np.ndarray, size: int) -> np.ndarray:
    """A mix of some choices, as a mix of all `size` of them."""
    whole = np.zeros(size)
    whole[choices] = mix
    return whole
