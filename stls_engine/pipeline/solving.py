"""From a `Problem` to its `Result`: choose λ, run the solver, and recompute what is reported."""

import math
from dataclasses import replace

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, StoppedError
from stls_engine.numerics.products import nonzero_rows
from stls_engine.pipeline import reporting, snapshots
from stls_engine.pipeline.advice import advise
from stls_engine.pipeline.cross_validation import TRY_SMALLER, choose_lambda
from stls_engine.pipeline.minimising import minimise
from stls_engine.pipeline.misfit import misfit_advice
from stls_engine.spec.arrays import Array
from stls_engine.spec.certificate import Certificate
from stls_engine.spec.errors import ProblemError
from stls_engine.spec.parts import Selection
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Result
from stls_engine.spec.sparsity import solved_matrix

FINISHED = ("converged", "optimal")


def run(problem: Problem, monitor: Monitor, *, advises: bool = True) -> Result:
    """Unless it `advises`, only the solver's own warnings are given."""
    if (A := solved_matrix(problem)) is not problem.A:
        problem = replace(problem, A=A)
    if problem.y.shape[1:] == (1,):
        monitor.change_variables(lambda x: reporting.shaped(problem, x), np.ravel)
    try:
        result = _solve(problem, monitor, advises)
    except (np.linalg.LinAlgError, ArithmeticError) as error:
        raise _out_of_range() from error
    total = result.objective + result.lambda_ + result.mu + result.stationarity
    total += sum(point.score + point.spread for point in result.path or ())
    if not math.isfinite(total + (result.refit.fit if result.refit else 0.0)):
        raise _out_of_range()
    return result


def _out_of_range() -> ProblemError:
    return ProblemError(
        "A",
        "differs so much in scale from y, the noise or the penalty that the fit cannot be computed "
        "in double precision. Rescale the data",
    )


def _solve(problem: Problem, monitor: Monitor, advises: bool) -> Result:
    try:
        compression = snapshots.compress(problem, monitor)
    except StoppedError:  # the start is only measured, which needs no large covariance
        return _solve_model(problem, Model.of(problem, checks_size=False), monitor, advises)
    if compression is None:
        return _solve_model(problem, Model.of(problem), monitor, advises)
    smaller, space = compression
    monitor.change_variables(space.expand, space.compress)
    return snapshots.expanded(_solve_model(smaller, Model.of(smaller), monitor, advises), space)


def _solve_model(problem: Problem, model: Model, monitor: Monitor, advises: bool) -> Result:
    path, cut_short = None, None
    warnings: list[str] = []
    if problem.selects_lambda:
        choice = choose_lambda(model, problem.select or Selection(), monitor.for_subproblem())
        model = replace(model, lambda_=choice.lambda_).started_at(choice.x, explores=True)
        path, warnings = choice.path or None, list(choice.warnings)
        cut_short = monitor.for_subproblem().stop_reason()
    if monitor.resume is not None:
        model = _resumed(model, monitor.resume.x)
    monitor.wants_certificate = "certificate" in problem.include
    solution = minimise(problem, model, problem.solver, monitor)
    outcome, x = solution.outcome, solution.outcome.x
    termination = cut_short or outcome.termination
    size = model.penalty_value(x)
    objective = solution.fit + model.lambda_ * (size + model.penalty.offset)
    support = nonzero_rows(x)
    warnings += outcome.warnings
    if advises:
        warnings += advise(problem, solution.model, x, support, size, termination in FINISHED)
    wants_std = "std" in problem.include
    is_unpenalised = model.is_unpenalised
    wants_refit = problem.refit or (wants_std and not is_unpenalised)
    refit = reporting.refit_of(problem, model, solution, monitor, warnings) if wants_refit else None
    if advises and termination in FINISHED:
        refitted = None if refit is None else refit.x.reshape(x.shape)
        doubts = list(misfit_advice(problem, solution.model, outcome, refitted))
        # A smaller λ only makes an unfit model worse.
        warnings = doubts + [text for text in warnings if not (doubts and text is TRY_SMALLER)]
    errors = {}
    if wants_std and (is_unpenalised or refit):
        best = x if is_unpenalised or refit is None else refit.x
        errors = reporting.standard_error_fields(
            problem, solution.model, best, is_unpenalised, warnings
        )
    stationarity, multiplier = reporting.optimality(solution.model, outcome)
    perturbation = reporting.perturbation_fields(problem, solution)
    trace = monitor.close(objective, outcome.lower_bound)
    lower_bound, steps = trace[-1].lower_bound, outcome.steps
    return Result(
        x=reporting.shaped(problem, x),
        support=tuple(support.tolist()),
        objective=objective,
        fit=solution.fit,
        lambda_=multiplier,
        mu=size if problem.mu is None else problem.mu,
        termination=termination,
        stationarity=stationarity,
        lower_bound=lower_bound,
        gap=reporting.gap(solution.model, outcome, objective, lower_bound),
        iterations=int(monitor.iterations),
        warnings=tuple(warnings),
        intercept=reporting.intercept_of(problem, solution),
        refit=refit,
        path=path,
        column_names=problem.column_names,
        certificate=None if steps is None else Certificate.of(problem, steps),
        **perturbation,
        **errors,
        trace=trace,
        seconds=monitor.seconds,
    )


def _resumed(model: Model, x: Array) -> Model:
    """A run cut short may have been at 0, which is a trap, or cross-validated to another λ."""
    if not x.any():
        return model
    resumed = model.started_at(x, explores=model.explores)
    if model.x0 is None or model.fit.errors.is_singular:
        return resumed
    start = model.as_x(model.penalty.feasible(model.as_matrix(model.x0), model.mu))
    return model if model.objective(start) < model.objective(x) else resumed
