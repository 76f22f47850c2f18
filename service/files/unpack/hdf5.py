"""HDF5, and so MATLAB's .mat files of version 7.3, through h5py."""

import io
import math
from typing import Any

import h5py
import numpy as np

from service.files.unpack import MOST_MEMBERS, Allowance, Members, Refused, sparse_members

_MATLAB_NUMBERS = {"", "double", "single", "logical"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def read(data: bytes, allowance: Allowance) -> Members:
    with h5py.File(io.BytesIO(data)) as file:
        yield from _Hdf5(allowance, matlab=data.startswith(b"MATLAB")).group(file, "")


def _has_data(node: Any) -> bool:
    return isinstance(node, h5py.Group) and isinstance(
        node.get("data", getlink=True), h5py.HardLink
    )


class _Hdf5:
    def __init__(self, allowance: Allowance, matlab: bool) -> None:
        self._allowance = allowance
        self._matlab = matlab
        self._members = Allowance(MOST_MEMBERS)

    def group(self, group: Any, prefix: str) -> Members:
        for key in group:
            if key.startswith("#"):  # MATLAB's own stores
                continue
            self._members.spend(1)
            name = prefix + key
            try:
                if not isinstance(group.get(key, getlink=True), h5py.HardLink):
                    raise Refused("it is a link, and links are never followed")
                node = group[key]
                if "OCTAVE_NEW_FORMAT" in node.attrs:
                    raise Refused("it is in Octave's own HDF5 layout; save it with `save -v7`")
                if node.attrs.get("MATLAB_class") in (b"dataset", "dataset") and _has_data(node):
                    node = node["data"]  # PLS_Toolbox's DataSet
                if isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs:
                    yield from self.group(node, f"{name}.")
                elif "MATLAB_sparse" in node.attrs:
                    yield from sparse_members(name, self._sparse_parts(node))
                else:
                    yield f"array:{name}", self._variable(node)
            except Refused as reason:
                yield f"unusable:{name}", np.array(str(reason))

    def _variable(self, node: Any, nested: bool = False) -> Any:
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if "MATLAB_sparse" in node.attrs:
            return self._sparse(node)
        if node.attrs.get("MATLAB_empty"):
            raise Refused("it is empty")
        if kind == "char":
            return np.array("".join(map(chr, self._dataset(node).ravel())))
        if kind == "cell" and not nested:
            items = [self._variable(node.file[ref], True) for ref in self._dataset(node).ravel()]
            if len({item.shape for item in items}) != 1:
                raise Refused("its cells differ in shape")
            return np.stack(items)
        if kind not in _MATLAB_NUMBERS:
            raise Refused("it is a table, string or other object; save it as a plain matrix")
        array = self._dataset(node)
        if array.dtype.kind == "O" and all(isinstance(item, bytes) for item in array.flat):
            return array.astype("S")
        if array.dtype.kind not in "biufcS":
            raise Refused("it does not hold plain numbers")
        # MATLAB's axes are stored in reverse; the pages of a stack stay first.
        return array.swapaxes(-1, -2) if self._matlab and array.ndim > 1 else array

    def _dataset(self, node: Any) -> Any:
        if getattr(node, "shape", None) is None:
            raise Refused("it holds no data")
        if node.is_virtual or node.external:
            raise Refused("its data are in other files, which are never opened")
        self._allowance.spend(math.prod(node.shape) * math.ceil(node.dtype.itemsize / 8))
        array = np.asarray(node[()])
        return (
            array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array
        )

    def _sparse_parts(self, group: Any) -> dict[str, Any]:
        if not all(isinstance(group.get(key, getlink=True), h5py.HardLink) for key in group):
            raise Refused("it holds a link, and links are never followed")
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
