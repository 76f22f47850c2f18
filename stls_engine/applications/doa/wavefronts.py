"""What the strongest wavefront of a recording shows without a fit: swapped channels, and motion."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.geometry import Geometry
from stls_engine.applications.doa.scene import Scene
from stls_engine.spec.arrays import Array

# These tune speed: the bands examined, and the most directions × elements² to try every pair on.
_MOST_BANDS, _MOST_ENTRIES = 16, 2**21
# These tune how surely a swap is named. It must leave this share of the misfit at most, and gain
# this share of the wavefront. Another that comes within `_TIE` of its gain is named too.
_LEFT_BY_SWAP, _LEAST_GAIN, _TIE = 0.6, 0.06, 0.9
# The same for one that gains only a little, and is then judged by so many frames.
_HOPEFUL_GAIN, _LEFT_AT_ONSETS, _ONSETS = 0.01, 0.7, 24
_LEFT_AMONG_FOUR = 0.5  # so few can make a swap of any other fault
# These tune how surely motion is named. Over so many parts of the recording, the direction must go
# this far (about 15°), in steps of at most this share of that: talkers who take turns jump.
_PARTS, _LEAST_TRAVEL, _LONGEST_STEP = 8, 0.25, 0.42
_PEAK = 0.9  # of its height: the points whose centre stands for a peak of the scan


class Swap(NamedTuple):
    elements: Array
    towards: Array  # the strongest source's unit vector, once they are exchanged


def swaps(scene: Scene, numbers: Array) -> list[Swap]:
    """The exchanges of two elements that give a far better plane wave, the best first.

    A symmetric array may have several, each of which mirrors the directions of another.
    `numbers` are those that the user knows the scene's elements by.
    """
    geometry, elements = scene.geometry, len(scene.gains)
    if elements < 4 or elements**2 * max(len(geometry.scan), 32 * elements) > _MOST_ENTRIES:
        return []
    bands = _some_bands(scene)
    beams = geometry.beams(geometry.scan, bands)
    pairs = list(combinations(range(elements), 2))
    orders = np.tile(np.arange(elements), (len(pairs) + 1, 1))
    for order, (first, second) in zip(orders[1:], pairs, strict=True):
        order[[first, second]] = second, first
    matches = _matches(beams, scene.data.Y[bands, :, 0][:, orders.T])
    heights = matches.max(axis=0)
    gains = heights[1:] - heights[0]
    if gains.max() < max(_LEAST_GAIN, (1 - _LEFT_BY_SWAP) * (1 - heights[0])):
        # Talkers at once make no one wavefront, but each has onsets of its own.
        hopeful = np.flatnonzero(np.append(True, gains > _HOPEFUL_GAIN))
        if len(hopeful) == 1:
            return []
        heights = _matches_of_onsets(scene, beams, orders[hopeful])
        gains = np.zeros(len(pairs))
        gains[hopeful[1:] - 1] = heights[1:] - heights[0]
        left = _LEFT_AT_ONSETS if elements > 4 else _LEFT_AMONG_FOUR
        if gains.max() < max(_LEAST_GAIN, (1 - left) * (1 - heights[0])):
            return []
    best = np.argsort(-gains.round(3), kind="stable")[: np.sum(gains >= _TIE * gains.max())]
    vectors = geometry.layout.unit_vectors(
        np.array([_peak(geometry, matches[:, k + 1]) for k in best])
    )
    return [Swap(numbers[list(pairs[k])], vector) for k, vector in zip(best, vectors, strict=True)]


def _matches_of_onsets(scene: Scene, beams: Array, orders: Array) -> Array:
    """For each order of the elements: the share of the heaviest frames that plane waves explain,
    each frame from a direction of its own."""
    assert scene.data.recording is not None
    frames = scene.data.recording.frames[_some_bands(scene)]
    weights = energy(frames.mT).sum(axis=0)
    heaviest = np.argsort(-weights)[:_ONSETS]
    frames = frames[:, :, heaviest]
    peaks = [(np.abs(beams @ frames[:, order]) ** 2).sum(axis=0).max(axis=0) for order in orders]
    return np.sum(peaks, axis=1) / max(float(weights[heaviest].sum()), 1e-30) / len(scene.gains)


def travel(scene: Scene) -> Array | None:
    """Where the strongest source starts and ends, if it moves steadily."""
    geometry, recording = scene.geometry, scene.data.recording
    if recording is None or recording.frames.shape[2] < _PARTS:
        return None
    bands = _some_bands(scene)
    # Parts of equal weight, so that none is all silence.
    weights = np.cumsum(energy(recording.frames.mT).sum(axis=0))
    ends = np.searchsorted(weights, weights[-1] * np.arange(1, _PARTS) / _PARTS)
    parts = np.split(recording.frames[bands], ends, axis=2)
    fronts = np.dstack([np.linalg.eigh(part @ part.conj().mT)[1][:, :, -1] for part in parts])
    matches = _matches(geometry.scan_beams[bands], fronts)
    path = np.array([_peak(geometry, column) for column in matches.T])
    steps, way = (
        np.linalg.norm(np.diff(path, axis=0), axis=1),
        np.linalg.norm(path - path[0], axis=1).max(),
    )
    is_steady = steps.max() < _LONGEST_STEP * way and steps.sum() < 2 * way
    return path[[0, -1]] if is_steady and way > _LEAST_TRAVEL else None


def _some_bands(scene: Scene) -> slice:
    return slice(None, None, -(-len(scene.data.Y) // _MOST_BANDS))


def _matches(beams: Array, fronts: Array) -> Array:
    """Directions × wavefronts: their squared correlation, in the mean over the bands."""
    fronts = fronts / np.linalg.norm(fronts, axis=1, keepdims=True).clip(1e-30)
    each = (np.abs(b @ f.astype(b.dtype)) ** 2 for b, f in zip(beams, fronts, strict=True))
    return np.asarray(sum(each)) / len(beams) / beams.shape[2]


def _peak(geometry: Geometry, heights: Array) -> Array:
    is_near = geometry.separation(geometry.scan, geometry.scan[heights.argmax()]) < 1
    weights = is_near * (heights - _PEAK * heights.max()).clip(1e-30)
    return geometry.confined(np.average(geometry.scan, axis=0, weights=weights)[None])[0]
