"""One λ after another, where the Gram matrix of all columns is cheaper than the passes over A.

The kernels then hold the gradient of every column, so a λ costs one call to them and no round.
"""

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.model.stationarity import FAINT
from stls_engine.monitor import Monitor, Outcome
from stls_engine.numerics.blocks import Blocks
from stls_engine.solvers.local.coordinate.descent import descend
from stls_engine.solvers.local.coordinate.inside import SWEEPS_PER_ROUND, is_exact
from stls_engine.solvers.local.coordinate.kernels.minimise import first_pace, minimise
from stls_engine.solvers.local.coordinate.tangent import Tangent, touch
from stls_engine.solvers.local.coordinate.working_set import WorkingSet
from stls_engine.solvers.local.optimality import linearised_penalty
from stls_engine.spec.arrays import Array

# Speed: the real unknowns whose Gram matrix costs as much as one round, and the most that the
# kernels sweep quickly.
UNKNOWNS_PER_STEP = 20
MOST_UNKNOWNS = 600
MOST_ENTRIES = 2e7  # Limit: in all Gram matrices


def gram_rooms(model: Model, steps: int, count: int) -> Array | None:
    """Space for the Gram matrices of `count` paths of `steps` values, if the model suits them.

    Free or faint columns are left to rounds, which measure them against more than λ. The space is
    one array, since only a large one gets huge pages; small pages would take a third of the time.
    """
    if not is_exact(model) or model.fit.is_sparse or model.penalty.order is not None:
        return None
    least, usual = model.penalty.weight_range
    size = model.fit.A.shape[1] * (2 if model.has_complex_x else 1)
    is_small = size <= min(UNKNOWNS_PER_STEP * steps, MOST_UNKNOWNS)
    is_suited = is_small and count * size**2 <= MOST_ENTRIES and least >= FAINT * usual > 0
    return np.empty((count, size, size)) if is_suited else None


class Path:
    def __init__(self, model: Model, room: Array) -> None:
        self._model, self._working = model, WorkingSet(model, 0, room)
        self._blocks = linearised_penalty(model, model.as_matrix(None).T)[0]
        self._last: tuple[Array, Tangent] | None = None

    def step(
        self, lambda_: float, start: Array | None, monitor: Monitor, tolerance: float
    ) -> Outcome:
        model, working, blocks = self._model, self._working, self._blocks
        if self._last is not None and self._last[0] is start:
            tangent = self._last[1]
        else:
            at = working.start(model, start)
            tangent = touch(model, at.position, at.X.copy(), at.downhill.copy(), None)
        self._last = None
        if (gram := working.gram.build(model, monitor)) is not None:
            _, is_stationary = minimise(
                gram,
                Blocks(blocks.edges, blocks.weights, blocks.nonnegative, lambda_, blocks.mu),
                tangent.X.view(float),
                tangent.downhill.view(float),
                tangent.sums,
                tangent.A_var,
                tolerance * model.penalty.weight_range[1],
                0.0,
                SWEEPS_PER_ROUND,
                first_pace(),
            )
            start = tangent.X[0] + 0.0
            if is_stationary:
                self._last = start, tangent
                return Outcome(start, "converged")
        return descend(model.with_lambda(lambda_), start, monitor, tolerance, working)
