"""Where today's order changes the later ones, try some orders on the future, and take the cheapest.

That is so for goods that expire but outlast the next delivery, and under a fixed cost or a binding limit on
the order. First a simple rule for the later orders is tuned on the forecast's paths. Then each order is
played with that rule after it. This is one step of policy improvement, or a rollout.
"""

from __future__ import annotations

import math

import numpy as np

from invlab.forecasting.history import WEEK
from invlab.forecasting.paths import expected, sobol_points, standard_error
from invlab.forecasting.smoothing import ratio
from invlab.models.ordering.future import MOST_SAFETY, Future, LaterRule
from invlab.models.ordering.shops import Shops

CYCLES = 3  # that are played: shelf lives, or times between orders
CYCLE_LENGTHS = np.array([2, 4, 7, 12, 20])  # for goods that keep they are rounded up, so that groups are few
LEAST_PLAYED = 8  # periods after the lead time
# The work is the periods times the columns of a state and five more. This allows a shelf life of about ten.
MOST_WORK, WORK_A_PERIOD = 600, 5

RULE_ROUNDS = ((128, 32), (32, 128), (8, 512))  # how many rules each round tries, and on how many paths
KEPT_SHARE = 4  # one in so many rules of a round is a best one of the round before
FIRST_RADIUS = 0.25  # of each number's range, within which the others lie; it halves with each round
LONGEST_COVER = 1.5  # cycles, for goods that keep
LEAST_SAFETY = -2.0  # standard deviations; a level below that is a rule with less cover
LEAST_REORDER = -0.1  # below 0, a shop with lost sales never orders
RETUNED = 28  # periods after which a replay tunes its rules again

STEPS = np.array([0, -1, 1, -3, 3])  # around the rule's own order
STEP = 0.25  # standard deviations, or one pack
ORDER_ROUNDS = ((7, 64), (3, 256), (2, 2048))  # how many orders each round tries, and on how many paths
DEAR_SHORTAGE = 64  # times a spare unit; then the first round's paths meet less than one shortage a period
FEW_PACKS = 3  # in a standard deviation of the demand that an order must meet, which marks a slow mover
MORE_PATHS = 4  # times as many, where both hold
DOUBT = 2  # standard errors by which a rival may be cheaper than it seems
SLIGHT = 0.05  # of a period's cost: a gain that cannot be larger is not worth more paths
ROUNDING = 1e-5  # of a cost: within it, the given order stands


