"""`dynamic` for a shelf life from 3 up to the horizon.

The best policy for goods that keep is found first. Where next to nothing expires under it, it is the answer.
Otherwise the stock is counted by age on ever finer grids. Where no grid is fine enough, as with a long life,
that first policy stands, priced by simulation.

Hohjo and Teraoka's paper has a shelf life of 2, and its section 5 asks about others.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from invlab.core.outcome import OK, Outcome
from invlab.models.horizon import judge_accuracy, tolerance_of
from invlab.models.perishable import by_age, path
from invlab.models.perishable.dynamic import Dynamic
from invlab.models.perishable.shop import ENDLESS, Flows, PerishableShop, round_step
from invlab.numerics.dynamic.refinement import MARGIN, allowed_error

LONG_TOLERANCE = 1e-3  # from a life of 5, where `tolerance` is unset
FOLLOWS_KEEPING = (
    "the policy is the best one for goods that keep, and what expires under it is simulated; cost_error "
    "allows for what a better policy could save"
)


@dataclass
class PricedPolicy:
    """A policy, and its results."""

    policy: path.Policy
    outcome: Outcome

    @property
    def error(self) -> float:
        return float(self.outcome.columns["cost_error"][0])


def best(shop: PerishableShop) -> PricedPolicy:
    """The best policy that can be found, with its cost."""
    given = shop.life <= 4 or shop.scenario.given("tolerance")[0]
    tolerance = tolerance_of(shop.scenario) if given else LONG_TOLERANCE
    keeping = copy(shop)
    keeping.life, keeping.top = shop.periods + 1, shop.top * shop.periods / shop.life
    dynamic = Dynamic(keeping)
    simple = _follow_keeping(shop, dynamic)
    allowed = allowed_error(tolerance, simple.outcome.columns["cost"][0], shop.payments) / MARGIN
    most = by_age.most_steps(shop)
    is_exact = shop.step is not None and shop.top <= most * shop.step
    if most < by_age.FEWEST_STEPS or (simple.error <= allowed and not is_exact):
        return simple
    top = min(1.1 * dynamic.levels[:, 0].max() + float(shop.step or 0), shop.top) or shop.scale
    found = _on_grids(shop, top, most, tolerance)
    if shop.life > 4 and found.outcome.status[0] != OK and not shop.scenario.given("tolerance")[0]:
        return simple if simple.error < 10 * found.error else found
    return found


def _follow_keeping(shop: PerishableShop, dynamic: Dynamic) -> PricedPolicy:
    """The exact cost of goods that keep, plus what expiry changes along the same simulated demands."""
    with_expiry, without = (
        path.mean_amounts(goods, dynamic.level, shop.simulated_demands) for goods in (shop, dynamic.shop)
    )
    costs = with_expiry.pop("cost") - without.pop("cost")
    highest, price = dynamic.levels[:, 0].max(), (shop.prices.unit_cost + shop.prices.disposal_cost).max()
    unseen = price * min(highest / len(costs), shop.periods * _most_waste(shop, highest))
    error = dynamic.grid.error + abs(costs.mean()) + 3 * costs.std() / len(costs) ** 0.5 + unseen
    flows, old, _ = dynamic.amounts()
    flows = flows._replace(level=flows.level + with_expiry["level"] - without["level"])
    columns = {
        "order_up_to": dynamic.levels[0, 0],
        "cost": dynamic.grid.cost + costs.mean(),
        "cost_error": error,
    }
    outcome = _outcome(
        shop, dynamic.level, (flows, old + with_expiry["old"] - without["old"], with_expiry["waste"]), columns
    )
    if (
        dynamic.grid.infimum_unattained
        and not shop.prices.disposal_cost.any()
        and not shop.prices.unit_cost.any()
    ):
        outcome.no_optimum(0, ENDLESS)
    return PricedPolicy(dynamic.level, outcome.note(0, FOLLOWS_KEEPING))


def _most_waste(shop: PerishableShop, level: float) -> float:
    """A bound on a period's waste: what a life's demand, rounded down, leaves of the level."""
    marks = np.linspace(0, level, 400)
    chances = total = -np.diff(shop.law.tail(marks[1:] * (1 - 1e-12)).probability, prepend=1)
    for _ in range(min(shop.life, 50) - 1):
        total = np.convolve(total, chances)[: len(chances)]
    return float(total @ (level - marks[:-1]))


def _on_grids(shop: PerishableShop, top: float, most: int, tolerance: float) -> PricedPolicy:
    """The policy on ever finer grids. Under a continuous law the last two costs are extrapolated."""
    while True:  # a coarse grid shows how high the levels go
        rough = by_age.AgeInduction(shop, top / min(most, 12), top)
        highest = rough.highest_level(but_for=tolerance / 10)  # old stock that will expire adds to a level
        if highest < top - rough.step / 2 or top >= shop.top:
            break
        top = min(1.5 * top, shop.top)
    top, costs, steps = min(top, highest + rough.step), [np.inf], [np.inf]
    if shop.step is not None and top <= most * shop.step:  # an exact solution gets all the room there is
        top = min(2 * top + 4 * float(shop.step), shop.top, most * float(shop.step) * (1 - 1e-12))
    for step in by_age.steps_for(shop, top, most):
        grid = rough = None  # type: ignore[assignment]  # so that two large grids are never held at once
        grid = by_age.AgeInduction(shop, step, top)
        costs, steps = [*costs, grid.cost], [*steps, step]
        changes = np.abs(np.diff(costs))
        error = (
            0.0
            if grid.is_exact
            else grid.choice_error
            + max(
                changes[-1] * (2 if shop.law.discrete else 1), changes[-2:][0] / 8 if len(changes) > 2 else 0
            )
        )
        if error <= allowed_error(tolerance, grid.cost, shop.payments) / MARGIN * 0.8 and (
            len(changes) > 2 or grid.steps > 15 or grid.is_exact
        ):
            break
    assert grid is not None
    cost = grid.cost
    if not shop.law.discrete and len(costs) > 2:
        cost += (costs[-1] - costs[-2]) / ((steps[-2] / steps[-1]) ** 2 - 1)
    columns = {
        "order_up_to": grid.step * float(grid.levels[0, 0]),
        "cost": cost,
        "cost_error": error + 1e-10 * shop.payments,
    }
    outcome = _outcome(shop, grid.level, grid.amounts(), columns)
    if (
        top >= shop.top
        and highest > shop.law.isf(1e-13)
        and not shop.law.bounded
        and not shop.prices.holding_cost.any()
    ):
        outcome.no_optimum(0, ENDLESS)
    return PricedPolicy(grid.level, judge_accuracy(outcome, shop.payments, len(grid.states), tolerance))


def _outcome(
    shop: PerishableShop,
    policy: path.Policy,
    amounts: tuple[Flows, np.ndarray, np.ndarray],
    columns: dict[str, Any],
) -> Outcome:
    """The policy table shows old stock that was all bought in the period before."""
    outcome, highest = shop.outcome(*amounts, **columns), 1.2 * max(columns["order_up_to"], shop.scale)
    stocks = np.arange(0, highest, max(round_step(highest, 24), float(shop.step or 0)))
    levels = [policy(period, stocks, [stocks]) for period in range(shop.periods)]
    path.replay(outcome, shop, policy)
    return outcome.table(
        "policy", 0, period=np.arange(shop.periods)[:, None] + 1, old_stock=stocks, order_up_to=levels
    )


def solve(shop: PerishableShop) -> Outcome:
    """The results of the strategy `dynamic`, for any shelf life."""
    return best(shop).outcome if shop.has_ages else Dynamic(shop).outcome()


def policy(shop: PerishableShop) -> path.Policy:
    """The policy of `dynamic`, for any shelf life."""
    return best(shop).policy if shop.has_ages else Dynamic(shop).level
