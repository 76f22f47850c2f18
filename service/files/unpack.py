"""The child process of `isolation`: an HDF5 file or a workbook in, an .npz of plain arrays out.

A member's name is its role, a colon and the variable's name. It imports little, to start quickly.
"""

import contextlib
import csv
import io
import json
import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

PAST_LIMIT, REFUSED = 3, 4

_MOST_MEMBERS = 1000
_MATLAB_NUMBERS = {"", "double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}

Members = Iterator[tuple[str, Any]]


class _Allowance:
    def __init__(self, entries: int) -> None:
        self._left = entries

    def spend(self, entries: int) -> None:
        self._left -= entries
        if self._left < 0:
            raise MemoryError


class _Unusable(Exception):
    """Its text is the reason."""


def _workbook(data: bytes, allowance: _Allowance) -> Members:
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
    except calamine.PasswordError:
        print(json.dumps("is protected by a password; save it without one"))
        sys.exit(REFUSED)
    for about in book.sheets_metadata:
        if about.typ != calamine.SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.end is None:
            continue
        allowance.spend((sheet.end[0] + 1) * (sheet.end[1] + 1))
        text = io.StringIO()
        rows = sheet.to_python(skip_empty_area=False)
        csv.writer(text, delimiter="\t").writerows(
            map(_cell_text, row) if row != [""] else () for row in rows
        )
        role = "sheet" if about.visible == calamine.SheetVisibleEnum.Visible else "hidden"
        # Padded to whole words, so that the text counts against the limit by its size.
        encoded = text.getvalue().encode()
        yield f"{role}:{about.name}", np.frombuffer(encoded + b"\n" * (-len(encoded) % 8), "u8")


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return " ".join(str(cell).split())


def _hdf5(data: bytes, allowance: _Allowance) -> Members:
    import h5py

    with h5py.File(io.BytesIO(data)) as file:
        yield from _Hdf5(allowance, matlab=data.startswith(b"MATLAB")).group(file, "")


class _Hdf5:
    def __init__(self, allowance: _Allowance, matlab: bool) -> None:
        self._allowance = allowance
        self._matlab = matlab
        self._members = _Allowance(_MOST_MEMBERS)

    def group(self, group: Any, prefix: str) -> Members:
        import h5py

        for key in group:
            if key.startswith("#"):  # MATLAB's own stores
                continue
            self._members.spend(1)
            name = prefix + key
            try:
                if not isinstance(group.get(key, getlink=True), h5py.HardLink):
                    raise _Unusable("it is a link, and links are never followed")
                node = group[key]
                if "OCTAVE_NEW_FORMAT" in node.attrs:
                    raise _Unusable("it is in Octave's own HDF5 layout; save it with `save -v7`")
                if isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs:
                    yield from self.group(node, f"{name}.")
                elif "MATLAB_sparse" in node.attrs:
                    for part, array in self._sparse_parts(node).items():
                        yield f"sparse {part}:{name}", array
                else:
                    yield f"array:{name}", self._variable(node)
            except _Unusable as reason:
                yield f"unusable:{name}", np.array(str(reason))

    def _variable(self, node: Any, nested: bool = False) -> Any:
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if "MATLAB_sparse" in node.attrs:
            return self._sparse(node)
        if node.attrs.get("MATLAB_empty"):
            raise _Unusable("it is empty")
        if kind == "char":
            return np.array("".join(map(chr, self._dataset(node).ravel())))
        if kind == "cell" and not nested:
            items = [self._variable(node.file[ref], True) for ref in self._dataset(node).ravel()]
            if len({item.shape for item in items}) != 1:
                raise _Unusable("its cells differ in shape")
            return np.stack(items)
        if kind not in _MATLAB_NUMBERS:
            raise _Unusable("it is a table, string or other object; save it as a plain matrix")
        array = self._dataset(node)
        if array.dtype.kind == "O" and all(isinstance(item, bytes) for item in array.flat):
            return array.astype("S")
        if array.dtype.kind not in "biufcS":
            raise _Unusable("it does not hold plain numbers")
        # MATLAB's axes are stored in reverse; the pages of a stack stay first.
        return array.swapaxes(-1, -2) if self._matlab and array.ndim > 1 else array

    def _dataset(self, node: Any) -> Any:
        if getattr(node, "shape", None) is None:
            raise _Unusable("it holds no data")
        if node.is_virtual or node.external:
            raise _Unusable("its data are in other files, which are never opened")
        self._allowance.spend(math.prod(node.shape) * math.ceil(node.dtype.itemsize / 8))
        array = np.asarray(node[()])
        return (
            array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array
        )

    def _sparse_parts(self, group: Any) -> dict[str, Any]:
        import h5py

        if not all(isinstance(group.get(key, getlink=True), h5py.HardLink) for key in group):
            raise _Unusable("it holds a link, and links are never followed")
        starts = self._dataset(group["jc"]).ravel().astype(int)
        shape = (int(group.attrs["MATLAB_sparse"]), len(starts) - 1)
        values, rows = (
            self._dataset(group[key]).ravel() if "data" in group else np.zeros(0, int)
            for key in ("data", "ir")
        )
        return {"values": values, "rows": rows, "starts": starts, "shape": np.array(shape)}

    def _sparse(self, group: Any) -> Any:
        """One among a cell's matrices, which are stacked densely."""
        values, rows, starts, shape = self._sparse_parts(group).values()
        self._allowance.spend(math.prod(shape.tolist()))
        dense = np.zeros(shape, np.result_type(values, float))
        columns = np.repeat(np.arange(shape[1]), np.diff(starts))
        dense[rows[: len(columns)].astype(int), columns] = values[: len(columns)]
        return dense


def _limit_memory(size: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (size, size))


def main(kind: str, entries: str, memory: str) -> None:
    _limit_memory(int(memory))
    reader = {"HDF5": _hdf5, "workbook": _workbook}[kind]
    packed = io.BytesIO()
    try:
        members = dict(reader(sys.stdin.buffer.read(), _Allowance(int(entries))))
        np.savez(packed, allow_pickle=False, **members)
    except MemoryError:
        sys.exit(PAST_LIMIT)
    sys.stdout.buffer.write(packed.getbuffer())


if __name__ == "__main__":
    main(*sys.argv[1:])
