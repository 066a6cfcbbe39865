"""The chain of any policy, found by following it from the initial stock. It needs no limits in advance."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from invlab.models.replenishment.chain import Chain, Policy, Unbounded
from invlab.models.replenishment.parameters import LONGEST
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.shop import StockedShop
from invlab.models.replenishment.work import REMEDY
from invlab.numerics.dynamic.markov import long_run_shares, visits
from invlab.numerics.dynamic.refinement import TooLarge

UNLIKELY = 1e-17  # a state that is reached with a smaller chance is left out
MOST_LEFT_OUT = 1e-13  # the chance, in one period, of stepping to such a state
FURTHER = 1e6  # where too much was left out, states that are this much rarer are followed as well
MOST_ENTRIES = 6e7  # numbers in the transitions that are held at once; about half a gigabyte
ENTRIES_BESIDE_A_STATE = 4  # of one transition
MOST_ROUNDS = 40
FEWEST_GROWING_PERIODS = 100  # after which a backlog that grows has left any stock behind
MOST_PERIODS_OF_STOCK = 1000  # a position beyond this much demand is taken to grow without end
EARLY_STATES = 100  # the orders in the first states show the scale of a policy that buys in huge lots
LOTS_OF_REACH = 4
FAR_OUT = 8  # standard deviations
WORK_OF_AN_ENTRY, WORK_OF_A_STEP, WORK_OF_SOLVING = 25, 150_000, 170  # the last is for each transition
# Odd factors, which give each state a key. Two states share one with a chance of 1e-19.
_HASH = np.random.default_rng(0).integers(1, 2**62, 2 * LONGEST + 2) * 2 + 1


def follow(shop: StockedShop, policy: Policy, by_position: bool = True) -> Chain:
    """The chain of a policy. One that looks `by_position` alone needs far fewer states under a backlog."""
    walk = _Walk(shop, policy, by_position and shop.backlog and not shop.expedites)
    if shop.periods:
        return walk.over_horizon(shop.periods)
    may_grow = shop.backlog and shop.discount < 1
    if may_grow and walk.is_by_position and not walk.clears_any_backlog():
        return walk.into_growing_backlog()
    try:
        return _Explorer(walk).chain()
    except Unbounded:
        if may_grow:
            return walk.into_growing_backlog()
        raise


def _keys(state: np.ndarray, season: int) -> np.ndarray:
    return state @ _HASH[1 : state.shape[1] + 1] + _HASH[:1] * season


class _Walk:
    """Steps from states to their successors under one policy."""

    def __init__(self, shop: StockedShop, policy: Policy, is_by_position: bool) -> None:
        self.shop, self.policy, self.is_by_position = shop, policy, is_by_position
        self.ahead = shop.lead if is_by_position else 0
        self.flow = replace(shop.flow, lead_time=shop.lead - self.ahead)
        self.first_state = np.array([[shop.initial_position]]) if is_by_position else shop.first_state()

    def require_room(self, transitions: float, width: int) -> None:
        if transitions * (width + ENTRIES_BESIDE_A_STATE) > MOST_ENTRIES * max(self.shop.work.effort, 1):
            raise TooLarge(
                f"the policy visits too many states, with over {transitions:,.0f} transitions. {REMEDY}"
            )

    def successors(
        self, period: int, state: np.ndarray, order: np.ndarray, emergency: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """For each state and demand: the state's row, the chance, and the next state."""
        shop, demand = self.shop, self.shop.demands[period % self.shop.cycle]
        counts = np.full(len(state), len(demand.values))
        if not shop.backlog:  # all the demands that empty the shelf lead to the same state
            stock, _ = shop.on_sale(state, emergency if shop.lead else order)
            counts = np.minimum(np.searchsorted(demand.values, stock) + 1, counts)
        self.require_room(counts.sum(), state.shape[1])
        shop.work.spend(
            WORK_OF_A_STEP + WORK_OF_AN_ENTRY * counts.sum() * (state.shape[1] + ENTRIES_BESIDE_A_STATE)
        )
        rows, ends = np.repeat(np.arange(len(state)), counts), np.cumsum(counts)
        units = demand.values[np.arange(len(rows)) - (ends - counts)[rows]]
        chances = demand.chances[units]
        chances[ends - 1] = demand.at_least[units[ends - 1]]
        return rows, chances, self.flow.play(state[rows], order[rows], units, emergency[rows])[0]

    def over_horizon(self, periods: int) -> Chain:
        chance: np.ndarray = np.ones(1)
        state, parts, size = self.first_state, [], 0
        for period in range(periods):
            orders, weight = self.policy(period, state), chance * self.shop.discount**period
            parts.append((np.full(len(state), period), state, *orders, chance / periods, weight))
            size += len(state)
            self.require_room(size, state.shape[1])
            if period + 1 < periods:
                rows, chances, following = self.successors(period, state, *orders)
                _, firsts, codes = np.unique(_keys(following, 0), return_index=True, return_inverse=True)
                total = np.bincount(codes, chance[rows] * chances)
                state, chance = following[firsts[total > UNLIKELY]], total[total > UNLIKELY]
        return Chain(self.shop, self.ahead, *map(np.concatenate, zip(*parts, strict=True)))

    def clears_any_backlog(self) -> bool:
        """Whether the orders at the deepest backlog keep up with demand."""
        orders = [self.policy(period, np.array([[-NO_LIMIT]]))[0][0] for period in range(self.shop.cycle)]
        return self.shop.can_keep_up(max(orders))

    def into_growing_backlog(self) -> Chain:
        """With a discount, a growing backlog has a finite cost. Its deepest states stand for the long run."""
        shop = self.shop
        periods = math.ceil(math.log(MOST_LEFT_OUT) / math.log(shop.discount)) if shop.discount else 1
        periods = max(periods, FEWEST_GROWING_PERIODS) + shop.cycle
        if self.is_by_position:
            deviation = math.sqrt(periods * max(demand.variance for demand in shop.demands))
            return self._down_to(shop.initial_position - math.ceil(periods * shop.mean + FAR_OUT * deviation))
        chain = self.over_horizon(periods)
        share = np.where(chain.period >= periods - shop.cycle, chain.share * periods / shop.cycle, 0)
        if share @ chain.state.sum(axis=1) > 0:  # it is the stock that grows
            raise Unbounded
        return replace(chain, period=chain.period % shop.cycle, share=share)

    def _down_to(self, bottom: int) -> Chain:
        """The chain on all positions from a bottom that is reached too late to count."""
        shop, top, highest = self.shop, bottom, self.shop.initial_position
        while highest > top:
            top, size = highest, highest - bottom + 1
            self.require_room(size * shop.cycle * shop.largest_demand, 1)
            state = np.arange(bottom, top + 1)[:, None]
            orders = [self.policy(season, state) for season in range(shop.cycle)]
            highest = max(int((state[:, 0] + order).max()) for order, _ in orders)
            shop.work.spend(shop.cycle * (WORK_OF_A_STEP + WORK_OF_AN_ENTRY * size))
        blocks: list[list[Any]] = [[None] * shop.cycle for _ in orders]
        for season, pair in enumerate(orders):
            rows, chances, following = self.successors(season, state, *pair)
            shop.work.spend(WORK_OF_SOLVING * len(rows))
            cells = (rows, np.maximum(following[:, 0] - bottom, 0))
            blocks[season][(season + 1) % shop.cycle] = scipy.sparse.csr_array(
                (chances, cells), shape=(size, size)
            )
        start = np.eye(1, size * shop.cycle, shop.initial_position - bottom)[0]
        weight = visits(shop.discount * scipy.sparse.block_array(blocks, format="csr"), start)
        order, emergency = np.hstack(orders)
        seasons, share = (
            np.arange(shop.cycle).repeat(size),
            np.tile(np.eye(1, size)[0], shop.cycle) / shop.cycle,
        )
        return Chain(
            shop, self.ahead, seasons, np.tile(state, (shop.cycle, 1)), order, emergency, share, weight
        )


