import numpy as np
import pytest

from stls_engine.numerics import row_space


@pytest.mark.parametrize("phase", [0, 1j])
@pytest.mark.parametrize("rank", [0, 3, 11])
def test_the_basis_is_orthonormal_and_spans_the_rows(rank, phase, monkeypatch):
    monkeypatch.setattr(row_space, "WIDEST", 4)
    normal = np.random.default_rng(0).standard_normal
    Y, X = normal((11, rank)) @ (normal((rank, 30)) + phase * normal((rank, 30))), normal((5, 30))
    space = row_space.RowSpace(Y, lambda: None)
    basis = space.expand(np.eye(11))
    assert np.allclose(basis @ basis.conj().T, np.eye(11))
    assert np.allclose(space.coordinates @ basis, Y)
    assert np.allclose(space.compress(X), X @ basis.conj().T)
