"""`dynamic` for a shelf life from 3 up to the horizon.

The best policy for goods that keep is found first. Where next to nothing expires under it, it is the answer.
Otherwise the stock is counted by age on ever finer grids. Where no grid is fine enough, as with a long life,
that first policy stands, priced by simulation.

Hohjo and Teraoka's paper has a shelf life of 2, and its section 5 asks about others.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from invlab.core.outcome import OK, Outcome
from invlab.models.horizon import judge_accuracy, tolerance_of
from invlab.models.perishable import by_age, path
from invlab.models.perishable.dynamic import Dynamic
from invlab.models.perishable.shop import ENDLESS, NOISE, SAME_STEP, Flows, PerishableShop, round_step
from invlab.numerics.dynamic.refinement import MARGIN, SLIGHT, allowed_error, rounding_error

LONG_LIFE, LONG_TOLERANCE = 5, 1e-3  # from this life on, where `tolerance` is unset
HEADROOM, GROWTH = 1.1, 1.5  # of a grid's top: over the levels for goods that keep, and where it is reached
ROUGH_STEPS = 12  # of the grid that shows how high the levels go
TRUSTED_STEPS = 16  # from so many, the change from one coarser grid is enough to judge a grid by
# Two grids can agree by chance, so the change before counts too. The error falls by FINER² from grid to grid,
# and this much less is taken.
EARLIER_CHANGE = 1 / 8
UNEVEN = 2  # under a discrete law a grid's error falls unevenly, so its last change counts so many times
AIM = 0.8  # of the tolerance, which leaves room for the extrapolation to move the cost
FAR_OUT = 1e-13  # a level that is exceeded with a smaller chance is only on its way to a limit
STANDARD_ERRORS = 3  # of the simulated waste, that the error allows for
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
    is_long = shop.life >= LONG_LIFE and not shop.scenario.given("tolerance")[0]
    tolerance = LONG_TOLERANCE if is_long else tolerance_of(shop.scenario)
    dynamic = Dynamic(shop.with_goods_that_keep())
    simple = _follow_keeping(shop, dynamic)
    allowed = allowed_error(tolerance, simple.outcome.columns["cost"][0], shop.payments) / MARGIN
    most = by_age.most_steps(shop)
    is_exact = shop.step is not None and shop.highest_constant <= most * shop.step
    if most < by_age.FEWEST_STEPS or (simple.error <= allowed and not is_exact):
        return simple
    top = min(HEADROOM * dynamic.levels[:, 0].max() + float(shop.step or 0), shop.highest_level) or shop.scale
    found = _on_grids(shop, top, most, tolerance)
    # A row that states a larger error is of more use than a failed one, unless it is far larger.
    if is_long and found.outcome.status[0] != OK and SLIGHT * simple.error < found.error:
        return simple
    return found


def _follow_keeping(shop: PerishableShop, dynamic: Dynamic) -> PricedPolicy:
    """The exact cost of goods that keep, plus what expiry changes along the same simulated demands."""
    with_expiry, without = (
        path.mean_amounts(goods, dynamic.level, shop.simulated_demands) for goods in (shop, dynamic.shop)
    )
    costs = with_expiry.pop("cost") - without.pop("cost")
    highest, price = dynamic.levels[:, 0].max(), (shop.prices.unit_cost + shop.prices.disposal_cost).max()
    unseen = price * min(highest / len(costs), shop.periods * _most_waste(shop, highest))
    error = (
        dynamic.grid.error + abs(costs.mean()) + STANDARD_ERRORS * costs.std() / len(costs) ** 0.5 + unseen
    )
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
    chances = total = -np.diff(shop.law.tail(marks[1:] * (1 - NOISE)).probability, prepend=1)
    for _ in range(min(shop.life, 50) - 1):
        total = np.convolve(total, chances)[: len(chances)]
    return float(total @ (level - marks[:-1]))


def _on_grids(shop: PerishableShop, top: float, most: int, tolerance: float) -> PricedPolicy:
    """The policy by age, on a range of levels that it does not reach the top of.

    The first `top` lies above the best levels for goods that keep, and so above every dip of a period's own
    cost that is worth reaching. Old stock that may expire raises a level gradually from there, so a range
    that is too short shows as a policy that orders up to its top. It then grows, up to the shop's bound.
    """
    seldom = SLIGHT * tolerance
    while True:
        rough = by_age.AgeInduction(shop, top / min(most, ROUGH_STEPS), top)
        highest, step = rough.highest_level(but_for=seldom), rough.step
        if highest < top - step / 2 or top >= shop.highest_level:
            break
        top = min(GROWTH * top, shop.highest_level)
    del rough
    top = min(top, highest + step)
    if shop.step is not None and top <= most * shop.step:  # an exact solution gets all the room there is
        top = min(
            2 * top + 4 * float(shop.step), shop.highest_level, most * float(shop.step) * (1 - SAME_STEP)
        )
    may_shrink = True
    while True:  # the fine grid has the last word
        grid, cost, error = _refined(shop, top, most, tolerance)
        highest = grid.highest_level(but_for=seldom)
        needed, is_rough = highest + 2 * grid.step, error > tolerance * abs(cost)
        if highest > (grid.steps - 0.5) * grid.step and top < shop.highest_level:
            top = min(GROWTH * top, shop.highest_level)
        elif may_shrink and is_rough and HEADROOM * needed < top:  # the same nodes then make finer steps
            top, may_shrink = needed, False
        else:
            break
        del grid
    columns = {
        "order_up_to": grid.step * float(grid.levels[0, 0]),
        "cost": cost,
        "cost_error": error + rounding_error(0, shop.payments),
    }
    outcome = _outcome(shop, grid.level, grid.amounts(), columns)
    is_free = not shop.prices.holding_cost.any() and top >= shop.highest_constant
    if is_free and not shop.law.bounded and highest > shop.law.isf(FAR_OUT):
        outcome.no_optimum(0, ENDLESS)
    return PricedPolicy(grid.level, judge_accuracy(outcome, shop.payments, len(grid.states), tolerance))


def _refined(
    shop: PerishableShop, top: float, most: int, tolerance: float
) -> tuple[by_age.AgeInduction, float, float]:
    """The last of ever finer grids, its cost and its error. A continuous law's cost is extrapolated."""
    costs: list[float] = []
    steps = list(by_age.steps_for(shop, top, most))
    while True:
        step = steps[len(costs)]
        grid = by_age.AgeInduction(shop, step, top)
        if grid.is_exact:
            return grid, grid.cost, 0.0
        costs.append(grid.cost)
        error = grid.choice_error + _error_from_changes(costs, shop.law.discrete)
        is_trusted = len(costs) > 2 or grid.steps >= TRUSTED_STEPS
        allowed = AIM * allowed_error(tolerance, grid.cost, shop.payments) / MARGIN
        if (is_trusted and error <= allowed) or step == steps[-1]:
            if not shop.law.discrete and len(costs) > 1:  # the error falls with the square of the step
                gain = (costs[-1] - costs[-2]) / ((steps[len(costs) - 2] / step) ** 2 - 1)
                return grid, grid.cost + gain, error
            return grid, grid.cost, error
        del grid  # so that two large grids are never held at once


def _error_from_changes(costs: list[float], is_discrete: bool) -> float:
    """The error of the last of these costs, from how they changed as the grid was refined."""
    if len(costs) == 1:
        return np.inf
    *earlier, last = np.abs(np.diff(costs)).tolist()
    error = UNEVEN * last if is_discrete else last
    return max(error, EARLIER_CHANGE * earlier[-1]) if earlier else error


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
