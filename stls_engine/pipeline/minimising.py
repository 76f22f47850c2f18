"""Running a solver on a model, or in its place what needs no penalty or has exact rows."""

from dataclasses import dataclass, replace

import numpy as np

from stls_engine import solvers
from stls_engine.model.fit import Point
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome, StoppedError
from stls_engine.numerics.lazy import cached_property
from stls_engine.pipeline.equality_constraints import solve_constrained
from stls_engine.solvers.classical import NoSolutionError, total_least_squares
from stls_engine.spec.errors import ProblemError
from stls_engine.spec.problem import Problem
from stls_engine.spec.solvers import SOLVERS


@dataclass(frozen=True, eq=False)
class Solution:
    outcome: Outcome
    model: Model  # as last solved: padded, if its errors are singular
    fit: float

    @cached_property
    def point(self) -> Point:
        model, known = self.model, self.outcome.point
        if known is not None and known.fit is model.fit:
            return known
        return model.fit.at(model.as_matrix(self.outcome.x))


def minimise(problem: Problem, model: Model, solver: str, monitor: Monitor) -> Solution:
    run = solvers.load(solver)
    if model.fit.errors.is_singular:
        has_y_atoms = problem.structure is not None and problem.structure.y_atoms is not None
        field = "structure" if has_y_atoms else "noise"
        outcome, model, padding_cost = solve_constrained(model, run, monitor, field)
        return Solution(outcome, model, max(model.fit_value(outcome.x) - padding_cost, 0.0))
    if model.is_unpenalised:
        try:
            outcome = _unpenalised(model, solver, monitor)
        except StoppedError:  # this only measures the start
            outcome = solvers.load("descent")(model, monitor)
    else:
        outcome = run(model, monitor)
    return Solution(outcome, model, model.fit_at(outcome))


def _unpenalised(model: Model, solver: str, monitor: Monitor) -> Outcome:
    fit, errors = model.fit, model.fit.uniform_errors
    if model.penalty.nonnegative or fit.is_sparse:  # a refit may be too large to make dense
        return solvers.load(solver)(model, monitor)
    m, width = len(fit.Y), fit.A.shape[1] + fit.Y.shape[1]
    work = 10 * m * width * min(m, width)  # of a singular value decomposition
    if errors is None:
        start = model.x0
        if start is None:
            start = monitor.wait_for(lambda: np.linalg.lstsq(fit.A, fit.Y)[0], work)
        return solvers.load(solver)(model.started_at(start, explores=model.explores), monitor)
    try:
        X, bound, unique = monitor.wait_for(
            lambda: total_least_squares(fit.A, fit.Y, errors, monitor.raise_if_stopped), 3 * work
        )
    except NoSolutionError as error:
        if model.penalty.weights.any():
            field, message = "lambda", f"{error}. Give a lambda above 0, or mu"
        else:
            field, message = "penalty.weights", f"are all 0, and {error}. Raise some"
        raise ProblemError(field, message, code="no-solution") from error
    outcome = solvers.load("descent")(model.started_at(X), monitor)
    if not unique:
        remedy = "a lambda" if model.penalty.weights.any() else "penalty.weights"
        advice = f"Other x fit equally well. Give {remedy} above 0 to choose a sparse one."
        outcome = replace(outcome, warnings=(*outcome.warnings, advice))
    if not SOLVERS[solver].is_global:
        return outcome
    value, options = model.fit_at(outcome), model.options
    if value - bound <= (options.epsilon or options.gap * value) or model.fits_exactly(outcome.x):
        return replace(outcome, termination="optimal", lower_bound=bound)
    return solvers.load(solver)(model.started_at(outcome.x), monitor)
