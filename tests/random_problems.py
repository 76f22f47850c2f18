"""Small seeded problems over all combinations of options, and the checks that every answer passes.

`python -m tests.random_problems FIRST LAST` runs a longer search than the test suite does.
"""

import collections
import sys
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from scipy import sparse

from stls_engine import Noise, Penalty, Problem, ProblemError, Structure, solve
from stls_engine.spec import sparsity
from stls_engine.spec.consistency import atom_counts
from tests.oracle import Oracle


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.is_complex = self.chance(0.35)

    def chance(self, probability):
        return self.rng.random() < probability

    def one_of(self, *options):
        return options[self.rng.integers(len(options))]

    def normal(self, *shape):
        values = self.rng.standard_normal(shape)
        return values + 1j * self.rng.standard_normal(shape) if self.is_complex else values

    def positive(self, shape, zeros=0.0):
        return self.rng.uniform(0.3, 2, shape) * (self.rng.random(shape) >= zeros)

    def data(self, m, n, snapshots):
        A = self.normal(m, n)
        X = self.normal(n, snapshots) * (self.rng.random((n, 1)) < 0.4)
        Y = A @ X + self.one_of(0.02, 0.3, 1) * self.normal(m, snapshots)
        if self.chance(0.1):
            A[:, 0] = self.one_of(0, A[:, -1])
        return A, (Y[:, 0] if snapshots == 1 else Y) * (not self.chance(0.02))

    def structure(self, m, n):
        kind = self.one_of("toeplitz", "hankel", "circulant", "columns", None)
        fields = {"kind": kind, "coefficients": self.one_of(None, "real", "complex")}
        if kind == "columns":
            fields["directions"] = self.normal(m, n)
        if kind is None:
            form = self.one_of(np.asarray, sparse.coo_array)
            count = self.rng.integers(1, 2 * m)
            fields["A_atoms"] = [
                form(self.normal(m, n) * (self.rng.random((m, n)) < 0.4)) for _ in range(count)
            ]
        if self.chance(0.3):
            fields["y_atoms"] = self.normal(m, self.one_of(m, m + 2, max(m - 1, 1)))
        return Structure(**fields)

    def weighting(self, structure, m, n, snapshots):
        A_count, y_count = atom_counts(structure, m, n)
        style = self.one_of("none", "noise", "noise", "diagonal", "full")
        if style == "noise":
            shapes = [(), (A_count,)] if structure else [(), (n,), (m, 1), (m, n)]
            A_std = self.positive(self.one_of(*shapes), zeros=0.2)
            return {"noise": Noise(A_std=A_std, y_std=self.positive(self.one_of((), (y_count,))))}
        size = A_count + y_count * self.one_of(1, snapshots)
        if style == "diagonal":
            return {"W": self.positive(size)}
        if style == "full":
            B = self.normal(size, size)
            W = np.eye(size) + B @ B.conj().T / size
            if size < A_count + y_count * snapshots or self.chance(0.3):
                W[:A_count, A_count:] = W[A_count:, :A_count] = 0
            return {"W": W}
        return {}

    def penalty(self, n):
        fields = {"kind": "log", "delta": self.one_of(0.1, 1.0)} if self.chance(0.3) else {}
        labels = self.rng.integers(0, n // 2 + 1, n) if self.chance(0.4) else np.arange(n)
        if len(set(labels)) < n:
            fields["groups"] = tuple(labels)
        if self.chance(0.5):
            fields["weights"] = self.positive(n + 1, zeros=0.1)[labels]
        return Penalty(**fields)


def random_problem(seed):
    draw = Draw(seed)
    m, n, snapshots = (
        int(draw.rng.integers(1, 9)),
        int(draw.rng.integers(1, 9)),
        draw.one_of(1, 1, 2, 3),
    )
    A, y = draw.data(m, n, snapshots)
    structure = draw.structure(m, n) if draw.chance(0.5) else None
    fields = {
        "A": A,
        "y": y,
        "structure": structure,
        "penalty": draw.penalty(n) if draw.chance(0.5) else None,
        "nonnegative": draw.chance(0.2),
        "intercept": draw.chance(0.2),
        "refit": draw.chance(0.1),
        "include": ("perturbation",),
        **draw.weighting(structure, m, n, snapshots),
    }
    if draw.chance(0.1):
        fields["x0"] = draw.normal(n, *y.shape[1:])
    if m > 3 and draw.chance(0.03):
        return Problem(**fields)
    if draw.chance(0.35):
        return Problem(**fields, mu=10 ** draw.rng.uniform(-1, 0.7))
    covered = not fields["penalty"] and not ("W" in fields and snapshots > 1)
    solver = "alternating" if covered and draw.chance(0.2) else "descent"
    return Problem(**fields, lambda_=10 ** draw.rng.uniform(-2, 1), solver=solver)


def check_answer(problem, result):
    oracle, x, b = Oracle(problem), result.x, result.intercept
    if np.abs(x).max() > 1e4:
        # A free column has let x run off. Rounding then blurs every check, but it must be said.
        assert any("grow" in warning for warning in result.warnings)
        return
    if any("holds only roughly" in warning for warning in result.warnings):
        assert result.termination != "converged"
        return
    close = {"rel": 1e-6, "abs": 1e-9}
    fit, unexplained = oracle.explain(x, b)
    assert unexplained <= 1e-7 * (1 + np.linalg.norm(problem.y))
    assert result.fit == pytest.approx(fit, **close)
    if problem.mu is None:
        assert result.objective == pytest.approx(fit + result.lambda_ * oracle.penalty(x), **close)
    else:
        assert result.objective == result.fit
        assert oracle.penalty(x) - oracle.penalty(0 * x) <= problem.mu * (1 + 1e-10) + 1e-14
    assert not problem.nonnegative or (np.isrealobj(x) and x.min() >= 0)

    explained = (problem.A + result.E) @ x + (0 if b is None else b)
    assert np.allclose(
        problem.y + result.e, explained, atol=1e-7 * (1 + np.abs(x).max() + fit**0.5)
    )
    if result.epsilon_A is None:
        assert oracle.cost(result.E.ravel(order="F"), result.e) == pytest.approx(fit, **close)
    else:
        assert oracle.cost(result.epsilon_A, result.epsilon_y) == pytest.approx(fit, **close)
        assert np.allclose(np.tensordot(result.epsilon_A, oracle.A_atoms, 1), result.E)
        assert np.allclose(oracle.y_atoms @ result.epsilon_y, result.e)

    objectives = [point.objective for point in result.trace]
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] == result.objective
    if result.refit is not None and not any("refit did not" in w for w in result.warnings):
        assert result.refit.fit == pytest.approx(
            oracle.fit(result.refit.x, result.refit.intercept), **close
        )
    if result.termination == "converged" and oracle.is_smooth:
        assert oracle.violation(x, result.lambda_, b) <= 1e-4 * result.lambda_ + 1e-6


