"""Time `replenishment` against QuantEcon and stockpyl on one core, and on large problems: `make bench`."""

import argparse
import json
import re
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import speed
from scipy import sparse, stats

import invlab

DE_MOOR = {
    "demand": "gamma",
    "demand_mean": 4,
    "demand_sd": 2,
    "unit_cost": 3,
    "holding_cost": 1,
    "shortage_cost": 5,
}
DE_MOOR |= {"disposal_cost": 7, "discount": 0.99, "max_order": 10, "lead_time": 1}
S_S = {
    "demand": "poisson",
    "demand_mean": 40,
    "holding_cost": 1,
    "shortage_cost": 9,
    "fixed_cost": 64,
    "unmet": "backlog",
}


def week(mean):
    return [share * mean for share in (0.7, 0.8, 0.9, 1, 1.2, 1.6, 0.8)]


POISSON = {"demand": "poisson", "holding_cost": 1, "shortage_cost": 9}
BUSY = {"demand_mean": week(300), "lead_time": 10}
PAST_THE_LIMIT = {
    "mean 1,000, lead time 1": {"demand_mean": 1000, "lead_time": 1},
    "the same, with a backlog": {"demand_mean": 1000, "lead_time": 1, "unmet": "backlog"},
    "mean 5, lead time 10": {"demand_mean": 5, "lead_time": 10},
    "a week with a mean of 300, lead time 10": BUSY,
    "the same, with an emergency source": BUSY | {"emergency_cost": 3},
    "the same, with a shelf life of 14 and a fixed cost": BUSY | {"shelf_life": 14, "fixed_cost": 2000},
    "the same, with packs, two order days and a fill rate": BUSY
    | {"pack_size": 12, "order_days": "mon thu", "min_fill_rate": 0.99, "shortage_cost": 0},
}


def solve(scenario, strategy):
    row = invlab.solve("replenishment", scenario, strategy).results.iloc[0]
    assert row.status == "ok", row.notes
    return row


