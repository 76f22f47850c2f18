"""From `noise`, `W` and `structure` to the simplest error model that expresses them."""

import numpy as np

from stls_engine.model.noise.atoms import Diagonals, build_atoms
from stls_engine.model.noise.base import ErrorModel
from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.noise.joint import JointErrors
from stls_engine.model.noise.structured import AtomErrors
from stls_engine.numerics.cholesky import InverseRoot
from stls_engine.spec.arrays import Array
from stls_engine.spec.consistency import atom_counts, weight_factor
from stls_engine.spec.problem import Problem


def build_errors(problem: Problem) -> ErrorModel:
    (m, n), W, noise = problem.A.shape, problem.W, problem.noise
    if W is not None and W.ndim == 2 and np.count_nonzero(W) == len(W):
        W = W.diagonal()
    if problem.structure is not None or (W is not None and W.ndim == 2):
        errors = _atom_errors(problem, W)
        return JointErrors(errors, n) if problem.structure and problem.structure.joint else errors
    if W is not None:
        variances = (1 / W.real).reshape(-1, m).T
        A_var, y_var = variances[:, :n], _collapsed(variances[:, n:].T).T
    elif noise is not None:
        A_var, y_var = np.atleast_2d(noise.A_std) ** 2, np.reshape(noise.y_std, (-1, 1)) ** 2
    else:
        return EntryErrors(np.ones((1, n)), np.ones((1, 1)))
    A_var = _collapsed(A_var)
    return EntryErrors(np.broadcast_to(A_var, (len(A_var), n)), _collapsed(y_var))


def _collapsed(array: Array) -> Array:
    """The first row alone, if all are the same."""
    return array[:1] if (array == array[0]).all() else array


def _atom_errors(problem: Problem, W: Array | None) -> AtomErrors:
    (m, n), structure, noise = problem.A.shape, problem.structure, problem.noise
    atoms = build_atoms(structure, m, n)
    y_atoms = structure.y_atoms if structure else None
    y_count = atom_counts(structure, m, n)[1]
    real = bool(structure and structure.coefficients == "real" and problem.is_complex)
    y_var = y_root = coupling = None
    F: Array | InverseRoot
    if W is None:
        F = np.ones(atoms.count) * (np.ravel(noise.A_std) if noise else 1.0)
        y_var = np.ones((y_count, 1)) * (np.reshape(noise.y_std, (-1, 1)) ** 2 if noise else 1.0)
    elif W.ndim == 1:
        F = W.real[: atoms.count] ** -0.5
        y_var = (1 / W.real[atoms.count :]).reshape(-1, y_count or 1).T
    else:
        F, y_root, coupling = _split_weight(weight_factor(problem), atoms.count, real)
    if not y_count:
        y_var, y_root = np.zeros((m, 1)), None
    ordered = y_root is not None or (structure is not None and isinstance(atoms, Diagonals))
    return AtomErrors(m, atoms, real, F, y_atoms, y_var, y_root, coupling, ordered)


def _split_weight(
    factor: Array, A_count: int, real: bool
) -> tuple[InverseRoot, InverseRoot, Array | None]:
    """F, R and N of `AtomErrors`. W's factor has completed the square in y's coefficients."""
    size = len(factor) - A_count
    of_y, between, of_A = factor[:size, :size], factor[size:, :size], factor[size:, size:]
    if real and of_A.dtype.kind == "c":
        of_A = np.linalg.cholesky(of_A.real @ of_A.real.T + of_A.imag @ of_A.imag.T)
    F = InverseRoot(np.ascontiguousarray(of_A))
    coupling = -F.adjoint_times(between).conj().T if between.any() else None
    return F, InverseRoot(np.ascontiguousarray(of_y)), coupling
