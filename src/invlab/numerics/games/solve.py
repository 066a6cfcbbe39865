"""From two matrices of costs to the list of equilibria."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from math import prod
from numbers import Real
from typing import Any

import numpy as np

from invlab.errors import InputError
from invlab.numerics.games.answer import Equilibria
from invlab.numerics.games.bimatrix import MIX_DIGITS, Bimatrix, Mixes, Player, is_pure, widen
from invlab.numerics.games.enumeration import can_enumerate, enumerate_equilibria
from invlab.numerics.games.large import mixed_in_parts, undominated
from invlab.numerics.games.pivoting import lemke

MOST_COPIES = 1000  # mixed equilibria that are listed although they differ only in which repeat they use

LOST_TO_A_TIE = "nashpy lost an equilibrium to a tie or to rounding, and a scan supplied it"
SEGMENT = (
    "some equilibria form a segment, of which only the ends are listed: "
    "between two that share one player's mix, every blend is an equilibrium too"
)

Repeats = list[list[int]]
"""A player's choices, in groups that are the same choice to both players."""


def equilibria(cost_1: Any, cost_2: Any, *, tolerance: float = 1e-14) -> Equilibria:
    """Every Nash equilibrium of a game in which two players each want a low cost.

    nashpy finds the equilibria, and each is checked by its regret. Where equilibria form a segment, its ends
    are given. A game of more than about eight choices a side first loses its dominated choices. If it is
    still too large, the list has every pure equilibrium and at least one of any kind, but may be short.

    Args:
        cost_1: Player 1's costs, with a row for each of its choices and a column for each of player 2's.
            Give a profit as a negative cost.
        cost_2: Player 2's costs, with the same rows and columns.
        tolerance: Costs are tied if they agree to this share of their size, or of the player's median cost.

    Returns:
        A sequence of equilibria, the pure ones first. Each has `mix_1`, `mix_2`, `cost_1`, `cost_2` and
        `regret`. The sequence's `notes` tell of segments, and of anything that was left out.

    Raises:
        InputError: If the matrices are empty, differ in shape, or hold anything but finite numbers.

    Examples:
        Two shops each stay out (the first choice) or open. One alone earns 3, and two lose 1 each.

        >>> found = equilibria([[0, 0], [-3, 1]], [[0, -3], [0, 1]])
        >>> [(each.mix_1.tolist(), each.mix_2.tolist()) for each in found]
        [([1.0, 0.0], [0.0, 1.0]), ([0.0, 1.0], [1.0, 0.0]), ([0.25, 0.75], [0.25, 0.75])]
    """
    costs = _matrix(cost_1, "cost_1"), _matrix(cost_2, "cost_2")
    if costs[0].shape != costs[1].shape:
        shapes = ["{} by {}".format(*cost.shape) for cost in costs]
        raise InputError(
            f"cost_1 is {shapes[0]}, but cost_2 is {shapes[1]}. They must have the same shape: "
            "in both, the rows are player 1's choices and the columns are player 2's."
        )
    if not isinstance(tolerance, Real) or not 0 <= tolerance < 1:
        raise InputError(f"tolerance is {tolerance!r}, but it must be a number from 0 to below 1.")
    whole = Bimatrix(Player.of(costs[0], tolerance), Player.of(costs[1].T, tolerance))
    rows, columns = _merge_repeats(whole, *map(np.arange, whole.shape))
    if not can_enumerate(len(rows), len(columns)):
        rows, columns = _merge_repeats(whole, *undominated(whole))
    game = whole.among(*(np.array([group[0] for group in side]) for side in (rows, columns)))
    cells, mixed, notes = _solve(game)

    marked = np.zeros(whole.shape, dtype=bool)
    if game.shape == whole.shape:
        marked[tuple(cells.T)] = True
    else:
        for row in np.unique(cells[:, 0]):
            beside = [choice for column in cells[cells[:, 0] == row, 1] for choice in columns[column]]
            marked[np.ix_(rows[row], beside)] = True
    copies = sum(_count_copies(mix_1, rows) * _count_copies(mix_2, columns) for mix_1, mix_2 in mixed)
    if copies > max(MOST_COPIES, len(mixed)):
        rows, columns = ([group[:1] for group in side] for side in (rows, columns))
        notes.append("the list is short: mixed equilibria use only the first of repeated rows or columns")
    mixed = [
        pair
        for mix_1, mix_2 in sorted(mixed, key=_by_choices)
        for pair in product(_copies(mix_1, rows, whole.shape[0]), _copies(mix_2, columns, whole.shape[1]))
    ]
    if _share_a_mix(marked, mixed):
        notes.append(SEGMENT)
    return Equilibria(np.argwhere(marked), "; ".join(notes), mixed, costs)


