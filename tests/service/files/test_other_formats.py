"""Parquet, archives and MATLAB's rarer files, and the formats that are refused by name."""

import bz2
import gzip
import struct

import numpy as np
import pyarrow as pa
import pytest
import scipy.io
from numpy.testing import assert_array_equal
from pyarrow import parquet
from scipy import sparse
from scipy.io.matlab import MatlabObject

from service.decoding import from_files
from tests.inputs import LIMITS, A, Y, mat, refusal, saved, table, upload, zipped

CSV = table([["a", "b", "c", "y"], *np.c_[A, Y].tolist()])


def is_the_problem(submission):
    return np.array_equal(np.c_[submission.problem.A, submission.problem.y], np.c_[A, Y])


def test_parquet():
    columns = {"900": A[:, 0], "902": A[:, 1].astype("f4"), "904": A[:, 2], "y": Y}
    columns |= {"wet": [True, False] * 2, "site": list("uvuv"), "gap": [1, 2, None, 4]}
    content = saved(lambda file: parquet.write_table(pa.table(columns), file))
    problem = upload(content, target="y", ignore="gap").problem
    assert problem.column_names == ("900", "902", "904", "wet")
    assert_array_equal(np.c_[problem.A, problem.y], np.c_[A, [1, 0, 1, 0], Y])
    assert "row 4, column 7 ('gap')" in refusal(upload, content, target="y").detail


def test_mat_version_4():
    content = saved(scipy.io.savemat, {"A": sparse.csc_array(A), "y": Y, "t": "x"}, format="4")
    problem = upload(content).problem
    assert_array_equal(np.c_[sparse.csc_array(problem.A).toarray(), problem.y], np.c_[A, Y])


def dataset(**fields):
    record = np.empty((1, 1), [(name, object) for name in fields])
    for name, value in fields.items():
        record[name][0, 0] = value
    return MatlabObject(record, "dataset")


def per_axis(rows, columns):
    cells = np.empty((2, 1), object)
    cells[0, 0], cells[1, 0] = rows, columns
    return cells


def test_pls_toolbox_datasets():
    spectra = dataset(
        data=A,
        label=per_axis("", np.array(["u", "long", "w"])),
        include=per_axis([1, 2, 4], [1, 2, 3]),
    )
    submission = upload(mat(spec=spectra, prop=dataset(name="fat", data=Y)), A="spec", y="prop")
    assert is_the_problem(submission)
    assert submission.problem.column_names == ("u", "long", "w")
    assert "rows 3 as excluded" in submission.notes[0]


def test_a_logical_sparse_matrix_as_matlab_writes_it():
    content = mat(A=A, y=Y, mask=sparse.eye_array(5, dtype=bool, format="csc"))
    as_bytes = struct.pack("<II", 2, 5) + b"\1" * 5
    assert as_bytes in content
    assert is_the_problem(upload(content.replace(as_bytes, b"\x09" + as_bytes[1:])))


def test_zipped_tables():
    litter = {"__MACOSX/._t.csv": b"\0\5", "lab/": b""}
    assert is_the_problem(upload(zipped(**{"lab/t.csv": CSV}, **litter), target="y"))
    assert is_the_problem(upload(zipped(**{"t.csv": CSV, "README.txt": "Hello"}), target="y"))
    assert is_the_problem(upload(zipped(**{"A.csv": table(A), "y.csv": table(Y[:, None])})))
    assert "no table" in refusal(upload, zipped(**{"inner.zip": zipped(**{"t.csv": CSV})})).detail


@pytest.mark.parametrize(
    ("name", "content", "told"),
    [
        ("s.jdx", b"##TITLE=x\n##JCAMP-DX=4.24\n400 11 25\n403 42 37\n", "is JCAMP-DX; export"),
        ("d.rds", gzip.compress(b"X\n\0\0\0\3\0\4"), "write.csv"),
        ("d.rds", bz2.compress(b"X\n\0\0\0\3\0\4"), "write.csv"),
        ("r.sigmf-meta", b'{"global": {"core:datatype": "cf32_le"}}', "SigMF"),
        ("r.sigmf-data", np.ones(8, "c8").tobytes(), "SigMF"),
        ("r.sigmf", b"r/r.sigmf-meta".ljust(257, b"\0") + b"ustar", "SigMF"),
        ("s.0", b"\n\n\xfe\xfe\0\0", "OPUS"),
        ("s.spc", b"\0K\0\x80\1\0", "SPC"),
        ("talk.flac", b"fLaC\0\0\0", "ffmpeg"),
    ],
)
def test_other_formats_are_refused_with_a_way_to_convert_them(name, content, told):
    assert told in refusal(from_files, "solve", [(None, name, content)], {}, LIMITS).detail
