"""Finds the elements that are dead, noisy or at odds with the others."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.spec.arrays import Array

SILENT = "is silent"
DEAF = "holds only noise"
NOISY = "is far noisier than the others"
INVERTED = "has its sign inverted"
AT_ODDS = "disagrees with the others, as if it were misplaced, swapped or wrongly amplified"

# Squared differences from what the other elements foretell, as shares of the signal. A dead
# element's is 1, and errors of 10% and 8° give 0.03.
_SUSPECT, _MATERIAL, _GROSS = 0.12, 0.3, 0.75
_DEAF = 0.1  # of the foretold energy, below which an element hears nothing
_STANDS_OUT = 10  # times the others
_SILENCE = 0.02  # of the noise at the others
_BLURRED = 0.1  # of its energy; a band's width alone leaves nearly that much at the outer elements
_ENOUGH_LOOKS = 8  # to tell an element's noise level
_RISK = 0.002  # of naming a sound element
_INDEPENDENT_BANDS = 4  # that a recording is worth; more name an element sooner

Refit = Callable[[Array], DirectionFit]


def faults(fit: DirectionFit, refit: Refit) -> dict[int, str]:
    """By row. The fit's scene has white noise; `refit` moves it to only the given rows."""
    residual, elements = fit.residual, len(fit.gains)
    freedoms = 1 - energy(fit.basis).clip(max=0.9)
    levels = energy(fit.left) / freedoms
    typical = np.median(levels, axis=1, keepdims=True).clip(1e-300)
    if residual.fresh_looks >= _ENOUGH_LOOKS and residual.dimensions > 2:
        noise = np.median(energy(residual.fresh) / freedoms, axis=1, keepdims=True).clip(1e-300)
        is_silent = np.median(energy(fit.scene.Y) / noise, axis=0) < _SILENCE
        if is_silent.any():
            return dict.fromkeys(np.flatnonzero(is_silent).tolist(), SILENT)
    energies = residual.signal_energies
    signal = np.sum(energies * _signal_shares(fit, energies) ** 2) / elements
    deviations = np.sum(energy(residual.echoed) / freedoms**2, axis=0)
    # The fit spreads a bad element's error over the others, the more so the fewer they are.
    usual = np.median(deviations) * (4 if elements > 16 else 1.5)
    scores = deviations / max(_SUSPECT * signal, usual, 1e-300)
    if residual.fresh_looks >= _ENOUGH_LOOKS:
        scores = np.maximum(scores, np.median(levels / typical, axis=0) / 2.5)
    suspects = np.argsort(-scores)[: np.sum(scores > 1)]
    most = min(len(suspects), (elements - 1) // 2, elements - fit.order - 1)
    # Bad elements hide one another, and the worst may pull the fit so that its neighbour looks so.
    trials = [suspects[:count] for count in sorted({most, most // 2, 2, 1}) if 0 < count <= most]
    for trial in [*trials[::-1], *suspects[1 : 3 * (most > 0), None]]:
        while len(trial):
            found = _confirmed(fit, refit, trial)
            if len(found) == len(trial):
                return found
            trial = np.array(list(found), int)
    return {}


def _confirmed(fit: DirectionFit, refit: Refit, suspects: Array) -> dict[int, str]:
    """Those that are far from what a fit to the other elements foretells."""
    residual, kept = fit.residual, np.delete(np.arange(len(fit.gains)), suspects)
    found = _compared(fit.at(refit(kept).directions), kept, suspects)
    is_gross, is_deaf = found.deviations > _GROSS, found.loudness < _DEAF
    # Errors of phase alone have half the degrees of freedom, and heavier tails.
    looks = min(len(fit.band_misfits), _INDEPENDENT_BANDS) * np.where(is_deaf, 2, 1)
    chances = special.fdtrc(looks, looks * max(found.freedom, 0.5), found.ratios)
    is_material = (found.deviations > _MATERIAL) & (found.ratios > _STANDS_OUT)
    is_bad = (chances * len(fit.gains) < _RISK) & (is_material | is_gross)
    if residual.fresh_looks > residual.elements:
        # Few elements cannot make anything rare, but here the noise is known not to be the cause.
        is_clear = found.misses > 15 * residual.noise_variance.mean() * fit.order
        is_inverted = (np.abs(found.gains + 1) < 0.4) & (found.freedom > fit.order)
        is_bad |= (
            is_clear
            & is_material
            & (is_deaf | is_inverted | is_gross & (found.freedom > 3 + fit.order))
        )
    kinds = np.where(is_deaf, DEAF, np.where(np.abs(found.gains + 1) < 0.4, INVERTED, AT_ODDS))
    if residual.fresh_looks >= _ENOUGH_LOOKS and len(kept) > 2 * fit.order:
        is_noisy = found.noise_ratios > _STANDS_OUT * (1 + 2 / np.sqrt(residual.fresh_looks))
        if fit.scene.data.is_wideband:
            shares = energy(fit.left)[:, suspects] / energy(fit.scene.Y)[:, suspects].clip(1e-300)
            is_noisy &= np.median(shares, axis=0) > _BLURRED
        kinds, is_bad = np.where(is_noisy & ~(is_bad & is_deaf), NOISY, kinds), is_bad | is_noisy
    return dict(zip(suspects[is_bad].tolist(), kinds[is_bad].tolist(), strict=True))


class _Comparison(NamedTuple):
    """Of suspects with the prediction from the kept elements, in what varies with the signals."""

    misses: Array  # squared differences
    deviations: Array  # the same, as shares of the signal
    gains: Array
    loudness: Array  # the suspects' energy, over the predicted
    ratios: Array  # of the misses to those of the kept elements
    freedom: float  # in the latter
    noise_ratios: Array  # the same for the rest, which does not vary with the signals


def _compared(fit: DirectionFit, kept: Array, suspects: Array) -> _Comparison:
    Y, bands = fit.scene.Y, len(fit.scene.Y)
    basis, triangle = np.linalg.qr(fit.steering[:, kept])
    foretelling = fit.steering[:, suspects] @ np.linalg.pinv(triangle)
    vectors, sizes, rows = np.linalg.svd(basis.conj().mT @ Y[:, kept], full_matrices=False)
    along = Y @ rows.conj().mT
    left = along[:, kept] - basis @ (basis.conj().mT @ along[:, kept])
    sizes = sizes * _signal_shares(fit, sizes**2)
    expected = foretelling @ vectors * sizes[:, None, :]
    # Where the prediction is far-fetched it errs more, and counts for less.
    trust = 1 / (1 + energy(foretelling))
    misses = np.mean(trust * energy(along[:, suspects] - expected), axis=0)
    signals = np.mean(trust * energy(sizes)[:, None], axis=0) / len(kept)
    matches = np.einsum("fs,fsk,fsk->s", trust, along[:, suspects], expected.conj())
    gains = matches / np.sum(trust * energy(expected), axis=0).clip(1e-300)
    turns = fit.scene.geometry.unknowns / 2 / bands / max(sizes.shape[1], 1)
    freedom = len(kept) - fit.order * (1 + turns)
    scatter = float(energy(left).sum()) / max(freedom, 0.5) / bands
    # An element where the sources add up has errors to match.
    scales = np.maximum(np.mean(trust * energy(expected), axis=0), signals).clip(1e-300)
    loudness = np.mean(trust * energy(along[:, suspects]), axis=0) / scales
    ratios = misses * signals / scales / max(scatter, 1e-300)
    fresh = energy(Y - along @ rows)
    noise = fresh[:, kept].sum(axis=1, keepdims=True) / (len(kept) - fit.order)
    noise_ratios = np.median(fresh[:, suspects] / noise.clip(1e-300), axis=0) * trust.mean(axis=0)
    return _Comparison(misses, misses / scales, gains, loudness, ratios, freedom, noise_ratios)


def _signal_shares(fit: DirectionFit, energies: Array) -> Array:
    """Of fitted rows with those energies, how much is not noise."""
    if fit.residual.fresh_freedom < 1:
        return np.ones_like(energies)
    noise = fit.residual.noise_variance[:, None] * fit.scene.data.looks
    return (1 - noise / energies.clip(1e-300)).clip(0.05)
