"""The paper's Algorithm 2 and its structured form (30)–(35).

Each iteration is one sweep of Lasso coordinate descent with the perturbation held, then the best
perturbation for the new x.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.numerics.compiled import kernel
from stls_engine.solvers.local.coordinate.position import Position
from stls_engine.solvers.local.optimality import assess
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array

DEFAULT_ITERATIONS = 100_000  # Limit: without `max_iterations`
# Speed: testing stationarity costs as much as a sweep, so it is done this seldom.
SWEEPS_PER_TEST = 10

Iterates = Iterator[tuple[Array, float, float]]  # x, objective, stationarity


def run(model: Model, monitor: Monitor) -> Outcome:
    iterates = _plain_iterates if model.is_plain else _general_iterates
    best, least = None, np.inf
    for x, objective, stationarity in iterates(model, monitor):
        monitor.record(objective, x)
        outcome = Outcome(x + 0.0, "converged", stationarity=stationarity)
        if stationarity <= model.options.tolerance:
            break
        # Where A's noise dwarfs y's, rounding can make a sweep go uphill.
        if best is None or objective <= least:
            best, least = outcome, objective
        if reason := monitor.stop_reason():
            return replace(best, termination=reason)
        if model.options.max_iterations is None and monitor.iterations >= DEFAULT_ITERATIONS:
            advice = (
                "Solver alternating is slow here: use descent, or raise options.max_iterations."
            )
            return replace(best, termination="iteration_limit", warnings=(advice,))
    return outcome


def _plain_iterates(model: Model, monitor: Monitor) -> Iterates:
    plain = model.plain
    columns = np.array(plain.A.T, order="C")
    squares = np.einsum("ji,ji->j", columns, columns)
    x = plain.feasible(model.as_matrix(model.x0)[:, 0])
    thresholds = plain.lambda_ * plain.weights * plain.y_var / 2
    while True:
        at = Position.at(model.fit, x[None])
        state = assess(model, at.X, at.downhill(model.fit), at.precisions)
        yield x, at.fit + plain.lambda_ * state.size, state.stationarity
        r = at.V[:, 0] / at.precisions
        sweeps = monitor.iterations_left(SWEEPS_PER_TEST)
        for _ in range(sweeps):
            _rank_one_sweep(
                columns, squares, plain.A_var, plain.y_var, thresholds, plain.nonnegative, x, r
            )
        monitor.iterations += sweeps


@kernel
def _rank_one_sweep(
    columns: Array,
    squares: Array,
    A_var: Array,
    y_var: float,
    thresholds: Array,
    nonnegative: bool,
    x: Array,
    r: Array,
) -> None:
    """(19) to (21), updating x and r = y − Ax. E is u·(A_var·x)ᵀ, so it is never formed."""
    m, s = len(r), y_var
    for j in range(len(x)):
        s += A_var[j] * x[j] * x[j]
    u, left = np.empty(m), np.empty(m)  # left = y − (A + E)x
    for i in range(m):
        u[i], left[i] = r[i] / s, r[i] * y_var / s
    for j in range(len(x)):
        a, b = columns[j], A_var[j] * x[j]
        along, length = 0.0, squares[j]
        if b == 0.0:
            for i in range(m):
                along += a[i] * left[i]
        else:
            length = 0.0
            for i in range(m):
                along += (a[i] + b * u[i]) * left[i]
                length += (a[i] + b * u[i]) ** 2
        along += length * x[j]
        size = max((along if nonnegative else abs(along)) - thresholds[j], 0.0)
        new = np.copysign(size / length, along) if size > 0.0 else 0.0
        if new != x[j]:
            step, x[j] = new - x[j], new
            for i in range(m):
                left[i] -= step * (a[i] + b * u[i])
                r[i] -= step * a[i]


def _general_iterates(model: Model, monitor: Monitor) -> Iterates:
    fit, penalty = model.fit, model.penalty
    X = penalty.feasible(model.as_matrix(model.x0), np.inf)
    thresholds = model.lambda_ * penalty.weights / 2
    while True:
        state = State(model, X)
        yield model.as_x(X), state.objective, state.stationarity
        point = state.point
        for sweep in range(monitor.iterations_left(SWEEPS_PER_TEST)):
            if sweep:
                if monitor.stop_reason():
                    break
                point = fit.at(X)
            where, E = point.correction
            J = fit.A.astype(fit.Y.dtype, order="F")
            J[:, where] += E
            weighted = np.ascontiguousarray(fit.errors.weigh(J).T)
            X = X.astype(J.dtype, order="C")
            _sweep(
                np.ascontiguousarray(J.T),
                weighted,
                thresholds,
                penalty.nonnegative,
                X,
                point.V.T.copy(),
            )
            X = X.real.copy() if penalty.nonnegative else X
            monitor.iterations += 1


@kernel
def _sweep(
    columns: Array, weighted: Array, thresholds: Array, nonnegative: bool, X: Array, V: Array
) -> None:
    """(34) and (35) over the columns of A + E, a row of X at a time.

    `weighted` holds the columns times y's inverse covariance, and V the residuals, likewise.
    """
    L, m = V.shape
    along = np.empty(L, X.dtype)
    for j in range(len(X)):
        length = size = 0.0
        for i in range(m):
            length += (np.conj(columns[j, i]) * weighted[j, i]).real
        for snapshot in range(L):
            total = length * X[j, snapshot]
            for i in range(m):
                total += np.conj(columns[j, i]) * V[snapshot, i]
            along[snapshot] = max(total.real, 0.0) if nonnegative else total
            size += abs(along[snapshot]) ** 2
        size = np.sqrt(size)
        factor = (1 - thresholds[j] / size) / length if size > thresholds[j] else 0.0
        for snapshot in range(L):
            step = factor * along[snapshot] - X[j, snapshot]
            if step != 0:
                X[j, snapshot] = factor * along[snapshot]
                for i in range(m):
                    V[snapshot, i] -= step * weighted[j, i]
