"""The service's results."""

import numpy as np
from numpy.typing import ArrayLike

from stls_client.frames import design_matrix
from stls_client.records import Array as Array
from stls_client.records import Finished
from stls_client.records import Record as Record
from stls_client.systems import IdentifyResult


class Progress(Record):
    """The state of a running job."""

    iteration: int
    seconds: float
    objective: float
    lower_bound: float | None
    gap: float | None
    x: Array
    trace: list[Record]


class Result(Finished):
    """The answer to `solve`."""

    x: Array
    support: Array
    fit: float
    lambda_: float
    mu: float
    stationarity: float
    lower_bound: float | None
    gap: float | None
    intercept: Array | complex | None
    refit: Record | None
    x_std: Array | None
    intercept_std: Array | float | None
    path: list[Record] | None
    epsilon_A: Array | None
    epsilon_y: Array | None
    E: Array | None
    e: Array | None
    column_names: list[str] | None
    certificate: Record | None

    def predict(self, A: ArrayLike) -> Array:
        """A·x plus any intercept, for new rows of A. A data frame's columns go by name."""
        rows = design_matrix(A, self.column_names, len(self.x))
        return rows @ self.x + (0 if self.intercept is None else self.intercept)


class RegressionResult(Finished):
    """The answer to `regress`."""

    x: Array
    intercept: float
    support: Array
    x_std: Array
    intercept_std: float
    inclusion: Array
    predictor: Record
    held_out: Record | None
    A_std: Array
    column_std: Array
    residual_std: float
    column_names: list[str] | None
    baselines: list[str] | None

    def predict(self, A: ArrayLike) -> Array:
        """y for new rows that are measured like the fitted ones. A missing cell takes the mean."""
        rows = design_matrix(A, self.column_names, len(self.x), self.baselines or ()).astype(float)
        predictor = self.predictor
        return np.where(np.isnan(rows), predictor.fill, rows) @ predictor.x + predictor.intercept


class DoaResult(Finished):
    """The answer to `doa`."""

    angles_deg: Array
    angle_std_deg: Array
    amplitudes: Array
    powers: Array
    spectrum: Record
    noise_std: float
    lambda_: float
    element_gains: Array | None
    azimuths_deg: Array | None
    azimuth_std_deg: Array | None
    elevations_deg: Array | None
    elevation_std_deg: Array | None
    sky: Record | None
    model_error: float | None
    bad_elements: Array | None
    band: Array | None


class SpectrumResult(Finished):
    """The answer to `spectrum_sensing`."""

    sources: list[Record]
    power_map: Record
    receivers: Array
    noise_floor: Array
    absent_receivers: Array | None


RESULT_TYPES: dict[str, type[Record]] = {
    "solve": Result,
    "regression": RegressionResult,
    "identify": IdentifyResult,
    "doa": DoaResult,
    "spectrum-sensing": SpectrumResult,
}
