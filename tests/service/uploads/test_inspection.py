import json

import pytest

from service.decoding import inspect_from_files
from stls_cli.main import main
from tests.inputs import LIMITS, A, Y, mat, zipped

SHEET = b"""Trial 3
ID,day,a,b,y,remark
101,2024-03-01,1.5,2,0.52,
102,2024-03-02,2.75,NA,1.57,redo

103,2024-03-03,4.1,9,2.91,
Total,,8.35,11,5,
"""


def variables(content, **fields):
    return inspect_from_files([(None, "data", content)], fields, LIMITS).files[0].variables


def test_the_route_and_the_command_tell_rows_and_columns(service, tmp_path, capsys):
    reply = service.http.post("/v1/inspect", files={"file": ("t.csv", SHEET)}, data={"target": "y"})
    (table,) = reply.json()["files"][0]["variables"]
    assert [tuple(rows.values()) for rows in table["rows_used"] + table["rows_skipped"]] == [
        *((3, 4, "sample"), (6, 6, "sample")),
        *((1, 1, "title"), (2, 2, "header"), (7, 7, "summary")),
    ]
    assert [(c["name"], c["type"], c["role"], c["missing"]) for c in table["columns"]] == [
        ("ID", "number", "label", 0),
        ("day", "date", "unused", 0),
        ("a", "number", "predictor", 0),
        ("b", "number", "predictor", 1),
        ("y", "number", "target", 0),
        ("remark", "text", "unused", 2),
    ]
    assert "row 4, column 4 ('b')" in table["errors"][0]

    (path := tmp_path / "t.csv").write_bytes(SHEET)
    assert main(["inspect", str(path), "--target", "y", "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == reply.json()
    assert main(["inspect", str(path)]) == 0
    assert "summary  7" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("request_", "status"),
    [
        ({"json": {"A": [[1]]}}, 415),
        ({"files": {"file": b"%PDF-1.7"}}, 400),
        ({"files": {"target": (None, "y")}}, 422),
        ({"files": {"file": SHEET}, "data": {"traget": "y"}}, 422),
        ({"files": {"file": SHEET}, "data": {"kind": "other"}}, 422),
    ],
)
def test_faults_are_problem_documents(service, request_, status):
    reply = service.http.post("/v1/inspect", **request_)
    assert (reply.status_code, reply.json()["status"]) == (status, status)


def test_options_and_fields_change_the_roles():
    (table,) = variables(SHEET, y="y", ignore="b", keep_columns="ID", **{"noise.y_std": "a"})
    roles = [column.role for column in table.columns]
    assert roles == ["predictor", "unused", "other", "ignored", "target", "unused"]
    assert table.errors == ()


def test_a_bundle_and_an_archive():
    found = variables(mat(A=A * 1j, y=Y, who="Bo"))
    assert [(v.name, v.type, v.shape) for v in found] == [
        *(("A", "complex", (4, 3)), ("y", "real", (1, 4)), ("who", "text", ())),
    ]
    lab, other, notes = variables(zipped(lab=SHEET, other="p,q\n1,2\n", notes="Hello"), target="y")
    assert (lab.columns[4].role, other.errors, notes.type) == ("target", (), "unusable")
