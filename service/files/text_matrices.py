"""Text formats that declare their shapes: Matrix Market, and what Octave's `save` writes.

`scipy.io.mmread` is not used: it reads Fortran's 1D-3, and 1,5, as 1 without a word. scipy has no
reader for Octave's text.
"""

import re
from array import array
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from service.files.numbers import parse_cell, parse_plain_row
from service.files.numpy_files import MOST_VARIABLES
from service.files.source import Source, Unusable
from service.files.text import choose_encoding, numbered_lines
from stls_engine.spec.arrays import Array
from worker.failures import TooLarge

_BANNER = re.compile(
    r"\s*%+MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)"
    r"\s+(general|symmetric|hermitian|skew-symmetric)\s*",
    re.IGNORECASE,
)
_OCTAVE_KEY = re.compile(r"# (\w+): (.*)")
_OCTAVE_DENSE = re.compile(r"(global )?(float )?(complex )?(matrix|scalar)")
_OCTAVE_NESTED = ("cell", "struct", "scalar struct")


def read_matrix_market(source: Source) -> Any:
    lines = ((number, line) for number, line in _lines(source) if line.strip())
    if not (banner := _BANNER.fullmatch(next(lines)[1])):
        raise source.error("its first line must be like %%MatrixMarket matrix array real general")
    layout, kind, symmetry = (word.lower() for word in banner.groups())
    lines = (pair for pair in lines if not pair[1].lstrip().startswith("%"))
    coordinate = layout == "coordinate"
    sizes = next(lines, (0, ""))[1].split()
    if len(sizes) != 2 + coordinate or not all(re.fullmatch("[0-9]{1,18}", size) for size in sizes):
        raise source.error(f"needs a line with its rows, columns{' and entries' * coordinate}")
    m, n = int(sizes[0]), int(sizes[1])
    source.intake.check_fits(source.field, max(m, n, 0 if coordinate else m * n))
    if symmetry != "general" and m != n:
        raise source.error(f"is declared {symmetry}, but is not square")
    skew = symmetry == "skew-symmetric"
    count = m * n if symmetry == "general" else m * (m + 1) // 2 - skew * m
    count = int(sizes[2]) if coordinate else count
    cells = _numbers(source, lines, 2 * coordinate + {"pattern": 0, "complex": 2}.get(kind, 1))
    if len(cells) != count:
        raise source.error(f"declares {count} entries, but holds {len(cells)}")
    values = np.ones(count) if kind == "pattern" else cells[:, 2 * coordinate]
    if kind == "complex":
        values = values + 1j * cells[:, -1]
    if not coordinate and symmetry == "general":
        return values.reshape((m, n), order="F")
    rows, cols = _places(source, cells, m, n) if coordinate else np.triu_indices(m, skew)[::-1]
    if symmetry != "general":
        off = rows != cols
        mirrored = -values if skew else values.conj() if symmetry == "hermitian" else values
        rows, cols = np.append(rows, cols[off]), np.append(cols, rows[off])
        values = np.append(values, mirrored[off])
    return sparse.coo_array((values, (rows, cols)), (m, n))


def _places(source: Source, cells: Array, m: int, n: int) -> tuple[Array, Array]:
    places = cells[:, :2]
    if (bad := ((places < 1) | (places > (m, n)) | (places % 1 != 0)).any(axis=1)).any():
        raise source.error(f"entry {bad.argmax() + 1} is not within {m}×{n}, counted from 1")
    return places[:, 0].astype(int) - 1, places[:, 1].astype(int) - 1


def _numbers(source: Source, lines: Iterable[tuple[int, str]], width: int) -> Array:
    numbers = array("d")
    for number, line in lines:
        if len(cells := line.split()) != width:
            raise source.error(f"row {number} has {len(cells)} numbers, but needs {width}")
        row = _row(source, number, cells)
        if any(isinstance(value, complex) for value in row):
            raise source.error(f"row {number} must hold real and imaginary parts as two numbers")
        numbers.fromlist(row)
    return np.array(numbers).reshape(-1, max(width, 1))


def _row(source: Source, number: int, cells: list[str]) -> list[Any]:
    source.spend(len(cells))
    row: list[Any] = parse_plain_row(cells, ".") or [parse_cell(cell) for cell in cells]
    if None in row:
        j = row.index(None)
        raise source.error(f"row {number}, column {j + 1} is not a finite number")
    return row


def read_octave_text(source: Source) -> dict[str, Any]:
    variables: dict[str, Any] = {}
    for keys, rows in _octave_blocks(source):
        if len(variables) == MOST_VARIABLES:
            raise source.error(f"holds more than the limit of {MOST_VARIABLES} variables", TooLarge)
        if keys.get("type") in _OCTAVE_NESTED:
            raise source.error("is Octave text with cells or structs; save it with `save -v7`")
        if not _is_dense(keys):
            variables[keys["name"]] = Unusable("it is not a plain matrix; save it with `save -v7`")
            continue
        shape = (keys.get("rows", "1"), keys.get("columns", "1"))
        if {(str(len(rows)), str(len(row))) for row in rows} != {shape}:
            variables[keys["name"]] = Unusable("it is empty, or its rows are cut short")
        else:
            variables[keys["name"]] = np.array(rows)
    return variables


def _is_dense(keys: dict[str, str]) -> bool:
    return bool(_OCTAVE_DENSE.fullmatch(keys.get("type", ""))) and "ndims" not in keys


def _octave_blocks(source: Source) -> Iterator[tuple[dict[str, str], list[Array]]]:
    keys: dict[str, str] = {}
    rows: list[Array] = []
    for number, line in _lines(source):
        if key := _OCTAVE_KEY.match(line):
            if key[1] == "name":
                if "name" in keys:
                    yield keys, rows
                keys, rows = {}, []
            keys[key[1]] = key[2].strip()
        elif line.strip() and _is_dense(keys):
            source.spend(16)  # the cost of an array for each row
            rows.append(np.array(_row(source, number, line.split())))
    if "name" in keys:
        yield keys, rows


def _lines(source: Source) -> Iterator[tuple[int, str]]:
    return numbered_lines(source.data, choose_encoding(source.data, None), source.field)
