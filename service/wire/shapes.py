"""Restores the axes that encoders add or drop.

Python writes a vector as m×1; MATLAB writes m×1 and 1×n alike as a flat list, and 1×1 as a number.
"""

from typing import Any

import numpy as np

from service.wire.specs import Record
from stls_engine.spec.arrays import Array, ArrayKind


def settle_ranks(record: Record, values: dict[str, Any]) -> None:
    """Reshapes the arrays in `values` to the ranks that their fields take."""
    for name, value in values.items():
        spec = record.fields[name].spec
        if isinstance(spec, ArrayKind):
            values[name] = _ranked(value, spec.ranks)
        elif isinstance(spec, Record):
            values[name] = dict(value)
            settle_ranks(spec, values[name])


def _ranked(array: Array, ranks: tuple[int, ...]) -> Array:
    if not isinstance(array, np.ndarray) or array.size == 0:  # a sparse one keeps both axes
        return array
    if array.size == 1:
        return array.reshape((1,) * min(ranks))
    if array.ndim == 2 and 1 in array.shape and 1 in ranks:
        return array.ravel()
    if array.ndim == 1 and 1 not in ranks:
        return array[np.newaxis]
    return array
