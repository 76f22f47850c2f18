"""JSON objects as Python objects, with numpy arrays in place of lists."""

import inspect
import keyword
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LONGEST_LIST_SHOWN = 120  # characters
_INDICES = ("support", "bands", "bad_elements", "absent_receivers")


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


class Finished(Record):
    """What every result has."""

    objective: float
    termination: str
    trace: list[Record]
    seconds: float
    iterations: int
    warnings: list[str]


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
    return np.empty(0, dtype=int if name in _INDICES else float)


def _brief(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return np.array2string(value, threshold=8, separator=", ").replace("\n", "")
    if isinstance(value, list) and len(repr(value)) > LONGEST_LIST_SHOWN:
        return f"[… {len(value)} in all]"
    return repr(value)
