"""One sparse x that stands for the posterior, and its standard errors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls

from stls_engine.applications.regression.posterior import Design, Posterior
from stls_engine.spec.arrays import Array


@dataclass(frozen=True, eq=False)
class Effects:
    """In standard units."""

    beta: Array
    std: Array
    support: Array
    noise: float  # the variance of the residual, at unit weight


def summarise(design: Design, posterior: Posterior) -> Effects:
    X, y, mean = design.calibration.X, design.whitened(design.y), posterior.mean
    fitted = design.whitened(X @ mean)
    freedom = max(len(y) - design.intercept - posterior.inclusion.sum(), 1)
    noise = float(np.sum((y - fitted) ** 2) / freedom)
    support, beta = _sparse(design, posterior, fitted, noise)
    variances = posterior.variances.copy()
    variances[posterior.columns] += np.mean(
        (posterior.draws - beta[posterior.columns]) ** 2, axis=0
    )
    if len(support) and design.calibration.noise_var.any():
        # The support is chosen, so the correlations around it can now be put back in full.
        refined = replace(design.calibration, support=support[:100], margin=0.0)
        W = refined.mixtures(support)
        rough_X, fine_X = (
            design.whitened(refined.Z @ each) for each in (design.calibration.mixtures(support), W)
        )
        rough, fine = (np.linalg.lstsq(each, y)[0] for each in (rough_X, fine_X))
        beta[support] += (fine - rough) * posterior.inclusion[support]
        if refined.is_complete_and_even:
            # Shrinking Σ may bias the effects. That shows against an estimate that it cannot bias,
            # whose own scatter has no bound when the columns are nearly collinear.
            bias = _by_moments(design, support, W, fine_X, y) - fine
            variances[support] += np.minimum(bias**2, variances[support])
    if len(support):
        variances[support] += _unmodelled(design, support, beta, y - fitted, noise)
    beta[design.signs * beta < 0] = 0
    return Effects(beta, np.sqrt(variances), support, noise)


def _sparse(
    design: Design, posterior: Posterior, fitted: Array, noise: float
) -> tuple[Array, Array]:
    """The columns that are more likely in than out (Barbieri and Berger, 2004), at their means.

    Collinear columns can share an effect so that none is likely. The likeliest are then added until
    x fits about as the posterior does, and x is the projection of that fit.
    """
    X, inclusion = design.calibration.X, posterior.inclusion
    (support,) = (inclusion > 0.5).nonzero()
    beta = np.where(inclusion > 0.5, posterior.mean, 0.0)
    # What a column must explain to be chosen among this many.
    clear = noise * (2 * np.log(len(beta)) + np.log(len(fitted)) + 4)
    is_signed = (design.signs * beta >= 0).all()
    if np.sum((fitted - design.whitened(X @ beta)) ** 2) <= clear and is_signed:
        return support, beta
    columns = posterior.columns[np.argsort(-inclusion[posterior.columns], kind="stable")][
        : len(support) + 100
    ]
    apart, left = design.whitened(X[:, columns]), fitted.copy()
    chosen: list[int] = []
    while True:
        squares = np.einsum("ij,ij->j", apart, apart)
        gains = np.where(squares > 1e-9 * len(left), (left @ apart) ** 2 / squares, 0.0)
        if len(chosen) < len(support):
            k = len(chosen)
        elif left @ left <= clear or gains.max(initial=0) <= noise:
            break
        else:
            k = int(np.argmax(gains * inclusion[columns]))
        chosen.append(k)
        if squares[k] > 1e-9 * len(left):
            unit = apart[:, k] / np.sqrt(squares[k])
            left -= unit * (unit @ left)
            apart -= np.outer(unit, unit @ apart)
    support, beta = np.sort(columns[chosen]), np.zeros(len(beta))
    if design.signs.any() and len(support):
        signs = design.signs[support]
        beta[support] = signs * nnls(design.whitened(X[:, support]) * signs, fitted)[0]
        return support[(beta[support] != 0) | design.kept[support]], beta
    beta[support] = np.linalg.lstsq(design.whitened(X[:, support]), fitted, rcond=1e-7)[0]
    return support, beta


def _by_moments(design: Design, support: Array, W: Array, X: Array, y: Array) -> Array:
    """Solves Wᵀ(ZᵀZ − mD)β = WᵀZᵀy, which holds on average whatever W is. X is ZW, whitened."""
    Z = design.whitened(design.calibration.Z[:, support])
    of_noise = (len(X) - design.intercept) * W[support].T * design.calibration.noise_var[support]
    return np.linalg.lstsq(X.T @ Z - of_noise, y @ X)[0]


def _unmodelled(
    design: Design, support: Array, beta: Array, residual: Array, noise: float
) -> Array:
    """The variance that the posterior leaves out."""
    calibration, m = design.calibration, len(residual)
    X = design.whitened(calibration.X[:, support])
    inverse = np.linalg.inv(X.T @ X + np.diag(np.full(len(support), 1e-10 * m)))
    solver = inverse @ X.T
    # X̂ rests on an estimate of Σ. To first order an error δ in it moves the fit by δ·Σ⁻¹Dβ, and a
    # sample covariance's entries have the variances (ΣᵢᵢΣⱼⱼ + Σᵢⱼ²)/m. The temperature holds a
    # part of the first term, and shrinkage saves most of the rest.
    shift = design.whitened(calibration.correction(beta))
    untempered = max(shift @ shift / m - (design.temperature - 1) * noise, 0)
    of_covariance = inverse.diagonal() * untempered / 4 + (solver @ shift) ** 2 / m
    # Rows whose scatter goes with their leverage widen the errors (White, 1980).
    robust = solver**2 @ residual**2 * noise / max(np.mean(residual**2), 1e-300)
    return of_covariance + np.maximum(robust - noise * inverse.diagonal(), 0)
