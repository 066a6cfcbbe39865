"""One equilibrium of any game, by Lemke's method from a random inner point (van den Elzen and Talman).

Each player starts from a *prior*, a random mix of all its choices. Along the path, it plays that prior with
a weight t, and puts the rest of its probability on best replies. The weight starts at 1, and where it
reaches 0 the mixes are an equilibrium. With x and y for the probabilities that go to best replies,

    sum(x) + t = 1        loss_1·(y + t·prior_2) − lowest_1 = excess_1
    sum(y) + t = 1        loss_2·(x + t·prior_1) − lowest_2 = excess_2

and each choice has either no probability or no excess. nashpy has only the method of Lemke and Howson, whose
paths start from a corner and can be a thousand times as long.
"""

import numpy as np

from invlab.numerics.games.bimatrix import Bimatrix, Mixes, Player

MOST_WORK = 1e11  # cells of a tableau that are updated, about a minute's work
STEP_WORK = 30_000  # what a step costs beside its cells
FIRST_STEPS = 10  # for each choice in the game; most paths are shorter
LONGER = 1.5  # each new path may be this much longer than the last
SMALLEST_PIVOT = 1e-11  # of the largest entry in its column; a smaller one may be rounding
NUDGES = (1e-9, 1e-12, 1e-7)  # losses are moved at random by so much, so that no two rows tie for a pivot
# A prohibitive loss would swamp the others in the tableau, so a path caps it at so many typical losses.
CAPS = (1e6, 1e4, 1e8, 1e5, np.inf)
UNUSED = 1e-13  # a probability below this is the rounding of a linear solve


def lemke(game: Bimatrix) -> list[Mixes]:
    """A list of one equilibrium, or an empty one if none is reached within MOST_WORK.

    In exact arithmetic every path ends in an equilibrium. One that is long, or that rounding leads astray,
    is given up for a path from other priors.
    """
    choices = sum(game.shape)
    generator = np.random.default_rng(0)
    steps_left = int(MOST_WORK / (choices**2 + STEP_WORK))
    allowed, paths = float(FIRST_STEPS * choices), 0
    while steps_left > 0:
        path = _Path(game, NUDGES[paths % len(NUDGES)], CAPS[paths % len(CAPS)], generator)
        if path.follow(min(int(allowed), steps_left)):
            mixes = path.mixes()
            if all(mix.any() for mix in mixes) and game.has_no_regret(*mixes):
                return [mixes]
        if path.steps >= int(allowed):
            allowed *= LONGER
        steps_left, paths = steps_left - max(path.steps, choices), paths + 1
    return []


class _Path:
    """The tableau of the equations above: each basic variable is `cells[:, -1] − cells[:, :-1] @ free`.

    The choices of both players are numbered together. Variable k is the probability of choice k, and
    variable `choices + k` its excess. Then come t, the two lowest losses, and two slacks of the sums.
    """

    def __init__(self, game: Bimatrix, nudge: float, cap: float, generator: np.random.Generator) -> None:
        self.game, self.choices, self.steps = game, sum(game.shape), 0
        self.sides = np.split(np.arange(self.choices), [game.shape[0]])
        self.prior_weight = 2 * self.choices
        size = self.choices
        self.cells = np.zeros((size + 2, size + 4), order="F")
        self.free = np.append(np.arange(size), self.prior_weight + np.arange(3))
        self.basic = np.append(size + np.arange(size), self.prior_weight + np.array([3, 4]))
        replies = []
        for side, player in enumerate(game):
            own, rival = self.sides[side], self.sides[1 - side]
            loss = np.minimum(player.loss / _units(player), cap)
            against_prior = loss @ generator.dirichlet(np.ones(len(rival)))
            nudges = nudge * generator.random(len(own))
            self.cells[np.ix_(own, rival)] = -loss
            self.cells[own, size] = -against_prior
            self.cells[own, size + 1 + side] = 1
            self.cells[own, -1] = nudges
            self.cells[size + side, [*own, size, -1]] = 1
            replies.append(int(own[(against_prior + nudges).argmin()]))
        # At the start t is 1, and each player's lowest loss is that of its best reply to the prior.
        self._pivot(size, size)
        self._pivot(size + 1, replies[1])
        for side, reply in enumerate(replies):
            self._pivot(reply, size + 1 + side)
        self.entering = replies[0]

    def follow(self, most_steps: int) -> bool:
        """Pivot until t falls to zero, and say whether it did."""
        while self.steps < most_steps:
            self.steps += 1
            position = int((self.free == self.entering).argmax())
            column = self.cells[:, position]
            signed = self.basic <= self.prior_weight  # the lowest losses may have any sign
            limiting = np.flatnonzero(signed & (column > SMALLEST_PIVOT * np.abs(column).max()))
            if not len(limiting):
                return False
            leaving = self._pivot(limiting[(self.cells[limiting, -1] / column[limiting]).argmin()], position)
            if leaving == self.prior_weight:
                return True
            self.entering = (leaving + self.choices) % (2 * self.choices)  # its complement
        return False

    def mixes(self) -> Mixes:
        """The mixes at the path's end, solved afresh without the nudges and the rounding of the path."""
        used = [np.isin(side, self.basic) for side in self.sides]
        best = [np.isin(side + self.choices, self.free) for side in self.sides]
        return _equalising(self.game.two, best[1], used[0]), _equalising(self.game.one, best[0], used[1])

    def _pivot(self, row: int, position: int) -> int:
        """Exchange a basic and a free variable, and give the one that has become free."""
        from scipy.linalg.blas import dger  # slow to load; it updates the tableau in place

        column = self.cells[:, position].copy()
        self.cells[:, position] = 0
        self.cells[row, position] = 1
        pivot_row = self.cells[row] / column[row]
        self.cells = dger(-1.0, column, pivot_row, a=self.cells, overwrite_a=True)
        self.cells[row] = pivot_row
        self.free[position], self.basic[row] = self.basic[row], self.free[position]
        return int(self.free[position])


def _units(player: Player) -> np.ndarray:
    """The typical loss against each of the rival's choices.

    Dividing by it only rescales the rival's probabilities, and keeps the tableau's entries of one size.
    """
    losses = np.ma.masked_equal(player.loss, 0)
    return np.ma.filled(np.ma.median(losses, axis=0), 1.0)


def _equalising(rival: Player, replies: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The mix of the used choices against which the rival loses the same with each of these replies."""
    losses = rival.loss[np.ix_(replies, used)]
    system = losses - losses[np.abs(losses).max(axis=1).argmin()]
    scale = np.abs(system).max(axis=0)  # keeps the digits of a tiny probability
    scale[scale == 0] = 1
    system = np.vstack([np.ones(used.sum()), system / scale])
    scaled = np.linalg.lstsq(system, np.eye(len(system))[0])[0]
    weights = np.zeros(len(used))
    weights[used] = np.where(scaled > UNUSED, scaled, 0) / scale
    return weights / (weights.sum() or 1)
