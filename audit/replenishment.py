"""Every strategy of `replenishment` against brute force, on scenarios that are drawn from the edges."""

from functools import partial
from itertools import product

import numpy as np

import invlab
from audit.common import Check, judged, log_uniform, price, solve
from audit.replenishment_reference import NEVER, Problem

NAMES = ("order_up_to", "reorder_point", "order_cap", "emergency_level")
UNSET = (0, NEVER, NEVER, -NEVER)
FINALISTS = 25  # of the rules, by their rough costs, are priced to all digits


def pick(rng, *values):
    return values[rng.integers(len(values))]


def edge_scenario(rng, kind):
    """Lumpy or certain demand, large initial stocks, caps below the mean, short horizons, never ordering."""
    lump, demand = pick(rng, 2, 3, 4), pick(rng, "any", "any", "lumpy", "certain")
    if demand == "certain":
        means = [*rng.integers(0, 6, pick(rng, 0, 1, 2)).tolist(), int(rng.integers(1, 7))]
        s = {"demand": "normal", "demand_mean": means, "demand_sd": 0}
    else:
        values = rng.integers(0, 5, 4) if demand == "any" else lump * rng.integers(0, 3, 4)
        s = {"demand": "empirical", "demand_values": [*values.tolist(), lump]}
    s |= {"holding_cost": log_uniform(rng, 0.05, 3), "shortage_cost": log_uniform(rng, 0.5, 40)}
    s |= {name: price(rng, 0.2, 8) for name in ("unit_cost", "price", "disposal_cost") if rng.random() < 0.4}
    if rng.random() < 0.08:  # meant to forbid shortages
        s["shortage_cost"] = log_uniform(rng, 1e3, 1e6)
    if rng.random() < 0.35:
        s["fixed_cost"] = round(s["holding_cost"] * log_uniform(rng, 1, 30), 3)
    goods = (
        pick(rng, "lost", "backlog") if kind == "emergency" else pick(rng, "lost", "backlog", "perishable")
    )
    s |= pick(
        rng,
        {},
        {"discount": pick(rng, 0.5, 0.6 if goods == "backlog" else 0.85)},
        {"periods": int(rng.integers(1, 9))},
    )
    if "periods" in s and rng.random() < 0.3:
        s["discount"] = 0.9
    if goods == "perishable":
        life = pick(rng, 1, 2, 2, 3)
        s |= {
            "shelf_life": life,
            "issuing": pick(rng, "fifo", "lifo"),
            "lead_time": int(rng.integers(0, 4 - life)),
        }
    else:
        longest = 1 if goods == "backlog" and "periods" not in s and kind != "emergency" else 2
        s |= {"unmet": goods, "lead_time": int(rng.integers(int(kind == "emergency"), longest + 1))}
    s["initial_stock"] = pick(rng, 0, 0, int(rng.integers(1, 8)), int(rng.integers(10, 25)))
    if goods == "backlog" and rng.random() < 0.2:
        s["initial_stock"] *= -1
    if rng.random() < 0.35:
        s["max_order"] = int(rng.integers(1, 10))
    if kind == "emergency":
        s["emergency_cost"] = round(
            s.get("unit_cost", 0) + s["shortage_cost"] * log_uniform(rng, 0.03, 1.5), 3
        )
    if kind == "fill rate" or (kind == "emergency" and rng.random() < 0.15):
        s |= {"min_fill_rate": pick(rng, 0.5, 0.83, 0.9, 0.97), "shortage_cost": pick(rng, 0, 0, 0.5)}
    if kind == "terms" or (kind != "released" and rng.random() < 0.4):
        terms = {"pack_size": pick(rng, 2, 3, 4), "min_order": int(rng.integers(2, 9))}
        terms["order_days"] = pick(rng, [1, 0], [0, 1], [0, 0, 1], [1, 1, 0])
        terms["initial_on_order"] = rng.integers(0, 9, max(s["lead_time"] - 1, 0)).tolist()
        s |= {name: value for name, value in terms.items() if value and rng.random() < 0.5}
        s["first_period"] = int(rng.integers(1, Problem(s).cycle + 1))
    problem = Problem(s)
    if not len(problem.sizes) or not keeps_up(problem, problem.sizes[-1], 1.15):
        del s["max_order"]
    return s


def keeps_up(problem, order, margin=1.0):
    """Whether so large an order stops a backlog from growing in the long run."""
    if not problem.backlog or problem.periods or problem.discount < 1:
        return True
    spare = order * problem.days.mean() - margin * problem.means.mean()
    return spare > 1e-9 or (spare > -1e-9 and len(problem.chances) == 1)


