"""Seeded problems for each error model that `branch_and_bound` proves."""

from typing import Any

import numpy as np
from scipy.linalg import toeplitz

from stls_engine import Noise, Penalty, Problem, Structure
from stls_engine.applications.doa.simulation import steering


def weighted_problem(
    model: str, form: str, m: int, n: int, nonzeros: int, snr_db: float, seed: int
) -> Problem:
    """Columns of expected norm 1, with errors that follow the model. λ and μ are the usual."""
    rng = np.random.default_rng(seed)

    def normal(*shape: int) -> Any:
        real = rng.standard_normal(shape)
        return (real + 1j * rng.standard_normal(shape)) / 2**0.5 if model == "complex" else real

    std, A = 10 ** (-snr_db / 20) / m**0.5, normal(m, n) / m**0.5
    x, support = (
        np.zeros((n, 3 if model == "snapshots" else 1), A.dtype),
        rng.choice(n, nonzeros, False),
    )
    E, e = normal(m, n), normal(m, x.shape[1])
    fields: dict[str, Any] = {}
    if model == "entry":
        stds = rng.uniform(0.2, 1.8, (m, n))
        E, fields["noise"] = stds * E, Noise(A_std=stds)
    elif model == "columns":
        E, fields["structure"] = E * normal(n), Structure(kind="columns", directions=E)
    elif model == "Toeplitz":
        A, E = (toeplitz(u[n - 1 :], u[n - 1 :: -1]) for u in normal(2, m + n - 1))
        A, fields["structure"] = A / m**0.5, Structure(kind="toeplitz")
    elif model == "full W":
        size = m * (n + 1)
        root = np.eye(size) + 0.5 * normal(size, size) / size**0.5
        errors = (root @ normal(size)).reshape(n + 1, m).T
        E, e, fields["W"] = errors[:, :n], errors[:, n:], np.linalg.inv(root @ root.T)
    elif model == "groups":
        support = (2 * rng.choice(n // 2, nonzeros // 2, False)[:, None] + np.arange(2)).ravel()
        fields["penalty"] = Penalty(groups=tuple(j // 2 for j in range(n)))
    x[support] = normal(len(support), x.shape[1])
    A, y = A + std * E, A @ x + std * e
    by_block = (n // 2 if model == "groups" else n, -1)
    if form == "μ":
        fields["mu"] = 0.8 * np.linalg.norm(x.reshape(by_block), axis=1).sum()
    else:
        largest = np.linalg.norm((A.conj().T @ y).reshape(by_block), axis=1).max()
        fields["lambda_"] = 0.04 * largest / (1 + np.linalg.norm(x) ** 2 / x.shape[1])
    return Problem(A=A, y=y.squeeze(), solver="branch_and_bound", **fields)


def paper_array_problem(seed: int) -> Problem:
    """Test case 4: eight elements, sources at −9° and 1°, 20 dB, and a grid of 2°."""
    rng, positions, grid = np.random.default_rng(seed), 0.5 * np.arange(8), np.arange(-90, 90, 2.0)
    A, std = steering(positions, grid), 0.1
    noise = std * rng.standard_normal((8, 2)) @ [1, 1j] / 2**0.5
    turns = -2j * np.pi * np.outer(positions, np.cos(np.radians(grid))) * A
    return Problem(
        A=A,
        y=steering(positions, np.array([-9.0, 1.0])).sum(axis=1) + noise,
        lambda_=2 * np.sqrt(8 * np.log(1000 * len(grid))) / std,  # as in the experiment
        structure=Structure(kind="columns", directions=turns, coefficients="real"),
        noise=Noise(A_std=np.radians(2) / 12**0.5, y_std=std),
        solver="branch_and_bound",
    )
