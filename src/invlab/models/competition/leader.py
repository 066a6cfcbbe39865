"""Shop 1 orders first, and the others then play their equilibrium (a Stackelberg game).

The leader's cost is not convex, so its whole range is searched. No follower orders less than it would alone,
so the leader's cost is at least its cost against those orders. That floor is convex. The range is where the
floor lies below a cost that the leader is known to reach.
"""

from collections.abc import Callable

import numpy as np

from invlab.models.competition.equilibrium import cheapest_first, find
from invlab.models.competition.market import ROUNDING, Market
from invlab.numerics.games.line import lowest_points

NODES = 17  # in the leader's range, under a continuous law; every dip between them is followed
DISCRETE_NODES = 129  # a discrete law has a kink at every demand
FINEST = 1e-8  # of the range; the best order can lie at a kink, or where a follower's reply jumps
RANGE_STEPS = 12  # of bisection for each end of the range, which errs on the wide side
MOST_ORDERS = 2000  # whole orders that the leader tries

LEFT_OUT = "the followers have no pure equilibrium at some of the leader's orders, which are left out"


class _Followers:
    """The followers' cheapest equilibrium at each order that the leader has tried."""

    def __init__(self, market: Market) -> None:
        self.market, self.notes = market, ""
        self.tried: dict[float, tuple[float, np.ndarray]] = {}

    def leaders_cost(self, order: float) -> float:
        """Infinite where the followers have no equilibrium."""
        if order not in self.tried:
            nearest = min(self.tried, key=lambda other: abs(other - order), default=None)
            found = find(self.market, order, None if nearest is None else self.tried[nearest][1])
            if not found.pure:
                self.notes = LEFT_OUT
                return np.inf
            orders = cheapest_first(self.market, found.pure)[0]
            self.tried[order] = self.market.own_cost(0, orders, order), orders
        return self.tried[order][0]


def lead(market: Market) -> tuple[np.ndarray | None, str]:
    """All orders when shop 1 chooses its best, or None if there are none; and a note."""
    shops, followers = market.shops, _Followers(market)
    first_try = float(market.best_replies(shops.alone)[0])  # where the floor is lowest
    reached = min(followers.leaders_cost(first_try), 0)  # ordering nothing costs nothing

    def is_hopeless(order: float) -> bool:
        return market.own_cost(0, shops.alone, order) > reached + ROUNDING * abs(reached)

    candidates = [first_try]
    if shops.fractile[0] > 0:
        low, high = _edge(is_hopeless, first_try, 0), _edge(is_hopeless, first_try, _too_much(market))
        if not shops.whole:
            candidates.append(_search(followers, low, high))
        elif high - low > MOST_ORDERS:
            return None, f"the leader has more than {MOST_ORDERS:,} whole orders to try: use a gamma law"
        else:
            candidates += np.arange(np.ceil(low), np.floor(high) + 1).tolist()
    costs = {order: followers.leaders_cost(order) for order in candidates}
    lowest = min(costs.values())
    if lowest == np.inf:
        return None, "the followers have no pure equilibrium at any order that could suit the leader"
    best = min(order for order, cost in costs.items() if cost <= lowest + ROUNDING * abs(lowest))
    return followers.tried[best][1], followers.notes


def _too_much(market: Market) -> float:
    """An order beyond which the leader gains nothing.

    It is past the largest demand that can reach the shop, or so large that its stock costs more than all
    those customers bring.
    """
    shops = market.shops
    highest = np.array([demand.high for demand in market.demands])
    most = highest[0] + shops.shares[:, 0] @ np.maximum(highest - shops.alone, 0)
    mean = shops.means[0] + shops.shares[:, 0] @ shops.unserved(shops.alone)
    return float(min(most + 1 if shops.whole else most, mean / (1 - shops.fractile[0])))


def _edge(is_hopeless: Callable[[float], bool], inside: float, outside: float) -> float:
    """An order between these two beyond which, seen from `inside`, all orders are hopeless."""
    for _ in range(RANGE_STEPS):
        middle = (inside + outside) / 2
        if is_hopeless(middle):
            outside = middle
        else:
            inside = middle
    return outside


def _search(followers: _Followers, low: float, high: float) -> float:
    def costs(shares: np.ndarray, _problems: np.ndarray) -> np.ndarray:
        return np.array([followers.leaders_cost(low + share * (high - low)) for share in shares])

    nodes = DISCRETE_NODES if followers.market.is_discrete else NODES
    return float(low + lowest_points(costs, 1, nodes, FINEST).point[0] * (high - low))
