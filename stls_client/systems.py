"""An identified system, and its simulation."""

import operator

import numpy as np
from numpy.typing import ArrayLike

from stls_client.frames import by_name
from stls_client.records import Array, Finished, Record

BLOCK = 256  # samples that a recursion advances at a time


class IdentifyResult(Finished):
    """The answer to `identify`."""

    a: Array
    b: Array
    intercept: complex
    a_std: Array | None
    b_std: Array | None
    intercept_std: float | None
    poles: Array | None
    noise: Record
    fit: float
    equations: int
    lambda_: float | None
    operating_point: Array
    last_outputs: Array
    excerpt: Record
    cleaned_output: Array | None
    cleaned_inputs: Array | None
    output_name: str | None
    input_names: list[str] | None

    def predict(self, inputs: ArrayLike) -> Array:
        """The output that these inputs cause: T values, or T×K. A data frame's go by name.

        Before the first sample, every series rests at `operating_point`. For a series alone, give
        a number of samples: they are forecast from the end of the series.
        """
        if not self.b.size:
            if np.ndim(inputs):
                raise ValueError("the model has no inputs; give a number of samples to forecast")
            drive = np.full(operator.index(inputs), self.intercept)  # type: ignore[arg-type]
            return _recursion(self.a, drive, self.last_outputs)
        rows = by_name(inputs, self.input_names)
        rows = rows[:, None] if rows.ndim == 1 else rows
        if rows.shape[1:] != self.b.shape[:1] or not len(rows):
            raise ValueError(f"inputs has the shape {rows.shape}, but needs {len(self.b)} columns")
        if np.isnan(rows).any():
            row = np.isnan(rows).any(axis=1).argmax()
            raise ValueError(f"inputs lacks sample {row}, on which later outputs depend; fill it")
        rest = self.operating_point
        drive = self.intercept + self.b.sum(axis=1) @ rest[1:]
        for taps, changes in zip(self.b, (rows - rest[1:]).T, strict=True):
            drive = drive + np.convolve(changes, taps)[: len(rows)]
        return _recursion(self.a, drive, np.full(len(self.a), rest[0]))


def _recursion(a: Array, drive: Array, before: Array) -> Array:
    """y[t] = Σ a[k − 1]·y[t − k] + drive[t]. Each block is a convolution with the response."""
    if not a.any():
        return drive
    order = len(a)
    response = np.ones(min(BLOCK, len(drive)), a.dtype)
    for t in range(1, len(response)):
        response[t] = a[:t] @ response[t - 1 :: -1][:order]
    y = np.concatenate([before, drive]).astype(np.result_type(a, drive, before))
    for start in range(order, len(y), BLOCK):
        block = y[start : start + BLOCK]
        carried = np.convolve(y[start - order : start], a)[order - 1 :][: len(block)]
        block[: len(carried)] += carried
        block[:] = np.convolve(block, response)[: len(block)]
    return y[order:]
