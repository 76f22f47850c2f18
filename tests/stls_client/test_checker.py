"""The checker accepts a true certificate, and nothing else."""

import base64
import json
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from benchmarks.error_models import weighted_problem
from stls_cli.main import main
from stls_client import CertificateError, verify
from stls_client.checker.balls import Ball, is_semidefinite
from stls_engine import Noise, Options, Penalty, ProblemError, solve
from stls_engine.solvers.proof.dual import tree
from worker.forms.results import to_json


@cache
def certified(model="entry", form="λ", snr_db=26, nodes=100):
    problem = weighted_problem(model, form, 6, 4, 2, snr_db, 3)
    problem = replace(problem, include=("certificate",), options=Options(max_iterations=nodes))
    return problem, json.loads(to_json(solve(problem)))


def check(problem, result, **changes):
    return verify(result=result, **vars(problem) | changes)


def steps_of(result):
    return np.frombuffer(base64.b64decode(result["certificate"]["steps"])).copy()


def with_certificate(result, **changes):
    if isinstance(changes.get("steps"), np.ndarray):
        changes["steps"] = base64.b64encode(changes["steps"].tobytes()).decode()
    return result | {"certificate": result["certificate"] | changes}


@pytest.mark.parametrize("form", ["λ", "μ"])
@pytest.mark.parametrize("model", ["plain", "entry", "complex", "columns", "Toeplitz", "full W"])
def test_accepts_the_proof_but_no_better_bound_or_other_objective(model, form):
    problem, result = certified(model, form, nodes=4)
    proved = check(problem, result)
    assert 0 < proved.lower_bound == result["lower_bound"]
    assert proved.objective == pytest.approx(result["objective"], rel=1e-8)
    with pytest.raises(CertificateError, match=r"shows only|first box"):
        check(problem, result | {"lower_bound": result["objective"] * (1 + 1e-7)})
    for factor in (1 - 1e-6, 1 + 1e-6):
        with pytest.raises(CertificateError, match="objective at x"):
            check(problem, result | {"objective": factor * result["objective"]})


def test_rejects_a_run_cut_short_that_claims_more():
    problem, result = certified(form="μ", snr_db=-5, nodes=4)
    assert result["termination"] == "iteration_limit"
    with pytest.raises(CertificateError, match="the gap is"):
        check(problem, result | {"gap": 0.99 * result["gap"]})
    with pytest.raises(CertificateError, match="says optimal"):
        check(problem, result | {"termination": "optimal"})
    assert check(problem, result | {"termination": "optimal"}, options={"gap": result["gap"]})


def test_accepts_an_objective_of_0_only_for_a_y_of_0():
    problem = replace(certified()[0], y=np.zeros(6), lambda_=1e40)
    assert check(problem, json.loads(to_json(solve(problem)))).objective == 0
    problem, result = certified()
    with pytest.raises(CertificateError, match="objective at x"):
        check(problem, result | {"x": [0] * 4, "objective": 0, "lower_bound": 0})


@pytest.mark.parametrize(
    "change",
    [
        lambda p: {"A": p.A + 1e-12 * np.eye(6, 4)},
        lambda p: {"y": p.y[::-1]},
        lambda p: {"A": p.A.T},
        lambda p: {"lambda_": 0.999 * p.lambda_},
        lambda p: {"lambda_": None, "mu": 1.0},
        lambda p: {"noise": Noise(A_std=1.01 * p.noise.A_std)},
        lambda p: {"penalty": {"weights": [0.9] * 4}},
        lambda p: {"structure": {"kind": "toeplitz"}, "noise": None},
        lambda p: {"intercept": True},
    ],
)
def test_rejects_a_changed_problem(change):
    problem, result = certified()
    with pytest.raises(CertificateError):
        check(problem, result, **change(problem))


