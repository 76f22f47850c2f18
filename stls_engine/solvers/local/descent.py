"""The tuned local solver."""

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.solvers.local.line import noisy_column, scanned_starts
from stls_engine.solvers.local.method import Descent
from stls_engine.solvers.local.multistart import START_TOLERANCE, best_outcome, descend_from_starts
from stls_engine.solvers.local.neighbours import search_neighbours


def run(model: Model, monitor: Monitor) -> Outcome:
    descend, tolerance = Descent(model), model.options.tolerance
    # Whoever asks only for a rough solution has no use for a slightly better basin.
    searches = model.explores and model.is_plain and tolerance < START_TOLERANCE
    # The search holds the second start, which hardly ever wins where the search is not needed.
    best = descend_from_starts(model, monitor, descend, second_start=not searches)
    if searches:
        best = search_neighbours(model, best, monitor, descend)
    if model.explores and (column := noisy_column(model)) is not None:
        starts = scanned_starts(model, column, monitor)
        others = (descend(model, start, monitor, tolerance) for start in starts)
        return best_outcome(model, best, others, monitor)
    return best
