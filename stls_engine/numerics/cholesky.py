"""Cholesky factors of I plus a Gram matrix: banded where that pays, otherwise dense."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from stls_engine.spec.arrays import Array


@dataclass(frozen=True, eq=False)
class Factor:
    solve: Callable[[Array], Array]
    pivots: Array


@dataclass(frozen=True, eq=False)
class InverseRoot:
    """F with FFᴴ = (LLᴴ)⁻¹. It is applied by substitution, since forming it takes cubic time."""

    lower: Array

    def times(self, B: Array) -> Array:
        return linalg.solve_triangular(self.lower, B.conj(), 1, True, check_finite=False).conj()

    def adjoint_times(self, B: Array) -> Array:
        return linalg.solve_triangular(self.lower, B, lower=True, check_finite=False)

    def reciprocal_condition(self) -> float:
        """An estimate, in quadratic time, with the variables at one scale."""
        scaled = self.lower / np.linalg.norm(self.lower, axis=1, keepdims=True)
        return float(linalg.get_lapack_funcs("trcon", (scaled,))(scaled.T)[0])


def factorise(gram: Any) -> Factor:
    """Of I + gram, which may be sparse, and is overwritten."""
    if sparse.issparse(gram):
        if factor := _banded(sparse.csr_array(gram)):
            return factor
        gram = gram.toarray()
    np.fill_diagonal(gram, _raised(gram.diagonal()))
    upper = np.linalg.cholesky(gram).conj().T
    return Factor(
        lambda B: linalg.cho_solve((upper, False), B, check_finite=False), upper.diagonal().real
    )


def _raised(diagonal: Array) -> Array:
    # The relative term keeps the matrix definite when the identity is lost in rounding.
    return diagonal * (1 + 1e-15 * len(diagonal)) + 1


def _banded(gram: sparse.csr_array) -> Factor | None:
    """A long series through a short filter has a narrow band; a circulant one, once reordered."""
    size = gram.shape[0]
    if 3 * gram.nnz > size**2:
        return None
    entries = gram.tocoo(copy=False)
    order = place = np.arange(size)
    row, column = entries.coords
    if 8 * np.abs(row - column).max(initial=0) > size:
        order = reverse_cuthill_mckee(gram, symmetric_mode=True)
        place = np.argsort(order)
        row, column = place[row], place[column]
    below = row >= column
    depth, column = (row - column)[below], column[below]
    if 2 * (width := depth.max(initial=0)) > size:
        return None
    band = np.zeros((width + 1, size), gram.dtype, order="F")
    band[depth, column] = entries.data[below]
    band[0] = _raised(band[0])
    lower = linalg.cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)

    def solve(B: Array) -> Array:
        return linalg.cho_solve_banded((lower, True), B[order], check_finite=False)[place]

    return Factor(solve, lower[0].real)
