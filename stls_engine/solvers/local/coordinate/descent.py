"""Working-set descent from one start."""

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.local.coordinate.inside import InnerSolver, is_exact
from stls_engine.solvers.local.coordinate.working_set import WorkingSet
from stls_engine.solvers.local.optimality import assess
from stls_engine.solvers.local.stall import StallWatch
from stls_engine.spec.arrays import Array

# Speed: the stationarity that is enough on a set that is known to lack some columns.
ROUGH = 0.05


def descend(
    model: Model, start: Array | None, monitor: Monitor, tolerance: float, working: WorkingSet
) -> Outcome:
    """Each round ranks all columns in one pass over A, then solves on the promising ones."""
    survey, offset = working.start(model, start), model.penalty.offset
    watch = StallWatch(*((4, 3000) if is_exact(model) else (3, 200)))
    inner = InnerSolver(model, working.gram, monitor)
    while True:
        at, x = survey.position, survey.x
        state = assess(model, survey.X, survey.downhill, at.precisions)
        cost = at.fit + model.lambda_ * state.size
        monitor.record(cost + model.lambda_ * offset, x)
        if reason := "converged" if state.stationarity <= tolerance else monitor.stop_reason():
            return Outcome(
                x, reason, stationarity=state.stationarity, fit=at.fit, multiplier=state.multiplier
            )
        if stalled := watch.outcome(x, cost, state.stationarity):
            return stalled
        is_crowded = working.grow(state, survey.X)
        target = max(tolerance / 2, ROUGH * min(state.stationarity, 1.0) * is_crowded)
        X, downhill = working.narrowed(survey.X), working.narrowed(survey.downhill)
        survey = working.survey(
            model, inner.solve(working.part(model), at, X, downhill, state, target)
        )
