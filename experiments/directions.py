"""Test case 4: directions of arrival from one snapshot of eight elements."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from experiments.angle_grid import GridSpectrum, cramer_rao_deg, lasso, wss_tls
from stls_engine import solve
from stls_engine.applications.doa import DoaProblem
from stls_engine.applications.doa.simulation import simulate
from stls_engine.spec.arrays import Array

RUNS = 200
POSITIONS = 0.5 * np.arange(8)
PAIR_DEG = np.array([-9.0, 1.0])
PAIR_SNR_DB = 20
SNRS_DB = (10, 15, 20, 25, 30, 35, 40)
CENTRED = "WSS-TLS, centred"
_FOUND_DEG = 3.0


@dataclass(frozen=True)
class Measured:
    pairs: dict[str, list[GridSpectrum]]  # the two sources, for each draw
    errors_deg: dict[str, Array]  # of one source: draws × SNRs

    def variances(self, method: str) -> Array:
        return np.mean(self.errors_deg[method] ** 2, axis=0)


def noise_std(snr_db: float) -> float:
    return 10 ** (-snr_db / 20)


def is_pair(angles_deg: Array) -> bool:
    return len(angles_deg) == 2 and bool(np.abs(angles_deg - PAIR_DEG).max() < _FOUND_DEG)


def bound_deg() -> Array:
    """The Cramér–Rao bound for one source at broadside, at each SNR."""
    return cramer_rao_deg(POSITIONS, [0], np.ones(1), 1.0) * [noise_std(snr) for snr in SNRS_DB]


def measure(seeds: Iterable[int]) -> Measured:
    pairs, errors = [], []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        y = simulate(rng, POSITIONS, PAIR_DEG, np.ones(2), PAIR_SNR_DB)
        pairs.append(_spectra(y, PAIR_SNR_DB))
        errors.append([_one_source_errors(rng, snr_db) for snr_db in SNRS_DB])
    return Measured(
        {name: [pair[name] for pair in pairs] for name in pairs[0]},
        {name: np.array([[at[name] for at in run] for run in errors]) for name in errors[0][0]},
    )


def _spectra(y: Array, snr_db: float) -> dict[str, GridSpectrum]:
    found = solve(DoaProblem(snapshots=y, positions=POSITIONS))
    return {
        "Lasso": lasso(POSITIONS, y, noise_std(snr_db)),
        "WSS-TLS": wss_tls(POSITIONS, y, noise_std(snr_db)),
        CENTRED: wss_tls(POSITIONS - POSITIONS.mean(), y, noise_std(snr_db)),
        "stls": GridSpectrum(found.angles_deg, np.abs(found.amplitudes)),
    }


def _one_source_errors(rng: np.random.Generator, snr_db: float) -> dict[str, float]:
    angle = rng.uniform(-1, 1)
    spectra = _spectra(simulate(rng, POSITIONS, [angle], np.ones(1), snr_db), snr_db)
    errors = {name: spectrum.peaks(1)[0] - angle for name, spectrum in spectra.items()}
    for name in ("Lasso", "WSS-TLS"):
        errors[f"{name}, interpolated"] = spectra[name].interpolated_peaks(1)[0] - angle
    return errors


def table(measured: Measured) -> Iterator[tuple[str, ...]]:
    yield (
        *("Method", "Two sources: mean nonzeros", "Exactly two, within 3°"),
        *(f"One source, {snr} dB" for snr in SNRS_DB[::2]),
    )
    for name in sorted(measured.errors_deg):
        cells = ["", ""]
        if spectra := measured.pairs.get(name):
            lit = [np.sort(spectrum.angles_deg[spectrum.sizes > 0]) for spectrum in spectra]
            found = np.mean([is_pair(angles) for angles in lit])
            cells = [f"{np.mean([len(angles) for angles in lit]):.1f}", f"{found:.0%}"]
        ratios = np.sqrt(measured.variances(name)) / bound_deg()
        yield name, *cells, *(f"{ratio:.2f}×" for ratio in ratios[::2])
