"""The laws that users' code gets are those that the solvers use."""

import pytest

import invlab

SPREAD = {"demand_mean": 10, "demand_sd": 6}
LAWS = [
    *(
        {"demand": name, **SPREAD}
        for name in ("gamma", "lognormal", "weibull", "normal", "negative_binomial")
    ),
    *({"demand": name, "demand_mean": 10} for name in ("poisson", "exponential")),
    {"demand": "normal", "demand_mean": 7.5, "demand_sd": 0},
    {"demand": "uniform", "demand_low": 2, "demand_high": 9},
    {"demand": "triangular", "demand_low": 2, "demand_mode": 3, "demand_high": 9},
    {"demand": "empirical", "demand_values": [1.5, 4, 4, 9], "demand_weights": [1, 3, 3, 1]},
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law["demand"])
def test_its_quantile_is_the_newsvendors_level_also_from_a_row_of_results(law):
    shop = law | {"unit_cost": 0, "price": 0, "holding_cost": 1, "shortage_cost": 4, "pattern_exponent": 0}
    row = invlab.solve("additional_order", shop, "none").results.iloc[0]
    assert (
        invlab.demand_law(shop).ppf(0.8) == invlab.demand_law(row).ppf(0.8) == pytest.approx(row.order_up_to)
    )


def test_a_listed_mean_repeats():
    week = {"demand": "poisson", "demand_mean": [3, 0, 5]}
    assert [invlab.demand_law(week, period).mean() for period in (1, 2, 3, 4)] == [3, 0, 5, 3]


def test_an_impossible_law_is_refused():
    with pytest.raises(invlab.InputError, match="variance"):
        invlab.demand_law({"demand": "negative_binomial", "demand_mean": 9, "demand_sd": 1})
