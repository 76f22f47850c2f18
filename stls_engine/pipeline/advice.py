"""Warnings about answers that are right, but probably not what was wanted."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.numerics.face_step import ACTIVE
from stls_engine.numerics.products import column_squares, squared_norm
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array
from stls_engine.spec.problem import Problem

# y may be this many times larger or smaller than its terms before equal noise looks doubtful.
SCALE_RATIO = 30.0
RUNAWAY = 100.0  # terms of Ax this many times y mean that x is running off
SAMPLED_ENTRIES = 20_000  # Speed: of A, to judge its scale


def advise(
    problem: Problem, model: Model, x: Array, support: Array, size: float, is_finished: bool
) -> Iterator[str]:
    """`size` is the penalty's value."""
    Y = model.fit.Y
    y_square = float(np.vdot(Y, Y).real) / Y.size
    if y_square == 0:
        return
    if is_finished:
        yield from _on_the_penalty(problem, model, x, size)
    if (excess := _excess(model, x, support) / y_square**0.5) > RUNAWAY:
        yield (
            f"The correction to A is implausibly large: the terms of Ax are {excess:.0e} times y. "
            "A growing x can excuse any residual, so a minimum may not exist. Penalise every "
            "noisy column, raise lambda, or lower noise.A_std."
        )
    if problem.noise is None and problem.W is None and problem.structure is None:
        yield from _unequal_scales(model.fit.A, y_square, len(support))


def _on_the_penalty(problem: Problem, model: Model, x: Array, size: float) -> Iterator[str]:
    if size == 0 and model.lambda_ > 0 and model.penalty.weights.any():
        yield _all_zero(problem, model, x)
    if problem.mu is None or size == 0:
        return
    if model.fits_exactly(x, 1e-5):
        yield (
            "The fit is exact because mu is too large: x explains the noise as well, and other "
            "x may fit as exactly. Lower mu, or leave it out to have lambda cross-validated."
        )
    elif size < ACTIVE * problem.mu:
        yield f"The bound mu is not reached, so it adds no sparsity. Lower it below {size:.4g}."


def _excess(model: Model, x: Array, support: Array) -> float:
    """The root mean square of the terms of Ax, on a sample of the rows."""
    A = model.fit.A
    X, (m, n) = x.reshape(len(x), -1).take(support, axis=0), A.shape
    if model.fit.is_sparse:  # a sample would miss its entries
        squares = column_squares(A[:, support], np.ones(1))
        if not squares.all():
            squares[squares == 0] = squared_norm(A) / n or m
        return float(np.vdot(X, squares[:, None] * X).real / (m * X.shape[1])) ** 0.5
    rows = A[:: max(1, m // 16)]
    columns = rows[:, support]
    squares = np.vecdot(columns.T, columns.T).real
    # x can run off along a column of zeros too, so it counts as typical.
    if np.count_nonzero(squares) < len(squares):
        squares[~A[:, support].any(axis=0)] = len(rows) * (np.mean(np.abs(rows) ** 2) or 1.0)
    return float(np.vdot(X, squares[:, None] * X).real / (len(rows) * X.shape[1])) ** 0.5


def _all_zero(problem: Problem, model: Model, x: Array) -> str:
    if problem.selects_lambda:
        return (
            "Cross-validation chose a lambda that zeroes every penalised coefficient: no column "
            "predicts held-out rows. Check `noise` and `intercept`, or give a smaller lambda."
        )
    threshold = State(model, model.as_matrix(x)).entry_threshold
    if threshold == 0:
        return "Every penalised coefficient is zero, since no column of A points towards y."
    return (
        f"This lambda zeroes every penalised coefficient. Use one below {threshold:.4g}, or leave "
        "it out to have it cross-validated."
    )


def _unequal_scales(A: Any, y_square: float, terms: int) -> Iterator[str]:
    rows = A[:: max(1, A.size // SAMPLED_ENTRIES)] if isinstance(A, np.ndarray) else A
    A_square = squared_norm(rows) / (rows.shape[0] * rows.shape[1])
    if A_square == 0:
        return
    ratio = (y_square / A_square) ** 0.5
    if not 1 / SCALE_RATIO <= ratio <= SCALE_RATIO * max(terms, 1) ** 0.25:
        yield (
            f"The entries of y are about {ratio:.3g} times those of A, so the default of equal "
            "noise in both is implausible. Give noise.A_std and noise.y_std; the same relative "
            f'noise would be "noise": {{"A_std": {1 / ratio:.2g}, "y_std": 1}}.'
        )
