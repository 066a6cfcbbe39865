"""The shop with its old stock counted by age, in steps of an even grid, for a shelf life of 3 or more.

The equation is that of `induction.py`, with the states and running sums of `numerics/dynamic/ages.py`.
A period's own cost depends on the level alone, so a level may lie between two nodes: its own cost is then
exact, and only the value of the future is taken as straight. That error falls with the square of the step.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from invlab.demand.discrete import Atoms
from invlab.models.perishable.shop import NOISE, SAME_STEP, Flows, PerishableShop
from invlab.numerics.dynamic.ages import Ageing, AgeStates, Choices
from invlab.numerics.dynamic.problem import common_step

MOST_PAIRS = 6e6  # of a state and an order; under 1 GB
MOST_WORK = 1e9  # periods times pairs
MOST_LEVELS = 5e7  # periods times states
FEWEST_STEPS = 8
FINER = 1.5  # the ratio of one grid's step to the next one's
PARTS = 64  # of a cell, at whose ends a level may lie
NO_CHANCE = 1e-16  # a state with less is left out of the sums


def most_steps(shop: PerishableShop, most_pairs: float = MOST_PAIRS) -> int:
    """The most steps that the highest level can be cut into."""
    pairs, steps = min(most_pairs, MOST_WORK / shop.periods), 0
    while math.comb(steps + 1 + shop.life, shop.life) <= pairs:
        states = math.comb(steps + shop.life, shop.life - 1)
        if states * shop.periods > MOST_LEVELS or states * shop.life > 2 * MOST_PAIRS:
            break
        steps += 1
    return steps


def steps_for(shop: PerishableShop, top: float, most: int) -> Iterator[float]:
    """Ever smaller steps that reach `top` in at most so many. Where they can, they divide every demand."""
    whole = common_step(shop.law.values) if isinstance(shop.law, Atoms) else None
    if shop.step is not None and top <= most * shop.step:
        yield float(shop.step)
        return
    counts = most / FINER ** np.arange(20)[::-1]
    steps = top / np.floor(counts[counts >= min(FEWEST_STEPS, most / FINER)])
    if whole is not None:
        steps = np.where(
            steps < float(whole), float(whole) / np.maximum(np.floor(float(whole) / steps), 1), steps
        )
    yield from np.unique(steps)[::-1].tolist()


class AgeGrid:
    """The states of one grid, and how a policy moves the chances among them."""

    def __init__(self, shop: PerishableShop, step: float, steps: int) -> None:
        self.shop, self.step, self.steps = shop, step, steps
        self.states = AgeStates([steps] * (shop.life - 1), steps)
        self.ageing = Ageing(self.states, shop.life)
        nodes = step * np.arange(steps + 1)
        self.survival = np.clip(-np.diff(shop.law.tail(nodes).excess(nodes)) / step, 0, 1)
        self._expiring = shop.law.unsold(nodes)[self.states.units[:, 0]]

    def follow(self, levels: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray, float]]:
        """For each period's levels: the states that occur, their chances and levels, and the waste."""
        chances = np.append(1.0, np.zeros(len(self.states) - 1))
        for by_state in levels:
            states = np.flatnonzero(chances > NO_CHANCE)
            used, level = chances[states], by_state[states]
            yield states, used, level, float(used @ self._expiring[states])
            below = np.minimum(level.astype(int), self.steps)
            orders = np.append(below, np.minimum(below + 1, self.steps)) - np.tile(
                self.states.totals[states], 2
            )
            weights = np.append(used * (1 + below - level), used * (level - below))
            chances = self.ageing.spread(
                weights, self.survival, self.ageing.moves(np.tile(states, 2), orders)
            )


def waste_under(shop: PerishableShop, level: float, steps: int) -> np.ndarray:
    """Each period's expected waste under a constant level, on a grid that cuts it into so many steps."""
    grid = AgeGrid(shop, level / steps, steps)
    levels = np.broadcast_to(float(steps), (shop.periods, len(grid.states)))
    return np.array([waste for *_, waste in grid.follow(levels)])


