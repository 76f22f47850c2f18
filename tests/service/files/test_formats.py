import gzip
import io
import pickle
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from numpy.testing import assert_array_equal
from scipy import sparse

from service.files.formats import read_variables
from service.files.source import FileOptions, Source
from service.intake import Intake
from tests.inputs import LIMITS, A, Y, mat, mat73, npy, npz, refusal, saved, upload, xlsx

Z = A + 1j * A[::-1]
MATLAB_FILES = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data"

WRITERS = {
    "npy": npy,
    "npy by column": lambda a: npy(np.asfortranarray(a)),
    "npy big-endian": lambda a: npy(a.astype(a.dtype.newbyteorder(">"))),
    "npy.gz": lambda a: gzip.compress(npy(a)),
    "npz": lambda a: saved(np.savez, a),
    "npz compressed": lambda a: saved(np.savez_compressed, a),
    **{
        f"npz {layout}": lambda a, layout=layout: saved(
            sparse.save_npz, sparse.coo_array(a).asformat(layout)
        )
        for layout in ("csr", "csc", "coo")
    },
    "mat": lambda a: mat(M=a),
    "mat compressed": lambda a: saved(scipy.io.savemat, {"M": a}, do_compression=True),
    "mat sparse": lambda a: mat(M=sparse.csc_array(a)),
    "mat 7.3": lambda a: mat73(M=a),
    "mtx": lambda a: saved(scipy.io.mmwrite, a),
    "mtx sparse": lambda a: saved(scipy.io.mmwrite, sparse.coo_array(a)),
}


def variables(content):
    return read_variables(Source("file", "data", content, FileOptions(), Intake(LIMITS)))


def dense(array):
    return array.toarray() if sparse.issparse(array) else array


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("matrix", [A, Z], ids=["real", "complex"])
def test_every_format(name, matrix):
    assert_array_equal(upload(A=WRITERS[name](matrix), y=npy(Y)).problem.A, matrix)


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short(name):
    content = WRITERS[name](A)
    assert refusal(upload, A=content[: len(content) * 3 // 4], y=npy(Y)).errors[0].field == "A"


@pytest.mark.parametrize("symmetry", ["symmetric", "skew-symmetric", "hermitian"])
@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array])
def test_matrix_market_symmetries(symmetry, form):
    mirror = {"symmetric": Z[:3].T, "skew-symmetric": -Z[:3].T, "hermitian": Z[:3].conj().T}
    matrix = Z[:3] + mirror[symmetry]
    content = saved(scipy.io.mmwrite, form(matrix), symmetry=symmetry)
    assert_array_equal(dense(variables(content)[""]), matrix)


@pytest.mark.parametrize("kind", ["double", "matrix", "complex", "sparse", "sparsecomplex"])
def test_files_from_matlab_itself_agree_with_scipy(kind):
    paths = sorted(MATLAB_FILES.glob(f"test{kind}_[67]*.mat"))
    if not paths:
        pytest.skip("scipy is installed without its test data")
    for path in paths:
        expected = scipy.io.loadmat(path, spmatrix=False)[f"test{kind}"]
        assert_array_equal(dense(variables(path.read_bytes())[f"test{kind}"]), dense(expected))


def test_hdf5_from_matlab_itself():
    if not (path := MATLAB_FILES / "testhdf5_7.4_GLNX86.mat").exists():
        pytest.skip("scipy is installed without its test data")
    assert_array_equal(variables(path.read_bytes())["testdouble"], [np.arange(9) * np.pi / 4])


def test_mat73_sparse_matrices_structs_and_cells():
    def fill(file):
        matrix, group = sparse.csc_array(A), file.create_group("s/A")
        group.attrs["MATLAB_sparse"] = len(A)
        group.update(data=matrix.data, ir=matrix.indices, jc=matrix.indptr)
        names = []
        for name in ("u", "long", "é"):
            text = file.create_dataset(f"#refs#/{name}", data=[[ord(c)] for c in name], dtype="u2")
            text.attrs["MATLAB_class"] = np.bytes_("char")
            names.append([text.ref])
        cell = file.create_dataset("column_names", data=names, dtype=h5py.ref_dtype)
        cell.attrs["MATLAB_class"] = np.bytes_("cell")

    problem = upload(mat73(fill, y=Y)).problem
    assert_array_equal(problem.A, A)
    assert problem.column_names == ("u", "long", "é")


