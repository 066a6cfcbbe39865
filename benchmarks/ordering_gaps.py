"""How much more `forecast` costs than the exact optimum, on steady Poisson demand, in shops drawn at random.

Usage: `python benchmarks/ordering_gaps.py [--shops 100] [--seed 2027]`. The loss is measured twice:

- With the true law in place of the forecast, which leaves the loss of the decision alone. Its cost is exact,
  unless the shop has too many states.
- With the law learnt from the sales, in a replay. The optimal policy plays the same days, and the standard
  error is that between the series. A shop that may lie above the limit is replayed on more series.
"""

import argparse
from unittest import mock

import numpy as np
import pandas as pd

import invlab
from invlab.forecasting.distribution import Errors
from invlab.forecasting.rolling import Forecasts
from invlab.models.ordering import lookahead, outlook
from invlab.models.replenishment.period import Costs, Flow

DAYS, COUNTED, SETTLING = 900, 150, 30  # the first replayed days are left out, as they depend on the start
SERIES, MORE_SERIES = 8, 64
MOST_STATES = 3000
LIMIT = 5  # per cent
KEYS = {"date": "date", "quantity": "sold", "by": "item"}


def draw_shop(random):
    def between(low, high):
        return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.2g}")

    mean, life = between(0.3, 30), int(random.choice([0, 0, 0, 1, 2, 2, 3, 3, 4, 5]))
    shop = {"holding_cost": between(0.1, 1), "shortage_cost": between(2, 50)}
    shop["lead_time"] = int(random.integers(4))
    if life:
        issuing = str(random.choice(["fifo", "lifo"]))
        shop |= {"shelf_life": life, "disposal_cost": between(1, 10), "issuing": issuing}
    elif random.random() < 0.5:
        shop["unmet"] = "backlog"
    if random.random() < 0.6:
        shop["fixed_cost"] = round(between(0.3, 20) * mean**0.7, 2)
    return mean, shop


def scenario_of(mean, shop):
    return {"demand": "poisson", "demand_mean": mean} | shop


def as_log(sales):
    days = pd.date_range("2022-01-03", periods=sales.shape[1], name="date")
    wide = pd.DataFrame(sales.T, days)
    return wide.melt(ignore_index=False, var_name="item", value_name="sold").reset_index()


def played(shop, policy, sales):
    """Each series' mean cost on the counted days."""
    backlog, lifo = shop.get("unmet") == "backlog", shop.get("issuing") == "lifo"
    flow = Flow(shop["lead_time"], shop.get("shelf_life", 0), backlog, lifo)
    costs = Costs(**{name: value for name, value in shop.items() if name.endswith("_cost")})
    state, paid = np.zeros((len(sales), flow.width), dtype=int), []
    for demand in sales.T[-COUNTED - SETTLING :]:
        order = policy(np.ones(len(sales), dtype=int), state[:, : flow.ages], state[:, flow.ages :])
        state, amounts = flow.play(state, order, demand)
        paid.append(costs.of_orders(order) + costs.of_stock(amounts))
    return np.mean(paid[-COUNTED:], axis=0)


def with_true_law(mean, shop):
    """`forecast` as a policy of `replenishment`. Each state becomes a product with that stock."""
    nothing, known, rules, tune = np.ones(0), {}, [], lookahead._tuned
    errors = Errors.of(nothing, nothing, nothing, nothing > 0, 0.0)

    def true_law(history, stages, progress):
        means = np.full((len(history.keys), 1, stages[-1].ahead), mean)
        return [Forecasts(stages[-1].origins, means, means**0.5, errors)]

    def tune_once(future, rows, cycle):  # the rule does not depend on the state
        rules[:] = rules or tune(future, rows[:1], cycle)
        return rules

    def policy(period, stock, on_order):
        states = list(zip(map(tuple, stock.tolist()), map(tuple, on_order.tolist()), strict=True))
        if new := sorted(set(states) - known.keys()):
            if len(known) + len(new) > MOST_STATES:
                raise OverflowError
            products = pd.DataFrame(new, columns=["stock", "on_order"]).assign(**shop).rename_axis("item")
            products = products if on_order.size else products.drop(columns="on_order")
            with (
                mock.patch.object(outlook, "forecast", true_law),
                mock.patch.object(lookahead, "_tuned", tune_once),
            ):
                orders = invlab.order(as_log(np.ones((len(new), 2))), products, **KEYS).order
            known.update(zip(new, orders.astype(int), strict=True))
        return np.array([known[state] for state in states])

    return policy


def decision_gap(mean, shop, best):
    """In per cent, or NaN where the states are too many."""
    try:
        ours, least = (
            invlab.evaluate("replenishment", scenario_of(mean, shop), policy=policy).cost[0]
            for policy in (with_true_law(mean, shop), best)
        )
    except invlab.InputError as error:
        if "OverflowError" in str(error):
            return np.nan
        raise
    return 100 * (ours / least - 1)


def replayed_gaps(shops, series, random):
    """For each shop, in per cent: the gap of `forecast`, its standard error, and that of `moving_average`."""
    sales = np.concatenate([random.poisson(mean, (series, DAYS)) for mean, _, _ in shops])
    products = pd.DataFrame([shop for _, shop, _ in shops for _ in range(series)]).rename_axis("item")
    trial = invlab.backtest(as_log(sales), products, holdout=COUNTED + SETTLING, **KEYS)
    periods = trial.tables["periods"].groupby(["scenario", "strategy"]).tail(COUNTED)
    periods = periods.merge(trial.results[["scenario", "item"]].drop_duplicates().astype({"item": int}))
    costs, found = periods.pivot_table("cost", "item", "strategy"), []
    for number, (_, shop, best) in enumerate(shops):
        own = slice(number * series, (number + 1) * series)
        least = played(shop, best, sales[own])
        gaps = 100 * costs.iloc[own].sub(least, axis=0) / least.mean()
        found.append((gaps.forecast.mean(), gaps.forecast.sem(), gaps.moving_average.mean()))
    return np.array(found)


def main(count, seed):
    random, shops, too_large = np.random.default_rng(seed), [], 0
    while len(shops) < count:
        mean, shop = draw_shop(random)
        try:
            shops.append((mean, shop, invlab.policy("replenishment", scenario_of(mean, shop))))
        except invlab.InputError:
            too_large += 1
    print(f"{too_large} more shops were drawn whose optimum is too large to find.", flush=True)
    gaps = pd.DataFrame(replayed_gaps(shops, SERIES, random), columns=["learnt", "error", "moving_average"])
    if len(doubtful := np.flatnonzero(gaps.learnt + 2 * gaps.error > LIMIT)):
        gaps.iloc[doubtful] = replayed_gaps([shops[number] for number in doubtful], MORE_SERIES, random)
    print(f"{len(doubtful)} shops were replayed on more series.", flush=True)
    gaps.insert(0, "true_law", [decision_gap(*shop) for shop in shops])
    gaps["shop"] = [
        f"mean {mean}, " + ", ".join(f"{k} {v}" for k, v in shop.items()) for mean, shop, _ in shops
    ]
    print(gaps.sort_values("learnt").round(1).to_string())
    print(gaps.describe(percentiles=[0.5, 0.9]).round(1).to_string())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shops", type=int, default=100)
    parser.add_argument("--seed", type=int, default=2027)
    arguments = parser.parse_args()
    main(arguments.shops, arguments.seed)
