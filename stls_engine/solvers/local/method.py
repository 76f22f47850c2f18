"""Descent from one start, by the method that suits the model's errors."""

from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.local.coordinate import descent as coordinate
from stls_engine.solvers.local.coordinate.working_set import WorkingSet
from stls_engine.solvers.local.proximal import descent as proximal
from stls_engine.spec.arrays import Array


class Descent:
    """Serves every model with this one's A and groups. Later solves reuse the working set."""

    def __init__(self, model: Model, capacity: int = 160) -> None:
        is_compiled = isinstance(model.fit.errors, EntryErrors)
        self.working = WorkingSet(model, capacity) if is_compiled else None

    def __call__(
        self, model: Model, start: Array | None, monitor: Monitor, tolerance: float
    ) -> Outcome:
        if self.working is None:
            return proximal.descend(model, start, monitor, tolerance)
        outcome = coordinate.descend(model, start, monitor, tolerance, self.working)
        if outcome.termination in ("cancelled", "time_limit"):
            self.working = WorkingSet(model, 0)  # an abandoned round may still be changing the old
        return outcome
