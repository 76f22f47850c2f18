"""A problem as its user stated it, turned into real numbers without any rounding."""

from functools import cached_property
from typing import Any

import numpy as np

from stls_client.checker.balls import Ball, distance_from_identity
from stls_client.checker.errors import Atoms, CertificateError, Entries


def array_of(value: Any) -> Any:
    array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    return array.astype(complex if array.dtype.kind == "c" else float)


class Statement:
    def __init__(self, A: Any, y: Any, fields: dict[str, Any]) -> None:
        self.A, self.y = array_of(A), array_of(y).ravel()
        (m, n), penalty = self.A.shape, _given(fields.get("penalty"))
        structure, noise = _given(fields.get("structure")), _given(fields.get("noise"))
        self.weights = array_of(penalty.get("weights", np.ones(n)))
        is_l1 = penalty.get("kind", "l1") == "l1" and "groups" not in penalty
        if len(self.y) != m or not is_l1 or not (self.weights > 0).all():
            raise CertificateError("certificates cover one y for A, and ℓ1 with weights above 0")
        if structure.get("joint"):
            raise CertificateError("certificates do not cover atoms that move A and y together")
        options = _given(fields.get("options"))
        self.gap, self.epsilon = float(options.get("gap", 1e-4)), float(options.get("epsilon", 0))
        W = None if fields.get("W") is None else array_of(fields["W"])
        nonzeros, A_count, count = _nonzeros(structure, m, n) if structure else (None, 0, 0)
        arrays = self.A, self.y, W, None if nonzeros is None else nonzeros[-1]
        self.parts = (
            2 if any(np.iscomplexobj(array) for array in arrays if array is not None) else 1
        )
        self.nonnegative, self.intercept = (
            bool(fields.get(k)) for k in ("nonnegative", "intercept")
        )
        self.phases = (1, 1j)[: 1 if self.nonnegative else self.parts]
        columns = np.stack([phase * self.A for phase in self.phases], axis=2).reshape(m, -1)
        self.real_A, self.real_y = self.stacked(columns), self.stacked(self.y)
        if W is not None and W.ndim == 2 and np.count_nonzero(W) == len(W):
            W = W.diagonal()
        A_std, y_std = (array_of(noise.get(name, 1.0)) for name in ("A_std", "y_std"))
        self.errors: Entries | Atoms
        if not structure and W is None:
            stds = Ball(np.c_[np.broadcast_to(A_std, (m, n)), np.broadcast_to(y_std, m)])
            self.errors = Entries(stds * stds, self.parts, len(self.phases))
        elif not structure and W is not None and W.ndim == 1:
            variances = Ball.rounded(1 / W.real.reshape(n + 1, m).T)
            self.errors = Entries(variances, self.parts, len(self.phases))
        else:
            if nonzeros is None:
                nonzeros, A_count, count = _nonzeros({}, m, n)
            stds = np.r_[
                np.broadcast_to(A_std.ravel(), A_count), np.broadcast_to(y_std, count - A_count)
            ]
            # A complex coefficient is two real ones. The imaginary parts come after all real ones.
            first_complex = A_count if structure.get("coefficients") == "real" else 0
            twice = np.arange(first_complex if self.parts == 2 else count, count)
            shape = len(self.real_y), columns.shape[1] + 1
            real_nonzeros = self._real_nonzeros(nonzeros, twice)
            self.errors = Atoms(real_nonzeros, shape, *_root(W, stds, twice))

    @cached_property
    def fit_at_zero(self) -> float:
        return float(self.errors.fit(0 * self.real_A[0], Ball(self.real_y)).lower)

    def stacked(self, Z: Any) -> Any:
        return np.concatenate((Z.real, Z.imag)[: self.parts])

    def _real_nonzeros(self, nonzeros: list[Any], twice: Any) -> list[Any]:
        (m, n), (atom, row, column, value), pieces = self.A.shape, nonzeros, []
        for turn, number in enumerate((atom, atom + len(twice))):
            for k, phase in enumerate(self.phases):
                kept = ((column < n) | (k == 0)) & (np.isin(atom, twice) | (turn == 0))
                turned = value * phase * 1j**turn
                for part, values in enumerate((turned.real, turned.imag)[: self.parts]):
                    four = number, row + part * m, column * len(self.phases) + k, values
                    pieces.append([each[kept & (values != 0)] for each in four])
        return [np.concatenate(parts) for parts in zip(*pieces, strict=True)]


def _given(part: Any) -> dict[str, Any]:
    items = part.items() if isinstance(part, dict) else vars(part).items() if part else ()
    return {name: value for name, value in items if value is not None}


def _nonzeros(structure: dict[str, Any], m: int, n: int) -> tuple[list[Any], int, int]:
    """Atom, row, column of [A y] and value; the number of A's atoms, and that of all."""
    i, j = np.indices((m, n)).reshape(2, -1)
    kind, values = structure.get("kind"), np.ones(m * n)
    if kind is None and structure:
        atoms = [array_of(atom) for atom in structure.get("A_atoms", ())]
        dense = np.array(atoms).reshape(len(atoms), m, n)
        atom, i, j = np.nonzero(dense)
        values, count = dense[atom, i, j], len(atoms)
    else:
        atom, count = {
            None: (i + m * j, m * n),
            "toeplitz": (i - j + n - 1, m + n - 1),
            "hankel": (i + j, m + n - 1),
            "circulant": ((i - j) % max(m, n), max(m, n)),
            "columns": (j, n),
        }[kind]
        values = array_of(structure["directions"]).ravel() if kind == "columns" else values
    of_y = array_of(structure.get("y_atoms", np.eye(m)))
    rows, numbers = np.nonzero(of_y)
    both = (
        (atom, count + numbers),
        (i, rows),
        (j, np.full(len(rows), n)),
        (values, of_y[rows, numbers]),
    )
    return [np.concatenate(pair) for pair in both], count, count + of_y.shape[1]


def _root(W: Any, stds: Any, twice: Any) -> tuple[Ball, float]:
    """A root of the real coefficients' covariance, and its relative error."""
    if W is None:
        return Ball(np.r_[stds, stds[twice]]), 0.0
    if W.ndim == 1:
        return Ball.rounded(1 / np.sqrt(np.r_[W, W[twice]].real), terms=2), 0.0
    W = np.block([[W.real, -W.imag[:, twice]], [W.imag[twice], W.real[np.ix_(twice, twice)]]])
    root = Ball(np.linalg.inv(np.linalg.cholesky(W)).T)
    error = distance_from_identity(root.T @ W @ root)
    if not error < 0.25:
        raise CertificateError("W is too ill-conditioned to check")
    return root, 2 * error
