"""Standard errors from the Gauss–Newton information, scaled by the misfit, as ODRPACK's are."""

import numpy as np

from stls_engine.model.fit import inner_products
from stls_engine.model.objective import Model
from stls_engine.spec.arrays import Array

# Limit: real unknowns, and entries in their Jacobian.
MOST_UNKNOWNS = 3000
MOST_ENTRIES = 1e8


class UndeterminedError(Exception):
    """Its text completes "There are no standard errors: "."""


def standard_errors(model: Model, x: Array) -> tuple[Array, Array | None]:
    """Of X, and of the intercept if there is one. A complex number's covers both its parts.

    Entries that `nonnegative` holds at zero count as known.
    """
    fit, X = model.fit, model.as_matrix(x)
    (m, L), has_intercept = fit.Y.shape, fit.means is not None
    if fit.is_sparse:
        raise UndeterminedError(f"they need the support as a dense {m}×{len(X)} matrix")
    free = np.flatnonzero(X.any(axis=1)) if model.penalty.nonnegative else np.arange(len(X))
    point = fit.at(X, free)
    # A column for each real unknown: by column of A, then the intercept; by snapshot; by part.
    blocks = [(point.corrected_columns, X.dtype.kind == "c")]
    blocks += [(np.ones((m, 1)), fit.Y.dtype.kind == "c")] * has_intercept
    widths = [columns.shape[1] * L * (1 + is_complex) for columns, is_complex in blocks]
    freedom = fit.Y.view(float).size - sum(widths)
    if freedom <= 0:
        raise UndeterminedError("there are no more equations than unknowns")
    if sum(widths) > MOST_UNKNOWNS or sum(widths) * m * L > MOST_ENTRIES:
        raise UndeterminedError(f"{sum(widths):,} unknowns are too many for these rows")
    J = np.concatenate([_directions(*block, L) for block in blocks], axis=2).astype(fit.Y.dtype)
    covariance = _inverse(inner_products(J, point.covariance.solve(J))) * point.value / freedom
    std = np.zeros(X.shape)
    std[free] = _summed(covariance.diagonal()[: widths[0]], len(free), L)
    if fit.means is None:
        return std, None
    # The columns were centred, so the intercept is the constant less mean·X.
    at_origin = [_directions(-fit.means[0][None, free], blocks[0][1], L)]
    at_origin.append(_directions(np.ones((1, 1)), blocks[1][1], L))
    G = np.concatenate(at_origin, axis=2)[0]
    return std, np.sqrt(np.einsum("lp,pq,lq->l", G, covariance, G.conj()).real)


def _directions(columns: Array, is_complex: bool, L: int) -> Array:
    phases = np.array([1, 1j] if is_complex else [1.0])
    return np.einsum("ij,ls,p->iljsp", columns, np.eye(L), phases).reshape(len(columns), L, -1)


def _summed(variances: Array, rows: int, L: int) -> Array:
    return np.sqrt(
        variances.reshape(rows, L, max(variances.size // max(rows * L, 1), 1)).sum(axis=2)
    )


def _inverse(information: Array) -> Array:
    scale = np.sqrt(information.diagonal())
    if not scale.all():
        raise UndeterminedError("a column is zero")
    values, vectors = np.linalg.eigh(information / scale / scale[:, None])
    if values.min(initial=1) < 1e-14 * len(values):
        raise UndeterminedError("the columns are dependent")
    return (vectors / values) @ vectors.T / scale / scale[:, None]
