"""Over HTTP: every array form, on every route, gives the answer of plain rows."""

import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from service.examples import EXAMPLES
from tests.data import real_data
from tests.inputs import A, Y, binary, coordinates, flat, from_json, mat, npy, npz, table

ROUTES = {
    "solve": ("sparse-recovery", ("A", "y"), lambda result: result["x"]),
    "doa": ("doa", ("snapshots",), lambda result: result["angles_deg"]),
    "spectrum-sensing": (
        "spectrum-sensing",
        ("receivers", "psd"),
        lambda result: [source["position"] for source in result["sources"]],
    ),
}


def in_parts(form):
    return lambda a: {"re": form(a.real), "im": form(a.imag)} if a.dtype.kind == "c" else form(a)


def as_json(form):
    return lambda arrays, rest: {"json": rest | {name: form(a) for name, a in arrays.items()}}


def as_gzip(arrays, rest):
    text = json.dumps(as_json(binary)(arrays, rest)["json"]).encode()
    return {"content": gzip.compress(text), "headers": {"Content-Encoding": "gzip"}}


def as_files(write):
    return lambda arrays, rest: {
        "files": {name: (name, write(a)) for name, a in arrays.items()},
        "data": {name: json.dumps(value) for name, value in rest.items()},
    }


def as_bundle(write):
    return lambda arrays, rest: {"files": {"file": write(**arrays), "problem": json.dumps(rest)}}


FORMS = {
    "flat": as_json(in_parts(flat)),
    "flat by column": as_json(in_parts(lambda a: flat(a, "column"))),
    "binary": as_json(binary),
    "binary by column": as_json(lambda a: binary(a, "column")),
    "sparse": as_json(in_parts(coordinates)),
    "gzip": as_gzip,
    "npy parts": as_files(npy),
    "csv parts": as_files(lambda a: table(a.reshape(len(a), -1).tolist())),
    "npz": as_bundle(npz),
    "mat": as_bundle(mat),
}


def result_of(service, kind="solve", **request):
    headers = {"Prefer": "wait=60"} | request.pop("headers", {})
    reply = service.http.post(f"/v1/{kind}", headers=headers, **request)
    assert reply.status_code == 200, reply.text
    return reply.json()["result"]


@pytest.fixture(scope="module", params=ROUTES)
def route(request, service):
    kind = request.param
    example, names, answer = ROUTES[kind]
    fields = EXAMPLES[example].body
    problem = from_json(fields, kind)
    arrays = {name: getattr(problem, name) for name in names}
    rest = {name: value for name, value in fields.items() if name not in names}
    return kind, arrays, rest, answer, answer(result_of(service, kind, json=fields))


@pytest.mark.parametrize("form", FORMS)
def test_every_form(service, route, form):
    kind, arrays, rest, answer, expected = route
    assert np.any(expected)
    assert_allclose(
        answer(result_of(service, kind, **FORMS[form](arrays, rest))), expected, 0, 1e-4
    )


@pytest.mark.parametrize("prefer", ["wait=60", "respond-async, wait=60"])
def test_column_names_and_notes_come_back(service, prefer):
    text = "Run 7\n" + table([["é", "=b", "c", "y"], *np.c_[A, Y].tolist()])
    data = {"target": "y", "lambda": "0.1"}
    result = result_of(service, files={"file": text}, data=data, headers={"Prefer": prefer})
    assert result["column_names"] == ["é", "=b", "c"]
    assert len(result["x"]) == 3
    assert "row 1" in result["warnings"][0]


def real_result(service, name, kind="solve", **fields):
    files = {"file": (name, real_data(name).read_bytes())}
    return result_of(service, kind, files=files, data=fields)


def test_slicot_example(service):
    result = real_result(service, "MB02MD.dat", target="4", **{"lambda": "0"})
    assert_allclose(result["x"], [0.5003, 0.8003, 0.2995], atol=5e-5)
    assert result.get("column_names") is None


def test_gasoline(service):
    fields = {"lambda": "0.01", "intercept": "true", "noise.A_std": "0.01"}
    result = real_result(service, "gasoline.npz", **fields)
    assert (len(result["x"]), result["termination"]) == (401, "converged")
    assert "X was read as A" in result["warnings"][0]


@pytest.mark.parametrize(
    ("weights", "line"),
    [({"W": "wx,wy"}, (5.479910224, -0.480533407)), ({}, (5.784043775, -0.545561198))],
)
def test_pearson_york(service, weights, line):
    fields = {"target": "y", "columns": "x", "intercept": "true", "lambda": "0"} | weights
    result = real_result(service, "pearson_york.csv", **fields)
    assert_allclose([result["intercept"], *result["x"]], line, rtol=2e-6)


def test_radar(service):
    result = real_result(service, "radar86.mat", "doa", spacing="0.5", phase_sign="1", sources="2")
    assert_allclose(result["angles_deg"], [0, 7], atol=0.3)
