"""Against the truth and against least squares. `benchmarks/regression` has the statistics."""

import itertools

import numpy as np
import pytest
from sklearn.datasets import load_diabetes

from benchmarks.regression.methods import effects, lasso, regress
from stls_engine import Options, ProblemError, solve
from stls_engine.applications.regression import RegressionProblem
from stls_engine.applications.regression.simulation import correlated_sample
from stls_engine.pipeline.replicates import comes_in_runs
from tests.data import real_data

TALL = correlated_sample(400, 8, 0.7)


def said(result):
    return " ".join(result.warnings)


def assert_covers(result, x):
    assert (abs(result.x - x)[x != 0] < 3 * result.x_std[x != 0]).all(), (result.x, result.x_std)


def test_diabetes_keeps_body_mass_and_predicts_as_the_lasso_does():
    A, y = load_diabetes(return_X_y=True, scaled=False)
    result, (x, intercept) = regress(A[:300], y[:300]), lasso(A[:300], y[:300])
    assert result.termination == "converged"
    assert result.inclusion[2] > 0.99
    ours = y[300:] - A[300:] @ result.predictor.x - result.predictor.intercept
    assert np.linalg.norm(ours) < 1.05 * np.linalg.norm(y[300:] - A[300:] @ x - intercept)
    assert result.held_out.rmse == pytest.approx(np.sqrt(np.mean(ours**2)), rel=0.15)
    assert "taken as exact" in said(result)


def test_spectra_are_predicted_as_well_as_by_the_published_pls():
    data = np.load(real_data("gasoline.npz"))
    A, y = data["X"], data["y"].ravel()
    result = regress(A[:50], y[:50])
    errors = y[50:] - A[50:] @ result.predictor.x - result.predictor.intercept
    assert np.sqrt(np.mean(errors**2)) < 1.25 * 0.234
    assert "cannot be told apart" in said(result)


def test_kept_exact_columns_give_least_squares():
    rng = np.random.default_rng(0)
    A = rng.uniform(3, 5, (500, 4))
    y = A @ [1, 0, -2, 0.1] + 7 + rng.standard_normal(500)
    result, B = regress(A, y, keep="all"), np.c_[A, np.ones(500)]
    x, (squares,), *_ = np.linalg.lstsq(B, y)
    std = np.sqrt(squares / 495 * np.linalg.inv(B.T @ B).diagonal())
    assert [*result.x, result.intercept] == pytest.approx(x)
    assert [*result.x_std, result.intercept_std] == pytest.approx(std, rel=0.08)
    assert result.residual_std == pytest.approx(np.sqrt(squares / 495))


def test_known_noise_is_corrected_for_in_x_but_not_in_the_predictor():
    result = regress(TALL.A, TALL.y, A_std=0.7)
    assert np.flatnonzero(result.inclusion > 0.9).tolist() == [0, 1, 4]
    assert_covers(result, TALL.x)
    assert result.warnings == ()
    np.testing.assert_allclose(result.predictor.x, np.linalg.lstsq(TALL.A, TALL.y)[0], atol=0.25)
    assert regress(TALL.A, TALL.y).x[0] < 2.4


def test_noise_that_differs_by_cell_and_by_row_is_weighed():
    rng, true = np.random.default_rng(1), correlated_sample(400, 8, 0, y_std=0)
    A_std, y_std = rng.choice([0.05, 1.5], (400, 8)), rng.choice([0.1, 10], 400)
    A, y = rng.normal(true.A, A_std), rng.normal(true.y, y_std)
    result = regress(A, y, A_std=A_std, y_std=y_std)
    assert_covers(result, true.x)
    assert result.x_std[0] < regress(A, y, A_std=np.sqrt(np.mean(A_std**2))).x_std[0] / 4


def test_more_columns_than_the_chains_hold():
    sample = correlated_sample(80, 1500, 0.2)
    result = regress(sample.A, sample.y, A_std=0.2, options=Options(max_iterations=1300))
    assert result.support == (0, 1, 4)
    assert_covers(result, sample.x)