def _solve(game: Bimatrix) -> tuple[np.ndarray, list[Mixes], list[str]]:
    """The cells of the pure equilibria, the mixed equilibria, and notes."""
    if can_enumerate(*game.shape):
        found, supplied = enumerate_equilibria(game)
        cells = [[mix.argmax() for mix in mixes] for mixes in found if is_pure(mixes)]
        pure = np.array(cells, dtype=np.intp).reshape(-1, 2)
        mixed = [mixes for mixes in found if not is_pure(mixes)]
        notes = [LOST_TO_A_TIE] if supplied else []
        if not found:
            notes.append("the list may be short, as rounding hid every equilibrium from the enumeration")
    else:
        pure, mixed = game.pure_equilibria(), mixed_in_parts(game)
        size = "{:,} by {:,}".format(*game.shape)
        notes = [
            f"the list may be short, as {size} choices are too many to enumerate: "
            "every pure equilibrium is listed, but mixed ones may be left out"
        ]
    if not len(pure) and not mixed:
        mixed = lemke(game)
        if not mixed:
            notes = ["there is no pure equilibrium, and the search for a mixed one reached its limit"]
    return pure, mixed, notes


def _matrix(given: Any, name: str) -> np.ndarray:
    try:
        if np.iscomplexobj(given):
            raise TypeError
        matrix: np.ndarray = np.ma.filled(np.ma.array(given, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a matrix of real numbers, with rows of equal length.") from None
    if not matrix.size:
        raise InputError(f"{name} is empty. Each player needs at least one choice.")
    if matrix.ndim != 2:
        raise InputError(
            f"{name} must be a matrix, with a row for each of player 1's choices, "
            f"but its shape is {matrix.shape}."
        )
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        value = "NaN" if np.isnan(matrix[row, column]) else "infinite"
        raise InputError(f"{name}[{row}, {column}] is {value}, but every cost must be a finite number.")
    return np.asarray(matrix)


def _merge_repeats(game: Bimatrix, rows: np.ndarray, columns: np.ndarray) -> tuple[Repeats, Repeats]:
    def groups(choices: np.ndarray, own: Player, rival: Player) -> Repeats:
        found: dict[bytes, list[int]] = {}
        for choice, losses in zip(choices.tolist(), np.hstack([own.loss, rival.loss.T]), strict=True):
            found.setdefault(losses.tobytes(), []).append(choice)
        return list(found.values())

    one, two = game.among(rows, columns)
    return groups(rows, one, two), groups(columns, two, one)


def _count_copies(mix: np.ndarray, repeats: Repeats) -> int:
    return prod(len(repeats[group]) for group in np.flatnonzero(mix))


def _copies(mix: np.ndarray, repeats: Repeats, size: int) -> Iterator[np.ndarray]:
    """A mix of merged choices as mixes of the original ones, for each way to take one of each group."""
    used = np.flatnonzero(mix)
    for choices in product(*(repeats[group] for group in used)):
        yield widen(mix[used], np.array(choices), size)


def _by_choices(mixes: Mixes) -> tuple[int, list[int], list[float]]:
    both = np.concatenate(mixes)
    return int(np.count_nonzero(both)), np.flatnonzero(both).tolist(), both.round(MIX_DIGITS).tolist()


def _share_a_mix(pure: np.ndarray, mixed: list[Mixes]) -> bool:
    """Whether a player has the same mix in two equilibria, which are then the ends of a segment."""
    for side in (0, 1):
        uses = pure.sum(axis=1 - side)
        mixes = [pair[side] for pair in mixed]
        if uses.max() > 1 or any(np.count_nonzero(mix) == 1 and uses[mix.argmax()] for mix in mixes):
            return True
        if len({mix.astype(np.float32).tobytes() for mix in mixes}) < len(mixes):
            return True
    return False
