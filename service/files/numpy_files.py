"""NumPy's .npy and .npz. Nothing is unpickled.

NumPy parses the headers. `numpy.load` is not used, since it allocates whatever a header declares
before a limit can be checked.
"""

import math
import tokenize
import zipfile
import zlib
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from service.files.source import Source, Unusable
from service.files.sparse_parts import from_compressed_rows, from_coordinates
from service.files.text import BufferFile
from stls_engine.spec.arrays import Array
from worker.failures import Failure, TooLarge, Unreadable

MOST_VARIABLES = 1000

_CHUNK = 1 << 18
_HEADER_READERS = {1: npy.read_array_header_1_0, 2: npy.read_array_header_2_0}
ZIP_DAMAGE = (
    *(ValueError, TypeError, KeyError, IndexError, OverflowError, SyntaxError, tokenize.TokenError),
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, MemoryError, Warning),
)


def read_npy(source: Source) -> Array | Unusable:
    try:
        return _read_array(BufferFile(source.data), source)  # type: ignore[arg-type]
    except Failure:
        raise
    except ZIP_DAMAGE:
        raise source.damaged(".npy") from None


def read_npz(source: Source) -> dict[str, Any]:
    try:
        with open_zip(source) as archive:
            variables = {}
            for member in archive.infolist():
                with archive.open(member) as stream:
                    variables[member.filename.removesuffix(".npy")] = _read_array(stream, source)
        return {"": _scipy_sparse(variables)} if {"format", "data"} <= set(variables) else variables
    except Failure:
        raise
    except ZIP_DAMAGE:
        raise source.damaged(".npz") from None


def open_zip(source: Source) -> zipfile.ZipFile:
    # The directory's length is checked first: zipfile builds an object for each of its entries.
    tail = bytes(source.data[-(1 << 16) - 22 :])
    end = tail.rfind(b"PK\x05\x06")
    if end >= 0 and int.from_bytes(tail[end + 12 : end + 16], "little") > 200 * MOST_VARIABLES:
        raise source.error(f"holds more than the limit of {MOST_VARIABLES} members", TooLarge)
    try:
        archive = zipfile.ZipFile(BufferFile(source.data))
    except ZIP_DAMAGE:
        raise source.damaged("zip") from None
    # Only these two are inflated in bounded steps.
    if any(
        m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in archive.filelist
    ):
        raise source.error("uses a zip compression other than deflate", Unreadable)
    return archive


def _read_array(stream: IO[bytes], source: Source) -> Array | Unusable:
    version = npy.read_magic(stream)[0]
    size = stream.read(2 if version == 1 else 4)
    header = size + stream.read(min(int.from_bytes(size, "little"), 1 << 14))
    shape, by_column, dtype = _HEADER_READERS[min(version, 2)](BufferFile(header))
    if dtype.hasobject:
        return Unusable("it holds pickled Python objects, which are never loaded; save numbers")
    if dtype.kind not in "biufcUS":
        return Unusable("it holds records or dates; save a plain array of numbers")
    if min(shape, default=0) < 0:
        raise ValueError("negative length")
    count = math.prod(shape)
    source.spend(count * max(math.ceil(dtype.itemsize / 8), 1 + (dtype.kind == "c")))
    raw = np.empty(count * dtype.itemsize, np.uint8)
    for start in range(0, len(raw), _CHUNK):
        chunk = raw.data[start : start + _CHUNK]
        if stream.readinto(chunk) != len(chunk):  # type: ignore[attr-defined]
            raise EOFError
    return raw.view(dtype).reshape(shape, order="F" if by_column else "C")


def _scipy_sparse(variables: dict[str, Any]) -> Any:
    """What `scipy.sparse.save_npz` writes."""
    if any(isinstance(value, Unusable) for value in variables.values()):
        raise ValueError("not plain arrays")
    layout, shape = variables["format"].astype("S").item(), tuple(map(int, variables["shape"]))
    if layout == b"coo":
        places = (
            variables["coords"] if "coords" in variables else (variables["row"], variables["col"])
        )
        return from_coordinates(variables["data"], tuple(places), shape)
    if layout not in (b"csr", b"csc"):
        return Unusable("it is a sparse matrix in a rare layout; save it as CSR, CSC or COO")
    parts = (variables["data"], variables["indices"], variables["indptr"])
    if layout == b"csr":
        return from_compressed_rows(*parts, shape)
    return from_compressed_rows(*parts, shape[::-1]).T
