"""The parts of the forecast, against SciPy's laws and plain loops."""

import numpy as np
import pytest
from scipy import stats

from invlab.forecasting import paths
from invlab.forecasting.distribution import Errors
from invlab.forecasting.smoothing import Smoothed, discounted_mean
from invlab.numerics.batch_means import standard_error

NOTHING = np.ones(0)


def drawn(mean, sd, periods, is_whole=True, correlation=0.0):
    errors = Errors.of(NOTHING, NOTHING, NOTHING, NOTHING > 0, correlation)
    shape = np.ones((1, periods))
    return errors.paths(mean * shape, sd * shape, np.array([is_whole]), periods).sum(axis=0)


@pytest.mark.parametrize("chance", [0.3, 0.9, 0.999])
@pytest.mark.parametrize(
    ("total", "law"),
    [
        (lambda: drawn(0.1, 0.1**0.5, 1), stats.poisson(0.1)),
        (lambda: drawn(5, 5**0.5, 4), stats.poisson(20)),
        (lambda: drawn(2, 8**0.5, 1), stats.nbinom(2 / 3, 1 / 4)),
        (lambda: drawn(100, 50, 3, is_whole=False), stats.gamma(12, scale=25)),
    ],
)
def test_paths_have_the_quantiles_of_their_law(total, law, chance):
    found = paths.quantile(total(), np.array([chance])).item()
    assert found == pytest.approx(law.ppf(chance), rel=0.03, abs=1 if law.mean() > 1 else 0)  # whole units


def test_correlated_errors_widen_the_total():
    total = drawn(1000, 10, 5, is_whole=False, correlation=0.5)
    assert paths.expected((total - 5000) ** 2).item() == pytest.approx(100 * (5 + 20 * 0.5), rel=0.03)


def test_paths_take_the_tails_of_past_errors():
    demand = 1000 + 10 * np.random.default_rng(0).laplace(0, 0.5**0.5, 50_000)
    same = np.ones_like(demand)
    errors = Errors.of(demand, 1000 * same, 10 * same, same == 0, 0.0)
    found = errors.paths(np.array([[1000.0]]), np.array([[10.0]]), np.array([False]), 1)[0]
    assert paths.quantile(found, np.array([0.995])).item() == pytest.approx(
        np.quantile(demand, 0.995), abs=1.5
    )


def test_a_discounted_mean_skips_what_is_not_seen():
    sales, seen = np.array([[4.0, 0, 8]]), np.array([[1.0, 0, 1]])
    assert discounted_mean(sales, seen, 2)[0, 1:] == pytest.approx([4, 4, (4 / 4 + 8) / (1 / 4 + 1)])


def test_a_steady_series_gets_a_long_memory_and_a_shifted_one_a_short():
    means = np.array([[50] * 400, [50] * 370 + [100] * 30]).repeat(20, axis=0)
    sales = np.random.default_rng(0).poisson(means).astype(float)
    errors = Smoothed(sales, np.ones_like(sales), 7).level[:, -1] - means[:, -1]
    assert np.abs(errors[:20]).mean() < 0.7  # a mean of the last 28 days would be off by 1.07
    assert np.abs(errors[20:]).mean() < 5  # the mean of all history would be off by 46


def test_batch_means_see_correlation():
    noise = np.random.default_rng(0).normal(size=(400, 100)).repeat(4, axis=1)
    assert standard_error(noise).mean() == pytest.approx(0.1, rel=0.05)
    assert np.isnan(standard_error(np.ones(1)))
