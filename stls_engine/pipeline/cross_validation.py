"""Choosing λ by cross-validation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.pipeline.equality_constraints import typical_variance
from stls_engine.solvers.local.coordinate import descent as plain
from stls_engine.solvers.local.coordinate.working_set import WorkingSet
from stls_engine.solvers.local.proximal import descent as general
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array, label_numbers
from stls_engine.spec.parts import Selection
from stls_engine.spec.result import PathPoint

DEFAULT_COUNT = 30
DEFAULT_FOLDS = 5
RANGE = 1e-3  # Accuracy: the least default λ over the largest
# Speed: scores need far less accuracy than the final solve.
PATH_TOLERANCE = 1e-2
MOMENT = 3e7  # Speed: entries of A, times solves
KEPT_ENTRIES = 5e7  # Limit: in the copies of the data that waiting folds hold

TRY_SMALLER = (
    "The smallest lambda tried scored best. If the data are nearly exact, try smaller ones with "
    "select.lambdas. If y depends on more than A, every smaller lambda scores better by inflating "
    "x; use /v1/regression (`stls regress`) then."
)


@dataclass(frozen=True, eq=False)
class Choice:
    lambda_: float
    x: Array  # a rough solution there
    path: tuple[PathPoint, ...]
    warnings: tuple[str, ...]


def choose_lambda(model: Model, selection: Selection, monitor: Monitor) -> Choice:
    if model.fit.errors.is_singular:
        model = replace(model, fit=model.fit.padded(1e-3 * typical_variance(model.fit)))
    lambdas = _candidates(model, selection, monitor)
    folds = split_rows(len(model.fit.Y), selection, contiguous=model.fit.errors.has_ordered_rows)
    m, n = model.fit.A.shape
    width = n if model.is_plain else max(m, n)  # correlated rows bring an m×m matrix
    is_roomy = len(folds) <= DEFAULT_FOLDS or len(folds) * m * width <= KEPT_ENTRIES
    stretches = [lambdas] if is_roomy else np.split(lambdas, len(lambdas))
    by_fold: list[Iterable[float]] = [_scores(model, fold, stretches, monitor) for fold in folds]
    whole: Iterable[Outcome] = _walk(model, lambdas, monitor)
    # Folds walk down the path together, so that a stop leaves the larger λ scored. Where all is
    # over in a moment they go in turn, which is kinder to the processor's cache.
    if model.is_plain and model.fit.A.size * len(folds) * len(lambdas) <= MOMENT:
        by_fold, whole = [list(scores) for scores in by_fold], list(whole)
    steps = list(zip(whole, *by_fold, strict=False))
    if not steps:
        return Choice(float(lambdas[0]), model.as_matrix(None), (), _advice([], 0, lambdas))
    solutions, scores = [step[0].x for step in steps], np.array([step[1:] for step in steps])
    if not np.isfinite(scores).all():
        raise FloatingPointError("a held-out score overflowed")
    means, spreads = scores.mean(axis=1), scores.std(axis=1, ddof=1) / len(folds) ** 0.5
    sizes = np.reshape(solutions, (len(steps), model.fit.A.shape[1], -1)).any(axis=2).sum(axis=1)
    path = list(map(PathPoint, lambdas.tolist(), means.tolist(), spreads.tolist(), sizes.tolist()))
    chosen = _chosen(path, selection.rule)
    return Choice(
        path[chosen].lambda_, solutions[chosen], tuple(path), _advice(path, chosen, lambdas)
    )


def split_rows(m: int, selection: Selection, *, contiguous: bool = False) -> list[Array]:
    """The held-out rows of each fold."""
    sample = np.arange(m) if selection.samples is None else label_numbers(selection.samples)
    count = int(sample.max()) + 1
    rng = np.random.default_rng(selection.seed)
    order = np.arange(count) if contiguous else rng.permutation(count)
    folds = np.array_split(order, selection.folds or min(DEFAULT_FOLDS, count))
    if selection.samples is None:
        return folds
    return [np.flatnonzero(np.isin(sample, fold)) for fold in folds]


def _scores(model: Model, fold: Array, stretches: list[Array], monitor: Monitor) -> Iterator[float]:
    """The fold's copy of the data lasts for one stretch of the path."""
    x = None
    for lambdas in stretches:
        if monitor.stop_reason():
            return
        steps = _scored_walk(model, fold, lambdas, monitor, x)
        for step in steps if len(stretches) == 1 else list(steps):
            score, x = step
            yield score


