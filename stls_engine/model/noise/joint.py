"""Atoms that move A and y together: y is one more column, whose coefficient is −1."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from stls_engine.model.noise.base import Perturbation
from stls_engine.model.noise.structured import AtomErrors
from stls_engine.spec.arrays import Array


@dataclass(frozen=True, eq=False)
class JointErrors:
    """For one snapshot."""

    whole: AtomErrors  # of [A y]
    n: int

    @property
    def is_singular(self) -> bool:
        return self.whole.is_singular

    @property
    def has_ordered_rows(self) -> bool:
        return self.whole.has_ordered_rows

    def typical_variances(self) -> tuple[float, float]:
        return self.whole.typical_variances()

    def covariance(self, columns: Array, X: Array) -> "JointCovariance":
        return JointCovariance(self, columns, X)

    def weigh(self, J: Array) -> Array:
        return self.whole.weigh(J)

    def rows(self, kept: Array) -> Self:
        return replace(self, whole=self.whole.rows(kept))

    def columns(self, kept: Array) -> Self:
        return replace(self, whole=self.whole.columns(np.append(kept, self.n)), n=len(kept))

    def with_exact_A(self) -> Self:
        """y keeps errors of the size that the atoms gave it."""
        return replace(self, whole=self.whole.with_exact_A().padded(self.typical_variances()[0]))

    def padded(self, variance: float) -> Self:
        return replace(self, whole=self.whole.padded(variance))


class JointCovariance:
    def __init__(self, errors: JointErrors, columns: Array, X: Array) -> None:
        self._n = errors.n
        self._whole = errors.whole.covariance(np.append(columns, errors.n), np.vstack([X, -1]))

    @property
    def precisions(self) -> Array:
        return self._whole.precisions

    @property
    def snapshot_coupling(self) -> Array:
        return self._whole.snapshot_coupling

    def solve(self, Z: Array) -> Array:
        return self._whole.solve(Z)

    def correction(self, V: Array) -> tuple[slice, Array]:
        return slice(None), self._whole.correction(V)[1][:, : self._n]

    def perturbation(self, V: Array) -> Perturbation:
        found = self._whole.perturbation(V)
        return replace(found, E=found.E[:, : self._n], e=found.e + found.E[:, self._n :])

    def second_order(self, V: Array, phases: Array) -> tuple[Array, Array]:
        moved, products = self._whole.second_order(V, phases)
        own = slice(len(products) - len(phases))
        return moved[:, :, own], products[own, own]
