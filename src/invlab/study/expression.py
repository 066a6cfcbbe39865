"""The expressions of a study, such as `holding_cost * ratio / (1 - ratio)`.

An expression is data. Python's parser turns it into a tree, and this module computes the few kinds of node
that it allows on whole columns. No part of it is ever run as code.

A value can be missing, as that of `sqrt(-1)` or of a parameter that is not set. Whatever is computed from it
is missing too, unless it does not matter: `false and X` is false, whatever X is.
"""

from __future__ import annotations

import ast
import math
import operator
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from invlab.core.batch import Coded, Source
from invlab.core.values import brief, encode
from invlab.errors import InputError, suggest

LONGEST = 2000  # characters
DEEPEST = 100  # operations inside one another, far below Python's limit on recursion

Kind = Literal["number", "condition", "text"]


class Value(NamedTuple):
    """A column. Text has None where it is missing. The others are floats, with NaN; true is 1."""

    kind: Kind
    array: np.ndarray

    @property
    def missing(self) -> np.ndarray:
        return pd.isna(self.array) if self.kind == "text" else ~np.isfinite(self.array)


def _round(number: np.ndarray, digits: Any = 0) -> np.ndarray:
    return np.rint(number * 10.0**digits) / 10.0**digits


# Each function with its fewest and its most arguments.
FUNCTIONS: dict[str, tuple[Callable[..., np.ndarray], int, float]] = {
    "sqrt": (np.sqrt, 1, 1),
    "exp": (np.exp, 1, 1),
    "log": (np.log, 1, 1),
    "abs": (np.abs, 1, 1),
    "min": (lambda *numbers: reduce(np.minimum, numbers), 2, math.inf),
    "max": (lambda *numbers: reduce(np.maximum, numbers), 2, math.inf),
    "floor": (np.floor, 1, 1),
    "ceil": (np.ceil, 1, 1),
    "round": (_round, 1, 2),
}
_ARITHMETIC: dict[type, Callable[..., np.ndarray]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
}
_COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_TRUTHS = {"true": True, "false": False}  # as YAML spells them
_GRAMMAR = (
    "An expression has numbers, quoted text, names, + - * / **, comparisons such as == and <=, and, or, not, "
    f"`A if C else B`, and the functions {', '.join(FUNCTIONS)}."
)


class Expression:
    """An expression that has been checked.

    Args:
        text: The expression, or a plain number or truth value.
        known_names: The names that it may use. With None, any name passes.
        choices: For names that take only some texts, those texts.
    """

    def __init__(
        self, text: Any, known_names: Iterable[str] | None, choices: Mapping[str, Sequence[str]] | None = None
    ) -> None:
        if not isinstance(text, str | int | float):
            raise InputError(f"this is {brief(text)}, but it must be an expression, such as `2 * price`.")
        self.text = str(text).strip()
        self._tree = _parse(self.text)
        self.names = tuple(dict.fromkeys(_check(self._tree, choices or {}, 1)))
        known = self.names if known_names is None else list(known_names)
        for name in self.names:
            if name not in known:
                raise InputError(f"the name {name!r} is not known here. {suggest(name, known)}")

    def compute(self, columns: Mapping[str, Any], size: int) -> Value:
        """Its value in each of `size` rows. A column is anything that `as_value` takes."""
        with np.errstate(all="ignore"):
            kind, array = _compute(self._tree, {name: as_value(name, columns[name]) for name in self.names})
        return Value(kind, np.broadcast_to(array, (size,)))

    def evaluate(self, columns: Mapping[str, Any], size: int) -> np.ndarray:
        """As `compute`, but the array alone."""
        return self.compute(columns, size).array

    def condition(self, columns: Mapping[str, Any], size: int) -> np.ndarray:
        """1 where it is true, 0 where it is false, and NaN where a missing value leaves that open."""
        return _require("condition", self.compute(columns, size), self._tree)

    def holds(self, columns: Mapping[str, Any], size: int) -> np.ndarray:
        """A mask of the rows in which it is true."""
        return self.condition(columns, size) == 1


