"""The strategies `nash`, `cooperative`, `leader_1` and `leader_2`, and the price of given orders."""

from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.declaration import Solver
from invlab.core.outcome import Outcome
from invlab.demand import law_groups, law_of
from invlab.models.duopoly import game
from invlab.models.duopoly.cooperation import best_pair
from invlab.models.duopoly.leader import lead
from invlab.models.duopoly.market import ROUNDING, cost, is_the_papers, shops
from invlab.models.duopoly.nash import find
from invlab.models.duopoly.random_market import EMPTY, players
from invlab.models.duopoly.regions import printed_orders, region

MOST_CELLS = 1_000_000  # of the bimatrices that are priced at once
REGRET_LIMIT = 1e-10  # as a share of the shops' prices and costs; rounding stays far below it


class Group:
    """Scenarios with one method, one kind of market and the same lots."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.lot_size = batch, batch.first("lot_size")
        self.one, self.two = players(batch)
        self.papers = bool(is_the_papers(batch.take(slice(1)))[0])
        self.law = None if batch.first("demand") is None else law_of(batch)
        self.tie = ROUNDING * (self.one.cost_scale + self.two.cost_scale)

    @cached_property
    def lots(self) -> int:
        """The most lots that a shop may order."""
        market = 1.0 if self.law is None else np.max(self.law.isf(game.UNCOVERED))
        return int(game.count_lots(market, self.lot_size))

    def games(self) -> game.Games:
        """The bimatrix of each scenario."""
        if self.lot_size:
            return game.lot_games(self.one, self.two, self.lot_size, self.lots)
        return game.candidate_games(self.one, self.two)

    def priced(self, order_1: np.ndarray, order_2: np.ndarray, **more: np.ndarray) -> Outcome:
        """The result columns for a pair of orders."""
        costs, regret = [], np.zeros(len(self.batch))
        for shop, order, rival in ((self.one, order_1, order_2), (self.two, order_2, order_1)):
            costs.append(cost(shop, order, rival))
            best = [shop.best_reply(rival)]
            if self.lot_size:  # the running cost is convex, so the best lot is next to the best order
                counts = np.floor(best[0] / self.lot_size), np.ceil(best[0] / self.lot_size)
                best = [np.minimum(count, self.lots) * self.lot_size for count in counts]
            for other in best if self.papers else [*best, np.zeros_like(order)]:
                regret = np.maximum(regret, costs[-1] - cost(shop, other, rival))
        outcome = Outcome(
            len(self.batch),
            region=region(*shops(self.batch)) if self.papers else np.array(None),
            order_1=order_1,
            order_2=order_2,
            cost_1=costs[0],
            cost_2=costs[1],
            cost=costs[0] + costs[1],
            regret=regret,
            **more,
        )
        for row, sizes in holdout.scenarios(self.batch):
            outcome.replayed(row, _total_cost(self.batch.take([row]), order_1[row], order_2[row], sizes))
        return outcome


def _by_group(solve: Callable[[Group], Outcome], batch: Batch) -> Outcome:
    return Outcome.gather(len(batch), ((rows, solve(Group(part))) for rows, part in _alike(batch)))


def _alike(batch: Batch) -> Iterator[tuple[np.ndarray, Batch]]:
    """The scenarios of each `Group`, few enough to price at once."""
    keys = ("method", "lot_size", is_the_papers(batch))
    for rows, group in law_groups(batch, *keys) if batch.given("demand").any() else batch.groups(*keys):
        step = len(rows)
        if lot_size := group.first("lot_size"):
            step = 1 if group.first("demand") else max(int(MOST_CELLS / (1 / lot_size + 2) ** 2), 1)
        for start in range(0, len(rows), step):
            yield rows[start : start + step], group.take(slice(start, start + step))


def _solver(solve: Callable[[Group], Outcome]) -> Solver:
    """A strategy, with the checks that all of them share."""

    def checked(group: Group) -> Outcome:
        if group.lot_size and group.lots > game.MOST_LOTS:
            why = f"this market needs {group.lots:,} lots, past the limit of {game.MOST_LOTS:,}"
            return Outcome(1, cost=np.nan).invalid(0, f"{why}: raise lot_size, or leave it unset")
        outcome = solve(group)
        if group.law is not None and not group.law.bounded and not group.lot_size:
            for number, shop in enumerate(shops(group.batch), 1):
                free = (shop.unit_cost + shop.holding_cost == 0) & (outcome.columns[f"order_{number}"] > 0)
                outcome.no_optimum(
                    free, f"stock is free to shop {number}, so it always gains by ordering more"
                )
        return outcome

    return partial(_by_group, checked)


def _nash(group: Group) -> Outcome:
    one, two = shops(group.batch)
    if group.batch.first("method") == "closed_form":
        count = np.ones(len(group.batch))
        outcome = group.priced(*printed_orders(one, two))
        worst = outcome.columns["cost"].copy()
        if (tied := one.indifferent | two.indifferent).any():
            games = game.candidate_games(one[tied], two[tied])
            count[tied] = games.regretless.sum(axis=(1, 2))
            worst[tied] = np.maximum(worst[tied], games.highest_total(games.regretless))
        outcome.columns.update(equilibria=count, worst_cost=worst)
    else:
        games = group.games()
        found = find(games, with_mixed=bool(group.lot_size))
        count = found.pure.sum(axis=(1, 2))
        if group.papers and not group.lot_size:  # several arise only from a range of equally good orders
            gaps = np.abs(games.order_1 - one[:, None, None].best_reply(games.order_2))
            gaps += np.abs(games.order_2 - two[:, None, None].best_reply(games.order_1))
            outcome = group.priced(*games.lowest(gaps, found.pure, tie=0), equilibria=count)
        else:
            total = games.cost_1 + games.cost_2
            outcome = group.priced(*games.lowest(total, found.pure, group.tie), equilibria=count)
            outcome.note(count > 1, "there are several pure equilibria, and the cheapest in total is given")
        found.report(outcome)
    if not group.lot_size and (group.law is None or group.law.bounded):
        for number, shop in ((1, one), (2, two)):
            tied = (shop.unit_cost + shop.holding_cost == 0) | (shop.indifferent & (group.law is None))
            if tied.any():
                outcome.note(
                    tied, f"shop {number} has a range of equally good orders, and the least is given"
                )
    unsettled = ~(outcome.columns["regret"] <= REGRET_LIMIT * (group.one.cost_scale + group.two.cost_scale))
    return outcome.fail(unsettled, "no pair of orders was found from which neither shop gains by deviating")


def _cooperative(group: Group) -> Outcome:
    if not group.lot_size:
        return group.priced(*best_pair(group.one, group.two))
    games = group.games()
    return group.priced(*games.lowest(games.cost_1 + games.cost_2, games.allowed, tie=0))


def _leader(first: int, group: Group) -> Outcome:
    if not group.lot_size:
        orders = lead(group.one, group.two) if first == 1 else lead(group.two, group.one)[::-1]
        return group.priced(*orders)
    games = group.games()
    costs, losses, axis = (games.cost_1, games.loss_2, 2) if first == 1 else (games.cost_2, games.loss_1, 1)
    least_replies = (losses == 0) & ((losses == 0).cumsum(axis=axis) == 1)
    return group.priced(*games.lowest(costs, least_replies, group.tie))


nash, cooperative = _solver(_nash), _solver(_cooperative)
leader_1, leader_2 = _solver(partial(_leader, 1)), _solver(partial(_leader, 2))


def evaluate(batch: Batch) -> Outcome:
    """The costs of the given orders."""
    outcome = _by_group(lambda group: group.priced(group.batch["order_1"], group.batch["order_2"]), batch)
    counts = np.stack([batch["order_1"], batch["order_2"]]) / batch["lot_size"]
    broken = (np.abs(counts - np.rint(counts)) > game.LOT_ROUNDING).any(axis=0)
    return outcome.invalid(broken, "order_1 and order_2 must be multiples of lot_size")


def simulate(solve: Solver, batch: Batch, runs: int, generator: np.random.Generator) -> np.ndarray:
    """The two shops' total cost under a strategy's orders, in markets of drawn sizes."""
    found, group = Outcome.of(1, solve(batch)).columns, Group(batch)
    sizes = np.ones(runs) if group.law is None else group.law[0].draw(generator, runs)
    return _total_cost(batch, found["order_1"], found["order_2"], sizes)


def _total_cost(batch: Batch, order_1: np.ndarray, order_2: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The two shops' cost of one scenario, in markets of these sizes."""
    sizes, orders = np.maximum(sizes, EMPTY * (sizes.max() or 1)), (order_1, order_2)
    first, second = (
        sizes * shop.running_cost(order / sizes, rival / sizes) + np.where(order > 0, shop.fixed_cost, 0)
        for shop, order, rival in zip(shops(batch), orders, orders[::-1], strict=True)
    )
    return first + second
