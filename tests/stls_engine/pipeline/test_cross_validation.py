from dataclasses import astuple, replace

import numpy as np
import pytest
from sklearn.linear_model import LassoCV

from stls_engine import Noise, Penalty, Problem, Selection, Structure, solve
from stls_engine.pipeline import cross_validation
from stls_engine.pipeline.folds import split_rows
from stls_engine.solvers.local.coordinate import path
from stls_engine.synthetic import gaussian_sample

SAMPLE = gaussian_sample(60, 120, 4, seed=2)
BARE = Problem(A=SAMPLE.A, y=SAMPLE.y)


def test_a_bare_problem_finds_the_truth():
    result = solve(BARE)
    assert result.termination == "converged"
    assert 20 < len(result.path) <= 30
    assert result.path[0].support_size == 0
    assert result.lambda_ == min(result.path, key=lambda point: point.score).lambda_
    assert np.linalg.norm(result.x - SAMPLE.x) < 0.1 * np.linalg.norm(SAMPLE.x)


def test_only_the_default_path_ends_once_the_score_has_turned():
    noisy = gaussian_sample(100, 200, 5, snr_db=10)
    problem = Problem(A=noisy.A, y=noisy.y)
    short, full = solve(problem), solve(replace(problem, select=Selection(count=30)))
    assert len(short.path) < len(full.path) == 30
    assert short.path == full.path[: len(short.path)]
    assert (short.lambda_, short.warnings) == (full.lambda_, full.warnings)


def test_the_path_waits_for_a_column_in_small_units():
    for rng in map(np.random.default_rng, range(6)):
        A = rng.standard_normal((60, 30)) * 10 ** rng.uniform(-1.5, 1.5, 30)
        y = (A[:, :5] / A[:, :5].std(axis=0)).sum(axis=1) + 0.2 * rng.standard_normal(60)
        problem = Problem(A=A, y=y, noise=Noise(A_std=0.01))
        assert solve(problem).lambda_ == solve(replace(problem, select=Selection(count=30))).lambda_


@pytest.mark.parametrize(
    "fields",
    [
        {"intercept": True, "nonnegative": True},
        {"y": SAMPLE.y * (1 + 1j), "noise": Noise(A_std=np.linspace(0, 0.5, 120))},
        {"penalty": Penalty(groups=np.arange(120) // 3, weights=np.linspace(2, 5, 40))},
    ],
    ids=["signed", "complex", "groups"],
)
@pytest.mark.parametrize("sweeps", [300, 1], ids=["kernels alone", "finished by rounds"])
def test_a_path_on_the_whole_gram_matrix_is_that_of_rounds(fields, sweeps, monkeypatch):
    monkeypatch.setattr(cross_validation, "PATH_TOLERANCE", 1e-8)
    monkeypatch.setattr(path, "SWEEPS_PER_ROUND", sweeps)
    problem = replace(BARE, select=Selection(lambdas=np.geomspace(0.3, 0.02, 4)), **fields)
    found = []
    for unknowns in (1000, 0):
        monkeypatch.setattr(path, "UNKNOWNS_PER_STEP", unknowns)
        found.append([astuple(point) for point in solve(problem).path])
    assert np.allclose(*found, rtol=1e-5)


def test_the_seed_decides_the_folds():
    assert solve(BARE).path == solve(BARE).path
    assert solve(BARE).path != solve(replace(BARE, select=Selection(seed=1))).path


def test_one_standard_error_takes_the_largest_lambda_within_it():
    result = solve(replace(BARE, select=Selection(rule="one_se")))
    best = min(result.path, key=lambda point: point.score)
    allowed = [point.lambda_ for point in result.path if point.score <= best.score + best.spread]
    assert result.lambda_ == max(allowed) > best.lambda_


def test_with_exact_A_the_scores_are_those_of_lasso_cv(monkeypatch):
    monkeypatch.setattr(cross_validation, "PATH_TOLERANCE", 1e-8)
    select = Selection(lambdas=np.geomspace(1, 0.02, 8))
    path = solve(replace(BARE, noise=Noise(A_std=0), select=select)).path
    splits = [(np.delete(np.arange(60), f), f) for f in split_rows(60, select)]
    peer = LassoCV(alphas=select.lambdas / 120, cv=splits, fit_intercept=False, tol=1e-12)
    errors = peer.fit(SAMPLE.A, SAMPLE.y).mse_path_
    assert np.allclose([point.score for point in path], errors.mean(axis=1), rtol=1e-5)
    assert np.allclose([point.spread for point in path], errors.std(axis=1, ddof=1) / 5**0.5)


def test_real_and_complex_paths_score_alike(monkeypatch):
    monkeypatch.setattr(cross_validation, "PATH_TOLERANCE", 1e-8)
    real = replace(BARE, y=BARE.y + 1, intercept=True, select=Selection(lambdas=[0.05, 0.02]))
    paths = solve(real).path, solve(replace(real, A=real.A + 0j)).path
    assert np.allclose(*([point.score for point in path] for path in paths), rtol=1e-6)


@pytest.mark.parametrize(("kind", "is_seeded"), [("toeplitz", False), ("columns", True)])
def test_rows_that_share_errors_are_held_out_in_blocks(kind, is_seeded):
    A = SAMPLE.A[:20, :10]
    structure = Structure(kind=kind, directions=A[::-1] if kind == "columns" else None)
    first, second = (
        solve(Problem(A=A, y=A[:, 0] + SAMPLE.y[:20] / 9, structure=structure, select=select)).path
        for select in (Selection(count=3), Selection(count=3, seed=1))
    )
    assert (first != second) == is_seeded


def test_a_stop_keeps_the_part_of_the_path_that_was_scored():
    polls = iter(range(10**6))
    result = solve(replace(BARE, y=BARE.y * 1j), should_stop=lambda: next(polls) > 50)
    assert result.termination == "cancelled"
    assert 1 < len(result.path) < 30
    assert "stopped after" in result.warnings[0]
