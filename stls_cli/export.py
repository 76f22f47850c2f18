"""A result as a file: all of it as .json, .npz or .mat, or its main table as .csv."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from service.viewing import csv_text
from stls_client import Record
from stls_engine.applications.views.parts import Columns, View


def export(result: Record, view: View, path: Path) -> None:
    if path.suffix.lower() == ".csv":
        write_csv(view.sheet, path)
    else:
        {".json": _json, ".npz": _npz, ".mat": _mat}[path.suffix.lower()](result, path)


def _json(result: Record, path: Path) -> None:
    path.write_text(json.dumps(result.json) + "\n")


def write_csv(data: Columns, path: Path) -> None:
    path.write_bytes(csv_text(data).encode(errors="backslashreplace"))


def _npz(result: Record, path: Path) -> None:
    with path.open("wb") as file:
        np.savez(file, allow_pickle=False, **dict(_dotted(_arrays(result))))


def _mat(result: Record, path: Path) -> None:
    from scipy.io import savemat

    variables = _arrays(result)
    for name in variables.keys() & {"warnings", "column_names"}:
        variables[name] = np.array(variables[name], dtype=object)  # cells, not padded rows
    with path.open("wb") as file:
        savemat(file, variables, oned_as="column")


def _arrays(record: Record) -> dict[str, Any]:
    """The fields by their public names. A list of records becomes one record of arrays."""
    fields: dict[str, Any] = {}
    for name, value in vars(record).items():
        if name == "json" or value is None:
            continue
        if isinstance(value, Record):
            value = _arrays(value)
        elif isinstance(value, list) and value and isinstance(value[0], Record):
            rows = [_arrays(row) for row in value]
            keys = dict.fromkeys(key for row in rows for key in row)
            value = {key: np.array([row.get(key, np.nan) for row in rows]) for key in keys}
        fields[name.removesuffix("_")] = value
    return fields


def _dotted(fields: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