class AgeInduction(AgeGrid):
    """The optimal levels on one grid. `levels` holds them by period and state, in steps."""

    def __init__(self, shop: PerishableShop, step: float, top: float) -> None:
        super().__init__(shop, step, max(math.ceil(top / step - SAME_STEP), 1))
        self.is_exact = shop.step is not None and Fraction(step).limit_denominator(10**6) == shop.step
        self._parts = 1 if self.is_exact else PARTS
        self._fine = step / self._parts * np.arange(self.steps * self._parts + 1)
        self._flows = np.array(shop.flows(self._fine))
        totals = self.states.totals
        self._choices = choices = Choices(0, self.steps - totals)
        moves = self.ageing.moves(choices.repeat(np.arange(len(totals))), choices.order)
        nodes = choices.repeat(totals) + choices.order
        rates, revenue = shop.rates()
        rates[:, -1] = shop.prices.disposal_cost
        self.levels, self.choice_error = np.empty((shop.periods, len(totals)), dtype=np.float32), 0.0
        value = np.zeros(len(totals))
        for period in reversed(range(shop.periods)):
            own = rates[period] @ self._flows - revenue[period]
            later = self.ageing.expect(
                shop.discount * value - rates[period, -1] * step * totals, self.survival, moves
            )
            best = choices.argmin(later + own[:: self._parts].take(nodes), NOISE * shop.payments)
            cost, level = self._between_nodes(own, later, best, nodes[best])
            self.levels[period], value = (
                level / self._parts,
                cost - shop.prices.unit_cost[period] * step * totals,
            )
            if not self.is_exact:
                beside = slice(max(level[0] - 3, 0), level[0] + 4)
                self.choice_error += shop.weights[period] * np.abs(np.diff(own[beside], 2)).max(initial=0) / 4
        self.cost = float(value[0])

    def _between_nodes(
        self, own: np.ndarray, later: np.ndarray, best: np.ndarray, node: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each state's lowest cost in the cells beside its best node, and the level in parts of a step."""
        parts, totals = self._parts, self.states.totals
        level = node * parts
        cost, slopes = own[level] + later[best], np.maximum.accumulate(np.diff(own))
        for side in (-1, 0) if parts > 1 else ():
            rows = np.flatnonzero((node + side >= totals) & (node + side < self.steps))
            left, start = best[rows] + side, (node[rows] + side) * parts
            rise = (later[left + 1] - later[left]) / parts
            inside = np.clip(np.searchsorted(slopes, -rise), start, start + parts)
            found = own[inside] + later[left] + rise * (inside - start)
            better = found < cost[rows] - NOISE * self.shop.payments
            cost[rows[better]], level[rows[better]] = found[better], inside[better]
        return cost, level

    def level(self, period: int, stock: np.ndarray, by_age: list[np.ndarray]) -> np.ndarray:
        """The policy at any old stock: that of the nearest state."""
        running = np.zeros((self.shop.life, len(stock)), dtype=int)
        if by_age:
            running[-len(by_age) :] = np.minimum(np.rint(np.cumsum(by_age, axis=0) / self.step), self.steps)
        state = self.states.index(np.diff(running, axis=0).T)
        levels = self.levels[period, state].astype(float)
        return np.where(levels > self.states.totals[state], np.maximum(self.step * levels, stock), stock)

    def highest_level(self, but_for: float) -> float:
        """The highest level that is ordered up to, but for so small a chance in all."""
        chances = np.zeros(self.steps + 1)
        for states, used, level, _ in self.follow(self.levels):
            orders = level > self.states.totals[states]
            chances += np.bincount(np.ceil(level[orders]).astype(int), used[orders], len(chances))
        return self.step * np.count_nonzero(np.cumsum(chances[:0:-1]) > but_for)

    def amounts(self) -> tuple[Flows, np.ndarray, np.ndarray]:
        """Each period's expected flows, opening old stock and waste."""
        rows = [
            (
                *self._flows[:, np.rint(level * self._parts).astype(int)] @ chances,
                self.step * self.states.totals[states] @ chances,
                waste,
            )
            for states, chances, level, waste in self.follow(self.levels)
        ]
        *flows, old, waste = np.transpose(rows)
        return Flows(*flows), old, waste
