"""Adapts a scene to the errors that a fit shows: coloured noise, and inexact steering vectors."""

from dataclasses import replace

import numpy as np

from stls_engine.applications.doa.data import energy, smoothed
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.applications.doa.scene import Scene
from stls_engine.spec.arrays import Array

# Of the noise, how much is white; the rest is diffuse.
_WHITE_SHARES = np.array([1, 0.7, 0.4, 0.2, 0.08, 0.02, 0.004])
_SURE = 12  # a gain in log-likelihood that chance does not give
_CLEARLY_DIFFUSE = 0.2  # in log-likelihood, for each band and dimension
_FILLED = 0.7  # of what the sources would leave of an empty band
_EVENING = 2  # times the median band's misfit, added to each: more makes their weights more even
_LOWEST_CEILING = 10  # times the noise in a column, which a signal must stay clear of
_MOST_ELEMENTS = 256  # whitening takes their cube


def with_coloured_noise(fit: DirectionFit) -> Scene:
    """With each band's likeliest noise: white, unequal among the elements, or partly diffuse."""
    plain = replace(fit.scene, whitener=None, levels=None, ceiling=None)
    bands, elements, _ = plain.Y.shape
    if not elements < plain.data.looks or elements > _MOST_ELEMENTS or elements - fit.order < 2:
        return plain
    fit = fit.within(plain)
    whiteners = _diffuse_whiteners(plain)
    scenes = [replace(plain, whitener=whitener) for whitener in whiteners]
    if bands == 1:
        # An element's noise may be its own, or have passed through its gain with the signal.
        scales = _unequal_scales(fit)
        unequal = replace(plain, whitener=np.diag(scales)[None])
        scenes += unequal, replace(unequal, levels=1 / scales)
    scores = np.array([surprise(fit.within(scene)) for scene in scenes])
    if bands == 1:
        scores[1:] += _SURE / plain.data.looks
        scores[-2:] += elements / plain.data.looks
        return scenes[scores.argmin()] if scores.argmin() else plain
    best = smoothed(scores).argmin(axis=0)
    return replace(plain, whitener=whiteners[best, np.arange(bands)]) if best.any() else plain


def with_coloured_error(fit: DirectionFit) -> Scene:
    """The whitening that suits the model's error, which is what limits a recording's accuracy.

    Echoes and diffuse noise make that error diffuse. Errors of the elements make it white, and
    whitening for diffuse noise would magnify them.
    """
    plain = replace(fit.scene, whitener=None)
    fit = fit.within(plain)
    errors = replace(plain, data=replace(plain.data, Y=fit.residual.echoed))
    whiteners, scores = _diffuse_whiteners(plain), []
    for whitener in whiteners:
        each = fit.within(replace(errors, whitener=whitener))
        # The restricted likelihood, since the sources have absorbed a part of the error.
        volumes = np.linalg.slogdet(each.steering.conj().mT @ each.steering)[1].clip(-50)
        scores.append(np.sum(fit.residual.dimensions * np.log(each.band_misfits) + volumes))
    is_clear = scores[0] - min(scores) > _CLEARLY_DIFFUSE * fit.residual.dimensions * len(plain.Y)
    return replace(plain, whitener=whiteners[np.argmin(scores)]) if is_clear else plain


def with_even_bands(fit: DirectionFit) -> Scene:
    """At low frequencies a plane wave fits well in spite of echoes, and would count too much.

    Where most bands are empty, as beside a tone, the few that fit well must keep their weight.
    """
    shares = fit.band_misfits / energy(fit.scene.Y.reshape(len(fit.band_misfits), -1)).clip(1e-300)
    if np.median(shares) > _FILLED * fit.residual.dimensions / len(fit.gains):
        return fit.scene
    return replace(fit.scene, band_floor=_EVENING * float(np.median(fit.band_misfits)))


def surprise(fit: DirectionFit) -> Array:
    """For each band, the negative log-likelihood of a snapshot, if the signals are Gaussian.

    Whiteners have a determinant of 1, so fits with different ones can be compared.
    """
    residual = fit.residual
    noise = fit.band_misfits.clip(1e-300) / residual.dimensions
    signals = np.maximum(residual.signal_energies, noise[:, None])
    return residual.dimensions * np.log(noise) + np.log(signals).sum(axis=1)


def _diffuse_whiteners(scene: Scene) -> Array:
    """Noise from all directions, as a room's echoes are, has the coherence sin(kd)/kd."""
    slopes = scene.geometry.slopes
    phases = np.linalg.norm(slopes[:, :, None] - slopes[:, None], axis=3)
    coherences, axes = np.linalg.eigh(np.sinc(phases / np.pi))
    # On a line at half a wavelength, it is white.
    shares = _WHITE_SHARES[: 1 if np.ptp(coherences) < 1e-6 else None, None, None]
    powers = shares + (1 - shares) * coherences.clip(0)
    return _scales(powers)[..., None] * axes.mT


def _unequal_scales(fit: DirectionFit) -> Array:
    """What evens out the elements' noise, from the levels that would leave each its residual."""
    residual, basis = fit.residual, fit.basis[0]
    mixing = np.abs(np.eye(len(basis)) - basis @ basis.conj().T) ** 2
    seen = energy(residual.fresh[0]) / residual.fresh_energy[0].clip(1e-300) * residual.dimensions
    levels = 1 + np.linalg.solve(mixing + 0.01 * np.eye(len(basis)), seen - mixing.sum(axis=1))
    return _scales(np.maximum(levels, 0.1 * np.median(seen) + 1e-9))


def _scales(powers: Array) -> Array:
    logs = np.log(powers)
    return np.exp((logs.mean(axis=-1, keepdims=True) - logs) / 2)


def with_ceiling(fit: DirectionFit) -> Scene:
    """Above the ceiling, a component's share of the model's error would outweigh the noise."""
    scene, residual = fit.scene, fit.residual
    if not residual.error_variance.any():
        return scene
    noise = residual.noise_variance * scene.data.looks
    balance = residual.elements * residual.noise_variance / residual.error_variance.clip(1e-12)
    most = np.maximum(np.maximum(balance, _LOWEST_CEILING * noise), 1e-6)
    if (residual.signal_energies[:, 0] < most).all():
        return scene
    return replace(scene, ceiling=np.column_stack([noise, most]))
