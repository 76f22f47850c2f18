"""First guesses at the terms."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from stls_engine.applications.identify.curvature import (
    definite_factor,
    gauss_newton,
    solve_definite,
)
from stls_engine.applications.identify.misfit import Misfit, SeriesModel
from stls_engine.applications.identify.records import Records
from stls_engine.spec.arrays import Array

LONGEST_WINDOW, MOST_WINDOWS, HIGHEST_ORDER = 150, 4000, 60  # speed: of the subspace method


class LeastSquares:
    """On any terms, with the guesses in the gaps taken as measured."""

    def __init__(self, records: Records) -> None:
        self._records = records
        count = len(records.term_lags)
        self.empty = SeriesModel(
            np.zeros(count, records.measured.dtype), 0.0, np.eye(len(records.noise_units))[0]
        )
        misfit = Misfit(records.without_gaps(), self.empty, False)
        self._squares = misfit.squares
        self._gram = gauss_newton(misfit, np.arange(count))
        self._pull = -misfit.gradient(np.arange(count)) / 2

    def significant(self, charges: Array) -> Array:
        """The terms that are worth their charge beside all the others."""
        size = len(charges) + self._records.intercept
        lower, sizes = definite_factor(self._gram[:size, :size], 1e-10)
        root = linalg.solve_triangular(lower, np.diag(1 / sizes), lower=True)
        explained = root @ self._pull[:size]
        variance = (self._squares - np.vdot(explained, explained).real) / self._records.equations
        gains = np.abs(root.conj().T @ explained) ** 2 / np.sum(np.abs(root) ** 2, axis=0)
        return np.flatnonzero(gains[: len(charges)] > charges * max(variance, 1e-12))

    def on(self, terms: Array) -> SeriesModel:
        columns = np.append(terms, np.full(int(self._records.intercept), -1))
        solution = np.zeros_like(self._pull)
        gram = self._gram[np.ix_(columns, columns)]
        solution[columns] = solve_definite(gram, self._pull[columns], 1e-10)
        return SeriesModel(solution[:-1], solution[-1], self.empty.variances)


def subspace_starts(records: Records) -> Iterator[SeriesModel]:
    """For a series alone: the recursions of 1, 2, 3 … damped exponentials, by ESPRIT.

    Least squares is far off when such a series is noisy, and the likelihood has other minima.
    """
    lags = records.lags[0]
    orders = min(int(np.sum(lags == np.arange(1, len(lags) + 1))), HIGHEST_ORDER)
    longest = int(records.ages.max()) + 1
    window = min(max(longest // 3, orders + 1), LONGEST_WINDOW, longest)
    ends = np.flatnonzero(records.ages >= window - 1)[:MOST_WINDOWS]
    series = records.filled[0]
    windows = series[ends[:, None] + np.arange(1 - window, 1)]
    if records.intercept:
        windows = windows - windows.mean(axis=0)
    basis = np.linalg.eigh(windows.T @ windows.conj())[1][:, ::-1]
    for order in range(1, min(orders, window - 1) + 1):
        shift = np.linalg.lstsq(basis[:-1, :order], basis[1:, :order])[0]
        taps = np.poly(np.linalg.eigvals(shift))
        x = np.zeros(len(lags), series.dtype)
        x[:order] = -(taps if records.is_complex else taps.real)[1:]
        offset = np.convolve(series, records.filters(x)[0])[: len(series)][records.kept].mean()
        yield SeriesModel(x, offset if records.intercept else 0.0, np.array([1.0, 0.0]))
