"""From a `Problem` to its `Result`: choose λ, run the solver, and recompute what is reported."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stls_engine import solvers
from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome, StoppedError
from stls_engine.pipeline import snapshots
from stls_engine.pipeline.advice import advise
from stls_engine.pipeline.cross_validation import TRY_SMALLER, choose_lambda
from stls_engine.pipeline.equality_constraints import solve_constrained
from stls_engine.pipeline.misfit import misfit_advice
from stls_engine.pipeline.standard_errors import UndeterminedError, standard_errors
from stls_engine.solvers.classical import NoSolutionError, total_least_squares
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array
from stls_engine.spec.certificate import Certificate
from stls_engine.spec.errors import ProblemError
from stls_engine.spec.parts import Selection
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Refit, Result, relative_gap
from stls_engine.spec.solvers import SOLVERS
from stls_engine.spec.sparsity import solved_matrix

FINISHED = ("converged", "optimal")


@dataclass(frozen=True, eq=False)
class Solution:
    outcome: Outcome
    model: Model  # as last solved: padded, if its errors are singular
    fit: float


def run(problem: Problem, monitor: Monitor) -> Result:
    if (A := solved_matrix(problem)) is not problem.A:
        problem = replace(problem, A=A)
    if problem.y.shape[1:] == (1,):
        monitor.change_variables(lambda x: _shaped(problem, x), np.ravel)
    try:
        result = _solve(problem, monitor)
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


def _solve(problem: Problem, monitor: Monitor) -> Result:
    try:
        compression = snapshots.compress(problem, monitor)
    except StoppedError:  # the start is only measured, which needs no large covariance
        return _solve_model(problem, Model.of(problem, checks_size=False), monitor)
    if compression is None:
        return _solve_model(problem, Model.of(problem), monitor)
    smaller, basis = compression
    monitor.change_variables(lambda x: snapshots.expand(x, basis), lambda X: X @ basis)
    return snapshots.expanded(_solve_model(smaller, Model.of(smaller), monitor), basis)


def _solve_model(problem: Problem, model: Model, monitor: Monitor) -> Result:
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
    solution = _minimise(problem, model, problem.solver, monitor)
    outcome, x = solution.outcome, solution.outcome.x
    termination = cut_short or outcome.termination
    size = model.penalty_value(x)
    objective = solution.fit + model.lambda_ * (size + model.penalty.offset)
    support = np.flatnonzero(x if x.ndim == 1 else x.any(axis=1))
    warnings += outcome.warnings
    warnings += advise(problem, solution.model, x, support, termination in FINISHED)
    wants_std = "std" in problem.include
    is_unpenalised = _is_unpenalised(model)
    wants_refit = problem.refit or (wants_std and not is_unpenalised)
    refit = _refit(problem, model, solution, monitor, warnings) if wants_refit else None
    if termination in FINISHED:
        refitted = None if refit is None else refit.x.reshape(x.shape)
        doubts = list(misfit_advice(problem, solution.model, x, refitted))
        # A smaller λ only makes an unfit model worse.
        warnings = doubts + [text for text in warnings if not (doubts and text is TRY_SMALLER)]
    errors = {}
    if wants_std and (is_unpenalised or refit):
        best = x if is_unpenalised or refit is None else refit.x
        errors = _standard_errors(problem, solution.model, best, is_unpenalised, warnings)
    stationarity, multiplier = _optimality(solution.model, outcome)
    perturbation = _perturbation(problem, solution.model, x)
    trace = monitor.close(objective, outcome.lower_bound)
    lower_bound, steps = trace[-1].lower_bound, outcome.steps
    return Result(
        x=_shaped(problem, x),
        support=tuple(support.tolist()),
        objective=objective,
        fit=solution.fit,
        lambda_=multiplier,
        mu=size if problem.mu is None else problem.mu,
        termination=termination,
        stationarity=stationarity,
        lower_bound=lower_bound,
        gap=_gap(solution.model, outcome, objective, lower_bound),
        iterations=int(monitor.iterations),
        warnings=tuple(warnings),
        intercept=_intercept(problem, solution.model, x),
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


def _minimise(problem: Problem, model: Model, solver: str, monitor: Monitor) -> Solution:
    run = solvers.load(solver)
    if model.fit.errors.is_singular:
        has_y_atoms = problem.structure is not None and problem.structure.y_atoms is not None
        field = "structure" if has_y_atoms else "noise"
        outcome, model, padding_cost = solve_constrained(model, run, monitor, field)
        return Solution(outcome, model, max(model.fit_value(outcome.x) - padding_cost, 0.0))
    if _is_unpenalised(model):
        try:
            outcome = _unpenalised(model, solver, monitor)
        except StoppedError:  # this only measures the start
            outcome = solvers.load("descent")(model, monitor)
    else:
        outcome = run(model, monitor)
    return Solution(outcome, model, model.fit_at(outcome))


def _is_unpenalised(model: Model) -> bool:
    return (model.mu == np.inf and model.lambda_ == 0) or not model.penalty.weights.any()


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


def _refit(
    problem: Problem, model: Model, penalised: Solution, monitor: Monitor, warnings: list[str]
) -> Refit | None:
    """The unpenalised solution on the support, or a warning that says why there is none."""
    X = model.as_matrix(penalised.outcome.x)
    support = np.flatnonzero(X.any(axis=1))
    if len(support) == 0:
        intercept = _intercept(problem, penalised.model, X)
        return Refit(x=_shaped(problem, X), fit=penalised.fit, intercept=intercept)
    part = model.unpenalised_on(support).started_at(X[support], explores=len(support) == 1)
    try:
        solution = _minimise(problem, part, "descent", monitor.for_subproblem())
    except ProblemError as error:
        cause = error.__cause__ or error.message  # the remedy for λ does not apply to a refit
        warnings.append(f"There is no refit on this support: {cause}.")
        return None
    if (termination := solution.outcome.termination) != "converged":
        warnings.append(f"The refit did not converge ({termination}); it is the best point found.")
    X[support] = part.as_matrix(solution.outcome.x)
    intercept = _intercept(problem, solution.model, solution.outcome.x)
    return Refit(x=_shaped(problem, X), fit=solution.fit, intercept=intercept)


def _standard_errors(
    problem: Problem, model: Model, x: Array, is_whole: bool, warnings: list[str]
) -> dict[str, Any]:
    X = model.as_matrix(x)
    columns = np.arange(len(X)) if is_whole else np.flatnonzero(X.any(axis=1))
    try:
        found, of_intercept = standard_errors(model.unpenalised_on(columns), X[columns])
    except UndeterminedError as error:
        warnings.append(f"There are no standard errors: {error}.")
        return {}
    std = np.zeros(X.shape)
    std[columns] = found
    if of_intercept is not None and problem.y.ndim == 1:
        of_intercept = of_intercept.item()
    return {"x_std": _shaped(problem, std), "intercept_std": of_intercept}


def _optimality(model: Model, outcome: Outcome) -> tuple[float, float]:
    """The stationarity, and λ or the bound's multiplier."""
    stationarity = outcome.stationarity
    multiplier = model.lambda_ if model.mu == np.inf else outcome.multiplier
    if stationarity is None or multiplier is None:
        measured = State(model, model.as_matrix(outcome.x)).assessment
        stationarity = measured.stationarity if stationarity is None else stationarity
        multiplier = measured.multiplier
    return stationarity, multiplier


