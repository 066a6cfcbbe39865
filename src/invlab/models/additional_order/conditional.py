"""The joint optimum where the second order is placed only if the review finds a shortage.

For a given S the best second order is the root of a slope. What is left is a function of S alone, which is
not convex: smooth with several dips under a continuous law, and convex between jumps under a discrete one.

The cost is that of the cases C1 to C5 in section 3 of Hohjo and Teraoka's paper on an additional order.
"""

import numpy as np

from invlab.models.additional_order.convex import highest_after_review, level_after_review
from invlab.models.additional_order.period import Period
from invlab.numerics.roots import find_root
from invlab.numerics.search import lowest_of_each, minimise

# The cost leaves convexity only where S/γ crosses the law's bulk, so the nodes are γ times its quantiles.
# Above the last of them no order is placed, and the cost is convex with its lowest point at the plain level.
_NORMAL_SCORES = np.concatenate([[-7, -5.5], np.linspace(-4.2, 4.2, 29), [5.2, 6.5, 8]])
BESIDE_JUMP = 1e-12  # relative distance, so that the reported level really has the reported cost
FIRST_PASS = 256  # the most pieces between jumps that are priced before any is ruled out
MOST_PIECES = 1_000_000  # of all scenarios that are searched together, which bounds memory
NARROWING = 8  # the stretches that each hopeful one is cut into in the next pass
LEVEL_TOLERANCE = 1e-11  # relative; the cost is then exact to rounding


def best_extra(period: Period, level: np.ndarray) -> np.ndarray:
    return level_after_review(period, level, period.short_above(level)) - level


def profile(period: Period, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cost with the best second order, and that order."""
    extra = best_extra(period, level)
    return period.with_extra(level, extra, period.short_above(level))["cost"], extra


def boundary_gain(period: Period, level: np.ndarray, extra: np.ndarray) -> np.ndarray:
    """The paper's M: the slope in S that comes from demands which cease to trigger the order."""
    demand = np.where(period.review_share > 0, level / period.review_share, 0.0)
    held = period.pattern.stocked(level + extra, demand, period.review_time, 1.0).held
    sold = np.minimum(demand, level + extra) - level
    change = period.late_cost * extra + period.stock_rate * held - period.price * sold
    return change * period.law.density(demand) / period.review_share


def best_level(period: Period, plain: np.ndarray) -> np.ndarray:
    """The best S, given the best one without a second order."""
    if not period.law.discrete:
        return _over_dips(period, plain)
    step = max(MOST_PIECES // len(period.law.edges()), 1)
    return np.concatenate([_between_jumps(period[i : i + step]) for i in range(0, len(plain), step)])


def _fixed_slope(period: Period, level: np.ndarray, chance: np.ndarray) -> np.ndarray:
    """The slope in S, with the level after the review and the demands that trigger it held fixed."""
    return period.slope(level) + chance * (period.price - period.late_cost)


def _over_dips(period: Period, plain: np.ndarray) -> np.ndarray:
    def curve(level: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        part, flat = period[np.broadcast_to(rows, level.shape).ravel()], level.ravel()
        cost, extra = profile(part, flat)
        chance = part.law.tail(part.short_above(flat)).probability
        slope = _fixed_slope(part, flat, chance) - boundary_gain(part, flat, extra)
        return cost.reshape(level.shape), slope.reshape(level.shape)

    wide = period[:, None]
    # A law that is not one of ours may have several peaks, and tells where to look.
    quantiles = wide.law.at_scores(_NORMAL_SCORES) if np.ndim(period.law.mean) else period.law.edges()
    nodes = np.hstack([wide.initial_stock, plain[:, None], wide.review_share * quantiles])
    return minimise(curve, np.sort(np.maximum(nodes, wide.initial_stock)), LEVEL_TOLERANCE)[0]


def _between_jumps(period: Period) -> np.ndarray:
    """Piece k has S between γ times the demands k − 1 and k. Past the last demand no order is placed.

    With many demands, every so-manyth piece is priced first, and the stretch after it is skipped if the
    cost could not fall fast enough there to beat the best so far.
    """
    demands = period.law.edges()
    size, count = len(period.price), len(demands)
    stride = NARROWING ** int(np.ceil(np.log(max(count / FIRST_PASS, 1)) / np.log(NARROWING)))
    rows, pieces = (a.ravel() for a in np.meshgrid(np.arange(size), np.arange(0, count, stride)))
    best, lowest = period.initial_stock.copy(), np.full(size, np.inf)
    while True:
        part = period[rows]
        level, chance = _best_in_piece(part, demands, pieces)
        cost = profile(part, level)[0]
        winners = lowest_of_each(rows, cost)
        winners = winners[cost[winners] < lowest[rows[winners]]]
        best[rows[winners]], lowest[rows[winners]] = level[winners], cost[winners]
        if stride == 1:
            return best
        end = demands[np.minimum(pieces + stride, count - 1)]
        end_chance = period.law.tail(end).probability
        rate = part.unit_cost + part.emergency_cost + part.price + part.stock_rate
        largest_extra = np.maximum(highest_after_review(part, end_chance) - level, 0)
        fall = rate * (np.abs(part.review_share * end - level) + (chance - end_chance) * largest_extra)
        hopeful = cost - fall <= lowest[rows]
        stride //= NARROWING
        rows, pieces = (
            np.repeat(rows[hopeful], NARROWING),
            (pieces[hopeful, None] + stride * np.arange(NARROWING)).ravel(),
        )
        rows, pieces = rows[pieces < count], pieces[pieces < count]


def _best_in_piece(period: Period, demands: np.ndarray, pieces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    below = np.where(pieces > 0, demands[pieces - 1], -1.0)
    low = np.maximum(period.review_share * below * (1 + BESIDE_JUMP), period.initial_stock)
    high = np.maximum(period.review_share * demands[pieces] * (1 - BESIDE_JUMP), low)
    chance = period.law.tail(below).probability
    return find_root(lambda level, i: _fixed_slope(period[i], level, chance[i]), low, high), chance
