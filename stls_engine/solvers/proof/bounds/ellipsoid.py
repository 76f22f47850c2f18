"""With more rows than columns g may be convex. Then g < 0 is an ellipsoid, however large μ is."""

import numpy as np
from scipy.linalg import lapack

from stls_engine.model.plain import PlainProblem
from stls_engine.solvers.proof.bounds.relaxation import GramData
from stls_engine.spec.arrays import Array

MOST_COLUMNS = 1500  # speed: so that the inverse is one short step
WORST_CONDITION = 1e8  # sound: the trace of H⁻¹ in (P8), so that the widening covers its error
ROUNDING_ERRORS, WIDENING = 1000, 1.1  # sound: rounding in (P8), on δ and on the radii


def enclosing_ranges(
    plain: PlainProblem, data: GramData, columns: Array, a: float
) -> tuple[Array, Array] | None:
    """(P8): ranges for x on the columns, where ‖y − Ax‖² < a·s(x) and x is 0 elsewhere."""
    norms = data.norms[columns]
    if not 0 < len(columns) <= min(len(plain.y), MOST_COLUMNS) or not norms.all():
        return None
    curvature = data.gram[np.ix_(columns, columns)] - np.diag(a * plain.A_var[columns])
    factor, failed = lapack.dpotrf(curvature / np.outer(norms, norms))
    if failed:
        return None
    root = lapack.dtrtri(factor)[0]  # of the inverse curvature
    extents = np.linalg.norm(root, axis=1)
    if not extents @ extents < WORST_CONDITION:
        return None
    whitened = (data.correlations[columns] / norms) @ root
    centre = root @ whitened
    depth = max(whitened @ whitened - data.y_norm**2 + a * plain.y_var, 0.0)
    depth += ROUNDING_ERRORS * data.rounding * (data.y_norm + np.abs(centre).sum()) ** 2
    radii = WIDENING * np.sqrt(depth) * extents
    return (centre - radii) / norms, (centre + radii) / norms
