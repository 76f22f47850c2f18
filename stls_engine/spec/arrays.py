"""Array types, and the checks that every problem's fields share.

Problems and results are dataclasses whose annotations say all that a wire format needs:
`Annotated[type, "description"]`, with an `ArrayKind` on each array. A trailing underscore
(`lambda_`) is not part of a field's public name.
"""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stls_engine.spec.errors import ProblemError, wrong_shape

Array: TypeAlias = NDArray[Any]

# Squares of products of such numbers, which the solvers form, stay within float64.
LARGEST_MAGNITUDE = 1e50
LEAST_MAGNITUDE = 1e-50
_NOT_FINITE = "is NaN or infinite; it must be a finite number"


@dataclass(frozen=True)
class ArrayKind:
    """What an array field may hold. Rank 0 is a bare number."""

    ranks: tuple[int, ...]
    complex: bool = False
    sparse: bool = False  # whether a scipy sparse array is kept as such
    missing: bool = False  # whether NaN, null or an empty cell marks a missing value
    whole: bool = False  # whether it holds no fractions, so that a comma in text parts two numbers


@dataclass(frozen=True, eq=False)
class OneOf:
    """Marks text that names a row of a table. `choices` has a few words on each."""

    choices: dict[str, str]


RealVector: TypeAlias = Annotated[Array, ArrayKind((1,))]
RealMatrix: TypeAlias = Annotated[Array, ArrayKind((2,))]
Matrix: TypeAlias = Annotated[Array, ArrayKind((2,), complex=True)]
VectorOrMatrix: TypeAlias = Annotated[Array, ArrayKind((1, 2), complex=True)]


def shape_text(shape: tuple[int, ...]) -> str:
    if len(shape) == 0:
        return "one number"
    if len(shape) == 1:
        return "1 value" if shape[0] == 1 else f"{shape[0]} values"
    return "×".join(map(str, shape))


def position(field: str, mask: Array) -> str:
    """The path of the first entry that `mask` marks, such as `A[3][7]`."""
    index = np.unravel_index(int(np.argmax(mask)), mask.shape)
    return field + "".join(f"[{i}]" for i in index)


def checked_array(
    field: str, value: Any, ranks: tuple[int, ...], *, real: bool = False, missing: bool = False
) -> Array:
    """`value` as a finite, contiguous float64 or complex128 array, copied only if it must be.

    With `missing` it may hold NaN, which None and masked entries become.
    """
    if hasattr(value, "toarray"):
        value = value.toarray()
    if missing and np.ma.is_masked(value):
        value = np.where(value.mask, np.nan, value.data)
    try:
        array = np.asarray(value)
    except ValueError:
        raise ProblemError(field, "has rows of different lengths", code="shape") from None
    if missing and array.dtype == object:
        entries = [np.nan if entry is None else entry for entry in array.flat]
        array = np.reshape(entries, array.shape)
    if array.dtype.kind not in "biufc":
        raise ProblemError(field, "must hold only numbers")
    if array.dtype.kind == "c" and real:
        raise ProblemError(field, "must be real, not complex")
    if array.ndim not in ranks:
        wanted = " or ".join(("a number", "a vector", "a matrix")[rank] for rank in ranks)
        raise wrong_shape(field, f"must be {wanted}, but is {shape_text(array.shape)}")
    if array.size == 0:
        raise wrong_shape(field, "is empty")
    dtype = np.complex128 if array.dtype.kind == "c" else np.float64
    array = np.asarray(array, dtype=dtype, order="F" if np.isfortran(array) else "C")
    if not array.flags.aligned:
        array = array.copy()
    _check_entries(field, array, missing)
    return array


def _check_entries(field: str, array: Array, missing: bool) -> None:
    # One BLAS pass clears almost every array; only a suspect one is searched.
    flat = array.ravel(order="K")
    if np.vdot(flat, flat).real <= LARGEST_MAGNITUDE**2:
        return
    if (bad := np.isinf(array) if missing else ~np.isfinite(array)).any():
        raise ProblemError(position(field, bad), _NOT_FINITE, code="not-finite")
    if (huge := np.abs(array) > LARGEST_MAGNITUDE).any():
        raise ProblemError(
            position(field, huge), f"exceeds {LARGEST_MAGNITUDE:g} in size; rescale the data"
        )


def check_not_vanishing(field: str, array: Any) -> None:
    """Squares that underflow would pass for an exact fit, or for exact data."""
    array = array if isinstance(array, np.ndarray) else array.data  # the nonzeros of a sparse one
    if (
        array.size
        and abs(array.flat[0]) < LEAST_MAGNITUDE
        and 0 < np.abs(array).max() < LEAST_MAGNITUDE
    ):
        raise ProblemError(field, f"is all below {LEAST_MAGNITUDE:g} in size; rescale the data")


def check_nonnegative(field: str, array: Array) -> None:
    if (negative := array < 0).any():
        raise ProblemError(position(field, negative), "must not be negative")


def checked_number(field: str, value: Any, *, positive: bool = False) -> float:
    """`value` as a finite float that is at least 0, or above 0 if `positive`."""
    if isinstance(value, bool) or not isinstance(value, float | Real):
        raise ProblemError(field, "must be a number")
    value = float(value)
    if not math.isfinite(value):
        raise ProblemError(field, _NOT_FINITE, code="not-finite")
    if value < 0 or (positive and value == 0):
        raise ProblemError(field, "must be above 0" if positive else "must not be negative")
    if value > LARGEST_MAGNITUDE**2:
        raise ProblemError(field, f"exceeds {LARGEST_MAGNITUDE**2:g}; rescale the data")
    return value


def checked_integer(field: str, value: Any, least: int, most: int = 2**53) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ProblemError(field, "must be a whole number")
    if not least <= int(value) <= most:
        raise ProblemError(field, f"must be from {least} to {most}")
    return int(value)


def checked_labels(field: str, labels: Any) -> tuple[int | str, ...]:
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise ProblemError(field, "must be a list of labels")
    return tuple(
        str(label)
        if isinstance(label, str)
        else checked_integer(f"{field}[{k}]", _whole_if_so(label), -(2**53))
        for k, label in enumerate(labels)
    )


def _whole_if_so(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def label_numbers(labels: Iterable[int | str]) -> Array:
    """Each label's number, from 0 in order of first appearance."""
    numbers: dict[int | str, int] = {}
    return np.array([numbers.setdefault(label, len(numbers)) for label in labels])


def check_choice(field: str, value: Any, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ProblemError(field, f"must be one of {', '.join(choices)}")


def check_goes_with(field: str, value: Any, kind: str | None, kinds: list[str]) -> None:
    if (kind in kinds) != (value is not None):
        message = f"goes with kind {' or '.join(map(repr, kinds))}, which needs it"
        raise ProblemError(field, message, code="missing" if value is None else "conflict")


def assign(instance: object, **fields: Any) -> None:
    """Replaces fields of a frozen dataclass by their checked forms."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)