class _Explorer:
    """Finds the states of a problem without end, until those that are left out are all but never reached."""

    def __init__(self, walk: _Walk) -> None:
        self.walk, self.shop = walk, walk.shop
        self.visited: list[tuple[np.ndarray, ...]] = []  # keys, seasons, states and both orders
        self.steps: list[tuple[np.ndarray, ...]] = []  # from which state, to which key, with which chance
        self.skipped: list[tuple[int, np.ndarray, np.ndarray]] = []  # a season, with keys and states
        self.known, self.size, self.transitions = np.empty(0, dtype=np.int64), 0, 0
        shop = self.shop
        self.reach = (
            abs(shop.initial_position)
            + MOST_PERIODS_OF_STOCK * (shop.mean + 1)
            + 2 * (shop.lead + shop.longest_gap) * shop.largest_demand
        )

    def chain(self) -> Chain:
        shop = self.shop
        self._explore(0, self.walk.first_state, np.ones(1))
        for _ in range(MOST_ROUNDS):
            shop.work.spend(WORK_OF_SOLVING * self.transitions)
            keys, season, state, order, emergency = map(np.concatenate, zip(*self.visited, strict=True))
            source, target, chance = map(np.concatenate, zip(*self.steps, strict=True))
            places = np.searchsorted(self.known, target).clip(max=self.size - 1)
            lost = self.known[places] != target
            # Those steps lead instead to the first state that was met in their season.
            firsts = np.unique(season, return_index=True)[1]
            columns = np.argsort(keys)[places]
            columns[lost] = firsts[(season[source[lost]] + 1) % shop.cycle]
            moves = scipy.sparse.csr_array((chance, (source, columns)), shape=(self.size, self.size))
            weight = share = long_run_shares(moves, season)
            if not shop.is_long_run:
                weight = visits(shop.discount * moves, np.eye(1, self.size)[0])
            flows = (share + weight / weight.sum())[source[lost]] * chance[lost]
            if flows.sum() <= MOST_LEFT_OUT:
                return Chain(shop, self.walk.ahead, season, state, order, emergency, share, weight)
            wanted = target[lost][flows >= min(flows.max(), UNLIKELY)]
            skipped, self.skipped = self.skipped, []
            for its_season, its_keys, states in skipped:
                needed = np.isin(its_keys, wanted)
                self.skipped.append((its_season, its_keys[~needed], states[~needed]))
                self._explore(
                    its_season, states[needed], np.full(needed.sum(), min(FURTHER * flows.max(), 1))
                )
        raise Unbounded

    def _explore(self, season: int, state: np.ndarray, chance: np.ndarray) -> None:
        """Follow the policy from these states, for as long as it comes to new ones that are likely enough."""
        while len(state):
            keys, firsts, codes = np.unique(_keys(state, season), return_index=True, return_inverse=True)
            chance = np.bincount(codes, chance)
            new = np.searchsorted(self.known, keys) == np.searchsorted(self.known, keys, side="right")
            if (rare := new & (chance <= UNLIKELY)).any():
                self.skipped.append((season, keys[rare], state[firsts[rare]]))
            keys, state, chance = keys[new & ~rare], state[firsts[new & ~rare]], chance[new & ~rare]
            if not len(state):
                return
            order, emergency = self.walk.policy(season, state)
            if self.size < EARLY_STATES:
                self.reach = max(self.reach, LOTS_OF_REACH * int((order + emergency).max()))
            if np.abs(state.sum(axis=1)).max() > self.reach:
                raise Unbounded
            rows, chances, following = self.walk.successors(season, state, order, emergency)
            self.visited.append((keys, np.full(len(keys), season), state, order, emergency))
            season = (season + 1) % self.shop.cycle
            self.steps.append((self.size + rows, _keys(following, season), chances))
            self.known, self.size = np.sort(np.append(self.known, keys), kind="stable"), self.size + len(keys)
            self.transitions += len(rows)
            self.walk.require_room(self.transitions, 0)
            is_selling_off = not (order.any() or emergency.any()) and state.sum(axis=1).min() > 0
            if is_selling_off:  # the stock will surely fall further, however unlikely this way there was
                chance = chance / chance.max()
            state, chance = following, chance[rows] * chances
