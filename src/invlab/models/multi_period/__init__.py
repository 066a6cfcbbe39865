"""Several periods under a contract for returns and emergency orders (Kodama, applications 1 and 2).

Each period opens with an order. At the review the contract sends goods back or brings more. Customers who
find no stock wait for the next period.
"""

from functools import partial

from invlab.core import holdout
from invlab.core.batch import Batch
from invlab.core.declaration import Model, Parameter, Rule, Strategy
from invlab.demand import LAW_PARAMETERS, LAW_RULES, PATTERN_PARAMETERS, PATTERN_RULES
from invlab.models.horizon import GRID_TOLERANCE
from invlab.models.kodama import declaration
from invlab.models.multi_period.assumptions import ASSUMPTIONS
from invlab.models.multi_period.claims import CLAIMS
from invlab.models.multi_period.figures import FIGURES
from invlab.models.multi_period.period import ContractPeriod

_capped = partial(Parameter, default=0, when=("contract", ("capped",)))
_threshold = partial(Parameter, when=("contract", ("threshold",)), used_by=("optimal", "myopic"))


def _strategy(name: str, meaning: str, with_contract: bool = True) -> Strategy:
    def period(scenario: Batch) -> ContractPeriod:
        return ContractPeriod(scenario, with_contract)

    return declaration.strategy(
        name, meaning, lambda one: period(one).problem(), lambda one: period(one).play
    )


MODEL = Model(
    name="multi_period",
    meaning="several periods under a contract for returns and emergency orders",
    parameters=(
        *declaration.PARAMETERS,
        Parameter("holding_cost", "holding cost", "h", help="On the stock averaged over the period."),
        Parameter("shortage_cost", "shortage cost", "p", help="On the shortage averaged over the period."),
        Parameter("price", "price", "r_1", default=0),
        Parameter("emergency_cost", "emergency unit cost", "c_2", default=0),
        Parameter("return_price", "return price", "r_2", default=0),
        Parameter("review_time", "review time", "t_0", default=0.5, high=1),
        Parameter("contract", "contract", kind="choice", choices=("capped", "threshold"), default="capped"),
        _capped("return_cap", "return cap", "R_1"),
        _capped("emergency_cap", "emergency cap", "R_2"),
        _threshold("return_trigger", "stock that triggers a return", "R_1"),
        _threshold("return_down_to", "stock after a return", "R_0"),
        _threshold("emergency_trigger", "shortage that triggers an order", "R_2"),
        _threshold("emergency_lot", "emergency lot", "R_3"),
        Parameter(
            "carryover",
            "carryover",
            kind="choice",
            choices=("adjusted", "unadjusted"),
            default="adjusted",
            help="adjusted carries what is on the shelf; unadjusted is the paper's level less demand.",
        ),
        *LAW_PARAMETERS,
        *PATTERN_PARAMETERS,
        *holdout.PARAMETERS,
    ),
    strategies=(
        *(_strategy(name, meaning) for name, meaning in declaration.MEANINGS.items()),
        _strategy("no_contract", "optimal, with no returns and no emergency orders", with_contract=False),
    ),
    plain="no_contract",
    columns=(*declaration.COLUMNS, *holdout.COLUMNS),
    tables=(declaration.POLICY,),
    rules=(
        *LAW_RULES,
        *PATTERN_RULES,
        *holdout.RULES,
        Rule(
            "return_down_to is above return_trigger",
            lambda b: b.among("contract", "threshold") & (b["return_down_to"] > b["return_trigger"]),
        ),
        Rule(
            "the carryover unadjusted needs the contract capped",
            lambda b: b.among("contract", "threshold") & b.among("carryover", "unadjusted"),
        ),
    ),
    assumptions=ASSUMPTIONS,
    tolerance=GRID_TOLERANCE,
    seconds=lambda batch: 0.06 + 1e-3 * batch["periods"],
    block=64,
    claims=CLAIMS,
    figures=FIGURES,
)
