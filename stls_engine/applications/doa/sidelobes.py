"""A wider search for sparse arrays, where sidelobes can add up to a peak above any source's."""

from collections.abc import Iterator

import numpy as np

from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.geometry import Geometry
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

_HIGH_SIDELOBE = 0.4  # of the main lobe's amplitude; uniform arrays stay below
_DEEPEST = 8
_WIDTH = 16
_BRANCHES = 6
_OFFERED = 3


def wide_starts(empty: DirectionFit, most: int, monitor: Monitor) -> Iterator[DirectionFit]:
    """For each number of sources in turn, the best of many greedy paths followed side by side."""
    geometry, paths = empty.scene.geometry, [empty]
    if _highest_sidelobe(geometry) < _HIGH_SIDELOBE:
        return
    for order in range(min(most, _DEEPEST)):
        candidates = []
        for path in paths:
            if monitor.stop_reason():
                return
            sines, gains = path.next_sources(_BRANCHES if order else _WIDTH)
            for sine, gain in zip(sines, gains, strict=True):
                candidates.append((path.unexplained - gain, np.sort(np.append(path.sines, sine))))
        candidates.sort(key=lambda candidate: candidate[0])
        distinct = _distinct(np.array([sines for _, sines in candidates]), geometry.beamwidth / 2)
        paths = [empty.at(sines) for sines in distinct[:_WIDTH]]
        yield from paths[:_OFFERED]


def _distinct(rows: Array, tolerance: float) -> Array:
    """Without the rows that are close to an earlier one."""
    alike = np.abs(rows[:, None] - rows).max(axis=2) < tolerance
    return rows[~np.tril(alike, -1).any(axis=1)]


def _highest_sidelobe(geometry: Geometry) -> float:
    pattern = np.abs(geometry.scan_beams @ geometry.steering(geometry.scan[:1]))[:, 0]
    if geometry.wraps:
        pattern = pattern[: len(pattern) // 2 + 1]
    beyond_main_lobe = np.maximum.accumulate(np.diff(pattern) > 0)
    return float(pattern[1:][beyond_main_lobe].max(initial=0) / pattern[0])
