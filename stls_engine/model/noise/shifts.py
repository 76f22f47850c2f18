"""Toeplitz, Hankel and circulant errors of one size, for one snapshot, by FFT.

Entry (i, j) has the error ε[rᵢ + cⱼ]. So Ex is ε through a filter with xⱼ at place cⱼ, and M is
the covariance of a stationary series at the times rᵢ.
"""

import numpy as np

from stls_engine.model.noise.atoms import Diagonals
from stls_engine.model.noise.base import Perturbation
from stls_engine.numerics.fourier import Circle, autocorrelation
from stls_engine.numerics.stationary import SpectralCovariance
from stls_engine.spec.arrays import Array

Variances = tuple[float, float, float]  # of an atom's coefficient, of y, and of y's padding

LEAST_ROWS = 200  # speed: with fewer, a factorisation is quicker
MOST_PIECES = 4  # speed: of the rows, to be solved one by one
STIFFEST = 1e6  # accuracy: the largest condition number of M that is left to the FFT


def suits_fft(atoms: Diagonals, columns: Array, X: Array, variances: Variances) -> bool:
    m, span = len(atoms.row_terms), np.ptp(atoms.column_terms[columns]) if len(X) else 0
    is_mild = variances[0] * np.abs(X).sum() ** 2 <= STIFFEST * sum(variances[1:])
    return bool(X.shape[1] == 1 and m >= max(LEAST_ROWS, span) and is_mild)


class ShiftCovariance:
    snapshot_coupling = np.eye(1)

    def __init__(self, atoms: Diagonals, columns: Array, X: Array, variances: Variances) -> None:
        self._atoms, self._x, self._places = atoms, X[:, 0], atoms.column_terms[columns]
        self._A_var, self._y_var, padding = variances
        self._wraps = atoms.wraps
        places = self._places - self._places.min(initial=atoms.count)
        taps = np.zeros(places.max(initial=0) + 1, X.dtype)
        taps[places] = self._x
        autocovariance = self._A_var * autocorrelation(taps).conj()
        autocovariance[0] += self._y_var + padding
        times, circle = atoms.row_terms, None
        ends = np.flatnonzero(np.diff(times) >= len(taps)) + 1
        if self._wraps:
            circle = Circle(atoms.count, X.dtype.kind == "c")
        if self._wraps or len(ends) >= MOST_PIECES or (np.diff(times) < 0).any():
            ends = ends[:0]
        # Rows further apart than the filter is long are independent, as around a held-out fold.
        self._pieces = []
        for rows in np.split(np.arange(len(times)), ends):
            own = times[rows] - times[rows].min()
            kept = np.bincount(own) > 0
            self._pieces.append(
                (rows, own, SpectralCovariance(autocovariance, kept, circle=circle))
            )
        self.precisions = np.full(len(times), 1 / self._pieces[0][2].innovation_variance)

    def solve(self, Z: Array) -> Array:
        if Z.dtype.kind == "c" and self._x.dtype.kind != "c":
            return self.solve(Z.real) + 1j * self.solve(Z.imag)
        solved = np.empty(Z.shape, self._x.dtype)
        for rows, times, covariance in self._pieces:
            series = np.zeros((Z.shape[2], times.max() + 1), self._x.dtype)
            series[:, times] = Z[rows, 0].T
            solved[rows, 0] = covariance.solve(series)[0][:, times].T
        return solved

    def _spectra(self, V: Array) -> tuple[Circle, Array, Array]:
        """Of V at its times, and of the filter's conjugate."""
        count = self._atoms.count
        circle = Circle(count, V.dtype.kind == "c") if self._wraps else Circle.holding(count, V)
        series = np.zeros((2, circle.size), V.dtype)
        series[0, self._atoms.row_terms], series[1, self._places] = V[:, 0], self._x.conj()
        of_V, of_filter = circle.forward(series)
        return circle, of_V, of_filter

    def _coefficients(self, V: Array) -> Array:
        circle, of_V, of_filter = self._spectra(V)
        return self._A_var * circle.backward(of_V * of_filter)[: self._atoms.count]

    def correction(self, V: Array) -> tuple[slice, Array]:
        return slice(None), self._atoms.matrix(self._coefficients(V))

    def correlations(self, V: Array) -> Array:
        """(EᴴV)ᵀ, without forming E."""
        circle, of_V, of_filter = self._spectra(V)
        products = circle.backward(np.abs(of_V) ** 2 * of_filter)
        return self._A_var * products[self._atoms.column_terms].conj()[None]

    def corrections_on(self, V: Array, columns: Array) -> Array:
        """E on these columns alone."""
        return self._atoms.columns(columns).matrix(self._coefficients(V))

    def correction_squares(self, V: Array) -> float:
        """About the squared norm of any column of E."""
        return float(np.linalg.norm(self._coefficients(V)) ** 2)

    def perturbation(self, V: Array) -> Perturbation:
        epsilon, e = self._coefficients(V), -self._y_var * V
        return Perturbation(self._atoms.matrix(epsilon), e, epsilon, e)

    def second_order(self, V: Array, phases: Array) -> tuple[Array, Array]:
        # Along xⱼ, ε changes by V shifted to place cⱼ.
        circle, of_V, of_filter = self._spectra(V)
        through, own = circle.backward(self._A_var * of_V * np.conj([of_filter, of_V]))
        places = self._places
        moved = through.take(self._atoms.row_terms[:, None] - places, mode="wrap")
        products = np.kron(own[places[:, None] - places], np.outer(phases, phases.conj()))
        return (moved[:, :, None] * phases.conj()).reshape(len(V), 1, -1), products.real
