"""Standard errors."""

from collections.abc import Iterable

import numpy as np
from scipy import linalg

from stls_engine.applications.identify.curvature import definite_factor
from stls_engine.applications.identify.misfit import FIRST_INPUT, OUTPUT
from stls_engine.applications.identify.newton import Minimum, Unknowns
from stls_engine.applications.identify.search import CLOSE, Candidate
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

# Speed: within this many unknowns times samples times lags, the true curvature is measured.
MEASURED_WORK = 2e7
PROBE = 0.02  # the step for that, in standard errors
LEAST_CURVATURE = 0.01  # beside Gauss–Newton's. Less means that the data do not settle the model.


def error_root(minimum: Minimum, wider: Unknowns, known: Array | None, monitor: Monitor) -> Array:
    """R, with RRᵀ the covariance of the real unknowns before the noise's, if the noise is right.

    For the likelihood that is its inverse curvature. The fit's gradient varies as Gauss–Newton's
    matrix says, which exceeds the fit's curvature by the noise in the lagged series; so its
    covariance is a sandwich. `wider` is the likelihood's form of the unknowns, and `known` its
    Gauss–Newton matrix if that is at hand.
    """
    unknowns, misfit, gram = minimum.unknowns, minimum.misfit, minimum.curvature
    records, variances = unknowns.records, misfit.model.variances
    point = unknowns.pack(misfit.model)
    is_affordable = len(point) * records.length * (max(records.reaches) + 10) <= MEASURED_WORK
    if not is_affordable and not unknowns.is_likelihood and variances[FIRST_INPUT:].any():
        # On long series the two agree, and the likelihood needs no sandwich.
        if known is not None:
            gram = known
        elif there := wider.measure(wider.pack(misfit.model), monitor):
            gram = wider.curvature(there)
    lower, sizes = definite_factor(gram)
    root = linalg.solve_triangular(lower, np.eye(len(gram)), lower=True).T / sizes[:, None]
    is_linear = not variances[OUTPUT + (not records.reaches[0]) :].any()
    if is_affordable and not (is_linear and not any(map(len, records.gaps))):
        ends = [[unknowns.measure(point + s * d, monitor) for s in (PROBE, -PROBE)] for d in root.T]
        if all(end is not None for pair in ends for end in pair):
            changes = [unknowns.gradient(up) - unknowns.gradient(down) for up, down in ends]  # type: ignore[arg-type]
            curvature = np.reshape(changes, root.shape) @ root / (2 * PROBE)
            if np.isfinite(curvature).all():  # A probe can take a variance that is all but 0 to 0.
                values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
                power = 0.5 if unknowns.is_likelihood else 1.0
                root = root @ vectors / np.maximum(np.abs(values), LEAST_CURVATURE) ** power
    return np.sqrt(2 / unknowns.parts) * root[: unknowns.linear]


def rivals(
    best: Candidate, tried: Iterable[Candidate], parts: int
) -> list[tuple[float, Candidate]]:
    """The other models that fit nearly as well, each with its share of the posterior."""
    close = [c for c in tried if c.key != best.key and c.criterion < best.criterion + CLOSE]
    odds = np.exp([parts * min(best.criterion - c.criterion, 0) / 2 for c in close])
    return list(zip(odds / (1 + odds.sum()), close, strict=True))