def quantecon(life, issuing):
    """De Moor's case on its box of states, with the sparse matrices that DiscreteDP needs."""
    from quantecon.markov import DiscreteDP

    stock = np.indices((11,) * life).reshape(life, -1)
    states, places = stock.shape[1], 11 ** np.arange(life - 1, 0, -1)
    chances = np.diff(stats.gamma(4).cdf(np.arange(41) + 0.5), prepend=0)
    costs, aged = np.zeros(states), []
    for demand, chance in enumerate(chances / chances.sum()):
        left, wanted = stock.copy(), np.full(states, demand)
        for age in range(life)[:: 1 if issuing == "fifo" else -1]:
            sold = np.minimum(left[age], wanted)
            left[age], wanted = left[age] - sold, wanted - sold
        costs += chance * (left[1:].sum(axis=0) + 5 * wanted + 7 * left[0])
        aged.append(places @ left[1:])
    rows = np.tile(np.arange(states), len(chances))
    selling = sparse.csr_array(
        (np.repeat(chances, states), (rows, np.concatenate(aged) // 11)), (states, states // 11)
    )
    moves = sparse.csr_matrix(sparse.kron(selling, sparse.eye_array(11)))
    rewards = -(costs[:, None] + 3 * np.arange(11)).ravel()
    problem = DiscreteDP(
        rewards, moves, 0.99, np.repeat(np.arange(states), 11), np.tile(np.arange(11), states)
    )
    return -problem.solve("modified_policy_iteration", epsilon=1e-5).v[0]


def against_peers():
    from stockpyl.ss import s_s_discrete_exact

    quantecon(2, "fifo")  # compiling is not timed
    pairs = [
        (
            f"De Moor's case, life 5, {issuing}",
            "QuantEcon",
            partial(quantecon, 5, issuing),
            DE_MOOR | {"shelf_life": 5, "issuing": issuing},
            "optimal",
        )
        for issuing in ("fifo", "lifo")
    ]
    pairs.append(
        (
            "the best (s, S), Poisson mean 40",
            "stockpyl",
            lambda: s_s_discrete_exact(1, 9, 64, True, 40)[2],
            S_S,
            "reorder_point",
        )
    )
    rows = [["work", "invlab", "peer", "its time", "times faster", "target"]]
    for name, peer, theirs, scenario, strategy in pairs:
        np.testing.assert_allclose(solve(scenario, strategy).cost, theirs(), rtol=1e-7)
        slow, fast, ratio = speed.in_turn(
            partial(speed.timed, theirs), partial(speed.timed, solve, scenario, strategy), 5
        )
        rows.append([name, speed.duration(fast), peer, speed.duration(slow), f"{ratio:.0f}", "10"])
    speed.table(*rows)


def large():
    rows = [["De Moor's case, lifo", "states as a box", "states solved", "time", "largest process"]]
    for life in (5, 7, 10, 12):
        words = in_own_process("--optimal", DE_MOOR | {"shelf_life": life, "issuing": "lifo"})
        rows.append([f"life {life}", f"{11**life:,}", *words])
    speed.table(*rows)


def processor_seconds(scenarios, strategies=None):
    start = time.process_time()
    results = invlab.solve("replenishment", scenarios, strategies).results
    return time.process_time() - start, results


def dual_sourcing():
    lines = (Path(__file__).parents[1] / "tests/data/reference/dual_sourcing.jsonl").read_text().splitlines()
    seconds, results = processor_seconds([json.loads(line)["parameters"] for line in lines], "optimal")
    assert (results.status == "ok").all()
    print(
        f"The 30 published optima with an emergency source: {speed.duration(seconds)}; the target is 10 s.\n"
    )


def ordinary_shop(seed):
    """A mean up to 40 and a lead time up to 3, with any kind of demand, goods, fixed cost and horizon."""
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    mean = round(float(np.exp(rng.uniform(np.log(4), np.log(40)))), 1)
    shop = POISSON | {
        "demand_mean": mean,
        "shortage_cost": pick(4, 9, 19, 49),
        "lead_time": pick(0, 1, 2, 2, 3, 3),
    }
    shop |= pick(
        {}, {}, {"demand": "negative_binomial", "demand_sd": (2.5 * mean) ** 0.5}, {"demand_mean": week(mean)}
    )
    shop |= pick(
        {},
        {},
        {"unmet": "backlog"},
        {"shelf_life": pick(2, 3), "issuing": pick("fifo", "lifo"), "unit_cost": 2},
    )
    return (
        shop
        | pick({}, {}, {"fixed_cost": pick(10, 50, 150)})
        | pick({}, {}, {}, {"discount": 0.98}, {"periods": 20})
    )


def ordinary(count):
    seconds, results = zip(*(processor_seconds(ordinary_shop(seed)) for seed in range(count)), strict=True)
    rules = pd.concat(results).query("strategy != 'optimal'")
    print(
        f"{count} ordinary shops with all four strategies: a median of {speed.duration(np.median(seconds))}, "
        f"and at most {speed.duration(max(seconds))} (seed {np.argmax(seconds)}); the target is 10 s. "
        "Of their rules, "
        f"{(rules.notes == '').mean():.0%} are proven best and {(rules.status != 'ok').sum()} are not ok.\n"
    )


def past_the_limit():
    rows = [["all strategies", "time", "largest error", "largest process"]]
    for name, change in PAST_THE_LIMIT.items():
        rows.append([name, *in_own_process("--all", POISSON | change)])
    speed.table(*rows)


def in_own_process(option, scenario):
    """So that its memory is its own."""
    command = [sys.executable, __file__, option, json.dumps(scenario)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip().split("|")


def peak_memory():
    kilobytes = int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1])  # on Linux
    return f"{kilobytes / 1e6:.1f} GB"


def all_strategies(scenario):
    seconds, results = processor_seconds(scenario)
    assert (results.query("strategy != 'optimal'").status == "ok").all(), results.notes.tolist()
    print(
        speed.duration(seconds),
        f"{(results.cost_error / results.cost.abs()).max():.2%}",
        peak_memory(),
        sep="|",
    )


def optimal(scenario):
    seconds, results = processor_seconds(scenario, "optimal")
    states = f"{results.states[0]:,}" if results.status[0] == "ok" else results.status[0]
    print(states, speed.duration(seconds), peak_memory(), sep="|")


def main():
    parts = {part.__name__: part for part in (against_peers, large, dual_sourcing, ordinary, past_the_limit)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--shops", type=int, default=68, help="the number of ordinary shops")
    parser.add_argument("--optimal", type=json.loads, help="time one scenario's optimal policy")
    parser.add_argument("--all", type=json.loads, help="time all strategies of one scenario")
    options = parser.parse_args()
    speed.use_one_core()
    if options.optimal:
        optimal(options.optimal)
    elif options.all:
        all_strategies(options.all)
    else:
        parts["ordinary"] = partial(ordinary, options.shops)
        for name in [options.only] if options.only else parts:
            parts[name]()


if __name__ == "__main__":
    main()
