"""θᵀM(x)θ for each kind of error model, bounded by a sum over the coordinates of x (P31)."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import lapack

from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.objective import Model
from stls_engine.numerics.compiled import kernel
from stls_engine.solvers.proof.dual.atoms import RealAtoms, real_atoms, real_covariance
from stls_engine.solvers.proof.dual.form import RealForm
from stls_engine.spec.arrays import Array

SHARE = 1e-10  # sound: τ in (P32)
DOMINANCE = 1 + 1e-6  # sound: covers the rounding of Q and its eigenvalue in (P31)
LEAST_REACH = 1e-3  # speed: as a share of the largest, so that no d in (P31) is huge


class Quadratic(NamedTuple):
    """constant + Σ (linear·δ + squares·δ²), for δ = x − the centre."""

    constant: float
    linear: Array
    squares: Array


class EntryVariances:
    """Independent errors in one snapshot. M is diagonal, and so is Q."""

    is_centred = False

    def __init__(self, form: RealForm, errors: EntryErrors) -> None:
        copies = 1 + form.is_complex
        self.y_var = np.tile(np.broadcast_to(errors.y_var[:, 0], form.m), copies)
        self._var = np.zeros(form.columns.shape)
        by_column = np.broadcast_to(errors.A_var, (form.m, form.n)).T
        self._var[form.places[:, 0]] = np.tile(by_column, copies)[:, None]
        self._by_column = self._var[:, 0].copy() if len(errors.A_var) == 1 else None
        self.centre = np.zeros(form.size)
        self.terms = sum(self._var.shape)
        self.work = self._var.size
        self.arrays = self.y_var, self._var

    def around(self, centre: Array, factors: Array) -> Self:
        return self

    def envelope(self) -> tuple[float, Array]:
        """g₀ and the gⱼ of (P36), for rows divided by √y_var."""
        return 1.0, np.sqrt((self._var / self.y_var).max(axis=1))

    def root(self, x: Array, squares: Array) -> Array | None:
        """A factor of M, with `squares` in place of x²."""
        used = np.flatnonzero(squares)
        return np.sqrt(self.y_var + squares[used] @ self._var[used])

    def whiten(self, root: Array, rows: Array, adjoint: bool = False) -> Array:
        return rows / root

    def estimate(self, theta: Array) -> Quadratic:
        squares = theta * theta
        d = self._var @ squares if self._by_column is None else self._by_column * squares.sum()
        return Quadratic(squares @ self.y_var, self.centre, d)

    def moves(self, theta: Array, coordinates: Array) -> tuple[Array | float, Array]:
        """How Mθ changes with each of these coordinates, and with its square."""
        return 0.0, self._var[coordinates] * theta

    def bound(self, theta: Array, size: float, reach: Array, rounding: float) -> Quadratic:
        constant, linear, squares = self.estimate(theta)
        return Quadratic(constant * (1 + rounding), linear, squares * (1 + rounding))


class AtomVariances:
    """M = Σ + G(x)G(x)ᵀ, expanded around a centre."""

    is_centred = True

    def __init__(self, form: RealForm, sigma: Array, atoms: RealAtoms) -> None:
        self._sigma, self._atoms = sigma, atoms
        self.y_var = sigma.diagonal().copy()
        stds = np.sqrt(self.y_var)
        coordinate = np.repeat(atoms.coordinate, np.diff(atoms.starts))
        # Frobenius norms, with the rows divided by their stds. The last is that of G(0).
        squares = np.bincount(coordinate, (atoms.value / stds[atoms.row]) ** 2, form.size + 1)
        self._norms = np.sqrt(squares)
        self._sigma_norm = float(np.abs(sigma / np.outer(stds, stds)).sum(axis=1).max())
        self.terms = sum(form.columns.shape) + atoms.coefficients
        self.work = 4 * len(atoms.value) + len(sigma) ** 2 * (len(sigma) + atoms.coefficients)
        self.arrays = sigma, atoms.coordinate, atoms.atom, atoms.starts, atoms.row, atoms.value
        self._place(np.zeros(form.size), np.ones(form.size))

    def around(self, centre: Array, factors: Array) -> Self:
        """`factors` guess how far each d of (P31) lies above Q's diagonal."""
        moved = copy(self)
        moved._place(centre, factors)
        return moved

    def _place(self, centre: Array, factors: Array) -> None:
        self.centre, self._factors = centre, factors
        self._G = _effect(self._atoms, np.append(centre, 1.0), len(self._sigma))
        self._M = self._sigma + self._G @ self._G.T

    def envelope(self) -> tuple[float, Array]:
        return self._sigma_norm**0.5 + self._norms[-1], self._norms[:-1]

    def root(self, x: Array, squares: Array) -> Array | None:
        centre = self.centre
        cross = self._G @ _effect(self._atoms, np.append(x - centre, 0.0), len(self._M)).T
        M = self._M + cross + cross.T
        _add_spread(self._atoms, self._factors * (squares - centre * (2 * x - centre)), M)
        M.flat[:: len(M) + 1] *= 1 + 1e-14  # where y's share is lost in the rounding of A's
        root, failed = lapack.dpotrf(M, lower=True, overwrite_a=True)
        return None if failed else root

    def whiten(self, root: Array, rows: Array, adjoint: bool = False) -> Array:
        return lapack.dtrtrs(root, rows.T, lower=True, trans=adjoint)[0].T

    def estimate(self, theta: Array) -> Quadratic:
        constant, linear, B = self._expanded(theta)
        return Quadratic(constant, linear, self._factors * np.einsum("jk,jk->j", B, B))

    def moves(self, theta: Array, coordinates: Array) -> tuple[Array | float, Array]:
        B, along_u, along_B = _moves(self._atoms, theta, theta @ self._G, coordinates)
        along_B *= self._factors[coordinates, None]
        return B @ self._G.T + along_u - 2 * self.centre[coordinates, None] * along_B, along_B

    def bound(self, theta: Array, size: float, reach: Array, rounding: float) -> Quadratic:
        """(P31) with the allowances of (P32). `size` is ‖θ‖ in units of y's stds."""
        constant, linear, B = self._expanded(theta)
        errors = rounding * size * self._norms
        at_centre = errors[:-1] @ np.abs(self.centre) + errors[-1]
        count = (len(B) + 1) * (1 + 1 / SHARE)
        constant += rounding * self._sigma_norm * size**2
        constant = constant * (1 + 2 * SHARE) + count * at_centre**2
        squares = DOMINANCE * _dominating(B, reach, self._atoms.is_local) + count * errors[:-1] ** 2
        return Quadratic(constant, linear * (1 + SHARE), squares)

    def _expanded(self, theta: Array) -> tuple[float, Array, Array]:
        u, B = theta @ self._G, _images(self._atoms, theta)
        return theta @ self._sigma @ theta + u @ u, 2 * B @ u, B


