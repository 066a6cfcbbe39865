"""Demand laws, patterns within a period, and the expected areas under a stock path.

These files write `scipy.special` in full. SciPy then loads it on first use, which spares every job that only
collects or shows results a fifth of its start.
"""

from invlab.demand.law import Law
from invlab.demand.parameters import (
    LAW_PARAMETERS,
    LAW_RULES,
    PATTERN_PARAMETERS,
    PATTERN_RULES,
    demand_groups,
    law_groups,
    law_of,
    pattern_of,
)
from invlab.demand.pattern import Pattern, reach

__all__ = [
    "LAW_PARAMETERS",
    "LAW_RULES",
    "PATTERN_PARAMETERS",
    "PATTERN_RULES",
    "Law",
    "Pattern",
    "demand_groups",
    "law_groups",
    "law_of",
    "pattern_of",
    "reach",
]
