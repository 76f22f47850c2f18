"""An error model's Σ and G(x) in real numbers, for independent coefficients of variance 1."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from stls_engine.model.noise.atoms import Entries
from stls_engine.model.noise.base import ErrorModel
from stls_engine.model.noise.entries import EntryErrors
from stls_engine.model.noise.structured import AtomErrors
from stls_engine.solvers.proof.dual.form import RealForm, check_numbers, not_covered
from stls_engine.spec.arrays import Array

LARGEST_SIDE = 2000  # speed: of M and of Q, so that factorising them is one short step


class RealAtoms(NamedTuple):
    """G(x) = G(0) + Σ xⱼGⱼ as *fibres*, the nonzero columns of each Gⱼ. G(0) comes last."""

    first: Array  # fibre of each coordinate
    coordinate: Array  # of each fibre
    atom: Array
    starts: Array  # of its entries, whose rows rise
    row: Array
    value: Array
    coefficients: int
    is_local: bool  # whether each atom moves one column of A at most


def real_covariance(form: RealForm, errors: ErrorModel) -> Array:
    """Σ: that of y's errors, once those of A are known."""
    if max(len(form.y), form.is_used.sum()) > LARGEST_SIDE:
        what = (
            f"atoms, a full W or snapshots with more than {LARGEST_SIDE:,} real numbers in x or y"
        )
        raise not_covered("A", what)
    if isinstance(errors, EntryErrors):
        sigma = errors.y_var[:, :, None]
    else:
        assert isinstance(errors, AtomErrors)
        sigma = errors._sigma
    if sigma.ndim == 3:
        sigma = np.diag(np.broadcast_to(sigma[:, :, 0], (form.m, form.snapshots)).ravel())
    elif len(sigma) == form.m:
        sigma = np.kron(sigma, np.eye(form.snapshots))
    if form.is_complex:
        sigma = np.block([[sigma.real, -sigma.imag], [sigma.imag, sigma.real]])
    return (sigma.real + sigma.real.T) / 2


def real_atoms(form: RealForm, errors: ErrorModel) -> RealAtoms:
    L, rows, field = form.snapshots, len(form.y), "structure"
    if isinstance(errors, EntryErrors):
        stds = np.sqrt(np.broadcast_to(errors.A_var, (form.m, form.n)))
        row, column = np.nonzero(stds)
        nonzeros = Entries(np.arange(len(row)), row, column, stds[row, column])
        count, are_real, shift, field = len(row), not form.is_complex, None, "y"
    else:
        assert isinstance(errors, AtomErrors)
        nonzeros, count, shift = _independent(form, errors), errors.atoms.count, errors.y_shift
        are_real = errors.real_coefficients or not form.is_complex
    turns = (1.0,) if are_real else (1.0, 1j)  # a complex coefficient is two real ones
    total = max(count * len(turns), 1)
    check_numbers(max(form.size, rows) * total, field, "atoms or snapshots in a problem")
    check_numbers(len(nonzeros.row) * L * len(turns) * len(form.phases), field, "atoms")
    pieces = [
        (
            form.places[nonzeros.column, snapshot, k],
            nonzeros.atom,
            nonzeros.row * L + snapshot,
            phase * nonzeros.value,
        )
        for snapshot in range(L)
        for k, phase in enumerate(form.phases)
    ]
    if shift is not None:
        shift = np.broadcast_to(shift, (form.m, L, count)).reshape(-1, count)
        row, atom = np.nonzero(shift)
        pieces.append((np.full(len(row), form.size), atom, row, -shift[row, atom]))
    coordinate, atom, row, value = map(np.concatenate, zip(*pieces, strict=True))
    fibre = np.concatenate([coordinate * total + k * count + atom for k in range(len(turns))])
    row, value = np.tile(row, len(turns)), np.concatenate([turn * value for turn in turns])
    if form.is_complex:
        fibre, row, value = np.tile(fibre, 2), np.append(row, row + rows // 2), form.stacked(value)
    kept = value != 0
    fibres, number = np.unique(fibre[kept], return_inverse=True)
    matrix = sparse.csr_array((value[kept].real, (number, row[kept])), shape=(len(fibres), rows))
    matrix.sum_duplicates()
    pairs = np.unique(nonzeros.atom.astype(np.int64) * form.n + nonzeros.column)
    return RealAtoms(
        first=np.searchsorted(fibres // total, np.arange(form.size + 2)).astype(np.uint64),
        coordinate=(fibres // total).astype(np.uint32),
        atom=(fibres % total).astype(np.uint32),
        starts=matrix.indptr.astype(np.uint32),
        row=matrix.indices.astype(np.uint32),
        value=matrix.data.astype(float),
        coefficients=total,
        is_local=bool(np.diff(pairs // form.n).all()),
    )


def _independent(form: RealForm, errors: AtomErrors) -> Entries:
    """The nonzeros of the atoms, mixed by F so that their coefficients are independent."""
    entries = errors.atoms.entries(np.arange(form.n))
    atom, row, column, value = (part.ravel() for part in np.broadcast_arrays(*entries))
    if isinstance(errors.F, np.ndarray):
        return Entries(atom, row, column, value * errors.F[atom])
    shape = errors.atoms.count, form.m * form.n
    check_numbers(shape[0] * shape[1], "W", "a full W for a problem")
    adjoint = sparse.coo_array((value.conj(), (atom, row * form.n + column)), shape=shape)
    mixed = errors.F.adjoint_times(adjoint.toarray()).conj().T
    place, atom = np.nonzero(mixed)
    return Entries(atom, place // form.n, place % form.n, mixed[place, atom])
