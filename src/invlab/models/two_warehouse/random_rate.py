"""The best opening stock Q and cycle time T, where each cycle draws its demand rate anew.

Hohjo's paper has a known rate, and leaves this problem open. `random_cycle.py` has one cycle's cost,
`random_means.py` its expectation, and `random_search.py` the search.
"""

import numpy as np

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.outcome import Outcome
from invlab.models.two_warehouse.cycle import CAPACITY_SLACK, ENDLESS_SHORTAGE
from invlab.models.two_warehouse.random_cycle import play
from invlab.models.two_warehouse.random_means import RandomCycles
from invlab.models.two_warehouse.random_search import GAIN, CycleSearch


def solve(group: Batch, rents: bool) -> Outcome:
    """The best cycle of each scenario in a group with one family of laws."""
    cycles = RandomCycles(group)
    firm, found = cycles.firm, CycleSearch(cycles, rents).best()
    outcome = _priced(group, cycles, found.opening, found.cycle)
    cost, endless = outcome.columns["cost"], _endless_shortage(cycles, rents)
    approaches = np.minimum(cost, endless)
    outcome.no_optimum(endless + GAIN * np.abs(endless) < cost, ENDLESS_SHORTAGE, approaches)
    why = "the cost only nears its lowest as the cycle time goes to 0 or to infinity, or as the stock grows"
    is_free = (firm.keeping_rented == 0) & (
        (firm.charge == 0) | (found.cycle <= firm.credit_period * (1 + GAIN))
    )
    outcome.no_optimum(found.is_far | (found.is_at_top & is_free), why, approaches)
    outcome.fail(found.is_at_top, "shortages cost so much that the best stock covers rates too rare to price")
    return outcome.fail(~found.is_settled, "the search did not come to rest within its limit of steps")


def evaluate(group: Batch, rents: bool) -> Outcome:
    """The results of each scenario's `order_up_to` and `cycle_time`."""
    opening, cycle, capacity = group["order_up_to"], group["cycle_time"], group["capacity"]
    outcome = _priced(group, RandomCycles(group), opening, cycle)
    outcome.invalid(
        ~(cycle > 0) | np.isnan(opening), "a random demand needs order_up_to, and a cycle_time above 0"
    )
    if rents:
        is_low = opening < capacity * (1 - CAPACITY_SLACK)
        return outcome.invalid(is_low, "order_up_to is below capacity: use own_only")
    is_high = opening > capacity * (1 + CAPACITY_SLACK)
    return outcome.invalid(is_high, "order_up_to is above capacity: use rented")


def _endless_shortage(cycles: RandomCycles, rents: bool) -> np.ndarray:
    """The cost that the least allowed stock approaches in ever longer cycles."""
    firm = cycles.firm
    cost = np.where(cycles.mean > 0, cycles.mean * (firm.endless_shortage - firm.price + firm.unit_cost), 0.0)
    if not rents:
        return cost
    # In a cycle without demand, a full own warehouse that does not decay is kept to the end.
    no_demand = 1 - cycles.law.tail(np.zeros_like(cost)).probability
    kept = np.where(firm.decay_own == 0, firm.capacity, 0.0)
    return cost + no_demand * kept * (firm.holding_cost_own + firm.charge)


def _priced(group: Batch, cycles: RandomCycles, opening: np.ndarray, cycle: np.ndarray) -> Outcome:
    means = cycles.results(opening, cycle)
    outcome = Outcome(
        len(cycle),
        order_up_to=opening,
        cycle_time=cycle,
        shortage_time=np.maximum(cycle - means["stock_time"], 0),
        profit_rate=-means["cost"],
        **means,
    )
    for row, rates in holdout.scenarios(group):
        outcome.replayed(row, play(cycles.firm[row], rates, opening[row], cycle[row])["cost"])
    return outcome
