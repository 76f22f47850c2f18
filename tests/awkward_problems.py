"""Random problems in odd units, with degenerate data, and with extreme settings.

`python -m tests.awkward_problems FIRST LAST` runs a longer search than the test suite does.
"""

import sys
from dataclasses import replace

import numpy as np
import pytest

from stls_engine import Noise, Options, Penalty, ProblemError, Selection, solve
from stls_engine.spec.consistency import atom_counts
from tests.oracle import Oracle
from tests.random_problems import Draw, check_answer, random_problem, report

SHORT = Options(max_iterations=300)


class Units:
    """The same problem with each column, y and the objective in another unit."""

    def __init__(self, problem, seed):
        draw, n = Draw([seed, 1]), problem.A.shape[1]
        self.of_y, of_A, self.of_cost = (10.0 ** draw.one_of(-8, -4, 0, 4, 8) for _ in range(3))
        penalty, self.base = problem.penalty or Penalty(), problem
        apart = not (problem.structure or penalty.groups or penalty.delta) and draw.chance(0.5)
        relative = 10 ** draw.rng.uniform(-4, 4, n) if apart else np.ones(n)
        self.of_columns = of_A * relative
        self.of_x = (self.of_y / self.of_columns).reshape(n, *[1] * (problem.y.ndim - 1))
        self.of_size = 1.0 if penalty.delta else self.of_y / of_A
        if apart:
            weights = 1.0 if penalty.weights is None else penalty.weights
            penalty = replace(penalty, weights=weights * relative)
        if penalty.delta:
            penalty = replace(penalty, delta=penalty.delta * self.of_y / of_A)
        self.problem = replace(
            problem,
            A=problem.A * self.of_columns,
            y=problem.y * self.of_y,
            x0=None if problem.x0 is None else problem.x0 * self.of_x,
            lambda_=problem.lambda_ and problem.lambda_ * self.of_cost / self.of_size,
            mu=problem.mu and problem.mu * self.of_size,
            penalty=penalty,
            **self._weighting(),
        )

    def _weighting(self):
        problem, root = self.base, self.of_cost**0.5
        of_A = self.of_columns[0] if problem.structure else self.of_columns
        if problem.W is None:
            noise = problem.noise or Noise()
            A_std, y_std = noise.A_std * of_A / root, noise.y_std * self.of_y / root
            return {"noise": Noise(A_std=A_std, y_std=y_std)}
        count = atom_counts(problem.structure, *problem.A.shape)[0]
        units = np.full(len(problem.W), self.of_y)
        units[:count] = of_A if problem.structure else np.repeat(of_A, len(problem.A))
        units /= root
        return {"W": problem.W / (units**2 if problem.W.ndim == 1 else np.outer(units, units))}


def degenerate_problem(seed):
    """Well scaled, so that the oracle can judge it."""
    problem, draw = random_problem(seed), Draw([seed, 2])
    (m, n), A, y = problem.A.shape, problem.A.copy(), problem.y
    fields = {"refit": draw.chance(0.3)}
    if draw.chance(0.25):
        A[:, draw.rng.integers(n)] = draw.one_of(0.1, 0.7, 0)
        fields["intercept"] = draw.chance(0.8)
    if draw.chance(0.1):
        A[draw.rng.integers(m)] = draw.one_of(0, A[0])
    if draw.chance(0.1):
        y = draw.one_of(0 * y, 0 * y + 0.1, (y.T * 0 + A[:, 0]).T)
    if y.ndim == 1 and problem.x0 is None and draw.chance(0.1):
        y = y[:, None]
    if draw.chance(0.1) and not problem.is_complex:
        A, y = np.round(A).astype(int), y.astype(np.float32)
    if problem.W is None and draw.chance(0.4):
        noise = problem.noise or Noise()
        some = draw.positive(atom_counts(problem.structure, m, n)[1], zeros=0.3)
        change = draw.one_of({"A_std": 0}, {"A_std": 0}, {"y_std": 0}, {"y_std": some})
        fields["noise"] = replace(noise, **change)
    if draw.chance(0.1):
        fields["penalty"] = Penalty(weights=np.zeros(n))
    if draw.chance(0.5):
        fields |= {"lambda_": None, "mu": None, "solver": "descent"}
        if m > 1 and draw.chance(0.2):
            fields["select"] = Selection(count=4, folds=draw.one_of(2, m), rule="one_se")
        else:
            fields[draw.one_of("lambda_", "mu")] = draw.one_of(0, 0, 1e-9, 1e9)
    return replace(problem, A=A, y=y, **fields)


def check_degenerate(seed):
    try:
        problem = replace(degenerate_problem(seed), options=SHORT)
        result = solve(problem)
    except ProblemError as error:
        return f"refused ({error.field})"
    check_answer(problem, result)
    return result.termination


def check_units(seed):
    """Solves in other units, and judges the answer in the first ones."""
    problem = replace(random_problem(seed), options=SHORT)
    units, oracle = Units(problem, seed), Oracle(problem)
    try:
        result = solve(units.problem)
    except ProblemError as error:
        return f"refused ({error.field})"
    x, b = result.x / units.of_x, result.intercept
    if result.termination == "converged" and np.abs(x).max() < 1e4:
        b = None if b is None else b / units.of_y
        assert result.fit / units.of_cost == pytest.approx(oracle.fit(x, b), rel=1e-6, abs=1e-9)
        multiplier = result.lambda_ * units.of_size / units.of_cost
        assert (
            not oracle.is_smooth or oracle.violation(x, multiplier, b) <= 1e-3 * multiplier + 1e-6
        )
    return result.termination


if __name__ == "__main__":
    sys.exit(report(check_units) | report(check_degenerate))
