"""The fields of a `Result` that are worked out from the solver's point."""

from typing import Any

import numpy as np

from stls_engine.model.objective import Model
from stls_engine.monitor import Monitor, Outcome
from stls_engine.pipeline.minimising import Solution, minimise
from stls_engine.pipeline.standard_errors import UndeterminedError, standard_errors
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import ProblemError
from stls_engine.spec.problem import Problem
from stls_engine.spec.result import Refit, relative_gap


def refit_of(
    problem: Problem, model: Model, penalised: Solution, monitor: Monitor, warnings: list[str]
) -> Refit | None:
    """The unpenalised solution on the support, or a warning that says why there is none."""
    X = model.as_matrix(penalised.outcome.x)
    support = np.flatnonzero(X.any(axis=1))
    if len(support) == 0:
        intercept = intercept_of(problem, penalised)
        return Refit(x=shaped(problem, X), fit=penalised.fit, intercept=intercept)
    part = model.unpenalised_on(support).started_at(X[support], explores=len(support) == 1)
    try:
        solution = minimise(problem, part, "descent", monitor.for_subproblem())
    except ProblemError as error:
        cause = error.__cause__ or error.message  # the remedy for λ does not apply to a refit
        warnings.append(f"There is no refit on this support: {cause}.")
        return None
    if (termination := solution.outcome.termination) != "converged":
        warnings.append(f"The refit did not converge ({termination}); it is the best point found.")
    X[support] = part.as_matrix(solution.outcome.x)
    intercept = intercept_of(problem, solution)
    return Refit(x=shaped(problem, X), fit=solution.fit, intercept=intercept)


def standard_error_fields(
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
    return {"x_std": shaped(problem, std), "intercept_std": of_intercept}


def optimality(model: Model, outcome: Outcome) -> tuple[float, float]:
    """The stationarity, and λ or the bound's multiplier."""
    stationarity = outcome.stationarity
    multiplier = model.lambda_ if model.mu == np.inf else outcome.multiplier
    if stationarity is None or multiplier is None:
        measured = State(model, model.as_matrix(outcome.x)).assessment
        stationarity = measured.stationarity if stationarity is None else stationarity
        multiplier = measured.multiplier
    return stationarity, multiplier


def gap(model: Model, outcome: Outcome, objective: float, bound: float | None) -> float | None:
    """An exact fit has no gap, whatever rounding leaves of its objective."""
    is_fit_alone = model.lambda_ == 0 or model.penalty_value(outcome.x) == 0
    is_proved_zero = outcome.termination == "optimal" and bound == 0 and is_fit_alone
    if is_proved_zero and model.fits_exactly(outcome.x, 1e-5):
        return 0.0
    return relative_gap(objective, bound)


def shaped(problem: Problem, array: Array) -> Array:
    """A vector if y is one, else a column per snapshot."""
    return array.reshape(len(array), *problem.y.shape[1:])


def intercept_of(problem: Problem, solution: Solution) -> Any:
    if not problem.intercept:
        return None
    intercept = solution.point.intercept
    assert intercept is not None
    return intercept if problem.y.ndim == 2 else intercept.item()


def perturbation_fields(problem: Problem, solution: Solution) -> dict[str, Any]:
    is_weighted = problem.structure is not None or problem.W is not None
    if not is_weighted and "perturbation" not in problem.include:
        return {}
    point = solution.point
    found = point.covariance.perturbation(point.V)
    fields = {}
    if is_weighted:
        # Without a structure the coefficients are the entries, column after column.
        fields["epsilon_A"] = (
            found.E.ravel(order="F") if found.epsilon_A is None else found.epsilon_A
        )
        fields["epsilon_y"] = shaped(
            problem, found.e if found.epsilon_y is None else found.epsilon_y
        )
    if "perturbation" in problem.include:
        fields |= {"E": found.E, "e": shaped(problem, found.e)}
    return fields
