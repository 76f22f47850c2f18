"""Which file, variable and column fills which field."""

import httpx
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from service.decoding import decode, from_files
from tests.inputs import LIMITS, A, Y, mat, npy, npz, refusal, table, upload

NAMED = table([["a", "b", "c", "y"], *np.c_[A, Y].tolist()])


def is_the_problem(submission):
    return np.array_equal(submission.problem.A, A) and np.array_equal(submission.problem.y, Y)


def from_form(**request):
    encoded = httpx.Request("POST", "http://localhost", **request)
    return decode("solve", encoded.read(), encoded.headers["content-type"], LIMITS)


@pytest.mark.parametrize("save", [npz, mat])
@pytest.mark.parametrize("names", ["Ay", "aY", "Xy"])
def test_a_bundle_by_name(save, names):
    assert is_the_problem(upload(save(**{names[1]: Y, names[0]: A})))


def test_other_names_are_listed_and_can_be_chosen():
    bundle = npz(Phi=A, b=Y)
    detail = refusal(upload, bundle).detail
    assert "Phi (4×3), b (4 values)" in detail
    assert "A=Phi" in detail
    assert is_the_problem(upload(bundle, A="Phi", y="b"))
    assert "no 'Psi'" in refusal(upload, bundle, A="Psi", y="b").detail


def test_X_is_not_taken_for_A_beside_another_matrix():
    assert "but no A" in refusal(upload, npz(X=A, Phi=A, y=Y)).detail


def test_the_exact_case_wins_and_the_rest_is_noted():
    submission = upload(npz(a=2 * A, A=A, y=Y, w=Y))
    assert is_the_problem(submission)
    assert submission.notes == ("data: not used: a, w.",)


def test_optional_arrays_of_a_bundle_can_be_turned_off():
    bundle = npz(A=A, y=Y, x0=[1, 2, 3])
    assert upload(bundle).problem.x0.tolist() == [1, 2, 3]
    assert upload(bundle, x0="null").problem.x0 is None


@pytest.mark.parametrize("names", [("A.npy", "y.npy"), ("design.npy", "response.npy")])
def test_two_files_go_by_name_or_else_in_order(names):
    files = [(None, names[0], npy(A)), (None, names[1], npy(Y))]
    files = files[::-1] if names[0] == "A.npy" else files
    assert is_the_problem(from_files("solve", files, {}, LIMITS))


def test_a_file_too_many():
    assert "no field is left" in refusal(upload, npy(A), npy(Y), npy(Y)).detail


def test_a_transposed_file_gets_the_remedy():
    assert "set transpose=A" in refusal(upload, A=npy(A.T), y=npy(Y)).detail
    assert is_the_problem(upload(A=npy(A.T), y=npy(Y), transpose="A"))


@pytest.mark.parametrize("fields", [{"target": k} for k in ("y", "Y", "4", "-1")] + [{"y": "y"}])
def test_the_target(fields):
    assert is_the_problem(upload(NAMED, **fields))


def test_a_target_with_a_comma_in_its_name():
    assert is_the_problem(upload(NAMED.replace("y", '"yield, %"'), target="yield, %"))


def test_the_target_of_a_binary_matrix():
    assert is_the_problem(upload(npy(np.c_[Y, A]), target="1"))


def test_columns_for_other_fields_leave_A():
    problem = upload(NAMED, target="y,a", ignore="b").problem
    assert_array_equal(problem.y, np.c_[Y, A[:, 0]])
    assert problem.column_names == ("c",)
    problem = upload("a,s,y\n1,0.5,2\n3,0.25,4\n", target="y", **{"noise.y_std": "s"}).problem
    assert (problem.column_names, problem.noise.y_std.tolist()) == (("a",), [0.5, 0.25])


def test_columns_keep_the_order_asked_for():
    problem = upload(NAMED, target="y", columns="c,a").problem
    assert problem.column_names == ("c", "a")
    assert_array_equal(problem.A, A[:, [2, 0]])


@pytest.mark.parametrize(
    ("fields", "field", "cause"),
    [
        ({}, "y", "set target to the column of data that holds it: its columns are 'a', 'b'"),
        ({"target": "z"}, "target", "no column 'z'"),
        ({"target": "0"}, "target", "numbered from 1 to 4"),
        ({"target": "y", "columns": "a,y"}, "columns", "used elsewhere"),
        ({"target": "y", "ignore": "a,b,c"}, "file", "no column left"),
        ({"target": "y", "y": "[1, 2, 3, 4]"}, "target", "y is given too"),
        ({"traget": "y"}, "traget", "did you mean target?"),
        ({"target": "y", "lambda": "0,1"}, "lambda", "must be a number"),
        ({"target": "y", "noise.A_std": "0,1"}, "noise.A_std", "one number or two"),
    ],
)
def test_faults(fields, field, cause):
    (error,) = refusal(upload, NAMED, **fields).errors
    assert error.field == field
    assert cause in error.message