def all_rules(problem, strategy):
    """The ranges follow from the largest demand alone, and reach far beyond any likely optimum."""
    most, stock = problem.largest, max(problem.get("initial_stock"), 0)
    is_dual = "dual" in strategy
    top = (
        (problem.lead + (3 if is_dual else 6)) * most
        + (8 if is_dual else 10)
        + (stock if problem.life else 0)
    )
    bottom = -3 * most - 4 if problem.backlog else 0
    levels, points, caps, emergency = range(bottom, top + 1), [NEVER], [NEVER], [-NEVER]
    if strategy == "reorder_point":
        points = range(bottom - 1, (problem.lead + 3) * most + (stock if problem.life else 0))
    if "capped" in strategy:
        caps = problem.sizes[problem.sizes <= (1 if is_dual else 2) * most + 4]
        caps = [cap for cap in [*caps, problem.sizes[-1]] if is_dual or keeps_up(problem, cap)]
    if is_dual:
        emergency = range(-most if problem.backlog else 0, most + 3)
    rules = np.array(list(product(levels, points, caps, emergency)))
    return rules[((rules[:, 1] < rules[:, 0]) | (rules[:, 1] == NEVER)) & (rules[:, 3] <= rules[:, 0])]


def best_rule(problem, strategy, row):
    """The brute force's price of the row's numbers, or a lower cost that it has found."""
    rules, target = all_rules(problem, strategy), problem.get("min_fill_rate")
    costs, fill_rates = problem.rules(rules, 1000 if problem.periods else 70, roughly=True)
    finalists = rules[np.argsort(np.where(fill_rates >= target - 1e-3, costs, np.inf))[:FINALISTS]]
    if row.status == "ok":
        given = [getattr(row, name, None) for name in NAMES]
        own = [
            int(n) if isinstance(n, int | np.integer) else unset
            for n, unset in zip(given, UNSET, strict=True)
        ]
        finalists = np.vstack([finalists, own])
    costs, fill_rates = problem.rules(finalists, 1000)
    costs = np.where(fill_rates >= target - 1e-8, costs, np.inf)
    return judged(costs[-1], row.cost, costs.min()) if row.status == "ok" else costs.min()


def brute_force(rng, kind):
    s = edge_scenario(rng, kind)
    problem = Problem(s)
    for strategy, row in solve("replenishment", s, None)[0].items():
        if strategy == "optimal":
            most = 3 * problem.largest + 12 + max(-s["initial_stock"], 0)
            top = (problem.lead + 6) * problem.largest + 20 + max(s["initial_stock"], 0)
            is_small = problem.ages + max(problem.lead, 1) <= 2 and kind != "emergency"
            deepest = 250 if is_small or (problem.periods and kind != "emergency") else 70
            truth = problem.optimum(top, 3 * most if is_small else most, deepest)
        elif "dual" not in strategy and not keeps_up(problem, problem.sizes[-1]):
            continue
        else:
            truth = best_rule(problem, strategy, row)
        if np.isfinite(truth) or row.status == "ok":  # otherwise both say that no rule reaches the fill rate
            # Rules within 2e-8 of each other tie, and the long run's reference is itself an extrapolation.
            yield Check("replenishment", strategy, s, row, truth, 1e-7, 3e-8 * max(abs(truth), 1))


def simulated_rules(rng):
    """With almost no effort, rules are simulated. Each must cost what it says, and be near the best."""
    s = {"demand": "poisson", "demand_mean": rng.uniform(1, 6, pick(rng, 1, 7)).round(1).tolist()}
    s |= {"holding_cost": 1, "shortage_cost": log_uniform(rng, 2, 100), "lead_time": pick(rng, 1, 2)}
    s |= pick(rng, {}, {"unmet": "backlog"}, {"shelf_life": 2, "disposal_cost": 2}, {"emergency_cost": 3})
    s |= pick(rng, {}, {"fixed_cost": 15}, {"pack_size": 3}, {"unit_cost": 1})
    s |= pick(rng, {}, {}, {"discount": 0.95}, {"periods": 20})
    strategy = pick(
        rng,
        *(
            ("dual_index", "capped_dual_index")
            if "emergency_cost" in s
            else ("base_stock", "reorder_point", "capped")
        ),
    )
    row, best = (
        solve("replenishment", s | {"effort": effort}, strategy)[0][strategy] for effort in (1e-6, 5)
    )
    numbers = {name: getattr(row, name) for name in NAMES if isinstance(getattr(row, name), int | np.integer)}
    exact = invlab.evaluate("replenishment", s | numbers, strategy).cost[0]
    yield Check("replenishment", strategy, s, row, exact, 0.005)
    yield Check("replenishment", strategy, s, best, exact, 0.01, np.inf if exact <= 1.01 * best.cost else 0)


FAMILIES = {
    "replenishment, edges": partial(brute_force, kind="released"),
    "replenishment, terms": partial(brute_force, kind="terms"),
    "replenishment, fill rate": partial(brute_force, kind="fill rate"),
    "replenishment, emergency": partial(brute_force, kind="emergency"),
    "replenishment, simulation": simulated_rules,
}
