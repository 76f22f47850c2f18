"""The forms in which JSON holds an array: rows, flat, binary, complex and sparse."""

import binascii
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pybase64
from scipy import sparse

from service.files.numbers import parse_complex
from service.intake import Intake, excerpt, invalid, nearest
from service.wire.values import LongText, describe, not_a_number, unboxed
from stls_engine.spec.arrays import Array, position, shape_text
from worker.failures import Failure

DTYPES = (
    *("float64", "float32", "complex128", "complex64"),
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)
ORDERS = {"row": "C", "column": "F"}
MOST_DIMENSIONS = 3

_FORMS = {
    "base64": (("shape", "base64"), ("dtype", "order")),
    "data": (("shape", "data"), ("order",)),
    "values": (("shape", "rows", "cols", "values"), ()),
    "re": (("re", "im"), ()),
}


def read_array(value: Any, field: str, intake: Intake) -> Any:
    """A numpy array, or for the sparse form a `coo_array`. The engine checks that it is finite."""
    if isinstance(value, np.ndarray) or sparse.issparse(value):
        return value
    if isinstance(value, dict) and _is_typed_array(value):
        value = list(value.values())
    if isinstance(value, dict):
        return _from_object(value, field, intake)
    if isinstance(value, list | tuple):
        return _from_list(value, field, intake)
    return np.array(read_number(value, field))


def densified(array: Any, field: str, intake: Intake) -> Array:
    if isinstance(array, np.ndarray):
        return array
    intake.spend(field, math.prod(array.shape) * (2 if array.dtype.kind == "c" else 1))
    return array.toarray()


def read_number(value: Any, field: str) -> float | complex:
    if isinstance(value, float | complex):
        return value
    if isinstance(value, int | np.number) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, str) and (number := parse_complex(value)) is not None:
        return number
    raise not_a_number(field, value)


def _is_typed_array(members: dict[str, Any]) -> bool:
    """JavaScript writes a Float64Array as {"0": 1.5, "1": 2}. pandas' columns nest, and are not."""
    return "0" in members and all(
        key == str(k) and isinstance(value, int | float | None)
        for k, (key, value) in enumerate(members.items())
    )


def _from_list(items: list[Any] | tuple[Any, ...], field: str, intake: Intake) -> Array:
    if not any(isinstance(item, list | tuple | np.ndarray | dict) for item in items):
        numbers = (
            item if isinstance(item, float) else read_number(item, f"{field}[{i}]")
            for i, item in enumerate(items)
        )
        return np.array(list(numbers))
    rows: list[Array] = []
    for i, item in enumerate(items):
        row = _dense(item, f"{field}[{i}]", intake)
        if rows and row.shape != rows[0].shape and not row.size == rows[0].size == 1:
            raise invalid(
                f"{field}[{i}]",
                f"has {shape_text(row.shape)}, but {field}[0] has {shape_text(rows[0].shape)}; "
                "all rows must have the same length",
            )
        rows.append(row.reshape(rows[0].shape) if rows else row)
    return np.stack(rows)


def _dense(value: Any, field: str, intake: Intake) -> Array:
    return densified(read_array(value, field, intake), field, intake)


def _from_object(members: dict[str, Any], field: str, intake: Intake) -> Any:
    form = max(_FORMS, key=lambda f: (f in members, len(members.keys() & _FORMS[f][0])))
    required, optional = _FORMS[form]
    if not members.keys() & required:
        raise invalid(
            field,
            "is an object, but none of the array forms: send a list of rows (of a data frame, "
            "its matrix), or "
            "{shape, data}, {shape, dtype, base64}, {re, im} or {shape, rows, cols, values}",
        )
    for key in members:
        if key not in required + optional:
            guess = nearest(key, {name for names in _FORMS.values() for name in sum(names, ())})
            hint = f"; did you mean {guess}?" if guess and guess != key else ""
            raise invalid(
                f"{field}.{excerpt(key)}", f"does not go with {', '.join(required)}{hint}"
            )
    for key in required:
        if key not in members:
            raise invalid(f"{field}.{key}", f"is missing; this form needs {', '.join(required)}")
    if form == "re":
        return _from_parts(members, field, intake)
    shape = _shape(members["shape"], f"{field}.shape", intake)
    # Whoever makes a sparse array dense pays for that.
    intake.check_fits(f"{field}.shape", sum(shape) if form == "values" else math.prod(shape))
    if form == "values":
        return _from_coordinates(members, shape, field, intake)
    order = _choice(members, "order", tuple(ORDERS), field)
    if form == "data":
        flat = _vector(members["data"], f"{field}.data", intake)
        if flat.size != math.prod(shape):
            raise _wrong_size(f"{field}.data", shape_text(flat.shape), shape, math.prod(shape))
    else:
        flat = _from_base64(members, shape, field, intake)
    return flat.reshape(shape, order=ORDERS[order])  # type: ignore[call-overload]


def _wrong_size(field: str, found: str, shape: tuple[int, ...], wanted: int | str) -> Failure:
    return invalid(field, f"has {found}, but shape {list(shape)} needs {wanted}", "shape")


