"""The tuned local solver."""

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.numerics.face_step import LARGEST_NEWTON
from stls_engine.solvers.local.coordinate import starts as plain
from stls_engine.solvers.local.proximal import starts as general


def run(model: Model, monitor: Monitor) -> Outcome:
    if model.is_plain and not _is_too_dense(model):
        return plain.descend_from_starts(model.plain, model.x0, monitor, model.options.tolerance)
    return general.descend_from_starts(model, monitor)


def _is_too_dense(model: Model) -> bool:
    """Whether the Gram matrix of the start's nonzeros would dwarf A."""
    most = max(LARGEST_NEWTON, 2 * len(model.fit.A))
    return model.x0 is not None and bool(np.count_nonzero(model.x0) > most)
