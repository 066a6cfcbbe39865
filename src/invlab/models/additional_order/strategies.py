"""The four strategies, the price of given decisions, and the play of one period."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.demand import demand_groups
from invlab.models.additional_order import conditional, convex, path
from invlab.models.additional_order.period import Period

MOST_SEARCHED = 1024  # scenarios at a time, since a search holds many levels for each
ACCURACY = 1e-6  # of a period's payments
RARE_EXCESS = 100  # in mean demands: how far a demand too rare for the law to resolve might run short
ROUNDING = 1e-15  # of the mean demand, in the stock that is held
WORTHWHILE = 1e-11  # of a period's payments; a second order that saves less is as good as never placed

Decisions = tuple[np.ndarray, np.ndarray]


def _none(period: Period, plain: np.ndarray) -> Decisions:
    return plain, 0 * plain


def _always(period: Period, plain: np.ndarray) -> Decisions:
    """The two convex parts are solved apart. Each has its optimum on its own side of the plain level."""
    level = convex.level_before_review(period, plain)
    return level, convex.level_after_review(period, plain, np.full_like(plain, -np.inf)) - level


def _if_shortage(period: Period, plain: np.ndarray) -> Decisions:
    level, extra = plain.copy(), 0 * plain
    if len(rows := np.flatnonzero((period.price > period.late_cost) & (period.review_share > 0))):
        level[rows] = conditional.best_level(period[rows], plain[rows])
        extra[rows] = conditional.best_extra(period[rows], level[rows])
    return level, extra


def _adaptive(period: Period, plain: np.ndarray) -> Decisions:
    return convex.level_before_refill(period, plain), 0 * plain


_SEARCHES = {"none": _none, "always": _always, "if_shortage": _if_shortage, "adaptive": _adaptive}


def results(period: Period, strategy: str, level: np.ndarray, extra: np.ndarray) -> dict[str, Any]:
    if strategy == "none":
        return period.alone(level)
    if strategy == "adaptive":
        return period.with_refill(level)
    return period.with_extra(
        level, extra, period.short_above(level) if strategy == "if_shortage" else -np.inf
    )


def optimum(period: Period, strategy: str) -> Decisions:
    plain = convex.opening_level(period)
    level, extra = _SEARCHES[strategy](period, plain)
    if strategy in ("always", "if_shortage"):
        alone = period.alone(plain)["cost"]
        saving = alone - results(period, strategy, level, extra)["cost"]
        idle = saving <= WORTHWHILE * (period.cost_scale + np.abs(alone))
        return np.where(idle, plain, level), np.where(idle, 0.0, extra)
    return level, extra


def _endless(period: Period, strategy: str) -> np.ndarray:
    """Where stock is free, and more of it always helps because demand has no upper bound."""
    free_early = (period.unit_cost + period.holding_cost == 0) & (period.price + period.shortage_cost > 0)
    free_late = (period.kept_after_review == 0) & (period.price > period.late_cost)
    if strategy == "adaptive":  # a free refill does as well, unless customers wait for it
        waiting = period.shortage_cost * period.pattern.area(period.review_time) > 0
        free_early &= (period.emergency_cost > 0) | waiting
    ordered = {"always": True, "if_shortage": period.review_share > 0}.get(strategy, False)
    return (free_early | (free_late & ordered)) & (not period.law.bounded)


def _fail_if_doubtful(outcome: Outcome, period: Period) -> Outcome:
    """Fail the rows where a huge cost rate magnifies a tiny error beyond the model's accuracy."""
    allowed = ACCURACY * (period.cost_scale + np.abs(outcome.columns["cost"]))
    rare = period.shortage_cost * period.law.mean * period.law.least_chance * RARE_EXCESS
    outcome.fail(
        rare > allowed, "shortage_cost is so large that it counts demands rarer than the law resolves"
    )
    rounding = np.where(
        outcome.columns["order_up_to"] > 0, period.holding_cost * period.law.mean * ROUNDING, 0
    )
    return outcome.fail(rounding > allowed, "holding_cost is so large that rounding hides the other costs")


def _by_group(batch: Batch, strategy: str, solver: Callable[[Batch], Outcome]) -> Outcome:
    def parts() -> Iterator[tuple[np.ndarray, Outcome]]:
        for rows, group in demand_groups(batch):
            is_closed_form = strategy == "none" and group.first("pattern_exponent") == 0
            if len(rows) <= MOST_SEARCHED or is_closed_form:
                yield rows, solver(group)
                continue
            for start in range(0, len(rows), MOST_SEARCHED):
                part = slice(start, start + MOST_SEARCHED)
                yield rows[part], solver(group.take(part))

    return Outcome.gather(len(batch), parts())


def _play_held_out(
    outcome: Outcome, group: Batch, period: Period, strategy: str, level: np.ndarray, extra: np.ndarray
) -> None:
    for row, demands in holdout.scenarios(group):
        one = period[row]
        days = path.held_out_days(group, row, demands, one.pattern)
        if path.can_play(strategy, days):
            outcome.replayed(
                row, path.play(one, strategy, days, one.initial_stock, level[row], extra[row])[0]
            )
        else:
            outcome.note(row, path.NOT_PLAYED)


def solve(batch: Batch, strategy: str) -> Outcome:
    def solve_group(group: Batch) -> Outcome:
        period = Period.of(group)
        why = "stock costs nothing to buy and hold, and demand has no upper bound, so more is always better"
        level, extra = optimum(period, strategy)
        outcome = Outcome(len(group), **results(period, strategy, level, extra))
        _play_held_out(outcome, group, period, strategy, level, extra)
        # The search stopped so far out in the tail that its cost is the limit.
        outcome.no_optimum(_endless(period, strategy), why, approaches=outcome.columns["cost"])
        return _fail_if_doubtful(outcome, period)

    return _by_group(batch, strategy, solve_group)


def evaluate(batch: Batch, strategy: str) -> Outcome:
    def price_group(group: Batch) -> Outcome:
        level, extra = group["order_up_to"], np.nan_to_num(group["extra_order"])
        period = Period.of(group)
        outcome = Outcome(len(group), **results(period, strategy, level, extra))
        _play_held_out(outcome, group, period, strategy, level, extra)
        outcome.invalid(level < group["initial_stock"], "order_up_to is below initial_stock")
        if strategy in ("none", "adaptive"):
            outcome.note(extra > 0, f"extra_order is ignored: it is no decision of {strategy}")
        return _fail_if_doubtful(outcome, period)

    return _by_group(batch, strategy, price_group)


def simulate(scenario: Batch, runs: int, generator: np.random.Generator, strategy: str) -> np.ndarray:
    """The optimal decisions, played along the stock path of each random demand."""
    whole = Period.of(scenario)
    level, extra = (decision[0] for decision in optimum(whole, strategy))
    period = whole[0]
    days = path.PatternDays(period.law.draw(generator, runs), period.pattern)
    return path.play(period, strategy, days, period.initial_stock, level, extra)[0]