def test_rejects_a_missing_box():
    problem, result = certified(form="μ", snr_db=-5, nodes=25)
    steps, starts = steps_of(result), [1]
    while (at := starts[-1]) < len(steps):
        starts.append(at + (4 if steps[at] == 1 else 9 + 3 * int(steps[at + 2])))
    assert check(problem, result).steps == len(starts) - 1
    needed = [k for k, at in enumerate(starts[:-1]) if steps[at] == 1 or steps[at + 2] == 0]
    assert len(needed) >= 3
    for k in needed:
        fewer = np.delete(steps, slice(starts[k], starts[k + 1]))
        with pytest.raises(CertificateError):
            check(problem, with_certificate(result, steps=fewer))
    with pytest.raises(CertificateError, match="still open"):
        check(problem, with_certificate(result, steps=steps[: starts[-2]]))


def test_rejects_a_small_first_box_and_an_understated_d():
    problem, result = certified("Toeplitz", "λ", nodes=4)
    for places, reason in ((0, "first box"), (slice(14, 18), "understates")):
        steps = steps_of(result)
        steps[places] /= 2
        with pytest.raises(CertificateError, match=reason):
            check(problem, with_certificate(result, steps=steps))


def test_damage_gets_a_clear_error():
    problem, result = certified()
    steps = steps_of(result)
    texts = ["", "@@@@", "AAAA", None, 7, steps[:-1], np.r_[steps, 2.0], np.r_[np.nan, steps[1:]]]
    damaged = [with_certificate(result, steps=text) for text in texts]
    damaged += [with_certificate(result, **{name: 2}) for name in ("version", "form", "data")]
    for name in ("certificate", "x", "objective", "lower_bound", "lambda"):
        damaged += [result | {name: value} for value in (None, "text", [], {}, float("nan"))]
    for each in damaged:
        with pytest.raises(CertificateError):
            check(problem, each)


def test_a_certificate_that_grows_too_long_proves_its_bound(monkeypatch):
    monkeypatch.setattr(tree, "MOST_BYTES", 1000)
    problem = certified()[0]
    result = solve(problem)
    assert result.termination == "memory_limit"
    assert "certificate has reached" in result.warnings[0]
    assert check(problem, result).lower_bound == result.lower_bound > 0


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"solver": "descent"}, "needs solver"),
        ({"lambda_": 0.0}, "lambda of 0"),
        ({"penalty": Penalty(weights=[0, 1, 1, 1])}, "weight of 0"),
    ],
)
def test_what_has_no_certificate_is_refused(change, named):
    with pytest.raises(ProblemError, match=named):
        replace(certified()[0], **change)


def test_balls_enclose_exact_results():
    rng, exact = np.random.default_rng(0), np.vectorize(Fraction)
    A, x = rng.standard_normal((20, 30)) * 10.0 ** rng.integers(-9, 9, 30), rng.standard_normal(30)
    y = A @ x
    ball = (Ball(A) @ x - y) * (Ball(y) + 0.1) + Ball(A).sum()
    truth = (exact(A) @ exact(x) - exact(y)) * (exact(y) + Fraction(0.1)) + exact(A).sum(axis=1)
    assert (exact(ball.mid) != truth).all()
    assert (exact(ball.lower) <= truth).all() & (truth <= exact(ball.upper)).all()
    assert is_semidefinite(Ball([[1, 0.99], [0.99, 1]]))
    assert is_semidefinite(Ball(np.diag([1e-6, 0.4]), np.diag([0, 1e-3])))
    assert not is_semidefinite(Ball([[1, 0.99], [0.99, 1]], 0.02))


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    problem, result = certified("plain", "λ", nodes=4)
    np.savez("data.npz", A=problem.A, y=problem.y)
    np.savez("other.npz", A=problem.A, y=-problem.y)
    (tmp_path / "x.json").write_text(json.dumps({"result": result}))
    (tmp_path / "cut.json").write_text(json.dumps(result)[:-20])
    assert main(["verify", "data.npz", "x.json"]) == 0
    assert repr(result["lower_bound"]) in capsys.readouterr().out
    assert main(["verify", "data.npz", "--lambda", repr(problem.lambda_), "x.json"]) == 0
    assert main(["verify", "data.npz", "x.json", "--mu", "1"]) == 1
    assert main(["verify", "other.npz", "x.json"]) == 1
    assert "another A or y" in capsys.readouterr().err
    assert main(["verify", "data.npz", "cut.json"]) == 2
