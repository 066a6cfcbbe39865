"""The strategies, the price of given orders, and the simulation.

Every answer is found at one level of precision and priced again at the next. The difference is its
`cost_error`, and where that is too large, it is found afresh at the finer level.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special

from invlab.core.batch import Batch
from invlab.core.declaration import Solver
from invlab.core.outcome import Outcome
from invlab.models.competition.cooperation import GAP, cooperate
from invlab.models.competition.equilibrium import SHORT_LIST, Found, cheapest_first, find, settled
from invlab.models.competition.leader import lead
from invlab.models.competition.market import Market
from invlab.models.competition.shops import Shops

AIM = 2e-6  # for the error, as a share of the shops' costs
PROMISE = 1e-5  # a larger error fails the row
LEAST_ERROR = 1e-7  # searches end about this near, and the far tails are left out
SMALLEST_SCALE = 1e-3  # of what the mean demands would earn; costs nearer to zero are judged against this
LEVELS = 7
MOST_PRICING_WORK = 3e7  # points of lattices for one set of orders, beyond which no finer level is tried
MOST_DRAWS = 1_000_000  # of demands at a time, which bounds memory


class Answer(NamedTuple):
    """A strategy's orders at one level of precision, or None and the reason."""

    orders: np.ndarray | None
    notes: str = ""
    repliers: slice = slice(0)  # the shops whose orders must be best replies
    found: Found | None = None
    gap: float = 0.0  # the share of the cost by which other orders might be better


def _nash(market: Market) -> Answer:
    found = find(market)
    if not found.pure:
        none = "no equilibrium was found" if found.notes == SHORT_LIST else NO_PURE_EQUILIBRIUM
        return Answer(None, none)
    found = replace(found, pure=cheapest_first(market, found.pure))
    several = (
        "there are several pure equilibria, and the cheapest in total is given" if found.count > 1 else ""
    )
    return Answer(found.pure[0], "; ".join(filter(None, [several, found.notes])), slice(None), found)


NO_PURE_EQUILIBRIUM = (
    "there is no equilibrium in whole orders: whatever they order, some shop gains by a change"
)


def _alone(market: Market) -> Answer:
    return Answer(market.shops.alone)


def _cooperative(market: Market) -> Answer:
    kinked = market.is_discrete and not market.shops.whole  # elsewhere the search ends on the minimum itself
    return Answer(*cooperate(market), gap=GAP if kinked else 0)


def _leader(market: Market) -> Answer:
    return Answer(*lead(market), repliers=slice(1, None))


def _solved(strategy: Callable[[Market], Answer], shops: Shops) -> Outcome:
    market = Market(shops, 0)
    for level in range(1, LEVELS + 1):
        answer = strategy(market)
        if answer.orders is None:
            if answer.notes == NO_PURE_EQUILIBRIUM:
                return Outcome(1).no_optimum(0, answer.notes)
            return Outcome(1).fail(0, answer.notes)
        rough, market = market.costs(answer.orders), Market(shops, level)
        orders = _settled_again(market, answer.orders, answer.repliers)
        work = market.work
        unsold = market.unsold(orders)
        is_last = market.work - work > MOST_PRICING_WORK
        costs = market.cost(slice(None), orders, unsold)
        scale = max(np.abs(costs).sum(), SMALLEST_SCALE * np.abs(shops.margin) @ shops.means)
        error = np.abs(costs - rough).sum()
        if error <= AIM * scale or is_last:
            break
    regrets = market.regrets(orders, costs, market.best_replies(orders))
    error += (LEAST_ERROR + answer.gap) * scale
    outcome = _results(shops, orders, costs, unsold, regret=regrets.max(), cost_error=error)
    if answer.notes:
        outcome.note(0, answer.notes)
    if answer.found is not None:
        _list_equilibria(outcome, market, answer.found, orders, costs)
    if not error <= PROMISE * scale:
        outcome.fail(0, f"the cost could not be computed to {PROMISE:g} of its size")
    if not (regrets[answer.repliers] <= error).all():
        outcome.fail(0, "no equilibrium was found: at the best orders, some shop still gains by a change")
    return outcome


def _settled_again(market: Market, orders: np.ndarray, repliers: slice) -> np.ndarray:
    """The orders once the replying shops have adjusted theirs to a finer level."""
    low, high = orders.copy(), orders.copy()
    low[repliers], high[repliers] = market.shops.alone[repliers], np.inf
    return orders if market.shops.whole or (low == high).all() else settled(market, orders, low, high)


