"""Which ends of a box are worth a relaxation of their own, and where to pin it."""

from typing import NamedTuple

import numpy as np

from stls_engine.solvers.proof.dual.form import RealForm
from stls_engine.solvers.proof.dual.planes import Witness
from stls_engine.solvers.proof.dual.relaxed import Relaxed
from stls_engine.solvers.proof.dual.space import DualBox
from stls_engine.spec.arrays import Array

LEAST_LOSS = 0.02  # speed: a range is left alone if its chord gives away this share of the mean
RESTING = 0.5  # speed: a block at 0 is probed if its chord's slope is this share of its own
FARTHEST = 0.75  # speed: the share of the way to an end at which a coordinate is pinned, at most


class Probe(NamedTuple):
    coordinate: int
    side: float
    value: float


def probes(
    form: RealForm, relaxed: Relaxed, witness: Witness, box: DualBox, level: float, stage: int
) -> list[Probe]:
    """First for the blocks in use, and at the next stage for those that may be next."""
    plane, deficit = witness.plane, level - relaxed.bound
    if relaxed.state is None or not 0 < deficit < np.inf:
        return []
    x, widths = np.clip(box.x, box.lower, box.upper), box.upper - box.lower
    norms = np.linalg.norm(x, axis=1, keepdims=True)
    in_use = np.broadcast_to((norms > 0) | (relaxed.point[:, -1:] > 0), x.shape) & (widths > 0)
    prices = (form.lambda_ + relaxed.nu) * form.weights[:, None]
    sides = np.array([1.0, -1.0])[:, None, None]
    rooms = np.array([box.upper - x, x - box.lower])
    chords = plane.concave * rooms
    slopes = prices * np.where(norms > 0, sides * x / np.where(norms > 0, norms, 1.0), 1.0)
    slopes -= sides * (plane.slopes + 2 * plane.concave * x) + np.where(in_use, 0.0, chords)
    slopes = np.maximum(slopes, 0.0)
    losses = plane.concave * widths**2
    if stage == 0:
        wanted = in_use & (losses >= LEAST_LOSS * (losses[in_use].mean() if in_use.any() else 0))
        wanted = wanted & (rooms > 0.02 * widths)
    else:
        wanted = ~in_use & (RESTING * slopes < chords)
    side, block, place = np.nonzero(wanted)
    if not len(side):
        return []
    coordinates = block * form.shape[1] + place
    inside = np.flatnonzero(in_use & (rooms > 0).all(axis=0))
    curvatures = _curvatures(form, relaxed, coordinates, inside, deficit / widths.flat[inside] ** 2)
    slope = slopes[wanted]
    distances = 2 * deficit / (slope + np.sqrt(slope**2 + 4 * curvatures * deficit))
    values = x[block, place] + sides[side, 0, 0] * np.fmin(
        0.9 * distances, FARTHEST * rooms[wanted]
    )
    order = np.argsort(-losses[block, place], kind="stable")
    return [Probe(int(coordinates[k]), 1.0 - 2 * side[k], float(values[k])) for k in order]


def _curvatures(
    form: RealForm, relaxed: Relaxed, coordinates: Array, inside: Array, ridge: Array
) -> Array:
    """Of the relaxation in each coordinate, as those inside their ranges follow."""
    assert relaxed.state is not None
    own, others = (relaxed.whitened(relaxed.state, form.columns[k]) for k in (coordinates, inside))
    gram = others @ others.T
    try:
        inverse = np.linalg.inv(gram + np.diag(ridge + 1e-12 * gram.diagonal()))
    except np.linalg.LinAlgError:
        return np.zeros(len(coordinates))
    products = own @ others.T
    curvatures = (own**2).sum(axis=1) - ((products @ inverse) * products).sum(axis=1)
    among = np.isin(coordinates, inside)
    curvatures[among] = 1 / inverse.diagonal()[np.searchsorted(inside, coordinates[among])]
    return np.maximum(curvatures, 0.0)
