"""Games too large to enumerate: removing dominated choices, and solving small parts."""

import numpy as np

from invlab.numerics.games.bimatrix import MIX_DIGITS, Bimatrix, Mixes, Player, is_pure, widen
from invlab.numerics.games.enumeration import enumerate_equilibria

MOST_COMPARISONS = 200_000  # of two choices, a few seconds' work; after that the rest of the game stays
MOST_ROUNDS = 12  # of solving a part of the game
LARGEST_PART = 5  # choices a side


def undominated(game: Bimatrix) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns that are left when strictly dominated choices are removed, again and again."""
    left = [np.arange(size) for size in game.shape]
    budget = MOST_COMPARISONS
    while True:
        before = sum(map(len, left))
        for side, player in enumerate(game):
            dominated, budget = _dominated(player.among(left[side], left[1 - side]), budget)
            left[side] = left[side][~dominated]
        if sum(map(len, left)) == before or budget <= 0:
            return left[0], left[1]


def _dominated(player: Player, budget: int) -> tuple[np.ndarray, int]:
    """Marks the choices that another beats against every choice of the rival. Also gives the budget left."""
    highest, lowest = player.loss + player.rounding, player.loss - player.rounding
    dominated = np.zeros(len(highest), dtype=bool)
    best_first = np.argsort(highest.sum(axis=1))
    budget -= len(highest)
    for choice in np.flatnonzero(player.loss.min(axis=1) > 0):
        others = best_first
        while len(others) and not dominated[choice] and budget > 0:
            budget -= 1
            excess = highest[others[0]] - lowest[choice]
            worst = excess.argmax()
            dominated[choice] = excess[worst] < 0
            # The column in which one challenger fails usually rules out most of the others.
            others = others[highest[others, worst] < lowest[choice, worst]]
    return dominated, budget


def mixed_in_parts(game: Bimatrix) -> list[Mixes]:
    """Some mixed equilibria, such as the one that lies between two pure ones.

    nashpy solves the part of the game that holds the first and the last pure equilibrium. An answer that
    has a regret in the whole game brings its best replies into the next part.
    """
    pure = game.pure_equilibria()
    rows, columns = map(np.unique, pure[[0, -1]].T if len(pure) else ([0], [0]))
    found: dict[bytes, Mixes] = {}
    for _ in range(MOST_ROUNDS):
        wanted_rows, wanted_columns, settled = [], [], True
        for part_1, part_2 in enumerate_equilibria(game.among(rows, columns)).mixes:
            mixes = mix_1, mix_2 = widen(part_1, rows, game.shape[0]), widen(part_2, columns, game.shape[1])
            wanted_rows += np.flatnonzero(mix_1).tolist()
            wanted_columns += np.flatnonzero(mix_2).tolist()
            if not game.has_no_regret(*mixes):
                settled = False
                wanted_rows.append((game.one.loss @ mix_2).argmin())
                wanted_columns.append((game.two.loss @ mix_1).argmin())
            elif not is_pure(mixes):
                found.setdefault(np.concatenate(mixes).round(MIX_DIGITS).tobytes(), mixes)
        rows, columns = np.unique(wanted_rows), np.unique(wanted_columns)
        if settled or max(len(rows), len(columns)) > LARGEST_PART:
            break
    return list(found.values())
