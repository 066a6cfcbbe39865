"""`replenishment` by brute force, with its own stock path and its own ranges. It shares no code with invlab.

A node is a row of integers: a rule's number, the period of the cycle, the stock by age and the open orders.
"""

import math
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

NEVER = 10**6
KEYS = np.random.default_rng(1).integers(1, 2**62, 20)


class Problem:
    """A scenario whose demand is a short list of whole numbers, or certain in each period."""

    def __init__(self, scenario):
        self.get = get = lambda name, default=0: scenario.get(name, default)
        self.lead, self.life, self.backlog = get("lead_time"), get("shelf_life"), get("unmet") == "backlog"
        self.ages, self.periods, self.discount = self.life or 1, get("periods"), get("discount", 1)
        if "demand_values" in scenario:
            values, counts = np.unique(scenario["demand_values"], return_counts=True)
            seasons, self.chances = [values], counts / counts.sum()
        else:
            seasons, self.chances = [[mean] for mean in scenario["demand_mean"]], np.ones(1)
        days = get("order_days", [1])
        self.cycle = math.lcm(len(seasons), len(days))
        places = np.arange(self.cycle) + get("first_period", 1) - 1
        self.demands, self.days = np.array(seasons)[places % len(seasons)], np.array(days)[places % len(days)]
        self.means, self.largest = self.demands @ self.chances, int(self.demands.max())
        sizes = np.arange(1, min(get("max_order", 2000), 2000) + 1)
        self.sizes = sizes[(sizes % get("pack_size", 1) == 0) & (sizes >= get("min_order"))]
        coming = [*get("initial_on_order", []), *[0] * self.lead][: max(self.lead - 1, 0)]
        self.start = [0, *[0] * (self.ages - 1), get("initial_stock"), *coming]

    def period(self, nodes, order, emergency, demand, deepest):
        """The next nodes, the cost, and the units that were not served from stock."""
        get, stock = self.get, list(nodes[:, 2 : 2 + self.ages].T)
        coming = [*nodes[:, 2 + self.ages :].T, order]
        stock[-1] = stock[-1] + emergency + (0 if self.lead else coming.pop())
        late = np.maximum(demand - np.maximum(sum(stock), 0), 0)
        arriving = coming.pop(0) if coming else 0 * order
        if self.backlog:
            left = stock[0] - demand
            short, sold, kept, wasted = np.maximum(-left, 0), demand, np.maximum(left, 0), 0
            stock = [np.maximum(left + arriving, -deepest)]
        else:
            wanted = demand
            for age in range(self.ages)[:: -1 if get("issuing") == "lifo" else 1]:
                stock[age], wanted = np.maximum(stock[age] - wanted, 0), np.maximum(wanted - stock[age], 0)
            wasted = stock.pop(0) if self.life else 0
            short, sold, kept = late, demand - late, sum(stock)
            stock = [*stock, arriving] if self.life else [stock[0] + arriving]
        cost = get("unit_cost") * order + get("fixed_cost") * (order > 0) + get("emergency_cost") * emergency
        cost = cost + get("holding_cost") * kept + get("shortage_cost") * short
        cost = cost + get("disposal_cost") * wasted - get("price") * sold
        return np.column_stack([nodes[:, 0], (nodes[:, 1] + 1) % self.cycle, *stock, *coming]), cost, late

    def graph(self, count, decide, deepest):
        """All nodes that are reached from `count` starts. `decide` gives rows of nodes, with both orders."""
        nodes = np.array([[rule, *self.start] for rule in range(count)])
        keys, parts, size = nodes @ KEYS[: nodes.shape[1]], [], 0
        for _ in range(self.periods or NEVER):
            rows, order, emergency = decide(nodes)
            outcomes = [
                self.period(nodes[rows], order, emergency, demand, deepest)
                for demand in self.demands[nodes[rows, 1]].T
            ]
            following, costs, late = (np.array(part) for part in zip(*outcomes, strict=True))
            targets = following @ KEYS[: nodes.shape[1]]
            parts.append((size + rows, targets.T, self.chances @ costs, self.chances @ late))
            size += len(nodes)
            found, firsts = np.unique(targets, return_index=True)
            is_new = ~np.isin(found, keys)
            nodes, keys = (
                following.reshape(-1, nodes.shape[1])[firsts[is_new]],
                np.append(keys, found[is_new]),
            )
            if not len(nodes):
                break
        source, targets, costs, late = map(np.concatenate, zip(*parts, strict=True))
        by_key = np.argsort(keys)
        columns = by_key[np.searchsorted(keys[by_key], targets)].clip(
            max=size - 1
        )  # past the horizon, any will do
        starts = np.arange(len(source) + 1) * len(self.chances)
        moves = sparse.csr_array(
            (np.tile(self.chances, len(source)), columns.ravel(), starts), (len(source), size)
        )
        return source, moves, costs, late

    def optimum(self, top, largest_order, deepest):
        """Over all orders up to the largest that keep the position at `top` or below."""
        orders = [0, *self.sizes[self.sizes <= largest_order]]
        emergencies = range(largest_order + 1 if self.get("emergency_cost") else 1)
        pairs = np.array(list(product(orders, emergencies)))

        def decide(nodes):
            fits = nodes[:, 2:].sum(axis=1)[:, None] + pairs.sum(axis=1) <= top
            fits &= (self.days[nodes[:, 1]] > 0)[:, None] | (pairs[:, 0] == 0)
            fits[:, 0] = True
            rows, chosen = np.nonzero(fits)
            return rows, *pairs[chosen].T

        source, moves, costs, _ = self.graph(1, decide, deepest)
        firsts, values = np.flatnonzero(np.diff(source, prepend=-1)), np.zeros(moves.shape[1])
        if self.periods or self.discount < 1:
            for _ in range(self.periods or int(-28 / math.log(self.discount))):
                values = np.minimum.reduceat(costs + self.discount * (moves @ values), firsts)
            return values[0]
        earlier = np.inf
        for _ in range(20_000):  # half steps, so that periodic chains settle
            change = np.minimum.reduceat(costs + moves @ values, firsts) - values
            if np.abs(change - earlier).max() < 1e-12 * (1 + abs(change[0])):
                break
            values, earlier = values + change / 2 - change[0] / 2, change
        return change[0]

    def rules(self, numbers, deepest, roughly=False):
        """The cost and the fill rate of each row of (S, s, cap, emergency level)."""

        def decide(nodes):
            level, point, cap, emergency_level = numbers[nodes[:, 0]].T
            emergency = np.maximum(emergency_level - nodes[:, 2], 0)
            position = nodes[:, 2:].sum(axis=1) + emergency
            wanted = np.minimum(level - position, cap)
            order = self.sizes[np.searchsorted(self.sizes, wanted).clip(max=len(self.sizes) - 1)]
            is_placed = (wanted > 0) & (position <= point) & (self.days[nodes[:, 1]] > 0)
            return np.arange(len(nodes)), np.where(is_placed, order, 0), emergency

        _, moves, costs, late = self.graph(len(numbers), decide, deepest)
        demand = np.resize(self.means, self.periods).sum() if self.periods else self.means.mean()
        cost = self._total(moves, costs, self.discount, roughly)[: len(numbers)]
        if not self.get("min_fill_rate"):
            return cost, np.ones(len(numbers))
        return cost, 1 - self._total(moves, late, 1, roughly)[: len(numbers)] / demand

    def _total(self, moves, amounts, discount, roughly):
        if self.periods or discount < 1:
            values = np.zeros(len(amounts))
            for _ in range(self.periods or int((-10 if roughly else -28) / math.log(discount))):
                values = amounts + discount * (moves @ values)
            return values
        if roughly:
            for _ in range(250):
                amounts = 0.3 * amounts + 0.7 * (moves @ amounts)
            return amounts
        # The long-run mean is the limit of (1 − β) times the discounted total, here by extrapolation.
        means = [
            gap * linalg.spsolve((sparse.eye_array(len(amounts)) - (1 - gap) * moves).tocsc(), 1.0 * amounts)
            for gap in (1e-6, 2e-6, 3e-6)
        ]
        return 3 * means[0] - 3 * means[1] + means[2]
