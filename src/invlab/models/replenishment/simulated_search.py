"""Good numbers for a rule by simulation, with all candidates played on the same demands.

The first candidates are spread widely. Later ones are mixed from the best so far, as in differential
evolution, which follows a curved valley and needs no range for the numbers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from invlab.models.replenishment import limits, simulation
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.priced import Priced
from invlab.models.replenishment.rules import (
    NUMBERS,
    Box,
    OrderRule,
    Unreachable,
    lets_backlog_grow,
    reaches_fill_rate,
)
from invlab.models.replenishment.shop import StockedShop
from invlab.models.replenishment.simulation import DrawnDemands
from invlab.models.replenishment.work import Work


class _Stage(NamedTuple):
    runs: int
    generations: int  # for each number of the rule
    candidates: int  # in a generation


SEED = 2
SECONDS = 5.0
STAGES = (_Stage(24, 4, 32), _Stage(160, 2, 16))
FIRST_CANDIDATES, KEPT = 48, 8  # the first is for each number of the rule
FEWEST_PERIODS, MEMORIES_A_RUN = 160, 32
# An error in a fill rate moves the cost at once, so it is met on longer runs, by shifting all levels.
FILL_STAGES = ((64, 6, 6), (384, 4, 1))  # runs, shifts to each side, and steps between them
FILL_LONGER = 4
SURE_MARGIN = 5  # standard errors by which a fill rate must be missed to count as out of reach
HIGHEST_START = 4  # deviations above the demand of the lead time
MOST_RAISES = 6
STEPS_A_DEVIATION = 100  # a smaller step of a level would change a cost by less than its error


def first_states(shop: StockedShop, levels: np.ndarray) -> np.ndarray:
    """A state for each level. A long run that forgets its start is begun near its usual state.

    It does not forget where demand is certain, or where goods last one period whatever the demand.
    """
    states = shop.first_state().repeat(len(levels), axis=0)
    if shop.is_long_run and not (shop.is_certain or shop.life == 1):
        newest = shop.flow.ages - 1
        due = [shop.demands[period % shop.cycle].mean for period in range(1, shop.lead)]
        states[:, newest + 1 :] = np.round(due)
        states[:, newest] = np.maximum(levels - states[:, newest + 1 :].sum(axis=1) - round(shop.mean), 0)
    return states


def price_rule(shop: StockedShop, rule: OrderRule) -> Priced:
    """A rule's cost by simulation. A level far above the lead time's demand is taken to be seldom reached."""
    scales = _Scales.of(shop)
    level = min(rule.order_up_to, int(scales.needed + scales.lot + HIGHEST_START * scales.deviation))
    return simulation.price(shop, rule.policy(shop), first_states(shop, np.array([level])))


def require_reachable_fill_rate(shop: StockedShop) -> None:
    """No rule serves more demand than the one that always orders all it may."""
    if shop.min_fill_rate == 1 and not all(demand.is_bounded for demand in shop.demands):
        raise Unreachable("no rule reaches a min_fill_rate of 1, since this demand has no largest value")
    if shop.expedites:
        return
    most, error = _highest_fill_rate(shop)
    if not reaches_fill_rate(shop, most + error):
        raise Unreachable(
            f"no rule reaches a min_fill_rate of {shop.min_fill_rate:g}: even the largest order on every "
            f"order day gives only about {most:.3f}"
        )


def _highest_fill_rate(shop: StockedShop) -> tuple[float, float]:
    """The fill rate of ordering more than can be needed, and its error."""
    if not (shop.life or shop.periods):  # stock builds up in the end, so only the mean supply counts
        if shop.backlog:
            return float(shop.can_keep_up(NO_LIMIT)), 0.0
        return min(shop.supply(NO_LIMIT) / shop.mean, 1) if shop.mean else 1.0, 0.0
    plenty = simulation.memory(shop) * shop.largest_demand + abs(shop.initial_stock)
    periods = shop.periods or max(FEWEST_PERIODS, MEMORIES_A_RUN * simulation.memory(shop))
    sample = DrawnDemands(shop, simulation.FIRST_RUNS, periods, np.random.default_rng(SEED))
    runs = sample.play(OrderRule(NO_LIMIT, order_cap=plenty).policy(shop), shop.first_state())
    fill_rates = sample.fill_rates(runs)
    return fill_rates.mean(), SURE_MARGIN * fill_rates.std() / math.sqrt(sample.runs)


class _Scales(NamedTuple):
    """The demand until the next delivery but one, its deviation, and the size of a lot."""

    needed: float
    deviation: float
    lot: float

    @staticmethod
    def of(shop: StockedShop) -> _Scales:
        count = shop.lead + shop.longest_gap
        means = np.array([demand.mean for demand in shop.demands])
        totals = np.convolve(np.resize(means, shop.cycle + count - 1), np.ones(count), "valid")
        variance = count * np.mean([demand.variance for demand in shop.demands]) + totals.var()
        lot = max(limits.economic_lot(shop, limits.newsvendor_costs(shop)[0]), int(shop.terms.smallest))
        return _Scales(count * shop.mean, math.sqrt(variance) + 1, lot)


class SimulatedSearch:
    """Candidates are rows, with a column for each of the strategy's numbers."""

    def __init__(self, shop: StockedShop, strategy: str) -> None:
        self.shop, self.names, self.all_rules = shop, NUMBERS[strategy], Box.of_all(shop, strategy)
        self._generator, self._scales = np.random.default_rng(SEED), _Scales.of(shop)
        self._work = Work(max(shop.work.effort, 1))
        self._work.allow(SECONDS)
        self._periods = simulation.run_length(
            shop, max(FEWEST_PERIODS, MEMORIES_A_RUN * simulation.memory(shop))
        )
        self._step = math.ceil(self._scales.deviation / STEPS_A_DEVIATION)

    def run(self) -> OrderRule:
        """The best rule that is found. Raises TooLarge if even this takes too much work."""
        best = self._first_candidates()
        for stage in STAGES:
            sample = DrawnDemands(self.shop, stage.runs, self._periods, self._generator)
            scores: dict[tuple[int, ...], tuple[float, float]] = {}
            best = self._best_of(best, sample, scores)
            for _ in range(stage.generations * len(self.names)):
                best = self._best_of(self._offspring(best, stage.candidates), sample, scores)
        if self.shop.min_fill_rate:
            for runs, count, steps in FILL_STAGES:
                sample = DrawnDemands(self.shop, runs, FILL_LONGER * self._periods, self._generator)
                shifts = np.arange(-count, count + 1)[:, None] * steps * self._step * self._is_level
                best = self._best_of(best[0] + shifts, sample, {})
        return self._rule(best[0].tolist())

    def raised(self, rule: OrderRule) -> Iterator[OrderRule]:
        """The rule, and then ever higher ones, for where a sharper price shows it to miss the fill rate."""
        yield rule
        numbers = np.array([[getattr(rule, name) for name in self.names]])
        for raises in range(MOST_RAISES):
            numbers = self._allowed(numbers + 2**raises * np.where(self._is_level, self._step, 1))
            yield self._rule(numbers[0].tolist())

    @property
    def _is_level(self) -> np.ndarray:
        return np.array([name != "order_cap" for name in self.names])

    def _rule(self, numbers: list[int] | np.ndarray) -> OrderRule:
        return OrderRule(**dict(zip(self.names, numbers, strict=True)))

    def _first_candidates(self) -> np.ndarray:
        """Most lie where a textbook would look, a third from 0 to twice as high, and one never orders."""
        shop, (needed, deviation, lot) = self.shop, self._scales
        count = FIRST_CANDIDATES * len(self.names)

        def between(low: float, high: float) -> np.ndarray:
            return self._generator.uniform(low, high, count)

        level = needed + deviation * between(-1.5, 3.5)
        an_order, its_deviation = (
            shop.longest_gap * shop.mean,
            deviation / math.sqrt(shop.lead / shop.longest_gap + 1),
        )
        usual = {
            "order_up_to": level + (lot * between(-0.5, 2) if "reorder_point" in self.names else 0),
            "reorder_point": level - an_order * between(0, 1),
            "order_cap": an_order + its_deviation * between(-0.5, 1.5) + lot * between(0, 1) ** 4,
            "emergency_level": shop.mean + its_deviation * between(-2, 3),
        }
        candidates = np.column_stack([usual[name] for name in self.names])
        candidates[::3] *= self._generator.uniform(0, 2, candidates[::3].shape)
        candidates[0] = 0
        candidates[1] = [NO_LIMIT if name == "reorder_point" else needed + deviation for name in self.names]
        return candidates

    def _offspring(self, best: np.ndarray, count: int) -> np.ndarray:
        """Each is a good candidate, moved by the difference of two others and by noise of any likely size."""
        generator = self._generator
        parents = best[np.minimum(*generator.integers(len(best), size=(2, count)))]
        first, second = best[generator.integers(len(best), size=(2, count))]
        noise = generator.normal(size=parents.shape) * self._scales.deviation ** generator.random(
            parents.shape
        )
        return parents + generator.random((count, 1)) * (first - second) + noise / 2

    def _allowed(self, candidates: np.ndarray) -> np.ndarray:
        low, high = ([getattr(end, name) for name in self.names] for end in self.all_rules)
        candidates = np.clip(np.round(candidates), low, high).astype(np.int64)
        for name, gap in (("reorder_point", 1), ("emergency_level", 0)):
            if name in self.names:
                column = candidates[:, self.names.index(name)]
                np.minimum(column, candidates[:, 0] - gap, out=column)
        return candidates

    def _best_of(
        self,
        candidates: np.ndarray,
        sample: DrawnDemands,
        scores: dict[tuple[int, ...], tuple[float, float]],
    ) -> np.ndarray:
        """Score the new candidates, and return the best: by the fill rate that they lack, then by cost."""
        shop, rows = self.shop, dict.fromkeys(map(tuple, self._allowed(candidates).tolist()))
        new = np.array(
            [r for r in rows if r not in scores and not lets_backlog_grow(shop, self._rule(list(r)))]
        )
        if len(new):
            self._work.spend(sample.work(len(new)))
            policy = self._rule(new.T.repeat(sample.runs, axis=1)).policy(shop)
            runs = sample.play(policy, first_states(shop, new[:, 0]))
            fill_rates = sample.fill_rates(runs).mean(axis=1).clip(min=0)
            lacking = np.where(reaches_fill_rate(shop, fill_rates), 0, shop.min_fill_rate - fill_rates)
            scores.update(
                zip(map(tuple, new.tolist()), zip(lacking, runs.cost.mean(axis=1), strict=True), strict=True)
            )
        return np.array(sorted(scores, key=lambda row: (scores[row], row))[:KEPT])
