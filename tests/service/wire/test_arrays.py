import base64
import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from service.wire.arrays import DTYPES
from tests.inputs import A, Y, binary, body, coordinates, flat, from_json, refusal

Z = A + 1j * A[::-1]


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", ["row", "column"])
def test_binary_of_each_type(dtype, order):
    array = np.arange(12).reshape(4, 3).astype(dtype)
    assert_array_equal(from_json(body(A=binary(array, order))).A, array)


@pytest.mark.parametrize(
    "encode",
    [
        base64.encodebytes,
        base64.urlsafe_b64encode,
        lambda raw: base64.b64encode(raw).rstrip(b"="),
    ],
    ids=["line breaks", "url alphabet", "no padding"],
)
@pytest.mark.parametrize("n", [2, 20_000])
def test_dialects_of_base64(encode, n):
    array = np.random.default_rng(0).normal(size=(4, n))
    form = {"shape": array.shape, "base64": encode(array.tobytes()).decode()}
    escaped_as_by_php = json.dumps(body(A=form)).replace("/", "\\/")
    assert_array_equal(from_json(escaped_as_by_php).A, array)


@pytest.mark.parametrize(
    "form",
    [
        {"re": Z.real.tolist(), "im": Z.imag.tolist()},
        {"re": flat(Z.real, "column"), "im": binary(Z.imag)},
        {"re": coordinates(Z.real), "im": coordinates(Z.imag)},
        binary(Z),
        [[{"re": z.real, "im": z.imag} for z in row] for row in Z],
        [[{"im": z.imag, "re": z.real} for z in row] for row in Z],
        [[f"{z.real}{z.imag:+}i" for z in row] for row in Z],
        [[str(z) for z in row] for row in Z.tolist()],
    ],
    ids=["parts", "mixed", "sparse", "binary", "Julia", "im first", "R", "Python"],
)
def test_complex_forms(form):
    assert_array_equal(from_json(body(A=form)).A, Z)


def test_repeated_sparse_positions_add_up():
    form = {"shape": [4, 1], "rows": [2, 2], "cols": [0, 0], "values": [1, 2]}
    assert from_json(body(A=form)).A.tolist() == [[0], [0], [3], [0]]


def test_sparse_atoms_stay_sparse():
    atom = from_json(body(structure={"A_atoms": [coordinates(A)]})).structure.A_atoms[0]
    assert atom.nnz == np.count_nonzero(A)
    assert_array_equal(atom.toarray(), A)


@pytest.mark.parametrize(
    "atoms",
    [[A.tolist(), (2 * A).tolist()], binary(np.stack([A, 2 * A])), [flat(A), binary(2 * A)]],
)
def test_atoms_as_a_list_or_a_stack(atoms):
    assert_array_equal(from_json(body(structure={"A_atoms": atoms})).structure.A_atoms, [A, 2 * A])


@pytest.mark.parametrize(
    ("fields", "A_shape", "y_shape"),
    [
        ({"y": Y[:, None].tolist()}, (4, 3), (4,)),
        ({"y": [Y.tolist()]}, (4, 3), (4,)),
        ({"A": [1, 2, 3, 4]}, (4, 1), (4,)),
        ({"A": [1, 2, 3], "y": 5}, (1, 3), (1,)),
        ({"A": [1, 2, 3], "y": [[5, 6]]}, (1, 3), (1, 2)),
        ({"A": 2, "y": 5}, (1, 1), (1,)),
    ],
)
def test_added_and_dropped_axes_are_restored(fields, A_shape, y_shape):
    problem = from_json(body(**fields))
    assert (problem.A.shape, problem.y.shape) == (A_shape, y_shape)


def test_a_weight_per_entry_follows_the_columns_of_A_and_y():
    weights = np.arange(1.0, 17).reshape(4, 4)
    assert_array_equal(from_json(body(W=weights.tolist())).W, weights.T.ravel())


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("solve", body(A=A.T.tolist())),
        ("solve", body(y=[Y.tolist(), Y.tolist()])),
        ("solve", body(noise={"A_std": np.ones((3, 4)).tolist()})),
        ("solve", body(structure={"A_atoms": [A.T.tolist()]})),
        ("solve", body(structure={"kind": "columns", "directions": A.T.tolist()})),
        ("solve", body(structure={"y_atoms": A.T.tolist()})),
        ("doa", {"snapshots": A.T.tolist(), "positions": [0, 0.5, 1, 1.5]}),
        ("spectrum-sensing", {"receivers": A[:, :2].T.tolist(), "psd": [1, 2, 3, 4]}),
        ("spectrum-sensing", {"receivers": A[:, :2].tolist(), "psd": abs(A).T.tolist()}),
    ],
)
def test_a_transposed_matrix_is_called_that(kind, fields):
    assert "transposed" in refusal(from_json, fields, kind).detail


def test_javascripts_typed_arrays_are_read_but_not_pandas_columns():
    rows = [dict(enumerate(row)) for row in A.tolist()]
    assert np.array_equal(from_json(body(A=rows)).A, A)
    assert "none of the array forms" in refusal(from_json, body(A=dict(enumerate(rows)))).detail
