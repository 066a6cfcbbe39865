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
import scipy

from invlab.core.batch import Batch
from invlab.core.declaration import Solver
from invlab.core.outcome import Outcome
from invlab.models.competition.cooperation import GAP, cooperate
from invlab.models.competition.equilibrium import (
    SETTLED,
    SHORT_LIST,
    ShopEquilibria,
    cheapest_first,
    find,
    settled,
)
from invlab.models.competition.leader import lead
from invlab.models.competition.market import Assessment, Market
from invlab.models.competition.shops import Competitors

AIM = 3e-6  # for the error, as a share of the shops' costs
KINKED_CAUTION = 3  # errors of real orders under a discrete law do not fall steadily, so they count more
UNSETTLED = 3e-7  # if best replies would change the costs by more than this, they are followed
LAST_GAP = 0.2  # of the first; the replies that close the last gap are several times nearer still
PROMISE = 1e-5  # a larger error fails the row
LEAST_ERROR = 1e-7  # searches end about this near, and the far tails are left out
SMALLEST_SCALE = 1e-4  # of what the mean demands would earn; costs nearer to zero are judged against this
LEVELS = 7
MUCH_WORK = 2e7  # points of lattices for one set of orders, beyond which the promise is aim enough
MOST_WORK = 2e8  # the same, beyond which no finer level is tried
MOST_PAIR_WORK = 1e6  # the same for each pair of shops, which bounds memory
MOST_DRAWS = 1_000_000  # of demands at a time, which bounds memory

SEVERAL = "there are several pure equilibria, and the cheapest in total is given"
NO_PURE_EQUILIBRIUM = (
    "there is no equilibrium in whole orders: whatever they order, some shop gains by a change"
)


class Answer(NamedTuple):
    """A strategy's orders at one level of precision, or None and the reason in `notes`."""

    orders: np.ndarray | None
    notes: str = ""
    repliers: slice = slice(0)  # the shops whose orders must be best replies
    is_searched: bool = False  # whether a finer level might prefer quite other orders
    equilibria: ShopEquilibria | None = None
    gap: float = 0.0  # the share of the cost by which other orders might be better


Search = Callable[[Market, "np.ndarray | None"], Answer]
"""A strategy. It also gets its orders at the coarser level, if there was one."""


def _nash(market: Market, _near: np.ndarray | None) -> Answer:
    found = find(market)
    if not found.pure:
        return Answer(None, "no equilibrium was found" if found.notes == SHORT_LIST else NO_PURE_EQUILIBRIUM)
    found = replace(found, pure=cheapest_first(market, found.pure))
    notes = [SEVERAL, found.notes] if found.count > 1 else [found.notes]
    is_searched = market.shops.whole or found.count > 1
    return Answer(found.pure[0], "; ".join(filter(None, notes)), slice(None), is_searched, found)


def _alone(market: Market, _near: np.ndarray | None) -> Answer:
    return Answer(market.shops.alone)


def _cooperative(market: Market, near: np.ndarray | None) -> Answer:
    # Without kinks, the search ends on the minimum itself.
    return Answer(*cooperate(market, near), is_searched=True, gap=GAP if market.is_kinked else 0)


def _leader(market: Market, _near: np.ndarray | None) -> Answer:
    return Answer(*lead(market), repliers=slice(1, None), is_searched=True)


def _solved(strategy: Search, shops: Competitors) -> Outcome:
    market, answer = Market(shops, 0), None
    caution = KINKED_CAUTION if market.is_kinked else 1
    most_work = min(MOST_WORK, MOST_PAIR_WORK * len(shops) ** 2)
    for _ in range(LEVELS):
        if answer is None or answer.is_searched:
            answer = strategy(market, None if answer is None else answer.orders)
            if answer.orders is None:
                mark = Outcome.no_optimum if answer.notes == NO_PURE_EQUILIBRIUM else Outcome.fail
                return mark(Outcome(1), 0, answer.notes)
            found = market.assess(answer.orders)
        rough, market = found, market.finer()
        found = market.assess(rough.orders)
        aim, is_finest = PROMISE if market.work > MUCH_WORK else AIM, market.work > most_work
        scale = max(np.abs(found.costs).sum(), SMALLEST_SCALE * np.abs(shops.margin) @ shops.means)
        if not shops.whole and _unsettled(shops, found, answer.repliers) > UNSETTLED * scale:
            found = market.assess(_settled_again(market, found, answer.repliers))
        error = caution * np.abs(found.costs - rough.costs).sum() + _unsettled(shops, found, answer.repliers)
        unavoidable = (LEAST_ERROR + answer.gap) * scale
        if error <= min(aim * scale, PROMISE * scale - unavoidable) or is_finest:
            break
    assert answer is not None
    error += unavoidable
    outcome = _results(shops, found, error)
    if answer.notes:
        outcome.note(0, answer.notes)
    if answer.equilibria is not None:
        _list_equilibria(outcome, market, answer.equilibria, found)
    if not (found.regrets[answer.repliers] <= AIM * scale).all():
        outcome.fail(0, "no equilibrium was found: at the best orders, some shop still gains by a change")
    if not error <= PROMISE * scale:
        outcome.fail(0, f"the cost could not be computed to {PROMISE:g} of its size")
    return outcome