def _results(
    shops: Shops, orders: np.ndarray, costs: np.ndarray, unsold: np.ndarray, **more: float
) -> Outcome:
    outcome = Outcome(
        1, orders=orders[None], costs=costs[None], cost=costs.sum(), total_order=orders.sum(), **more
    )
    reaching = shops.means + shops.unserved(orders) @ shops.shares
    fill_rate = np.where(reaching > 0, np.clip((orders - unsold) / reaching, 0, 1), np.nan)
    return outcome.table(
        "shops", 0, shop=np.arange(len(shops)) + 1, order=orders, cost=costs, fill_rate=fill_rate
    )


def _list_equilibria(
    outcome: Outcome, market: Market, found: Found, orders: np.ndarray, costs: np.ndarray
) -> None:
    """Add `equilibria`, `worst_cost` and the table of equilibria, of which the first is already priced."""
    pure = [(orders, costs), *((other, market.costs(other)) for other in found.pure[1:])]
    rows = [
        (number, shop + 1, each[shop], 1.0, paid[shop])
        for number, (each, paid) in enumerate(pure, start=1)
        for shop in range(len(orders))
    ]
    rows += [
        (number, shop + 1, order, chance, mixed.costs[shop])
        for number, mixed in enumerate(found.mixed, start=len(pure) + 1)
        for shop in (0, 1)
        for order, chance in zip(mixed.orders[shop], mixed.chances[shop], strict=True)
    ]
    names = ("equilibrium", "shop", "order", "probability", "cost")
    outcome.table("equilibria", 0, **dict(zip(names, np.transpose(rows), strict=True)))
    totals = [paid.sum() for _, paid in pure] + [mixed.costs.sum() for mixed in found.mixed]
    outcome.columns.update(equilibria=np.array([float(found.count)]), worst_cost=np.array([max(totals)]))


def _without_end(shops: Shops) -> str:
    """Why some shop would always order more, or an empty text."""
    for shop, law in enumerate(shops.laws):
        waste = shops.unit_cost[shop] - shops.salvage_value[shop]
        if waste < 0:
            return (
                f"shop {shop + 1}'s salvage_value is above its unit_cost, so it gains by ordering without end"
            )
        if waste == 0 and shops.margin[shop] > 0 and not law.bounded:
            return f"leftovers cost shop {shop + 1} nothing, so it always gains by ordering more"
    return ""


def _solve(strategy: Callable[[Market], Answer], batch: Batch) -> Outcome:
    def one(scenario: Batch) -> Outcome:
        shops = Shops.of(scenario)
        if why := _without_end(shops):
            return Outcome(1).no_optimum(0, why)
        return _solved(strategy, shops)

    return Outcome.gather(len(batch), ((rows, one(scenario)) for rows, scenario in batch.singles()))


nash, alone = partial(_solve, _nash), partial(_solve, _alone)
cooperative, leader = partial(_solve, _cooperative), partial(_solve, _leader)


def evaluate(batch: Batch) -> Outcome:
    """The costs of the given orders."""

    def one(scenario: Batch) -> Outcome:
        shops, orders = Shops.of(scenario), np.array(scenario.first("orders"))
        if len(orders) != len(shops):
            return Outcome(1).invalid(
                0, f"orders has {len(orders)} numbers, but there are {len(shops)} shops"
            )
        if shops.whole and (orders != np.rint(orders)).any():
            return Outcome(1).invalid(0, f"orders must be whole numbers under {scenario.first('demand')}")
        return _solved(lambda _: Answer(orders), shops)

    return Outcome.gather(len(batch), ((rows, one(scenario)) for rows, scenario in batch.singles()))


def simulate(solve: Solver, batch: Batch, runs: int, generator: np.random.Generator) -> np.ndarray:
    """The shops' total cost under a strategy's orders, for drawn demands."""
    shops, orders = Shops.of(batch), Outcome.of(1, solve(batch)).columns["orders"][0]
    step, totals = max(MOST_DRAWS // len(shops), 1), []
    for start in range(0, runs, step):
        demands = _draw(shops, min(step, runs - start), generator)
        sold = np.minimum(orders, demands + np.maximum(demands - orders, 0) @ shops.shares)
        totals.append(shops.unit_cost @ orders - sold @ shops.price - (orders - sold) @ shops.salvage_value)
    return np.concatenate(totals)


def _draw(shops: Shops, runs: int, generator: np.random.Generator) -> np.ndarray:
    """Each shop's own demand in each run. The copula comes from its matrix, not from the common factor."""
    if shops.correlation == 0:
        return np.column_stack([law.draw(generator, runs) for law in shops.laws])
    matrix = np.where(np.eye(len(shops), dtype=bool), 1, shops.correlation)
    chances = special.ndtr(
        generator.multivariate_normal(np.zeros(len(shops)), matrix, runs, method="cholesky")
    )
    return np.column_stack([law.isf(chances[:, shop]) for shop, law in enumerate(shops.laws)])
