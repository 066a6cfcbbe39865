"""One shop's demand and cost in the paper's market, whose size is 1 (Hohjo and Teraoka).

Against a rival who stocks w = min(z_j, 1/2), the demand that has reached a shop by time u is

    D(u) = min(u, 1/2) + (v − w) − k(v² − w²),    v = clip(u − 1, w, 1/2)

and its cost is c·z + h·mean(z − D)⁺ + p·mean(D − z)⁺ − r·min(z, D(3/2)), with means over the horizon.
These stand for the paper's equations 2 to 19. A shop that orders anything also pays its opening cost K.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from invlab.core.arrays import Arrays
from invlab.core.batch import Batch

HORIZON = 1.5
HALF = 0.5  # a shop's own customers, and the time by which they have all come
ROUNDING = 1e-13  # orders, times or shares of a cost that are nearer than this are equal
ENDLESS = 1e100  # a rival's stock that never runs out


class Player(Protocol):
    """What the games ask of a shop, in a market of known or of random size. `Shop` explains each name."""

    @property
    def fixed_cost(self) -> np.ndarray: ...
    @property
    def cost_scale(self) -> np.ndarray: ...
    @property
    def market_size(self) -> np.ndarray: ...
    @property
    def resolution(self) -> np.ndarray: ...
    def __getitem__(self, index: Any) -> Self: ...
    def largest_order(self, rival: Any) -> np.ndarray: ...
    def best_reply(self, rival: np.ndarray) -> np.ndarray: ...
    def running_cost(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray: ...
    def slope(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray: ...
    def rival_slope(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray: ...


def cost(shop: Player, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """The shop's whole cost, with that of opening."""
    return shop.running_cost(order, rival) + np.where(order > 0, shop.fixed_cost, 0)


def order_alone(shop: Player) -> np.ndarray:
    """The shop's best order if no customer of the rival's ever comes."""
    return shop.best_reply(np.full_like(shop.market_size, ENDLESS))


def gain_of_opening(shop: Player, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
    """What the shop saves by opening with this order, against staying out. Rounding alone gives 0."""
    gain = shop.running_cost(np.zeros_like(order), rival) - shop.running_cost(order, rival) - shop.fixed_cost
    return np.where(np.abs(gain) <= ROUNDING * shop.cost_scale, 0, gain)


@dataclass(frozen=True)
class Shop(Arrays):
    """One shop in each scenario of a batch. `rival` is always the other shop's order."""

    price: np.ndarray
    unit_cost: np.ndarray
    holding_cost: np.ndarray
    shortage_cost: np.ndarray
    fixed_cost: np.ndarray
    give_up: np.ndarray

    @property
    def cost_scale(self) -> np.ndarray:
        """The size of its costs, against which rounding is judged."""
        return self.price + self.unit_cost + self.holding_cost + self.shortage_cost

    @property
    def market_size(self) -> np.ndarray:
        """The mean number of customers."""
        return np.ones_like(self.price)

    @property
    def resolution(self) -> np.ndarray:
        """Orders that are nearer than this count as the same."""
        return ROUNDING * self.market_size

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
        """The demand D that has reached the shop by this time, given its rival's order."""
        spell, flow = self._overflow(time, rival)
        return np.minimum(time, HALF) + spell * (flow - self.give_up * spell)

    def largest_order(self, rival: Any) -> np.ndarray:
        """An order beyond which more stock helps neither this shop nor the shop `rival`: the whole market."""
        return self.market_size

    def best_reply(self, rival: np.ndarray) -> np.ndarray:
        """The least of the orders with the lowest running cost."""
        return self.demand(self.sell_out_time, rival)

    def running_cost(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
        """The cost without that of opening. It is convex in the shop's own order."""
        empty = self._empty_at(order, rival)
        served = self._demand_area(empty, rival)
        held = (order * empty - served) / HORIZON
        short = (
            np.maximum(self._demand_area(HORIZON, rival) - served - order * (HORIZON - empty), 0) / HORIZON
        )
        unsold = np.maximum(order - self.demand(HORIZON, rival), 0)
        trade = (self.unit_cost - self.price) * order + self.price * unsold
        return trade + self.holding_cost * held + self.shortage_cost * short

    def slope(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
        """The cost's derivative in the shop's own order."""
        stocked = self._empty_at(order, rival) / HORIZON
        trade = self.unit_cost - np.where(order < self.demand(HORIZON, rival), self.price, 0)
        return trade + self.holding_cost * stocked - self.shortage_cost * (1 - stocked)

    def rival_slope(self, order: np.ndarray, rival: np.ndarray) -> np.ndarray:
        """The cost's derivative in the rival's order, each unit of which keeps some customers from coming."""
        longest, flow = self._overflow(HORIZON, rival)
        short = np.minimum(HORIZON - self._empty_at(order, rival), longest)
        areas = (self.holding_cost * (longest - short) - self.shortage_cost * short) / HORIZON
        lost_sale = np.where(order > self.demand(HORIZON, rival), self.price, 0)
        return np.where(longest > 0, flow * (areas + lost_sale), 0)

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
    """The two shops of each scenario, in the paper's market."""
    names = ("price", "unit_cost", "holding_cost", "shortage_cost")
    one, two = (
        Shop(
            **{name: batch[f"{name}_{i}"] for name in names},
            fixed_cost=np.fmax(batch[f"fixed_cost_{i}"], 0),
            give_up=batch["give_up"],
        )
        for i in (1, 2)
    )
    return one, two


def is_the_papers(batch: Batch) -> np.ndarray:
    """Where the market is known and opening costs nothing, so that the paper's regions apply."""
    return ~(batch.given("demand") | (batch["fixed_cost_1"] > 0) | (batch["fixed_cost_2"] > 0))
