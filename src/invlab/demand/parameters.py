"""The parameters that describe demand, and the laws and patterns that they give."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from invlab.core.batch import Batch, Source
from invlab.core.declaration import Parameter, Rule
from invlab.demand import continuous, frozen
from invlab.demand.discrete import MOST_COUNTS, Atoms, too_many_counts
from invlab.demand.law import Law
from invlab.demand.pattern import AtOnce, Pattern, Power, Slices

_WITH_SD = ("gamma", "lognormal", "weibull", "negative_binomial", "normal")
_WITH_MEAN = (*_WITH_SD, "exponential", "poisson")
_WITH_RANGE = ("uniform", "triangular")
_COUNTS = ("poisson", "negative_binomial")
_EMPIRICAL = ("demand", ("empirical",))
CERTAIN_BELOW = 1e-10  # a spread under this share of the mean changes no cost that we print
INSTANT_BELOW = 1e-9  # nor does a pattern exponent under this

LAW_PARAMETERS = (
    Parameter(
        "demand",
        "demand law",
        r"\varphi",
        kind="choice",
        choices=(*_WITH_MEAN, *_WITH_RANGE, "empirical"),
        wrap=frozen.wrap,
        help="From Python, also any scipy.stats distribution or mixture on the non-negative numbers.",
    ),
    Parameter(
        "demand_mean",
        "mean demand",
        r"\mu",
        above_low=True,
        when=("demand", _WITH_MEAN),
        help="For normal, before the law is cut at zero.",
    ),
    Parameter(
        "demand_sd",
        "standard deviation of demand",
        r"\sigma",
        when=("demand", _WITH_SD),
        help="For normal, before the law is cut at zero.",
    ),
    Parameter("demand_low", "lowest demand", when=("demand", _WITH_RANGE)),
    Parameter("demand_mode", "likeliest demand", when=("demand", ("triangular",))),
    Parameter("demand_high", "highest demand", when=("demand", _WITH_RANGE)),
    Parameter(
        "demand_values", "observed demands", kind="list", when=_EMPIRICAL, unless="demand_file", limit=2e6
    ),
    Parameter(
        "demand_weights",
        "weights of the observed demands",
        kind="list",
        when=_EMPIRICAL,
        optional=True,
        limit=2e6,
        help="One for each observation, in any unit; equal if unset.",
    ),
    Parameter(
        "demand_file", "sales history", kind="history", column="demand_column", when=_EMPIRICAL, optional=True
    ),
    Parameter("demand_column", "column of the history", kind="text", when=_EMPIRICAL, optional=True),
)

PATTERN_PARAMETERS = (
    Parameter(
        "pattern_exponent",
        "pattern exponent",
        "a",
        default=1,
        unless="pattern_shares",
        help="A share uᵃ of the demand has come by time u; with 0, all comes at the start.",
    ),
    Parameter(
        "pattern_shares",
        "pattern shares",
        kind="list",
        optional=True,
        limit=2000,
        help="The demand in equal slices of the period, in any unit.",
    ),
)


def _variance(batch: Batch) -> np.ndarray:
    return np.where(batch.among("demand", "poisson"), batch["demand_mean"], batch["demand_sd"] ** 2)


def _too_many_counts(batch: Batch) -> np.ndarray:
    counts = batch.among("demand", *_COUNTS)
    return counts & too_many_counts(batch["demand_mean"], _variance(batch)) if counts.any() else counts


def _observations(source: Source | tuple[float, ...] | None) -> Any:
    return source.value if isinstance(source, Source) else source or ()


def _weights_do_not_match(batch: Batch) -> np.ndarray:
    weights, listed, filed = (
        batch.coded(name).map(lambda value: len(_observations(value)), int)
        for name in ("demand_weights", "demand_values", "demand_file")
    )
    return batch.among("demand", "empirical") & batch.given("demand_weights") & (weights != listed + filed)


LAW_RULES = (
    Rule(
        "negative_binomial needs a variance (demand_sd squared) above demand_mean",
        lambda b: b.among("demand", "negative_binomial") & (b["demand_sd"] ** 2 <= b["demand_mean"]),
    ),
    Rule(
        "demand_low is above demand_high",
        lambda b: b.among("demand", *_WITH_RANGE) & (b["demand_low"] > b["demand_high"]),
        "demand_low",
    ),
    Rule(
        "demand_mode must lie from demand_low to demand_high",
        lambda b: (
            b.among("demand", "triangular")
            & ((b["demand_mode"] < b["demand_low"]) | (b["demand_mode"] > b["demand_high"]))
        ),
        "demand_mode",
    ),
    Rule(
        "demand_values is an empty list",
        lambda b: b.coded("demand_values").map(lambda v: v == (), bool),
        "demand_values",
    ),
    Rule("demand_weights needs one weight for each observed demand", _weights_do_not_match, "demand_weights"),
    Rule(
        "demand_weights needs a weight above 0",
        lambda b: b.coded("demand_weights").map(lambda v: v is not None and not any(v), bool),
        "demand_weights",
    ),
    Rule(f"this demand has more than {MOST_COUNTS:,} possible counts: use gamma", _too_many_counts),
)

PATTERN_RULES = (
    Rule(
        "pattern_shares needs a share above 0",
        lambda b: b.coded("pattern_shares").map(lambda v: v is not None and not any(v), bool),
        "pattern_shares",
    ),
)


def _certain_demand(batch: Batch) -> np.ndarray:
    """The demand where the law has no spread, and −1 elsewhere."""
    mean, high = batch["demand_mean"], batch["demand_high"]
    no_sd = batch.among("demand", *_WITH_SD) & (batch["demand_sd"] <= CERTAIN_BELOW * mean)
    no_range = batch.among("demand", *_WITH_RANGE) & (high - batch["demand_low"] <= CERTAIN_BELOW * high)
    return np.where(no_sd, mean, np.where(no_range, high, -1))


@lru_cache(maxsize=4)
def _observed(source: Source | tuple[float, ...], weights: tuple[float, ...] | None) -> Atoms:
    return Atoms.observed(_observations(source), weights)


def law_of(batch: Batch) -> Law:
    """The law of one scenario, or of a group from `demand_groups`."""
    name, mean, sd = batch.first("demand"), batch["demand_mean"], batch["demand_sd"]
    if isinstance(name, Source):
        return frozen.law_of_distribution(name.value)
    if name == "empirical":
        return _observed(
            batch.first("demand_file") or batch.first("demand_values"), batch.first("demand_weights")
        )
    if name in _COUNTS:
        return Atoms.counts(mean[0], _variance(batch)[0])
    if (certain := _certain_demand(batch)[0]) >= 0:
        return Atoms.observed([certain])
    if name == "uniform":
        return continuous.Uniform.of(batch["demand_low"], batch["demand_high"])
    if name == "triangular":
        return continuous.Triangular.of(batch["demand_low"], batch["demand_mode"], batch["demand_high"])
    families: dict[str, Any] = {
        "gamma": continuous.Gamma,
        "exponential": continuous.Gamma,
        "lognormal": continuous.Lognormal,
        "weibull": continuous.Weibull,
        "normal": continuous.Normal,
    }
    return families[name].of(mean, mean if name == "exponential" else sd)


def pattern_of(batch: Batch) -> Pattern:
    """The pattern of one scenario, or of a group from `demand_groups`."""
    if (shares := batch.first("pattern_shares")) is not None:
        return Slices(shares)
    return AtOnce() if batch.first("pattern_exponent") < INSTANT_BELOW else Power(batch["pattern_exponent"])


def law_groups(batch: Batch, *keys: str | np.ndarray) -> Iterator[tuple[np.ndarray, Batch]]:
    """Groups that have one family of laws or one table of demands, and that agree on the further `keys`."""
    counts = batch.among("demand", *_COUNTS)
    if counts.any():
        keys += (np.where(counts, batch["demand_mean"], 0), np.where(counts, _variance(batch), 0))
    listed = ("demand_values", "demand_weights", "demand_file")
    return batch.groups("demand", *listed, _certain_demand(batch), *keys)


def demand_groups(batch: Batch) -> Iterator[tuple[np.ndarray, Batch]]:
    """Groups that can be computed together: one family of laws, or one table of demands and one pattern."""
    custom = batch.coded("demand").map(lambda name: isinstance(name, Source), bool)
    tabulated = custom | (_certain_demand(batch) >= 0) | batch.among("demand", "empirical", *_COUNTS)
    exponent = np.fmax(batch["pattern_exponent"], 0)
    return law_groups(batch, "pattern_shares", np.where(tabulated, exponent, exponent < INSTANT_BELOW))
