"""The result of a cancelled job whose worker died, made from the best point that it saved."""

from dataclasses import replace

import stls_engine
from stls_engine import Problem
from stls_engine.monitor import checked_bound
from stls_engine.spec.result import relative_gap
from worker.forms import codec
from worker.forms.progress import progress_in
from worker.forms.results import to_json
from worker.store import Remains


def salvage(remains: Remains) -> bytes | None:
    problem = codec.load(Problem, remains.problem)
    if problem.selects_lambda:
        return None  # The point is saved without the λ that it belongs to.
    saved = progress_in(remains.checkpoint)
    # A solve that stops at once only measures the point, and `descent` needs no tree for that.
    result = stls_engine.solve(
        replace(problem, solver="descent"), should_stop=lambda: True, resume=saved
    )
    bound = saved.lower_bound
    if bound is not None:
        # Checked against the run's own measure of this point; ours differs from that by rounding.
        bound = min(checked_bound(bound, saved.objective), result.objective)
    result = replace(
        result,
        termination="cancelled",
        lower_bound=bound,
        gap=relative_gap(result.objective, bound),
        trace=(*result.trace[:-1], replace(result.trace[-1], lower_bound=bound)),
    )
    return to_json(result, remains.notes)
