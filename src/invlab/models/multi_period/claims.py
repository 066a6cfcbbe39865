"""The paper's statements about convexity and bands, under its own equation: unadjusted, no fixed cost."""

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Claims
from invlab.models.claims import Checked, Verdict, breach_of_convexity, meeting, one_by_one
from invlab.models.multi_period.assumptions import BASIC, PAYS, has_emergencies, has_returns, waiting_cost
from invlab.models.multi_period.period import ContractPeriod
from invlab.numerics.dynamic import induction
from invlab.numerics.dynamic.domain import is_convex, probed, probes
from invlab.numerics.dynamic.problem import NoOptimum, Problem

STATEMENTS = (
    "1. With no contract, each period has one band (equation 71)",
    "2. With a contract and a convex H, each period has one band (equations 83 and 84)",
    "3. Lemma 6.1: H is convex if the review is at the period's end",
    "4. Lemma 6.2: H is convex if the density is monotone on its support",
    "5. Lemma 6.3 and remark 6.1: H is convex if the density has one peak or is flat, and r2 is high enough",
    "6. Remark 6.2: emergency orders lower H exactly where they cost less than the shortage that they save",
)
PAPER = "Kodama, Dynamic inventory models with piecewise cost functions, II (in Japanese)"
SYMBOLS = (
    ("H", "the expected cost of one period, as a function of the level z that it opens with"),
    ("band", "a range of opening stock within which it is best to order up to one level"),
    ("contract", "the returns and the emergency orders at the review"),
    ("density", "that of one period's demand"),
    (
        "r2 is high enough",
        "the return price r2 exceeds r₁(1 − α)(1 − γ) + (1 − t₀)p, with the price r₁, the discount factor α, "
        "the share γ of the demand before the review time t₀, and the shortage cost p",
    ),
)

NOISE_MARGIN = 1e3  # a change in H counts only if it is this many times its rounding error
DENSITY_SCORES = np.linspace(-5, 5, 201)  # the normal scores at which the shape of the density is read
FLAT_DENSITY = 1e-9  # a density that changes by less than this share of itself counts as flat


def _one_band(problem: Problem, applies: bool) -> Verdict:
    try:
        most = induction.optimise(problem).bands.most if applies else 0
    except NoOptimum:
        most = 0
    return Verdict(applies, most <= 1, {"most bands in a period": most})


def _emergencies_act_as_stated(scenario: Batch, problem: Problem) -> Verdict:
    if not has_emergencies(scenario)[0]:
        return Verdict(applies=False, holds=True)
    levels = probes(problem)
    without = ContractPeriod(scenario.replace(emergency_cap=0.0), True).cost(levels)
    change = problem.period_cost(levels) - without
    cost, saving = scenario["emergency_cost"][0], waiting_cost(scenario)[0]
    excess = (change if cost < saving else -change) - NOISE_MARGIN * problem.noise(without)
    worst = excess.argmax()
    numbers = {"cost of an emergency unit": cost, "shortage cost that it saves": saving}
    numbers |= {"level z": levels[worst], "change in H at z": change[worst]}
    return Verdict(True, not (excess > 0).any(), numbers)


def _density_steps(period: ContractPeriod) -> np.ndarray:
    """The sign of each change of the density, from low demands to high ones."""
    density = period.law.density(period.law.at_scores(DENSITY_SCORES))
    changes = np.diff(density)
    return np.sign(changes[np.abs(changes) > FLAT_DENSITY * density[1:]])


def _verdicts(scenario: Batch) -> list[Verdict]:
    period, number = ContractPeriod(scenario, True), scenario.first
    problem, usual = period.problem(), not PAYS.broken(scenario)[0]
    contract = bool((has_returns(scenario) | has_emergencies(scenario))[0])
    convex = is_convex(problem)
    breach = {} if convex else breach_of_convexity("H", *probed(problem))
    smooth = usual and contract and not period.law.discrete
    steps = _density_steps(period) if smooth else np.zeros(0)
    monotone, one_peak = len(set(steps)) <= 1, bool((np.diff(steps) <= 0).all())
    enough = period.waiting * (1 - period.share) + (1 - period.review) * period.shortage
    prices = {"r2": number("return_price"), "r2 is high enough above": enough}
    # The paper's horizon ends at no cost; any other convex ending does as well.
    banded = usual and number("final_backlog_cost") >= number("salvage_value")
    return [
        _one_band(problem, banded and not contract),
        _one_band(problem, banded and contract and convex),
        Verdict(usual and contract and period.review == 1, convex, breach),
        Verdict(smooth and monotone, convex, breach),
        Verdict(smooth and one_peak and number("return_price") > enough, convex, breach | prices),
        _emergencies_act_as_stated(scenario, problem),
    ]


def _check(batch: Batch) -> list[Checked]:
    meets = meeting(BASIC, batch) & (batch["fixed_cost"] == 0)
    meets &= batch.among("contract", "capped") & batch["clear_backlog"]
    meets &= batch.among("carryover", "unadjusted") | ~(has_returns(batch) | has_emergencies(batch))
    return one_by_one(batch, meets, len(STATEMENTS), _verdicts)


CLAIMS = Claims(STATEMENTS, _check, sample=100, paper=PAPER, symbols=SYMBOLS)
