"""A row in a table is all that a penalty or a structure needs."""

import numpy as np
import pytest
from scipy.optimize import minimize

from stls_engine import Penalty, Problem, ProblemError, Structure, solve
from stls_engine.spec.penalties import PENALTIES, Shape
from stls_engine.spec.structures import STRUCTURES, Family
from stls_engine.synthetic import gaussian_sample

SAMPLE = gaussian_sample(12, 4, 4, snr_db=20)


@pytest.mark.parametrize("kind", PENALTIES)
def test_a_penalty_has_its_own_derivatives(kind):
    shape, t, h = PENALTIES[kind], np.array([0.1, 1.0, 7.0]), 1e-6
    assert shape.value(np.zeros(1), 0.3) == 0
    for function, derivative in ((shape.value, shape.slope), (shape.slope, shape.curvature)):
        difference = (function(t + h, 0.3) - function(t - h, 0.3)) / (2 * h)
        np.testing.assert_allclose(derivative(t, 0.3), difference, atol=1e-6)


def test_a_new_penalty_is_solved_as_itself(monkeypatch):
    exponential = Shape(
        "", lambda t, _: -np.expm1(-t), lambda t, _: np.exp(-t), lambda t, _: -np.exp(-t)
    )
    monkeypatch.setitem(PENALTIES, "exponential", exponential)
    A, y = SAMPLE.A, SAMPLE.y
    fields = {"A": A, "y": y, "lambda_": 0.02, "penalty": Penalty(kind="exponential")}

    def objective(x):
        return np.sum((y - A @ x) ** 2) / (1 + x @ x) + 0.02 * np.sum(1 - np.exp(-np.abs(x)))

    result = solve(Problem(**fields))
    assert result.objective == pytest.approx(objective(result.x))
    assert minimize(objective, result.x, method="Nelder-Mead").fun > result.objective - 1e-9
    with pytest.raises(ProblemError) as caught:
        Problem(**fields, solver="branch_and_bound")
    assert (caught.value.code, caught.value.remedy.value) == ("not-covered", "descent")


def test_a_new_structure_equals_its_listed_atoms(monkeypatch):
    monkeypatch.setitem(
        STRUCTURES, "strided", Family("", lambda m, n: m + 2 * n - 2, lambda j, n: 2 * j)
    )
    i, j = np.indices(SAMPLE.A.shape)
    atoms = [(i + 2 * j == k).astype(float) for k in range(12 + 2 * 4 - 2)]
    named, listed = (
        solve(Problem(A=SAMPLE.A, y=SAMPLE.y, lambda_=0.02, structure=structure))
        for structure in (Structure(kind="strided"), Structure(A_atoms=atoms))
    )
    np.testing.assert_allclose(named.epsilon_A, listed.epsilon_A, atol=1e-7)
