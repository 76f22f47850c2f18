"""Newton steps on the support, where the penalty is smooth."""

import numpy as np

from stls_engine.monitor import Monitor
from stls_engine.numerics.face_step import LARGEST_NEWTON, LEAST_DAMPING, face_step
from stls_engine.solvers.local.proximal.conjugate import conjugate_steps
from stls_engine.solvers.local.proximal.face import Face
from stls_engine.solvers.local.proximal.state import State
from stls_engine.spec.arrays import Array

# Speed: with many snapshots, a Hessian that costs more operations than this is never formed.
DENSE_WORK = 3e7


class NewtonSteps:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor, self._damping = monitor, LEAST_DAMPING

    def step(self, state: State) -> State:
        if not state.norms.any() or self._monitor.stop_reason():
            return state
        if len(state.point.columns) > max(LARGEST_NEWTON, state.point.V.size):
            return state  # the Hessian would dwarf A
        face, V = Face(state), state.point.V
        if V.shape[1] > 1 and V.size * len(face.free) ** 2 > DENSE_WORK:
            trials = (self._search(face, d) for d in conjugate_steps(face, self._monitor))
            return min(trials, key=lambda trial: trial.cost)
        d, self._damping = face_step(
            face.hessian(),
            face.scale,
            face.gradient,
            face.x,
            face.edges,
            face.walled,
            face.normal,
            face.slack,
            self._damping,
        )
        return self._search(face, d)

    def _search(self, face: Face, d: Array) -> State:
        state, model = face.state, face.state.model
        if not np.isfinite(d).all():
            return state
        slope, t = min(float(face.gradient @ d), 0.0), 1.0
        follows_bound = face.on_bound and face.normal @ d >= face.slack - 1e-9 * model.mu
        for _ in range(15):
            X = face.matrix(face.clipped(face.x + t * d))
            place = model.penalty.onto_bound if follows_bound else model.penalty.feasible
            trial = State(model, place(X, model.mu))
            if trial.cost <= state.cost + 1e-4 * t * slope + state.rounding:
                return trial
            if self._monitor.stop_reason():
                break
            t /= 3
        return state
