"""`forecast` against the exact optimum of `replenishment`. `benchmarks/ordering_gaps.py` draws more shops."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import invlab
from invlab.forecasting import paths
from invlab.forecasting.distribution import Errors
from invlab.forecasting.rolling import Forecasts
from invlab.forecasting.shortage import Shortage
from invlab.models.ordering import outlook
from invlab.models.replenishment.period import Costs, Flow

KEYS = {"date": "date", "quantity": "sold", "by": "item"}
NOTHING = np.ones(0)
NO_ERRORS = Errors.of(NOTHING, NOTHING, NOTHING, NOTHING > 0, 0.0)
NAMES = ("holding_cost", "shortage_cost", "lead_time", "fixed_cost", "shelf_life", "disposal_cost", "issuing")
NAMES += ("unmet",)


@pytest.mark.parametrize(
    ("mean", "values"),
    [  # an order that looks at one delivery alone costs from 7% to 35% too much in these
        (1.5, (0.14, 28, 2, 4.9, 2, 5.3, "lifo")),
        (0.32, (0.1, 2.8, 2, 0, 4, 4, "lifo")),
        (1.3, (0.36, 6, 0, 5.5, 5, 3.5, "fifo")),
        (1.8, (0.32, 2.7, 0, 0.59)),
        (0.64, (0.47, 5, 2, 0.95)),
        (0.3, (1, 270, 2, 18.1, None, 0, "fifo", "backlog")),  # too few paths to meet a shortage cost 5.5%
    ],
)
def test_with_the_true_law_the_exact_cost_is_near_the_optimum(log, monkeypatch, mean, values):
    def true_law(history, stages, progress):
        means = np.full((len(history.keys), 1, stages[-1].ahead), mean)
        return [Forecasts(stages[-1].origins, means, means**0.5, NO_ERRORS)]

    monkeypatch.setattr(outlook, "forecast", true_law)
    shop, known = dict(zip(NAMES, values, strict=False)), {}

    def ours(period, stock, on_order):
        states = list(zip(map(tuple, stock.tolist()), map(tuple, on_order.tolist()), strict=True))
        if new := sorted(set(states) - known.keys()):
            products = pd.DataFrame(new, columns=["stock", "on_order"]).assign(**shop).rename_axis("item")
            products = products if on_order.size else products.drop(columns="on_order")
            orders = invlab.order(log(dict.fromkeys(products.index, (1, 1))), products, **KEYS).order
            known.update(zip(new, orders, strict=True))
        return np.array([known[state] for state in states])

    scenario = {"demand": "poisson", "demand_mean": mean} | shop
    least = invlab.solve("replenishment", scenario, strategies=["optimal"]).results.cost.item()
    assert invlab.evaluate("replenishment", scenario, policy=ours).cost[0] < 1.02 * least


@pytest.mark.parametrize(
    "shop",
    [
        {"lead_time": 2},
        {"lead_time": 1, "fixed_cost": 20},
        {"lead_time": 1, "shelf_life": 2, "disposal_cost": 5},
    ],
)
def test_with_a_learnt_law_it_is_near_the_optimum(log, few_trees, shop):
    """The optimal policy plays the same demands, so that luck hardly enters the comparison."""
    shop, sales = (
        {"holding_cost": 1, "shortage_cost": 9} | shop,
        np.random.default_rng(4).poisson(5, (8, 600)),
    )
    results = invlab.backtest(log(dict(enumerate(sales))), shop, holdout=180, **KEYS).results
    policy = invlab.policy("replenishment", {"demand": "poisson", "demand_mean": 5} | shop)
    flow = Flow(shop["lead_time"], shop.get("shelf_life", 0))
    costs = Costs(**{name: value for name, value in shop.items() if name.endswith("_cost")})
    state, paid = np.zeros((len(sales), flow.width), dtype=int), []
    for demand in sales.T[-200:]:
        order = policy(np.ones(len(sales), dtype=int), state[:, : flow.ages], state[:, flow.ages :])
        state, amounts = flow.play(state, order, demand)
        paid.append(costs.of_orders(order) + costs.of_stock(amounts))
    assert results.query("strategy == 'forecast'").cost.mean() < 1.05 * np.mean(paid[-180:])


def test_the_table_of_shortages_has_those_of_the_law():
    means, stock = np.array([[0.4], [6.0], [25.0]]), np.array([[-2, 0, 1], [3, 7, 50], [0, 25.5, 33]])
    table = Shortage(NO_ERRORS.quantiles(means, means**0.5, np.ones(3, bool)))
    units = np.arange(99)
    exact = (np.maximum(units - stock[..., None], 0) * stats.poisson(means[..., None]).pmf(units)).sum(axis=2)
    assert table.at(0, np.arange(3), stock) == pytest.approx(exact, rel=0.03, abs=0.005)


def test_surprises_are_independent_of_the_earlier_scores():
    drawn = paths.scores(4, 2, 0.6, 2048)
    found = paths.surprises(drawn, 0.6)
    assert paths.expected(found[:, None] * found) == pytest.approx(np.eye(4), abs=0.03)
    assert paths.expected(found[3] * drawn[:3]) == pytest.approx([0] * 3, abs=0.03)