def _gap(model: Model, outcome: Outcome, objective: float, bound: float | None) -> float | None:
    """An exact fit has no gap, whatever rounding leaves of its objective."""
    is_fit_alone = model.lambda_ == 0 or model.penalty_value(outcome.x) == 0
    is_proved_zero = outcome.termination == "optimal" and bound == 0 and is_fit_alone
    if is_proved_zero and model.fits_exactly(outcome.x, 1e-5):
        return 0.0
    return relative_gap(objective, bound)


def _shaped(problem: Problem, array: Array) -> Array:
    """A vector if y is one, else a column per snapshot."""
    return array.reshape(len(array), *problem.y.shape[1:])


def _intercept(problem: Problem, model: Model, x: Array) -> Any:
    if not problem.intercept:
        return None
    intercept = model.fit.at(model.as_matrix(x)).intercept
    assert intercept is not None
    return intercept if problem.y.ndim == 2 else intercept.item()


def _perturbation(problem: Problem, model: Model, x: Array) -> dict[str, Any]:
    is_weighted = problem.structure is not None or problem.W is not None
    if not is_weighted and "perturbation" not in problem.include:
        return {}
    point = model.fit.at(model.as_matrix(x))
    found = point.covariance.perturbation(point.V)
    fields = {}
    if is_weighted:
        # Without a structure the coefficients are the entries, column after column.
        fields["epsilon_A"] = (
            found.E.ravel(order="F") if found.epsilon_A is None else found.epsilon_A
        )
        fields["epsilon_y"] = _shaped(
            problem, found.e if found.epsilon_y is None else found.epsilon_y
        )
    if "perturbation" in problem.include:
        fields |= {"E": found.E, "e": _shaped(problem, found.e)}
    return fields
