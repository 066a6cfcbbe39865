"""The two strategies, for any mix of scenarios with a known and a random demand rate."""

from collections.abc import Callable, Iterator

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.demand import law_groups, law_of
from invlab.models.two_warehouse import known_rate, random_rate
from invlab.models.two_warehouse.cycle import Firm, is_impatient
from invlab.models.two_warehouse.random_cycle import play

Solver = Callable[[Batch, bool], Outcome]


def _by_kind(batch: Batch, rents: bool, known: Solver, random: Solver) -> Outcome:
    def parts() -> Iterator[tuple[np.ndarray, Outcome]]:
        for rows, kind in batch.groups(batch.given("demand"), is_impatient(batch)):
            if kind.given("demand")[0]:
                yield from ((rows[own], random(group, rents)) for own, group in law_groups(kind))
                continue
            outcome = known(kind, rents)
            for row, rates in holdout.scenarios(kind):
                outcome.replayed(row, _play(kind, outcome, row, rates))
            yield rows, outcome

    return Outcome.gather(len(batch), parts())


def _play(batch: Batch, outcome: Outcome, row: int, rates: np.ndarray) -> np.ndarray:
    opening, cycle = (outcome.columns[name][row] for name in ("order_up_to", "cycle_time"))
    return play(Firm.of(batch)[row], rates, opening, cycle)["cost"]


def solve(batch: Batch, rents: bool) -> Outcome:
    """The best cycle of a firm that `rents`, or of one that never does."""
    return _by_kind(batch, rents, known_rate.solve, random_rate.solve)


def evaluate(batch: Batch, rents: bool) -> Outcome:
    """The cost of given times or, under a random rate, of a given opening stock and cycle time."""
    return _by_kind(batch, rents, known_rate.evaluate, random_rate.evaluate)


def simulate(scenario: Batch, runs: int, generator: np.random.Generator, rents: bool) -> np.ndarray:
    """The cost rate of the best cycle, at each of so many drawn demand rates."""
    is_random = scenario.given("demand")[0]
    rates = law_of(scenario)[0].draw(generator, runs) if is_random else scenario["demand_rate"].repeat(runs)
    return _play(scenario, solve(scenario, rents), 0, rates)
