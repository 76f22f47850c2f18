"""Errors by FFT against the factorised ones, and atoms that move A and y together."""

import numpy as np
import pytest
from scipy import linalg

from stls_engine import Noise, Problem, ProblemError, Structure, solve
from stls_engine.applications.identify import IdentifyProblem, SeriesNoise
from stls_engine.model.noise.building import build_errors
from stls_engine.model.noise.shifts import ShiftCovariance
from stls_engine.model.noise.structured import AtomCovariance
from tests.data import real_data
from tests.series import normal, simulate


@pytest.mark.parametrize("kind", ["toeplitz", "hankel", "circulant"])
@pytest.mark.parametrize("numbers", ["real", "complex", "real x"])
@pytest.mark.parametrize("held_out", [[], range(100, 180), range(0, 300, 7)], ids=len)
def test_the_fft_agrees_with_the_factorisation(kind, numbers, held_out):
    random, n = np.random.default_rng(0), 170 if held_out else 40
    noise, structure = Noise(A_std=0.7, y_std=0.2), Structure(kind=kind)
    problem = Problem(A=np.ones((300, n)), y=np.ones(300), noise=noise, structure=structure)
    errors = build_errors(problem).rows(np.delete(np.arange(300), held_out)).padded(0.01)
    columns = random.permutation(n)[:5] % (40 if numbers == "real" else n)
    X = normal(random, 5, 1, is_complex=numbers == "complex")
    Z = normal(random, errors.m, 1, 30, is_complex=numbers != "real")
    phases = np.array([1, 1j] if numbers == "complex" else [1.0])
    quick, plain = errors.covariance(columns, X), AtomCovariance(errors, columns, X)
    assert isinstance(quick, ShiftCovariance)

    def parts(covariance):
        V = covariance.solve(Z[:, :, :1])[:, :, 0]
        found = vars(covariance.perturbation(V)).values()
        return V, covariance.solve(Z), *found, *covariance.second_order(V, phases)

    for own, expected in zip(parts(quick), parts(plain), strict=True):
        np.testing.assert_allclose(own, expected, atol=1e-8 * abs(expected).max())


def lag_problem(series, form, **fields):
    """Two lags, with lag 1 first unless it is Hankel."""
    whole = linalg.hankel(series[:-2], series[-3:])
    A, y = whole[:, :2] if form == "hankel" else whole[:, 1::-1], whole[:, 2]
    structure = Structure(kind=form if form != "listed" else "toeplitz", joint=True)
    if form == "listed":
        atoms = (linalg.hankel(unit[:-2], unit[-3:])[:, [1, 0, 2]] for unit in np.eye(len(series)))
        structure = Structure(A_atoms=tuple(atoms), joint=True)
    return Problem(A=A, y=y, structure=structure, **fields)


@pytest.mark.parametrize("form", ["hankel", "toeplitz", "listed"])
def test_the_slra_series_gets_its_optimum(form):
    series = np.loadtxt(real_data("slra_test1.csv"), skiprows=1)
    result = solve(lag_problem(series, form, lambda_=0, include=("perturbation",)))
    assert result.x[:: -1 if form == "hankel" else 1] == pytest.approx(
        [1.937431, -1.005485], abs=1e-6
    )
    assert (result.termination, result.fit) == ("converged", pytest.approx(0.6308388, abs=1e-7))
    cleaned = lag_problem(series + result.epsilon_A, form)
    assert cleaned.A @ result.x == pytest.approx(cleaned.y, abs=1e-7)
    assert result.e == pytest.approx(result.epsilon_A[2:])


@pytest.mark.parametrize(
    ("length", "weights"),
    [
        (40, {"W": np.full(40, 4.0)}),
        (40, {"W": 4 * np.eye(40) + 1e-12}),
        (260, {"noise": Noise(A_std=0.5)}),
    ],
)
def test_joint_atoms_give_what_the_series_give(length, weights):
    series = 0.995 ** np.arange(length) * np.cos(0.7 * np.arange(length))
    series += 1 + simulate(0, length, b=(0,), stds=(0, 0.05, 0))["output"]
    built = solve(lag_problem(series, "toeplitz", lambda_=0.5, intercept=True, **weights))
    noise = SeriesNoise(output_std=0.5)
    direct = solve(IdentifyProblem(output=series, output_lags=2, lambda_=0.5, noise=noise))
    assert built.x == pytest.approx(direct.a, abs=1e-5)
    assert built.objective == pytest.approx(direct.objective, rel=1e-6)


def test_what_cannot_be_joint_is_refused():
    with pytest.raises(ProblemError, match="goes with A_atoms"):
        Structure(kind="circulant", joint=True)
    A = np.ones((4, 2))
    with pytest.raises(ProblemError, match="one column"):
        Problem(A=A, y=A, structure=Structure(kind="hankel", joint=True))
    with pytest.raises(ProblemError, match=r"the shape of \[A y\]"):
        Problem(A=A, y=A[:, 0], structure=Structure(A_atoms=(A,), joint=True))
