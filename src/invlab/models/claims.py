"""What the checks of the papers' claims share."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from invlab.core.batch import Batch
from invlab.core.declaration import Rule


def meeting(rules: Iterable[Rule], batch: Batch) -> np.ndarray:
    """The scenarios that break none of the rules."""
    return ~np.any([rule.broken(batch) for rule in rules], axis=0)


def one_by_one(
    batch: Batch,
    chosen: np.ndarray,
    statements: int,
    verdicts: Callable[[Batch], Sequence[tuple[bool, bool]]],
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Where each statement was tested and where it failed. `verdicts` says if each applies and holds."""
    applies, holds = np.zeros((2, statements, len(batch)), dtype=bool)
    for row in np.flatnonzero(chosen):
        applies[:, row], holds[:, row] = np.transpose(verdicts(batch.take([row])))
    return list(zip(applies, applies & ~holds, strict=True))