def test_units_offsets_and_the_seed():
    sample, rng = correlated_sample(60, 12, 0.4), np.random.default_rng(2)
    A = np.where(rng.random((60, 12)) < 0.1, np.nan, sample.A)
    units = rng.choice([-1, 1], 12) * 10 ** rng.uniform(-9, 9, 12)
    first, again = (regress(A, sample.y, A_std=0.4) for _ in range(2))
    assert np.array_equal(first.x_std, again.x_std)
    other = regress((A + 100) * units, -1e3 * (sample.y + 40), A_std=0.4 * abs(units))
    np.testing.assert_allclose(other.x * units / -1e3, first.x, atol=1e-6)
    np.testing.assert_allclose(other.predictor.x * units / -1e3, first.predictor.x, atol=1e-6)
    np.testing.assert_allclose(other.inclusion, first.inclusion, atol=1e-6)


def test_gaps_cost_less_than_filling_in_means():
    sample, rng = correlated_sample(200, 8, 0, equal=True), np.random.default_rng(3)
    A, y = np.where(rng.random((200, 8)) < 0.2, np.nan, sample.A), sample.y.copy()
    y[:3] = np.nan
    result = regress(A, y)
    filled = regress(np.where(np.isnan(A), np.nanmean(A, axis=0), A), y)
    assert_covers(result, sample.x)
    assert np.linalg.norm(result.x - sample.x) < np.linalg.norm(filled.x - sample.x) / 2
    assert "left out: 3 of 200" in said(result)


def test_replicates_give_the_noise_and_are_held_out_together():
    rng, true = np.random.default_rng(4), correlated_sample(100, 8, 0)
    A, labels = rng.normal(true.A.repeat(3, axis=0), 0.8), np.arange(300) // 3
    result = regress(A, true.y.repeat(3), samples=labels)
    np.testing.assert_allclose(result.A_std, 0.8, rtol=0.15)
    assert_covers(result, true.x)
    assert "replicates scatter" in said(regress(A, true.y.repeat(3), samples=labels, A_std=0.1))

    A = rng.normal(rng.standard_normal((30, 100)).repeat(3, axis=0), 0.05)
    y = rng.standard_normal(30).repeat(3)
    result = regress(A, y, samples=labels[:90])
    assert result.support == ()
    assert "Nothing in A predicts y" in said(result)
    assert "near-duplicates" in said(regress(A, y))


def test_a_y_written_once_holds_for_all_replicates_of_its_sample():
    true, labels = correlated_sample(40, 8, 0), np.arange(120) // 3
    A = np.random.default_rng(4).normal(true.A.repeat(3, axis=0), 0.5)
    y = np.where(labels == 7, np.nan, true.y.repeat(3))
    once = np.where(np.arange(120) % 3, np.nan, y)
    result = regress(A, once, samples=labels, y_std=0.3 + 0 * once)
    assert result.x == pytest.approx(regress(A, y, samples=labels, y_std=0.3).x, rel=1e-6)
    assert "left out: 3 of 120" in said(result)
    assert "If they are replicates" in said(regress(A, once))


def test_unlabelled_replicates_show_in_y_where_A_is_too_noisy_to_show_them():
    rng, true = np.random.default_rng(4), correlated_sample(100, 8, 0)
    A = rng.normal(true.A.repeat(2, axis=0), 0.8)
    assert "same y as a neighbour" in said(regress(A, true.y.repeat(2).round(1)))
    scores, drift = rng.integers(3, 8, 300), rng.standard_normal(300).cumsum()
    for y in (scores, np.sort(scores), np.sort(drift.round()), (drift / 2).round(), 0 * drift):
        assert not comes_in_runs(y)


def test_lucky_columns_do_not_make_the_true_noise_look_overstated():
    samples = [correlated_sample(100, 250, 0.75, equal=True, seed=s) for s in (2002, 2018, 2024)]
    results = [effects(s.A, s.y, A_std=0.75, intercept=False) for s in samples]
    assert sum("more than the data allow" in said(result) for result in results) <= 1


