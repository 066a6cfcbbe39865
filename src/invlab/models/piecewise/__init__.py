"""Several periods with any cost for a period (Kodama, equation 97).

The user gives H, the purchase cost c·z included, and the next stock is the level less the demand.
"""

import math

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Model, Parameter, Rule
from invlab.demand import LAW_PARAMETERS, LAW_RULES
from invlab.models.horizon import GRID_TOLERANCE
from invlab.models.kodama import declaration
from invlab.models.piecewise import cost
from invlab.models.piecewise.figures import FIGURES

MOST_PIECES = 500
MOST_COEFFICIENTS = 21


def _counts(batch: Batch, name: str) -> np.ndarray:
    return batch.coded(name).map(lambda values: len(values or ()))


def _odd_piece(pieces: tuple[tuple[float, ...], ...] | None) -> bool:
    return any(not 0 < len(piece) <= MOST_COEFFICIENTS for piece in pieces or ())


MODEL = Model(
    name="piecewise",
    meaning="several periods with a period cost that you give, piece by piece",
    parameters=(
        *declaration.PARAMETERS,
        Parameter(
            "breakpoints",
            "breakpoints",
            kind="list",
            default=(),
            low=-math.inf,
            unless="period_cost",
            limit=MOST_PIECES - 1,
            help="The rising levels at which a new piece starts.",
        ),
        Parameter(
            "pieces",
            "pieces",
            "H",
            kind="lists",
            low=-math.inf,
            unless="period_cost",
            limit=MOST_PIECES * MOST_COEFFICIENTS,
            help="Each piece's polynomial coefficients in the level, constant first.",
        ),
        Parameter(
            "period_cost",
            "period cost",
            "H",
            kind="function",
            optional=True,
            wrap=cost.wrap,
            help="From an array of levels to their costs.",
        ),
        *LAW_PARAMETERS,
    ),
    strategies=tuple(declaration.strategy(*pair, cost.problem) for pair in declaration.MEANINGS.items()),
    plain="myopic",
    columns=declaration.COLUMNS,
    tables=(declaration.POLICY,),
    rules=(
        *LAW_RULES,
        Rule(
            "breakpoints must rise",
            lambda b: b.coded("breakpoints").map(lambda v: (np.diff(v or ()) <= 0).any(), bool),
        ),
        Rule(
            "pieces needs one more entry than breakpoints",
            lambda b: b.given("pieces") & (_counts(b, "pieces") != _counts(b, "breakpoints") + 1),
        ),
        Rule(
            f"each of the pieces needs from 1 to {MOST_COEFFICIENTS} coefficients, which is the limit",
            lambda b: b.coded("pieces").map(_odd_piece, bool),
        ),
    ),
    tolerance=GRID_TOLERANCE,
    seconds=lambda batch: 0.1 + 2e-3 * batch["periods"],
    block=64,
    figures=FIGURES,
)
