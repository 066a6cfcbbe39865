"""Which states a dynamic program lists: a likely first choice, and limits that provably hold the optimum."""

from __future__ import annotations

import math

import numpy as np

from invlab.models.replenishment.by_age import ByAge
from invlab.models.replenishment.by_position import ByPosition
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.program import Freedom, Limits, Program
from invlab.models.replenishment.shop import StockedShop

LEAST_CHANCE = 1e-13  # no stock is held against a demand that is rarer than this
LOT_ROOM = 1.5  # in economic lots; whole periods make the best lot up to √2 times the economic one
LONGEST_LOT = 1000  # periods of demand, where keeping is free
MOST_PROVEN_PERIODS, MOST_PROVEN_UNITS = (
    100,
    5000,
)  # a proof that needs a longer or larger demand is not tried
STEPS_FOR_A_RULE, CYCLES_FOR_A_RULE = 10, 3
CHEAP_STEP = 5e5  # units of work; proven limits are used at once where a cycle of steps takes no more


def _kind(shop: StockedShop) -> type[ByPosition] | type[ByAge]:
    if shop.expedites or shop.life or (shop.lead and not shop.backlog):
        return ByAge
    return ByPosition


def without_needless_cap(shop: StockedShop, limits: Limits) -> Limits:
    """Where the position is the state, a limit on the order would save no work."""
    return limits._replace(order=NO_LIMIT) if _kind(shop) is ByPosition else limits


def program_within(shop: StockedShop, freedom: Freedom, limits: Limits) -> Program:
    """The shop's dynamic program on these limits, stretched to hold the initial state."""
    return _kind(shop)(shop, freedom, _fitted(shop, limits))


def _fitted(shop: StockedShop, limits: Limits) -> Limits:
    bottom = min(limits.bottom, shop.initial_stock) if shop.backlog else 0
    top = max(limits.top, shop.listed_position, bottom)
    return Limits(bottom, top, int(min(limits.order, shop.terms.largest, top - bottom)))


def is_cheap(shop: StockedShop, limits: Limits) -> bool:
    """Whether a program on these limits is solved in a small part of a second."""
    return shop.cycle * _kind(shop).work_of_a_step(shop, _fitted(shop, limits)) <= CHEAP_STEP


def work_of_a_rule(shop: StockedShop, limits: Limits) -> float:
    """Roughly the work of showing, from a neighbour's values, that a rule within these limits is too dear."""
    steps = shop.periods or max(STEPS_FOR_A_RULE, CYCLES_FOR_A_RULE * shop.cycle)
    return steps * _kind(shop).work_of_a_step(shop, _fitted(shop, limits), orders=1)


def fractile(shop: StockedShop, count: int, chance: float) -> int:
    """The least stock that the demand of any so many periods in a row exceeds with at most this chance."""
    return max(shop.total(season, count).isf(max(chance, LEAST_CHANCE)) for season in range(shop.seasons))


def newsvendor_costs(shop: StockedShop) -> tuple[float, float]:
    """Roughly what a unit too many and a unit too few cost. A fill rate stands for a cost of shortage."""
    costs = shop.costs
    overage = costs.holding_cost + (1 - shop.discount) * costs.unit_cost
    if shop.life:
        overage += (costs.unit_cost + costs.disposal_cost) / shop.life**2
    underage = costs.shortage_cost
    if not shop.backlog:
        underage += max(costs.price - costs.unit_cost, 0)
    if shop.min_fill_rate:
        underage = max(
            underage, (overage or 1) * shop.min_fill_rate / max(1 - shop.min_fill_rate, LEAST_CHANCE)
        )
    return overage, underage


def shortage_chance(shop: StockedShop) -> float:
    """The chance of running out that a newsvendor with these costs accepts."""
    overage, underage = newsvendor_costs(shop)
    return overage / (overage + underage) if overage else 0.0


def economic_lot(shop: StockedShop, unit_rate: float) -> float:
    """The lot that balances the fixed cost against this cost of a unit and period, while the goods last."""
    if not shop.costs.fixed_cost:
        return 0.0
    lot = math.sqrt(2 * shop.costs.fixed_cost * shop.busiest_mean / unit_rate) if unit_rate else math.inf
    return min(lot, min(shop.life or LONGEST_LOT, shop.horizon) * shop.busiest_mean)


def likely_limits(shop: StockedShop) -> Limits:
    """A first choice, to be checked afterwards: the newsvendor's fractile until the next delivery but one.

    There is more room for an economic lot, for the smallest order, and for initial stock that will expire.
    """
    (overage, underage), chance = newsvendor_costs(shop), shortage_chance(shop)
    top, order = (fractile(shop, lead + shop.longest_gap, chance) for lead in (shop.lead, 0))
    room = int(shop.terms.smallest)
    if shop.costs.fixed_cost:
        room += int(min(LOT_ROOM * economic_lot(shop, overage) + shop.busiest_mean, shop.terms.largest))
    if shop.life:
        top += round(shop.total(0, shop.life).left(np.array([shop.initial_position])).item())
    depth = int(LOT_ROOM * economic_lot(shop, underage)) + 2 * (order + 1)
    top = max(top + room, shop.listed_position + grain(shop))
    return Limits(-depth, top, order + room)


