"""Working-set descent from one start."""

from functools import partial

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome, StoppedError
from stls_engine.solvers.local.coordinate.inside import InnerSolver, is_exact
from stls_engine.solvers.local.coordinate.working_set import Survey, WorkingSet
from stls_engine.solvers.local.optimality import Assessment, assess
from stls_engine.solvers.local.stall import StallWatch
from stls_engine.spec.arrays import Array
from stls_engine.spec.result import Termination

# Speed: the stationarity that is enough on a set that is known to lack some columns.
ROUGH = 0.05


def descend(
    model: Model, start: Array | None, monitor: Monitor, tolerance: float, working: WorkingSet
) -> Outcome:
    """Each round ranks all columns in one pass over A, then solves on the promising ones."""
    survey, offset = working.start(model, start), model.penalty.offset
    watch = StallWatch(*((4, 3000) if is_exact(model) else (3, 200)))
    inner = InnerSolver(model, working.gram, monitor)
    reason: Termination | None
    while True:
        at, x = survey.position, survey.x
        state = assess(model, survey.X, survey.downhill, at.precisions)
        cost = at.fit + model.lambda_ * state.size
        monitor.record(cost + model.lambda_ * offset, x)
        if reason := "converged" if state.stationarity <= tolerance else monitor.stop_reason():
            break
        if stalled := watch.outcome(x, cost, state.stationarity):
            return stalled
        # A round factorises the covariance of the snapshots, and passes over A for each of them.
        L, round_ = len(at.X), partial(_round, model, working, inner, survey, state, tolerance)
        try:
            survey = monitor.wait_for(round_, L * (model.fit.A.size + L * (10 * L + len(at.V))))
        except StoppedError as stop:
            reason = stop.reason
            break
    return Outcome(
        x, reason, stationarity=state.stationarity, fit=at.fit, multiplier=state.multiplier
    )


def _round(
    model: Model,
    working: WorkingSet,
    inner: InnerSolver,
    survey: Survey,
    state: Assessment,
    tolerance: float,
) -> Survey:
    is_crowded = working.grow(state, survey.X)
    target = max(tolerance / 2, ROUGH * min(state.stationarity, 1.0) * is_crowded)
    X, downhill = working.narrowed(survey.X), working.narrowed(survey.downhill)
    reached = inner.solve(working.part(model), survey.position, X, downhill, state, target)
    return working.survey(model, reached)
