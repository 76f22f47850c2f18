"""PLS_Toolbox's DataSet objects, which MATLAB saves like structs."""

from typing import Any

import numpy as np

from service.files.source import Source, Unusable
from service.files.tables.table import Table
from service.intake import excerpt, spans


def dataset_content(source: Source, name: str, fields: dict[str, Any]) -> Any:
    """Its `data`, as a table if it has names or an axis for its columns, or excludes a part."""
    data = fields.get("data")
    if not isinstance(data, np.ndarray) or data.dtype.kind not in "biufc":
        return Unusable("it is a DataSet with no matrix in its field data")
    if data.ndim != 2:
        return data
    # These are cell arrays with a row per axis, and their first column comes first.
    labels, scales, included = (
        _cells(fields.get(key)) for key in ("label", "axisscale", "include")
    )
    names = _names(labels[1], data.shape[1]) or _names(scales[1], data.shape[1])
    notes = []
    for axis, kept in enumerate(included):
        if isinstance(kept, np.ndarray) and 0 < kept.size < data.shape[axis]:
            excluded = spans(np.setdiff1d(np.arange(data.shape[axis]) + 1, kept), bare=True)
            notes.append(
                f"{source.label}: {excerpt(name)} marks its {('rows', 'columns')[axis]} {excluded} "
                "as excluded, but all were read; delete them before saving to leave them out."
            )
    return Table(source, data, names, notes=notes) if names or notes else data


def _cells(value: Any) -> tuple[Any, Any]:
    rows, columns, *_ = (*value, None, None) if isinstance(value, tuple) else (None, None)
    return rows, columns


def _names(value: Any, count: int) -> list[str] | None:
    if not isinstance(value, np.ndarray) or value.size != count or value.dtype.kind not in "iufU":
        return None
    return [item if isinstance(item, str) else f"{item:.10g}" for item in value.ravel().tolist()]
