"""What makes a scenario impossible, and can be seen before it is solved."""

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.declaration import Rule
from invlab.demand import LAW_RULES
from invlab.models.replenishment import parameters
from invlab.models.replenishment.demand import SEASONAL, in_season, list_lengths, season_counts
from invlab.models.replenishment.parameters import LONGEST
from invlab.models.replenishment.period import NO_LIMIT
from invlab.models.replenishment.shop import StockedShop
from invlab.numerics.dynamic.refinement import TooLarge


def _in_any_season(rule: Rule) -> Rule:
    def broken(batch: Batch) -> np.ndarray:
        seasons = (in_season(batch, season) for season in range(season_counts(batch).max()))
        return np.any([rule.broken(one) & (one["demand_mean"] != 0) for one in seasons], axis=0)

    return Rule(rule.message, broken)


def _lists_differ(batch: Batch) -> np.ndarray:
    means, sds = (list_lengths(batch, name) for name in SEASONAL)
    return (means != sds) & (means > 1) & (sds > 1)


def _backlog_grows(batch: Batch) -> np.ndarray:
    grows = (
        batch.among("unmet", "backlog")
        & batch.given("max_order")
        & ~batch.given("periods")
        & ~batch.given("emergency_cost")
        & (batch["discount"] == 1)
    )
    for row in np.flatnonzero(grows):
        try:
            grows[row] = not StockedShop(batch.take([row])).has_spare_supply(NO_LIMIT)
        except TooLarge:
            grows[row] = False  # the solver says so
    return grows


def _seasons_do_not_match(batch: Batch) -> np.ndarray:
    seasons, values = (
        batch.coded(name).map(lambda v: len(v or ()), int) for name in ("holdout_seasons", "holdout_values")
    )
    return batch.given("holdout_seasons") & (seasons != values)


def cycles(batch: Batch) -> np.ndarray:
    """The periods after which demand and order days repeat together."""
    return np.lcm(season_counts(batch), list_lengths(batch, "order_days"))


def _is_not_whole(values: tuple[float, ...] | None) -> bool:
    return any(units % 1 or units > parameters.MOST_UNITS for units in values or ())


RULES = (
    Rule("demand_mean and demand_sd are lists of different lengths", _lists_differ),
    Rule(
        "demand_mean and demand_sd need at least one value, and some mean must be above 0",
        lambda b: (
            b.coded("demand_mean").map(lambda v: v is not None and not any(v), bool)
            | b.coded("demand_sd").map(lambda v: v == (), bool)
        ),
    ),
    *map(_in_any_season, LAW_RULES),
    *holdout.RULES,
    Rule("holdout_seasons needs one season for each of holdout_values", _seasons_do_not_match),
    parameters.SHELF_LIFE_RULE,
    *parameters.TERMS_RULES,
    Rule(
        f"order_days and demand_mean repeat together only after more than {LONGEST:,} periods",
        lambda b: cycles(b) > LONGEST,
        "order_days",
    ),
    Rule(
        "first_period lies beyond the cycle of demand_mean and order_days",
        lambda b: (b["first_period"] > cycles(b)) & (cycles(b) > 1),
        "first_period",
    ),
    Rule(
        "initial_on_order has at most lead_time - 1 numbers: today's delivery belongs in initial_stock",
        lambda b: (
            b.coded("initial_on_order").map(lambda v: len(v or ()), int) > np.maximum(b["lead_time"] - 1, 0)
        ),
        "initial_on_order",
    ),
    Rule(
        "initial_on_order needs whole numbers, up to 1e9",
        lambda b: b.coded("initial_on_order").map(_is_not_whole, bool),
        "initial_on_order",
    ),
    Rule(
        "an emergency_cost needs a lead_time of at least 1, and no shelf_life",
        lambda b: b.given("emergency_cost") & ((b["lead_time"] < 1) | b.given("shelf_life")),
        "emergency_cost",
    ),
    Rule(
        "a negative initial_stock needs unmet to be backlog",
        lambda b: (b["initial_stock"] < 0) & b.among("unmet", "lost"),
    ),
    Rule(
        "in the long run a backlog needs a max_order above the mean demand",
        lambda b: _backlog_grows(b) & ~b.given("order_days"),
    ),
    Rule(
        "in the long run a backlog needs a max_order above the mean demand between order days",
        lambda b: _backlog_grows(b) & b.given("order_days"),
        "order_days",
    ),
)