def improved(shops: Shops, period: int, state: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """These orders, or better ones. They stand where the periods to be played would be too much work."""
    orders, lead, cycles = orders.copy(), shops.lead_time, _cycles(shops, period)
    for cycle in np.unique(cycles[cycles > 0]).tolist():
        periods = lead + max(CYCLES * cycle + lead, LEAST_PLAYED)
        if periods * (shops.flow.width + WORK_A_PERIOD) <= MOST_WORK:
            chosen = np.flatnonzero(cycles == cycle)
            future = Future(shops, chosen, period, periods, math.ceil(LONGEST_COVER * cycle))
            rule = _rule(shops, period, chosen, cycle, future)
            tried = _candidates(future, state[chosen], rule, orders[chosen])
            factors = _path_factors(future)
            for factor in np.unique(factors).tolist():
                rows = np.flatnonzero(factors == factor)
                orders[chosen[rows]] = _cheapest(future, rows, state[chosen], rule, tried[rows], factor)
    return shops.accepted(orders)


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


def _path_factors(future: Future) -> np.ndarray:
    """How many times the usual paths each shop needs.

    Where a shortage is very dear it is rare, and a few paths may not meet one at all. That matters most
    for a slow mover, whose next pack is a large part of its stock.
    """
    holding, underage, spoilage, _ = future.prices[..., 0, 0]
    spare = holding + spoilage if future.flow.shelf_life else holding
    is_slow = future.spread(np.arange(len(spare)), 0) < FEW_PACKS * future.terms[0]
    return np.where(is_slow[:, 0] & (underage > DEAR_SHORTAGE * spare), MORE_PATHS, 1)


def _cheapest(
    future: Future, chosen: np.ndarray, state: np.ndarray, rule: LaterRule, tried: np.ndarray, factor: int
) -> np.ndarray:
    """The best of the orders tried, of which the first wins a tie. More paths go only to close calls."""
    given, found, undecided = tried[:, :1], tried[:, 0].copy(), np.arange(len(chosen))
    for count, paths in ORDER_ROUNDS:
        rows, tried = chosen[undecided], tried[:, :count]
        paid = future.cost(rows, state[rows], rule.take(rows), factor * paths, tried)
        cost = expected(paid)
        cost -= np.where(tried == given[undecided], ROUNDING * np.abs(cost), 0)
        best = np.arange(len(rows))[:, None], cost.argmin(axis=1)[:, None]
        found[undecided] = tried[best][:, 0]
        possible_gain = cost[best] - cost + DOUBT * standard_error(paid - paid[best])
        possible_gain[np.tril(tried[:, :, None] == tried[:, None, :], -1).any(axis=2)] = -np.inf  # repeated
        a_period = cost[best] / future.weights[future.flow.lead_time :].sum()
        is_close = (possible_gain > SLIGHT * np.abs(a_period)).any(axis=1)
        if not is_close.any():
            break
        possible_gain[best] = np.inf  # the best goes on, with its likeliest rivals
        tried = np.take_along_axis(tried, np.argsort(-possible_gain, kind="stable"), axis=1)
        undecided, tried = undecided[is_close], tried[is_close]
    return found


def _candidates(future: Future, state: np.ndarray, rule: LaterRule, given: np.ndarray) -> np.ndarray:
    """The given order, none, and orders that the supplier accepts around the one that reaches the level."""
    rows, (pack, smallest, largest) = np.arange(len(state)), future.terms
    left = future.left_on_arrival(rows, 0, state.T[: future.flow.width, :, None, None])[..., 0]
    wanted = np.rint((future.levels(rows, 0, rule)[1] - left) / pack) * pack
    step = np.maximum(np.rint(STEP * future.spread(rows, 0) / pack), 1) * pack
    near = np.clip(np.clip(wanted, smallest + step, largest - step) + step * STEPS, smallest, largest)
    return np.column_stack([given, np.zeros(len(rows)), near])


def _rule(shops: Shops, period: int, chosen: np.ndarray, cycle: int, future: Future) -> LaterRule:
    """The shops' rules. Their numbers are relative to the forecast, so a replay keeps them for a while."""
    fitted = shops.fitted_at(period)
    key = fitted, (period - fitted) // RETUNED, cycle
    numbers = shops.tuned_rules.setdefault(key, np.full((len(shops), len(LaterRule._fields)), np.nan))
    if len(rows := np.flatnonzero(np.isnan(numbers[chosen, 0]))):
        numbers[chosen[rows]] = _tuned(future, rows, cycle)
    return LaterRule(*numbers[chosen].T[..., None])


def _tuned(future: Future, rows: np.ndarray, cycle: int) -> np.ndarray:
    """The numbers of the cheapest rule that is found for each row, from empty shelves.

    The cost has several valleys, such as ordering daily and ordering once a shelf life. So the search begins
    all over the ranges, and then spends more paths on fewer rules near the best ones.
    """
    flow = future.flow
    low = np.array([0, LEAST_SAFETY, -cycle / 2 if flow.backlog else LEAST_REORDER])
    high = np.array([cycle - 1 if flow.shelf_life else LONGEST_COVER * cycle, MOST_SAFETY, 1])
    points, empty = sobol_points(RULE_ROUNDS[0][0], len(low)), np.zeros((len(rows), flow.width))
    numbers = np.tile(low + points * (high - low), (len(rows), 1, 1))
    for done, (count, paths) in enumerate(RULE_ROUNDS):
        if done:
            best = numbers[:, : count // KEPT_SHARE]
            moves = (2 * points[: count - best.shape[1]] - 1) * (high - low) * FIRST_RADIUS / 2 ** (done - 1)
            parents = best[:, np.arange(len(moves)) % best.shape[1] // 2]
            numbers = np.concatenate([best, np.clip(parents + moves, low, high)], axis=1)
        cost = expected(future.cost(rows, empty, LaterRule(*numbers.transpose(2, 0, 1)), paths))
        numbers = np.take_along_axis(numbers, cost.argsort(axis=1, kind="stable")[..., None], axis=1)
    return numbers[:, 0]
