"""The best order for each state, by value iteration within limits that are proven or checked.

The lost-sales problem is that of Zipkin (2008), the perishable one that of De Moor, Gijsbrechts and Boute
(2022), and the one with two sources that of Böttcher, Asikis and Fragkos (2023). `docs/references.md` has the
titles.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from invlab.models.replenishment import limits as choosing
from invlab.models.replenishment.chain import Chain, Unbounded
from invlab.models.replenishment.priced import Priced, never_order, price_exactly
from invlab.models.replenishment.program import ACCURACY, FULL_FREEDOM, Limits, Program
from invlab.models.replenishment.shop import StockedShop
from invlab.numerics.dynamic.iteration import Bounds
from invlab.numerics.dynamic.refinement import TooLarge

SECONDS = 5.0
SAME_COST = 10 * ACCURACY  # two costs that were each found to the accuracy agree within this
MOST_ERROR = 100 * ACCURACY
SUM_ROUNDING = 1e-13  # of a cost
NEVER = 1e-11  # a share of the periods below this is none
FIRST_CHECK = 128  # sweeps; most programs have settled long before
STEPS_A_PERIOD = 3  # over a horizon: one for the cost, and the work of two for the policy
WIDER = 0.2  # the share by which a limit grows at least
UNCHECKED = (
    "the policy stays within the limits on the stock, but wider ones were too large to try. Raise effort"
)


class _Optimum(NamedTuple):
    """The best policy within some limits, and the program that found it."""

    priced: Priced
    limits: Limits
    program: Program
    values: np.ndarray


def solve(shop: StockedShop) -> Priced:
    """The optimal policy. Its cost is that of its chain, which the dynamic program's bounds must confirm."""
    shop.work.allow(SECONDS)
    if not shop.mean and shop.initial_stock >= 0:
        return price_exactly(shop, never_order)
    limits, grain = choosing.without_needless_cap(shop, choosing.likely_limits(shop)), 1
    if not choosing.is_convex(shop):
        grain = choosing.grain(shop)
        proven = choosing.proven_limits(shop, limits.bottom)
        if proven is not None and choosing.is_cheap(shop, proven):
            return _solve_within(shop, proven).priced

    # A convex cost has its optimum inside limits that the policy does not touch. Otherwise, the policy must
    # keep clear of them by the distance between local optima, or wider limits must give the same cost.
    best = _solve_within(shop, limits)
    while (limits := _widened(shop, best, grain)) != best.limits:
        try:
            wider = _solve_within(shop, limits, best)
        except TooLarge:
            if _widened(shop, best, 1) != best.limits:
                raise
            return best.priced._replace(note=UNCHECKED)
        gain, error = abs(best.priced.cost - wider.priced.cost), wider.priced.columns["cost_error"]
        if gain <= SAME_COST * shop.size_of(wider.priced.cost) + error:
            return wider.priced.with_columns(cost_error=error + gain)
        best = wider
    return best.priced


def _solve_within(shop: StockedShop, limits: Limits, earlier: _Optimum | None = None) -> _Optimum:
    """A cut backlog makes the program's cost too low. It is deepened until the policy really costs that."""
    while True:
        program = choosing.program_within(shop, FULL_FREEDOM, limits)
        if shop.periods:  # the bounds are of no use unless the policy can be found too
            shop.work.require(STEPS_A_PERIOD * shop.periods * program.step_work)
        guess = None if earlier is None else earlier.values[earlier.program.nearest(program.listed())]
        bounds = _settle(program, guess)
        try:
            priced = price_exactly(shop, program.policy(bounds.values))
        except Unbounded:
            if not shop.backlog:
                raise
        else:
            cost, size = priced.cost, shop.size_of(priced.cost)
            if not shop.backlog or cost - bounds.high <= SAME_COST * size:
                break
        limits = limits._replace(bottom=2 * min(limits.bottom, shop.initial_stock) - limits.top)
    error = max(bounds.high, cost) - min(bounds.low, cost) + SUM_ROUNDING * abs(cost)
    if error > MOST_ERROR * size:
        raise TooLarge(f"rounding leaves the cost at {cost:.9g} +- {error:.2g}. Lower the largest price")
    return _Optimum(
        priced.with_columns(cost_error=error, states=program.size), limits, program, bounds.values
    )


def _settle(program: Program, guess: np.ndarray | None) -> Bounds:
    """Bounds that have reached the accuracy.

    States that are all but never left or entered can hold the upper bound back for very long. The cost of any
    policy is an upper bound too, so from time to time the policy so far is priced.
    """
    sweeps, low, next_check = enumerate(program.bounds(guess)), -math.inf, FIRST_CHECK
    while True:
        sweep, bounds = next(sweeps)
        if program.is_settled(bounds):
            return bounds
        low = max(low, bounds.low - program.rounding(bounds))
        if sweep == next_check:
            next_check *= 2
            with suppress(Unbounded):
                cost = price_exactly(program.shop, program.policy(bounds.values)).cost
                if cost - low <= ACCURACY * program.shop.size_of(cost):
                    return Bounds(low, cost, bounds.values)


def _widened(shop: StockedShop, best: _Optimum, clearance: int) -> Limits:
    """The limits, with more room at each one that the policy comes within the clearance of."""
    chain, limits = best.priced.chain, best.limits
    assert chain is not None
    position = chain.state.sum(axis=1) + chain.order + chain.emergency
    if _occurs(chain, position + clearance > limits.top):
        limits = limits._replace(top=limits.top + max(clearance + 1, int(WIDER * limits.top)))
    if limits.order < shop.terms.largest and _occurs(chain, chain.order + clearance > limits.order):
        limits = limits._replace(order=limits.order + max(clearance, int(WIDER * limits.order)))
    return limits


def _occurs(chain: Chain, rows: np.ndarray) -> bool:
    """The first order counts even where the long run leaves it behind."""
    is_first = rows[0] and chain.order[0] + chain.emergency[0] > 0
    return bool(is_first or (chain.share + chain.weight / chain.weight.sum())[rows].sum() > NEVER)
