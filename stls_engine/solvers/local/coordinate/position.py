"""The fit at a point, as working-set descent needs it."""

from dataclasses import dataclass

import numpy as np

from stls_engine.model.fit import Fit
from stls_engine.model.noise.entries import EntryCovariance
from stls_engine.numerics.products import correlations, times
from stls_engine.solvers.local.coordinate.kernels.bookkeeping import weigh_residual
from stls_engine.spec.arrays import Array

EVERY_COLUMN = slice(None)


@dataclass(eq=False, slots=True)
class Position:
    """X and `own_pull` have a row per snapshot, and a column for each of the working set's."""

    X: Array
    V: Array  # the residual times its inverse covariance, m×L
    fit: float
    precisions: Array  # of the rows: m values, or one for all
    own_pull: Array  # EᴴV
    covariance: EntryCovariance | None  # None if the fit is one quotient

    @classmethod
    def at(cls, fit: Fit, X: Array) -> "Position":
        if fit.is_quotient:
            return cls._of_quotient(fit, X)
        point = fit.at(X.T, EVERY_COLUMN)
        covariance, V = point.covariance, point.V
        assert isinstance(covariance, EntryCovariance)
        return cls(X, V, point.value, covariance.precisions, covariance.correlations(V), covariance)

    @classmethod
    def _of_quotient(cls, fit: Fit, X: Array) -> "Position":
        """The same in a fifth of the time, which is most of a small solve."""
        errors = fit.uniform_errors
        assert errors is not None
        r = fit.Y - times(fit.A, X.T)
        if fit.is_sparse and fit.means is not None:
            r -= r.mean()
        pull = np.empty_like(X)
        value, precision = weigh_residual(
            r.view(float), X.view(float), errors.column_var, errors.y_var.item(), pull.view(float)
        )
        return cls(X, r, value, np.array((precision,)), pull, None)

    def downhill(self, fit: Fit) -> Array:
        """The negative gradient of the fit that this is a position of."""
        pull = correlations(fit.A, self.V) + self.own_pull
        return np.ascontiguousarray(2.0 * (pull if self.X.dtype.kind == "c" else pull.real))
