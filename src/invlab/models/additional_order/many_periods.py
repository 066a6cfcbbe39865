"""The four strategies over several periods, and one period whose leftovers have a value.

Hohjo and Teraoka's paper has one period, and leaves this problem open. `induction.py` has the equation.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.demand.law import LEAST_SPREAD, NEGLIGIBLE
from invlab.models.additional_order import path, strategies
from invlab.models.additional_order.horizon import Horizon, demand_nodes, pays_to_carry, refill
from invlab.models.additional_order.induction import BESIDE, MARKED_DEMANDS, SecondOrderInduction
from invlab.models.additional_order.period import Period
from invlab.models.horizon import judge_accuracy, tolerance_of
from invlab.numerics.dynamic import cells
from invlab.numerics.dynamic.playing import total_cost
from invlab.numerics.dynamic.problem import common_step
from invlab.numerics.dynamic.refinement import FINE, LEAST_CELL, refine

MOST_NODES = 600  # each cell is halved, and the work grows with the square; twice as many if FINE
MOST_VALUES = 2_000_000  # periods times nodes
TABULATED = 40  # opening stocks in each period of the policy table
TABULATED_TAIL = 0.02  # those stocks reach a fifth beyond the demand that is exceeded with this chance
ROUNDING = 1e-12  # of the prices: a surplus unit that costs less is free
SUMS_ERROR = 1e-9  # of the payments: what the sums over the bends of a value function can lose
EARLY_REVIEW = 0.3  # with a smaller share of the demand by the review, every second mark is enough there
FAR_NODES = 14  # from the mean demand to the top of the grid, where the cost is nearly straight
_SCORES = np.array([-5, -3, -2, -1.2, -0.4, 0.4, 1.2, 2, 3, 4.5, 7])


def has_a_future(batch: Batch) -> np.ndarray:
    """Where leftovers count, so that the formulas of one period do not apply."""
    return (batch["periods"] > 1) | (np.abs(batch["salvage_value"]) > 0)


def _horizon(scenario: Batch, strategy: str, given: tuple[float, float] | None) -> Horizon:
    period = Period.of(scenario)[0]
    periods, discount, salvage = (
        float(np.nan_to_num(scenario[name][0], nan=unset))
        for name, unset in (("periods", 1), ("discount", 1), ("salvage_value", 0))
    )
    spread = period.law.spread()
    if not spread and len(likely := period.law.likeliest(2)) > 1:  # nearly all demands are the same
        spread = float(np.ptp(likely)) / 2
    spread = max(spread, LEAST_SPREAD * period.law.mean) or 1.0
    return Horizon(period, strategy, int(periods), discount, salvage, spread, given)


def _why_no_optimum(horizon: Horizon) -> str:
    """Far out, a unit is never sold. It is held to the end, and then has its salvage value."""
    period, worth = horizon.period, horizon.salvage
    is_ordered = horizon.strategy != "none" and (horizon.strategy != "if_shortage" or period.review_share > 0)
    late = period.kept_after_review if is_ordered else np.inf
    least, rounding = np.inf, ROUNDING * (period.unit_cost + abs(worth))
    for _ in range(horizon.periods):
        least = min(least, min(period.unit_cost + period.holding_cost, late) - horizon.discount * worth)
        worth = horizon.discount * worth - period.holding_cost
    if least < -rounding:
        return "the cost falls without end as the level rises: a surplus unit earns more than it costs"
    if (
        least <= rounding
        and not period.law.bounded
        and period.price + period.shortage_cost > period.unit_cost
    ):
        return (
            "a surplus unit costs nothing and demand has no upper bound, so a higher level is always better"
        )
    return ""


def _first_grid(horizon: Horizon) -> np.ndarray:
    """Nodes at the stocks that must be exact, at the jumps and kinks of the cost, and a few up to the top."""
    period, law = horizon.period, horizon.period.law
    scale = float(law.mean) or 1.0
    share = 0.0 if horizon.strategy == "none" else float(period.review_share)
    level, extra = horizon.given or (0.0, 0.0)
    exact = np.array([period.initial_stock, level])
    # A unit beyond the largest demand of the whole horizon is never sold, and `_why_no_optimum` has shown
    # that such a unit does not pay. A given second order may pile up on top of that.
    top = horizon.periods * float(law.isf(NEGLIGIBLE)) + exact.max() + horizon.periods * extra + scale
    usual = np.append(law.at_scores(_SCORES), np.linspace(0, 2 * scale, 9))
    by_review = share * (usual[::2] if share < EARLY_REVIEW else usual)
    # Under a high shortage cost the level sits at a rare demand, so all are marked if there is room.
    is_few = law.discrete and len(law.edges()) <= MARKED_DEMANDS
    likely = law.edges() if is_few else law.likeliest(MARKED_DEMANDS)
    step = common_step(likely) if len(likely) else None
    if step and period.initial_stock <= MARKED_DEMANDS * step:  # the stocks on the way down from the first
        exact = np.append(exact, np.arange(float(period.initial_stock), 0, -float(step)).round(9))
    jumps = share * likely if horizon.strategy == "if_shortage" else np.empty(0)
    nodes = cells.merge(np.zeros(1), np.concatenate([exact, jumps, jumps * (1 - BESIDE)]), 0)
    marks = np.concatenate([likely, share * likely, usual, by_review, np.geomspace(scale, top, FAR_NODES)])
    return cells.merge(nodes, marks, LEAST_CELL * scale)


def _induct(horizon: Horizon, tolerance: float) -> SecondOrderInduction:
    most = min(2 * MOST_NODES if tolerance < FINE else MOST_NODES, MOST_VALUES // horizon.periods)
    least_gap = BESIDE / 10 * (float(horizon.period.law.mean) or 1.0)
    return refine(partial(SecondOrderInduction, horizon), _first_grid(horizon), tolerance, most, least_gap)


def _best(scenario: Batch, horizon: Horizon) -> SecondOrderInduction:
    """A second order that gains nothing is never placed, so that the two grids' errors make no winner."""
    grid = _induct(horizon, tolerance_of(scenario))
    if horizon.chooses_second:
        plain = _induct(horizon._replace(strategy="none"), tolerance_of(scenario))
        from_empty = grid.opening[:, 0]
        is_idle = (grid.second[np.arange(horizon.periods), from_empty] == from_empty).all()
        if grid.cost >= (plain.cost - plain.error if is_idle else plain.cost):
            plain.error = max(plain.error, plain.cost - grid.cost + grid.error)
            return plain
    return grid