def _settled_again(market: Market, found: Assessment, repliers: slice) -> np.ndarray:
    """The orders once the replying shops have adjusted theirs to a finer level.

    That level has an error too, so it is enough to close most of the gap. What is left counts as error.
    """
    start, low, high = (found.orders.copy() for _ in range(3))
    start[repliers] = found.replies[repliers]
    low[repliers], high[repliers] = market.shops.alone[repliers], np.inf
    gap = np.abs((start - found.orders) / market.shops.unit).max()
    return settled(market, start, low, high, max(LAST_GAP * gap, SETTLED))


def _unsettled(shops: Competitors, found: Assessment, repliers: slice) -> float:
    """By how much the costs could still change if the replying shops went on to their best replies."""
    regret = float(found.regrets[repliers].sum())
    if shops.whole:
        return regret
    runs_out = [law.tail(order).probability for law, order in zip(shops.laws, found.orders, strict=True)]
    effects = np.abs(found.replies - found.orders) * runs_out * (shops.shares @ np.maximum(shops.margin, 0))
    return regret + float(effects[repliers].sum())


def _results(shops: Competitors, found: Assessment, error: float) -> Outcome:
    orders, costs = found.orders, found.costs
    outcome = Outcome(
        1,
        orders=orders[None],
        total_order=orders.sum(),
        costs=costs[None],
        cost=costs.sum(),
        regret=found.regrets.max(),
        cost_error=error,
    )
    reaching = shops.means + shops.unserved(orders) @ shops.shares
    fill_rate = np.clip((orders - found.unsold) / reaching, 0, 1)  # null where nobody comes
    numbers = np.arange(len(shops)) + 1
    return outcome.table("shops", 0, shop=numbers, order=orders, cost=costs, fill_rate=fill_rate)


def _list_equilibria(outcome: Outcome, market: Market, found: ShopEquilibria, first: Assessment) -> None:
    """Add `equilibria`, `worst_cost` and the table of equilibria, of which the first is already priced."""
    pure = [(first.orders, first.costs), *((other, market.costs(other)) for other in found.pure[1:])]
    rows = [
        (number, shop + 1, each[shop], 1.0, paid[shop])
        for number, (each, paid) in enumerate(pure, start=1)
        for shop in range(len(each))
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


def _without_end(shops: Competitors) -> str:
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


def _solve(strategy: Search, batch: Batch) -> Outcome:
    def one(scenario: Batch) -> Outcome:
        shops = Competitors.of(scenario)
        if why := _without_end(shops):
            return Outcome(1).no_optimum(0, why)
        return _solved(strategy, shops)

    return Outcome.gather(len(batch), ((rows, one(scenario)) for rows, scenario in batch.singles()))


nash, alone = partial(_solve, _nash), partial(_solve, _alone)
cooperative, leader = partial(_solve, _cooperative), partial(_solve, _leader)


def evaluate(batch: Batch) -> Outcome:
    """The costs of the given orders."""

    def one(scenario: Batch) -> Outcome:
        shops, orders = Competitors.of(scenario), np.array(scenario.first("orders"))
        if len(orders) != len(shops):
            return Outcome(1).invalid(
                0, f"orders has {len(orders)} numbers, but there are {len(shops)} shops"
            )
        if shops.whole and (orders != np.rint(orders)).any():
            return Outcome(1).invalid(0, f"orders must be whole numbers under {scenario.first('demand')}")
        return _solved(lambda *_: Answer(orders), shops)

    return Outcome.gather(len(batch), ((rows, one(scenario)) for rows, scenario in batch.singles()))


def simulate(solve: Solver, batch: Batch, runs: int, generator: np.random.Generator) -> np.ndarray:
    """The shops' total cost under a strategy's orders, for drawn demands."""
    shops, orders = Competitors.of(batch), Outcome.of(1, solve(batch)).columns["orders"][0]
    step, totals = max(MOST_DRAWS // len(shops), 1), []
    for start in range(0, runs, step):
        demands = _draw(shops, min(step, runs - start), generator)
        sold = np.minimum(orders, demands + np.maximum(demands - orders, 0) @ shops.shares)
        totals.append(shops.unit_cost @ orders - sold @ shops.price - (orders - sold) @ shops.salvage_value)
    return np.concatenate(totals)


def _draw(shops: Competitors, runs: int, generator: np.random.Generator) -> np.ndarray:
    """Each shop's own demand in each run. The copula comes from its matrix, not from the common factor."""
    if shops.correlation == 0:
        return np.column_stack([law.draw(generator, runs) for law in shops.laws])
    matrix = np.where(np.eye(len(shops), dtype=bool), 1, shops.correlation)
    chances = scipy.special.ndtr(
        generator.multivariate_normal(np.zeros(len(shops)), matrix, runs, method="cholesky")
    )
    return np.column_stack([law.isf(chances[:, shop]) for shop, law in enumerate(shops.laws)])
