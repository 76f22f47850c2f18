"""Choosing λ by cross-validation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, StoppedError
from stls_engine.numerics.products import nonzero_rows
from stls_engine.pipeline.equality_constraints import typical_variance
from stls_engine.pipeline.folds import DEFAULT_FOLDS, Fold, Walk, split_rows
from stls_engine.solvers.local.coordinate.path import gram_rooms
from stls_engine.solvers.local.method import Descent
from stls_engine.solvers.local.proximal.descent import step_work
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array
from stls_engine.spec.parts import Selection
from stls_engine.spec.result import PathPoint

DEFAULT_COUNT = 30
RANGE = 1e-3  # Accuracy: the least default λ over the largest
# Speed: scores need far less accuracy than the final solve.
PATH_TOLERANCE = 1e-2
STEPS_PAST_BEST = 2  # Accuracy: the least that the default path goes on for
KEPT_ENTRIES = 5e7  # Limit: in the copies of the data that waiting folds hold

T = TypeVar("T")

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
    """The folds walk down the path together, so that a stop leaves the larger λ scored."""
    if model.fit.errors.is_singular:
        model = replace(model, fit=model.fit.padded(1e-3 * typical_variance(model.fit)))
    if not isinstance(model.fit.errors, EntryErrors):  # every point gathers its support's columns
        model = replace(model, fit=replace(model.fit, A=np.asfortranarray(model.fit.A)))
    given = None if selection.lambdas is None else np.unique(selection.lambdas)[::-1]
    count = (selection.count or DEFAULT_COUNT) if given is None else len(given)
    split = split_rows(len(model.fit.Y), selection, contiguous=model.fit.errors.has_ordered_rows)
    rooms = gram_rooms(model, count, len(split) + 1)
    whole = Walk(model, PATH_TOLERANCE, None if rooms is None else rooms[-1])
    lambdas = (_candidates(whole, count, monitor) if given is None else given).tolist()
    folds = _folds(model, split, rooms)
    may_turn = selection.lambdas is None and selection.count is None
    path: list[PathPoint] = []
    solutions: list[tuple[Array, Array]] = []  # the nonzero rows of each, and their values
    by_fold: list[Array] = []
    warnings: tuple[str, ...] = ()
    for lambda_ in lambdas:
        step = _unless_stopped(partial(_step, whole, folds, lambda_, monitor), model, monitor)
        if step is None:
            warnings = (
                f"Cross-validation stopped after {len(path)} of {len(lambdas)} values of lambda.",
            )
            break
        X, scores = step
        support = nonzero_rows(X)
        path.append(PathPoint(lambda_, *_mean_and_error(scores), len(support)))
        solutions.append((support, X[support]))
        by_fold.append(scores)
        if may_turn and _has_turned(path, by_fold):
            break
    X = model.as_matrix(None)
    if not path:
        return Choice(lambdas[0], X, (), warnings)
    chosen = _chosen(path, selection.rule)
    X[solutions[chosen][0]] = solutions[chosen][1]
    if not warnings and 0 < chosen == len(path) - 1 and path[-1].score < 0.99 * path[-2].score:
        warnings = (TRY_SMALLER,)
    return Choice(path[chosen].lambda_, X, tuple(path), warnings)


def _folds(model: Model, split: list[Array], rooms: Array | None) -> list[Fold]:
    fit = model.fit
    m, entries = len(fit.Y), fit.A.size  # of a sparse A, those that are stored
    if not isinstance(fit.errors, EntryErrors):
        entries = max(entries, m * m)  # correlated rows bring an m×m matrix
    kept = max(DEFAULT_FOLDS, KEPT_ENTRIES / max(entries, sum(fit.A.shape)))
    return [
        Fold(model, rows, PATH_TOLERANCE, None if rooms is None else rooms[k], keeps=k < kept)
        for k, rows in enumerate(split)
    ]


def _unless_stopped(step: Callable[[], T], model: Model, monitor: Monitor) -> T | None:
    """Working-set descent sees a stop by itself, but a dense covariance cannot be interrupted."""
    work = 0.0 if isinstance(model.fit.errors, EntryErrors) else step_work(model)
    try:
        monitor.raise_if_stopped()
        return monitor.wait_for(step, work)
    except StoppedError:
        return None


def _step(
    whole: Walk, folds: list[Fold], lambda_: float, monitor: Monitor
) -> tuple[Array, Array] | None:
    """X on all rows, and each fold's score; or None after a stop."""
    if (outcome := whole.step(lambda_, monitor)) is None:
        return None
    scores = np.empty(len(folds))
    for k, fold in enumerate(folds):
        if monitor.stop_reason() or (score := fold.score(lambda_, monitor)) is None:
            return None
        if not math.isfinite(score):
            raise FloatingPointError("a held-out score overflowed")
        scores[k] = score
    return outcome.x.reshape(len(outcome.x), -1), scores


def _mean_and_error(values: Array) -> tuple[float, float]:
    count = len(values)
    mean = float(values.sum()) / count
    return mean, math.hypot(*(values - mean).tolist()) / (count * (count - 1)) ** 0.5


def _has_turned(path: list[PathPoint], by_fold: list[Array]) -> bool:
    """Whether the folds agree that the score is rising, while spurious columns pour in.

    Without the last test, the path could end just before a column in small units enters.
    """
    best = min(range(len(path)), key=lambda k: path[k].score)
    if len(path) - best <= STEPS_PAST_BEST or path[-1].score <= path[-2].score:
        return False
    rise, error = _mean_and_error(by_fold[-1] - by_fold[best])
    return rise > error and path[-1].support_size >= 1.25 * path[best].support_size + 10


def _candidates(whole: Walk, count: int, monitor: Monitor) -> Array:
    model, free = whole.model, None
    if not model.penalty.weights.all():
        free = Descent(model)(replace(model, mu=0.0), None, monitor, PATH_TOLERANCE).x
    origin = State(model, model.as_matrix(free))
    top = origin.entry_threshold or 1.0
    # A large x flattens the fit, and the useful λ fall with it. A pilot solve shows how far.
    pilot = _unless_stopped(partial(_pilot, whole, top, monitor), model, monitor) or origin
    there, at_zero = (float(s.point.covariance.precisions.mean()) for s in (pilot, origin))
    span = RANGE * min(there / at_zero, 1.0)
    return top * span ** np.linspace(0, 1, count)


def _pilot(whole: Walk, top: float, monitor: Monitor) -> State:
    for share in (0.3, 0.05):
        whole.step(share * top, monitor)
    X = whole.model.as_matrix(whole.x)
    whole.restart()
    return State(whole.model, X)


def _chosen(path: list[PathPoint], rule: str) -> int:
    best = min(path, key=lambda point: point.score)
    allowed = best.score + (best.spread if rule == "one_se" else 0.0)
    return next(k for k, point in enumerate(path) if point.score <= allowed)
