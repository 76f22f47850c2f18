"""The global minimum for a straight line, by a scan of its slope.

With one noisy column, and any others exact and free, the objective is a function of one number. It
is a quadratic whose coefficients drift with log|slope|, so a grid in that logarithm brackets every
minimum, however narrow.
"""

from collections.abc import Iterator

import numpy as np

from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

POINTS_PER_DECADE = 12  # Accuracy: no row's weight changes by more than half between two points
DECADES_BEYOND = 2  # Accuracy: past this, every weight is within 1e-4 of its limit
WIDEST = 12  # Limit: decades to either side of the data's own slope
MOST_EXACT = 8  # Speed: columns besides the line's


def noisy_column(model: Model) -> int | None:
    """That of a straight line, if the model is one."""
    fit, n = model.fit, model.fit.A.shape[1]
    if n > 1 + MOST_EXACT or fit.is_sparse or fit.Y.shape[1] > 1 or fit.Y.dtype.kind == "c":
        return None
    if n == 1:
        return 0
    if not isinstance(fit.errors, EntryErrors) or model.penalty.nonnegative:
        return None
    noisy = fit.errors.A_var.any(axis=0)
    is_penalised = model.lambda_ > 0 or model.mu < np.inf
    held = model.penalty.weights[model.penalty.groups][~noisy].any() and is_penalised
    return int(noisy.argmax()) if noisy.sum() == 1 and not held else None


def scanned_starts(model: Model, column: int, monitor: Monitor) -> Iterator[Array]:
    """The grid's local minima."""
    points, values = [], [np.inf]
    for slope in _slopes(model, column):
        if monitor.stop_reason():
            return
        points.append(_best_at(model, column, slope))
        values.append(model.objective(points[-1]))
    values.append(np.inf)
    lows = [k for k in range(len(points)) if values[k] > values[k + 1] <= values[k + 2]]
    # Where the objective is flat, rounding makes minima of its own.
    yield from (points[k] for k in sorted(lows, key=lambda k: values[k + 1])[:8])


def _slopes(model: Model, column: int) -> Array:
    fit, errors = model.fit, model.fit.errors
    own = np.log10(np.linalg.norm(fit.Y) / np.linalg.norm(fit.A[:, column]))
    if not np.isfinite(own):
        return np.empty(0)
    # A row's weight turns where the slope makes its two errors equal.
    A_var, y_var = errors.typical_variances()
    turns = np.array([np.divide(y_var, A_var)])
    if isinstance(errors, EntryErrors):
        turns = errors.y_var[:, 0] / errors.A_var[:, column]
    turns = np.log10(turns) / 2
    marks = np.append(turns[np.isfinite(turns)], own).clip(own - WIDEST, own + WIDEST)
    low, high = marks.min() - DECADES_BEYOND, marks.max() + DECADES_BEYOND
    sizes = 10 ** np.arange(low, high, 1 / POINTS_PER_DECADE)
    return np.concatenate([-sizes[::-1], [0], sizes])


def _best_at(model: Model, column: int, slope: float) -> Array:
    fit, X = model.fit, model.as_matrix(None)
    X[column] = slope
    X = model.penalty.feasible(X, model.mu)
    if len(exact := np.delete(np.arange(len(X)), column)):
        point = fit.at(X)
        roots = np.sqrt(np.broadcast_to(point.covariance.precisions, len(fit.A)))[:, None]
        others = np.c_[fit.A[:, exact], np.full(len(roots), fit.means is not None)]
        X[exact] = np.linalg.lstsq(roots * others, roots * point.residual)[0][:-1]
    return model.as_x(X)
