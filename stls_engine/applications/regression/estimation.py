"""From a table to its effects and its predictor."""

from dataclasses import replace
from typing import Any

import numpy as np

from stls_engine.applications.regression.advice import Advisor, wild_cells
from stls_engine.applications.regression.calibration import calibrate, completed
from stls_engine.applications.regression.effects import Effects, summarise
from stls_engine.applications.regression.errors_in_rows import (
    allowed_share,
    reweighted,
    scatter_below_y_std,
    tempered,
)
from stls_engine.applications.regression.posterior import Design, Posterior, sample_posterior
from stls_engine.applications.regression.prediction import Prediction, predict
from stls_engine.applications.regression.problem import RegressionProblem
from stls_engine.applications.regression.result import HeldOut, Predictor, RegressionResult
from stls_engine.applications.regression.table import StandardTable, standard_table, with_shared_y
from stls_engine.applications.reporting import run_fields
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array
from stls_engine.spec.errors import ProblemError

MOST_SHOWN = 2000
# Accuracy: with fewer rows than columns, the support is chosen with correlations shrunk by this
# many standard errors. That keeps the power to find correlated effects, and leaves too little bias
# to pass for one. With more rows the margin falls.
MARGIN = 3.0
_EVERY = slice(None)
_UNSETTLED = (
    "Two runs of the sampler still disagree, since several quite different sets of columns fit. "
    "The inclusion probabilities are rough; the held-out error holds. Leaving out redundant "
    "columns helps."
)


def run(problem: RegressionProblem, monitor: Monitor) -> RegressionResult:
    """A resumed run starts again from its seed, and so ends as an unbroken one would."""
    problem = with_shared_y(problem)
    table, rng = standard_table(problem), np.random.default_rng(problem.seed)
    if not len(table.columns):
        raise ProblemError(
            "A", "has no column that varies between samples, so nothing can explain y"
        )
    design = _design(problem, table, rng, monitor)
    posterior = sample_posterior(design, _EVERY, rng, monitor, rough=False)
    effects = summarise(design, posterior)
    x = _in_units(table, effects.beta)
    objective = effects.noise / (
        np.sum(design.whitened(design.y) ** 2) / (len(table.y) - table.intercept) or 1
    )
    monitor.record(objective, x)
    wild = wild_cells(table.rows)
    prediction = predict(design, table, posterior, wild.sum(axis=0) > 0, rng, monitor)
    advisor, scatter = Advisor(problem, table), scatter_below_y_std(design, table, effects)
    warnings = [
        *advisor.on_the_answer(design, posterior, effects, prediction, scatter),
        *advisor.on_the_table(wild),
    ]
    termination = monitor.stop_reason() if prediction.held_out is None else None
    if termination is None and not posterior.has_converged:
        termination = "iteration_limit"
    if scatter is None:
        hidden = design.calibration.hidden_variances(table, effects.beta)
        scatter = float(max(np.mean(effects.noise / design.weights - hidden), table.y_var.mean()))
    used = np.nan_to_num(design.calibration.noise_var / design.calibration.stated_var)
    A_std = np.zeros(len(x))
    A_std[table.columns] = np.sqrt(used * table.row_var) * abs(table.A_units.scale[table.columns])
    column_std = np.zeros(len(x))
    column_std[table.columns] = abs(table.A_units.scale[table.columns])
    inclusion = np.zeros(len(x))
    inclusion[table.columns] = posterior.inclusion.clip(0, 1)
    b = _in_units(table, prediction.b)
    fill = np.nan_to_num(np.nansum(problem.A, axis=0) / (~np.isnan(problem.A)).sum(axis=0))
    return RegressionResult(
        x=x,
        support=tuple(table.columns[effects.support].tolist()),
        x_std=abs(_in_units(table, effects.std)),
        inclusion=inclusion,
        **_intercept(design, table, posterior, effects),
        predictor=Predictor(x=b, intercept=_constant(table, b, prediction.level), fill=fill),
        held_out=_held_out(table, prediction),
        A_std=A_std,
        column_std=column_std,
        residual_std=float(np.sqrt(scatter) * abs(table.y_units.scale[0])),
        column_names=problem.column_names,
        baselines=problem.baselines,
        **run_fields(monitor, float(objective), termination or "converged", warnings, _UNSETTLED),
    )


