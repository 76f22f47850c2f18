"""Whether an input varies enough to tell its lags apart."""

import numpy as np

from stls_engine.applications.identify.misfit import OUTPUT, Misfit
from stls_engine.numerics.fourier import lagged_products

MOST_LAGS = 64  # speed: the first of them stand for all
LEAST_SAMPLES = 10  # a combination of lags needs the energy of this many typical samples


def excited_directions(misfit: Misfit, number: int) -> tuple[int, int]:
    """How many eigenvalues of the lagged input's covariance stand out, and how many there are."""
    records = misfit.records
    m = np.count_nonzero(records.complete)
    series, lags = records.filled[number], records.lags[number][: max(min(MOST_LAGS, m // 4), 1)]
    if records.intercept:
        series = series - series[records.complete].mean()
    values = np.linalg.eigvalsh(lagged_products(series, series, (lags, lags), records.complete) / m)
    # White noise alone spreads its eigenvalues between these multiples of its variance.
    low, high = (1 + np.array([-1, 1]) * np.sqrt(len(lags) / m)) ** 2
    # Given levels may be mere ratios, so the fit sets their scale. A large λ inflates that.
    noise = misfit.model.variances[OUTPUT + number] * min(misfit.squares / records.equations, 1.5)
    middle = np.median(values)
    if middle < 0.05 * values.mean() and middle < values[0] * high / max(low, 1e-9):
        noise = middle  # a flat floor far below the rest is noise, though taken as exact
    least = max(1.1 * high * noise, min(LEAST_SAMPLES / m, 0.05) * values.mean(), 1e-24)
    return int(np.count_nonzero(values > least)), len(values)
