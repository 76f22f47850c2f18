"""Errors say to programs what they say to people."""

import numpy as np
import pytest

from tests.inputs import A, Y, body, npz


@pytest.mark.parametrize(
    ("problem", "code", "remedy"),
    [
        ({"y": [1]}, "missing", None),
        (body(lamda=1), "unknown-field", None),
        (body(mu=1), "conflict", None),
        (body(A=A.T.tolist()), "shape", None),
        (body(y=[1, None, 2, 3]), "not-finite", None),
        (body(solver="bisection"), "not-covered", {"field": "solver", "value": "branch_and_bound"}),
        ({"A": [[1, 0], [0, 0], [0, 0]], "y": [1, 1, 0], "lambda": 0}, "no-solution", None),
    ],
)
def test_a_fault_has_its_code(service, problem, code, remedy):
    error = service.http.post("/v1/solve", json=problem).json()["errors"][0]
    assert (error["code"], error.get("remedy")) == (code, remedy)


@pytest.mark.parametrize(
    "content",
    [npz(A=A.T, y=Y), npz(**{"odd name": A, "other": np.eye(2), "y": Y})],
    ids=["transposed", "unnamed"],
)
def test_following_the_remedy_mends_the_request(service, content):
    def post(**fields):
        return service.http.post(
            "/v1/solve", files={"file": content}, data={"lambda": "0.1", **fields}
        ).json()

    remedy = post()["errors"][0]["remedy"]
    expected = service.http.post("/v1/solve", json=body()).json()["result"]["x"]
    assert post(**{remedy["field"]: remedy["value"]})["result"]["x"] == pytest.approx(expected)
