"""A table with categories and gaps, through the command, the client and scikit-learn."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.utils.estimator_checks import check_estimator

from stls_cli.main import main
from stls_client import Client
from stls_engine.applications.regression import posterior, prediction
from stls_engine.scikit import STLSRegressor


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {"dose": rng.uniform(0, 9, 90).round(2), "noise": rng.standard_normal(90).round(2)}
    )
    frame["kiln"] = rng.choice(["north", "south", "west"], 90, p=[0.5, 0.25, 0.25])
    frame["stirred"] = rng.random(90) < 0.5
    frame["yield"] = (
        2 * frame.dose + 3 * (frame.kiln == "west") - 4 * frame.stirred + rng.normal(50, 0.3, 90)
    )
    frame.loc[[5, 17], "noise"] = np.nan
    return frame


def assert_right(names, x):
    effects = {name: value for name, value in zip(names, x, strict=True) if value}
    assert effects == pytest.approx({"dose": 2, "kiln=west": 3, "stirred": -4}, abs=0.25)


def test_a_file_and_a_target_are_enough(table, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    table.to_csv("lab.csv", index=False)
    table.iloc[:6, [3, 2, 1, 0]].to_csv("new.csv", index=False)
    assert main(["regress", "lab.csv", "--target", "yield", "--out", "fit.json"]) == 0
    assert "kiln=west" in capsys.readouterr().out
    result = json.loads((tmp_path / "fit.json").read_text())
    assert_right(result["column_names"], result["x"])
    assert main(["predict", "fit.json", "new.csv", "--out", "y.csv"]) == 0
    np.testing.assert_allclose(pd.read_csv("y.csv").y, table["yield"][:6], atol=1)


def test_the_client_takes_a_frame(table, service):
    A = table.drop(columns="yield")
    with Client(service.url) as client:
        result = client.regress(A, table["yield"], A_std=0.01)
    assert_right(result.column_names, result.x)
    assert result.A_std[2:].tolist() == [0, 0, 0]
    np.testing.assert_allclose(result.predict(A.iloc[:, ::-1]), table["yield"], atol=1.2)
    with pytest.raises(ValueError, match="kiln=east"):
        result.predict(A.assign(kiln="east"))


def test_a_frame_and_its_file_give_the_same_columns(table, service, tmp_path):
    table["kiln"] = ["west", "north", "south"] * 30  # a tie for the baseline
    table.loc[[0, 1, 2], "kiln"] = None
    table.to_csv(tmp_path / "lab.csv", index=False)
    with Client(service.url) as client:
        framed = client.regress(table.drop(columns="yield"), table["yield"])
    with (tmp_path / "lab.csv").open("rb") as file:
        reply = service.http.post("/v1/regression", files={"file": file}, data={"target": "yield"})
    filed = reply.json()["result"]
    assert list(framed.baselines) == filed["baselines"] == ["kiln=north"]
    assert list(framed.column_names) == filed["column_names"]
    assert framed.x == pytest.approx(filed["x"], rel=1e-6)


def test_null_is_a_gap_in_json_and_in_the_queue(table, service):
    A = json.loads(table[["dose", "noise"]].to_json(orient="values"))
    body = {"A": A, "y": [None, *table["yield"][1:]], "keep": "all"}
    inline = service.http.post("/v1/regression", json=body).json()["result"]
    queued = service.http.post(
        "/v1/regression", json=body, headers={"Prefer": "respond-async, wait=60"}
    )
    assert queued.json()["result"]["x"] == pytest.approx(inline["x"])
    assert inline["support"] == [0, 1]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_estimator_passes_scikit_learns_checks(monkeypatch):
    # The checks fit some eighty times, so each fit is made shorter.
    monkeypatch.setattr(posterior, "FULL_SWEEPS", 30)
    monkeypatch.setattr(posterior, "ROUGH_SWEEPS", 15)
    monkeypatch.setattr(prediction, "SMALL", 0)
    results = check_estimator(STLSRegressor(), on_fail=None)
    assert len(results) > 40
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []
