"""The paper's convex underestimator (14) of g(x, a) = ‖y − Ax‖² − a·s(x), with D from (15)."""

import warnings

import cvxpy as cp
import numpy as np

from stls_engine.solvers.proof.bounder import Bounder
from stls_engine.solvers.proof.space import SearchSpace
from stls_engine.spec.arrays import Array

LARGEST_SDP = 30  # speed: on more columns an SDP outlasts a cancel, so D is a multiple of I
ROUNDING = 1e-14  # sound: the least eigenvalue in (P22), for each column, beside the largest


class Underestimator:
    """Lower bounds (P22) on g over boxes inside the ℓ1 ball, for one level a.

    Splitting the longest edge keeps every box near a cube, so the first box's D serves them all.
    """

    def __init__(self, space: SearchSpace, a: float) -> None:
        plain = space.plain
        self._bounder = Bounder(space.data, len(plain.y))
        self._shift = convexifying_shift(space.data.gram - np.diag(a * plain.A_var))
        chords = space.chords(space.ball(a), a)
        assert chords is not None
        self._relaxation = chords._replace(
            absorbed=a * plain.A_var - self._shift, concave=np.zeros_like(chords.concave)
        )
        self._mu = plain.mu

    def minimise(self, lower: Array, upper: Array) -> tuple[float, Array]:
        """A bound on g over the box, which holds however rough the minimum is, and that minimum."""
        linear = self._shift * (lower + upper)
        relaxation = self._relaxation._replace(
            lower=np.maximum(np.concatenate((lower, -upper, [0.0])), 0.0),
            upper=np.maximum(np.concatenate((upper, -lower, [self._mu])), 0.0),
            linear=np.concatenate((-linear, linear, [0.0])),
            constant=self._relaxation.constant + float(self._shift @ (lower * upper)),
        )
        return self._bounder.relax_briefly(relaxation), self._bounder.x


def convexifying_shift(quadratic: Array) -> Array:
    """The diagonal D ≥ 0 of (15) for a cube: the least trace that makes quadratic + D convex."""
    n = len(quadratic)
    shift = np.zeros(n)
    deficit = -np.linalg.eigvalsh(quadratic)[0]
    if deficit > 0 and n <= LARGEST_SDP:
        shift = deficit * _least_trace(quadratic / deficit)
    # The SDP is met only to its tolerance: make up the rest.
    eigenvalues = np.linalg.eigvalsh(quadratic + np.diag(shift))
    return shift + max(ROUNDING * n * np.abs(eigenvalues).max() - eigenvalues[0], 0.0)


def _least_trace(quadratic: Array) -> Array:
    """The SDP's answer if it has one that beats the identity, which is always feasible here."""
    identity = np.ones(len(quadratic))
    d = cp.Variable(len(quadratic), nonneg=True)
    program = cp.Problem(cp.Minimize(cp.sum(d)), [quadratic + cp.diag(d) >> 0])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            program.solve(solver=cp.CLARABEL)
        except cp.SolverError:
            return identity
    return identity if d.value is None or d.value.sum() > len(identity) else d.value.clip(0.0)
