"""The paper's theorem on the order of the optimal quantities.

(S, s) is the optimum of `if_shortage` and S⁰ that of `none`. S¹ is the best level of `always` at that s, and
s¹ its best extra order at that S.
"""

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Claims
from invlab.demand import demand_groups
from invlab.models.additional_order.assumptions import ASSUMPTIONS
from invlab.models.additional_order.conditional import boundary_gain
from invlab.models.additional_order.convex import highest_after_review, level_after_review
from invlab.models.additional_order.many_periods import has_a_future
from invlab.models.additional_order.period import Period
from invlab.models.additional_order.strategies import optimum
from invlab.models.claims import Checked, meeting
from invlab.numerics.roots import find_root

TOLERANCE = 1e-6  # of the mean demand for quantities, and of the prices for slopes
NEGLIGIBLE_CHANCE = 1e-12  # no best level lies above a demand that is exceeded as rarely as this

PAPER = (
    "Hohjo and Teraoka, On the optimal policy of an inventory model with an additional order (in Japanese)"
)
SYMBOLS = (
    ("S, s", "the best opening level and second order of if_shortage"),
    ("S0", "the best opening level of none, which has no second order"),
    ("S1", "the best opening level of always, with its second order held at s"),
    ("s1", "the best second order of always, with its opening level held at S"),
    ("γ", "the share of the demand that comes before the review"),
    ("Cases I, II(1), II(2)", "S = 0; S > 0 and S + s ≤ S/γ; S > 0 and S + s > S/γ"),
    ("A, B", "what the second order adds to the slope of the cost in S, at demands below and above S/γ"),
    ("M", "the part of that slope that comes from demands which cease to call for the second order"),
)

STATEMENTS = (
    "1. With a second order that always comes, the opening level is no higher than without one (S1 <= S0)",
    "2. Case I (S = 0): s1 <= s",
    "3. Case II(1): M, A and B place S among S1 and S0, and the slope of always places s1",
    "4. Case II(2): s1 <= s and S1 <= S <= S0",
    "5. A misreading, not the paper's: claim 4 with (S1, s1) the joint optimum of always",
)


def held_fixed(period: Period, level: np.ndarray, extra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The paper's S¹ and s¹: the best level and second order of `always`, each with the other held fixed."""

    def slope(x: np.ndarray, i: np.ndarray) -> np.ndarray:
        part = period[i]
        return part.slope(x) - part.late_slope(x, -np.inf, 1) + part.late_slope(x + extra[i], -np.inf, 1)

    high = np.maximum(level, highest_after_review(period, 1)) + period.law.isf(NEGLIGIBLE_CHANCE)
    best_extra = level_after_review(period, level, np.full_like(level, -np.inf)) - level
    return find_root(slope, period.initial_stock, high), best_extra


def _verdicts(period: Period) -> list[Checked]:
    (plain, _), (level, extra) = optimum(period, "none"), optimum(period, "if_shortage")
    level_1, extra_1 = held_fixed(period, level, extra)
    quantities = {"S": level, "s": extra, "S0": plain, "S1": level_1, "s1": extra_1}
    margin, small = TOLERANCE * period.law.mean, TOLERANCE * period.cost_scale / period.law.mean
    top, beyond = level + extra, period.short_above(level)

    # A and B are what the second order adds to the slope in S, below and above the demand S/γ.
    chance = period.law.tail(beyond).probability
    b = period.late_slope(top, beyond, chance) - period.late_slope(level, beyond, chance)
    a = period.late_slope(top, -np.inf, 1) - period.late_slope(level, -np.inf, 1) - b
    m = boundary_gain(period, level, extra)
    above_1, below_1 = level > level_1 + margin, level < level_1 - margin
    above_0, below_0 = level > plain + margin, level < plain - margin
    misplaced = ((m < -a - small) & above_1) | ((m > b + small) & below_0)
    misplaced |= (m > -a + small) & (m < b - small) & (below_1 | above_0)
    falling = period.late_slope(top, -np.inf, 1)
    misplaced |= ((falling < -small) & (extra_1 < extra - margin)) | (
        (falling > small) & (extra_1 > extra + margin)
    )

    def out_of_order(
        other_level: np.ndarray, other_extra: np.ndarray
    ) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Where s1 <= s or S1 <= S <= S0 fails, and by how much."""
        excess = {
            "excess of s1 over s": other_extra - extra,
            "excess of S1 over S": other_level - level,
            "excess of S over S0": level - plain,
        }
        breaches = {words: np.where(amount > margin, amount, np.nan) for words, amount in excess.items()}
        numbers = quantities | {"S1": other_level, "s1": other_extra} | breaches
        return np.any([amount > margin for amount in excess.values()], axis=0), numbers

    first, inner = level == 0, level > period.initial_stock  # cases II rest on a slope of zero in S
    early, late = inner & (top <= beyond), inner & (top > beyond)
    slopes = {"M": m, "A": a, "B": b, "slope of always in s": falling}
    return [
        (np.ones_like(first), level_1 > plain + margin, quantities),
        (first, extra_1 > extra + margin, quantities),
        (early, misplaced, quantities | slopes),
        (late, *out_of_order(level_1, extra_1)),
        (late, *out_of_order(*optimum(period, "always"))),
    ]


def _check(batch: Batch) -> list[Checked]:
    tested, failed = np.zeros((2, len(STATEMENTS), len(batch)), dtype=bool)
    numbers: list[dict[str, np.ndarray]] = [{} for _ in STATEMENTS]
    meets = meeting(ASSUMPTIONS, batch) & batch.given("emergency_cost") & ~has_a_future(batch)
    # The paper's demand comes gradually, and some of it on either side of the review.
    meets &= (batch["review_time"] > 0) & (batch["review_time"] < 1) & (batch["pattern_exponent"] != 0)
    chosen = np.flatnonzero(meets)
    for rows, group in demand_groups(batch.take(chosen)):
        period, places = Period.of(group), chosen[rows]
        if period.law.discrete:
            continue
        for statement, (applies, fails, found) in enumerate(_verdicts(period)):
            tested[statement, places] = applies & (period.review_share > 0)
            failed[statement, places] = fails
            for words, values in found.items():
                numbers[statement].setdefault(words, np.full(len(batch), np.nan))[places] = values
    return list(zip(tested, tested & failed, numbers, strict=True))


CLAIMS = Claims(STATEMENTS, _check, sample=500, paper=PAPER, symbols=SYMBOLS)
