"""Order from paths of coming demand, and from the stock that each of them leaves when the order arrives.

On each path, N(k) is the demand that today's order would have to serve by the end of its period k on sale,
after all earlier stock is sold or has expired. An order q that has to last R periods, and keeps m, costs

    G(q) = h·Σ E(q − N(k))⁺  +  u·E(N(R) − q)⁺  +  (c + w)·E(q − N(m))⁺

where the sum is over k = 1 … R, and u is the cost of a unit short. Later holding is left out, since the next
order makes up for what is left over. G is convex, so bisection over the packs finds its least value.
Under lifo it has one more term, which is not convex, and the least value that is found may be a local one.

G looks at one delivery alone. Where that is not enough, `lookahead.py` improves on its order.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from invlab.forecasting.paths import expected
from invlab.forecasting.smoothing import ratio
from invlab.models.ordering.batching import larger_order, stock_for_peak
from invlab.models.ordering.lookahead import improved
from invlab.models.ordering.need import Need, need_of
from invlab.models.ordering.shops import Shops

# These three stand for an order's effect on later ones, where it is not played out. They were chosen
# against the exact optimum of `replenishment` on steady demand.
CLUSTERING = 0.3  # see `_shortage_weight`
WASTE_SPARED = 0.5  # a unit that is left replaces one of the next order, which might have expired too
BURIED = 0.3  # under lifo, a unit that is left lies under each new delivery, and so often expires


def decide(shops: Shops, period: int, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The orders, and the mean demand that is expected in the period when they arrive."""
    lead, served = shops.lead_time, shops.served(period)
    mean = shops.forecast(period, lead + served)[0]
    if not shops.is_order_day[period]:
        return np.zeros(len(shops)), mean[:, lead]
    need, pack = need_of(shops, period, state), shops.terms.pack_size
    underage = shops.underage * _shortage_weight(shops, mean, served)
    allowed = (1 - shops.fill_rate) * need.demand
    has_target = ~np.isnan(shops.fill_rate)

    def is_enough(order: np.ndarray) -> np.ndarray:
        is_cheapest = _cost(shops, need, order + pack, underage) >= _cost(shops, need, order, underage)
        return np.where(has_target, need.late(order) <= allowed, is_cheapest)

    most = need.by_period[-1].max(axis=1)
    wanted = np.minimum(_fewest_packs(is_enough, pack, most), shops.terms.largest)
    extra, batching_cost = larger_order(shops, period, need, wanted)

    def cost(order: np.ndarray) -> np.ndarray:
        return _cost(shops, need, order, shops.underage)

    # Waiting for the next order day must cost more than a period costs on average, and more than the
    # smallest order would. This is the condition for the best reorder point (Zheng and Federgruen, 1991).
    pays = cost(np.zeros(len(shops))) > np.maximum(cost(wanted) + batching_cost, cost(shops.terms.smallest))
    order = np.where((wanted > 0) & (has_target | pays), wanted + np.rint(extra / pack) * pack, 0)
    order = improved(shops, period, state, shops.accepted(order))
    if (ahead := stock_for_peak(shops, period)).any():
        for_peak = _fewest_packs(lambda order: is_enough(order - ahead), pack, most + ahead)
        order = np.where(ahead > 0, np.maximum(order, shops.accepted(for_peak)), order)
    return order, mean[:, lead]


def _cost(shops: Shops, need: Need, order: np.ndarray, underage: np.ndarray) -> np.ndarray:
    """G of the order, for each shop."""
    left = expected(np.maximum(order[:, None] - need.by_period, 0))
    short = expected(np.maximum(need.by_period[0 if shops.backlog else -1 :] - order[:, None], 0))
    kept = left[: shops.shelf_life - 1] if shops.shelf_life else left
    cost = shops.costs.holding_cost * kept.sum(axis=0) + underage * short.sum(axis=0)
    if not shops.shelf_life:
        return cost
    wasted = need.wasted(order) * (1 - WASTE_SPARED * need.carried_over)
    if shops.flow.newest_first:
        # What is left is the oldest stock, so a larger order makes more of that expire.
        expired = expected(np.clip(order[:, None] - need.by_period[-1], 0, need.expiring))
        wasted += expired + BURIED * need.carried_over * (left[-1] - expired) * len(left) / shops.shelf_life
    return cost + shops.spoilage * wasted


def _shortage_weight(shops: Shops, mean: np.ndarray, served: int) -> np.ndarray:
    """The share of a shortage's cost that one order should answer for, under lost sales with a lead time.

    A spare unit stays until the shelf next runs empty. Shortages come in runs, since the orders on their way
    cannot react, so it stays longer than one period's chance of a shortage suggests. The runs grow with the
    number of orders that are on their way.
    """
    if shops.backlog or 0 < shops.shelf_life <= served:
        return np.ones(len(shops))
    usual = mean.mean(axis=1)
    on_their_way = ratio(usual * shops.lead_time, np.maximum(usual * served, shops.terms.smallest), 0)
    return (1 + on_their_way) ** -CLUSTERING


def _fewest_packs(
    is_enough: Callable[[np.ndarray], np.ndarray], pack: np.ndarray, most: np.ndarray
) -> np.ndarray:
    """The smallest order that is enough. One of `most` serves every path, so no larger one can be needed."""
    low, high = np.zeros(len(pack)), np.ceil(np.maximum(most, 0) / pack)
    for _ in range(int(high.max()).bit_length()):
        middle = (low + high) // 2
        enough = is_enough(middle * pack) | (middle == high)
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return high * pack
