"""Iterated local search, for fits that are far from convex.

The fit's Hessian is about 2(AᵀA − f·diag(A_var))/s. Where the second term rivals the first, as
among collinear columns, x prefers few large entries to many small ones, and each choice of them is
a local minimum.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.linalg import lapack

from stls_engine.model.objective import Model
from stls_engine.model.plain import PlainProblem
from stls_engine.monitor import Monitor, Outcome
from stls_engine.numerics.compiled import kernel
from stls_engine.solvers.local.coordinate.working_set import WorkingSet
from stls_engine.solvers.local.method import Descent
from stls_engine.solvers.local.multistart import CHEAP_ENTRIES, START_TOLERANCE, as_lasso
from stls_engine.spec.arrays import Array

# Speed: on real tables, no second minimum was found below three times this share of the curvature.
CONCAVE_SHARE = 0.25
MOST_MOVES = 12  # Speed: of each kind, around one point
# Speed: the starts in all, and their multiplications, counted as m·n + k³ each for k nonzeros.
MOST_STARTS = 400
BUDGET = 3e7
LOOK_OUTSIDE = BUDGET / 10  # Speed: multiplications, to test the columns outside the working set
ALIKE = 0.97  # Speed: a squared correlation at which two columns lead to the same minimum
PATIENCE = 4  # Speed: minima whose neighbours are all no better, before the search ends
RIDGE = 1e-12  # Accuracy: the share of a column's square that rounding leaves of no distance
# Speed: the lengths that a move tries, relative to a natural one.
_SIZES = 2.0 ** np.arange(-1, 7, 0.5)

Solve = Callable[[Model, Array | None], Array]


def search_neighbours(model: Model, best: Outcome, monitor: Monitor, descend: Descent) -> Outcome:
    """Tries the neighbours of the best minimum that has not been tried, while the budget lasts."""
    assert descend.working is not None
    (support,) = best.x.nonzero()
    left = int(min(MOST_STARTS, BUDGET / (model.fit.A.size + len(support) ** 3)))
    if not (left and len(support)):
        return best
    if not _is_far_from_convex(model, best, support, monitor, descend.working):
        return best
    plain, quiet = model.plain, monitor.for_subproblem()

    def solve(variant: Model, start: Array | None) -> Array:
        return descend(variant, start, quiet, START_TOLERANCE).x

    least, idle = plain.objective(best.x), 0
    seen, waiting = {np.sign(best.x).tobytes()}, [(least, 0, best.x)]
    while waiting and idle < PATIENCE and best.termination == "converged":
        x, idle = heapq.heappop(waiting)[-1], idle + 1
        starts = chain(_by_lambda(model, x, solve), _swaps(plain, x), _along_valleys(plain, x))
        for start in chain(starts, _drops(model, x, solve)):
            if monitor.stop_reason() or (left := left - 1) < 0:
                return best
            end = descend(model, start, quiet, START_TOLERANCE / 10).x
            if end.any() and (signs := np.sign(end).tobytes()) not in seen:
                seen.add(signs)
                heapq.heappush(waiting, (value := plain.objective(end), left, end))
                if value < least * (1 - 1e-6):
                    best = descend(model, end, monitor, model.options.tolerance)
                    least, idle = value, 0
                    break
    return best


def _is_far_from_convex(
    model: Model, best: Outcome, support: Array, monitor: Monitor, working: WorkingSet
) -> bool:
    """The working set's Gram matrix is at hand, and mostly settles it."""
    part = working.part(model)
    gram, (inside,) = working.gram.build(part, monitor), best.x[working.columns].nonzero()
    if gram is None or gram.height or len(inside) < len(support):
        return False
    errors, fit = part.fit.uniform_errors, model.fit_at(best)
    assert errors is not None
    rows = np.ascontiguousarray(gram.matrix[inside, : len(gram.diagonal)])
    share = fit * (errors.column_var / _distances(rows, gram.diagonal, inside)).max()
    may_look = not working.is_whole and len(support) * model.fit.A.size <= LOOK_OUTSIDE
    if may_look and CONCAVE_SHARE / 8 < share <= CONCAVE_SHARE:  # a column outside may have more
        plain = model.plain
        rows = plain.A[:, support].T @ plain.A
        share = fit * (plain.A_var / _distances(rows, plain.squared_norms, support)).max()
    return bool(share > CONCAVE_SHARE)


@kernel
def _distances(rows: Array, squares: Array, support: Array) -> Array:
    """Each column's squared distance from the others in the support.

    `rows` are the support's rows of the Gram matrix G, which Gaussian elimination uses up, and
    `squares` is its diagonal. A column g loses gᵀG⁻¹g of its square. A pivot's column goes on as a
    unit vector, which gives its diagonal entry of G⁻¹: one over its distance.
    """
    k, n = rows.shape
    sums, pivot_row = np.zeros(n), np.empty(n)
    for a in range(k):
        own = support[a]
        inverse = 1 / (max(rows[a, own], 0.0) + RIDGE * squares[own] + 1e-300)
        rows[a, own], sums[own] = 1.0, 0.0
        for j in range(n):
            pivot_row[j] = rows[a, j] * inverse
            sums[j] += rows[a, j] * pivot_row[j]
        for b in range(a + 1, k):
            factor, rows[b, own] = rows[b, own], 0.0
            for j in range(n):
                rows[b, j] -= factor * pivot_row[j]
    distances = pivot_row
    for j in range(n):
        distances[j] = max(squares[j] - sums[j], RIDGE * squares[j] + 1e-300)
    for a in range(k):
        distances[support[a]] = 1 / sums[support[a]] + 1e-300
    return distances


