"""A user's game in which each player chooses one real number: its checked costs, best replies and regret."""

from collections.abc import Callable
from typing import Any

import numpy as np

from invlab.errors import InputError
from invlab.numerics.games.line import FINEST, ROUNDING, Lowest, lowest_points

MOST_CELLS = 200_000  # choices in one call of the user's function, which bounds memory
REGRET_LIMIT = 1e-9  # as a share of what a typical choice in the player's range would lose


class RealGame:
    """Every method takes rows of choices, with a column for each player."""

    def __init__(self, cost: Callable[[np.ndarray], Any], bounds: Any) -> None:
        if not callable(cost):
            raise InputError("cost must be a function, from an array of choices to an array of costs.")
        self.function = cost
        self.low, self.high = _bounds(bounds)
        self.players = len(self.low)
        self.unit = np.where(self.high > self.low, self.high - self.low, 1.0)

    def at(self, shares: np.ndarray, player: Any = slice(None)) -> np.ndarray:
        """The choices that lie at these shares of the players' ranges."""
        low, high = self.low[player], self.high[player]
        return np.clip(low * (1 - shares) + high * shares, low, high)

    def costs(self, choices: np.ndarray) -> np.ndarray:
        """Each player's cost."""
        with np.errstate(all="ignore"):  # a NaN is reported below, with the choices that gave it
            answer = self.function(choices.copy())
        try:
            if answer is None or np.iscomplexobj(answer):
                raise TypeError
            costs = np.asarray(answer, dtype=float)
        except (TypeError, ValueError):
            kind = "complex numbers" if isinstance(answer, np.ndarray) else type(answer).__name__
            raise InputError(f"cost must return an array of real numbers, but it returned {kind}.") from None
        if costs.shape != choices.shape:
            raise InputError(
                f"cost returned the shape {costs.shape} for choices of the shape {choices.shape}. It must "
                "return the same shape, with a column for each player: use numpy.column_stack."
            )
        if not (costs > -np.inf).all():
            row, player = np.argwhere(~(costs > -np.inf))[0]
            value = "NaN" if np.isnan(costs[row, player]) else "minus infinity"
            raise InputError(
                f"cost returned {value} for player {player} (counted from 0) at the choices "
                f"{choices[row].tolist()}. Give a number there, or narrow the bounds."
            )
        return costs

    def replies(self, choices: np.ndarray, movers: np.ndarray, nodes: int) -> np.ndarray:
        """The best reply of each of the `movers`. One who is indifferent to a distant reply stays."""
        best, own = self._best(choices, movers, nodes), choices[:, movers]
        replies = self.at(best.point, movers)
        indifferent = self.costs(choices)[:, movers] <= best.value + ROUNDING * np.abs(best.value)
        distant = np.abs(replies - own) > self.unit[movers] / nodes
        moved = choices.copy()
        moved[:, movers] = np.where(indifferent & distant, own, replies)
        return moved

    def regret(self, choices: np.ndarray, movers: np.ndarray, nodes: int) -> np.ndarray:
        """The most that one of the `movers` gains alone; infinite where that is more than rounding.

        Beside a jump, the better choices can fill a gap far narrower than the scan's step, as between a
        rival's price and the unit cost. So the choices of `best_step` are tried too.
        """
        best, costs = self._best(choices, movers, nodes), self.costs(choices)[:, movers]
        stepped = np.column_stack([self.best_step(choices, mover, FINEST)[1] for mover in movers])
        with np.errstate(invalid="ignore"):
            gains = np.maximum(costs - np.minimum(best.value, stepped), 0)
        negligible = gains <= REGRET_LIMIT * best.spread + ROUNDING * np.abs(best.value)
        return np.where(negligible, gains, np.inf).max(axis=1)

    def best_step(self, choices: np.ndarray, player: int, shortest: float) -> tuple[np.ndarray, np.ndarray]:
        """A player's best choice and its cost, among steps of all powers of two from its own choice.

        Steps are shares of its range, from the whole down to `shortest`. They also start from the lowest and
        the highest of all choices, where prices and bids make costs jump. A player who gains nothing stays.
        """
        lengths = self.unit[player] * 2.0 ** np.arange(np.ceil(np.log2(shortest)), 1)
        origins = np.column_stack([choices[:, player], choices.min(axis=1), choices.max(axis=1)])
        tried = np.add.outer(origins, np.append(0, np.outer(lengths, [-1, 1]))).reshape(len(choices), -1)
        tried = np.clip(tried, self.low[player], self.high[player])
        rows = np.repeat(np.arange(len(choices)), tried.shape[1])
        costs = self._own_costs(choices, rows, np.full(len(rows), player), tried.ravel()).reshape(tried.shape)
        best = np.arange(len(choices)), costs.argmin(axis=1)
        return tried[best], costs[best]

    def _own_costs(
        self, choices: np.ndarray, rows: np.ndarray, players: np.ndarray, tried: np.ndarray
    ) -> np.ndarray:
        """The cost of each of the `players`, if in its row of choices it alone changes to the one tried."""
        costs, step = np.empty(len(rows)), max(MOST_CELLS // self.players, 1)
        for part in (slice(start, start + step) for start in range(0, len(rows), step)):
            changed = choices[rows[part]]
            cells = np.arange(len(changed)), players[part]
            changed[cells] = tried[part]
            costs[part] = self.costs(changed)[cells]
        return costs

    def _best(self, choices: np.ndarray, movers: np.ndarray, nodes: int) -> Lowest:
        """The lowest point of each mover's range, with a row for each row of choices."""

        def own_cost(shares: np.ndarray, problems: np.ndarray) -> np.ndarray:
            rows, positions = np.divmod(problems, len(movers))
            return self._own_costs(choices, rows, movers[positions], self.at(shares, movers[positions]))

        lowest = lowest_points(own_cost, len(choices) * len(movers), nodes)
        return Lowest(*(values.reshape(len(choices), -1) for values in lowest))


def _bounds(bounds: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        pairs = np.array(bounds, dtype=float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise InputError("bounds must have a pair (low, high) for each player, such as [(0, 10), (0, 10)].")
    for player, (low, high) in enumerate(pairs.tolist()):
        if not 0 <= high - low < np.inf:
            raise InputError(
                f"bounds[{player}] is ({low:g}, {high:g}), but it must be two finite numbers, low first."
            )
    return pairs[:, 0], pairs[:, 1]
