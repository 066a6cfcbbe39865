"""The expected cost of each pair of levels on one grid: this period's own, and that of the stock left.

With the next period's value f straight between nodes, f(v) = f(0) + Σ bend_j·(v − x_j)⁺. So its expectation
is a sum of the law's partial moments, and exact. So is a plain sum over a few possible demands.
"""

import numpy as np

from invlab.demand.discrete import Atoms
from invlab.models.additional_order import strategies
from invlab.models.additional_order.horizon import Horizon
from invlab.numerics.dynamic import cells

FEW_DEMANDS = 400  # up to this many, an expectation is summed demand by demand
NEVER = 1e-18  # a second order with a smaller chance is not worth pricing
BLOCK = 4000  # pairs of levels that are priced at once


def _bends(stocks: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The change of slope at each node. The last line goes on beyond the grid."""
    return np.append(np.diff(np.diff(values) / np.diff(stocks), prepend=0), 0)


class GridCosts:
    """What is the same in every period. At each S, the demands above `beyond` get the second order."""

    def __init__(self, horizon: Horizon, stocks: np.ndarray) -> None:
        self.horizon, self.stocks, self.own = horizon, stocks, np.arange(len(stocks))
        levels = stocks if horizon.given is None else np.maximum(stocks, horizon.given[0])
        period, strategy = horizon.period, horizon.strategy
        self.beyond = horizon.beyond(levels)
        self.tail = period.law.tail(self.beyond)
        self._unsold = self._unsold_at(levels)
        extra = 0.0 if horizon.given is None or strategy in ("none", "adaptive") else horizon.given[1]
        own = strategies.results(period, strategy, levels, extra + 0 * levels)["cost"]
        self._own = own + period.unit_cost * period.initial_stock
        if extra:
            with_extra = self._above(levels + extra, self._unsold_at(levels + extra))
            self._unsold += with_extra - self._above(levels, self._unsold)
        self._landings = None
        if isinstance(law := period.law, Atoms) and len(law.values) <= FEW_DEMANDS:
            landings = [self._landing(levels + more, law.values) for more in sorted({0.0, extra})]
            self._landings = (
                law.weights,
                np.where(law.values > self.beyond[:, None], law.weights, 0),
                landings,
            )
        if self.horizon.chooses_second:
            self._prepare_second_orders()

    def _prepare_second_orders(self) -> None:
        """What each level y after the review adds to the period's own cost, for each S."""
        stocks, period, strategy = self.stocks, self.horizon.period, self.horizon.strategy
        rows, columns = np.nonzero((self.own[:, None] < self.own) & (self.tail.probability[:, None] > NEVER))
        if strategy == "always":
            short, lost = (part[columns] - part[rows] for part in period.after_review(stocks, -np.inf))
        else:
            blocks = (slice(start, start + BLOCK) for start in range(0, len(rows) + 1, BLOCK))
            after = np.hstack([period.after_review(stocks[columns[b]], self.beyond[rows[b]]) for b in blocks])
            short, lost = after - np.array(period.after_review(stocks, self.beyond))[:, rows]
        bought = self.tail.probability[rows] * (stocks[columns] - stocks[rows])
        self._own_second = np.where(np.eye(len(stocks)), 0, np.inf)
        self._own_second[rows, columns] = (
            period.kept_after_review * bought + period.stock_rate * short + period.price * lost
        )
        # The nodes x_j that the leftover y − b can exceed while b gets the second order.
        self._reached = np.searchsorted(stocks, stocks - self.beyond[:, None])

    def next_stocks(self, chances: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The weights of the next stock, from the chance of each S and the node of its y."""
        unsold, stocks = self._unsold, self.stocks
        if self.horizon.chooses_second:
            unsold = unsold + self._above(stocks[second], unsold[second]) - self._above(stocks, unsold)
        return np.abs(cells.node_weights(1 + np.diff(chances @ unsold) / np.diff(stocks)))

    def _unsold_at(self, levels: np.ndarray) -> np.ndarray:
        """E(level − b − x)⁺, for each level and stock x."""
        gaps = levels[:, None] - self.stocks
        unsold = np.zeros(gaps.shape)
        unsold[gaps > 0] = self.horizon.period.law.unsold(gaps[gaps > 0])
        return unsold

    def _above(self, levels: np.ndarray, unsold: np.ndarray) -> np.ndarray:
        """The part of `unsold` that comes from the demands which get the second order."""
        gaps, (chance, mean, _) = levels[:, None] - self.stocks, self.tail
        below = gaps * (1 - chance[:, None]) - (self.horizon.period.law.mean - mean[:, None])
        return np.where(gaps > self.beyond[:, None], unsold - below, 0)

    def of_levels(self, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the next period's values: the cost of each S with no choice of y, and what each y adds."""
        horizon, stocks = self.horizon, self.stocks
        if self._landings is not None:
            return self._by_demand(value)
        bends = horizon.discount * _bends(stocks, value)
        costs = self._own + horizon.discount * value[0] + self._unsold @ bends
        if not self.horizon.chooses_second:
            return costs, np.zeros((len(stocks), 1))
        sums = np.zeros((len(stocks), len(stocks) + 1))
        np.cumsum(self._unsold * bends, axis=1, out=sums[:, 1:])
        slopes, offsets = (np.append(0, np.cumsum(terms))[self._reached] for terms in (bends, bends * stocks))
        chance, mean = 1 - self.tail.probability[:, None], horizon.period.law.mean - self.tail.mean[:, None]
        later = sums[self.own, self._reached] - slopes * (stocks * chance - mean) + offsets * chance
        return costs, self._own_second + later - later.diagonal()[:, None]

    def _by_demand(self, value: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`of_levels` as sums over a few demands. Unlike bends, these keep their digits where f jumps."""
        assert self._landings is not None
        chances, comes, landings = self._landings
        later, *with_extra = (
            self.horizon.discount * (value[below] + along * (value[below + 1] - value[below]))
            for below, along in landings
        )
        costs = self._own + later @ chances + sum((comes * (more - later)).sum(axis=1) for more in with_extra)
        if not self.horizon.chooses_second:
            return costs, np.zeros((len(costs), 1))
        second = comes @ later.T
        return costs, self._own_second + second - second.diagonal()[:, None]

    def _landing(self, levels: np.ndarray, demands: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell of each level's leftover under each demand, and how far along it that lies."""
        left, rounding = np.maximum(levels[:, None] - demands, 0), cells.LAST_DIGITS * levels[:, None]
        below = np.searchsorted(self.stocks, left + rounding, side="right").clip(1, len(self.stocks) - 1) - 1
        offset = left - self.stocks[below]
        return below, np.where(offset > rounding, offset, 0) / np.diff(self.stocks)[below]
