"""The fit, its minimum and the likelihood, against dense computations and other solvers."""

import numpy as np
import pytest
from scipy import linalg, optimize

from stls_engine import Options, Problem, Structure, solve
from stls_engine.applications.identify import IdentifyProblem, SeriesNoise, misfit
from stls_engine.applications.identify.misfit import SeriesModel
from stls_engine.applications.identify.newton import Unknowns
from stls_engine.applications.identify.records import Records
from stls_engine.monitor import Monitor
from tests.series import dense_fit, normal, simulate


@pytest.fixture(params=["banded", "by FFT"])
def _method(request, monkeypatch):
    if request.param == "by FFT":
        monkeypatch.setattr(misfit, "BAND_ENTRIES", 0)


def random_problem(seed, **fields):
    random = np.random.default_rng(seed)
    is_complex, count, length = seed % 3 == 2, seed % 4 % 3, 70
    u = normal(random, length, count, is_complex=is_complex)
    y = 0.2 * normal(random, length, is_complex=is_complex) + (
        0 if count else np.cos(np.arange(70))
    )
    for t in range(2, length if count else 0):
        y[t] += 0.5 * y[t - 1] + u[t - 1].sum() - 0.5 * u[t - 2, 0] + 1
    for series in (y, u) if seed % 2 else ():
        series[random.random(series.shape) < 0.06] = np.nan
    stds = random.uniform(0.1, 0.4, 4)
    noise = SeriesNoise(
        input_std=stds[2 : 2 + max(count, 1)], output_std=stds[0], equation_std=stds[1] * (seed > 4)
    )
    if count:
        fields |= {"inputs": u, "input_lags": [1, 2]}
    return IdentifyProblem(
        output=y,
        output_lags=seed % 5 % 2 if count else 2,
        noise=noise,
        experiments=tuple(np.arange(length) // 40) if seed % 5 < 2 else None,
        **fields,
    )


@pytest.mark.usefixtures("_method")
@pytest.mark.parametrize("seed", range(10))
def test_the_fit_is_the_dense_one_and_no_step_lowers_it(seed):
    lambda_ = [0, 5.0][seed % 4 // 2]
    problem = random_problem(seed, lambda_=lambda_)
    result = solve(problem)
    assert result.termination == "converged"

    def objective(a, b, intercept):
        penalty = lambda_ * (np.abs(a).sum() + np.abs(b).sum())
        return dense_fit(problem, a, b, intercept, result.noise) + penalty

    parts = result.a, result.b, result.intercept
    assert result.fit == pytest.approx(dense_fit(problem, *parts, result.noise), rel=1e-7)
    assert result.objective == pytest.approx(objective(*parts), rel=1e-7)
    random = np.random.default_rng(seed)
    for _ in range(2):
        is_complex = result.a.dtype.kind == "c"
        steps = [1e-4 * normal(random, *np.shape(p), is_complex=is_complex) for p in parts]
        steps[1][:, :1] = 0  # lag 0 is no candidate
        for sign in (1, -1):
            moved = (part + sign * step for part, step in zip(parts, steps, strict=True))
            assert objective(*moved) > result.objective * (1 - 1e-8)


@pytest.mark.usefixtures("_method")
@pytest.mark.parametrize("seed", [1, 2, 5, 7])
def test_the_likelihood_has_the_gradient_of_its_value(seed):
    records = Records.of(random_problem(seed))
    terms, levels = np.arange(len(records.term_lags)), len(records.noise_units)
    unknowns = Unknowns(records, terms, np.zeros(levels), np.eye(levels), True)
    x = 0.3 * normal(np.random.default_rng(seed), len(terms), is_complex=records.is_complex)
    point, monitor = unknowns.pack(SeriesModel(x, 0.1, np.full(levels, 0.02))), Monitor(Options())
    steps = 1e-4 * np.eye(len(point))
    up, down = ([unknowns.measure(point + s, monitor).value for s in S] for S in (steps, -steps))
    gradient = unknowns.gradient(unknowns.measure(point, monitor))
    assert np.subtract(up, down) / 2e-4 == pytest.approx(gradient, abs=1e-5 * abs(gradient).max())


def test_the_cleaned_series_obey_the_model_and_cost_the_fit():
    data = simulate(0, 200)
    data["output"][50:60] = data["inputs"][90] = np.nan
    noise = SeriesNoise(input_std=0.3, output_std=0.3, equation_std=0)
    lags = {"output_lags": 2, "input_lags": [2, 4]}
    result = solve(IdentifyProblem(**data, **lags, noise=noise, lambda_=0, include=("cleaned",)))
    y, u = result.cleaned_output, result.cleaned_inputs[:, 0]
    modelled = np.convolve(y, [0, *result.a])[:200] + np.convolve(u, result.b[0])[:200]
    assert y[4:] == pytest.approx(modelled[4:] + result.intercept, abs=1e-6)
    corrections = np.append(y - data["output"], u - data["inputs"])
    assert np.nansum(corrections**2) / 0.09 == pytest.approx(result.fit)


def test_a_filter_at_a_given_lambda_is_the_toeplitz_problem():
    data = simulate(1, 3000, a=(), b=np.eye(100)[[7, 60]].T @ [1, -0.5])
    noise = SeriesNoise(input_std=1, output_std=1)
    found = solve(IdentifyProblem(**data, input_lags=100, noise=noise, lambda_=60, intercept=False))
    A, y = linalg.toeplitz(data["inputs"][99:], data["inputs"][99::-1]), data["output"][99:]
    built = solve(Problem(A=A, y=y, lambda_=60, structure=Structure(kind="toeplitz")))
    assert found.objective == pytest.approx(built.objective, rel=1e-9)
    assert found.b[0] == pytest.approx(built.x, abs=1e-5)


def test_equation_noise_alone_gives_least_squares_and_its_standard_errors():
    data = simulate(2, 200, stds=(0, 0, 0.5))
    y, u = data["output"] + 7, data["inputs"] - 3
    noise = SeriesNoise(input_std=0, output_std=0)
    lags = {"output_lags": 2, "input_lags": [2, 4]}
    result = solve(IdentifyProblem(output=y, inputs=u, **lags, noise=noise, lambda_=0))
    A = np.column_stack([y[3:-1], y[2:-2], u[2:-2], u[:-4], np.ones(196)])
    x, (squares,), *_ = np.linalg.lstsq(A, y[4:])
    stds = np.sqrt(squares / 191 * np.linalg.inv(A.T @ A).diagonal())
    assert [*result.a, *result.b[0, [2, 4]], result.intercept] == pytest.approx(x)
    assert [*result.a_std, *result.b_std[0, [2, 4]], result.intercept_std] == pytest.approx(stds)
    assert result.noise.equation_std == pytest.approx(np.sqrt(squares / 191))


def test_a_noisy_autoregression_gets_the_maximum_of_its_dense_likelihood():
    y = simulate(3, 150, a=(0.9,), b=(0,), stds=(0, 2, 1))["output"]
    result = solve(
        IdentifyProblem(output=y, output_lags=1, intercept=False, noise=SeriesNoise(output_std=2))
    )

    def deviance(point):
        difference = (np.eye(150) - point[0] * np.eye(150, k=-1))[1:]
        M = 4 * difference @ difference.T + point[1] ** 2 * np.eye(149)
        return difference @ y @ np.linalg.solve(M, difference @ y) + np.linalg.slogdet(M)[1]

    best = optimize.minimize(deviance, [0.8, 1.0]).x
    assert [*result.a, result.noise.equation_std] == pytest.approx(best, rel=1e-4)
