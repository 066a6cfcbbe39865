"""A policy with its cost, as every strategy hands it back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from invlab.models.replenishment.chain import Chain, ChainMeans, Policy
from invlab.models.replenishment.following import follow
from invlab.models.replenishment.shop import StockedShop

CHAIN_ERROR = 1e-10  # of the cost: the states that a chain leaves out, and the residue of its equations


class Priced(NamedTuple):
    """A policy, and what the results say of it. One that was simulated has a `start` in place of a chain."""

    policy: Policy
    cost: float
    means: ChainMeans
    columns: dict[str, float]
    chain: Chain | None = None
    start: np.ndarray | None = None
    note: str = ""

    def with_columns(self, **columns: float) -> Priced:
        return self._replace(columns=self.columns | columns)


def price_exactly(shop: StockedShop, policy: Policy, by_position: bool = True) -> Priced:
    """The cost of a policy from its chain. Raises TooLarge or Unbounded."""
    chain = follow(shop, policy, by_position)
    cost, means = chain.totals
    columns = {"cost_error": CHAIN_ERROR * shop.size_of(cost), "states": len(chain.order)}
    return Priced(policy, cost, means, columns, chain)


def never_order(period: int, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The policy that buys nothing."""
    nothing = np.zeros(len(state), dtype=np.int64)
    return nothing, nothing
