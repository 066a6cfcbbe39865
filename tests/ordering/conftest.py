import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def log():
    """Makes a long table of sales from a dict of series. The first period is a Monday, or a month's first."""

    def make(series, freq="D"):
        wide = pd.DataFrame({name: np.asarray(sales, dtype=float) for name, sales in series.items()})
        wide.index = pd.date_range("2024-01-01", periods=len(wide), freq=freq, name="date")
        return wide.melt(ignore_index=False, var_name="item", value_name="sold").reset_index()

    return make


@pytest.fixture
def few_trees(monkeypatch):
    """The same forecaster with fewer trees, which is enough for made-up sales and far quicker."""
    from invlab.forecasting import forecaster
    from invlab.forecasting.trees import Size

    monkeypatch.setattr(forecaster, "MEAN_TREES", Size(trees=8, leaves=6, least_leaf=10, rate=0.4))
    monkeypatch.setattr(forecaster, "VARIANCE_TREES", Size(trees=2, leaves=4, least_leaf=50, rate=0.3))
