"""What `invlab.solve` and `invlab.load` return."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from invlab.core.declaration import Model


@dataclass(frozen=True, eq=False)
class Solution:
    """One row for each scenario and strategy, and the model's detail tables."""

    model: Model | None  # None for stored results whose model cannot be found on this machine
    results: pd.DataFrame
    tables: dict[str, pd.DataFrame]
