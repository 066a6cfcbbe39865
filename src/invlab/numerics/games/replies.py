"""The search for an equilibrium among real choices: a point that the players' best replies leave in place.

`invlab.nash` and the model `competition` both use it, each with its own way to find best replies. A player's
*gap* is its best reply less its choice. Broyden's method drives the gaps to zero, also where plain replies
would circle or run away. Where it stalls, two slower ways to play bring it to a better start.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Replies = Callable[[np.ndarray], np.ndarray]
"""From rows of all players' choices to rows of each player's best reply to the others."""

SETTLED = 1e-11  # a gap below this share of its unit is closed
NOISE = 1e-7  # a gap that stalls below this is the noise of the best replies
SAME = 2e-5  # points that are nearer than this are the same equilibrium
PATIENCE = 6  # steps without halving the gap, and one more for each player, after which Broyden's method ends
TURNS = 4  # for each player, when they reply in turn
DAMPED_STEPS = 60
BOLDER = 1.2  # a damped step grows by this factor while the replies keep their direction
SINGULAR = 1e-8  # an update that would divide by less than this cosine is skipped


@dataclass(frozen=True)
class _Box:
    """The allowed choices. A *point* is a row of choices measured in `unit`, and so is a gap."""

    replies: Replies
    low: np.ndarray
    high: np.ndarray
    unit: np.ndarray

    def choices(self, points: np.ndarray) -> np.ndarray:
        return np.clip(points * self.unit, self.low, self.high)

    def inside(self, points: np.ndarray) -> np.ndarray:
        return self.choices(points) / self.unit

    def best(self, points: np.ndarray) -> np.ndarray:
        return np.clip(self.replies(self.choices(points)), self.low, self.high)

    def gaps(self, points: np.ndarray) -> np.ndarray:
        return self.best(points) / self.unit - points


def settle(
    replies: Replies,
    starts: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    unit: np.ndarray,
    *,
    settled: float = SETTLED,
    noise: float = NOISE,
    has_regret: Callable[[np.ndarray], np.ndarray] | None = None,
) -> np.ndarray:
    """From each row of `starts`, the choices that came nearest to an equilibrium. Check their regret.

    `low` and `high` bound the choices. A player whose two bounds are equal is held there, as a leader is.
    `unit` is a typical size of each player's choice. Where a cost jumps, the tiniest change can gain much,
    so a closed gap proves nothing. `has_regret` marks such rows of choices, and their search goes on.
    """
    box = _Box(replies, low, high, unit)
    points = box.inside(starts / unit)
    found, sizes = box.choices(points), np.full(len(points), np.inf)
    for approach in (_as_they_are, _in_turn, _damped):
        rows = np.flatnonzero(sizes > noise)
        if not len(rows):
            break
        ends, new_sizes = _broyden(box, approach(box, points[rows]), settled)
        if has_regret is not None:
            new_sizes[has_regret(ends)] = np.inf
        nearer = new_sizes <= sizes[rows]
        found[rows[nearer]], sizes[rows[nearer]] = ends[nearer], new_sizes[nearer]
    return found


def after_turns(
    replies: Replies, starts: np.ndarray, low: np.ndarray, high: np.ndarray, unit: np.ndarray
) -> np.ndarray:
    """Where the players stand after replying in turn for a while, which is a cautious start for `settle`."""
    box = _Box(replies, low, high, unit)
    return box.choices(_in_turn(box, starts / unit))


def distinct(choices: np.ndarray, unit: np.ndarray) -> list[int]:
    """The rows that are not the same point as an earlier row."""
    kept: list[int] = []
    for row, point in enumerate(choices):
        if not (np.abs(choices[kept] - point) <= SAME * unit).all(axis=1).any():
            kept.append(row)
    return kept


def _broyden(box: _Box, points: np.ndarray, settled: float) -> tuple[np.ndarray, np.ndarray]:
    """The best replies at the point with the smallest gap, and that gap. The first step is a plain reply.

    The replies are returned, and not the point, since only they lie exactly on a bound or a kink. A gap must
    keep halving, so the steps are limited.
    """
    searches, players = points.shape
    found = box.best(points)
    gaps = found / box.unit - points
    sizes = np.abs(gaps).max(axis=1)
    to_beat, idle = sizes / 2, np.zeros(searches)
    inverse = np.tile(-np.eye(players), (searches, 1, 1))  # of the gaps' derivatives
    rows = np.arange(searches)
    while (going := (sizes[rows] > settled) & (idle[rows] < PATIENCE + players)).any():
        rows, points, gaps, inverse = rows[going], points[going], gaps[going], inverse[going]
        moved = box.inside(points - np.einsum("sij,sj->si", inverse, gaps))
        best = box.best(moved)
        new_gaps = best / box.unit - moved
        inverse = _updated(inverse, moved - points, new_gaps - gaps)
        points, gaps, size = moved, new_gaps, np.abs(new_gaps).max(axis=1)
        nearer, halved = size < sizes[rows], size < to_beat[rows]
        found[rows[nearer]], sizes[rows[nearer]] = best[nearer], size[nearer]
        to_beat[rows[halved]] = size[halved] / 2
        idle[rows] = np.where(halved, 0, idle[rows] + 1)
    return found, sizes


def _updated(inverse: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The least change of the derivatives that explains the last step; a fresh start where none does."""
    expected = np.einsum("sij,sj->si", inverse, change)
    overlap = (step * expected).sum(axis=1)
    regular = np.abs(overlap) > SINGULAR * np.linalg.norm(step, axis=1) * np.linalg.norm(expected, axis=1)
    weights = np.einsum("si,sij->sj", step, inverse) / np.where(regular, overlap, 1)[:, None]
    updated = inverse + (step - expected)[:, :, None] * weights[:, None, :]
    return np.where(regular[:, None, None], updated, -np.eye(step.shape[1]))


def _as_they_are(_box: _Box, points: np.ndarray) -> np.ndarray:
    return points


def _in_turn(box: _Box, points: np.ndarray) -> np.ndarray:
    """Only the player with the widest gap replies. This settles who stays out, where replies jump."""
    points, each = points.copy(), np.arange(len(points))
    for _ in range(TURNS * points.shape[1]):
        gaps = box.gaps(points)
        widest = each, np.abs(gaps).argmax(axis=1)
        points[widest] += gaps[widest]
    return points


def _damped(box: _Box, points: np.ndarray) -> np.ndarray:
    """All players go a share of the way to their replies, and a smaller one whenever they turn back."""
    share, last = np.full((len(points), 1), 0.5), np.zeros(points.shape)
    for _ in range(DAMPED_STEPS):
        gaps = box.gaps(points)
        turned = (gaps * last).sum(axis=1, keepdims=True) < 0
        share = np.where(turned, share / 2, np.minimum(share * BOLDER, 0.5))
        points, last = points + share * gaps, gaps
    return points
