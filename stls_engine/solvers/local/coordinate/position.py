"""The fit at a point, as working-set descent needs it."""

from dataclasses import dataclass

import numpy as np

from stls_engine.model.fit import Fit
from stls_engine.model.noise.entries import EntryCovariance
from stls_engine.numerics.products import correlations, times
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
        spread = errors.A_var * X
        precision = 1 / (errors.y_var.item() + np.vdot(X, spread).real)
        value = float(np.vdot(r, r).real * precision)
        r *= precision
        spread *= value * precision
        return cls(X, r, value, np.array((precision,)), spread, None)

    def downhill(self, fit: Fit, columns: Array | slice = EVERY_COLUMN) -> Array:
        """The fit's negative gradient, in one pass over its A. X lies on `columns` of that."""
        pull = correlations(fit.A, self.V)
        if columns is EVERY_COLUMN:
            pull += self.own_pull
        else:
            pull[:, columns] += self.own_pull
        return 2.0 * (pull if self.X.dtype.kind == "c" else pull.real)
