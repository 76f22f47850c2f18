"""Each warning names the real cause, its remedy works, and sound problems get none."""

import numpy as np
import pytest
from scipy.linalg import circulant, hankel, toeplitz
from sklearn.datasets import load_diabetes

from stls_engine import Noise, Penalty, Problem, ProblemError, Selection, Structure, solve
from stls_engine.synthetic import gaussian_sample

SEEDS = pytest.mark.parametrize("seed", range(4))


def solved(**fields):
    result = solve(Problem(**fields))
    return result, " ".join(result.warnings)


def test_equation_error_is_blamed_on_the_noise_model():
    A, y = load_diabetes(return_X_y=True, scaled=False)
    _, said = solved(A=A, y=y, intercept=True, refit=True)
    assert "noise model is the cause" in said
    assert "/v1/regression" in said
    assert "smaller" not in said
    noise = Noise(A_std=0.02 * A.std(axis=0), y_std=55)
    result, said = solved(A=A, y=y, intercept=True, refit=True, noise=noise)
    assert "noise model" not in said
    assert np.std(y - A @ result.refit.x) < 0.73 * y.std()


@SEEDS
@pytest.mark.parametrize("shape", [(60, 6), (30, 100)])
def test_a_forgotten_intercept_is_named(seed, shape):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal(shape)
    y = 2 * A[:, 0] - A[:, 3] + 10 + 0.1 * rng.standard_normal(len(A))
    assert "Set intercept" in solved(A=A, y=y)[1]
    result, said = solved(A=A, y=y, intercept=True)
    assert "intercept" not in said
    assert result.x[[0, 3]] == pytest.approx([2, -1], abs=0.2)


def test_a_noisy_constant_is_named():
    t, *noise = np.random.default_rng(0).standard_normal((3, 2000))
    fields = {"A": np.c_[t + 0.5 * noise[0], np.ones(2000)], "y": 2 * t + 5 + 0.5 * noise[1]}
    assert "Column 1 is constant" in solved(**fields, lambda_=0)[1]
    result, said = solved(**fields, lambda_=0, noise=Noise(A_std=[1, 0]))
    assert (said, result.x[0]) == ("", pytest.approx(2, abs=0.08))


@SEEDS
def test_a_column_dropped_for_its_unit_is_named(seed):
    rng, scales = np.random.default_rng(seed), np.array([1 / 30, 1, 30, 1, 1, 1])
    true = rng.standard_normal((80, 6))
    fields = {
        "A": (true + 0.05 * rng.standard_normal(true.shape)) * scales,
        "y": true[:, :3].sum(axis=1) + 0.1 * rng.standard_normal(80),
        "noise": Noise(A_std=0.05 * scales, y_std=0.1),
    }
    result, said = solved(**fields, lambda_=600)
    assert result.x[0] == 0
    assert "Column 0 clearly helps" in said
    result, said = solved(**fields, lambda_=600, penalty=Penalty(weights=fields["A"].std(axis=0)))
    assert (said, result.support) == ("", (0, 1, 2))


def test_replicates_are_noticed_and_held_out_together():
    sizes = []
    for rng in map(np.random.default_rng, range(7)):
        A = rng.standard_normal((30, 100)).repeat(3, axis=0) + 0.05 * rng.standard_normal((90, 100))
        fields = {"A": A, "y": rng.standard_normal(30).repeat(3), "noise": Noise(A_std=0.05)}
        assert "select.samples" in solved(**fields)[1]
        result, said = solved(**fields, select=Selection(samples=np.arange(90) // 3))
        assert "near-duplicates" not in said
        sizes.append(len(result.support))
    assert np.median(sizes) <= 1


@pytest.mark.parametrize(("samples", "cause"), [("abc", "3 labels"), ("aaaa", "too few")])
def test_labels_that_cannot_make_folds_are_refused(samples, cause):
    with pytest.raises(ProblemError, match=cause):
        Problem(A=np.eye(4), y=np.ones(4), select=Selection(samples=list(samples)))


def test_a_matrix_without_its_structure_is_named():
    u, v = np.random.default_rng(0).standard_normal((2, 30))
    fields = {"y": u + v, "lambda_": 1.0}
    lags = toeplitz(u, u[:4])
    for A, cause in ((u[:, None], "single series"), (np.c_[lags, toeplitz(v, v[:4])], "blocks")):
        assert cause in solved(A=A, **fields, structure=Structure(kind="toeplitz"))[1]
    for kind, A in {
        "toeplitz": lags,
        "hankel": hankel(u, v[:4]),
        "circulant": circulant(u),
    }.items():
        assert "identify" not in solved(A=A, **fields, structure=Structure(kind=kind))[1]


@SEEDS
@pytest.mark.parametrize("size", [(20, 40, 4), (100, 10, 3), (80, 160, 6), (12, 3, 3)])
@pytest.mark.parametrize("snr_db", [10, 30])
def test_sound_problems_get_no_warning(seed, size, snr_db):
    sample = gaussian_sample(*size, snr_db=snr_db, seed=seed)
    fields = {"A": sample.A, "y": sample.y, "intercept": seed % 2 == 1}
    assert solved(**fields, lambda_=sample.moderate_lambda())[1] == ""
    assert all("smallest lambda" in text for text in solved(**fields)[0].warnings)
