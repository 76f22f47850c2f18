"""Global optima of tiny problems, by methods that share nothing with the solvers."""

import itertools

import numpy as np
from scipy import linalg, optimize


def _faces(plain):
    """Each support with its signs; a free, signed column is always in, with the sign 0."""
    signs = (1,) if plain.nonnegative else (1, -1)
    choices = [(None, *signs) if w > 0 or plain.nonnegative else (0,) for w in plain.weights]
    for choice in itertools.product(*choices):
        support = [j for j, sign in enumerate(choice) if sign is not None]
        if 0 < len(support) <= len(plain.y) + 1 + np.count_nonzero(plain.weights == 0):
            yield support, np.array([choice[j] for j in support])


def _quadratic_forms(plain, support):
    """The fit is vᵀNv / vᵀDv for v = (x, 1)."""
    augmented = np.column_stack((plain.A[:, support], -plain.y))
    return augmented.T @ augmented, np.diag([*plain.A_var[support], plain.y_var])


def _least_on_subspace(N, D, basis):
    """The x that minimises the fit for v in the span of the basis, if it is finite."""
    N, D = basis.T @ N @ basis, basis.T @ D @ basis
    try:
        v = basis @ linalg.eigh(D, N + D)[1][:, -1]
    except linalg.LinAlgError:
        return None
    return v[:-1] / v[-1] if abs(v[-1]) > 1e-9 * np.abs(v).max() else None


def _least_with_norm(N, D, slopes, t):
    return _least_on_subspace(N, D, linalg.null_space(np.append(slopes, -t)[None]))


def _objective(plain, support, values):
    if values is None or (plain.nonnegative and values.min() < 0):
        return np.inf
    x = np.zeros(len(plain.weights))
    x[support] = values
    return plain.objective(x) if plain.norm(x) <= plain.mu * (1 + 1e-13) else np.inf


def mu_optimum(plain):
    """On each face of the ℓ1 ball and inside each orthant, the fit is a Rayleigh quotient."""
    best = plain.objective(np.zeros(len(plain.weights)))
    for support, signs in _faces(plain):
        N, D = _quadratic_forms(plain, support)
        inside = _least_on_subspace(N, D, np.eye(len(N)))
        best = min(best, _objective(plain, support, inside))
        if np.isfinite(plain.mu):
            on_face = _least_with_norm(N, D, signs * plain.weights[support], plain.mu)
            best = min(best, _objective(plain, support, on_face))
    return best


def lambda_optimum(plain, grid=24):
    """Each face's Rayleigh quotient at norm t, minimised over t on a grid and then refined."""
    best = plain.objective(np.zeros(len(plain.weights)))
    for support, signs in sorted(_faces(plain), key=lambda face: len(face[0])):
        N, D = _quadratic_forms(plain, support)
        slopes = signs * plain.weights[support]

        def cost(t, support=support, N=N, D=D, slopes=slopes, cap=2 * best):
            return min(_objective(plain, support, _least_with_norm(N, D, slopes, t)), cap)

        ts = np.linspace(0, 1, grid) ** 2 * best / plain.lambda_
        costs = [cost(t) for t in ts]
        k = int(np.argmin(costs))
        if costs[k] < 1.2 * best:
            around = ts[max(k - 1, 0)], ts[min(k + 1, grid - 1)]
            refined = optimize.minimize_scalar(
                cost, bounds=around, options={"xatol": 1e-8 * ts[-1]}
            )
            best = min(best, costs[k], refined.fun)
    return best
