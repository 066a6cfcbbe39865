"""A heuristic that needs more than an expression."""

from scipy import stats


def newsvendor(scenarios):
    """The level that would be best if customers waited: a quantile of the demand until the next delivery."""
    demand = stats.poisson((scenarios.lead_time + 1) * scenarios.demand_mean)
    return {"order_up_to": demand.ppf(scenarios.ratio)}
