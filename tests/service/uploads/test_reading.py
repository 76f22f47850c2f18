"""What an application may declare about its files, tried on a problem that declares it all."""

import json
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from service.intake import Limits
from service.uploads.samples import read_samples
from service.wire.names import unknown_field
from stls_engine.applications.declaration import Reading
from stls_engine.applications.registry import APPLICATIONS
from stls_engine.spec.arrays import Array, ArrayKind
from tests.inputs import LIMITS, A, Y, from_json, mat, npy, npz, refusal, saved, upload

NAN = np.nan
Gappy = Annotated[Array, ArrayKind((1, 2), complex=True, missing=True)]
Plain = Annotated[Array | None, ArrayKind((1, 2), complex=True)]
Names = tuple[str, ...] | None


@dataclass(kw_only=True)
class Fit:
    A: Annotated[Array, ArrayKind((2,), complex=True, sparse=True, missing=True)]
    y: Gappy
    W: Plain = None
    samples: tuple[int | str, ...] | None = None
    column_names: Names = None
    baselines: Names = None


@dataclass(kw_only=True)
class Series:
    output: Gappy
    inputs: Plain = None
    output_name: str | None = None
    input_names: Names = None


@dataclass(kw_only=True)
class Heard:
    snapshots: Plain = None
    covariance: Plain = None
    signals: Plain = None
    positions: Plain = None
    sample_rate: float | None = None
    count: int | None = None


@pytest.fixture(autouse=True)
def applications(monkeypatch):
    names = {"inputs": "input_names", "output": "output_name"}
    first = ("snapshots", "covariance", "signals")
    for problem, reading in {
        Fit: Reading(target="y", labels=("samples",), categories=True),
        Series: Reading(target="output", names=names),
        Heard: Reading(first=first, taken=("sample_rate", "count")),
    }.items():
        made = replace(APPLICATIONS["solve"], problem=problem, reading=reading, settle_shapes=None)
        monkeypatch.setitem(APPLICATIONS, problem.__name__, made)


@pytest.mark.parametrize("gap", ["null", "NaN", '"NA"'])
@pytest.mark.parametrize(
    "form",
    [
        "[[_, 1], [2, _]]",
        '{"shape": [2, 2], "data": [_, 1, 2, _]}',
        '{"re": [[_, 1], [2, _]], "im": [[0, 0], [0, 0]]}',
        '[[_, "1+0i"], ["2+0i", _]]',
        '[[{"re": _, "im": _}, {"re": 1, "im": 0}], [{"re": 2, "im": 0}, _]]',
        '[{"0": _, "1": 1}, {"0": 2, "1": _}]',
    ],
)
def test_gaps_in_json(form, gap):
    text = form.replace("_", gap)
    assert_array_equal(from_json(f'{{"A": {text}, "y": [1, 2]}}', "Fit").A, [[NAN, 1], [2, NAN]])
    assert refusal(from_json, f'{{"A": {text}, "y": [1, 2]}}').detail.startswith("A")


def test_many_gaps_are_not_counted_as_other_values():
    values = np.random.default_rng(0).normal(size=(3000, 40))
    values[values > 0.8] = NAN
    text = json.dumps({"A": values.tolist(), "y": values.ravel().tolist()}).replace("NaN", "null")
    problem = from_json(text, "Fit", Limits(values=100))
    assert_array_equal(problem.A, values)
    assert_array_equal(problem.y, values.ravel())


LAB = "id,soil,a,wet,y\np,clay,1,True,5\np,sand,,False,6\nq,clay,3,True,NA\nq,,4,True,8\n"
LAB += "r,loam,5,False,9\nr,clay,6,True,1\ns,sand,7,True,2\n"


def test_gaps_categories_and_labels_in_a_table():
    submission = upload(LAB, kind="Fit", target="y", samples="id")
    problem = submission.problem
    assert problem.column_names == ("soil=loam", "soil=sand", "a", "wet")
    assert (problem.baselines, problem.samples) == (("soil=clay",), tuple("ppqqrrs"))
    expected = [[0, 0, 1, 1], [0, 1, NAN, 0], [0, 0, 3, 1], [NAN, NAN, 4, 1], [1, 0, 5, 0]]
    assert_array_equal(problem.A[:5], expected)
    assert_array_equal(problem.y[:3], [5, 6, NAN])
    assert "left out" not in " ".join(submission.notes)
    assert "row 2" in refusal(upload, LAB.replace(",1,T", ",inf,T"), kind="Fit", target="y").detail


def test_numbers_as_labels_are_no_predictor():
    problem = upload(
        "a,rep,y\n1,7,2\n3,7,4\n5,8,6\n", kind="Fit", target="y", samples="rep"
    ).problem
    assert (problem.column_names, problem.samples) == (("a",), ("7", "7", "8"))


