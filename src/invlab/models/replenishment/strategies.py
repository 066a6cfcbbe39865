"""The strategies as the pipeline and the Python interface call them, one scenario at a time."""

from __future__ import annotations

import math

import numpy as np

from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.errors import InputError
from invlab.models.replenishment import best_rule, functions, optimal, path
from invlab.models.replenishment.chain import Chain, Unbounded
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.priced import Priced
from invlab.models.replenishment.rules import NUMBERS, NoBest, OrderRule, Unreachable, reaches_fill_rate
from invlab.models.replenishment.shop import StockedShop
from invlab.numerics.dynamic.refinement import TooLarge

MOST_POLICY_ROWS = 1000
SHARE_DECIMALS = 12  # later digits are rounding, which must not decide the order of equal shares
MOVED_MEAN = 0.01  # rounding that moves the mean demand by a larger share gets a note
NEXT_TO_NONE = 1e-6  # of the mean demand
GROWS = "under this policy the stock or the backlog grows without end, so it has no long run"
SMALLER_UNIT = "Count in a smaller unit, such as grams in place of kilos"


def _shop(scenario: Batch, strategy: str, policy_cycle: int = 1) -> StockedShop:
    """Raises InputError if rounding leaves nothing of the demand."""
    shop = StockedShop(
        scenario, strategy == "optimal" or "emergency_level" in NUMBERS[strategy], policy_cycle
    )
    if shop.mean < NEXT_TO_NONE * (mean := _unrounded_mean(shop)):
        raise InputError(
            f"rounding to whole units leaves no demand, from a mean of {mean:.4g}. {SMALLER_UNIT}"
        )
    return shop


def _unrounded_mean(shop: StockedShop) -> float:
    return sum(demand.unrounded_mean for demand in shop.demands) / shop.cycle


def _best(shop: StockedShop, strategy: str) -> Priced:
    if strategy in ("optimal", "reorder_point") and shop.is_long_run and shop.mean:
        _require_optimum(shop, strategy)
    return optimal.solve(shop) if strategy == "optimal" else best_rule.solve(shop, strategy)


def _require_optimum(shop: StockedShop, strategy: str) -> None:
    """In the long run, a strategy that chooses its lots has no best one if stock or a backlog is free."""
    costs = shop.costs
    is_wanted = shop.backlog or shop.min_fill_rate or costs.shortage_cost + costs.price > costs.unit_cost
    if shop.expedites and costs.emergency_cost <= costs.unit_cost:
        return
    if costs.fixed_cost and shop.terms.max_order == NO_LIMIT and is_wanted:
        if not (costs.holding_cost or shop.life):
            raise NoBest("stock costs nothing to keep, so a larger lot is always better")
        if shop.backlog and not (costs.shortage_cost or shop.min_fill_rate):
            raise NoBest("a backlog costs nothing, so a later and larger order is always better")
    if strategy == "optimal" and shop.backlog and not costs.shortage_cost:
        raise Unbounded


def solve(strategy: str, batch: Batch) -> Outcome:
    """The best policy of a strategy in each scenario."""
    return Outcome.gather(len(batch), ((rows, _solve(one, strategy)) for rows, one in batch.singles()))


def _solve(scenario: Batch, strategy: str) -> Outcome:
    try:
        shop = _shop(scenario, strategy)
        priced = _best(shop, strategy)
    except InputError as reason:
        return Outcome(1).invalid(0, str(reason))
    except Unreachable as reason:
        if shop.has_emergency_source and not shop.expedites:  # the rules that use it may still do
            return Outcome(1).no_optimum(0, str(reason), approaches=math.inf)
        return Outcome(1).invalid(0, str(reason))
    except NoBest as reason:
        return Outcome(1).no_optimum(0, str(reason), reason.approaches)
    except TooLarge as reason:
        return Outcome(1).fail(0, str(reason))
    except Unbounded:
        remedy = "Set periods, or raise shortage_cost or max_order"
        return Outcome(1).fail(0, f"the best policy lets the backlog grow without end. {remedy}")
    outcome = _outcome(shop, priced)
    _note_if_idle(outcome, shop, priced)
    if strategy == "optimal" and priced.chain is not None:
        _add_policy_table(outcome, priced.chain)
    return outcome


def _outcome(shop: StockedShop, priced: Priced) -> Outcome:
    order, emergency = priced.policy(0, shop.first_state())
    first_orders = {
        "first_order": order,
        "first_emergency_order": emergency if shop.has_emergency_source else np.nan,
    }
    outcome = Outcome(1, cost=priced.cost, **first_orders, **priced.columns, **priced.means.measures(shop))
    if priced.note:
        outcome.note(0, priced.note)
    if abs(shop.mean - (mean := _unrounded_mean(shop))) > MOVED_MEAN * mean:
        outcome.note(
            0,
            f"rounding to whole units moves the mean demand from {mean:.4g} to {shop.mean:.4g}. "
            f"{SMALLER_UNIT}",
        )
    path.replay(outcome, shop, priced.policy)
    return outcome


