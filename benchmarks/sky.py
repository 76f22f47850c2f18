"""Azimuth and elevation on circles, planes and in space, beside the Cramér–Rao bound."""

import argparse
import time

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.timing import milliseconds, print_table
from stls_engine import solve
from stls_engine.applications.doa import DoaProblem
from stls_engine.applications.doa.simulation import (
    circle,
    complex_noise,
    random_phases,
    sky_steering,
)
from stls_engine.spec.arrays import Array

_RING = circle(6, 0.5)
# Positions in wavelengths, the number of sources, and of snapshots.
CASES = {
    "Circle of 8, one source, one snapshot": (circle(8, 0.6), 1, 1),
    "Circle of 8, two sources, 50 snapshots": (circle(8, 0.6), 2, 50),
    "4×4 plane, one source, one snapshot": (0.5 * np.indices((4, 4)).reshape(2, -1).T, 1, 1),
    "4×4 plane, two sources, 10 snapshots": (0.5 * np.indices((4, 4)).reshape(2, -1).T, 2, 10),
    "Two rings of 6, two sources, 10 snapshots": (
        np.vstack([np.insert(_RING, 2, height, axis=1) for height in (0, 0.4)]),
        2,
        10,
    ),
}
SNRS_DB = (10, 20, 30, 40)


def bound_deg(positions: Array, angles_deg: Array, amplitudes: Array, noise_std: float) -> Array:
    """For azimuths, then elevations, by finite differences; the amplitudes are unknown."""
    A, columns = sky_steering(positions, *angles_deg), []
    for step in 1e-5 * np.eye(angles_deg.size).reshape(-1, *angles_deg.shape):
        change = (sky_steering(positions, *(angles_deg + step)) - A) @ amplitudes / 1e-5
        columns.append((change - A @ np.linalg.lstsq(A, change)[0]).ravel())
    information = 2 * (np.conj(columns) @ np.transpose(columns)).real / noise_std**2
    return np.sqrt(np.linalg.inv(information).diagonal()).reshape(angles_deg.shape)


def measure(case: str, snr_db: float, draws: int) -> tuple[float, float, float]:
    """The RMS of error over bound and over the stated error, and the share of right counts."""
    positions, count, snapshots = CASES[case]
    rng, noise_std = np.random.default_rng([len(case), int(snr_db)]), 10 ** (-snr_db / 20)
    over_bound, over_stated, right = [], [], 0
    for _ in range(draws):
        azimuths = rng.uniform(0, 360) + rng.uniform(60, 180) * np.arange(count)
        truth = np.array([azimuths, rng.uniform(25, 65, count)])
        amplitudes = random_phases(rng, count, snapshots)
        Y = sky_steering(positions, *truth) @ amplitudes
        Y += noise_std * complex_noise(rng, *Y.shape)
        result = solve(DoaProblem(snapshots=Y, positions=positions))
        right += len(result.powers) == count
        if len(result.powers) < count:
            continue
        found = np.array([result.azimuths_deg, result.elevations_deg])[:, :count]
        stated = np.array([result.azimuth_std_deg, result.elevation_std_deg])
        errors = (found[:, None] - truth[:, :, None] + 180) % 360 - 180
        nearest = np.abs(errors).sum(axis=0).argmin(axis=1)
        errors = errors[:, np.arange(count), nearest]
        over_bound.append(errors / bound_deg(positions, truth, amplitudes, noise_std))
        over_stated.append(errors / stated[:, nearest])
    first, second = (float(np.sqrt(np.mean(np.square(each)))) for each in (over_bound, over_stated))
    return first, second, right / draws


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=100)
    draws, rows = parser.parse_args().draws, []
    measure(next(iter(CASES)), 20, 1)
    for case in CASES:
        start = time.process_time()
        cells = [measure(case, snr_db, draws) for snr_db in SNRS_DB]
        seconds = (time.process_time() - start) / draws / len(cells)
        shown = (f"{ratio:.2f}, {right:.0%}" for ratio, _, right in cells)
        rows.append(
            [case, *shown, f"{np.mean([cell[1] for cell in cells]):.2f}", milliseconds(seconds)]
        )
    print(f"RMS error over the bound, and the share of right counts; {draws} draws a cell.")
    print_table(["Case", *(f"{snr} dB" for snr in SNRS_DB), "Error over stated", "CPU"], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
