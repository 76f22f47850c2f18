"""The plain problem, in the arrays that proofs and the paper's algorithms take."""

from dataclasses import dataclass

import numpy as np

from stls_engine.numerics.lazy import cached_property
from stls_engine.spec.arrays import Array


@dataclass(frozen=True, eq=False)
class PlainProblem:
    """Minimise f + λ·Σ w|x|, or f subject to Σ w|x| ≤ μ, for f = ‖y − Ax‖² / (y_var + Σ A_var·x²).

    An intercept is already gone: A and y are centred, which eliminates it exactly.
    """

    A: Array  # m×n, contiguous in either order
    y: Array
    y_var: float  # above 0
    A_var: Array  # n values
    weights: Array  # n values
    nonnegative: bool
    lambda_: float  # 0 in the μ form
    mu: float  # infinite in the λ form

    @cached_property
    def squared_norms(self) -> Array:
        return np.einsum("ij,ij->j", self.A, self.A)

    def feasible(self, x: Array) -> Array:
        """A copy of x, clipped and scaled to meet the constraints."""
        x = np.maximum(x, 0.0) if self.nonnegative else np.array(x, dtype=float)
        if self.mu < np.inf and (norm := self.norm(x)) > self.mu:
            x[self.weights > 0] *= self.mu / norm
        return x

    def residual(self, x: Array) -> Array:
        support = np.flatnonzero(x)
        if 8 * len(support) > len(x):
            return self.y - self.A @ x
        return self.y - self.A[:, support] @ x[support]

    def variance(self, x: Array) -> float:
        """The variance of each residual: the fit's denominator."""
        return self.y_var + float(self.A_var @ (x * x))

    def fit(self, x: Array) -> float:
        r = self.residual(x)
        return float(r @ r) / self.variance(x)

    def norm(self, x: Array) -> float:
        return float(self.weights @ np.abs(x))

    def objective(self, x: Array) -> float:
        return self.fit(x) + self.lambda_ * self.norm(x)
