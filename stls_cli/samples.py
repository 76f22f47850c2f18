"""`stls samples`: simulated files with known answers, for the README and the guides."""

import io
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.io import wavfile

from service.viewing import csv_text
from stls_cli.exits import CommandError, Exit
from stls_cli.terminal import show
from stls_engine.applications.doa.simulation import circle, delayed, unit_vectors
from stls_engine.applications.identify.simulation import example as logged_system
from stls_engine.applications.views.parts import Columns
from stls_engine.spec.arrays import Array
from stls_engine.synthetic import gaussian_sample

ELEMENTS = "Si Al Fe Ca Mg Na K Ti Mn P S Cl Cr Ni Cu Zn Sr Ba Zr V".split()  # noqa: SIM905
EFFECTS = {"Si": 3.0, "Fe": -2.0, "Zn": 1.5}
SPREAD = 1.2  # of an element's true amount, between batches
AZIMUTHS_DEG = (40, 250)


def assayed_batches(count: int, repeats: int, seed: int, std: float = 1.0) -> tuple[Array, Array]:
    """Assays, batch by batch, of elements that correlate at 0.3; and each batch's strength."""
    rng = np.random.default_rng(seed)
    shared, own = rng.standard_normal((count, 1)), rng.standard_normal((count, len(ELEMENTS)))
    true = 10 + SPREAD * (np.sqrt(0.3) * shared + np.sqrt(0.7) * own)
    strength = 20 + true @ [EFFECTS.get(name, 0) for name in ELEMENTS] + rng.standard_normal(count)
    assays = true.repeat(repeats, axis=0)
    return assays + std * rng.standard_normal(assays.shape), strength


def _assays(count: int, repeats: int, seed: int) -> bytes:
    assays, strength = assayed_batches(count, repeats, seed)
    labels = np.array([f"B{seed}-{k + 1:03}" for k in range(count)], object).repeat(repeats)
    elements = dict(zip(ELEMENTS, assays.round(2).T, strict=True))
    return _csv({"batch": labels, **elements, "strength": strength.round(1).repeat(repeats)})


def _flow() -> bytes:
    log = logged_system()
    valve = np.asarray(log.inputs).ravel()
    flow = np.array(["" if np.isnan(value) else value for value in log.output.tolist()], object)
    return _csv({"second": np.arange(len(flow)), "valve": valve, "flow": flow})


def _microphones() -> Array:
    return circle(6, 0.05).round(4) + 0.0  # adding 0 turns −0 into 0


def _talkers() -> bytes:
    """Bursts of noise stand for speech. They overlap at times."""
    rng, rate, speed = np.random.default_rng(0), 16_000, 343
    loudness = (rng.random((2, 16)) < 0.6).repeat(rate // 8, axis=1)
    leads = _microphones() @ unit_vectors(AZIMUTHS_DEG, (0, 0))[:2] * rate / speed
    heard = delayed(leads, loudness * rng.standard_normal(loudness.shape))
    heard += 0.3 * rng.standard_normal(heard.shape)
    wavfile.write(file := io.BytesIO(), rate, (3000 * heard.T).astype(np.int16))
    return file.getvalue()


def _problem() -> bytes:
    sample = gaussian_sample(20, 40, 5, snr_db=20)
    np.savez(file := io.BytesIO(), A=sample.A, y=sample.y)
    return file.getvalue()


def _csv(columns: Columns) -> bytes:
    return csv_text(columns).encode()


SAMPLES: dict[str, tuple[Callable[[], bytes], str]] = {
    "assays.csv": (
        lambda: _assays(200, 2, seed=0),
        "200 batches, each assayed twice; strength is 20 + 3·Si − 2·Fe + 1.5·Zn",
    ),
    "new_assays.csv": (lambda: _assays(5, 1, seed=1), "five more batches"),
    "flow.csv": (_flow, "flow[t] = 1.4·flow[t−1] − 0.65·flow[t−2] + valve[t−3] + 0.5·valve[t−5]"),
    "talkers.wav": (_talkers, "two sources, at azimuths of 40° and 250°"),
    "microphones.csv": (
        lambda: _csv(dict(zip("xy", _microphones().T, strict=True))),
        "where its six microphones are, in metres",
    ),
    "problem.npz": (_problem, "A of 20×40 and y, from an x with five nonzeros"),
}


def write_samples(folder: Path) -> Exit:
    files = {folder / name: make() for name, (make, _) in SAMPLES.items()}
    for path, contents in files.items():
        if path.exists() and path.read_bytes() != contents:
            raise CommandError(f"{path} exists and is not the sample; give another folder")
    folder.mkdir(parents=True, exist_ok=True)
    for path, contents in files.items():
        path.write_bytes(contents)
    width = max(len(str(path)) for path in files)
    show(*(f"{path!s:{width}}  {SAMPLES[path.name][1]}" for path in files))
    return Exit.OK
