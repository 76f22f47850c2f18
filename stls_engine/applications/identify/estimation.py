"""From series to a model, in the data's units."""

import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from stls_engine.applications.identify import advice
from stls_engine.applications.identify.estimator import Estimator
from stls_engine.applications.identify.excerpt import cleaned_series, excerpt
from stls_engine.applications.identify.misfit import EQUATION, FIRST_INPUT, OUTPUT, Misfit
from stls_engine.applications.identify.problem import IdentifyProblem
from stls_engine.applications.identify.records import Records
from stls_engine.applications.identify.result import IdentifyResult, NoiseLevels
from stls_engine.applications.identify.uncertainty import rivals
from stls_engine.applications.reporting import run_fields
from stls_engine.monitor import Monitor, StoppedError
from stls_engine.spec.arrays import Array
from stls_engine.spec.result import Termination

HIGHEST_ORDER_WITH_POLES = 400  # speed: finding them cannot be interrupted
GRACE_SECONDS = 0.2  # after a stop, for measuring the best model


def run(problem: IdentifyProblem, monitor: Monitor) -> IdentifyResult:
    estimator = Estimator(problem, monitor)
    termination: Termination | None = None
    with suppress(StoppedError):
        estimator.run()
        termination = "converged" if estimator.is_settled else "iteration_limit"
    is_finished = termination is not None
    termination = termination or monitor.stop_reason() or "cancelled"
    records, model, variances = estimator.records, estimator.model, estimator.reported_variances()
    misfit = _measured_fit(estimator)
    fit = misfit.squares * misfit.model.variances.max() / variances.max()
    a, b = _by_lag(records, model.x * records.term_units)
    weights = _intercept_weights(records)
    intercept = records.means[0] + weights @ np.append(model.x, model.offset)
    stds = np.sqrt(variances) * records.noise_units
    names = ["equation_std", "output_std", *["input_std"] * problem.input_count]
    estimated = [names[level] for level in estimator.noise.open_levels if variances[level]]
    # Where gaps are free, an input with small terms could be filled with anything.
    cleaned = cleaned_series((any(map(len, records.gaps[1:])) and estimator.misfit) or misfit)
    objective = estimator.objective
    if estimator.minimises_fit:
        objective = fit + (problem.lambda_ or 0) * (np.abs(a).sum() + np.abs(b).sum())
    result = IdentifyResult(
        a=a,
        b=b,
        intercept=intercept.item(),
        poles=_poles(a),
        noise=NoiseLevels(
            input_std=_as_given(problem, "input_std", stds[FIRST_INPUT:]),
            output_std=float(_as_given(problem, "output_std", stds[OUTPUT])),
            equation_std=float(_as_given(problem, "equation_std", stds[EQUATION])),
            estimated=tuple(dict.fromkeys(estimated)),
        ),
        fit=float(fit),
        equations=records.equations,
        lambda_=problem.lambda_,
        operating_point=records.means,
        last_outputs=cleaned[0, records.length - len(a) :] * records.scales[0] + records.means[0],
        excerpt=excerpt(misfit, cleaned),
        output_name=problem.output_name,
        input_names=problem.input_names,
        **run_fields(monitor, float(objective if np.isfinite(objective) else 1.0), termination),
    )
    if is_finished and estimator.root is not None:
        errors = _standard_errors(estimator, weights)
        a_std, b_std = _by_lag(records, errors[:-1] * records.term_units)
        result = replace(result, a_std=a_std, b_std=b_std, intercept_std=float(errors[-1]))
    if "cleaned" in problem.include:
        series = cleaned * records.scales[:, None] + records.means[:, None]
        inputs = series[1:].T.copy() if problem.input_count else None
        result = replace(result, cleaned_output=series[0], cleaned_inputs=inputs)
    warnings = list(advice.about_input(estimator))
    warnings += advice.about_answer(estimator, misfit, result, is_finished)
    return replace(result, warnings=tuple(warnings), seconds=monitor.seconds)


def _measured_fit(estimator: Estimator) -> Misfit:
    misfit, model, monitor = estimator.misfit, estimator.model, estimator.monitor
    if misfit is not None and not misfit.is_likelihood and misfit.model.x is model.x:
        return misfit
    if misfit is not None:
        misfit.make_room()
    deadline = time.perf_counter() + GRACE_SECONDS

    def should_stop() -> bool:
        return time.perf_counter() > deadline and monitor.stop_reason() is not None

    try:
        return Misfit(estimator.records, model, False, should_stop)
    except np.linalg.LinAlgError:  # as when no noise reaches a model without terms
        variances = model.variances.copy()
        variances[EQUATION] += 1e-9 * variances.max()
        return Misfit(estimator.records, replace(model, variances=variances), False, should_stop)


def _as_given(problem: IdentifyProblem, name: str, used: Array) -> Array:
    """Without the rounding that scaling there and back leaves."""
    given = getattr(problem.noise, name, None)
    return used if given is None or not used.size else given + 0 * used


def _by_lag(records: Records, values: Array) -> tuple[Array, Array]:
    of_output, *of_inputs = (0 - taps for taps in records.filters(values))
    return of_output[1:], np.array(of_inputs, values.dtype).reshape(
        len(of_inputs), -1 if of_inputs else 0
    )


def _intercept_weights(records: Records) -> Array:
    """The constant in the data's units is the output's mean plus these times x and the offset."""
    return np.append(-records.means[records.term_series] * records.term_units, records.scales[0])


def _standard_errors(estimator: Estimator, weights: Array) -> Array:
    """Of each term as scaled, and then of the constant. They span the rival models too."""
    search, root, records = estimator.search, estimator.root, estimator.records
    assert search is not None
    assert search.best is not None
    assert root is not None
    best = search.best
    if records.is_complex:
        root = root[::2] + 1j * root[1::2]
    places = np.append(best.terms, np.full(int(records.intercept), -1))
    variances = np.zeros(len(weights))
    variances[places] = np.sum(np.abs(root) ** 2, axis=1)
    variances[-1] = np.sum(np.abs(weights[places] @ root) ** 2)
    for share, rival in rivals(best, search.tried.values(), 1 + records.is_complex):
        apart = np.append(rival.model.x - best.model.x, rival.model.offset - best.model.offset)
        apart[-1] = weights @ apart
        variances[places] += share * np.abs(apart[places]) ** 2
    return np.sqrt(variances)


def _poles(a: Array) -> Array | None:
    if len(a := np.trim_zeros(a, "b")) > HIGHEST_ORDER_WITH_POLES:
        return None
    poles = np.roots(np.append(1, -a)).astype(complex)
    return poles[np.lexsort((-poles.imag, -np.abs(poles).round(12)))]
