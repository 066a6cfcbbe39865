import math

import pytest
from reading.samples import PARAMETERS

from invlab.reading.cells import read_value
from invlab.reading.names import normalise


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("price_1", "１２．５", 12.5),
        ("price_1", "1,5", 1.5),
        ("price_1", "1.234", 1.234),
        ("price_1", "1 234,5 €", 1234.5),
        ("price_1", "−$3", -3),
        ("price_1", "(3.5)", -3.5),
        ("price_1", "1_000", 1000),
        ("price_1", ".5", 0.5),
        ("price_1", "", None),
        ("give_up", "7%", 0.07),
        ("give_up", "1.1%", 0.011),
        ("lot_size", 12, 12),
        ("returns", "TRUE", True),
        ("returns", "no", False),
        ("returns", "０", False),
        ("demand", "Negative Binomial", "negative_binomial"),
        ("demand_column", " 007 ", "007"),
        ("shares", "[1, 2]", [1, 2]),
        ("shares", "[1,2]", [1, 2]),
        ("shares", "1,2,3", [1, 2, 3]),
        ("shares", "0.2,0.8", [0.2, 0.8]),
        ("shares", "1; 2,5", [1, 2.5]),
        ("shares", "100 200", [100, 200]),
        ("shares", "20 % 80 %", [0.2, 0.8]),
        ("shares", "1\u00a02\u30003", [1, 2, 3]),
        ("shares", ["50%", 2], [0.5, 2]),
        ("shares", "[]", []),
        ("unit_cost", "$ 4 $ 5", [4, 5]),
        ("unit_cost", "4 € 5 €", [4, 5]),
        ("unit_cost", "€4 €5", [4, 5]),
        ("unit_cost", 4, 4),
        ("pieces", "1 -2 | 3", [[1, -2], [3]]),
        ("pieces", "[[1,2],[3,4]]", [[1, 2], [3, 4]]),
        ("pieces", "[[1, 2]]", [[1, 2]]),
        ("pieces", [[1, "2"], "3 4"], [[1, 2], [3, 4]]),
    ],
)
def test_typed_values(name, typed, value):
    assert read_value(PARAMETERS[name], typed) == value


@pytest.mark.parametrize(
    ("name", "typed", "cause"),
    [
        ("price_1", "1,234", "ambiguous"),
        ("price_1", "1 2", "not a number"),
        ("price_1", "--1", "not a number"),
        ("price_1", "nan", "NaN"),
        ("price_1", math.nan, "NaN"),
        ("price_1", math.inf, "infinity"),
        ("price_1", 10**400, "finite"),
        ("price_1", True, "must be a number"),
        ("price_1", [1, 2], "must be a number"),
        ("shares", [1, math.nan], "NaN"),
        ("shares", [1, None], "list of numbers"),
        ("shares", "1 x", "'x'"),
        ("shares", "1,,2", "gap"),
        ("shares", "100,200,300", "ambiguous"),
        ("shares", "1,5, 2", "ambiguous"),
        ("shares", "[1,000]", "ambiguous"),
        ("shares", {"from": 1}, "list of numbers"),
        ("unit_cost", "4,5", "ambiguous"),
        ("pieces", [1, 2], "list of lists"),
        ("pieces", "1 2||3", "empty list"),
    ],
)
def test_typed_mistakes(refusal, name, typed, cause):
    refusal(lambda: read_value(PARAMETERS[name], typed), name, cause)


def test_names():
    assert {normalise(name) for name in ("Price 1", " PRICE-1 ", "Ｐｒｉｃｅ　１", "price__1")} == {"price_1"}