def test_stacks_of_atoms_follow_each_language():
    atoms = np.stack([A, 2 * A])
    pages = atoms.transpose(1, 2, 0)
    for content in (npy(atoms), mat(S=pages), mat73(S=pages)):
        problem = upload(npz(A=A, y=Y), **{"structure.A_atoms": content}).problem
        assert_array_equal(problem.structure.A_atoms, atoms)


@pytest.mark.parametrize("names", [np.array(["u", "v", "w"]), np.array([b"u", b"v", b"w"])])
def test_column_names_in_a_bundle(names):
    assert upload(npz(A=A, y=Y, column_names=names)).problem.column_names == ("u", "v", "w")
    cells = names.astype(str).astype(object)
    assert upload(mat(A=A, y=Y, column_names=cells)).problem.column_names == ("u", "v", "w")


def test_a_workbook_with_a_title_and_a_margin():
    rows = [["Trial 3"], [], [None, "a", "b", "c", "y"], *([None, *r] for r in np.c_[A / 3, Y])]
    problem = upload(xlsx(Data=rows), target="y").problem
    np.testing.assert_allclose(problem.A, A / 3, rtol=1e-15)
    assert problem.column_names == ("a", "b", "c")


def test_sheets_by_name():
    book = xlsx(notes=[["nothing here"]], a=A, Y=Y[:, None], gaps=[["p", "q"], [1, 2], [None, 4]])
    assert_array_equal(upload(book).problem.A, A)
    detail = refusal(upload, book, sheet="gaps", target="q").detail
    assert "sheet gaps: row 3, column 1 ('p') is empty" in detail


def test_several_sheets_are_not_guessed_between():
    assert "sheet=May" in refusal(upload, xlsx(May=A, June=A), target="1").detail


@pytest.mark.parametrize("starts", [[0, 2**30, 0], [0, 1, 2**30], [1, 1, 2], [0, -5, 2], [0]])
def test_damaged_sparse_parts(starts):
    parts = {"data": [1.0, 2.0], "indices": [0, 1], "indptr": starts, "shape": [2, 2]}
    assert "damaged" in refusal(variables, npz(format="csr", **parts)).detail


def test_a_hidden_sheet_is_left_out_with_a_note():
    book = openpyxl.load_workbook(io.BytesIO(xlsx(new=A, old=2 * A)))
    book["old"].sheet_state = "hidden"
    submission = upload(saved(book.save), target="1")
    assert_array_equal(submission.problem.A, A[:, 1:])
    assert "hidden" in submission.notes[0]


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


@pytest.mark.parametrize(
    "content", [pickle.dumps(Trap()), npy(np.array([Trap()])), npz(A=np.array([Trap()]))]
)
def test_nothing_is_unpickled(content):
    assert "never loaded" in refusal(upload, A=content, y=npy(Y)).detail


def test_hdf5_cannot_read_the_servers_files(tmp_path):
    (private := tmp_path / "private").write_bytes(A.tobytes())

    def fill(file):
        file.create_dataset("A", (3, 4), "f8", external=[(str(private), 0, A.nbytes)])
        file["B"] = h5py.ExternalLink(str(private), "/")

    content = mat73(fill, y=Y)
    assert "never opened" in refusal(upload, content).detail
    assert "never followed" in refusal(upload, content, A="B").detail


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.7", "is a PDF"),
        (b"<html><table>", "HTML"),
        (b"\x89PNG\r\n\x1a\n\0\0\1", "no known format"),
        (b"%%MatrixMarket matrix coordinate real general\n4 3 1\n0 1 5\n", "counted from 1"),
        (b"%%MatrixMarket matrix array real general\n2 1\n1\nx\n", "row 4, column 1"),
        (npy(np.zeros(3, [("a", "f8")])), "records"),
    ],
)
def test_other_files_are_named_for_what_they_are(content, cause):
    assert cause in refusal(upload, A=content, y=npy(Y)).detail
