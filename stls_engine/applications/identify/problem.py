"""An identification problem."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from stls_engine.applications.identify.result import IdentifyResult
from stls_engine.spec.arrays import (
    Array,
    ArrayKind,
    assign,
    check_choice,
    check_nonnegative,
    check_not_vanishing,
    checked_array,
    checked_number,
    position,
    shape_text,
)
from stls_engine.spec.errors import ProblemError, Remedy, wrong_shape
from stls_engine.spec.parts import DEFAULT_OPTIONS, Options
from stls_engine.spec.result import Solvable

LONGEST_LAG = 10_000
MOST_TERMS = 2048
MOST_INPUTS = 64


@dataclass(frozen=True, eq=False, kw_only=True)
class SeriesNoise:
    """Standard deviations, each in its series' units. 0 means exact."""

    input_std: Annotated[
        Array | float | None, ArrayKind((0, 1)), "Of the inputs' measurement: a number or K."
    ] = None
    output_std: Annotated[float | None, "Of the output's measurement."] = None
    equation_std: Annotated[float | None, "Of w: what drives the system besides the inputs."] = None

    def __post_init__(self) -> None:
        for name in ("input_std", "output_std", "equation_std"):
            if (value := getattr(self, name)) is None:
                continue
            field, is_list = f"noise.{name}", name == "input_std"
            array = checked_array(field, value, (0, 1) if is_list else (0,), real=True)
            check_nonnegative(field, array)
            check_not_vanishing(field, array)
            assign(self, **{name: array if is_list else float(array)})


@dataclass(frozen=True, eq=False, kw_only=True)
class IdentifyProblem(Solvable[IdentifyResult]):
    """Find y[t] = Σ aₖ·y[t−k] + Σ bᵢₖ·uᵢ[t−k] + c + w[t], where y and each u are seen in noise."""

    output: Annotated[
        Array,
        ArrayKind((1,), complex=True, missing=True),
        "T evenly spaced samples of y, real or complex. `null` or NaN is a missing sample.",
    ]
    inputs: Annotated[
        Array | None,
        ArrayKind((1, 2), complex=True, missing=True),
        "T samples of one input, or T×K. None for a series alone.",
    ] = None
    output_lags: Annotated[
        Array | float | None,
        ArrayKind((0, 1), whole=True),
        "p for lags 1 to p, or a list. 0 by default.",
    ] = None
    input_lags: Annotated[
        Array | float | None, ArrayKind((0, 1), whole=True), "q for lags 0 to q − 1, or a list."
    ] = None
    noise: Annotated[
        SeriesNoise | None, "What is known of the noise. Levels left out are estimated."
    ] = None
    lambda_: Annotated[
        float | None, "The weight of Σ|a| + Σ|b|; 0 keeps all terms. By default they are selected."
    ] = None
    experiments: Annotated[
        tuple[int | str, ...] | None,
        "A label per sample. An experiment ends where the label changes; no lag reaches across.",
    ] = None
    intercept: Annotated[bool, "Whether the model has the constant c."] = True
    include: Annotated[
        tuple[Literal["cleaned"], ...], "`cleaned` adds the series without noise and gaps."
    ] = ()
    output_name: Annotated[str | None, "Returned beside the terms."] = None
    input_names: Annotated[tuple[str, ...] | None, "A name per input, likewise."] = None
    options: Annotated[Options, "Limits and tolerances."] = DEFAULT_OPTIONS

    def __post_init__(self) -> None:
        assign(self, output=checked_array("output", self.output, (1,), missing=True))
        _check_measured("output", self.output)
        if self.inputs is not None:
            assign(self, inputs=_checked_inputs(self.inputs, len(self.output)))
        for name, first in (("output_lags", 1), ("input_lags", 0)):
            if (value := getattr(self, name)) is not None:
                assign(self, **{name: _checked_lags(name, value, first, len(self.output))})
        if self.lambda_ is not None:
            assign(self, lambda_=checked_number("lambda", self.lambda_))
        for extra in self.include:
            check_choice("include", extra, ["cleaned"])
        if self.experiments is not None:
            labels = self.experiments
            assign(
                self, experiments=tuple(labels.tolist() if hasattr(labels, "tolist") else labels)
            )
            _check_count("experiments", len(labels), len(self.output), "a label per sample")
        if self.input_names is not None:
            _check_count("input_names", len(self.input_names), self.input_count, "one per input")
        self._check_noise()
        self._check_terms()

    @property
    def input_count(self) -> int:
        return 0 if self.inputs is None else self.inputs.shape[1]

    def lags(self) -> list[Array]:
        """The candidate lags of the output, and then of each input."""
        of_inputs = [_each_lag(self.input_lags, 0)] * self.input_count
        return [_each_lag(self.output_lags, 1), *of_inputs]

    def ages(self) -> Array:
        """For each sample, how many come before it in its experiment."""
        times = np.arange(len(self.output), dtype=np.int32)
        if self.experiments is None:
            return times
        labels = np.array(self.experiments, object)
        return times - np.maximum.accumulate(times * np.append(True, labels[1:] != labels[:-1]))

    def _check_noise(self) -> None:
        if (noise := self.noise) is None:
            return
        if noise.input_std is not None and np.size(noise.input_std) != 1:
            count = np.size(noise.input_std)
            _check_count("noise.input_std", count, self.input_count, "one per input")
        are_inputs_exact = self.inputs is None or (
            noise.input_std is not None and not np.any(noise.input_std)
        )
        if noise.output_std == noise.equation_std == 0 and are_inputs_exact:
            raise ProblemError("noise", "marks everything exact, so nothing can explain a residual")

    def _check_terms(self) -> None:
        lags = self.lags()
        if self.inputs is None and len(_each_lag(self.input_lags, 0)):
            raise ProblemError("inputs", "is needed for input_lags", code="missing")
        if not len(lags[-1]):
            field = "output_lags" if self.inputs is None else "input_lags"
            message = "is needed: how many lags to consider, such as 10, or a list of them"
            raise ProblemError(field, message, code="missing", remedy=Remedy(field))
        reach = [int(series.max(initial=0)) for series in lags]
        field = "output_lags" if reach[0] >= reach[-1] and reach[0] else "input_lags"
        if (terms := sum(map(len, lags))) > MOST_TERMS:
            message = f"makes {terms:,} candidate terms, and at most {MOST_TERMS:,} are allowed"
            raise ProblemError(field, message, code="too-large")
        ages = self.ages()
        if max(reach) > ages.max():
            what = "the series has" if self.experiments is None else "the longest experiment has"
            message = f"reaches back {max(reach):,} samples, but {what} only {ages.max() + 1:,}"
            if self.experiments is not None:
                message += "; an experiment's samples must follow one another"
            raise ProblemError(field, message, code="shape")
        equations = np.count_nonzero((ages >= max(reach)) & ~np.isnan(self.output))
        needed = 1 + self.intercept + (terms if self.lambda_ == 0 else 1)
        if equations < needed:
            raise ProblemError(
                field,
                f"reaches back {max(reach):,} samples, which leaves {equations:,} measured outputs "
                f"to fit, and {needed:,} are needed; use fewer lags or a longer series",
                code="shape",
            )


