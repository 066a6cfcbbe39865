"""The shops' equilibria, also while a leader's order is held fixed.

One more unit at shop j lowers shop i's best real reply by at most a_ji. So where every row of the shares adds
up to less than 1, the best replies are a contraction, and real orders have exactly one equilibrium. Under a
continuous law that holds for a row of 1 too, since a shop may sell out to its own customers alone. Under a
discrete law it fails only if some shops form two camps that send each other all their unserved customers.
Whole orders can have several equilibria, and from three shops on they can have none.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from math import factorial, prod

import numpy as np

from invlab.models.competition.market import ROUNDING, Market
from invlab.models.competition.shops import Groups
from invlab.numerics.games import equilibria
from invlab.numerics.games.replies import distinct, settle

SMALLEST_UNIT = 1e-3  # of a shop's mean demand; under a very skewed law, its order can be smaller still
SETTLED = 1e-6  # of a shop's order; the last reply, which is the one reported, is nearer still
FOLLOWED = 1e-9  # the same for followers, since the leader's search compares costs that differ very little
NOISE = 1e-3  # a gap that stalls below this comes from the lattice, which a finer level mends
WHOLE_SHARE = 1e-9  # shares that fall short of 1 by less than this count as all the customers
MOST_WORK = 3e8  # on the equilibria of whole orders, in points of lattices; some twenty seconds
MOST_SIDE = 200  # orders a side in the bimatrix of two shops

A_RANGE = "equilibria may form a range, of which a few are listed"
SHORT_LIST = "the search for equilibria reached its limit, so there may be more"


@dataclass(frozen=True)
class Mixed:
    """A mixed equilibrium of two shops, with an entry for each."""

    orders: list[np.ndarray]
    chances: list[np.ndarray]
    costs: np.ndarray


@dataclass(frozen=True)
class ShopEquilibria:
    """The equilibria of one game. Of those that only swap shops of one kind, one stands for all."""

    pure: list[np.ndarray]
    count: int  # of the pure ones, with their swaps
    mixed: list[Mixed] = field(default_factory=list)
    notes: str = ""


def find(market: Market, first_order: float | None = None, near: np.ndarray | None = None) -> ShopEquilibria:
    """The equilibria, or with shop 1's order given, those of the other shops.

    `near` is an equilibrium of nearly the same game, from which the search can start.
    """
    shops = market.shops
    low, held = shops.alone.copy(), np.zeros(len(shops), dtype=bool)
    if first_order is not None:
        low[0], held[0] = first_order, True
    high = np.where(held, low, np.maximum(shops.largest_replies(low), low))
    if not shops.whole:
        return _among_real_orders(market, low, high, held, near)
    if len(shops) == 2 and first_order is None:
        return _by_nashpy(market, low, np.ceil(high))
    return _among_whole_orders(market, low, np.ceil(high), held)


def settled(
    market: Market, start: np.ndarray, low: np.ndarray, high: np.ndarray, tolerance: float = SETTLED
) -> np.ndarray:
    """The real orders at which best replies settle. Shops that start alike stay alike, and count once."""
    groups = market.shops.alike(start, low, high)
    firsts, of_shop = groups.firsts, groups.of_shop

    def replies(rows: np.ndarray) -> np.ndarray:
        """Each shop sees the replies of those before it, which has the same equilibria and is quicker."""
        orders = rows[0, of_shop]
        for members in groups.members:
            if low[members[0]] < high[members[0]]:
                orders[members] = market.reply_range(members[0], orders)[0]
        return orders[None, firsts]

    unit = np.clip(start, SMALLEST_UNIT * market.shops.unit, market.shops.unit)
    box = low[firsts], high[firsts], unit[firsts]
    return settle(replies, start[None, firsts], *box, settled=tolerance, noise=NOISE)[0, of_shop]


def _has_two_camps(shares: np.ndarray) -> bool:
    """Whether some shops form two camps, each of which sends all its unserved customers to the other.

    Between two equilibria, the orders that rise must lower others by as much in all, and the reverse. That
    takes such camps, which exist just if the matrix of shares has the eigenvalue −1.
    """
    return bool(np.abs(np.linalg.eigvals(shares) + 1).min() < WHOLE_SHARE)


def _among_real_orders(
    market: Market, low: np.ndarray, high: np.ndarray, held: np.ndarray, near: np.ndarray | None
) -> ShopEquilibria:
    shops = market.shops
    if not (market.is_discrete and _has_two_camps(shops.shares)):
        start = low if near is None else np.clip(near, low, high)
        return ShopEquilibria([settled(market, start, low, high, FOLLOWED if held.any() else SETTLED)], 1)
    # Here equilibria can form a segment. Its ends are where one shop stocks much and the others little.
    starts = [np.where(np.arange(len(shops)) == shop, high, low) for shop in shops.alike(held).firsts]
    ends = np.array([settled(market, start, low, high) for start in [*starts, low]])
    regrets = np.array([market.assess(orders).regrets[~held].max() for orders in ends])
    ends = ends[regrets <= max(regrets.min(), FOLLOWED * np.abs(shops.margin) @ shops.unit)]
    pure = list(ends[distinct(ends, shops.unit)])
    return ShopEquilibria(pure, len(pure), notes=A_RANGE if len(pure) > 1 else "")


def _narrowed(
    market: Market, low: np.ndarray, high: np.ndarray, held: np.ndarray, kinds: Groups
) -> tuple[np.ndarray, np.ndarray] | None:
    """The box without the whole orders that are no best reply to anything in it, or None if none is left.

    A best reply falls as the rivals' orders rise, so it lies between the replies to the box's two corners.
    Competitors of one of the `kinds` are kept in the order of falling stock.
    """
    while True:
        new_low = np.where(held, low, np.maximum(low, market.reply_ranges(high)[0]))
        new_high = np.where(held, high, np.minimum(high, market.reply_ranges(new_low)[1]))
        kinds.keep_falling(new_low, new_high)
        if (new_low > new_high).any():
            return None
        if (new_low == low).all() and (new_high == high).all():
            return low, high
        low, high = new_low, new_high


def _among_whole_orders(
    market: Market, low: np.ndarray, high: np.ndarray, held: np.ndarray
) -> ShopEquilibria:
    """Every pure equilibrium, by narrowing a box of orders and splitting what is left."""
    kinds, limit = market.shops.alike(held), market.work + MOST_WORK
    boxes, pure = [(low, high)], []
    while boxes and market.work < limit:
        if (box := _narrowed(market, *boxes.pop(), held, kinds)) is None:
            continue
        low, high = box
        if (low == high).all():
            pure.append(low)
            continue
        is_split, middle = np.arange(len(low)) == (high - low).argmax(), (low + high) // 2
        boxes += [(np.where(is_split, middle + 1, low), high), (low, np.where(is_split, middle, high))]
    count = sum(_swaps(kinds) // _swaps(market.shops.alike(held, orders)) for orders in pure)
    return ShopEquilibria(pure, count, notes=SHORT_LIST if boxes else "")


def _swaps(groups: Groups) -> int:
    return prod(factorial(len(members)) for members in groups.members)


def _by_nashpy(market: Market, low: np.ndarray, high: np.ndarray) -> ShopEquilibria:
    """Two shops' equilibria, the mixed ones too.

    An order outside the narrowed box is strictly dominated, so no equilibrium uses it. nashpy gets the box
    with one more order at each end, so that it would show an error in the narrowing.
    """
    box = _narrowed(market, low, high, np.zeros(2, dtype=bool), Groups.by(range(2)))
    assert box is not None  # two shops always have a pure equilibrium (Topkis)
    more = np.where(market.shops.fractile > 0, 1, 0)  # a shop with no margin never stocks
    orders = [np.arange(*ends) for ends in zip(np.maximum(box[0] - more, 0), box[1] + more + 1, strict=True)]
    if max(map(len, orders)) > MOST_SIDE:
        return _among_whole_orders(market, *box, np.zeros(2, dtype=bool))
    costs = np.array([[market.costs(np.array([one, two])) for two in orders[1]] for one in orders[0]])
    found = equilibria(costs[..., 0], costs[..., 1], tolerance=ROUNDING)
    pure = [np.array([orders[0][row], orders[1][column]]) for row, column in found.pure]
    mixed = [
        Mixed(
            [orders[0][each.mix_1 > 0], orders[1][each.mix_2 > 0]],
            [each.mix_1[each.mix_1 > 0], each.mix_2[each.mix_2 > 0]],
            np.array([each.cost_1, each.cost_2]),
        )
        for each in found[len(pure) :]
    ]
    return ShopEquilibria(pure, len(pure), mixed, found.notes)


def cheapest_first(market: Market, pure: list[np.ndarray]) -> list[np.ndarray]:
    """Equilibria by their total cost, and where that is tied by shop 1's order."""
    if len(pure) < 2:
        return pure
    totals = np.array([market.costs(orders).sum() for orders in pure])
    totals[totals <= totals.min() + ROUNDING * np.abs(totals).max()] = totals.min()
    return [pure[position] for position in np.lexsort(([orders[0] for orders in pure], totals))]
