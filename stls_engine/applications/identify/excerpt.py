"""The cleaned series, and a stretch of the output beside the model's."""

import numpy as np

from stls_engine.applications.identify.misfit import EQUATION, Misfit, residual_of
from stls_engine.applications.identify.response import recursion
from stls_engine.applications.identify.result import Excerpt
from stls_engine.numerics.fourier import filtered, runs_of
from stls_engine.spec.arrays import Array

LONGEST_EXCERPT = 1000


def cleaned_series(misfit: Misfit) -> Array:
    records, series = misfit.records, np.array(misfit.corrected)
    if (unmeasured := records.complete & ~records.kept).any():
        residual = residual_of(records, misfit.model, series)
        series[0, unmeasured] -= residual[unmeasured]
    return series


def excerpt(misfit: Misfit, cleaned: Array) -> Excerpt:
    records, model = misfit.records, misfit.model
    start, stop = _stretch(misfit)
    reach = max(records.reaches)
    of_output, *of_inputs = records.filters(model.x)
    drive = np.full(stop - start, model.offset, cleaned.dtype)
    for series, taps in zip(records.filled[1:], of_inputs, strict=True):
        drive -= filtered(series[start - reach : stop], taps)[reach:]
    method, modelled = "simulated", recursion(-of_output[1:], drive, cleaned[0, :start])
    has_input_terms = any(taps.any() for taps in of_inputs)
    if not has_input_terms and not model.variances[EQUATION]:
        method, modelled = "cleaned", cleaned[0, start:stop]
    elif not has_input_terms or not np.abs(modelled).max() < 10 * np.abs(cleaned[0]).max():
        past = np.where(np.isnan(records.measured[0]), cleaned[0], records.measured[0])
        past = past[start - reach : stop]
        method, modelled = "predicted", drive + (past - filtered(past, of_output))[reach:]
    times = start + np.flatnonzero(~np.isnan(records.measured[0, start:stop]))
    measured = records.measured[0, times]
    errors = measured - modelled[times - start]
    spread = np.var(measured)
    explained = 1 - np.mean(np.abs(errors) ** 2) / spread if spread > 1e-30 else 0.0
    return Excerpt(
        start=start,
        times=times.astype(float),
        measured=measured * records.scales[0] + records.means[0],
        modelled=modelled * records.scales[0] + records.means[0],
        method=method,
        explained=float(explained),
    )


def _stretch(misfit: Misfit) -> tuple[int, int]:
    """In the experiment with the most measured outputs, around the largest change of level."""
    records = misfit.records
    is_measured, runs = ~np.isnan(records.measured[0]), runs_of(records.complete)
    if max(records.reaches) == 0 or len(runs) == 1:
        start, stop = runs[0]
    else:
        start, stop = runs[np.argmax(np.diff(np.append(0, np.cumsum(is_measured))[runs]))]
    if stop - start <= LONGEST_EXCERPT:
        return int(start), int(stop)
    times = start + np.flatnonzero(is_measured[start:stop])
    output = records.measured[0, times]
    turn = times[np.argmax(np.abs(np.cumsum(output - output.mean())))]
    start = np.clip(turn - LONGEST_EXCERPT // 4, start, stop - LONGEST_EXCERPT)
    return int(start), int(start) + LONGEST_EXCERPT