def _check_count(field: str, count: int, wanted: int, meaning: str) -> None:
    if count != wanted:
        raise wrong_shape(field, f"has {shape_text((count,))}, but needs {wanted}: {meaning}")


def _check_measured(field: str, series: Array) -> None:
    measured = series[~np.isnan(series)]
    if not len(measured):
        raise ProblemError(field, "has no measured sample; all are missing")
    check_not_vanishing(field, measured)


def _checked_inputs(value: Any, length: int) -> Array:
    inputs = checked_array("inputs", value, (1, 2), missing=True)
    if len(inputs) != length:
        raise wrong_shape(
            "inputs",
            f"has {shape_text(inputs.shape)}, but output has {length} samples; the series must "
            "be of equal length, with null or NaN for a missing sample",
            "inputs" if inputs.shape[-1] == length else None,
        )
    inputs = inputs.reshape(length, -1)
    if inputs.shape[1] > MOST_INPUTS:
        message = f"has {inputs.shape[1]} series, and at most {MOST_INPUTS} are allowed"
        raise ProblemError("inputs", message, code="too-large")
    for number, series in enumerate(inputs.T):
        _check_measured("inputs" if inputs.shape[1] == 1 else f"inputs[:, {number}]", series)
    return inputs


def _checked_lags(field: str, value: Any, first: int, length: int) -> Array:
    if np.size(value) == 0:
        return np.array(0.0)
    lags = checked_array(field, value, (0, 1), real=True)
    least = first if lags.ndim else 0
    if (bad := (lags != np.round(lags)) | (lags < least)).any():
        raise ProblemError(position(field, bad), f"must be a whole number, and at least {least}")
    reach = lags.max() if lags.ndim else lags + first - 1
    if reach >= length:
        message = f"reaches back {reach:,.0f} samples, but the series has only {length:,}"
        raise ProblemError(field, message, code="shape")
    if reach > LONGEST_LAG:
        message = f"reaches back {reach:,.0f} samples, and at most {LONGEST_LAG:,} are allowed"
        raise ProblemError(field, message, code="too-large")
    return lags


def _each_lag(lags: Array | float | None, first: int) -> Array:
    if lags is None or np.ndim(lags) == 0:
        return first + np.arange(int(lags or 0))
    return np.unique(np.asarray(lags)).astype(int)
