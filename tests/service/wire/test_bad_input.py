"""Over HTTP: each fault gets a 4xx that names the field and the cause, and repeats no value."""

import json

import pytest

from tests.inputs import A, binary, body, coordinates, flat

SECRET = "hunter2"
NAN, INF = float("nan"), float("inf")


def with_entry(value):
    rows = A.tolist()
    rows[2][1] = value
    return body(A=rows)


INVALID = [
    (body(A=[[1, 2], [3], [4, 5], [6, 7]]), "A[1]", "same length"),
    (body(A=[[1, 2], 3, [4, 5], [6, 7]]), "A[1]", "same length"),
    (body(y=[1, 2]), "y", "A has 4 rows"),
    (body(A=[1, 2, 3]), "A", "flat list"),
    (body(A=[]), "A", "empty"),
    (body(A=[[], [], [], []]), "A", "empty"),
    (body(A=[[[1, 2]]] * 4), "A", "must be a matrix"),
    (body(A=None), "A", "null"),
    (body(A=SECRET), "A", "text"),
    (body(A=[{"a": 1, "b": 2}] * 4), "A[0]", "data frame"),
    (with_entry(NAN), "A[2][1]", "NaN"),
    (with_entry(-INF), "A[2][1]", "infinite"),
    (with_entry(None), "A[2][1]", "null"),
    (with_entry("NA"), "A[2][1]", "missing"),
    (with_entry(True), "A[2][1]", "boolean"),
    (with_entry(SECRET), "A[2][1]", "text"),
    (with_entry("1.5"), "A[2][1]", "without quotes"),
    (with_entry(1e200), "A[2][1]", "rescale"),
    (with_entry(10**400), "A[2][1]", "infinite"),
    (body(A=binary(A * NAN)), "A[0][0]", "NaN"),
    (body(A=flat(A) | {"shape": [4, 4]}), "A.data", "needs 16"),
    (body(A=flat(A) | {"shape": [-4, -3]}), "A.shape[0]", "whole number"),
    (body(A=flat(A) | {"order": SECRET}), "A.order", "row, column"),
    (body(A={"data": [1, 2]}), "A.shape", "missing"),
    (body(A=flat(A) | {"oder": "row"}), "A.oder", "did you mean order"),
    (body(A=binary(A) | {"base64": SECRET + "!"}), "A.base64", "not valid base64"),
    (body(A=binary(A) | {"dtype": "float32"}), "A.base64", "needs 48"),
    (body(A=binary(A) | {"dtype": "object"}), "A.dtype", "float64"),
    (body(A={"re": A.tolist(), "im": [1]}), "A.im", "re has 4×3"),
    (body(A=coordinates(A) | {"shape": [3, 3]}), "A.rows[8]", "counted from 0"),
    (body(A=coordinates(A) | {"cols": [0]}), "A.cols", "values has 11"),
    (body(**{"lambda": -1}), "lambda", "negative"),
    (body(**{"lambda": NAN}), "lambda", "NaN"),
    (body(**{"lambda": "0.1"}), "lambda", "without quotes"),
    (body(**{"lambda": [1, 2]}), "lambda", "must be a number"),
    (body(mu=1), "mu", "not both"),
    (body(lamda=1), "lamda", "did you mean lambda?"),
    (body(time_limit=1), "time_limit", "options.time_limit"),
    (body(options={"tolerence": 1}), "options.tolerence", "options.tolerance"),
    (body(options={"tolerance": None}), "options.tolerance", "null"),
    (body(options={"max_iterations": 2.5}), "options.max_iterations", "whole number"),
    (body(options=SECRET), "options", "must be an object"),
    (body(solver="decent"), "solver", "did you mean descent?"),
    (body(solver=SECRET), "solver", "one of descent"),
    (body(intercept=SECRET), "intercept", "true or false"),
    (body(include=[SECRET]), "include[0]", "perturbation"),
    (body(noise={"A_std": [1, -1, 1]}), "noise.A_std[1]", "negative"),
    (body(column_names=["a"]), "column_names", "one per column"),
    ({"A": [[1]]}, "y", "missing"),
    ([1, 2], "body", "must be an object"),
    ('{"A": [[1]], "y": [1], "y": [2]}', "y", "twice"),
]
UNREADABLE = [
    ("", "body", "empty"),
    ('{"A": [[1, 2]', "A[0]", "the text ends"),
    ('{"A": [[1]], "y": [1],}', "body", "field name"),
    ("{'A': 1}", "body", "double quotes"),
    (f'{{"A": {SECRET}}}', "A", "expected a value"),
    (f'{{"A": 1}} {SECRET}', "body", "nothing more"),
    ('{"solver": "\\ud800"}', "solver", "UTF-8"),
    (b'{"solver": "\xff"}', "solver", "UTF-8"),
    (b"\x93NUMPY\1\0", "body", "multipart/form-data"),
]


@pytest.mark.parametrize(
    ("status", "sent", "field", "cause"),
    [(422, *case) for case in INVALID] + [(400, *case) for case in UNREADABLE],
)
def test_the_field_and_the_cause_are_named(service, status, sent, field, cause):
    content = sent if isinstance(sent, str | bytes) else json.dumps(sent)
    reply = service.http.post("/v1/solve", content=content)
    assert reply.status_code == status
    assert reply.headers["content-type"] == "application/problem+json"
    (error,) = reply.json()["errors"]
    assert error["field"] == field
    assert cause in error["message"]
    assert SECRET not in reply.text


def test_errors_are_listed_together_up_to_a_cap(service):
    fields = body(**{f"{k}" + "z" * 5000: 1 for k in range(200)})
    reply = service.http.post("/v1/solve", json=fields)
    assert len(reply.json()["errors"]) == 20
    assert len(reply.content) < 10_000


def test_a_bad_cell_is_not_repeated(service):
    files = {"file": ("t.csv", f"a,y\n1,2\n{SECRET},4\n5,6\n")}
    reply = service.http.post("/v1/solve", files=files, data={"target": "y"})
    assert reply.status_code == 422
    assert "t.csv: row 3, column 1 ('a') is text" in reply.json()["detail"]
    assert SECRET not in reply.text
