"""Bad input, limits, cancels and resuming; and the ways in."""

import json
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from stls_cli.main import main
from stls_engine import Options, ProblemError, monitor, solve
from stls_engine.applications.identify import IdentifyProblem, SeriesNoise
from tests.series import dense_fit, simulate

DATA = simulate(0, 120)
SMALL = IdentifyProblem(**DATA, output_lags=2, input_lags=5)
PROBLEMS = pytest.mark.parametrize(
    "problem", [SMALL, replace(SMALL, lambda_=3, noise=SeriesNoise(input_std=1, output_std=1))]
)


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"inputs": DATA["inputs"][1:]}, "inputs", "equal length"),
        ({"inputs": np.ones((2, 120))}, "inputs", "transposed"),
        ({"inputs": np.full(120, np.nan)}, "inputs", "all are missing"),
        ({"inputs": None}, "inputs", "is needed"),
        ({"input_lags": None}, "input_lags", "is needed"),
        ({"input_lags": 121}, "input_lags", "only 120"),
        ({"output_lags": [1, 1e12]}, "output_lags", "only 120"),
        ({"output_lags": [1, 0]}, "output_lags[1]", "at least 1"),
        ({"output_lags": 2.5}, "output_lags", "whole"),
        ({"input_lags": 70, "lambda_": 0}, "input_lags", "leaves 51"),
        ({"experiments": (0, 1) * 60}, "input_lags", "follow one another"),
        ({"experiments": (0, 1)}, "experiments", "a label per sample"),
        ({"noise": SeriesNoise(input_std=[1, 2])}, "noise.input_std", "one per input"),
        ({"noise": SeriesNoise(input_std=0, output_std=0, equation_std=0)}, "noise", "exact"),
    ],
)
def test_bad_input_names_its_field_and_cause(fields, field, words):
    with pytest.raises(ProblemError, match=words) as raised:
        replace(SMALL, **fields)
    assert raised.value.field == field


@PROBLEMS
@pytest.mark.parametrize(
    ("options", "termination"),
    [(Options(time_limit=1e-9), "time_limit"), (Options(max_iterations=2), "iteration_limit")],
)
def test_limits_are_reported(problem, options, termination):
    result = solve(replace(problem, options=options))
    assert (result.termination, result.a_std) == (termination, None)
    assert result.iterations <= 2


@PROBLEMS
def test_a_cancel_keeps_a_model_from_which_a_resumed_run_finishes(problem, monkeypatch):
    monkeypatch.setattr(monitor, "SECONDS_BETWEEN_REPORTS", 0)
    polls = count()
    finished = solve(problem, should_stop=lambda: next(polls) < 0)
    for moment in np.linspace(0, next(polls) - 1, 4).astype(int):
        polls, reports = count(-moment), [None]
        cut = solve(problem, should_stop=lambda p=polls: next(p) >= 0, on_progress=reports.append)
        assert cut.termination == "cancelled"
        assert cut.fit == pytest.approx(dense_fit(problem, cut.a, cut.b, cut.intercept, cut.noise))
        resumed = solve(problem, resume=reports[-1])
        assert resumed.termination == "converged"
        assert resumed.b == pytest.approx(finished.b, abs=1e-4)


@pytest.mark.parametrize("prefer", ["wait=60", "respond-async"])
def test_a_list_of_one_lag_is_not_a_count(service, prefer):
    body = {"output": [None, *DATA["output"][1:]], "inputs": list(DATA["inputs"]), "lambda": 0}
    for lags, expected in (([3], [3]), (3, [0, 1, 2])):
        sent = body | {"input_lags": lags}
        job = service.http.post("/v1/identify", json=sent, headers={"Prefer": prefer}).json()
        result = service.http.get(f"/v1/jobs/{job['id']}", params={"wait": 60}).json()["result"]
        assert (result["a"], list(np.flatnonzero(result["b"]))) == ([], expected)


def test_a_table_with_no_output_chosen_has_its_columns_listed(tmp_path, capsys):
    (tmp_path / "log.csv").write_text("valve,flow\n1,2\n3,1\n2,5\n4,4\n")
    assert main(["identify", str(tmp_path / "log.csv"), "--output-lags", "1"]) == 2
    assert "so name it: its columns are 'valve', 'flow'" in capsys.readouterr().err


def test_the_command_takes_a_table_by_its_names(tmp_path, capsys):
    rows = [
        f"{t},{u},{y},{'ab'[t // 60]}" for t, (y, u) in enumerate(zip(*DATA.values(), strict=True))
    ]
    rows[30] = "30,0.1,,a"
    (tmp_path / "log.csv").write_text("\n".join(["time,valve,flow,run", *rows]))
    flags = "--output flow --inputs valve --experiments run"
    flags += " --output-lags 2 --input-lags 2,4 --json"
    assert main(["identify", str(tmp_path / "log.csv"), *flags.split()]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["output_name"], result["input_names"]) == ("flow", ["valve"])
    assert result["equations"] == 120 - 2 * 4 - 1
    assert result["a"] == pytest.approx([1.2, -0.6], abs=0.15)
