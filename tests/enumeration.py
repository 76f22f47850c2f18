"""Global optima of tiny problems, by a method that shares nothing with the solvers.

With the support, the signs and t = Σ w|x| fixed, the fit is a Rayleigh quotient on a subspace,
and an eigenvector minimises it. Every value returned belongs to a feasible point, so a lower
bound above it is certainly wrong.
"""

import itertools

import numpy as np

GRID = np.concatenate((np.logspace(-9, -2, 8), np.linspace(0.02, 1, 25)))
ZOOMS = 7


def optimum(plain):
    """The least objective over every face of the ℓ1 ball, or of all the balls for λ."""
    best = plain.objective(np.zeros(len(plain.weights)))
    for face in _faces(plain):
        best = min(best, face.least_inside())
        if face.slopes.any() and plain.lambda_:
            best = min(best, _least_over_norms(face, best))
        elif face.slopes.any() and np.isfinite(plain.mu):
            best = min(best, face.least_at_norms(np.full((len(face.slopes), 1), plain.mu)).min())
    return best


def assert_brackets(result, plain, best):
    """Checks what a global result promises, however it ended, against the enumerated optimum."""
    x, trace = result.x, result.trace
    assert plain.norm(x) <= plain.mu * (1 + 1e-12)
    assert not plain.nonnegative or x.min() >= 0
    assert result.lower_bound <= best * (1 + 1e-12)
    for before, after in itertools.pairwise(trace):
        assert (before.lower_bound or 0) <= (after.lower_bound or 0) <= after.objective
        assert after.objective <= before.objective
    if result.termination == "optimal":
        terms = np.linalg.norm(plain.y) + np.linalg.norm(plain.A, axis=0) @ np.abs(x)
        floor = 1e-12 * terms**2 / plain.variance(x)
        assert plain.objective(x) <= result.lower_bound + 1e-4 * result.objective + floor


def _faces(plain):
    m, n = plain.A.shape
    for size in range(1, min(n, m + 2 + np.count_nonzero(plain.weights == 0)) + 1):
        for support in itertools.combinations(range(n), size):
            yield _Faces(plain, list(support))


def _least_over_norms(face, best):
    """Tries a grid of t for each sign pattern, then zooms in on the best."""
    norms = np.tile(GRID * best / face.plain.lambda_, (len(face.slopes), 1))
    rows = np.arange(len(norms))
    for _ in range(ZOOMS):
        values = face.least_at_norms(norms)
        best, k = min(best, values.min()), values.argmin(axis=1)
        if values.min() > 1.5 * best:
            break
        ends = norms[rows, np.maximum(k - 1, 0)], norms[rows, np.minimum(k + 1, len(norms.T) - 1)]
        norms = np.linspace(*ends, 9, axis=1)
    return best


class _Faces:
    """All sign patterns on one support, in v = (x, 1) with each entry at its natural scale."""

    def __init__(self, plain, support):
        self.plain, self.support = plain, support
        augmented = np.column_stack((plain.A[:, support], -plain.y))
        norms = np.linalg.norm(augmented, axis=0)
        self.scales = np.where(norms > 0, norms, norms.max() or 1.0)
        self.columns = augmented / self.scales
        self.stds = np.sqrt([*plain.A_var[support], plain.y_var]) / self.scales
        weights = plain.weights[support]
        choices = [(w,) if plain.nonnegative or w == 0 else (w, -w) for w in weights]
        self.slopes = np.array(list(itertools.product(*choices)))

    def least_inside(self):
        return self._least_on(np.eye(len(self.scales)))

    def least_at_norms(self, norms):
        """Patterns × norms: the objective at the best fit with slopes·x = t."""
        slopes = np.broadcast_to(self.slopes[:, None], (*norms.shape, len(self.support)))
        normals = np.concatenate((slopes, -norms[..., None]), axis=-1) / self.scales
        return self._least_on(np.linalg.svd(normals[..., None, :])[2][..., 1:, :].mT)

    def _least_on(self, bases):
        top, bottom = self.columns @ bases, self.stds[:, None] * bases
        bottom = bottom / np.linalg.norm(bottom, axis=(-2, -1), keepdims=True).clip(1e-300)
        # The generalised singular vectors of the pair, from one orthonormal basis of both.
        U, values, Vh = np.linalg.svd(np.concatenate((top, bottom), axis=-2), full_matrices=False)
        weakest = np.linalg.svd(U[..., top.shape[-2] :, :])[2][..., 0, :]
        with np.errstate(all="ignore"):
            v = (bases @ Vh.mT @ (weakest / values)[..., None])[..., 0] / self.scales
            return self._objective(v[..., :-1] / v[..., -1:])

    def _objective(self, x):
        """After moving x into the feasible set, and with what rounding can hide in the residual."""
        plain, support = self.plain, self.support
        weights, A = plain.weights[support], plain.A[:, support]
        x = x.clip(0.0) if plain.nonnegative else x
        x = x * np.where(weights > 0, np.fmin(plain.mu / (abs(x) @ weights), 1.0)[..., None], 1.0)
        residuals = abs(plain.y - x @ A.T) + 1e-15 * abs(x) @ abs(A.T)
        fit = (residuals**2).sum(axis=-1) / (plain.y_var + x**2 @ plain.A_var[support])
        return np.nan_to_num(fit + plain.lambda_ * (abs(x) @ weights), nan=np.inf, posinf=np.inf)
