"""Directions that an array confuses: a wider search among them, and those it cannot tell apart."""

from collections.abc import Iterator

import numpy as np

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.geometry import Geometry
from stls_engine.applications.refinement import sketch
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

_HIGH_SIDELOBE = 0.42  # of the main lobe's amplitude; uniform lines and dense circles stay below
_DEEPEST = 8  # sources; this and the next three trade speed against local minima
_WIDTH = 16  # paths kept
_BRANCHES = 6  # tried from each
_OFFERED = 3  # refined, for each count
_HALF_A_BEAM = 0.9  # in radians of RMS phase
_LARGEST_SKY = 2**17  # entries of the scan
_FEW_LOOKS = 3  # with more, sidelobes seldom add up, and the sky is too dear to search so widely
_ALIKE = 0.75  # the squared correlation from which a sidelobe is examined
_MOST_EXAMINED = 8  # sources whose lookalikes are sought; tunes speed


def wide_starts(empty: DirectionFit, most: int, monitor: Monitor) -> Iterator[DirectionFit]:
    """For each number of sources in turn, the best of many greedy paths followed side by side.

    On sparse arrays, sidelobes can add up to a peak above any source's.
    """
    geometry, paths = empty.scene.geometry, [empty]
    is_small = geometry.scan_beams.size <= _LARGEST_SKY and empty.scene.data.looks <= _FEW_LOOKS
    is_dear = geometry.unknowns > 1 and not is_small
    if is_dear or empty.scene.data.is_wideband or _highest_sidelobe(geometry) < _HIGH_SIDELOBE:
        return
    for order in range(min(most, _DEEPEST)):
        candidates = []
        for path in paths:
            if monitor.stop_reason():
                return
            directions, gains = path.next_sources(_BRANCHES if order else _WIDTH)
            for direction, gain in zip(directions, gains, strict=True):
                joined = np.vstack([path.directions, direction])
                candidates.append((path.unexplained - gain, joined[joined[:, 0].argsort()]))
        candidates.sort(key=lambda candidate: candidate[0])
        sets = np.array([directions for _, directions in candidates])
        alike = geometry.separation(sets[:, None], sets).max(axis=2) < _HALF_A_BEAM
        paths = [empty.at(each) for each in sets[~np.tril(alike, -1).any(axis=1)][:_WIDTH]]
        yield from paths[:_OFFERED]


def _pattern(geometry: Geometry, direction: Array, weights: Array | None = None) -> Array:
    """The squared correlation of each direction of the scan with that one, over the bands."""
    beams = geometry.scan_beams
    steering = geometry.steering(direction[None]).astype(beams.dtype)
    return np.average(energy(beams @ steering), axis=0, weights=weights) / beams.shape[2] ** 2


def _highest_sidelobe(geometry: Geometry) -> float:
    _, heights = geometry.peaks(_pattern(geometry, geometry.scan[0]), 3)
    return float(np.sqrt(heights[heights < 0.999].max(initial=0)))


def lookalikes(fit: DirectionFit, monitor: Monitor) -> Iterator[tuple[int, DirectionFit]]:
    """Fits with one source moved to a direction that the array all but confuses with its own."""
    geometry = fit.scene.geometry
    # A tone aliases as a narrowband source does, however many empty bands lie beside it.
    strengths = energy(fit.amplitudes) / fit.noise_in_amplitudes().clip(1e-30) + 1e-30
    for k in np.argsort(-fit.own_energies())[:_MOST_EXAMINED]:
        if monitor.stop_reason():
            return
        own = fit.directions[k]
        rivals, heights = geometry.peaks(_pattern(geometry, own, strengths[:, k]), 4)
        rivals = rivals[(heights > _ALIKE * geometry.rival_peak)]
        rivals = rivals[geometry.separation(rivals, own) > _HALF_A_BEAM]
        if len(own) == 3:  # a nearly flat array's mirror image may be within the main lobe
            rivals = np.vstack([rivals, own * [1, 1, -1]])
        for rival in rivals:
            directions = fit.directions.copy()
            directions[k] = rival
            yield int(k), sketch(fit.at(directions), monitor)
