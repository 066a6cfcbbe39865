"""One period's expected cost. With `end = z + a − b`,

    H(z) = c·z + E[ h·held + p·short + c2·a⁺ − r2·a⁻ − r1·b + (1 − α)·r1·end⁻ ]

A customer who waits pays a period later, hence the last term.
"""

from __future__ import annotations

import numpy as np

from invlab.core.batch import Batch
from invlab.demand import law_of, pattern_of
from invlab.models.kodama.stock import FEW_DEMANDS, Branch, Stock, drawn_down
from invlab.models.multi_period.contract import Capped, Clause, Threshold
from invlab.numerics.induction import Problem
from invlab.numerics.quadrature import gauss

_THRESHOLD = ("return_trigger", "return_down_to", "emergency_trigger", "emergency_lot")


class Period:
    """Of one scenario."""

    def __init__(self, scenario: Batch, with_contract: bool) -> None:
        self.scenario, number = scenario, scenario.first
        self.law, self.pattern = law_of(scenario)[0], pattern_of(scenario)[0]
        self.review = number("review_time")
        self.share = float(self.pattern.share(np.float64(self.review)))
        self.holding, self.shortage, self.price = map(number, ("holding_cost", "shortage_cost", "price"))
        self.waiting = (1 - number("discount")) * self.price
        self.prices = {-1: number("return_price"), 0: 0.0, 1: number("emergency_cost")}
        self.contract: Capped | Threshold = Capped(0.0, 0.0)
        if with_contract and number("contract") == "capped":
            self.contract = Capped(number("return_cap"), number("emergency_cap"))
        elif with_contract:
            slack = 1e-12 * (float(self.law.mean) or 1.0)
            self.contract = Threshold(**{name: number(name) for name in _THRESHOLD}, slack=slack)
        self.adjusted = number("carryover") == "adjusted"
        self._shelf = Stock(self.law, self._branches)

    def _branch(self, clause: Clause) -> Branch:
        return Branch(clause.low, clause.high, clause.base, 1 - self.share * clause.resets)

    def _branches(self, level: np.ndarray) -> list[Branch]:
        """Neighbouring clauses that reset the stock leave the same amount, and become one branch."""
        clauses = self.contract.clauses(level, self.share)
        if len(clauses) == 4:
            clauses[1:3] = [clauses[1]._replace(high=clauses[2].high)]
        return [self._branch(clause) for clause in clauses]

    def cost(self, level: np.ndarray) -> np.ndarray:
        law, pattern, review = self.law, self.pattern, self.review
        held, added, traded = pattern.expected(law, level, 0.0, review).held, 0.0, 0.0
        for clause in self.contract.clauses(level, self.share):
            chance, mean = self._branch(clause).moments(law)
            amount = (clause.base - level) * chance + self.share * clause.resets * mean
            added, traded = added + amount, traded + self.prices[clause.direction] * amount
            held = held + self._held_after(clause)
        short = held - level - (1 - review) * added + law.mean * pattern.area(1.0)
        cost = self.scenario.first("unit_cost") * level + self.holding * held + self.shortage * short + traded
        if self.waiting:
            cost += self.waiting * self._shelf.shortfall(level, np.zeros(1))[0][:, 0]
        return cost - self.price * law.mean

    def _held_after(self, clause: Clause) -> np.ndarray | float:
        if clause.resets:
            return self._held_from(clause.base, clause.high) if clause.base else 0.0
        if clause.direction > 0 and isinstance(self.contract, Capped):
            return 0.0  # still short after the emergency order
        held = self.pattern.expected(self.law, clause.base, self.review, 1.0, clause.low).held
        if isinstance(self.contract, Threshold) and clause.direction == 0:
            return held - self.pattern.expected(self.law, clause.base, self.review, 1.0, clause.high).held
        return held  # the demands above the clause would leave nothing to hold

    def _held_from(self, stock: float, limits: np.ndarray) -> np.ndarray:
        """E[held; b ≤ limit] after the review, where the stock is brought to a fixed point there."""
        law, pattern, review = self.law, self.pattern, self.review
        ends = np.clip(limits, 0, self._shelf.largest)
        if law.discrete:
            demands = law.edges()
            held = pattern.stocked(stock + self.share * demands, demands, review, 1.0).held
            return np.append(0, np.cumsum(held * law.weights))[np.searchsorted(demands, limits, side="right")]
        # By parts, since the distribution function is bounded where a density may not be.
        rises = pattern.knots() - self.share
        kinks = stock / rises[rises > 0]
        doubling = np.min(kinks, initial=np.inf) * 1.5 ** np.arange(60)
        edges = np.concatenate([[0], law.edges(), kinks, doubling, ends])
        edges = np.unique(np.minimum(edges, ends.max()))
        demands, weights = gauss(edges[:-1], edges[1:], 8)
        inner = pattern.stocked(stock + self.share * demands, demands, review, 1.0)
        slopes = (inner.held - stock * inner.time) / demands
        area = np.append(0, np.cumsum((weights * slopes * (1 - law.tail(demands).probability)).sum(axis=1)))
        held = pattern.stocked(stock + self.share * ends, ends, review, 1.0).held
        return held * (1 - law.tail(ends).probability) - area[np.searchsorted(edges, ends)]

    def play(self, level: np.ndarray, generator: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The cost of the stock path under a random demand, without the opening order, and the next stock."""
        demand = self.law.draw(generator, len(level))
        amount = self.contract.amount(level - self.share * demand)
        before = self.pattern.areas(level, demand, 0.0, self.review)
        held, short = np.add(before, self.pattern.areas(level + amount, demand, self.review, 1.0))
        end = level + amount - demand
        cost = (
            self.holding * held
            + self.shortage * short
            + np.where(amount > 0, self.prices[1], self.prices[-1]) * amount
        )
        cost += self.waiting * np.maximum(-end, 0) - self.price * demand
        return cost, end if self.adjusted else level - demand

    def _marks(self, demands: np.ndarray) -> np.ndarray:
        """The levels at which these demands change the form of the stock path."""
        turns, moves = np.append(self.contract.turns(), 0), np.append(self.contract.moves(), 0)
        at_review, at_end = self.share * demands + turns[:, None], demands - moves[:, None]
        return np.unique(np.concatenate([at_review.ravel(), at_end.ravel(), turns, -moves]))

    def problem(self) -> Problem:
        stock = self._shelf if self.adjusted else Stock(self.law, drawn_down)
        settings, turns = stock.settings(self.scenario), self.contract.turns()
        unit_cost, threshold = settings["unit_cost"], isinstance(self.contract, Threshold)
        jumps = np.empty(0)
        demands = self.law.likeliest(FEW_DEMANDS)
        falls = np.unique(demands - (self.contract.moves()[:, None] if self.adjusted else 0))
        if threshold:
            jumps = np.unique(self.share * np.append(demands, 0) + turns[:, None])
        rates = unit_cost + self.holding + self.shortage + self.price
        return Problem(
            **settings,
            period_cost=self.cost,
            money=rates * settings["scale"] + settings["fixed_cost"] or 1.0,
            drop=stock.largest + (0 if threshold else turns[-1]),
            features=self._marks(stock.demands(dense=False)),
            probes=self._marks(stock.demands(dense=True)),
            jumps=jumps,
            falls=falls,
            monotone_from=turns[-1] + self.share * float(self.law.exceeded(1e-12)) if threshold else 0.0,
            highest_next=self.contract.moves()[-1] if threshold else 0.0,
            far_slope=unit_cost
            + (self.holding * self.review - self.prices[-1] if threshold else self.holding),
            far_carry=0.0 if threshold else 1.0,
            may_recede=not self.law.bounded,
        )
