"""One shop's demand and cost.

Against a rival who stocks w = min(z_j, 1/2), the demand that has reached a shop by time u is

    D(u) = min(u, 1/2) + (v − w) − k(v² − w²),    v = clip(u − 1, w, 1/2)

and its cost is c·z + h·mean(z − D)⁺ + p·mean(D − z)⁺ − r·min(z, D(3/2)), with means over the horizon.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from invlab.core.arrays import Arrays
from invlab.core.batch import Batch

HORIZON = 1.5
HALF = 0.5  # a shop's own customers, and the time by which they have all come
ROUNDING = 1e-13  # orders, times or shares of a cost that are nearer than this are equal


@dataclass(frozen=True)
class Shop(Arrays):
    price: np.ndarray
    unit_cost: np.ndarray
    holding_cost: np.ndarray
    shortage_cost: np.ndarray
    give_up: np.ndarray

    @property
    def money(self) -> np.ndarray:
        """The size of its costs, against which rounding is judged."""
        return self.price + self.unit_cost + self.holding_cost + self.shortage_cost

    @property
    def indifferent(self) -> np.ndarray:
        """Where every order that sells out costs the same."""
        return (self.holding_cost + self.shortage_cost == 0) & (self.price == self.unit_cost)

    @property
    def sell_out_time(self) -> np.ndarray:
        """α, the best time to sell out, whatever the rival does."""
        margin, rate = self.price - self.unit_cost, self.holding_cost + self.shortage_cost
        time = 3 * (margin + self.shortage_cost) / (2 * np.where(rate > 0, rate, 1))
        return np.where(rate > 0, np.clip(time, 0, HORIZON), np.where(margin > 0, HORIZON, 0.0))

    def demand(self, time: np.ndarray | float, rival: np.ndarray) -> np.ndarray:
        """D(time)."""
        spell, flow = self._overflow(time, rival)
        return np.minimum(time, HALF) + spell * (flow - self.give_up * spell)

    def best_reply(self, rival: np.ndarray) -> np.ndarray:
        return self.demand(self.sell_out_time, rival)

    def cost(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
        empty = self._empty_at(order, rival)
        held = (order * empty - self._demand_area(empty, rival)) / HORIZON
        short = held - order + self._demand_area(HORIZON, rival) / HORIZON
        unsold = np.maximum(order - self.demand(HORIZON, rival), 0)
        trade = (self.unit_cost - self.price) * order + self.price * unsold
        return trade + self.holding_cost * held + self.shortage_cost * short

    def slope(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
        """The cost's derivative in the shop's own order."""
        stocked = self._empty_at(order, rival) / HORIZON
        trade = self.unit_cost - self.price * (order < self.demand(HORIZON, rival))
        return trade + self.holding_cost * stocked - self.shortage_cost * (1 - stocked)

    def _overflow(self, time: np.ndarray | float, rival: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For how long the rival's customers have been coming, and their rate at the start."""
        stock = np.minimum(rival, HALF)
        return np.clip(time - 1 - stock, 0, HALF - stock), 1 - 2 * self.give_up * stock

    def _demand_area(self, time: np.ndarray | float, rival: np.ndarray) -> np.ndarray:
        spell, flow = self._overflow(time, rival)
        own = np.minimum(time, HALF)
        return own * own / 2 + (time - own) * HALF + spell * spell * (flow / 2 - self.give_up * spell / 3)

    def _empty_at(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
        longest, flow = self._overflow(HORIZON, rival)
        extra = order - HALF
        root = flow + np.sqrt(np.maximum(flow * flow - 4 * self.give_up * extra, 0))
        spell = np.where(root > 0, 2 * extra / np.where(root > 0, root, 1), longest)
        return np.where(extra <= 0, order, HORIZON - np.maximum(longest - spell, 0))


def shops(batch: Batch) -> tuple[Shop, Shop]:
    names = ("price", "unit_cost", "holding_cost", "shortage_cost")
    one, two = (Shop(**{n: batch[f"{n}_{i}"] for n in names}, give_up=batch["give_up"]) for i in (1, 2))
    return one, two


def lots(lot_size: float) -> np.ndarray:
    """The multiples of a lot, up to the first that covers the whole market."""
    return np.round(np.arange(max(np.ceil(1 / lot_size - 1e-9), 1) + 1) * lot_size, 15)
