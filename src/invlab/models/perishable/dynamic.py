"""A level for each period and each amount of old stock, on a grid refined until its error is small."""

import numpy as np

from invlab.core.outcome import Outcome
from invlab.models.horizon import judge_accuracy
from invlab.models.perishable.shop import ENDLESS, Flows, Shop, round_step
from invlab.models.perishable.sweep import Sweep
from invlab.numerics import cells

TARGET = 7e-5  # estimated error as a share of the cost; the estimate runs several times too high
MOST_NODES = 1500
MOST_VALUES = 2_000_000  # periods times nodes
MOST_ROUNDS = 20
_SCORES = np.array([-7, -3, -2, -1.2, -0.4, 0.4, 1.2, 2, 3, 4.5])


class Dynamic:
    def __init__(self, shop: Shop) -> None:
        self.shop = shop
        usual = float(shop.law.exceeded(0.02)) or shop.scale
        self._round = np.arange(0, 1.6 * usual, round_step(usual, 20))
        far = np.geomspace(self._round[-1], max(shop.top, 2 * usual), 12)
        hairs = [1e-6 * shop.scale, 1.001 * far[-1]]  # the outermost cells have no error estimate
        nodes = cells.merge(self._round, np.concatenate([shop.marks(_SCORES), far, hairs]), 1e-7 * shop.scale)
        most = min(MOST_NODES, MOST_VALUES // shop.periods)
        for done in range(MOST_ROUNDS):
            self.sweep = sweep = Sweep(shop, nodes)
            allowed = cells.allowance(TARGET, sweep.cost, shop.gross)
            if done and sweep.error <= allowed:
                break
            blame = sweep.blame(self._tabulated())
            pieces = cells.share_out(blame, allowed * min(blame.sum() / (sweep.error or 1), 1.0))
            nodes = cells.merge(nodes, cells.split(nodes, pieces, most - len(nodes)), 1e-9 * shop.scale)
            if len(nodes) == len(sweep.nodes):
                break
        self.levels = sweep.levels()

    def _tabulated(self) -> np.ndarray:
        """The nodes of the policy table: round amounts of old stock, up to the most that can be left."""
        if self.shop.life == 1:
            return np.zeros(1, dtype=int)
        nodes, highest = self.sweep.nodes, self.sweep.nodes[self.sweep.moves[:, 0].max()]
        inside = self._round[: max(np.searchsorted(self._round, highest) + 1, 24)]
        beyond = np.linspace(self._round[-1], highest, 13)[1:] if highest > self._round[-1] else np.empty(0)
        return np.unique(np.searchsorted(nodes, np.append(inside, beyond)).clip(max=len(nodes) - 1))

    def level(self, period: int, stock: np.ndarray) -> np.ndarray:
        """The policy at any old stock: that of the nearest node."""
        nodes = self.sweep.nodes
        nearest = np.searchsorted((nodes[:-1] + nodes[1:]) / 2, stock)
        orders = self.sweep.moves[period, nearest] > nearest
        return np.where(orders, np.maximum(self.levels[period, nearest], stock), stock)

    def outcome(self) -> Outcome:
        shop, sweep = self.shop, self.sweep
        stocks = sweep.occupancy(sweep.moves)
        flows = Flows(*np.einsum("pw,fpw->fp", stocks[:-1], sweep.flows[:, sweep.moves]))
        old = stocks @ sweep.nodes
        waste = np.maximum(flows.unsold - old[1:], 0) * (np.arange(shop.periods) >= shop.life - 1)
        error = sweep.error + 1e-9 * shop.gross
        outcome = shop.outcome(
            flows, old[:-1], waste, order_up_to=self.levels[0, 0], cost=sweep.cost, cost_error=error
        )
        shown, periods = self._tabulated(), np.arange(shop.periods)[:, None] + 1
        outcome.table(
            "policy", 0, period=periods, old_stock=sweep.nodes[shown], order_up_to=self.levels[:, shown]
        )
        return (
            outcome.no_optimum(0, ENDLESS)
            if sweep.recedes
            else judge_accuracy(outcome, shop.gross, len(sweep.nodes))
        )


def solve(shop: Shop) -> Outcome:
    return Outcome(1).no_row(0) if shop.is_simulated else Dynamic(shop).outcome()
