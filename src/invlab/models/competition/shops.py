"""One scenario's shops: their prices, their demand laws, and who spills over to whom."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from invlab.core.batch import Batch
from invlab.demand import Law, law_of

BY_SHOP = ("price", "unit_cost", "salvage_value", "demand_mean", "demand_sd")
WHOLE_LAWS = ("poisson", "negative_binomial")


@dataclass(frozen=True)
class Groups:
    """Shops that are alike in some respect, so that the first of each group can stand for the rest."""

    members: list[list[int]]

    @staticmethod
    def by(keys: Iterable[Hashable]) -> Groups:
        found: dict[Hashable, list[int]] = {}
        for shop, key in enumerate(keys):
            found.setdefault(key, []).append(shop)
        return Groups(list(found.values()))

    @cached_property
    def firsts(self) -> list[int]:
        return [group[0] for group in self.members]

    @cached_property
    def of_shop(self) -> np.ndarray:
        """Each shop's group. Indexing with it turns a value for each group into a value for each shop."""
        groups = np.empty(sum(map(len, self.members)), dtype=np.intp)
        for number, group in enumerate(self.members):
            groups[group] = number
        return groups

    def keep_falling(self, low: np.ndarray, high: np.ndarray) -> None:
        """Narrow a box of orders, in place, to those that fall from shop to shop within each group.

        Where a group's shops could swap places, all other orders are only swaps of these.
        """
        for members in self.members:
            high[members] = np.minimum.accumulate(high[members])
            low[members[::-1]] = np.maximum.accumulate(low[members[::-1]])


@dataclass(frozen=True)
class Competitors:
    """Arrays with a value for each shop."""

    price: np.ndarray
    unit_cost: np.ndarray
    salvage_value: np.ndarray
    laws: list[Law]
    shares: np.ndarray  # [j, i] is the share of shop j's unserved customers who try shop i
    correlation: float
    whole: bool  # whether orders are whole numbers
    kinds: np.ndarray  # shops of one kind could swap places without changing the game

    @staticmethod
    def of(scenario: Batch) -> Competitors:
        """The shops of a batch of one scenario."""
        each, count = by_shop(scenario), int(scenario.first("shops"))
        rivals = ~np.eye(count, dtype=bool)
        if (matrix := scenario.first("spill_shares")) is None:
            shares = np.where(rivals, scenario.first("spill") / (count - 1), 0)
        else:
            shares = np.array(matrix)
        alike = Groups.by(range(count))
        if np.ptp(shares[rivals]) == 0:
            alike = Groups.by(tuple(each.value(name, shop) for name in BY_SHOP) for shop in range(count))
        laws = [law_of(each.take(slice(shop, shop + 1)))[0] for shop in alike.firsts]
        return Competitors(
            each["price"],
            each["unit_cost"],
            each["salvage_value"],
            [laws[kind] for kind in alike.of_shop],
            shares,
            scenario.first("correlation"),
            scenario.first("demand") in WHOLE_LAWS,
            alike.of_shop,
        )

    def __len__(self) -> int:
        return len(self.laws)

    @cached_property
    def margin(self) -> np.ndarray:
        """What a unit earns if it is sold."""
        return self.price - self.unit_cost

    @cached_property
    def markdown(self) -> np.ndarray:
        """What a unit loses, against being sold, if it is left over."""
        return self.price - self.salvage_value

    @cached_property
    def fractile(self) -> np.ndarray:
        """The newsvendor's critical fractile: with this chance, a best order covers the demand."""
        return np.divide(self.margin, self.markdown, out=np.zeros(len(self)), where=self.margin > 0)

    @cached_property
    def alone(self) -> np.ndarray:
        """Each shop's newsvendor order for its own demand. No best reply is smaller."""
        orders = [law.isf(1 - fractile) for law, fractile in zip(self.laws, self.fractile, strict=True)]
        return np.where(self.fractile > 0, orders, 0.0)

    @cached_property
    def means(self) -> np.ndarray:
        return np.array([law.mean for law in self.laws], dtype=float)

    @cached_property
    def unit(self) -> np.ndarray:
        """A typical size of each shop's order, against which the tolerances of searches are set."""
        return np.where(self.means > 0, self.means, self.means.max() or 1)

    @cached_property
    def _rare_demands(self) -> np.ndarray:
        """[j, i] is a demand of shop j that is exceeded with at most 1/n of shop i's chance to sell out."""
        return np.array([law.isf((1 - self.fractile) / len(self)) for law in self.laws])

    def largest_replies(self, orders: np.ndarray) -> np.ndarray:
        """For each shop, an order that its best reply to these orders, or to larger ones, cannot exceed.

        It covers the demand that reaches the shop unless one of the n demands is rare. By Boole's
        inequality, that happens with no more than the chance with which a best reply sells out.
        """
        spilled = self.shares * np.maximum(self._rare_demands - orders[:, None], 0)
        return np.where(self.fractile > 0, self._rare_demands.diagonal() + spilled.sum(axis=0), 0)

    def unserved(self, orders: np.ndarray) -> np.ndarray:
        """How many of each shop's own customers find it empty, on average."""
        return np.array([law.tail(x).excess(x) for law, x in zip(self.laws, orders, strict=True)])

    def alike(self, *values: np.ndarray) -> Groups:
        """The groups of shops that are of one kind and agree in these values, such as their orders."""
        return Groups.by(zip(self.kinds.tolist(), *(each.tolist() for each in values), strict=True))


def by_shop(batch: Batch) -> Batch:
    """The scenarios with a row for each of their shops, in which every list by shop is one number."""
    counts = batch["shops"].astype(np.intp)
    each = batch.take(np.repeat(np.arange(len(batch)), counts))
    for name in BY_SHOP:
        lists = zip(batch[name], counts, strict=True)
        each.columns[name] = np.concatenate([np.full(count, given or np.nan) for given, count in lists])
    return each
