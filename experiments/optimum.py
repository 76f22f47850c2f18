"""Test case 1: the global and the local solver on a 6×10 problem, beside a genie."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from stls_engine import Options, Problem, Result, solve
from stls_engine.spec.arrays import Array

RUNS = 100
MU = 5.0
EPSILONS = (1.0, 0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4)
_SAME = 1e-3  # relative: ten times the gap to which the optimum is proved


@dataclass(frozen=True)
class Measured:
    """`bisection` ran on the first draw; the rest have a value of f for each draw."""

    epsilons: tuple[float, ...]
    bisection: tuple[Result, ...]
    optimum: Array
    alternating: Array
    genie: Array


def measure(seeds: Iterable[int], epsilons: tuple[float, ...] = EPSILONS) -> Measured:
    bisection: list[Result] = []
    values = []
    for seed in seeds:
        A, y = draw(seed)
        bisection = bisection or [
            solve(Problem(A=A, y=y, mu=MU, solver="bisection", options=Options(epsilon=epsilon)))
            for epsilon in epsilons
        ]
        optimum = solve(Problem(A=A, y=y, mu=MU, solver="branch_and_bound"))
        values.append((optimum.fit, fit(A, y, alternating_at_mu(A, y)), genie(A, y)))
    return Measured(epsilons, tuple(bisection), *np.array(values).T)


def draw(seed: int) -> tuple[Array, Array]:
    rng = np.random.default_rng(seed)
    A, noise = rng.standard_normal((6, 10)) / np.sqrt(6), np.sqrt(0.0025 / 6)
    y = A[:, :2] @ [-1.3, 5.0] + noise * rng.standard_normal(6)
    return A + noise * rng.standard_normal(A.shape), y


def fit(A: Array, y: Array, x: Array) -> float:
    return float(np.sum((y - A @ x) ** 2) / (1 + x @ x))


def alternating_at_mu(A: Array, y: Array) -> Array:
    """Algorithm 2, with λ bisected on a log scale until ‖x‖₁ meets μ from below."""
    low, high, x = 1e-5, 2 * np.abs(A.T @ y).max(), np.zeros(A.shape[1])
    while high > (1 + 1e-5) * low:
        lambda_ = np.sqrt(low * high)
        result = solve(Problem(A=A, y=y, lambda_=lambda_, solver="alternating"))
        if result.mu <= MU:
            high, x = lambda_, result.x
        else:
            low = lambda_
    return x


def genie(A: Array, y: Array) -> float:
    """The least f with ‖x‖₁ = μ on the true support: four edges, each a ratio of quadratics."""
    t, least = Polynomial([0, 1]), np.inf
    for signs in MU * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)]):
        x = signs[0] * t, signs[1] * (1 - t)
        residuals = (y[i] - A[i, 0] * x[0] - A[i, 1] * x[1] for i in range(len(y)))
        top = sum((r**2 for r in residuals), Polynomial([0]))
        bottom = 1 + x[0] ** 2 + x[1] ** 2
        turning = (top.deriv() * bottom - top * bottom.deriv()).cutdeg(2).roots().real
        points = np.append(turning.clip(0, 1), [0, 1])
        least = min(least, (top(points) / bottom(points)).min())
    return float(least)


def table(measured: Measured) -> Iterator[tuple[str, ...]]:
    yield "Solver", "f on the first draw", "Lower bound", "Draws within 0.1% of the optimum"
    for epsilon, result in zip(measured.epsilons, measured.bisection, strict=True):
        yield f"Algorithm 1, ε = {epsilon:g}", f"{result.fit:.5f}", f"{result.lower_bound:.5f}", ""
    yield "`branch_and_bound`", f"{measured.optimum[0]:.5f}", "", ""
    for name, values in (("Algorithm 2", measured.alternating), ("Genie", measured.genie)):
        matches = np.sum(values <= (1 + _SAME) * measured.optimum)
        yield name, f"{values[0]:.5f}", "", f"{matches} of {len(values)}"
