"""A level for each period and each amount of old stock, on a grid refined until its error is small.

This is the recursion f_n of section 4 of Hohjo and Teraoka's paper on a multi-period inventory model, with
its next state corrected. `induction.py` has the equation.
"""

import numpy as np

from invlab.core.outcome import Outcome
from invlab.models.horizon import judge_accuracy, tolerance_of
from invlab.models.perishable import path
from invlab.models.perishable.induction import OldStockInduction, on_steps
from invlab.models.perishable.shop import ENDLESS, Flows, PerishableShop, round_step
from invlab.numerics.dynamic import cells
from invlab.numerics.dynamic.refinement import FINE, LEAST_CELL, refine, rounding_error

MOST_NODES = 1500  # twice as many for a FINE tolerance
MOST_VALUES = 2_000_000  # periods times nodes
MOST_STEPS = 200  # a first grid has every step of demand, if there are no more than this
USUAL_TAIL = 0.02  # a usual level is the demand that is exceeded with this chance
NARROW = 1e-6  # of the mean demand: the first cell, which has no error estimate
LEAST_GAP = 1e-9  # of the mean demand, between two nodes
_SCORES = np.array([-7, -3, -2, -1.2, -0.4, 0.4, 1.2, 2, 3, 4.5])


class Dynamic:
    """The optimal policy where the old stock is one number: a shelf life of 1 or 2, or beyond the horizon."""

    def __init__(self, shop: PerishableShop) -> None:
        self.shop = shop
        usual = float(shop.law.isf(USUAL_TAIL)) or shop.scale
        self._round = np.arange(0, 1.6 * usual, round_step(usual, 20))
        far = np.geomspace(self._round[-1], max(shop.highest_constant, 2 * usual), 12)
        top = max(far[-1], shop.highest_level)
        ends = [
            NARROW * shop.scale,
            top,
            1.001 * top + float(shop.step or 0),
        ]  # the last cell has no estimate either
        marks = np.concatenate([shop.marks(_SCORES), far, ends])
        nodes = cells.merge(self._round, marks, LEAST_CELL * shop.scale)
        if (step := shop.step) is not None:
            nodes = np.append(nodes, np.arange(min(2 * usual / float(step), MOST_STEPS) + 2) * float(step))
        self.tolerance = tolerance_of(shop.scenario)
        most = min(2 * MOST_NODES if self.tolerance < FINE else MOST_NODES, MOST_VALUES // shop.periods)
        self.grid = refine(
            lambda nodes: OldStockInduction(shop, nodes, self._round),
            on_steps(nodes, step),
            self.tolerance,
            most,
            LEAST_GAP * shop.scale,
        )
        self.levels = self.grid.levels()

    def level(self, period: int, stock: np.ndarray, by_age: list[np.ndarray]) -> np.ndarray:
        """The policy at any old stock: that of the nearest node."""
        nodes = self.grid.nodes
        nearest = np.searchsorted((nodes[:-1] + nodes[1:]) / 2, stock)
        orders = self.grid.moves[period, nearest] > nearest
        return np.where(orders, np.maximum(self.levels[period, nearest], stock), stock)

    def amounts(self) -> tuple[Flows, np.ndarray, np.ndarray]:
        """Each period's expected flows, opening old stock and waste."""
        shop, grid = self.shop, self.grid
        stocks = grid.occupancy()
        flows = Flows(*np.einsum("pw,fpw->fp", stocks[:-1], grid.flows[:, grid.moves]))
        old = stocks @ grid.nodes
        waste = np.maximum(flows.unsold - old[1:], 0)
        waste[: shop.life - 1] = 0  # nothing is old enough yet
        return flows, old[:-1], waste

    def outcome(self) -> Outcome:
        shop, grid = self.shop, self.grid
        error = grid.error + rounding_error(grid.cost, shop.payments)
        outcome = shop.outcome(
            *self.amounts(), order_up_to=self.levels[0, 0], cost=grid.cost, cost_error=error
        )
        path.replay(outcome, shop, self.level)
        shown, periods = grid.tabulated(), np.arange(shop.periods)[:, None] + 1
        outcome.table(
            "policy", 0, period=periods, old_stock=grid.nodes[shown], order_up_to=self.levels[:, shown]
        )
        if grid.infimum_unattained:
            return outcome.no_optimum(0, ENDLESS)
        return judge_accuracy(outcome, shop.payments, len(grid.nodes), self.tolerance)
