"""A strategy's best rule: proven where the work allows, and otherwise the best that simulation finds."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any, NamedTuple

from invlab.models.replenishment import renewal
from invlab.models.replenishment.chain import Unbounded
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.priced import Priced, price_exactly
from invlab.models.replenishment.program import ACCURACY
from invlab.models.replenishment.rules import (
    NoBest,
    OrderRule,
    Unreachable,
    lets_backlog_grow,
    reaches_fill_rate,
)
from invlab.models.replenishment.search import TIE, ExactSearch
from invlab.models.replenishment.shop import StockedShop
from invlab.models.replenishment.simulated_search import (
    SimulatedSearch,
    price_rule,
    require_reachable_fill_rate,
)
from invlab.numerics.dynamic.refinement import TooLarge


class _Attempt(NamedTuple):
    """An exact search, which is not begun unless its work will do for trying so many rules."""

    seconds: float
    fewest_rules: int


FIRST, SECOND = _Attempt(0.7, 30), _Attempt(1.2, 14)  # before and after simulation has supplied a start
SECOND_OF_BASE_STOCK = _Attempt(2.5, 20)  # with one number, a little more work often ends the proof
PRICING_SECONDS = 3.0  # for the chain of a rule that is proven best, or given
MEASURING_SECONDS = 1.0  # where the search has its exact cost already, and the chain adds only the means
LIKELY_PRICING_SECONDS, UNLIKELY_PRICING_SECONDS = 0.5, 0.2  # of another, by whether its program was solved
UNPROVEN = (
    "the search stopped at its limit of work, so other numbers may cost a little less; raise effort to go on"
)
MEASURED = "the cost is exact, but fill_rate and the other means come from simulation"
BY_SIMULATION = "these numbers are the best that a search by simulation found"

SIMPLER = {"reorder_point": "base_stock", "capped": "base_stock", "dual_index": "base_stock"}
SIMPLER |= {"capped_dual_index": "dual_index"}
"""The strategy whose rules are a special case of each other one's."""

REMEMBERED = 256
_found: dict[Any, tuple[OrderRule, float]] = {}  # by scenario and strategy; it saves only time


def solve(shop: StockedShop, strategy: str) -> Priced:
    """Raises Unreachable or NoBest if no rule will do, and TooLarge if even simulation cannot cope."""
    rule, priced = _solve(shop, strategy)
    if shop.terms.smallest > 1:  # the cap is shown as the order that it leads to
        rule = rule._replace(order_cap=shop.terms.round_up(rule.order_cap))
    return priced.with_columns(**rule.columns(strategy))


def _solve(shop: StockedShop, strategy: str) -> tuple[OrderRule, Priced]:
    if lets_backlog_grow(shop, OrderRule(NO_LIMIT)):
        raise NoBest("without the emergency source, max_order lets the backlog grow without end", math.inf)
    if shop.min_fill_rate:
        require_reachable_fill_rate(shop)
    exact, simulated = ExactSearch(shop, strategy), SimulatedSearch(shop, strategy)
    rule = _proven(exact, strategy, None, FIRST)
    if rule is None:
        found = simulated.run()
        rule = _proven(exact, strategy, found, SECOND_OF_BASE_STOCK if strategy == "base_stock" else SECOND)
    is_proven = rule is not None
    if rule is not None:
        seconds = MEASURING_SECONDS if rule == exact.best else PRICING_SECONDS
        rule, priced = _priced(shop, simulated, rule, seconds)
    else:
        rule, priced = _unproven(shop, strategy, exact, simulated, found)
    if priced.chain is None and rule == exact.best:  # the search has its exact cost, though no measures
        error = 2 * ACCURACY * shop.size_of(exact.lowest)
        priced = priced._replace(cost=exact.lowest, note=MEASURED).with_columns(cost_error=error)
    if is_proven:  # another rule may be cheaper by less than the search's tie
        priced = priced.with_columns(
            cost_error=priced.columns["cost_error"] + TIE * shop.size_of(priced.cost)
        )
    else:
        caveat = BY_SIMULATION if priced.note not in ("", MEASURED) else UNPROVEN
        priced = priced._replace(note="; ".join(filter(None, [priced.note, caveat])))
    if len(_found) >= REMEMBERED:
        _found.clear()
    _found[_key(shop, strategy)] = rule, priced.cost
    return rule, priced


def _proven(
    search: ExactSearch, strategy: str, start: OrderRule | None, attempt: _Attempt
) -> OrderRule | None:
    search.shop.work.allow(attempt.seconds)
    with suppress(TooLarge):
        if strategy == "reorder_point" and renewal.applies_to(search.shop):
            return renewal.best_rule(search.shop)
        return search.run(start, attempt.fewest_rules)
    return None


def _unproven(
    shop: StockedShop, strategy: str, exact: ExactSearch, simulated: SimulatedSearch, found: OrderRule
) -> tuple[OrderRule, Priced]:
    """The best rule of both searches, or that of the simpler strategy if it costs less."""
    rule = exact.best if exact.best and exact.has_tried(found) else found
    seconds = UNLIKELY_PRICING_SECONDS if exact.best is None else LIKELY_PRICING_SECONDS
    rule, priced = _priced(shop, simulated, rule, seconds)
    with suppress(TooLarge, Unreachable, NoBest):
        if strategy in SIMPLER:
            simpler, cost = _best_of_simpler(shop, strategy)
            if cost < priced.cost:
                rule, priced = _priced(shop, simulated, simpler, seconds)
    return rule, priced


def _priced(
    shop: StockedShop, simulated: SimulatedSearch, rule: OrderRule, seconds: float
) -> tuple[OrderRule, Priced]:
    """A rule with its cost, exact if so much work allows. It is raised while it misses the fill rate."""
    for candidate in simulated.raised(rule):
        priced = price(shop, candidate, seconds)
        if reaches_fill_rate(shop, priced.means.measures(shop)["fill_rate"]):
            return candidate, priced
    raise NoBest(
        f"no numbers of this rule were found that reach a min_fill_rate of {shop.min_fill_rate:g}", math.inf
    )


def _best_of_simpler(shop: StockedShop, strategy: str) -> tuple[OrderRule, float]:
    """The simpler strategy's best rule and its cost, with a further number that never acts."""
    simpler = SIMPLER[strategy]
    if _key(shop, simpler) not in _found:
        _solve(StockedShop(shop.scenario, may_expedite=simpler == "dual_index"), simpler)
    rule, cost = _found[_key(shop, simpler)]
    lowest_stock = 0
    if shop.backlog:
        lowest_stock = (
            min(rule.order_up_to, shop.initial_stock, 0)
            - (shop.lead + shop.longest_gap) * shop.largest_demand
        )
    if strategy == "reorder_point":
        return rule._replace(reorder_point=rule.order_up_to - 1), cost
    if strategy == "dual_index":
        return rule._replace(emergency_level=lowest_stock), cost
    return rule._replace(order_cap=min(max(rule.order_up_to - lowest_stock, 1), shop.terms.max_order)), cost


def _key(shop: StockedShop, strategy: str) -> tuple[Any, ...]:
    scenario = shop.scenario
    return strategy, *(scenario.first(name) for name in scenario.columns if not name.startswith("holdout"))


def price(shop: StockedShop, rule: OrderRule, seconds: float = PRICING_SECONDS) -> Priced:
    """The cost of given numbers: exact where their states can be listed, and otherwise by simulation."""
    if lets_backlog_grow(shop, rule):
        raise Unbounded
    shop.work.allow(seconds)
    with suppress(TooLarge):
        return price_exactly(shop, rule.policy(shop))
    return price_rule(shop, rule)
