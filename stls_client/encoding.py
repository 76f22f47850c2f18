"""Python values as a request's body. Checking them is left to the service."""

import base64
import io
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from stls_client.errors import InvalidProblemError
from stls_client.results import Array

# These travel as .npy parts, which the service reads without parsing or copying.
BULK_FIELDS = ("A", "y", "snapshots", "psd", "covariance", "signals", "output", "inputs")

Part = tuple[str, tuple[str | None, bytes, str]]
FilePath = str | os.PathLike[str]

_BINARY = "application/octet-stream"


def multipart(fields: Mapping[str, Any], files: Iterable[FilePath] = ()) -> list[Part]:
    """The parts of a request, as httpx takes them."""
    parts = [_file_part("file", path) for path in files]
    problem = {}
    for name, value in _named(fields):
        if isinstance(value, str):  # as a form field, it may name a variable of a file
            parts.append((name, (None, value.encode(errors="replace"), "text/plain")))
        elif name == "A" and hasattr(value, "tocsc") and value.ndim == 2:
            parts.append((name, (f"{name}.npz", _sparse_npz(value.tocsc()), _BINARY)))
        elif name in BULK_FIELDS and (array := _dense(value)) is not None:
            parts.append(npy_part(name, array))
        else:
            problem[name] = value
    text = json.dumps(_object(problem, "", parts))
    return [("problem", (None, text.encode(), "application/json")), *parts]


def _named(fields: Mapping[str, Any]) -> list[tuple[str, Any]]:
    return [(str(k).removesuffix("_"), v) for k, v in fields.items() if v is not None]


def _file_part(name: str, path: FilePath) -> Part:
    # Read once, so that every retry sends the same bytes, from a pipe too.
    return name, (Path(path).name, Path(path).read_bytes(), _BINARY)


def _object(fields: Mapping[str, Any], prefix: str, parts: list[Part]) -> dict[str, Any]:
    """The fields as JSON. Those given as a path are added to `parts` instead."""
    encoded = {}
    for name, value in _named(fields):
        if isinstance(value, os.PathLike):
            parts.append(_file_part(prefix + name, value))
        elif isinstance(value, Mapping):
            encoded[name] = _object(value, f"{prefix}{name}.", parts)
        else:
            encoded[name] = _value(value, prefix + name)
    return encoded


def _value(value: Any, field: str) -> Any:
    if hasattr(value, "tocoo"):
        return _sparse(value.tocoo())
    if hasattr(value, "__array__"):
        return _array(_as_array(value), field)
    if isinstance(value, complex):
        return {"re": value.real, "im": value.imag}
    if isinstance(value, list | tuple | range):
        return [_item(item, f"{field}[{k}]") for k, item in enumerate(value)]
    if isinstance(value, Mapping):
        return {str(name): _value(item, f"{field}.{name}") for name, item in value.items()}
    if value is None or isinstance(value, str | int | float):
        return value
    message = f"is a {type(value).__name__}, but must be a number, text, an array, a list or a dict"
    raise InvalidProblemError(f"{field}: {message}", errors=[(field, message)])


def _item(item: Any, field: str) -> Any:
    is_row = isinstance(item, np.ndarray) and item.ndim == 1
    return _value(item.tolist() if is_row else item, field)


def _array(array: Array, field: str) -> Any:
    is_labels = array.ndim == 1 and array.dtype.kind in "biu"
    if array.ndim == 0 or is_labels or array.dtype.kind not in "biufc":
        return _value(array.tolist(), field)
    if array.ndim > 2:  # a stack of atoms
        return _value(list(array), field)
    if array.dtype.kind == "c":
        return {"re": _array(array.real, field), "im": _array(array.imag, field)}
    data = base64.b64encode(np.ascontiguousarray(array, dtype="<f8").ravel().data)
    return {"shape": array.shape, "dtype": "float64", "base64": data.decode()}


def _sparse(matrix: Any) -> dict[str, Any]:
    if matrix.ndim == 1:
        return _array(matrix.toarray().astype(np.result_type(matrix.dtype, float)), "")
    matrix = matrix.copy()
    matrix.sum_duplicates()
    pattern = {
        "shape": [int(size) for size in matrix.shape],
        "rows": matrix.row.tolist(),
        "cols": matrix.col.tolist(),
    }
    real = {**pattern, "values": matrix.data.real.astype(float).tolist()}
    if matrix.dtype.kind != "c":
        return real
    return {"re": real, "im": {**pattern, "values": matrix.data.imag.astype(float).tolist()}}


def _as_array(value: Any) -> Array:
    # Masked entries are missing ones: as NaN, the service names them.
    if np.ma.is_masked(value):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data)
    return np.asarray(value)


def _dense(value: Any) -> Array | None:
    """`value` as a numeric vector or matrix, if it is one."""
    if hasattr(value, "tocoo"):
        return None
    try:
        array = _as_array(value)
    except ValueError:
        return None
    if array.dtype.kind not in "biufc" or array.ndim not in (1, 2):
        return None
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def npy_part(name: str, array: Array) -> Part:
    buffer = io.BytesIO()
    np.save(buffer, _as_array(array), allow_pickle=False)
    return name, (f"{name}.npy", buffer.getvalue(), _BINARY)


def _sparse_npz(matrix: Any) -> bytes:
    """As `scipy.sparse.save_npz` writes it, uncompressed."""
    buffer = io.BytesIO()
    data = matrix.data.astype(complex if matrix.dtype.kind == "c" else float, copy=False)
    pattern = {"indices": matrix.indices, "indptr": matrix.indptr, "shape": matrix.shape}
    np.savez(buffer, format=b"csc", data=data, **pattern)
    return buffer.getvalue()
