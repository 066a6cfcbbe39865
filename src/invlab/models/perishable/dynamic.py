"""A level for each period and each amount of old stock w, by backward induction:

    V_i(w) = min over z ≥ w of { C_i(z) − c_i·w + disposal_i·E(z − b)⁺ + E[ α·V_{i+1}(next) − disposal_i·next ] }

The next old stock is (z − max(b, w))⁺ for a shelf life of 2, (z − b)⁺ where nothing expires, and 0 for a shelf
life of 1. Levels and stocks share one grid, and V is straight between its nodes, so the expectation is exact.
As for the multi-period models, a second, optimistic induction estimates the error and guides refinement.
"""

import numpy as np

from invlab.core.outcome import Outcome
from invlab.models.horizon import judge_accuracy
from invlab.models.perishable.shop import ENDLESS, NOISE, Flows, Shop, round_step
from invlab.numerics import cells

TARGET = 4e-5  # estimated error as a share of the cost; the estimate runs several times too high
CANCELLING = 1e-3  # a cost under this share of the payments is judged against that share
MOST_NODES = 900
MOST_VALUES = 3_000_000  # periods times nodes
MOST_ROUNDS = 20
UNREACHED = 2e-3  # the weight of a tabulated old stock, so that its level is sharp even if it never occurs
_SCORES = np.array([-7, -3.5, -2.4, -1.6, -0.8, 0, 0.8, 1.6, 2.4, 3.5, 5])


