"""The service's results, with numpy arrays in place of lists."""

import inspect
import keyword
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

LONGEST_LIST_SHOWN = 120  # characters


class Record:
    """A JSON object whose fields read as attributes; `json` is the object itself.

    Lists of numbers become arrays, `{re, im}` becomes complex, and `lambda` is `lambda_`. A field
    that the class lists but the object lacks is None. Fields that a newer service adds just work.
    """

    def __init__(self, json: dict[str, Any]) -> None:
        self.json = json
        declared = {
            name: annotation
            for base in type(self).__mro__
            for name, annotation in inspect.get_annotations(base).items()
        }
        self.__dict__.update(dict.fromkeys(declared))
        for key, value in json.items():
            name = f"{key}_" if keyword.iskeyword(key) else key
            self.__dict__[name] = _decoded(value) if value != [] else _empty(name, declared)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"{type(self).__name__} has no field {name!r}")

    def __repr__(self) -> str:
        fields = (
            f"{name}={_brief(value)}"
            for name, value in vars(self).items()
            if name != "json" and value is not None
        )
        return f"{type(self).__name__}({', '.join(fields)})"


class Progress(Record):
    """The state of a running job."""

    iteration: int
    seconds: float
    objective: float
    lower_bound: float | None
    gap: float | None
    x: Array
    trace: list[Record]


class _Finished(Record):
    objective: float
    termination: str
    trace: list[Record]
    seconds: float
    iterations: int
    warnings: list[str]


class Result(_Finished):
    """The answer to `solve`."""

    x: Array
    support: Array
    fit: float
    lambda_: float
    mu: float
    stationarity: float
    lower_bound: float | None
    gap: float | None
    intercept: Array | complex | None
    refit: Record | None
    x_std: Array | None
    intercept_std: Array | float | None
    path: list[Record] | None
    epsilon_A: Array | None
    epsilon_y: Array | None
    E: Array | None
    e: Array | None
    column_names: list[str] | None
    certificate: Record | None

    def predict(self, A: ArrayLike) -> Array:
        """A·x plus any intercept, for new rows of A. A data frame's columns go by name."""
        names = {str(name): name for name in getattr(A, "columns", ())}
        if names and self.column_names is not None:
            if missing := [name for name in self.column_names if name not in names]:
                raise ValueError(f"A has no column {missing[0]!r}")
            A = A[[names[name] for name in self.column_names]]  # type: ignore[index, call-overload]
        rows = np.asarray(A)
        if rows.shape[-1:] != self.x.shape[:1]:
            raise ValueError(f"A has the shape {rows.shape}, but needs {len(self.x)} columns")
        return rows @ self.x + (0 if self.intercept is None else self.intercept)


class DoaResult(_Finished):
    """The answer to `doa`."""

    angles_deg: Array
    angle_std_deg: Array
    amplitudes: Array
    powers: Array
    spectrum: Record
    noise_std: float
    lambda_: float
    element_gains: Array | None


class SpectrumResult(_Finished):
    """The answer to `spectrum_sensing`."""

    sources: list[Record]
    power_map: Record
    receivers: Array
    noise_floor: Array


RESULT_TYPES: dict[str, type[Record]] = {
    "solve": Result,
    "doa": DoaResult,
    "spectrum-sensing": SpectrumResult,
}


def _decoded(value: Any) -> Any:
    if isinstance(value, dict):
        if value.keys() != {"re", "im"}:
            return Record(value)
        number = np.asarray(value["re"]) + 1j * np.asarray(value["im"])
        return number if number.ndim else complex(number)
    if not isinstance(value, list):
        return value
    if value and isinstance(value[0], dict | str):
        return [_decoded(item) for item in value]
    array = np.asarray(value)
    return array.astype(float) if array.dtype == object else array  # JSON's null is NaN


def _empty(name: str, declared: dict[str, Any]) -> Any:
    """JSON does not say what an empty list would have held."""
    if getattr(declared.get(name), "__origin__", None) is list:
        return []
    return np.empty(0, dtype=int if name in ("support", "bands") else float)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, threshold=8, separator=", ").replace("\n", "")
    if isinstance(value, list) and len(repr(value)) > LONGEST_LIST_SHOWN:
        return f"[… {len(value)} in all]"
    return repr(value)
