"""From a dual vector to its bound (P30), with or without the allowances for rounding."""

from typing import NamedTuple

import numpy as np

from stls_engine.solvers.proof.dual.blocks import Plane, Region
from stls_engine.solvers.proof.dual.form import RealForm
from stls_engine.solvers.proof.dual.variances import Quadratic, Variances
from stls_engine.spec.arrays import Array

ROUNDOFFS = 2.0**-49  # sound: Γ in (P32) for each term of a sum, 16 times the worst case


class Witness(NamedTuple):
    """What a bound is made from. With atoms, a checker also needs the c and d of (P31)."""

    plane: Plane
    theta: Array
    centre: Array
    squares: Array


class Planes:
    def __init__(self, form: RealForm, variances: Variances) -> None:
        self._form, self._stds = form, np.sqrt(variances.y_var)
        self.rounding = ROUNDOFFS * (variances.terms + 16)
        self.y_norm = float(np.linalg.norm(form.y / self._stds))
        self.norms = np.linalg.norm(form.columns / self._stds, axis=1)
        self._no_errors = np.zeros(form.shape[0])

    def estimated(self, variances: Variances, theta: Array, level: float) -> Plane:
        return self._plane(variances, theta, variances.estimate(theta), level)

    def proved(self, variances: Variances, theta: Array, box: Region, level: float) -> Witness:
        """(P33) with (P32). It holds on any box; this one only steers the choice of d."""
        form, rounding, centre = self._form, self.rounding, variances.centre
        sizes = np.abs(theta)
        if form.constants is not None:
            theta = theta - (form.constants @ theta) @ form.constants
            sizes = sizes + (form.constants @ sizes) @ form.constants
        size = float(np.linalg.norm(sizes * self._stds))
        reach = np.maximum(box.upper.ravel() - centre, centre - box.lower.ravel())
        bound = variances.bound(theta, size, reach, rounding)
        plane = self._plane(variances, theta, bound, level)
        # |linear| ≤ 2√(constant·squares), also before its terms cancel.
        linear = 2 * np.sqrt(bound.constant * bound.squares) * variances.is_centred
        moved = bound.squares * np.abs(centre)
        errors = rounding * (2 * size * self.norms + linear + 2 * moved)
        errors = np.linalg.norm(errors.reshape(form.shape), axis=1)
        lost = 2 * size * self.y_norm + bound.constant + (linear + moved) @ np.abs(centre)
        plane = plane._replace(
            constant=float(plane.constant - rounding * (lost + level)),
            concave=plane.concave * (1 + rounding),
            errors=errors,
            weights=form.weights * (1 - rounding),
            budget=plane.budget * (1 + rounding),
        )
        return Witness(plane, theta, centre, bound.squares)

    def _plane(self, variances: Variances, theta: Array, bound: Quadratic, level: float) -> Plane:
        form = self._form
        constant, slopes = 2 * theta @ form.y - bound.constant, 2 * (form.columns @ theta)
        if variances.is_centred:
            centre = variances.centre
            constant += (bound.linear - bound.squares * centre) @ centre
            slopes += bound.linear - 2 * bound.squares * centre
        slopes, concave = slopes.reshape(form.shape), bound.squares.reshape(form.shape)
        budget = float(form.budget(level))
        lambda_ = float(form.lambda_)
        return Plane(
            float(constant), slopes, concave, self._no_errors, form.weights, lambda_, budget
        )
