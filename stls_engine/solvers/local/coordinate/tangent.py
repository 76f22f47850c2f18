"""The kernels' function, made to touch the fit at one point.

They minimise a sum of one quotient per snapshot. For one snapshot and noise by column, that is the
fit itself. Otherwise the rows are weighted by their precisions at the point, and the snapshots are
turned until their residuals are uncorrelated there, which changes no norm in the penalty. The
gradient is then the fit's, and the curvature is too, up to terms that shrink with the residual.
"""

from dataclasses import dataclass

import numpy as np

from stls_engine.model.fit import Fit
from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.objective import Model
from stls_engine.solvers.local.coordinate.position import Position
from stls_engine.spec.arrays import Array


@dataclass(eq=False, slots=True)
class Tangent:
    """X and `downhill` are turned. The kernels change them, and `sums`, in place."""

    X: Array
    downhill: Array
    sums: Array  # ‖r‖² and the variance, for each snapshot
    A_var: Array  # for each real unknown of a snapshot
    turn: Array | None

    def unturned(self) -> Array:
        return self.X if self.turn is None else self.turn.conj() @ self.X


def touch(
    part: Model, at: Position, X: Array, downhill: Array, row_weights: Array | None
) -> Tangent:
    """X and `downhill` are those of `at`, on the columns of `part`. They are used up."""
    fit, precisions, V, turn = part.fit, at.precisions, at.V, None
    errors = fit.uniform_errors
    if errors is not None and len(X) == 1:
        variance, A_var = 1 / float(precisions[0]), errors.column_var
        sums = np.array(((at.fit * variance,), (variance,)))
    else:
        assert at.covariance is not None
        scale = (precisions if row_weights is None else precisions / row_weights).mean()
        if len(X) > 1 and part.penalty.nonnegative:  # turning would change the signs
            scale = scale * at.covariance.snapshot_coupling.diagonal().real
        elif len(X) > 1:
            values, turn = np.linalg.eigh(at.covariance.snapshot_coupling)
            scale = scale * np.maximum(values, 1e-14 * values[-1])
            X, downhill, V = turn.T @ X, turn.T @ downhill, V @ turn
        squares = (V * V.conj()).real
        weighted = squares.sum(axis=0) if row_weights is None else (1 / row_weights) @ squares
        sums = np.empty((2, len(X)))
        sums[0], sums[1] = weighted / scale**2, 1 / scale
        A_var = errors.column_var if errors else _effective_A_var(fit, squares, sums, X)
    return Tangent(X, downhill, sums, A_var.repeat(2) if X.dtype.kind == "c" else A_var, turn)


def _effective_A_var(fit: Fit, squares: Array, sums: Array, X: Array) -> Array:
    """Each column's variance, averaged over the rows by their share of the fit."""
    assert isinstance(fit.errors, EntryErrors)
    by_row, distinct = squares.sum(axis=1), fit.errors.distinct_A_var
    total = by_row @ distinct if len(distinct) > 1 else by_row.sum() * distinct[0]
    A_var = total * np.ones(X.shape[1]) / ((sums[0] / sums[1] ** 2).sum() or 1.0)
    # With weights that have drifted, this could leave no variance for x = 0.
    return A_var / max(float(((X * X.conj()).real @ A_var / sums[1]).max()) * (1 + 1e-9), 1.0)
