"""Data frames as matrices, through what pandas and polars share."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def with_names(kind: str, fields: Mapping[str, Any]) -> dict[str, Any]:
    """A problem's fields, with what its data frames say of their columns."""
    found: dict[str, Any] = {}
    for field, names in (("A", "column_names"), ("inputs", "input_names")):
        if hasattr(frame := fields.get(field, ()), "columns"):
            found[names] = [str(name) for name in frame.columns]
            found |= _with_indicators(frame) if (kind, field) == ("regression", "A") else {}
    return {**fields, **{k: v for k, v in found.items() if k == "A" or fields.get(k) is None}}


def _with_indicators(frame: Any) -> dict[str, Any]:
    """The fields for a frame. Text gets a 0/1 column for each level but its most frequent."""
    names, baselines = [], []
    for name in frame.columns:
        if _numbers(frame[name]) is not None:
            names.append(str(name))
            continue
        counts = Counter(level for level in _levels(frame[name]) if level is not None)
        if 2 * len(counts) > len(frame):
            raise ValueError(
                f"A's column {name!r} is text that seldom repeats, so it is no category; drop it"
            )
        ranked = sorted(counts, key=lambda level: (-counts[level], level))  # as in an upload
        baseline, *others = (f"{name}={level}" for level in ranked)
        baselines.append(baseline)
        names += sorted(others)
    A = by_name(frame, names, baselines)
    return {"A": A, "column_names": names, "baselines": baselines or None}


def by_name(A: Any, names: Sequence[str] | None, baselines: Sequence[str] = ()) -> NDArray[Any]:
    """A frame's columns go by name, if the fitted ones had names."""
    own = {str(name): name for name in getattr(A, "columns", ())}
    if not own or names is None:
        return np.asarray(A)
    known = {*names, *baselines}
    return np.column_stack([_column(A, own, name, known) for name in names])


def design_matrix(
    A: Any, names: Sequence[str] | None, width: int, baselines: Sequence[str] = ()
) -> NDArray[Any]:
    if (rows := by_name(A, names, baselines)).shape[-1:] != (width,):
        raise ValueError(f"A has the shape {rows.shape}, but needs {width} columns")
    return rows


def _column(frame: Any, own: dict[str, Any], name: str, known: set[str]) -> NDArray[Any]:
    if name in own:
        if (numbers := _numbers(frame[own[name]])) is None:
            raise ValueError(f"A's column {name!r} must hold numbers")
        return numbers
    if (category := next((key for key in own if name.startswith(f"{key}=")), None)) is None:
        raise ValueError(f"A has no column {name!r}")
    cells = [level and f"{category}={level}" for level in _levels(frame[own[category]])]
    if unseen := set(cells) - {None, *known}:
        raise ValueError(f"A has {min(map(str, unseen))!r}, which the fitted rows had not")
    return np.array([np.nan if cell is None else cell == name for cell in cells], float)


def _numbers(column: Any) -> NDArray[Any] | None:
    values = np.asarray(column)
    if values.dtype.kind in "biufc":
        return values
    cells = [
        np.nan if level is None else v for v, level in zip(values, _levels(column), strict=True)
    ]
    values = np.array(cells)
    return values if values.dtype.kind in "biufc" else None


def _levels(column: Any) -> list[str | None]:
    """None for a missing cell."""
    texts = (str(cell).strip() for cell in np.asarray(column))
    return [None if text in ("", "nan", "None", "<NA>", "NaT") else text for text in texts]
