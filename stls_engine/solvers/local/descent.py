"""The tuned local solver."""

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.numerics.face_step import LARGEST_NEWTON
from stls_engine.solvers.local.coordinate import starts as plain
from stls_engine.solvers.local.coordinate.neighbours import search_neighbours
from stls_engine.solvers.local.coordinate.working_set import WorkingSet
from stls_engine.solvers.local.line import noisy_column, scanned_starts
from stls_engine.solvers.local.multistart import START_TOLERANCE, best_outcome
from stls_engine.solvers.local.proximal import starts as general


def run(model: Model, monitor: Monitor) -> Outcome:
    best = _from_usual_starts(model, monitor)
    if model.explores and (column := noisy_column(model)) is not None:
        starts = scanned_starts(model, column, monitor)
        others = (_from_usual_starts(model.started_at(start), monitor) for start in starts)
        return best_outcome(best, others, model.objective, monitor)
    return best


def _from_usual_starts(model: Model, monitor: Monitor) -> Outcome:
    if not model.is_plain or _is_too_dense(model):
        return general.descend_from_starts(model, monitor)
    problem, tolerance = model.plain, model.options.tolerance
    working = WorkingSet(problem.A, problem.y)
    best = plain.descend_from_starts(problem, model.x0, monitor, tolerance, working)
    # Whoever asks only for a rough solution has no use for a slightly better basin.
    if model.explores and tolerance < START_TOLERANCE:
        return search_neighbours(problem, best, monitor, tolerance, working)
    return best


def _is_too_dense(model: Model) -> bool:
    """Whether the Gram matrix of the start's nonzeros would dwarf A."""
    most = max(LARGEST_NEWTON, 2 * len(model.fit.A))
    return model.x0 is not None and bool(np.count_nonzero(model.x0) > most)
