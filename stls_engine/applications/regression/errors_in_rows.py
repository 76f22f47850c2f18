"""What a first fit shows of the errors: how much noise A can have, and which rows to trust."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from stls_engine.applications.regression.posterior import Design
from stls_engine.applications.regression.table import StandardTable
from stls_engine.spec.arrays import Array

# Accuracy: standard errors by which the data must contradict the stated noise to overrule it.
OVERRULED = 2.5
LEAST_OWN_ERROR = 1e-3  # Accuracy: of the mean variance, so that no row's weight is boundless


def allowed_share(design: Design, table: StandardTable, support: Array) -> float:
    """The share so far, unless the stated noise would scatter y more than it is scattered.

    Then it is the share that leaves no equation error, which is what total least squares assumes.
    """
    calibration, m = design.calibration, len(design.y)
    most = calibration.share
    if not calibration.noise_var[support].any() or (freedom := m - len(support) - 1) < 2:
        return most
    y, Z = design.whitened(design.y), calibration.Z

    def excess(share: float) -> float:
        """The log of the variance that the noise implies over that which is seen."""
        trial, beta = calibration.with_share(share), np.zeros(Z.shape[1])
        X = design.whitened(trial.columns(support))
        beta[support] = np.linalg.lstsq(X, y)[0]
        seen = np.sum((y - X @ beta[support]) ** 2) / freedom
        hidden = trial.hidden_variances(table, beta) + np.minimum(table.y_var, seen / 2)
        return float(np.log((np.mean(design.weights * hidden) + 1e-300) / (seen + 1e-300)))

    # Both the residual's variance and the effects are estimates.
    doubt = OVERRULED * np.sqrt(4 / freedom) + 0.05
    if (found := excess(most)) <= 0:
        return most
    # The likelier a chance excess is, the more of it stays.
    wanted = found * np.exp(-2 * (found / doubt) ** 2) * (most == 1)
    if excess(least := 1e-6 * most) >= wanted:
        return least
    return float(brentq(lambda share: excess(share) - wanted, least, most, xtol=1e-3 * most))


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
        weights = 1 / (known + _own_variance(squares, known))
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