def _note_if_idle(outcome: Outcome, shop: StockedShop, priced: Priced) -> None:
    """A shop that leaves its demand unserved and buys nothing has probably been given the wrong costs."""
    costs, means = shop.costs, priced.means
    if means.ordered + means.expedited >= NEXT_TO_NONE * shop.mean or means.late <= NEXT_TO_NONE * shop.mean:
        return
    if not shop.backlog and costs.unit_cost >= costs.shortage_cost + costs.price:
        why = "unit_cost is not below shortage_cost plus price. If the goods are sold, set price"
        outcome.note(0, f"the best policy never orders, since {why}")
    elif shop.initial_position <= 0 and shop.terms.max_order:
        outcome.note(0, "the best policy never orders, since no order saves as much as it costs")


def _add_policy_table(outcome: Outcome, chain: Chain) -> None:
    shares = chain.share.round(SHARE_DECIMALS)
    rows = np.lexsort([*chain.state.T[::-1], chain.period, -shares])  # the last key sorts first
    rows = rows[: min(MOST_POLICY_ROWS, np.count_nonzero(shares))]
    stock, on_order = (
        np.fromiter(map(tuple, part.astype(float).tolist()), object, len(rows))
        for part in np.hsplit(chain.state[rows], [chain.shop.flow.ages])
    )
    outcome.table(
        "policy",
        0,
        period=chain.period[rows] + 1,
        stock=stock,
        on_order=on_order,
        order=chain.order[rows],
        emergency_order=chain.emergency[rows] if chain.shop.expedites else np.nan,
        share=shares[rows],
    )


def evaluate(strategy: str, batch: Batch) -> Outcome:
    """The cost of a rule's given numbers or, for `optimal`, of the user's own function."""
    return Outcome.gather(len(batch), ((rows, _evaluate(one, strategy)) for rows, one in batch.singles()))


def _evaluate(scenario: Batch, strategy: str) -> Outcome:
    try:
        if strategy == "optimal":
            function = scenario.first("policy").value
            shop = _shop(scenario, strategy, functions.stated_cycle(function))
            priced = functions.price(shop, function)
        else:
            shop = _shop(scenario, strategy)
            rule = OrderRule(**{name: int(scenario.first(name)) for name in NUMBERS[strategy]})
            if strategy == "reorder_point" and rule.reorder_point >= rule.order_up_to:
                raise InputError("reorder_point must be below order_up_to")
            if "emergency_level" in NUMBERS[strategy] and not shop.expedites:
                raise InputError(f"{strategy} needs an emergency_cost")
            priced = best_rule.price(shop, rule).with_columns(**rule.columns(strategy))
        outcome = _outcome(shop, priced)
    except InputError as reason:
        return Outcome(1).invalid(0, str(reason))
    except Unbounded:
        return Outcome(1).invalid(0, GROWS)
    except TooLarge as reason:
        return Outcome(1).fail(0, f"{reason}. If the policy lets the stock grow without end, it has no cost")
    if not reaches_fill_rate(shop, outcome.columns["fill_rate"][0]):
        outcome.note(0, "its fill_rate is below min_fill_rate")
    return outcome


def simulate(strategy: str, scenario: Batch, runs: int, generator: np.random.Generator) -> np.ndarray:
    """The cost of each of so many random runs under the strategy's best policy."""
    shop = _shop(scenario, strategy)
    return path.simulate(shop, _best(shop, strategy), runs, generator)


def policy_function(strategy: str, scenario: Batch) -> functions.PolicyFunction:
    """The strategy's best policy as `f(period, stock, on_order)`."""
    if strategy == "optimal" and scenario.given("min_fill_rate")[0]:
        raise InputError("With min_fill_rate there is no optimal policy. Name a rule, such as base_stock.")
    if "emergency_level" in NUMBERS.get(strategy, ()) and not scenario.given("emergency_cost")[0]:
        raise InputError(f"{strategy} needs an emergency_cost.")
    try:
        with np.errstate(all="ignore"):
            shop = _shop(scenario, strategy)
            return functions.published(shop, _best(shop, strategy).policy)
    except (TooLarge, Unbounded, Unreachable, NoBest) as reason:
        raise InputError(f"There is no policy, since {str(reason) or GROWS}.") from None