def as_value(name: str, column: Any) -> Value:
    """A column of NumPy, pandas or Arrow, or a `Coded` one. A list of one number counts as that number."""
    if isinstance(column, Value):
        return column
    if isinstance(column, pa.Array | pa.ChunkedArray):
        column = column.to_numpy(zero_copy_only=False)
    if not isinstance(column, Coded) and (array := np.asarray(column)).dtype.kind in "fiub":
        return Value("condition" if array.dtype == bool else "number", array.astype(float, copy=False))
    coded = encode(column)
    cells = [_cell(name, cell) for cell in coded.values]
    if any(isinstance(cell, str) for cell in cells):
        texts = [None if cell is None else str(cell) for cell in cells]
        return Value("text", np.array(texts, dtype=object)[coded.codes])
    kind: Kind = "condition" if any(isinstance(cell, bool | np.bool_) for cell in cells) else "number"
    return Value(kind, np.array(cells, dtype=float)[coded.codes])


def _cell(name: str, cell: Any) -> Any:
    if isinstance(cell, Source):
        return cell.text
    if isinstance(cell, list | tuple | np.ndarray):
        if np.shape(cell[:2]) != (1,):
            raise InputError(f"{name} is a list, and an expression takes only single numbers and text.")
        return cell[0]
    return None if pd.isna(cell) else cell