def decide(grid: SecondOrderInduction, period: int, stock: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """S and s at any opening stock: those of the node at or below it."""
    if (given := grid.horizon.given) is not None:
        return np.maximum(stock, given[0]), np.full(stock.shape, given[1])
    node = grid.opening[period][np.searchsorted(grid.stocks, stock, side="right") - 1]
    level, second = np.maximum(grid.stocks[node], stock), grid.second[period][node]
    return level, np.where(second > node, np.maximum(grid.stocks[second] - level, 0), 0.0)


def _first_decision(grid: SecondOrderInduction) -> tuple[np.ndarray, np.ndarray]:
    """S and s in the first period; between nodes, where the cost is smooth."""
    period, stocks = grid.horizon.period, grid.stocks
    level, extra = decide(grid, 0, np.array([period.initial_stock]))
    if period.law.discrete or grid.horizon.given is not None:
        return level, extra

    def bottom(costs: np.ndarray, node: int) -> np.ndarray:
        near = np.clip(node + np.arange(-1, 2), 0, len(stocks) - 1)
        return cells.vertex(stocks[near], costs[near])[None]

    node = int(np.searchsorted(stocks, level[0]))
    if level[0] > period.initial_stock:
        level = np.maximum(bottom(grid.level_costs[0], node), period.initial_stock)
    if extra[0]:
        extra = np.maximum(bottom(grid.second_costs[node], grid.second[0][node]) - level, 0)
    return level, extra


def _columns(
    grid: SecondOrderInduction, period: int, level: np.ndarray, extra: np.ndarray
) -> dict[str, np.ndarray]:
    """What the results say of one period's decisions."""
    horizon = grid.horizon
    columns = strategies.results(horizon.period, horizon.strategy, level, extra)
    if pays_to_carry(horizon, grid.stocks, grid.values[period]):
        demands, chances = demand_nodes(horizon.period)
        orders = refill(horizon, grid.stocks, grid.values[period], level[:, None], demands)[0]
        sold = np.minimum(level[:, None] + orders, demands) @ chances
        columns |= {"extra_order": orders @ chances, "extra_order_probability": (orders > 0) @ chances}
        columns |= {
            "fill_rate": sold / (demands @ chances),
            "expected_leftover": level + orders @ chances - sold,
        }
    return columns


def _total_cost(grid: SecondOrderInduction, each_period: Iterable[path.Days]) -> np.ndarray:
    """The cost of each run along its stock path."""
    horizon = grid.horizon

    def one_period(period: int, stock: np.ndarray, days: path.Days) -> tuple[np.ndarray, np.ndarray]:
        stock = np.broadcast_to(stock, days.totals.shape)
        strategy, (level, extra) = horizon.strategy, decide(grid, period, stock)
        if pays_to_carry(horizon, grid.stocks, grid.values[period]):
            strategy = "always"  # which places whatever second order it is given
            extra = refill(horizon, grid.stocks, grid.values[period], level, days.totals)[0]
        return path.play(horizon.period, strategy, days, stock, level, extra)

    start = np.array([horizon.period.initial_stock])
    return total_cost(one_period, start, each_period, horizon.discount, lambda left: -horizon.salvage * left)


def _replayed(grid: SecondOrderInduction, days: path.Days, demands: np.ndarray) -> np.ndarray:
    return _total_cost(grid, map(days.take, np.arange(demands.size).reshape(demands.shape[::-1]).T))


def _outcome(scenario: Batch, horizon: Horizon) -> Outcome:
    if horizon.given is None and (why := _why_no_optimum(horizon)):
        return Outcome(1).no_optimum(0, why)
    grid = _best(scenario, horizon)
    columns = _columns(grid, 0, *_first_decision(grid))
    outcome = Outcome(
        1, **columns | {"cost": grid.cost, "cost_error": grid.error + SUMS_ERROR * grid.payments}
    )
    highest = max(1.2 * float(horizon.period.law.isf(TABULATED_TAIL)), float(horizon.period.initial_stock))
    stocks = np.append(0, grid.nodes[grid.nodes <= highest])
    stocks = np.unique(stocks[np.searchsorted(stocks, np.linspace(0, highest, TABULATED), side="right") - 1])
    rows = [_columns(grid, period, *decide(grid, period, stocks)) for period in range(horizon.periods)]
    decisions = {
        name: np.array([row[name] + 0 * stocks for row in rows]) for name in ("order_up_to", "extra_order")
    }
    outcome.table(
        "policy", 0, period=np.arange(horizon.periods)[:, None] + 1, opening_stock=stocks, **decisions
    )
    for _, demands in holdout.scenarios(scenario):
        days = path.held_out_days(scenario, 0, demands, horizon.period.pattern)
        if path.can_play(horizon.strategy, days):
            holdout.replay(outcome, scenario, horizon.periods, partial(_replayed, grid, days))
        else:
            outcome.note(0, path.NOT_PLAYED)
    return judge_accuracy(outcome, grid.payments, len(grid.stocks), tolerance_of(scenario))


def _split(batch: Batch, strategy: str, is_given: bool) -> Outcome:
    def parts() -> Iterable[tuple[np.ndarray, Outcome]]:
        for rows, part in batch.groups(has_a_future(batch)):
            if not has_a_future(part)[0]:
                yield rows, (strategies.evaluate if is_given else strategies.solve)(part, strategy)
                continue
            for row, one in part.singles():
                given = (one.first("order_up_to"), one.first("extra_order") or 0.0) if is_given else None
                yield rows[row], _outcome(one, _horizon(one, strategy, given))

    return Outcome.gather(len(batch), parts())


def solve(batch: Batch, strategy: str) -> Outcome:
    """The best decisions, for one period or for many."""
    return _split(batch, strategy, False)


def evaluate(batch: Batch, strategy: str) -> Outcome:
    """The cost of one S and s. Over many periods they hold in each, and a stock above S stays as it is."""
    return _split(batch, strategy, True)


def simulate(scenario: Batch, runs: int, generator: np.random.Generator, strategy: str) -> np.ndarray:
    """The best policy, played on random demands."""
    if not has_a_future(scenario)[0]:
        return strategies.simulate(scenario, runs, generator, strategy)
    horizon = _horizon(scenario, strategy, None)
    law, pattern = horizon.period.law, horizon.period.pattern
    days = (path.PatternDays(law.draw(generator, runs), pattern) for _ in range(horizon.periods))
    return _total_cost(_best(scenario, horizon), days)
