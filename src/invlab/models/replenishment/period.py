"""One period of a shop, played for many shops at once, and the orders that a supplier accepts.

1. The order placed `lead_time` periods ago arrives, with its full shelf life.
2. An order is placed. With no lead time it arrives now, and so does an emergency order.
3. Demand is served from the oldest units or the newest. The rest is lost, or waits.
4. Units that have been on sale for `shelf_life` periods are thrown away.

Each field of `Flow`, `Costs` and `Terms` is one value for all shops, or an array with one for each shop.
Amounts may be whole numbers or fractions.

Examples:
    Two old units and three new ones meet a demand of 1. An order of 7 is raised to two packs of 4.

    >>> flow, terms = Flow(lead_time=1, shelf_life=2), Terms(pack_size=4)
    >>> order = terms.round_up(np.array([7]))
    >>> state, amounts = flow.play(np.array([[2, 3]]), order, demand=np.array([1]))
    >>> state.tolist(), amounts.wasted.tolist()
    ([[3, 8]], [1])
    >>> costs = Costs(holding_cost=1, shortage_cost=9, unit_cost=2, disposal_cost=5)
    >>> (costs.of_orders(order) + costs.of_stock(amounts)).tolist()
    [24]
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

NO_LIMIT = 2**40  # stands for an unset limit: above any order, and yet a whole number
PACK_ROUNDING = 1e-9  # of a pack; without it, 0.1 + 0.2 kilos would need four packs of 0.1


class Amounts(NamedTuple):
    """A period's units, known or expected."""

    sold: np.ndarray  # under a backlog, all that is demanded
    short: np.ndarray  # lost, or waiting at the end of the period
    late: np.ndarray  # of the period's own demand, not served from stock
    kept: np.ndarray
    wasted: np.ndarray


@dataclass(frozen=True)
class Flow:
    """How goods move through a shop.

    A state is a row, as it stands after step 1. Its first `ages` columns are the stock by age, with the
    newest units last. Goods that keep, and a backlog as a negative number, stand in that last column. The
    remaining columns are the open orders that arrive in 1, 2, … periods. A shop with a shorter life or
    lead time than the others has zeros in the columns that it does not need.
    """

    lead_time: Any = 0
    shelf_life: Any = 0  # 0 for goods that keep
    backlog: Any = False
    newest_first: Any = False

    @cached_property
    def ages(self) -> int:
        """The number of columns of stock."""
        return max(int(np.max(self.shelf_life)), 1)

    @cached_property
    def width(self) -> int:
        """The number of columns of a state."""
        return self.ages + max(int(np.max(self.lead_time)) - 1, 0)

    def play(
        self, state: np.ndarray, order: Any, demand: Any, emergency: Any = 0
    ) -> tuple[np.ndarray, Amounts]:
        """Steps 2 to 4, and step 1 of the next period. Returns the next state and this period's amounts."""
        newest = self.ages - 1
        line = np.empty((len(state), self.width + 1), np.result_type(state, order, demand), order="F")
        line[:, :-1], line[:, -1] = state, 0
        line[_cells(newest + self.lead_time)] += order
        line[:, newest] += emergency

        late = self._serve(line[:, : self.ages], demand)
        line[:, newest] -= _choose(self.backlog, late, 0)
        short = _choose(self.backlog, np.maximum(-line[:, newest], 0), late)

        oldest = _cells(self.ages - np.maximum(self.shelf_life, 1))
        leaving = line[oldest].copy()
        wasted = _choose(self.shelf_life > 0, leaving, np.zeros_like(leaving))
        kept = np.maximum(line[:, : self.ages].sum(axis=1), 0) - wasted
        line[oldest] = 0
        line[:, self.ages] += leaving - wasted  # goods that keep join the next delivery
        sold = demand - _choose(self.backlog, np.zeros_like(late), late)
        return line[:, 1:], Amounts(sold, short, late, kept, wasted)

    def _serve(self, stock: np.ndarray, demand: Any) -> np.ndarray:
        """Take the demand out of the stock, and return the part of it that finds none."""
        for turn in range(self.ages):
            batch = _cells(_choose(self.newest_first, self.ages - 1 - turn, turn))
            served = np.minimum(np.maximum(stock[batch], 0), demand)
            stock[batch] -= served
            demand = demand - served
        return demand


def _cells(column: Any) -> tuple[Any, Any]:
    """The index of one cell in each row, from one column for all rows or a column for each."""
    if isinstance(column, np.ndarray):
        return np.arange(len(column)), column.astype(int)
    return slice(None), int(column)


def _choose(condition: Any, yes: Any, no: Any) -> Any:
    """`np.where`, but without any work where all shops have the same condition."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, yes, no)
    return yes if condition else no


@dataclass(frozen=True)
class Costs:
    """What a shop pays and earns. The fields are named as the parameters are."""

    holding_cost: Any = 0
    shortage_cost: Any = 0
    unit_cost: Any = 0
    fixed_cost: Any = 0
    disposal_cost: Any = 0
    price: Any = 0
    emergency_cost: Any = 0

    def of_orders(self, order: np.ndarray, emergency: Any = 0) -> np.ndarray:
        """The cost of a period's orders."""
        return (
            self.unit_cost * order + np.where(order > 0, self.fixed_cost, 0) + self.emergency_cost * emergency
        )

    def of_stock(self, amounts: Amounts) -> np.ndarray:
        """The rest of a period's cost, less its revenue."""
        return (
            self.holding_cost * amounts.kept
            + self.shortage_cost * amounts.short
            + self.disposal_cost * amounts.wasted
            - self.price * amounts.sold
        )


@dataclass(frozen=True)
class Terms:
    """A supplier's terms: an order is 0, or a multiple of the pack from `smallest` to `largest`."""

    pack_size: Any = 1
    min_order: Any = 0
    max_order: Any = NO_LIMIT

    @cached_property
    def smallest(self) -> Any:
        """The smallest order above 0. If it is above `largest`, nothing can be ordered."""
        return np.maximum(self._whole_packs(self.min_order), self.pack_size)

    @cached_property
    def largest(self) -> Any:
        """The largest multiple of the pack within `max_order`."""
        return -self._whole_packs(-self.max_order)

    def round_up(self, wanted: Any, is_order_day: Any = True) -> np.ndarray:
        """Raise each amount above 0 to the next size that is accepted, or cut it to the largest."""
        packed = self._whole_packs(wanted)
        order = np.minimum(np.maximum(packed, self.smallest), self.largest)
        return np.where((packed > 0) & (is_order_day & (self.smallest <= self.largest)), order, 0)

    def _whole_packs(self, amount: Any) -> Any:
        """The least multiple of the pack that covers the amount. Whole numbers stay whole."""
        if np.result_type(amount, self.pack_size).kind == "i":
            return -(-amount // self.pack_size) * self.pack_size
        return np.ceil(amount / self.pack_size - PACK_ROUNDING) * self.pack_size
