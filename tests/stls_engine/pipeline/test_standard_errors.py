import numpy as np
import pytest

from stls_engine import Noise, Problem, solve
from tests.data import real_data


def test_pearson_and_yorks_line_has_odrpacks_errors():
    t, y, t_weight, y_weight = np.loadtxt(
        real_data("pearson_york.csv"), delimiter=",", skiprows=1
    ).T
    noise = Noise(A_std=t_weight[:, None] ** -0.5, y_std=y_weight**-0.5)
    result = solve(
        Problem(A=t[:, None], y=y, noise=noise, intercept=True, lambda_=0, include=["std"])
    )
    assert [*result.x_std, result.intercept_std] == pytest.approx([0.07062, 0.35925], abs=1e-5)


@pytest.mark.parametrize(("is_complex", "L"), [(False, 1), (True, 1), (True, 3)])
def test_they_are_the_spread_over_repeated_draws(is_complex, L):
    rng = np.random.default_rng(0)

    def normal(*shape):
        return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)

    A, X = normal(40, 2) + 1, normal(2, L)
    draws = [
        solve(
            Problem(
                A=A + 0.1 * normal(40, 2),
                y=A @ X + 3 + 0.1 * normal(40, L),
                intercept=True,
                lambda_=0,
                include=["std"],
            )
        )
        for _ in range(200)
    ]
    for name in ("x", "intercept"):
        stated = np.mean([getattr(draw, f"{name}_std") for draw in draws], axis=0)
        spread = np.std([getattr(draw, name) for draw in draws], axis=0)
        np.testing.assert_allclose(stated, spread, rtol=0.17)


def test_with_a_penalty_they_are_the_refits():
    rng = np.random.default_rng(1)
    A = rng.standard_normal((50, 8))
    y = 3 * A[:, 2] - 2 * A[:, 5] + 0.2 * rng.standard_normal(50)
    result = solve(Problem(A=A, y=y, lambda_=30, noise=Noise(A_std=0), include=["std"]))
    B = A[:, [2, 5]]
    classical = np.sqrt(np.linalg.lstsq(B, y)[1] / 48 * np.linalg.inv(B.T @ B).diagonal())
    assert result.x_std[[2, 5]] == pytest.approx(classical)
    assert np.count_nonzero(result.x_std) == np.count_nonzero(result.refit.x) == 2
    empty = solve(Problem(A=A, y=y, lambda_=1e9, intercept=True, include=["std"]))
    assert empty.intercept_std == pytest.approx(y.std(ddof=1) / 50**0.5)


def test_where_there_are_none_a_warning_says_why():
    result = solve(Problem(A=np.eye(2), y=[1, 2], lambda_=0, include=["std"]))
    assert result.x_std is None
    assert "no more equations than unknowns" in result.warnings[-1]