def _parse(text: str) -> ast.expr:
    if len(text) > LONGEST:
        raise InputError(
            f"the expression is too long: {len(text):,} characters, past the limit of {LONGEST:,}."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(" ".join(text.splitlines()), mode="eval").body
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except (SyntaxError, ValueError) as error:
        if "too many nested" in str(error):
            raise _too_deep() from None
        raise InputError(f"{brief(text)} cannot be read as an expression. {_GRAMMAR}") from None


def _too_deep() -> InputError:
    return InputError(
        f"the expression is too deep: it has over {DEEPEST} levels. Split it into steps under `derive`."
    )


def _check(node: ast.expr, choices: Mapping[str, Sequence[str]], depth: int) -> list[str]:
    """Refuse all but the allowed nodes, and return the names in the tree."""
    if depth > DEEPEST:
        raise _too_deep()
    parts: list[ast.expr]
    match node:
        case ast.Constant(value=str() | int() | float()):
            return []
        case ast.Name(id=name):
            return [] if name in _TRUTHS else [name]
        case ast.BinOp(op=ast.BitXor()):
            raise InputError("write a power with **, as in `x ** 2`, and not with ^.")
        case ast.BinOp() if type(node.op) in _ARITHMETIC:
            parts = [node.left, node.right]
        case ast.UnaryOp(op=ast.Not() | ast.UAdd() | ast.USub()):
            parts = [node.operand]
        case ast.BoolOp():
            parts = node.values
        case ast.IfExp():
            parts = [node.body, node.test, node.orelse]
        case ast.Compare() if all(type(op) in _COMPARISONS for op in node.ops):
            parts = [node.left, *node.comparators]
            _check_choices(parts, choices)
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            _check_call(name, len(node.args))
            parts = node.args
        case _:
            raise InputError(f"the part at character {node.col_offset + 1} is not allowed. {_GRAMMAR}")
    return [name for part in parts for name in _check(part, choices, depth + 1)]


def _check_call(name: str, count: int) -> None:
    if name not in FUNCTIONS:
        raise InputError(f"there is no function {name!r}. {suggest(name, FUNCTIONS)}")
    _, fewest, most = FUNCTIONS[name]
    if not fewest <= count <= most:
        wanted = {1: "one number", 2: "one or two numbers", math.inf: "two or more numbers"}[most]
        raise InputError(f"{name} takes {wanted}, but has {count}.")


def _check_choices(compared: list[ast.expr], choices: Mapping[str, Sequence[str]]) -> None:
    """A misspelt choice would be false in every scenario, without a word."""
    texts = [part.value for part in compared if isinstance(part, ast.Constant)]
    for name in (part.id for part in compared if isinstance(part, ast.Name) and part.id in choices):
        for text in texts:
            if text not in choices[name]:
                raise InputError(f"{name} is never {text!r}. {suggest(text, choices[name])}")


def _compute(node: ast.expr, columns: Mapping[str, Value]) -> Value:
    def part(child: ast.expr, kind: Kind) -> np.ndarray:
        return _require(kind, _compute(child, columns), child)

    match node:
        case ast.Constant():
            return _constant(node.value)
        case ast.Name():
            return _constant(_TRUTHS[node.id]) if node.id in _TRUTHS else columns[node.id]
        case ast.UnaryOp(op=ast.Not()):
            return Value("condition", 1 - part(node.operand, "condition"))
        case ast.UnaryOp():
            return Value("number", _ARITHMETIC[type(node.op)](part(node.operand, "number")))
        case ast.BinOp():
            left, right = part(node.left, "number"), part(node.right, "number")
            return Value("number", _ARITHMETIC[type(node.op)](left, right))
        case ast.Call(func=ast.Name(id=name)):
            return Value("number", FUNCTIONS[name][0](*(part(child, "number") for child in node.args)))
        case ast.BoolOp(op=ast.And()):
            return Value("condition", _all([part(child, "condition") for child in node.values]))
        case ast.BoolOp():
            return Value("condition", 1 - _all([1 - part(child, "condition") for child in node.values]))
        case ast.IfExp():
            test = part(node.test, "condition")
            yes, no = _alike(_compute(node.body, columns), _compute(node.orelse, columns), node)
            missing: Any = None if yes.kind == "text" else np.nan
            return Value(yes.kind, np.where(np.isnan(test), missing, np.where(test, yes.array, no.array)))
    assert isinstance(node, ast.Compare)
    sides = [_compute(child, columns) for child in (node.left, *node.comparators)]
    steps = zip(node.ops, sides, sides[1:], strict=False)
    return Value("condition", _all([_compare(op, *_alike(a, b, node), node) for op, a, b in steps]))


def _constant(value: Any) -> Value:
    if isinstance(value, str):
        return Value("text", np.array([value], dtype=object))
    if isinstance(value, bool):
        return Value("condition", np.array([float(value)]))
    return Value("number", np.array([float(str(value))]))  # as text, since a huge whole number overflows


def _require(kind: Kind, value: Value, node: ast.expr) -> np.ndarray:
    """The value's array, if it is of this kind. A condition counts as a number too: 1 or 0."""
    if value.kind != kind and (value.kind, kind) != ("condition", "number"):
        found = "text" if value.kind == "text" else "a number"
        wanted = "a number" if kind == "number" else "a condition, such as `lead_time > 1`,"
        raise InputError(f"`{ast.unparse(node)}` is {found}, but {wanted} is needed there.")
    return value.array


def _alike(first: Value, second: Value, node: ast.expr) -> tuple[Value, Value]:
    """Two values as one kind. A column with no value at all takes the kind of the other."""
    if first.kind == second.kind:
        return first, second
    if "text" not in (first.kind, second.kind):
        return Value("number", first.array), Value("number", second.array)
    number = second if first.kind == "text" else first
    if not np.isnan(number.array).all():
        raise InputError(f"`{ast.unparse(node)}` mixes text and numbers.")
    absent = Value("text", np.full(len(number.array), None))
    return (first, absent) if first.kind == "text" else (absent, second)


def _compare(op: ast.cmpop, left: Value, right: Value, node: ast.expr) -> np.ndarray:
    if left.kind == "text" and not isinstance(op, ast.Eq | ast.NotEq):
        raise InputError(f"`{ast.unparse(node)}` orders text, which can only be compared with == and !=.")
    missing = pd.isna(left.array) | pd.isna(right.array)
    return np.where(missing, np.nan, _COMPARISONS[type(op)](left.array, right.array))


def _all(conditions: list[np.ndarray]) -> np.ndarray:
    """False if any is false, else missing if any is missing, else true."""
    return np.where(reduce(np.fmin, conditions) == 0, 0.0, reduce(np.minimum, conditions))
