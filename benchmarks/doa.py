"""Direction finding, beside the Cramér–Rao bound and three classical methods."""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from threadpoolctl import threadpool_limits

from benchmarks.timing import milliseconds, print_table
from experiments.angle_grid import cramer_rao_deg, highest_peaks, lasso
from experiments.directions import PAIR_DEG, PAIR_SNR_DB, POSITIONS, is_pair, noise_std
from stls_engine import solve
from stls_engine.applications.doa import DoaProblem, example
from stls_engine.applications.doa.simulation import complex_noise, random_phases, simulate, steering
from stls_engine.spec.arrays import Array

SCAN_DEG = np.arange(-90, 90, 0.02)
SCAN = steering(POSITIONS, SCAN_DEG).conj().T


@dataclass(frozen=True)
class Setting:
    """Two sources of unit power, placed at random off the grid."""

    snr_db: float = 20
    snapshots: int = 1
    separation_deg: float = 10
    coherent: bool = False

    def draw(self, rng: np.random.Generator) -> tuple[Array, Array]:
        """The angles and the amplitudes."""
        angles = rng.uniform(-30, 30) + self.separation_deg * np.array([-0.5, 0.5])
        if self.snapshots == 1:
            return angles, random_phases(rng, 2, 1)
        signals = complex_noise(rng, 1 if self.coherent else 2, self.snapshots)
        return angles, random_phases(rng, 2, 1) * signals


SETTINGS = {
    **{f"{snr} dB": Setting(snr_db=snr) for snr in (10, 20, 30, 40)},
    **{f"{count} snapshots, 10 dB": Setting(10, count) for count in (10, 100, 1000)},
    "100 coherent snapshots, 10 dB": Setting(10, 100, coherent=True),
    **{f"{gap}° apart": Setting(separation_deg=gap) for gap in (5, 20, 40)},
    "3° apart, 100 snapshots": Setting(snapshots=100, separation_deg=3),
}


def signal_subspace(Y: Array) -> Array:
    U, singular, _ = np.linalg.svd(Y, full_matrices=False)
    return (U * singular)[:, :2]


def beamformer(Y: Array, _: float) -> Array:
    power = np.sum((SCAN @ (Y @ Y.conj().T)) * SCAN.conj(), axis=1).real
    return SCAN_DEG[highest_peaks(power, 2)]


def music(Y: Array, _: float) -> Array:
    """Forward–backward averaged, and smoothed over subarrays if there is only one snapshot."""
    if Y.shape[1] == 1:
        Y = sliding_window_view(Y[:, 0], 5).T
    R = Y @ Y.conj().T
    noise_space = np.linalg.eigh(R + R[::-1, ::-1].conj())[1][:, :-2]
    return SCAN_DEG[highest_peaks(1 / np.linalg.norm(SCAN[:, : len(R)] @ noise_space, axis=1), 2)]


def interpolated_lasso(Y: Array, std: float) -> Array:
    return lasso(POSITIONS, signal_subspace(Y), std).interpolated_peaks(2)


def stls(Y: Array, sources: int | None = None) -> Array:
    return solve(DoaProblem(snapshots=Y, positions=POSITIONS, sources=sources)).angles_deg


# All but the last are told that there are two sources, and the Lasso the noise level too.
METHODS: dict[str, Callable[[Array, float], Array]] = {
    "Beamformer": beamformer,
    "MUSIC": music,
    "Lasso, interpolated": interpolated_lasso,
    "stls, count given": lambda Y, _: stls(Y, 2),
    "stls": lambda Y, _: stls(Y),
}


def one_source_ratio(snr_db: float, draws: int) -> tuple[float, int]:
    """The RMS of error over bound for the strongest source, and the draws with a second one."""
    rng, ratios, extras = np.random.default_rng(0), [], 0
    for _ in range(draws):
        angle, amplitude = rng.uniform(-60, 60, 1), random_phases(rng, 1)
        y = simulate(rng, POSITIONS, angle, amplitude, snr_db)
        result = solve(DoaProblem(snapshots=y, positions=POSITIONS))
        error = result.angles_deg[result.powers.argmax()] - angle
        ratios.append(error / cramer_rao_deg(POSITIONS, angle, amplitude, noise_std(snr_db)))
        extras += len(result.angles_deg) > 1
    return float(np.sqrt(np.mean(np.square(ratios)))), extras


def pair_rate(draws: int, *, in_phase: bool) -> float:
    rng = np.random.default_rng(0)
    amplitudes = np.ones((draws, 2)) if in_phase else random_phases(rng, draws, 2)
    snapshots = (simulate(rng, POSITIONS, PAIR_DEG, pair, PAIR_SNR_DB) for pair in amplitudes)
    return float(np.mean([is_pair(stls(y)) for y in snapshots]))


def one_snapshot(draws: int) -> Iterator[list[str]]:
    for snr_db in (10, 20, 30, 40):
        ratio, extras = one_source_ratio(snr_db, draws)
        measured = f"{ratio:.2f}× the bound; a second source in {extras}"
        yield [f"One source, {snr_db} dB", measured]
    for phases, in_phase in (("in phase", True), ("random phases", False)):
        rate = pair_rate(draws, in_phase=in_phase)
        yield [f"−9° and 1°, {phases}: both and no third", f"{rate:.1%}"]


def compare(setting: Setting, draws: int) -> tuple[list[str], list[str]]:
    """The cells of the accuracy table and of the time table."""
    rng, std = np.random.default_rng(0), noise_std(setting.snr_db)
    errors: dict[str, list[Array]] = {name: [] for name in METHODS}
    seconds, bounds = dict.fromkeys(METHODS, 0.0), []
    for _ in range(draws):
        angles, amplitudes = setting.draw(rng)
        Y = simulate(rng, POSITIONS, angles, amplitudes, setting.snr_db)
        bounds.append(cramer_rao_deg(POSITIONS, angles, amplitudes, std))
        for name, method in METHODS.items():
            start = time.process_time()
            found = method(Y, std)
            seconds[name] += time.process_time() - start
            if len(found) == 2 and np.abs(found - angles).max() < setting.separation_deg / 2:
                errors[name].append(found - angles)
    accuracy = [f"{len(e) / draws:.0%}, {rms(e):.2g}°" if e else "0%" for e in errors.values()]
    times = [milliseconds(total / draws) for total in seconds.values()]
    return [*accuracy, f"{rms(bounds):.2g}°"], times


def rms(values: list[Array]) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=50, help="per setting; 5× for the first table")
    draws = parser.parse_args().draws
    solve(example())
    print(f"Eight elements, one snapshot, nothing given; {5 * draws} draws a row.")
    print_table(["Case", "Measured"], one_snapshot(5 * draws))
    cells = {name: compare(setting, draws) for name, setting in SETTINGS.items()}
    print(
        f"\nTwo sources; one snapshot, 20 dB and 10° apart unless stated; {draws} draws a row. "
        "The share with exactly two angles, each within half the separation, and their RMS error."
    )
    print_table(["Setting", *METHODS, "Bound"], ([name, *row[0]] for name, row in cells.items()))
    print("\nCPU time per estimate.")
    print_table(["Setting", *METHODS], ([name, *row[1]] for name, row in cells.items()))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
