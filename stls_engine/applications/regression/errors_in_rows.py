"""What a first fit shows of the errors: how much noise A can have, and which rows to trust."""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import minimize_scalar
from scipy.special import chdtr

from stls_engine.applications.regression.effects import Effects
from stls_engine.applications.regression.posterior import Design
from stls_engine.applications.regression.table import StandardTable
from stls_engine.spec.arrays import Array

# Accuracy: standard errors by which the data must contradict the stated noise to overrule it.
OVERRULED = 2.5
LEAST_OWN_ERROR = 1e-3  # Accuracy: of the mean variance, so that no row's weight is boundless
MOST_WEIGHT = 1e4  # Accuracy: in median weights, for exact rows where the first fit is exact too


def allowed_share(design: Design, table: StandardTable, support: Array) -> float:
    """The share so far, unless the stated noise would scatter y more than it is scattered.

    Then it is about the share that leaves no equation error, as total least squares assumes.
    """
    calibration, most = design.calibration, design.calibration.share
    support = _beyond_chance(design, support)
    is_missing = np.isnan(table.Z[:, support])
    variances = np.where(is_missing, 0.0, table.Z_var[:, support])
    freedom = len(design.y) - len(support) - design.intercept
    if not variances.any() or freedom < 2:
        return most
    # The least of ‖y − Zβ‖²/βᵀDβ, by a generalised eigenproblem, estimates the largest share.
    Z = np.where(is_missing, calibration.X[:, support], table.Z[:, support])
    both = design.whitened(np.c_[Z, design.y])
    gram = both.T @ both + np.diag(np.full(len(support) + 1, 1e-12 * freedom))
    values, vectors = eigh(np.diag(np.r_[variances.mean(axis=0), 0]), gram)
    largest = 1 / (freedom * values[-1])
    if (excess := np.log(most / largest)) <= 0:
        return most
    rows = variances @ vectors[:-1, -1] ** 2
    error = np.sqrt(2 / freedom * np.mean(rows**2)) / rows.mean()  # of that estimate's logarithm
    # The likelier a chance excess is, the more of it stays. Otherwise the truth lies below the
    # largest share, since some of the scatter is the model's own.
    chance = np.exp(-2 * (excess / (OVERRULED * error + 0.03)) ** 2) * (most == 1)
    return float(largest * np.exp(chance * excess - (1 - chance) * error / 2))


def scatter_below_y_std(design: Design, table: StandardTable, effects: Effects) -> float | None:
    """The variance of y about the fit, if that is far less than its stated error allows."""
    stated = np.broadcast_to(table.y_var, m := len(design.y))
    left = 1 - (len(effects.support) + design.intercept) / m
    if (freedom := left * np.count_nonzero(stated)) < 1:
        return None
    squares = design.whitened(design.y - design.calibration.X @ effects.beta) ** 2 / design.weights
    misfit = np.sum(squares / stated, where=stated > 0)
    is_below = misfit < freedom / 2 and chdtr(freedom, misfit) < 1e-3
    return float(squares.mean() / left) if is_below else None


def _beyond_chance(design: Design, support: Array) -> Array:
    """Drops, weakest first, the columns that the extended BIC would (Chen and Chen, 2008).

    The luckiest of many idle columns fit some noise, which would then seem not to be there. They
    are judged on Z: overstated noise makes X̂ so collinear that true columns would go too.
    """
    X, y = design.whitened(design.calibration.Z[:, support]), design.whitened(design.y)
    gram, correlations = X.T @ X + 1e-10 * len(y) * np.eye(len(support)), y @ X
    inverse, is_in = np.linalg.inv(gram), np.ones(len(support), bool)
    while (k := int(is_in.sum())) and len(y) > k + 1:
        beta = inverse @ correlations
        noise = max(y @ y - beta @ correlations, 0) / (len(y) - k - design.intercept)
        may_go = is_in & ~design.kept[support]
        gains = np.where(may_go, beta**2 / np.where(is_in, inverse.diagonal(), 1), np.inf)
        if gains[j := int(gains.argmin())] >= noise * (
            2 * np.log(len(design.kept) / k) + np.log(len(y))
        ):
            break
        inverse -= np.outer(inverse[j], inverse[j]) / inverse[j, j]
        is_in[j] = False
    return support[is_in]


def tempered(design: Design, support: Array) -> Design:
    """Counts the error in the estimate of Σ as more noise, lest it pass for further effects."""
    calibration, beta = design.calibration, np.zeros(len(design.kept))
    if calibration.covariance is None or len(design.y) <= len(support) + 1:
        return design
    X, y = design.whitened(calibration.X[:, support]), design.whitened(design.y)
    beta[support] = np.linalg.lstsq(X, y)[0]
    shift, left = (
        design.whitened(calibration.correction(beta)),
        y - X @ beta[support],
    )
    return replace(
        design,
        temperature=1
        + calibration.covariance.fidelity**2 * (shift @ shift) / max(left @ left, 1e-300),
    )


def reweighted(design: Design, table: StandardTable, support: Array) -> Design:
    """Weighs each sample by its inverse variance: known, hidden in A, and the model's own."""
    X, beta = design.calibration.X[:, support], np.zeros(len(design.kept))
    for _ in range(3):
        beta[support] = np.linalg.lstsq(design.whitened(X), design.whitened(design.y))[0]
        known = design.calibration.hidden_variances(table, beta) + table.y_var
        if len(known) == 1:
            return design
        squares = design.whitened(design.y - X @ beta[support]) ** 2 / design.weights
        squares *= len(X) / max(len(X) - len(support) - 1, 1)
        variances = known + _own_variance(squares, known)
        weights = 1 / np.maximum(variances, np.median(variances) / MOST_WEIGHT)
        design = replace(design, weights=weights / weights.mean())
    return design


def _own_variance(squares: Array, known: Array) -> float:
    """By maximum likelihood."""

    def deviance(log_variance: float) -> float:
        variances = known + np.exp(log_variance)
        return float(np.sum(np.log(variances) + squares / variances))

    top = np.log(squares.mean() + 1e-300)
    least = np.log(LEAST_OWN_ERROR * min(squares.mean(), np.median(known) or np.inf) + 1e-300)
    return float(
        np.exp(minimize_scalar(deviance, bounds=(least, top + 1), options={"xatol": 0.01}).x)
    )
