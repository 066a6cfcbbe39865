"""`invlab.nash`: the pure equilibria of a game in which each player chooses one real number."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from invlab.errors import InputError
from invlab.numerics.games.answer import PureEquilibria, PureEquilibrium
from invlab.numerics.games.line import lowest_points
from invlab.numerics.games.real_game import RealGame
from invlab.numerics.games.replies import SAME, after_turns, distinct, settle

STARTS = 32  # points from which equilibria are sought
FOLLOWERS_STARTS = 6  # the same, at each choice that a leader tries
CORNERS = 2  # the first starts, at which all choices are lowest or highest
SEARCH_NODES = 129  # in a player's range, while the search moves
CHECK_NODES = 4097  # in a player's range, when a point is checked
LEADER_NODES = 129
LEADER_CHECK_NODES = 1025  # in a follower's range, if a dip slipped through the first search
SHORTEST_STEPS = 4.0 ** -np.arange(2, 28)  # shares of a player's range, down to the last digit of a float
MOST_ROUNDS = 32  # with one shortest step; a war of undercutting needs about ten

NONE_FOUND = (
    "no equilibrium was found: wherever the search ended, some player gains by changing its choice. "
    "The game may have only mixed equilibria, which invlab.equilibria finds on a grid for two players"
)
SEVERAL = "there are several equilibria, and the search may have missed others"
SOME_LEFT_OUT = "the followers have no equilibrium that could be found at some of the leader's choices"


def nash(
    cost: Callable[[np.ndarray], Any], bounds: Sequence[Sequence[float]], *, leader: int | None = None
) -> PureEquilibria:
    """The pure Nash equilibria of a game in which each player chooses one number, and wants a low cost.

    The search starts from several points. What it finds counts only if no player gains by another choice
    anywhere in its range. Costs may have kinks, jumps and several dips.

    Args:
        cost: A function from an array of choices, of the shape (n, players), to each player's cost in the
            same shape. Give a profit as a negative cost, and a forbidden choice as an infinite one.
        bounds: A pair (low, high) for each player.
        leader: The player, counted from 0, who chooses first. The others reply with their equilibrium, or
            of several with the one that suits the leader.

    Returns:
        A sequence of equilibria, from the lowest total cost up, or with a leader the one that it chooses.
        Each has `choices`, `costs` and `regret`. If none is found, it is empty and its `notes` say so.

    Raises:
        InputError: If the bounds or the leader make no sense, or `cost` returns NaN or the wrong shape.

    Examples:
        Two firms choose quantities. The price is 13 less their sum, and a unit costs 1 (Cournot).

        >>> def cost(quantities):
        ...     price = 13 - quantities.sum(axis=1, keepdims=True)
        ...     return (1 - price) * quantities
        >>> nash(cost, [(0, 12), (0, 12)])[0].choices.round(4).tolist()
        [4.0, 4.0]
        >>> nash(cost, [(0, 12), (0, 12)], leader=0)[0].choices.round(4).tolist()
        [6.0, 3.0]
    """
    game = RealGame(cost, bounds)
    if leader is not None and (
        isinstance(leader, bool) or not isinstance(leader, Integral) or not 0 <= leader < game.players
    ):
        raise InputError(f"leader is {leader!r}, but it must be a player from 0 to {game.players - 1}.")
    if leader is None or game.players == 1:
        choices, regrets, notes = _at_once(game)
    else:
        choices, regrets, notes = _with_leader(game, int(leader))
    if not len(choices):
        return PureEquilibria((), NONE_FOUND)
    found = map(PureEquilibrium, choices, game.costs(choices), regrets.tolist())
    return PureEquilibria(tuple(sorted(found, key=lambda each: each.costs.sum())), notes)


def _starts(game: RealGame, count: int) -> np.ndarray:
    """The lowest, the highest and the middle choices, and then a Latin hypercube, always the same."""
    alike = np.repeat([[0], [1], [0.5]], game.players, axis=1)
    strata = np.repeat(np.linspace(0, 1, count - len(alike))[:, None], game.players, axis=1)
    return game.at(np.vstack([alike, np.random.default_rng(0).permuted(strata, axis=0)]))


def _cautious(game: RealGame, starts: np.ndarray, movers: np.ndarray) -> np.ndarray:
    """Better starts for a game in which replying all at once overshoots.

    Many firms would flood a market until nothing sells. That is an equilibrium too, but not the only one.
    """
    replies = partial(game.replies, movers=movers, nodes=SEARCH_NODES)
    return after_turns(replies, starts, game.low, game.high, game.unit)


def _search(game: RealGame, starts: np.ndarray, movers: np.ndarray, nodes: int) -> tuple[np.ndarray, ...]:
    """Where the `movers` settle from each start while the others stay, and the regret there."""
    replies = partial(game.replies, movers=movers, nodes=nodes)
    regret = partial(game.regret, movers=movers, nodes=nodes)
    if len(movers) == 1:
        choices = replies(starts)
    else:
        choices = settle(
            replies, starts, game.low, game.high, game.unit, has_regret=lambda ends: np.isinf(regret(ends))
        )
    regrets = regret(choices)
    if (stuck := np.isinf(regrets)).any():
        choices[stuck] = _by_shrinking_steps(game, choices[stuck], movers)
        regrets[stuck] = regret(choices[stuck])
    return choices, regrets


def _by_shrinking_steps(game: RealGame, starts: np.ndarray, movers: np.ndarray) -> np.ndarray:
    """Where the movers come to rest if they improve in turn, by steps with a least length that shrinks.

    Where undercutting by a hair wins a market, best replies hardly move. With a least step, such a war runs
    its course in a few rounds, and ends within a step or two of the equilibrium. A search that does not come
    to rest is given up.
    """
    choices, rested = starts.copy(), np.arange(len(starts))
    for shortest in SHORTEST_STEPS:
        moving = rested
        for _ in range(MOST_ROUNDS):
            if not len(moving):
                break
            before = choices[moving]
            for mover in movers:
                choices[moving, mover] = game.best_step(choices[moving], mover, shortest)[0]
            moving = moving[(choices[moving] != before).any(axis=1)]
        rested = np.setdiff1d(rested, moving)
    return choices


def _at_once(game: RealGame) -> tuple[np.ndarray, np.ndarray, str]:
    """A quick search, and a fine check of what it found. Where that sees a new dip, a fine search follows."""
    everyone, starts = np.arange(game.players), _starts(game, STARTS)
    starts = np.vstack([starts, _cautious(game, starts[:CORNERS], everyone)])
    choices, regrets = _distinct_equilibria(game, *_search(game, starts, everyone, SEARCH_NODES))
    if len(choices):
        regrets = game.regret(choices, everyone, CHECK_NODES)
        if (spoilt := np.isinf(regrets)).any():
            choices[spoilt], regrets[spoilt] = _search(game, choices[spoilt], everyone, CHECK_NODES)
        choices, regrets = _distinct_equilibria(game, choices, regrets)
    return choices, regrets, SEVERAL if len(choices) > 1 else ""


def _distinct_equilibria(game: RealGame, choices: np.ndarray, regrets: np.ndarray) -> tuple[np.ndarray, ...]:
    """The choices without regret, and of those that are the same point, the one with the least."""
    best_first = np.argsort(regrets, kind="stable")[: np.isfinite(regrets).sum()]
    kept = best_first[distinct(choices[best_first], game.unit)]
    return choices[kept], regrets[kept]


@dataclass
class _Followers:
    """The followers' equilibrium at each choice of a leader."""

    game: RealGame
    leader: int
    nodes: int
    always_found: bool = True
    have_several: bool = False  # whether they were seen to have several equilibria

    @property
    def movers(self) -> np.ndarray:
        return np.delete(np.arange(self.game.players), self.leader)

    def reply(self, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At these shares of the leader's range, all choices, and the leader's cost or infinity."""
        starts = np.tile(_starts(self.game, FOLLOWERS_STARTS), (len(shares), 1))
        starts[:, self.leader] = np.repeat(self.game.at(shares, self.leader), FOLLOWERS_STARTS)
        if self.have_several:
            corners = np.arange(len(starts)) % FOLLOWERS_STARTS < CORNERS
            starts[corners] = _cautious(self.game, starts[corners], self.movers)
        choices, regrets = _search(self.game, starts, self.movers, self.nodes)
        found = np.isfinite(regrets).reshape(len(shares), -1)
        apart = np.ptp(choices.reshape(*found.shape, -1), axis=1) > SAME * self.game.unit
        if apart.any() and not self.have_several:
            self.have_several = True
            return self.reply(shares)
        self.always_found &= bool(found.any(axis=1).all())
        costs = np.where(found, self.game.costs(choices)[:, self.leader].reshape(found.shape), np.inf)
        best = costs.argmin(axis=1) + FOLLOWERS_STARTS * np.arange(len(shares))
        return choices[best], costs.min(axis=1)

    def leaders_cost(self, shares: np.ndarray, _problems: np.ndarray) -> np.ndarray:
        return self.reply(shares)[1]


def _with_leader(game: RealGame, leader: int) -> tuple[np.ndarray, np.ndarray, str]:
    """The leader's best choice in its whole range, with the followers' reply and their regret."""
    for nodes in (SEARCH_NODES, LEADER_CHECK_NODES):
        followers = _Followers(game, leader, nodes)
        choices, cost = followers.reply(lowest_points(followers.leaders_cost, 1, LEADER_NODES).point)
        if not np.isfinite(cost[0]):
            break
        regret = game.regret(choices, followers.movers, CHECK_NODES)
        if np.isfinite(regret[0]):
            return choices, regret, "" if followers.always_found else SOME_LEFT_OUT
    return np.empty((0, game.players)), np.empty(0), ""
