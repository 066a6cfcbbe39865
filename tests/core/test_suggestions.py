"""A suggestion for an unknown name makes sense, or there is none."""

import pytest

from invlab.errors import nearest

NAMES = [
    "max_order",
    "min_order",
    "initial_on_order",
    "lead_time",
    "unit_cost",
    "holding_cost",
    "demand_mean",
    "cv",
]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("on_order", "initial_on_order"),
        ("LeadTime", "lead_time"),
        ("holdng_cost", "holding_cost"),
        ("holding", "holding_cost"),
        ("mean demand", "demand_mean"),
        ("minimum_order", "min_order"),
        ("vc", "cv"),
        ("setup_cost", None),
        ("open_order", None),
        ("review_time", None),
        ("", None),
    ],
)
def test_the_nearest_name(typed, meant):
    assert nearest(typed, NAMES) == meant
