"""A near source's curved wavefront, which would pass for a fan of coherent far sources."""

from dataclasses import replace

import numpy as np

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.spec.arrays import Array

# The starts: apertures over the range, of either sign, as `phase_sign` may mirror.
_CURVATURES = np.linspace(-1, 1, 61) ** 3
_PLAUSIBLE_ERROR = 0.05  # of the wavefront's energy
_BETTER = 0.3  # of what a plane wave leaves


def one_near_source(fit: DirectionFit) -> tuple[DirectionFit, float] | None:
    """If a spherical wave explains a fit of coherent sources: that, and its range in wavelengths.

    The wave's difference from a plane one becomes the gains of the scene's elements.
    """
    from scipy import optimize  # slow to import, and seldom needed

    geometry, wavefront = fit.scene.geometry, fit.scene.Y[0, :, 0]
    layout, wavefront = geometry.layout, wavefront / np.linalg.norm(wavefront)
    points = layout.coordinates @ layout.axes[: layout.rank]
    aperture = 2 * np.linalg.norm(points, axis=1).max()

    def wave(parameters: Array) -> Array:
        towards = layout.unit_vectors(geometry.confined(parameters[None, 1:]))[0]
        distance = aperture / max(abs(parameters[0]), 1e-6)
        distance = np.copysign(distance, parameters[0])
        paths = np.sign(distance) * np.linalg.norm(distance * towards - points, axis=1)
        return distance / paths * np.exp(2j * np.pi * geometry.phase_sign * (distance - paths))

    def left(parameters: Array) -> Array:
        model = wave(parameters)
        return (wavefront - model * np.vdot(model, wavefront) / energy(model)).view(float)

    powers = energy(fit.amplitudes[0])
    centres = fit.directions[powers.argmax()], powers @ fit.directions / powers.sum()
    starts = [np.append(curvature, centre) for curvature in _CURVATURES for centre in centres]
    start = min(starts, key=lambda each: float(energy(left(each))))
    best = optimize.least_squares(left, start, max_nfev=30).x
    curved, flat = energy(left(best)), energy(left(np.append(0, best[1:])))
    fanned = energy(wavefront - fit.basis[0] @ (wavefront @ fit.basis[0].conj()))
    if curved > min(_PLAUSIBLE_ERROR + fanned, _BETTER * flat) or abs(best[0]) > 2:
        return None
    direction = geometry.confined(best[None, 1:])
    levels = wave(best) / geometry.steering(direction)[0, :, 0]
    near = fit.at(direction).within(replace(fit.scene, levels=levels))
    return near, float(aperture / abs(best[0]))
