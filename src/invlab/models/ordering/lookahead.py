"""Where today's order changes the later ones, try some orders on the future, and take the cheapest.

That is so for goods that expire but outlast the next delivery, and under a fixed cost or a binding limit on
the order. First a simple rule for the later orders is tuned on the forecast's paths. Then each order is
played with that rule after it. This is one step of policy improvement, or a rollout.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from invlab.forecasting.history import WEEK
from invlab.forecasting.paths import PATHS, sobol_points
from invlab.forecasting.smoothing import ratio
from invlab.models.ordering.future import MOST_SAFETY, Future, LaterRule
from invlab.models.ordering.shops import Shops

CYCLES = 3  # that are played: shelf lives, or times between orders
CYCLE_LENGTHS = np.array([1, 2, 3, 4, 6, 8, 12, 16, 20])  # goods that keep are played in so few groups
LEAST_PLAYED = 8  # periods after the lead time
MOST_WORK, WORK_A_PERIOD = 600, 5  # periods, times the columns of a state and so many more
SHOPS_AT_ONCE = 8  # so that their paths stay in the processor's cache

RULE_ROUNDS = ((128, 32), (32, 128), (8, 512))  # the rules tried in each round, and the paths of each
KEPT_SHARE = 4  # one in so many rules of a round is a best one of the round before
FIRST_RADIUS = 0.25  # of each number's range, within which the others lie; it halves with each round
LEAST_SAFETY = -2.0
LEAST_REORDER = -0.1  # below 0, a shop with lost sales never orders
RETUNED = 14  # periods after which a replay tunes its rules again

STEPS = np.array([0, -1, 1, -3, 3])  # around the rule's own order
STEP = 0.25  # standard deviations, or one pack
ORDER_ROUNDS = ((3, 128), (1, PATHS))  # the orders that are kept after each round, and the paths of each
CLEAR_GAIN = 1e-5  # of the cost; less is rounding


def improved(shops: Shops, period: int, state: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """These orders, or better ones."""
    orders = orders.copy()
    for rows, cycle, future in _futures(shops, period):
        rule = _rule(shops, period, rows, cycle, future)
        wanted = future.levels(0, rule)[1] - future.left_on_arrival(0, state[rows, : shops.flow.width])
        near = _orders_near(shops, rows, wanted, future.spread(0))
        tried = np.column_stack([orders[rows], np.zeros(len(rows)), near])
        for kept, paths in ORDER_ROUNDS:
            cost = future.cost(state[rows], rule, tried, paths)
            cost -= np.where(tried == orders[rows, None], CLEAR_GAIN * np.abs(cost), 0)
            is_repeated = np.tril(tried[:, :, None] == tried[:, None, :], -1).any(axis=2)
            cheapest = np.where(is_repeated, np.inf, cost).argsort(axis=1, kind="stable")[:, :kept]
            tried = np.take_along_axis(tried, cheapest, axis=1)
        orders[rows] = tried[:, 0]
    return shops.accepted(orders)


def _orders_near(shops: Shops, rows: np.ndarray, wanted: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """For each row, some orders around the wanted one that the supplier accepts."""
    terms = shops.terms
    pack, smallest, largest = (term[rows, None] for term in (terms.pack_size, terms.smallest, terms.largest))
    step = np.maximum(np.rint(STEP * spread / pack), 1) * pack
    centre = np.clip(np.rint(wanted / pack) * pack, smallest + step, largest - step)
    return np.clip(centre + step * STEPS, smallest, largest)


def _futures(shops: Shops, period: int) -> Iterator[tuple[np.ndarray, int, Future]]:
    """The rows that need to look ahead and can afford to, in small groups with one length of a cycle."""
    lead, cycles = shops.lead_time, _cycles(shops, period)
    for cycle in np.unique(cycles[cycles > 0]).tolist():
        periods = lead + max(CYCLES * cycle + lead, LEAST_PLAYED)
        if periods * (shops.flow.width + WORK_A_PERIOD) > MOST_WORK:
            continue
        longest_gap = max(shops.gap(period + now) for now in range(periods))
        mean, sd, errors = shops.forecast(period, periods + longest_gap + 2 * cycle)
        rows = np.flatnonzero(cycles == cycle)
        quantiles = errors.quantiles(mean[rows, :periods], sd[rows, :periods], shops.is_whole(period)[rows])
        for start in range(0, len(rows), SHOPS_AT_ONCE):
            part = slice(start, start + SHOPS_AT_ONCE)
            own = rows[part]
            yield own, cycle, Future(shops, own, period, (mean[own], sd[own], errors), quantiles[:, part])


def _cycles(shops: Shops, period: int) -> np.ndarray:
    """About how many periods an order stays in each shop, or 0 where it need not look ahead."""
    lead, life, gap, terms = shops.lead_time, shops.shelf_life, shops.gap(period), shops.terms
    cycles = np.zeros(len(shops), dtype=int)
    if 0 < life <= gap:
        return cycles
    mean, sd = (v[:, lead:].mean(axis=1) for v in shops.forecast(period, lead + 2 * max(gap, WEEK))[:2])
    has_choice = (mean > 0) & np.isnan(shops.fill_rate)
    if life:
        return np.where(has_choice, life, 0)
    fixed = shops.costs.fixed_cost
    is_limited = terms.largest < mean * gap + MOST_SAFETY * sd * gap**0.5
    has_choice &= (fixed > 0) | (terms.smallest > terms.pack_size) | is_limited
    economic = np.sqrt(ratio(2 * fixed * mean, shops.costs.holding_cost, np.inf))
    lasts = np.maximum(ratio(np.clip(economic, terms.smallest, terms.largest), mean, 0), gap)
    has_choice &= lasts <= CYCLE_LENGTHS[-1]
    cycles[has_choice] = CYCLE_LENGTHS[np.searchsorted(CYCLE_LENGTHS, lasts[has_choice])]
    return cycles


def _rule(shops: Shops, period: int, rows: np.ndarray, cycle: int, future: Future) -> LaterRule:
    """The rows' rules. Their numbers are relative to the forecast, so a replay keeps them for a while."""
    fitted = shops.fitted_at(period)
    key = fitted, (period - fitted) // RETUNED, cycle
    numbers = shops.tuned_rules.setdefault(key, np.full((len(shops), len(LaterRule._fields)), np.nan))
    if (is_new := np.isnan(numbers[rows, 0])).any():
        numbers[rows[is_new]] = _tuned(future, cycle)[is_new]
    return LaterRule(*numbers[rows].T[..., None])


