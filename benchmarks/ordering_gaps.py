"""How much more `forecast` costs than the exact optimum, on steady Poisson demand that it has to learn.

Both play the same made-up days. Usage: `python benchmarks/ordering_gaps.py [SERIES]`.
"""

import sys

import numpy as np
import pandas as pd

import invlab
from invlab.models.replenishment.period import Costs, Flow

MEAN, DAYS, COUNTED, WARM_UP = 5, 1100, 365, 30
USUAL = {"holding_cost": 1, "shortage_cost": 9}
SHOPS = [
    {},
    {"lead_time": 2},
    {"lead_time": 3, "shortage_cost": 4},
    {"lead_time": 2, "shortage_cost": 99},
    {"lead_time": 1, "fixed_cost": 5},
    {"lead_time": 1, "fixed_cost": 64},
    {"lead_time": 1, "shelf_life": 2, "disposal_cost": 5},
    {"lead_time": 1, "shelf_life": 3, "disposal_cost": 5, "holding_cost": 0.1},
    {"lead_time": 1, "shelf_life": 3, "disposal_cost": 3, "fixed_cost": 10},
    {"shelf_life": 2, "disposal_cost": 3, "fixed_cost": 10},
    {"shelf_life": 2, "disposal_cost": 5, "issuing": "lifo"},
    {"lead_time": 1, "shelf_life": 3, "disposal_cost": 5, "holding_cost": 0.1, "issuing": "lifo"},
]


def optimal_cost(shop, sales):
    """The mean cost of `replenishment`'s optimal policy on the counted days."""
    policy = invlab.policy("replenishment", {"demand": "poisson", "demand_mean": MEAN} | shop)
    flow = Flow(shop.get("lead_time", 0), shop.get("shelf_life", 0), False, shop.get("issuing") == "lifo")
    costs = Costs(**{name: value for name, value in shop.items() if name.endswith("_cost")})
    state, paid = np.zeros((len(sales), flow.width), dtype=int), []
    for demand in sales.T[-COUNTED - WARM_UP :]:
        order = policy(np.ones(len(sales), dtype=int), state[:, : flow.ages], state[:, flow.ages :])
        state, amounts = flow.play(state, order, demand)
        paid.append(costs.of_orders(order) + costs.of_stock(amounts))
    return np.mean(paid[-COUNTED:])


if __name__ == "__main__":
    sales = np.random.default_rng(0).poisson(MEAN, (int(sys.argv[1]) if sys.argv[1:] else 20, DAYS))
    days = pd.date_range("2022-01-03", periods=DAYS, name="date")
    log = (
        pd.DataFrame(sales.T, days).melt(ignore_index=False, var_name="item", value_name="sold").reset_index()
    )
    products = pd.DataFrame([USUAL | shop | {"label": str(shop)} for shop in SHOPS])
    trial = invlab.backtest(log, products, date="date", quantity="sold", by="item", holdout=COUNTED)
    costs = trial.results.pivot_table("cost", "label", "strategy")
    for shop in SHOPS:
        gaps = 100 * (costs.loc[str(shop)] / optimal_cost(USUAL | shop, sales) - 1)
        print(f"forecast {gaps['forecast']:4.1f}%, moving_average {gaps['moving_average']:5.1f}%: {shop}")