def test_categories_are_rebuilt_for_new_rows():
    def read(text):
        names, known = ("soil=loam", "soil=sand", "a"), {"baselines": ("soil=clay",)}
        return read_samples("new", text.encode(), {}, names, LIMITS, missing=True, **known).A

    assert_array_equal(read("a,soil\n1,sand\nNA,clay\n"), [[0, 1, 1], [0, 0, NAN]])
    detail = refusal(read, "a,soil\n1,peat\n").detail
    assert "'peat'" in detail
    assert "'clay', 'loam', 'sand'" in detail


@pytest.mark.parametrize("option", ["target", "output"])
def test_every_field_by_column_name(option):
    text = "t,u,v,w\n0,1,2,3\n1,4,5,6\n2,7,8,\n"
    problem = upload(text, kind="Series", inputs="v,u", **{option: "w"}).problem
    assert (problem.output_name, problem.input_names) == ("w", ("v", "u"))
    assert_array_equal(np.c_[problem.inputs, problem.output], [[2, 1, 3], [5, 4, 6], [8, 7, NAN]])
    assert upload(text, kind="Series", **{option: "u"}).problem.inputs is None
    assert "set target" in refusal(upload, text, kind="Series").detail


def test_fields_that_stand_in_for_one_another():
    assert_array_equal(upload(npy(A), kind="Heard").problem.snapshots, A)
    problem = upload(mat(covariance=A, count=9.0, sample_rate=8.0), kind="Heard").problem
    assert (problem.snapshots, problem.count, problem.sample_rate) == (None, 9, 8)
    assert from_json({"covariance": A.tolist(), "count": [9]}, "Heard").count == 9


@pytest.mark.parametrize(
    ("dtype", "scale", "zero"), [("u1", 128, 128), ("i2", 2**15, 0), ("i4", 2**31, 0), ("f4", 1, 0)]
)
def test_a_recording(dtype, scale, zero):
    signals = np.array([[0.5, -1, 0], [0.25, 0.75, -0.5]])
    wav = saved(scipy.io.wavfile.write, 8000, (signals.T * scale + zero).astype(dtype))
    assert upload(wav, kind="Heard").notes == ()
    for sent in (upload("0\n0.1\n", wav, kind="Heard"), upload(signals=wav, kind="Heard")):
        assert_allclose(sent.problem.signals, signals)
        assert sent.problem.sample_rate == 8000
    assert upload(wav, "0\n0.1\n", kind="Heard").problem.positions.tolist() == [0, 0.1]


def test_places_are_taken_by_the_names_of_their_axes():
    places = "no;Y (m);X (m);gain\n1;0;0,1;1\n2;0,2;0;2\n3;0,3;0,4;1\n"
    wanted = [[0.1, 0], [0, 0.2], [0.4, 0.3]]
    sound = np.random.default_rng(0).normal(size=(4000, 3))
    heard = upload(saved(scipy.io.wavfile.write, 8000, sound), places, kind="doa")
    assert (heard.problem.positions.tolist(), heard.notes) == (wanted, ())
    sensed = upload(receivers=places.encode(), psd=npy(np.ones((3, 2))), kind="spectrum-sensing")
    assert sensed.problem.receivers.tolist() == wanted


@pytest.mark.parametrize(
    "save", [sparse.save_npz, scipy.io.mmwrite, lambda f, a: f.write(mat(M=a))]
)
def test_a_sparse_matrix_stays_sparse(save):
    matrix, limits = sparse.eye_array(3000, format="csc"), Limits(entries=100_000)
    content = saved(save, matrix)
    problem = upload(content, kind="Fit", limits=limits, target="-1").problem
    assert (matrix[:, :-1] != problem.A).nnz == 0
    assert problem.y.nonzero()[0].tolist() == [2999]
    turned = upload(A=saved(save, sparse.csc_array(A.T)), y=npz(y=Y), kind="Fit", transpose="A")
    assert_array_equal(turned.problem.A.toarray(), A)


NESTED = ["A", "noise.A_std", "noise.y_std", "penalty.groups", "select.samples", "select.folds"]


@pytest.mark.parametrize(
    ("name", "paths", "meant"),
    [
        ("noise.A_var", NESTED, "noise.A_std"),
        ("sample_weight", NESTED, "noise.y_std"),
        ("select.groups", NESTED, "select.samples"),
        ("groups", NESTED, "penalty.groups"),
        ("noise.A_std", ["A", "A_std"], "A_std"),
        ("sample_weight", ["samples", "y_std"], "y_std"),
        ("groups", ["samples", "y_std"], "samples"),
    ],
)
def test_hints_know_other_libraries_names(name, paths, meant):
    assert f"did you mean {meant}" in unknown_field(name, paths).message


def test_a_blank_row_in_a_series_is_a_missing_sample():
    submission = upload("u\n1.5\n2\n\n4\n5\n6\n", kind="Series")
    assert_array_equal(submission.problem.output, [1.5, 2, NAN, 4, 5, 6])
    assert "row 4" in submission.notes[0]


def test_a_label_in_merged_cells_holds_until_the_next():
    problem = upload(
        "s,a,y\np,1,2\n,3,5\nq,5,6\n,2,2\n", kind="Fit", target="y", samples="s"
    ).problem
    assert problem.samples == tuple("ppqq")
