"""The strategies `nash` and `cooperative`, and the price of given orders."""

from collections.abc import Iterator

import numpy as np

from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.models.duopoly import game
from invlab.models.duopoly.cooperation import best_pair
from invlab.models.duopoly.market import Shop, shops
from invlab.models.duopoly.regions import printed_orders, region

MOST_CELLS = 1_000_000  # of the bimatrices that are priced at once
REGRET_LIMIT = 1e-10  # as a share of the shops' prices and costs; rounding stays far below it


def nash(batch: Batch) -> Outcome:
    return Outcome.gather(len(batch), ((rows, _nash(group)) for rows, group in _alike(batch)))


def cooperative(batch: Batch) -> Outcome:
    return Outcome.gather(len(batch), ((rows, _cooperative(group)) for rows, group in _alike(batch)))


def evaluate(batch: Batch) -> Outcome:
    outcome = _priced(batch, batch["order_1"], batch["order_2"])
    counts = np.stack([batch["order_1"], batch["order_2"]]) / batch["lot_size"]
    broken = (np.abs(counts - np.rint(counts)) > 1e-9).any(axis=0)
    return outcome.invalid(broken, "order_1 and order_2 must be multiples of lot_size")


def _alike(batch: Batch) -> Iterator[tuple[np.ndarray, Batch]]:
    """Groups with one method and one lot size, small enough to price at once."""
    for rows, group in batch.groups("method", "lot_size"):
        lot_size = group.first("lot_size")
        step = max(int(MOST_CELLS / (1 / lot_size + 2) ** 2), 1) if lot_size else len(rows)
        for start in range(0, len(rows), step):
            yield rows[start : start + step], group.take(slice(start, start + step))


def _nash(batch: Batch) -> Outcome:
    one, two = shops(batch)
    lot_size = batch.first("lot_size")
    if batch.first("method") == "closed_form":
        count = np.ones(len(batch))
        if (tied := one.indifferent | two.indifferent).any():
            count[tied] = game.scan(game.candidate_games(one[tied], two[tied])).sum(axis=(1, 2))
        outcome = _priced(batch, *printed_orders(one, two), equilibria=count)
    else:
        games = game.lot_games(one, two, lot_size) if lot_size else game.candidate_games(one, two)
        found = game.equilibria(games)
        outcome = _priced(batch, *game.preferred(games, found), equilibria=found.sum(axis=(1, 2)))
        cells = games.allowed
        payoffs = {name: getattr(games, name)[cells] for name in ("order_1", "order_2", "cost_1", "cost_2")}
        outcome.table("payoffs", np.nonzero(cells)[0], **payoffs, is_equilibrium=found[cells])
    for number, shop in ((1, one), (2, two)):
        free = shop.unit_cost + shop.holding_cost == 0
        if not lot_size and (tied := shop.indifferent | free).any():
            outcome.note(tied, f"shop {number} has a range of equally good orders, and the least is given")
    unsettled = ~(outcome.columns["regret"] <= REGRET_LIMIT * (one.money + two.money))
    return outcome.fail(unsettled, "no pair of orders was found from which neither shop gains by deviating")


def _cooperative(batch: Batch) -> Outcome:
    one, two = shops(batch)
    if lot_size := batch.first("lot_size"):
        games = game.lot_games(one, two, lot_size)
        return _priced(batch, *game.preferred(games, games.allowed))
    return _priced(batch, *best_pair(one, two))


def _priced(batch: Batch, order_1: np.ndarray, order_2: np.ndarray, **more: np.ndarray) -> Outcome:
    one, two = shops(batch)
    cost_1, cost_2 = one.cost(order_1, order_2), two.cost(order_2, order_1)
    lot_size = batch["lot_size"]
    gains = cost_1 - _lowest_cost(one, order_2, lot_size), cost_2 - _lowest_cost(two, order_1, lot_size)
    return Outcome(
        len(batch),
        region=region(one, two),
        order_1=order_1,
        order_2=order_2,
        cost_1=cost_1,
        cost_2=cost_2,
        cost=cost_1 + cost_2,
        regret=np.maximum(np.maximum(*gains), 0),
        **more,
    )


def _lowest_cost(shop: Shop, rival: np.ndarray, lot_size: np.ndarray) -> np.ndarray:
    """The cost is convex, so the best multiple of a lot is next to the best order of any size."""
    best = shop.best_reply(rival)
    if np.isnan(lot_size).all():
        return shop.cost(best, rival)
    beside = np.stack([np.floor(best / lot_size), np.ceil(best / lot_size)]) * lot_size
    return shop.cost(np.where(np.isnan(lot_size), best, beside), rival).min(axis=0)