def _tuned(future: Future, cycle: int) -> np.ndarray:
    """The numbers of the cheapest rule that is found for each shop, from empty shelves.

    The cost has several valleys, such as ordering daily and ordering once a shelf life. So the search begins
    all over the ranges, and then spends more paths on fewer rules near the best ones.
    """
    flow, shops = future.flow, len(future.mean)
    low = np.array([0, LEAST_SAFETY, -cycle / 2 if flow.backlog else LEAST_REORDER])
    high = np.array([cycle - 1 if flow.shelf_life else 1.5 * cycle, MOST_SAFETY, 1])
    points, empty = sobol_points(RULE_ROUNDS[0][0], len(low)), np.zeros((shops, flow.width))
    numbers = np.tile(low + points * (high - low), (shops, 1, 1))
    for done, (count, paths) in enumerate(RULE_ROUNDS):
        if done:
            best = numbers[:, : count // KEPT_SHARE]
            moves = (2 * points[: count - best.shape[1]] - 1) * (high - low) * FIRST_RADIUS / 2 ** (done - 1)
            parents = best[:, np.arange(len(moves)) % best.shape[1] // 2]
            numbers = np.concatenate([best, np.clip(parents + moves, low, high)], axis=1)
        cost = future.cost(empty, LaterRule(*numbers.transpose(2, 0, 1)), paths=paths)
        numbers = np.take_along_axis(numbers, cost.argsort(axis=1, kind="stable")[..., None], axis=1)
    return numbers[:, 0]
