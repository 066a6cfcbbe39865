"""What `invlab.equilibria` and `invlab.nash` return."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from invlab.numerics.games.bimatrix import Mixes

MOST_SHOWN = 10  # equilibria in a printed list


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One Nash equilibrium.

    Attributes:
        mix_1: The probability with which player 1 chooses each row.
        mix_2: The probability with which player 2 chooses each column.
        cost_1: Player 1's expected cost.
        cost_2: Player 2's expected cost.
        regret: The most that a player gains by deviating alone. It is zero but for rounding.
    """

    mix_1: np.ndarray
    mix_2: np.ndarray
    cost_1: float
    cost_2: float
    regret: float


@dataclass(frozen=True, eq=False, repr=False)
class Equilibria(Sequence[Equilibrium]):
    """The equilibria of a game: the pure ones, row by row, and then the mixed ones.

    Attributes:
        pure: The row and the column of each pure equilibrium, as an array with two columns.
        notes: What a reader of the list must know, or an empty text.
    """

    pure: np.ndarray
    notes: str
    # A game full of ties has a million pure equilibria, so each is built only when it is asked for.
    _mixed: Sequence[Mixes]
    _costs: tuple[np.ndarray, np.ndarray]

    def __len__(self) -> int:
        return len(self.pure) + len(self._mixed)

    def __getitem__(self, index: Any) -> Any:
        position = range(len(self))[index]
        if isinstance(position, range):
            return [self[each] for each in position]
        cost_1, cost_2 = self._costs
        if position < len(self.pure):
            mix_1, mix_2 = (
                (np.arange(size) == choice).astype(float)
                for size, choice in zip(cost_1.shape, self.pure[position], strict=True)
            )
        else:
            mix_1, mix_2 = self._mixed[position - len(self.pure)]
        by_row, by_column = cost_1[:, mix_2 > 0] @ mix_2[mix_2 > 0], mix_1[mix_1 > 0] @ cost_2[mix_1 > 0]
        regret = max(mix_1 @ (by_row - by_row.min()), mix_2 @ (by_column - by_column.min()))
        return Equilibrium(mix_1, mix_2, float(mix_1 @ by_row), float(mix_2 @ by_column), float(regret))

    def __repr__(self) -> str:
        return _listing(self, self.notes)


@dataclass(frozen=True, eq=False)
class PureEquilibrium:
    """One equilibrium of a game with real choices.

    Attributes:
        choices: Each player's choice.
        costs: Each player's cost.
        regret: The most that a player gains by another choice in its range. It is zero but for rounding.
    """

    choices: np.ndarray
    costs: np.ndarray
    regret: float


@dataclass(frozen=True, eq=False, repr=False)
class PureEquilibria(Sequence[PureEquilibrium]):
    """The equilibria that `invlab.nash` found, from the lowest total cost up.

    Attributes:
        notes: What a reader of the list must know, or an empty text.
    """

    _found: tuple[PureEquilibrium, ...]
    notes: str

    def __len__(self) -> int:
        return len(self._found)

    def __getitem__(self, index: Any) -> Any:
        if not self._found and not isinstance(index, slice):
            raise IndexError(self.notes)
        return self._found[index]

    def __repr__(self) -> str:
        return _listing(self, self.notes)


def _listing(found: Sequence[Any], notes: str) -> str:
    lines = [repr(equilibrium) for equilibrium in found[:MOST_SHOWN]]
    if len(found) > MOST_SHOWN:
        lines.append(f"and {len(found) - MOST_SHOWN:,} more")
    return "\n".join([*lines, f"notes: {notes}"] if notes else lines)
