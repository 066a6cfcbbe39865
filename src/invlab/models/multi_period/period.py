"""One period's expected cost. With `end = z + a − b`,

    H(z) = c·z + E[ h·held + p·short + c2·a⁺ − r2·a⁻ − r1·b + (1 − α)·r1·end⁻ ]

A customer who waits pays a period later, hence the last term.
"""

from __future__ import annotations

import numpy as np

from invlab.core.batch import Batch
from invlab.demand import law_of, pattern_of
from invlab.demand.pattern import AtOnce
from invlab.models.kodama.stock import FEW_DEMANDS, Branch, NextStock, drawn_down
from invlab.models.multi_period.contract import Capped, Clause, Threshold
from invlab.numerics.dynamic.problem import LATTICE_JUMP_WIDTH, Lattice, Problem
from invlab.numerics.quadrature import gauss

TRIGGER_SLACK = 1e-12  # of the mean demand: what rounding can make a stock miss a trigger by
NEVER = 1e-12  # a return that fails to trigger with a smaller chance counts as certain
_THRESHOLD = ("return_trigger", "return_down_to", "emergency_trigger", "emergency_lot")


class ContractPeriod:
    """The expected cost H(z) and the next stock of one period, in one scenario."""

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
            slack = TRIGGER_SLACK * (float(self.law.mean) or 1.0)
            self.contract = Threshold(**{name: number(name) for name in _THRESHOLD}, slack=slack)
        self.adjusted = number("carryover") == "adjusted"
        self._stock = NextStock(self.law, drawn_down if self.contract == Capped(0.0, 0.0) else self._branches)

    def _branch(self, clause: Clause) -> Branch:
        return Branch(clause.low, clause.high, clause.base, 1 - self.share if clause.resets else 1.0)

    def _branches(self, level: np.ndarray) -> list[Branch]:
        """Neighbouring clauses that reset the stock leave the same amount, and become one branch."""
        clauses = self.contract.clauses(level, self.share)
        if len(clauses) == 4:
            clauses[1:3] = [clauses[1]._replace(high=clauses[2].high)]
        return [self._branch(clause) for clause in clauses]

    def cost(self, level: np.ndarray) -> np.ndarray:
        """H. The stock follows from the shortage, whose rounding a large penalty would otherwise magnify."""
        law, pattern, review = self.law, self.pattern, self.review
        clauses, added, traded = self.contract.clauses(level, self.share), 0.0, 0.0
        short = pattern.shortage(law, level, 0.0, review if len(clauses) > 1 else 1.0).short
        for clause in clauses if len(clauses) > 1 else ():
            chance, mean = self._branch(clause).moments(law)
            amount = (clause.base - level) * chance
            if clause.resets:
                amount = amount + self.share * mean
            added, traded = added + amount, traded + self.prices[clause.direction] * amount
            short = short + self._short_after(clause, mean)
        held = short + level + (1 - review) * added - law.mean * pattern.area(1.0)
        cost = self.scenario.first("unit_cost") * level + self.holding * held + self.shortage * short + traded
        if self.waiting:
            cost += self.waiting * self._stock.mean_backlog(level)
        return cost - self.price * law.mean

    def _short_after(self, clause: Clause, mean: np.ndarray) -> np.ndarray:
        """The shortage after the review, over the clause's demands. `mean` is E[b] over those."""
        law, pattern, review = self.law, self.pattern, self.review
        if clause.resets and clause.base:
            return self._short_from(clause.base, clause.high)
        if clause.resets:
            return mean * max(pattern.area(1.0) - pattern.area(review) - self.share * (1 - review), 0)
        short = pattern.shortage(law, clause.base, review, 1.0, clause.low).short
        if np.ndim(clause.high):
            short = short - pattern.shortage(law, clause.base, review, 1.0, clause.high).short
        return np.maximum(short, 0)

    def _short_from(self, stock: float, limits: np.ndarray) -> np.ndarray:
        """E[short; b ≤ limit] after the review, where the stock is brought to a fixed point there."""
        law, pattern, review = self.law, self.pattern, self.review

        def short(demands: np.ndarray) -> np.ndarray:
            return pattern.areas(stock + self.share * demands, demands, review, 1.0)[1]

        if law.discrete:
            totals = np.append(0, np.cumsum(short(law.edges()) * law.weights))
            return totals[np.searchsorted(law.edges(), limits, side="right")]
        # By parts, since the distribution function is bounded where a density may not be.
        ends, rises = np.clip(limits, 0, self._stock.largest), pattern.knots() - self.share
        kinks = stock / rises[rises > 0]
        doubling = np.min(kinks, initial=np.inf) * 1.5 ** np.arange(60)
        edges = np.concatenate([[0], law.edges(), kinks, doubling, ends])
        edges = np.unique(np.minimum(edges, ends.max()))
        demands, weights = gauss(edges[:-1], edges[1:], 8)
        empty = 1 - review - pattern.stocked(stock + self.share * demands, demands, review, 1.0).time
        slopes = np.where(short(demands) > 0, (short(demands) + stock * np.maximum(empty, 0)) / demands, 0)
        area = np.append(0, np.cumsum((weights * slopes * law.tail(demands).probability).sum(axis=1)))
        return area[np.searchsorted(edges, ends)] - short(ends) * law.tail(ends).probability

    def play(self, level: np.ndarray, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost of the stock path under known demands, without the opening order, and the next stock."""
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

    def _lattice(self, stock: NextStock) -> Lattice | None:
        """The stock moves in whole steps unless a contract changes it before all demand has come."""
        contract, none = self.contract, np.empty(0)
        at_once = isinstance(self.pattern, AtOnce)
        if contract == Capped(0.0, 0.0):
            return stock.lattice(at_once, none)
        amounts = [*contract.turns(), *contract.moves(), getattr(contract, "return_down_to", 0)]
        if not self.adjusted:
            return stock.lattice(at_once, none, amounts if at_once else ())
        if self.share != 1:
            return None
        # A trigger makes the cost jump, so the best level may lie just beside a step.
        beside = LATTICE_JUMP_WIDTH * (float(self.law.mean) or 1.0) * np.array([-1, 1])
        kinks = beside if isinstance(contract, Threshold) else none
        return stock.lattice(at_once, kinks, amounts, lambda left: left + contract.amount(left))

    def problem(self) -> Problem:
        """The scenario as a dynamic program."""
        stock = self._stock if self.adjusted else NextStock(self.law, drawn_down)
        settings, turns = stock.settings(self.scenario), self.contract.turns()
        unit_cost, threshold = settings["unit_cost"], isinstance(self.contract, Threshold)
        jumps = np.empty(0)
        demands = self.law.likeliest(FEW_DEMANDS)
        falls = np.unique(demands - (self.contract.moves()[:, None] if self.adjusted else 0))
        if threshold:
            jumps = np.unique(self.share * np.append(demands, 0) + turns[:, None])
        paid = unit_cost + self.price + (min(self.holding, self.shortage) or self.holding)
        steepest = (
            unit_cost + self.holding + self.shortage + self.price + settings["fixed_cost"] / settings["scale"]
        )
        return Problem(
            **settings,
            period_cost=self.cost,
            cost_scale=(paid or min(self.shortage, 1.0) or 1.0) * settings["scale"],
            steepest=steepest or 1.0,
            lattice=self._lattice(stock),
            kinks=self._marks(np.array([stock.largest])) if self.law.bounded else np.empty(0),
            drop=stock.largest + (0 if threshold else turns[-1]),
            features=self._marks(stock.demands(dense=False)),
            probes=self._marks(stock.demands(dense=True)),
            jumps=jumps,
            falls=falls,
            monotone_from=turns[-1] + self.share * float(self.law.isf(NEVER)) if threshold else 0.0,
            highest_next=self.contract.moves()[-1] if threshold else 0.0,
            far_slope=unit_cost
            + (self.holding * self.review - self.prices[-1] if threshold else self.holding),
            far_carry=0.0 if threshold else 1.0,
            infimum_unattained=not self.law.bounded,
        )
