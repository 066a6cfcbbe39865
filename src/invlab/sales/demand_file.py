"""A `demand_file`: a sales file with one series, and one period a row."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path

import numpy as np

from invlab.errors import InputError
from invlab.reading.formats import Stamp, stamp
from invlab.sales.options import Options
from invlab.sales.read import read_series


def read_history(path: Path, column: str | None) -> np.ndarray:
    """The column's sales, read-only. With no name, the file must have one column of numbers."""
    return _history(stamp(path), column)


@lru_cache(maxsize=256)
def _history(file: Stamp, column: str | None) -> np.ndarray:
    (series,) = read_series(file[0], Options(quantity=column or None, is_demand_file=True))
    if series.fault:
        raise InputError(series.fault)
    sales = series.sales.astype(float)
    sales.flags.writeable = False
    return sales