def _choice(members: dict[str, Any], key: str, options: tuple[str, ...], field: str) -> str:
    value = unboxed(members.get(key, options[0]))
    if not isinstance(value, str) or value not in options:
        raise invalid(f"{field}.{key}", f"must be one of {', '.join(options)}")
    return value


def _vector(value: Any, field: str, intake: Intake) -> Array:
    array = _dense(value, field, intake)
    if array.size not in (0, 1, *array.shape):
        raise invalid(field, f"must be a flat list, but is {shape_text(array.shape)}")
    return array.ravel()


def _whole_numbers(value: Any, field: str, intake: Intake) -> Array:
    array = _vector(value, field, intake)
    if array.dtype.kind == "c":
        raise invalid(field, "must hold whole numbers, not complex ones")
    bad = ~(array >= 0) | (array > np.float64(2**53))
    if (bad := bad | (array != np.floor(array)) if array.dtype.kind == "f" else bad).any():
        raise invalid(position(field, bad), "must be a whole number from 0 to 2^53")
    return array.astype(
        np.int32 if array.max(initial=0) < np.int64(2**31) else np.int64, copy=False
    )


def _shape(value: Any, field: str, intake: Intake) -> tuple[int, ...]:
    lengths = _whole_numbers(value, field, intake)
    if len(lengths) > MOST_DIMENSIONS or not lengths.all():
        raise invalid(field, f"must hold at most {MOST_DIMENSIONS} lengths, each at least 1")
    return tuple(lengths.tolist())


def _from_parts(members: dict[str, Any], field: str, intake: Intake) -> Any:
    real, imaginary = (read_array(members[key], f"{field}.{key}", intake) for key in ("re", "im"))
    for key, part in (("re", real), ("im", imaginary)):
        if part.dtype.kind == "c":
            raise invalid(f"{field}.{key}", "must be real, not complex")
    if real.shape != imaginary.shape:
        raise invalid(
            f"{field}.im", f"has {shape_text(imaginary.shape)}, but re has {shape_text(real.shape)}"
        )
    if sparse.issparse(real) and sparse.issparse(imaginary):
        entries = np.concatenate([real.data, _combined(np.zeros(imaginary.nnz), imaginary.data)])
        return sparse.coo_array((entries, np.hstack([real.coords, imaginary.coords])), real.shape)
    return _combined(densified(real, field, intake), densified(imaginary, field, intake))


def _combined(real: Array, imaginary: Array) -> Array:
    array = np.empty_like(real, dtype=np.complex128)
    array.real, array.imag = real, imaginary
    return array


def _from_coordinates(
    members: dict[str, Any], shape: tuple[int, ...], field: str, intake: Intake
) -> Any:
    if len(shape) != 2:
        raise invalid(f"{field}.shape", "must hold two lengths in the sparse form")
    values = _vector(members["values"], f"{field}.values", intake)
    if (bad := ~np.isfinite(values)).any():
        raise invalid(position(f"{field}.values", bad), "is NaN or infinite; it must be finite")
    coordinates = []
    for key, length in zip(("rows", "cols"), shape, strict=True):
        indices = _whole_numbers(members[key], f"{field}.{key}", intake)
        if len(indices) != len(values):
            raise invalid(
                f"{field}.{key}", f"has {shape_text(indices.shape)}, but values has {len(values)}"
            )
        if (outside := indices >= np.int64(length)).any():
            raise invalid(
                position(f"{field}.{key}", outside),
                f"must be below {length}; positions are counted from 0",
            )
        coordinates.append(indices)
    values = values.astype(np.result_type(values, np.float64), copy=False)
    return sparse.coo_array((values, tuple(coordinates)), shape)


def _from_base64(
    members: dict[str, Any], shape: tuple[int, ...], field: str, intake: Intake
) -> Array:
    dtype = np.dtype(_choice(members, "dtype", DTYPES, field)).newbyteorder("<")
    text, field = unboxed(members["base64"]), f"{field}.base64"
    if not isinstance(text, str | LongText):
        raise invalid(field, f"must be text, but is {describe(text)}")
    count = math.prod(shape)
    intake.spend(field, count * (2 if dtype.kind == "c" else 1))
    raw = np.empty(count * dtype.itemsize, np.uint8)
    filled = 0
    try:
        for chunk in _base64_chunks(text.pieces if isinstance(text, LongText) else [text.encode()]):
            if filled + len(chunk) <= len(raw):
                raw.data[filled : filled + len(chunk)] = chunk
            filled += len(chunk)
    except binascii.Error:
        raise invalid(field, "is not valid base64") from None
    if filled != len(raw):
        raise _wrong_size(field, f"{filled} bytes", shape, f"{len(raw)} as {dtype.name}")
    return raw.view(dtype)


def _base64_chunks(pieces: list[bytes | memoryview]) -> Iterator[bytes]:
    """Decodes either alphabet, with or without padding and line breaks."""
    rest = b""
    for piece in pieces:
        text = rest + piece
        if any(mark in text for mark in b"-_ \r\n"):
            text = text.translate(bytes.maketrans(b"-_", b"+/"), b" \r\n")
        whole = len(text) - len(text) % 4
        yield pybase64.b64decode(text[:whole], validate=True)
        rest = text[whole:]
    yield pybase64.b64decode(rest + b"=" * (-len(rest) % 4), validate=True)