def test_form_fields_are_text_dotted_or_json():
    data = {
        "mu": " 2 ",
        "lambda": "",
        "intercept": "on",
        "options.max_iterations": "7",
        "noise": '{"A_std": [1, 2, 3]}',
        "penalty.groups": "u, u, v",
        "y": "0.5, -1.5, 2, 3.75",
        "problem": '{"options": {"time_limit": 9}}',
    }
    submission = from_form(files={"A": npy(A)}, data=data)
    problem = submission.problem
    assert is_the_problem(submission)
    assert (problem.mu, problem.intercept, problem.penalty.groups) == (2, True, ("u", "u", "v"))
    assert (problem.options.max_iterations, problem.options.time_limit) == (7, 9)
    assert problem.noise.A_std.tolist() == [1, 2, 3]


def test_tables_pasted_as_form_fields():
    files = {"A": (None, table(A.tolist())), "y": (None, table(Y[:, None].tolist()))}
    assert is_the_problem(from_form(files=files))


def test_a_field_given_twice():
    data = {"mu": "1", "problem": '{"mu": 2}'}
    error = refusal(from_form, files={"file": npz(A=A, y=Y)}, data=data)
    assert error.detail == "mu: is given twice"


@pytest.mark.parametrize(
    ("content_type", "cause"),
    [("multipart/form-data", "no boundary"), ("multipart/form-data; boundary=b", "cut short")],
)
def test_broken_multipart(content_type, cause):
    cut = b'--b\r\nContent-Disposition: form-data; name="A"\r\n\r\n1,2'
    error = refusal(decode, "solve", cut, content_type, LIMITS)
    assert error.status == 400
    assert cause in error.detail


def test_a_saved_lambda_is_offered_and_taken_by_name():
    bundle = mat(A=A, y=Y, **{"lambda": 0.25})
    unasked = from_files("solve", [(None, "data", bundle)], {}, LIMITS)
    assert unasked.problem.lambda_ is None
    assert "set lambda=lambda" in unasked.notes[0]
    assert upload(bundle, **{"lambda": "lambda"}).problem.lambda_ == 0.25


@pytest.mark.parametrize(
    ("saved", "fields"),
    [
        ({"spacing": 0.5, "lambda": 0.004}, {}),
        ({"spacing": 0.002, "wavelength": 0.004}, {}),
        ({"positions": 0.002 * np.arange(4), "wavelength": 0.004}, {}),
        ({"positions": 0.002 * np.arange(4), "wavelength": 0.004}, {"spacing": "0.5"}),
        ({"d": 0.002, "lambda": 0.004}, {"spacing": "d", "wavelength": "lambda"}),
        ({"channels": 4, "band": [76e9, 81e9]}, {"spacing": 0.5}),
    ],
)
def test_a_radar_workspace(saved, fields):
    problem = upload(mat(t=np.arange(3.0), rx=A + 1j, **saved), kind="doa", **fields).problem
    assert_array_equal(problem.snapshots, A + 1j)
    assert problem.element_positions == pytest.approx([0, 0.5, 1, 1.5])
    assert problem.lambda_ is None


def test_row_labels_name_the_columns_of_a_transposed_table():
    text = table(
        [
            ["", "s1", "s2", "s3", "s4"],
            *([n, *row] for n, row in zip("abc", A.T.tolist(), strict=True)),
        ]
    )
    submission = upload(A=text.encode(), y=npy(Y), transpose="A")
    assert is_the_problem(submission)
    assert submission.problem.column_names == ("a", "b", "c")


def test_a_misspelt_number_is_answered_with_what_is_there():
    detail = refusal(upload, mat(rx=A + 1j, d=0.5), kind="doa", spacing="dd").detail
    assert "no number 'dd'; it holds rx (4×3), d" in detail


def test_snapshots_sent_to_solve_are_pointed_to_doa():
    assert "(doa)" in refusal(upload, mat(rx=A + 1j)).detail
    assert "(doa)" not in refusal(upload, mat(rx=A)).detail


def test_samples_in_another_order_are_refused():
    def labelled(labels, names, values):
        rows = ([label, *row] for label, row in zip(labels, values.tolist(), strict=True))
        return table([["name", *names], *rows]).encode()

    spectra = labelled("pqrs", "abc", A)
    assert is_the_problem(upload(A=spectra, y=labelled("pqrs", "y", Y[:, None])))
    detail = refusal(upload, A=spectra, y=labelled("prqs", "y", Y[:, None])).detail
    assert "has 'r' where A has 'q'" in detail
