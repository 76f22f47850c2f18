"""The standard errors of the directions, from the noise and from the model's own error."""

import numpy as np
from scipy import special

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.geometry import Geometry
from stls_engine.applications.doa.layout import azimuths_and_elevations
from stls_engine.applications.refinement import inverse
from stls_engine.spec.arrays import Array

# A misplaced element or an early echo errs alike at neighbouring frequencies, so however many
# bands there are, the model's error averages out over only so many.
_INDEPENDENT_BANDS = 4
_OVERLAP_OF_BANDS = 2  # neighbours share noise through the window, which widens the error bars
_WIDEST_ALLOWANCE = 3  # the most that Student's law may widen them
# Only errors of phase turn a direction. They are half of most errors, and all of a misplacement.
_PHASE_BIAS = 1.6
# An echo with a share ρ of the power, δ from its source, spreads it by √ρ·δ and shifts it by ρ·δ.
# This is ρ, from simulated rooms. It scales only the error bars of recordings.
_ECHO_SHARE = 0.2
_HANN_VARIANCE = 1 / 3  # of the frequencies in one bin, in squared bins


def error_axes(fit: DirectionFit, noise_variance: float) -> Array:
    """Sources × unknowns × coordinates: the principal axes of one standard error."""
    geometry, bands = fit.scene.geometry, len(fit.band_weights)
    if fit.order == 0:
        return np.empty((0, geometry.unknowns, fit.directions.shape[1]))
    leeway = inverse(fit.information()[0])
    # With element errors, H holds their prior at the noise level that it was weighed against.
    variance = 2 * fit.scene.error_weight or noise_variance * min(bands, _OVERLAP_OF_BANDS)
    covariance = variance / 2 * leeway
    if fit.residual.error_variance.any():
        covariance = covariance + leeway @ _scatter_from_model(fit) @ leeway
    if fit.scene.data.is_wideband:
        covariance = covariance + np.diag(_ECHO_SHARE * _squared_spreads(fit))
    unknowns = np.arange(geometry.unknowns * fit.order).reshape(-1, fit.order).T
    variances, axes = np.linalg.eigh(covariance[unknowns[:, :, None], unknowns[:, None, :]])
    # Fitted amplitudes also hold noise, which says nothing about the direction.
    noise = fit.scene.data.looks * noise_variance * bands
    signal_shares = np.maximum(1 - noise / fit.own_energies().clip(1e-300), 0.1)
    sizes = np.sqrt(np.abs(variances)) / signal_shares[:, None]
    return sizes[:, :, None] * (axes.mT @ geometry.tangents(fit.directions).transpose(1, 0, 2))


def _scatter_from_model(fit: DirectionFit) -> Array:
    """The covariance of the normal equations' right side, were the model's errors drawn anew."""
    residual, (shapes, signals) = fit.residual, fit.sensitivities
    along = signals @ residual.rows.conj().mT
    variances = residual.error_variance[:, None] * residual.signal_energies / residual.elements
    each = ((shapes.conj().mT @ shapes) * ((along.conj() * variances[:, None]) @ along.mT)).real
    bands = min(len(each), _INDEPENDENT_BANDS)
    # The error's size is known from few elements, so Student's law stands in for the normal one.
    allowance = special.stdtrit(2 * residual.echoed_freedom * bands, 0.99) / special.ndtri(0.99)
    scale = min(allowance, _WIDEST_ALLOWANCE) ** 2 * len(each) / bands / 2 * _PHASE_BIAS
    return scale * np.tensordot(fit.band_weights**2, each, 1)


def _squared_spreads(fit: DirectionFit) -> Array:
    """How widely each source of a recording is spread along each unknown.

    Floor, ceiling and walls send echoes from within a beam of the source. They pull it the same way
    in every band, and the fit absorbs that. But they leave more of the residual along the steering
    vector's derivative than in its other dimensions.
    """
    data, (shapes, signals) = fit.scene.data, fit.sensitivities
    assert data.recording is not None
    spreads, others = np.zeros(shapes.shape[2]), fit.residual.dimensions - 1
    if others < 1:
        return spreads
    # The width of a band spreads a source too, in proportion to its delays.
    outward = np.sum(fit.scene.geometry.tangents(fit.directions) * fit.directions, axis=2).ravel()
    widths = _HANN_VARIANCE * (data.recording.resolution / data.recording.frequency) ** 2
    shapes, signals, weights = (
        shapes[:, :, : len(outward)],
        signals[:, : len(outward)],
        fit.band_weights,
    )
    sizes = energy(shapes.mT).clip(1e-300)
    along, information = energy(shapes.conj().mT @ fit.left) / sizes, sizes * energy(signals)
    usual = (energy(fit.left).sum(axis=1, keepdims=True) - along) / others
    blur = widths * outward**2 * (weights / data.ratios**2 @ information)
    chance = 2 * np.sqrt(weights**2 @ usual**2 / data.looks)
    excess = weights @ (along - usual) - blur - chance
    spreads[: len(outward)] = excess.clip(0) / (weights @ information).clip(1e-300)
    return spreads


def angle_stds(geometry: Geometry, directions: Array, axes: Array) -> Array:
    """On a line: half the range of angles within one standard error."""
    ends = geometry.angles(directions + axes[:, 0]), geometry.angles(directions - axes[:, 0])
    return np.abs(ends[0] - ends[1]) / 2


def sky_stds(geometry: Geometry, directions: Array, axes: Array) -> Array:
    """Of the azimuths and of the elevations. Each axis counts on the side where it goes further."""

    def angles(points: Array) -> Array:
        return np.array(azimuths_and_elevations(geometry.layout.unit_vectors(points)))

    centres, squares = angles(directions), np.zeros((2, len(directions)))
    for axis in axes.transpose(1, 0, 2):
        shifts = [angles(geometry.confined(directions + sign * axis)) - centres for sign in (1, -1)]
        squares += np.max(((np.array(shifts) + 180) % 360 - 180) ** 2, axis=0)
    return np.minimum(np.sqrt(squares), [[180], [90]])