@pytest.mark.parametrize("A_std", [1.1, 50, [0.7] * 7 + [5]])
def test_more_noise_than_the_data_allow_is_cut_and_named(A_std):
    result = regress(TALL.A, TALL.y, A_std=A_std)
    assert "more than the data allow" in said(result)
    assert np.linalg.norm(result.x - TALL.x) < 1


def test_overstated_noise_cannot_blow_up_correlated_columns():
    samples = [correlated_sample(100, 250, 0.75, equal=True, seed=seed) for seed in range(3)]
    assert (
        max(np.sum((effects(s.A, s.y, A_std=1).x - s.x) ** 2) for s in samples) < 7
    )  # the Lasso's


def test_twins_and_wild_cells_are_named():
    sample = correlated_sample(100, 6, 0)
    names = list("abcdef")
    result = regress(
        np.c_[sample.A, 1.8 * sample.A[:, 0] + 32], sample.y, column_names=[*names, "a in °F"]
    )
    assert "cannot be told apart" in said(result)
    assert "'a in °F'" in said(result)
    assert result.x[0] + 1.8 * result.x[6] == pytest.approx(3, abs=0.2)
    A = sample.A.copy()
    A[41, 1] = 1e5
    assert "cells of 'b' lie far from the rest, in data rows 42" in said(
        regress(A, sample.y, column_names=names)
    )
    A[41, 1] = np.nan
    assert_covers(regress(A, sample.y), sample.x)


@pytest.mark.parametrize("keep", [None, "all"])
def test_shares_of_a_whole_are_named_and_leaving_one_out_mends_it(keep):
    rng = np.random.default_rng(0)
    A = np.c_[rng.dirichlet([2, 2, 2], 60), rng.random(60)]
    y = A @ [5, -4, 0, 2] + rng.normal(0, 0.1, 60)
    assert "apart: column 0, column 1, column 2. Each follows" in said(regress(A, y, keep=keep))
    mended = regress(A[:, [0, 1, 3]], y, keep=keep)
    assert "apart" not in said(mended)
    assert_covers(mended, np.array([5, -4, 2]))


def test_more_error_in_y_than_the_data_allow_is_named():
    sample = correlated_sample(40, 6, 0, y_std=0.5)
    assert "y_std" not in said(regress(sample.A, sample.y, y_std=0.5))
    for y_std in (5, 1e40 * (np.arange(40) % 4)):
        result = regress(sample.A, sample.y, y_std=y_std)
        assert "y_std is more than the data allow" in said(result)
        assert result.residual_std == pytest.approx(0.5, rel=0.5)


@pytest.mark.parametrize("seed", range(4))
def test_an_exact_fit_with_a_repeated_column_is_found(seed):
    A = np.random.default_rng(seed).standard_normal((12, 5))
    A[:, 1] = A[:, 0]
    x = regress(A, A @ [0, -3, 2, -3, 0]).x
    assert [x[0] + x[1], *x[2:]] == pytest.approx([-3, 2, -3, 0], abs=1e-3)
    assert abs(x).max() < 3.1


def test_a_few_exact_rows_do_not_drown_the_others():
    sample = correlated_sample(20, 6, 0, y_std=0)
    result = regress(sample.A, sample.y, y_std=np.r_[0, 0, np.full(18, 0.01)])
    assert result.x == pytest.approx(sample.x, abs=1e-3)


def test_a_handful_of_samples_is_named():
    assert "Only 6 measured samples" in said(regress(TALL.A[:6], TALL.y[:6]))


def test_a_column_that_only_numbers_the_replicates_is_left_out():
    true, (labels, number) = correlated_sample(40, 6, 0), np.divmod(np.arange(120), 3)
    result = regress(np.c_[true.A[labels], number], true.y[labels], samples=labels)
    assert "the same in all samples, or empty: column 6" in said(result)
    assert_covers(result, np.append(true.x, 0))
    with pytest.raises(ProblemError, match="no column that varies"):
        regress(number[:, None], true.y[labels], samples=labels)


