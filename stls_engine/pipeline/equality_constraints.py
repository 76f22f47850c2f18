"""Problems where y's errors cannot reach every residual, by the method of multipliers
(Hestenes, 1969; Powell, 1969).

The unreachable part is a constraint on x and E. Each round gives y a little extra variance δ in
every direction and shifts it by δ times the multipliers; the extra error vanishes in the limit.
"""

import contextlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stls_engine.model.fit import Fit
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import ProblemError

FEASIBILITY = 1e-9  # Accuracy: relative to y
LEAST_PADDING = 1e-11  # Accuracy: relative to the first


def typical_variance(fit: Fit) -> float:
    """Of a residual, for an x that is about large enough to explain y."""
    A_var, y_var = fit.errors.typical_variances()
    gain = float(np.mean(np.abs(fit.Y) ** 2)) / (float(fit.squared_A.mean()) or 1.0)
    return y_var or A_var * gain or 1.0


def solve_constrained(
    model: Model, run: Callable[[Model, Monitor], Outcome], monitor: Monitor, field: str
) -> tuple[Outcome, Model, float]:
    """The outcome, the padded model that it solves, and the padding's part of that fit."""
    padding = 0.1 * typical_variance(model.fit)
    try:
        return _rounds(model, run, monitor, field, padding)
    except ProblemError:
        # A zero in x hides its column's errors, and can trap the search.
        with contextlib.suppress(ProblemError, ArithmeticError, np.linalg.LinAlgError):
            dense = model.started_at(_dense_start(model))
            outcome, padded, extra = _rounds(dense, run, monitor, field, 1e-6 * padding)
            if outcome.termination == "converged" and _is_explained(model.fit, padded, outcome.x):
                return outcome, padded, extra
        raise


def _dense_start(model: Model) -> Array:
    fit, X = model.fit, model.as_matrix(None)
    square = np.mean(np.abs(fit.Y) ** 2) / (fit.squared_A.sum(axis=1).mean() or 1.0)
    return X + np.random.default_rng(0).uniform(0.5, 1.5, X.shape) * np.sqrt(square)


def _is_explained(fit: Fit, padded: Model, x: Array) -> bool:
    """Tests y + e = (A + E)x itself, since a tiny padding leaves the multipliers inexact."""
    point = padded.fit.at(padded.as_matrix(x))
    found = point.covariance.perturbation(point.V)
    left = point.residual - (padded.fit.Y - fit.Y) + found.e - found.E @ point.X
    return bool(np.linalg.norm(left) <= 2 * FEASIBILITY * np.linalg.norm(fit.Y))


def _rounds(
    model: Model,
    run: Callable[[Model, Monitor], Outcome],
    monitor: Monitor,
    field: str,
    first: float,
) -> tuple[Outcome, Model, float]:
    fit, padding = model.fit, first
    multipliers, previous = np.zeros_like(fit.Y), np.inf
    size = float(np.linalg.norm(fit.Y)) or 1.0
    while True:
        padded = replace(model, fit=fit.padded(padding, padding * multipliers))
        # Points that miss the constraint do not belong in the trace.
        inner = monitor.for_subproblem(keep_count=True)
        outcome = run(padded, inner)
        monitor.iterations = inner.iterations
        V = padded.fit.at(padded.as_matrix(outcome.x)).V
        missed = padding * float(np.linalg.norm(V - multipliers)) / size
        extra = padding * float(np.vdot(V, V).real)
        if not np.isfinite(missed):
            raise FloatingPointError("the multipliers overflowed")
        if missed <= FEASIBILITY:
            return outcome, padded, extra
        if reason := monitor.stop_reason():
            advice = (
                f"Stopped with {missed:.1e} of y unexplained: y + e = (A + E)x holds only roughly."
            )
            return replace(outcome, termination=reason, warnings=(advice,)), padded, extra
        if missed > previous / 3 and padding > LEAST_PADDING * first:
            padding /= 10
        elif missed > 0.8 * previous:
            raise ProblemError(
                field,
                f"cannot explain the residual: at the best x found, {missed:.1e} of y lies where "
                "neither A nor y may be wrong. Allow errors in more directions, or loosen the "
                "constraints on x",
                code="no-solution",
            )
        multipliers, previous, model = V, missed, model.started_at(outcome.x)
