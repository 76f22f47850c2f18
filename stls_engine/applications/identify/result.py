"""The answer to an identification problem."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

from stls_engine.spec.arrays import Array, ArrayKind, Matrix, RealMatrix, RealVector
from stls_engine.spec.result import Intercept, Termination, TracePoint

Vector: TypeAlias = Annotated[Array, ArrayKind((1,), complex=True)]


@dataclass(frozen=True, eq=False, kw_only=True)
class NoiseLevels:
    """The standard deviations that `fit` is weighted by."""

    input_std: Annotated[RealVector, "Of each input's measurement."]
    output_std: Annotated[float, "Of the output's measurement."]
    equation_std: Annotated[float, "Of w, which drives the system."]
    estimated: Annotated[tuple[str, ...], "Which of these three were estimated above 0."] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Excerpt:
    """Up to 1,000 samples in a row: the model's output, and the measured one."""

    start: Annotated[int, "The first one's place in `output`, counted from 0."]
    modelled: Annotated[Vector, "The model's output from there on."]
    times: Annotated[RealVector, "The places of those that were measured."]
    measured: Annotated[Vector, "The output there."]
    method: Annotated[
        str, "`simulated` from the inputs, `predicted` one step ahead, or `cleaned` of noise."
    ]
    explained: Annotated[float, "The share of the excerpt's variance that the model explains."]


@dataclass(frozen=True, eq=False, kw_only=True)
class IdentifyResult:
    """The answer to an `IdentifyProblem`."""

    a: Annotated[Vector, "Entry k − 1 multiplies the output k samples earlier."]
    b: Annotated[Matrix, "A row per input; entry k multiplies that input k samples earlier."]
    intercept: Annotated[Intercept, "The constant c; 0 if none was asked for."]
    a_std: Annotated[
        RealVector | None,
        "Standard errors; 0 for a term left out. None with `lambda` above 0, or if stopped early.",
    ] = None
    b_std: Annotated[RealMatrix | None, "The same for `b`."] = None
    intercept_std: Annotated[float | None, "The same for the constant."] = None
    poles: Annotated[
        Vector | None, "The largest first; inside the unit circle if stable. None above order 400."
    ] = None
    noise: Annotated[NoiseLevels, "As given, estimated or assumed."]
    fit: Annotated[float, "The least weighted sum of squared corrections that fits the model."]
    equations: Annotated[int, "How many times have all their lags, less the missing outputs."]
    lambda_: Annotated[float | None, "As given."] = None
    operating_point: Annotated[
        Vector, "The mean of the output and then of each input; all 0 without an intercept."
    ]
    last_outputs: Annotated[Vector, "As many cleaned samples as `a` has, for a forecast to follow."]
    excerpt: Annotated[Excerpt, "The measured and the modelled output, for drawing."]
    cleaned_output: Annotated[
        Vector | None, "With `include`: the output less its noise, with the gaps filled."
    ] = None
    cleaned_inputs: Annotated[Matrix | None, "The same for the inputs, T×K."] = None
    output_name: Annotated[str | None, "As given."] = None
    input_names: Annotated[tuple[str, ...] | None, "The name of each row of `b`."] = None
    objective: Annotated[
        float,
        "If `lambda` and the noise state it: the fit plus λ times the terms' sizes. Otherwise the "
        "variance of the prediction error over that of the output, with a charge for each term.",
    ]
    termination: Annotated[
        Termination, "`converged`, or the limit or cancel after which this is the best model."
    ]
    trace: Annotated[tuple[TracePoint, ...], "The objective over time."]
    seconds: Annotated[float, "Time in the solver."]
    iterations: Annotated[int, "Newton steps, over all models that were tried."]
    warnings: Annotated[tuple[str, ...], "Advice, in plain words."] = ()