def test_nonnegative_and_kept_columns():
    sample = correlated_sample(100, 6, 0)
    result = regress(
        sample.A * [1, 1, 1, 1, -1, 1], sample.y, nonnegative=True, keep=[5], intercept=False
    )
    assert (result.x >= 0).all()
    assert (result.x[4], result.inclusion[5], result.intercept) == (0, 1, 0)
    assert result.x[0] == pytest.approx(3, abs=0.7)


def test_a_stop_anywhere_gives_an_answer_and_a_resumed_run_the_whole_one():
    problem = RegressionProblem(A=TALL.A, y=TALL.y, A_std=0.7)
    for polls in (0, 30, 150):
        calls = itertools.count()
        result = solve(problem, should_stop=lambda calls=calls, polls=polls: next(calls) >= polls)
        assert (result.termination, result.held_out) == ("cancelled", None)
        assert np.isfinite(result.x_std).all()
    reports = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("stls_engine.monitor.SECONDS_BETWEEN_REPORTS", 0)
        whole = solve(problem, on_progress=reports.append)
    assert np.array_equal(solve(problem, resume=reports[0]).predictor.x, whole.predictor.x)


def awkward_table(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.choice([4, 5, 9, 30]), rng.choice([1, 2, 7, 40])
    A = rng.standard_normal((m, n)).round(rng.choice([0, 9]))
    A[:, rng.random(n) < 0.15] = rng.choice([0, 3.0])
    A[:, rng.random(n) < 0.15] = A[:, [0]]
    y = rng.choice([0, 1]) * A[:, 0] + rng.choice([0, 1e-9, 1]) * rng.standard_normal(m)
    A[rng.random((m, n)) < rng.choice([0, 0, 0.1, 0.7])] = np.nan
    options = {
        "A_std": [0, 1e-9, 0.3, 100, rng.random(n), rng.random((m, n))],
        "y_std": [0, 0.1, 100, rng.random(m).round(1)],
        "samples": [np.arange(m) % max(4, m // 2)],
        "keep": [[0], "all"],
        "intercept": [False],
        "nonnegative": [True],
    }
    chosen = {
        name: values[rng.integers(len(values))]
        for name, values in options.items()
        if rng.random() < 0.35
    }
    return {"A": A * 10.0 ** rng.choice([-30, 0, 0, 30]), "y": y, **chosen}


def check_awkward_table(seed):
    try:
        result = regress(**awkward_table(seed))
    except ProblemError as error:
        return error.field
    numbers = [
        result.x,
        result.x_std,
        result.inclusion,
        result.predictor.x,
        result.A_std,
        result.held_out.predicted,
    ]
    numbers += [[result.intercept, result.intercept_std, result.residual_std, result.objective]]
    assert np.isfinite(np.concatenate(numbers)).all()
    assert set(np.flatnonzero(result.x)) <= set(result.support)
    return None


@pytest.mark.parametrize("seed", [*range(12), 274])
def test_awkward_tables_get_finite_answers_or_a_clear_error(seed):
    assert check_awkward_table(seed) in (None, "A", "keep")


@pytest.mark.parametrize(
    ("fields", "field", "cause"),
    [
        ({"y": [1, 2, 3, None, None]}, "y", "3 samples"),
        ({"samples": list("aabbc")}, "samples", "3 samples"),
        ({"A_std": [1, 2, 3]}, "A_std", "needs one number or 2 values"),
        ({"A_std": [1, np.nan]}, "A_std", "missing"),
        ({"keep": ["z"]}, "keep[0]", "column's name"),
        ({"keep": ["fe"], "column_names": ["Fe", "Zn"]}, "keep[0]", "names are 'Fe', 'Zn'"),
        ({"A": np.full((5, 2), np.inf)}, "A[0][0]", "infinite"),
    ],
)
def test_bad_input_is_named(fields, field, cause):
    with pytest.raises(ProblemError, match=cause) as caught:
        RegressionProblem(**{"A": np.eye(5, 2), "y": np.arange(5)} | fields)
    assert caught.value.field == field