def _by_lambda(model: Model, x: Array, solve: Solve) -> Iterator[Array]:
    """A smaller λ leads to a larger x, which excuses more of the residual."""
    yield solve(model, None)
    if model.fit.A.size <= CHEAP_ENTRIES:
        yield solve(as_lasso(model), None)
    for factor in (0.1, 0.01, 4) if model.lambda_ > 0 else ():
        yield solve(model.with_lambda(factor * model.lambda_), x)


def _swaps(plain: PlainProblem, x: Array) -> Iterator[Array]:
    """Puts one entry at zero and gives another its best value; the lowest such points first."""
    (support,) = x.nonzero()
    A, squares, leaving = plain.A, plain.squared_norms, x[support, None]
    # Row i, column j: the sums of the objective with both entries at zero.
    residuals = plain.residual(x) + leaving * A[:, support].T
    c = residuals @ A
    rr = (residuals**2).sum(axis=1)[:, None] + x * (2 * c + x * squares)
    c += x * squares
    s = plain.variance(x) - plain.A_var[support, None] * leaving**2 - plain.A_var * x**2
    norm = plain.norm(x) - plain.weights[support, None] * abs(leaving) - plain.weights * abs(x)
    t = _SIZES[:, None, None] * c / np.maximum(squares, 1e-300)
    values = (rr - t * (2 * c - t * squares)) / (s + plain.A_var * t * t)
    values += plain.lambda_ * (norm + plain.weights * abs(t))
    values[:, np.arange(len(support)), support] = np.inf
    for i, j in _diverse(plain, values.min(axis=0)):
        start = x.copy()
        start[support[i]], start[j] = 0, t[values[:, i, j].argmin(), i, j]
        yield start


def _along_valleys(plain: PlainProblem, x: Array) -> Iterator[Array]:
    """Trades a column against its regression on the support, which hardly changes Ax."""
    (support,) = x.nonzero()
    rows = plain.A[:, support].T @ plain.A
    ridge = np.diag(RIDGE * plain.squared_norms[support] + 1e-300)
    inverse = lapack.dgesv(rows[:, support] + ridge, np.eye(len(support)))[2]
    regressions = inverse @ rows
    distances = _distances(rows, plain.squared_norms, support)
    # Column j's direction is 1 at j and −regressions[:, j] on the support.
    regressions[:, support] = -inverse / inverse.diagonal()
    is_outside, A_var, r = x == 0, plain.A_var, plain.residual(x)
    c = r @ plain.A
    along = c * is_outside - c[support] @ regressions
    spread = A_var * is_outside + A_var[support] @ regressions**2
    cross, s = -(A_var * x)[support] @ regressions, plain.variance(x)
    # Steps in units of that which doubles the residual's variance.
    t = np.r_[-_SIZES, _SIZES][:, None] * np.sqrt(s / np.maximum(spread, 1e-300))
    values = (r @ r - t * (2 * along - t * distances)) / (s + t * (2 * cross + t * spread))
    for k, step in enumerate(t):
        moved = plain.weights[support] @ abs(x[support, None] - step * regressions)
        values[k] += plain.lambda_ * (moved + plain.weights * is_outside * abs(step))
    values[:, spread == 0] = np.inf
    values, t = values.reshape(2, -1, len(x)), t.reshape(2, -1, len(x))
    for side, j in _diverse(plain, values.min(axis=1)):
        start, step = x.copy(), t[side, values[side, :, j].argmin(), j]
        start[support] -= step * regressions[:, j]
        start[j] += step * is_outside[j]
        yield start


def _diverse(plain: PlainProblem, values: Array) -> Iterator[tuple[int, int]]:
    """The places of the least values. In each row, a column stands for those much like it."""
    A, squares = plain.A, plain.squared_norms
    for _ in range(MOST_MOVES):
        i, j = divmod(int(np.argmin(np.nan_to_num(values, nan=np.inf))), values.shape[1])
        if not np.isfinite(values[i, j]):
            return
        yield i, j
        values[i, (A[:, j] @ A) ** 2 >= ALIKE * squares[j] * squares] = np.inf


def _drops(model: Model, x: Array, solve: Solve) -> Iterator[Array]:
    """Solves without one of the entries that excuse the most."""
    plain, (support,) = model.plain, x.nonzero()
    for j in support[np.argsort(-plain.A_var[support] * x[support] ** 2)][:MOST_MOVES]:
        weights, start = plain.weights.copy(), x.copy()
        weights[j], start[j] = 1e3 * weights.max(), 0
        yield solve(replace(model, penalty=replace(model.penalty, weights=weights)), start)