def is_convex(shop: StockedShop) -> bool:
    """Whether the cost is convex in the orders (L♮-convex), so that a local optimum is global."""
    return not (shop.life or shop.costs.fixed_cost or shop.terms.smallest > 1)


def grain(shop: StockedShop) -> int:
    """How far apart local optima may lie: a jump in demand, a smallest order, or a period's lot."""
    chance, jumps = shortage_chance(shop), [int(shop.terms.smallest)]
    for demand in shop.demands[: shop.seasons]:
        stocked = demand.values[demand.values <= demand.isf(max(chance, LEAST_CHANCE))]
        jumps.append(int(np.diff(stocked).max(initial=1)) if len(stocked) > 1 else demand.least)
    if shop.costs.fixed_cost:
        jumps.append(math.ceil(shop.busiest_mean))
    return max(jumps)


def proven_limits(shop: StockedShop, bottom: int) -> Limits | None:
    """Limits within which some optimal policy stays, or None where no proof gives any of a useful size."""
    if shop.backlog and shop.terms.max_order == NO_LIMIT and shop.costs.holding_cost and shop.discount:
        return Limits(bottom, _top_by_postponing(shop), NO_LIMIT)
    return _limits_by_dropping(shop, bottom)


def _top_by_postponing(shop: StockedShop) -> int:
    """Under a backlog with no cap, any part of an order can wait for the next order day, for one fixed cost.

    Above the fractile below, a unit that waits saves at least h/2. So it pays to postpone 2K/h of them. One
    smallest order more rounds that part to the terms, and another keeps the rest of the order within them.
    """
    costs = shop.costs
    chance = costs.holding_cost / 2 / (costs.holding_cost + costs.shortage_cost)
    saving = costs.holding_cost / 2 * shop.discount**shop.lead
    part = min(costs.fixed_cost / saving, NO_LIMIT) if saving else NO_LIMIT
    return (
        fractile(shop, shop.lead + shop.longest_gap, chance) + math.ceil(part) + 2 * int(shop.terms.smallest)
    )


def _limits_by_dropping(shop: StockedShop, bottom: int) -> Limits | None:
    """Compare any policy with one that leaves out the last unit of an order, and otherwise orders the same.

    That unit can gain at most `gain`, and only once the units before it are gone. If it is not needed within
    `count` periods of its arrival, it has expired, the horizon has ended, or keeping it has eaten the gain.
    It has then cost at least `idle`. So it is not worth buying unless demand reaches it within those periods
    with a chance above (c + idle) / (gain + idle).
    """
    costs = shop.costs
    gain = (
        costs.shortage_cost * shop.weight_of(shop.horizon)
        if shop.backlog
        else costs.shortage_cost + costs.price
    )
    idle = costs.disposal_cost if shop.life == 1 else costs.holding_cost
    eaten = gain / costs.holding_cost + 1 if costs.holding_cost else math.inf
    count = min(shop.life or math.inf, shop.horizon, eaten)
    if not (count <= MOST_PROVEN_PERIODS and (count + shop.lead) * shop.mean <= MOST_PROVEN_UNITS):
        return _limits_of_the_cap(shop, bottom, shop.terms.largest)
    chance = (costs.unit_cost + idle) / (gain + idle) if gain else 1.0
    if shop.life:  # older units may expire, so only those of the same order are sure to stand before it
        order = fractile(shop, math.ceil(count), chance) + shop.terms.smallest
        return _limits_of_the_cap(shop, bottom, min(order, shop.terms.largest))
    top = fractile(shop, shop.lead + math.ceil(count), chance) + int(shop.terms.smallest)
    return Limits(bottom, top, NO_LIMIT)


def _limits_of_the_cap(shop: StockedShop, bottom: int, cap: int) -> Limits | None:
    top = highest_position(shop, cap)
    return Limits(bottom, top, int(cap)) if top < NO_LIMIT else None


def highest_position(shop: StockedShop, cap: int) -> int:
    """The position that orders under this cap cannot pass, since goods expire or the horizon ends."""
    if shop.expedites or cap >= NO_LIMIT:
        return NO_LIMIT
    orders = min(shop.life + shop.lead if shop.life else math.inf, shop.horizon)
    if not cap:
        return shop.initial_position
    return int(min(shop.initial_position + orders * int(shop.terms.round_up(cap)), NO_LIMIT))
