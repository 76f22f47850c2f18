"""Other places that fit as well as a source's own."""

from collections.abc import Iterator

import numpy as np

from stls_engine.applications.refinement import sketch
from stls_engine.applications.spectrum.fit import BandFit
from stls_engine.monitor import Monitor
from stls_engine.spec.arrays import Array

# Differences of cost, in units of one residual's variance. Within the first, a rival is named;
# within the second, the place nearer the receivers' centre is reported.
_TIE, _DEAD_HEAT = 9, 1
_APART = 3  # standard errors; a rival any nearer is within the error bar
_FEW_CHECKS = 4  # degrees of freedom, below which places other than the mirror image are tried


def preferred(fit: BandFit, monitor: Monitor) -> tuple[BandFit, list[Array]]:
    """Also returns each pair of places that fit alike, the preferred one first."""
    area, ties = fit.band.area, dict[int, Array]()
    centre = area.receivers.mean(axis=0)
    for k in range(fit.order):
        for start in _starts(fit, k):
            if monitor.stop_reason():
                return fit, []
            rival = sketch(start, monitor)
            pair = np.array([fit.positions[k], rival.positions[k]])
            reach = max(_APART * fit.position_stds()[k], 1e-3 * area.size)
            if np.linalg.norm(rival.positions - pair[0], axis=1).min() < reach:
                continue
            gain = (fit.cost - rival.cost) / max(fit.variance, fit.band.exact_cost, 1e-300)
            is_inner = np.linalg.norm(pair - centre, axis=1).argmin() == 1
            if gain > (-_DEAD_HEAT if is_inner else _DEAD_HEAT):
                fit, pair = rival, pair[::-1]
                ties.pop(k, None)
            if abs(gain) < _TIE:
                ties[k] = pair
    return fit, list(ties.values())


def _starts(fit: BandFit, k: int) -> Iterator[BandFit]:
    """The same fit with one source elsewhere."""
    band, area = fit.band, fit.band.area
    places = [_mirrored(area.receivers, fit.positions[k]).clip(*area.bounds)]
    if fit.freedom < _FEW_CHECKS:
        others = band.fit(np.delete(fit.positions, k, axis=0), np.delete(fit.log_powers, k))
        places += [each.positions[-1] for each in others.with_new_source()]
    for place in places:
        positions, log_powers = fit.positions.copy(), fit.log_powers.copy()
        before, after = area.log_gains(np.array([positions[k], place])).T
        positions[k] = place
        log_powers[k] += np.median(before - after)
        yield band.fit(positions, log_powers)


def _mirrored(receivers: Array, point: Array) -> Array:
    """In the circle or line that fits the receivers best. From a point and its image, the distances
    to all of a circle have one ratio (Apollonius), so a power law cannot tell them apart."""
    centre, size = receivers.mean(axis=0), receivers.std(axis=0).max()
    places, at = (receivers - centre) / size, (point - centre) / size
    terms = np.column_stack([np.sum(places**2, axis=1), places, np.ones(len(places))])
    curve = np.linalg.eigh(terms.T @ terms)[1][:, 0]
    height, slope = curve @ [at @ at, *at, 1], 2 * curve[0] * at + curve[1:3]
    return point - 2 * size * height * slope / max(slope @ slope, 1e-12)
