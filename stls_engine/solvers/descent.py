"""The tuned local solver."""

from stls_engine.general import starts as general
from stls_engine.model import Model
from stls_engine.monitor import Monitor
from stls_engine.plain import starts as plain
from stls_engine.solvers import Outcome


def run(model: Model, monitor: Monitor) -> Outcome:
    if model.is_plain:
        return plain.descend_from_starts(model.plain, model.x0, monitor, model.options.tolerance)
    return general.descend_from_starts(model, monitor)
