"""What an error model must provide."""

from dataclasses import dataclass
from typing import Protocol, Self

from stls_engine.spec.arrays import Array

# Accuracy: where A's errors outweigh y's this much, solves with M are iteratively refined.
STIFF = 100.0


@dataclass(frozen=True, eq=False)
class Perturbation:
    E: Array
    e: Array
    epsilon_A: Array | None = None
    epsilon_y: Array | None = None


class Covariance(Protocol):
    """M(X), factorised, for an X that is zero outside some columns of A."""

    @property
    def precisions(self) -> Array:
        """About the inverse variance of each row's residual: m values, or one for all."""

    @property
    def snapshot_coupling(self) -> Array:
        """An L×L matrix C with M⁻¹R about precisions·R·C."""

    def solve(self, Z: Array) -> Array:
        """M⁻¹Z for a batch of residuals, m×L×b."""

    def correction(self, V: Array) -> tuple[Array | slice, Array]:
        """The columns where E may be nonzero, and E there."""

    def perturbation(self, V: Array) -> Perturbation: ...

    def second_order(self, V: Array, phases: Array) -> tuple[Array, Array]:
        """How E changes, at fixed V, along each of the p directions (column, snapshot, phase).

        Returns dE·X as m×L×p, and the p×p inner products of the dE in the cost's metric.
        """


class ErrorModel(Protocol):
    """How A and y may be wrong, and at what cost."""

    @property
    def is_singular(self) -> bool:
        """Whether some residuals cannot be put down to y. If so, only `padded` can be used."""

    @property
    def has_ordered_rows(self) -> bool:
        """Whether neighbouring rows share their errors."""

    def typical_variances(self) -> tuple[float, float]:
        """Of an entry of A, and of one of y."""

    def covariance(self, columns: Array, X: Array) -> Covariance:
        """X holds the rows for `columns` alone."""

    def weigh(self, J: Array) -> Array:
        """Σ⁻¹J, for the covariance Σ of one snapshot's errors once those of A are known."""

    def rows(self, kept: Array) -> Self: ...

    def columns(self, kept: Array) -> Self: ...

    def with_exact_A(self) -> Self: ...

    def padded(self, variance: float) -> Self:
        """The same, with independent errors of this variance added to y."""
