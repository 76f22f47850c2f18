"""A result as a file: all of it as .json, .npz or .mat, or its main table as .csv."""

import csv
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stls_cli.columns import Columns, columns
from stls_client import Record, Result

# Where a spreadsheet would see a formula start. One that expects semicolons ignores our quotes.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@])")


def export(result: Record, path: Path) -> None:
    writers = {".json": _json, ".csv": _csv, ".npz": _npz, ".mat": _mat}
    writers[path.suffix.lower()](result, path)


def _json(result: Record, path: Path) -> None:
    path.write_text(json.dumps(result.json) + "\n")


def _csv(result: Record, path: Path) -> None:
    data = columns(result)
    if isinstance(result, Result) and result.intercept is not None:
        data = _with_intercept(data, result)
    write_csv(data, path)


def write_csv(data: Columns, path: Path) -> None:
    flat = dict(part for name, values in data.items() for part in _real_columns(name, values))
    if "name" in flat:
        flat["name"] = [_FORMULA_START.sub("'", name) for name in flat["name"]]
    # Without a byte-order mark, Excel reads UTF-8 in a local code page.
    encoding = "utf-8" if all(name.isascii() for name in flat.get("name", ())) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding, errors="backslashreplace") as file:
        csv.writer(file).writerow(flat)
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows(zip(*flat.values(), strict=True))


def _with_intercept(data: Columns, result: Result) -> Columns:
    last = {"column": "intercept", "name": "", "x": result.intercept}
    if result.refit is not None:
        last["refit"] = result.refit.intercept
    data["column"] = data["column"].astype(object)
    return {name: np.concatenate([values, [last[name]]]) for name, values in data.items()}


def _real_columns(name: str, values: Any) -> Iterator[tuple[str, list[Any]]]:
    """Splits a column by snapshot, and into real and imaginary parts."""
    if values.ndim == 2:
        for k, snapshot in enumerate(values.T):
            yield from _real_columns(f"{name}_{k}", snapshot)
    elif values.dtype.kind == "c":
        yield f"{name}_re", values.real.tolist()
        yield f"{name}_im", values.imag.tolist()
    else:
        yield name, values.tolist()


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