def _scored_walk(
    model: Model, fold: Array, lambdas: Array, monitor: Monitor, start: Array | None
) -> Iterator[tuple[float, Array]]:
    """What each held-out row adds to the fit. This allows for errors shared with other rows."""
    m = len(model.fit.Y)
    training = replace(model, fit=model.fit.rows(np.delete(np.arange(m), fold)))
    A, y = model.fit.A[fold], model.fit.Y[fold, 0]
    # The fit is a sum over rows, so λ shrinks with their number.
    for outcome in _walk(training, lambdas * (1 - len(fold) / m), monitor, start):
        if model.is_plain:
            r = y - A @ outcome.x
            of_intercept = 0.0 if model.fit.means is None else r.sum() ** 2 / (m - len(fold))
            added = float(r @ r + of_intercept) / model.plain.variance(outcome.x)
        else:
            added = max(model.fit_value(outcome.x) - training.fit_at(outcome), 0.0)
        yield added / len(fold), outcome.x


def _walk(
    model: Model, lambdas: Array, monitor: Monitor, x: Array | None = None
) -> Iterator[Outcome]:
    """Solutions along the path, each started from the one before. A stop ends it early."""
    if is_plain := model.is_plain:
        problem = model.plain
        working = WorkingSet(problem.A, problem.y, capacity=min(2 * len(problem.y), 500))
    for lambda_ in lambdas.tolist():
        if is_plain:
            problem = problem.with_lambda(lambda_)
            outcome = plain.descend(problem, x, monitor, PATH_TOLERANCE, working)
        else:
            outcome = general.descend(replace(model, lambda_=lambda_), x, monitor, PATH_TOLERANCE)
        if x is not None and outcome.termination in ("cancelled", "time_limit"):
            return
        x = outcome.x
        yield outcome


def _candidates(model: Model, selection: Selection, monitor: Monitor) -> Array:
    if selection.lambdas is not None:
        return np.unique(selection.lambdas)[::-1]
    penalty = model.penalty
    free = None
    if not penalty.weights.all():
        free = general.descend(replace(model, mu=0.0), None, monitor, PATH_TOLERANCE).x
    origin = State(model, model.as_matrix(free))
    top = origin.entry_threshold or 1.0
    # A large x flattens the fit, and the useful λ fall with it. A pilot solve shows how far.
    *_, pilot = _walk(model, top * np.array([0.3, 0.05]), monitor)
    state = State(model, model.as_matrix(pilot.x))
    there, at_zero = (float(s.point.covariance.precisions.mean()) for s in (state, origin))
    span = RANGE * min(there / at_zero, 1.0)
    return top * span ** np.linspace(0, 1, selection.count or DEFAULT_COUNT)


def _chosen(path: list[PathPoint], rule: str) -> int:
    best = min(path, key=lambda point: point.score)
    allowed = best.score + (best.spread if rule == "one_se" else 0.0)
    return next(k for k, point in enumerate(path) if point.score <= allowed)


def _advice(path: list[PathPoint], chosen: int, lambdas: Array) -> tuple[str, ...]:
    if len(path) < len(lambdas):
        return (f"Cross-validation stopped after {len(path)} of {len(lambdas)} values of lambda.",)
    if 0 < chosen == len(path) - 1 and path[-1].score < 0.99 * path[-2].score:
        return (TRY_SMALLER,)
    return ()
