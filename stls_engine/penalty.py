"""The penalty Σ w·φ(‖X_g‖) over groups of rows of X, with φ(t) = t or log(1 + t/δ)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stls_engine.arrays import Array
from stls_engine.problem import Problem


@dataclass(frozen=True, eq=False)
class GroupPenalty:
    groups: Array  # the group of each row
    weights: Array  # one per group
    delta: float | None
    nonnegative: bool

    @classmethod
    def of(cls, problem: Problem) -> Self:
        n, spec = problem.A.shape[1], problem.penalty
        if spec is None:
            return cls(np.arange(n), np.ones(n), None, bool(problem.nonnegative))
        groups = spec.group_numbers()
        groups = np.arange(n) if groups is None else groups
        weights = np.ones(groups.max() + 1)
        if spec.weights is not None:
            weights[groups if len(spec.weights) == n else slice(None)] = spec.weights
        return cls(groups, weights, spec.delta, bool(problem.nonnegative))

    @property
    def is_l1(self) -> bool:
        return self.delta is None and len(self.weights) == len(self.groups)

    @property
    def offset(self) -> float:
        """What turns the value into the paper's Σ w·log(‖X_g‖ + δ)."""
        return 0.0 if self.delta is None else float(self.weights.sum() * np.log(self.delta))

    def sums(self, per_row: Array) -> Array:
        return np.bincount(self.groups, per_row, len(self.weights))

    def norms(self, X: Array) -> Array:
        return np.sqrt(self.sums((X * X.conj()).real.sum(axis=1)))

    def value(self, norms: Array) -> float:
        return float(self.weights @ (norms if self.delta is None else np.log1p(norms / self.delta)))

    def slopes(self, norms: Array) -> Array:
        return self.weights if self.delta is None else self.weights / (norms + self.delta)

    def bends(self, norms: Array) -> Array:
        """Second derivatives along each group's own direction."""
        return 0 * norms if self.delta is None else -self.weights / (norms + self.delta) ** 2

    def scaled(self, X: Array, factors: Array) -> Array:
        return X * factors[self.groups, None]

    def onto_bound(self, X: Array, mu: float) -> Array:
        """X with its penalised groups scaled so that the value is μ."""
        norms = self.norms(X)
        if self.value(norms) == 0:
            return X
        # The value is concave in the factor, so Newton's method rises to the root from below.
        factor = 0.0
        for _ in range(200):
            step = (mu - self.value(factor * norms)) / (self.slopes(factor * norms) @ norms)
            factor += step
            if step <= 1e-15 * factor:
                break
        return self.scaled(X, np.where(self.weights > 0, factor, 1.0))

    def feasible(self, X: Array, mu: float) -> Array:
        X = np.maximum(X.real, 0.0) if self.nonnegative else X
        return self.onto_bound(X, mu) if mu < np.inf and self.value(self.norms(X)) > mu else X

    def convex(self) -> Self:
        """The ℓ1 penalty with the same weights."""
        return replace(self, delta=None)
