"""Whether one more direction in a recording is a source, or an echo of the others.

An echo is a plane wave too, and it is there at every frequency, so no amount of data makes it look
like noise. But it is weaker than its source whenever that starts to sound. So a source either has
frames of its own, or stands far above all else that is left. The thresholds are empirical, from
simulated rooms; each is where the chance is taken to be 1%.
"""

import math

import numpy as np

from stls_engine.applications.doa.data import energy
from stls_engine.applications.doa.fit import DirectionFit
from stls_engine.spec.arrays import Array

_OWN_FRAMES = 0.015  # of what the frames' best sources explain
_AGREEMENT = 2.5  # standard errors by which the bands of a frame must favour the new source
_PURITY = 0.95  # the most that one plane wave is expected to explain of a frame's band
_STANDS_OUT = 3.5  # times the spread of the residual's eigenvalues
_FIRST_STANDS_OUT = 0.8  # with no source yet, there is no echo
_BLUR = 0.25  # radians of RMS phase: the width of a band spreads one source nearly so far
_BLURRED = 0.003  # the share of its energy that is so spread
_UNSEEN_UNEVENNESS = 0.3  # assumed where one dimension is left; more admits fewer sources


def log_chance_across_bands(smaller: DirectionFit, larger: DirectionFit) -> float:
    gaps = larger.scene.geometry.separation(larger.directions[:, None], larger.directions)
    if np.sum(gaps < _BLUR) > larger.order:
        return 0.0
    if smaller.order:
        evidence = max(
            _own_share(smaller, larger) / _OWN_FRAMES, _prominence(smaller, larger) / _STANDS_OUT
        )
    else:
        evidence = _prominence(smaller, larger) / _FIRST_STANDS_OUT
    return math.log(0.01) * max(evidence, 0) ** 2


def _own_share(smaller: DirectionFit, larger: DirectionFit) -> float:
    """What the larger fit gains in the frames that one of its sources explains clearly better."""
    before, after = _best_in_each_frame(smaller), _best_in_each_frame(larger)
    gains = (after - before).sum(axis=0)
    is_clear = gains > _AGREEMENT * np.linalg.norm(after - before, axis=0)
    return float(gains[is_clear].sum() / max(after.sum(), 1e-300))


def _best_in_each_frame(fit: DirectionFit) -> Array:
    """Bands × frames: the weighted log-likelihood ratio of the frame's best single source."""
    scene = fit.scene
    assert scene.data.recording is not None
    frames = scene.whitened_frames
    matches = np.abs(fit.steering.conj().mT @ frames) ** 2 / energy(fit.steering.mT)[:, :, None]
    sizes = np.sum(frames.real**2 + frames.imag**2, axis=1, keepdims=True).clip(1e-30)
    weights = np.sum(np.abs(scene.data.recording.frames) ** 2, axis=1, keepdims=True)
    scores = -np.log1p(-_PURITY * matches / sizes) * weights
    return scores[:, scores.sum(axis=0).argmax(axis=0), np.arange(frames.shape[2])]


def _prominence(smaller: DirectionFit, larger: DirectionFit) -> float:
    """How far the new source stands above the residual, in what does not vary with the others."""
    before, after = smaller.residual, larger.residual
    echoed = energy((larger.left @ before.rows.conj().mT).reshape(len(larger.left), -1))
    floor = smaller.band_misfits - before.echoed_energies.sum(axis=1)
    blur = _BLURRED * energy(larger.scene.Y.reshape(len(echoed), -1)) * bool(smaller.order)
    left = (larger.band_misfits - echoed + blur).clip(1e-300) / (floor + blur).clip(1e-300)
    # Noise alone gives about 0, and a weak source its power over the noise's, within a beam.
    excess = np.log(before.dimensions / after.dimensions * left) * -after.dimensions
    unevenness = (
        after.unevenness if after.dimensions > 1 else _UNSEEN_UNEVENNESS * bool(smaller.order)
    )
    spread = math.sqrt(max(unevenness, after.dimensions / after.fresh_looks))
    # A source may fill only a few bands. It must then stand out further.
    counts = np.arange(1, len(excess) + 1)
    means = np.cumsum(-np.sort(-excess)) / counts
    return float(
        np.max((means - 2 * (counts < len(excess)) * spread) * np.sqrt(counts / len(excess)))
        / spread
    )