def _design(
    problem: RegressionProblem, table: StandardTable, rng: np.random.Generator, monitor: Monitor
) -> Design:
    signs = np.sign(table.A_units.scale * table.y_units.scale) * problem.nonnegative
    kept = problem.kept_columns()[table.columns]
    calibration = calibrate(table, rng, monitor)
    design = Design(
        calibration, table.y, np.ones(len(table.y)), kept, signs[table.columns], table.intercept
    )
    if calibration.covariance is None and len(table.y_var) == 1:
        return design
    # A rough fit shows how much of the noise reaches y. It corrects for only half of the noise,
    # since an overstated one would spoil its choice of columns.
    half = calibration.with_share(calibration.share / 2)
    pilot = replace(design, calibration=completed(half, table, monitor) if half.is_uneven else half)
    pilot = reweighted(pilot, table, np.arange(0))
    support = summarise(pilot, sample_posterior(pilot, _EVERY, rng, monitor, rough=True)).support
    margin = MARGIN * min(1.0, table.Z.shape[1] / len(table.Z)) ** 0.5
    design = replace(design, calibration=replace(calibration, support=support[:100], margin=margin))
    if (share := allowed_share(design, table, support)) < calibration.share:
        calibration = design.calibration.with_share(share)
        calibration = completed(calibration, table, monitor) if half.is_uneven else calibration
        design = replace(design, calibration=calibration)
    return tempered(reweighted(design, table, support), support)


def _in_units(table: StandardTable, beta: Array) -> Array:
    x = np.zeros(len(table.A_units.scale))
    x[table.columns] = beta * table.y_units.scale / table.A_units.scale[table.columns]
    return x + 0.0


def _constant(table: StandardTable, x: Array, level: float) -> float:
    return float((table.y_units.offset + table.y_units.scale * level)[0] - table.A_units.offset @ x)


def _intercept(
    design: Design, table: StandardTable, posterior: Posterior, effects: Effects
) -> dict[str, Any]:
    if not table.intercept:
        return {"intercept": 0.0, "intercept_std": 0.0}
    m, X, support = len(design.y), design.calibration.X, effects.support
    means = design.weights @ X / m
    level = design.weights @ design.y / m - means @ effects.beta
    # The way from the columns' means to their zeros multiplies the errors of the effects.
    way = means + (table.A_units.offset / table.A_units.scale)[table.columns]
    part = design.whitened(X[:, support])
    within = way[support] @ np.linalg.pinv(part.T @ part, hermitian=True) @ way[support]
    between = np.mean(
        ((posterior.draws - effects.beta[posterior.columns]) @ way[posterior.columns]) ** 2
    )
    # Noise in the columns' means scatters the level as it does a row.
    shift = design.whitened(design.calibration.correction(effects.beta))
    variance = (effects.noise + shift @ shift / m) * (1 / m + within) + between
    return {
        "intercept": _constant(table, _in_units(table, effects.beta), level),
        "intercept_std": float(np.sqrt(variance) * abs(table.y_units.scale[0])),
    }


def _held_out(table: StandardTable, prediction: Prediction) -> HeldOut | None:
    if prediction.held_out is None or prediction.baseline is None:
        return None
    y, (offset,), (scale,) = table.rows_y, table.y_units.offset, table.y_units.scale
    shown = slice(None, None, -(-len(y) // MOST_SHOWN))
    return HeldOut(
        rmse=float(abs(scale) * np.sqrt(np.mean((y - prediction.held_out) ** 2))),
        baseline_rmse=float(abs(scale) * np.sqrt(np.mean((y - prediction.baseline) ** 2))),
        y=offset + scale * y[shown],
        predicted=offset + scale * prediction.held_out[shown],
    )
