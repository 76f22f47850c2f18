"""Sparse matrices from the arrays that a file stores them as, which may be damaged."""

import numpy as np
from scipy import sparse

from stls_engine.spec.arrays import Array


def from_compressed_rows(
    values: Array, columns: Array, starts: Array, shape: tuple[int, ...]
) -> sparse.coo_array:
    """Raises `ValueError` if the parts disagree. scipy's own conversion can crash on such parts."""
    starts = starts.astype(np.int64)
    counts = np.diff(starts)
    in_order = (starts >= 0).all() and (counts >= 0).all()
    if len(counts) != shape[0] or not in_order or starts[0] != 0 or starts[-1] > len(values):
        raise ValueError("damaged row starts")
    rows = np.repeat(np.arange(len(counts)), counts)
    return from_coordinates(values[: len(rows)], (rows, columns[: len(rows)]), shape)


def from_coordinates(
    values: Array, places: tuple[Array, ...], shape: tuple[int, ...]
) -> sparse.coo_array:
    if len(shape) != 2 or any(place.dtype.kind not in "iu" for place in places):
        raise ValueError("not a sparse matrix")
    values = values.astype(np.result_type(values, np.float64))
    return sparse.coo_array((values, tuple(place.astype(np.int64) for place in places)), shape)
