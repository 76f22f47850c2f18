"""The table free of its units: a row per sample, with each column at mean 0 and variance 1."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from stls_engine.applications.regression.problem import RegressionProblem
from stls_engine.spec.arrays import Array, label_numbers

CONSTANT = 1e-13  # Accuracy: a spread below this share of a column's size is rounding
# Accuracy: an error's variance, in units of its column's. More overflows, or swamps the weights.
MOST_A_VAR, MOST_Y_VAR = 1e100, 1e8


@dataclass(frozen=True, eq=False)
class Units:
    """Measured = offset + scale·standardised. The scale's sign is arbitrary, but free of units."""

    offset: Array
    scale: Array


@dataclass(frozen=True, eq=False)
class StandardTable:
    """Missing cells are NaN. A variance has one row if it is the same in all."""

    Z: Array
    y: Array
    Z_var: Array  # of the errors in Z
    y_var: Array
    rows: Array  # Z before replicates were averaged
    rows_y: Array
    row_var: Array  # of the errors in one of those rows, by column
    replicate_var: Array | None  # the same as the replicates show it
    sample: Array  # each row's place in Z
    columns: Array  # each column's place in A; constant ones are left out
    A_units: Units
    y_units: Units
    intercept: bool


def with_shared_y(problem: RegressionProblem) -> RegressionProblem:
    """A y that was written once for a sample, as in merged cells, holds for all its replicates."""
    if problem.samples is None or not (lacks_y := np.isnan(problem.y)).any():
        return problem
    sample = label_numbers(np.array(problem.samples, object))

    def shared(values: Array) -> Array:
        sums = np.bincount(sample, np.where(lacks_y, 0, values))
        return np.where(lacks_y, (sums / np.bincount(sample, ~lacks_y))[sample], values)

    y_std = (
        shared(np.asarray(problem.y_std)) if getattr(problem.y_std, "ndim", 0) else problem.y_std
    )
    return replace(problem, y=shared(problem.y), y_std=y_std)


def standard_table(problem: RegressionProblem) -> StandardTable:
    has_y = ~np.isnan(problem.y)
    taken = slice(None) if has_y.all() else has_y
    rows, A_units, columns = _standardised(problem.A[taken], problem.intercept)
    rows_y, y_units, varies = _standardised(problem.y[taken, None], problem.intercept)
    rows_y = rows_y[:, 0] if len(varies) else np.zeros(len(rows))
    A_var = (_given_stds(problem, taken)[:, columns] / A_units.scale[columns]) ** 2
    y_std = np.nan_to_num(np.ravel(0.0 if problem.y_std is None else problem.y_std))
    y_var = ((y_std if len(y_std) == 1 else y_std[taken]) / y_units.scale) ** 2
    A_var, y_var = np.minimum(A_var, MOST_A_VAR), np.minimum(y_var, MOST_Y_VAR)
    sample = np.arange(len(rows))
    if problem.samples is not None:
        sample = label_numbers(np.array(problem.samples, object)[taken])
    Z, y, Z_var, shown = rows, rows_y, A_var, None
    if sample.max() + 1 < len(rows):
        member = sparse.csr_array((np.ones(len(rows)), (sample, np.arange(len(rows)))))
        is_seen = ~np.isnan(rows)
        counts, sizes = member @ is_seen, member.sum(axis=1)
        Z, y = member @ np.nan_to_num(rows) / counts, member @ rows_y / sizes
        if (is_flat := ~(np.abs(Z) > CONSTANT**0.5).any(axis=0)).any():  # as a replicate's number
            A = problem.A.copy()
            A[:, columns[is_flat]] = np.nan
            return standard_table(replace(problem, A=A))
        freedom = np.maximum(counts - 1, 0).sum(axis=0)
        shown = np.nansum((rows - Z[sample]) ** 2, axis=0) / np.maximum(freedom, 1)
        shown[shown < CONSTANT] = 0
        A_var = shown[None] if problem.A_std is None else A_var
        Z_var = _one_row_if_alike(member @ (is_seen * A_var) / np.maximum(counts, 1) ** 2)
        # A y that its replicates share was measured once.
        repeats = np.where(member @ (rows_y - y[sample]) ** 2 < CONSTANT, 1, sizes)
        y_var = _one_row_if_alike(member @ np.broadcast_to(y_var, len(rows)) / sizes / repeats)
    row_var = observed_mean(A_var, rows)
    return StandardTable(
        Z,
        y,
        Z_var,
        y_var,
        rows,
        rows_y,
        row_var,
        shown,
        sample,
        columns,
        A_units,
        y_units,
        problem.intercept,
    )


def observed_mean(variances: Array, Z: Array) -> Array:
    """By column, over the cells that are not missing."""
    return variances[0] if len(variances) == 1 else variances.mean(axis=0, where=~np.isnan(Z))


def _standardised(A: Array, intercept: bool) -> tuple[Array, Units, Array]:
    """The columns that vary, the units of all, and the places of the former."""
    is_seen = ~np.isnan(A)
    counts = np.maximum(is_seen.sum(axis=0), 1)
    size = np.maximum(np.fmax.reduce(A, initial=0), -np.fmin.reduce(A, initial=0))
    size[size == 0] = 1
    Z = np.divide(A, size, order="C")  # so that no square overflows or vanishes
    offset = Z.sum(axis=0, where=is_seen) / counts * intercept
    Z -= offset
    Z[~is_seen] = 0
    spread = np.sqrt(np.einsum("ij,ij->j", Z, Z) / counts)
    varies = spread > CONSTANT
    # The first clear entry is made positive, so that a reversed scale gives the same table.
    first = (np.abs(Z[:1000]) > 0.1 * spread).argmax(axis=0)
    spread = np.where(varies, np.copysign(spread, Z[first, np.arange(len(size))]), 1.0)
    Z /= spread
    Z[~is_seen] = np.nan
    return (
        Z if varies.all() else Z[:, varies],
        Units(offset * size, spread * size),
        varies.nonzero()[0],
    )


def _given_stds(problem: RegressionProblem, taken: Array | slice) -> Array:
    A = problem.A
    if problem.A_std is None:
        return np.zeros((1, A.shape[1]))
    std = np.atleast_2d(np.nan_to_num(problem.A_std))
    if std.shape[1] == 1:
        std = std * ~((A == 0) | (A == 1) | np.isnan(A)).all(axis=0)
    return _one_row_if_alike(std if len(std) == 1 else std[taken])


def _one_row_if_alike(array: Array) -> Array:
    return array[:1] if np.allclose(array, array[0], rtol=1e-9, atol=0) else array