class Sweep:
    """The induction on one grid. Square arrays are by old stock and level."""

    def __init__(self, shop: Shop, nodes: np.ndarray) -> None:
        self.shop, self.nodes, self.own = shop, nodes, np.arange(len(nodes))
        self._prepare_transition()
        flows = np.array(shop.flows(cells.with_middles(nodes)))
        self.flows = flows[:, ::2]
        rates, revenue = shop.rates()
        rates[:, -1] = shop.prices.disposal_cost
        self._own_costs = rates @ self.flows - revenue[:, None]
        own_errors = cells.middle_errors(rates @ flows)
        barred = np.where(self.own < self.own[:, None], np.inf, 0.0)

        shape = (shop.periods, len(nodes))
        self.moves, self._hopes = np.zeros(shape, dtype=int), np.zeros(shape, dtype=int)
        self.levels, self._value_errors, self._dips = np.zeros(shape), np.zeros(shape), np.zeros((*shape, 2))
        self.recedes = False
        value = hoped = np.zeros(len(nodes))
        noise = NOISE * shop.gross / nodes[-1] * nodes  # ties go to the lower level
        for period in reversed(range(shop.periods)):
            later = self._later(period, value)
            costs = later + self._own_costs[period] + barred
            self.moves[period] = moves = (costs + noise).argmin(axis=1)
            self.levels[period] = (
                nodes[moves] if shop.law.discrete else cells.vertex(nodes, costs, self.own, moves)
            )
            self.recedes |= shop.recedes(costs[0])

            dips = cells.possible_dips(costs, cells.cell_errors(nodes, later) + own_errors[period])
            hopes = self._later(period, hoped) + self._own_costs[period] + barred
            hopes -= cells.at_ends(dips * (barred[:, :-1] == 0))
            self._hopes[period] = best = hopes.argmin(axis=1)
            self._dips[period] = dips[self.own[:, None], self._beside(best)]

            worth = shop.prices.unit_cost[period] * nodes
            value = costs[self.own, moves] - worth
            self._value_errors[period, 1:] = errors = cells.cell_errors(nodes, value)
            hoped = hopes[self.own, best] - worth - cells.at_ends(errors) * (self.own > 0)
        self.cost, self.error = float(value[0]), float(max(value[0] - hoped[0], 0))

    def _beside(self, moves: np.ndarray) -> np.ndarray:
        """The allowed cells on either side of each stock's level."""
        return np.minimum(np.stack([np.maximum(moves - 1, self.own), moves], axis=1), len(self.nodes) - 2)

    def _prepare_transition(self) -> None:
        """E(next − u)⁺ is the larger of L(z − u) and a floor L(w), less the floor, with L(x) = E(x − b)⁺."""
        shop, nodes, size = self.shop, self.nodes, len(self.nodes)
        gaps = nodes[:, None] - nodes
        self._unsold = np.zeros((size, size))
        if shop.life > 1:
            self._unsold[gaps > 0] = shop.law.unsold(gaps[gaps > 0])
        self._ramps = -np.diff(self._unsold)
        expires = shop.life == 2
        self._floors = self._unsold[:, 0] * expires
        fresh = gaps.T if expires else nodes[None]
        self._cell = np.clip(np.searchsorted(nodes, fresh, side="right") - 1, 0, size - 2)
        self._flat = self._cell + size * self.own
        self._rest = self._unsold.ravel()[self._flat] - self._floors[: len(fresh), None]

    def _later(self, period: int, value: np.ndarray) -> np.ndarray:
        """E[α·V(next) − disposal·next]; one row serves all old stocks unless they can expire."""
        slopes = (
            self.shop.discount * np.diff(value) / np.diff(self.nodes) - self.shop.prices.disposal_cost[period]
        )
        sums = np.zeros_like(self._unsold)
        np.cumsum(self._ramps * slopes, axis=1, out=sums[:, 1:])
        return sums.take(self._flat) + slopes.take(self._cell) * self._rest + self.shop.discount * value[0]

    def _step(self, stock: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """The weights of the next old stock."""
        rows = np.flatnonzero(np.abs(stock) > 1e-14)
        above = stock[rows] @ -np.diff(np.maximum(self._unsold[moves[rows]], self._floors[rows, None]))
        return cells.node_weights(1 - above / np.diff(self.nodes))

    def occupancy(self, moves: np.ndarray) -> np.ndarray:
        """The weights of the old stock at the start of each period, and after the last."""
        stocks = [1.0 * (self.own == 0)]
        for period_moves in moves:
            stocks.append(self._step(stocks[-1], period_moves))
        return np.array(stocks)

    def blame(self, tabulated: np.ndarray) -> np.ndarray:
        """Each cell's part in the error."""
        stocks = np.maximum(self.occupancy(self._hopes)[:-1], 0) * self.shop.weights[:, None]
        carried = stocks * (self.own > 0)
        blame = ((carried[:, :-1] + carried[:, 1:]) * self._value_errors[:, 1:]).sum(axis=0)
        stocks[:, tabulated] += UNREACHED * self.shop.weights.mean()
        for stock, moves, dips in zip(stocks, self._hopes, self._dips, strict=True):
            blame += np.bincount(self._beside(moves).ravel(), (stock[:, None] * dips).ravel(), len(blame))
        return blame


class Dynamic:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        usual = float(shop.law.exceeded(0.02)) or shop.scale
        self._round = np.arange(0, 1.6 * usual, round_step(usual, 20))
        far = np.geomspace(self._round[-1], max(shop.top, 2 * usual), 12)
        hairs = [1e-6 * shop.scale, 1.001 * far[-1]]  # the outermost cells have no error estimate
        nodes = cells.merge(self._round, np.concatenate([shop.marks(_SCORES), far, hairs]), 1e-7 * shop.scale)
        most = min(MOST_NODES, MOST_VALUES // shop.periods)
        for _ in range(MOST_ROUNDS):
            self.sweep = sweep = Sweep(shop, nodes)
            allowed = TARGET * max(abs(sweep.cost), CANCELLING * shop.gross)
            pieces = cells.share_out(sweep.blame(self._tabulated()), allowed)
            nodes = cells.merge(nodes, cells.split(nodes, pieces, most - len(nodes)), 1e-9 * shop.scale)
            if len(nodes) == len(sweep.nodes):
                break

    def _tabulated(self) -> np.ndarray:
        """The nodes of the policy table: round amounts of old stock, up to the most that can be left."""
        if self.shop.life == 1:
            return np.zeros(1, dtype=int)
        nodes, highest = self.sweep.nodes, self.sweep.levels[:, 0].max()
        inside = self._round[: max(np.searchsorted(self._round, highest) + 1, 24)]
        beyond = np.linspace(self._round[-1], highest, 13)[1:] if highest > self._round[-1] else []
        return np.unique(np.searchsorted(nodes, np.append(inside, beyond)).clip(max=len(nodes) - 1))

    def level(self, period: int, stock: np.ndarray) -> np.ndarray:
        """The policy at any old stock: that of the nearest node."""
        nodes = self.sweep.nodes
        nearest = np.searchsorted((nodes[:-1] + nodes[1:]) / 2, stock)
        orders = self.sweep.moves[period, nearest] > nearest
        return np.where(orders, np.maximum(self.sweep.levels[period, nearest], stock), stock)

    def outcome(self) -> Outcome:
        shop, sweep = self.shop, self.sweep
        stocks = sweep.occupancy(sweep.moves)
        flows = Flows(*np.einsum("pw,fpw->fp", stocks[:-1], sweep.flows[:, sweep.moves]))
        old = stocks @ sweep.nodes
        waste = np.maximum(flows.unsold - old[1:], 0) * (np.arange(shop.periods) >= shop.life - 1)
        error = sweep.error + 1e-9 * shop.gross
        outcome = shop.outcome(
            flows, old[:-1], waste, order_up_to=sweep.levels[0, 0], cost=sweep.cost, cost_error=error
        )
        shown, periods = self._tabulated(), np.arange(shop.periods)[:, None] + 1
        outcome.table(
            "policy", 0, period=periods, old_stock=sweep.nodes[shown], order_up_to=sweep.levels[:, shown]
        )
        return (
            outcome.no_optimum(0, ENDLESS)
            if sweep.recedes
            else judge_accuracy(outcome, shop.gross, len(sweep.nodes))
        )


def solve(shop: Shop) -> Outcome:
    return Outcome(1).no_row(0) if shop.is_simulated else Dynamic(shop).outcome()
