"""The table of products that goes with a sales file: each one's stock, prices and terms."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from invlab.core.batch import Coded
from invlab.core.declaration import Model
from invlab.core.schema import results_schema
from invlab.core.values import encode, refuse_repeated_columns
from invlab.core.words import count
from invlab.errors import InputError
from invlab.reading.files import tell
from invlab.reading.scenarios import read_scenarios
from invlab.sales.matching import Key, rows_for
from invlab.sales.options import Options
from invlab.sales.read import read_table
from invlab.sales.rows import coded

Products: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]


@dataclass(frozen=True)
class ProductTable:
    """The user's products, as `resolve` takes their parameters."""

    size: int
    parameters: dict[str, Any]
    texts: dict[str, list[Any]]  # the `by` columns that it has, `label` and the kept columns
    name: str = ""  # empty where one set of values holds for all series

    def with_values(self, values: Mapping[str, Any]) -> ProductTable:
        """The same, with these values for every product."""
        if twice := [name for name in values if name in self.parameters]:
            raise InputError(f"{twice[0]} is set in two places, the command line and {self.name}. Keep one.")
        constants = {name: Coded.constant(value, self.size) for name, value in values.items()}
        return replace(self, parameters=self.parameters | constants)

    def rows_of(self, keys: Sequence[Key], options: Options) -> list[list[int]]:
        """The rows of each series. The user is told of rows that belong to none."""
        shared = [name for name in options.by if name in self.texts]
        wanted = [tuple(key[options.by.index(name)] for name in shared) for key in keys]
        listed = [tuple(self.texts[name][row] for name in shared) for row in range(self.size)]
        found = rows_for(wanted, listed)
        if (unsold := set(range(self.size)).difference(*found)) and not options.where:
            rows, first = count(len(unsold), "row"), ", ".join(listed[min(unsold)])
            tell(f"Nothing is ordered for {rows} of {self.name} with no sales, such as {first!r}.")
        return found

    def parameters_at(self, rows: np.ndarray) -> dict[str, Coded]:
        """The parameters of these rows. The row after the last is empty."""
        given = {name: encode(values) for name, values in self.parameters.items()}
        return {
            name: Coded(np.append(column.codes, len(column.values))[rows], [*column.values, None])
            for name, column in given.items()
        }

    def texts_at(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """Likewise for the texts."""
        return {name: np.array([*texts, None], dtype=object)[rows] for name, texts in self.texts.items()}


def read_products(
    model: Model, products: Products, by: Sequence[str], keep: Sequence[str] = ()
) -> ProductTable:
    """A file, a DataFrame, or a dict of values for all series."""
    kept = [name for name in ([keep] if isinstance(keep, str) else keep) if name not in (*by, "label")]
    if taken := {*by, *kept} & set(results_schema(model).names):
        raise InputError(f"{min(taken)} is a column of the results already. Rename it in the table.")
    if isinstance(products, str | os.PathLike):
        file = read_scenarios(
            Path(products).expanduser(), model.parameters, kept, keep_if_present=by, lenient=True
        )
        texts = {name: values.fill_null("").to_pylist() for name, values in file.passed.items()}
        return ProductTable(file.size, dict(file.columns), texts, str(products))
    if isinstance(products, Mapping) and not products.keys() & {*by, *kept}:
        return ProductTable(1, {name: [value] for name, value in products.items()}, {})
    try:
        frame = pd.DataFrame(products)
    except ValueError:
        raise InputError("Give the products as a file, a DataFrame, or a dict of values for all.") from None
    if set(frame.index.names) & set(by):
        frame = frame.reset_index()
    refuse_repeated_columns(frame)
    if frame.empty or (absent := [name for name in kept if name not in frame]):
        raise InputError("The products have no rows." if frame.empty else f"The products lack {absent[0]!r}.")
    texts = {name: _as_text(frame[name]) for name in dict.fromkeys([*by, "label", *kept]) if name in frame}
    parameters = {str(name): column for name, column in frame.items() if name not in texts}
    return ProductTable(len(frame), parameters, texts, "the products")


def _as_text(column: pd.Series) -> list[str]:
    """Spelt as the sales' reader spells it, so that store 2.0 is store 2."""
    table = read_table(pd.DataFrame({"name": column.reset_index(drop=True), "row": 1}), Options())
    codes, texts = coded(table, 0)
    return [texts[code] for code in codes]
