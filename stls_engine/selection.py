"""Choosing λ by cross-validation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from stls_engine.arrays import Array
from stls_engine.constrained import typical_variance
from stls_engine.general import descent as general
from stls_engine.general.state import State
from stls_engine.model import Model
from stls_engine.monitor import Monitor
from stls_engine.parts import Selection
from stls_engine.plain import descent as plain
from stls_engine.plain.working_set import WorkingSet
from stls_engine.result import PathPoint

DEFAULT_COUNT = 30
DEFAULT_FOLDS = 5
RANGE = 1e-3
# Scores need far less accuracy than the final solve.
PATH_TOLERANCE = 1e-2


@dataclass(frozen=True, eq=False)
class Choice:
    lambda_: float
    x: Array  # a rough solution there
    path: tuple[PathPoint, ...]
    warnings: tuple[str, ...]


def choose_lambda(model: Model, selection: Selection, monitor: Monitor) -> Choice:
    """All folds walk down the path together, so a stop leaves the larger λ scored."""
    if model.fit.errors.is_singular:
        model = replace(model, fit=model.fit.padded(1e-3 * typical_variance(model.fit)))
    lambdas = _candidates(model, selection, monitor)
    m = len(model.fit.Y)
    folds = split_rows(m, selection, contiguous=model.fit.errors.has_ordered_rows)
    trainings = [
        replace(model, fit=model.fit.rows(np.delete(np.arange(m), fold))) for fold in folds
    ]
    # The fit is a sum over rows, so λ shrinks with their number.
    walks = [_walk(part, lambdas * len(part.fit.Y) / m, monitor) for part in (model, *trainings)]
    path, solutions = [], []
    for lambda_, (x, *fitted) in zip(lambdas, zip(*walks, strict=True), strict=True):
        if path and monitor.stop_reason():
            break
        # What the held-out rows add to the fit; this allows for the errors they share with the rest.
        scores = [
            max(model.fit_value(z) - training.fit_value(z), 0.0) / len(fold)
            for z, training, fold in zip(fitted, trainings, folds, strict=True)
        ]
        spread = float(np.std(scores, ddof=1)) / len(folds) ** 0.5
        support = int(np.count_nonzero(x.reshape(len(x), -1).any(axis=1)))
        path.append(PathPoint(float(lambda_), sum(scores) / len(folds), spread, support))
        solutions.append(x)
    chosen = _chosen(path, selection.rule)
    return Choice(
        path[chosen].lambda_, solutions[chosen], tuple(path), _advice(path, chosen, lambdas)
    )


def split_rows(m: int, selection: Selection, *, contiguous: bool = False) -> list[Array]:
    """The held-out rows of each fold."""
    order = np.arange(m) if contiguous else np.random.default_rng(selection.seed).permutation(m)
    return np.array_split(order, selection.folds or min(DEFAULT_FOLDS, m))


def _walk(model: Model, lambdas: Array, monitor: Monitor) -> Iterator[Array]:
    """Solutions along the path, each started from the one before."""
    x = None
    working = WorkingSet(model.fit.A) if model.is_plain else None
    for lambda_ in map(float, lambdas):
        if working:
            x = plain.descend(
                replace(model.plain, lambda_=lambda_), x, monitor, PATH_TOLERANCE, working
            ).x
        else:
            x = general.descend(replace(model, lambda_=lambda_), x, monitor, PATH_TOLERANCE).x
        yield x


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
    state = State(model, model.as_matrix(pilot))
    flattening = np.mean(state.point.covariance.precisions) / np.mean(
        origin.point.covariance.precisions
    )
    return np.geomspace(top, top * RANGE * min(flattening, 1.0), selection.count or DEFAULT_COUNT)


def _chosen(path: list[PathPoint], rule: str) -> int:
    best = min(path, key=lambda point: point.score)
    allowed = best.score + (best.spread if rule == "one_se" else 0.0)
    return next(k for k, point in enumerate(path) if point.score <= allowed)


def _advice(path: list[PathPoint], chosen: int, lambdas: Array) -> tuple[str, ...]:
    if len(path) < len(lambdas):
        return (f"Cross-validation stopped after {len(path)} of {len(lambdas)} values of lambda.",)
    if 0 < chosen == len(path) - 1:
        return ("The smallest lambda tried scored best. Try smaller ones with select.lambdas.",)
    return ()
