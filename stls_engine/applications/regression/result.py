"""The answer to a regression."""

from dataclasses import dataclass
from typing import Annotated

from stls_engine.spec.arrays import RealVector
from stls_engine.spec.result import Termination, TracePoint


@dataclass(frozen=True, eq=False, kw_only=True)
class Predictor:
    """What best predicts y from new rows that are measured like these. It need not be sparse."""

    x: RealVector
    intercept: float
    fill: Annotated[
        RealVector, "What stands in for a missing cell of a new row: the column's mean."
    ]


@dataclass(frozen=True, eq=False, kw_only=True)
class HeldOut:
    """How well rows were predicted by fits that had not seen their sample."""

    rmse: Annotated[float, "The root mean square error of the predictor."]
    baseline_rmse: Annotated[float, "That of predicting the mean; of 0, without an intercept."]
    y: Annotated[RealVector, "That of at most 2,000 rows, evenly spaced."]
    predicted: Annotated[RealVector, "Their predictions."]


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionResult:
    """The answer to a `RegressionProblem`."""

    x: Annotated[RealVector, "The sparse estimate of the true effects, in the data's units."]
    intercept: Annotated[float, "0 if none was asked for."]
    support: Annotated[tuple[int, ...], "The columns in the model, counted from 0."]
    x_std: Annotated[RealVector, "Standard errors, which include the doubt about the support."]
    intercept_std: float
    inclusion: Annotated[RealVector, "The probability that each column belongs."]
    predictor: Predictor
    held_out: Annotated[HeldOut | None, "Absent only after a limit or a cancel."] = None
    A_std: Annotated[RealVector, "Each column's measurement error in one row, as it was used."]
    column_std: Annotated[RealVector, "Each column's standard deviation, which puts x in scale."]
    residual_std: Annotated[float, "How far y scatters about the true columns' effects."]
    column_names: Annotated[tuple[str, ...] | None, "The name of each entry of x."] = None
    baselines: Annotated[tuple[str, ...] | None, "As in the problem."] = None
    objective: Annotated[float, "The share of y's variance that the measured columns leave."]
    termination: Annotated[
        Termination,
        "`converged`: two Markov chains agree. After a limit or a cancel the figures are rough.",
    ]
    trace: Annotated[tuple[TracePoint, ...], "The objective over time."]
    seconds: Annotated[float, "Time in the solver."]
    iterations: Annotated[int, "Sweeps of the sampler."]
    warnings: Annotated[tuple[str, ...], "Advice, in plain words."] = ()
