"""Takes out of a fit what is not a source, and settles what the array cannot tell apart."""

import math

import numpy as np
from scipy import special

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.sidelobes import lookalikes
from stls_engine.applications.doa.talkers import log_chance_across_bands
from stls_engine.applications.refinement import sketch
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

_WEAK = 0.06  # of the strongest source's power; errors of 15% and 12° scatter that much in all
_OWN = 0.05  # of its power; a copy has no more than that of a signal of its own
_CLEAR = 3  # times all that is unexplained
_BEAM = 1.8  # in radians of RMS phase
_BEAMS_PER_SECTOR = 6  # wider sectors show faint clutter, narrower ones local clutter
_NO_EVIDENCE = -0.5  # a log probability; lower lets strong echoes outlast weak talkers
_TIE = 5  # in log-likelihood


def without_echoes(
    fit: DirectionFit, count: int | None, false_alarm: float, monitor: Monitor
) -> DirectionFit:
    """Of a recording: drops the least convincing source until all convince, or `count` are left."""
    while fit.order > (count or 1):
        fewer = [fit.at(np.delete(fit.directions, k, axis=0)) for k in range(fit.order)]
        chances = [log_chance_across_bands(each, fit) for each in fewer]
        if count is None and max(chances) < math.log(false_alarm):
            break
        # Among those that show next to nothing, the fit decides.
        costs = np.array([each.cost for each in fewer])
        fit = sketch(fewer[np.lexsort([costs, -np.minimum(chances, _NO_EVIDENCE)])[0]], monitor)
    return fit


def weak_copies(fit: DirectionFit) -> Array:
    """The weak sources whose signals are mostly mixtures of the strong ones' signals."""
    signals = fit.amplitudes[0]
    powers = energy(signals)
    is_weak = powers < _WEAK * powers.max(initial=0)
    basis, _ = np.linalg.qr(signals[~is_weak].T)
    allowance = 1 + 3 / np.sqrt(fit.scene.data.looks)
    own = powers - energy(signals @ basis.conj()) - allowance * fit.noise_in_amplitudes()[0]
    return np.flatnonzero(is_weak & (own < _OWN * powers))


def without_ghosts(fit: DirectionFit, monitor: Monitor) -> tuple[DirectionFit, Array]:
    """Also returns the directions that were dropped.

    A real array's errors are not white: coupling, a near source or a target's extent put them into
    a few directions. So once the model is seen to be inexact, a weak copy of the other sources
    counts only if it is several times all that is unexplained.
    """
    ghosts = fit.directions[:0]
    if fit.is_exact or not len(weak_copies(fit)):
        return fit, ghosts
    if fit.residual.has_exact_elements and not _is_cluttered(fit):
        return fit, ghosts
    while len(copies := weak_copies(fit)) and not monitor.stop_reason():
        owns = fit.own_energies()[copies]
        has_noise = fit.residual.fresh_freedom >= 1
        if owns.min() > _CLEAR * (fit.residual.echoed_energies.sum() if has_noise else fit.misfit):
            break
        k = copies[owns.argmin()]
        ghosts = np.vstack([ghosts, fit.directions[k]])
        fit = sketch(fit.at(np.delete(fit.directions, k, axis=0)), monitor)
    return fit, ghosts


def _is_cluttered(fit: DirectionFit) -> bool:
    """Whether the residual is stronger in some sectors than in others (Bartlett's test)."""
    geometry = fit.scene.geometry
    width = _BEAM * _BEAMS_PER_SECTOR ** (1 / geometry.unknowns)
    cells = np.floor(geometry.scan * geometry.spreads / width)
    _, sectors, sizes = np.unique(cells, axis=0, return_inverse=True, return_counts=True)
    if len(sizes) < 3:
        return False
    means = np.bincount(sectors, fit.gain_by_direction()).clip(1e-300) / sizes
    shares = sizes / sizes.sum()
    beams = geometry.search_area / _BEAM**2 or geometry.search_length / _BEAM
    looks = min(fit.residual.dimensions, beams) * fit.scene.data.looks
    statistic = 2 * looks * (np.log(shares @ means) - shares @ np.log(means))
    return bool(special.chdtrc(len(sizes) - 1, statistic) < 0.002)


def preferred(fit: DirectionFit, monitor: Monitor) -> tuple[DirectionFit, list[Array]]:
    """Among directions that fit alike, the highest, or on a line that nearest to broadside.

    Also returns each pair of such directions, the preferred one first.
    """
    geometry, ties = fit.scene.geometry, {}
    residual, start = fit.residual, fit
    # What chance or the model's error adds to the cost, for each unit of log-likelihood.
    echoed = fit.band_weights @ residual.echoed_energies[:, 0] / residual.echoed_freedom
    scale = max(fit.cost / fit.freedom, echoed / np.sqrt(len(fit.band_weights)), 1e-13)
    for k, rival in lookalikes(start, monitor):
        pair = np.array([fit.directions[k], rival.directions[k]])
        is_same = geometry.separation(*pair) < 0.5 and np.linalg.norm(pair[0] - pair[1]) < 0.1
        if is_same or rival.cost > start.cost + _TIE * scale:
            continue
        heights = geometry.layout.unit_vectors(pair)[:, 1 if geometry.unknowns == 1 else 2]
        is_tie = rival.cost > start.cost - _TIE * scale
        if not is_tie or heights[1] > heights[0]:
            directions, pair = fit.directions.copy(), pair[::-1]
            directions[k] = pair[0]
            fit = fit.at(directions)
        if is_tie:
            ties[k] = pair
    return fit, list(ties.values())
