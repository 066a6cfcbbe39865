import numpy as np
import pytest
from paths import LAWS, PATTERNS, areas, distribution, knots, weighted_demands
from scipy import stats

import invlab
from invlab.core.resolve import resolve
from invlab.demand import law_of, pattern_of
from invlab.models.additional_order import MODEL
from invlab.sales.demand_file import read_history

PRICES = {"unit_cost": 3, "emergency_cost": 4, "price": 9, "holding_cost": 2, "shortage_cost": 5}
PRICES["review_time"] = 0.6
MORE_LAWS = {
    "needle": {"demand": "gamma", "demand_mean": 100, "demand_sd": 1e-4},
    "narrow_weibull": {"demand": "weibull", "demand_mean": 100, "demand_sd": 0.5},
    "skewed_weibull": {"demand": "weibull", "demand_mean": 100, "demand_sd": 150},
    "narrow_normal": {"demand": "normal", "demand_mean": 100, "demand_sd": 12},
    "falling": {"demand": "triangular", "demand_low": 0, "demand_mode": 0, "demand_high": 50},
    "rising": {"demand": "triangular", "demand_low": 10, "demand_mode": 50, "demand_high": 50},
    "many_counts": {"demand": "poisson", "demand_mean": 5000},
}


def built(scenario):
    columns = {name: [value] for name, value in {**PRICES, **scenario}.items()}
    batch = resolve(MODEL, columns, 1, MODEL.strategies, read_history=read_history).batch
    return law_of(batch)[0], pattern_of(batch)[0]


def costs(**demand):
    return invlab.solve("additional_order", {**PRICES, **demand}).results.cost


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("name", [*LAWS, *MORE_LAWS])
def test_tail_moments_against_scipy(name):
    scenario = {**LAWS, **MORE_LAWS}[name]
    law, truth = built(scenario)[0], distribution(scenario)
    assert law.mean == pytest.approx(truth.mean(), rel=1e-11)
    for x in [-1, 0, law.mean / 300, law.mean / 2, *truth.ppf([0.01, 0.4, 0.99]), np.inf]:
        demand, weight = weighted_demands(scenario, x * np.geomspace(1, 300, 200))
        demand, weight = demand[demand > x], weight[demand > x]
        for power in (0.1, 0.5, 1, 2.5, 30):
            tail = law.tail(np.array([x], dtype=float), np.float64(power))
            ratio = weight @ (x / demand) ** power if x > 0 else 0
            expected = [weight.sum(), weight @ demand / law.mean, ratio]
            np.testing.assert_allclose([tail[0][0], tail[1][0] / law.mean, tail[2][0]], expected, atol=1e-9)


@pytest.mark.parametrize(
    "pattern", [*PATTERNS, {"pattern_shares": [1, 1e-13, 2]}, {"pattern_exponent": 0.01}]
)
@pytest.mark.parametrize("name", LAWS)
def test_expected_areas_against_the_stock_path(name, pattern):
    scenario = {**LAWS[name], **pattern, "review_time": 0.3}
    law, shape = built(scenario)
    for level, start, end, beyond in [
        (0.7, 0, 1, -np.inf),
        (0.6, 0.3, 1, 0.8),
        (0.2, 0, 0.3, -1),
        (-1, 0, 1, 0),
    ]:
        level, beyond = level * law.mean, beyond * law.mean
        demand, weight = weighted_demands(scenario, [beyond, *(level / knots(scenario))])
        held = areas(scenario, level, demand, start, end)[0]
        found = shape.expected(law, np.array([level]), start, end, beyond).held[0]
        assert found == pytest.approx(weight @ (held * (demand > beyond)), abs=1e-7 * law.mean)
        np.testing.assert_allclose(shape.areas(level, demand, start, end)[0], held, atol=1e-7 * law.mean)


@pytest.mark.parametrize("name", LAWS)
def test_a_scipy_distribution_gives_what_its_named_law_gives(name):
    np.testing.assert_allclose(costs(demand=distribution(LAWS[name])), costs(**LAWS[name]), rtol=1e-7)


def test_scipy_distributions_with_poles_gaps_and_heavy_tails():
    gaps = stats.rv_histogram(([3, 0, 1], [10, 20, 90, 100]), density=False)
    for law in (stats.beta(0.5, 0.5, scale=100), gaps, stats.pareto(2.5, scale=40)):
        scenario = {**PRICES, "demand": law}
        exact = invlab.solve("additional_order", scenario, ["if_shortage"]).results.cost[0]
        played = invlab.simulate("additional_order", scenario, "if_shortage").iloc[0]
        assert abs(played.cost - exact) < 4 * played.cost_error


def test_a_law_without_spread_is_a_certain_demand():
    certain = costs(demand="empirical", demand_values=[50])
    np.testing.assert_allclose(costs(demand="gamma", demand_mean=50, demand_sd=0), certain)
    np.testing.assert_allclose(costs(demand="uniform", demand_low=50, demand_high=50), certain)
    for name in ("gamma", "lognormal", "weibull", "normal"):
        np.testing.assert_allclose(costs(demand=name, demand_mean=50, demand_sd=1e-7), certain, rtol=1e-7)
    assert list(costs(demand="empirical", demand_values=[0, 0])) == [0, 0, 0, 0]


def test_a_history_from_a_file_is_its_values(tmp_path):
    (tmp_path / "sales.csv").write_text("day,sold\n1,12\n2,30\n3,17\n")
    from_file = costs(demand="empirical", demand_file=tmp_path / "sales.csv", demand_column="sold")
    assert list(from_file) == list(costs(demand="empirical", demand_values=[12, 30, 17]))


@pytest.mark.parametrize(
    ("demand", "cause"),
    [
        ({"demand": "negative_binomial", "demand_mean": 9, "demand_sd": 3}, "variance"),
        ({"demand": "negative_binomial", "demand_mean": 1e9, "demand_sd": 1e8}, "possible counts"),
        ({"demand": "uniform", "demand_low": 5, "demand_high": 4}, "above demand_high"),
        ({"demand": "triangular", "demand_low": 1, "demand_mode": 9, "demand_high": 4}, "demand_mode"),
        ({"demand": "empirical", "demand_values": []}, "empty"),
        ({"demand": "empirical", "demand_values": [3, -1]}, "holds -1"),
        ({"demand": "empirical"}, "or give demand_file"),
        ({"demand": "gamma", "demand_mean": 5}, "demand_sd .* is missing"),
        ({"demand": "gama"}, "Did you mean 'gamma'"),
        ({"demand": stats.norm(100, 20)}, "non-negative"),
        ({**LAWS["gamma"], "pattern_shares": [0, 0]}, "a share above 0"),
        ({**LAWS["gamma"], "pattern_shares": [1], "pattern_exponent": 2}, "not both"),
    ],
)
def test_bad_demand_is_refused_with_its_cause(demand, cause):
    with pytest.raises(invlab.InputError, match=cause):
        costs(**demand)
