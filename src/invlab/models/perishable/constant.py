"""One level for all periods.

Its cost is that of goods which never expire, plus the price of the waste: each wasted unit is disposed of,
and bought again in the next period.

This is the problem of section 3 of Hohjo and Teraoka's paper on a multi-period inventory model.
"""

import numpy as np

from invlab.core.outcome import Outcome
from invlab.models.perishable import by_age, path
from invlab.models.perishable.shop import ENDLESS, Flows, PerishableShop, round_step
from invlab.models.perishable.waste import Waste
from invlab.numerics.dynamic.cells import interpolation_errors
from invlab.numerics.dynamic.problem import common_step
from invlab.numerics.dynamic.refinement import rounding_error
from invlab.numerics.search import minimise

STEP = 1e-8  # of the mean demand, for the slope; rounding then moves the level by about as much
_SCORES = np.concatenate([[-7, -4.5], np.linspace(-3, 3, 13), [4.5, 7]])
EVEN_NODES = 12
HOPEFUL = 1e-9  # of the payments: a stretch whose bound misses the best known cost by less is still searched
FAR_OUT = 1e-6  # a level that is exceeded with a smaller chance may only be on its way to a limit
UNEVEN = 3  # under a discrete law a grid's error falls unevenly, so its last change counts so many times
MOST_PAIRS = 4e5  # of the grid on which a level is priced


class Constant:
    def __init__(self, shop: PerishableShop) -> None:
        self.shop, self.waste = shop, Waste(shop)
        rates, revenue = shop.rates()
        saved = np.append(shop.prices.next_unit_cost[:-1], 0)  # by a unit that is carried over
        rates[:, -1] = -saved
        self._rates, self._revenue = shop.weights @ rates, shop.weights @ revenue
        self._waste_prices = shop.weights * (shop.prices.disposal_cost + saved)

    def cost_without_waste(self, levels: np.ndarray) -> np.ndarray:
        return self._rates @ np.array(self.shop.flows(levels)) - self._revenue

    def cost(self, levels: np.ndarray) -> np.ndarray:
        return self.cost_without_waste(levels) + self._waste_prices @ self.waste.by_period(levels)

    def _nodes(self) -> np.ndarray:
        """The levels to search between. The cost without waste is a lower bound, and rules out most."""
        shop = self.shop
        marks = shop.marks(_SCORES)
        if shop.law.discrete:  # the slope on both sides of each kink
            marks = np.append(marks, np.maximum(marks - 2 * STEP * shop.scale, 0))
        nodes = np.unique(
            np.concatenate(
                [
                    marks,
                    np.linspace(0, shop.highest_constant, 33),
                    np.geomspace(shop.scale / 8, shop.highest_constant, 24),
                ]
            )
        )
        bound = self.cost_without_waste(nodes)
        known = self.cost(nodes[[bound.argmin()]])[0]
        hopeful = (
            np.minimum(bound[:-1], bound[1:]) - interpolation_errors(nodes, bound)
            <= known + HOPEFUL * shop.payments
        )
        first, last = np.flatnonzero(hopeful)[[0, -1]]
        nodes = nodes[max(first - 1, 0) : last + 3]
        return np.union1d(nodes, np.linspace(nodes[0], nodes[-1], EVEN_NODES))

    def best_level(self) -> float:
        step = STEP * self.shop.scale

        def curve(levels: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            here, above = self.cost(np.append(levels, levels + step)).reshape(2, *levels.shape)
            return here, (above - here) / step

        level = minimise(curve, self._nodes()[None], tolerance=10 * STEP)[0][0]
        if not self.shop.law.discrete:
            return float(level)
        # The slope is blurred within a step of a kink, and the kink itself may well be a round number.
        near = np.array([float(f"{level:.6g}"), level])
        return float(near[self.cost(near).argmin()])

    def outcome(self, level: float) -> Outcome:
        shop, levels = self.shop, np.array([level])
        flows = Flows(*(np.repeat(flow, shop.periods) for flow in shop.flows(levels)))
        waste, error = self.waste.by_period(levels)[:, 0], self._error(level)
        is_simulated = shop.has_ages
        if is_simulated and (gridded := self._waste_on_grids(level, error)) is not None:
            (waste, error), is_simulated = gridded, False
        cost = self.cost_without_waste(levels)[0] + self._waste_prices @ waste
        old = np.append(0, (flows.unsold - waste)[:-1])
        outcome = shop.outcome(flows, old, waste, order_up_to=level, cost=cost, cost_error=error)
        if is_simulated:
            outcome.note(0, "the waste is simulated, and cost_error is the standard error")
        path.replay(outcome, shop, path.keeping(level))
        stocks = np.arange(0, level, round_step(level, 24)) if level and shop.life > 1 else np.zeros(1)
        periods = np.arange(shop.periods)[:, None] + 1
        return outcome.table("policy", 0, period=periods, old_stock=stocks, order_up_to=level)

    def _waste_on_grids(self, level: float, to_beat: float) -> tuple[np.ndarray, float] | None:
        """Each period's waste from the stock by age, and the cost's error, if that beats simulation."""
        shop, most = self.shop, by_age.most_steps(self.shop, MOST_PAIRS)
        if not level:
            return np.zeros(shop.periods), 0.0
        whole = common_step(np.append(shop.law.edges(), level)) if shop.law.discrete else None
        if whole is not None and level <= most * whole:
            return by_age.waste_under(shop, level, round(level / whole)), 0.0
        if most < by_age.FEWEST_STEPS:
            return None
        counts = most * 2 // 3, most
        coarse, fine = (by_age.waste_under(shop, level, count) for count in counts)
        error = abs(self._waste_prices @ (fine - coarse))
        if shop.law.discrete:
            error *= UNEVEN
        else:  # the error falls with the square of the step
            fine = np.maximum(fine + (fine - coarse) / ((counts[1] / counts[0]) ** 2 - 1), 0)
        return (fine, float(error) + rounding_error(0, shop.payments)) if error < to_beat else None

    def _error(self, level: float) -> float:
        """Only waste is simulated. One more run that wastes a full shelf allows for waste too rare to see."""
        if not self.shop.has_ages:
            return 0.0
        costs = self._waste_prices @ self.waste.simulated(level)
        unseen = self._waste_prices.max() * level / len(costs)
        return float(np.sqrt(costs.var(ddof=1) / len(costs) + unseen**2))


def solve(shop: PerishableShop) -> Outcome:
    constant = Constant(shop)
    level = constant.best_level()
    outcome = constant.outcome(level)
    if level > shop.law.isf(FAR_OUT) and shop.infimum_unattained(
        constant.cost(np.array([0, level, shop.highest_constant]))
    ):
        return outcome.no_optimum(0, ENDLESS)
    return outcome


def evaluate(shop: PerishableShop) -> Outcome:
    return Constant(shop).outcome(shop.scenario.first("order_up_to"))
