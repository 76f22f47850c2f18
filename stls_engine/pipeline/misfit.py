"""Warnings about a model that does not fit its data. The solver is right, and its answer is not.

Each check starts with a cheap test, so that a sound problem pays next to nothing.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.objective import Model
from stls_engine.monitor import Outcome
from stls_engine.numerics.lazy import cached_property
from stls_engine.pipeline.replicates import has_replicates
from stls_engine.spec.arrays import Array
from stls_engine.spec.problem import Problem
from stls_engine.spec.structures import STRUCTURES

# A squared t statistic above this is no chance: five standard errors.
SIGNIFICANT = 25.0
# Total least squares leaves 1/ρ times the squared residual of least squares, where ρ is the true
# columns' share of their variance. Above this, the noise would outweigh them. Noise that the user
# has stated gets one more.
INFLATION = 2.0
UNEQUAL_COLUMNS = 10.0  # a ratio of norms at which the penalty plays favourites
WELL_EXPLAINED = 0.02  # a residual below this share of ‖y‖² raises no doubt
MOST_WORK = 1e9  # Limit: multiplications in the least-squares fit

_REGRESSION = "/v1/regression (`stls regress`)"


def misfit_advice(
    problem: Problem, model: Model, outcome: Outcome, refit: Array | None
) -> Iterator[str]:
    fit = model.fit
    if problem.structure is not None:
        yield from _broken_structure(problem)
    elif isinstance(fit.errors, EntryErrors) and fit.Y.shape[1] == 1 and len(fit.Y) > 3:
        yield from _Diagnosis(problem, model, fit.errors, outcome.x).advice(outcome.fit, refit)


class _Diagnosis:
    """Holds x against least squares on its support, with the rows weighted as the fit has them."""

    def __init__(self, problem: Problem, model: Model, errors: EntryErrors, x: Array) -> None:
        self._problem, self._model, self._errors, self._x = problem, model, errors, x
        self._A, self._y = model.fit.A, model.fit.Y[:, 0]
        self._support, self._is_sparse = x.nonzero()[0], model.fit.is_sparse
        self._freedom = len(self._y) - len(self._support) - problem.intercept

    @cached_property
    def _columns(self) -> Any:
        return self._A[:, self._support]

    def advice(self, fit: float | None, refit: Array | None) -> Iterator[str]:
        problem, y = self._problem, self._y
        is_sampled = problem.select is not None and problem.select.samples is not None
        if problem.selects_lambda and not is_sampled and self._leaks():
            yield (
                "Most rows have near-duplicates, so cross-validation predicted each from its twins "
                "and kept too many columns. Give select.samples a label per row, the same for the "
                "replicates of one sample."
            )
        if (constant := self._noisy_constant()) is not None:
            yield (
                f"{self._name(constant)} is constant, but is taken as noisy, which biases x. Leave "
                "it out and set intercept, or give it a noise.A_std of 0."
            )
        explained = WELL_EXPLAINED * _square(y)
        if fit is not None and refit is None and self._errors.is_uniform:
            # The fit tells the residual's size, without the columns having to be gathered.
            spread = np.vdot(self._x, self._errors.column_var * self._x).real
            if fit * (self._errors.y_var.item() + spread) < explained:
                return
        points = [self._x] if refit is None else [self._x, refit]
        residuals = [y - self._columns @ point[self._support] for point in points]
        if self._is_sparse and problem.intercept:  # its columns are not centred
            residuals = [r - r.mean() for r in residuals]
        if max(map(_square, residuals)) < explained:
            return
        if not problem.intercept and self._lacks_intercept():
            yield (
                f"y has a constant part, of about {y.mean():.3g}, that no column explains, and x "
                "is distorted to make up for it. Set intercept."
            )
        elif self._can_compare:
            yield from self._inflation(points, residuals) or self._overlooked_column()

    def _name(self, j: int) -> str:
        names = self._problem.column_names
        return f"Column {j}" + (f" ({names[j][:40]!r})" if names else "")

    def _leaks(self) -> bool:
        is_crowded = 20 * len(self._support) > len(self._y)
        return is_crowded and not self._is_sparse and has_replicates(self._A, self._y)

    def _noisy_constant(self) -> int | None:
        A, support = self._A, self._support
        if A.dtype.kind == "c":
            return None
        if self._is_sparse:
            may_be_constant = A.indptr[support + 1] - A.indptr[support] == len(self._y)
        else:
            may_be_constant = A[0][support] == A[-1][support]
        for j in support[may_be_constant].tolist():
            column = A.data[A.indptr[j] : A.indptr[j + 1]] if self._is_sparse else A[:, j]
            if (column == column[0]).all() and self._errors.A_var[:, j].any():
                return j
        return None

    @property
    def _can_compare(self) -> bool:
        k = len(self._support)
        # Beside the solve of a sparse A, even a few dense columns are dear.
        most = min(MOST_WORK, 100 * self._A.size) if self._is_sparse else MOST_WORK
        return self._freedom >= max(k, 5) and len(self._y) * k * k < most

    @cached_property
    def _roots(self) -> Array:
        """Of the rows' weights."""
        errors, support = self._errors, self._support
        variances = errors.y_var[:, 0] + errors.columns(support).A_var @ abs(self._x[support]) ** 2
        return np.broadcast_to(variances**-0.5, len(self._y))

    @cached_property
    def _basis(self) -> Array:
        columns = self._columns.toarray() if self._is_sparse else self._columns
        if self._problem.intercept:
            columns = np.c_[columns, np.ones(len(columns))]
        return np.linalg.qr(self._roots[:, None] * columns).Q

    def _beyond(self, columns: Array) -> Array:
        """The part of these columns that the support cannot explain."""
        weighted = (self._roots * columns.T).T
        return weighted - self._basis @ (self._basis.conj().T @ weighted)

    def _squared_t(self, columns: Array) -> Array:
        """Of each column, were it to join the support."""
        left, apart = self._beyond(self._y), self._beyond(columns)
        lengths = (abs(apart) ** 2).sum(axis=0) + 1e-20 * (self._roots**2 @ abs(columns) ** 2)
        gains = abs(left.conj() @ apart) ** 2 / np.maximum(lengths, 1e-300)
        rest = np.maximum(_square(left) - gains, 1e-20 * _square(self._roots * self._y))
        return (self._freedom - 1) * gains / rest

    def _lacks_intercept(self) -> bool:
        y, m = self._y, len(self._y)
        if self._can_compare:
            # Student's tails are wide where few rows are left.
            return bool(
                self._squared_t(np.ones((m, 1)))[0] > SIGNIFICANT * (1 + 20 / self._freedom)
            )
        if self._is_sparse or m * abs(y.mean()) ** 2 < 4 * SIGNIFICANT * y.var():
            return False
        return bool((m * abs(self._A.mean(axis=0)) ** 2 <= SIGNIFICANT * self._A.var(axis=0)).all())

    def _inflation(self, points: list[Array], residuals: list[Array]) -> list[str]:
        least = _square(self._beyond(self._y))
        is_stated = self._problem.noise is not None or self._problem.W is not None
        most = (INFLATION + is_stated) * (1 + 2 * len(self._support) / self._freedom)
        for name, x, r in zip(("x", "The refit"), points, residuals, strict=False):
            ratio = _square(self._roots * r) / max(least, 1e-300)
            # A penalty raises the residual too, but by shrinking Ax, which leaves r along it.
            fitted = self._roots * (self._y - r)
            is_inflated = np.vdot(fitted, self._roots * r).real < 0 and x.any()
            if is_inflated and ratio > most:
                return [
                    f"{name} predicts y {ratio**0.5:.2g} times worse than least squares on the "
                    "same columns. The noise model is the cause: it blames on A whatever A "
                    "cannot explain, and a large x makes that cheap. Give noise.A_std and "
                    "noise.y_std in the data's units, with y_std covering all that A omits, or use "
                    f"{_REGRESSION}, which estimates that."
                ]
        return []

    def _overlooked_column(self) -> list[str]:
        model, A = self._model, self._A
        if not len(self._support) or (model.lambda_ == 0 and model.mu == np.inf):
            return []
        if self._is_sparse:
            return []  # a sample of rows says nothing of its columns' sizes
        rows = A[:: max(1, len(A) // 32)]
        weights = np.maximum(model.penalty.weights[model.penalty.groups], 1e-300)
        sizes = np.sqrt(np.einsum("ij,ij->j", rows.conj(), rows).real) / weights
        is_small = UNEQUAL_COLUMNS * sizes < sizes[self._support].max()
        (small,) = (is_small & (self._x == 0)).nonzero()
        if self._problem.penalty is not None or self._problem.nonnegative or not len(small):
            return []
        scores = self._squared_t(A[:, small])
        if scores.max() < SIGNIFICANT + 2 * np.log(len(small)):
            return []
        return [
            f"{self._name(int(small[scores.argmax()]))} clearly helps to explain y, but was "
            "dropped because its values are small: the penalty depends on the columns' units. Set "
            f"penalty.weights to the columns' standard deviations, or use {_REGRESSION}."
        ]


def _square(vector: Array) -> float:
    return float(np.vdot(vector, vector).real)


def _broken_structure(problem: Problem) -> Iterator[str]:
    """Errors that repeat along diagonals come from samples that do, so A should repeat too."""
    assert problem.structure is not None
    kind, (m, n) = problem.structure.kind, problem.A.shape
    if kind is None or (shifts := STRUCTURES[kind].shifts) is None:
        return
    if min(m, n) == 1 and not problem.structure.joint:
        yield (
            f"A is a single series, so the structure {kind} does nothing: it is not turned into a "
            "matrix of lags. To fit a filter to series, use /v1/identify (`stls identify`)."
        )
        return
    rows = np.arange(min(m, 64))
    atoms = (rows[:, None] + shifts(np.arange(n), n)) % STRUCTURES[kind].count(m, n)
    values = np.zeros(atoms.max() + 1, problem.A.dtype)
    values[atoms] = problem.A[rows]
    if _square((values[atoms] - problem.A[rows]).ravel()) > 1e-8 * _square(problem.A[rows].ravel()):
        yield (
            f"A is not {kind}, yet its error is taken to be. If A has several blocks, list their "
            "errors as structure.A_atoms, or send the series to /v1/identify (`stls identify`). "
            "If each entry has an error of its own, leave the structure out."
        )
