"""From `noise`, `W` and `structure` to the simplest error model that expresses them."""

import numpy as np

from stls_engine.model.noise.atoms import Diagonals, build_atoms
from stls_engine.model.noise.base import ErrorModel
from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.noise.structured import AtomErrors
from stls_engine.spec.arrays import Array
from stls_engine.spec.problem import Problem


def build_errors(problem: Problem) -> ErrorModel:
    (m, n), W, noise = problem.A.shape, problem.W, problem.noise
    if W is not None and W.ndim == 2 and np.count_nonzero(W) == len(W):
        W = W.diagonal()
    if problem.structure is not None or (W is not None and W.ndim == 2):
        return _atom_errors(problem, W)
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
    y_count = m if y_atoms is None else y_atoms.shape[1]
    real = bool(structure and structure.coefficients == "real" and problem.is_complex)
    y_var = y_cov = K = None
    if W is None:
        F = np.ones(atoms.count) * (np.ravel(noise.A_std) if noise else 1.0)
        y_var = np.ones((y_count, 1)) * (np.reshape(noise.y_std, (-1, 1)) ** 2 if noise else 1.0)
    elif W.ndim == 1:
        F = W.real[: atoms.count] ** -0.5
        y_var = (1 / W.real[atoms.count :]).reshape(-1, y_count).T
    else:
        F, y_cov, K = _split_weight(W, atoms.count, y_count, real)
    ordered = y_cov is not None or (structure is not None and isinstance(atoms, Diagonals))
    return AtomErrors(m, atoms, real, F, y_atoms, y_var, y_cov, K, ordered)


def _split_weight(
    W: Array, A_count: int, y_count: int, real: bool
) -> tuple[Array, Array, Array | None]:
    """F, C and K of `AtomErrors`, by completing the square in y's coefficients."""
    # W lists y's coefficients snapshot by snapshot; the fit holds them row by row.
    of_y = np.arange(A_count, len(W)).reshape(-1, y_count).T.ravel()
    W_AA, W_yA = W[:A_count, :A_count], W[of_y, :A_count]
    C = np.linalg.inv(W[np.ix_(of_y, of_y)])
    precision = W_AA - W_yA.conj().T @ C @ W_yA
    F = np.linalg.inv(np.linalg.cholesky(precision.real if real else precision)).conj().T
    K = (-C @ W_yA @ F).reshape(y_count, -1, A_count) if W_yA.any() else None
    return F, C, K
