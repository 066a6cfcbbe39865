"""A scenario's demand law as a distribution of SciPy, for users' own code."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from invlab.core.batch import Batch, Source
from invlab.core.declaration import Model
from invlab.core.resolve import HistoryReader, resolve
from invlab.demand import continuous
from invlab.demand.discrete import Atoms
from invlab.demand.parameters import LAW_PARAMETERS, LAW_RULES, law_of
from invlab.errors import InputError

_DEMAND = Model("demand_law", "the law of demand", LAW_PARAMETERS, (), rules=LAW_RULES)


def distribution_of(scenario: Mapping[str, Any], period: int, read_history: HistoryReader) -> Any:
    """See `invlab.demand_law`."""
    from scipy import stats  # slow to import

    given = {p.name: scenario[p.name] for p in LAW_PARAMETERS if p.name in scenario}
    for name in ("demand_mean", "demand_sd"):
        if np.ndim(listed := given.get(name, 0)) == 1 and len(listed):
            given[name] = listed[(period - 1) % len(listed)]
    if given.get("demand_mean") == 0:  # a closed day
        return stats.rv_discrete(values=([0], [1]))()
    columns = {name: [value] for name, value in given.items()}
    found = resolve(_DEMAND, columns, 1, (), read_history=read_history, place=lambda row, name: "demand_law")
    if not found.valid[0]:
        raise InputError(f"demand_law: {found.notes[0]}.")
    return _frozen(found.batch, stats)


def _frozen(batch: Batch, stats: Any) -> Any:
    name, mean, sd = map(batch.first, ("demand", "demand_mean", "demand_sd"))
    low, mode, high = map(batch.first, ("demand_low", "demand_mode", "demand_high"))
    if isinstance(name, Source):
        return name.value
    if name == "poisson":
        return stats.poisson(mean)
    if name == "negative_binomial":
        return stats.nbinom(mean**2 / (sd**2 - mean), mean / sd**2)
    match law := law_of(batch):
        case Atoms():
            return stats.rv_discrete(values=(law.values, law.weights))()
        case continuous.Lognormal():
            return stats.lognorm(law.sigma[0], scale=mean * np.exp(-(law.sigma[0] ** 2) / 2))
        case continuous.Weibull():
            return stats.weibull_min(law.shape[0], scale=law.scale[0])
        case continuous.Normal():
            return stats.truncnorm(-mean / sd, np.inf, mean, sd)
        case continuous.Triangular():
            return stats.triang((mode - low) / (high - low), low, high - low)
        case continuous.Uniform():
            return stats.uniform(low, high - low)
    sd = mean if name == "exponential" else sd
    return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
