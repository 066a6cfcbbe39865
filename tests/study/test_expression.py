"""Expressions compute what Python would on whole columns, and can reach no Python."""

import math

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from invlab import InputError
from invlab.core.batch import Coded
from invlab.study.expression import Expression

COLUMNS = {
    "a": np.array([-1.5, 0.25, 2.0, 9.0]),
    "n": pa.array([1, 2, 3, 4]),
    "law": pd.Series(["gamma", "normal", "gamma", "poisson"]),
    "lost": np.array([True, False, False, True]),
    "mean": Coded(np.array([0, 1, 1, 0]), [(3.0,), (5.0,)]),
}
ROWS = [
    {"a": -1.5, "n": 1, "law": "gamma", "lost": True, "mean": 3},
    {"a": 0.25, "n": 2, "law": "normal", "lost": False, "mean": 5},
    {"a": 2.0, "n": 3, "law": "gamma", "lost": False, "mean": 5},
    {"a": 9.0, "n": 4, "law": "poisson", "lost": True, "mean": 3},
]


def value(text, columns=COLUMNS, size=4):
    return Expression(text, columns, {"law": ("gamma", "normal", "poisson")}).evaluate(columns, size)


@pytest.mark.parametrize(
    "text",
    [
        "-a ** 2 + n / 4 * (mean - 1)",
        "ceil((n + 1) * mean + 2 * sqrt(n + 1)) - floor(a)",
        "min(a, n, 1) + max(a, 0) + abs(a) + exp(a) + log(n) + round(a) + round(n / 3, 2)",
        "0 < a <= 2 or not lost and n != 2",
        "'low' if a < 1 else law",
        "sqrt(a) if a > 0 else 2 * lost",
        "a > 0 and log(a) > 0",
        "law == 'gamma'",
        "7",
    ],
)
def test_it_agrees_with_python(text):
    functions = {name: getattr(math, name) for name in ("sqrt", "exp", "log", "floor", "ceil")}
    expected = [eval(text, functions, row) * 1 for row in ROWS]  # true is 1
    assert value(text).tolist() == pytest.approx(expected)


def test_a_missing_value_spreads_only_where_it_matters():
    assert np.isnan(value("sqrt(a) > 1")).tolist() == [True, False, False, False]
    assert value("sqrt(a) > 1 or lost").tolist() == [1, 0, 1, 1]
    assert value("'x' if sqrt(a) > 1 else 'y'").tolist() == [None, "y", "x", "x"]
    assert np.isinf(value("9 ** 9 ** 9 ** 9")).all() and np.isinf(value("9" * 400)).all()


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("__import__('os').system('true')", "not allowed"),
        ("a.__class__", "not allowed"),
        ("[x for x in (1, 2)]", "not allowed"),
        ("(lambda: 1)()", "not allowed"),
        ("f'{a}'", "not allowed"),
        ("eval('1')", "no function 'eval'"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("maen + 1", "Did you mean 'mean'"),
        ("law == 'gama'", "Did you mean 'gamma'"),
        ("a ^ 2", r"\*\*"),
        ("a = 2", "cannot be read"),
        ("min(a)", "two or more"),
        ("'x' * 9999999999", "is text"),
        ("law == a", "mixes text and numbers"),
        ("law < 'normal'", "orders text"),
        ("a and n", "a condition"),
        ("1 + " * 600 + "1", "too long"),
        ("-" * 1500 + "1", "too deep"),
        ("(" * 500 + "1" + ")" * 500, "too deep"),
        ([1, 2], "must be an expression"),
    ],
    ids=lambda text: str(text)[:20],
)
def test_a_mistake_is_refused(text, why):
    with pytest.raises(InputError, match=why):
        value(text)


def test_a_list_is_refused():
    with pytest.raises(InputError, match="mean is a list"):
        value("2 * mean", {"mean": Coded.constant((1.0, 2.0), 4)})
