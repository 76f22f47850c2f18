"""Past a limit, the refusal comes before the memory is spent."""

import gzip
import json
import struct

import numpy as np
import pytest
from numpy.lib.format import write_array_header_1_0

from service.intake import Limits
from tests.inputs import (
    A,
    Y,
    binary,
    body,
    from_json,
    mat,
    mat73,
    npy,
    npz,
    peak_memory,
    refusal,
    saved,
    table,
    upload,
    xlsx,
    zipped,
)

HUGE = [50_000, 50_000]
EMPTY = {"rows": [], "cols": [], "values": []}
SMALL = Limits(entries=10_000, atoms=10, values=1000, parts=3)


def assert_refused_cheaply(read, *arguments, **keywords):
    error, peak = peak_memory(lambda: refusal(read, *arguments, **keywords))
    assert error.status == 413, error
    assert "limit" in error.detail
    assert peak < 6e6


@pytest.mark.parametrize(
    "text",
    [
        "[" * 100_000,
        '{"A":' * 100_000,
        body(A={"shape": HUGE, "data": [1]}),
        body(A={"shape": HUGE, "base64": ""}),
        body(y={"shape": HUGE, **EMPTY}),
        body(A={"shape": [5, 10**10], **EMPTY}),
        body(A={"shape": [2**53] * 3, "data": [1]}),
    ],
    ids=["lists", "objects", "flat", "binary", "sparse y", "sparse A", "overflowing"],
)
def test_nesting_and_declared_shapes(text):
    assert_refused_cheaply(from_json, text)


@pytest.mark.parametrize(
    "fields",
    [
        {"A": [[1] * 1000] * 2000},
        {"A": [{"shape": [90, 100], **EMPTY}] * 100},
        {"structure": {"A_atoms": [A.tolist()] * 11}},
        {"column_names": ["a"] * 100_000},
    ],
    ids=["numbers", "sparse rows", "atoms", "values"],
)
def test_totals(fields):
    assert_refused_cheaply(from_json, json.dumps(body(**fields)).encode(), limits=SMALL)


def npy_header():
    return saved(
        write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": (*HUGE,)}
    )


DECLARED = {
    "npy": npy_header,
    "npz": lambda: zipped(**{"A.npy": npy_header()}),
    "mat": lambda: mat(A=A).replace(struct.pack("<ii", 4, 3), struct.pack("<ii", *HUGE)),
    "mat 7.3": lambda: mat73(lambda file: file.create_dataset("A", HUGE, "f8", chunks=True)),
    "mtx": lambda: "%%MatrixMarket matrix coordinate real general\n5000000000 5 0\n",
}
PACKED = {
    "gzip": lambda: gzip.compress(b"0," * 20_000_000),
    "npz": lambda: saved(np.savez_compressed, A=np.zeros((2000, 2000))),
    "xlsx": lambda: zipped(**{"xl/worksheets/sheet1.xml": b" " * 20_000_000}),
    "zip": lambda: zipped(**{"data.csv": b"0," * 10_000_000}),
    "far cell": lambda: xlsx(A=[[1], *[[]] * 500, [None] * 500 + [1]]),
    "table": lambda: table([[1.5] * 100]).encode() * 20_000,
}


@pytest.mark.parametrize("name", DECLARED)
def test_shapes_that_files_declare(name):
    assert_refused_cheaply(upload, DECLARED[name]())


@pytest.mark.parametrize("name", PACKED)
def test_files_that_unpack_past_the_limit(name):
    assert_refused_cheaply(upload, PACKED[name](), limits=SMALL)


def test_too_many_files():
    assert_refused_cheaply(upload, *[npy(Y)] * 4, limits=SMALL)


def test_a_missing_column_of_a_large_matrix_is_named_not_counted():
    for gap in (None, float("nan"), "NA"):
        rows = [[1.5] * 20 + [gap]] * 200
        error = refusal(from_json, body(A=rows), limits=SMALL)
        assert (error.status, error.errors[0].field) == (422, "A[0][20]")


@pytest.mark.parametrize(
    ("read", "write", "copies"),
    [
        (upload, lambda a: npz(A=a, y=a[:, 0]), 1),
        (upload, lambda a: mat(A=a, y=a[:, 0]), 1),
        (from_json, lambda a: json.dumps(body(A=binary(a), y=[1] * len(a))).encode(), 1),
        (from_json, lambda a: json.dumps(body(A=a.tolist(), y=[1] * len(a))).encode(), 2),
    ],
    ids=["npz", "mat", "base64", "rows"],
)
def test_copies_held_while_decoding(read, write, copies):
    matrix = np.random.default_rng(0).normal(size=(300, 1000))
    content = write(matrix)
    assert peak_memory(lambda: read(content))[1] < copies * matrix.nbytes + 1e6  # and windows