def check_random(seed):
    problem = random_problem(seed)
    try:
        result = solve(problem)
    except ProblemError as error:
        return f"{problem.solver}: refused ({error.field})"
    check_answer(problem, result)
    return f"{problem.solver}: {result.termination}"


def check_random_sparse(seed):
    """The same problems with holes in A, kept sparse however small they are."""
    problem = random_problem(seed)
    if problem.structure is not None or problem.W is not None or problem.solver != "descent":
        return "sparse: not covered"
    dense = replace(problem, A=problem.A * (Draw([seed, 3]).rng.random(problem.A.shape) < 0.7))
    with mock.patch.multiple(sparsity, FEW_ENTRIES=0, FEW_LINES=0, FULL_SHARE=2):
        result = solve(replace(dense, A=sparse.csr_array(dense.A), include=()))
    # E would make it dense, so that is measured at the same point.
    form = {"lambda_": result.lambda_} if problem.mu is None else {}
    at_x = solve(replace(dense, x0=result.x, refit=False, **form), should_stop=lambda: True)
    check_answer(dense, replace(result, E=at_x.E, e=at_x.e))
    return f"sparse: {result.termination}"


def report(check):
    """Prints how the seeds on the command line end, and returns whether any failed."""
    endings = collections.defaultdict(list)
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        try:
            endings[check(seed)].append(seed)
        except Exception as error:
            endings[f"FAILED ({type(error).__name__})"].append(seed)
    assert endings, "give the first seed, and the one after the last"
    for ending, seeds in sorted(endings.items()):
        print(f"{len(seeds):6} {ending}, such as seeds {seeds[:12]}")
    return any("FAILED" in ending for ending in endings)


if __name__ == "__main__":
    sys.exit(report(check_random) | report(check_random_sparse))