Variances = EntryVariances | AtomVariances


def variances_of(model: Model, form: RealForm) -> Variances:
    errors = model.fit.errors
    if isinstance(errors, EntryErrors) and form.snapshots == 1:
        return EntryVariances(form, errors)
    return AtomVariances(form, real_covariance(form, errors), real_atoms(form, errors))


def _dominating(B: Array, reach: Array, is_local: bool) -> Array:
    """d with diag(d) ⪰ BBᵀ (P31), least on the coordinates that can move farthest."""
    norms = np.sqrt(np.einsum("jk,jk->j", B, B))
    moving = np.flatnonzero(norms)
    squares = np.zeros(len(B))
    if not len(moving) or not np.isfinite(norms).all():
        return norms
    norms = norms[moving]
    shares = reach[moving] * norms
    shares = np.maximum(shares / (shares.max() or 1.0), LEAST_REACH)
    unit = B[moving] / norms[:, None]
    coupling = unit @ unit.T - np.eye(len(unit))
    if is_local:
        excess = np.abs(coupling) @ shares
    else:
        roots = np.sqrt(shares)
        excess = max(np.linalg.eigvalsh(roots[:, None] * coupling * roots)[-1], 0.0)
    squares[moving] = norms**2 * (1 + excess / shares)
    return squares


@kernel
def _effect(atoms: RealAtoms, x: Array, rows: int) -> Array:
    """G(x), where the last entry of x multiplies G(0)."""
    G = np.zeros((rows, atoms.coefficients))
    for j in range(len(x)):
        if x[j] != 0.0:
            for f in range(atoms.first[j], atoms.first[j + 1]):
                for e in range(atoms.starts[f], atoms.starts[f + 1]):
                    G[atoms.row[e], atoms.atom[f]] += x[j] * atoms.value[e]
    return G


@kernel
def _images(atoms: RealAtoms, theta: Array) -> Array:
    """B, whose row j is Gⱼᵀθ."""
    B = np.zeros((len(atoms.first) - 2, atoms.coefficients))
    for f in range(atoms.first[-2]):
        total = 0.0
        for e in range(atoms.starts[f], atoms.starts[f + 1]):
            total += theta[atoms.row[e]] * atoms.value[e]
        B[atoms.coordinate[f], atoms.atom[f]] = total
    return B


@kernel
def _moves(atoms: RealAtoms, theta: Array, u: Array, among: Array) -> tuple[Array, Array, Array]:
    """Gⱼᵀθ, Gⱼu and GⱼGⱼᵀθ for some coordinates."""
    B = np.zeros((len(among), atoms.coefficients))
    along_u, along_B = np.zeros((len(among), len(theta))), np.zeros((len(among), len(theta)))
    for k in range(len(among)):
        for f in range(atoms.first[among[k]], atoms.first[among[k] + 1]):
            total = 0.0
            for e in range(atoms.starts[f], atoms.starts[f + 1]):
                total += theta[atoms.row[e]] * atoms.value[e]
            B[k, atoms.atom[f]] = total
            for e in range(atoms.starts[f], atoms.starts[f + 1]):
                along_u[k, atoms.row[e]] += u[atoms.atom[f]] * atoms.value[e]
                along_B[k, atoms.row[e]] += total * atoms.value[e]
    return B, along_u, along_B


@kernel
def _add_spread(atoms: RealAtoms, amounts: Array, M: Array) -> None:
    """Adds Σ amountⱼ·GⱼGⱼᵀ to the lower triangle of M."""
    for j in range(len(amounts)):
        if amounts[j] > 0.0:
            for f in range(atoms.first[j], atoms.first[j + 1]):
                for e in range(atoms.starts[f], atoms.starts[f + 1]):
                    scaled, row = amounts[j] * atoms.value[e], atoms.row[e]
                    for other in range(atoms.starts[f], e + 1):
                        M[row, atoms.row[other]] += scaled * atoms.value[other]
