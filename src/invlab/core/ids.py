"""Stable scenario ids, computed for a whole batch at once.

An id is 80 bits: the model's name and each parameter that has a value are hashed in two independent
64-bit lanes, and added up, so that neither the order of parameters nor absent ones matter. Among 100 million
scenarios, the chance that any two share an id is 4e-9. Stored results rely on this scheme: do not change it.
"""

import hashlib
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from invlab.core.batch import FAULT, Batch, Coded, Source
from invlab.core.declaration import Model

ID_BYTES = 10
BLOCK = 1024  # scenarios at a time, which stay in the processor's cache
_HEX = np.frombuffer(bytes(range(256)).hex().encode(), dtype=np.uint16)


def _digest(*parts: str) -> np.ndarray:
    return np.frombuffer(hashlib.blake2b("\0".join(parts).encode(), digest_size=16).digest(), dtype="<u8")


_name_digest = cache(_digest)


def _mix(lanes: np.ndarray) -> np.ndarray:
    """The finaliser of Steele, Lea and Flood's SplitMix64, in place."""
    lanes ^= lanes >> np.uint64(30)
    lanes *= np.uint64(0xBF58476D1CE4E5B9)
    lanes ^= lanes >> np.uint64(27)
    lanes *= np.uint64(0x94D049BB133111EB)
    lanes ^= lanes >> np.uint64(31)
    return lanes


def _value_lanes(name: str, value: Any) -> np.ndarray:
    if value is None:
        return np.zeros(2, dtype=np.uint64)
    return _digest(name, value.digest if isinstance(value, Source) else repr(value))


def scenario_ids(model: Model, batch: Batch) -> pa.Array:
    """Each scenario's id, as 20 hexadecimal digits."""
    size, coded, numbers = len(batch), [], []
    for name in (*(p.name for p in model.parameters), *({FAULT} & batch.columns.keys())):
        column = batch.columns[name]
        if isinstance(column, Coded):
            if column.values == [None]:
                continue
            lanes = np.array([_value_lanes(name, v) for v in column.values], dtype=np.uint64).reshape(-1, 2)
            coded.append((lanes.T, column.codes))
        elif np.count_nonzero(given := batch.given(name)):
            numbers.append((_name_digest(name), column, given))
    digits = np.empty((size, ID_BYTES), dtype=np.uint16)
    for rows in (slice(start, start + BLOCK) for start in range(0, size, BLOCK)):
        total = np.repeat(_name_digest(model.name)[:, None], len(digits[rows]), axis=1)
        for lanes, codes in coded:
            total += lanes if lanes.shape[1] == 1 else lanes[:, codes[rows]]
        if numbers:
            keys = np.array([key for key, _, _ in numbers])[:, :, None]
            values = np.array([column[rows] for _, column, _ in numbers], dtype=float).view(np.uint64)[
                :, None
            ]
            present = np.array([given[rows] for _, _, given in numbers])[:, None]
            total += (_mix(_mix(values ^ keys) + keys[:, ::-1]) * present).sum(axis=0, dtype=np.uint64)
        digits[rows] = _HEX[np.ascontiguousarray(_mix(total).T, dtype="<u8").view(np.uint8)[:, :ID_BYTES]]
    offsets = np.arange(size + 1, dtype=np.int32) * (2 * ID_BYTES)
    return pa.Array.from_buffers(pa.string(), size, [None, pa.py_buffer(offsets), pa.py_buffer(digits)])
